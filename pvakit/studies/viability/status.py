"""The status of each population in an escapement table."""

from collections.abc import Collection
from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd

from pvakit.errors import InputError, Problem, announce
from pvakit.fitting.broods.rates import join_rates
from pvakit.model import Settings
from pvakit.studies.viability.criteria import Criteria, load_criteria
from pvakit.studies.viability.placement import Placement
from pvakit.studies.viability.rollup import score_metrics
from pvakit.study import Study
from pvakit.tables.inputs import Table, checked


class Status(NamedTuple):
    """Tidy tables, each with a ``population`` column. ``docs/viability.md`` lists the others."""

    summary: pd.DataFrame
    thresholds: pd.DataFrame
    scores: pd.DataFrame
    curves: pd.DataFrame
    contours: pd.DataFrame
    broods: pd.DataFrame
    assumptions: pd.DataFrame
    notes: pd.DataFrame


def assess_status(
    escapement: Table,
    exploitation: Table | None = None,
    *,
    criteria: Criteria,
    marine: Table | None = None,
) -> Status:
    """Place each population against its curves and thresholds. A table is a file or a DataFrame.

    Without exploitation rates there is no pre-harvest status. With a ``marine`` table, recruits
    are standardized to average marine survival. ``notes`` says what could not be done, and why.
    """
    found: list[Problem] = []
    given = {"escapement": escapement, "exploitation": exploitation, "viability_marine": marine}
    counts, rates, index = (
        None if table is None else checked(table, schema, found) for schema, table in given.items()
    )
    announce(found)
    assert counts is not None
    names = counts["population"].unique().tolist()
    announce(profile_problems(criteria, names))
    if index is not None and "population" in index and not index["population"].isin(names).any():
        cause = "The marine survival table names none of the escapement table's populations."
        raise InputError(
            Problem(cause, "Correct the names, or drop the column to apply it to all.")
        )

    placed = []
    for name, rows in join_rates(counts, rates).groupby("population", sort=False):
        own = index
        if index is not None and "population" in index:
            own = index[index["population"] == name] if name in set(index["population"]) else None
        placed.append(Placement(str(name), rows, own, criteria))
        if "phos" not in rows:
            placed[-1].note("No pHOS is given, so all spawners are taken as natural-origin.")
        if own is None and index is not None:
            placed[-1].note("The marine survival table lacks it, so it is not standardized.")

    tables = {name: [t for p in placed for t in p.tables[name]] for name in Status._fields}
    if not tables["summary"]:
        notes = pd.concat(tables["notes"]).groupby("population", sort=False)["note"].first()
        fix = "Give a longer series, or fill in its gaps."
        raise InputError(*(Problem(f"{name}: {note}", fix) for name, note in notes.items()))
    tables["notes"] = tables["notes"] or [pd.DataFrame(columns=["population", "note"])]
    return Status(*(pd.concat(parts, ignore_index=True).round(4) for parts in tables.values()))


def study_status(study: Study, **changes: Any) -> Status:
    """``assess_status`` on a study's tables, with any changes to its ``viability:`` section."""
    rates, marine = (
        study.table(name) if study.has_table(name) else None
        for name in ("exploitation", "viability_marine")
    )
    criteria = load_criteria(study, **changes)
    return assess_status(study.table("escapement"), rates, criteria=criteria, marine=marine)


def profile_problems(criteria: Criteria, names: Collection[str]) -> list[Problem]:
    """What is missing from, or mistaken in, the traits of the named populations."""
    problems: list[Problem] = []
    listed = criteria.section.populations
    unlisted = {name.lower(): name for name in names if name not in listed}
    for name in listed:
        if name in names:
            continue
        cause, place = f"The escapement table has no '{name}'.", f"viability.populations.{name}"
        near = get_close_matches(name.lower(), unlisted, n=1, cutoff=0.8)
        if near:
            fix = f"Did you mean '{unlisted[near[0]]}'? If not, remove the entry."
            problems.append(Problem(cause, fix, criteria.file, place))
        else:
            fix = "The entry is not used. Correct the name, or remove it."
            problems.append(Problem(cause, fix, criteria.file, place, "warning"))
    for name in names:
        try:
            criteria.profile(name)
        except InputError as error:
            problems += error.problems
    # A trait that the study leaves out is missing from every population; once is enough to say so.
    return list({(p.fix, p.place): p for p in reversed(problems)}.values())[::-1]


_SHARED = ("iterations", "years", "seed", "horizons")
_SCORING = {"weights", "score_spread", "effective_share", "draws"}


def check_viability(study: Study) -> list[Problem]:
    """The problems of a study that has the section. One without a file is in the study file."""
    criteria = replace(load_criteria(study), file="")
    problems = []
    if study.has_table("escapement") and criteria.section.model_fields_set - _SCORING:
        names = study.table("escapement")["population"].unique().tolist()
        problems += profile_problems(criteria, names)
    if study.has_table("viability_metrics"):
        try:
            score_metrics(study.table("viability_metrics"), criteria)
        except InputError as error:
            file = getattr(study.source("viability_metrics"), "path", "")
            problems += [replace(problem, file=str(file)) for problem in error.problems]
    if not study.rule_names:
        for key in (part.name for part in fields(Settings) if part.name not in _SHARED):
            if getattr(study.settings, key) != getattr(Settings(), key):
                cause = "Viability curves take only iterations, years and seed from model."
                fix = "Set the curves' own assumptions under viability."
                problems.append(Problem(cause, fix, "", f"model.{key}", "warning"))
    return problems
