"""Check a study's ``viability:`` section against its tables, before anything is simulated."""

from dataclasses import fields, replace

from pvakit.errors import InputError, Problem
from pvakit.model import Settings
from pvakit.study import Study
from pvakit.viability.criteria import load_criteria
from pvakit.viability.metrics import score_metrics
from pvakit.viability.status import profile_problems

_SHARED = ("iterations", "years", "seed", "horizons")
_SCORING = {"weights", "score_spread", "effective_share", "draws"}


def check_viability(study: Study) -> list[Problem]:
    """The problems of a study that has the section. One without a file is in the study file."""
    criteria = replace(load_criteria(study), file="")
    problems = []
    if study.has_table("escapement") and criteria.section.model_fields_set - _SCORING:
        names = study.table("escapement")["population"].unique().tolist()
        problems += profile_problems(criteria, names)
    if study.has_table("viability_metrics"):
        try:
            score_metrics(study.table("viability_metrics"), criteria)
        except InputError as error:
            file = getattr(study.source("viability_metrics"), "path", "")
            problems += [replace(problem, file=str(file)) for problem in error.problems]
    if not study.rule_names:
        for key in (part.name for part in fields(Settings) if part.name not in _SHARED):
            if getattr(study.settings, key) != getattr(Settings(), key):
                cause = "Viability curves take only iterations, years and seed from model."
                fix = "Set the curves' own assumptions under viability."
                problems.append(Problem(cause, fix, "", f"model.{key}", "warning"))
    return problems
