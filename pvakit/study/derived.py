"""The tables that follow from the counts: broods, populations and those left out.

Each fitted row has a record of what was written, in its ``as_fitted`` cell. A value that differs
from its record is the workgroup's own. A row without that cell, whose ``source`` says that it was
fitted, has its record worked out again from the brood table beside it.

``init`` and ``refit`` write them. A live study works them out afresh whenever it is loaded.
"""

import math
import re
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pvakit.errors import InputError
from pvakit.fitting import choice
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import CurveFit
from pvakit.model.population import Population

COLUMN = "as_fitted"
#: The values that follow the counts. The CRT is recorded too, but never moves.
FOLLOWING = (*choice.CURVE_KEYS, *choice.HATCHERY_KEYS)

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
    return choice.SOURCE.match(str(row.get("source", ""))) is not None


def stamp(broods: pd.DataFrame, name: str) -> str:
    """A short digest of one population's broods, which shows whether they were edited."""
    own = broods.loc[broods["population"] == name, ["brood_year", "spawners", "recruits"]]
    values = own.astype(float).dropna().round(3).to_numpy().tolist()
    return f"x{zlib.crc32(repr(values).encode()):08x}"


def infer(row: Cells, stored: pd.DataFrame | None, history: pd.DataFrame) -> dict[str, Any] | None:
    """The record of a row that has none, or ``None`` if the stored broods do not bear it out."""
    claim = choice.SOURCE.match(row["source"])
    if stored is None or claim is None:
        return None
    name, (count, first, last) = row["population"], map(int, claim.groups())
    then = Fitter(stored[stored["brood_year"].between(first, last)])
    try:
        fit = then.fit(name, "hockey_stick")
    except InputError:
        return None
    record = choice.curve_cells(then, name, fit)
    agrees = {key for key in choice.CURVE_KEYS if alike(row.get(key), record[key])}
    if len(fit.years) != count or not ("variance" in agrees or {"productivity", "neq"} <= agrees):
        return None
    record |= {key: row[key] for key in agrees}
    # The counts ended in some year from the last brood on. Take the one that explains most.
    ends = history.loc[history["year"] >= last, "year"]
    options = [choice.hatchery_cells(history[history["year"] <= end]) for end in ends] or [{}]
    return record | max(
        options, key=lambda cells: sum(same(row.get(k), cells.get(k)) for k in choice.HATCHERY_KEYS)
    )


_COLUMNS = [
    *("population", "curve", "productivity", "neq", "crt", "variance", "autocorrelation"),
    *choice.HATCHERY_KEYS,
    *("assumed", "source", "note", COLUMN),
]


@dataclass
class Derived:
    """The tables as the present counts give them, and how they differ from the stored ones."""

    broods: pd.DataFrame
    #: The counts and rates that the broods were reconstructed from, if they were.
    years: pd.DataFrame | None
    populations: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The rows that pvakit fitted, each with the names of its typed values.
    typed: dict[str, set[str]] = field(default_factory=dict)
    #: ``population, parameter, before, after``.
    moved: list[tuple[str, str, Any, Any]] = field(default_factory=list)
    #: Rows that differ from the fit, where nothing shows whether they are typed or out of date.
    unsure: list[str] = field(default_factory=list)
    #: Rows that were fitted and no longer can be, each with the reason.
    lost: dict[str, str] = field(default_factory=dict)
    #: Populations that have a row for the first time.
    added: list[str] = field(default_factory=list)
    #: Those whose stored broods were edited by hand.
    edited: list[str] = field(default_factory=list)


def derive(
    fitter: Fitter,
    populations: pd.DataFrame | None = None,
    broods: pd.DataFrame | None = None,
    left_out: pd.DataFrame | None = None,
    only: Collection[str] | None = None,
) -> Derived:
    """Bring the stored tables, if there are any, up to date. Typed values and the CRT stay."""
    result = Derived(fitter.broods.round(3), fitter.years)
    rows: dict[Any, Cells] = {}
    for number, cells in ({} if populations is None else populations.to_dict("index")).items():
        rows[number] = row = {key: value for key, value in cells.items() if not pd.isna(value)}
        if only is None or row["population"] in only:
            rows[number] = _updated(row, fitter, broods, result)
    # A population that had broods, and is in neither table, was taken out by the user.
    settled = {*_names(populations), *({*_names(broods)} - {*_names(left_out)})}
    reasons = {}
    for name in _names(fitter.broods if fitter.years is None else fitter.years):
        if name in settled or name not in (only or [name]):
            continue
        try:
            rows[max(rows, default=1) + 1] = _new_row(fitter, name)
            result.added.append(name)
            result.typed[name] = set()
        except InputError as error:
            reasons[name] = choice.shortage(fitter, name) or error.problems[0].cause
    columns = dict.fromkeys([*(() if populations is None else populations), *_COLUMNS])
    result.populations = pd.DataFrame(rows.values(), list(rows), list(columns))
    result.left_out = pd.DataFrame(reasons.items(), columns=["population", "reason"])
    return result


