"""Tell the values that pvakit wrote in the populations table from those that someone typed.

Each fitted row has a record of what was written, in its ``as_fitted`` cell. A value that differs
from its record is the workgroup's own. A row without that cell, whose ``source`` says that it was
fitted, has its record worked out again from the brood table beside it.
"""

import math
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from pvakit.errors import InputError
from pvakit.fitting import recipe
from pvakit.fitting.fitter import Fitter

COLUMN = "as_fitted"
#: The values that follow the counts. The CRT is recorded too, but never moves.
FOLLOWING = (*recipe.CURVE_KEYS, *recipe.HATCHERY_KEYS)

Cells = Mapping[str, Any]


def same(one: Any, other: Any, tolerance: float = 1e-9) -> bool:
    """Whether two cells agree. A blank is ``None``."""
    if one is None or other is None or isinstance(one, str) or isinstance(other, str):
        return bool(one == other)
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance / 10)


def alike(one: Any, other: Any) -> bool:
    """Whether two cells are one value, rounded in two ways."""
    near = same(one, other, 1e-3)
    if near or one is None or other is None or isinstance(one, str) or isinstance(other, str):
        return near
    return round(one, 3) == other or (other >= 10 and round(one) == other)


def written(record: Cells) -> str:
    """A record as the text of a cell."""
    shown = {key: x if isinstance(x, str) else f"{x:.12g}" for key, x in record.items()}
    return "; ".join(f"{key}={value}" for key, value in shown.items())


def read(row: Cells) -> dict[str, Any] | None:
    """The row's record, if it has one."""
    record: dict[str, Any] = {}
    for part in str(row.get(COLUMN, "")).split(";"):
        key, _, record[key] = part.strip().partition("=")
        with suppress(ValueError):
            record[key] = float(record[key])
    return record if "productivity" in record else None


def claims_a_fit(row: Cells) -> bool:
    return recipe.SOURCE.match(str(row.get("source", ""))) is not None


def stamp(broods: pd.DataFrame, name: str) -> str:
    """A short digest of one population's broods, which shows whether they were edited."""
    own = broods.loc[broods["population"] == name, ["brood_year", "spawners", "recruits"]]
    values = own.astype(float).dropna().round(3).to_numpy().tolist()
    return f"x{zlib.crc32(repr(values).encode()):08x}"


def infer(row: Cells, stored: pd.DataFrame | None, history: pd.DataFrame) -> dict[str, Any] | None:
    """The record of a row that has none, or ``None`` if the stored broods do not bear it out."""
    claim = recipe.SOURCE.match(row["source"])
    if stored is None or claim is None:
        return None
    name, (count, first, last) = row["population"], map(int, claim.groups())
    then = Fitter(stored[stored["brood_year"].between(first, last)])
    try:
        fit = then.fit(name, "hockey_stick")
    except InputError:
        return None
    record = recipe.curve_cells(then, name, fit)
    agrees = {key for key in recipe.CURVE_KEYS if alike(row.get(key), record[key])}
    if len(fit.years) != count or not ("variance" in agrees or {"productivity", "neq"} <= agrees):
        return None
    record |= {key: row[key] for key in agrees}
    # The counts ended in some year from the last brood on. Take the one that explains most.
    ends = history.loc[history["year"] >= last, "year"]
    options = [recipe.hatchery_cells(history[history["year"] <= end]) for end in ends] or [{}]
    return record | max(
        options, key=lambda cells: sum(same(row.get(k), cells.get(k)) for k in recipe.HATCHERY_KEYS)
    )
