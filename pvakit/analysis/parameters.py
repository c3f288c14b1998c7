"""How the choice of parameters, and their uncertainty, changes risk and the order of rules."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvakit.analysis.added_risk import draw_groups, most_affected
from pvakit.analysis.paired import paired_difference
from pvakit.errors import InputError, Problem, suggest
from pvakit.fitting.bayes.posterior import DRAWN
from pvakit.fitting.choice import fitted_values, with_values
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.saved import saved_posteriors
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule
from pvakit.model.simulation import Case, Simulation, simulate_all

if TYPE_CHECKING:
    from pvakit.study.study import Study

CHOICES = ("Table", "Least squares", "Bootstrap draws", "Posterior medians", "Posterior draws")


class ParameterComparison:
    """A study's rules, simulated on the same random numbers under each choice of parameters.

    The choices are the table, least squares, bootstrap draws, the medians and draws of a saved
    posterior (even a stale one), and the rows of an ``alternative_fits`` table. ``iterations``
    caps the study's own number.
    """

    def __init__(self, study: "Study", iterations: int | None = None) -> None:
        cases = {}
        for name in study.population_names:
            base, rules = study.population(name, fitted=False), study.rules(name)
            settings = base.settings(study.settings)
            count = min(iterations or settings.iterations, settings.iterations)
            base, settings = replace(base, overrides={}), replace(settings, iterations=count)
            choices = parameter_choices(study, base, CHOICES[1:])
            if study.has_table("alternative_fits"):
                for row in study.table("alternative_fits", name).itertuples():
                    given = {key: getattr(row, key) for key in ("curve", "productivity", "neq")}
                    label = row.alternative + " (alternative)" * (row.alternative in CHOICES)
                    choices[label] = replace(base, **given)
            if choices and rules:
                for label, population in {"Table": base, **choices}.items():
                    cases[name, label] = Case(population, rules, settings)
        if not cases:
            cause = "No population has both rules and enough broods to fit."
            raise InputError(Problem(cause, "Spell the names alike in both tables."))
        results = simulate_all(cases.values(), median=False, outcomes=True)
        self._simulations = dict(zip(cases, results, strict=True))
        self._names = list(dict.fromkeys(name for name, _ in cases))

    def risks(self) -> pd.DataFrame:
        """``population, parameters, rule, rate, horizon, risk, se``, of falling below the CRT.

        ``rate`` is that of a constant rule. With draws, ``se`` also holds the error from having
        only so many of them, which more iterations do not shrink.
        """
        rows = []
        for (name, label), simulation in self._simulations.items():
            groups = draw_groups(simulation)
            for rule, given in simulation.rules.items():
                for horizon in simulation.settings.risk_horizons:
                    fell = _fell(simulation, rule, horizon)
                    rate = getattr(given, "rate", np.nan)
                    se = np.sqrt(fell.var() / fell.size + _draw_variance(fell, groups, simulation))
                    rows.append((name, label, rule, rate, horizon, fell.mean(), se))
        columns = ["population", "parameters", "rule", "rate", "horizon", "risk", "se"]
        return pd.DataFrame(rows, columns=columns)

    def best_pair(self) -> tuple[str, str]:
        """A choice without parameter doubt and the same with it: Bayesian, if all have one."""
        bayesian = all((name, "Posterior draws") in self._simulations for name in self._names)
        return (CHOICES[3], CHOICES[4]) if bayesian else (CHOICES[1], CHOICES[2])

    def choose_rule(self, rule: str | None = None) -> str:
        """A rule's key, checked. By default, the middle one of those that most populations have."""
        reach = Counter(key for each in self._simulations.values() for key in each.rules)
        if rule is not None and rule not in reach:
            raise InputError(Problem(f"There is no rule '{rule}'.", suggest(rule, reach)))
        common = [key for key in reach if reach[key] == max(reach.values())]
        return rule or common[len(common) // 2]

    def changes(self, first: str, second: str, rule: str, horizon: int) -> pd.DataFrame:
        """``population, before, after, change, clear``: a rule's risk under two choices."""
        rows = []
        for name in self._names:
            pair = [self._simulations.get((name, label)) for label in (first, second)]
            both = [each for each in pair if each and rule in each.rules]
            if len(both) == 2:
                before, after = (_fell(each, rule, horizon) for each in both)
                extra = sum(map(_draw_variance, (before, after), map(draw_groups, both), both))
                gap = paired_difference(after, before, extra)
                rows.append((name, before.mean(), after.mean(), gap.value, gap.clear))
        table = pd.DataFrame(rows, columns=["population", "before", "after", "change", "clear"])
        return table.astype({"change": float, "clear": bool})

    def most_affected(self, rule: str, baseline: str, horizon: int) -> dict[str, list[str]]:
        """Under each choice that all have, the populations to which a rule adds most risk."""
        found = {}
        for label in CHOICES:
            runs = [each for (_, choice), each in self._simulations.items() if choice == label]
            able = [each for each in runs if {rule, baseline} <= each.rules.keys()]
            if len(runs) == len(self._names) and len(able) > 1:
                found[label] = most_affected(able, [rule], baseline, horizon)
        return {label: names for label, names in found.items() if names}

    def rankings(self, first: str, second: str, horizon: int) -> pd.DataFrame:
        """Every pair of rules, with the safer one under each of two choices of parameters.

        ``safer_first`` and ``safer_second`` are blank where the paired difference in risk is
        not clear by `paired_difference`. ``reversed`` marks pairs where they name different rules,
        and ``constant`` those of two constant rates, whose order is seldom in doubt.
        """
        labels = [label for _, label in self._simulations]
        for label in (first, second):
            if label not in labels:
                raise InputError(Problem(f"'{label}' was not simulated.", suggest(label, labels)))
        rows, constant = [], []
        for name in self._names:
            if (name, first) in self._simulations and (name, second) in self._simulations:
                one, two = (_safer(self._simulations[name, x], horizon) for x in (first, second))
                rules = self._simulations[name, first].rules
                rows += [(name, *pair, one[pair], two[pair]) for pair in one]
                constant += [all(isinstance(rules[x], ConstantRule) for x in pair) for pair in one]
        columns = ["population", "rule", "other_rule", "safer_first", "safer_second"]
        pairs = pd.DataFrame(rows, columns=columns)
        clear = (pairs["safer_first"] != "") & (pairs["safer_second"] != "")
        differ = pairs["safer_first"] != pairs["safer_second"]
        return pairs.assign(clear=clear, reversed=clear & differ, constant=constant)


def parameter_choices(
    study: "Study", population: Population, labels: Collection[str]
) -> dict[str, Population]:
    """The population under each of these ``CHOICES`` that its broods and saved draws allow."""
    fitter, name = Fitter.of(study), population.name
    base = replace(study.population(name, fitted=False), overrides=population.overrides)
    choices = {"Table": base} if "Table" in labels else {}
    if name not in fitter.fits("hockey_stick", quiet=True):
        return choices
    fit = fitter.fit(name, fitter.section.curve or base.curve)
    methods = {"Least squares": "least_squares", "Bootstrap draws": "bootstrap"}
    values: dict[str, Any] = {
        label: fitted_values(fitter, name, fit, methods[label]) for label in methods.keys() & labels
    }
    if saved := saved_posteriors(study).get(fit.curve):
        draws, medians = saved.draws, saved.table()
        if (own := draws["population"] == name).any():
            values["Posterior medians"] = medians.loc[medians["population"] == name, [*DRAWN]]
            values["Posterior draws"] = draws[own]
    wanted = [label for label in labels if label in values]
    return choices | {x: with_values(base, fit, values[x], fitter.section) for x in wanted}


def _fell(simulation: Simulation, rule: str, horizon: int) -> Array:
    return (simulation.outcomes[rule].first_below_crt <= horizon).astype(float)


def _draw_variance(values: Array, groups: Array | None, simulation: Simulation) -> float:
    """What having only so many draws adds to a mean's variance: B / draws.

    B is the covariance between iterations that took the same draw.
    """
    if groups is None or simulation.population.draws is None:
        return 0.0
    centred, sizes = values - values.mean(), np.bincount(groups)
    products = (np.bincount(groups, centred) ** 2).sum() - centred @ centred
    between = max(float(products) / max(int((sizes * (sizes - 1)).sum()), 1), 0.0)
    return between / simulation.population.draws.neq.size


def _safer(simulation: Simulation, horizon: int) -> dict[tuple[str, str], str]:
    groups = draw_groups(simulation)
    fell = {rule: _fell(simulation, rule, horizon) for rule in simulation.rules}
    safer = {}
    for one, two in combinations(fell, 2):
        extra = _draw_variance(fell[one] - fell[two], groups, simulation)
        gap = paired_difference(fell[one], fell[two], extra)
        safer[one, two] = (one if gap.value < 0 else two) if gap.clear else ""
    return safer
