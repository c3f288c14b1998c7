"""The populations, rules and years that a question is about, and their simulation together."""

from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.paired import choose_metric
from pvakit.analysis.past_fishing import past_rates
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.aggregate import AggregateRule
from pvakit.model.concurrent import JointRule, simulate_together
from pvakit.model.population import Population, vary
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.settings import MEASURES, SETTING_NAMES, Settings
from pvakit.model.simulation import Case, Simulation, simulate_all
from pvakit.study.sections import placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study

#: Stands in a table's ``population`` column for an answer that holds for every population.
ALL = "All together"
#: An assumption about the world that is written on each rule that uses it.
ON_RULES = "survival_correlation"


class Together(NamedTuple):
    """Populations that are fished together, and the arguments of `compare_modelling`.

    With a ``correlation`` of ``None``, each is simulated alone, under the rules that apply to it.
    """

    populations: list[Population]
    rules: dict[str, JointRule]
    settings: Settings
    correlation: pd.DataFrame | None

    @classmethod
    def of(cls, subject: "Population | Together", settings: Settings | None) -> "Together":
        """The subject of a question, which may be one population."""
        if isinstance(subject, Together):
            return subject._replace(settings=settings or subject.settings)
        population, settings = vary(subject, settings or Settings())
        return cls([population], {}, settings, None)

    def names(self, chosen: Iterable[str] | None = None) -> list[str]:
        """The names of the chosen populations, checked. By default, all."""
        known = [population.name for population in self.populations]
        names = list(dict.fromkeys(chosen or known))
        kind = "simulated population" if self.correlation is None else "concurrent population"
        raise_errors(unknown(kind, names, known, ""))
        return names

    def parts(self, populations: Iterable[str] | None = None) -> list[tuple["Together", list[str]]]:
        """What can be studied apart, with its names: the whole, or if alone, each population."""
        names = self.names(populations)
        if self.correlation is not None:
            return [(self, names)]
        alone = {p.name: Together.of(p, self.settings) for p in self.populations}
        return [(alone[name]._replace(rules=_own(self.rules, name)), [name]) for name in names]

    def metric(self, metric: str | None) -> str:
        """A risk that every population reports. By default, the leading one over all the years."""
        name = metric or self.settings.measure
        name = f"risk_{name}_{self.settings.years}" if name in MEASURES else name
        for population in self.populations:
            choose_metric(name, population.settings(self.settings))
        return name

    def simulate(
        self, rules: Mapping[str, JointRule] | None = None, populations: Iterable[str] | None = None
    ) -> list[Simulation]:
        """The chosen populations' results, with outcomes. The others are still fished."""
        names, rules = self.names(populations), self.rules if rules is None else rules
        if self.correlation is None:
            by_name = {population.name: population for population in self.populations}
            cases = [Case(by_name[name], _own(rules, name), self.settings) for name in names]
            return simulate_all(cases, median=False, outcomes=True)
        matrix = np.asarray(self.correlation)
        together = simulate_together(self.populations, rules, self.settings, matrix, outcomes=True)
        return [together.simulations[name] for name in names]

    def responsive(self) -> dict[str, JointRule]:
        """The rules other than a constant total rate."""
        return {
            name: rule
            for name, rule in self.rules.items()
            if not all(isinstance(x, ConstantRule) for x in _each(rule))
        }

    def with_unfished(self) -> tuple["Together", str]:
        """The same with a rule of no fishing, if it lacks one, and that rule's name."""
        for name, rule in self.rules.items():
            if all(_own({name: rule}, p) == {name: ConstantRule(0)} for p in self.names()):
                return self, name
        name = "No fishing" + "*" * ("No fishing" in self.rules)
        return self._replace(rules={name: ConstantRule(0), **self.rules}), name

    def at_most(self, iterations: int) -> "Together":
        """The same with no more than so many iterations for any population."""
        own = {p.name: p.settings(self.settings).iterations for p in self.populations}
        if max(own.values()) <= iterations:
            return self
        fewer = {name: {"iterations": count} for name, count in own.items() if count < iterations}
        return self.varied(fewer, iterations=iterations)

    def varied(
        self, own: Mapping[str, Mapping[str, Any]] | None = None, /, **changes: Any
    ) -> "Together":
        """Change settings or parameters for all populations, and ``own`` for those it names."""
        own, rules = own or {}, self.rules
        self.names(own)
        if ON_RULES in changes:
            value = changes.pop(ON_RULES)
            rules = {name: with_correlation(rule, value) for name, rule in rules.items()}
        populations = []
        for before in self.populations:
            mine = own.get(before.name, {})
            after, settings = vary(before, self.settings, **{**changes, **mine})
            apart = (before.overrides.keys() - changes.keys() | mine.keys()) & set(SETTING_NAMES)
            populations.append(replace(after, overrides={k: getattr(settings, k) for k in apart}))
        shared = {key: value for key, value in changes.items() if key in SETTING_NAMES}
        return Together(populations, rules, replace(self.settings, **shared), self.correlation)


