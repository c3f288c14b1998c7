"""What the latest years of counts lack, and which values were assumed in its place."""

import re
from collections.abc import Mapping
from typing import Protocol

import pandas as pd

from pvakit.errors import InputError, Problem, warning
from pvakit.fitting.broods.rates import join_rates
from pvakit.shell import shell_word
from pvakit.wording import listing, quote_all, some, spans

#: The columns that recruits need besides the counts, as a sentence names them.
NEEDED = {"exploitation_rate": "exploitation rate", "phos": "pHOS", "broodstock": "broodstock"}
#: An assumed value is the mean of so many years.
RECENT = 5
_BLANK = re.compile(
    rf"(?:has|is) no (?:{'|'.join(NEEDED.values())}) for ([\d, -]+), so|^Only the wild"
)
_KEYS = ["population", "year", "column"]


class _HasTables(Protocol):
    def table(self, name: str) -> pd.DataFrame: ...
    def has_table(self, name: str) -> bool: ...


def mark(column: str) -> re.Pattern[str]:
    """The words in a row's note which say that its value is assumed, and from what."""
    return re.compile(rf"(?:; )?assumed {NEEDED[column]}: ([^;]*)")


def is_assumed(table: pd.DataFrame, column: str) -> pd.Series:
    notes = table.get("note", pd.Series("", table.index))
    return notes.map(lambda note: bool(mark(column).search(str(note)))).astype(bool)


def assumed(table: pd.DataFrame) -> pd.DataFrame:
    """The assumed values of a table of counts or rates: ``population, year, column, basis``.

    The population is blank in a table of rates that hold for all.
    """
    found = [
        (row.get("population", ""), row["year"], column, said[1])
        for row in table.to_dict("records")
        for column in NEEDED
        if (said := mark(column).search(str(row.get("note"))))
    ]
    return pd.DataFrame(found, columns=[*_KEYS, "basis"])


def assumed_text(study: _HasTables) -> str:
    """Sentences that name a study's assumed values. Empty if it has none."""
    kinds = filter(study.has_table, ("exploitation", "escapement"))
    tables = [assumed(study.table(kind)) for kind in kinds]
    return " ".join(
        f"Recent means are assumed for the {what} of "
        f"{some(filter(None, names), 8) or 'every population'} in {years.replace('-', '–')}."
        for what, names, years in (_grouped(pd.concat(tables)) if tables else ())
    )


def lacking(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The ``population, year, column`` of each value that earlier years have, and late ones not."""
    if "population" not in tables.get("escapement", ()):
        return pd.DataFrame(columns=_KEYS)
    years = join_rates(tables["escapement"], tables.get("exploitation")).reset_index(drop=True)
    years = years[years.filter(["spawners", "wild", "hatchery"]).notna().any(axis="columns")]
    latest = years.groupby("population")["year"].transform("max")
    found = [years[:0].assign(column="")]
    for column in years.columns.intersection(list(NEEDED)):
        known = years["year"].where(years[column].notna()).groupby(years["population"])
        recent = (years["year"] > latest - RECENT) & (years["year"] > known.transform("min"))
        blank = years[column].isna() & (recent | (years["year"] > known.transform("max")))
        found.append(years[blank & (years["spawners"] != 0)].assign(column=column))
    return pd.concat([rows[_KEYS] for rows in found], ignore_index=True)


def lacks(tables: Mapping[str, pd.DataFrame], address: str) -> list[Problem]:
    """One warning of all that the latest counts lack to give recruits, if they lack anything."""
    try:
        gaps = lacking(tables)
    except InputError:  # a clash of rates is reported where recruits need them
        return []
    parts = [
        f"the {what} of {quote_all(names)} in {years}" for what, names, years in _grouped(gaps)
    ]
    if tables.keys() >= {"escapement", "river_catch"}:
        years = tables["escapement"].dropna(subset="spawners")["year"]
        later = set(years[years > tables["river_catch"]["year"].max()])
        parts += [f"the river catch in {spans(later)}"] if later else []
    if not parts:
        return []
    cause = (
        f"The latest years lack {listing(parts)}, so the recruits that returned then are unknown."
    )
    fix = "Add what is known with pvakit update."
    if len(gaps):
        fix += f" To assume the means of the {RECENT} years before, run: "
        fix += f"pvakit update {shell_word(address)} --assume"
    return [warning(cause, fix, "data.escapement")]


def is_repeat(problem: Problem, lacked: list[Problem]) -> bool:
    """Whether a warning about one population's blank only repeats what ``lacks`` has said."""
    said = _BLANK.search(problem.cause)
    if not lacked or not said or problem.severity != "warning":
        return False
    return not said[1] or f" in {said[1]}" in lacked[0].cause


def _grouped(cells: pd.DataFrame) -> list[tuple[str, tuple[str, ...], str]]:
    """What, whose and when, in as few groups as can be."""
    years = cells.groupby(["column", "population"], sort=False)["year"].agg(spans)
    groups: dict[tuple[tuple[str, ...], str], list[str]] = {}
    for (column, span), rows in years.reset_index().groupby(["column", "year"], sort=False):
        groups.setdefault((tuple(rows["population"]), str(span)), []).append(NEEDED[str(column)])
    return [(listing(what), names, span) for (names, span), what in groups.items()]
