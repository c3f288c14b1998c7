"""Change over time: regimes, scheduled changes and the effect of covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pvakit.model.checks import Checks, is_number
from pvakit.model.recruitment import Array

#: A greater year is one of the calendar, and not of the simulation.
MAX_YEARS = 1_000
_MULTIPLIER = "It is a multiplier: 1 is no change and 0.8 is 20% lower."


@dataclass(frozen=True)
class Regimes:
    """A Markov chain of states. Each multiplies the whole curve, and lasts ``years`` on average.

    A state that ends gives way to any of the others with equal chance. So its long-run share of
    the time is in proportion to its ``years``.
    """

    productivity: Sequence[float]
    years: Sequence[float]

    def __post_init__(self) -> None:
        with Checks() as check:
            both = (self.productivity, self.years)
            listed = all(isinstance(values, list | tuple | np.ndarray) for values in both)
            if check.require(
                listed and 1 < len(self.productivity) == len(self.years),
                "years",
                "There must be two or more states, each with a productivity and a length.",
                "Write regimes: {productivity: [1, 0.4], years: [15, 5]}.",
            ):
                for scalar, years in zip(*both, strict=True):
                    check.number("productivity", scalar, 0, 10, hint=_MULTIPLIER)
                    check.number("years", years, 1, hint="A regime lasts at least a year.")
        object.__setattr__(self, "productivity", tuple(map(float, self.productivity)))
        object.__setattr__(self, "years", tuple(map(float, self.years)))

    def scalars(self, uniform: Array) -> Array:
        """The multiplier of each year and iteration, from as many uniform numbers."""
        years, others = np.array(self.years), len(self.years) - 1
        states = [np.searchsorted(years.cumsum()[:-1] / years.sum(), uniform[0])]
        for chance in uniform[1:]:
            ending = chance * years[states[-1]]  # below 1 once in so many years, and then uniform
            moved = (states[-1] + 1 + (np.minimum(ending, 1) * others).astype(int)) % len(years)
            states.append(np.where(ending < 1, moved, states[-1]))
        return np.array(self.productivity)[np.array(states)]


@dataclass(frozen=True)
class Change:
    """A lasting change, from the brood of ``year``, reached in even steps ``over`` some years.

    ``productivity`` multiplies the recruits of any number of spawners. ``capacity`` multiplies
    the habitat, and so ``neq`` and the ceiling, but not the recruits of the first few spawners.
    """

    year: int
    productivity: float = 1
    capacity: float = 1
    over: int = 1
    populations: Sequence[str] | None = None

    def __post_init__(self) -> None:
        with Checks() as check:
            check.number("year", self.year, 1, 9999, whole=True)
            check.number("over", self.over, 1, MAX_YEARS, whole=True)
            check.number("productivity", self.productivity, 0, 10, hint=_MULTIPLIER)
            check.number("capacity", self.capacity, 0, 100, exclusive=True, hint=_MULTIPLIER)
            if (names := self.populations) is not None:
                listed = isinstance(names, list | tuple) and all(isinstance(x, str) for x in names)
                cause, fix = "This is not a list of names.", "Write [Rogue], or leave it out."
                if check.require(listed and names, "populations", cause, fix):
                    object.__setattr__(self, "populations", tuple(names))

    def progress(self, years: int, first_year: int | None) -> Array:
        """How much of the change has come about in each simulated year, from 0 to 1."""
        start = self.year
        if start > MAX_YEARS:
            with Checks() as check:
                cause = f"{start} is a calendar year, and a start at equilibrium has none."
                fix = "Count the years from 1, or set start to observed."
                if first_year is not None:
                    cause = f"The change of {start} precedes the simulation, from {first_year}."
                    fix = "The counts may hold it already. Give what is still to come."
                check.require(first_year and start >= first_year, "schedule", cause, fix)
            start -= (first_year or 1) - 1
        return np.clip((np.arange(1, years + 1) - start + 1) / self.over, 0, 1)


@dataclass(frozen=True)
class Forcing:
    """What covariates add to log recruits, by brood year. The two parts are summed.

    ``past`` is resampled in blocks of ``block`` years. ``known`` follows a given path, in straight
    lines and level beyond its ends. ``first_year`` places it after a start at equilibrium.
    """

    past: Mapping[int, float] = field(default_factory=dict)
    block: int = 5
    known: Mapping[int, float] = field(default_factory=dict)
    first_year: int | None = None

    def __post_init__(self) -> None:
        with Checks() as check:
            check.number("forcing.block", self.block, 1, MAX_YEARS, whole=True)
            for key in ("past", "known"):
                series = getattr(self, key)
                sound = isinstance(series, Mapping) and all(
                    map(is_number, [*series, *series.values()])
                )
                cause, fix = "Some effects are not numbers.", "Give one for each brood year."
                if check.require(sound, f"forcing.{key}", cause, fix):
                    object.__setattr__(
                        self, key, {int(y): float(series[y]) for y in sorted(series)}
                    )
            if self.known:
                check.number("forcing.first_year", self.first_year or 1, 1, 9999, whole=True)

    def effects(self, elapsed: Array, uniform: Array, first_year: int | None) -> Array:
        """The effect on each brood (rows), spawned so many years after year 1.

        ``uniform`` picks the past year at which each block starts. Blocks run on from the last
        year to the first, so that every year is as likely. Counted broods keep their own effect.
        """
        effects = np.zeros(uniform.shape)
        if self.past:
            past = np.array(list(self.past.values()))
            picked = (uniform * past.size).astype(int) + (elapsed % self.block)[:, None]
            effects += past[picked % past.size]
            for row, year in enumerate(elapsed + first_year if first_year else ()):
                effects[row] = self.past.get(year, effects[row])
        if self.known:
            with Checks() as check:
                cause = "A covariate follows a path in calendar years, but year 1 has no date."
                fix = "Set start to observed."
                check.require(first_year or self.first_year, "forcing.first_year", cause, fix)
            years = elapsed + (first_year or self.first_year or 0)
            effects += np.interp(years, list(self.known), list(self.known.values()))[:, None]
        return effects
