"""Least-squares results as rows of a table, and what their reader should be told."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvakit.errors import Problem
from pvakit.fitting.curves import CURVE_LABELS, quantities, ricker_b
from pvakit.fitting.least_squares import CurveFit, Refits

#: What every method reports, each also with the 10th and 90th percentiles of its draws.
ESTIMATES = ("productivity", "capacity", "neq", "sd", "autocorrelation", "msy_spawners", "msy_rate")


def unbounded(fit: CurveFit) -> str:
    """The name of the parameter that the data do not bound, or an empty string."""
    if fit.productivity_unbounded:
        return "productivity"
    return "capacity" if fit.capacity_unbounded else ""


def least_squares_row(fit: CurveFit, refits: Refits) -> dict[str, Any]:
    """The estimates and their bootstrap percentiles.

    An unbounded replicate counts as infinite, whatever the curve, so an interval stays open
    where the data leave it open. Yields that rest on an unbounded estimate are left blank.
    """
    point = quantities(fit.curve, fit.productivity, fit.capacity)
    values = {key: float(value) for key, value in point.items()}
    values |= {"sd": fit.sd, "autocorrelation": fit.autocorrelation}
    if unbounded(fit):
        values["msy_spawners"] = np.nan
    if fit.productivity_unbounded:
        values["msy_rate"] = np.nan
    best = refits.best
    spread = {"sd": refits.sd, "autocorrelation": refits.autocorrelation}
    least = quantities(fit.curve, best.productivity, best.capacity) | spread
    most = spread | quantities(
        fit.curve,
        np.where(best.productivity_unbounded, np.inf, best.productivity),
        np.where(best.capacity_unbounded, np.inf, best.capacity),
    )
    row: dict[str, Any] = {key: values[key] for key in ESTIMATES}
    row |= {"broods": len(fit.years), "zeros": fit.zeros, "aicc": fit.aicc}
    row["unbounded"] = unbounded(fit)
    for key in ESTIMATES:
        row[f"{key}_p10"] = np.quantile(np.minimum(least[key], most[key]), 0.1, method="lower")
        row[f"{key}_p90"] = np.quantile(np.maximum(least[key], most[key]), 0.9, method="higher")
    if fit.curve == "ricker":
        row |= b_cells(ricker_b(fit.productivity, fit.capacity), best.productivity, best.capacity)
    return row


def b_cells(b: ArrayLike, productivity: ArrayLike, capacity: ArrayLike) -> dict[str, Any]:
    """The Ricker ``b``, with the percentiles of its draws."""
    low, high = np.quantile(ricker_b(productivity, capacity), [0.1, 0.9])
    return {"b": np.asarray(b).item(), "b_p10": low, "b_p90": high}


def zero_warnings(name: str, fit: CurveFit, zero_recruits: float | None) -> Iterator[Problem]:
    """Say how broods with a zero count were treated."""
    if not fit.zeros:
        return
    cause = f"'{name}' has a zero count in {fit.zeros} brood{'s' * (fit.zeros > 1)}."
    if zero_recruits is None:
        fix = (
            "They are left out, and leaving out failed broods flatters productivity. To keep "
            "those, count zero recruits as a few fish with zero_recruits (--zero-recruits 1)."
        )
    else:
        fix = f"Zero recruits count as {zero_recruits:g}; a brood with no spawners is left out."
    yield Problem(cause, fix, severity="warning")


def bound_warnings(name: str, fit: CurveFit) -> Iterator[Problem]:
    """Say which parameter is not an estimate."""
    if which := unbounded(fit):
        curve, value = CURVE_LABELS[fit.curve], getattr(fit, which)
        shape = "do not rise with spawners" if which == "productivity" else "never level off"
        floor = f" ({value:,.3f} is only a lower limit)" if np.isfinite(value) else ""
        cause = f"The {curve} {which} of '{name}' is unbounded{floor}: its recruits {shape}."
        fix = "Do not use it as an estimate. A Bayesian fit bounds it with a prior."
        yield Problem(cause, fix, severity="warning")
