"""Turn the rows of a validated populations table into populations."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.model.checks import Checks
from pvakit.model.population import PARAMETER_NAMES, Population
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.wording import quote


def read_setting(key: str, value: Any) -> Any:
    """Read the settings that a cell holds as text. What cannot be read is left for the checks."""
    with contextlib.suppress(ValueError):
        if key == "ages" and isinstance(value, str):
            pairs = [pair.split(":") for pair in re.split("[,;]", value.strip("{} "))]
            return {int(age): float(share) for age, share in pairs}
        if key == "depensation_threshold":
            return "crt" if str(value).lower() == "crt" else float(value)
    return value


def populations_from(
    table: pd.DataFrame, settings: Settings, file: str
) -> tuple[dict[str, Population], list[Problem]]:
    """The sound populations by name, and the problems of the others."""
    populations, problems = {}, []
    for row, cells in table.to_dict("index").items():
        given = {str(key): value for key, value in cells.items() if not pd.isna(value)}
        name = given["population"]
        place = f"row {row} ({name}), column "
        if given.get("start", "observed") not in ("equilibrium", "observed"):
            cause = f"{quote(given.pop('start'))} is not equilibrium or observed. It is not used."
            problems.append(Problem(cause, "", file, place + "start", "warning"))
        parameters = {key: given[key] for key in PARAMETER_NAMES if key in given}
        overrides = {key: read_setting(key, given[key]) for key in SETTING_NAMES if key in given}
        try:
            population = Population(name, **parameters, overrides=overrides)
            population.settings(settings)
        except InputError as error:
            problems += error.located(file, place)
            continue
        populations[name] = population
        if "hatchery" not in given and (population.phos or population.strays):
            cause = "Hatchery fish are given, but no option is chosen, so they are left out."
            fix = "Write phos, strays or none."
            problems.append(Problem(cause, fix, file, place + "hatchery", "warning"))
    return populations, problems


def changed(population: Population, changes: dict[str, Any], settings: Settings) -> Population:
    """A population with the study file's ``changes:`` in place of its cells in the table."""
    with Checks() as check:
        for key in changes:
            check.choice(key, key, (*PARAMETER_NAMES, *SETTING_NAMES))
    own = {key: value for key, value in changes.items() if key in SETTING_NAMES}
    parameters = {key: value for key, value in changes.items() if key not in own}
    population = replace(population, **parameters, overrides={**population.overrides, **own})
    population.settings(settings)
    return population
