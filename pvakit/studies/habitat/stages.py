"""The stages of the coho life cycle (Amendment 13, Appendix C), and their random draws.

Both tables hold exact distributions. Neither is an approximation of the draw that it replaces.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from pvakit.studies.habitat.capacity import FECUNDITY, MIN_OVERWINTER, Floats
from pvakit.studies.habitat.section import Cycle, HabitatSection

Counts = NDArray[np.int64]

#: Fewer fish than this are looked up. With more, the chance of a period without a male is < 1e-19.
SIZE = 256


def _binomial_table(p: float) -> Floats:
    """``table[n, k]``: the chance of ``k`` successes in ``n`` trials."""
    table = np.zeros((SIZE, SIZE))
    table[0, 0] = 1
    for n in range(1, SIZE):
        table[n] = table[n - 1] * (1 - p)
        table[n, 1:] += table[n - 1, :-1] * p
    return table


def redd_table(success: float) -> Floats:
    """``table[n, k]``: the chance that ``n`` spawners leave ``k`` redds that yield fry.

    Each fish takes one of three periods and one of two sexes at random. The males number
    ``m ~ Binomial(n, ½)`` and are found in ``j`` of the periods. A female has a mate with chance
    ``j / 3``, so that ``k ~ Binomial(n − m, success · j / 3)``.
    """
    males = np.arange(SIZE)
    periods = np.zeros((SIZE, 4))
    periods[0, 0] = 1
    stay = np.arange(4) / 3
    for m in males[1:]:
        periods[m] = periods[m - 1] * stay
        periods[m, 1:] += (periods[m - 1] * (1 - stay))[:-1]
    females = _binomial_table(0.5)
    males_beside = np.maximum(males[:, None] - males, 0)
    return np.sum(
        [(females * periods[males_beside, j]) @ _binomial_table(success * j / 3) for j in range(4)],
        axis=0,
    )


class _Sampler:
    """Draws from ``table[n]`` by Walker's alias method, or ``Binomial(n, p)`` beyond the table."""

    def __init__(self, table: Floats, p: float) -> None:
        self.p = p
        self.keep = np.ones((SIZE, SIZE))
        self.other = np.zeros((SIZE, SIZE), dtype=np.int64)
        for n, row in enumerate((table * SIZE).tolist()):
            small = [k for k, height in enumerate(row) if height < 1]
            large = [k for k, height in enumerate(row) if height >= 1]
            while small and large:
                k, donor = small.pop(), large.pop()
                self.keep[n, k], self.other[n, k] = row[k], donor
                row[donor] -= 1 - row[k]
                (small if row[donor] < 1 else large).append(donor)

    def __call__(self, rng: np.random.Generator, n: Counts) -> Counts:
        spot = rng.random(n.shape) * SIZE
        k = spot.astype(np.int64)
        cell = np.minimum(n, SIZE - 1) * SIZE + k
        drawn = np.where(spot - k < self.keep.take(cell), k, self.other.take(cell))
        many = n >= SIZE
        drawn[many] = rng.binomial(n[many], self.p)
        return drawn


@lru_cache(maxsize=4)
def redd_sampler(success: float) -> _Sampler:
    """A function ``(rng, spawners) -> successful redds``."""
    return _Sampler(redd_table(success), success / 2)


@lru_cache(maxsize=4)
def binomial_sampler(p: float) -> _Sampler:
    """A function ``(rng, n) -> Binomial(n, p)``."""
    return _Sampler(_binomial_table(p), p)


REDD_SUCCESS = 0.85
#: Adults that survived the ocean at less than this rate are small, and lay fewer eggs.
EL_NINO_SURVIVAL, EL_NINO_LOSS = 0.008, 0.24
MAX_PARR_SURVIVAL = 0.44
#: The largest standard normal deviates allowed: the best residuals in the field data.
MAX_PARR_DEVIATE, MAX_OVERWINTER_DEVIATE = 0.946, 2.260


def lay_eggs(rng: Generator, spawners: Counts, marine_survival: ArrayLike) -> Floats:
    """``2500 · successful redds``, less 24% if the spawners' ``marine_survival`` was under 0.8%.

    Fish spawn in three periods, and a female needs a male in her own: see ``redd_table``.
    """
    el_nino = np.asarray(marine_survival) < EL_NINO_SURVIVAL
    return redd_sampler(REDD_SUCCESS)(rng, spawners) * (FECUNDITY * (1 - EL_NINO_LOSS * el_nino))


def fitness_loss(basin_spawners: ArrayLike) -> Floats:
    """One generation's genetic load ``f``, at effective size ``Ne = 0.2 · 3 · basin_spawners``.

    ``f`` is 0.015 up to ``Ne`` = 5, 0.001 at 100 and 0 from 1,000, and linear between them.
    """
    return np.interp(0.6 * np.asarray(basin_spawners), [5, 100, 1000], [0.015, 0.001, 0])


