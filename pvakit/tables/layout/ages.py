"""Columns of fish by age: a year's run, or a brood's recruits.

In European notation a fish of age x.y spent x winters in fresh water and y at sea, so it returns
x + y + 1 years after its brood year. In Gilbert-Rich notation, the first digit of 4₂ is that age.
"""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from pvakit.errors import Problem, notice, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row, rows_place
from pvakit.tables.layout.cells import Cells, Look, hints, in_step, ratios
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import is_brood_year, letters, year_in
from pvakit.tables.limits import capped
from pvakit.wording import quote, spans

_AGE = re.compile(r"(\D*)(\d)(?:([.,_]?)(\d))?(\D*)")
_OF_BROOD = {"r", "tr", "rec", "recs", "recruit", "recruits"}
_WORDS = _OF_BROOD | {"a", "age", "x", "prop", "pct", "percent", "run", "ret", "return", "returns"}
#: A brood is unfinished if the ages that it lacks usually make up more than this share.
_MAY_LACK = 0.02


class Ages:
    """Columns that differ only in their age, set beside the table's other numbers."""

    def __init__(
        self,
        at: dict[int, int],
        header: Row,
        rows: list[Row],
        matched: dict[str, int],
        names: Names,
    ) -> None:
        #: Position -> age.
        self.at, self.header, self.matched = at, header, matched
        self.year = matched.get("year", matched.get("brood_year", 0))
        self.rows = [row for row in rows if year_in(row.cell(self.year))]
        self.sums = np.nansum([self._values(i) for i in at], axis=0)
        self.others = [i for i in names.spare(header, {}) if i not in at]
        self.words = set(letters(header.cells[min(at)]))

    def _values(self, position: int) -> np.ndarray:
        return Look("", [row.cell(position) for row in self.rows]).values

    def are_numbers(self, missing: list[str]) -> bool:
        texts = {row.cell(i) for row in self.rows for i in self.at}.difference(missing)
        return all(numerals.is_missing(text) or numerals.estimate(text) >= 0 for text in texts)

    @cached_property
    def totals(self) -> list[int]:
        """The columns that the ages add up to, nearest first. A few fish may be of other ages."""
        each = {i: ratios(self.sums, self._values(i)) for i in self.others}
        misses = {i: np.median(np.abs(each[i] - 1)) for i in each if len(each[i])}
        return sorted((i for i in misses if misses[i] < 0.03), key=misses.__getitem__)

    @property
    def total(self) -> int | None:
        return self.totals[0] if self.totals else None

    def whose(self, by_return: bool) -> str:
        """``brood`` or ``year``, or nothing if the table does not show whose fish these are.

        A year's run is never smaller than its spawners, and a sample of them is never larger.
        """
        spawners = self._values(self.matched.get("spawners", self.matched.get("wild", 0)))
        if not (self.sums > 103).any() or in_step(self.sums, spawners):
            return "year"
        said = set() if self.total is None else hints(self.header.cells[self.total])
        fewer = ((self.sums > 0) & (self.sums < 0.95 * spawners)).any()
        could_be = "recruits" in said or (self.sums > 1.05 * spawners).any()
        brood_year = is_brood_year(self.header.cells[self.year]) and not by_return
        if said == {"run"} and not fewer:
            return "" if brood_year else "year"
        named = brood_year or self.words & _OF_BROOD or ("recruits" in said and fewer)
        if named and could_be and "catch" not in said:
            return "brood"
        return "year" if by_return or not could_be else ""


def age_sets(header: Row, rows: list[Row], matched: dict[str, int], names: Names) -> list[Ages]:
    """Each set of two or more columns by age that holds any fish."""
    others = {name: i for name, i in matched.items() if not names.columns[name].relative}
    sets: dict[tuple[str, ...], dict[int, re.Match[str]]] = {}
    for i in names.spare(header, others):
        said = letters(header.cells[i].lower().replace("age", " age "))
        parts = _AGE.fullmatch(header.cells[i]) if _WORDS.issuperset(said) else None
        # Two digits with nothing between them may be a percentile, as in "recruit50".
        if parts and (parts[3] or ({"age", "a", "r"} if parts[4] else _WORDS - {"x"}) & {*said}):
            sets.setdefault((*said, "pair" * bool(parts[4])), {})[i] = parts
    each = (at for at in map(_ages, sets.values()) if len(at) > 1)
    return [ages for at in each if (ages := Ages(at, header, rows, others, names)).sums.any()]


def _ages(headers: dict[int, re.Match[str]]) -> dict[int, int]:
    """Position -> age, or nothing if the digits cannot be ages."""
    first = {i: int(parts[2]) for i, parts in headers.items()}
    second = {i: int(parts[4]) for i, parts in headers.items() if parts[4]}
    gilbert_rich = all(0 < second[i] <= first[i] and headers[i][3] in ("", "_") for i in second)
    if not second or (gilbert_rich and max(first.values()) > 3):
        return first
    return {i: first[i] + second[i] + 1 for i in first} if max(first.values()) < 5 else {}


