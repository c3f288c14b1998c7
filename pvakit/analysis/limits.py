"""The highest constant rate that meets a standard of risk.

Every rate is simulated on the same draws. The search tries rates 10 points apart, then narrows
in on the highest that passes, to a tenth of a point. It does not assume that risk rises with
the rate, which fails where a Ricker stock crowds itself.

The 95% interval inverts the test. With d the standard's excess in each iteration, ``rate`` is
the highest with mean(d) <= 0, ``low`` with mean(d) + 1.96 se <= 0, and ``high`` with
mean(d) - 1.96 se <= 0.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from pvakit.analysis.paired import choose_metric, per_iteration
from pvakit.analysis.significance import Z, standard_error
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import simulate

# Rates are whole numbers of thousandths, so that they can be looked up exactly.
_ALL = 1000
_STEPS = (100, 20, 4, 1)
Excess = Callable[[Array], Array]
Found = tuple[int | None, ...]


class _Search:
    """One population's results at every constant rate tried so far."""

    def __init__(self, population: Population, settings: Settings, metric: str | None) -> None:
        self.population, self.settings = population, population.settings(settings)
        self.metric = choose_metric(metric, self.settings)
        self.below: dict[int, Array] = {}
        self.harvest: dict[int, Array] = {}
        self._add(range(0, _ALL + 1, _STEPS[0]))

    def run(self, rules: Mapping[str, Rule]) -> list[tuple[Array, Array]]:
        """Whether each iteration fell below the threshold, and its harvest, under each rule."""
        result = simulate(self.population, rules, self.settings, median=False, outcomes=True)
        return [
            (per_iteration(outcomes, self.metric).astype(np.int8), outcomes.mean_harvest)
            for outcomes in (result.outcomes[name] for name in rules)
        ]

    def _add(self, rates: Iterable[int]) -> None:
        new = sorted(set(rates) - set(self.below))
        results = self.run({str(rate): ConstantRule(rate / _ALL) for rate in new})
        for rate, (below, harvest) in zip(new, results, strict=True):
            self.below[rate], self.harvest[rate] = below, harvest

    def _highest(self, excess: Excess, margin: float, rates: Iterable[int]) -> int | None:
        for rate in sorted(rates, reverse=True):
            values = excess(self.below[rate])
            # One more iteration's worth of doubt, lest a sample without spread seem certain.
            error = np.hypot(standard_error(values), 1 / values.size)
            if values.mean() + margin * error <= 1e-12:
                return rate
        return None

    def solve(self, standards: list[Excess]) -> list[Found]:
        """For each standard: the rate, then the low and high ends of its interval.

        A standard looks only at its own rates, so its answer does not depend on the others.
        """
        tried = [set(range(0, _ALL + 1, _STEPS[0])) for _ in standards]
        for wide, fine in zip(_STEPS, (*_STEPS[1:], None), strict=True):
            found = [
                tuple(self._highest(excess, margin, rates) for margin in (0, Z, -Z))
                for excess, rates in zip(standards, tried, strict=True)
            ]
            if fine:
                for rates, answers in zip(tried, found, strict=True):
                    for start in (rate for rate in answers if rate is not None and rate < _ALL):
                        rates.update(range(start, start + wide, fine))
                self._add(set().union(*tried))
        return found

    def row(self, found: Found) -> dict[str, object]:
        """The columns that every answer has. Rates are blank unless the standard sets one."""
        rate, low, high = found
        answer = "no rate" if rate is None else "any rate" if rate == _ALL else "found"
        if answer == "any rate":
            rate = high = None
            low = None if low == _ALL else low
        # Rates are rounded down, so the upper end moves up a step to stay an upper end.
        ends = {"rate": rate, "low": low, "high": None if high is None else min(high + 1, _ALL)}
        return {
            "answer": answer,
            **{key: np.nan if value is None else value / _ALL for key, value in ends.items()},
            "risk": np.nan if rate is None else self.below[rate].mean(),
            "harvest": np.nan if rate is None else self.harvest[rate].mean(),
        }


def _over(bound: Array | float, below: Array) -> Array:
    return below - bound


