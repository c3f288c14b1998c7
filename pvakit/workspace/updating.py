"""``update``: the yearly job of merging an agency's new file into a study."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors
from pvakit.study.contents import Contents
from pvakit.study.names import find_study
from pvakit.tables import TableSource, check_table, own_columns
from pvakit.tables.files.opening import load_grid
from pvakit.tables.kinds import identify
from pvakit.tables.layout.vocabulary import key
from pvakit.tables.source import as_source
from pvakit.wording import count, listing, spans
from pvakit.workspace import merging
from pvakit.workspace.refitting import VALUES, Update, opened, refit_within
from pvakit.workspace.saving import KEYS, Revision, options_of

_KINDS = ("escapement", "broods", "exploitation")
_BY_NAME = ("columns", "where", "multiply")
_RATE = ["population", "year", "exploitation_rate"]


def update(
    study: str | Path | None,
    table: str | Path | TableSource,
    *,
    exploitation: str | Path | TableSource | None = None,
    new: Collection[str] = (),
) -> Update:
    """Merge new or revised years into a study's counts or rates, and refit it.

    ``table`` may hold every year or only the new ones. ``new`` names populations that really are
    new, though they look like the study's own. If the result is invalid, nothing changes. ::

        pk.update("elk", "counts-2024.xlsx").values
    """
    result, path = Update(), find_study(study)
    try:
        with Revision(path) as revision:
            before = opened(revision.study).contents
            _merge_files(revision, before, result, table, exploitation, new)
            refit_within(revision, result, fitted_broods=before.stored.get("broods"), new=new)
    except InputError as error:
        unchanged = Problem("Nothing was changed.", severity="notice")
        raise InputError(*error.problems, unchanged) from None
    return result


def prepared(contents: Contents, source: TableSource, kind: str | None = None) -> TableSource:
    """The source with its kind, and with the options of the study's last such file that fit it."""
    kinds = [*_KINDS, *contents.sources.keys() & {"covariates"}]
    for candidate in [kind] if kind else [source.schema_name] if source.schema_name else kinds:
        last = contents.imports.get(candidate) or contents.sources.get(candidate)
        with suppress(InputError):
            options, given = _reusable(last, source), options_of(source)
            both = {k: options[k] | given[k] for k in _BY_NAME if k in options and k in given}
            reused = TableSource(path=source.path, **options | given | both)
            if options_of(reused) and identify(reused, [kind] if kind else kinds) == candidate:
                return reused.model_copy(update={"schema_name": candidate})
    return source.model_copy(update={"schema_name": kind or identify(source, kinds)})


def _reusable(last: TableSource | None, source: TableSource) -> dict[str, Any]:
    """The options that name only what the new file has. Its rows and its name may differ."""
    options = {} if last is None else options_of(last)
    options = {name: options[name] for name in options.keys() - {"rows", "population"}}
    if source.path.suffix.lower() not in (".xlsx", ".xlsm"):
        options.pop("sheet", None)
    trial = TableSource(path=source.path, **options | options_of(source))
    headers = {key(cell) for row in load_grid(trial, bool, []).rows[:60] for cell in row.filled}
    named = {
        "columns": {k: x for k, x in options.get("columns", {}).items() if key(x or "") in headers}
        | {k: x for k, x in options.get("columns", {}).items() if x is None},
        "where": {k: x for k, x in options.get("where", {}).items() if key(k) in headers},
        "ignore": [header for header in options.get("ignore", ()) if key(header) in headers],
    }
    return options | named