def match_ages(header: Row, rows: list[Row], matched: dict[str, int], names: Names) -> None:
    """Add to ``matched`` the recruits, or the ages of each year's run, that a table shows."""
    if "spawners" not in names.columns or not matched.keys() & {"spawners", "wild", "run"}:
        return
    sets = age_sets(header, rows, matched, names)
    if names.schema.name == "escapement":
        yearly = [ages for ages in sets if ages.whose("year" in names.chosen) == "year"]
        # R1 and R2, or A1 and A2, may as well be reaches or areas.
        yearly = [ages for ages in yearly if min(ages.at.values()) > 1]
        if names.in_study:  # a study that loads without them is not stopped by a word among them
            yearly = [ages for ages in yearly if ages.are_numbers(names.source.missing)]
        if len(yearly) == 1 and not any(name.startswith("age_") for name in matched):
            for i, age in yearly[0].at.items():
                if (name := f"age_{age}") in names.columns and name not in names.chosen:
                    names.add_part(matched, name, i)
    elif names.schema.name == "broods" and "recruits" not in {*matched, *names.chosen}:
        broods = [ages for ages in sets if ages.whose(False) == "brood"]
        aged = {i for ages in sets for i in ages.at}
        spare = [header.cells[i] for i in names.spare(header, matched) if i not in aged]
        rivals = [text for text in spare if "recruits" in hints(text) and "/" not in text]
        if len(broods) == 1 and broods[0].total is not None:
            matched["recruits"] = broods[0].total
        elif len(broods) == 1 and not rivals and min(broods[0].at.values()) > 1:
            for i in broods[0].at:
                names.add_part(matched, "recruits", i)


def unfinished_broods(cells: Cells, matched: dict[str, int], names: Names) -> list[Problem]:
    """Clear the recruits that add up only those ages of a brood that have been counted so far."""
    own = {i for name, i in matched.items() if name.startswith("recruits")}
    others = {name: i for name, i in matched.items() if i not in own}
    sets = age_sets(Row(0, cells.headers), cells.rows, others, names)
    ages = next((ages for ages in sets if own & {*ages.totals} or own == set(ages.at)), None)
    if ages is None:
        return []
    fish = pd.DataFrame({i: cells.look(i).values for i in ages.at}).T.groupby(ages.at)
    table = fish.sum(min_count=1).T
    sums = table.sum(axis=1)
    stated = sums if len(own) > 1 else pd.Series(cells.look(*own).values)
    # A total above the sum of its ages has been expanded for those that are lacking.
    bare = (stated <= 1.005 * sums + 1) & (table.notna().any(axis=1) | (stated == 0))
    years = pd.Series(cells.look(matched["brood_year"]).values)
    problems = []
    for name, rows in table.groupby(cells.text["population"], sort=False):
        records = [i for i in _lacking(rows, years[rows.index], len(own) > 1) if bare[i]]
        for texts in (cells.text[part] for part in cells.text if part.startswith("recruits")):
            for record in records:
                texts[record] = ""
        if records:
            problems.append(
                warning(
                    f"{quote(name)} lacks the returns at some ages of the broods of "
                    f"{spans(years[records].astype(int))}, so their recruits were left out.",
                    "Add those returns once they are known. If a blank means no fish, write 0.",
                    rows_place(cells.rows[i].number for i in records),
                )
            )
    return capped(problems) + _usual_ages(table) * (len(set(cells.text["population"])) == 1)


def _usual_ages(fish: pd.DataFrame) -> list[Problem]:
    """A brood table keeps no ages, so tell the user what to give a study made from it."""
    usual = _usual_shares(fish)
    if not usual.sum() > 0:
        return []
    upto = (usual.cumsum() / usual.sum()).round(2)
    shares = upto.diff().fillna(upto).round(2)
    ages = ",".join(f"{age}:{share:g}" for age, share in shares.items() if share)
    cause = "The columns by age do not set the ages at which simulated fish return."
    return [notice(cause, fix=f"For this table's usual shares, give init --ages {ages}")]


def _usual_shares(fish: pd.DataFrame) -> pd.Series:
    return fish.fillna(0).div(fish.sum(axis=1), axis=0).median()


def _lacking(fish: pd.DataFrame, years: pd.Series, no_total: bool) -> Iterator[int]:
    """The broods with a usual age that was due outside the years in which fish were counted."""
    due = years.to_numpy()[:, None] + fish.columns.to_numpy()
    counted = due[(fish > 0).to_numpy() & np.isfinite(due)]
    if len(counted):
        usual = _usual_shares(fish).to_numpy()
        at_an_end = (due <= counted.min()) | (due >= counted.max())
        lacks = (due > counted.max()) | (fish.isna().to_numpy() & (at_an_end | no_total))
        yield from fish.index[(lacks @ usual > _MAY_LACK) & years.notna()]
