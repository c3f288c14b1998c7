"""Reference points of the median curve, from productivity a and capacity C, on plain arrays.

All are 0 where a ≤ 1, since such a population does not replace itself.
"""

import numpy as np
from numpy.typing import ArrayLike

from pvakit.model.population import Population
from pvakit.model.recruitment import Array, Numbers, capacity_of


def curve_of(population: Population) -> tuple[Numbers, Numbers]:
    """The productivity and capacity of the population's median curve."""
    a, draws = population.productivity, population.draws
    if draws and draws.capacity is not None:
        return a, np.median(draws.capacity)
    return a, capacity_of(population.curve, a, population.neq)


def _lambert(x: Array) -> Array:
    """W(x), which solves W·exp(W) = x, by Newton's method. Exact for x from −0.25 to e."""
    w = np.log1p(x)
    for _ in range(7):
        w = w - (w - x * np.exp(-w)) / (1 + w)
    return w


def equilibrium(curve: str, productivity: ArrayLike, capacity: ArrayLike) -> Array:
    """Spawners that just replace themselves: C, C(1 − 1/a) or eC·ln(a)/a."""
    a = np.maximum(productivity, 1.0)
    size = np.where(a > 1, capacity, 0.0)
    if curve == "hockey_stick":
        return size
    return size * (1 - 1 / a if curve == "beverton_holt" else np.e * np.log(a) / a)


def maximum_yield(curve: str, productivity: ArrayLike, capacity: ArrayLike) -> tuple[Array, Array]:
    """Spawners S and exploitation rate U where recruits less spawners are greatest.

    hockey_stick    U = 1 − 1/a        S = C/a
    beverton_holt   U = 1 − 1/√a       S = CU/√a
    ricker          U = 1 − W(e/a)     S = eCU/a        W is Lambert's function
    """
    a = np.maximum(productivity, 1.0)
    size = np.where(a > 1, capacity, 0.0)
    if curve == "hockey_stick":
        return size / a, 1 - 1 / a
    if curve == "beverton_holt":
        rate = 1 - 1 / np.sqrt(a)
        return size * rate / np.sqrt(a), rate
    rate = np.where(a == 1, 0.0, 1 - _lambert(np.e / a))
    return np.e * size * rate / a, rate


def sgen(curve: str, productivity: ArrayLike, capacity: ArrayLike) -> Array:
    """Spawners whose median recruits equal the spawners S of maximum yield, at its rate U.

    hockey_stick    S/a
    beverton_holt   S / (a − U√a)
    ricker          −W(−U/a) · S/U
    """
    a = np.maximum(productivity, 1.0)
    spawners, rate = maximum_yield(curve, a, capacity)
    if curve == "hockey_stick":
        return spawners / a
    if curve == "beverton_holt":
        return spawners / (a * (1 - rate / np.sqrt(a)))
    return abs(_lambert(-rate / a)) * spawners / np.where(rate > 0, rate, 1.0)
