"""A stream reach that was surveyed several times is still one reach."""

import pandas as pd

from pvakit.errors import Problem, warning
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.looks import Look
from pvakit.tables.layout.vocabulary import letters
from pvakit.tables.unclear import choice, doubt
from pvakit.wording import quote, quote_all

_WHEN = {"year", "yr", "date", "visit", "season"}
_WHICH = {"id", "site", "reach", "rch", "station", "segment", "llid"}


def combine_surveys(
    frame: pd.DataFrame, cells: Cells, names: Names, found: list[Problem]
) -> pd.DataFrame:
    """One row for each reach, with the mean of its surveys."""
    spare = [cells.look(i) for i in cells.spare]
    times = [look for look in spare if _is_time(look) and len(set(look.texts)) > 1]
    ids = [
        look
        for look in spare
        if _WHICH.intersection(letters(look.header)) and not _is_time(look)
        if 0 < len(set(look.texts) - {""}) < len(frame)  # a number for each row names no reach
    ]
    which = frame[[name for name in ("basin", "stream", "reach") if name in frame]].fillna("")
    which = which.assign(**{f"id {i}": look.texts for i, look in enumerate(ids)})
    naming = which[[name for name in which if name not in ("basin", "stream")]]
    named = (naming != "").any(axis=1)
    reach = which.groupby(list(which.columns), sort=False).ngroup()
    reach = reach.where(named, -1 - frame.index.to_series())
    when = pd.Series([" ".join(look.texts[i] for look in times) for i in frame.index], frame.index)
    # Rows of one name and one time are pieces of a reach, or reaches that share a number.
    twice = pd.concat([reach, when], axis=1).duplicated().groupby(reach).transform("any")
    unnamed = ~named & when.groupby(frame["basin"]).transform("nunique").gt(1)
    copies = frame.duplicated(keep=False)
    unsure = unnamed | (twice & (copies | when.groupby(reach).transform("nunique").gt(1)))
    if unsure.any() and (times or not names.ignored):
        periods = [look.header for look in times]
        found.append(
            doubt(
                "These rows may be repeat surveys, but were added up as different reaches.",
                *[choice("If they are different", "ignore", *periods)] * bool(times),
                otherwise="If not, name each reach in a column reach, with one row for each year.",
                place=rows_place(cells.rows[i].number for i in frame.index[unsure]),
            )
        )
    reach = reach.where(~twice, -1 - frame.index.to_series())
    repeated = reach.duplicated(keep=False)
    if not repeated.any():
        return frame
    numbers = [name for name in frame if names.columns[name].numeric]
    whole = [name for name in numbers if names.columns[name].kind == "whole"]
    means = frame.copy()
    means[numbers] = frame[numbers].groupby(reach).transform("mean").round(12)
    means[whole] = (means[whole] + 0.5) // 1
    headers = [cells.header("reach")] * ("reach" in frame) + [look.header for look in ids]
    found.append(
        warning(
            f"Averaged the surveys of each reach, going by {quote_all(headers)}, so that "
            f"{repeated.sum():,} rows make {reach[repeated].nunique():,}. Counts were rounded.",
            f"To use one survey, choose its {quote(times[0].header)} with --where.",
            rows_place(cells.rows[i].number for i in frame.index[repeated]),
        )
    )
    return means[~reach.duplicated()]


def _is_time(look: Look) -> bool:
    parts = set(letters(look.header))
    return bool(parts & _WHEN) or (look.years and not parts & _WHICH)
