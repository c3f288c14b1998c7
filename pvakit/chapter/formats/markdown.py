"""Write figures and tables as Markdown that Quarto and Pandoc read alike."""

import re
from collections.abc import Sequence

from pvakit.chapter.formats.columns import fit_columns, is_numeric, split_columns
from pvakit.notebook.markup import escape, one_line

_RULE_LENGTH = 200  # Pandoc takes column widths from the dashes only when a line is long


def as_entities(text: str, characters: str) -> str:
    """``text`` with whatever the pattern ``characters`` matches written as ``&#34;``."""
    return re.sub(characters, lambda found: f"&#{ord(found[0])};", text)


def figure_markdown(label: str, caption: str, alt: str, image: str) -> str:
    """A numbered figure. ``image`` is the stem given to ``draw_chart``, from the study folder."""
    alt = as_entities(one_line(alt).replace("{{<", "{ {<"), r'["\\&{}<>`$@]')
    path = re.sub(r'[ %()<>"#?]', lambda found: f"%{ord(found[0]):02X}", image)
    return f'![{escape(caption)}]({path}.png){{#{label} fig-alt="{alt}"}}\n'


def table_markdown(
    label: str, caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]
) -> str:
    """A numbered table of plain text. One too wide for the page continues in further parts."""
    first, *others = (
        _pipe_table([[row[index] for index in part] for row in (header, *rows)])
        for part in split_columns([header, *rows])
    )
    text = escape(caption)
    if "{" in caption:  # Quarto would take the first brace for the start of the label
        text = f"[{text}]{{.text}}"
    blocks = [first, f": {text} {{#{label}}}"]
    for part in others:
        blocks += [f"::: {{.continued}}\n@{label}, continued\n:::", part]
    return "\n\n".join(blocks) + "\n"


def _pipe_table(rows: Sequence[Sequence[str]]) -> str:
    """Row 0 is the header. Numbers stand to the right."""
    widths, rule = fit_columns(rows)[1], []
    for index, width in enumerate(widths):
        dashes = "-" * max(2, round(_RULE_LENGTH * width / sum(widths)) - 1)
        rule.append(f"{dashes}:" if is_numeric([row[index] for row in rows[1:]]) else f":{dashes}")
    lines = [f"| {' | '.join(map(escape, row))} |" for row in rows]
    lines.insert(1, f"|{'|'.join(rule)}|")
    return "\n".join(lines)