def rear_parr(
    eggs: Floats, eggs_needed: Floats, deviation: Floats | float, fitness: Floats | float
) -> Floats:
    """``eggs · min(0.079 (eggs / eggs_needed)^−0.699 · exp(deviation), 0.44) · fitness``."""
    room = eggs_needed / np.maximum(eggs, 1)
    survival = 0.079 * np.exp(0.699 * np.log(np.maximum(room, 1e-30)) + deviation)
    return eggs * np.minimum(survival, MAX_PARR_SURVIVAL) * fitness


def survive_winter(
    parr: Floats, survival: Floats, deviation: Floats | float, capacity: Floats
) -> Counts:
    """Smolts: ``min(parr · (survival + deviation), capacity)``. A negative rate becomes 2.5%."""
    rate = survival + deviation
    rate = np.where(rate < 0, MIN_OVERWINTER, np.minimum(rate, 1))
    return np.rint(np.minimum(parr * rate, capacity)).astype(np.int64)


def survive_ocean(rng: Generator, smolts: Counts, marine_survival: ArrayLike) -> Counts:
    """Adults: ``Binomial(smolts, marine_survival)``."""
    return rng.binomial(smolts, np.asarray(marine_survival))


def escape_harvest(rng: Generator, adults: Counts, rate: ArrayLike) -> Counts:
    """Returning adults: ``Binomial(adults, 1 − rate)``."""
    return adults - rng.binomial(adults, np.asarray(rate))


def stray(rng: Generator, returns: Counts, rate: float, basins: Sequence[slice]) -> Counts:
    """Spawners, once ``Binomial(returns, rate)`` have left each reach for any in its basin."""
    leaving = binomial_sampler(rate)(rng, returns)
    spawners = returns - leaving
    for basin in basins:
        iterations, reaches = leaving[:, basin].shape
        # Each stray's place in the flattened (iteration, reach) array.
        place = np.repeat(np.arange(iterations) * reaches, leaving[:, basin].sum(axis=1))
        place += rng.integers(reaches, size=len(place))
        arrivals = np.bincount(place, minlength=iterations * reaches)
        spawners[:, basin] += arrivals.reshape(iterations, reaches)
    return spawners


class Conditions(NamedTuple):
    """One generation. The first two are by (iteration, basin), the rest by iteration."""

    parr_deviation: Floats
    overwinter_deviation: Floats
    marine_survival: Floats
    predicted_survival: Floats
    #: The forecast as a multiple of the true run.
    forecast_error: Floats
    implementation_deviate: Floats


def lognormal(mean: ArrayLike, cv: float, deviate: Floats) -> Floats:
    """``mean · exp(σ · deviate − σ² / 2)``, where ``σ² = ln(1 + cv²)``."""
    variance = np.log1p(cv**2)
    return mean * np.exp(np.sqrt(variance) * deviate - variance / 2)


def cycle_survival(cycle: Cycle, years_on: ArrayLike) -> Floats:
    """Mean marine survival: ``low + (high − low) (1 − cos 2π(years_on / period + phase)) / 2``."""
    height = (1 - np.cos(2 * np.pi * (np.asarray(years_on) / cycle.period + cycle.phase))) / 2
    return cycle.low + (cycle.high - cycle.low) * (
        height > 0.5 if cycle.shape == "square" else height
    )


def draw_conditions(
    rng: Generator, settings: HabitatSection, mean: float, cv: float, iterations: int, basins: int
) -> Conditions:
    """Draw a generation whose marine survival has this ``mean`` and ``cv``."""
    shared = settings.basin_correlation
    parr, winter = np.sqrt(shared) * rng.standard_normal((2, iterations, 1)) + np.sqrt(
        1 - shared
    ) * rng.standard_normal((2, iterations, basins))
    ocean, prediction, implementation = rng.standard_normal((3, iterations))
    if settings.marine_distribution == "normal":
        survival = np.clip(mean * (1 + cv * ocean), settings.marine_floor, 1)
    else:
        survival = np.minimum(lognormal(mean, cv, ocean), 1)
    variance = settings.abundance_prediction_cv**2
    return Conditions(
        settings.parr_sd * np.minimum(parr, MAX_PARR_DEVIATE),
        settings.overwinter_sd * np.minimum(winter, MAX_OVERWINTER_DEVIATE),
        survival,
        survival * np.exp(settings.survival_prediction_sd * prediction),
        rng.gamma(1 / variance, variance, iterations) if variance else np.ones(iterations),
        implementation,
    )
