"""Find the header row, and decide which of its columns is which."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher, get_close_matches
from itertools import pairwise

from pvakit.errors import InputError, Problem, notice, suggest
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.cells import Look, candidates, hints, singled_out
from pvakit.tables.layout.margins import is_sum
from pvakit.tables.layout.vocabulary import (
    COUNTS,
    FILLERS,
    LAST_RESORT,
    PARTIAL,
    RUNS,
    SHORT_SPAWNERS,
    STEMS,
    SYNONYMS,
    heading,
    key,
    words,
    year_in,
)
from pvakit.tables.schema import Column, Schema
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import Unclear, choice, doubt, refusal
from pvakit.wording import quote, quote_all

ROWS_SEARCHED = 100
FISHERIES = ("ocean", "in_river", "yurok", "hoopa", "klamath_sport", "trinity_sport")
_FRACWILD = Column("fracwild", checks={"greater_than_or_equal_to": 0, "less_than_or_equal_to": 1})
ORIGINS = ("phos", "fracwild", "wild", "hatchery")
_AS_SHARES = {"wild": "fracwild", "hatchery": "phos"}


class Names:
    """Recognizes the headers of one kind of table."""

    def __init__(self, schema: Schema, source: TableSource, in_study: bool = False) -> None:
        self.schema, self.source, self.chosen = schema, source, source.columns
        self.in_study = in_study
        self.columns = dict(schema.columns)
        self.ignored = {key(header) or header for header in source.ignore}
        if schema.year and "phos" in self.columns:
            self.columns.setdefault("fracwild", _FRACWILD)
        for name, header in self.chosen.items():
            if schema.name == "escapement" and name in ("catch", "run"):  # read only when named
                self.columns.setdefault(name, Column(name))
            if name not in self.columns and (name, header) != ("recruits", None):
                cause = f"The {schema.name} table has no column {quote(name)} to map a header to."
                fix = (
                    f"Put pvakit's name first, and then your header. {suggest(name, self.columns)}"
                )
                raise InputError(Problem(cause, fix))
        self._exact = {key(name): name for name in self.columns}
        #: The key of each header that the user has named -> pvakit's column.
        self.mapped = {
            key(part): name
            for name, header in self.chosen.items()
            for part in ([header, *header.split("+")] if header else [])
        }
        # Outside a time series, `hatchery` is an option or a name, and not a count.
        usual = [name for name in self.columns if schema.year or name not in _AS_SHARES]
        vague = [n for n, c in self.columns.items() if c.required or n == "population"]
        self._usual = _index(SYNONYMS, usual)
        self._weak = _index(LAST_RESORT, [n for n in vague if schema.year or n not in SYNONYMS])

    def meaning(self, header: str) -> str | None:
        """The column that a header names outright."""
        if not header or len(header) > 200 or key(header) in self.ignored:
            return None
        text = heading(header)
        name = self._exact.get(key(header)) or self._exact.get(text.key)
        name = name or self._usual.get(text.key)
        if text.percent and _AS_SHARES.get(name or "") in self.columns and self.schema.year:
            return _AS_SHARES[name or ""]
        return None if text.percent and name in COUNTS else name

    def paraphrase(self, header: str) -> str | None:
        """The required count that a header such as ``tot_spawn`` names with words to spare."""
        parts = words(header[:200])
        core = [word for word in parts if word not in FILLERS]
        name = self.meaning(" ".join(core)) if core != parts else None
        name = "spawners" if " ".join(core) in SHORT_SPAWNERS else name
        wanted = name in ("spawners", "recruits") and name in self.missing(set())
        return name if wanted and not self._passed_over(header) else None

    def _passed_over(self, header: str) -> bool:
        return key(header) in self.ignored or heading(header).percent

    def last_resort(self, header: str) -> str | None:
        """The column that a vague header such as ``Total`` may be."""
        name = self.paraphrase(header) or self._weak.get(heading(header).key)
        return (
            None
            if key(header) in self.ignored or (name in COUNTS and self._passed_over(header))
            else name
        )

    def known(self, header: str) -> bool:
        return bool(self.meaning(header) or self.last_resort(header) or key(header) in self.mapped)

    def missing(self, present: set[str] | dict[str, int]) -> list[str]:
        """Required columns that are neither present nor to be derived from those that are."""
        fished = "run" in present and ("exploitation_rate" in present or "catch" in present)
        derived = {"spawners"} if "wild" in present or fished else set()
        if self.schema.name == "exploitation" and any(name in present for name in FISHERIES):
            derived.add("exploitation_rate")
        required = [name for name, column in self.columns.items() if column.required]
        return [name for name in required if name not in present and name not in derived]

    def spare(self, header: Row, matched: dict[str, int]) -> list[int]:
        """The positions of the headers that are neither matched nor ignored."""
        return [
            i
            for i, cell in enumerate(header.cells)
            if cell and i not in matched.values() and (key(cell) or cell) not in self.ignored
        ]

    def present(self, row: Row) -> set[str]:
        """The columns that this row would provide, were it the header."""
        names = {self.meaning(cell) or self.last_resort(cell) for cell in row.filled}
        names |= {self.mapped.get(key(cell)) for cell in row.filled}
        return {name for name in names if name}

    def add_part(self, matched: dict[str, int], name: str, position: int) -> None:
        """Read one more column into ``name``. Those after the first are known as ``name+7``."""
        part = f"{name}+{position}" if name in matched else name
        self.columns.setdefault(part, replace(self.columns.get(name, Column(name)), required=False))
        matched[part] = position


def _index(table: dict[str, str], names: list[str]) -> dict[str, str]:
    return {word: name for name in names for word in table.get(name, "").split()}


def year_columns(row: Row) -> dict[int, int]:
    """Position -> year, if the row heads a table that has years as its columns."""
    years = {i: year for i, cell in enumerate(row.cells) if (year := year_in(cell))}
    distinct = set(years.values())
    others = any(numerals.is_number(c) for i, c in enumerate(row.cells) if i not in years)
    steps = [later - earlier for earlier, later in pairwise(sorted(distinct))]
    regular = 1 in steps or (len(steps) > 1 and len(set(steps)) == 1)
    return years if regular and not others else {}


def find_header(rows: list[Row], names: Names) -> int:
    """The index of the first row that can head the table, or else of the likeliest one."""
    best, best_merit = 0, (0, 0)
    for index, row in enumerate(rows[:ROWS_SEARCHED]):
        present = names.present(row)
        if present and not names.missing(present):
            return index
        if names.schema.year and best_merit[0] < 2 and year_columns(row):
            year_header = names.schema.year in names.present(rows[best])
            if not year_header or len(rows[best].filled) < 2:
                return index
        merit = (len(present), len(row.filled))
        if merit > best_merit and len(row.filled) > 1 and (present or not best_merit[1]):
            has_numbers = any(map(numerals.is_number, row.filled))
            if len(present) > 1 or not (has_numbers and best_merit[1]):
                best, best_merit = index, merit
    return best


def match_columns(
    header: Row, body: list[Row], names: Names, found: list[Problem]
) -> dict[str, int]:
    """pvakit's column name -> position, for the headers that the user mapped or that are usual."""
    matched: dict[str, int] = {}
    keys = [key(cell) for cell in header.cells]
    for column, wanted in names.chosen.items():
        if wanted is None:
            continue
        if key(wanted) in keys:
            matched[column] = locate(wanted, header)
        elif not any(words(c)[1:][-len(words(wanted)) :] == words(wanted) for c in header.filled):
            # Otherwise it is a measure of each population, as "run" is in "Scott run".
            for part in wanted.split("+"):
                names.add_part(matched, column, locate(part.strip(), header))
    for recognize in (names.meaning, names.paraphrase, names.last_resort):
        rivals: dict[str, list[int]] = {}
        for position, cell in enumerate(header.cells):
            name = recognize(cell)
            taken = position in matched.values() or name in matched or name in names.chosen
            if name and not taken:
                rivals.setdefault(name, []).append(position)
        for name, positions in rivals.items():
            matched[name] = _choose(name, positions, header, body, found)
    if names.missing(matched) == ["spawners"] and "exploitation_rate" in matched:
        counts = [i for i in names.spare(header, matched) if hints(header.cells[i]) != {"aside"}]
        counts = [i for i in counts if any(numerals.is_number(row.cell(i)) for row in body)]
        if len(counts) == 1 and heading(header.cells[counts[0]]).key in RUNS:
            names.add_part(matched, "run", counts[0])
    return _without_returns(matched, header, body, names)


