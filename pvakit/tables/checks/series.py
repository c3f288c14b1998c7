"""Series that can be read, but that may not be one kind of count of one population's spawners."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from pvakit.errors import Problem
from pvakit.tables.files import numerals
from pvakit.tables.layout.cells import Cells, hints
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import (
    COUNTS,
    KINDS,
    METHODS,
    NOT_SPAWNERS,
    SORTS,
    heading,
    is_brood_year,
    is_remark,
    key,
    letters,
    year_in,
)
from pvakit.tables.source import Option
from pvakit.tables.unclear import Choice, Stops, choice, doubt, refusal
from pvakit.wording import quote, quote_all

_UNITS = {"thousands": 1000, "millions": 1_000_000}


def second_thoughts(frame: pd.DataFrame, cells: Cells, names: Names) -> Iterator[Problem]:
    """Query a time series, except where the user has said how to read it."""
    yield from _mixed(cells, names)
    yield from _rates_by_brood(cells, names)
    if "spawners" in frame:
        yield from _marked(frame, cells, names)
        yield from _scaled(frame, cells, names)
        yield from _vague_total(cells, names)
        yield from _returns(cells, names)


def tells_kind(header: str, texts: set[str]) -> bool:
    """Whether a column says what is counted, such as the species, the origin, or redds or fish."""
    parts = set(letters(header))
    sorts = {frozenset(SORTS.intersection(letters(t))) for t in texts if len(letters(t)) < 5}
    # Chinook River and Hatchery Creek are places, so one odd name among many tells nothing.
    by_value = len(sorts) > 1 and (len(texts) < 3 or len(sorts) > len(texts) / 2)
    return not parts & METHODS and (bool(parts & KINDS) and "cu" not in parts or by_value)


def keep_one(header: str, values: list[str]) -> tuple[list[Choice], bool]:
    """A choice of each kind of row, and whether just one kind can be adult spawners."""
    values = list({text.casefold(): text for text in reversed(values)}.values())[::-1]
    others = [text for text in values if not text or NOT_SPAWNERS.intersection(letters(text))]
    able = [text for text in values if text not in others]
    kinds = [*able, *others][:8]
    choices = [choice(f"To keep only {quote(v)}", "where", f"{header}={v}") for v in kinds]
    return choices, len(able) == 1 and "" not in values


def origin_of(text: str) -> str:
    """``wild`` or ``hatchery``, if a label such as ``Natural-origin`` names just one of them."""
    said = hints(text) & {"wild", "hatchery"}
    both = {"total", "all", "both", "combined", "mixed", "composite"}.intersection(letters(text))
    return said.pop() if len(said) == 1 and not both and len(letters(text)) < 5 else ""


def _mixed(cells: Cells, names: Names) -> Iterator[Problem]:
    """Rows of several kinds or places that share no year would pass for one series."""
    populations = cells.text.get("population", [""] * len(cells.rows))
    unnamed = len(set(populations)) == 1 and "population" not in cells.positions
    filtered = set(map(key, names.source.where))
    changing: dict[str, list[str]] = {}
    for look in map(cells.look, cells.spare):
        header, parts = look.header, set(letters(look.header))
        coded = parts & (KINDS | METHODS) and look.labels and len(set(look.known)) < 10
        if key(header) in filtered or is_remark(header) or (len(look.known) and not coded):
            continue
        if all(year_in(text[:4]) for text in set(look.texts) - {""}):  # it restates the year
            continue
        series: dict[str, Counter[str]] = {}
        spelling: dict[str, str] = {}
        for name, text in zip(populations, look.texts, strict=True):
            if not numerals.is_missing(text) and (coded or text[:1].isalpha()):
                series.setdefault(name, Counter())[spelling.setdefault(key(text), text)] += 1
        mixed = next((seen for seen in series.values() if len(seen) > 1), None)
        if mixed is None:
            continue
        values = [text for text, _ in mixed.most_common()]
        cause = f"Rows with {quote_all(values, 4)} would be read as one series."
        place, accept = f"column {quote(header)}", choice("If they are alike", "ignore", header)
        is_place = "population" in (names.meaning(header), names.last_resort(header))
        if not is_place and tells_kind(header, set(spelling.values())):
            if names.source.sum and all(map(origin_of, values)):
                continue
            keep, sure = keep_one(header, values)
            yield doubt(cause, *keep, accept, place=place, stops="reading", sure=sure)
        elif names.source.sum:
            continue
        elif is_place or (unnamed and not parts & METHODS and min(mixed.values()) > 1):
            apart = choice("If they are separate populations", "column", f"population={header}")
            if "population" not in names.chosen:
                yield doubt(cause, apart, accept, place=place)
        elif parts & METHODS or max(mixed.values()) > 1:
            changing[header] = values
    if changing:
        listed = [f"{quote(h)} ({quote_all(values, 3)})" for h, values in changing.items()]
        yield doubt(
            f"The years of a series differ in {' and in '.join(listed[:4])}.",
            choice("If they can be compared", "ignore", *changing),
            otherwise="If not, keep only the years that can.",
        )


def _marked(frame: pd.DataFrame, cells: Cells, names: Names) -> Iterator[Problem]:
    """A column that says that the counts are of one origin, or are not of adults."""
    if "spawners" not in cells.positions:
        return
    counted, populations = cells.header("spawners"), cells.text["population"]
    for look in map(cells.look, cells.spare):
        parts, texts = set(letters(look.header)), set(look.texts)
        named = names.known(look.header) or is_remark(look.header) or parts & METHODS
        if named or len(look.known) or not (parts & (KINDS | {"type"}) or len(texts) == 1):
            continue
        pairs = set(zip(populations, look.texts, strict=True))
        uses = Counter(name for name, _ in pairs)
        marks = sorted({text for name, text in pairs if uses[name] == 1})
        if not parts & (KINDS | {"type"}):
            marks = [text for text in marks if len(letters(text)) == 1 or "origin" in letters(text)]
        accept = choice("If they are all the adult spawners", "ignore", look.header)
        place = f"column {quote(look.header)}"
        if other := [text for text in marks if NOT_SPAWNERS.intersection(letters(text))]:
            cause = f"{quote(counted)} was read as spawners, but is marked {quote_all(other, 3)}."
            yield doubt(cause, accept, place=place)
        elif other := [text for text in marks if origin_of(text)]:
            cause = (
                f"{quote(counted)} is marked {quote_all(other, 3)}, "
                "so it may not be the spawners of both origins."
            )
            as_wild = (Option("column", f"wild={counted}"), Option("column", "spawners="))
            wild = [Choice("If they are natural-origin fish", as_wild)]
            able = "wild" not in cells.positions and {*map(origin_of, texts)} == {"wild"}
            mixed = "phos" in frame and (frame["phos"] > 0).any()
            stops: Stops = "reading" if able and mixed else ""
            yield doubt(cause, *wild * able, accept, place=place, stops=stops, sure=able)


def _scaled(frame: pd.DataFrame, cells: Cells, names: Names) -> Iterator[Problem]:
    """Counts with fractions may be thousands or millions, and one unit holds for all counts."""
    counts = [name for name in cells.positions if name in COUNTS]
    factors = {
        name: names.source.multiply[name] for name in counts if name in names.source.multiply
    }
    factor, rest = max(factors.values(), default=1), [n for n in counts if n not in factors]

    def unit(meaning: str, times: float) -> Choice:
        return choice(meaning, "multiply", *(f"{name}={times:.10g}" for name in rest))

    if factor >= 100 and rest:
        cause = f"Only some counts are multiplied by {factor:,.10g}, and not {', '.join(rest)}."
        alike = unit("If they are in the same unit", factor)
        yield doubt(cause, alike, unit("If they are in fish", 1), stops="reading")
    if {"spawners", "hatchery", "wild"}.isdisjoint(counts):  # they follow from the run
        main = pd.Series(cells.look(cells.positions["run"][0]).values)
    else:
        main = frame["spawners" if {"spawners", "hatchery"} & set(counts) else "wild"]
    known = main[main > 0]
    room = names.columns["spawners"].maximum / known.max()
    units = [unit(f"If they are {word}", n) for word, n in _UNITS.items() if n <= room]
    if units and not factors and (known.round(6) % 1 > 0).sum() > len(known) / 2:
        cause = (
            f"Most spawners are fractions, from {known.min():,.6g} to {known.max():,.6g}. They "
            "were read as single fish, but may be thousands or millions."
        )
        yield doubt(cause, *units, unit("If they are fish", 1))


def _vague_total(cells: Cells, names: Names) -> Iterator[Problem]:
    header = cells.header("spawners")
    at = set(cells.positions.get("spawners", ()))
    if (
        len(at) != 1
        or not names.known(header)
        or "spawners" in names.chosen
        or names.meaning(header)
    ):
        return
    confirm = choice("If it is the adult spawners", "column", f"spawners={header}")
    others = [h for h in cells.unread if {"catch", "harvest", "jack", "jacks"} & set(letters(h))]
    if others and heading(header).key in ("total", "abundance"):
        cause = f"{quote(header)} may include {quote_all(others)}, and not only adult spawners."
        yield refusal(cause, confirm)
    elif len((look := cells.look(at.pop())).known) and (reason := look.no_count):
        yield doubt(
            f"{quote(header)} was read as spawners, but {reason}.", confirm, stops="reading"
        )


def _returns(cells: Cells, names: Names) -> Iterator[Problem]:
    """Fish that returned may have been caught, or have entered a hatchery, and not have spawned."""
    for name in ("wild", "hatchery"):
        header = cells.header(name)
        if name not in cells.positions or name in names.chosen:
            continue
        said = set(letters(header))
        cause = f"{quote(header)} was read as {name} fish that spawned in the stream."
        confirm = choice("If they did", "column", f"{name}={header}")
        if name == "hatchery" and said & {"returns", "escapement"} and "origin" not in said:
            omit = choice("If they entered a hatchery instead", "column", "hatchery=")
            yield doubt(cause, confirm, omit)
        elif "returns" in said and "spawners" not in cells.positions:
            otherwise = "If some were caught first, give the spawners."
            yield doubt(cause, confirm, otherwise=otherwise, stops="reconstruction")


def _rates_by_brood(cells: Cells, names: Names) -> Iterator[Problem]:
    header = cells.header("year")
    if (
        "exploitation_rate" in cells.positions
        and "year" not in names.chosen
        and is_brood_year(header)
    ):
        yield doubt(
            f"Each exploitation rate was applied to the fish that returned in its {quote(header)}.",
            choice("If that is right", "column", f"year={header}"),
            otherwise="If it is the rate on that brood's offspring, list it by year of return.",
        )
