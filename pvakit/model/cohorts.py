"""The two ways in which recruits become spawners. Arrays have a row per rule.

With harvest D and escapement E, the rate is f when h(k) = (1 − f)(D + E) − E is 0. Between two
bends of the life history, D + E is a straight line in k and E is a parabola, and the coefficients
of both are sums over ages. So k is the root of a quadratic, for all iterations at once.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from pvakit.model.life_history import LifeHistory
from pvakit.model.recruitment import Array


class Effort:
    """Call it with the fish at sea, a row per age, and a rate for each column."""

    def __init__(self, history: LifeHistory) -> None:
        w, m = history.worth, np.array(history.maturation)
        self._stretches = []
        for start, end in pairwise(history.bends):
            (p, t), (p_end, t_end) = history.rates_at(start), history.rates_at(end)
            dp, dt = (p_end - p) / (end - start), (t_end - t) / (end - start)
            adults = [m + (w - m) * p, (w - m) * dp]
            escapement = [m * (1 - p) * (1 - t), -m * (dp * (1 - t) + dt * (1 - p)), m * dp * dt]
            self._stretches.append((end - start, np.array([*adults, *escapement])))

    def __call__(self, fish: Array, rate: Array, stretch: int = 0) -> Array:
        """The effort from the start of ``stretch``: the highest, where the rate is out of reach."""
        width, weights = self._stretches[stretch]
        a0, a1, e0, e1, e2 = weights @ fish
        kept = 1 - rate
        short, slope = np.maximum(e0 - kept * a0, 0), kept * a1 - e1  # h = −short + slope·k − e2·k²
        root = np.sqrt(np.maximum(slope * slope - 4 * e2 * short, 0))
        with np.errstate(over="ignore"):
            effort = np.minimum(2 * short / (slope + root + 1e-300), width)
        beyond = np.flatnonzero(effort == width)
        if beyond.size and stretch + 1 < len(self._stretches):
            effort[beyond] += self(fish[:, beyond], rate[beyond], stretch + 1)
        return effort


class Returns:
    """Broods that return at fixed ages, and are fished only as they return."""

    run: Array

    def __init__(self, ages: Mapping[int, float], shape: tuple[int, int]) -> None:
        self._ages = ages
        self._recruits = deque([np.zeros(shape)] * max(ages), maxlen=max(ages))
        self.details: dict[str, Array] = {}

    def fish(self, rate: Array) -> tuple[Array, Array, Array]:
        """The rate that was reached, the harvest and the natural-origin spawners."""
        harvest = self.run * rate
        return rate, harvest, self.run - harvest

    def add(self, recruits: Array) -> None:
        """Enter this year's brood, and gather next year's run."""
        self._recruits.append(recruits)
        (age, share), *older = self._ages.items()
        self.run = share * self._recruits[-age]
        for age, share in older:
            self.run += share * self._recruits[-age]

    def scale_run(self, survival: Array) -> None:
        """Multiply the coming year's run."""
        self.run *= survival


class AtSea:
    """Cohorts that are fished at sea, year after year, until they mature.

    ``abundance`` has a row per age and a column for each rule and iteration. It is counted after
    the year's natural mortality. ``details`` holds more of the last year that was fished.
    """

    def __init__(self, history: LifeHistory, youngest_spawner: int, shape: tuple[int, int]) -> None:
        self._history, self._shape, self._effort = history, shape, Effort(history)
        self._survival = 1 - np.array(history.mortality)[:, None]
        self._maturation = np.array(history.maturation)[:, None]
        self._rates = np.array([history.preterminal_rate, history.terminal_rate])[:, :, None]
        self._young = youngest_spawner - 1
        self._scale: Array | None = None
        self.abundance = np.zeros((len(history.mortality), shape[0] * shape[1]))
        self.details: dict[str, Array] = {}

    def fish(self, rate: Array) -> tuple[Array, Array, Array]:
        """The rate that was reached, the harvest in adult equivalents, and the spawners."""
        wanted = np.broadcast_to(rate, self._shape)
        preterminal, terminal, escapement = self.take(self._effort(self.abundance, wanted.ravel()))
        at_sea = (self._history.worth @ preterminal).reshape(self._shape)
        in_river = terminal.sum(axis=0).reshape(self._shape)
        spawners = escapement[self._young :].sum(axis=0).reshape(self._shape)
        harvest = at_sea + in_river
        adults = harvest + spawners + escapement[: self._young].sum(axis=0).reshape(self._shape)
        reached = np.divide(harvest, adults, out=wanted.copy(), where=adults > 0)
        self.details = {
            "mean_adult_run": adults,
            "mean_preterminal_harvest": at_sea,
            "mean_terminal_harvest": in_river,
            "rate_unreached": reached < wanted - 1e-6,
        }
        if self._scale is None:
            return reached, harvest, spawners
        for fish in (adults, at_sea, in_river, harvest, spawners):
            fish *= self._scale
        return reached, harvest, spawners

    def take(self, effort: Array | float) -> tuple[Array, Array, Array]:
        """Pre-terminal deaths, terminal deaths and escapement by age. The immature fish stay."""
        p, t = rates = self._rates * np.broadcast_to(effort, self.abundance.shape[1:])
        if np.max(effort) > self._history.bends[1]:
            rates[rates > 1] = 1
        preterminal = np.multiply(self.abundance, p, out=p)
        self.abundance -= preterminal
        mature = self.abundance * self._maturation
        self.abundance -= mature
        terminal = np.multiply(mature, t, out=t)
        return preterminal, terminal, np.subtract(mature, terminal, out=mature)

    def add(self, recruits: Array) -> None:
        """Enter this year's brood, in adult equivalents, and make the others a year older."""
        older = np.empty_like(self.abundance)
        older[0] = recruits.ravel() / self._history.worth[0]
        np.multiply(self.abundance[:-1], self._survival[1:], out=older[1:])
        self._begin(older)

    def scale_run(self, survival: Array) -> None:
        """Multiply the coming year's run, catch and spawners, but not the fish that stay at sea."""
        self._scale = survival
        self.run *= survival

    def restock(self, abundance: Sequence[float]) -> None:
        """Put these numbers at sea in place of the cohorts, before natural mortality."""
        counted = np.array(abundance)[:, None] * self._survival
        self._begin(np.zeros_like(self.abundance) + counted)

    def _begin(self, abundance: Array) -> None:
        self.abundance, self._scale = abundance, None
        self.run = (self._history.worth @ abundance).reshape(self._shape)

    def spawning_share(self, row: int) -> Array:
        """The share of a row's run that would spawn this year without fishing."""
        adults = self.abundance.reshape(-1, *self._shape)[self._young :, row]
        run = self.run[row] / (1 if self._scale is None else self._scale)
        return (self._maturation[self._young :, 0] @ adults) / np.where(run > 0, run, 1)
