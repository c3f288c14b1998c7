"""The shape of any rule, and the rate that it allows in the coming season."""

from collections.abc import Mapping
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from pvakit.analysis.cases import Together
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.aggregate import AggregateRule, Averaged, Summed, pooled
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import Observed, Rule, target_rates
from pvakit.model.settings import MAX_FISH, Settings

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


Given = float | Mapping[str, float] | None
_WORDS = {
    "forecast": "forecast of the run before fishing",
    "spawners": "parent spawners",
    "survival": "marine survival index, as a quantile from 0 to 1",
}


def allowed_rate(
    setup: Together,
    *,
    forecast: Given = None,
    spawners: Given = None,
    survival: Given = None,
    year: int = 1,
) -> pd.DataFrame:
    """Each rule's target ``rate`` for each population, beside the inputs that it read.

    ``setup`` comes from `study_setup`. An input is a number for each population by name; a bare
    number will do for one population, and for ``survival``. ``spawners`` stands for every
    earlier year that a rule looks at. An input that a rule needs is never assumed.
    """
    inputs = {"forecast": forecast, "spawners": spawners, "survival": survival}
    given = {key: _by_population(setup, key, value) for key, value in inputs.items()}
    rows = []
    for name, rule in setup.rules.items():
        seasons = {
            p.name: Season(
                p,
                p.settings(setup.settings),
                year,
                **{key: values[p.name] for key, values in given.items() if p.name in values},
            )
            for p in setup.populations
            if not isinstance(rule, Mapping) or p.name in rule
        }
        rates = _rates(name, rule, seasons)
        raise_errors(
            Problem(f"{name} needs {population}'s {words}.", f"Give --{key} {population}=NUMBER.")
            for population, season in seasons.items()
            for key, words in _WORDS.items()
            if key in season.read and population not in given[key]
        )
        for (population, season), rate in zip(seasons.items(), rates, strict=True):
            read = {key: given[key][population] for key in _WORDS if key in season.read}
            rows.append({"population": population, "rule": name, "rate": rate.item()} | read)
    return pd.DataFrame(rows, columns=["population", "rule", *_WORDS, "rate"])


def _by_population(setup: Together, key: str, value: Given) -> Mapping[str, float]:
    if value is not None and not isinstance(value, Mapping):
        if key != "survival" and len(setup.populations) > 1:
            fix = f"Name the population, as in --{key} {setup.populations[0].name}={value:g}."
            raise InputError(
                Problem("One number is given for several populations.", fix, place=key)
            )
        value = dict.fromkeys(setup.names(), value)
    setup.names(value)
    with Checks() as check:
        for number in (value or {}).values():
            if key == "survival":
                check.number(key, number, 0, 1, exclusive=True, hint="For the median, write 0.5.")
            else:
                check.number(key, number, 0, MAX_FISH)
    return value or {}


def _rates(name: str, rule: Any, seasons: Mapping[str, Season]) -> list[Any]:
    if not isinstance(rule, AggregateRule):
        own = rule if isinstance(rule, Mapping) else dict.fromkeys(seasons, rule)
        return [target_rates(name, own[key], season, 1) for key, season in seasons.items()]
    limits = {}
    for key, part in rule.components.items():
        members = [seasons[member] for member in part.populations]
        whole = pooled([member.population for member in members], part.average)
        seen = (_Indexed if part.average else Summed)(members, whole)
        limits[key] = target_rates(name, part.rule, seen, 1)
    return rule.targets(limits, list(seasons))


class _Indexed(Averaged):
    """Index populations whose survival index is given, not drawn."""

    survival_index = Summed.survival_index
