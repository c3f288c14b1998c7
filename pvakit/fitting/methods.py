"""The ways of fitting that a study can name under ``fitting.parameters``.

A method takes the study's `Evidence` and a curve, and does whatever the populations share. It
returns a function that gives one population's `Estimate`. Add a new one to `METHODS`.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import DRAWN, Posterior
from pvakit.fitting.broods.series import brood_series, count_series
from pvakit.fitting.covariates import fit_covariates, lagged_series
from pvakit.fitting.curves import CURVE_LABELS, Array
from pvakit.fitting.drift import recent_factor
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import MIN_BROODS, CurveFit, refit
from pvakit.fitting.pooled import MIN_POPULATIONS, pooled_draws
from pvakit.fitting.predictive import Sample, Series, pool, sample_posterior, year_effect
from pvakit.fitting.saved import HOW_TO_LIST, command, read_posteriors
from pvakit.model.change import Forcing
from pvakit.model.population import WEAK_PRODUCTIVITY, ParameterDraws, latest
from pvakit.model.reference import equilibrium
from pvakit.model.settings import Settings
from pvakit.wording import listing

#: The method and the curve that ``init`` chooses.
DEFAULT, DEFAULT_CURVE = "predictive", "beverton_holt"
KEY = "fitting.parameters"
CURVE_KEYS = ("productivity", "neq", "variance", "autocorrelation")
HATCHERY_KEYS = ("hatchery", "phos", "phos_logit_sd", "hatchery_spawners")
#: With fewer pairs of consecutive broods, an autocorrelation is mostly noise.
MIN_PAIRS = 10
#: Hatchery programmes change, so only the last years describe the present one.
RECENT_YEARS = 10
#: Below the first median pHOS hatchery fish are ignored. From the second they are a steady supply.
TRACE_PHOS, STRAYS_PHOS = 0.005, 0.1
AFTER_HARVEST = "recruits are counted after harvest"
SMOOTHED = "fixed age shares even out broods, which lowers variance and raises autocorrelation"

Arrays: TypeAlias = Mapping[str, Array] | pd.DataFrame


class Unfitted(InputError):
    """A population has too few data for the method."""


@dataclass
class Evidence:
    """All that a method may use."""

    #: The broods, the yearly counts and rates behind them, and the ``fitting:`` section.
    fitter: Fitter
    #: The study's input tables.
    tables: Mapping[str, pd.DataFrame]
    #: A population's settings, by its name.
    settings: Callable[[str], Settings]
    #: Names the study in messages.
    address: str = ""
    #: Populations that the table describes whole. A fit to broods gives them only a curve.
    whole: Collection[str] = ()
    #: Whether the tables were cut short, so that saved posteriors know too much.
    cut: bool = False

    def posteriors(self) -> dict[str, Posterior]:
        """The saved posteriors by curve."""
        tables = self.tables
        return read_posteriors(self.fitter, tables.__getitem__, tables.__contains__, self.address)


@dataclass
class Estimate:
    """What a fit, or a publication, says of one population."""

    #: Fields of ``Population``: the curve's parameters, and any draws, forcing or hatchery values.
    values: dict[str, Any]
    #: The method and its data, in words.
    detail: str = ""
    broods: int | None = None
    #: What a reader of the fit should know.
    notes: list[str] = field(default_factory=list)
    #: The values for which any larger one fits as well, and those that are assumed.
    lower_bounds: set[str] = field(default_factory=set)
    assumed: set[str] = field(default_factory=set)
    #: Fields of ``Past``, where the method fits the start too, and the draws hold its residual.
    start: dict[str, Any] = field(default_factory=dict)
    #: The SD of the error in log counts, and the share of yearly variation common to the study.
    counting_error: float = 0
    year_effect: float | None = None
    #: The values that rest more on their priors than on the counts.
    from_prior: set[str] = field(default_factory=set)
    #: The least-squares curve behind it, if there is one, and what that was multiplied by.
    fit: CurveFit | None = None
    factor: float = 1
    origin: str = "fitted"


Estimator = Callable[[str], Estimate]


def curve_values(curve: str, fitted: Arrays, typical_recruits: float) -> dict[str, Any]:
    """Medians and draws, from arrays of productivity, capacity, sd, autocorrelation and residual.

    The last is optional. Every draw is kept, however unproductive. The model starts at ``neq``
    and sets its ceiling by it. That is the capacity of a hockey stick and the equilibrium of a
    smooth curve, but for a weak smooth curve it is at least ``typical_recruits``.
    """
    a, capacity, sd, autocorrelation = (np.asarray(fitted[key], dtype=float) for key in DRAWN)
    neq, weak = capacity, np.zeros(len(a), dtype=bool)
    if curve != "hockey_stick":
        neq, weak = equilibrium(curve, a, capacity), a < WEAK_PRODUCTIVITY
        neq = np.where(weak, np.maximum(neq, typical_recruits), neq)
    drawn = dict(zip(CURVE_KEYS, (a, neq, sd**2, autocorrelation), strict=True))
    values: dict[str, Any] = {key: float(np.median(x)) for key, x in drawn.items()}
    if len(a) > 1 or weak.any():
        residual = np.asarray(fitted["residual"]) if "residual" in fitted else None
        values["draws"] = ParameterDraws(**drawn, capacity=capacity, residual=residual)
    return {"curve": curve, **values}


def hatchery_values(history: pd.DataFrame, steady: bool = False) -> dict[str, Any]:
    """The inputs of both hatchery options, so that the user can switch between them.

    With ``steady``, hatchery spawners are a steady supply however few they are.
    """
    known = history.dropna(subset=["spawners", "phos"]) if "phos" in history else history[:0]
    recent = known.tail(RECENT_YEARS)
    if recent.empty or recent["phos"].median() < (1e-9 if steady else TRACE_PHOS):
        return {"hatchery": "none"}
    share = recent["phos"].clip(TRACE_PHOS, 1 - TRACE_PHOS)
    # The model fishes the strays, so their number is wanted before fishing.
    rate = recent["exploitation_rate"].fillna(0) if "exploitation_rate" in recent else 0
    return {
        "hatchery": "strays" if steady or share.median() >= STRAYS_PHOS else "phos",
        "phos": round(share.median(), 3),
        "phos_logit_sd": round(np.log(share / (1 - share)).std(), 3) if len(share) > 1 else 0,
        "hatchery_spawners": round((recent["spawners"] * recent["phos"] / (1 - rate)).median(), 1),
    }


def fitted_values(fitter: Fitter, name: str, fit: CurveFit, method: str) -> dict[str, Array]:
    """Finite parameters: one set for ``least_squares``, or the replicates for ``bootstrap``."""
    if method == "bootstrap":
        best, sd, autocorrelation = fitter.refits(name, fit, finite=True)
    else:
        best, sd, autocorrelation = refit(fit, np.log(fit.recruits)[None], finite=True)
    return dict(zip(DRAWN, (best.productivity, best.capacity, sd, autocorrelation), strict=True))


def _each_alone(method: str, words: str, evidence: Evidence, curve: str) -> Estimator:
    values = partial(fitted_values, evidence.fitter, method=method)
    return partial(_from_broods, evidence, curve, words, values, bounded=True)


def _pooled(evidence: Evidence, curve: str) -> Estimator:
    names = evidence.fitter.fits(curve, quiet=True)
    if len(names) < MIN_POPULATIONS:
        cause = f"Pooling needs {MIN_POPULATIONS} populations with fits, not {len(names)}."
        raise InputError(Problem(cause, "Use bootstrap.", "", KEY))
    fits = {name: _curve_fit(evidence, name, curve)[0] for name in names}
    draws = pooled_draws(fits, evidence.fitter.section)
    words = "Draws with productivity pooled among populations"
    return partial(_from_broods, evidence, curve, words, lambda name, _: draws[name])


def _posterior(evidence: Evidence, curve: str, medians: bool = False) -> Estimator:
    """Stale draws may be compared with others, but the main case refuses them."""
    saved = {curve: evidence.fitter.bayes(curve)} if evidence.cut else evidence.posteriors()
    fix = f"With the bayes extra installed, run: {command(evidence.address, [curve])}"
    if curve not in saved:
        cause = f"The risks use posterior draws, but none are saved for the {CURVE_LABELS[curve]}."
        raise InputError(Problem(cause, fix if saved else f"{HOW_TO_LIST} {fix}", "", KEY))
    if saved[curve].stale and evidence.fitter.section.parameters == "posterior":
        raise InputError(Problem("The risks cannot use", saved[curve].stale, "", KEY))
    table = saved[curve].table() if medians else saved[curve].draws

    def values(name: str, fit: CurveFit) -> Arrays:
        own = table[table["population"] == name]
        if len(own) != (1 if medians else table["draw"].max()):
            cause = f"Some or all of the saved draws of '{name}' are missing."
            raise InputError(Problem(cause, fix, "", KEY))
        # Broods cannot show a capacity above them all, so such draws only repeat a vague prior.
        # The model would start a hockey stick there.
        most = fit.recruits.max() * (1 if curve == "hockey_stick" else 10)
        return own.assign(capacity=own["capacity"].clip(upper=most))

    words = f"{'Medians of' if medians else 'Draws from'} the Bayesian posterior"
    return partial(_from_broods, evidence, curve, words, values, covariates=False)


def _predictive(evidence: Evidence, curve: str) -> Estimator:
    section, fitted = evidence.fitter.section, {}
    for name in evidence.fitter.names:
        with suppress(Unfitted):
            series, forcing = _series(evidence, name, curve)
            fitted[name] = series, forcing, sample_posterior(series, curve, section)
    samples = [sample for *_, sample in fitted.values()]
    shared = year_effect(samples)
    pool(samples, shared)

    estimates = {name: _from_years(evidence, curve, name, *x, shared) for name, x in fitted.items()}

    def estimate(name: str) -> Estimate:
        if name not in estimates:
            _series(evidence, name, curve)  # says why
        return estimates[name]

    return estimate


def _series(evidence: Evidence, name: str, curve: str) -> tuple[Series, Forcing | None]:
    """A population's years. Any covariates act with the effects that least squares gives them."""
    fitter, youngest = evidence.fitter, evidence.settings(name).youngest_spawner
    history, forcing = fitter.history(name), None
    if history["spawners"].isna().all():
        raise Unfitted(Problem("It has no counts of spawners."))
    if fitter.years is None:
        series = brood_series(history)
    else:
        series = count_series(history, fitter.ages[name], fitter.lives.get(name), youngest)
    if (usable := int(series.fitted.sum())) < MIN_BROODS:
        need = f"A fit needs {MIN_BROODS} known runs after the first generation, and has {usable}."
        raise Unfitted(Problem(f"{need} {_lacking(history)}"))
    if fitter.section.covariates and (forcing := _curve_fit(evidence, name, curve)[1]):
        broods = series.years[:, None] - np.arange(series.weights.shape[1]) - 1
        effect = np.vectorize(lambda b: forcing.past.get(b, 0.0) + forcing.known.get(b, 0.0))
        series = replace(series, weights=series.weights * np.exp(effect(broods)))
    return series, forcing


