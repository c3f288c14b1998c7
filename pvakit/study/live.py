"""Keep a study in step with its counts, or say that it is out of step."""

from collections.abc import Iterator

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.choice import CURVE_KEYS
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.saved import typed_name
from pvakit.study.contents import Contents
from pvakit.study.derived import COLUMN, Derived, claims_a_fit, derive, read, stamp, with_typed
from pvakit.study.parameters import fitter_for
from pvakit.wording import quote, quote_all, spans

_PLACE = "data.populations"


def refit_command(address: str) -> str:
    return f"pvakit refit {typed_name(address)}"


def present_fitter(contents: Contents) -> Fitter:
    """Every population's broods, from the counts if the study has them."""
    section = contents.sections["fitting"]
    data = section.data or ("escapement" if "escapement" in contents.stored else None)
    return fitter_for(contents, section.model_copy(update={"data": data, "populations": None}))


def rederive(contents: Contents, broods: pd.DataFrame | None = None) -> Derived:
    """The derived tables. ``broods`` is the table that was last fitted, if not the stored one."""
    stored, only = contents.stored, contents.sections["fitting"].populations
    broods = stored.get("broods") if broods is None else broods
    fitter = present_fitter(contents)
    return derive(fitter, stored["populations"], broods, stored.get("left_out"), only)


def follow_counts(contents: Contents, address: str) -> Iterator[Problem]:
    """Refresh a live study's derived tables in memory. Any other keeps its numbers."""
    section, tables, rows = contents.sections["fitting"], contents.tables, contents.rows()
    recorded = any(map(read, rows.values()))
    if not (recorded or any(map(claims_a_fit, rows.values()))):
        return
    contents.ours, contents.live, refit = True, recorded and section.refits, refit_command(address)
    try:
        derived = contents.derived = rederive(contents)
    except InputError as error:
        if contents.live:
            raise
        if tables.keys() & {"escapement", "broods"}:
            cause = "The parameters cannot be checked against the counts."
            yield warning(f"{cause} {error.problems[0].cause}", error.problems[0].fix, _PLACE)
        return
    if contents.live:
        if section.data is None and "escapement" in tables:
            section = section.model_copy(update={"data": "escapement"})
            contents.sections["fitting"] = section
        yield from _live_problems(contents, derived, refit)
        tables["populations"] = derived.populations
        if "left_out" in tables or len(derived.left_out):
            tables["left_out"] = derived.left_out
    elif section.parameters == "table":
        yield from _stale_table(derived, refit)
    elif section.refits:
        yield from _unrecorded(contents, derived, refit)
    if section.refits and section.data == "escapement":
        tables["broods"] = derived.broods
    if contents.live or not section.refits:
        _label(contents, derived)


def _label(contents: Contents, derived: Derived) -> None:
    """Have the words in the table be true of the values that are simulated."""
    rows = [
        with_typed(row, {*derived.typed.get(name, ()), *contents.changes.get(name, ())})
        for name, row in contents.rows().items()
    ]
    table = contents.tables["populations"]
    words = pd.DataFrame(rows, table.index)
    contents.tables["populations"] = table.assign(
        **{key: words[key] for key in ("assumed", "source", "note") if key in words}
    )


def unsure(names: list[str], refit: str) -> Problem:
    """The question to ask about values that match no fit."""
    cause = (
        f"The parameters of {quote_all(names)} do not match the counts, and nothing shows whether "
        "they were typed in or are out of date."
    )
    fix = f"If they are your own, say so in the source column. If not, run: {refit} --replace"
    return Problem(cause, fix, "", _PLACE)


def lost(name: str, reason: str) -> Problem:
    fix = (
        "Restore its counts, or delete its row. To keep the row's values as your own, empty its "
        f"source and {COLUMN} cells."
    )
    return Problem(f"{quote(name)} was fitted, and no longer can be. {reason}", fix, "", _PLACE)


def _live_problems(contents: Contents, derived: Derived, refit: str) -> Iterator[Problem]:
    if derived.unsure:
        yield unsure(derived.unsure, refit)
    yield from (lost(name, reason) for name, reason in derived.lost.items())
    if derived.edited:
        cause = f"The stored broods of {quote_all(derived.edited)} were edited, but are not used."
        fix = f"Correct the counts and run: {refit}. To fit that table, set fitting.data to broods."
        yield warning(cause, fix, "data.broods")
    if derived.added:
        cause = f"{quote_all(derived.added)} can now be fitted, and is given an assumed CRT."
        yield warning(cause, f"To fix that CRT in the populations table, run: {refit}", _PLACE)
    before = contents.stored.get("left_out", derived.left_out[:0])["population"]
    for name, reason in derived.left_out[~derived.left_out["population"].isin(before)].to_numpy():
        cause = f"{quote(name)} is new in the counts, and is left out. {reason}"
        yield warning(cause, f"Check its spelling. If it is right, run: {refit}", _PLACE)
    yield from _unused_years(derived)
    if derived.moved:
        cause = "The risks use a fit to the present counts, and the table shows an older one."
        yield notice(cause, _PLACE, f"To rewrite it, run: {refit}")


def _unused_years(derived: Derived) -> Iterator[Problem]:
    """The newest counts reach the fit only with their pHOS and exploitation rates."""
    if (years := derived.years) is None:
        return
    counted = years[years["population"].isin(derived.typed) & years["spawners"].notna()]
    last = counted.groupby("population", sort=False).tail(1)
    for column, what in (("phos", "pHOS"), ("exploitation_rate", "exploitation rate")):
        blank = last[last[column].isna() & (last["spawners"] > 0)] if column in last else last[:0]
        if len(blank):
            cause = (
                f"The latest count of {quote_all(list(blank['population']))} has no {what}, so the "
                f"fit leaves out the fish that returned in {spans(set(blank['year']))}."
            )
            yield warning(cause, "Add it with pvakit update.", "data.escapement")


def _stale_table(derived: Derived, refit: str) -> Iterator[Problem]:
    if derived.moved:
        moved = [m for m in derived.moved if m[0] not in derived.unsure]
        examples = [m for m in moved if m[1] in CURVE_KEYS][:1]
        cause = (
            f"The parameters of {quote_all(list(dict.fromkeys(m[0] for m in moved)))} no longer "
            "match the counts and ages, so the risks are out of date."
        )
        for name, key, before, after in examples:
            cause += f" The {key} of {quote(name)} is {before or 0:g}; they now give {after:g}."
        if moved:
            yield warning(cause, f"Run: {refit}", _PLACE)
    problems = [lost(name, reason) for name, reason in derived.lost.items()]
    for problem in [unsure(derived.unsure, refit)] * bool(derived.unsure) + problems:
        yield warning(problem.cause, problem.fix, _PLACE)


def _unrecorded(contents: Contents, derived: Derived, refit: str) -> Iterator[Problem]:
    """A study that fits as it is loaded, from a table that has no records."""
    section, stored = contents.sections["fitting"], contents.stored.get("broods")
    if section.data is None and stored is not None:
        names = [n for n in derived.typed if stamp(stored, n) != stamp(derived.broods, n)]
        if names:
            cause = f"The fits of {quote_all(names)} use broods that no longer match the counts."
            yield warning(cause, f"Run: {refit}", "data.broods")
    for name, typed in derived.typed.items():
        if keys := [k for k in CURVE_KEYS if k in typed - {*contents.changes.get(name, ())}]:
            cause = f"The {keys[0]} typed for {quote(name)} is not used: a fit replaces it."
            yield warning(cause, f"To use it, put it under changes, or run: {refit}", _PLACE)
