"""Check a study's ``oregon_*`` tables against one another, before anything is simulated."""

from pvakit.errors import InputError, Problem
from pvakit.habitat.coast import Coast
from pvakit.habitat.criteria import GENERATION
from pvakit.study import Study


def check_habitat(study: Study) -> list[Problem]:
    """What the life cycle would refuse, in a study that has reaches."""
    try:
        coast = Coast.from_study(study)
        _ = coast.benchmarks
    except InputError as error:
        return list(error.problems)
    broods = {*coast.settings.broods, coast.settings.cycle.brood}
    problems: list[Problem] = []
    for year in sorted(broods | {brood - GENERATION for brood in broods}):
        try:
            coast.counts(year)
        except InputError as error:
            problems += error.problems
    return problems
