"""A file's cells as text, before any of them has a meaning."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pvakit.tables import limits
from pvakit.tables.writer import unprotect
from pvakit.wording import spans

_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF]) | {0xA0: " ", 0x202F: " "}


class Exact(str):
    """A number that a workbook stores as a number, so that its decimal mark is not in doubt."""


class Row(NamedTuple):
    """A row that is not empty, with the number that a spreadsheet shows beside it."""

    number: int
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Grid:
    """The rows of a text file, which has a delimiter, or of a worksheet, which has a name."""

    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""


def tidy(text: str) -> str:
    """A cell without the padding and invisible characters that its author cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return unprotect(text.strip())


def collect(rows: Iterable[list[str]]) -> list[Row]:
    """Number the rows and keep those that hold something, within the limits."""
    kept: list[Row] = []
    cells = 0
    for number, row in enumerate(rows, start=1):
        cells += max(len(row), 1)
        limits.enforce(cells, limits.MAX_CELLS, "cells")
        if any(row):
            if len(row) > limits.MAX_COLUMNS:
                limits.enforce(
                    len(row) if any(row[limits.MAX_COLUMNS :]) else 0, limits.MAX_COLUMNS, "columns"
                )
                row = row[: limits.MAX_COLUMNS]
            kept.append(Row(number, row))
            limits.enforce(len(kept), limits.MAX_ROWS, "rows")
    return kept


def rows_place(numbers: Iterable[int]) -> str:
    """The place of a problem that concerns whole rows."""
    distinct = set(numbers)
    return f"{'row' if len(distinct) == 1 else 'rows'} {spans(distinct)}"
