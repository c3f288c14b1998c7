"""Open a study of format 1, whose populations table holds fitted values beside the decisions.

`adapt` sorts each row's cells into the two kinds, and the rest of pvakit then reads the study as
it reads any other. A row that pvakit wrote has a record of its fit in the ``as_fitted`` cell. If
it has none, its ``source`` says that it was fitted, and the record is worked out again from the
brood table. A value is the workgroup's unless it is the record's, or the record's rounded.
"""

import math
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting import methods
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.methods import CURVE_KEYS, HATCHERY_KEYS, Estimate, Evidence, Unfitted
from pvakit.model.settings import Settings
from pvakit.shell import shell_word
from pvakit.study import results
from pvakit.study.contents import Contents, Row, rows_of
from pvakit.study.parameters import Parameters, assumed_crt
from pvakit.wording import quote, quote_all

RECORD = "as_fitted"
_FOLLOWING = (*CURVE_KEYS, *HATCHERY_KEYS)
_SOURCE = re.compile(
    r"(?:Set by the workgroup: [^.]*\. )?(Least squares on (\d+) broods, (\d+)-(\d+))"
)
_OUR_NOTE = re.compile(
    rf"{methods.AFTER_HARVEST}|{methods.SMOOTHED}|\d+ brood\(s\) with a zero count not fitted"
)
_PLACE = "data.populations"

Cells = Mapping[str, Any]


class _Sorted(NamedTuple):
    """A row that pvakit wrote, with what it wrote then and what the present counts give."""

    row: Row
    record: dict[str, Any]
    fresh: dict[str, Any]
    #: The fitted values that are out of date, and whether they might as well have been typed.
    stale: list[str]
    unsure: bool
    #: Why it can no longer be fitted.
    lost: str


def is_adapted(contents: Contents) -> bool:
    """Whether the study's populations table holds values that pvakit fitted."""
    return contents.format == 1 and bool(_written_rows(contents))


def adapt(contents: Contents, address: str, files: Mapping[str, str]) -> list[Problem]:
    """Sort the rows of ``contents`` in place, and set its stored results aside."""
    section, ours = contents.sections["fitting"], _written_rows(contents)
    published = {name: row.as_published() for name, row in contents.rows.items()}
    if ours or all(row.whole for row in published.values()):
        contents.rows = published
    if not ours:
        return []
    live = section.refits and any(_record(row.cells) for row in ours.values())
    if "escapement" in contents.stored:  # its broods would repeat what is odd about the counts
        copy = files.get("broods")
        contents.problems = [p for p in contents.problems if p.file != copy]
    present, refit = _present(contents), f"pvakit refit {shell_word(address)}"
    broods = contents.stored.get("broods")
    try:
        found = _sort(contents, present, broods)
    except InputError as error:
        if live or not contents.counted:
            return error.problems * live
        cause = f"The parameters cannot be checked against the counts. {error.problems[0].cause}"
        return [warning(cause, error.problems[0].fix, _PLACE)]
    if live or not section.refits:
        others = {name: replace(row, refits=not live) for name, row in published.items()}
        contents.rows = others | {name: each.row for name, each in found.items()}
    if live:
        contents.rows |= _new_rows(contents, broods, contents.stored.get("left_out"))
        contents.sections["fitting"] = section.model_copy(update={"data": present.section.data})
    rebuilt = section.refits and contents.sections["fitting"].data == "escapement"
    copies = ["left_out"] * live + ["broods"] * rebuilt
    contents.copies = {
        kind: contents.stored.pop(kind) for kind in copies if kind in contents.stored
    }
    if live:
        return list(_live_problems(contents, found, refit))
    if section.refits:
        return list(_unrecorded_problems(contents, found, present, refit))
    return list(_frozen_problems(found, refit)) if section.parameters == "table" else []


def newer_fit(contents: Contents, address: str) -> Iterator[Problem]:
    """Tell a study that was made before the predictive fit of it."""
    method = contents.sections["fitting"].parameters
    if contents.format == 1 and method in ("least_squares", "bootstrap", "pooled"):
        cause = "New studies use the predictive fit, whose risks were tested against later counts."
        fix = f"To use it here, run: pvakit refit {shell_word(address)} --parameters predictive"
        yield notice(cause, methods.KEY, fix)


