"""Refit a curve to recruits rebuilt from its own resampled residuals."""

from typing import NamedTuple

import numpy as np

from pvakit.fitting.curves import Array
from pvakit.fitting.least_squares import CurveFit, lag_one
from pvakit.fitting.optimum import Optimum, solve
from pvakit.model.recruitment import median_recruits

_BURN_IN = 30
_LARGEST_AUTOCORRELATION = 0.95


class Refits(NamedTuple):
    """One value for each set of recruits."""

    best: Optimum
    sd: Array
    autocorrelation: Array


def refit(fit: CurveFit, log_recruits: Array, finite: bool = False) -> Refits:
    """Fit the same curve and spawners to each row of ``log_recruits``.

    A simulation cannot use an infinite parameter. With ``finite``, a smooth curve must bend
    between 1/100 of the fewest spawners observed and 10 times the most.
    """
    bends = (fit.spawners.min() / 100, fit.spawners.max() * 10) if finite else None
    best = solve(fit.curve, fit.spawners, log_recruits, bends)
    curves = median_recruits(
        fit.curve, fit.spawners, best.productivity[:, None], best.capacity[:, None]
    )
    residuals = log_recruits - np.log(curves)
    return Refits(best, residuals.std(axis=1, ddof=1), lag_one(residuals, fit.years))


def bootstrap(
    fit: CurveFit, replicates: int, generator: np.random.Generator, finite: bool = False
) -> Refits:
    """Resample the innovations u of the residuals e, which keeps their autocorrelation r.

        u[y] = e[y] - r e[y-1]          e*[y] = r e*[y-1] + u*[y]

    e* is scaled to the variance SSE / (n - 2). An estimate of r from a short series is too low,
    and a refit would lower it again, so the replicates of r are shifted to have r as their median.
    """
    n, paired = len(fit.years), np.diff(fit.years) == 1
    r = float(np.clip(fit.autocorrelation, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION))
    pool = (fit.residuals[1:] - r * fit.residuals[:-1])[paired]
    if len(pool) < n / 2:
        pool = fit.residuals
    pool = (pool - pool.mean()) / (pool.std() or 1)
    positions = fit.years - fit.years[0] + _BURN_IN
    noise = generator.choice(pool, (positions[-1] + 1, replicates))
    noise[1:] *= np.sqrt(1 - r**2)
    for year in range(1, len(noise)):
        noise[year] += r * noise[year - 1]
    residuals = noise[positions].T * fit.sd * np.sqrt((n - 1) / (n - 2))
    refits = refit(fit, np.log(fit.predict(fit.spawners)) + residuals, finite)
    shifted = refits.autocorrelation + r - np.median(refits.autocorrelation)
    return refits._replace(
        autocorrelation=np.clip(shifted, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
    )
