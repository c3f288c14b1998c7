"""Run reconstruction on plain arrays, after chapter 7 and Appendix C of the SONCC report.

A year's rate is D / (D + E): deaths in adult equivalents, over those and the escapement. The
deaths fall on immature fish too, so they belong to other broods than the year's spawners do.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvakit.errors import InputError, Problem
from pvakit.fitting.curves import Array
from pvakit.model import LifeHistory

#: Fish that die after escaping from the gear, for each fish landed (Appendix C).
DROPOFF = {"tribal": 0.087, "recreational": 0.0204}


def natural_run(
    spawners: ArrayLike, phos: ArrayLike = 0, broodstock: ArrayLike = 0, rate: ArrayLike = 0
) -> np.ndarray:
    """Natural-origin adults before fishing.

        run = (spawners * (1 - phos) + broodstock) / (1 - rate)

    A year without spawners needs no pHOS. Any other missing (NaN) input gives a missing run.
    """
    total = np.asarray(spawners, float)
    wild = np.where(total == 0, 0, total * (1 - np.asarray(phos, float)))
    return (wild + np.asarray(broodstock, float)) / (1 - np.asarray(rate, float))


def brood_recruits(run: ArrayLike, ages: Mapping[int, ArrayLike]) -> np.ndarray:
    """Recruits by brood year, from runs in consecutive years along the last axis.

        recruits[y] = sum over x of ages[x] * run[y + x]

    ``ages[x]`` is the share of a run that is x years old: a number, or an array like ``run``.
    A brood is NaN unless every run that it contributed to is known.
    """
    runs = np.asarray(run, float)
    recruits = np.zeros(runs.shape)
    for age, share in ages.items():
        if np.any(share):
            returned = np.full(runs.shape, np.nan)
            returned[..., :-age] = (runs * np.asarray(share, float))[..., age:]
            recruits += returned
    return recruits


def apportion_catch(
    catch: float, escapement: ArrayLike, *, unmonitored: float = 0.0, dropoff: float = 0.0
) -> np.ndarray:
    """Each population's deaths in a river fishery that takes them all at the same rate.

        impacts[p] = catch * (1 + dropoff) * (1 - unmonitored) * escapement[p] / sum(escapement)

    ``catch`` and ``escapement`` count natural-origin fish, and ``unmonitored`` is the share of
    the basin's fish that belong to none of the populations. For the Klamath, Appendix C has 0.22
    unmonitored, and a drop-off of 0.087 in tribal and 0.0204 in recreational fisheries.
    """
    fish = np.asarray(escapement, float)
    for name, share in (("unmonitored", unmonitored), ("dropoff", dropoff)):
        if not 0 <= share < 1:
            cause = f"{name} must be a proportion below 1, but is {share:g}."
            raise InputError(Problem(cause, "Write 22% as 0.22."))
    if catch < 0 or (fish < 0).any():
        raise InputError(Problem("Catch and escapement cannot be negative.", "Correct them."))
    if catch == 0:
        return np.zeros(fish.shape)
    if fish.sum() == 0:
        return np.full(fish.shape, np.nan)
    return catch * (1 + dropoff) * (1 - unmonitored) * fish / fish.sum()


_ROUNDS = 12


class _Fates(NamedTuple):
    """What becomes of one fish at sea. A row for each year, and a column for each age."""

    killed: Array  # in adult equivalents
    escaped: Array
    at_sea: Array


def _fates(life: LifeHistory, effort: Array) -> _Fates:
    ocean = np.minimum(np.outer(effort, life.preterminal_rate), 1)
    river = np.minimum(np.outer(effort, life.terminal_rate), 1)
    run = (1 - ocean) * life.maturation
    return _Fates(ocean * life.worth + run * river, run * (1 - river), 1 - ocean - run)


def _survivors(life: LifeHistory, effort: Array) -> Array:
    """Fish that meet each year's fishery at each age, per recruit of their brood."""
    at_sea = _fates(life, effort).at_sea
    last_year = np.vstack([at_sea[:1], at_sea[:-1]])
    fish = np.full(at_sea.shape, 1 / life.worth[0])
    for x in range(1, len(life.maturation)):
        younger = np.concatenate([fish[:1, x - 1], fish[:-1, x - 1]])
        fish[:, x] = younger * last_year[:, x - 1] * (1 - life.mortality[x])
    return fish


