"""A table's cells sorted into pvakit's columns, each remembering where it came from."""

from dataclasses import dataclass, field

from pvakit.tables.files.grid import Row
from pvakit.tables.files.numerals import is_number
from pvakit.tables.layout.looks import Look
from pvakit.wording import quote


@dataclass
class Cells:
    """Records of text. One row of a wide table gives several records."""

    headers: list[str]
    rows: list[Row] = field(default_factory=list)
    text: dict[str, list[str]] = field(default_factory=dict)
    #: For each column and record, the position in the row that the text was taken from.
    positions: dict[str, list[int]] = field(default_factory=dict)
    #: The positions of the unused columns that the user has not said to ignore.
    spare: list[int] = field(default_factory=list)

    @property
    def unused(self) -> list[int]:
        """The positions of the headed columns that were not read."""
        read = {position for positions in self.positions.values() for position in positions}
        return [i for i, header in enumerate(self.headers) if header and i not in read]

    @property
    def unread(self) -> list[str]:
        """Headers of columns that hold numbers and were not read."""
        rows = self.rows[:50]
        return [self.headers[i] for i in self.spare if any(is_number(r.cell(i)) for r in rows)]

    def look(self, position: int) -> Look:
        """A column of the file, with a cell for each record."""
        return Look(self.headers[position], [row.cell(position) for row in self.rows])

    def header(self, name: str, record: int = 0) -> str:
        """The file's own word for the column ``name``."""
        return self.headers[self.positions[name][record]] if name in self.positions else name

    def place(self, name: str, record: int) -> str:
        return f"row {self.rows[record].number}, column {quote(self.header(name, record))}"

    def keep(self, records: list[int]) -> None:
        """Drop all other records."""
        self.rows = [self.rows[i] for i in records]
        self.text = {name: [v[i] for i in records] for name, v in self.text.items()}
        self.positions = {name: [v[i] for i in records] for name, v in self.positions.items()}
