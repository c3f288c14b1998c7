"""Has productivity changed? The random-walk Ricker, and recent broods against any curve.

    y[t] = level[t] + x[t]·c + v[t]         var(v) = σ²(1 − share)
    level[t] = level[t−1] + w[t]            var(w) = σ² share

The first level and ``c`` have flat priors, so the likelihood is the diffuse, or restricted, one.
They are found by filtering their columns along with ``y`` (de Jong's augmented filter), and σ²
is at its best value. That leaves ``share`` to search, and every function takes many at once.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pvakit.fitting.curves import Array
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import CurveFit

Years = NDArray[np.int64]


class Regression(NamedTuple):
    """A first axis runs over the shares. The first coefficient is the intercept."""

    log_likelihood: Array
    variance: Array
    coefficients: Array
    covariance: Array


class _Filtered(NamedTuple):
    """The walk's mean for each column and its variance, given the years so far."""

    means: Array  # year, share, column
    variances: Array  # year, share
    regression: Regression


def random_walk(years: Years, y: Array, x: Array, shares: Array) -> Regression:
    """Fit ``y`` in ascending ``years``, which may have gaps. ``x`` has a column per predictor."""
    return _filter(years, _columns(y, x), shares).regression


def smooth(years: Years, y: Array, x: Array, shares: Array) -> tuple[Array, Array]:
    """The level's mean and variance given all the data, by share and by year, gaps included."""
    means, variances, fit = _filter(years, _columns(y, x), shares)
    for t in range(len(means) - 2, -1, -1):
        ahead = variances[t] + shares
        gain = np.divide(variances[t], ahead, out=np.zeros(len(shares)), where=ahead > 0)
        means[t] += gain[:, None] * (means[t + 1] - means[t])
        variances[t] += gain**2 * (variances[t + 1] - ahead)
    # The level is the intercept, plus the walk of y less that of each fitted column.
    weights = -means[..., 1:]
    weights[..., 0] += 1
    level = means[..., 0] + np.einsum("tsi,si->ts", weights, fit.coefficients)
    doubt = np.einsum("tsi,sij,tsj->ts", weights, fit.covariance, weights)
    return level.T, (variances * fit.variance + doubt).T


def autoregression(years: Years, y: Array, x: Array, correlations: Array) -> Regression:
    """The rival account: a constant level with AR(1) noise, for each of ``correlations``."""
    columns = _columns(y, x)
    carried = np.zeros((len(years), len(correlations)))
    carried[1:] = correlations ** np.diff(years)[:, None]
    errors = columns[:, None] - carried[..., None] * np.roll(columns, 1, axis=0)[:, None]
    return _regress(errors, 1 - carried**2)


def _columns(y: Array, x: Array) -> Array:
    return np.column_stack([y, np.ones(len(y)), x])


def _filter(years: Years, columns: Array, shares: Array) -> _Filtered:
    observed = dict(zip((years - years[0]).tolist(), columns, strict=True))
    # Any starting variance gives the same fit, as the intercept is free; this one is never 0/0.
    mean, variance = np.zeros((len(shares), columns.shape[1])), np.zeros(len(shares))
    means, variances, errors, spreads = [], [], [], []
    for t in range(years[-1] - years[0] + 1):
        variance = variance + shares
        if t in observed:
            error, spread = observed[t] - mean, variance + 1 - shares
            gain = variance / spread
            mean, variance = mean + gain[:, None] * error, variance * (1 - gain)
            errors.append(error)
            spreads.append(spread)
        means.append(mean)
        variances.append(variance)
    regression = _regress(np.array(errors), np.array(spreads))
    return _Filtered(np.array(means), np.array(variances), regression)


