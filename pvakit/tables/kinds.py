"""Work out which kind of table a file holds, settle what is unclear in it, and preview it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Grid
from pvakit.tables.files.opening import load_grid
from pvakit.tables.layout.ages import match_ages
from pvakit.tables.layout.headers import Names, find_header, match_columns
from pvakit.tables.layout.vocabulary import key, year_in
from pvakit.tables.reader import check_table
from pvakit.tables.schema import load_schema, schema_names
from pvakit.tables.source import Option, TableSource, as_source, with_options
from pvakit.tables.unclear import Choice, Request, Unclear
from pvakit.wording import MISSING


def identify(
    source: TableSource,
    among: Iterable[str] | None = None,
    schema_folders: list[Path] | None = None,
) -> str:
    """The schema that fits the headers best. A bare table of counts by year is escapement."""
    if source.schema_name is not None:
        return source.schema_name
    if source.columns.get("recruits", "") is None:
        among = [name for name in among or schema_names(schema_folders) if name != "broods"]
    candidates = []
    for name in schema_names(schema_folders) if among is None else among:
        with suppress(InputError):  # the user's mapping names a column that this kind lacks
            candidates.append(Names(load_schema(name, schema_folders), source))
    try:
        grid = load_grid(source, lambda cell: any(n.known(cell) for n in candidates), [])
    except InputError:
        return "escapement"  # reading it as anything will report the same fault
    merits = {names.schema.name: _merit(grid, names, source) for names in candidates}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is not None and merits[best][0] > 0:
        return best
    numbers = [
        cell
        for row in grid.rows[:50]
        for cell in row.filled
        if numerals.is_number(cell) and not numerals.is_missing(cell) and not year_in(cell)
    ]
    rates = [cell for cell in numbers if cell.endswith("%") or cell[:2] in ("0.", "0,", "0")]
    return (
        "exploitation"
        if numbers and rates == numbers and "exploitation" in merits
        else "escapement"
    )


def _merit(grid: Grid, names: Names, source: TableSource) -> tuple[float, bool, bool]:
    """How many columns the headers provide, or 0 if they are not this kind's; then tie-breakers."""
    kind, (header, *body) = names.schema.name, grid.rows[find_header(grid.rows, names) :]
    present, implied = names.present(header), set()
    if kind in _SERIES and len(lacking := names.missing(present)) == 1:
        with suppress(InputError):  # the table's arithmetic may supply what no header names
            matched = match_columns(header, body, names, [])
            match_ages(header, body, matched, names)
            implied = set(lacking).difference(names.missing(matched))
    missing = len(names.missing(present | implied))
    # Brood tables have ages too.
    present = {n for n in present - {"source", "note"} if not names.columns[n].relative} | implied
    named = (names.meaning(cell) or names.paraphrase(cell) for cell in header.filled)
    outright = present & {*named, *source.columns, *implied}
    telling = outright - {"population", "year", "brood_year"}
    usual = kind in ("escapement", "broods", "exploitation") and not missing
    fits = len(telling) > missing + (not usual) or (
        not missing and set(header.filled) <= set(names.columns)
    )
    score = len(present) + len(outright) / 10 - missing
    return score if fits else 0, key(kind) in key(source.path.stem), kind == "escapement"


def validate_table(
    source: str | Path | TableSource, *, schema_folders: list[Path] | None = None
) -> list[Problem]:
    """Every error, warning and notice about a file, beginning with the kind it was taken for."""
    return examine(as_source(source), schema_folders)[1]


def examine(
    source: TableSource, schema_folders: list[Path] | None = None
) -> tuple[pd.DataFrame | None, list[Problem]]:
    """A table of whatever kind it seems to be, or ``None`` if it has errors, and its problems."""
    kind = identify(source, schema_folders=schema_folders)
    frame, problems = check_table(source, kind, schema_folders=schema_folders)
    size = "" if frame is None else f" of {len(frame):,} rows"
    fix = "" if source.schema_name else "If it is another kind, say so with --schema."
    return frame, [
        Problem(f"Read as the {kind} table{size}.", fix, str(source.path), severity="notice"),
        *problems,
    ]


_SERIES = ("escapement", "broods")
_MOST_QUESTIONS = 25


@dataclass
class Settled:
    """A source with the options that were chosen for it, and the errors that were met."""

    source: TableSource
    options: list[Option] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    #: Whether the source now reads without an error.
    reads: bool = False


def settle(
    request: Request,
    choose: Callable[[Unclear], Choice | None],
    *,
    may_be_broods: bool = False,
    schema_folders: Iterable[Path] | None = None,
) -> Settled:
    """Put each unclear thing to ``choose``, errors first, until none is left or an error stays.

    With ``may_be_broods``, a table of spawners is a brood table once it is known to have recruits.
    """
    folders = None if schema_folders is None else list(schema_folders)
    source, kind, use, has_rates = request
    settled, asked = Settled(source), set()
    problems: list[Problem] | None = None
    for _ in range(_MOST_QUESTIONS):
        if problems is None:
            if may_be_broods and kind in _SERIES:
                kind = identify(settled.source, _SERIES, folders)
                use = "reading" if kind == "broods" else request.use
            _, problems = check_table(
                settled.source, kind, schema_folders=folders, use=use, has_rates=has_rates
            )
        errors = [problem for problem in problems if problem.severity == "error"]
        questions = [p for p in errors or problems if isinstance(p, Unclear) and p.choices]
        question = next((p for p in questions if (p.cause, p.place) not in asked), None)
        if question is None:
            settled.errors += errors
            settled.reads = not errors
            break
        asked.add((question.cause, question.place))
        if kind == "escapement" and not may_be_broods:
            able = [c for c in question.choices if not c.options[0].value.startswith("recruits=")]
            if len(able) < len(question.choices):
                question = replace(question, choices=tuple(able), sure=len(able) == 1).worded()
        settled.errors += [question] * bool(errors)
        if answer := choose(question):
            settled.options += answer.options
            settled.source, problems = with_options(settled.source, answer.options), None
    settled.errors = list(dict.fromkeys(settled.errors))
    return settled


def preview(table: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each population: its rows, its years, and each column's range."""
    groups = [name for name in ("population", "covariate", "basin") if name in table][:2]
    numbers = table.select_dtypes("number").dropna(axis="columns", how="all")
    numbers = numbers.astype(float)
    by = [table[name].fillna("all") for name in groups] or [pd.Series("all", table.index)]
    grouped = numbers.groupby([labels.to_numpy() for labels in by], sort=False)
    low, high = grouped.min(), grouped.max()
    shown = grouped.size().to_frame("rows").astype(str)
    for name in numbers:
        is_year = name.endswith("year")
        shown[name] = [_range(a, b, is_year) for a, b in zip(low[name], high[name], strict=True)]
    return shown.reset_index(names=groups) if groups else shown.reset_index(drop=True)


def _range(low: float, high: float, is_year: bool) -> str:
    if pd.isna(low):
        return MISSING
    ends = (
        f"{n:.0f}" if is_year else f"{n:,.0f}" if abs(n) >= 1000 else f"{n:.4g}"
        for n in (low, high)
    )
    return " to ".join(dict.fromkeys(ends))
