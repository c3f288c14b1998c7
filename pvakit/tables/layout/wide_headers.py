"""What the headers of a wide table say: a place, a measurement, or both."""

import re
from collections import Counter

from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import (
    MEASUREMENTS,
    NOT_PLACES,
    WATERS,
    letters,
    without_marks,
    words,
)

_UNIT_SUFFIX = re.compile(r" ?\((%|percent|fish|adults|thousands)\)$", re.IGNORECASE)


def main_column(names: Names) -> str | None:
    """The column that a bare wide table's cells must be, if only one is required."""
    schema = names.schema
    required = [n for n, c in schema.columns.items() if c.required and n not in schema.unique]
    return required[0] if len(required) == 1 else None


def join_tiers(upper: Row, lower: Row, names: Names) -> Row | None:
    """One header from two rows: populations above ``Hatchery`` and ``Wild``, or below them."""
    measures = [measure_of(cell, names) for cell in lower.cells]
    if max(Counter(filter(None, measures)).values(), default=0) < 2:
        return None if any(measures) else _under_measures(upper, lower, names)
    cells, population = [], ""
    for position, measure in enumerate(measures):
        above, below = without_marks(upper.cell(position)), lower.cells[position]
        population = (above or population) if measure else ""
        if measure and not population:
            return None
        cells.append(f"{population} {below}" if measure else below or above)
    return _if_distinct(Row(lower.number, cells))


def _under_measures(upper: Row, lower: Row, names: Names) -> Row | None:
    repeats = len(set(lower.filled)) < len(lower.filled)
    if not any(measure_of(cell, names) for cell in upper.filled):
        return None
    if not repeats or any(numerals.is_number(c) or numerals.is_missing(c) for c in lower.filled):
        return None
    cells, measure = [], ""
    for position, below in enumerate(map(without_marks, lower.cells)):
        if above := upper.cell(position):
            measure = "" if names.known(above) and not measure_of(above, names) else above
        cells.append(f"{below} {measure}" if measure and below else below or above)
    return _if_distinct(Row(lower.number, cells))


def _if_distinct(header: Row) -> Row | None:
    return header if len(set(header.filled)) == len(header.filled) else None


def measure_of(header: str, names: Names) -> str | None:
    """The column of numbers that a header names, other than the year."""
    name = names.meaning(header) or names.last_resort(header)
    return name if name and names.columns[name].numeric and name != names.schema.year else None


def is_measurement(header: str) -> bool:
    """Whether a header is like ``Redds`` or ``Scott SE``, and not like ``John Day River``."""
    parts = letters(header)
    if not parts:
        return not words(header)
    if parts[-1] in WATERS:
        return False
    return NOT_PLACES.issuperset(parts) or not MEASUREMENTS.isdisjoint(parts)


def plain_name(header: str) -> str:
    return " ".join(_UNIT_SUFFIX.sub("", without_marks(header)).split())


def split_header(header: str, names: Names) -> tuple[str, str] | None:
    """The population and the measure in a header such as ``Scott wild`` or ``pHOS_Scott``."""
    header = without_marks(header)
    gaps = list(re.finditer(r"[\s_:]+|\.(?=\w)", header[:200]))
    pairs = [(header[: gap.start()], header[gap.end() :]) for gap in gaps]
    for name, rest in [*pairs, *[(after, before) for before, after in reversed(pairs)]]:
        # Wild River and Hatchery Creek are places, and not counts of "River" and "Creek".
        is_place = name.casefold().strip(".") in WATERS
        if measure_of(rest, names) and words(name) and not is_place:
            if is_measurement(name):
                return None
            return name.strip(" -,()"), measure_of(rest, names) or ""
    return None
