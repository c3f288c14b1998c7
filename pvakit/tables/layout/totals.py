"""Find the rows and columns that only add up the others."""

import math
import re
from collections.abc import Mapping, Sequence

from pvakit.errors import Problem, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.vocabulary import SUMMARY
from pvakit.wording import quote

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