def _rates(life: LifeHistory, fish: Array, effort: Array) -> Array:
    fates = _fates(life, effort)
    killed, escaped = (fish * fates.killed).sum(axis=1), (fish * fates.escaped).sum(axis=1)
    return killed / np.maximum(killed + escaped, 1e-300)


def _effort(life: LifeHistory, fish: Array, rates: Array) -> Array:
    """The multiple of the base rates that gives each year's rate, by bisection."""
    low, high = np.zeros(len(rates)), np.full(len(rates), life.highest_effort)
    for _ in range(45):
        middle = (low + high) / 2
        under = _rates(life, fish, middle) < rates
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return low


def spawners_per_recruit(life: LifeHistory, rates: Array) -> Array:
    """By year and age, the escapement that one recruit leaves under those years' rates."""
    efforts = {rate: life.steady_effort(rate) for rate in set(rates)}
    effort = np.array([efforts[rate] for rate in rates])
    return _survivors(life, effort) * _fates(life, effort).escaped


def implied_ages(life: LifeHistory, rate: float, youngest: int) -> dict[int, float]:
    """The shares by age among spawners when broods are equal and fished at a steady rate."""
    spawners = life.steady_escapement(life.steady_effort(rate))[youngest - 1 :]
    return {youngest + x: float(fish / spawners.sum()) for x, fish in enumerate(spawners) if fish}


def adult_equivalents(
    life: LifeHistory, escaped: dict[int, Array], rates: Array, youngest: int
) -> tuple[Array, NDArray[np.bool_]]:
    """Recruits by brood year, and whether the base rates can be scaled to each year's rate.

        recruits[b] = Σ escaped[x][b + x] / Σ s[x][b + x]        over the ages x that spawn

    ``escaped[x]`` holds the natural-origin escapement at age x in consecutive years, and s is
    what one recruit leaves at that age under those years' fishing. Fishing depends on the sizes
    of the broods at sea, so the two are found in turn. A brood with only some returns is sized
    from those, for this purpose alone: the caller must not treat it as whole.
    """
    oldest, count = max(len(life.maturation), *escaped), len(rates)
    years, known = np.arange(count), ~np.isnan(rates)
    counted = np.zeros((count, oldest))
    for age, fish in escaped.items():
        counted[:, age - 1] = fish
    seen = (known & ~np.isnan(counted).any(axis=1))[:, None] & (np.arange(oldest) + 1 >= youngest)
    if not seen.any():
        return np.full(count, np.nan), np.ones(count, bool)
    rates = np.interp(years, years[known], rates[known])
    brood = years[:, None] - np.arange(oldest) - 1 + oldest  # from `oldest` years before the first
    ages = slice(len(life.maturation))

    def by_brood(values: Array) -> Array:
        return np.asarray(np.bincount(brood[seen], values[seen], count + oldest), float)

    recruits, effort, expected = np.ones(count + oldest), np.zeros(count), np.zeros(counted.shape)
    for _ in range(_ROUNDS):
        fish = _survivors(life, effort) * np.maximum(recruits, 1e-9)[brood[:, ages]]
        effort = _effort(life, fish, rates)
        expected[:, ages] = _survivors(life, effort) * _fates(life, effort).escaped
        sized = np.flatnonzero(by_brood(expected) > 1e-9)
        if not len(sized):
            return np.full(count, np.nan), np.zeros(count, bool)
        sizes = by_brood(counted)[sized] / by_brood(expected)[sized]
        recruits = np.interp(np.arange(count + oldest), sized, sizes)
    recruits[by_brood(expected) <= 1e-9] = np.nan
    return recruits[oldest:], np.abs(_rates(life, fish, effort) - rates) < 1e-4
