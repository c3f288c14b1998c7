"""The predictive fit: a state-space model of each year's run, on plain arrays.

    ln run[y] = ln Σ weights[y, x] · curve(spawners[y − x]) + z[y]        z is AR(1)

Runs are counted with lognormal error, so the true spawners are hidden. For given parameters, a
Kalman filter gives the likelihood. The posterior is found by adaptive importance sampling.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvakit.fitting.curves import Array
from pvakit.fitting.section import FittingSection
from pvakit.model.draws import block_generator
from pvakit.model.recruitment import median_recruits

#: Points that search for the posterior, and points that then represent it.
_SEARCH, _SAMPLE = 1024, 4096
_ROUNDS, _DEGREES_OF_FREEDOM = 20, 8
#: Of each pooled prior's variance, the share that the populations of a study have in common.
_SHARED_VARIANCE = 0.5
_POOLED = ("productivity", "sd", "autocorrelation")


@dataclass(frozen=True, eq=False)
class Series:
    """One population's consecutive years. Its spawners are ``kept`` × run + ``others``."""

    years: Array
    #: The natural-origin run as counted, or NaN, and its log's variance beyond counting error.
    run: Array
    doubt: Array
    kept: Array
    others: Array
    #: By year and age from 1: the fish in the run for each recruit of the brood of that age.
    weights: Array
    #: The first years, which have no counted parents and are taken as they stand.
    given: int

    @property
    def fitted(self) -> NDArray[np.bool_]:
        """Which years have a run that the curve must explain."""
        return ~np.isnan(self.run) & (np.arange(len(self.run)) >= self.given)

    @property
    def filled_run(self) -> Array:
        """The run, with gaps interpolated on the log scale."""
        known = ~np.isnan(self.run)
        return np.exp(np.interp(self.years, self.years[known], np.log(self.run[known])))

    @property
    def mean_recruits(self) -> float:
        """The mean run before fishing, which scales the prior of capacity."""
        return float(np.nanmean(self.run / self.weights.sum(axis=1)))


class Filtered(NamedTuple):
    """What the filter found, with a column for each set of parameters."""

    log_likelihood: Array
    #: The mean and variance of z in the last year.
    deviation: Array
    deviation_variance: Array
    #: By year: the mean of z, the true spawners, and the forecast's standardized error.
    deviations: Array
    spawners: Array
    errors: Array


def _elasticity(curve: str, spawners: Array, a: Array, capacity: Array) -> Array:
    """The slope of log recruits on log spawners."""
    crowding = a * spawners / capacity
    if curve == "beverton_holt":
        return 1 / (1 + crowding)
    if curve == "ricker":
        return np.maximum(1 - crowding / math.e, -1)
    return np.where(crowding < 1, 1.0, 0.0)


def run_filter(series: Series, curve: str, values: Mapping[str, Array]) -> Filtered:
    """Go through the years once, for many sets of parameters at a time.

    It is an extended Kalman filter that keeps the variance of each year's true spawners, but not
    their covariances, which are small unless many years in a row are missing.
    """
    a, capacity, rho = values["productivity"], values["capacity"], values["autocorrelation"]
    stationary, counting = values["sd"] ** 2, values["counting_error"] ** 2
    recruits, spread, deviations, spawners, errors = np.zeros((5, len(series.years), len(a)))
    log_likelihood, z, z_variance = np.zeros(len(a)), np.zeros(len(a)), stationary
    for year, count in enumerate(np.log(series.filled_run)):
        noise, counted = counting + series.doubt[year], not np.isnan(series.run[year])
        log_run, variance = count, noise if counted else stationary
        if year >= series.given:
            ages = np.flatnonzero(series.weights[year])
            broods, weights = np.maximum(year - 1 - ages, 0), series.weights[year, ages]
            expected = weights @ recruits[broods] + 1e-9
            z, z_variance = rho * z, stationary + rho**2 * (z_variance - stationary)
            log_run = np.log(expected) + z
            variance = z_variance + weights**2 @ spread[broods] / expected**2
            if counted:
                error, total = count - log_run, variance + noise
                log_likelihood -= (np.log(total) + error**2 / total) / 2
                errors[year] = error / np.sqrt(total)
                z, z_variance = (
                    z + z_variance / total * error,
                    z_variance * (1 - z_variance / total),
                )
                log_run, variance = log_run + variance / total * error, variance * noise / total
        natural, others = series.kept[year] * np.exp(log_run), series.others[year]
        deviations[year], spawners[year] = z, natural + others + 1e-9
        recruits[year] = median_recruits(curve, spawners[year], a, capacity)
        slope = _elasticity(curve, spawners[year], a, capacity) * recruits[year] / spawners[year]
        spread[year] = slope**2 * (natural**2 * variance + others**2 * counting)
    return Filtered(log_likelihood, z, z_variance, deviations, spawners, errors)


