"""Give a population the parameters that the study chose."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import DRAWN, Posterior
from pvakit.fitting.bootstrap import refit
from pvakit.fitting.curves import CURVE_LABELS, Array, equilibrium
from pvakit.fitting.estimates import bound_warnings
from pvakit.fitting.fitter import Fitter, HasTable, TableOf, warn
from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.saved import HOW_TO_LIST, command, read_posteriors
from pvakit.fitting.section import FittingSection
from pvakit.model.population import ParameterDraws, Population

#: Below this productivity, a smooth curve's equilibrium says little of the population's size.
WEAK_PRODUCTIVITY = 1.25
KEY = "fitting.parameters"


def with_parameters(
    population: Population,
    section: FittingSection,
    table: TableOf,
    has_table: HasTable | None = None,
    *,
    study: str = "STUDY",
) -> Population:
    """The population with its curve and variance as ``section.parameters`` chooses.

    One that has no broods, or that ``section.populations`` leaves out, is returned as it is.
    ``study`` is the study's name, for the command that regenerates stale draws.
    """
    if section.parameters == "table":
        return population
    has_table = has_table or (lambda name: _exists(table, name))
    fitter = Fitter.from_tables(section, table, has_table)
    name, curve = population.name, section.curve or population.curve
    if name not in fitter.names:
        return population
    fit = fitter.fit(name, curve)
    if section.parameters == "posterior":
        saved = read_posteriors(fitter, table, has_table, study)
        values = current_draws(saved, name, curve, study)
    else:
        warn(bound_warnings(name, fit) if section.parameters == "least_squares" else ())
        values = fitted_values(fitter, name, fit, section.parameters)
    return with_values(population, fit, values, section)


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
    section: FittingSection,
) -> Population:
    """Attach every draw, however unproductive. The population's own fields take the medians.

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
    if section.autocorrelation == "fitted":
        drawn["autocorrelation"], changes["autocorrelation_lag2"] = autocorrelation, None
    changes |= {key: float(np.median(x)) for key, x in drawn.items()}
    if len(a) > 1 or weak.any():
        changes["draws"] = ParameterDraws(**drawn, capacity=capacity)
    return replace(population, **changes)


def _exists(table: TableOf, name: str) -> bool:
    try:
        table(name)
    except InputError:
        return False
    return True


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
