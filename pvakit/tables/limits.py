"""How large a table may be, and how many messages one cause may give."""

from collections.abc import Iterable
from dataclasses import replace

from pvakit.errors import InputError, Problem

MAX_BYTES = 50_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 100_000_000
#: Real workbooks shrink about tenfold when zipped. Small ones may shrink by any amount.
MAX_COMPRESSION, SMALL_WORKBOOK_BYTES = 100, 10_000_000
#: Problems of one kind in one column that are listed before the rest are only counted.
MAX_LISTED = 5


def enforce(size: int, limit: int, what: str) -> None:
    """Refuse a table that has more than ``limit`` of ``what``."""
    if size > limit:
        raise InputError(
            Problem(
                f"The file has more than the limit of {limit:,} {what}.",
                "Save only the rows and columns that you need in a new file.",
            )
        )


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
    if len(groups) > MAX_LISTED:
        groups = [[problem for group in groups for problem in group]]
    if len(warnings) > MAX_LISTED:
        warnings = [_together(warnings)]
    return [*map(_likewise, groups), *warnings]


def _likewise(errors: list[Problem]) -> Problem:
    first, *rest = errors
    if not rest:
        return first
    places = [problem.place for problem in rest[:MAX_LISTED] if problem.place]
    if not places:
        return _together(errors)
    column = first.place.partition(",")[2]
    places = [place.removesuffix(f",{column}") for place in places]
    listed = "; ".join(places) + " and so on" * (len(rest) > len(places))
    return replace(first, cause=f"{first.cause} Likewise in {len(rest):,} more: {listed}.")


def _together(problems: list[Problem]) -> Problem:
    shown = problems[:MAX_LISTED]
    cause = " ".join(problem.cause for problem in shown)
    if len(problems) > len(shown):
        cause += f" And {len(problems) - len(shown):,} more like these."
    return replace(problems[0], cause=cause, place="; ".join(p.place for p in shown if p.place))
