"""Write plain text, figures and tables as Markdown that Quarto and Pandoc read alike."""

import re
from collections.abc import Sequence

from pvakit.chapter.formats.columns import fit_columns, is_numeric, usual_points

_SPECIAL = re.compile(r"""[\\`*_{}\[\]<>#|$@~^&"']|(?<=-)-|(?<=\.)\.|!$""")
_BLOCK_MARK = re.compile(r"^(?:[-+:%=(]|(?:\d+|[A-Za-z]|[ivxlcdmIVXLCDM]+)[.)](?= |$))")
_BLANKS = re.compile(r"[\x00-\x20\x7f\x85\u2028\u2029]+")
# Quarto looks for shortcodes in variables after it has removed their backslashes. An empty span
# inside {{< and >}} prints nothing and breaks them up.
_BRACES = re.compile(r"(?<=\\\{)(?=\\\{\\<)|(?<=\\>)(?=\\\}\\\})")
_EMPTY_SPAN = "[]{}"
_RULE_LENGTH = 200  # Pandoc takes column widths from the dashes only when a line is long


def one_line(text: str) -> str:
    """``text`` with single spaces in place of line breaks and control characters."""
    return _BLANKS.sub(" ", text).strip(" ")


def escape(text: str) -> str:
    """One line of Markdown that prints as ``text``, wherever it stands."""
    text = _SPECIAL.sub(r"\\\g<0>", one_line(text))
    text = _BLOCK_MARK.sub(lambda mark: f"{mark[0][:-1]}\\{mark[0][-1]}", text)
    return _BRACES.sub(_EMPTY_SPAN, text)


def unescape(markdown: str) -> str:
    """The text that ``escape`` was given."""
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", markdown.replace(_EMPTY_SPAN, ""))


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
    """A numbered pipe table of plain text, with numbers to the right, that fits the page."""
    points, widths = fit_columns([header, *rows])
    rule = []
    for index, width in enumerate(widths):
        dashes = "-" * max(2, round(_RULE_LENGTH * width / sum(widths)) - 1)
        rule.append(f"{dashes}:" if is_numeric([row[index] for row in rows]) else f":{dashes}")
    lines = [f"| {' | '.join(map(escape, row))} |" for row in (header, *rows)]
    lines.insert(1, f"|{'|'.join(rule)}|")
    text = escape(caption)
    if "{" in caption:  # Quarto would take the first brace for the start of the label
        text = f"[{text}]{{.text}}"
    size = f" points={points:g}" if points < usual_points(len(header)) else ""
    return "\n".join([*lines, "", f": {text} {{#{label}{size}}}", ""])
