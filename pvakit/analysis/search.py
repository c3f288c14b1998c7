"""Search the constant rates for the highest that meets a standard.

Every rate is simulated on the same draws. The search tries rates 10 points apart, then narrows
in on the highest that passes, to a tenth of a point. It does not assume that risk rises with
the rate, which fails where a Ricker stock crowds itself.

The 95% interval inverts the test. With d the standard's excess in each iteration, ``rate`` is
the highest with mean(d) <= 0, ``low`` with mean(d) + 1.96 se <= 0, and ``high`` with
mean(d) - 1.96 se <= 0. A standard for several populations has a row of d for each, and every
row must pass.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pvakit.analysis.paired import per_iteration
from pvakit.analysis.significance import Z
from pvakit.analysis.together import ALL, Together
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule
from pvakit.model.simulation import Simulation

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
        """Whether each iteration fell below the threshold, and its mean harvest."""
        outcomes = [simulation.outcomes[rule] for simulation in simulations]
        below = np.array([per_iteration(each, metric) for each in outcomes], dtype=np.int8)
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
