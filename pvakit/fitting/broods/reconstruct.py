"""From tables of escapement and exploitation to a table of spawners and recruits."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvakit.errors import InputError, Problem, announce, notice, suggest, warning
from pvakit.fitting.broods.ages import Schedule, Shares, age_sources, life_histories
from pvakit.fitting.broods.rates import join_rates, rates_from_catch
from pvakit.fitting.broods.runs import natural_run
from pvakit.model import LifeHistory, Settings
from pvakit.tables import limits
from pvakit.tables.inputs import Ages, Table, age_schedule, checked
from pvakit.tables.kinds import identify
from pvakit.tables.layout.vocabulary import label
from pvakit.tables.limits import capped
from pvakit.tables.reader import read_table
from pvakit.tables.source import TableSource, as_source
from pvakit.wording import quote, quote_all, spans

AFTER_HARVEST = (
    "There are no exploitation rates, so recruits are counted after harvest. If these fish were "
    "fished, productivity and capacity are too low, and a simulated rate comes on top of past "
    "fishing."
)


def reconstruct_recruits(
    escapement: Table,
    exploitation: Table | None = None,
    ages: Ages | None = None,
    *,
    catch: Table | None = None,
    life_history: Table | None = None,
) -> pd.DataFrame:
    """Spawners and natural-origin recruits by population and brood year.

        run[y] = (spawners[y] * (1 - phos[y]) + broodstock[y]) / (1 - exploitation_rate[y])
        recruits[b] = sum over x of ages[x] * run[b + x]

    Each table is a file or a DataFrame. ``ages`` is ``{3: 1}`` by default; columns ``age_3``,
    ``age_4`` and so on replace it year by year. ``catch`` is a table of river catches to
    apportion, and ``exploitation`` then supplies only the ocean rate. With a ``life_history``
    table, recruits are adult equivalents. A brood that needs a missing year has missing recruits.
    """
    found: list[Problem] = []
    has_rates = exploitation is not None or catch is not None
    years = checked(escapement, "escapement", found, use="reconstruction", has_rates=has_rates)
    rates = None if exploitation is None else checked(exploitation, "exploitation", found)
    catches = None if catch is None else checked(catch, "river_catch", found)
    cycles = None if life_history is None else checked(life_history, "life_history", found)
    announce(found)
    assert years is not None
    lives: dict[str, LifeHistory] = {}
    if cycles is not None:
        lives, found = life_histories(cycles, list(years["population"].unique()))
        announce(found)
    if catches is not None:
        rates = rates_from_catch(years, catches, rates)
    broods, problems = reconstruct(years, rates, age_schedule(ages), None, lives)
    announce(problems)
    return broods


def reconstruct(
    escapement: pd.DataFrame,
    exploitation: pd.DataFrame | None,
    ages: Shares,
    own_ages: Mapping[str, Shares] | None = None,
    lives: Mapping[str, LifeHistory] | None = None,
    youngest: Mapping[str, int] | None = None,
) -> tuple[pd.DataFrame, list[Problem]]:
    """The brood table from validated tables, and what the user should know about it.

    A population's ages come from the first of these that it has: the table's ``age_`` columns,
    its life history, ``own_ages`` and ``ages``. ``youngest`` is its ``youngest_spawner``.
    """
    table = join_rates(escapement, exploitation)
    found: list[Problem] = []
    if "exploitation_rate" not in table:
        fix = "Add an exploitation_rate column, or a table of rates with --exploitation."
        found.append(warning(AFTER_HARVEST, fix))
    if "phos" not in table:
        found.append(notice("There is no pHOS, so all spawners were taken as natural-origin."))
    groups = table.groupby("population", sort=False)
    span = groups["year"].max() - groups["year"].min() + 1
    limits.enforce(int(span.sum()), 4 * limits.MAX_ROWS, "population-years, counting gaps")
    columns = {
        name: table[name].to_numpy(float, na_value=np.nan)
        if name in table
        else np.zeros(len(table))
        for name in ("spawners", "phos", "broodstock", "exploitation_rate")
    }
    # A population that never has a broodstock count has no hatchery programme.
    if "broodstock" in table:
        counted = groups["broodstock"].transform("count").to_numpy() > 0
        columns["broodstock"] = np.where(counted, columns["broodstock"], 0)
    runs, years = natural_run(*columns.values()), table["year"].to_numpy(int)
    has_ages = any(name.startswith("age_") for name in table)
    parts: list[dict[str, ArrayLike]] = []
    schedules: dict[str, Schedule] = {}
    blanks: list[Problem] = []
    for name in span.index:
        rows = groups.indices[name]
        rows = rows[~np.isnan(columns["spawners"][rows])]
        if not len(rows):
            blanks.append(warning(f"{quote(name)} has no spawners in any year, and is left out."))
            continue
        calendar = np.arange(years[rows].min(), years[rows].max() + 1)
        spawners, run, rates = series = np.full((3, len(calendar)), np.nan)
        series[:, years[rows] - calendar[0]] = [
            values[rows] for values in (columns["spawners"], runs, columns["exploitation_rate"])
        ]
        schedule = Schedule((own_ages or {}).get(name, ages), (lives or {}).get(name))
        if has_ages or schedule.life:
            spawning = Settings.youngest_spawner if youngest is None else youngest[name]
            schedule = schedule.of_years(table.iloc[rows], calendar, spawning)
        schedules[name] = schedule
        recruits, problems = schedule.recruits(name, calendar, run, rates)
        part = {"population": np.full(len(run), name, object), "brood_year": calendar}
        parts.append(part | {"spawners": spawners, "recruits": recruits})
        if has_ages or lives:
            parts[-1]["completeness"] = np.array(schedule.completeness(run), object)
        needed = rows[np.isnan(runs[rows]) & (years[rows] >= calendar[0] + min(schedule.shares))]
        blanks += _blanks(name, years[needed], {n: v[needed] for n, v in columns.items()})
        found += problems
    if not parts:
        raise InputError(Problem("The table has no counts of spawners.", "Add some."))
    if exploitation is not None and "population" in exploitation:
        found += _unmatched(list(span.index), list(exploitation["population"].unique()))
    broods = pd.DataFrame({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
    return broods.infer_objects(), [*age_sources(schedules), *found, *capped(blanks)]


def _blanks(name: str, years: np.ndarray, columns: dict[str, np.ndarray]) -> Iterator[Problem]:
    for column, values in columns.items():
        if np.isnan(values).any():
            when = spans(years[np.isnan(values)].tolist())
            cause = (
                f"{quote(name)} has no {label(column)} for {when}, "
                "so the recruits that returned then are unknown."
            )
            yield warning(cause, "Fill it in, with 0 if there was none.")


def _unmatched(wanted: list[str], offered: list[str]) -> list[Problem]:
    lacking = sorted(set(wanted) - set(offered))
    if not lacking:
        return []
    hint = suggest(lacking[0], sorted(set(offered) - set(wanted))[:100] or offered[:100])
    problem = warning(f"The table of rates has no population {quote_all(lacking)}.", hint)
    return [replace(problem, severity="error") if len(lacking) == len(wanted) else problem]


def read_broods(
    source: str | Path | TableSource, exploitation: Table | None = None, ages: Ages | None = None
) -> pd.DataFrame:
    """A brood table: the file itself if it has recruits, or else reconstructed from escapement."""
    source = as_source(source)
    if identify(source, ("escapement", "broods")) != "broods":
        return reconstruct_recruits(source, exploitation, ages)
    if exploitation is not None:
        cause = "This table already has recruits, so exploitation rates would not be used."
        fix = "Leave out the rates, or ignore its recruits with --schema escapement."
        raise InputError(Problem(cause, fix, str(source.path)))
    return read_table(source, "broods")