def _each(rule: Any) -> Iterable[Any]:
    return rule.values() if isinstance(rule, Mapping) else [rule]


def _own(rules: Mapping[str, Any], population: str) -> dict[str, Any]:
    return {
        name: rule[population] if isinstance(rule, Mapping) else rule
        for name, rule in rules.items()
        if not isinstance(rule, Mapping) or population in rule
    }


def with_correlation(rule: Any, value: Any) -> Any:
    """The rule with another correlation between its survival index and recruitment."""
    if isinstance(rule, Mapping):
        return {name: with_correlation(each, value) for name, each in rule.items()}
    if isinstance(rule, AggregateRule):
        parts = {
            key: replace(part, rule=with_correlation(part.rule, value))
            for key, part in rule.components.items()
        }
        return replace(rule, components=parts)
    uses = is_dataclass(rule) and hasattr(rule, ON_RULES)
    return replace(rule, **{ON_RULES: value}) if uses else rule


def select_rules(study: "Study", population: str, names: Iterable[str]) -> dict[str, Rule]:
    """The named rules, all of which must apply to the population."""
    rules, names = study.rules(population), list(names)
    raise_errors(unknown("rule", names, study.rule_names, ""))
    raise_errors(
        Problem(f"{name} does not apply to {population}.", "Extend the rule, or leave one out.")
        for name in names
        if name not in rules
    )
    return {name: rules[name] for name in names}


def select_cases(
    study: "Study",
    populations: Iterable[str] | None = None,
    rules: Iterable[str] | None = None,
    fitted: bool = True,
) -> list[Case]:
    """Each population with those of the named rules that apply to it. By default, all of both.

    A population or rule that is named must be used.
    """
    names, wanted = list(populations or []), list(rules or [])
    fix = "Compare it with compare --together, or rank it with rank --together."
    raise_errors(
        Problem(f"{rule} acts on several populations at once.", fix)
        for rule in wanted
        if rule not in study.rule_names and rule in study.section("concurrent").rules
    )
    raise_errors(unknown("rule", wanted, study.rule_names, ""))
    cases = []
    for name in dict.fromkeys(names or study.population_names):
        own = study.rules(name)
        if own := {rule: own[rule] for rule in wanted or own if rule in own}:
            cases.append(Case(study.population(name, fitted), own, study.settings))
    fix = "Extend the rule, or leave it out."
    problems = [
        Problem(f"None of these rules applies to {name}.", fix)
        for name in names
        if all(case.population.name != name for case in cases)
    ]
    problems += [
        Problem(f"{rule} applies to none of these populations.", fix)
        for rule in wanted
        if all(rule not in case.rules for case in cases)
    ]
    raise_errors(problems or ([] if cases else [Problem("The study has no rules.", "Add one.")]))
    return cases


def study_rates(study: "Study", all_years: bool = False) -> pd.DataFrame:
    """`past_rates` of the study's exploitation table, as its ``retrospective:`` section asks."""
    section, table = study.section("retrospective"), study.table("exploitation")
    with placed("retrospective"):
        return past_rates(table, None if all_years else section.years, section.omit)


def study_limits(study: "Study") -> dict[str, float]:
    """The rates of the constant rules that the ``retrospective:`` section names, lowest first."""
    constant = {
        name: rule.rate
        for population in study.population_names
        for name, rule in study.rules(population).items()
        if isinstance(rule, ConstantRule)
    }
    wanted = study.section("retrospective").rules or list(constant)
    for name in wanted:
        if name not in constant:
            cause = f"{name} is not a constant rule."
            raise InputError(Problem(cause, "Leave it out.", place="retrospective.rules"))
    return {name: constant[name] for name in sorted(wanted, key=constant.__getitem__)}
