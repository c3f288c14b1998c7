"""The populations and rules that a question is about, and the one way to simulate its cases."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.paired import choose_metric
from pvakit.analysis.past_fishing import past_rates
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.aggregate import AggregateRule
from pvakit.model.catalogue import DeMinimisRule, EscapementRule
from pvakit.model.concurrent import JointRule, simulate_together
from pvakit.model.metrics import Outcomes
from pvakit.model.population import Population, in_step, vary
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule, Rule
from pvakit.model.settings import MEASURES, SETTING_NAMES, Settings
from pvakit.model.simulation import Case, Simulation, simulate_all
from pvakit.study.gaps import is_assumed
from pvakit.study.sections import placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study

#: Stands in a table's ``population`` column for an answer that holds for every population.
ALL = "All together"
#: An assumption about the world that is written on each rule that uses it.
ON_RULES = "survival_correlation"
_FORECAST = {"forecast_cv", "forecast_error", "forecast_correlation"}
_INDEX = {"index_correlation"}
#: The settings that cannot change what each kind of rule does.
_UNREAD: dict[type, set[str]] = {
    ConstantRule: _FORECAST | _INDEX,
    MatrixRule: _FORECAST,
    **dict.fromkeys((AbundanceRule, DeMinimisRule, EscapementRule), _INDEX),
}
#: Populations are simulated so many at a time: enough for every worker, and few for the memory.
_BATCH = 16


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
        setup = self if rules is None else self._replace(rules=dict(rules))
        return simulate_cases([setup], populations, keep=lambda outcomes: outcomes)[0]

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

    def at_most(self, iterations: int | None) -> "Together":
        """The same with no more than so many iterations for any population."""
        own = {p.name: p.settings(self.settings).iterations for p in self.populations}
        if iterations is None or max(own.values()) <= iterations:
            return self
        fewer = {name: {"iterations": count} for name, count in own.items() if count < iterations}
        return self.varied(fewer, iterations=iterations)

    def until(self, metric: str) -> "Together":
        """The same without the years after this risk's horizon, if that leaves the risk as it is.

        It does not where forecast error is scaled by the mean run of all the years.
        """
        own = [population.settings(self.settings) for population in self.populations]
        scaled = any(s.forecast_cv and s.forecast_error == "additive" for s in own)
        reads = not all(_unread(rule) >= _FORECAST for rule in self.rules.values())
        if (scaled and reads) or not metric.startswith("risk_"):
            return self
        return self.varied(years=int(metric.rpartition("_")[2]), horizons=None)

    def varied(
        self, own: Mapping[str, Mapping[str, Any]] | None = None, /, **changes: Any
    ) -> "Together":
        """Change settings or parameters for all populations, and ``own`` for those it names."""
        return self.resolved(lambda p, case: vary(p, self.settings, **case), own or {}, changes)

    def resolved(
        self,
        resolve: Callable[[Population, dict[str, Any]], tuple[Population, Settings]],
        own: Mapping[str, Mapping[str, Any]],
        changes: Mapping[str, Any],
    ) -> "Together":
        """The case in which ``resolve`` turns each population's changes into its values."""
        self.names(own)
        changes, rules = dict(changes), self.rules
        if ON_RULES in changes:
            value = changes.pop(ON_RULES)
            rules = {name: _with_correlation(rule, value) for name, rule in rules.items()}
        shared = replace(self.settings, **{k: x for k, x in changes.items() if k in SETTING_NAMES})
        populations = []
        for before in self.populations:
            mine = own.get(before.name, {})
            after, settings = resolve(before, {**changes, **mine})
            apart = before.overrides.keys() - changes.keys() | mine.keys()
            overrides = {
                key: getattr(settings, key)
                for key in SETTING_NAMES
                if key in apart or getattr(settings, key) != getattr(shared, key)
            }
            populations.append(replace(after, overrides=overrides))
        return Together(populations, rules, shared, self.correlation)


