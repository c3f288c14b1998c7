"""Standards of risk, and the constant rates and rules that meet them.

Every rate is simulated on the same draws. The search tries rates 10 points apart, then narrows
in on the highest that passes, to a tenth of a point. It does not assume that risk rises with
the rate, which fails where a Ricker stock crowds itself.

The 95% interval inverts the test. With d the standard's excess in each iteration, ``rate`` is
the highest with mean(d) <= 0, ``low`` with mean(d) + 1.96 se <= 0, and ``high`` with
mean(d) - 1.96 se <= 0. A standard for several populations has a row of d for each, and every
row must pass.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.cases import ALL, Together
from pvakit.analysis.paired import Z, paired_difference, per_iteration, standard_error
from pvakit.errors import PvakitWarning
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.reference import curve_of, maximum_yield
from pvakit.model.rules import ConstantRule
from pvakit.model.settings import MAX_FISH, MAX_YEARS, Settings
from pvakit.model.simulation import Simulation
from pvakit.wording import listing

#: Rates are whole numbers of thousandths, so that they can be looked up exactly.
WHOLE = 1000
_TO_TENTHS, _TO_POINTS = (100, 20, 4, 1), (100, 10)
Found = tuple[int | None, ...]


class Tried(NamedTuple):
    """One rule's results. The first axis runs over populations, and the last over iterations."""

    values: Array
    harvest: Array

    @classmethod
    def of(cls, simulations: Sequence[Simulation], rule: str, metric: str) -> "Tried":
        """Each iteration's risk and mean harvest."""
        outcomes = [simulation.outcomes[rule] for simulation in simulations]
        kind = float if metric in outcomes[0].measures else np.int8
        below = np.array([per_iteration(each, metric) for each in outcomes], dtype=kind)
        return cls(below, np.array([each.mean_harvest for each in outcomes]))


class Standard(NamedTuple):
    """The ``values`` of the populations in ``rows`` may not exceed ``bound`` on average."""

    rows: list[int]
    bound: Array | float

    def excess(self, tried: Tried) -> Array:
        """A row for each condition, and a column for each iteration."""
        gaps = tried.values[self.rows] - self.bound
        return gaps.reshape(-1, gaps.shape[-1])


def groups(setup: Together, names: Sequence[str]) -> dict[str, list[int]]:
    """The rows that each answer concerns: one population's, and if fished together, all."""
    each = {name: [row] for row, name in enumerate(names)}
    return each if setup.correlation is None else each | {ALL: list(range(len(names)))}


def risks_under(
    setup: Together, names: Sequence[str], metric: str, rules: Mapping[str, Any]
) -> list[Tried]:
    """Simulate the rules, and keep what a search for a risk needs."""
    simulations = setup.simulate(rules, names)
    return [Tried.of(simulations, rule, metric) for rule in rules]


class RateSearch:
    """The results ``at`` every constant rate tried so far. ``measure`` simulates rules.

    With ``rounded`` it stops at whole points, which takes far fewer rates.
    """

    def __init__(
        self, measure: Callable[[Mapping[str, Any]], list[Tried]], rounded: bool = False
    ) -> None:
        self._measure, self._steps = measure, _TO_POINTS if rounded else _TO_TENTHS
        self.step = self._steps[-1]
        self.at: dict[int, Tried] = {}
        self.add(range(0, WHOLE + 1, self._steps[0]))

    def add(self, rates: Iterable[int]) -> None:
        if new := sorted(set(rates) - set(self.at)):
            results = self._measure({str(rate): ConstantRule(rate / WHOLE) for rate in new})
            self.at |= zip(new, results, strict=True)

    def _highest(self, standard: Standard, rates: Iterable[int]) -> Found:
        found: list[int | None] = [None, None, None]
        for rate in sorted(rates, reverse=True):
            excess = standard.excess(self.at[rate])
            size = excess.shape[1]
            # One more iteration's worth of doubt, lest a sample without spread seem certain.
            error = np.hypot(excess.std(axis=1, ddof=1) / np.sqrt(size), 1 / size)
            for place, margin in enumerate((0, Z, -Z)):
                if found[place] is None and (excess.mean(axis=1) + margin * error).max() <= 1e-12:
                    found[place] = rate
            if None not in found:
                break
        return tuple(found)

    def solve(self, standards: Sequence[Standard]) -> list[Found]:
        """For each standard: the rate, then the low and high ends of its interval.

        A standard looks only at its own rates, so its answer does not depend on the others.
        """
        tried = [set(range(0, WHOLE + 1, self._steps[0])) for _ in standards]
        for wide, fine in zip(self._steps, (*self._steps[1:], None), strict=True):
            found = list(map(self._highest, standards, tried))
            if fine:
                for rates, answers in zip(tried, found, strict=True):
                    for start in (rate for rate in answers if rate is not None and rate < WHOLE):
                        rates.update(range(start, start + wide, fine))
                self.add(set().union(*tried))
        return found

    def binding(self, standard: Standard, rate: int | None) -> int:
        """The condition that fails worst just above this rate, or unfished if none passes."""
        failing = 0 if rate is None else min(rate + self.step, WHOLE)
        return int(standard.excess(self.at[failing]).mean(axis=1).argmax())

    def row(self, standard: Standard, found: Found, population: int) -> dict[str, Any]:
        """The columns that every answer has. Rates are blank unless the standard sets one.

        ``risk`` is that of ``population``, and ``harvest`` that of all in the standard.
        """
        rate, low, high = found
        answer = "no rate" if rate is None else "any rate" if rate == WHOLE else "found"
        if answer == "any rate":
            rate = high = None
            low = None if low == WHOLE else low
        # Rates are rounded down, so the upper end moves up a step to stay an upper end.
        high = None if high is None else min(high + self.step, WHOLE)
        ends = {"rate": rate, "low": low, "high": high}
        row = {key: np.nan if value is None else value / WHOLE for key, value in ends.items()}
        row |= {"risk": np.nan, "harvest": np.nan}
        if rate is not None:
            values, harvest = self.at[rate]
            row["risk"] = np.atleast_2d(values[population])[0].mean()
            row["harvest"] = harvest[standard.rows].sum(axis=0).mean()
        return {"answer": answer} | row


