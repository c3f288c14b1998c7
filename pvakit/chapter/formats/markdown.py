"""Figures and tables as Markdown that Quarto and Pandoc read alike, sized to fit a page."""

import math
import re
from collections.abc import Sequence

from pvakit.notebook.claims import escape, one_line

PAGE_POINTS = 6.5 * 72
SMALLEST_POINTS = 8.0
CELL_PADDING = 3.0  # points, on each side

_NUMBER = re.compile(r"(?:under |over )?[<>≤≥~≈±+−\-(×$ ]*\.?\d[\d,.%±×/()eE+−–\-*† ]*")
_NO_VALUE = {"", "-", "–", "—", "NA", "n/a"}
# Approximate widths in ems, from Arial, which is wider than the PDF's typeface.
_EMS = {
    **dict.fromkeys("iljtf.,:;'|!/ I", 0.29),
    **dict.fromkeys("r()[]-*", 0.35),
    **dict.fromkeys("mwMW%@—", 0.9),
}


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether most of a column holds numbers, such as ``1,870``, ``13%`` or ``0.21 ± 0.01``."""
    filled = [cell for cell in cells if cell.strip() not in _NO_VALUE]
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > len(filled) / 2


def usual_points(columns: int) -> float:
    """The type size for this many columns. ``typst-show.typ`` does the same."""
    return 9.0 if columns <= 7 else SMALLEST_POINTS


def _ems(text: str) -> float:
    return sum(_EMS.get(letter, 0.7 if letter.isupper() else 0.56) for letter in text)


def _extent(column: Sequence[str]) -> tuple[float, float, float]:
    """A column's width in ems: with all wrapped, with only the heading wrapped, and with none."""
    heading, *cells = column
    bold = 1.08
    words = [word for cell in cells for word in cell.split()]
    least = max([1.0, *map(_ems, words), *(bold * _ems(word) for word in heading.split())])
    body = max([least, *map(_ems, cells)])
    return least, body, max(body, bold * _ems(heading))


def too_wide(rows: Sequence[Sequence[str]]) -> bool:
    """Whether words would run into each other, even in the smallest type."""
    least = [_extent(column)[0] for column in zip(*rows, strict=True)]
    return sum(least) * SMALLEST_POINTS + 2 * CELL_PADDING * len(least) > 1.05 * PAGE_POINTS


def split_columns(rows: Sequence[Sequence[str]]) -> list[list[int]]:
    """The columns of each part of a table, in as few even parts as fit the page.

    Every part repeats the first columns, as many as it takes to tell the rows apart.
    """
    columns = list(zip(*rows, strict=True))
    needs = [
        body if is_numeric(column[1:]) else max(least, min(body, 7.0))  # numbers do not wrap
        for column, (least, body, _) in zip(columns, map(_extent, columns), strict=True)
    ]

    def fits(part: list[int]) -> bool:
        ems = sum(needs[index] for index in part)
        return ems * usual_points(len(part)) + 2 * CELL_PADDING * len(part) <= PAGE_POINTS

    stub = next((n for n in (1, 2) if len({tuple(row[:n]) for row in rows}) == len(rows)), 3)
    rest = range(stub, len(columns))
    for count in range(1, len(rest) + 1):
        size = math.ceil(len(rest) / count)
        parts = [[*range(stub), *rest[at : at + size]] for at in range(0, len(rest), size)]
        if all(map(fits, parts)):
            return parts
    return [list(range(len(columns)))]


def fit_columns(
    rows: Sequence[Sequence[str]], page: float = PAGE_POINTS
) -> tuple[float, list[float]]:
    """The type size, and column widths that sum to ``page``, in points. Row 0 is the header.

    Each column first gets room for its longest word. What is left goes to unwrapping the cells,
    narrow columns first, then to unwrapping the headings, and then to all alike.
    """
    least, body, whole = zip(*map(_extent, zip(*rows, strict=True)), strict=True)
    padding = 2 * CELL_PADDING
    room = page - padding * len(least)
    points = usual_points(len(least))
    while points > SMALLEST_POINTS and sum(least) * points > room:
        points -= 0.5
    widths = [ems * points for ems in least]
    for wanted in (body, whole, [page] * len(least)):
        needs = [ems * points - width for ems, width in zip(wanted, widths, strict=True)]
        for served, index in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
            share = max(0.0, room - sum(widths)) / (len(needs) - served)
            widths[index] += min(needs[index], share)
    scale = page / (sum(widths) + padding * len(widths))
    return points, [(width + padding) * scale for width in widths]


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
