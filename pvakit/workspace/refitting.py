"""``refit``: bring a study's derived tables, and its saved posteriors, up to date."""

import html
import importlib.util
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors, warning
from pvakit.fitting.saved import SAVED, saved_posteriors, update_posteriors
from pvakit.loading import read_study
from pvakit.study import live
from pvakit.study.checks import RECRUITS_TOLERANCE
from pvakit.study.contents import Contents
from pvakit.study.names import find_study
from pvakit.study.parameters import fitter_for
from pvakit.study.reading import Reader, shown
from pvakit.wording import listing, quote, quote_all
from pvakit.workspace.saving import Revision

MOVED = ["population", "parameter", "before", "after"]
VALUES = ["table", "population", "year", "column", "change", "before", "after"]


@dataclass
class Update:
    """What ``update`` or ``refit`` did. Print it for an account in words."""

    #: The values that were added or revised: ``table, population, year, column, change, before,
    #: after``.
    values: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=VALUES))
    #: The parameters that moved: ``population, parameter, before, after``.
    moved: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=MOVED))
    notes: list[str] = field(default_factory=list)
    #: Whether the study's fitted parameters will stay as they are when its counts next change.
    frozen: bool = False

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def _repr_html_(self) -> str:
        filled = filter(len, (self.values, self.moved))
        tables = [table.to_html(index=False, na_rep="", max_rows=60) for table in filled]
        return "".join([*(f"<p>{html.escape(note)}</p>" for note in self.notes), *tables])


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


def opened(path: Path, new: Collection[str] = ()) -> Reader:
    """A study that is about to be changed. Its posteriors and its fits may be out of date.

    The populations in ``new`` are no slips, however like the study's own they look.
    """
    reader = Reader(path, SAVED)
    with reader.noting():
        reader.read()
    derived = reader.contents.derived
    mended = [live.unsure(derived.unsure if derived else [], "").cause]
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
    reader = opened(revision.study, new)
    contents, section = reader.contents, reader.contents.sections["fitting"]
    if section.parameters == "published":
        result.notes.append("The study keeps its published parameters, by its own choice.")
    if contents.ours and section.parameters != "published":
        _save_derived(revision, reader, result, replace, fitted_broods)
    elif not contents.ours and not section.data:
        _extend_broods(revision, contents, result)
    if live:
        _go_live(revision, contents)
        result.notes.append("The study is live: its fits follow the counts at every run.")
    result.frozen = contents.ours and section.parameters == "table" and not live
    _finish(revision, result)


def _save_derived(
    revision: Revision, reader: Reader, result: Update, replace: bool, broods: pd.DataFrame | None
) -> None:
    contents, derived = reader.contents, live.rederive(reader.contents, broods)
    command = live.refit_command(reader.study.address)
    problems = [live.lost(name, reason) for name, reason in derived.lost.items()]
    if derived.unsure and not replace:
        problems.append(live.unsure(derived.unsure, command))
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


def _extend_broods(revision: Revision, contents: Contents, result: Update) -> None:
    """Add later broods to a table from elsewhere, where the counts give its earlier ones."""
    stored, section = contents.stored.get("broods"), contents.sections["fitting"]
    if stored is None or "population" not in stored or "escapement" not in contents.stored:
        return
    own = section.model_copy(update={"data": "escapement", "populations": None})
    keys, added, apart = ["population", "brood_year"], [], []
    for name, ours in fitter_for(contents, own).broods.dropna().groupby("population", sort=False):
        theirs = stored[(stored["population"] == name) & (stored["recruits"] > 0)]
        later = ours[ours["brood_year"] > theirs["brood_year"].max()]
        both = ours.merge(theirs, on=keys, suffixes=("", "_given"))
        if abs((both["recruits"] / both["recruits_given"]).median() - 1) <= RECRUITS_TOLERANCE:
            added += [later.round(3).assign(source="Reconstructed by pvakit refit")][: len(later)]
        elif len(later):
            apart.append(name)
    if added:
        new, old = pd.concat(added).set_index(keys), stored.set_index(keys)
        order = {name: place for place, name in enumerate(stored["population"].unique())}
        whole = new.combine_first(old).reset_index()[[*dict.fromkeys([*stored, *keys, *new])]]
        whole = whole.sort_values(keys, key=lambda x: x.map(order) if x.name == keys[0] else x)
        revision.save(contents, "broods", whole)
        result.notes.append(f"Added {len(new)} reconstructed broods to those from elsewhere.")
    if apart:
        cause = f"The counts of {quote_all(apart)} do not give the recruits in the broods table."
        announce([warning(f"{cause} So their broods are not extended.", "Add them to that table.")])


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
    study, problems = read_study(revision.study)
    if stale := [problem for problem in problems if "STALE" in str(problem)]:
        raise_errors(problem for problem in problems if problem not in stale)
        if importlib.util.find_spec("numpyro"):
            curves = [curve for curve, saved in saved_posteriors(study).items() if saved.stale]
            announce([Problem("Sampling the posteriors. This takes minutes.", severity="notice")])
            for name in SAVED:
                revision.keep(study.sources[name].path)
                revision.written.append(study.sources[name].path)
            update_posteriors(study, *curves)
            problems = read_study(revision.study)[1]
        else:
            problems = [warning(p.cause, p.fix) if p in stale else p for p in problems]
    announce([problem for problem in problems if problem.severity != "notice"])
    if revision.written:
        result.notes.append(f"Wrote {listing(map(shown, revision.written))}.")
    else:
        result.notes.append("Nothing had to change.")
    if revision.kept:
        result.notes.append(f"The old tables are kept as {listing(map(shown, revision.kept))}.")
