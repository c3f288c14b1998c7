"""A study's parameters as tables for reading. pvakit never takes them back as input."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from pvakit.errors import InputError
from pvakit.fitting.methods import CURVE_KEYS, HATCHERY_KEYS
from pvakit.study.contents import Row
from pvakit.study.parameters import DEFAULTS, Parameters, Resolved

PROVENANCE = ["population", "parameter", "value", "origin", "detail", "broods", "lower_bound"]
#: These are listed even where nothing sets them.
_ALWAYS = (
    *(*CURVE_KEYS, "crt", "hatchery", "curve", "ages", "generation", "qet"),
    *("failure_threshold", "depensation_threshold", "implementation_cv"),
)
_NUMBERS = (*CURVE_KEYS[:2], "crt", *CURVE_KEYS[2:], *HATCHERY_KEYS[1:])
COLUMNS = ["population", "curve", *_NUMBERS[:5], *HATCHERY_KEYS, "assumed", "source", "note"]
LOWER_BOUND = {"productivity": "productivity is a lower bound", "neq": "capacity is a lower bound"}
BELOW_REPLACEMENT = "productivity is below replacement"


def origins(resolved: Resolved) -> Iterator[tuple[Any, ...]]:
    """One population's rows of the provenance table. Its hatchery inputs share one row."""
    population, values, estimate = resolved
    given = [key for key in values if values[key] is not DEFAULTS.get(key)]
    for key in dict.fromkeys([*_ALWAYS, *sorted(given)]):
        if key in ("draws", "forcing", "deviations", *HATCHERY_KEYS[1:]):
            continue
        value, origin, detail = values[key]
        if key == "hatchery":
            held = (values[x] for x in HATCHERY_KEYS if values[x].origin in ("workgroup", "case"))
            _, origin, detail = next(held, values[key])
        if key == "curve" and origin == "fitted":
            origin, detail = "assumed", ""
        broods = estimate.broods if estimate and origin == "fitted" and key in CURVE_KEYS else None
        yield population.name, key, value, origin, detail, broods, key in resolved.lower_bounds


def whole_row(row: Row, resolved: Resolved) -> dict[str, Any]:
    """A row with its blanks filled, and with words that are true of its values."""
    population, values, estimate = resolved
    keys = [key for key in ("curve", *_NUMBERS, "hatchery") if values[key] is not DEFAULTS.get(key)]
    cells = row.cells | {"curve": population.curve} | {key: values[key].value for key in keys}
    assumed = [name for _, name, _, origin, *_ in origins(resolved) if origin == "assumed"]
    cells["assumed"] = ", ".join(key for key in ("crt", *CURVE_KEYS, "hatchery") if key in assumed)
    if estimate and estimate.origin == "fitted":
        held = [key for key in CURVE_KEYS if values[key].origin == "workgroup"]
        source = f"Set by the workgroup: {', '.join(held)}. " * bool(held) + estimate.detail
        cells["source"] = "; ".join(filter(None, [source, row.cells.get("source")]))
        notes = [*estimate.notes, *(LOWER_BOUND[key] for key in sorted(resolved.lower_bounds))]
        prior = filter(resolved.estimated, sorted(estimate.from_prior))
        notes += [f"{key} rests more on its prior than on the counts" for key in prior]
        notes += [BELOW_REPLACEMENT] * (population.productivity < 1 and "productivity" not in held)
        cells["note"] = "; ".join(filter(None, [*notes, row.cells.get("note")]))
    return {key: value for key, value in cells.items() if value != ""}


def result_table(parameters: Parameters, kind: str) -> pd.DataFrame | None:
    """``populations`` whole, the reconstructed ``broods`` or ``left_out``, if the study has it."""
    contents = parameters.contents
    rows, stored = contents.rows, contents.stored.get(kind)
    if kind == "left_out" and parameters.left_out:
        return pd.DataFrame(parameters.left_out.items(), columns=["population", "reason"])
    if kind == "broods" and stored is None and contents.reconstructs:
        return None if parameters.broods is None else parameters.broods.round(3)
    if kind != "populations" or stored is None or all(row.whole for row in rows.values()):
        return stored
    return _whole_table(parameters)


def _whole_table(parameters: Parameters) -> pd.DataFrame:
    rows, stored = parameters.contents.rows, parameters.contents.stored["populations"]
    filled = [
        row.cells | row.listed.values
        if row.whole and row.listed
        else whole_row(row, parameters.resolve(name))
        for name, row in rows.items()
        if name not in parameters.left_out
    ]
    table = pd.DataFrame(filled, columns=list(dict.fromkeys([*COLUMNS, *stored])))
    return table.astype(dict.fromkeys(_NUMBERS, float))


def result_files(parameters: Parameters) -> dict[str, pd.DataFrame]:
    """The tables to write beside a study of format 2 that fits, by their paths from its folder."""
    contents = parameters.contents
    if contents.format == 1 or all(row.whole for row in contents.rows.values()):
        return {}
    tables = {
        "left-out": pd.DataFrame(parameters.left_out.items(), columns=["population", "reason"])
    }
    with suppress(InputError):  # stale draws give no parameters
        tables["parameters"] = _whole_table(parameters).round(4)
    if contents.reconstructs:
        tables["broods"] = parameters.fitter.broods.round(3)
    return {f"fitted/{name}.csv": table for name, table in tables.items()}


def decisions_table(parameters: Parameters) -> pd.DataFrame:
    """The populations table as an input. Each population that lacks a CRT is given one."""
    rows = []
    for name, row in parameters.contents.rows.items():
        rows.append(cells := dict(row.cells))
        if name in parameters.names and "crt" not in parameters.decided(name):
            cells["crt"] = parameters.resolve(
                name, {"parameters": parameters.unsampled}
            ).population.crt
            cells["assumed"] = ", ".join([f"crt={cells['crt']}", *sorted(row.assumed - {"crt"})])
    blank = ["population", "crt", "curve", *CURVE_KEYS, *HATCHERY_KEYS, "assumed", "source", "note"]
    columns = [*parameters.contents.stored.get("populations", blank), *(k for x in rows for k in x)]
    return pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))
