"""Tables that have a column for each year."""

import re
from collections.abc import Iterator

from pvakit.errors import InputError, Problem, notice
from pvakit.tables import limits
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.totals import TOTAL_WORDS, unnamed_total
from pvakit.tables.layout.vocabulary import MEASUREMENTS, words, year_in
from pvakit.tables.layout.wide_headers import main_column, measure_of, split_header
from pvakit.wording import quote


def melt_years(
    header: Row,
    rows: list[Row],
    years: dict[int, int],
    label: int | None,
    names: Names,
    found: list[Problem],
) -> Cells:
    """One record for each cell that has a value, in a table with a column for each year."""
    main, year = main_column(names), names.schema.year or ""
    if main is None:
        cause = f"Years are columns here, but a {names.schema.name} table has two values a year."
        raise InputError(Problem(cause, "Give it a row for each population and year."))
    limits.enforce(len(years) * len(rows), limits.MAX_ROWS, "population-years")
    found += _odd_years(header, years)
    if label is not None and main == "spawners":
        counts = {row.cell(label): [row.cell(i) for i in years] for row in rows}
        total = unnamed_total(counts, found) if len(counts) == len(rows) else None
        rows = [row for row in rows if row.cell(label) != total]
    records = [(row, i) for row in rows for i in years if not numerals.is_missing(row.cell(i))]
    cells = Cells(header.cells, [row for row, _ in records])
    cells.text = {year: [str(years[i]) for _, i in records], main: [r.cell(i) for r, i in records]}
    cells.positions = {main: [i for _, i in records]}
    cause = f"Read the columns as years, and their cells as {main}."
    if label is not None:
        cells.text["population"] = [row.cell(label) for row, _ in records]
        cells.positions["population"] = [label] * len(records)
        cause += f" Read the column {quote(header.cells[label])} as population."
        if measures := [row for row in rows if _names_a_measure(row.cell(label), main, names)]:
            cause = f"{quote(measures[0].cell(label))} is a measurement, and not a population."
            fix = "Turn the table round, so that it has a row for each year."
            raise InputError(Problem(cause, fix, place=f"row {measures[0].number}"))
    found.append(notice(cause))
    return cells


def _odd_years(header: Row, years: dict[int, int]) -> Iterator[Problem]:
    """Headers such as ``2019 (prelim)`` or ``2018/19``, whose counts would otherwise be lost."""
    for position, cell in enumerate(header.cells):
        start = re.match(r"(\d{4})(?: ?[-–/] ?(\d{2,4}))?(?!\d)", cell)
        if position in years or not start or not year_in(start[1]):
            continue
        period = start[2] and (int(start[2]) - int(start[1])) % 100 > 1
        if not period and not (MEASUREMENTS | TOTAL_WORDS).intersection(words(cell)):
            fix = "Head the column with the year of return alone, or remove it."
            yield Problem(f"{quote(cell)} is not a plain year.", fix, place=f"row {header.number}")


def _names_a_measure(label: str, main: str, names: Names) -> bool:
    """Whether a row is like ``pHOS`` or ``Scott hatchery``."""
    split = split_header(label, names)
    return bool(measure_of(label, names) or (split and split[1] not in (main, "wild")))
