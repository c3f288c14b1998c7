"""Run reconstruction on plain arrays, after chapter 7 and Appendix C of the SONCC report."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pvakit.errors import InputError, Problem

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
