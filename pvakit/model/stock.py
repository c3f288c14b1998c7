"""The life cycle, one year at a time, for every rule and iteration of a block at once."""

from typing import NamedTuple

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.cohorts import AtSea, Returns
from pvakit.model.draws import Draws
from pvakit.model.fitness import Traits
from pvakit.model.population import latest
from pvakit.model.recruitment import Array, Numbers, capacity_of, depensation, median_recruits


class Year(NamedTuple):
    """One year of a block. Each array has a row per rule and a column per iteration."""

    run: Array
    rate: Array
    harvest: Array
    spawners: Array
    total_spawners: Array
    recruits: Array


class Stock:
    """A population that has been through its lead-in and waits for year 1's fishery.

    There are ``rows`` copies, usually one per rule, which all meet the same draws.
    ``productivity`` and ``neq`` replace the population's own, and may vary by row or iteration.
    """

    def __init__(
        self,
        draws: Draws,
        rows: int = 1,
        *,
        productivity: Numbers | None = None,
        neq: Numbers | None = None,
    ) -> None:
        self.draws = draws
        self.population = p = draws.population
        self.settings = s = draws.settings
        given, shape = draws.parameters, (rows, draws.size)
        self._productivity = given.productivity if productivity is None else productivity
        self._neq = given.neq if neq is None else neq
        own = productivity is None and neq is None
        capacity = given.capacity if own else capacity_of(p.curve, self._productivity, self._neq)
        # numpy takes the minimum of two whole arrays twice as fast as of an array and a number.
        self._capacity = np.full(shape, capacity, float)
        top = self._neq if p.deviations == "brood" else np.maximum(self._neq, capacity)
        self._ceiling = np.full(shape, s.ceiling * top, float)
        threshold = s.depensation_threshold
        self._depensation = p.crt if isinstance(threshold, str) else threshold
        # Depensation is nil long before so many spawners, beyond which exp would be slow.
        self._plenty = np.full(shape, 100.0 * self._depensation)

        self.cohorts: Returns | AtSea = Returns(s.ages, shape)
        if p.life_history:
            self.cohorts = AtSea(p.life_history, s.youngest_spawner, shape)
        #: Natural-origin spawners in every year so far, lead-in first. In a year without its
        #: line of pink salmon, they are those of the year before.
        self.spawners: list[Array] = []
        self._traits: Traits | None = None
        self._under_ceiling = False
        self._lead_in(shape)
        # From now on, a run without hatchery fish is a mean of broods that the ceiling has held.
        held = p.deviations == "brood" and not (p.life_history or s.schedule)
        self._under_ceiling = held and p.hatchery == "none"
        if p.pnob is not None:
            fitted = p.fitted_phos or 0, p.fitted_pnob or 0
            self._traits = Traits(s.fitness, s.ages, p.pnob, p.relative_success, *fitted)

    # One year, in the order of docs/method.md.

    def advance(self, target: Numbers) -> Year:
        """Fish this year's run at the target rates, spawn what is left, and move on a year."""
        now, run, rate = len(self.spawners), self.run, np.asarray(target)
        if self.settings.implementation_cv:
            rate = rate * self.draws.implementation[now]
        if rate.max() > self.settings.max_rate:
            rate = np.minimum(rate, self.settings.max_rate)
        rate, harvest, natural = self.cohorts.fish(rate)
        if growth := self.draws.habitat_growth.get(self.year):
            self._capacity, self._ceiling = self._capacity * growth, self._ceiling * growth
        total, recruits = self._spawn(natural, self._hatchery_fish(natural, rate, now))
        return Year(run, rate, harvest, natural, total, recruits)

    def _spawn(self, natural: Array, hatchery: Numbers) -> tuple[Array, Array]:
        total, curve = self._total(natural, hatchery), self.population.curve
        now = len(self.spawners)
        if self.draws.absent(now):
            total, natural = np.zeros_like(total), self.spawners[-1] if now else natural
        recruits = median_recruits(curve, total, self._productivity, self._capacity)
        recruits *= self.draws.survival[now]
        if self._traits:
            recruits *= self._traits.breed(natural, hatchery)
        np.minimum(recruits, self._ceiling, out=recruits)
        if self._depensation > 1:
            recruits *= depensation(np.minimum(total, self._plenty), self._depensation)
        recruits[total < self.settings.failure_threshold] = 0
        self.spawners.append(natural)
        self.cohorts.add(recruits)
        if self.draws.run_survival is not None:
            self.cohorts.scale_run(self.draws.run_survival[now + 1])
        return total, recruits

    def _hatchery_fish(self, natural: Array, rate: Numbers, now: int | None) -> Numbers:
        """Hatchery-origin spawners in the year ``now``, or with None in a median year."""
        p, s = self.population, self.settings
        if p.hatchery == "none":
            return 0.0
        if p.hatchery == "strays":
            strays = p.strays if now is None else self.draws.hatchery[now]
            return strays * s.hatchery_survival(rate)
        per_natural = 1 / (1 - (p.phos or 0)) if now is None else self.draws.hatchery[now]
        if s.marked_rate_ratio != 1:
            natural = natural * s.hatchery_survival(rate) / np.maximum(1 - rate, 1e-12)
        return natural * (per_natural - 1)

    def _total(self, natural: Array, hatchery: Numbers) -> Array:
        if self._under_ceiling:
            return natural
        if self.settings.ceiling_on == "strays" and self.population.hatchery == "strays":
            return natural + np.minimum(hatchery, self._ceiling)
        return np.minimum(natural + hatchery, self._ceiling)

    # The years before year 1.

    def _lead_in(self, shape: tuple[int, int]) -> None:
        s, past, history = self.settings, self.draws.past, self.population.life_history
        years, rate = s.lead_years, s.initial_rate or 0
        start = self._neq if s.initial_spawners is None else s.initial_spawners
        if s.initial_rate is not None and s.initial_spawners is None:
            start = self._equilibrium(rate, shape)
        for now, spawners in enumerate(latest(past.spawners, years) if past else [start] * years):
            if past and past.rates:
                rate = latest(past.rates, years)[now]
            if past and now >= years - past.uncounted:
                natural = self.cohorts.fish(np.full(shape, rate, float))[2]
                self._spawn(natural, self._hatchery_fish(natural, rate, now))
                continue
            if history and isinstance(self.cohorts, AtSea):
                self.cohorts.take(1 if past and not past.rates else history.steady_effort(rate))
            natural = np.full(shape, spawners, float)
            if past and (total := past.true_spawners or past.total_spawners):
                self._spawn(natural, latest(total, years)[now] - natural)
            else:
                self._spawn(natural, self._hatchery_fish(natural, rate, now))
        if history and history.abundance and isinstance(self.cohorts, AtSea) and not past:
            self.cohorts.restock(history.abundance)

    def _equilibrium(self, rate: float, shape: tuple[int, int]) -> Array:
        """Natural spawners that the median curve keeps up under a rate, with hatchery fish."""
        p, history, escaping = self.population, self.population.life_history, 1 - rate
        if history:
            escapement = history.steady_escapement(history.steady_effort(rate))
            escaping = escapement[self.settings.youngest_spawner - 1 :].sum()
        low, high = np.zeros(shape), np.minimum(self._capacity, self._ceiling)
        for _ in range(40):
            middle = (low + high) / 2
            total = self._total(middle, self._hatchery_fish(middle, rate, None))
            recruits = median_recruits(p.curve, total, self._productivity, self._capacity)
            grows = escaping * np.minimum(recruits, self._ceiling) > middle
            low, high = np.where(grows, middle, low), np.where(grows, high, middle)
        with Checks() as check:
            cause = f"{p.name} does not replace itself at this rate, so it has no equilibrium."
            fix = "Lower the rate, or give initial_spawners."
            check.require(p.draws or low.any(), "initial_rate", cause, fix)
        return low

    @property
    def year(self) -> int:
        """The year about to be fished, from 1."""
        return len(self.spawners) - self.settings.lead_years + 1

    @property
    def run(self) -> Array:
        """This year's natural-origin run before fishing."""
        return self.cohorts.run

    @property
    def details(self) -> dict[str, Array]:
        """More of the last year, by the name of the metric that is its mean."""
        return self.cohorts.details | (self._traits.details if self._traits else {})
