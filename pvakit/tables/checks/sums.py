"""Add up the parts of a population's year, such as inlets, reaches or ages."""

from collections.abc import Iterator

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.checks.repeats import conflicts, key_groups, parts_of
from pvakit.tables.checks.series import origin_of
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.totals import TOTAL_WORDS, unnamed_total
from pvakit.tables.layout.vocabulary import SUMMARY, words
from pvakit.tables.messages import capped
from pvakit.tables.unclear import choice, doubt, refusal
from pvakit.wording import quote, quote_all, spans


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
