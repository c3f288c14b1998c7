"""Open a file of any supported kind, judged by its content and not by its name."""

from collections.abc import Callable
from dataclasses import replace

from pvakit.errors import InputError, Problem, suggest
from pvakit.tables import limits
from pvakit.tables.files.grid import Grid
from pvakit.tables.files.text import read_text
from pvakit.tables.source import TableSource

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old-style (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
}


def load_grid(source: TableSource, known: Callable[[str], bool], found: list[Problem]) -> Grid:
    """The cells of ``source``. ``known`` recognizes the headers of the table that is wanted."""
    data = _read_bytes(source)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(Problem(f"This is {kind}.", "Save the table as plain xlsx or CSV."))
    if data.startswith(b"PK\x03\x04"):
        from pvakit.tables.files.workbook import read_workbook

        grid = read_workbook(data, source.sheet, known, found)
    elif source.sheet is not None:
        raise InputError(Problem("A text file has no sheets.", "Leave out the choice of sheet."))
    else:
        grid = read_text(data, source.encoding, known, found)
    if source.rows:
        first, last = source.rows.split("-")
        rows = [r for r in grid.rows if int(first) <= r.number <= int(last or r.number)]
        grid = replace(grid, rows=rows)
    if not grid.rows:
        what = f"Rows {source.rows} are" if source.rows else "The table is"
        raise InputError(Problem(f"{what} empty.", "It needs a header row and rows of data."))
    return grid


def _read_bytes(source: TableSource) -> bytes:
    path = source.path
    try:
        if path.is_dir():
            raise InputError(Problem("This is a folder.", "Name a CSV, TSV or xlsx file."))
        size = path.stat().st_size
        limits.enforce(size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            data = stream.read(size or limits.MAX_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        names = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggest(path.name, names)
        fix = hint if hint.startswith("Did") else "Check the path."
        raise InputError(Problem("There is no such file.", fix)) from None
    except OSError as error:
        fix = "Check that you may read it, and that no other program has it open."
        raise InputError(Problem(f"The file cannot be read ({error.strerror}).", fix)) from None
    limits.enforce(len(data), limits.MAX_BYTES, "bytes")
    return data
