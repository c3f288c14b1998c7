"""Merge the rows of a new table into an old one, and fill in what follows from them."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, announce, warning
from pvakit.study import gaps
from pvakit.study.checks import RECRUITS_TOLERANCE
from pvakit.study.contents import Contents
from pvakit.study.parameters import Parameters
from pvakit.tables.layout.headers import FISHERIES
from pvakit.wording import listing, percent, quote, quote_all, spans
from pvakit.workspace.saving import Revision, Update
from pvakit.workspace.sheets import KEYS, joined

#: Parts that no longer add up when their whole is revised without them.
_PARTS = {
    "spawners": ("wild", "hatchery"),
    "phos": ("wild", "hatchery"),
    "exploitation_rate": FISHERIES,
}
_ORIGINS = ["spawners", "phos", "wild", "hatchery"]
_RECONSTRUCTED = "Reconstructed by pvakit"


def merged(old: pd.DataFrame, new: pd.DataFrame, source: str) -> pd.DataFrame:
    """The whole table. ``source`` stands for the new rows that name none.

    A blank in the new table erases nothing, and neither does a year that it lacks. A value takes
    the place of an assumed one.
    """
    new = spread(new, old)
    keys = [name for name in KEYS if name in old]
    new = new.dropna(axis="columns", how="all")
    columns = [name for name in dict.fromkeys([*old, *new]) if name not in keys]
    stored, given = old.set_index(keys), new.set_index(keys)
    rows = stored.index.append(given.index).unique()
    stored, given = stored.reindex(rows, columns=columns), given.reindex(rows, columns=columns)
    before, absent = _measured(stored), given.isna()
    given = _with_old_hatchery(given, before) if "wild" in new else given
    numbers = [name for name in given.select_dtypes("number") if given[name].notna().any()]
    differs = _differs(before[numbers], given[numbers])
    changed = differs.any(axis="columns")
    after = before.astype(object)
    for name in columns:
        takes = differs[name] if name in numbers else changed & given[name].notna()
        after.loc[takes, name] = given.loc[takes, name]
    for whole in (name for name in _PARTS if name in numbers):
        for part in (name for name in _PARTS[whole] if name in columns):
            after.loc[differs[whole] & before[whole].notna() & given[part].isna(), part] = np.nan
    if "source" in columns:
        rest = (after[before.select_dtypes("number").columns].notna() & absent).any(axis=1)
        earlier = "the rest from " + before["source"].astype("string").where(rest)
        sources = zip(given["source"].astype(object).fillna(source), earlier, strict=True)
        after["source"] = after["source"].mask(changed, pd.Series(map(joined, sources), rows))
    if "note" in columns:
        after["note"] = [joined(x) or None for x in zip(stored["note"], after["note"], strict=True)]
        after = _still_assumed(_completed(after), stored)
    _check_new_columns(stored, after)
    after = _completed(after[rows.isin(old.set_index(keys).index) | changed])
    return _in_order(after.reset_index().infer_objects(), keys)


def _differs(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    a, b = (table.to_numpy(float, na_value=np.nan) for table in (before, after))
    return pd.DataFrame(~np.isnan(b) & ~np.isclose(a, b, 1e-9, 0), after.index, after.columns)


def _origins(table: pd.DataFrame) -> list[pd.Series]:
    return [column.astype(float) for _, column in table.reindex(columns=_ORIGINS).items()]


def _resting_on(table: pd.DataFrame, column: str) -> list[str]:
    """The columns that are assumed along with this one."""
    return [
        name for name in (column, *FISHERIES * (column == "exploitation_rate")) if name in table
    ]


def _measured(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with blanks for its assumed values, and for totals that were worked out of them."""
    table = table.copy()
    for column in gaps.NEEDED:
        table.loc[gaps.is_assumed(table, column), _resting_on(table, column)] = np.nan
    if "wild" in table:
        table.loc[gaps.is_assumed(table, "phos") & table["wild"].notna(), "spawners"] = np.nan
    return table