def _regress(errors: Array, spreads: Array) -> Regression:
    """Weighted least squares of the first column's prediction errors on the others'."""
    n, _, width = errors.shape
    products = np.einsum("tsi,tsj->sij", errors / spreads[..., None], errors)
    information, free = products[:, 1:, 1:], n - (width - 1)
    inverse = np.linalg.inv(information)
    coefficients = np.einsum("sij,sj->si", inverse, products[:, 1:, 0])
    squares = products[:, 0, 0] - np.einsum("si,si->s", coefficients, products[:, 1:, 0])
    variance = np.maximum(squares / free, 1e-12)
    determinants = np.log(spreads).sum(axis=0) + np.linalg.slogdet(information)[1]
    log_likelihood = -(n * np.log(2 * np.pi) + free * (np.log(variance) + 1) + determinants) / 2
    return Regression(log_likelihood, variance, coefficients, inverse * variance[:, None, None])


#: The walk's shares of the variance that are tried, closer together near 0 and 1.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2
#: Half the likelihood-ratio statistic at 5%, for a variance that cannot be negative.
_EVIDENCE = 2.706 / 2
#: Lag-1 correlations that count as passing runs of good and bad years, not as change.
_RUNS = np.linspace(0, 0.6, 13)
_Z_80 = 1.2816

FINDINGS = {
    "changed": "The data prefer a drifting productivity to a constant one.",
    "runs": "The data prefer drift to a constant, but passing runs of good and bad years explain "
    "them as well.",
    "flat": "The likelihood is flat: the data cannot tell a constant productivity from one that "
    "has halved or doubled.",
    "steady": "The data do not prefer drift to a constant productivity, and rule out a large one.",
}


@dataclass(frozen=True, eq=False)
class DriftFit:
    """A random-walk Ricker. The arrays hold every year from the first brood to the last."""

    #: One of ``FINDINGS``.
    finding: str
    #: Twice the gain in log likelihood over a constant productivity. Above 2.71 is significant.
    likelihood_ratio: float
    log_likelihood: float
    #: The loss in log recruits per spawner for each spawner added.
    b: float
    #: SDs of the yearly step in log productivity, and of the noise around it.
    drift_sd: float
    noise_sd: float
    #: The productivity of the same model without drift.
    constant: float
    years: Years = field(repr=False)
    productivity: Array = field(repr=False)
    #: The ends of the 80% interval.
    p10: Array = field(repr=False)
    p90: Array = field(repr=False)
    #: Each brood's own recruits per spawner, with crowding taken out. NaN in a gap.
    observed: Array = field(repr=False)


def fit_drift(broods: CurveFit) -> DriftFit:
    """Fit ``ln(R/S)[t] = α[t] − b S[t] + v[t]``, where α is a random walk, to a fit's broods.

    Productivity is exp(α), smoothed at the most likely size of step. Its interval also allows
    for the other sizes, weighted by their likelihood, so it is not narrow merely because the
    best size is 0. If crowding seems to help, ``b`` is held at 0.
    """
    years, y = broods.years, np.log(broods.recruits / broods.spawners)
    scale = broods.spawners.mean()
    x = -broods.spawners[:, None] / scale
    fits = random_walk(years, y, x, _SHARES)
    if fits.coefficients[fits.log_likelihood.argmax(), 1] < 0:
        x = x[:, :0]
        fits = random_walk(years, y, x, _SHARES)
    best = fits.log_likelihood.argmax()
    loss = fits.log_likelihood[best] - fits.log_likelihood
    steps = np.sqrt(fits.variance * _SHARES)
    if loss[0] > _EVIDENCE:
        runs = autoregression(years, y, x, _RUNS).log_likelihood.max()
        finding = "changed" if fits.log_likelihood[best] > runs else "runs"
    else:
        wander = steps[loss <= _EVIDENCE].max() * np.sqrt(np.ptp(years))
        finding = "flat" if wander > np.log(2) else "steady"

    levels, variances = smooth(years, y, x, _SHARES)
    free = len(y) - 1 - x.shape[1]
    squares = variances * free / (free - 2) + (levels - levels[best]) ** 2
    margin = _Z_80 * np.sqrt(np.average(squares, axis=0, weights=np.exp(-loss)))
    b = float(fits.coefficients[best, 1:].sum() / scale)
    observed = np.full(levels.shape[1], np.nan)
    observed[years - years[0]] = np.exp(y + b * broods.spawners)
    return DriftFit(
        finding=finding,
        likelihood_ratio=float(2 * loss[0]),
        log_likelihood=float(fits.log_likelihood[best] - x.shape[1] * np.log(scale)),
        b=b,
        drift_sd=float(steps[best]),
        noise_sd=float(np.sqrt(fits.variance[best] * (1 - _SHARES[best]))),
        constant=float(np.exp(fits.coefficients[0, 0])),
        years=np.arange(years[0], years[-1] + 1),
        productivity=np.exp(levels[best]),
        p10=np.exp(levels[best] - margin),
        p90=np.exp(levels[best] + margin),
        observed=observed,
    )


