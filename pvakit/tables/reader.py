"""The one reader: from a file, through its layout and its schema, to a DataFrame."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem, announce
from pvakit.tables.checks import conform
from pvakit.tables.checks.quality import age_share_faults, life_history_faults, review
from pvakit.tables.checks.repeats import (
    add_up,
    combine_surveys,
    conflicts,
    drop_repeats,
    key_groups,
)
from pvakit.tables.checks.series import second_thoughts
from pvakit.tables.checks.substitutes import substitutes
from pvakit.tables.files.grid import Exact, Grid, Row
from pvakit.tables.files.opening import load_grid
from pvakit.tables.layout.arranging import arrange
from pvakit.tables.layout.derive import derive
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.values import read_values
from pvakit.tables.limits import capped
from pvakit.tables.schema import Schema, load_schema
from pvakit.tables.source import TableSource, as_source
from pvakit.tables.unclear import Request, Use, weigh
from pvakit.wording import quote

_WORKING_TYPES = {"real": "float64", "whole": "float64", "flag": "boolean", "text": "object"}


def check_table(
    source: str | Path | TableSource,
    schema: str,
    *,
    schema_folders: Iterable[Path] | None = None,
    quick: bool = False,
    use: Use = "reading",
    has_rates: bool = False,
) -> tuple[pd.DataFrame | None, list[Problem]]:
    """The table, or ``None`` if it has errors, and every problem, warning and notice.

    The index is the row number that the user sees. ``use`` decides which doubts are errors, and
    ``has_rates`` says that another table gives exploitation rates. ``quick`` has no effect.
    """
    source = as_source(source)
    found: list[Problem] = []
    frame, sheet = None, source.sheet
    try:
        names = Names(load_schema(schema, schema_folders), source, use == "study")
        grid = load_grid(source, names.known, found)
        sheet = grid.sheet
        frame = _read(grid, names, source, found)
    except InputError as error:
        found += error.problems
    found = weigh(found, Request(source, schema, use, has_rates))
    frame = None if _failed(found) else frame
    prefix = [f"sheet {quote(sheet)}"] if sheet else []
    return frame, [
        p
        if p.file
        else replace(p, file=str(source.path), place=", ".join(filter(None, [*prefix, p.place])))
        for p in dict.fromkeys(found)  # a row of a wide table gives several records
    ]


def read_table(
    source: str | Path | TableSource, schema: str, *, schema_folders: Iterable[Path] | None = None
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx table and check it, or raise ``InputError``.

    Doubts about the data become ``PvakitWarning``s. How the file was read goes to the log.

    Parameters:

    - ``source``: A path, or a `TableSource` with the choices that settle an unclear file.
    - ``schema``: The kind of table, such as ``escapement``, ``broods`` or ``exploitation``.
    - ``schema_folders``: Where to look for that schema, if it is one of your own.

    ::

        counts = pk.read_table("elk.xlsx", "escapement")
    """
    frame, problems = check_table(source, schema, schema_folders=schema_folders)
    announce(problems)
    assert frame is not None
    return frame


def check_frame(frame: pd.DataFrame, schema: str) -> tuple[pd.DataFrame | None, list[Problem]]:
    """Check a DataFrame as if it were a file, and report only its errors."""
    header = Row(1, [str(name) for name in frame.columns])
    rows = [
        Row(number, [_cell(value) for value in values])
        for number, values in enumerate(frame.itertuples(index=False), start=2)
    ]
    source = TableSource(path=Path("Unnamed"))
    found: list[Problem] = []
    try:
        grid = Grid([header, *(row for row in rows if row.filled)])
        result = _read(grid, Names(load_schema(schema), source), source, found)
    except InputError as error:
        result, found = None, error.problems
    return result, [replace(p, file=f"the {schema} table") for p in found if p.severity == "error"]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) else Exact(str(value).removesuffix(".0"))


def _read(
    grid: Grid, names: Names, source: TableSource, found: list[Problem]
) -> pd.DataFrame | None:
    schema = names.schema
    cells = arrange(grid, names, source, found)
    values, faulty = read_values(cells, names.columns, source, grid.delimiter, found)
    frame = pd.DataFrame(
        {n: pd.Series(v, dtype=_WORKING_TYPES[names.columns[n].kind]) for n, v in values.items()}
    )
    derive(frame, cells, names, found)
    ages = [name for name in frame if names.columns[name].relative]
    unaged = ages if frame[ages].isna().all(axis=None) else []
    frame = frame[[name for name in schema.columns if name in frame and name not in unaged]]
    records = frame
    frame = drop_repeats(records, cells, names, found)
    clashes = [] if source.sum else conflicts(frame, cells, names, key_groups(frame, names))
    found += clashes + conform.validate(frame, cells, schema, faulty)
    if schema.year and not clashes:
        found += [*second_thoughts(records, cells, names), *substitutes(records, cells, names)]
    if source.sum and not _failed(found):
        frame = add_up(frame, cells, names, found)
        found += conform.validate(frame, cells, schema, faulty)
    if schema.name == "oregon_reaches" and not _failed(found):
        frame = combine_surveys(frame, cells, names, found)
    frame = frame.set_axis([cells.rows[record].number for record in frame.index])
    if not _failed(found):
        faults = capped(age_share_faults(frame, schema))
        # European ages often leave out the rare ones, so their shares need not make a whole.
        whole = all(names.meaning(cells.header(name)) or name in names.chosen for name in ages)
        found += faults if whole else [replace(fault, severity="warning") for fault in faults]
        found += life_history_faults(frame) if schema.name == "life_history" else []
    counts = frame.filter(["spawners", "wild", "hatchery", "recruits"])
    counts = frame.filter(["exploitation_rate"]) if counts.columns.empty else counts
    if schema.year and counts.size and counts.isna().all(axis=None):
        cause = f"No row that was read has a value of {counts.columns[0]}."
        fix = "Fill some in, or choose other rows or another column."
        found += [] if names.in_study or _failed(found) else [Problem(cause, fix)]
    failed = _failed(found)
    if schema.year:
        if failed:  # review the rows that can be placed, so that all problems come at once
            frame = frame.dropna(subset=[name for name in schema.unique if name in frame])
            frame = frame[frame[schema.year].between(1800, 2200)]
        frame = _in_order(frame, schema.year)
    found += review(frame, schema)
    return None if failed else _typed(frame, schema)


def _failed(found: list[Problem]) -> bool:
    return any(problem.severity == "error" for problem in found)


def _in_order(frame: pd.DataFrame, year: str) -> pd.DataFrame:
    """Years ascending, within populations in the order that the file introduces them."""
    frame = frame.assign(
        _group=pd.factorize(frame["population"])[0] if "population" in frame else 0
    )
    return frame.sort_values(["_group", year], kind="stable").drop(columns="_group")


def _typed(frame: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    types = {}
    for name in frame:
        column, has_blanks = schema.columns[name], frame[name].hasnans
        if column.kind == "whole":
            types[name] = "Int64" if has_blanks or column.dtype[0] == "I" else "int64"
        elif column.kind == "flag" and not has_blanks:
            types[name] = "bool"
    return frame.astype(types).infer_objects()
