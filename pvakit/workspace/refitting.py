"""``refit``: bring a study's derived tables, and its saved posteriors, up to date."""

import importlib.util
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors, warning
from pvakit.fitting.saved import SAVED, saved_posteriors, update_posteriors
from pvakit.loading import read_study
from pvakit.study import live as following
from pvakit.study.contents import Contents
from pvakit.study.names import find_study
from pvakit.study.reading import Reader
from pvakit.wording import listing, quote, quote_all
from pvakit.workspace.merging import extend_broods
from pvakit.workspace.saving import MOVED, Revision, Update


def refit(study: str | Path | None = None, *, live: bool = False, replace: bool = False) -> Update:
    """Rewrite a study's broods, populations and saved posteriors from its present counts.

    Thresholds, typed values and the user's own columns stay. ``live`` also has the study refit
    itself from now on. ``replace`` lets the fit replace values that may or may not be typed. ::

        pk.refit("elk", live=True).moved
    """
    result = Update()
    with Revision(find_study(study)) as revision:
        refit_within(revision, result, live, replace)
    return result


def opened(
    path: Path, new: Collection[str] = (), drafts: Mapping[Path, Path] | None = None
) -> Reader:
    """A study that is about to be changed. Its posteriors and its fits may be out of date.

    The populations in ``new`` are no slips, however like the study's own they look.
    """
    reader = Reader(path, SAVED, drafts)
    with reader.noting():
        reader.read()
    derived = reader.contents.derived
    mended = [following.unsure(derived.unsure if derived else [], "").cause]
    mended += [f"{quote(name)} is not in the populations table." for name in new]
    raise_errors(problem for problem in reader.contents.problems if problem.cause not in mended)
    return reader


def refit_within(
    revision: Revision,
    result: Update,
    live: bool = False,
    replace: bool = False,
    fitted_broods: pd.DataFrame | None = None,
    new: Collection[str] = (),
) -> None:
    """Refit, and validate the outcome. ``fitted_broods`` are those of the last fit."""
    reader = opened(revision.study, new, revision.drafts)
    contents, section = reader.contents, reader.contents.sections["fitting"]
    if section.parameters == "published":
        result.notes.append("The study keeps its published parameters, by its own choice.")
    if contents.ours and section.parameters != "published":
        _save_derived(revision, reader, result, replace, fitted_broods)
    elif not contents.ours and not section.data:
        extend_broods(revision, contents, result)
    if live:
        _go_live(revision, contents)
        result.notes.append("The study is live: its fits follow the counts at every run.")
    result.frozen = contents.ours and section.parameters == "table" and not live
    _finish(revision, result)


def _save_derived(
    revision: Revision, reader: Reader, result: Update, replace: bool, broods: pd.DataFrame | None
) -> None:
    contents, derived = reader.contents, following.rederive(reader.contents, broods)
    command = following.refit_command(reader.study.address)
    problems = [following.lost(name, reason) for name, reason in derived.lost.items()]
    if derived.unsure and not replace:
        problems.append(following.unsure(derived.unsure, command))
    if problems:
        raise InputError(*InputError(*problems).located(reader.files["populations"]))
    if derived.years is not None:
        stored = contents.stored.get("broods", derived.broods)
        words = ["population", "brood_year", *stored.columns.intersection(["source", "note"])]
        revision.save(contents, "broods", derived.broods.merge(stored[words], "left"))
    revision.save(contents, "populations", derived.populations)
    if len(derived.left_out):
        revision.save(contents, "left_out", derived.left_out)
    elif "left_out" in contents.sources:
        revision.drop(contents, "left_out")
    result.moved = pd.DataFrame(derived.moved, columns=MOVED, dtype=object)
    if derived.added:
        result.notes.append(f"Now assessed, with an assumed CRT: {quote_all(derived.added)}.")
    result.notes += [
        f"Kept the {listing(sorted(typed - {'crt'}))} set for {quote(name)}."
        for name, typed in derived.typed.items()
        if typed - {"crt"}
    ]


def _go_live(revision: Revision, contents: Contents) -> None:
    section = contents.sections["fitting"]
    if section.parameters == "published" or not contents.ours:
        cause = "This study's parameters were not fitted by pvakit, so they are not replaced."
        raise InputError(Problem(cause, "To use fits, set fitting.parameters in the study file."))
    data = section.data or ("escapement" if "escapement" in contents.stored else "broods")
    method = section.parameters if section.refits else "least_squares"
    revision.edit({("fitting", "parameters"): method, ("fitting", "data"): data})


def _finish(revision: Revision, result: Update) -> None:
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
            problems = read_study(revision.study, (), revision.drafts)[1]
        else:
            problems = [warning(p.cause, p.fix) if p in stale else p for p in problems]
    announce([problem for problem in problems if problem.severity != "notice"])
    result.notes += revision.account()
