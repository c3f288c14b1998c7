"""Find the faults of a study's analysis sections without simulating anything."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from pvakit.analysis.aggregates import concurrent_setup
from pvakit.analysis.frontier import check_shaped
from pvakit.analysis.futures import future_setups
from pvakit.analysis.limits import check_standard
from pvakit.analysis.paired import choose_metric
from pvakit.analysis.questions import decisions_setup, frontier_setups, rebuilding_criterion
from pvakit.analysis.selection import study_limits, study_rates
from pvakit.analysis.sweeps import study_cells
from pvakit.errors import InputError, Problem
from pvakit.study.sections.analysis import SECTIONS, placed

if TYPE_CHECKING:
    from pvakit.study.study import Study


def _sweep(study: "Study", name: str) -> None:
    section = study.section("sensitivities").root[name]
    if section.futures:
        future_setups(study, name, fitted=False)
        return
    for _, case in study_cells(study, name, fitted=False):
        with placed(f"sensitivities.{name}"):
            choose_metric(section.metric, case.settings)


def _decisions(study: "Study") -> None:
    decisions_setup(study, fitted=False)
    rebuilding_criterion(study)
    if search := study.section("decisions").frontier:
        with placed("decisions.frontier"):
            check_standard(search.cap, search.increase)
            for _, rule, _ in frontier_setups(study, fitted=False):
                check_shaped(rule)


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
