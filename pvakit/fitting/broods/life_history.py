"""Turn a validated ``life_history`` table into the model's life histories."""

from collections.abc import Sequence

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.model import LifeHistory
from pvakit.wording import quote, quote_all

_COLUMNS = ("mortality", "maturation", "preterminal_rate", "terminal_rate")


def life_histories(
    table: pd.DataFrame, names: Sequence[str], file: str = ""
) -> tuple[dict[str, LifeHistory], list[Problem]]:
    """The life history of each of ``names`` that has one, and the table's problems.

    A table without a population column applies to all. A name that matches no population is an
    error if some population is then left without, as it is likely to be misspelt.
    """
    shared = "population" not in table
    groups = {"": table} if shared else dict(iter(table.groupby("population", sort=False)))
    lives, problems = {}, []
    for name, rows in groups.items():
        rows = rows.sort_values("age")
        given = [
            *_COLUMNS,
            *["abundance"] * bool("abundance" in rows and rows["abundance"].count()),
        ]
        try:
            lives[name] = LifeHistory(**{key: tuple(rows[key].astype(float)) for key in given})
        except InputError as error:
            problems += error.located(file, f"{quote(name)}, " * (not shared))
    if shared:
        return {name: life for name in names for life in lives.values()}, problems
    without = [name for name in names if name not in groups]
    for name in (name for name in groups if name not in names and without):
        cause = f"There is a life history for {quote(name)}, which is not a population."
        problems.append(
            Problem(cause, suggest(name, without), file, f"row {groups[name].index[0]}")
        )
    if without:
        cause = f"There is no life history for {quote_all(without)}, so fishing is not by age."
        fix = "Add its rows. To apply one life history to all, drop the population column."
        problems.append(Problem(cause, fix, file, severity="warning"))
    return {name: life for name, life in lives.items() if name in names}, problems
