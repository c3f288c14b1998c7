"""Have pandera check a table's values, and word each failure for the person who typed it."""

import copy
from collections.abc import Iterator

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.tables.layout.cells import Cells
from pvakit.tables.limits import capped
from pvakit.tables.schema import BOUNDS, Column, Schema, broken_schema
from pvakit.tables.unclear import choice, refusal
from pvakit.wording import quote

_WORDS = dict(zip(BOUNDS, ("above", "at least", "below", "at most"), strict=True))


def validate(
    frame: pd.DataFrame, cells: Cells, schema: Schema, reported: set[tuple[str, int]]
) -> list[Problem]:
    """What pandera finds wrong, apart from the cells that are already ``reported``."""
    from pandera.errors import SchemaErrors
    from pandera.io.pandas_io import deserialize_schema

    # Types were settled cell by cell, and repeated keys have a better message of their own.
    # pandera takes its definition apart, so columns that share a YAML anchor get a copy each.
    columns = {name: copy.deepcopy(entry) for name, entry in schema.definition["columns"].items()}
    definition = copy.deepcopy(schema.definition)
    definition.update(unique=None, coerce=False, columns=columns)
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
    texts = sorted({cells.text[name][i] for i in records}) if name in cells.text else []
    for record in records:
        value = values[record]
        text = cells.text[name][record] if name in cells.text else f"{value:g}"
        fix = f"Correct it. {name}: {column.description}".strip()
        choices, sure = [], False
        if check_name == "not_nullable":
            cause, fix = f"The {name} is missing.", "Fill it in on every row, or remove the row."
            if name.endswith("year") and len(texts) < 4 and len(records) < len(values):
                drop = (f"{cells.header(name)}!={blank}" for blank in texts)
                choices = [choice("To leave such rows out", "where", *drop)]
        elif check_name == "isin" and "isin" in column.checks:
            cause = f"{quote(text)} is not a known {name}."
            fix = suggest(text, map(str, column.checks["isin"]))
        elif check_name in column.checks:
            limit = column.checks[check_name]
            cause = f"{name} must be {_WORDS[check_name]} {limit:,}, but is {quote(text)}."
            if name.endswith("year"):
                cause, fix = f"{quote(text)} is not a year.", "Write all four digits."
            elif percents and value >= 1:
                choices = [choice("If the column holds percentages", "multiply", f"{name}=0.01")]
                fix, sure = "", values.median() > 1
            elif column.nullable and (values[records] < 0).all() and 0 < len(texts) < 4:
                choices, fix = (
                    [choice("If that means no value", "missing", *texts)],
                    "Or correct it.",
                )
                sure = value == -1 or len(records) > len(texts)
        else:
            cause = f"{quote(text)} fails the check {check}."
        yield refusal(cause, *choices, place=cells.place(name, record), otherwise=fix, sure=sure)
