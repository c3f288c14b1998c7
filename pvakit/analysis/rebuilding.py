"""The rebuilding exploitation rate, after NOAA's method for Puget Sound Chinook."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pvakit.analysis.search import WHOLE, RateSearch, Standard, Tried, groups
from pvakit.analysis.together import Together
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import capacity_of
from pvakit.model.reference import maximum_yield
from pvakit.model.settings import MAX_FISH, MAX_YEARS

Threshold = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Rebuilding:
    """Two conditions on natural-origin spawners over ``years``, both of which must hold.

    1. The share of years below ``lower`` is within ``extra_low`` of the unfished share.
    2. The mean of the ``last_years`` exceeds ``upper`` in a share ``rebuilt`` of iterations, or
       else in a share within ``shortfall`` of the unfished one.

    A threshold is a number of fish, or one for each population by name. By default ``lower`` is
    the CRT, and ``upper`` the spawners that give the most sustained yield.
    """

    lower: Threshold = None
    upper: Threshold = None
    years: int = 25
    extra_low: float = 0.05
    last_years: int = 5
    rebuilt: float = 0.8
    shortfall: float = 0.1

    def __post_init__(self) -> None:
        with Checks() as check:
            if check.number("years", self.years, 1, MAX_YEARS, whole=True):
                check.number("last_years", self.last_years, 1, self.years, whole=True)
            for key in ("extra_low", "rebuilt", "shortfall"):
                check.share(key, getattr(self, key))

    def check(self, setup: Together, populations: Iterable[str] | None = None) -> None:
        """Refuse unknown names and impossible thresholds before anything is simulated."""
        for given in (self.lower, self.upper):
            setup.names(given if isinstance(given, Mapping) else None)
        for population in setup.populations:
            if population.name in setup.names(populations):
                self.thresholds(population)

    def thresholds(self, population: Population) -> tuple[float, float]:
        """The lower and upper threshold of one population."""
        capacity = capacity_of(population.curve, population.productivity, population.neq)
        msy = float(maximum_yield(population.curve, population.productivity, capacity)[0])
        lower, upper = (
            given.get(population.name) if isinstance(given, Mapping) else given
            for given in (self.lower, self.upper)
        )
        lower, upper = population.crt if lower is None else lower, msy if upper is None else upper
        with Checks() as check:
            if check.number("lower", lower, 0, MAX_FISH) & check.number(
                "upper", upper, 0, MAX_FISH
            ):
                cause = (
                    f"{population.name}'s upper threshold, {upper:,.0f}, is not above its lower "
                    f"one, {lower:,.0f}. By default they are its MSY spawners and its CRT."
                )
                check.require(upper > lower, "upper", cause, "Give its rebuilding threshold.")
        return lower, upper


def _measure(setup: Together, names: list[str], rules: Mapping[str, Any]) -> list[Tried]:
    """Each iteration's share of years below the lower threshold, and its failure to rebuild."""
    simulations, results = setup.simulate(rules, names), []
    for rule in rules:
        outcomes = [simulation.outcomes[rule] for simulation in simulations]
        values = [[x.measures["below_lower"], 1 - x.measures["above_upper"]] for x in outcomes]
        results.append(Tried(np.array(values), np.array([x.mean_harvest for x in outcomes])))
    return results


def rebuilding_rate(
    setup: Together, names: list[str], criterion: Rebuilding, rounded: bool
) -> list[dict[str, object]]:
    """Rows for `highest_rate`. Their risks are the share of years below the lower threshold."""
    thresholds = {p.name: criterion.thresholds(p) for p in setup.populations if p.name in names}
    own = {k: {"lower_threshold": x, "upper_threshold": y} for k, (x, y) in thresholds.items()}
    setup = setup.varied(
        own, years=criterion.years, final_years=criterion.last_years, horizons=None
    )
    search = RateSearch(partial(_measure, setup, names), rounded)
    bound = search.at[0].values + np.array([[criterion.extra_low], [criterion.shortfall]])
    # Either form of the second condition will do, so the looser one is the bound.
    bound[bound[:, 1].mean(axis=1) < 1 - criterion.rebuilt, 1] = 1 - criterion.rebuilt
    standards = {name: Standard(rows, bound[rows]) for name, rows in groups(setup, names).items()}
    answers, table = search.solve(list(standards.values())), []
    for (name, standard), found in zip(standards.items(), answers, strict=True):
        place, condition = divmod(search.binding(standard, found[0]), 2)
        row, limited = standard.rows[place], found[0] != WHOLE
        table.append(
            {"population": name, "metric": "years_below_lower", "standard": "rebuilding"}
            | {"amount": criterion.extra_low, "unfished_risk": search.at[0].values[row, 0].mean()}
            | {"allowed_risk": min(bound[row, 0].mean(), 1)}
            | search.row(standard, found, row)
            | {"limiting": names[row] if limited else ""}
            | dict(zip(("lower", "upper"), thresholds[names[row]], strict=True))
            | {"rebuilt": 1 - search.at[found[0] or 0].values[row, 1].mean()}
            | {"condition": ("lower", "upper")[condition] if limited else ""}
        )
    return table
