"""``refit``: rewrite a study's fitted tables, or have the study follow its counts."""

import importlib.util
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace as with_fields
from pathlib import Path
from typing import Any

import pandas as pd

from pvakit.compat import workspaces
from pvakit.errors import InputError, Problem, announce, raise_errors, warning
from pvakit.fitting import methods
from pvakit.fitting.saved import SAVED, saved_posteriors, update_posteriors
from pvakit.loading import read_study
from pvakit.model.population import mean_generation
from pvakit.shell import shell_word
from pvakit.study.contents import Contents, Row
from pvakit.study.editing import REMOVE
from pvakit.study.names import find_study
from pvakit.study.parameters import THRESHOLDS, Parameters
from pvakit.study.reading import Reader
from pvakit.study.results import decisions_table, result_files
from pvakit.study.study import Study
from pvakit.wording import listing, quote, quote_all
from pvakit.workspace.merging import extend_broods
from pvakit.workspace.saving import MOVED, Revision, Update
from pvakit.workspace.sheets import csv_bytes


def refit(
    study: str | Path | None = None,
    *,
    live: bool = False,
    replace: bool = False,
    parameters: str | None = None,
) -> Update:
    """Rewrite a study's fitted tables and saved posteriors from its present counts.

    Thresholds, typed values and the user's own columns stay.

    Parameters:

    - ``study``: A study's name or path.
    - ``live``: Also have the study fit its counts at every run, in place of published or frozen
      parameters. A populations table that holds fitted values is left with only the decisions.
    - ``replace``: Let the fit replace values that may or may not have been typed.
    - ``parameters``: Also make this method of fitting the main case.

    ::

        pk.refit("elk", live=True).moved
    """
    result = Update()
    with Revision(find_study(study)) as revision:
        refit_within(revision, result, live, replace, parameters=parameters)
    return result


def opened(
    path: Path, new: Collection[str] = (), drafts: Mapping[Path, Path] | None = None
) -> Reader:
    """A study that is about to be changed. Its posteriors and its fits may be out of date.

    The populations in ``new`` are no slips, however like the study's own they look.
    """
    reader = Reader(path, (), drafts)
    with reader.noting():
        reader.read()
    mended = [f"{quote(name)} is not in the populations table." for name in new]
    problems = reader.contents.problems
    raise_errors(p for p in problems if p.cause not in mended and "--replace" not in p.fix)
    reader.contents = with_fields(reader.contents, stored=reader.contents.stored | reader.undivided)
    return reader


def refit_within(
    revision: Revision,
    result: Update,
    live: bool = False,
    replace: bool = False,
    before: Study | None = None,
    new: Collection[str] = (),
    parameters: str | None = None,
) -> None:
    """Refit, and validate the outcome. ``before`` is the study before its counts changed."""
    study = opened(revision.study, new, revision.drafts).study
    before, contents = before or study, study._contents
    section, adapted = contents.sections["fitting"], workspaces.is_adapted(contents)
    keys: dict[tuple[str, ...], Any] = {}
    if parameters or (live and not section.refits):
        keys["fitting", "parameters"] = parameters or "least_squares"
    if parameters == methods.DEFAULT != section.parameters:
        keys |= _as_new_studies(study, result)
    if live and adapted:  # its brood table is only a copy
        counted = "escapement" if "escapement" in contents.stored else "broods"
        keys["fitting", "data"] = section.data or counted
    if adapted and (keys or section.parameters != "published"):
        keys |= _rewrite_released(revision, study, before, replace, migrate=live)
    elif not adapted:
        if section.data != "escapement":
            extend_broods(revision, contents, result)
        if not all(row.whole for row in contents.rows.values()):
            _add_thresholds(revision, contents, before._contents)
    revision.edit(keys)
    after = _validated(revision)
    for name, table in result_files(after._parameters).items():
        revision.write(revision.study.parent / name, csv_bytes(table))
    _report(result, before, after)
    if live:
        result.notes.append("The study is live: its main case is fitted afresh at every run.")
    result.frozen = adapted and after.section("fitting").parameters == "table"
    result.notes += revision.account()


