"""All of a build's tables as one formatted Excel workbook."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pvakit.errors import PvakitError

_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d+)?", re.ASCII)
_GUARD = re.compile(r"^'(?='*\s*[=+@-])")  # what write_csv puts before a would-be formula
_NAME_COLUMNS = {"population", "rule", "metric"}
_MOST_ROWS = 1_048_576
_LONGEST_TITLE = 31


def read_rows(path: Path) -> list[list[str]]:
    """The header and rows of one of a build's CSV files, as text."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [[_GUARD.sub("", cell) for cell in row] for row in csv.reader(stream) if row]


def write_workbook(tables: Mapping[str, Path], path: Path) -> None:
    """Write a sheet for each CSV file in ``tables``, after a linked list of contents."""
    from xlsxwriter import Workbook

    with Workbook(path, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same tables, the same file
        contents = _sheet(book, "Contents", ["Table", "Rows"], [max([20, *map(len, tables)]), 8])
        for line, (name, file) in enumerate(tables.items(), 1):
            header, *rows = read_rows(file) or [[]]
            if len(rows) >= _MOST_ROWS:
                raise PvakitError(f"The table {name} has more rows than Excel holds. Export fewer.")
            title = _title(name, list(book.sheetnames))
            _write_table(book, title, header, rows)
            contents.write_url(line, 0, f"internal:'{title}'!A1", string=name)
            contents.write_number(line, 1, len(rows))


def _title(name: str, taken: Sequence[str]) -> str:
    """A sheet name that Excel accepts and that is not yet in use."""
    stem = re.sub(r"[\\/?*:\[\]'\x00-\x1f]", "-", name) or "Table"
    title, copy = stem[:_LONGEST_TITLE], 1
    while title.lower() in {"history", *map(str.lower, taken)}:  # Excel reserves "History"
        copy += 1
        title = f"{stem[: _LONGEST_TITLE - 4]} {copy}"
    return title


def _sheet(book: Any, title: str, header: Sequence[str], widths: Sequence[int]) -> Any:
    """A new sheet, with a header that stays in view."""
    sheet = book.add_worksheet(title)
    style = book.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E6B"})
    for column, (name, width) in enumerate(zip(header, widths, strict=True)):
        sheet.set_column(column, column, width + 2)
        sheet.write_string(0, column, name, style)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    return sheet


def _number_format(name: str, cells: Sequence[str]) -> str | None:
    """How a column's numbers are shown, or None for a column of text."""
    numbers = [float(cell) for cell in cells if _is_number(cell)]
    if name in _NAME_COLUMNS or len(numbers) * 2 < sum(map(bool, cells)):
        return None
    if all(number.is_integer() for number in numbers):
        return "0" if re.search("year|seed", name, re.I) else "#,##0"
    smallest = min(abs(number) for number in numbers if number)
    return "#,##0.0" if smallest >= 10 else "#,##0.000" if smallest >= 0.01 else "#,##0.0000"


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def _write_table(book: Any, title: str, header: list[str], rows: list[list[str]]) -> None:
    columns = [[row[index] for row in rows] for index in range(len(header))]
    formats = [_number_format(*named) for named in zip(header, columns, strict=True)]
    widths = [
        min(58, max([len(name) + 2, *([10] if shown else map(len, column))]))
        for name, column, shown in zip(header, columns, formats, strict=True)
    ]
    sheet = _sheet(book, title, header, widths)
    if header:
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
    styles = [shown and book.add_format({"num_format": shown}) for shown in formats]
    for line, row in enumerate(rows, 1):
        for column, (text, style) in enumerate(zip(row, styles, strict=True)):
            if style and _is_number(text):
                sheet.write_number(line, column, float(text), style)
            elif text:
                sheet.write_string(line, column, text)  # not a formula, even if it starts with =
