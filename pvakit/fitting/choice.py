"""A population's parameters by the method that the study chose: what is fitted and what assumed."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import DRAWN, Posterior
from pvakit.fitting.curves import CURVE_LABELS, Array
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import MIN_BROODS, CurveFit, refit
from pvakit.fitting.saved import HOW_TO_LIST, command
from pvakit.fitting.section import FittingSection
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.recruitment import capacity_of
from pvakit.model.reference import equilibrium
from pvakit.model.settings import Settings

#: Below this productivity, a smooth curve's equilibrium says little of the population's size.
WEAK_PRODUCTIVITY = 1.25
KEY = "fitting.parameters"


def fitted_values(fitter: Fitter, name: str, fit: CurveFit, method: str) -> dict[str, Array]:
    """Finite parameters: one set for ``least_squares``, or the replicates for ``bootstrap``."""
    if method == "bootstrap":
        best, sd, autocorrelation = fitter.refits(name, fit, finite=True)
    else:
        best, sd, autocorrelation = refit(fit, np.log(fit.recruits)[None], finite=True)
    return dict(zip(DRAWN, (best.productivity, best.capacity, sd, autocorrelation), strict=True))


def with_values(
    population: Population,
    fit: CurveFit,
    values: Mapping[str, Array] | pd.DataFrame,
    section: FittingSection | None = None,
    kept: Collection[str] = (),
) -> Population:
    """Attach every draw, however unproductive. The population's own fields take the medians.

    Parameters named in ``kept`` stay as the population has them, in every draw.

    The model starts at ``neq`` and sets its ceiling by it. That is the capacity of a hockey
    stick and the equilibrium of a smooth curve, but for a weak smooth curve it is at least the
    geometric mean of the observed recruits.
    """
    a, capacity, sd, autocorrelation = (np.asarray(values[key], dtype=float) for key in DRAWN)
    neq, weak = capacity, np.zeros(len(a), dtype=bool)
    if fit.curve != "hockey_stick":
        neq, weak = equilibrium(fit.curve, a, capacity), a < WEAK_PRODUCTIVITY
        neq = np.where(weak, np.maximum(neq, np.exp(np.log(fit.recruits).mean())), neq)
    drawn = {"productivity": a, "neq": neq, "variance": sd**2}
    changes: dict = {"curve": fit.curve, "draws": None}
    drawn |= {key: np.full(len(a), getattr(population, key)) for key in drawn if key in kept}
    if "productivity" in kept or "neq" in kept:
        above_one = np.maximum(drawn["productivity"], 1.01)
        capacity = np.asarray(capacity_of(fit.curve, above_one, drawn["neq"]))
    if "autocorrelation" not in kept and (section is None or section.autocorrelation == "fitted"):
        drawn["autocorrelation"], changes["autocorrelation_lag2"] = autocorrelation, None
    changes |= {key: float(np.median(x)) for key, x in drawn.items()}
    if len(a) > 1 or weak.any():
        changes["draws"] = ParameterDraws(**drawn, capacity=capacity)
    return replace(population, **changes)


def current_draws(saved: dict[str, Posterior], name: str, curve: str, study: str) -> pd.DataFrame:
    """One population's saved draws, refused if they are stale or incomplete."""
    fix = f"With the bayes extra installed, run: {command(study, [curve])}"
    if curve not in saved:
        cause = f"The risks use posterior draws, but none are saved for the {CURVE_LABELS[curve]}."
        raise InputError(Problem(cause, fix if saved else f"{HOW_TO_LIST} {fix}", "", KEY))
    if saved[curve].stale:
        raise InputError(Problem("The risks cannot use", saved[curve].stale, "", KEY))
    draws = saved[curve].draws
    own = draws[draws["population"] == name]
    if len(own) != draws["draw"].max():
        cause = f"Some or all of the saved draws of '{name}' are missing."
        raise InputError(Problem(cause, fix, "", KEY))
    return own


#: The SONCC report gave its generic populations a CRT of a tenth of their equilibrium.
CRT_SHARE = 0.1
#: With fewer pairs of consecutive broods, an autocorrelation is mostly noise.
MIN_PAIRS = 10
#: Hatchery programmes change, so only the last years describe the present one.
RECENT_YEARS = 10
#: Below the first median pHOS hatchery fish are ignored. From the second they are a steady supply.
TRACE_PHOS, STRAYS_PHOS = 0.005, 0.1
CURVE_KEYS = ("productivity", "neq", "variance", "autocorrelation")
HATCHERY_KEYS = ("hatchery", "phos", "phos_logit_sd", "hatchery_spawners")
SOURCE = re.compile(
    r"(?:Set by the workgroup: [^.]*\. )?Least squares on (\d+) broods, (\d+)-(\d+)"
)
_AFTER_HARVEST = "recruits are counted after harvest"
_SMOOTHED = "fixed age shares even out broods, which lowers variance and raises autocorrelation"
#: The notes that ``cautions`` writes, as against a user's own.
CAUTION = re.compile(
    rf"{_AFTER_HARVEST}|{_SMOOTHED}|\w+ is a lower bound|productivity is below replacement"
    r"|\d+ brood\(s\) with a zero count not fitted"
)


