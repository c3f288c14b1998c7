"""Compare the tables of two builds."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pvakit.chapter.diff.noise import Sampling
from pvakit.chapter.diff.records import Record, Rows
from pvakit.errors import InputError, Problem
from pvakit.model.metrics import Estimate

RESULTS = "results"
_HEADER = ("population", "rule", "metric", "value", "se")
_COLUMNS = [*_HEADER[:3], "change", "old", "new", "old_se", "new_se", "standard_errors"]
_ABSENT = Estimate(math.nan, math.nan)
_ROUNDING = 1e-9  # sums differ this little between machines


def _estimates(record: Record) -> dict[tuple[str, ...], Estimate]:
    header, *rows = record.tables.get(RESULTS, [_HEADER])
    found = {}
    for number, row in enumerate(rows, 2):
        cells = dict(zip(header, row, strict=True))
        try:
            *key, value, se = (cells[name] for name in _HEADER)
            found[tuple(key)] = Estimate(float(value or "nan"), float(se or 0))
        except (KeyError, ValueError) as error:
            cause, file = f"Expected {', '.join(_HEADER)}.", record.folder / "tables/results.csv"
            problem = Problem(cause, "Build the study again.", str(file), f"row {number}")
            raise InputError(problem) from error
    return {key: estimate for key, estimate in found.items() if not math.isnan(estimate.value)}


def compare_results(old: Record, new: Record, sampling: Sampling) -> tuple[pd.DataFrame, int]:
    """The rows of ``results.csv`` that differ, largest change first, and the number that do not."""
    before, after = _estimates(old), _estimates(new)
    limit = sampling.limit(len(before.keys() & after.keys()))
    rows: list[tuple[Any, ...]] = []
    for key in after | before:
        was, now = before.get(key, _ABSENT), after.get(key, _ABSENT)
        if was is _ABSENT or now is _ABSENT:
            change, errors = "added" if was is _ABSENT else "removed", math.nan
        elif math.isclose(was.value, now.value, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
            continue
        else:
            gap, se = now.value - was.value, sampling.standard_error(was.se, now.se)
            errors = gap / se if se else math.copysign(math.inf, gap)
            change = sampling.verdict(errors, limit)
        rows.append((*key, change, was.value, now.value, was.se, now.se, errors))
    rows.sort(key=lambda row: 0 if math.isnan(row[-1]) else -abs(row[-1]))
    return pd.DataFrame(rows, columns=_COLUMNS), len(after | before) - len(rows)


def compare_tables(old: Record, new: Record) -> pd.DataFrame:
    """What happened to each other table, as ``name, change, detail``."""
    return pd.DataFrame(_table_changes(old, new), columns=["name", "change", "detail"])


def _table_changes(old: Record, new: Record) -> Iterator[tuple[str, str, str]]:
    for name in sorted((old.tables | new.tables).keys() - {RESULTS}):
        was, now = old.tables.get(name), new.tables.get(name)
        if was is None or now is None:
            yield name, "added" if was is None else "removed", ""
        elif detail := _difference(was, now):
            yield name, "changed", detail


def _comparable(cell: str) -> str:
    try:
        return f"{float(cell):.9g}"
    except ValueError:
        return cell


def _difference(was: Rows, now: Rows) -> str:
    if was[0] != now[0]:
        return "its columns differ"
    if was == now:
        return ""
    before, after = (Counter(tuple(map(_comparable, row)) for row in t[1:]) for t in (was, now))
    gained, lost = (after - before).total(), (before - after).total()
    counts = {"differ": min(gained, lost), "added": gained - lost, "removed": lost - gained}
    parts = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count > 0)
    return f"rows: {parts}, of {max(len(was), len(now)) - 1:,}" if parts else ""
