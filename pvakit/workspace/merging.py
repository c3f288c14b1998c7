"""Merge the rows of a new table into an old one."""

from collections.abc import Collection
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.tables.layout.headers import FISHERIES
from pvakit.tables.layout.vocabulary import key
from pvakit.wording import quote, quote_all, spans
from pvakit.workspace.saving import KEYS

#: Parts that no longer add up when their whole is revised without them.
_PARTS = {
    "spawners": ("wild", "hatchery"),
    "phos": ("wild", "hatchery"),
    "exploitation_rate": FISHERIES,
}
#: Without these in a year, a brood's recruits are unknown.
_NEEDED = ("phos", "exploitation_rate")
#: Counts that are this many times the old ones, or this many times fewer, are in another unit.
_OTHER_UNIT = 100


def with_known_names(
    table: pd.DataFrame, known: list[str], nameless: bool, new: Collection[str]
) -> pd.DataFrame:
    """``table`` with the study's spelling of each population. Stops at one that may be either."""
    if "population" not in table or not known:
        return table
    names, spelled = list(table["population"].dropna().unique()), {key(n): n for n in known}
    if nameless and key(names[0]) not in spelled and names[0] not in new:
        if len(known) > 1:
            fix = f"Add --population NAME, with one of {quote_all(known)}."
            raise InputError(Problem("The file does not say which population it holds.", fix))
        return table.assign(population=known[0])
    same = {name: name if name in known else spelled.get(key(name)) for name in names}
    absent = [name for name in known if name not in same.values()]
    problems = []
    for name in (name for name in names if same[name] is None and name not in new):
        near = get_close_matches(name, absent, 1, 0.7)
        near += [old for old in absent if key(old) in key(name) or key(name) in key(old)]
        if near or not any(same.values()):
            cause = f"{quote(name)} is not in the study, which has {quote_all(near[:1] or known)}."
            fix = f'Spell it as the study does. If it is another population, add --new "{name}".'
            problems.append(Problem(cause, fix))
    raise_errors(problems[:5])
    return table.assign(population=table["population"].map(lambda name: same.get(name) or name))


def check_unit(old: pd.DataFrame, new: pd.DataFrame, assumed: bool) -> None:
    """Stop at counts on another scale. A collapse is only doubted if the unit was ``assumed``."""
    keys = [name for name in KEYS if name in old and name in new]
    both = old.merge(new, on=keys).query("spawners_x > 0 and spawners_y > 0")
    ratio = (both["spawners_y"] / both["spawners_x"]).median()
    if both.empty:
        usual = old[old["spawners"] > 0].groupby("population")["spawners"].median()
        ratio = (new["spawners"] / new["population"].map(usual)).where(lambda x: x > 0).median()
        ratio = ratio if assumed or ratio > 1 else 1
    if ratio >= _OTHER_UNIT or ratio <= 1 / _OTHER_UNIT:
        cause = f"The new counts are about {ratio:.3g} times the study's, as if in another unit."
        fix = "Give the factor that makes them fish, as in --multiply spawners=1 or spawners=1000."
        raise InputError(Problem(cause, fix))


def merged(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole table, and ``population, year, column, change, before, after`` for each change.

    A blank in the new table erases nothing, and neither does a year that it lacks.
    """
    old, new = _spread(old, new), _spread(new, old)
    keys = [name for name in KEYS if name in old]
    new = new.dropna(axis="columns", how="all")
    columns = [name for name in dict.fromkeys([*old, *new]) if name not in keys]
    before, given = old.set_index(keys), new.set_index(keys)
    rows = before.index.append(given.index).unique()
    before, given = before.reindex(rows, columns=columns), given.reindex(rows, columns=columns)
    numbers = [name for name in new.select_dtypes("number") if name not in keys]
    a, b = (x[numbers].to_numpy(float, na_value=np.nan) for x in (before, given))
    differs = pd.DataFrame(~np.isnan(b) & ~np.isclose(a, b, 1e-9, 0), rows, numbers)
    after = before.astype(object)
    for name in columns:
        takes = differs[name] if name in numbers else differs.any(axis=1) & given[name].notna()
        after.loc[takes, name] = given.loc[takes, name]
    for whole in (name for name in _PARTS if name in numbers):
        for part in (name for name in _PARTS[whole] if name in columns):
            after.loc[differs[whole] & given[part].isna(), part] = np.nan
    _check_new_columns(before, after)
    listed = [
        {**dict(zip(keys, np.atleast_1d(np.array(rows[i], object)), strict=True))}
        | {"column": numbers[j], "before": a[i, j], "after": b[i, j]}
        | {"change": "added" if np.isnan(a[i, j]) else "revised"}
        for i, j in np.argwhere(differs.to_numpy())
    ]
    after = after[rows.isin(old.set_index(keys).index) | differs.any(axis=1)]
    changes = pd.DataFrame(listed).rename(columns={"brood_year": "year"})
    return _in_order(after.reset_index().infer_objects(), keys), changes


def _spread(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A table that holds for every population, repeated for those that the other one names."""
    if "population" in table or "population" not in other:
        return table
    return other[["population"]].drop_duplicates().merge(table, how="cross")


def _in_order(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    def place(column: pd.Series) -> pd.Series:
        by_year = str(column.name).endswith("year")
        return column if by_year else pd.Series(pd.factorize(column)[0], column.index)

    by_year_last = sorted(keys, key=lambda name: name.endswith("year"))
    table = table.sort_values(by_year_last, key=place, kind="stable")
    if {"phos", "hatchery", "spawners"} <= {*table}:  # one figure in two places invites a clash
        share = table["hatchery"] / table["spawners"].where(table["spawners"] > 0)
        if np.allclose(table["phos"].astype(float), share.astype(float), equal_nan=True):
            return table.drop(columns="phos")
    return table


def _check_new_columns(before: pd.DataFrame, after: pd.DataFrame) -> None:
    """An absent column counts as 0, but blanks in a new one would make old recruits unknown."""
    if "spawners" not in before or "year" not in before.index.names:
        return
    for name in (name for name in _NEEDED if name in after and before[name].isna().all()):
        blank = after[name].isna() & (before["spawners"] > 0)
        if blank.any() and after[name].notna().any():
            years = spans(set(after.index[blank].get_level_values("year")))
            cause = f"The file brings {name}, which the study's counts lack for {years}."
            fix = f"Give it for those years too, or leave it out with --column {name}=."
            raise InputError(Problem(cause, fix))
