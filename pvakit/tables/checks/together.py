"""Checks that need more than one table."""

from collections.abc import Iterator, Mapping

import pandas as pd

from pvakit.errors import Problem
from pvakit.tables.checks.quality import near_twins
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.vocabulary import label
from pvakit.tables.messages import capped
from pvakit.wording import quote

#: Two tables, a column that both hold, and the absolute and relative differences to let pass.
_SHARED = (
    ("escapement", "broods", "spawners", 1.0, 0.01),
    ("escapement", "broods", "phos", 0.011, 0.0),
    ("escapement", "exploitation", "exploitation_rate", 0.0051, 0.0),
)


def check_together(tables: Mapping[str, pd.DataFrame], files: Mapping[str, str]) -> list[Problem]:
    """Problems among a study's tables. Both arguments are keyed by schema name."""
    problems = []
    if "populations" in tables:
        listed = [tables[kind] for kind in ("populations", "left_out") if kind in tables]
        known = [name for frame in listed for name in frame["population"]]
        for kind, frame in tables.items():
            if "population" in frame and kind != "populations":
                problems += capped(_unknown_names(frame, known, files.get(kind, kind)))
    for first, second, column, absolute, relative in _SHARED:
        if all(kind in tables and column in tables[kind] for kind in (first, second)):
            pairs = _pair(tables[first], tables[second], column)
            gap = (pairs["first"] - pairs["second"]).abs()
            pairs = pairs.assign(gap=gap)[gap > absolute + relative * pairs["first"]]
            problems += capped(
                _disagreements(pairs, column, files.get(first, first), (first, second))
            )
    return problems


def _unknown_names(frame: pd.DataFrame, known: list[str], file: str) -> Iterator[Problem]:
    """Names that the study will never look up. One that looks like a slip is an error."""
    names = frame["population"].dropna().drop_duplicates()
    strangers = names[~names.isin(known)]
    twins = (
        {second: first for first, second in near_twins([*known, *strangers])}
        if len(strangers)
        else {}
    )
    modelled = set(known)
    for row, name in strangers.items():
        cause = f"{quote(name)} is not in the populations table"
        if twins.get(name) in modelled:
            yield Problem(f"{cause}.", f"Did you mean {quote(twins[name])}?", file, f"row {row}")
        else:
            fix = "If it should be, add it or check its name."
            yield Problem(f"{cause}, so it is not simulated.", fix, file, f"row {row}", "warning")


def _pair(first: pd.DataFrame, second: pd.DataFrame, column: str) -> pd.DataFrame:
    left = first.rename(columns={column: "first"}).assign(row=first.index)
    right = second.rename(columns={column: "second", "brood_year": "year"})
    keys = [name for name in ("population", "year") if name in right]
    return left[["population", "year", "row", "first"]].merge(right[[*keys, "second"]], on=keys)


def _disagreements(
    pairs: pd.DataFrame, column: str, file: str, kinds: tuple[str, str]
) -> Iterator[Problem]:
    for name, group in pairs.groupby("population", sort=False):
        worst = group.loc[group["gap"].idxmax()]
        when = f"{len(group)} years, most in " * (len(group) > 1)
        cause = (
            f"The {kinds[0]} and {kinds[1]} tables disagree on {label(column)} for {quote(name)} "
            f"in {when}{worst['year']}: "
            f"{round(worst['first'], 3):,.10g} against {round(worst['second'], 3):,.10g}."
        )
        fix = "Check that both count the same fish."
        yield Problem(cause, fix, file, rows_place(group["row"]), "warning")