def _without_returns(
    matched: dict[str, int], header: Row, body: list[Row], names: Names
) -> dict[str, int]:
    """Returns are not spawners, unless those of the two origins add up to the spawners."""
    origins = [name for name in ("wild", "hatchery") if name in matched]
    returns = [n for n in origins if "returns" in words(header.cells[matched[n]])]
    if not returns or "spawners" not in matched:
        return matched
    total, *parts = ([row.cell(matched[n]) for row in body] for n in ["spawners", *origins])
    if is_sum(total, parts, times=1):
        return matched
    return {n: i for n, i in matched.items() if n not in returns or n in names.chosen}


def locate(wanted: str, header: Row) -> int:
    """The position of a header that the user named."""
    for same in (str.__eq__, lambda a, b: bool(key(a)) and key(a) == key(b)):
        positions = [i for i, cell in enumerate(header.cells) if same(cell, wanted)]
        if len(positions) == 1:
            return positions[0]
        if positions:
            cause, fix = f"Several columns are headed {quote(wanted)}.", "Rename all but one."
            break
    else:
        cause, fix = f"No column is headed {quote(wanted)}.", suggest(wanted, header.filled[:50])
    raise InputError(Problem(cause, fix, place=f"row {header.number}"))


def missing_column(
    name: str, header: Row, rows: list[Row], matched: dict[str, int], names: Names
) -> Unclear:
    """The refusal for want of a required column, with the columns that could be it."""
    spare = {header.cells[i]: i for i in names.spare(header, matched)}
    runs: list[str] = []
    if name in (*STEMS, "year", "brood_year"):
        looks = [Look(text, [row.cell(i) for row in rows]) for text, i in spare.items()]
        rivals = candidates(name, looks)
        # Nameless columns may add up to anything, such as the recruits.
        named = len(rivals) == 1 or all(name in hints(look.header) for look in rivals)
        best = singled_out(rivals) if named else None
        able = [look.header for look in ([best] if best else rivals)]
        if name == "spawners" and "exploitation_rate" in matched:
            runs = [look.header for look in candidates("run", looks)]
        sure = bool(best) and (not runs or hints(able[0]) == {name})
        sure |= not able and len(runs) == 1 and PARTIAL.isdisjoint(words(runs[0]))
    else:
        by_key = {key(text): text for text in spare}
        able, sure = [by_key[near] for near in get_close_matches(key(name), by_key, n=1)], True
    cause = f"No column could be read as {name}. {names.columns[name].description}"
    if name == names.missing(matched)[0]:
        cause += f" The headers are {quote_all(header.filled, 25)}."
    choices = [choice(f"If it is {quote(text)}", "column", f"{name}={text}") for text in able[:6]]
    if name == "spawners" and able and hints(able[0]) == {"spawners", "wild"}:
        choices.append(choice("If it has only natural-origin fish", "column", f"wild={able[0]}"))
        sure = False
    choices += [
        choice(f"If {quote(h)} is the run before fishing", "column", f"run={h}") for h in runs[:2]
    ]
    return refusal(
        cause,
        *choices,
        place=f"row {header.number}",
        otherwise="" if choices else f'Add it, or name it, as in --column "{name}=HEADER".',
        sure=sure,
    )