def curve_cells(fitter: Fitter, name: str, fit: CurveFit) -> dict[str, Any]:
    """The least-squares parameters, with crt = max(CRT_SHARE * neq, the default QET)."""
    blank = Population(name, "hockey_stick", 1, 1, 0, 0)
    best = with_values(blank, fit, fitted_values(fitter, name, fit, "least_squares"))
    cells = {key: getattr(rounded(best), key) for key in CURVE_KEYS}
    cells["crt"] = max(round(CRT_SHARE * best.neq), Settings().qet)
    return cells if has_pairs(fit) else cells | {"autocorrelation": 0}


def rounded(population: Population) -> Population:
    """To the digits that the table shows, so that what is simulated is what is printed."""
    productivity, neq = (float(f"{x:.4g}") for x in (population.productivity, population.neq))
    return replace(
        population,
        productivity=productivity,
        neq=neq if neq < 10 else float(round(population.neq)),
        variance=round(population.variance, 4),
        autocorrelation=round(population.autocorrelation, 3),
    )


def has_pairs(fit: CurveFit) -> bool:
    """Whether there are enough consecutive broods to estimate an autocorrelation."""
    return int((np.diff(fit.years) == 1).sum()) >= MIN_PAIRS


def hatchery_cells(history: pd.DataFrame) -> dict[str, Any]:
    """The inputs of both hatchery options, so that the user can switch between them."""
    known = history.dropna(subset=["spawners", "phos"]) if "phos" in history else history[:0]
    recent = known.tail(RECENT_YEARS)
    if recent.empty or recent["phos"].median() < TRACE_PHOS:
        return {"hatchery": "none"}
    share = recent["phos"].clip(TRACE_PHOS, 1 - TRACE_PHOS)
    # The model fishes the strays, so their number is wanted before fishing.
    rate = recent["exploitation_rate"].fillna(0) if "exploitation_rate" in recent else 0
    return {
        "hatchery": "strays" if share.median() >= STRAYS_PHOS else "phos",
        "phos": round(share.median(), 3),
        "phos_logit_sd": round(np.log(share / (1 - share)).std(), 3) if len(share) > 1 else 0,
        "hatchery_spawners": round((recent["spawners"] * recent["phos"] / (1 - rate)).median(), 1),
    }


def source(fit: CurveFit) -> str:
    return f"Least squares on {len(fit.years)} broods, {fit.years[0]}-{fit.years[-1]}"


def cautions(fitter: Fitter, name: str, fit: CurveFit) -> list[str]:
    """What a reader of the fit should know."""
    history, ages = fitter.history(name), fitter.ages.get(name, {})
    aged = history.filter(regex=r"^age_\d+$").notna().any(axis=None)
    left_out = fit.zeros > 0 and fitter.section.zero_recruits is None
    found = {
        _AFTER_HARVEST: bool(ages) and "exploitation_rate" not in history,
        _SMOOTHED: len(ages) > 1 and not aged,
        "productivity is a lower bound": fit.productivity_unbounded,
        "capacity is a lower bound": fit.capacity_unbounded,
        "productivity is below replacement": fit.productivity < 1,
        f"{fit.zeros} brood(s) with a zero count not fitted": left_out,
    }
    return [text for text, applies in found.items() if applies]


def shortage(fitter: Fitter, name: str) -> str | None:
    """Why there are too few broods, or ``None`` if there are enough."""
    broods, history = fitter.broods[fitter.broods["population"] == name], fitter.history(name)
    usable = int(((broods["spawners"] > 0) & (broods["recruits"] > 0)).sum())
    if usable >= MIN_BROODS:
        return None
    counted = history[history["spawners"].notna()]
    if counted.empty:
        return "It has no counts of spawners."
    reason = f"A fit needs {MIN_BROODS} broods with spawners and recruits, and it has {usable}."
    reason += f" Years with counts: {len(counted)}"
    spawned = counted[counted["spawners"] > 0]
    for column, label in (("phos", "pHOS"), ("exploitation_rate", "an exploitation rate")):
        if column in spawned and spawned[column].hasnans:
            reason += f"; without {label}: {spawned[column].isna().sum()}"
    return f"{reason}."