def refreshed(
    contents: Contents, address: str, earlier: Contents, take_fit: bool
) -> tuple[Parameters, dict[str, pd.DataFrame]]:
    """The study as it now fits, and its tables with those fits in them. Typed values stay.

    ``earlier`` has the broods that were last fitted. ``take_fit`` settles what is unsure.
    """
    tables, present = earlier.stored | earlier.copies, _present(contents)
    found = _sort(contents, present, tables.get("broods"))
    doubts = _doubts(found, f"pvakit refit {shell_word(address)}")
    if problems := [p for p in doubts if not (take_fit and "--replace" in p.fix)]:
        raise InputError(*problems)
    plain = rows_of(contents.stored["populations"], refits=True)
    rows = {name: replace(row.as_published(), refits=False) for name, row in plain.items()}
    rows |= {name: each.row for name, each in found.items()}
    rows |= _new_rows(replace(contents, rows=rows), tables.get("broods"), tables.get("left_out"))
    now = Parameters(replace(present.contents, rows=rows))
    cells = []
    for name in now.names:
        if not rows[name].refits:
            cells.append(plain[name].cells)
            continue
        row = results.whole_row(rows[name], now.resolve(name))
        kept, old = rows[name].cells, found[name].record if name in found else {}
        record = {key: (old if key in kept else row).get(key) for key in (*_FOLLOWING, "crt")}
        record["broods"] = _stamp(now.fitter.broods, name)
        cells.append(row | {RECORD: _record_text(record)})
    columns = dict.fromkeys([*contents.stored["populations"], *results.COLUMNS, RECORD])
    written = {"populations": pd.DataFrame(cells, columns=list(columns))}
    written["left_out"] = pd.DataFrame(now.left_out.items(), columns=["population", "reason"])
    if now.fitter.years is not None:
        stored = tables.get("broods", now.fitter.broods)
        words = ["population", "brood_year", *stored.columns.intersection(["source", "note"])]
        written["broods"] = now.fitter.broods.round(3).merge(stored[words], "left")
    return now, written


def migrated(contents: Contents, now: Parameters) -> Parameters:
    """The study from `refreshed`, with rows whose cells mean in format 2 what they meant here."""
    rows = dict(now.contents.rows)
    for name, row in rows.items():
        listed, kept = row.listed.values if row.listed else {}, {}
        if not row.refits:  # a blank would now be fitted
            kept = {"autocorrelation": 0, "hatchery": "none"} | listed
        elif contents.sections["fitting"].autocorrelation == "table":
            kept = {"autocorrelation": listed.get("autocorrelation", 0)}
        rows[name] = replace(row, cells=kept | row.cells)
    table = contents.stored["populations"].drop(columns=RECORD, errors="ignore")
    return Parameters(
        replace(now.contents, rows=rows, stored=contents.stored | {"populations": table})
    )


def _written_rows(contents: Contents) -> dict[str, Row]:
    rows = rows_of(contents.stored.get("populations", pd.DataFrame()), refits=True)
    return {name: row for name, row in rows.items() if _record(row.cells) or _claim(row.cells)}


def _record(cells: Cells) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for part in str(cells.get(RECORD, "")).split(";"):
        key, _, record[key] = part.strip().partition("=")
        with suppress(ValueError):
            record[key] = float(record[key])
    return record if "productivity" in record else {}


def _record_text(record: Cells) -> str:
    known = {key: value for key, value in record.items() if value is not None}
    return "; ".join(
        f"{k}={x}" if isinstance(x, str) else f"{k}={x:.12g}" for k, x in known.items()
    )


def _claim(cells: Cells) -> re.Match[str] | None:
    return _SOURCE.match(str(cells.get("source", "")))


def _stamp(broods: pd.DataFrame, name: str) -> str:
    """A short digest of one population's broods, which shows whether they were edited."""
    own = broods.loc[broods["population"] == name, ["brood_year", "spawners", "recruits"]]
    values = own.astype(float).dropna().round(3).to_numpy().tolist()
    return f"x{zlib.crc32(repr(values).encode()):08x}"


def _present(contents: Contents) -> Parameters:
    """The study as it fills its table: by plain least squares, on the counts if it has them."""
    data = contents.sections["fitting"].data or "escapement" * ("escapement" in contents.stored)
    plain: dict[str, Any] = {
        "curve": None,
        "covariates": {},
        "productivity": "average",
        "autocorrelation": "fitted",
    }
    contents = contents.with_fitting(
        parameters="least_squares", data=data or None, populations=None, **plain
    )
    ages: dict[str, dict[str, Any]] = {
        name: {key: own[key] for key in ("ages", "youngest_spawner") if key in own}
        for name, own in contents.changes.items()
    }
    rows = {name: replace(row, whole=False) for name, row in contents.rows.items()}
    return Parameters(replace(contents, changes=ages, rows=rows))


def _new_rows(
    contents: Contents, broods: pd.DataFrame | None, left_out: pd.DataFrame | None
) -> dict[str, Row]:
    """One that had broods, and is in neither table, was taken out by the user."""
    had, waiting = ({*(() if t is None else t.get("population", ()))} for t in (broods, left_out))
    names = contents.sections["fitting"].populations or contents.counted
    settled = {*contents.rows, *had - waiting}
    return {n: Row({"population": n, "assumed": "crt"}) for n in names if n not in settled}