def _choose(
    name: str, positions: list[int], header: Row, body: list[Row], found: list[Problem]
) -> int:
    """Pick among rival columns only where the choice cannot change a result."""
    if len(positions) == 1:
        return positions[0]
    order = [key(name), *SYNONYMS.get(name, "").split()]
    rank = {
        i: order.index(k) if (k := heading(header.cells[i]).key) in order else 99 for i in positions
    }
    data = [row for row in body if len(row.filled) > 1]
    positions = sorted(positions, key=rank.__getitem__)
    filled = [i for i in positions if any(not numerals.is_missing(row.cell(i)) for row in data)]
    first, *rivals = filled or positions[:1]
    rows = {tuple(row.cell(i) for i in (first, *rivals)) for row in data}
    if name == "population":  # any of them will do if they sort the rows into the same groups
        harmless = all(len(set(column)) == len(rows) for column in zip(*rows, strict=True))
        harmless |= rank[first] == 0 and all(rank[i] for i in rivals)
    else:
        harmless = name in ("source", "note") or all(len(set(row)) == 1 for row in rows)
    if not harmless:
        headers = [header.cells[i] for i in filled]
        distinct = len(set(headers)) == len(headers)
        rename = "Rename all but one. If tables stand side by side, save each by itself."
        found.append(
            refusal(
                f"Any of {quote_all(headers)} could be {name}.",
                *(choice(f"For {quote(h)}", "column", f"{name}={h}") for h in headers if distinct),
                place=f"row {header.number}",
                otherwise="" if distinct else rename,
            )
        )
    return first


def describe(header: Row, matched: dict[str, int], names: Names) -> Iterator[Problem]:
    """Say which column was read as what, and query any that looks meant for an absent one."""
    renamed = [
        f"{quote(header.cells[i])} as {names.columns[n].name}"
        for n, i in matched.items()
        if header.cells[i] != n
    ]
    if renamed:
        yield notice(f"Read {', '.join(renamed)}.")
    absent = [n for n in names.columns if n not in {*matched, *names.chosen, "source", "note"}]
    absent = [n for n in absent if not names.columns[n].relative]
    if matched.keys() & ORIGINS and names.schema.year:
        absent = [n for n in absent if n not in ORIGINS]
    for position in names.spare(header, matched):
        if not names.meaning(header.cells[position]):
            yield from _near_miss(header.cells[position], absent, names, f"row {header.number}")


def _near_miss(header: str, absent: list[str], names: Names, place: str) -> Iterator[Problem]:
    mine, parts = heading(header).key, set(words(header))
    likeness = {name: SequenceMatcher(None, mine, key(name)).ratio() for name in absent}
    for name in sorted(absent, key=likeness.__getitem__, reverse=True):
        if names.columns[name].required:
            continue
        related = set(words(name)) < parts
        related = related or (len(mine) > 3 and key(name).startswith(mine) and likeness[name] < 0.9)
        read, omit = (
            choice("If it is", "column", f"{name}={header}"),
            choice("If not", "column", f"{name}="),
        )
        if related:
            # A series' other columns are judged by their values as well, once they are read.
            if not (names.schema.year and name in (*ORIGINS, "exploitation_rate")):
                yield doubt(
                    f"{quote(header)} was not read, but it may be {name}.", read, omit, place=place
                )
            return
        if likeness[name] >= 0.82 or sorted(mine) == sorted(key(name)):
            yield refusal(
                f"{quote(header)} looks like a misspelling of {name}.",
                read,
                omit,
                place=place,
                sure=True,
            )
            return
