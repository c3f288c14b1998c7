"""Unused columns that may hold what a fallback would otherwise stand in for.

Without recruits they are reconstructed, without rates they are counted after harvest, and without
hatchery fish all spawners are taken as natural-origin.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.errors import Problem
from pvakit.tables.layout.cells import Cells, Look, hints, likeliest
from pvakit.tables.layout.headers import ORIGINS, Names
from pvakit.tables.layout.vocabulary import is_brood_year, letters
from pvakit.tables.unclear import Choice, Stops, choice, doubt
from pvakit.wording import quote, quote_all

#: A column whose log ratio to the spawners varies less than this counts the same year's fish.
_IN_STEP = 0.15
#: Recruits per spawner that make a column of unknown meaning worth a question.
_LEAST, _MOST = 0.5, 30


def substitutes(frame: pd.DataFrame, cells: Cells, names: Names) -> Iterator[Problem]:
    """Query each fallback that the file may make needless. ``frame`` has a row for each record."""
    if names.schema.name not in ("escapement", "broods") or "spawners" not in frame:
        return
    rivals = _Rivals(frame, cells, names)
    given = {name for name in frame if frame[name].notna().any()} | set(names.chosen)
    if names.schema.name == "escapement":
        if names.source.schema_name is None and "recruits" not in given:
            yield from rivals.recruits()
            yield from rivals.recruits_by_age()
        if "exploitation_rate" not in given:
            yield from rivals.harvest()
    if not given.intersection(ORIGINS) - {"wild"}:
        yield from rivals.hatchery()


class _Rivals:
    """The unused columns of numbers, set beside the spawners."""

    def __init__(self, frame: pd.DataFrame, cells: Cells, names: Names) -> None:
        self.frame, self.cells, self.names = frame, cells, names
        self.spawners = frame["spawners"].to_numpy(float)
        looks = [cells.look(i) for i in cells.spare if "aside" not in hints(cells.headers[i])]
        self.looks = [look for look in looks if look.known.any()]
        self.wide = any(len(set(at)) > 1 for at in cells.positions.values())

    def recruits(self) -> Iterator[Problem]:
        def may_be(look: Look) -> bool:
            said, ratios = hints(look.header), self._ratios(look.values)
            if "recruits" in said and "catch" not in said:
                return "run" not in said or not self._in_step(look.values)
            if said == {"run"}:
                return self._by_brood() and not self._in_step(look.values)
            plausible = len(ratios) > 3 and _LEAST <= np.median(ratios) <= _MOST
            return not said and plausible and not self._in_step(look.values)

        found = likeliest([look for look in self._counts() if may_be(look)])
        found.sort(key=lambda look: not hints(look.header))
        choices = [self._read("holds each brood's recruits", "recruits", x) for x in found[:3]]
        choices += [self._run(look) for look in found[:1] if "run" in hints(look.header)]
        # `pvakit recruits` may be asked to rebuild the recruits of a table that plainly has them.
        plain = any(letters(look.header) == ["recruits"] for look in found)
        yield from self._ask(found, "recruits", choices, "" if plain else "reconstruction")
        self.looks = [look for look in self.looks if look not in found]

    def recruits_by_age(self) -> Iterator[Problem]:
        ages = self.frame[[name for name in self.frame if self.names.columns[name].relative]]
        totals = ages.sum(axis=1, min_count=1).to_numpy(float)
        counts = (totals > 103).any()
        if counts and self._by_brood() and not self._in_step(totals):
            header = self.cells.header("year")
            yield doubt(
                f"The counts by age stand beside {quote(header)}, so they may be its recruits.",
                choice(
                    "If they are the fish that returned in that year", "column", f"year={header}"
                ),
                otherwise="If they are recruits, add a column recruits with their sum.",
                stops="reconstruction",
            )

    def harvest(self) -> Iterator[Problem]:
        counts = likeliest([x for x in self._counts() if "spawners" not in hints(x.header)])
        rates = [
            look
            for look in self.looks
            if "exploitation_rate" in hints(look.header)
            and (look.shares or "catch" not in hints(look.header) and look.known.max() < 100)
        ]
        runs = [look for look in counts if "run" in hints(look.header) and look not in rates]
        catches = [look for look in counts if "catch" in hints(look.header) and look not in rates]
        rated = [self._read("is the rate of all fisheries", "exploitation_rate", x) for x in rates]
        # The run or catch of one origin cannot be set against the spawners of both.
        whole = [x for x in runs + catches if not hints(x.header) & {"wild", "hatchery"}]
        choices = rated[:3] + [self._run(look) for look in runs[:1] if look in whole]
        choices += [self._read("is the whole catch", "catch", x) for x in catches[:1] if x in whole]
        stops: Stops = "reconstruction" if rates or whole or catches else ""
        otherwise = "Or add a column exploitation_rate."
        yield from self._ask(rates + runs + catches, "harvest", choices, stops, otherwise)
        unknown = [look for look in self.looks if look.shares and not hints(look.header)]
        choices = [self._read("is the rate", "exploitation_rate", look) for look in unknown[:3]]
        yield from self._ask(unknown, "harvest", choices, "")

    def hatchery(self) -> Iterator[Problem]:
        found, choices = [], []
        for look in [*(x for x in self.looks if x.shares), *self._counts()]:
            said, within = hints(look.header), not (look.values > self.spawners + 1).any()
            if "hatchery" in said:
                name = "phos" if look.shares else "hatchery"
                able = look.shares or within or "wild" in self.frame
            elif "wild" in said and (look.shares or within) and "wild" not in self.frame:
                name, able = "fracwild" if look.shares else "wild", True
            else:
                continue
            found.append(look)
            origin = "hatchery" if "hatchery" in said else "natural"
            choices += [self._read(f"gives the {origin}-origin spawners", name, look)] * able
        stops: Stops = "reconstruction" if choices else ""
        yield from self._ask(found, "the origin of the spawners", choices[:3], stops)

    def _ask(
        self, found: list[Look], what: str, choices: list[Choice], stops: Stops, otherwise: str = ""
    ) -> Iterator[Problem]:
        if not found:
            return
        headers = list(dict.fromkeys(look.header for look in found))
        verb = "was not read, but it" if len(headers) == 1 else "were not read, but they"
        counted = np.isfinite(self.spawners)
        usable = any(np.isfinite(x.values[counted]).sum() >= counted.sum() / 5 for x in found)
        problem = doubt(
            f"{quote_all(headers, 6)} {verb} may hold {what}.",
            *([] if self.wide else choices),
            choice("To do without", "ignore", *headers),
            otherwise=otherwise,
            stops=stops if usable else "",
        )
        yield replace(problem, of_harvest=what == "harvest")

    def _read(self, meaning: str, name: str, look: Look) -> Choice:
        return choice(f"If {quote(look.header)} {meaning}", "column", f"{name}={look.header}")

    def _run(self, look: Look) -> Choice:
        return self._read("is that year's spawners and catch together", "run", look)

    def _by_brood(self) -> bool:
        return "year" not in self.names.chosen and is_brood_year(self.cells.header("year"))

    def _counts(self) -> list[Look]:
        """The columns that could count fish. An id is the same in all years of a population."""
        names = self.cells.text["population"]
        series = len(set(names))
        return [
            look
            for look in self.looks
            if not look.no_count
            and not (look.years and len(look.known) > 3)
            and (len(names) == series or len(set(zip(names, look.texts, strict=True))) > series)
        ]

    def _ratios(self, values: np.ndarray, base: np.ndarray | None = None) -> np.ndarray:
        base = self.spawners if base is None else base
        both = (values > 0) & (base > 0)
        return values[both] / base[both]

    def _in_step(self, values: np.ndarray) -> bool:
        """Whether a column rises and falls with the same year's spawners, or with its run."""
        shares = self.frame.reindex(columns=["phos", "exploitation_rate"]).fillna(0).clip(0, 0.999)
        natural, escaping = (1 - shares.to_numpy(float)).T
        bases = (self.spawners * scale for scale in (1, natural, 1 / escaping, natural / escaping))
        ratios = (self._ratios(values, base) for base in bases)
        return any(len(each) > 2 and np.log(each).std() < _IN_STEP for each in ratios)
