"""The rows and columns around the data: titles, units and totals."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row, rows_place
from pvakit.tables.layout.vocabulary import SUMMARY, heading, key, words, year_in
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
            ask, place = refusal if row.number < header.number else doubt, f"row {row.number}"
            yield ask(cause, *scales(text, counts or ["spawners"]), place=place, sure=True)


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


TOTAL_WORDS = {"total", "totals", "subtotal", "sum", "combined", "overall", "mean", "average"}


def is_sum(total: Sequence[str], parts: Sequence[Sequence[str]], times: int = 2) -> bool:
    """Whether a series is the sum of others, within their rounding, at least ``times`` times."""
    stated = [(i, value) for i, text in enumerate(total) if (value := _number(text)) > 0]
    return (
        len(parts) > 1
        and len(stated) >= times
        and all(
            abs(value - sum(_number(part[i]) for part in parts)) <= min(len(parts) / 2, value / 100)
            for i, value in stated
        )
    )


def unnamed_total(series: Mapping[str, Sequence[str]], found: list[Problem]) -> str | None:
    """The one of these counts that is the sum of the rest, although its name does not say so."""
    if len(series) < 3:
        return None
    largest = max(series, key=lambda name: sum(map(_number, series[name])))
    if not is_sum(series[largest], [cells for name, cells in series.items() if name != largest]):
        return None
    cause = f"Left out {quote(largest)}, which is the sum of the others."
    found.append(warning(cause, "To assess it, give it a table of its own."))
    return largest


def summary_label(row: Row, year: int | None, population: int | None) -> str | None:
    """The word that marks a row of a time series as a total or an average."""
    if year is not None and not row.cell(year):
        labels = row.filled[:1]
    else:
        labels = [row.cell(i) for i in (year, population) if i is not None]
        if year is not None and {*TOTAL_WORDS, "avg", "goal"}.intersection(words(labels[0])):
            return labels[0]
        if population is not None and re.search(r"\s(sub)?total$", labels[-1], re.I):
            return labels[-1]
    return next(filter(SUMMARY.fullmatch, labels), None)


def ends_in_total(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the last row of any other table is called a total, and adds up a column."""
    return (
        len(rows) > 2
        and bool(re.fullmatch(r"(grand )?totals?:?|sum", rows[-1].filled[0], re.I))
        and any(
            is_sum([rows[-1].cell(i)], [[row.cell(i)] for row in rows[:-1]], times=1)
            for i in numeric
        )
    )


def _number(text: str) -> float:
    number = numerals.estimate(text)
    return 0.0 if math.isnan(number) else number
