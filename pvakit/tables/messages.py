"""Keep a long list of problems short."""

from collections.abc import Iterable
from dataclasses import replace

from pvakit.errors import Problem
from pvakit.tables import limits


def capped(problems: Iterable[Problem]) -> list[Problem]:
    """The first few of one kind of problem, and a count of the rest."""
    listed: list[Problem] = []
    more = 0
    for problem in problems:
        if len(listed) < limits.MAX_LISTED:
            listed.append(problem)
        else:
            more += 1
    if more:
        cause = f"{more:,} more like the last are not listed."
        listed.append(replace(listed[-1], cause=cause, fix="", place=""))
    return listed
