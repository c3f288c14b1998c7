"""One cause, one message."""

from collections.abc import Iterable
from dataclasses import replace

from pvakit.errors import Problem
from pvakit.tables import limits


def capped(problems: Iterable[Problem]) -> list[Problem]:
    """Problems of one kind as one: the first few, and a count of the rest.

    A few warnings stay apart, since a chapter lists them. So do errors with different fixes.
    """
    listed = list(dict.fromkeys(problems))
    warnings = [problem for problem in listed if problem.severity != "error"]
    by_fix: dict[str, list[Problem]] = {}
    for problem in listed:
        if problem.severity == "error":
            by_fix.setdefault(problem.fix, []).append(problem)
    groups = list(by_fix.values())
    if len(groups) > limits.MAX_LISTED:
        groups = [[problem for group in groups for problem in group]]
    if len(warnings) > limits.MAX_LISTED:
        warnings = [_together(warnings)]
    return [*map(_likewise, groups), *warnings]


def _likewise(errors: list[Problem]) -> Problem:
    first, *rest = errors
    if not rest:
        return first
    places = [problem.place for problem in rest[: limits.MAX_LISTED] if problem.place]
    if not places:
        return _together(errors)
    column = first.place.partition(",")[2]
    places = [place.removesuffix(f",{column}") for place in places]
    listed = "; ".join(places) + " and so on" * (len(rest) > len(places))
    return replace(first, cause=f"{first.cause} Likewise in {len(rest):,} more: {listed}.")


def _together(problems: list[Problem]) -> Problem:
    shown = problems[: limits.MAX_LISTED]
    cause = " ".join(problem.cause for problem in shown)
    if len(problems) > len(shown):
        cause += f" And {len(problems) - len(shown):,} more like these."
    return replace(problems[0], cause=cause, place="; ".join(p.place for p in shown if p.place))
