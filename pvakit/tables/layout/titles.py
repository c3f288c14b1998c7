"""The rows around the header: titles above it, and units below."""

import re
from collections.abc import Iterator

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row, rows_place
from pvakit.tables.layout.vocabulary import heading, key, words, year_in
from pvakit.wording import quote

_UNITS = re.compile(
    r"\(.*\)|\[.*\]|%|percent|fish|adults|proportion|number|count|years?|yyyy|m", re.I
)
_SCALED = re.compile(r"\b(thousands|millions)\b|\bx ?1,?000\b|\b1?,?000'?s\b", re.I)
ONE_TABLE = "Read one table at a time with --rows FIRST-LAST, or join them under one header."


def check_titles(above: list[Row], found: list[Problem]) -> None:
    """Skip the rows above the header, unless they hold data."""
    data = [row.number for row in above if sum(map(numerals.is_number, row.filled)) >= 2]
    if len(data) > 1:
        cause = "These rows hold numbers but lie above the header, so tables may be stacked."
        raise InputError(Problem(cause, ONE_TABLE, place=rows_place(data)))
    if data:
        cause = "This row holds numbers but lies above the header, and was skipped."
        found.append(warning(cause, "If it is data, move it down.", rows_place(data)))
    elif above:
        found.append(notice("Skipped as titles.", rows_place(row.number for row in above)))


def check_scale(rows: list[Row], header: Row, data: list[Row]) -> Iterator[Problem]:
    """A title that speaks of thousands is an error, and a footnote that does is a warning."""
    table = {header.number, *(row.number for row in data)}
    for row in rows:
        text = " ".join(row.filled)
        if row.number not in table and not year_in(row.filled[0]) and _SCALED.search(text):
            yield Problem(
                f"{quote(text)} suggests that the numbers are scaled.",
                "Give each count's factor, as in --multiply spawners=1000, or 1 if they are not.",
                place=f"row {row.number}",
                severity="error" if row.number < header.number else "warning",
            )


def join_units(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Take a row of units, just under the header, as part of the header."""
    if not body or not all(
        _UNITS.fullmatch(c)
        or numerals.is_blank(c)
        or heading(c).scaled
        and not numerals.is_number(c)
        for c in body[0].filled
    ):
        return header, body
    cells = [
        f"{cell} ({unit})"
        if key(unit := body[0].cell(i).strip("()[]")) != key(cell)
        and (
            heading(unit).percent
            or heading(unit).scaled
            or key(unit) in {"ft", "feet", "km"} - set(words(cell))
        )
        else cell
        for i, cell in enumerate(header.cells)
    ]
    return Row(header.number, cells), body[1:]