def _from_years(
    evidence: Evidence,
    curve: str,
    name: str,
    series: Series,
    forcing: Forcing | None,
    sample: Sample,
    shared: float,
) -> Estimate:
    """The estimate of the predictive fit. A brood table's years are those of its broods."""
    fitter, section = evidence.fitter, evidence.fitter.section
    by_run, history = fitter.years is not None, fitter.history(name)
    draws, years = sample.draws(section.replicates), series.years[series.fitted] - (not by_run)
    detail = f"Predictive fit to {len(years)} {'runs' if by_run else 'broods'}"
    detail += f", {years[0]}-{years[-1]}" + f", with {listing(section.covariates)}" * bool(forcing)
    factor = 1.0
    if section.productivity == "recent":
        recent = sample.deviations[series.fitted][-evidence.settings(name).generation :]
        factor = float(np.exp(recent.mean()))
        detail += f"; the curve multiplied by {factor:.2f} to match recent broods"
    draws |= {key: draws[key] * factor for key in DRAWN[:2]}
    draws["residual"] = draws["residual"] - np.log(factor)
    values = curve_values(curve, draws, series.mean_recruits)
    values |= {"forcing": forcing, "deviations": "run" if by_run else "brood"}
    estimate = Estimate(values, detail, len(years), factor=factor, year_effect=shared)
    estimate.notes = [AFTER_HARVEST] * (by_run and "exploitation_rate" not in history)
    estimate.counting_error = float(np.median(draws["counting_error"]))
    estimate.from_prior = set(filter(sample.rests_on_prior, ("productivity", "autocorrelation")))
    weights = series.weights[-1][::-1]
    parents = np.average(latest(list(sample.spawners[:-1]), len(weights)), weights=weights)
    estimate.start = {"residual_year": series.years[-1] - (not by_run), "parents": float(parents)}
    if by_run:
        estimate.start["true_spawners"] = tuple(sample.spawners)
    if name not in evidence.whole:
        values |= hatchery_values(history, steady=True)
        estimate.assumed = {*HATCHERY_KEYS}
    return estimate


