"""What the study file's analysis sections ask about, and their faults."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

from pvakit.analysis.aggregates import concurrent_setup, study_setup, with_case
from pvakit.analysis.cases import Together, study_limits, study_rates
from pvakit.analysis.frontier import check_shaped
from pvakit.analysis.limits import Rebuilding, check_standard
from pvakit.analysis.sensitivities import future_setups
from pvakit.errors import InputError, Problem, raise_errors, warning
from pvakit.study.no_effect import without_effect
from pvakit.study.sections import SECTIONS, placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study


def decisions_setup(study: "Study", fitted: bool = True) -> Together:
    """The section's populations and rules, with its ``fixed`` changes made."""
    section = study.section("decisions")
    with placed("decisions"):
        setup = study_setup(study, section.populations, section.rules, section.together, fitted)
        if section.baseline and section.baseline not in setup.rules:
            cause = f"{section.baseline} is not among the rules that are compared."
            raise InputError(Problem(cause, "Add it to rules, or name another.", place="baseline"))
        with placed("decisions.fixed"):
            setup = with_case(study, setup, section.fixed, fitted)
        setup.metric(section.metric)
    return setup


def rebuilding_criterion(study: "Study") -> Rebuilding | None:
    """The section's ``rebuilding``, if it has one."""
    given, known = study.section("decisions").rebuilding, [x.name for x in fields(Rebuilding)]
    with placed("decisions.rebuilding"):
        raise_errors(unknown("setting", given or {}, known, ""))
        return None if given is None else Rebuilding(**given)


def frontier_setups(study: "Study", fitted: bool = True) -> list[tuple[Together, Any, list[str]]]:
    """The setup, starting rule and populations of each search that the section asks for."""
    section = study.section("decisions")
    if (search := section.frontier) is None:
        raise InputError(Problem("There is no search to run.", "Add decisions.frontier."))
    setup = study_setup(study, search.populations, [search.rule], section.together, fitted)
    with placed("fixed"):
        setup = with_case(study, setup, section.fixed | search.fixed, fitted)
    parts = setup.at_most(search.iterations).parts(search.populations)
    return [(part, part.rules[search.rule], names) for part, names in parts]


def _sensitivity(study: "Study", name: str, fitted: bool) -> list[Problem]:
    """Refuse an entry that cannot be run, and warn of changes that can have no effect."""
    setups, problems = future_setups(study, name, fitted), []
    for title, changes in study.section("sensitivities").root[name].futures.items():
        setup, keys = setups[title], changes or {}
        first, *rest = (without_effect(p, setup.settings, {}, keys) for p in setup.populations)
        place = f"sensitivities.{name}.futures.{title}"
        problems += [
            warning(f"'{key}' has no effect in this future. {why}", "Remove it.", f"{place}.{key}")
            for key, why in first.items()
            if all(key in other for other in rest)
        ]
    return problems


def _decisions(study: "Study", fitted: bool) -> None:
    decisions_setup(study, fitted)
    rebuilding_criterion(study)
    if search := study.section("decisions").frontier:
        with placed("decisions.frontier"):
            check_standard(search.cap, search.increase)
            for _, rule, _ in frontier_setups(study, fitted):
                check_shaped(rule)


def check_analyses(study: "Study", fitted: bool = False) -> list[Problem]:
    """The problems of the sections that the study file has, once their names are known good.

    With ``fitted``, every case is fitted as a build would fit it, which takes longer.
    """
    checks: dict[str, list[Callable[[], object]]] = {
        "concurrent": [partial(concurrent_setup, study, fitted)],
        "sensitivities": [
            partial(_sensitivity, study, name, fitted)
            for name in study.section("sensitivities").root
        ],
        "retrospective": [partial(study_rates, study), partial(study_limits, study)],
        "decisions": [partial(_decisions, study, fitted)],
    }
    problems = []
    for key in SECTIONS:
        for check in checks[key] if study.section(key).model_fields_set else []:
            try:
                with warnings.catch_warnings(action="ignore"):  # The analysis itself will warn.
                    found = check()
                problems += found if isinstance(found, list) else []
            except InputError as error:
                problems += error.problems
    return problems
