"""What a rule sees."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pvakit.errors import InputError, Problem
from pvakit.model.cohorts import AtSea
from pvakit.model.past import latest
from pvakit.model.recruitment import Array, correlate

if TYPE_CHECKING:
    from pvakit.model.stock import Stock


class Observed:
    """What a manager knows before a season. Each array has one value per iteration.

    ``mean_run`` scales additive forecast error; at 0 that forecast is perfect.
    """

    _at_sea: AtSea | None = None

    def __init__(self, stock: "Stock", row: int = 0, mean_run: float = 0) -> None:
        self._stock, self._row, self._mean_run = stock, row, mean_run
        self._now = len(stock.spawners)
        if isinstance(stock.cohorts, AtSea):
            self._at_sea = stock.cohorts
        self.population = stock.population
        self.settings = stock.settings
        self.year = stock.year

    @cached_property
    def forecast(self) -> Array:
        """The forecast of this year's natural-origin run before fishing, in fish.

        With a life history, the run is the fish of all ages at sea, in adult equivalents.
        """
        run, cv = self._stock.run[self._row], self.settings.forecast_cv
        if not cv:
            return run.copy()
        noise = self._stock.draws.forecast_noise[self._now]
        if self.settings.forecast_error == "additive":
            return np.maximum(run + cv * self._mean_run * noise, 0)
        variance = np.log1p(cv**2)
        return run * np.exp(np.sqrt(variance) * noise - variance / 2)

    @cached_property
    def spawner_forecast(self) -> Array:
        """The part of the forecast that would spawn this year without fishing.

        That is all of it, unless the population has a life history.
        """
        if self._at_sea is None:
            return self.forecast
        return self.forecast * self._at_sea.spawning_share(self._row)

    def spawners(self, years_ago: int) -> Array:
        """Natural-origin spawners in an earlier year. The earliest known stands for any before."""
        if years_ago < 1:
            cause = f"spawners({years_ago}) is not known before the season."
            raise InputError(Problem(cause, "Ask for 1 or more years ago, or use the forecast."))
        past, then = self._stock.draws.past, self._now - years_ago
        if past and then < 0:
            counted = latest(past.spawners, self.settings.lead_years - then)[0]
            return np.full(self._stock.draws.size, counted)
        return self._stock.spawners[max(then, 0)][self._row].copy()

    @property
    def parents(self) -> Array:
        """The natural-origin spawners that produced most of this year's run."""
        return self.spawners(self.settings.main_age)

    @property
    def seeding(self) -> Array:
        """The parents as a share of ``neq``."""
        return self.parents / self.population.neq

    def survival_index(self, correlation: float) -> Array:
        """A standard normal marine survival index, correlated with the returning brood's luck.

        The population's ``index_correlation``, if it has one, takes the place of ``correlation``.
        """
        draws, skill = self._stock.draws, self.settings.index_skill(correlation)
        return correlate(draws.return_deviate[self._now], draws.index_noise[self._now], skill)
