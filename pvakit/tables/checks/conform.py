"""Hold a table to its pandera schema, and word each failure for the person who typed it."""

import copy
from collections.abc import Iterator

import pandas as pd

from pvakit.errors import InputError, Problem, notice, suggest, warning
from pvakit.tables.checks import verdicts
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.messages import capped
from pvakit.tables.schema import BOUNDS, Column, Schema, broken_schema
from pvakit.wording import quote, quote_all

_WORDS = dict(zip(BOUNDS, ("above", "at least", "below", "at most"), strict=True))


def drop_repeats(
    frame: pd.DataFrame, cells: Cells, schema: Schema, found: list[Problem]
) -> pd.DataFrame:
    """Drop rows that repeat another, and report rows that give one key two sets of values."""
    keys = [name for name in schema.unique if name in frame]
    if not keys:
        return frame
    complete = frame[[k for k in keys if not schema.columns[k].nullable]].notna().all(axis=1)
    repeated = frame.duplicated() & complete
    if repeated.any():
        found += _repeats(frame[complete], repeated, cells)
        frame = frame[~repeated]
    clashing = frame[frame.duplicated(keys, keep=False) & complete[frame.index]]
    if len(clashing):
        groups: dict[tuple[object, ...], list[int]] = {}
        for record, *values in clashing[keys].fillna("").itertuples():
            groups.setdefault(tuple(values), []).append(record)
        found += capped(_conflict(records, keys, cells) for records in groups.values())
    return frame


def _repeats(frame: pd.DataFrame, repeated: pd.Series, cells: Cells) -> Iterator[Problem]:
    """Rows that differ in a column that was not read may be two counts, and not one."""
    unread = cells.unused
    groups = frame.groupby(list(frame.columns), dropna=False, sort=False).ngroup()
    firsts: dict[int, int] = {}
    exact: list[int] = []
    inexact: list[int] = []
    differing: set[str] = set()
    for record, group in zip(frame.index, groups, strict=True):
        row, first = cells.rows[record], cells.rows[firsts.setdefault(group, record)]
        if repeated[record]:
            others = {cells.headers[i] for i in unread if row.cell(i) != first.cell(i)}
            (inexact if others else exact).append(row.number)
            differing |= others
    if exact:
        yield notice(f"Dropped {len(exact):,} exact repeat(s) of earlier rows.", rows_place(exact))
    if inexact:
        cause = f"Dropped rows that repeat others except in {quote_all(sorted(differing))}."
        yield warning(cause, "If they count different fish, add them up.", rows_place(inexact))


def _conflict(records: list[int], keys: list[str], cells: Cells) -> Problem:
    what = " ".join(quote(cells.text[name][records[0]]) for name in keys)
    cause = f"{what} appears {len(records)} times with different values"
    for name, texts in cells.text.items():
        if name not in keys and len(values := dict.fromkeys(texts[i] for i in records)) > 1:
            cause += f": {quote(cells.header(name, records[0]))} is {quote_all(list(values), 4)}"
            break
    fix = "Keep one row, or choose rows with --where HEADER=VALUE."
    first, second = (cells.rows[i] for i in records[:2])
    for position in cells.unused:
        header, value = cells.headers[position], first.cell(position)
        if value[:1].isalpha() and value != second.cell(position):
            fix = (
                f'Keep one row, choose rows as in --where "{header}={value[:60]}", or if these are '
                f'populations use --column "population={header}".'
            )
            break
    return Problem(f"{cause}.", fix, place=rows_place(cells.rows[i].number for i in records))


def validate(
    frame: pd.DataFrame, cells: Cells, schema: Schema, reported: set[tuple[str, int]]
) -> list[Problem]:
    """What pandera finds wrong, apart from the cells that are already ``reported``."""
    mark = verdicts.mark_for(frame, schema)
    if verdicts.has_passed(mark):
        return []
    from pandera.errors import SchemaErrors
    from pandera.io.pandas_io import deserialize_schema

    # Types were settled cell by cell, and repeated keys have a better message of their own.
    definition = copy.deepcopy(schema.definition) | {"unique": None, "coerce": False}
    # pandera takes its definition apart, so columns that share a YAML anchor get their own.
    definition["columns"] = {n: copy.deepcopy(c) for n, c in definition["columns"].items()}
    try:
        rules = deserialize_schema(definition)
        for column in rules.columns.values():
            column.dtype, column.coerce = None, False
        rules.validate(frame, lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases
    except Exception as error:  # pandera raises many kinds for a faulty schema
        raise InputError(broken_schema(schema.path, error)) from error
    else:
        verdicts.remember(mark)
        return []
    problems = []
    for (name, check), group in failures.groupby(["column", "check"], sort=False, dropna=False):
        if name not in frame or group["index"].isna().any():
            cause = f"The table fails the check {check} in {schema.path.name}."
            problems.append(Problem(cause, "Correct the table or the schema."))
            continue
        records = sorted({i for i in map(int, group["index"]) if (name, i) not in reported})
        problems += capped(_explain(frame[name], records, check, schema.columns[name], cells))
    return problems


def _explain(
    values: pd.Series, records: list[int], check: str, column: Column, cells: Cells
) -> Iterator[Problem]:
    name, check_name = column.name, check.partition("(")[0]
    percents = column.proportion and values.dtype.kind == "f" and 1 < values.max() <= 100
    for record in records:
        value = values[record]
        text = cells.text[name][record] if name in cells.text else f"{value:g}"
        fix = f"Correct it. {name}: {column.description}".strip()
        if check_name == "not_nullable":
            cause, fix = f"The {name} is missing.", "Fill it in on every row, or remove the row."
        elif check_name == "isin" and "isin" in column.checks:
            cause = f"{quote(text)} is not a known {name}."
            fix = suggest(text, map(str, column.checks["isin"]))
        elif check_name in column.checks:
            limit = column.checks[check_name]
            cause = f"{name} must be {_WORDS[check_name]} {limit:,}, but is {quote(text)}."
            if name.endswith("year"):
                cause, fix = f"{quote(text)} is not a year.", "Write all four digits."
            elif percents and value >= 1:
                fix = f"If the column holds percentages, use --multiply {name}=0.01."
        else:
            cause = f"{quote(text)} fails the check {check}."
        yield Problem(cause, fix, place=cells.place(name, record))
