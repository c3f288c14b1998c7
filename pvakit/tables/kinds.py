"""Work out which kind of table a file holds, from its headers."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Grid
from pvakit.tables.files.opening import load_grid
from pvakit.tables.layout.headers import Names, find_header
from pvakit.tables.layout.vocabulary import key, year_in
from pvakit.tables.reader import check_table
from pvakit.tables.schema import load_schema, schema_names
from pvakit.tables.source import TableSource, as_source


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
    kind, header = names.schema.name, grid.rows[find_header(grid.rows, names)]
    present = names.present(header) - {"source", "note"}
    present = {n for n in present if not names.columns[n].relative}  # brood tables have ages too
    named = (names.meaning(cell) or names.paraphrase(cell) for cell in header.filled)
    outright = present & {*named, *source.columns}
    telling = outright - {"population", "year", "brood_year"}
    missing = len(names.missing(names.present(header)))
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