def _still_assumed(table: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Put back the assumed values that nothing has replaced, and unmark the others."""
    for column in table.columns.intersection(list(gaps.NEEDED)):
        was, blank, names = (
            gaps.is_assumed(stored, column),
            table[column].isna(),
            _resting_on(table, column),
        )
        table.loc[was & blank, names] = stored.loc[was & blank, names]
        notes = [gaps.mark(column).sub("", note) for note in table["note"][was & ~blank]]
        table.loc[was & ~blank, "note"] = [note.removeprefix("; ") or None for note in notes]
    return table


def _with_old_hatchery(given: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """A count of wild fish alone leaves that year's hatchery fish as they were."""
    total, _, wild, hatchery = _origins(given)
    old_total, old_phos, old_wild, old_hatchery = _origins(before)
    alone = wild.notna() & total.isna() & hatchery.isna()
    same = alone & ((wild - old_wild.fillna(old_total * (1 - old_phos))).abs() <= 0.5)
    whole = (wild + old_hatchery.fillna(old_total * old_phos)).round(6).where(alone & ~same)
    found = {"spawners": whole, "phos": 1 - wild / whole.where(whole > 0)}
    given = given.assign(wild=wild.mask(same))
    if "hatchery" in given:
        found["hatchery"] = old_hatchery.where(whole.notna())
    return given.assign(**{x: given[x].astype(float).fillna(found[x]) for x in found if x in given})


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with the totals and shares that follow from its other columns."""
    if not {"spawners", "phos", "wild"} <= {*table}:
        return table
    total, phos, wild, hatchery = _origins(table)
    total = total.fillna(wild + hatchery).fillna(wild / (1 - phos.where(phos < 1)))
    share = (hatchery.fillna(total - wild) / total.where(total > 0)).clip(0, 1)
    return table.assign(spawners=total, phos=phos.fillna(share))


def as_stored(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` without what the reader works out. One figure in two places invites a clash."""
    if not {"spawners", "phos"} <= {*table}:
        return table
    total, phos, _, hatchery = _origins(table)
    counted = np.isclose(phos, hatchery / total.where(total > 0))
    table = table.assign(spawners=_measured(table)["spawners"], phos=phos.mask(counted))
    return table.drop(columns="phos") if counted.any() and table["phos"].isna().all() else table


def changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """``population, year, column, change, before, after`` for each value that differs."""
    keys = [name for name in KEYS if name in new]
    after = new.set_index(keys)
    before = spread(old, new).set_index(keys).reindex(after.index, columns=after.columns)
    numbers = list(after.select_dtypes("number"))
    guessed, known = _measured(after)[numbers].isna(), _measured(before)[numbers].notna()
    differs = _differs(before[numbers], after[numbers]) | ~guessed & ~known
    listed = [
        {**dict(zip(keys, np.atleast_1d(np.array(after.index[i], object)), strict=True))}
        | {
            "column": numbers[j],
            "before": before[numbers[j]].iloc[i],
            "after": after[numbers[j]].iloc[i],
        }
        | {"change": "assumed" if guessed.iat[i, j] else "revised" if known.iat[i, j] else "added"}
        for i, j in np.argwhere(differs.to_numpy())
    ]
    return pd.DataFrame(listed).round(6).rename(columns={"brood_year": "year"})


def with_assumed(
    tables: Mapping[str, pd.DataFrame], omit: Mapping[str, Collection[int]]
) -> dict[str, pd.DataFrame]:
    """The tables in which the means of earlier years fill what the latest years lack.

    ``omit`` has each population's years whose exploitation rate the workgroup does not trust.
    """
    filled: dict[str, pd.DataFrame] = {}
    for name, year, column in gaps.lacking(tables).itertuples(index=False):
        apart = column == "exploitation_rate" and "exploitation" in tables
        kind = "exploitation" if apart else "escapement"
        table = filled.get(kind, tables[kind])
        keys = [key for key in ("population", "year") if key in table]
        own = _measured(table[table["population"] == name] if "population" in table else table)
        own = own[~own["year"].isin(omit.get(name, ()))] if column == "exploitation_rate" else own
        recent = own[own[column].notna() & (own["year"] < year)].tail(gaps.RECENT)
        if recent.empty:
            continue
        parts = recent[_resting_on(table, column)].dropna(axis="columns", how="all")
        # Among several fisheries a blank means none. A lone one may be unknown.
        values = parts.dropna(axis="columns") if len(parts.columns) < 3 else parts.fillna(0)
        table, at = table.set_index(keys), (name, year) if len(keys) > 1 else year
        table["note"] = table.get("note", pd.Series(None, table.index)).astype(object)
        for part, mean in values.mean().round(4).items():
            table.loc[at, part] = mean
        basis = f"assumed {gaps.NEEDED[column]}: the mean of {spans(recent['year'])}"
        table.loc[at, "note"] = joined([table.loc[at, "note"], basis])
        if "source" in table and pd.isna(table.loc[at, "source"]):
            table.loc[at, "source"] = "Assumed"
        filled[kind] = _in_order(_completed(table).reset_index(), keys)
    return filled


def extend_broods(revision: Revision, contents: Contents, result: Update) -> None:
    """Add later broods to a table from elsewhere, where the counts give its last ones."""
    stored = contents.stored.get("broods")
    if stored is None or "population" not in stored or "escapement" not in contents.stored:
        return
    own = Parameters(contents.with_fitting(data="escapement", populations=None))
    sources = stored.get("source", pd.Series("", stored.index))
    ours = sources.astype(str).str.startswith(_RECONSTRUCTED)
    keys, added, apart = ["population", "brood_year"], [], []
    touched = set(result.values["population"].dropna())
    for name, rows in own.fitter.broods.dropna().groupby("population", sort=False):
        theirs = stored[(stored["population"] == name) & (stored["recruits"] > 0) & ~ours]
        later = rows[rows["brood_year"] > theirs["brood_year"].max()]
        both = rows.merge(theirs, on=keys, suffixes=("", "_given")).tail(own.section.age)
        share = (both["recruits"] / both["recruits_given"]).median()
        if abs(share - 1) <= RECRUITS_TOLERANCE:
            added += [later.round(3)][: len(later)]
        elif len(later) and len(both) and (name in touched or not touched):
            apart.append(f"{quote(name)} ({percent(share)})")
    if apart:
        cause = f"The broods of {listing(apart)} are not extended, because the counts give "
        cause += "that share of the last recruits in the broods table."
        announce([warning(cause, "To fit their later broods, add them to that table.")])
    if not added:
        return
    new = pd.concat(added).assign(source=_RECONSTRUCTED).set_index(keys)
    old = stored.set_index(keys)
    whole = new.combine_first(old).reindex(old.index.append(new.index).unique()).reset_index()
    whole = _in_order(whole[[*dict.fromkeys([*stored, *keys, *new])]], keys)
    if len(listed := changes(stored, whole)):
        revision.save(contents, "broods", whole)
        names = quote_all(list(listed["population"].unique()))
        result.notes.append(f"Reconstructed the broods of {spans(listed['year'])} for {names}.")


def spread(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A table that holds for every population, repeated for those that the other one names."""
    if "population" in table or "population" not in other:
        return table
    return other[["population"]].drop_duplicates().merge(table, how="cross")


def _in_order(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    def place(column: pd.Series) -> pd.Series:
        by_year = str(column.name).endswith("year")
        return column if by_year else pd.Series(pd.factorize(column)[0], column.index)

    by_year_last = sorted(keys, key=lambda name: name.endswith("year"))
    return table.sort_values(by_year_last, key=place, kind="stable", ignore_index=True)


def _check_new_columns(before: pd.DataFrame, after: pd.DataFrame) -> None:
    """An absent column counts as 0, but blanks in a new one would make old recruits unknown."""
    if "spawners" not in before or "year" not in before.index.names:
        return
    for name in (x for x in ("phos", "exploitation_rate") if x in after and before[x].isna().all()):
        blank = after[name].isna() & (before["spawners"] > 0)
        if blank.any() and after[name].notna().any():
            years = spans(set(after.index[blank].get_level_values("year")))
            cause = f"The file brings {name}, which the study's counts lack for {years}."
            fix = f"Give it for those years too, or leave it out with --column {name}=."
            raise InputError(Problem(cause, fix))