METHODS: dict[str, Callable[[Evidence, str], Estimator]] = {
    "predictive": _predictive,
    "least_squares": partial(_each_alone, "least_squares", "Least squares"),
    "bootstrap": partial(_each_alone, "bootstrap", "Bootstrap draws of least squares"),
    "pooled": _pooled,
    "posterior": _posterior,
    "posterior_medians": partial(_posterior, medians=True),
}


def _from_broods(
    evidence: Evidence,
    curve: str,
    words: str,
    values_of: Callable[[str, CurveFit], Arrays],
    name: str,
    bounded: bool = False,
    covariates: bool = True,
) -> Estimate:
    """The estimate of any method that starts from a least-squares curve through the broods."""
    fitter, section = evidence.fitter, evidence.fitter.section
    fit, forcing = _curve_fit(evidence, name, curve, covariates)
    detail = f"{words} on {len(fit.years)} broods, {fit.years[0]}-{fit.years[-1]}"
    detail += f", with {listing(section.covariates)}" * bool(forcing)
    factor, fitted = 1.0, values_of(name, fit)
    if section.productivity == "recent":
        factor = recent_factor(fit, evidence.settings(name).generation)
        detail += f"; the curve multiplied by {factor:.2f} to match recent broods"
    scaled = {key: fitted[key] * (factor if key in DRAWN[:2] else 1) for key in DRAWN}
    values = curve_values(curve, scaled, np.exp(np.log(fit.recruits).mean())) | {"forcing": forcing}
    estimate = Estimate(values, detail, len(fit.years), _notes(fitter, name, fit))
    estimate.fit, estimate.factor = fit, factor
    limits = {"productivity": fit.productivity_unbounded, "neq": fit.capacity_unbounded}
    estimate.lower_bounds = {key for key in limits if bounded and limits[key]}
    if name not in evidence.whole:
        values |= hatchery_values(fitter.history(name)) | (
            {} if "draws" in values else _rounded(values)
        )
        estimate.assumed = {*HATCHERY_KEYS}
        if (np.diff(fit.years) == 1).sum() < MIN_PAIRS:
            values["autocorrelation"] = 0
            estimate.assumed.add("autocorrelation")
    return estimate


