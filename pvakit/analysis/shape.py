"""Find the shape of any rule by showing it made-up seasons."""

from collections.abc import Mapping
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from pvakit.model.observed import Observed
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import Rule, target_rates
from pvakit.model.settings import Settings

INPUTS = ("forecast", "spawners", "survival", "year")


class Season(Observed):
    """Made-up seasons, which note in ``read`` what a rule looks at.

    ``forecast`` and ``spawners`` (the same in every earlier year) are fish, and ``survival`` is
    the index's quantile. Those not given are ``neq`` and the median.
    """

    def __init__(
        self, population: Population, settings: Settings, year: int = 1, **inputs: object
    ) -> None:
        self.population, self.settings, self._year = population, settings, year
        typical = {"forecast": population.neq, "spawners": population.neq, "survival": 0.5}
        values = [np.array(x, dtype=float, ndmin=1) for x in (typical | inputs).values()]
        self._inputs = dict(zip(typical, np.broadcast_arrays(*values), strict=True))
        self.size = self._inputs["forecast"].size
        self.read: set[str] = set()

    def _show(self, name: str) -> Array:
        self.read.add(name)
        return self._inputs[name].copy()

    @property
    def year(self) -> int:  # type: ignore[override]
        self.read.add("year")
        return self._year

    @cached_property
    def forecast(self) -> Array:
        return self._show("forecast")

    def spawners(self, years_ago: int) -> Array:
        return self._show("spawners")

    def survival_index(self, correlation: float) -> Array:
        return np.array([NormalDist().inv_cdf(quantile) for quantile in self._show("survival")])

    def rates(self, rule: Rule) -> Array:
        """The rule's target in each of these seasons."""
        return np.broadcast_to(target_rates("drawn", rule, self, self.size), self.size)


def inputs_of(rule: Rule, population: Population, settings: Settings) -> list[str]:
    """Which of ``INPUTS`` the rule looks at, in that order."""
    Season(population, settings).rates(rule)  # Gives a faulty rule its usual message.
    read = set()
    for year in range(1, settings.years + 1):
        season = Season(population, settings, year)
        rule(season)
        read |= season.read
    return [name for name in INPUTS if name in read]


def rule_table(
    rule: Rule, population: Population, settings: Settings, grid: Mapping[str, Array]
) -> pd.DataFrame:
    """The target ``rate`` at every combination of the inputs in ``grid``."""
    table = pd.MultiIndex.from_product(list(grid.values()), names=list(grid)).to_frame(index=False)
    table["rate"] = 0.0
    for year, rows in table.groupby(table["year"] if "year" in grid else np.ones(len(table))):
        inputs = {name: rows[name].to_numpy() for name in grid if name != "year"}
        rates = Season(population, settings, int(year), **inputs).rates(rule)
        table.loc[rows.index, "rate"] = np.broadcast_to(rates, len(rows))
    return table