def highest_rate(
    population: Population,
    settings: Settings | None = None,
    *,
    caps: Iterable[float] = (),
    increases: Iterable[float] = (),
    relative: bool = False,
    metric: str | None = None,
) -> pd.DataFrame:
    """The highest constant rate that keeps risk within each cap, or each increase over no fishing.

    An increase of 0.05 is five percentage points, or with ``relative`` 5% of the unfished risk.
    ``answer`` is ``found``, ``no rate`` (even no fishing fails) or ``any rate`` (the standard
    is so loose that it limits nothing). ``low`` is blank where not even a rate of 0 is
    sure to pass.
    """
    caps, increases = list(caps), list(increases)
    with Checks() as check:
        check.require(caps or increases, "cap", "No standard is given.", "Give a cap or increase.")
        cause = "It applies to an increase, and none is given."
        check.require(increases or not relative, "relative", cause, "Give one, or leave it out.")
        for cap in caps:
            check.share("cap", cap)
        for increase in increases:
            (check.number if relative else check.share)("increase", increase)
    search = _Search(population, settings or Settings(), metric)
    unfished = search.below[0]
    kind = "relative increase" if relative else "increase"
    asked: list[tuple[str, float, Array | float]] = [("cap", cap, float(cap)) for cap in caps]
    asked += [
        (kind, x, unfished * (1.0 + x) if relative else unfished + float(x)) for x in increases
    ]
    answers = search.solve([partial(_over, bound) for *_, bound in asked])
    return pd.DataFrame(
        {"population": population.name, "metric": search.metric, "standard": standard}
        | {
            "amount": amount,
            "unfished_risk": unfished.mean(),
            "allowed_risk": min(np.mean(bound), 1),
        }
        | search.row(found)
        for (standard, amount, bound), found in zip(asked, answers, strict=True)
    )


def equivalent_rate(
    population: Population,
    rules: Mapping[str, Rule],
    settings: Settings | None = None,
    *,
    metric: str | None = None,
) -> pd.DataFrame:
    """The constant rate with the same risk as each rule, and the harvest that the rule gains.

    It is the highest rate whose risk does not exceed the rule's. ``gain`` is the rule's mean
    harvest less that rate's, in fish a year. ``gain_se`` combines the paired error of that
    difference with the error of the rate. A rule that fails in every iteration, or in none, has
    the answer ``risk is 1`` or ``risk is 0``: many rates then match it.
    """
    with Checks() as check:
        check.require(rules, "rules", "There are none.", "Name a rule.")
    search = _Search(population, settings or Settings(), metric)
    results = dict(zip(rules, search.run(rules), strict=True))
    telling = [name for name, (below, _) in results.items() if below.min() < below.max()]
    standards: list[Excess] = [partial(_over, results[name][0]) for name in telling]
    answers = dict(zip(telling, search.solve(standards), strict=True))
    rows = []
    for name, (below, harvest) in results.items():
        rate, low, high = found = answers.get(name, (None, None, None))
        row = search.row(found) | {"gain": np.nan, "gain_se": np.nan, "relative_gain": np.nan}
        if name not in answers:
            row["answer"] = f"risk is {below[0]}"
        elif rate is not None and rate < _ALL:
            # Rounding the rate down would flatter the rule, so interpolate to the very same risk.
            under, over = (search.below[step].mean() for step in (rate, rate + 1))
            part = (below.mean() - under) / (over - under)
            constant = (1 - part) * search.harvest[rate] + part * search.harvest[rate + 1]
            gains = harvest - constant
            spread = search.harvest[high or 0].mean() - search.harvest[low or 0].mean()
            row |= {"rate": (rate + part) / _ALL, "risk": below.mean(), "harvest": constant.mean()}
            row["gain"] = gains.mean()
            row["gain_se"] = np.hypot(standard_error(gains), spread / (2 * Z))
            row["relative_gain"] = gains.mean() / constant.mean() if constant.any() else np.nan
        own = {"rule_risk": below.mean(), "rule_harvest": harvest.mean()}
        rows.append(
            {"population": population.name, "metric": search.metric, "rule": name} | own | row
        )
    return pd.DataFrame(rows)
