"""Running totals for each iteration of a block, taken as the years go by."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pvakit.model.metrics import Outcomes, Summary, bin_counts, leading_bits
from pvakit.model.population import latest
from pvakit.model.recruitment import Array, Numbers
from pvakit.model.stock import Stock, Year

#: The Pacific Fishery Management Council judges status by a geometric mean of so many years.
STATUS_YEARS = 3
#: A rule that aims at a goal or a limit meets it only to rounding.
_ROUNDING = 1e-9


class Status:
    """The geometric mean of the last three years' spawners, against ``msst`` and ``s_msy``.

    ``by_year`` counts, for each year and rule, the iterations that are ``overfished`` in that year
    and those that have been ``rebuilt`` in it or before.
    """

    def __init__(self, stock: Stock) -> None:
        self._stock, self._settings = stock, stock.settings
        self._recent: deque[Numbers] = deque(maxlen=STATUS_YEARS)
        self._overfished = np.zeros(stock.run.shape, np.int16)
        self._rebuilt = np.zeros(stock.run.shape, bool)
        self._risks: dict[str, Array] = {}
        self.by_year: dict[str, list[Array]] = defaultdict(list)

    def _earlier(self, hatchery: Numbers) -> Sequence[Numbers]:
        """The years before year 1. Unless they were counted, they have its hatchery spawners."""
        past, years = self._stock.draws.past, STATUS_YEARS - 1
        if self._stock.population.line or (past and past.uncounted):  # Some years have no count.
            past = None
        if past and self._settings.status_spawners == "natural":
            return latest(past.spawners, years)
        if past and past.total_spawners:
            return latest(past.total_spawners, years)
        return [natural + hatchery for natural in self._stock.spawners[-years - 1 : -1]]

    def add(self, year: Year) -> None:
        s = self._settings
        spawners = year.spawners if s.status_spawners == "natural" else year.total_spawners
        if not self._recent:
            self._recent.extend(self._earlier(spawners - year.spawners))
        self._recent.append(spawners)
        mean = np.power(math.prod(self._recent), 1 / len(self._recent)) * (1 + _ROUNDING)
        if s.msst is not None:
            self._overfished += (low := mean < s.msst)
            self.by_year["overfished"].append(low.sum(axis=1))
            if (years := len(self.by_year["overfished"])) in s.risk_horizons:
                self._risks[f"risk_overfished_{years}"] = self._overfished / years
        if s.s_msy is not None:
            self._rebuilt |= mean >= s.s_msy
            self.by_year["rebuilt"].append(self._rebuilt.sum(axis=1))

    def results(self) -> dict[str, Array]:
        """After the last year, each measure with a row per rule and a column per iteration."""
        found = dict(self._risks)
        if self._settings.msst is not None:
            found["overfished"] = self._overfished / self._settings.years
            found["ever_overfished"] = (self._overfished > 0).astype(float)
        if self._settings.s_msy is not None:
            found["rebuilt"] = self._rebuilt.astype(float)
        return found


class Measures:
    """Call ``add`` after each year. The metric of each name is the mean over iterations."""

    def __init__(self, stock: Stock) -> None:
        self._stock, s = stock, stock.settings
        self._sums: dict[str, Numbers] = defaultdict(float)
        asked = (stock.population.life_history, s.msst, s.escapement_goal, s.closure_rate)
        self._varies = any(each is not None for each in asked)
        self._harvest: Array | None = None
        self._swings: Numbers = 0.0
        self._closed = np.zeros(stock.run.shape, np.int16)
        self.status = Status(stock)

    def add(self, year: Year, target: Array) -> None:
        s, found = self._stock.settings, {"mean_allowed_rate": target, **self._stock.details}
        self._closed += target <= (s.closure_rate or 0)
        if s.msst is not None or s.s_msy is not None:
            self.status.add(year)
        if s.rate_limit is not None:
            found["overfishing"] = year.rate > s.rate_limit + _ROUNDING
        if s.escapement_goal is not None:
            found["goal_met"] = year.spawners >= s.escapement_goal * (1 - _ROUNDING)
        if s.lower_threshold is not None:
            found["below_lower"] = year.spawners < s.lower_threshold
        if self._varies:
            if self._harvest is not None:
                self._swings += abs(year.harvest - self._harvest)
            self._harvest = year.harvest
        for name, values in found.items():
            self._sums[name] += values

    def results(self, mean_harvest: Array) -> dict[str, Array]:
        """After the last year, each measure with a row per rule and a column per iteration."""
        s, sums = self._stock.settings, {"fishery_closed": self._closed, **self._sums}
        found = {name: np.divide(total, s.years) for name, total in sums.items()}
        found |= self.status.results()
        if self._varies:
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
        self._last: Year | None = None
        self._target: Array | None = None
        self._measures = Measures(stock)

    def add(self, year: Year, target: Array) -> None:
        stock = self._stock
        if stock.draws.absent(len(stock.spawners) - 1):  # a pink line is judged by its last run
            total = stock.spawners[-1] if self._last is None else self._last.total_spawners
            year = year._replace(spawners=stock.spawners[-1], total_spawners=total)
            target = target if self._target is None else self._target
        self._last, self._target = year, target.copy() if stock.population.line else None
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
        for name, years in self._measures.status.by_year.items():
            summary.status[name] = np.array(years)[:, row]
        if keep_outcomes:
            summary.outcomes.append(outcomes)
        if self._bins is not None:
            summary.counts = bin_counts(self._bins[row])
            if self._stock.draws.block == 0:
                fished = self._stock.spawners[-self._years :]
                summary.first_block = np.array([spawners[row] for spawners in fished])
        return summary
