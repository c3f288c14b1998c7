"""Build a study's aggregate rules, and compare concurrent with independent modelling."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.correlation import LEAST_YEARS, by_brood, estimate_correlation
from pvakit.analysis.preseason import freshwater_mortality
from pvakit.analysis.selection import select_rules, study_rates
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.aggregate import AggregateRule, Component
from pvakit.model.checks import Checks
from pvakit.model.concurrent import JointRule, check_together, correlation_root, simulate_together
from pvakit.model.metrics import risk_error
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import AbundanceRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case, Simulation, simulate_all
from pvakit.study.sections.analysis import AggregateSection, placed, unknown
from pvakit.tables.tidy import metrics_table

if TYPE_CHECKING:
    from pvakit.study.study import Study

__all__ = ["AggregateRule", "Component"]


class Together(NamedTuple):
    """The arguments of `compare_modelling`."""

    populations: list[Population]
    rules: dict[str, JointRule]
    settings: Settings
    correlation: pd.DataFrame


class Modelling(NamedTuple):
    """``metrics`` is by population. ``joint`` is the chance that ``at_least`` so many fall below.

    In both, ``modelling`` is ``concurrent`` or ``independent``.
    """

    metrics: pd.DataFrame
    joint: pd.DataFrame


def past_breakpoints(
    broods: pd.DataFrame, populations: Sequence[str], quantiles: Sequence[float] = (0.25, 0.75, 1)
) -> list[float]:
    """Quantiles of the populations' summed recruits, over the broods that all of them have."""
    total = by_brood(broods, "recruits", populations).dropna().sum(axis=1)
    if len(total) < LEAST_YEARS:
        cause = f"Only {len(total)} brood years have recruits for {', '.join(populations)}."
        raise InputError(Problem(cause, "Give the points as numbers.", place="points"))
    return total.quantile(quantiles).tolist()


def _component(study: "Study", section: AggregateSection, name: str) -> Component:
    part, members = section.components[name], section.members(name)
    rule: Rule
    with Checks() as check:
        if part.rule:
            rule, *others = (select_rules(study, each, [part.rule])[part.rule] for each in members)
            cause = f"{part.rule} differs between these populations."
            check.require(all(rule == other for other in others), "rule", cause, "Give points.")
            alone = "points" not in part.model_fields_set
            check.require(alone, "rule", "Points are given too.", "Keep one or the other.")
        elif isinstance(part.points, str):
            breakpoints = past_breakpoints(study.table("broods"), members, section.quantiles)
            fix = "Give a rate at zero abundance, then one for each quantile."
            fits = len(section.rates) == len(breakpoints) + 1
            if check.require(fits, "points", "The rates do not match the quantiles.", fix):
                rule = AbundanceRule(list(zip([0, *breakpoints], section.rates, strict=True)))
        else:
            rule = AbundanceRule(part.points)
    return Component(members, rule, part.shares)


def _freshwater(study: "Study", names: Sequence[str]) -> dict[str, float]:
    given = study.section("concurrent").freshwater
    if given == "past":
        given = freshwater_mortality(study_rates(study), window=None).set_index("population")
        given = given["mortality"].to_dict()
        given = dict.fromkeys(names, given["All"]) if list(given) == ["All"] else given
    with Checks() as check:
        for name in names:
            cause = f"An ocean limit needs {name}'s freshwater mortality."
            check.require(name in given, "freshwater", cause, "Give it, even if it is 0.")
    return {name: given[name] for name in names}


def concurrent_setup(study: "Study", fitted: bool = True) -> Together:
    """What the study's ``concurrent:`` section describes, ready for `compare_modelling`."""
    section = study.section("concurrent")
    if not (section.rules or section.compare):
        fix = "Add rules or compare under concurrent in the study file."
        raise InputError(Problem("There is nothing to simulate together.", fix, place="concurrent"))
    names = section.populations or study.population_names
    populations = [study.population(name, fitted) for name in names]
    with placed("concurrent.compare"):
        rules: dict[str, JointRule] = {
            rule: {name: select_rules(study, name, [rule])[rule] for name in names}
            for rule in section.compare
        }
    for name, rule in section.rules.items():
        if name in rules:
            cause = f"'{name}' is also a rule under compare."
            raise InputError(Problem(cause, "Rename it.", place=f"concurrent.rules.{name}"))
        parts = {}
        for key in rule.components:
            with placed(f"concurrent.rules.{name}.components.{key}"):
                parts[key] = _component(study, rule, key)
        with placed("concurrent"):
            freshwater = _freshwater(study, names) if rule.limit == "ocean" else {}
        with placed(f"concurrent.rules.{name}"):
            rules[name] = AggregateRule(parts, rule.combine, freshwater)
    with placed("concurrent"):
        check_together(populations, rules, study.settings)
        if isinstance(section.correlation, str):
            shared = section.correlation == "shared"
            matrix = estimate_correlation(study.table("broods"), populations, shared=shared)
        else:
            root = correlation_root(section.correlation, len(names))
            index = pd.Index(names, name="population")
            matrix = pd.DataFrame((root @ root).round(12), index, names)
    return Together(populations, rules, study.settings, matrix)


