"""Has productivity changed? The random-walk Ricker, and recent broods against any curve."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pvakit.fitting.curves import Array
from pvakit.fitting.kalman import Years, autoregression, random_walk, smooth
from pvakit.fitting.least_squares import CurveFit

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
