"""A table's cells sorted into columns, and what a column may hold, judged by its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.files.numerals import is_number
from pvakit.tables.layout.margins import is_sum
from pvakit.tables.layout.vocabulary import ASIDES, FILLERS, STEMS, heading, letters, quantile
from pvakit.wording import quote


class Look:
    """A column of text, seen as numbers."""

    def __init__(self, header: str, texts: Sequence[str]) -> None:
        self.header, self.texts = header, texts

    @cached_property
    def values(self) -> np.ndarray:
        """Each cell's number, or NaN."""
        numbers = {text: numerals.estimate(text) for text in set(self.texts)}
        return np.array([numbers[text] for text in self.texts], float)

    @cached_property
    def known(self) -> np.ndarray:
        """The numbers, or none if the column is mostly words."""
        known = self.values[np.isfinite(self.values)]
        words = sum(not numerals.is_missing(text) for text in self.texts) - len(known)
        return known if len(known) >= words / 2 else known[:0]

    @property
    def percents(self) -> bool:
        return heading(self.header).percent or any(text.endswith("%") for text in self.texts)

    @property
    def years(self) -> bool:
        known = self.known
        return bool(len(known) and ((known >= 1800) & (known <= 2200) & (known % 1 == 0)).all())

    @property
    def shares(self) -> bool:
        """Whether the values are proportions or percentages, and not only 0 and 1."""
        known = self.known
        fractions = (known % 1 > 0).any() and known.max() <= 1
        return bool(known.any() and known.min() >= 0 and (fractions or self.percents))

    @property
    def labels(self) -> bool:
        """Whether the values are words, or a few whole numbers that recur, as codes and ages do."""
        known = self.known
        return not len(known) or (not (known % 1).any() and len(set(known)) <= len(known) / 2)

    @cached_property
    def no_count(self) -> str:
        """Why the values cannot be counts of fish by year, or nothing if they can."""
        known = self.known
        if not len(known):
            return "holds no numbers"
        if self.shares:
            return "holds proportions"
        if (known < 0).mean() > 0.2:
            return "holds negative numbers"
        if len(known) > 3 and known.any() and set(np.diff(known)) in ({0}, {1}):
            return "never changes" if known[0] == known[-1] else "numbers the rows"
        return ""


def hints(header: str) -> set[str]:
    """The columns that a header's stems point to, or ``aside`` if it measures something else."""
    parts = letters(header)
    if ASIDES.intersection(parts) or quantile(header) not in (None, 50):
        return {"aside"}
    return {name for name, stem in STEMS.items() if re.search(stem, " ".join(parts))}


def singled_out(looks: list[Look]) -> Look | None:
    """The one of these rivals that is alone, adds up the others, or is the median between them."""
    for look in looks:
        others = [other for other in looks if other is not look]
        below = sum(other.known.sum() < look.known.sum() for other in others)
        median = quantile(look.header) == 50 and 2 * below == len(others)
        if not others or median or is_sum(look.texts, [other.texts for other in others]):
            return look
    return None


def ratios(values: np.ndarray, base: np.ndarray) -> np.ndarray:
    both = (values > 0) & (base > 0)
    return values[both] / base[both]


def in_step(values: np.ndarray, base: np.ndarray) -> bool:
    """Whether two series rise and fall together, as two counts of the same year's fish do."""
    each = ratios(values, base)
    return bool(len(each) > 2 and np.log(each).std() < 0.15)


def candidates(name: str, looks: list[Look]) -> list[Look]:
    """The columns that could be a required one that no header names."""
    if name.endswith("year"):
        return [look for look in looks if look.years]
    rate = name == "exploitation_rate"
    able = [
        look
        for look in looks
        if (
            look.shares or name in hints(look.header) and len(look.known)
            if rate
            else not look.no_count
        )
        and not (look.years and len(look.known) > 3)
    ]
    able = [look for look in able if "hatchery" not in hints(look.header)]
    named = [look for look in able if name in hints(look.header)]
    able = named or [look for look in able if hints(look.header) <= {"wild"}]
    return [look for look in able if not look.labels] or able


def is_name(header: str, shouting: bool) -> bool:
    """Whether a header has a word that can name a place, unlike ``DUID``, ``x4`` or ``TotalRun``.

    Short words in capitals are abbreviations, unless the whole header row is ``shouting``.
    """
    if not re.fullmatch(r"[\w .:#%()/+-]+", header, re.ASCII):  # no program made this up
        return True
    capitals = set() if shouting else set(re.findall(r"(?<![A-Z])[A-Z]{1,5}(?![A-Za-z])", header))
    return any(
        len(word) > 2
        and re.search("[aeiouy]", word)
        and word.upper() not in capitals
        and word not in FILLERS
        and not hints(word)
        for word in letters(header)
    )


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
    #: What the user has said stands for no value.
    missing: Sequence[str] = ()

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
        texts = (row.cell(position) for row in self.rows)
        return Look(self.headers[position], ["" if t in self.missing else t for t in texts])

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
