"""Faults and doubts that only several rows, or several tables, can show."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from pvakit.errors import Problem, warning
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.vocabulary import WATERS, label, words
from pvakit.tables.limits import capped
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


#: The SONCC workgroup asked for ten years of escapement.
SHORT_SERIES = 10
#: An outlier lies this many robust standard deviations from its population's median...
OUTLIER_SCORE = 4.0
#: ...and differs from it by at least this factor (counts) or this amount (rates).
OUTLIER_FACTOR, OUTLIER_RATE = 20.0, 0.15


def review(frame: pd.DataFrame, schema: Schema) -> list[Problem]:
    """Warnings about a table whose index is the row number."""
    problems = []
    for column in frame.columns.intersection(["population", "basin", "stock"]):
        problems += capped(
            warning(
                f"{quote(first)} and {quote(second)} are near-duplicate names, kept apart.",
                "If they are one, spell them alike.",
            )
            for first, second in near_twins(frame[column].dropna().unique())
        )
    measured = [name for name in ("spawners", "exploitation_rate") if name in frame]
    if schema.year is None or not measured:
        return problems
    years, rows = frame[schema.year].to_numpy(int), frame.index.to_numpy()
    columns = {
        n: frame[n].to_numpy(float, na_value=np.nan) for n in [*measured, "recruits"] if n in frame
    }
    names = frame["population"] if "population" in frame else ["all populations"] * len(frame)
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        groups.setdefault(name, []).append(position)
    gaps, short = [], []
    outliers: list[Problem] = []
    for name, positions in groups.items():
        known = set(years[positions][~np.isnan(columns[measured[0]][positions])].tolist())
        if absent := set(range(min(known, default=0), max(known, default=0))) - known:
            cause = f"{quote(name)} has no {label(measured[0])} for {spans(absent)}."
            gaps.append(
                warning(cause, "Broods that need those years will have no estimate of recruits.")
            )
        if len(known) < SHORT_SERIES and measured[0] == "spawners":
            short.append((name, len(known)))
        for column, values in columns.items():
            outliers += _outliers(
                name, column, values[positions], years[positions], rows[positions]
            )
    return problems + capped(gaps) + _short_series(short) + capped(outliers)


def _short_series(short: list[tuple[str, int]]) -> list[Problem]:
    if not short:
        return []
    listed = ", ".join(f"{quote(name)} ({count})" for name, count in short[:25])
    more = f" and {len(short) - 25:,} more" if len(short) > 25 else ""
    cause = f"Short series, with fewer than {SHORT_SERIES} years of spawners: {listed}{more}."
    return [warning(cause, "A curve fitted to so few years is very uncertain.")]


def _outliers(
    name: str, column: str, values: np.ndarray, years: np.ndarray, rows: np.ndarray
) -> Iterator[Problem]:
    """Values x with |x - median| > OUTLIER_SCORE * 1.4826 * MAD. Counts are taken as ln(1 + x)."""
    known = ~np.isnan(values)
    if known.sum() < 6:
        return
    is_rate = column == "exploitation_rate"
    brood = "brood year " * (column == "recruits")
    digits = 3 if is_rate else 0
    scaled = values[known] if is_rate else np.log1p(np.abs(values[known]))
    distance = np.abs(scaled - np.median(scaled))
    least = OUTLIER_RATE if is_rate else np.log(OUTLIER_FACTOR)
    far = distance > max(OUTLIER_SCORE * 1.4826 * float(np.median(distance)), least)
    for i in np.flatnonzero(known)[far]:
        cause = (
            f"{quote(name)} has an outlier in {brood}{years[i]}: {label(column)} of "
            f"{round(values[i], digits):,.10g}, against a "
            f"median of {round(np.median(values[known]), digits):,.10g}."
        )
        yield warning(cause, "Check it against its source.", f"row {rows[i]}")


def near_twins(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names that differ only in case, punctuation, a word such as River, or one slip of a key."""
    seen: dict[int, str] = {}
    for name in names:
        spellings, lookups = _spellings(name)
        twin = next((seen[form] for form in lookups if form in seen), None)
        if twin is not None:
            yield twin, name
        for form in spellings:
            seen.setdefault(form, name)


def _spellings(name: str) -> tuple[list[int], list[int]]:
    """Hashes under which to file a name, and under which a near twin would have been filed."""
    parts = [WATERS.get(word, word) for word in words(name[:80])] or [name]
    whole = "".join(parts)
    forms = [whole]
    start = 0
    for word in parts:
        if len(word) > 4 and word.isalpha() and word not in WATERS.values():
            forms += [whole[:i] + whole[i + 1 :] for i in range(start + 1, start + len(word))]
        start += len(word)
    # "Scott" is near "Scott River", but "Salmon Creek" is not near "Salmon River".
    if len(parts) > 1 and parts[-1] in WATERS.values():
        stem = "".join(parts[:-1])
        return [*map(hash, [*forms, f"{stem}+"])], [*map(hash, [*forms, stem])]
    return [*map(hash, forms)], [*map(hash, [*forms, f"{whole}+"])]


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
