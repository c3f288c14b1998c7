"""Read the cells of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from pvakit.errors import InputError, Problem, suggest, warning
from pvakit.tables import limits
from pvakit.tables.files.grid import Exact, Grid, Row, collect, rows_place, tidy
from pvakit.tables.unclear import choice, refusal
from pvakit.wording import quote, quote_all

#: Stands for a formula that has no stored result, which would otherwise pass for a blank.
UNCALCULATED = "#UNCALCULATED!"
_SHEET_ROWS = 1_048_576
_ROWS_TO_PEEK = 100


def read_workbook(
    data: bytes, sheet: str | None, known: Callable[[str], bool], found: list[Problem]
) -> Grid:
    """The named sheet, or else the only one that has ``known`` headers."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # openpyxl reports each style that it drops
            unpacked = sum(member.file_size for member in archive.infolist())
            allowed = max(limits.SMALL_WORKBOOK_BYTES, limits.MAX_COMPRESSION * len(data))
            allowed = min(allowed, limits.MAX_UNPACKED_BYTES)
            limits.enforce(unpacked, allowed, "bytes when unpacked")
            grid, hidden = _read_sheet(data, _choose(data, sheet, known, found))
            found += hidden
            return grid
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything in openpyxl
        cause = f"The file is damaged, or is not an xlsx workbook ({quote(error)})."
        raise InputError(Problem(cause, "Save it again as xlsx or CSV.")) from error


@lru_cache(maxsize=1)  # a command reads its file several times, and this is most of the work
def _read_sheet(data: bytes, title: str) -> tuple[Grid, list[Problem]]:
    sheet = _open(data, results=True)[title]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(sheet._worksheet_path)
    limits.enforce(len(re.findall(rb"(?:</c>|</x:c>)</(?:x:)?row>", xml)), limits.MAX_ROWS, "rows")
    has_formulas = re.search(rb"<(\w+:)?f[ >/]", xml)
    rows = collect(_rows(sheet, _open(data, results=False)[title] if has_formulas else None))
    _fill_merged(rows, xml)
    return Grid(rows, sheet=title), list(_hidden_rows(rows, xml))


def _open(data: bytes, results: bool) -> Any:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs understate them, which would cut rows off
    return book


def _choose(
    data: bytes, name: str | None, known: Callable[[str], bool], found: list[Problem]
) -> str:
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in _open(data, results=True).worksheets}
    if name is not None:
        for title in sheets:
            if title.strip().casefold() == name.strip().casefold():
                return title
        raise InputError(Problem(f"There is no sheet {quote(name)}.", suggest(name, sheets)))
    if len(sheets) == 1:
        return next(iter(sheets))
    starts = {
        title: collect(islice(_rows(sheet, None), _ROWS_TO_PEEK))
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, rows in starts.items() if rows]
    tables = [title for title in filled if _has_table(starts[title], known)] or filled
    if len(tables) > 1:
        cause = f"Several sheets could hold the table: {quote_all(tables)}."
        raise InputError(
            refusal(cause, *(choice(f"For {quote(t)}", "sheet", t) for t in tables[:12]))
        )
    title = tables[0] if tables else next(iter(sheets))
    cause = (
        f"Read the sheet {quote(title)}, and not {quote_all([t for t in sheets if t != title])}."
    )
    found.append(Problem(cause, severity="notice"))
    return title


def _has_table(rows: list[Row], known: Callable[[str], bool]) -> bool:
    """Whether a sheet has a header and numbers, unlike a page of notes or definitions."""
    cells = [cell for row in rows for cell in row.filled]
    return any(map(known, cells)) and sum(cell[0].isdigit() for cell in cells) >= 2


def _rows(sheet: Any, formulas: Any) -> Iterator[list[str]]:
    sources = None if formulas is None else formulas.iter_rows()
    characters = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        limits.enforce(number, _SHEET_ROWS, "rows")
        # One stored string can fill any number of cells.
        characters += sum(len(cell.value) for cell in cells if isinstance(cell.value, str))
        limits.enforce(characters, limits.MAX_UNPACKED_BYTES, "characters")
        row = [_text(cell) for cell in cells]
        for position, source in enumerate(next(sources) if sources else ()):
            if source.data_type == "f" and not row[position] and cells[position].data_type == "n":
                row[position] = UNCALCULATED
        yield row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    # A quoted or escaped percent sign is only a label, and does not scale what Excel shows.
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Exact(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Exact(repr(value).removesuffix(".0"))


def _hidden_rows(rows: list[Row], xml: bytes) -> Iterator[Problem]:
    marked = re.findall(rb'<(?:x:)?row r="(\d{1,7})"[^<>]{0,500} hidden="(?:1|true)"', xml)
    if hidden := set(map(int, marked)) & {row.number for row in rows}:
        fix = "To leave them out, delete them or use --where HEADER=VALUE."
        yield warning("Hidden rows were read like the rest.", fix, rows_place(hidden))


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """Repeat a name down the rows that its cell was merged over."""
    by_number = {row.number: row for row in rows}
    covered = 0
    for reference in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        name = by_number[top].cell(left - 1) if top in by_number else ""
        if left != right or not name or isinstance(name, Exact):
            continue
        covered += max(bottom - top, 0)
        limits.enforce(covered, limits.MAX_CELLS, "merged cells")
        for number in range(top + 1, bottom + 1):
            if number in by_number:
                cells = by_number[number].cells
                cells.extend([""] * (left - len(cells)))
                cells[left - 1] = name