def _matching(cells: Cells, fit: Cells) -> set[str]:
    """The cells that hold the fit's value, perhaps rounded.

    An autocorrelation of 0 is not taken for 0.3 rounded, unless the whole row has lost its digits.
    """

    def rounded(key: str, digits: int) -> bool:
        cell, off = cells[key], abs(cells[key] - fit[key])
        return cell == round(cell, digits) and off <= 0.5 * 10**-digits + 1e-9

    found = {key for key in _FOLLOWING if cells.get(key) == fit.get(key)}
    numbers = [key for key in _FOLLOWING if key in cells and key in fit and key != "hatchery"]
    for digits in range(10):
        near = [key for key in numbers if rounded(key, digits)]
        whole_row = digits > 1 or len(near) == len(numbers)
        found |= {k for k in near if whole_row or math.isclose(cells[k], fit[k], rel_tol=0.05)}
    return found


def _inferred(cells: Cells, broods: pd.DataFrame | None, history: pd.DataFrame) -> dict[str, Any]:
    """The record of a row that has none, if the stored broods bear it out."""
    if broods is None or not (claim := _claim(cells)):
        return {}
    count, first, last = map(int, claim.groups()[1:])
    then = Evidence(
        Fitter(broods[broods["brood_year"].between(first, last)]), {}, lambda _: Settings()
    )
    try:
        fit = methods.METHODS["least_squares"](then, "hockey_stick")(cells["population"])
    except InputError:
        return {}
    record = {key: fit.values[key] for key in CURVE_KEYS}
    agrees = _near(cells, record)
    if fit.broods != count or not ("variance" in agrees or {"productivity", "neq"} <= agrees):
        return {}
    # The counts ended in some year from the last brood on. Take the one that explains most.
    ends = history.loc[history["year"] >= last, "year"]
    options = [methods.hatchery_values(history[history["year"] <= end]) for end in ends] or [{}]
    record |= {key: cells[key] for key in agrees & {*CURVE_KEYS}}
    return record | max(options, key=lambda each: len(_matching(cells, each)))


def _near(cells: Cells, fit: Cells) -> set[str]:
    """The first release rounded its fits in another way."""
    both = [key for key in CURVE_KEYS if key in cells and key in fit]
    return _matching(cells, fit) | {k for k in both if math.isclose(cells[k], fit[k], rel_tol=1e-3)}


def _sort(
    contents: Contents, present: Parameters, broods: pd.DataFrame | None
) -> dict[str, _Sorted]:
    found, section = {}, contents.sections["fitting"]
    for name, row in _written_rows(contents).items():
        cells, record, fresh, lost, unsure = row.cells, _record(row.cells), {}, "", False
        curve, refits = cells.get("curve", "hockey_stick"), name in (section.populations or [name])
        try:
            fresh = present.fit(name, "least_squares", curve).values
        except Unfitted as error:
            lost = error.problems[0].cause * refits
        current = set() if record else _near(cells, fresh)
        if not record:
            record = _inferred(cells, broods, present.fitter.history(name))
            unsure = refits and not (record or lost or current >= {*CURVE_KEYS})
            record = record or fresh | {key: cells.get(key) for key in CURVE_KEYS}
            record |= {key: fresh.get(key) for key in current}
            record["crt"] = assumed_crt(record["neq"] or 0)
        fitted = _matching(cells, record) | ({*CURVE_KEYS} - {*cells} - {"autocorrelation"})
        fitted |= current
        if "hatchery" not in fitted and "phos" not in fresh:  # a chosen option keeps its inputs
            fitted -= cells.keys() & HATCHERY_KEYS
        stale = [
            key for key in _FOLLOWING if key in fitted and _differ(record.get(key), fresh.get(key))
        ]
        stale = stale * (refits and not lost)
        own = _without_fit(row, record, fitted, unsure, bool(section.curve and section.refits))
        own = replace(own, refits=refits, current=not (stale or unsure or lost))
        found[name] = _Sorted(own, record, fresh, stale, unsure, lost)
    return found


def _differ(one: Any, other: Any) -> bool:
    numbers = isinstance(one, float | int) and isinstance(other, float | int)
    return not math.isclose(one, other, rel_tol=1e-9) if numbers else one != other


