"""Unused columns that may hold what a fallback would otherwise stand in for.

Without recruits they are reconstructed, without rates they are counted after harvest, and without
hatchery fish all spawners are taken as natural-origin.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.errors import Problem
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.ages import age_sets
from pvakit.tables.layout.cells import Cells, Look, hints, in_step, ratios, singled_out
from pvakit.tables.layout.headers import ORIGINS, Names
from pvakit.tables.layout.margins import is_sum
from pvakit.tables.layout.vocabulary import PARTIAL, is_brood_year, letters
from pvakit.tables.layout.wide import after_name
from pvakit.tables.unclear import Choice, Stops, choice, doubt
from pvakit.wording import quote, quote_all

#: Recruits per spawner that make a column of unknown meaning worth a question.
_LEAST, _MOST = 0.5, 30


def substitutes(frame: pd.DataFrame, cells: Cells, names: Names) -> Iterator[Problem]:
    """Query each fallback that the file may make needless. ``frame`` has a row for each record."""
    if names.schema.name not in ("escapement", "broods") or "spawners" not in frame:
        return
    rivals = _Rivals(frame, cells, names)
    given = {name for name in frame if frame[name].notna().any()} | set(names.chosen)
    if names.schema.name == "escapement":
        may_have_recruits = names.source.schema_name is None and "recruits" not in given
        yield from rivals.by_age(may_have_recruits)
        if may_have_recruits:
            yield from rivals.recruits()
        if "exploitation_rate" not in given:
            yield from rivals.harvest()
    if not given.intersection(ORIGINS) - {"wild"}:
        yield from rivals.hatchery()


class _Rivals:
    """The unused columns of numbers, set beside the spawners."""

    def __init__(self, frame: pd.DataFrame, cells: Cells, names: Names) -> None:
        self.frame, self.cells, self.names = frame, cells, names
        self.spawners = frame["spawners"].to_numpy(float)
        self.wide = any(len(set(at)) > 1 for at in cells.positions.values())
        # In a wide table, "Scott run" and "Shasta run" are one column, "run".
        owners = set(cells.text["population"]) if self.wide else set()
        self.columns: dict[str, list[Look]] = {}
        for look in (cells.look(i) for i in cells.spare if "aside" not in hints(cells.headers[i])):
            self.columns.setdefault(after_name(look.header, owners) or look.header, []).append(look)
        looks = (self._joined(header, each) for header, each in self.columns.items())
        self.looks = [look for look in looks if look.known.any() and not self._repeats(look)]

    def _joined(self, header: str, looks: list[Look]) -> Look:
        if header == looks[0].header:
            return looks[0]
        names = self.cells.text["population"]
        own = {name: x for name in set(names) for x in looks if after_name(x.header, {name})}
        return Look(header, [own[n].texts[i] if n in own else "" for i, n in enumerate(names)])

    def _repeats(self, look: Look) -> bool:
        """Whether a column only repeats the spawners, and so adds nothing."""
        gaps = look.values - self.spawners
        return set(gaps[np.isfinite(gaps)]) == {0} and "hatchery" not in hints(look.header)

    def by_age(self, may_be_recruits: bool) -> Iterator[Problem]:
        """Query columns by age that were not read as a year's ages, or that may be a brood's."""
        cells, matched = self.cells, {name: at[0] for name, at in self.cells.positions.items()}
        sets = [] if self.wide else age_sets(Row(0, cells.headers), cells.rows, matched, self.names)
        has_ages = any(name.startswith("age_") for name in matched)
        settled = any(name.startswith(("age_", "year")) for name in self.names.chosen)
        for ages in sets:
            headers = {i: cells.headers[i] for i in ages.at}
            self.looks = [look for look in self.looks if look.header not in headers.values()]
            whose = ages.whose(settled) if may_be_recruits else "year"
            if ages.total in cells.spare and "recruits" in hints(cells.headers[ages.total]):
                whose, has_ages = "year", has_ages or whose != "year"  # that column is queried
            if has_ages and (settled or whose == "year" or not (whose or self._by_brood())):
                continue
            yearly = (
                f"age_{age}={'+'.join(headers[i] for i in headers if ages.at[i] == age)}"
                for age in sorted(set(ages.at.values()))
            )
            recruits = choice("If they are", "column", f"recruits={'+'.join(headers.values())}")
            yield doubt(
                f"The columns by age beside {quote(cells.header('year'))} may be its recruits."
                if whose != "year"
                else f"{quote_all(list(headers.values()), 4)} were not read, but they may be ages.",
                *[recruits] * (whose != "year"),
                choice("If they are the fish that returned in that year", "column", *yearly),
                choice("To do without", "ignore", *headers.values()),
                stops="reconstruction",
            )

    def recruits(self) -> Iterator[Problem]:
        def may_be(look: Look) -> bool:
            said, each = hints(look.header), ratios(look.values, self.spawners)
            if "recruits" in said and "catch" not in said:
                return "run" not in said or not self._in_step(look.values)
            if said == {"run"}:
                return self._by_brood() and not self._in_step(look.values)
            plausible = len(each) > 3 and _LEAST <= np.median(each) <= _MOST
            return not said and plausible and not self._in_step(look.values)

        found = [look for look in self._counts() if may_be(look)]
        found.sort(key=lambda look: not hints(look.header))
        best = singled_out([look for look in found if "recruits" in hints(look.header)])
        # A year's own run is never smaller than its spawners, and exceeds them by its catch.
        if best and "run" in hints(best.header) and not (best.values < self.spawners).any():
            is_run = any(self._is_run(best, [look]) for look in self.looks)
            best = best if self._by_brood() and not is_run else None
        able = [best] if best else found[:4]
        choices = [self._read("holds each brood's recruits", "recruits", look) for look in able]
        choices += [self._run(look) for look in able[:1] if "run" in hints(look.header)]
        # `pvakit recruits` may be asked to rebuild the recruits of a table that plainly has them.
        plain = any(letters(look.header) == ["recruits"] for look in found)
        stops: Stops = "" if plain else "reconstruction"
        yield from self._ask(found, "recruits", [] if self.wide else choices, stops, bool(best))
        self.looks = [look for look in self.looks if look not in found]

    def harvest(self) -> Iterator[Problem]:
        counts = [look for look in self._counts() if "spawners" not in hints(look.header)]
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
        choices = rated[:3] + [self._run(look) for look in runs[:2] if look in whole]
        parts = [look for look in catches if look in whole]
        catch = singled_out(parts)
        parts = [catch] if catch else parts
        if parts:
            together = Look("+".join(look.header for look in parts), [])
            choices.append(self._read("is the whole catch", "catch", together))
        # Either there is one choice, or the run is the spawners and the catch, so both agree.
        agree = len(runs) == 1 and self._is_run(runs[0], parts)
        sure = (len(choices) == 1 and len(parts) < 2) or (agree and len(rates) < 2)
        sure = sure and all(PARTIAL.isdisjoint(letters(x.header)) for x in rates or runs or parts)
        stops: Stops = "reconstruction" if rates or whole or catches else ""
        otherwise = "Or add a column exploitation_rate."
        yield from self._ask(rates + runs + catches, "harvest", choices, stops, sure, otherwise)
        unknown = [look for look in self.looks if look.shares and not hints(look.header)]
        choices = [self._read("is the rate", "exploitation_rate", look) for look in unknown[:3]]
        yield from self._ask(unknown, "harvest", choices, "", False)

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
        sure = is_sum(list(map(str, self.spawners)), [look.texts for look in found])
        sure |= len(found) == 1 and not hints(found[0].header) & {"catch", "run", "recruits"}
        yield from self._ask(found, "the origin of the spawners", choices[:3], stops, sure)

    def _ask(
        self,
        found: list[Look],
        what: str,
        choices: list[Choice],
        stops: Stops,
        sure: bool,
        otherwise: str = "",
    ) -> Iterator[Problem]:
        if not found:
            return
        headers = list(dict.fromkeys(x.header for look in found for x in self.columns[look.header]))
        verb = "was not read, but it" if len(headers) == 1 else "were not read, but they"
        counted = np.isfinite(self.spawners)
        usable = any(np.isfinite(x.values[counted]).sum() >= counted.sum() / 5 for x in found)
        if self.wide and any(look.header in headers for look in found):  # it is no population's
            choices = []
        problem = doubt(
            f"{quote_all(headers, 6)} {verb} may hold {what}.",
            *choices,
            choice("To do without", "ignore", *headers),
            otherwise=otherwise,
            stops=stops if usable else "",
            sure=sure and bool(choices),
        )
        yield replace(problem, of_harvest=what == "harvest")

    def _read(self, meaning: str, name: str, look: Look) -> Choice:
        return choice(f"If {quote(look.header)} {meaning}", "column", f"{name}={look.header}")

    def _run(self, look: Look) -> Choice:
        return self._read("is that year's spawners and catch together", "run", look)

    def _is_run(self, look: Look, catches: list[Look]) -> bool:
        return is_sum(look.texts, [list(map(str, self.spawners)), *(x.texts for x in catches)])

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

    def _in_step(self, values: np.ndarray) -> bool:
        """Whether a column rises and falls with the same year's spawners, or with its run."""
        shares = self.frame.reindex(columns=["phos", "exploitation_rate"]).fillna(0).clip(0, 0.999)
        natural, escaping = (1 - shares.to_numpy(float)).T
        bases = (self.spawners * scale for scale in (1, natural, 1 / escaping, natural / escaping))
        return any(in_step(values, base) for base in bases)
