"""Columns that follow from others, and the checks that they agree."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from pvakit.errors import Problem, notice, warning
from pvakit.tables.files.grid import rows_place
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import FISHERIES, Names
from pvakit.tables.limits import capped
from pvakit.tables.unclear import Choice, choice, doubt, refusal
from pvakit.wording import quote, quote_all

#: Half of the last digit of a rate printed as 13.3%.
_RATE_ROUNDING = 0.0005


def derive(frame: pd.DataFrame, cells: Cells, names: Names, found: list[Problem]) -> None:
    """Fill in ``frame``, whose index is the record, and report columns that contradict."""
    schema = names.schema

    def refuse(
        bad: pd.Series, name: str, cause: Callable[[int], str], *choices: Choice, sure: bool = False
    ) -> None:
        fix = "Or correct the file." if choices else "Correct the value that is wrong."
        found.extend(
            capped(
                refusal(cause(i), *choices, place=cells.place(name, i), otherwise=fix, sure=sure)
                for i in bad.index[bad]
            )
        )

    for part in [name for name in frame if "+" in name]:
        whole, more = names.columns[part], frame.pop(part)
        parts = pd.concat([frame[whole.name], more], axis=1)
        # A blank among ages is judged elsewhere. A negative part is kept, to be reported.
        total = parts.sum(axis=1, min_count=1 if whole.relative or whole.name == "recruits" else 2)
        frame[whole.name] = total.mask(parts.min(axis=1) < 0, parts.min(axis=1))
    if "fracwild" in frame and "fracwild" not in schema.columns:
        _from_fracwild(frame, cells, refuse, found)
    if schema.name in ("escapement", "broods") and ("wild" in frame or "hatchery" in frame):
        _from_origins(frame, cells, set(names.chosen), refuse, found)
    if "run" in frame and "spawners" not in frame:
        _from_run(frame, cells, found)
    for name in ("run", "catch"):
        if name in frame and name not in schema.columns:
            _from_harvest(frame, name, cells, refuse, found)
    if schema.name == "exploitation":
        _from_fisheries(frame, cells, refuse, found)


Refuse = Callable[..., None]


def _leave_out(name: str) -> Choice:
    return choice(f"To leave {name} out", "column", f"{name}=")


def _from_fracwild(frame: pd.DataFrame, cells: Cells, refuse: Refuse, found: list[Problem]) -> None:
    """phos = 1 - fracwild."""
    wild = frame.pop("fracwild")
    outside = (wild < 0) | (wild > 1)
    refuse(
        outside,
        "fracwild",
        lambda i: f"{quote(cells.text['fracwild'][i])} is not a proportion from 0 to 1.",
        *[choice("If they are percentages", "multiply", "fracwild=0.01")]
        * bool(1 < wild.max() <= 100),
        sure=wild.median() > 1,
    )
    phos = (1 - wild.mask(outside)).round(12)
    if "phos" in frame:
        refuse(
            (frame["phos"] - phos).abs() > 0.011,
            "phos",
            lambda i: f"pHOS {frame['phos'][i]:g} and the wild share {wild[i]:g} do not sum to 1.",
            _leave_out("fracwild"),
        )
        phos = frame["phos"].fillna(phos)
    frame["phos"] = phos
    found.append(notice(f"Took phos as 1 minus {quote(cells.header('fracwild'))}."))


def _from_origins(
    frame: pd.DataFrame, cells: Cells, settled: set[str], refuse: Refuse, found: list[Problem]
) -> None:
    """spawners = wild + hatchery, and phos = hatchery / spawners."""
    given = set(frame.columns)
    wild, hatchery, total, phos = (
        frame[name] if name in frame else pd.Series(np.nan, frame.index)
        for name in ("wild", "hatchery", "spawners", "phos")
    )
    for name in sorted(given & {"wild", "hatchery"}):
        counts = frame[name].dropna()
        if counts.max() <= 1 and (counts % 1 > 0).any():
            other = "fracwild" if name == "wild" else "phos"
            shares = choice("If they are proportions", "column", f"{other}={cells.header(name)}")
            place = f"column {quote(cells.header(name))}"
            cause = "These should be fish, but none is above 1."
            found.append(refusal(cause, shares, place=place, sure=True))
            return
    if not given & {"spawners", "hatchery", "phos"}:
        cause = f"Only {quote(cells.header('wild'))} is given, so it was taken as all spawners."
        none = choice("If no hatchery fish spawn", "column", "hatchery=")
        fix = "If some do, add a hatchery or phos column."
        found += [] if settled & {"hatchery", "phos"} else [doubt(cause, none, otherwise=fix)]
        frame["spawners"] = wild
        return
    if not given & {"spawners", "hatchery"}:
        header = cells.header("wild")
        if "wild" not in settled and re.search("natural(?!.?origin)", header, re.IGNORECASE):
            cause = f"{quote(header)} may or may not include the hatchery fish that pHOS counts."
            total_too = choice("If it does", "column", f"spawners={header}")
            found.append(refusal(cause, total_too, choice("If not", "column", f"wild={header}")))
        else:
            found.append(notice("Took spawners as wild / (1 - phos)."))
    elif "spawners" not in given:
        found.append(notice("Took spawners as wild plus hatchery fish."))
    elif not given >= {"wild", "hatchery"}:
        found.append(notice("Took spawners to include both wild and hatchery fish."))
    slack = 1 + 0.001 * total
    parts = wild.fillna(0) + hatchery.fillna(0)
    refuse(
        ((wild + hatchery - total).abs() > slack) | (parts > total + slack),
        "spawners",
        lambda i: f"Spawners are {total[i]:g}, but wild and hatchery fish come to {parts[i]:g}.",
        *map(_leave_out, sorted(given & {"wild", "hatchery"})),
        *[_leave_out("spawners")] * (given >= {"wild", "hatchery"}),
    )
    spawners = total.fillna(wild + hatchery).fillna(wild / (1 - phos.where(phos < 1)))
    share = (hatchery.fillna(spawners - wild) / spawners.where(spawners > 0)).clip(0, 1)
    refuse(
        (share - phos).abs() > 0.011 + 1 / spawners,
        "phos",
        lambda i: f"pHOS is {phos[i]:g}, but the counts give {share[i]:.3f}.",
        _leave_out("phos"),
    )
    frame["spawners"], frame["phos"] = spawners, phos.fillna(share)
    if (halves := spawners.isna() & (wild.notna() | hatchery.notna())).any():
        cause = "Only the wild or the hatchery fish are counted, so spawners are unknown."
        place = rows_place(cells.rows[i].number for i in frame.index[halves])
        found.append(warning(cause, "Fill in the other, with 0 if there were none.", place))


def _from_run(frame: pd.DataFrame, cells: Cells, found: list[Problem]) -> None:
    """spawners = run * (1 - exploitation_rate) - broodstock, or the run less its catch."""
    run, rate = frame.pop("run"), frame.get("exploitation_rate")
    escaped = run - frame["catch"] if rate is None else run * (1 - rate.where(rate < 1))
    frame["spawners"] = escaped.round(6) - frame.get("broodstock", 0 * run).fillna(0)
    found.append(notice(f"Took spawners as {quote(cells.header('run'))} less the fish caught."))


def _from_harvest(
    frame: pd.DataFrame, name: str, cells: Cells, refuse: Refuse, found: list[Problem]
) -> None:
    """exploitation_rate = catch / run, where run = spawners + broodstock + catch."""
    counts, header = frame.pop(name), quote(cells.header(name))
    if "exploitation_rate" in frame:
        cause = f"Both {header} and another column give the exploitation rate."
        found.append(refusal(cause, _leave_out(name), _leave_out("exploitation_rate")))
        return
    escaped = frame["spawners"] + (frame["broodstock"].fillna(0) if "broodstock" in frame else 0)
    catch = counts if name == "catch" else (counts - escaped).mask(lambda c: c.between(-1, 0), 0)
    refuse(catch < 0, name, lambda i: f"A {name} of {counts[i]:g} leaves a catch of {catch[i]:g}.")
    rate = (catch / (catch + escaped)).mask(catch == 0, 0)
    frame["exploitation_rate"] = rate.where((rate >= 0) & (rate < 1))
    found.append(notice(f"Took exploitation_rate as catch / (catch + spawners), from {header}."))
    if "phos" in frame and (frame["phos"] > 0).any():
        cause = f"{header} was taken to include hatchery fish, caught at the same rate."
        found.append(warning(cause, "If it does not, give the rate on natural-origin fish."))


def _from_fisheries(
    frame: pd.DataFrame, cells: Cells, refuse: Refuse, found: list[Problem]
) -> None:
    """exploitation_rate = the sum of the fisheries' rates."""
    fisheries = [name for name in FISHERIES if name in frame]
    if not fisheries:
        return
    rates = frame[fisheries]
    parts = rates.sum(axis=1, min_count=1).round(12)
    if "exploitation_rate" not in frame:
        cause = f"There is no total rate, so it was taken as {' + '.join(fisheries)}."
        if cells.unread:
            cause = f"There is no total rate, and {quote_all(cells.unread)} may be part of it."
            unrelated = choice("If not", "ignore", *cells.unread)
            found.append(
                refusal(cause, unrelated, otherwise="If so, add a column exploitation_rate.")
            )
        else:
            found.append(warning(cause, "If other fisheries take these fish, add the total."))
        # A blank is an unknown rate if that fishery meets the population in other years.
        groups = frame["population"].fillna("") if "population" in frame else np.zeros(len(frame))
        unknown = rates.isna() & rates.notna().groupby(groups).transform("any")
        frame["exploitation_rate"] = parts.mask(unknown.any(axis=1))
        return
    total = frame["exploitation_rate"]
    stated = frame[[*fisheries, "exploitation_rate"]]
    whole_percents = ((stated * 100).round(9) % 1).fillna(0).eq(0).all(axis=None)
    slack = _RATE_ROUNDING * (10 if whole_percents else 1) * stated.count(axis=1) + 1e-9
    all_listed = len(fisheries) > 1 and not cells.unread
    refuse(
        (parts - total > slack) | (all_listed & (total - parts > slack)),
        "exploitation_rate",
        lambda i: f"The total is {total[i]:g}, but {' + '.join(fisheries)} come to {parts[i]:g}.",
    )
