"""The life cycle, one year at a time, for every rule and iteration of a block at once."""

from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pvakit.errors import InputError, Problem
from pvakit.model.draws import Draws
from pvakit.model.past import latest
from pvakit.model.recruitment import (
    Array,
    Numbers,
    capacity_of,
    correlate,
    depensation,
    median_recruits,
)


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

    run: Array

    def __init__(
        self,
        draws: Draws,
        rows: int = 1,
        *,
        productivity: Numbers | None = None,
        neq: Numbers | None = None,
    ) -> None:
        self.draws = draws
        self.population = population = draws.population
        self.settings = settings = draws.settings
        given = draws.parameters
        self._productivity = given.productivity if productivity is None else productivity
        self._capacity = given.capacity
        if productivity is not None or neq is not None:
            given = given._replace(neq=given.neq if neq is None else neq)
            self._capacity = capacity_of(population.curve, self._productivity, given.neq)
        # numpy takes the minimum of two whole arrays twice as fast as of an array and a number.
        zeros = np.zeros((rows, draws.size))
        self._ceiling = zeros + settings.ceiling * given.neq
        self._most = float(self._ceiling.max())
        if population.curve == "hockey_stick":
            self._capacity = zeros + self._capacity
        threshold = settings.depensation_threshold
        self._depensation = population.crt if isinstance(threshold, str) else threshold

        #: Natural-origin spawners in every year so far, lead-in first.
        self.spawners: list[Array] = []
        self._recruits: deque[Array] = deque(maxlen=max(settings.ages))
        start = given.neq if settings.initial_spawners is None else settings.initial_spawners
        # One allocation for all years spares the system from handing out fresh memory in each.
        self._history = np.empty((draws.years, rows, draws.size))
        past, lead = draws.past, settings.lead_years
        self._history[:lead] = (
            np.reshape(latest(past.spawners, lead), (-1, 1, 1)) if past else start
        )
        totals = (
            latest(past.total_spawners, lead) if past and past.total_spawners else [None] * lead
        )
        for natural, total in zip(self._history, totals, strict=False):
            self._spawn(natural, 0.0, total)
        self._gather_run()

    @property
    def year(self) -> int:
        """The year about to be fished, from 1."""
        return len(self.spawners) - self.settings.lead_years + 1

    def advance(self, target: Numbers) -> Year:
        """Fish this year's run at the target rates, spawn what is left, and move on a year."""
        rate, run = np.asarray(target), self.run
        if self.settings.implementation_cv:
            rate = rate * self.draws.implementation[len(self.spawners)]
        if rate.max() > self.settings.max_rate:
            rate = np.minimum(rate, self.settings.max_rate)
        harvest = run * rate
        natural = np.subtract(run, harvest, out=self._history[len(self.spawners)])
        total, recruits = self._spawn(natural, rate)
        self._gather_run()
        return Year(run, rate, harvest, natural, total, recruits)

    def _spawn(
        self, natural: Array, rate: Numbers, counted: float | None = None
    ) -> tuple[Array, Array]:
        now, total = len(self.spawners), natural
        if counted is not None:
            total = np.full_like(natural, counted)
        elif self.population.hatchery == "phos":
            total = natural * self.draws.hatchery[now]
        elif self.population.hatchery == "strays":
            total = natural + self.draws.hatchery[now] * (1 - rate)
        if total is not natural or self.year < 1:  # a run alone is already under the ceiling
            total = np.minimum(total, self._ceiling)

        recruits = median_recruits(self.population.curve, total, self._productivity, self._capacity)
        recruits *= self.draws.survival[now]
        np.minimum(recruits, self._ceiling, out=recruits)
        if self._depensation > 1:
            recruits *= depensation(total, self._depensation, self._most)
        recruits[total < self.settings.failure_threshold] = 0

        self.spawners.append(natural)
        self._recruits.append(recruits)
        return total, recruits

    def _gather_run(self) -> None:
        (age, share), *older = self.settings.ages.items()
        self.run = share * self._recruits[-age]
        for age, share in older:
            self.run += share * self._recruits[-age]


class Observed:
    """What a manager knows before a season. Each array has one value per iteration.

    ``mean_run`` scales additive forecast error; at 0 that forecast is perfect.
    """

    def __init__(self, stock: Stock, row: int = 0, mean_run: float = 0) -> None:
        self._stock, self._row, self._mean_run = stock, row, mean_run
        self._now = len(stock.spawners)
        self.population = stock.population
        self.settings = stock.settings
        self.year = stock.year

    @cached_property
    def forecast(self) -> Array:
        """The forecast of this year's natural-origin run before fishing, in fish."""
        run, cv = self._stock.run[self._row], self.settings.forecast_cv
        if not cv:
            return run.copy()
        noise = self._stock.draws.forecast_noise[self._now]
        if self.settings.forecast_error == "additive":
            return np.maximum(run + cv * self._mean_run * noise, 0)
        variance = np.log1p(cv**2)
        return run * np.exp(np.sqrt(variance) * noise - variance / 2)

    def spawners(self, years_ago: int) -> Array:
        """Natural-origin spawners in an earlier year. The earliest known stands for any before."""
        if years_ago < 1:
            cause = f"spawners({years_ago}) is not known before the season."
            raise InputError(Problem(cause, "Ask for 1 or more years ago, or use the forecast."))
        past, row = self._stock.draws.past, self._now - years_ago
        if past and row < 0:
            counted = latest(past.spawners, self.settings.lead_years - row)[0]
            return np.full(self._stock.draws.size, counted)
        return self._stock.spawners[max(row, 0)][self._row].copy()

    @property
    def parents(self) -> Array:
        """The natural-origin spawners that produced most of this year's run."""
        return self.spawners(self.settings.main_age)

    @property
    def seeding(self) -> Array:
        """The parents as a share of ``neq``."""
        return self.parents / self.population.neq

    def survival_index(self, correlation: float) -> Array:
        """A standard normal marine survival index, correlated with the returning brood's luck."""
        draws = self._stock.draws
        return correlate(draws.return_deviate[self._now], draws.index_noise[self._now], correlation)
