"""What the study file's ``decisions:`` section asks about."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from pvakit.analysis.aggregates import study_setup
from pvakit.analysis.paired import choose_metric
from pvakit.analysis.rebuilding import Rebuilding
from pvakit.analysis.together import Together
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.study.sections.analysis import placed, unknown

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
            setup = setup.varied(**section.fixed)
        choose_metric(section.metric, setup.settings)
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
        setup = setup.varied(**{**section.fixed, **search.fixed})
    parts = setup.parts(search.populations)
    return [(part, part.rules[search.rule], names) for part, names in parts]