def _names(table: pd.DataFrame | None) -> list[str]:
    return [] if table is None or "population" not in table else list(table["population"].unique())


def _new_row(fitter: Fitter, name: str) -> dict[str, Any]:
    fit = fitter.fit(name, "hockey_stick")
    cells = choice.curve_cells(fitter, name, fit) | choice.hatchery_cells(fitter.history(name))
    Population(name, "hockey_stick", **cells)
    row = {"population": name, "curve": "hockey_stick", "assumed": "crt, hatchery", **cells}
    return _described(row, cells, fitter, fit, ())


def _updated(row: Cells, fitter: Fitter, stored: pd.DataFrame | None, result: Derived) -> Cells:
    name, record = row["population"], read(row)
    if not (record or claims_a_fit(row)):
        return row
    history, inferred = fitter.history(name), record is None
    if record and stored is not None and fitter.years is not None:
        result.edited += [name] * (record.get("broods") != stamp(stored, name))
    try:
        fit = fitter.fit(name, row["curve"])
        now = choice.curve_cells(fitter, name, fit) | choice.hatchery_cells(history)
    except InputError as error:
        result.lost[name] = choice.shortage(fitter, name) or error.problems[0].cause
        return row
    record = record or infer(row, stored, history)
    current = {key for key in FOLLOWING if inferred and alike(row.get(key), now.get(key))}
    if record is None:
        result.unsure += [name] * (not current >= {*choice.CURVE_KEYS})
        known = [*choice.CURVE_KEYS, *(current & {*choice.HATCHERY_KEYS})]
        record = now | {key: row.get(key) for key in known}
    typed = {key for key in (*FOLLOWING, "crt") if not same(row.get(key), record.get(key))}
    typed -= current
    result.typed[name] = typed
    fresh = {key: now.get(key) for key in FOLLOWING if key not in typed}
    if "hatchery" in typed:  # the option that was chosen keeps its inputs
        fresh = {key: value for key, value in fresh.items() if value is not None}
    if row["curve"] != "hockey_stick" and now["productivity"] <= 1:  # a row cannot hold this fit
        fresh = {key: value for key, value in fresh.items() if key not in choice.CURVE_KEYS}
    result.moved += [
        (name, key, row.get(key), value)
        for key, value in fresh.items()
        if key not in current and not same(row.get(key), value)
    ]
    return _described({**row, **fresh}, record | fresh, fitter, fit, typed)


def _described(
    row: Cells, record: Cells, fitter: Fitter, fit: CurveFit, typed: Collection[str]
) -> dict[str, Any]:
    """The row with its record, and with words that are true of its values."""
    name, text = row["population"], dict(row)
    if "source" not in row or claims_a_fit(row):
        text["source"] = choice.source(fit) + choice.SOURCE.sub("", row.get("source", ""), 1)
    own = [note for note in _parts(row, "note", ";") if not choice.CAUTION.fullmatch(note)]
    text["note"] = "; ".join([*choice.cautions(fitter, name, fit), *own]) or None
    assumed = [key for key in _parts(row, "assumed", ",") if key != "autocorrelation"]
    if not choice.has_pairs(fit):
        assumed.insert(1, "autocorrelation")
    text["assumed"] = ", ".join(assumed)
    kept = {key: record[key] for key in (*FOLLOWING, "crt") if record.get(key) is not None}
    text[COLUMN] = written(kept | {"broods": stamp(fitter.broods, name)})
    return with_typed(text, typed)


def with_typed(row: Cells, typed: Collection[str]) -> dict[str, Any]:
    """The row, calling no typed value fitted or assumed."""
    text = dict(row)
    own = {*typed, *["hatchery"] * any(key in typed for key in choice.HATCHERY_KEYS)}
    text["assumed"] = ", ".join(k for k in _parts(row, "assumed", ",") if k not in own) or None
    if claims_a_fit(row) and (keys := [k for k in choice.CURVE_KEYS if k in typed]):
        fitted = re.sub(r"^Set by the workgroup: [^.]*\. ", "", row["source"])
        text["source"] = f"Set by the workgroup: {', '.join(keys)}. {fitted}"
    if "productivity" in typed or "neq" in typed:
        words = ["productivity is"] * ("productivity" in typed) + ["capacity is"] * ("neq" in typed)
        notes = _parts(row, "note", ";")
        ours = [n for n in notes if choice.CAUTION.fullmatch(n) and n.startswith(tuple(words))]
        text["note"] = "; ".join(note for note in notes if note not in ours) or None
    return text


def _parts(row: Cells, column: str, separator: str) -> list[str]:
    text = row.get(column)
    parts = text.split(separator) if isinstance(text, str) else []
    return [part.strip() for part in parts if part.strip()]
