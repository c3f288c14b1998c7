"""Running totals for each iteration of a block, taken as the years go by."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pvakit.model.metrics import Outcomes, Summary, bin_counts, leading_bits
from pvakit.model.recruitment import Array, Numbers
from pvakit.model.stock import Stock, Year

#: The Pacific Fishery Management Council judges status by a geometric mean of so many years.
STATUS_YEARS = 3


class Measures:
    """Call ``add`` after each year. The metric of each name is the mean over iterations."""

    def __init__(self, stock: Stock) -> None:
        self._stock, s = stock, stock.settings
        self._sums: dict[str, Numbers] = defaultdict(float)
        asked = (stock.population.life_history, s.msst, s.escapement_goal, s.closure_rate)
        self._of_fishery = any(each is not None for each in asked)
        others = (s.lower_threshold, stock.population.pnob)
        self._yearly = self._of_fishery or any(each is not None for each in others)
        self._harvest: Array | None = None
        self._swings: Numbers = 0.0

    def add(self, year: Year, target: Array) -> None:
        if not self._yearly:
            return
        s, found = self._stock.settings, self._stock.details
        if s.msst is not None:
            recent = self._stock.spawners[-STATUS_YEARS:]
            found["overfished"] = np.less(math.prod(recent), float(s.msst) ** len(recent))
        if s.escapement_goal is not None:  # a rule that aims at the goal meets it to rounding
            found["goal_met"] = year.spawners >= s.escapement_goal * (1 - 1e-9)
        if s.lower_threshold is not None:
            found["below_lower"] = year.spawners < s.lower_threshold
        if self._of_fishery:
            found["fishery_closed"] = target <= (s.closure_rate or 0)
            if self._harvest is not None:
                self._swings += abs(year.harvest - self._harvest)
            self._harvest = year.harvest
        for name, values in found.items():
            self._sums[name] += values

    def results(self, mean_harvest: Array) -> dict[str, Array]:
        """After the last year, each measure with a row per rule and a column per iteration."""
        s = self._stock.settings
        found = {name: np.divide(total, s.years) for name, total in self._sums.items()}
        if s.msst is not None:
            found["ever_overfished"] = (found["overfished"] > 0).astype(float)
        if self._of_fishery:
            swing = self._swings / max(s.years - 1, 1)
            found["harvest_variation"] = swing / np.where(mean_harvest > 0, mean_harvest, np.inf)
        if s.upper_threshold is not None:
            final = np.mean(self._stock.spawners[-min(s.final_years, s.years) :], axis=0)
            found["final_spawners"] = final
            found["above_upper"] = (final > s.upper_threshold).astype(float)
        return found


# Multiplying 12 years of spawners together cannot overflow, and saves 11 logarithms.
_YEARS_PER_LOG = 12


class Tally:
    """Call ``add`` after each ``Stock.advance``, then ``summary`` for each row."""

    def __init__(self, stock: Stock, median: bool = True) -> None:
        self._stock = stock
        settings, shape = stock.settings, stock.run.shape
        self._generation = settings.generation
        self._thresholds = (stock.population.crt, settings.qet)
        self._lowest = np.full(shape, np.inf)
        self._years_above = np.zeros((2, *shape), dtype=np.int16)
        self._run, self._harvest, self._log = np.zeros((3, *shape))
        self._product, self._ones = np.ones((2, *shape))
        self._bins = np.empty((shape[0], settings.years, shape[1]), np.uint16) if median else None
        self._years = 0
        self._measures = Measures(stock)

    def add(self, year: Year, target: Array) -> None:
        self._measures.add(year, target)
        first, *rest = self._stock.spawners[-self._generation :]
        np.minimum(self._lowest, sum(rest, first), out=self._lowest)
        for years_above, threshold in zip(self._years_above, self._thresholds, strict=True):
            years_above += self._lowest >= threshold * self._generation
        self._run += year.run
        self._harvest += year.harvest
        counted = np.maximum(year.spawners, self._ones)
        self._product *= counted
        if self._bins is not None:
            self._bins[:, self._years] = leading_bits(counted)
        self._years += 1
        if self._years % _YEARS_PER_LOG == 0:
            self._log += np.log(self._product)
            self._product.fill(1)

    @cached_property
    def first_below(self) -> Array:
        """After the last year, the first below each threshold, by rule and iteration."""
        return self._years_above + 1

    @cached_property
    def _measured(self) -> dict[str, Array]:
        return self._measures.results(self._harvest / self._years)

    def outcomes(self, row: int) -> Outcomes:
        """What happened in each iteration under one rule."""
        outcomes = Outcomes(
            first_below_crt=self.first_below[0, row],
            first_below_qet=self.first_below[1, row],
            lowest_spawners=self._lowest[row] / self._generation,
            mean_run=self._run[row] / self._years,
            mean_harvest=self._harvest[row] / self._years,
            mean_log_spawners=(self._log[row] + np.log(self._product[row])) / self._years,
        )
        outcomes.measures = {name: values[row] for name, values in self._measured.items()}
        return outcomes

    def summary(
        self,
        row: int,
        class_names: Sequence[str] = (),
        classes: Sequence[Array] = (),
        keep_outcomes: bool = False,
    ) -> Summary:
        """One rule's results. ``classes`` holds the class of each iteration in each year."""
        visited = np.array(classes)
        shares = {
            name: (visited == k).sum(axis=0, dtype=np.int16) / self._years
            for k, name in enumerate(class_names)
        }
        outcomes = self.outcomes(row)
        summary = Summary.of(outcomes, shares, self._years)
        if keep_outcomes:
            summary.outcomes.append(outcomes)
        if self._bins is not None:
            summary.counts = bin_counts(self._bins[row])
            if self._stock.draws.block == 0:
                fished = self._stock.spawners[-self._years :]
                summary.first_block = np.array([spawners[row] for spawners in fished])
        return summary
