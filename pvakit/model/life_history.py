"""Survival, maturation and fishing by age, for species that are caught before they mature."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.recruitment import Array
from pvakit.model.settings import MAX_AGE, MAX_FISH


@dataclass(frozen=True)
class LifeHistory:
    """A value for each age, from 1 to the oldest.

    The two rates give the pattern of fishing. Each year they are multiplied by one effort k,
    and held to 1. ``abundance`` is the fish at sea in year 1, before its natural mortality.
    """

    mortality: Sequence[float]
    maturation: Sequence[float]
    preterminal_rate: Sequence[float]
    terminal_rate: Sequence[float]
    abundance: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = [part.name for part in fields(self)][: 4 if self.abundance is None else 5]
        with Checks() as check:
            for key in given:
                self._check_column(check, key)
        for key in given:
            object.__setattr__(self, key, tuple(map(float, getattr(self, key))))
        with Checks() as check:
            for age, share in enumerate(self.mortality, start=1):
                place = f"mortality, age {age}"
                check.require(share < 1, place, "No fish would survive.", "Give a share below 1.")
            check.require(
                self.maturation[-1] == 1,
                f"maturation, age {len(self.maturation)}",
                f"Only {self.maturation[-1]:g} of the oldest age matures.",
                "Make it 1, or add the older ages.",
            )
        with Checks() as check:
            check.require(
                self.steady_escapement(self.highest_effort).sum() < 1 - 1e-9,
                "preterminal_rate and terminal_rate",
                "They are 0 at every age that could be caught, so no rate of fishing is possible.",
                "Give the rates of a period with fishing. Only their pattern matters.",
            )

    def _check_column(self, check: Checks, key: str) -> None:
        values = getattr(self, key)
        listed = np.ndim(values) == 1 and 0 < len(values) == np.size(self.mortality) <= MAX_AGE
        fix = f"Give one value for each age from 1 to the oldest, which is {MAX_AGE} at most."
        if check.require(listed, key, "The ages are missing or differ in number.", fix):
            for age, value in enumerate(values, start=1):
                if key == "abundance":
                    check.number(f"{key}, age {age}", value, 0, MAX_FISH)
                else:
                    check.share(f"{key}, age {age}", value)

    @cached_property
    def worth(self) -> Array:
        """A fish's chance of spawning without fishing: w[x] = m[x] + (1−m[x])(1−M[x+1])·w[x+1]."""
        w = np.array(self.maturation)
        for x in reversed(range(len(w) - 1)):
            w[x] += (1 - w[x]) * (1 - self.mortality[x + 1]) * w[x + 1]
        return w

    @cached_property
    def ages(self) -> dict[int, float]:
        """The share of a brood that returns at each age, without fishing."""
        shares = np.minimum(self.steady_escapement(0), 1).tolist()
        return {age: share for age, share in enumerate(shares, start=1) if share}

    @cached_property
    def bends(self) -> Array:
        """0, then each effort at which another of the rates reaches 1."""
        rates = np.array([*self.preterminal_rate, *self.terminal_rate])
        return np.unique([0, *(1 / rates[rates > 1e-12])])

    @property
    def highest_effort(self) -> float:
        """The effort beyond which no more fish are caught."""
        return float(self.bends[-1])

    def rates_at(self, effort: float) -> tuple[Array, Array]:
        """The pre-terminal and terminal rate of each age."""
        both = np.minimum(effort * np.array([self.preterminal_rate, self.terminal_rate]), 1)
        return both[0], both[1]

    def steady_escapement(self, effort: float) -> Array:
        """The escapement at each age from one recruit, under the same effort every year."""
        preterminal, terminal = self.rates_at(effort)
        mature = np.array(self.maturation)
        carried = ((1 - preterminal) * (1 - mature))[:-1] * (1 - np.array(self.mortality[1:]))
        at_sea = np.cumprod([1 / self.worth[0], *carried])
        return at_sea * (1 - preterminal) * mature * (1 - terminal)

    def steady_effort(self, rate: float) -> float:
        """The effort that, kept up, takes this share of each brood, or as nearly as any does."""
        low, high = 0.0, self.highest_effort
        while rate and high - low > 1e-12 * max(high, 1):
            middle = (low + high) / 2
            too_little = 1 - self.steady_escapement(middle).sum() < rate
            low, high = (middle, high) if too_little else (low, middle)
        return low
