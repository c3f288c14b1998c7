"""A population's row of parameters from its counts: what is fitted, and what is assumed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvakit.fitting.choice import fitted_values, with_values
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import MIN_BROODS, CurveFit
from pvakit.model.population import Population
from pvakit.model.settings import Settings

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