def _without_fit(row: Row, record: Cells, fitted: set[str], unsure: bool, any_curve: bool) -> Row:
    """The row with only the workgroup's values and words in its cells."""
    cells, claim = dict(row.cells), _claim(row.cells)
    values = {key: cells.pop(key) for key in fitted if key in cells}
    values["curve"] = cells.get("curve", "hockey_stick")
    if any_curve or values["curve"] == "hockey_stick":
        cells.pop("curve", None)
    for key, blank in (("autocorrelation", 0), ("hatchery", "none")):
        if key not in fitted:
            cells.setdefault(key, blank)
    notes = [note.strip() for note in cells.get("note", "").split(";")]
    listed = Estimate(values, "Least squares", assumed=row.assumed & {"autocorrelation"})
    listed.assumed |= {*HATCHERY_KEYS}
    listed.notes = list(filter(_OUR_NOTE.fullmatch, notes))
    listed.lower_bounds = {key for key, note in results.LOWER_BOUND.items() if note in notes}
    if unsure:
        listed.origin, listed.detail = "workgroup", "Given in the table"
    elif claim:
        listed.detail, listed.broods = claim[1], int(claim[2])
    ours = {*listed.notes, *results.LOWER_BOUND.values(), results.BELOW_REPLACEMENT}
    cells["note"] = "; ".join(note for note in notes if note and note not in ours)
    cells["source"] = _SOURCE.sub("", cells.get("source", ""), 1).strip("; ")
    assumed = sorted(row.assumed - {*_FOLLOWING, "crt"})
    if "crt" in row.assumed and cells.get("crt") == record.get("crt"):
        assumed.insert(0, f"crt={cells['crt']:.12g}")
    cells["assumed"], cells[RECORD] = ", ".join(assumed), ""
    return Row({key: value for key, value in cells.items() if value != ""}, row.number, listed)


def _doubts(found: Mapping[str, _Sorted], refit: str) -> Iterator[Problem]:
    if unsure := [name for name, each in found.items() if each.unsure]:
        cause = (
            f"The parameters of {quote_all(unsure)} do not match the counts, and nothing shows "
            "whether they were typed in or are out of date."
        )
        fix = f"If they are your own, say so in the source column. If not, run: {refit} --replace"
        yield Problem(cause, fix, "", _PLACE)
    for name in (name for name, each in found.items() if each.lost):
        cause = f"{quote(name)} was fitted, and no longer can be. {found[name].lost}"
        fix = (
            "Restore its counts, or delete its row. To keep the row's values as your own, empty "
            f"its source and {RECORD} cells."
        )
        yield Problem(cause, fix, "", _PLACE)


def _live_problems(
    contents: Contents, found: Mapping[str, _Sorted], refit: str
) -> Iterator[Problem]:
    yield from _doubts(found, refit)
    if (broods := contents.copies.get("broods")) is not None:
        stamps = {name: each.record.get("broods") for name, each in found.items()}
        if edited := [n for n, stamp in stamps.items() if stamp and stamp != _stamp(broods, n)]:
            cause = f"The stored broods of {quote_all(edited)} were edited, but are not used."
            fix = f"To fit them, set fitting.data to broods. Or correct the counts and run: {refit}"
            yield warning(cause, fix, "data.broods")
    if any(each.stale for each in found.values()):
        cause = "The risks use a fit to the present counts, and the table shows an older one."
        yield notice(cause, _PLACE, f"To keep only your own values in it, run: {refit} --migrate")


def _frozen_problems(found: Mapping[str, _Sorted], refit: str) -> Iterator[Problem]:
    if stale := {name: each for name, each in found.items() if each.stale and not each.unsure}:
        name, each = next(iter(stale.items()))
        cause = (
            f"The parameters of {quote_all(list(stale))} no longer match the counts and ages, so "
            "the risks are out of date."
        )
        if (key := each.stale[0]) in CURVE_KEYS:
            before, after = each.record.get(key) or 0, each.fresh[key]
            cause += f" The {key} of {quote(name)} is {before:g}; they now give {after:g}."
        yield warning(cause, f"Run: {refit}", _PLACE)
    yield from (replace(problem, severity="warning") for problem in _doubts(found, refit))


def _unrecorded_problems(
    contents: Contents, found: Mapping[str, _Sorted], present: Parameters, refit: str
) -> Iterator[Problem]:
    """A study that fits as it is loaded, from a table that has no records."""
    stored = contents.stored.get("broods")
    if contents.sections["fitting"].data is None and stored is not None:
        names = [n for n in found if _stamp(stored, n) != _stamp(present.fitter.broods, n)]
        if names:
            cause = f"The fits of {quote_all(names)} use broods that no longer match the counts."
            yield warning(cause, f"Run: {refit}", "data.broods")
    for name, each in found.items():
        typed = each.row.cells.keys() - contents.changes.get(name, {})
        if keys := [key for key in CURVE_KEYS if key in typed]:
            cause = f"The {keys[0]} typed for {quote(name)} is not used: a fit replaces it."
            yield warning(cause, f"To use it, put it under changes, or run: {refit}", _PLACE)
