"""The harvest rule for Oregon coastal natural coho (Amendment 13, 1999), and those it displaced."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pvakit.model.checks import Checks
from pvakit.model.recruitment import Array
from pvakit.model.rules import Observed

#: Parent status and marine survival are coded as indices into this.
CLASSES = ("low", "medium", "high")
#: Table 12: a row for each parent status, a column for each class of marine survival.
RATES = np.array([[0.15, 0.15, 0.15], [0.15, 0.20, 0.25], [0.15, 0.30, 0.35]])
#: The top of the plan's "10-13%".
CRITICAL_RATE = 0.13
#: Jacks per smolt: extremely low below the first, low below the second, high above the third.
EXTREME_JACKS, LOW_JACKS, HIGH_JACKS = 0.0006, 0.0009, 0.0034
WEAK_BASIN = 0.10
STATUS_QUO_GOAL, STATUS_QUO_RATE = 200_000, 0.20


def reached(value: ArrayLike, level: ArrayLike) -> Array:
    """``value >= level``, unmoved by rounding error in a level such as 0.38 × 10,900."""
    return np.asarray(value) >= np.asarray(level) * (1 - 1e-12)


def survival_class(jacks_per_smolt: ArrayLike) -> Array:
    """0 (low) below 0.09%, 2 (high) above 0.34%, and otherwise 1 (medium)."""
    medium = reached(jacks_per_smolt, LOW_JACKS)
    return medium.astype(int) + ~reached(HIGH_JACKS, jacks_per_smolt)


class Levels(NamedTuple):
    """A stock component's rebuilding criteria, in spawners."""

    full_seeding: Array | float
    level_1: Array | float
    level_2: Array | float


@dataclass(frozen=True)
class Matrix:
    """One version of the rule. The defaults are the adopted one, Table 12."""

    #: Both levels stand at full seeding, as in Alternative 2.
    full_seeding_only: bool = False
    #: Parents below this share of the first level are critical.
    critical_share: float = 0.38
    extreme_trigger: bool = True
    basin_rule: bool = True
    #: Appendix C, unlike the plan, asks Level 1 of the grandparents for medium status too.
    medium_needs_grandparents: bool = False

    def thresholds(self, levels: Levels) -> tuple[Array, Array, Array]:
        """The spawners that end critical status, and that medium and high status need."""
        first, second = (levels.full_seeding,) * 2 if self.full_seeding_only else levels[1:]
        return self.critical_share * np.asarray(first), np.asarray(first), np.asarray(second)

    def status(
        self, parents: ArrayLike, grandparents: ArrayLike, levels: Levels, weak: ArrayLike = False
    ) -> Array:
        """Parent status. A ``weak`` basin, under 10% of full seeding, lowers it by one."""
        _, first, second = self.thresholds(levels)
        backed = reached(grandparents, first)
        medium = reached(parents, first) & (backed | (not self.medium_needs_grandparents))
        status = medium.astype(int) + (reached(parents, second) & backed)
        return np.maximum(status - (np.asarray(weak) & self.basin_rule), 0)

    def rate(
        self,
        parents: ArrayLike,
        grandparents: ArrayLike,
        levels: Levels,
        survival: ArrayLike,
        extreme: ArrayLike = False,
        weak: ArrayLike = False,
    ) -> Array:
        """The most that all fisheries together may take from a component.

        It is 13% if survival is ``extreme``, or if survival is low and the parents are critical.
        """
        survival = np.asarray(survival)
        critical = ~reached(parents, self.thresholds(levels)[0]) & (survival == 0)
        held = critical | (np.asarray(extreme) & self.extreme_trigger)
        status = self.status(parents, grandparents, levels, weak)
        return np.where(held, CRITICAL_RATE, RATES[status, survival])


#: The two alternatives leave "a severe conservation problem" in a basin undefined.
MATRICES = {
    "amendment-13": Matrix(),
    "alternative-1": Matrix(extreme_trigger=False, basin_rule=False),
    "alternative-2": Matrix(
        full_seeding_only=True, critical_share=0.5, extreme_trigger=False, basin_rule=False
    ),
}


def status_quo_rate(forecast: ArrayLike) -> Array:
    """Amendment 11: ``max(0.20, 1 − 200,000 / forecast)``, with the forecast in index fish."""
    surplus = 1 - STATUS_QUO_GOAL / np.maximum(forecast, STATUS_QUO_GOAL)
    return np.maximum(surplus, STATUS_QUO_RATE)


@dataclass(frozen=True)
class Amendment13Rule:
    """The rule for one population, which stands as its own stock component.

    Levels 1 and 2 are 50% and 75% of ``full_seeding_spawners``, by default ``neq``. The marine
    survival index is extremely low, low, medium or high as it falls among ``survival_quantiles``.
    By default these are the shares of 1970-1996 by jacks per smolt, and ``survival_correlation``
    is the root of the r² of 0.80 between log jack and log adult survival in those years. That
    flatters the index, since wild recruitment also varies in fresh water.
    """

    full_seeding_spawners: float | None = None
    version: str = "amendment-13"
    survival_quantiles: tuple[float, float, float] = (3 / 27, 7 / 27, 23 / 27)
    survival_correlation: float = 0.89

    def __post_init__(self) -> None:
        with Checks() as check:
            if self.full_seeding_spawners is not None:
                hint = "It is a number of spawners, not a share."
                check.number("full_seeding_spawners", self.full_seeding_spawners, 2, hint=hint)
            check.choice("version", self.version, MATRICES)
            check.number("survival_correlation", self.survival_correlation, -1, 1)
            key, cuts = "survival_quantiles", self.survival_quantiles
            fix = "Give the tops of the extremely low, low and medium classes, lowest first."
            if check.require(np.shape(cuts) == (3,), key, "There must be three values.", fix):
                sound = [check.number(key, cut, 0, 1, exclusive=True) for cut in cuts]
                rising = not all(sound) or cuts[0] <= cuts[1] <= cuts[2]
                check.require(rising, key, "The values do not ascend.", fix)
        object.__setattr__(self, "survival_quantiles", tuple(cuts))

    def __call__(self, seen: Observed) -> Array:
        full = self.full_seeding_spawners or seen.population.neq
        index = seen.survival_index(self.survival_correlation)
        extreme, low, high = map(NormalDist().inv_cdf, self.survival_quantiles)
        return MATRICES[self.version].rate(
            seen.parents,
            seen.spawners(2 * seen.settings.main_age),
            Levels(full, 0.5 * full, 0.75 * full),
            survival=(index >= low).astype(int) + (index > high),
            extreme=index < extreme,
        )