def _weights(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective(weights: Array) -> float:
    return 1 / float(weights @ weights)


@dataclass(eq=False)
class Sample:
    """Weighted sets of parameters that stand for one population's posterior."""

    values: dict[str, Array]
    #: How many SDs each value lies above the median of its prior.
    scores: dict[str, Array]
    weights: Array
    #: Posterior means by year, of z, of the true spawners and of the standardized errors.
    deviations: Array
    spawners: Array
    errors: dict[int, float]

    def rests_on_prior(self, key: str) -> bool:
        """Whether the counts have left more than half of the prior's variance."""
        return bool(np.cov(self.scores[key], aweights=self.weights) > 0.5)

    def draws(self, count: int) -> dict[str, Array]:
        """Equally likely sets, at even steps from the least productive to the most."""
        order = np.argsort(self.values["productivity"])
        steps = (np.arange(count) + 0.5) / count
        picked = order[np.searchsorted(np.cumsum(self.weights[order]), steps)]
        return {key: values[picked] for key, values in self.values.items()}


def sample_posterior(series: Series, curve: str, section: FittingSection) -> Sample:
    """One population's posterior by itself. Every population uses the same random numbers."""
    generator, priors = block_generator(section.seed, "", 0, "predictive"), dict(section.priors)
    count = len(priors)
    tails = np.sqrt(generator.chisquare(_DEGREES_OF_FREEDOM, _SAMPLE) / _DEGREES_OF_FREEDOM)
    student = generator.normal(size=(count, _SAMPLE)) / tails
    shocks = generator.normal(size=_SAMPLE)
    squares = (student**2).sum(axis=0) / _DEGREES_OF_FREEDOM
    log_proposal = -(_DEGREES_OF_FREEDOM + count) / 2 * np.log1p(squares)
    root: np.ndarray = np.eye(count)
    mean, size = np.zeros(count), _SEARCH
    for attempt in range(_ROUNDS):
        points = mean[:, None] + root @ student[:, :size]
        scores = dict(zip(priors, points, strict=True))
        with np.errstate(all="ignore"):
            values = {key: prior.at(scores[key]) for key, prior in priors.items()}
            values["capacity"] *= series.mean_recruits
            filtered = run_filter(series, curve, values)
        log_weights = filtered.log_likelihood - (points**2).sum(axis=0) / 2 - log_proposal[:size]
        possible = np.isfinite(log_weights)
        log_weights[~possible] = -np.inf
        if size == _SAMPLE:
            break
        weights = _weights(log_weights)
        if _effective(weights) > size / 4 or attempt == _ROUNDS - 2:
            size = _SAMPLE
        while _effective(weights) < min(100, possible.sum() / 2):  # approach a narrow peak in steps
            weights = _weights(log_weights := log_weights * 0.7)
        mean, root = points @ weights, np.linalg.cholesky(np.cov(points, aweights=weights))
    weights = _weights(log_weights)
    useful = weights > 1e-12
    weights = weights[useful]
    values["residual"] = filtered.deviation + np.sqrt(abs(filtered.deviation_variance)) * shocks
    errors = (filtered.errors[:, useful] @ weights)[series.fitted]
    return Sample(
        {key: x[useful] for key, x in values.items()},
        {key: x[useful] for key, x in scores.items()},
        weights,
        filtered.deviations[:, useful] @ weights,
        np.exp(np.log(filtered.spawners[:, useful]) @ weights),
        dict(zip(series.years[series.fitted].tolist(), errors, strict=True)),
    )


def year_effect(samples: list[Sample]) -> float:
    """The share of the forecast errors' variance that populations have in common in a year."""
    by_year: dict[int, list[float]] = {}
    for sample in samples:
        scale = np.sqrt(np.mean(np.square(list(sample.errors.values())))) + 1e-12
        for year, error in sample.errors.items():
            by_year.setdefault(year, []).append(error / scale)
    products = sum(sum(x) ** 2 - np.dot(x, x) for x in by_year.values())
    pairs = sum(len(x) * (len(x) - 1) for x in by_year.values())
    return float(np.clip(products / pairs, 0, 0.95)) if pairs else 0.0


def pool(samples: list[Sample], correlation: float) -> None:
    """Reweight each sample by what the other populations say of their common means.

    Populations that share their good and bad years are not independent witnesses, so their
    evidence is discounted to that of n / (1 + (n − 1) r) populations.
    """
    common = np.linspace(-4, 4, 41)
    discount = 1 + (len(samples) - 1) * correlation

    def tilt(scores: Array) -> Array:
        """The prior given each value of the common mean, over the prior by itself."""
        own = (scores[:, None] - common * np.sqrt(_SHARED_VARIANCE)) ** 2 / (1 - _SHARED_VARIANCE)
        return np.exp((scores[:, None] ** 2 - own) / 2) + 1e-300

    for key in _POOLED if len(samples) > 1 else ():
        evidence = np.log([sample.weights @ tilt(sample.scores[key]) for sample in samples])
        for sample, own in zip(samples, evidence, strict=True):
            others = _weights((evidence.sum(axis=0) - own) / discount - common**2 / 2)
            sample.weights = _weights(np.log(sample.weights * (tilt(sample.scores[key]) @ others)))
