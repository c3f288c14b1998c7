"""Let populations borrow strength from each other's productivity, by sums over a grid.

    log R = log curve(S; a, K) + e          e ~ Normal(0, sd), p(sd) ∝ 1 / sd
    log a ~ Normal(mu, tau)                 mu and tau flat on their grids, and log K flat

With sd integrated out, a population's likelihood is SSE(a, K) ** (-n / 2). Where residuals have a
positive autocorrelation r, n is the effective number of broods, n (1 - r) / (1 + r).
"""

from collections.abc import Mapping

import numpy as np

from pvakit.fitting.curves import Array
from pvakit.fitting.least_squares import MIN_BROODS, CurveFit, lag_one
from pvakit.fitting.section import FittingSection
from pvakit.model.draws import block_generator
from pvakit.model.recruitment import median_recruits

#: With fewer, the data say almost nothing of how much populations differ.
MIN_POPULATIONS = 3
_POINTS = 120
_SPREADS = np.linspace(0.1, 2, 20)
#: Capacity may lie this many times beyond the range of the recruits.
_REACH = 3


def pooled_draws(
    fits: Mapping[str, CurveFit], section: FittingSection
) -> dict[str, dict[str, Array]]:
    """Each population's draws of productivity, capacity, sd and autocorrelation."""
    best = np.array([fit.productivity for fit in fits.values()])
    limit = np.log(section.productivity_limit)
    seen = np.log(best[np.isfinite(best)])
    log_a = np.linspace(min([-limit, *seen]) - 1, max([limit, *seen]) + 1, _POINTS)
    surfaces = {name: _likelihood(fit, log_a) for name, fit in fits.items()}
    means = np.linspace(-limit, limit, 60)
    prior = np.exp(-0.5 * ((log_a - means[:, None, None]) / _SPREADS[:, None]) ** 2)
    prior = (prior / prior.sum(axis=-1, keepdims=True)).reshape(-1, _POINTS)  # by (mu, tau), then a
    evidence = {
        name: np.log(prior @ likelihood.sum(axis=1) + 1e-300)
        for name, (likelihood, _) in sorted(surfaces.items())
    }
    total = sum(evidence.values())
    draws = {}
    for name, (likelihood, log_k) in surfaces.items():
        others = total - evidence[name]
        weights = (np.exp(others - others.max()) @ prior)[:, None] * likelihood
        generator = block_generator(section.seed, name, 0, "bootstrap")
        draws[name] = _draw(fits[name], weights, log_a, log_k, section.replicates, generator)
    return draws


def _effective_broods(fit: CurveFit) -> float:
    r = max(fit.autocorrelation, 0)
    return max(len(fit.years) * (1 - r) / (1 + r), MIN_BROODS)


def _residuals(fit: CurveFit, log_a: Array, log_k: Array) -> Array:
    a, k = np.exp(log_a)[..., None], np.exp(log_k)[..., None]
    return np.log(fit.recruits / (median_recruits(fit.curve, fit.spawners, a, k) + 1e-200))


def _likelihood(fit: CurveFit, log_a: Array) -> tuple[Array, Array]:
    """The likelihood, with a row for each productivity, and the log capacities of its columns."""
    low, high = np.log([fit.recruits.min() / _REACH, fit.recruits.max() * _REACH])
    log_k = np.linspace(low, high, _POINTS)
    squares = (_residuals(fit, log_a[:, None], log_k) ** 2).sum(axis=-1) + 1e-12
    return (squares / squares.min()) ** (-_effective_broods(fit) / 2), log_k


def _draw(
    fit: CurveFit, weights: Array, log_a: Array, log_k: Array, n: int, random: np.random.Generator
) -> dict[str, Array]:
    rows, columns = np.divmod(
        random.choice(weights.size, n, p=weights.ravel() / weights.sum()), _POINTS
    )
    a, k = (
        grid[cells] + random.uniform(-0.5, 0.5, n) * (grid[1] - grid[0])
        for grid, cells in ((log_a, rows), (log_k, columns))
    )
    residuals, broods = _residuals(fit, a, k), _effective_broods(fit)
    variance = (residuals**2).mean(axis=1) * broods / random.chisquare(broods, n)
    return {
        "productivity": np.exp(a),
        "capacity": np.exp(k),
        "sd": np.sqrt(variance),
        "autocorrelation": lag_one(residuals, fit.years).clip(-0.95, 0.95),
    }
