"""Rows that share a key: repeats, conflicts, or parts of one count."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pvakit.errors import Problem, notice
from pvakit.tables.checks.series import origin_of, tells_kind
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import METHODS, NOT_SPAWNERS, is_remark, letters
from pvakit.tables.messages import capped
from pvakit.tables.unclear import Choice, choice, doubt, refusal
from pvakit.wording import quote, quote_all


def key_groups(frame: pd.DataFrame, names: Names) -> pd.Series:
    """A number for each key, such as a population and year, on the records that have all of it."""
    keys = [name for name in names.schema.unique if name in frame]
    needed = [name for name in keys if not names.columns[name].nullable]
    if not keys:
        return pd.Series(range(len(frame)), frame.index)
    return frame.dropna(subset=needed).groupby(keys, dropna=False, sort=False).ngroup()


def parts_of(groups: pd.Series, cells: Cells, among: list[int]) -> pd.DataFrame:
    """The fewest unused columns, such as an inlet or an age, that tell the rows of a key apart."""
    parts = groups.to_frame("key")
    clashes = parts.duplicated().sum()
    looks = {i: cells.look(i) for i in among} if clashes else {}
    labels = {
        i: pd.Series(look.texts, dtype=object)[groups.index]
        for i, look in looks.items()
        if look.labels and not is_remark(look.header)
    }

    def merit(i: int) -> tuple[int, bool, int]:
        left = pd.concat([parts, labels[i]], axis=1, ignore_index=True).duplicated().sum()
        return left, bool(len(looks[i].known)), labels[i].nunique()

    while clashes and labels and (best := min((merit(i), i) for i in labels))[0][0] < clashes:
        (clashes, *_), position = best
        parts[position] = labels.pop(position)
    return parts.drop(columns="key")


def drop_repeats(
    frame: pd.DataFrame, cells: Cells, names: Names, found: list[Problem]
) -> pd.DataFrame:
    """Drop rows that say the same as another, apart from a source or a note."""
    groups = key_groups(frame, names)
    if groups.is_unique:
        return frame
    values = frame.loc[groups.index].drop(columns=["source", "note"], errors="ignore")
    if names.source.sum:  # two parts may well have the same count
        parts = parts_of(groups, cells, cells.unused)
        if parts.columns.empty:
            return frame
        values = values.join(parts)
    alike = values.groupby(list(values.columns), dropna=False, sort=False).ngroup()
    firsts = alike.index.to_series().groupby(alike).transform("first")
    repeats = firsts[alike.duplicated()]
    found += _repeats(repeats, cells)
    return frame.drop(repeats.index)


def _repeats(repeats: pd.Series, cells: Cells) -> Iterator[Problem]:
    """Rows that differ in a column that was not read may be two counts, and not one."""
    remarks = [cells.positions[name][0] for name in ("source", "note") if name in cells.positions]
    remarks += [i for i in cells.spare if is_remark(cells.headers[i])]
    rows: dict[str, list[int]] = {"exact": [], "remark": [], "other": []}
    differing: set[int] = set()
    for record, first in repeats.items():
        row = cells.rows[record]
        others = {i for i in [*cells.spare, *remarks] if row.cell(i) != cells.rows[first].cell(i)}
        differing |= others.difference(remarks)
        how = "other" if others.difference(remarks) else "remark" if others else "exact"
        rows[how].append(row.number)
    if exact := rows["exact"]:
        yield notice(f"Dropped {len(exact):,} exact repeat(s) of earlier rows.", rows_place(exact))
    if remark := rows["remark"]:
        cause = f"Dropped {len(remark):,} row(s) that repeat others except in a source or note."
        yield notice(cause, rows_place(remark))
    if rows["other"]:
        headers = [cells.headers[i] for i in sorted(differing)]
        yield doubt(
            f"Dropped rows that repeat others except in {quote_all(headers)}.",
            choice("If they count the same fish", "ignore", *headers),
            choice("If they count different fish", "sum"),
            place=rows_place(rows["other"]),
        )


def conflicts(frame: pd.DataFrame, cells: Cells, names: Names, groups: pd.Series) -> list[Problem]:
    """One error for all the rows that give one of these ``groups`` two sets of values."""
    clashing = groups[groups.duplicated(keep=False)]
    if clashing.empty:
        return []
    records = list(clashing.index[clashing == clashing.iloc[0]])
    keys = [name for name in names.schema.unique if name in frame]
    what = " ".join(quote(cells.text[name][records[0]]) for name in keys)
    cause = f"{what} appears {len(records)} times with different values"
    for name, texts in cells.text.items():
        if name not in keys and len(values := dict.fromkeys(texts[i] for i in records)) > 1:
            cause += f": {quote(cells.header(name, records[0]))} is {quote_all(list(values), 4)}"
            break
    choices = [] if names.source.sum else _ways_apart(frame, cells, names, groups)
    problem = refusal(f"{cause}.", *choices, otherwise="Otherwise keep one row of each.")
    if not choices:
        problem = replace(problem, fix="Keep one row of each.")
    places: dict[int, list[int]] = {}
    for record, group in clashing.items():
        places.setdefault(group, []).append(cells.rows[record].number)
    return capped(replace(problem, place=rows_place(rows)) for rows in places.values())


def _ways_apart(frame: pd.DataFrame, cells: Cells, names: Names, groups: pd.Series) -> list[Choice]:
    """The options that leave one row for each key, likeliest first."""
    add = [choice("To add them up", "sum")] * bool(names.schema.year)
    parts = parts_of(groups, cells, cells.spare)
    if parts.columns.empty:  # a few repeated years are more likely slips than parts
        return add if groups.duplicated(keep=False).mean() > 0.8 and groups.nunique() > 1 else []
    kinds = [i for i in parts if tells_kind(cells.headers[i], set(parts[i]))]
    position = [*kinds, *parts][0]
    header, values = cells.headers[position], list(parts[position].value_counts().index)
    values.sort(key=lambda text: (not text, bool(NOT_SPAWNERS.intersection(letters(text)))))
    keep = [choice(f"To keep only {quote(v)}", "where", f"{header}={v}") for v in values[:3]]
    if kinds or METHODS.intersection(letters(header)):
        return add * all(map(origin_of, values)) + keep
    apart = [choice("If they are populations", "column", f"population={header}")]
    if "population" not in names.columns or "age" in letters(header):
        return add + keep[:1]
    if "population" not in cells.positions:
        return apart + add + keep[:1]
    nested = frame["population"].groupby(parts[position]).nunique().max() == 1
    return add + apart * bool(nested) + keep[:1]
