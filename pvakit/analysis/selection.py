"""Pick from a study the rules, populations and past years that a question is about."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from pvakit.analysis.retrospective import past_rates
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.simulation import Case
from pvakit.study.sections.analysis import placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study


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
