"""Rows that share a key: repeats, conflicts, or parts of one count that are to be added up."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.checks.series import keep_one, origin_of, tells_kind
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells, Look
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.margins import TOTAL_WORDS, unnamed_total
from pvakit.tables.layout.vocabulary import (
    METHODS,
    PARTS,
    PLACES,
    STREAMS,
    SUMMARY,
    is_remark,
    key,
    letters,
    words,
)
from pvakit.tables.limits import capped
from pvakit.tables.unclear import Choice, choice, doubt, refusal
from pvakit.wording import quote, quote_all, spans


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
    remarks += [
        i
        for i in cells.spare
        if key(cells.headers[i]) == "id" and len(set(cells.look(i).texts)) == len(cells.rows)
    ]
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
    choices, sure = ([], False) if names.source.sum else _ways_apart(frame, cells, names, groups)
    problem = refusal(f"{cause}.", *choices, otherwise="Otherwise keep one row of each.", sure=sure)
    if not choices:
        problem = replace(problem, fix="Keep one row of each.")
    places: dict[int, list[int]] = {}
    for record, group in clashing.items():
        places.setdefault(group, []).append(cells.rows[record].number)
    return capped(replace(problem, place=rows_place(rows)) for rows in places.values())


def _ways_apart(
    frame: pd.DataFrame, cells: Cells, names: Names, groups: pd.Series
) -> tuple[list[Choice], bool]:
    """The options that leave one row for each key, and whether the file points to the first."""
    add = [choice("To add them up", "sum")] * bool(names.schema.year)
    parts = parts_of(groups, cells, cells.spare)
    if parts.columns.empty:  # a few repeated years are more likely slips than parts
        mostly = groups.duplicated(keep=False).mean() > 0.8 and groups.nunique() > 1
        return add if mostly else [], False
    if naming := _naming(frame.loc[groups.index], cells, names):
        return [choice("If each is a population", "column", f"population={naming}"), *add], True
    kinds = [i for i in parts if tells_kind(cells.headers[i], set(parts[i]))]
    position = [*kinds, *parts][0]
    header, values = cells.headers[position], list(parts[position].value_counts().index)
    said, (keep, sure) = set(letters(header)), keep_one(header, values)
    if len(values) == 2 and set(map(origin_of, values)) == {"wild", "hatchery"}:
        return add + keep, True
    taken = [f"{header}!={v}" for v in values if {"hatchery", "broodstock"} & set(letters(v))]
    if taken and not kinds:
        leave = choice("If those went to a hatchery, and did not spawn", "where", *taken)
        return [leave, *add], bool(said & {"disposition", "destination", "fate"})
    own = f"{cells.header('population')}+" * ("population" in cells.positions)
    apart = [choice("If each is a population", "column", f"population={own}{header}")]
    if kinds or said & METHODS:
        return keep + apart * ("species" in said), sure and bool(kinds)
    apart *= "population" in names.columns and "age" not in said
    return add + apart + keep[:1], bool(own and said & PARTS) and len(parts.columns) == 1


def _naming(frame: pd.DataFrame, cells: Cells, names: Names) -> str:
    """The header of the places that best tell a year's rows apart, and of species that share them.

    Where a column already names populations, only streams that leave no clash replace it.
    """
    year, named = names.schema.year, "population" in cells.positions
    if not year or "population" in names.chosen or "population" not in frame:
        return ""
    looks = [look for look in map(cells.look, cells.spare) if not len(look.known)]
    texts = pd.DataFrame({look.header: look.texts for look in looks}, range(len(cells.rows)))
    said = {h: set(letters(h)) for h in texts if "index" not in letters(h)}
    species = [h for h in said if "species" in said[h]][:1]

    def clashes(*headers: str) -> int:
        series = texts.loc[frame.index, [*headers, *species]]
        keys = frame[[year] if headers else [year, "population"]]
        return int(pd.concat([keys, series], axis=1).duplicated().sum())

    places = [h for h in said if said[h] & (STREAMS if named else PLACES) and not is_remark(h)]
    best = min(places, key=lambda h: (clashes(h), texts[h].nunique()), default="")
    if not best or clashes(best) >= clashes():
        return ""
    if named and (clashes(best) or key(cells.header("population")) == "population"):
        return ""
    shared = texts.groupby(best)[species].nunique().gt(1).any(axis=None)
    return "+".join([best, *species * bool(shared)])


def add_up(frame: pd.DataFrame, cells: Cells, names: Names, found: list[Problem]) -> pd.DataFrame:
    """One record for each population and year. A year that lacks a part has no total."""
    year = names.schema.year
    if year is None:
        cause = f"--sum adds up the years of a population, which a {names.schema.name} table lacks."
        raise InputError(Problem(cause, "Leave it out."))
    groups = key_groups(frame, names)
    parts = parts_of(groups, cells, cells.unused)
    if len(parts.columns):
        each = parts.assign(key=groups).groupby(["key", *parts], sort=False).ngroup()
        found += conflicts(frame, cells, names, each)
    for position in parts:
        found += _totals_among(parts[position], frame, cells.headers[position], year)
        origins = parts[position].map(origin_of)
        if origins.all() and "phos" in names.columns and "phos" not in frame:
            frame = frame.assign(phos=(origins == "hatchery").astype(float))
            found.append(notice(f"Took phos from {quote(cells.headers[position])}."))
    numbers = [name for name in frame if names.columns[name].numeric and name != year]
    totals = frame[~groups.duplicated()].copy()
    totals[numbers] = _combine(frame[numbers], groups, names, found).to_numpy()
    cause = f"Added up {len(frame):,} rows to make {len(totals):,}"
    over = f", over {quote_all([cells.headers[i] for i in parts])}" * bool(len(parts.columns))
    found.append(notice(f"{cause}{over}."))
    if len(parts.columns) or not names.ignored:
        checked = parts[[i for i in parts if i in cells.spare]]
        if len(checked.columns) or parts.columns.empty:
            short, problems = _short_years(frame, groups, checked, cells, year)
            totals.loc[groups[totals.index].isin(short), numbers] = float("nan")
            found += problems
    found += _blank_parts(frame[numbers], groups, cells)
    return totals[[name for name in names.schema.columns if name in totals]]


def _combine(
    values: pd.DataFrame, groups: pd.Series, names: Names, found: list[Problem]
) -> pd.DataFrame:
    """Counts add, and so do rates that stand alone. Shares are weighted by the fish they divide."""

    def total(parts: pd.Series) -> pd.Series:
        by_year = parts.groupby(groups, sort=False)
        return by_year.sum().where(by_year.count() == by_year.size()).round(12)

    sums = values.apply(total)
    if "spawners" not in values:
        return sums
    spawners = values["spawners"]
    natural = spawners * (1 - values.get("phos", pd.Series(0, values.index)).fillna(0))
    ages = [name for name in values if names.columns[name].relative]
    for name in values:
        if name in ages:
            share, fish = values[name] / values[ages].sum(axis=1), spawners
        elif name == "exploitation_rate":
            share = values[name]
            fish = (natural + values.get("broodstock", 0 * natural).fillna(0)) / (
                1 - share.fillna(0)
            )
        elif names.columns[name].proportion:
            share, fish = values[name], spawners
        else:
            continue
        mean = total((share * fish).mask(fish == 0, 0)) / total(fish)
        sums[name] = mean.mask(total(fish) == 0, share.groupby(groups, sort=False).mean()).round(12)
    # A brood table by age repeats the brood's spawners on each row of its recruits.
    varies = values.groupby(groups).nunique().max() > 1
    if varies.get("recruits") and not varies["spawners"]:
        once = [name for name in values if not varies[name]]
        sums[once] = values[once].groupby(groups, sort=False).first()
        cause = f"Took {', '.join(once)} once for each brood, since all its rows give the same."
        found.append(
            warning(cause, "If each row has spawners of its own, add them up in the file.")
        )
    return sums


def _totals_among(
    labels: pd.Series, frame: pd.DataFrame, header: str, year: str
) -> Iterator[Problem]:
    """A part that is itself a total would be counted twice."""
    totals = [t for t in labels.unique() if SUMMARY.fullmatch(t) or TOTAL_WORDS & set(words(t))]
    if not totals and "spawners" in frame and 2 < labels.nunique() < 200:
        table = frame.pivot_table("spawners", year, labels.rename("part"), "sum", fill_value=0)
        total = unnamed_total({part: [f"{n:f}" for n in table[part]] for part in table}, [])
        totals = [total] if total else []
    if totals and len(totals) < labels.nunique():
        yield refusal(
            f"{quote_all(totals)} may be the total of other rows, and would be counted twice.",
            choice("To leave it out", "where", *(f"{header}!={text}" for text in totals)),
            place=f"column {quote(header)}",
            sure=True,
        )


def _short_years(
    frame: pd.DataFrame, groups: pd.Series, parts: pd.DataFrame, cells: Cells, year: str
) -> tuple[list[int], list[Problem]]:
    """The years that lack a part which their population has in others."""
    populations = frame.get("population", pd.Series("all populations", frame.index))
    named = len(parts.columns) > 0
    labels = parts.agg(" ".join, axis=1) if named else groups.groupby(groups).cumcount()
    headers = [cells.headers[i] for i in parts]
    accept = [choice("If they had no fish", "ignore", *headers)] * named
    short: list[int] = []
    problems = []
    for name, own in labels.groupby(populations, sort=False):
        seen = own.groupby(groups).agg(set)
        lacking = seen[seen.map(len) < own.nunique()]
        if lacking.empty:
            continue
        short += list(lacking.index)
        years = frame[year][own.index][groups[own.index].isin(lacking.index)].astype(int)
        absent = sorted(set(own) - set.intersection(*lacking))
        what = f"no row for {quote_all(absent, 4)} in some of" if named else "fewer rows in"
        cause = f"{quote(name)} has {what} {spans(years)}, so those years have no total."
        otherwise = "Add the absent rows, with 0 if there were no fish, or leave those parts out."
        problems.append(doubt(cause, *accept, otherwise=otherwise))
    return short, capped(problems)


def _blank_parts(values: pd.DataFrame, groups: pd.Series, cells: Cells) -> Iterator[Problem]:
    for name in values.columns.intersection(list(cells.positions)):
        blank = values[name].isna() & values[name].notna().groupby(groups).transform("any")
        if blank.any():
            yield doubt(
                f"A part has no {quote(cells.header(name))}, so the total of its year has none.",
                otherwise="Fill it in, with 0 if there were no fish.",
                place=rows_place(cells.rows[i].number for i in values.index[blank]),
            )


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
