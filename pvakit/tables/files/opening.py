"""Open a file of any supported kind, judged by its content, and split its text into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from pvakit.errors import InputError, Problem, suggest
from pvakit.tables import limits
from pvakit.tables.files.grid import Grid, Row, collect, tidy
from pvakit.tables.source import TableSource
from pvakit.wording import quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAVE_AGAIN = "Save it as CSV UTF-8, or name its encoding with --encoding NAME."
_SAMPLE_CHARACTERS = 100_000


def read_text(
    data: bytes, encoding: str | None, known: Callable[[str], bool], found: list[Problem]
) -> Grid:
    """Split ``data`` at whichever delimiter reveals the most ``known`` headers."""
    text = _decode(data, encoding, found).rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(Problem("This is not a text file.", "Save it as CSV or xlsx."))
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).lstrip("\ufeff")
    limits.enforce(text.count("\n"), limits.MAX_CELLS, "lines")
    limits.enforce(len(re.findall(r"(?m)^[^\w\n]*\w", text)), limits.MAX_ROWS, "rows")
    if declared := re.match(r'"?sep=([,;\t|])"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max("\t;,|", key=lambda d: _merit(text[:_SAMPLE_CHARACTERS], d, known))
    limits.enforce(text.count(delimiter), limits.MAX_CELLS, "cells")
    rows = collect(_split(text, delimiter))
    if '"' in text:
        _check_quotes(rows, delimiter)
    return Grid(rows, delimiter)


def _decode(data: bytes, encoding: str | None, found: list[Problem]) -> str:
    encoding = encoding or next((e for mark, e in _MARKS.items() if data.startswith(mark)), None)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        cause = f"There is no text encoding {quote(encoding)}."
        raise InputError(Problem(cause, "Use a name such as utf-8 or cp1250.")) from None
    except UnicodeError as error:
        offset = getattr(error, "start", 0)
    place = f"row {data.count(10, 0, offset) + 1}"
    # A file that is partly UTF-8 was pasted together, and no one code page reads all of it.
    if encoding is None and data.decode("utf-8", "ignore").isascii():
        with suppress(UnicodeError):
            text = data.decode("cp1252")
            sample = text[max(offset - 15, 0) : offset + 15]
            cause = f"Read as Windows-1252, which gives {quote(sample)}."
            fix = "If that is garbled, name the encoding with --encoding NAME."
            found.append(Problem(cause, fix, place=place, severity="notice"))
            return text
    cause = f"The file is not valid {encoding or 'UTF-8 or Windows-1252'} text."
    raise InputError(Problem(cause, _SAVE_AGAIN, place=place))


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    number = 0
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
            number += 1
            yield [tidy(cell) for cell in cells]
    except csv.Error:
        cause = f"A cell is longer than the limit of {csv.field_size_limit():,} characters."
        fix = "Look for a quotation mark that is never closed."
        raise InputError(Problem(cause, fix, place=f"row {number + 1}")) from None


def _merit(sample: str, delimiter: str, known: Callable[[str], bool]) -> tuple[int, int]:
    """The most headers in any row that this delimiter splits, then how evenly it splits."""
    rows = list(islice((row for row in _split(sample, delimiter) if len(row) > 1), 100))
    headers = max((sum(map(known, row[: limits.MAX_COLUMNS])) for row in rows), default=0)
    return headers, max(Counter(map(len, rows)).values(), default=0)


def _check_quotes(rows: list[Row], delimiter: str) -> None:
    """Refuse a cell that has swallowed the rows below it."""
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        for cell in row.cells:
            if "\n" in cell and any(
                line.count(delimiter) >= max(width - 1, 1) and re.search(r"\d", line)
                for line in cell.split("\n")[1:]
            ):
                cause = f"The cell {quote(cell)} runs on into the rows below it."
                fix = "Close or remove its quotation mark."
                raise InputError(Problem(cause, fix, place=f"row {row.number}"))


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
