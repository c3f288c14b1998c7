"""Harvest control rules: functions from what a manager sees to a target exploitation rate.

Any such function is a rule::

    def stepped(seen):
        return np.where(seen.forecast < 2000, 0.05, 0.15)

A rule that also has ``class_names`` and ``classify(seen)`` gets the frequency of each class
among its metrics. Its ``family`` names the notebook that reports it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from statistics import NormalDist
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pvakit.errors import InputError, Problem
from pvakit.model.checks import Checks
from pvakit.model.cohorts import AtSea
from pvakit.model.population import Population, latest
from pvakit.model.recruitment import Array, Numbers, correlate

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


Rule = Callable[[Observed], Numbers]
FAMILIES = ("constant", "abundance", "matrix", "custom")


@dataclass(frozen=True)
class ConstantRule:
    """The same rate every year.

    Parameters:

    - ``rate``: The target exploitation rate, from 0 to 1.

    ::

        rule = pk.ConstantRule(0.13)
    """

    rate: float
    family: ClassVar[str] = "constant"

    def __post_init__(self) -> None:
        with Checks() as check:
            check.share("rate", self.rate)

    def __call__(self, seen: Observed) -> float:
        return self.rate


@dataclass(frozen=True)
class AbundanceRule:
    """Straight lines between (forecast, rate) points, and flat beyond them.

    Two points at one abundance make a step, at which the later rate applies. Tier 1 reaches up
    to the second point, and each later tier starts at a point.

    Parameters:

    - ``points``: Two or more ``[fish, rate]`` pairs, from the lowest abundance.
    - ``reads``: Which forecast the abundance is: that of the ``run``, or that of the ``spawners``
      without fishing. They differ only for a population with a life history.

    ::

        rule = pk.AbundanceRule([[0, 0], [4000, 0.15], [9000, 0.25]])
    """

    points: Sequence[Sequence[float]]
    reads: str = field(default="run", kw_only=True)
    family: ClassVar[str] = "abundance"

    def __post_init__(self) -> None:
        with Checks() as check:
            check.choice("reads", self.reads, ("run", "spawners"))
            pairs = len(self.points) >= 2 and all(np.shape(point) == (2,) for point in self.points)
            fix = "Give two or more [abundance, rate] pairs, such as [[0, 0], [4000, 0.15]]."
            if check.require(pairs, "points", "These are not points of a rule.", fix):
                sound = [
                    check.number("points", x) & check.share("points", y) for x, y in self.points
                ]
                rising = not all(sound) or all(a[0] <= b[0] for a, b in pairwise(self.points))
                fix = "List the points from the lowest abundance to the highest."
                check.require(rising, "points", "The abundances are out of order.", fix)
        object.__setattr__(self, "points", tuple((float(x), float(y)) for x, y in self.points))

    @property
    def class_names(self) -> list[str]:
        return [f"tier_{tier + 1}" for tier in range(len(self.points))]

    def _abundance(self, seen: Observed) -> Array:
        return seen.forecast if self.reads == "run" else seen.spawner_forecast

    def classify(self, seen: Observed) -> Array:
        abundance = self._abundance(seen)
        return _count_true([abundance >= x for x, _ in self.points[1:]], abundance.size)

    def rate_at(self, abundance: Numbers) -> Array:
        """The target rate at these forecasts."""
        fish, rates = zip(*self.points, strict=True)
        return np.asarray(np.interp(abundance, fish, rates))

    def __call__(self, seen: Observed) -> Array:
        return self.rate_at(self._abundance(seen))


@dataclass(frozen=True)
class MatrixRule:
    """A rate for each class of parent seeding (rows) and marine survival (columns), lowest first.

    A value on a boundary falls in the class below it. A boundary below an earlier one leaves its
    class empty, so where the CRT exceeds capacity the CRT class comes first.

    Parameters:

    - ``seeding``: The boundaries between rows, as shares of ``neq``. ``"crt"`` may stand for one.
    - ``survival_quantiles``: The boundaries between columns, as quantiles of the survival index.
    - ``survival_correlation``: That index's correlation with the deviations of recruitment.
    - ``rates``: A list of target rates for each row.

    ::

        rule = pk.MatrixRule(["crt", 0.5], [0.5], 0.6, [[0, 0.05], [0.1, 0.15], [0.15, 0.25]])
    """

    seeding: Sequence[float | str]
    survival_quantiles: Sequence[float]
    survival_correlation: float
    rates: Sequence[Sequence[float]]
    family: ClassVar[str] = "matrix"

    def __post_init__(self) -> None:
        shares = [share for share in self.seeding if share != "crt"]
        rows, columns = len(self.seeding) + 1, len(self.survival_quantiles) + 1
        with Checks() as check:
            for key, cuts, high, hint in (
                ("seeding", shares, 10, "Each is a share of neq, such as 0.3, or the word crt."),
                ("survival_quantiles", self.survival_quantiles, 1, "For 33%, write 0.33."),
            ):
                sound = [check.number(key, x, 0, high, exclusive=True, hint=hint) for x in cuts]
                rising = not all(sound) or all(np.diff(np.array(cuts, dtype=float)) > 0)
                check.require(rising, key, "The values do not ascend.", "List the lowest first.")
            check.number("survival_correlation", self.survival_correlation, -1, 1)
            if check.require(
                [np.shape(row) for row in self.rates] == [(columns,)] * rows,
                "rates",
                "The table does not match the classes.",
                f"Give {rows} rows (seeding classes) of {columns} rates (survival classes).",
            ):
                for row, column in product(range(rows), range(columns)):
                    check.share(f"rates, row {row + 1}, item {column + 1}", self.rates[row][column])
        object.__setattr__(self, "seeding", tuple(self.seeding))
        object.__setattr__(self, "survival_quantiles", tuple(self.survival_quantiles))
        object.__setattr__(self, "rates", tuple(tuple(map(float, row)) for row in self.rates))

    @property
    def class_names(self) -> list[str]:
        return [f"cell_{row + 1}_{column + 1}" for row, column in np.ndindex(np.shape(self.rates))]

    def spawner_bounds(self, population: Population) -> Array:
        """The boundaries between seeding classes, in spawners."""
        bounds = [
            population.crt if isinstance(x, str) else x * population.neq for x in self.seeding
        ]
        return np.maximum.accumulate(np.array(bounds, dtype=float))

    def classify(self, seen: Observed) -> Array:
        parents, index = seen.parents, seen.survival_index(self.survival_correlation)
        cuts = [NormalDist().inv_cdf(quantile) for quantile in self.survival_quantiles]
        row = _count_true([parents > x for x in self.spawner_bounds(seen.population)], index.size)
        return row * (len(cuts) + 1) + _count_true([index > cut for cut in cuts], index.size)

    def __call__(self, seen: Observed) -> Array:
        return np.take(self.rates, self.classify(seen))


def _count_true(tests: list[Array], size: int) -> Array:
    return np.add.reduce(tests, dtype=np.int16) if tests else np.zeros(size, dtype=np.int16)


def family_of(rule: Rule) -> str:
    """The notebook that reports a rule: one of ``FAMILIES``."""
    family = getattr(rule, "family", None)
    return family if family in FAMILIES else "custom"


def target_rates(name: str, rule: Rule, seen: Observed, size: int) -> Array:
    """Call a rule, and refuse anything but a rate from 0 to 1 for all iterations or for each."""
    place = f"rule '{name}', {seen.population.name}, year {seen.year}"
    code = getattr(rule, "__code__", None)
    file = code.co_filename if code else getattr(rule, "file", "")
    try:
        answer = rule(seen)
        rates = np.asarray(answer, dtype=float)
    except InputError as error:
        raise InputError(*error.located(file, place)) from error
    except Exception as error:
        fix = "Correct the rule's function."
        if "truth value of an array" in str(error):
            fix = "A rule sees all iterations at once: use np.where or np.minimum, not if or min."
        cause = f"The rule failed with {type(error).__name__}: {error}."
        raise InputError(Problem(cause, fix, file, place)) from error
    if rates.shape not in ((), (size,)):
        cause = f"The rule returned {rates.size} rates for {size} iterations."
    elif not (rates.min() >= 0 and rates.max() <= 1):
        worst = rates[~((rates >= 0) & (rates <= 1))][0]
        cause = f"The rule returned {'nothing' if answer is None else f'{worst:g}'}."
    else:
        return rates
    fix = "Return one rate from 0 to 1, or an array with one for each iteration."
    raise InputError(Problem(cause, fix, file, place))
