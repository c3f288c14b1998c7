"""The rows around the header: titles above it, and units below."""

import re
from collections.abc import Iterator

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row, rows_place
from pvakit.tables.layout.vocabulary import heading, key, words, year_in
from pvakit.tables.unclear import Choice, choice, doubt, refusal
from pvakit.wording import quote

_UNITS = re.compile(
    r"\(.*\)|\[.*\]|%|percent|fish|adults|proportion|number|count|years?|yyyy|m", re.I
)
_SCALED = re.compile(r"\b(thousands|millions)\b|\bx ?1,?000\b|\b1?,?000'?s\b", re.I)


def stacked(cause: str, place: str, *ranges: str) -> Problem:
    """The refusal of tables that lie one above another, with the rows of each."""
    choices = (choice(f"For rows {rows}", "rows", rows) for rows in ranges)
    return refusal(cause, *choices, place=place, otherwise="Or make them one table.")


def check_titles(above: list[Row], header: int, found: list[Problem]) -> None:
    """Skip the rows above the header, unless they hold data."""
    data = [row.number for row in above if sum(map(numerals.is_number, row.filled)) >= 2]
    if len(data) > 1:
        cause = "These rows hold numbers but lie above the header, so tables may be stacked."
        raise InputError(stacked(cause, rows_place(data), f"{header}-", f"1-{header - 1}"))
    if data:
        cause = "This row holds numbers but lies above the header, and was skipped."
        found.append(warning(cause, "If it is data, move it down.", rows_place(data)))
    elif above:
        found.append(notice("Skipped as titles.", rows_place(row.number for row in above)))


def check_scale(
    rows: list[Row], header: Row, data: list[Row], counts: list[str]
) -> Iterator[Problem]:
    """A title that speaks of thousands is an error, and a footnote that does is a doubt."""
    table = {header.number, *(row.number for row in data)}
    for row in rows:
        text = " ".join(row.filled)
        if row.number not in table and not year_in(row.filled[0]) and _SCALED.search(text):
            cause = f"{quote(text)} suggests that the numbers are scaled."
            ask = refusal if row.number < header.number else doubt
            yield ask(cause, *scales(text, counts or ["spawners"]), place=f"row {row.number}")


def scales(text: str, columns: list[str]) -> tuple[Choice, Choice]:
    """The choice between the factor that a title or header speaks of, and none."""
    factors = {"million": 1_000_000, "hundred": 100}
    factor = next((n for word, n in factors.items() if word in text.lower()), 1000)
    return (
        choice("If they are", "multiply", *(f"{name}={factor}" for name in columns)),
        choice("If not", "multiply", *(f"{name}=1" for name in columns)),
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
