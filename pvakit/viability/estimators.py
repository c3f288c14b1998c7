"""Estimate productivity and abundance from broods, on plain arrays.

Spawners S and recruits R have a row per data set and a column per brood.
"""

import numpy as np

from pvakit.model.recruitment import median_recruits
from pvakit.model.reference import equilibrium

#: A geometric mean cannot take a zero, and leaving out a failed brood would flatter the result.
FEWEST_FISH = 1.0
#: The fitted curve's priors are uniform in the logarithm between these bounds.
PRODUCTIVITY_PRIOR = (0.05, 20)
CAPACITY_PRIOR = (1 / 3, 10)  # times the geometric mean, and the largest, of recruits
_CELLS = 64


def geometric_mean(values: np.ndarray) -> np.ndarray:
    """The geometric mean along the last axis, with less than one fish counted as one."""
    return np.exp(np.log(np.maximum(values, FEWEST_FISH)).mean(axis=-1))


def mean_rs(spawners: np.ndarray, recruits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MeanRS estimates of productivity and abundance.

    productivity = geometric mean of R / S over broods with S below the median of S
    abundance    = geometric mean of R over all broods

    If ties leave no brood below the median, those at the median are used.
    """
    median = np.median(spawners, axis=-1, keepdims=True)
    low = spawners < median
    low |= ~low.any(axis=-1, keepdims=True) & (spawners == median)
    per_spawner = np.log(np.maximum(recruits, FEWEST_FISH) / spawners)
    return np.exp(np.mean(per_spawner, axis=-1, where=low)), geometric_mean(recruits)


def resample(generator: np.random.Generator, *sets: np.ndarray) -> list[np.ndarray]:
    """Bootstrap each row: draw its columns with replacement, the same ones from each array."""
    picks = generator.integers(sets[0].shape[1], size=sets[0].shape)
    return [np.take_along_axis(values, picks, axis=1) for values in sets]


def fitted_curve(
    generator: np.random.Generator,
    draws: int,
    curve: str,
    spawners: np.ndarray,
    recruits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Posterior draws of productivity a and equilibrium abundance, pooled over the data sets.

    ln R = ln curve(S; a, K) + normal noise. With a prior uniform in ln σ, σ integrates out:

        p(a, K | data) ∝ (Σ residual²)^(−n/2)

    which is evaluated on a grid of ln a and ln K. A hockey stick's abundance is its capacity K
    even below replacement, as in the risk model. The other curves then have none: 0.
    """
    logs = np.log(np.maximum(recruits, FEWEST_FISH))
    capacity = np.multiply(CAPACITY_PRIOR, np.exp([logs.mean(), logs.max()]))
    bounds = np.log(np.array([PRODUCTIVITY_PRIOR, capacity]))
    width = (bounds[:, 1] - bounds[:, 0]) / _CELLS
    a, k = np.exp(bounds[:, :1] + width[:, None] * (np.arange(_CELLS) + 0.5))
    cells = []
    for row, share in enumerate(np.array_split(np.arange(draws), len(logs))):
        expected = median_recruits(curve, spawners[row], a[:, None, None], k[:, None])
        squares = np.square(logs[row] - np.log(np.maximum(expected, 1e-300))).sum(axis=-1).ravel()
        weights = ((squares.min() + 1e-12) / (squares + 1e-12)) ** (logs.shape[1] / 2)
        cells.append(generator.choice(squares.size, share.size, p=weights / weights.sum()))
    within = np.array(np.divmod(np.concatenate(cells), _CELLS)) + generator.random((2, draws))
    a, k = np.exp(bounds[:, :1] + width[:, None] * within)
    return a, k if curve == "hockey_stick" else equilibrium(curve, a, k)
