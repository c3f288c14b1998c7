"""A regression whose intercept is a random walk, by Kalman's filter and smoother.

    y[t] = level[t] + x[t]·c + v[t]         var(v) = σ²(1 − share)
    level[t] = level[t−1] + w[t]            var(w) = σ² share

The first level and ``c`` have flat priors, so the likelihood is the diffuse, or restricted, one.
They are found by filtering their columns along with ``y`` (de Jong's augmented filter), and σ²
is at its best value. That leaves ``share`` to search, and every function takes many at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvakit.fitting.curves import Array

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
