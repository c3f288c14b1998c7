"""Checks across the ages of a life history, or of a year's return."""

from collections.abc import Iterator

import pandas as pd

from pvakit.errors import Problem
from pvakit.tables.files.grid import rows_place
from pvakit.tables.schema import Schema
from pvakit.wording import quote, spans

#: Shares by age that are printed to whole percents can miss 1 by this much.
_ROUNDING = 0.03


def life_history_faults(frame: pd.DataFrame) -> Iterator[Problem]:
    """What keeps each population's rows from being a life cycle. The index is the row number."""
    names = frame["population"] if "population" in frame else pd.Series("", frame.index)
    for name, rows in frame.groupby(names, sort=False):
        who, place = quote(name) if name else "The life history", rows_place(rows.index)
        oldest = rows.loc[rows["age"].idxmax()]
        if absent := set(range(1, int(oldest["age"]))) - set(rows["age"]):
            fix = "Give every age from 1 to the oldest, with rates of 0 where none apply."
            yield Problem(f"{who} has no row for age {spans(absent)}.", fix, place=place)
        if oldest["maturation"] != 1:
            yield Problem(
                f"{who} has a maturation of {oldest['maturation']:g} at its oldest age, "
                f"{oldest['age']:g}, so some fish would never return.",
                "Make it 1, or add the older ages.",
                place=f"row {oldest.name}",
            )
        if not rows[["preterminal_rate", "terminal_rate"]].any(axis=None):
            cause = f"{who} has base rates that are all 0, so no fishing can be shared among ages."
            yield Problem(cause, "Give the rates of a period with fishing.", place=place)
        if "abundance" in rows and 0 < rows["abundance"].count() < len(rows):
            cause = f"{who} has a starting abundance for only some ages."
            yield Problem(cause, "Give it for every age, or for none.", place=place)


def age_share_faults(frame: pd.DataFrame, schema: Schema) -> Iterator[Problem]:
    """Rows whose ages do not make a whole, in a table that gives them as shares or percents."""
    ages = frame[[name for name in frame if schema.columns[name].relative]]
    sums = ages.sum(axis=1)
    sums = sums[sums > 0]
    if sums.empty:
        return
    if (sums / 100 - 1).abs().le(_ROUNDING).mean() > 0.75 and len(sums) > 3:
        sums = sums / 100
    elif sums.median() > 1 + _ROUNDING or not (ages % 1 > 0).any(axis=None):
        return  # they are counts
    for row, total in sums[(sums - 1).abs() > _ROUNDING + 1e-9].items():
        fix = "Correct the shares, add the absent age, or leave the year's ages blank."
        yield Problem(f"The shares by age sum to {total:.0%}.", fix, place=f"row {row}")
