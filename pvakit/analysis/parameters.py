"""How the choice of parameters, and their uncertainty, changes risk and the order of rules."""

from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvakit.analysis.added_risk import draw_groups, draw_variance, fell_below, most_affected
from pvakit.analysis.aggregates import study_setup, with_case
from pvakit.analysis.cases import simulate_cases
from pvakit.analysis.futures import Futures, trimmed
from pvakit.analysis.paired import paired_difference
from pvakit.errors import InputError, Problem, suggest
from pvakit.model.simulation import Simulation

if TYPE_CHECKING:
    from pvakit.study.study import Study

CHOICES = ("Table", "Least squares", "Bootstrap draws", "Posterior medians", "Posterior draws")


class ParameterComparison:
    """A study's rules, simulated on the same random numbers under each choice of parameters.

    The choices are the table, least squares, bootstrap draws, the medians and draws of a saved
    posterior (even a stale one), the predictive fit if the study uses it, and the rows of an
    ``alternative_fits`` table. ``iterations`` caps the study's own number.
    """

    def __init__(self, study: "Study", iterations: int | None = None) -> None:
        setups = {}
        for name in study_setup(study).names():
            base = study_setup(study, [name])
            for label, case in _choices(study, name).items():
                setups[name, label] = with_case(study, base, case).at_most(iterations)
        if not setups:
            cause = "No population has both rules and enough broods to fit."
            raise InputError(Problem(cause, "Spell the names alike in both tables."))
        results = simulate_cases(list(setups.values()), keep=trimmed)
        self._runs = {key: run for key, (run,) in zip(setups, results, strict=True)}
        self._names = list(dict.fromkeys(name for name, _ in setups))

    def _under(self, label: str) -> list[Simulation]:
        return [run for (_, choice), run in self._runs.items() if choice == label]

    def risks(self) -> pd.DataFrame:
        """``population, parameters, rule, rate, horizon, risk, se``, by the study's measure.

        ``rate`` is that of a constant rule. With draws, ``se`` also holds the error from having
        only so many of them, which more iterations do not shrink.
        """
        rows = []
        for (name, label), run in self._runs.items():
            groups = draw_groups(run)
            for rule, given in run.rules.items():
                for horizon in run.settings.risk_horizons:
                    fell, rate = fell_below(run, rule, horizon), getattr(given, "rate", np.nan)
                    se = np.sqrt(fell.var() / fell.size + draw_variance(fell, groups, run))
                    rows.append((name, label, rule, rate, horizon, fell.mean(), se))
        columns = ["population", "parameters", "rule", "rate", "horizon", "risk", "se"]
        return pd.DataFrame(rows, columns=columns)

    def best_pair(self) -> tuple[str, str]:
        """A choice without parameter doubt and the same with it: Bayesian, if all have one."""
        bayesian = len(self._under("Posterior draws")) == len(self._names)
        return (CHOICES[3], CHOICES[4]) if bayesian else (CHOICES[1], CHOICES[2])

    def choose_rule(self, rule: str | None = None) -> str:
        """A rule's key, checked. By default, the middle one of those that most populations have."""
        reach = Counter(key for run in self._runs.values() for key in run.rules)
        if rule is not None and rule not in reach:
            raise InputError(Problem(f"There is no rule '{rule}'.", suggest(rule, reach)))
        common = [key for key in reach if reach[key] == max(reach.values())]
        return rule or common[len(common) // 2]

    def changes(self, first: str, second: str, rule: str, horizon: int) -> pd.DataFrame:
        """``population, before, after, change, clear``: a rule's risk under two choices."""
        rows = []
        for name in self._names:
            pair = [self._runs.get((name, label)) for label in (first, second)]
            if len(both := [run for run in pair if run and rule in run.rules]) == 2:
                before, after = (fell_below(run, rule, horizon) for run in both)
                extra = sum(map(draw_variance, (before, after), map(draw_groups, both), both))
                gap = paired_difference(after, before, extra)
                rows.append((name, before.mean(), after.mean(), gap.value, gap.clear))
        table = pd.DataFrame(rows, columns=["population", "before", "after", "change", "clear"])
        return table.astype({"change": float, "clear": bool})

    def most_affected(self, rule: str, baseline: str, horizon: int) -> dict[str, list[str]]:
        """Under each choice that all have, the populations to which a rule adds most risk."""
        found = {}
        for label in CHOICES:
            able = [run for run in self._under(label) if {rule, baseline} <= run.rules.keys()]
            if len(self._under(label)) == len(self._names) and len(able) > 1:
                found[label] = most_affected(able, [rule], baseline, horizon)
        return {label: names for label, names in found.items() if names}

    def rankings(self, first: str, second: str, horizon: int) -> pd.DataFrame:
        """Every pair of rules, with the safer one under each of two choices of parameters.

        ``safer_first`` and ``safer_second`` are blank where the order is not clear by
        `Futures.pairs`. ``reversed`` marks pairs where they name different rules, and ``constant``
        those of two constant rates, whose order is seldom in doubt.
        """
        tables = []
        for label in (first, second):
            if not (runs := self._under(label)):
                known = [choice for _, choice in self._runs]
                raise InputError(Problem(f"'{label}' was not simulated.", suggest(label, known)))
            pairs = Futures({label: runs}, runs[0].settings.risk_metric(horizon), "").pairs
            tables.append(pairs.rename(columns={"other": "other_rule"}))
        keys = ["population", "rule", "other_rule"]
        both = pd.merge(*tables, on=[*keys, "constant"], suffixes=("_first", "_second"))
        clear = (both["safer_first"] != "") & (both["safer_second"] != "")
        both = both.assign(
            clear=clear, reversed=clear & (both["safer_first"] != both["safer_second"])
        )
        return both[[*keys, "safer_first", "safer_second", "clear", "reversed", "constant"]]


def _choices(study: "Study", name: str) -> dict[str, dict[str, Any]]:
    """The case of each choice that a population has, or none if it has only the table."""
    methods = {label: label for label in CHOICES[1:]}
    if study.section("fitting").parameters == "predictive":
        methods["Predictive fit"] = "predictive"
    cases: dict[str, dict[str, Any]] = {}
    for label, method in methods.items():
        with suppress(InputError):  # No posterior is saved.
            cases |= {label: {"parameters": method}} if study.estimate(name, method) else {}
    if study.has_table("alternative_fits"):
        for row in study.table("alternative_fits", name).itertuples():
            label = row.alternative + " (alternative)" * (row.alternative in CHOICES)
            cases[label] = {key: getattr(row, key) for key in ("curve", "productivity", "neq")}
            cases[label]["parameters"] = "Table"
    return cases and {"Table": {"parameters": "Table"}} | cases
