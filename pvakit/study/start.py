"""The latest counts, from which a simulation with ``start: observed`` sets out."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.broods.rates import join_rates, rates_from_catch
from pvakit.fitting.methods import RECENT_YEARS
from pvakit.model.population import LINES, Past, Population
from pvakit.model.settings import Settings
from pvakit.wording import quote_all, spans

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
    population: Population,
    years: pd.DataFrame | None,
    broods: pd.DataFrame | None,
    start: Mapping[str, Any],
) -> Population:
    """The population with its counts, and with the residual of its last whole brood.

    A missing count is interpolated on the log scale. A missing pHOS or rate is the recent median.
    If its draws have residuals of their own, ``start`` has the rest of what the fit found.
    """
    if years is None:
        return population
    counts = years["spawners"].dropna().astype(float)
    span = pd.RangeIndex(counts.index.min(), counts.index.max() + 1)
    total = counts.reindex(span).fillna(np.expm1(np.log1p(counts).reindex(span).interpolate()))
    phos, rates = (_filled(years, column, span) for column in ("phos", "exploitation_rate"))
    natural = total if phos is None else total * (1 - phos)
    if population.line:  # between its years, a line stands as it last did
        present = span % 2 == LINES.index(population.line)
        total, natural = (x.where(present).ffill().bfill() for x in (total, natural))
    past = Past(
        span[-1], tuple(natural), tuple(total), rates=None if rates is None else tuple(rates)
    )
    if population.draws and population.draws.residual is not None:
        residual = float(np.median(population.draws.residual))
        past = replace(past, residual=residual, **start)
    elif broods is not None:
        own = broods[(broods["population"] == population.name) & (broods["brood_year"] <= span[-1])]
        for last in own[(own["spawners"] > 0) & (own["recruits"] > 0)].tail(1).itertuples():
            expected = max(population.recruits(last.spawners)[0], 1e-9)
            residual = float(np.log(last.recruits / expected))
            if forcing := population.forcing:
                residual -= sum(x.get(last.brood_year, 0) for x in (forcing.past, forcing.known))
            year, parents = int(last.brood_year), float(last.spawners)
            past = replace(past, residual=residual, residual_year=year, parents=parents)
    return replace(population, past=past)


def _filled(years: pd.DataFrame, column: str, span: pd.Index) -> pd.Series | None:
    known = years[column].dropna().astype(float) if column in years else ()
    if not isinstance(known, pd.Series) or known.empty:
        return None
    return known.reindex(span).fillna(known.tail(RECENT_YEARS).median())


def start_problems(
    populations: Mapping[str, Population],
    uncounted: list[str],
    counts: Mapping[str, pd.DataFrame],
    settings: Settings,
) -> Iterator[Problem]:
    """Say what was filled in. The ``uncounted`` were to start from counts, and have none."""
    if uncounted and not counts.keys() & populations.keys():
        fix = "Name an escapement table with these populations under data, or start at equilibrium."
        yield Problem("There are no counts to start from.", fix, "", _PLACE)
    elif uncounted:
        cause = f"There are no counts for {quote_all(uncounted)}, so the start is at equilibrium."
        yield warning(cause, "", _PLACE)
    own = {name: population.settings(settings) for name, population in populations.items()}
    counted = {name: counts[name] for name in own if own[name].start == "observed"}
    lives = {name: populations[name].life_history for name in counted}
    if stocked := [name for name, life in lives.items() if life and life.abundance]:
        cause = f"The fish at sea of {quote_all(stocked)} come from the counted broods."
        yield notice(cause, _PLACE, "The life history's abundance applies at start: equilibrium.")
    latest = max((years.index.max() for years in counted.values()), default=0)
    gaps: dict[str, list[str]] = {}
    for name, years in counted.items():
        for cause in _gaps(years, own[name], latest, 2 if populations[name].line else 1):
            gaps.setdefault(cause, []).append(name)
    for cause, names in gaps.items():
        yield warning(f"For {quote_all(names)}, {cause}", "Add it, if it is known.", _PLACE)


def _gaps(years: pd.DataFrame, settings: Settings, latest: int, step: int) -> Iterator[str]:
    counted = years.dropna(subset="spawners")
    last = counted.index.max()
    needed = range(last, last - max(settings.generation, *settings.ages), -step)[::-1]
    if last + step <= latest:
        yield (
            f"the last count is that of {last}, so the simulation begins in {last + 1}. Where "
            "it is fished with later series, the years between are at its recent mean rate."
        )
    if missing := [year for year in needed if year not in counted.index]:
        yield f"there is no count for {spans(missing)}, so the start uses the nearest counts."
    if "phos" in counted and counted["phos"].notna().any():
        recent = counted[counted.index.isin(needed) & (counted["spawners"] > 0)]
        if unknown := list(recent.index[recent["phos"].isna()]):
            yield f"there is no pHOS for {spans(unknown)}, so the start uses its recent median."