def _curve_fit(
    evidence: Evidence, name: str, curve: str, covariates: bool = True
) -> tuple[CurveFit, Forcing | None]:
    """The least-squares curve. With covariates it is that of their mean, beside their effects."""
    fitter, section = evidence.fitter, evidence.fitter.section
    try:
        plain = fitter.fit(name, curve)
    except InputError as error:
        raise Unfitted(Problem(_shortage(fitter, name) or error.problems[0].cause)) from None
    if not (covariates and section.covariates and section.refits):
        return plain, None
    oldest = max(*evidence.settings(name).ages, *fitter.ages.get(name, [0]))
    series = lagged_series(evidence.tables["covariates"], section.covariates, name, plain, oldest)
    effects = fit_covariates(plain, series, name)
    after = int(fitter.history(name).dropna(subset="spawners")["year"].max()) + 1
    # One past for all populations, so that those fished together meet the same years.
    since = int(fitter.broods["brood_year"].min())
    return effects.curve, effects.forcing(section.covariates, section.block_years, since, after)


def _rounded(values: Mapping[str, Any]) -> dict[str, float]:
    """To the digits that a table shows, so that what is simulated is what is printed."""
    productivity, neq = (float(f"{values[key]:.4g}") for key in CURVE_KEYS[:2])
    return {
        "productivity": productivity,
        "neq": neq if neq < 10 else float(round(values["neq"])),
        "variance": round(values["variance"], 4),
        "autocorrelation": round(values["autocorrelation"], 3),
    }


def _notes(fitter: Fitter, name: str, fit: CurveFit) -> list[str]:
    history, ages = fitter.history(name), fitter.ages.get(name, {})
    aged = history.filter(regex=r"^age_\d+$").notna().any(axis=None)
    left_out = fit.zeros > 0 and fitter.section.zero_recruits is None
    found = {
        AFTER_HARVEST: bool(ages) and "exploitation_rate" not in history,
        SMOOTHED: len(ages) > 1 and not aged,
        f"{fit.zeros} brood(s) with a zero count not fitted": left_out,
    }
    return [text for text, applies in found.items() if applies]


def _shortage(fitter: Fitter, name: str) -> str | None:
    """Why there are too few broods, or ``None`` if there are enough."""
    broods, history = fitter.broods[fitter.broods["population"] == name], fitter.history(name)
    usable = int(((broods["spawners"] > 0) & (broods["recruits"] > 0)).sum())
    if usable >= MIN_BROODS:
        return None
    if history["spawners"].isna().all():
        return "It has no counts of spawners."
    reason = f"A fit needs {MIN_BROODS} broods with spawners and recruits, and it has {usable}."
    return f"{reason} {_lacking(history)}"


def _lacking(history: pd.DataFrame) -> str:
    counted = history[history["spawners"].notna()]
    reason = f"Years with counts: {len(counted)}"
    spawned = counted[counted["spawners"] > 0]
    for column, label in (("phos", "pHOS"), ("exploitation_rate", "an exploitation rate")):
        if column in spawned and spawned[column].hasnans:
            reason += f"; without {label}: {spawned[column].isna().sum()}"
    return f"{reason}."
