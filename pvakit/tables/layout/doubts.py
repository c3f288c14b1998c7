"""Tables that can be read, but whose other columns suggest another meaning."""

from collections import Counter
from collections.abc import Iterator

from pvakit.errors import Problem, warning
from pvakit.tables.files import numerals
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names
from pvakit.tables.layout.vocabulary import MEASUREMENTS, heading, key, words
from pvakit.wording import quote, quote_all

_NOT_SPAWNERS = {"catch", "harvest", "jack", "jacks"}
_KINDS_OF_FISH = {"species", "origin", "run", "runtiming", "lifestage"}


def second_thoughts(cells: Cells, names: Names, filtered: set[str]) -> Iterator[Problem]:
    """Query a time series, except where the user has mapped a column or ``filtered`` on it."""
    if names.schema.year:
        yield from _mixed_series(cells, names, filtered)
        for check in (_vague_total, _hatchery_returns, _rates_by_brood):
            yield from check(cells, names)


def _mixed_series(cells: Cells, names: Names, filtered: set[str]) -> Iterator[Problem]:
    """Rows of several species or places that share no year would pass for one series."""
    populations = cells.text.get("population", [""] * len(cells.rows))
    unnamed = len(set(populations)) == 1 and "population" not in cells.positions
    for position in cells.unused:
        header = cells.headers[position]
        is_kind = key(header) in _KINDS_OF_FISH
        is_place = "population" in (names.meaning(header), names.last_resort(header))
        may_be_place = unnamed and not MEASUREMENTS.intersection(words(header))
        suspect = is_kind or ((is_place or may_be_place) and "population" not in names.chosen)
        if key(header) in filtered or not suspect:
            continue
        groups: dict[str, Counter[str]] = {}
        for name, row in zip(populations, cells.rows, strict=True):
            text = row.cell(position)
            if text[:1].isalpha() and not numerals.is_missing(text):
                groups.setdefault(name, Counter())[text.casefold()] += 1
        mixed = next((seen for seen in groups.values() if len(seen) > 1), None)
        if mixed is None or not (is_kind or is_place or min(mixed.values()) > 1):
            continue
        cause = f"Rows with {quote_all(list(mixed), 4)} would be read as one series."
        fix = f'If they are separate populations, use --column "population={header}".'
        if is_kind:
            fix = f'Choose rows, as in --where "{header}={next(iter(mixed))[:60]}".'
        place = f"column {quote(header)}"
        yield Problem(cause, fix, "", place, "error" if key(header) == "species" else "warning")


def _vague_total(cells: Cells, names: Names) -> Iterator[Problem]:
    if "spawners" not in cells.positions or "spawners" in names.chosen:
        return
    header = cells.header("spawners")
    others = [text for text in cells.unread if _NOT_SPAWNERS.intersection(words(text))]
    if others and heading(header).key in ("total", "abundance"):
        cause = f"{quote(header)} may include {quote_all(others)}, and not only adult spawners."
        yield Problem(cause, f'If it does not, use --column "spawners={header}".')


def _hatchery_returns(cells: Cells, names: Names) -> Iterator[Problem]:
    if "hatchery" not in cells.positions or "hatchery" in names.chosen:
        return
    header = cells.header("hatchery")
    said = set(words(header))
    if said & {"returns", "escapement"} and "origin" not in said:
        yield warning(
            f"{quote(header)} was read as hatchery fish that spawned in the stream.",
            "If they entered a hatchery instead, leave them out with --column hatchery=.",
        )


def _rates_by_brood(cells: Cells, names: Names) -> Iterator[Problem]:
    if not {"year", "exploitation_rate"} <= set(cells.positions) or "year" in names.chosen:
        return
    header = cells.header("year")
    if key(header).startswith("brood") or key(header) == "by":
        yield warning(
            f"Each exploitation rate was applied to the fish that returned in its {quote(header)}.",
            "If it is the rate on that brood's offspring, list it under their year of return.",
        )