def _merge_files(
    revision: Revision,
    contents: Contents,
    result: Update,
    table: str | Path | TableSource,
    exploitation: str | Path | TableSource | None,
    new: Collection[str],
) -> None:
    given: list[tuple[TableSource, str | None]] = [(as_source(table), None)]
    if exploitation is not None:
        given.append((as_source(exploitation), "exploitation"))
    tables, changes, settled, more = dict(contents.stored), [], set(), {}
    for source, kind in given:
        reused = prepared(contents, source, kind)
        kind, options = str(reused.schema_name), options_of(reused)
        try:
            frame = _read(contents, tables, source, reused, bool(exploitation), new)
            own = own_columns(reused, kind)
            own = own.loc[:, ~own.columns.duplicated() & ~own.columns.isin(KEYS)]
            more[kind] = own.assign(**{key: frame[key].to_numpy() for key in KEYS if key in frame})
            for target, rows in _routed(tables, kind, frame).items():
                tables[target], listed = merging.merged(tables.get(target, rows[:0]), rows)
                changes += [listed.assign(table=target)][: len(listed)]
        except InputError as error:
            raise InputError(*error.located(str(source.path))) from None
        if names := sorted(options.keys() - options_of(source).keys() - {"schema"}):
            result.notes.append(f"Read {source.path.name} with the last file's {listing(names)}.")
        options = {k: x for k, x in options.items() if k not in ("rows", "population", "schema")}
        settled |= {kind} if "spawners" in reused.multiply else set()
        if options and changes:
            revision.edit({("imports", kind): options})
    if changes:
        result.values = pd.concat(changes, ignore_index=True).reindex(columns=VALUES)
    for kind, values in result.values.groupby("table", sort=False):
        revision.save(contents, str(kind), tables[kind], kind in settled, more.get(str(kind)))
        for change, rows in values.groupby("change"):
            what = f"{count(len(rows))} value{'s' * (len(rows) > 1)} in the {kind} table"
            result.notes.append(f"{str(change).title()} {what}, for {spans(set(rows['year']))}.")
    if not changes:
        result.notes.append("The study already has every value in the file.")


def _read(
    contents: Contents,
    tables: dict[str, pd.DataFrame],
    given: TableSource,
    source: TableSource,
    with_rates: bool,
    new: Collection[str],
) -> pd.DataFrame:
    kind = str(source.schema_name)
    _check_kind(contents, kind)
    reconstructs = kind == "escapement" and contents.derived is not None
    frame, problems = check_table(
        source.model_copy(update={"schema_name": given.schema_name}),
        kind,
        use="reconstruction" if reconstructs else "reading",
        has_rates=with_rates or bool(tables.keys() & {"exploitation", "river_catch"}),
    )
    raise_errors(problems)
    announce([problem for problem in problems if problem.severity == "notice"])
    assert frame is not None
    counts = next((tables[k] for k in (kind, *_KINDS) if "population" in tables.get(k, ())), None)
    known = [] if counts is None else list(counts["population"].dropna().unique())
    nameless = set(frame.get("population", ())) == {source.path.stem} and not source.population
    frame = merging.with_known_names(frame, known, nameless, new)
    if "spawners" in frame and kind in tables and "spawners" not in given.multiply:
        merging.check_unit(tables[kind], frame, "spawners" in source.multiply)
    return frame


def _check_kind(contents: Contents, kind: str) -> None:
    """Refuse a table that the study would not use."""
    derived, tables = contents.derived, contents.stored
    if kind == "broods" and derived and derived.years is not None:
        cause = "This file has recruits, but the study reconstructs its own from escapement."
        raise InputError(Problem(cause, "To take only its counts, add --schema escapement."))
    if kind not in tables and not (kind == "exploitation" and "escapement" in tables):
        have = [name for name in tables if name in _KINDS]
        cause = f"This is a table of {kind}, and the study has {listing(have, 'no counts')}."
        fix = "Give a table of the same kind, or name its kind with --schema."
        raise InputError(Problem(cause, fix if have else "Name a table under data first."))


def _routed(
    tables: dict[str, pd.DataFrame], kind: str, frame: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The new rows by the table that takes them. Rates go where the study keeps its rates."""
    counts = tables.get("escapement", pd.DataFrame())
    inline = "exploitation_rate" in counts and counts["exploitation_rate"].notna().any()
    if kind == "escapement" and "exploitation" in tables and "exploitation_rate" in frame:
        rates = frame[_RATE].dropna()
        if "population" not in tables["exploitation"] and len(rates.drop_duplicates(_RATE[1:])) == (
            rates["year"].nunique()
        ):
            rates = rates[_RATE[1:]].drop_duplicates()
        own = frame if inline else frame.drop(columns="exploitation_rate")
        return {kind: own} | ({"exploitation": rates} if len(rates) else {})
    if kind == "exploitation" and kind not in tables and inline:
        return {"escapement": frame[frame.columns.intersection(_RATE)]}
    return {kind: frame}