def _as_new_studies(study: Study, result: Update) -> dict[tuple[str, ...], Any]:
    """The keys with which the predictive fit was tested, in place of those that nobody chose."""
    contents, shared = study._contents, study._parameters.shared
    keys: dict[tuple[str, ...], Any] = {
        ("model", key): 0
        for key in THRESHOLDS
        if key in shared and shared[key].origin == "assumed" and shared[key].value
    }
    if "curve" not in shared and not any(row.whole for row in contents.rows.values()):
        keys["fitting", "curve"] = methods.DEFAULT_CURVE
    if keys:
        changed = listing(f"{'.'.join(key)} to {value}" for key, value in keys.items())
        result.notes.append(f"As in a new study, set {changed}. They had only been assumed.")
    return keys


def _add_thresholds(revision: Revision, contents: Contents, earlier: Contents) -> None:
    """Give each new population a row, and each that can now be fitted its assumed CRT."""
    new = [n for n in contents.counted if n not in (*earlier.counted, *contents.rows)]
    rows = contents.rows | {name: Row({"population": name, "assumed": "crt"}) for name in new}
    parameters = Parameters(with_fields(contents, rows=rows))
    if new or any("crt" not in parameters.decided(name) for name in parameters.names):
        revision.save(contents, "populations", decisions_table(parameters))


def _rewrite_released(
    revision: Revision, study: Study, before: Study, replace: bool, migrate: bool
) -> dict[tuple[str, ...], Any]:
    """Rewrite the tables of a study of format 1. Returns the keys that make it one of format 2."""
    contents = study._contents
    now, tables = workspaces.refreshed(contents, study.address, before._contents, replace)
    files = with_fields(contents, stored=contents.stored | contents.copies)
    keys: dict[tuple[str, ...], Any] = {}
    if migrate:
        tables = {kind: table[:0] for kind, table in tables.items()}
        tables["populations"] = decisions_table(workspaces.migrated(contents, now))
        keys["format",] = 2
        own = [study._parameters.settings_of(name) for name in contents.rows]
        if any(each.generation != mean_generation(each.ages) for each in own):
            if "generation" not in (contents.written.get("model") or {}):
                keys["model", "generation"] = study.settings.generation
        elif "generation" in contents.marked:
            keys["model", "generation"] = REMOVE
    for kind, table in tables.items():
        if len(table):
            revision.save(files, kind, table)
        elif kind in contents.sources:
            revision.drop(files, kind)
    return keys


def _validated(revision: Revision) -> Study:
    """Refit stale posteriors if that can be done here, and refuse an invalid study."""
    study, problems = read_study(revision.study, (), revision.drafts)
    if stale := [problem for problem in problems if "STALE" in str(problem)]:
        raise_errors(problem for problem in problems if problem not in stale)
        if importlib.util.find_spec("numpyro") and not revision.dry_run:
            curves = [curve for curve, saved in saved_posteriors(study).items() if saved.stale]
            announce([Problem("Sampling the posteriors. This takes minutes.", severity="notice")])
            for name in SAVED:
                revision.keep(study.sources[name].path)
            update_posteriors(read_study(revision.study, SAVED, revision.drafts)[0], *curves)
            study, problems = read_study(revision.study, (), revision.drafts)
        else:
            problems = [warning(p.cause, p.fix) if p in stale else p for p in problems]
    announce([problem for problem in problems if problem.severity != "notice"])
    return study


def _report(result: Update, before: Study, after: Study) -> None:
    """Say how the parameters in use have moved."""
    moved, known = [], before.population_names
    for name in (name for name in after.population_names if name in known):
        with suppress(InputError):  # stale draws give no parameters
            old, new = before.population(name), after.population(name)
            for key in ("curve", *methods.CURVE_KEYS, *methods.HATCHERY_KEYS):
                if getattr(old, key) != getattr(new, key):
                    moved.append((name, key, getattr(old, key), getattr(new, key)))
    result.moved = pd.DataFrame(moved, columns=MOVED, dtype=object)
    if added := [name for name in after.population_names if name not in known]:
        result.notes.append(f"Now assessed, with an assumed CRT: {quote_all(added)}.")
    if after.section("fitting").parameters == "published":
        result.notes.append(
            "The study keeps its published parameters, by its own choice. To use fitted "
            f"ones instead, run: pvakit refit {shell_word(after.address)} --live"
        )