def recent_factor(fit: CurveFit, broods: int = 3) -> float:
    """What multiplies a fitted curve to bring it to the level of its last ``broods`` broods.

    The level is a random walk through the curve's residuals. It is averaged over the sizes of
    step, weighted by their likelihood, so the factor is near 1 for a steady series.
    """
    none = np.empty((len(fit.years), 0))
    likelihood = random_walk(fit.years, fit.residuals, none, _SHARES).log_likelihood
    levels = smooth(fit.years, fit.residuals, none, _SHARES)[0]
    recent = levels[:, fit.years[-broods:] - fit.years[0]].mean(axis=1)
    return float(np.exp(np.average(recent, weights=np.exp(likelihood - likelihood.max()))))


class Shortfall(NamedTuple):
    """The latest broods, and their recruits as a share of the curve's."""

    years: list[int]
    share: float


def shortfall(fit: CurveFit, factor: float = 1) -> Shortfall | None:
    """The latest broods, if they lie well below the curve as multiplied by ``factor``.

    That is when the last 2, 3, 5, 8 or 13 fall short by a third or more, and lie 2.5 standard
    errors below the earlier ones.
    """
    n, found = len(fit.years), []
    for count in (count for count in (2, 3, 5, 8, 13) if count <= n - 4):
        earlier, recent = fit.residuals[:-count], fit.residuals[-count:]
        variance = (earlier.var() * len(earlier) + recent.var() * count) / (n - 2)
        se = np.sqrt(max(variance, 1e-12) * (1 / count + 1 / len(earlier)))
        z, share = (earlier.mean() - recent.mean()) / se, float(np.exp(recent.mean()) / factor)
        if share <= 2 / 3 and z > 2.5:
            found.append((z, Shortfall(fit.years[-count:].tolist(), share)))
    return max(found)[1] if found else None


def _fitter(source: Any) -> Fitter:
    if isinstance(source, pd.DataFrame):
        return Fitter(source)
    return source if isinstance(source, Fitter) else Fitter.of(source)


def drift_table(source: Any) -> pd.DataFrame:
    """Productivity by brood year from the random-walk Ricker, with its 80% interval.

    ``source`` is a loaded study, a brood table or a ``Fitter``. ``observed`` is a brood's own
    productivity. The later columns describe the whole series: its productivity if ``constant``,
    the SD of a year's step, and the ``finding``: changed, runs, flat or steady.
    """
    parts = []
    for name, broods in _fitter(source).fits("ricker").items():
        fit = fit_drift(broods)
        columns = {
            "population": name,
            "brood_year": fit.years,
            "productivity": fit.productivity,
            "productivity_p10": fit.p10,
            "productivity_p90": fit.p90,
            "observed": fit.observed,
            "constant": fit.constant,
            "drift_sd": fit.drift_sd,
            "likelihood_ratio": fit.likelihood_ratio,
            "finding": fit.finding,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
