"""Find the faults of a study's analysis sections without simulating anything."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from pvakit.analysis.aggregates import concurrent_setup
from pvakit.analysis.paired import choose_metric
from pvakit.analysis.selection import select_cases, study_limits, study_rates
from pvakit.analysis.sweeps import study_cells
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model.population import PARAMETER_NAMES, vary
from pvakit.model.rules import AbundanceRule, MatrixRule
from pvakit.model.settings import SETTING_NAMES
from pvakit.study.sections.analysis import SECTIONS, placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study


def _sweep(study: "Study", name: str) -> None:
    metric = study.section("sensitivities").root[name].metric
    for _, case in study_cells(study, name, fitted=False):
        with placed(f"sensitivities.{name}"):
            choose_metric(metric, case.settings)


def _decisions(study: "Study") -> None:
    section = study.section("decisions")
    with placed("decisions"):
        choose_metric(section.metric, study.settings)
        cases = select_cases(study, section.populations, section.rules, fitted=False)
        if section.baseline and all(section.baseline not in case.rules for case in cases):
            cause = f"{section.baseline} is not among the rules that are compared."
            raise InputError(Problem(cause, "Add it to rules, or name another.", place="baseline"))
    if search := section.frontier:
        with placed("decisions.frontier"):
            raise_errors(unknown("setting", search.fixed, SETTING_NAMES + PARAMETER_NAMES, "fixed"))
            for case in select_cases(study, search.populations, [search.rule], fitted=False):
                vary(case.population, case.settings, **search.fixed)
                if not isinstance(case.rules[search.rule], AbundanceRule | MatrixRule):
                    cause = f"{search.rule} has no breakpoints to search."
                    raise InputError(Problem(cause, "Name an abundance or matrix rule."))


def check_analyses(study: "Study") -> list[Problem]:
    """The problems of the sections that the study file has, once their names are known good."""
    checks: dict[str, list[Callable[[], object]]] = {
        "concurrent": [partial(concurrent_setup, study, fitted=False)],
        "sensitivities": [
            partial(_sweep, study, name) for name in study.section("sensitivities").root
        ],
        "retrospective": [partial(study_rates, study), partial(study_limits, study)],
        "decisions": [partial(_decisions, study)],
    }
    problems = []
    for key in SECTIONS:
        for check in checks[key] if study.section(key).model_fields_set else []:
            try:
                with warnings.catch_warnings(action="ignore"):  # The analysis itself will warn.
                    check()
            except InputError as error:
                problems += error.problems
    return problems