def simulate_cases(
    setups: Sequence[Together],
    populations: Iterable[str] | None = None,
    *,
    median: bool = False,
    keep: Callable[[Outcomes], Outcomes] | None = None,
) -> list[list[Simulation]]:
    """The chosen populations' results in each case. All cases meet the same random draws.

    A rule is simulated only once for cases that it cannot tell apart, such as a constant rate
    under two forecast errors. ``keep`` gives the part of each iteration's outcomes to keep.
    """
    populations = list(populations or [])
    parts = [(case, *part) for case, x in enumerate(setups) for part in x.parts(populations)]
    first: dict[Any, tuple[int, str]] = {}
    sources = [
        {rule: first.setdefault(key, (place, rule)) for rule, key in _identities(part).items()}
        for place, (_, part, _) in enumerate(parts)
    ]
    new = [
        part._replace(rules={x: part.rules[x] for x in found if found[x] == (place, x)})
        for place, ((_, part, _), found) in enumerate(zip(parts, sources, strict=True))
    ]
    done = list(_simulated(new, median, keep))
    results: list[list[Simulation]] = [[] for _ in setups]
    for (case, part, names), found in zip(parts, sources, strict=True):
        by_name = {each.name: each for each in in_step(part.populations, part.settings)}
        for name in names:
            population = by_name[name]
            whole = Simulation(
                population, _own(part.rules, name), population.settings(part.settings)
            )
            for rule, (place, same) in found.items():
                source = done[place][name]
                whole.metrics[rule] = source.metrics[same]
                whole.risk_by_year[rule] = source.risk_by_year[same]
                whole.outcomes |= {rule: source.outcomes[same]} if keep else {}
            results[case].append(whole)
    return results


def _simulated(
    parts: Sequence[Together], median: bool, keep: Callable[[Outcomes], Outcomes] | None
) -> Iterator[dict[str, Simulation]]:
    """The simulations of each part, by population."""
    options = {"median": median, "outcomes": keep is not None}
    for start in range(0, len(parts), _BATCH):
        batch = parts[start : start + _BATCH]
        each = [(x.populations[0], x) for x in batch if x.correlation is None]
        cases = [Case(p, _own(x.rules, p.name), x.settings) for p, x in each]
        alone = iter(simulate_all(cases, **options))
        for populations, rules, settings, correlation in batch:
            found = {}
            if correlation is None:
                found = {populations[0].name: next(alone)}
            elif rules:
                joint = simulate_together(
                    populations, rules, settings, np.asarray(correlation), **options
                )
                found = joint.simulations
            for run in found.values():
                run.outcomes = {rule: keep(x) for rule, x in run.outcomes.items()} if keep else {}
            yield found


def _identities(part: Together) -> dict[str, Any]:
    """For each rule, a key that two simulations share only if their results must be the same."""
    each = [vary(population, part.settings) for population in part.populations]
    matrix = None if part.correlation is None else np.asarray(part.correlation).tolist()
    world = hashlib.sha256(pickle.dumps(([population for population, _ in each], matrix))).digest()
    keys = {}
    for name, rule in part.rules.items():
        unread = _unread(rule)
        read = [getattr(s, key) for _, s in each for key in SETTING_NAMES if key not in unread]
        own = [_own({name: rule}, population).get(name) for population in part.names()]
        keys[name] = (world, repr(read), *(x if type(x) is ConstantRule else id(x) for x in own))
    return keys


def _unread(rule: Any) -> set[str]:
    if isinstance(rule, AggregateRule):
        return set.intersection(*(_unread(part.rule) for part in rule.components.values()))
    if isinstance(rule, Mapping):
        return set.intersection(*map(_unread, rule.values()))
    return _UNREAD.get(type(rule), set())


def _each(rule: Any) -> Iterable[Any]:
    return rule.values() if isinstance(rule, Mapping) else [rule]


def _own(rules: Mapping[str, Any], population: str) -> dict[str, Any]:
    return {
        name: rule[population] if isinstance(rule, Mapping) else rule
        for name, rule in rules.items()
        if not isinstance(rule, Mapping) or population in rule
    }


def _with_correlation(rule: Any, value: Any) -> Any:
    """The rule with another correlation between its survival index and recruitment."""
    if isinstance(rule, Mapping):
        return {name: _with_correlation(each, value) for name, each in rule.items()}
    if isinstance(rule, AggregateRule):
        parts = {
            key: replace(part, rule=_with_correlation(part.rule, value))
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
    """`past_rates` of the study's exploitation table, as its ``retrospective:`` section asks.

    Rates that an update assumed are left out, since they are no record of past fishing.
    """
    section, table = study.section("retrospective"), study.table("exploitation")
    table = table[~is_assumed(table, "exploitation_rate")]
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
