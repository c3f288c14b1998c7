"""Turn cells into values, settling the decimal mark and the units."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal

from pvakit.errors import Problem, notice, suggest, warning
from pvakit.tables import limits
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.margins import scales
from pvakit.tables.layout.vocabulary import COUNTS, heading, key
from pvakit.tables.limits import capped
from pvakit.tables.schema import Column
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import choice, doubt, refusal
from pvakit.wording import quote, quote_all

Value = float | str | bool | None
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_MARKS = {
    ".": choice("For a decimal point", "decimal", "."),
    ",": choice("For a decimal comma", "decimal", ","),
}


class _CellError(Exception):
    """A cell has no clear value. The arguments are the cause and the fix."""


def read_values(
    cells: Cells,
    columns: Mapping[str, Column],
    source: TableSource,
    delimiter: str,
    found: list[Problem],
) -> tuple[dict[str, list[Value]], set[tuple[str, int]]]:
    """Each column's values, and the (column, record) of cells already reported as faulty."""
    numeric = [name for name in cells.text if columns[name].numeric]
    for name in source.multiply:
        if name not in numeric:
            cause = f"There is no column of numbers {quote(name)} to multiply."
            found.append(Problem(cause, suggest(name, numeric)))
    mark = source.decimal or _decimal_mark(cells, numeric, delimiter, source.multiply, found)
    values: dict[str, list[Value]] = {}
    faulty: set[tuple[str, int]] = set()
    for name, texts in cells.text.items():
        column = columns[name]
        factors = _factors(cells, column, source.multiply.get(column.name), mark, found)
        if column.numeric and source.missing:
            texts = ["" if text in source.missing else text for text in texts]
        values[name], faults = [], {}
        for record, text in enumerate(texts):
            try:
                values[name].append(_value(text, column, mark, factors[record]))
            except _CellError as fault:
                values[name].append(None)
                faulty.add((name, record))
                cause, fix = fault.args
                faults[record] = Problem(cause, fix, place=cells.place(name, record))
        found += _faults(faults, texts, column)
        found += _footnotes(texts, cells, name) if column.numeric else ()
    return values, faulty


def _faults(faults: dict[int, Problem], texts: list[str], column: Column) -> list[Problem]:
    """A column's faulty cells. Where words stand for numbers, an option can pass over them."""
    wordy = [i for i in faults if column.numeric and not re.search(r"\d|UNCALC|#REF", texts[i])]
    tokens = list(dict.fromkeys(texts[i] for i in wordy))
    choices = []
    if not column.required and len(wordy) == sum(not numerals.is_missing(t) for t in texts):
        choices = [choice("If the column holds something else", "column", f"{column.name}=")]
    elif column.nullable and len(tokens) <= limits.MAX_LISTED:
        choices = [choice("If that means no value", "missing", *tokens)]
    for i in wordy if choices else ():
        fault = faults[i]
        faults[i] = refusal(
            fault.cause,
            *choices,
            place=fault.place,
            otherwise=f"Or {fault.fix[0].lower()}{fault.fix[1:]}",
            sure=True,
        )
    return capped(faults.values())


def _footnotes(texts: list[str], cells: Cells, name: str) -> Iterator[Problem]:
    marked = [i for i, t in enumerate(texts) if numerals.unmarked(t) != t and numerals.is_number(t)]
    if marked:
        provisional = all(texts[i].startswith("[") for i in marked)
        mark = "brackets, which mark a number as provisional" if provisional else "footnote mark"
        listed = quote_all(list(dict.fromkeys(texts[i] for i in marked)), 5)
        yield warning(
            f"Read {listed} without the {mark}.",
            "Check that nothing makes the number unfit, as a partial count is.",
            f"{rows_place(cells.rows[i].number for i in marked)}, "
            f"column {quote(cells.header(name, marked[0]))}",
        )


def _value(text: str, column: Column, mark: str, factor: Decimal) -> Value:
    if numerals.is_spreadsheet_error(text):
        if "UNCALCULATED" in text:
            cause = "This formula has no stored result."
            raise _CellError(cause, "Open the workbook in Excel or LibreOffice and save it.")
        raise _CellError(f"{quote(text)} is a spreadsheet error.", "Repair or clear the cell.")
    if column.numeric:
        return None if numerals.is_missing(text) else _number(text, column, mark, factor)
    if numerals.is_blank(text):
        return None
    if _CONTROL.search(text):
        raise _CellError(f"{quote(text)} holds an unprintable character.", "Type it again.")
    if column.kind == "flag":
        if text.lower() not in _FLAGS:
            raise _CellError(f"{quote(text)} is neither true nor false.", "Write one of those.")
        return _FLAGS[text.lower()]
    choices = column.checks.get("isin", ())
    if choices and text not in choices and key(text):
        return next((choice for choice in choices if key(str(choice)) == key(text)), str(text))
    return " ".join(text.split()) if column.name == "population" else str(text)


