"""Populations from the rows of a validated table, and the latest counts from which they start."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.broods.rates import join_rates, rates_from_catch
from pvakit.fitting.choice import RECENT_YEARS
from pvakit.model import Past
from pvakit.model.checks import Checks
from pvakit.model.population import PARAMETER_NAMES, Population
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.wording import quote, quote_all, spans


def read_setting(key: str, value: Any) -> Any:
    """Read the settings that a cell holds as text. What cannot be read is left for the checks."""
    with contextlib.suppress(ValueError):
        if key == "ages" and isinstance(value, str):
            pairs = [pair.split(":") for pair in re.split("[,;]", value.strip("{} "))]
            return {int(age): float(share) for age, share in pairs}
        if key == "depensation_threshold":
            return "crt" if str(value).lower() == "crt" else float(value)
    return value


def populations_from(
    table: pd.DataFrame, settings: Settings, file: str
) -> tuple[dict[str, Population], list[Problem]]:
    """The sound populations by name, and the problems of the others."""
    populations, problems = {}, []
    for row, cells in table.to_dict("index").items():
        given = {str(key): value for key, value in cells.items() if not pd.isna(value)}
        name = given["population"]
        place = f"row {row} ({name}), column "
        if given.get("start", "observed") not in ("equilibrium", "observed"):
            cause = f"{quote(given.pop('start'))} is not equilibrium or observed. It is not used."
            problems.append(Problem(cause, "", file, place + "start", "warning"))
        parameters = {key: given[key] for key in PARAMETER_NAMES if key in given}
        overrides = {key: read_setting(key, given[key]) for key in SETTING_NAMES if key in given}
        try:
            population = Population(name, **parameters, overrides=overrides)
            population.settings(settings)
        except InputError as error:
            problems += error.located(file, place)
            continue
        populations[name] = population
        if "hatchery" not in given and (population.phos or population.strays):
            cause = "Hatchery fish are given, but no option is chosen, so they are left out."
            fix = "Write phos, strays or none."
            problems.append(Problem(cause, fix, file, place + "hatchery", "warning"))
    return populations, problems


def changed(population: Population, changes: dict[str, Any], settings: Settings) -> Population:
    """A population with the study file's ``changes:`` in place of its cells in the table."""
    with Checks() as check:
        for key in changes:
            check.choice(key, key, (*PARAMETER_NAMES, *SETTING_NAMES))
    own = {key: value for key, value in changes.items() if key in SETTING_NAMES}
    parameters = {key: value for key, value in changes.items() if key not in own}
    population = replace(population, **parameters, overrides={**population.overrides, **own})
    population.settings(settings)
    return population


_PLACE = "model.start"


def counted_years(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each population's rows by year, from its escapement or else from its broods."""
    found = {}
    for kind, year in (("broods", "brood_year"), ("escapement", "year")):
        table = tables.get(kind)
        if table is None or not {"population", "spawners"} <= {*table}:
            continue
        with suppress(InputError):  # a clash of rates is reported where recruits need them
            rates = tables.get("exploitation")
            if year == "year" and "river_catch" in tables:
                rates = rates_from_catch(table, tables["river_catch"], rates)
            table = join_rates(table, rates) if year == "year" else table
        for name, rows in table.groupby("population", sort=False):
            if rows["spawners"].notna().any():
                found[str(name)] = rows.set_index(year)
    return found


def with_past(
    population: Population, years: pd.DataFrame | None, broods: pd.DataFrame | None
) -> Population:
    """The population with its counts, and with the residual of its last whole brood.

    A missing count is interpolated on the log scale. A missing pHOS or rate is the recent median.
    """
    if years is None:
        return population
    counts = years["spawners"].dropna().astype(float)
    span = pd.RangeIndex(counts.index.min(), counts.index.max() + 1)
    total = counts.reindex(span).fillna(np.expm1(np.log1p(counts).reindex(span).interpolate()))
    phos, rates = (_filled(years, column, span) for column in ("phos", "exploitation_rate"))
    natural = total if phos is None else total * (1 - phos)
    past = Past(
        span[-1], tuple(natural), tuple(total), rates=None if rates is None else tuple(rates)
    )
    if broods is not None:
        own = broods[(broods["population"] == population.name) & (broods["brood_year"] <= span[-1])]
        for last in own[(own["spawners"] > 0) & (own["recruits"] > 0)].tail(1).itertuples():
            expected = max(population.recruits(last.spawners)[0], 1e-9)
            residual = float(np.log(last.recruits / expected))
            if forcing := population.forcing:
                residual -= sum(x.get(last.brood_year, 0) for x in (forcing.past, forcing.known))
            past = replace(past, residual=residual, residual_year=int(last.brood_year))
    return replace(population, past=past)


def _filled(years: pd.DataFrame, column: str, span: pd.Index) -> pd.Series | None:
    known = years[column].dropna().astype(float) if column in years else ()
    if not isinstance(known, pd.Series) or known.empty:
        return None
    return known.reindex(span).fillna(known.tail(RECENT_YEARS).median())


def settle_start(
    populations: dict[str, Population], counts: Mapping[str, pd.DataFrame], settings: Settings
) -> Iterator[Problem]:
    """Start at equilibrium any population that has no counts, and say what was filled in."""
    own = {name: population.settings(settings) for name, population in populations.items()}
    observed = [name for name in own if own[name].start == "observed"]
    if observed and not counts.keys() & own.keys():
        fix = "Name an escapement table with these populations under data, or start at equilibrium."
        yield Problem("There are no counts to start from.", fix, "", _PLACE)
        return
    if uncounted := [name for name in observed if name not in counts]:
        cause = f"There are no counts for {quote_all(uncounted)}, so the start is at equilibrium."
        yield warning(cause, "", _PLACE)
    for name in uncounted:
        overrides = {**populations[name].overrides, "start": "equilibrium"}
        populations[name] = replace(populations[name], overrides=overrides)
    counted = {name: counts[name] for name in observed if name in counts}
    lives = {name: populations[name].life_history for name in counted}
    if stocked := [name for name, life in lives.items() if life and life.abundance]:
        cause = f"The fish at sea of {quote_all(stocked)} come from the counted broods."
        yield notice(cause, _PLACE, "The life history's abundance applies at start: equilibrium.")
    latest = max((years.index.max() for years in counted.values()), default=0)
    gaps: dict[str, list[str]] = {}
    for name, years in counted.items():
        for cause in _gaps(years, own[name], latest):
            gaps.setdefault(cause, []).append(name)
    for cause, names in gaps.items():
        yield warning(f"For {quote_all(names)}, {cause}", "Add it, if it is known.", _PLACE)


def _gaps(years: pd.DataFrame, settings: Settings, latest: int) -> Iterator[str]:
    counted = years.dropna(subset="spawners")
    last = counted.index.max()
    needed = range(last - max(settings.generation, *settings.ages) + 1, last + 1)
    if last < latest:
        yield f"the last count is that of {last}, so the simulation begins in {last + 1}."
    if missing := [year for year in needed if year not in counted.index]:
        yield f"there is no count for {spans(missing)}, so the start uses the nearest counts."
    if "phos" in counted and counted["phos"].notna().any():
        recent = counted[counted.index.isin(needed) & (counted["spawners"] > 0)]
        if unknown := list(recent.index[recent["phos"].isna()]):
            yield f"there is no pHOS for {spans(unknown)}, so the start uses its recent median."