def concurrent_outcomes(
    study: "Study", populations: Iterable[str] | None = None, rules: Iterable[str] | None = None
) -> list[Simulation]:
    """Simulations of the ``concurrent:`` section, for `compare_rules` and `rank_rules`.

    All its populations are simulated, and the named ones are returned.
    """
    everyone, known, settings, correlation = concurrent_setup(study)
    members = [population.name for population in everyone]
    names, wanted = list(dict.fromkeys(populations or members)), list(rules or known)
    raise_errors(
        unknown("concurrent population", names, members, "")
        + unknown("concurrent rule", wanted, known, "")
    )
    chosen = {name: known[name] for name in wanted}
    together = simulate_together(everyone, chosen, settings, correlation.to_numpy(), outcomes=True)
    return [together.simulations[name] for name in names]


def _exactly(risks: Array) -> Array:
    """The chance that exactly 0, 1, ... of some independent events happen."""
    chances = np.ones(1)
    for risk in risks:
        chances = np.convolve(chances, [1 - risk, risk])
    return chances


def _at_least(exactly: Array) -> Array:
    return np.minimum(exactly[::-1].cumsum()[::-1][1:], 1)


def _independent_joint(risks: Array, errors: Array) -> tuple[Array, Array]:
    """P(at least k) rises with one population's risk at the rate P(exactly k − 1 of the rest)."""
    slopes = np.array([_exactly(np.delete(risks, one)) for one in range(len(risks))])
    return _at_least(_exactly(risks)), np.sqrt(errors**2 @ slopes**2)


def _stand_ins(rule: JointRule, populations: Sequence[Population]) -> Mapping[str, Rule]:
    if isinstance(rule, AggregateRule):
        return rule.disaggregate(populations)
    return rule if isinstance(rule, Mapping) else {each.name: rule for each in populations}


def compare_modelling(
    populations: Sequence[Population],
    rules: Mapping[str, JointRule],
    settings: Settings | None = None,
    correlation: Any = 0.0,
    *,
    median: bool = False,
) -> Modelling:
    """Simulate the populations together, and then each alone under its share of every rule.

    ``correlation`` is one number for a shared year effect, or a matrix. A population in none of
    a rule's components has no independent result, and the rule then has no independent joint risk.
    """
    settings, names = settings or Settings(), [population.name for population in populations]
    if isinstance(correlation, pd.DataFrame):
        correlation = correlation.loc[names, names].to_numpy()
    together = simulate_together(populations, rules, settings, correlation, median=median)
    stand_ins = {name: _stand_ins(rule, populations) for name, rule in rules.items()}
    cases = [
        Case(p, {name: own[p.name] for name, own in stand_ins.items() if p.name in own}, settings)
        for p in populations
    ]
    alone = simulate_all(cases, median=median)

    rows = []
    for rule, metrics in together.below.items():
        for metric, counts in metrics.items():
            chances = _at_least(counts / counts.sum())
            found = {"concurrent": (chances, risk_error(chances, counts.sum()))}
            if all(rule in each.metrics for each in alone):
                risks, errors = np.array([each.metrics[rule][metric] for each in alone]).T
                found["independent"] = _independent_joint(risks, errors)
            rows += [
                (modelling, rule, metric, k, len(names), *estimate)
                for modelling, columns in found.items()
                for k, estimate in enumerate(zip(*columns, strict=True), start=1)
            ]
    tables = {"concurrent": metrics_table(together.simulations.values())}
    tables["independent"] = metrics_table(alone)
    return Modelling(
        pd.concat(tables, names=["modelling"]).reset_index(0).reset_index(drop=True),
        pd.DataFrame(
            rows, columns=["modelling", "rule", "metric", "at_least", "of", "value", "se"]
        ),
    )