def _number(text: str, column: Column, mark: str, factor: Decimal) -> float:
    number = numerals.parse(text, mark)
    if number is None and numerals.is_number(text):
        cause = f"{quote(text)} is not a number when the decimal mark is '{mark}'."
        raise _CellError(cause, "Correct it, or name the other mark with --decimal.")
    if number is None:
        fix = "Write the number alone" + (", or leave it blank." if column.nullable else ".")
        raise _CellError(f"{quote(text)} is not a number.", fix)
    if numerals.unmarked(text).endswith("%"):
        if not column.proportion and column.maximum != 100:
            cause = f"{quote(text)} is a percentage, which {column.name} cannot be."
            raise _CellError(cause, f"The column should hold: {column.description}")
        factor = Decimal("0.01") if column.proportion else Decimal(1)
    value = float(number * factor)
    if not math.isfinite(value) or (column.kind == "whole" and abs(value) > 2**53):
        raise _CellError(f"{quote(text)} is too large.", "Correct it.")
    if column.kind == "whole" and not value.is_integer():
        raise _CellError(f"{quote(text)} is not a whole number.", "Correct it.")
    return value + 0.0  # no negative zero


def _is_count(name: str) -> bool:
    return name.partition("+")[0] in COUNTS


def _decimal_mark(
    cells: Cells, numeric: list[str], delimiter: str, scaled: Collection[str], found: list[Problem]
) -> str:
    """One mark for the whole table, from the numbers that can be read only one way."""
    votes = {name: Counter(map(numerals.certain_mark, cells.text[name])) for name in numeric}
    points, commas = (sum(vote[mark] for vote in votes.values()) for mark in ".,")
    if delimiter == ",":  # here "1,62" is more likely a slip for "1,620"
        commas = sum(vote[","] for name, vote in votes.items() if not _is_count(name))
    mark = "," if commas > points else "."
    if mark == ",":
        found.append(notice("Read commas in numbers as decimal marks."))
    for name in numeric:
        if not votes[name][mark]:
            whole_fish = _is_count(name) and name.partition("+")[0] not in scaled
            found += _doubts(cells, name, mark, delimiter, bool(points or commas), whole_fish)
    return mark


def _doubts(
    cells: Cells, name: str, mark: str, delimiter: str, settled: bool, whole_fish: bool
) -> Iterator[Problem]:
    """Query the first number such as ``1,622`` that the rest of the table does not explain."""
    texts = cells.text[name]
    seen = set()
    for record, text in enumerate(texts):
        used = numerals.doubtful_mark(text)
        if used is None or used in seen:
            continue
        seen.add(used)
        cause = f"{quote(text)} could be {text.replace(used, '')} or {text.replace(',', '.')}."
        place = cells.place(name, record)
        if used == mark and whole_fish and (delimiter, mark) == (",", "."):
            yield doubt(f"{cause} It was read as the second.", *_MARKS.values(), place=place)
        elif (used == mark and whole_fish) or (
            not settled
            and (delimiter == ";" or (used == "," and delimiter != "," and not _is_count(name)))
        ):
            # Other numbers settle it. Failing them, a count is whole, and all else a fraction.
            likely = mark if settled else ".,".replace(used, "") if whole_fish else used
            marks = _MARKS[likely], _MARKS[".,".replace(likely, "")]
            yield refusal(cause, *marks, place=place, sure=whole_fish and not settled)


def _factors(
    cells: Cells, column: Column, given: float | None, mark: str, found: list[Problem]
) -> list[Decimal]:
    """What to multiply each bare number by: the user's factor, or else the header's unit."""
    name, count = column.name, len(cells.rows)
    if given is not None:
        found.append(notice(f"Multiplied {name} by {given:g}."))
        return [Decimal(repr(given))] * count
    if not column.numeric or name not in cells.positions:
        return [Decimal(1)] * count
    factors = {}
    for position in dict.fromkeys(cells.positions[name]):
        header = cells.headers[position]
        units, place = heading(header), f"column {quote(header)}"
        factors[position] = Decimal(1)
        if units.key == key(name) and key(header) == key(name) and not units.percent:
            continue
        if units.scaled and key(header) != key(name):
            cause = "The header says the numbers are scaled."
            found.append(refusal(cause, *scales(header, [name]), place=place, sure=True))
        elif units.percent and name in COUNTS:
            fix = f"Name a column of fish with --column {name}=HEADER."
            found.append(Problem("The header says these are percentages.", fix, place=place))
        elif units.percent and column.proportion and not column.relative:
            factors[position] = Decimal("0.01")
    if Decimal("0.01") in factors.values():
        found += _percent_header(cells, name, mark)
    return [factors[position] for position in cells.positions[name]]


def _percent_header(cells: Cells, name: str, mark: str) -> Iterator[Problem]:
    texts = [t for t in cells.text[name] if "%" not in t and not numerals.is_missing(t)]
    numbers = [number for text in texts if (number := numerals.parse(text, mark))]
    small = [number for number in numbers if number <= 1]
    place = f"column {quote(cells.header(name))}"
    if small and len(small) >= len(numbers) / 2:
        yield refusal(
            f"The header says percent, but values such as {small[0]:f} may be proportions.",
            choice("For proportions", "multiply", f"{name}=1"),
            choice("For percentages", "multiply", f"{name}=0.01"),
            otherwise="If the column has both, write a percent sign in each percentage.",
            place=place,
        )
    elif name == "exploitation_rate" and small and min(small) < 1:
        cause = f"Read as percentages, as the header says, so {min(small):f} is below 1%."
        yield warning(cause, "If it is a proportion, write it as a percentage.", place)
    elif numbers:
        yield notice("Read as percentages, as the header says.", place)