Threshold = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Rebuilding:
    """Two conditions on natural-origin spawners over ``years``, both of which must hold.

    1. The share of years below ``lower`` is within ``extra_low`` of the unfished share.
    2. The mean of the ``last_years`` exceeds ``upper`` in a share ``rebuilt`` of iterations, or
       else in a share within ``shortfall`` of the unfished one.

    A threshold is a number of fish, or one for each population by name. By default ``lower`` is
    the CRT, and ``upper`` is ``s_msy``, or else the spawners that give the most sustained yield.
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
                self.thresholds(population, setup.settings)

    def thresholds(
        self, population: Population, settings: Settings | None = None
    ) -> tuple[float, float]:
        """The lower and upper threshold of one population."""
        adopted = population.settings(settings or Settings()).s_msy
        msy = adopted or float(maximum_yield(population.curve, *curve_of(population))[0])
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
    thresholds = {
        p.name: criterion.thresholds(p, setup.settings)
        for p in setup.populations
        if p.name in names
    }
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


def highest_rate(
    population: Population | Together,
    settings: Settings | None = None,
    *,
    caps: Iterable[float] = (),
    increases: Iterable[float] = (),
    relative: bool = False,
    metric: str | None = None,
    rebuilding: Rebuilding | None = None,
    populations: Iterable[str] | None = None,
    rounded: bool = False,
) -> pd.DataFrame:
    """The highest constant rate that keeps risk within each cap, or each increase over no fishing.

    Parameters:

    - ``population``, ``settings``: One population and its settings, or a `study_setup`.
    - ``caps``: The most risk allowed, such as 0.05.
    - ``increases``: The most risk added. 0.05 is five points, or with ``relative`` 5% of the risk.
    - ``metric``: ``crt``, ``qet``, ``overfished`` or a full name. By default, the study's measure.
    - ``rebuilding``: Also find the rebuilding exploitation rate by this criterion.
    - ``rounded``: Round rates down to a whole point, which is quicker than to a tenth.

    ``answer`` is ``found``, ``no rate`` (even no fishing fails) or ``any rate`` (the standard
    limits nothing). ``low`` is blank where not even a rate of 0 is sure to pass.

    Given a `concurrent_setup`, the rows ``All together`` hold the one rate that meets the
    standard in every population, or in each of ``populations``. ``limiting`` names the one that
    sets it, whose risks the row gives. ::

        analysis.highest_rate(analysis.study_setup(study, ["Scott"]), increases=[0.05])
    """
    caps, increases = list(caps), list(increases)
    with Checks() as check:
        given = caps or increases or rebuilding
        check.require(given, "cap", "No standard is given.", "Give a cap or increase.")
        cause = "It applies to an increase, and none is given."
        check.require(increases or not relative, "relative", cause, "Give one, or leave it out.")
        for cap in caps:
            check.share("cap", cap)
        for increase in increases:
            (check.number if relative else check.share)("increase", increase)
    asked = [("cap", cap) for cap in caps]
    asked += [("relative increase" if relative else "increase", x) for x in increases]
    setup, rows = Together.of(population, settings), []
    if rebuilding:
        rebuilding.check(setup, populations)
    for part, names in setup.parts(populations):
        rows += _within_risk(part, names, part.metric(metric), asked, rounded) if asked else []
        rows += rebuilding_rate(part, names, rebuilding, rounded) if rebuilding else []
    table = pd.DataFrame(rows)
    return table.drop(columns="limiting") if setup.correlation is None else table


def _within_risk(
    setup: Together, names: list[str], metric: str, asked: list[tuple[str, float]], rounded: bool
) -> list[dict[str, object]]:
    search = RateSearch(partial(risks_under, setup, names, metric), rounded)
    unfished = search.at[0].values.astype(float)
    questions = []
    for name, rows in groups(setup, names).items():
        for kind, amount in asked:
            bound = {
                "cap": np.full_like(unfished[rows], amount),
                "increase": unfished[rows] + amount,
                "relative increase": unfished[rows] * (1 + amount),
            }[kind]
            questions.append((name, kind, amount, Standard(rows, bound)))
    answers, table = search.solve([standard for *_, standard in questions]), []
    for (name, kind, amount, standard), found in zip(questions, answers, strict=True):
        place = search.binding(standard, found[0])
        limiting = standard.rows[place]
        table.append(
            {"population": name, "metric": metric, "standard": kind, "amount": amount}
            | {"unfished_risk": unfished[limiting].mean()}
            | {"allowed_risk": min(round(np.asarray(standard.bound)[place].mean(), 12), 1)}
            | search.row(standard, found, limiting)
            | {"limiting": "" if found[0] == WHOLE else names[limiting]}
        )
    return table


def rank_within(
    setup: Together,
    *,
    cap: float | None = None,
    increase: float | None = None,
    metric: str | None = None,
    populations: Iterable[str] | None = None,
) -> pd.DataFrame:
    """The rules that keep every population within a standard, most harvest first, then the rest.

    ``limiting`` is the population nearest the standard or furthest past it, and ``risk`` and
    ``added`` are its own. ``clear`` is whether ``within`` is settled at the 95% level. A rule
    shares the ``rank`` of the one above unless their harvests clearly differ.
    """
    amount = check_standard(cap, increase, required=True)
    metric, (fished, baseline) = setup.metric(metric), setup.with_unfished()
    simulations = fished.simulate(populations=populations)
    if partly := [rule for rule in setup.rules if any(rule not in s.rules for s in simulations)]:
        message = f"Left out, since they do not apply to every population: {listing(partly)}."
        warnings.warn(message, PvakitWarning, stacklevel=2)
    unfished, rows, harvests = Tried.of(simulations, baseline, metric).values, [], {}
    for rule in (rule for rule in setup.rules if rule not in partly):
        below, harvest = Tried.of(simulations, rule, metric)
        excess = below - (unfished if cap is None else 0) - amount
        means = excess.mean(axis=1)
        margins = Z * np.hypot([standard_error(row) for row in excess], 1 / excess.shape[1])
        worst, harvests[rule] = means.argmax(), harvest.sum(axis=0)
        rows.append(
            {"metric": metric, "rule": rule, "harvest": harvests[rule].mean()}
            | {"limiting": simulations[worst].population.name, "risk": below[worst].mean()}
            | {"added": (below - unfished)[worst].mean(), "within": means[worst] <= 1e-12}
            | {"clear": (means + margins).max() <= 0 or (means - margins).max() > 0}
        )
    with Checks() as check:
        check.require(rows, "rules", "None applies to every population.", "Name fewer populations.")
    table = pd.DataFrame(rows).sort_values(["within", "harvest"], ascending=False, kind="stable")
    passing = list(table["rule"][table["within"]])
    ranks: list[int] = []
    for place, rule in enumerate(passing):
        tied = place and not paired_difference(harvests[passing[place - 1]], harvests[rule]).clear
        ranks.append(ranks[-1] if tied else place + 1)
    table = table.reset_index(drop=True)
    table.insert(1, "rank", pd.Series(ranks, dtype="Int64"))
    return table


def check_standard(cap: float | None, increase: float | None, required: bool = False) -> float:
    """The amount of the one standard that is given, or NaN."""
    given = {k: x for k, x in (("cap", cap), ("increase", increase)) if x is not None}
    with Checks() as check:
        fix = "Give either a cap or an increase."
        check.require(len(given) < 2, "cap", "Two standards are given.", fix)
        check.require(given or not required, "cap", "No standard is given.", fix)
        for key, amount in given.items():
            check.share(key, amount)
    return next(iter(given.values()), np.nan)
