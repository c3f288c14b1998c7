"""Find, for every iteration of the risk model, the least abundance at which it persists.

Iterations keep their random draws while abundance changes, so each has one critical abundance,
and the abundance with risk p is the 1 − p quantile of those. One search therefore serves every
risk, and neighboring productivities differ by no fresh noise.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from pvakit.model import Case, Draws, Stock, block_sizes, map_tasks

#: Halvings of each iteration's bracket. What error is left averages out in the quantiles.
HALVINGS = 6
#: A multiple of the QET that stands for "never persists".
UNREACHABLE = 1e15
Block = tuple[int, int]  # its number and its iterations


def in_blocks(search: Callable[[Block], np.ndarray], iterations: int) -> np.ndarray:
    """Search each block of iterations, wherever the user asked, and join them as columns."""
    return np.concatenate(list(map_tasks(search, enumerate(block_sizes(iterations)))), axis=1)


def critical_abundance(
    case: Case, productivity: np.ndarray, rate: float, extinction: str, block: Block
) -> np.ndarray:
    """The critical abundance for a column of productivities, which replace the case's own."""
    draws = Draws(case.population, case.settings, *block)
    qet, failure = case.settings.qet, case.settings.failure_threshold

    def low_points(neq: np.ndarray | float) -> tuple[np.ndarray, Stock]:
        stock = Stock(draws, len(productivity), productivity=productivity, neq=neq)
        return lowest_generation(stock, rate, extinction), stock

    # Until a brood fails, spawners are proportional to neq. So one huge population shows the neq
    # at which the QET is reached without failures, and the neq above which there are none.
    huge = qet * UNREACHABLE
    generation, stock = low_points(huge)
    low = qet * huge / np.maximum(generation, qet)
    high = np.maximum(low, failure * huge / np.maximum(reduce(np.minimum, stock.spawners), qet))
    del stock
    return bisect(lambda neq: low_points(neq)[0] >= qet, low, high, HALVINGS).astype(np.float32)


def lowest_generation(stock: Stock, harvest_rate: float, extinction: str = "mean") -> np.ndarray:
    """Run the stock to its last year. Return the lowest value that is compared with the QET.

    That is a generation's mean spawners or, for ``every_year``, the spawners of its best year.
    """
    generation = stock.settings.generation
    combine, years = (np.add, generation) if extinction == "mean" else (np.maximum, 1)
    lowest = np.full(stock.run.shape, np.inf)
    for _ in range(stock.settings.years):
        stock.advance(harvest_rate)
        np.minimum(lowest, reduce(combine, stock.spawners[-generation:]), out=lowest)
    return lowest / years


def bisect(
    persists: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, halvings: int
) -> np.ndarray:
    """Where ``persists`` turns true between ``low`` and ``high``, halving on a log scale."""
    for _ in range(halvings if np.any(high > low) else 0):
        middle = np.sqrt(low * high)
        enough = persists(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.sqrt(low * high)


def abundance_at(critical: np.ndarray, risks: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The abundance with each risk p, and its Monte Carlo standard error. Risks come first.

    The error is half the distance between the quantiles 1 − p ± √(p(1 − p) / iterations).
    """
    p = np.asarray(risks, dtype=float)
    step = np.sqrt(p * (1 - p) / critical.shape[-1])
    levels = np.clip([1 - p - step, 1 - p, 1 - p + step], 0, 1)
    below, value, above = np.quantile(critical, levels, axis=-1)
    return value, (above - below) / 2
