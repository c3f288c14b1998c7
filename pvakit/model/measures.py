"""Further results of each iteration, which are taken only where a setting asks for them."""

import math
from collections import defaultdict

import numpy as np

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
