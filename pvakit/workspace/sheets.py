"""What a table's file holds besides its numbers, and how that survives a rewriting as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.tables import TableSource, check_table, write_csv
from pvakit.tables.checks.repeats import parts_of
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Grid
from pvakit.tables.files.opening import load_grid
from pvakit.tables.layout.arranging import arrange
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import SUMMARY, key, year_in
from pvakit.tables.schema import load_schema

KEYS = ("population", "year", "brood_year", "covariate", "fishery")
#: Joins the names of the parts that a row is the sum of, as in ``North + South``.
PLUS = " + "
_MORE_THAN_A_NUMBER = re.compile(r"[^\d\s.,'’%/+−–eE-]")


def csv_bytes(frame: pd.DataFrame, above: Iterable[str] = (), below: Iterable[str] = ()) -> bytes:
    """A table as CSV, with any lines of text around it as comments."""
    stream = io.StringIO()
    lines = csv.writer(stream, lineterminator="\n")
    lines.writerows([f"# {text.removeprefix('# ')}"] for text in above)
    write_csv(frame, stream)
    lines.writerows([f"# {text.removeprefix('# ')}"] for text in below)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def joined(texts: Iterable[object], between: str = "; ") -> str:
    """The distinct parts of the texts that are not blank."""
    parts = (part for text in texts if isinstance(text, str) for part in text.split(between))
    return between.join(dict.fromkeys(filter(None, parts)))


class Sheet:
    """A file's cells, sorted into records but not yet checked."""

    def __init__(
        self,
        source: TableSource,
        kind: str,
        folders: list[Path] | None = None,
        grid: Grid | None = None,
    ) -> None:
        self.source, self.names = source, Names(load_schema(kind, folders), source, True)
        self.grid = grid or load_grid(source, self.names.known, [])
        self.cells = arrange(self.grid, self.names, source, [])
        self.own = [i for i in self.cells.unused if not year_in(self.cells.headers[i])]

    def labels(self, table: pd.DataFrame) -> pd.DataFrame:
        """The columns that are not read, as text, for each row of the table read from the file."""
        columns = {i: [row.cell(i) for row in self.cells.rows] for i in self.own}
        texts = self._by_row(columns, table)
        return texts.set_axis([self.cells.headers[i] for i in self.own], axis="columns")

    def remarks(self, table: pd.DataFrame) -> pd.Series:
        """For each row, any marks on its numbers, and the notes of all the parts that it sums."""
        columns: dict[object, list[str]] = {
            name: [
                f"{name} printed as {text}"
                if _MORE_THAN_A_NUMBER.search(text) and not numerals.is_missing(text)
                else ""
                for text in texts
            ]
            for name, texts in self.cells.text.items()
            if name in table and self.names.columns[name].numeric and self.names.schema.year
        }
        if self.source.sum and "note" in self.cells.text:
            columns["note"] = self.cells.text["note"]
        return pd.Series(
            [joined(row) for row in self._by_row(columns, table).to_numpy()], table.index
        )

    def headings(self) -> list[str]:
        """What the file says of all its rows: in its name, its sheet's, a title or a header."""
        titles = self.margins()[0] if not self.source.where else []
        return [self.source.path.stem, self.grid.sheet, self.cells.header("spawners"), *titles]

    def margins(self) -> tuple[list[str], list[str]]:
        """The titles above the table and the footnotes under it, without any row of totals."""
        whole = self.source.model_copy(update={"where": {}, "population": None, "rename": {}})
        data = {row.number for row in arrange(self.grid, self.names, whole, []).rows}
        above: list[str] = []
        below: list[str] = []
        headers, first = key(" ".join(self.cells.headers)), min(data)
        for row in (row for row in self.grid.rows if row.number not in data):
            heads = row.number < first and all(key(cell) in headers for cell in row.filled)
            if not heads and not any(map(SUMMARY.fullmatch, row.filled[:2])):
                (above if row.number < first else below).append(", ".join(row.filled))
        return above, below

    def _by_row(self, columns: dict, table: pd.DataFrame) -> pd.DataFrame:
        """Texts by record, gathered into the table's rows. A summed row has those of all parts."""
        cells, year = self.cells, self.names.schema.year or ""
        blank = [""] * len(cells.rows)
        names, years = cells.text.get("population", blank), cells.text.get(year, blank)
        texts = pd.DataFrame(columns, range(len(blank)), dtype=object)
        if self.source.sum and columns:
            groups = pd.Series(zip(names, years, strict=True)).factorize()[0]
            parts = parts_of(pd.Series(groups), cells, self.own).columns
            for name in columns:
                between = PLUS if name in parts else "; "
                texts[name] = texts[name].groupby(groups).transform(joined, between)
        records: dict[object, int] = {}
        for record, row in enumerate(cells.rows):  # a row of a wide table has several
            records.setdefault(row.number, record)
            records.setdefault(
                (row.number, names[record], re.sub(r"\D", "", years[record])), record
            )
        places = table.reindex(columns=["population", year], fill_value="").astype(str).itertuples()
        taken = [records.get(tuple(place), records[place[0]]) for place in places]
        return texts.iloc[taken].set_axis(table.index)


def with_labels(table: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame | None) -> pd.DataFrame:
    """``table`` with the user's own columns. ``old`` and ``new`` have them, indexed by key."""
    new = old[:0] if new is None or new.index.names != old.index.names else new
    fresh = {key(str(header)): column for header, column in new.items()}
    added = [(name, x[:0]) for name, x in new.items() if key(str(name)) not in map(key, old)]
    taken, whole = {key(name) for name in table}, table.reset_index(drop=True)
    rows = by_key(whole, whole[list(old.index.names)]).index
    for name, column in [*old.items(), *added]:
        header = str(name)
        texts = fresh.get(key(header), column).to_dict() | column.to_dict()
        while key(header) in taken:
            header += " (not used)"
        taken.add(key(header))
        whole[header] = [texts.get(row, "") for row in rows]
    return whole


def by_key(texts: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Texts that go with a table's rows, indexed by its population, year and so on."""
    return texts.set_axis(pd.MultiIndex.from_frame(table[[name for name in KEYS if name in table]]))


def check_copy(
    table: pd.DataFrame, source: TableSource, kind: str, folders: list[Path], name: str
) -> None:
    """What was written must read back as what was meant. ``name`` is the file's, for messages."""
    back, problems = check_table(source, kind, schema_folders=folders, use="study")
    raise_errors(replace(problem, file=name) for problem in problems)
    assert back is not None
    keys = [name for name in KEYS if name in table]
    both = table.merge(back, "outer", keys, suffixes=("", " back"))
    for column in back.select_dtypes("number").columns.difference(keys):
        if column in table:
            pair = (both[x].to_numpy(float, na_value=np.nan) for x in (column, f"{column} back"))
            meant, read = pair
            sound = (np.isclose(meant, read, 1e-9) | np.isnan(meant)).all()
        else:
            sound = column == "phos" and "hatchery" in table or back[column].isna().all()
        if not sound or len(both) != len(table):
            cause = f"Written as plain CSV, the column {column} would not read as it did."
            fix = "Remove the columns that are not meant to be read, and try again."
            raise InputError(Problem(cause, fix, name))
