"""Give a population the parameters that the study chose."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import DRAWN, Posterior
from pvakit.fitting.bootstrap import refit
from pvakit.fitting.curves import CURVE_LABELS, Array
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.saved import HOW_TO_LIST, command
from pvakit.fitting.section import FittingSection
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.recruitment import capacity_of
from pvakit.model.reference import equilibrium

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
