"""Reference points of each population's curve, and where its recent years stand against them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, announce, warning
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.recruitment import Array, capacity_of, median_recruits
from pvakit.model.reference import maximum_yield, sgen
from pvakit.model.tally import STATUS_YEARS
from pvakit.study.populations import counted_years
from pvakit.study.study import Study
from pvakit.wording import quote, spans

Names = str | Iterable[str] | None
POINTS = ("msy_spawners", "msy_rate", "sgen")
_COLUMNS = [
    *("population", *POINTS, *(f"{key}_p{p}" for key in POINTS for p in (10, 90)), "curve"),
    *("msst", "msst_source", "last_year", "geomean_spawners", "overfished"),
    *("recent_rate", "rate_limit", "overfishing", "overfishing_chance", "note"),
]
_COUNTS = ("escapement", "broods", "exploitation", "river_catch")
#: The yield profile gives the chance of at least this share of the greatest yield.
NEARLY = 0.9


def status_table(study: Study, populations: Names = None) -> pd.DataFrame:
    """Each population's ``msy_spawners``, ``msy_rate`` and ``sgen``, and its status.

    The points are those of the curve that the risks use, with 80% intervals if it is fitted.
    A population is ``overfished`` if the geometric mean of its last three years' natural-origin
    spawners is below ``msst``. There is ``overfishing`` if those years' mean rate is above
    ``msy_rate``. Either is blank where the data cannot say, and ``note`` gives the reason.
    """
    names, origins = _names(study, populations), study.provenance()
    years, bounds = status_years(study, names), origins[origins["lower_bound"]]
    rows = []
    for name in names:
        population, draws = study.population(name), study.draws(name)
        row: dict[str, Any] = {"population": name, "curve": population.curve}
        row |= {key: float(x) for key, x in _points(population.curve, *_curve(population)).items()}
        drawn = _points(population.curve, *_drawn(population, draws)) if draws else {}
        for key, values in drawn.items():
            row[f"{key}_p10"], row[f"{key}_p90"] = np.quantile(values, [0.1, 0.9])
        bounded = set(bounds.loc[bounds["population"] == name, "parameter"])
        row["msst"], row["msst_source"] = _msst(study, population, row["msy_spawners"], bounded)
        notes = ["It does not replace itself, so it has no yield."] * (not row["msy_spawners"])
        notes += [f"The points rest on a lower bound for {key}." for key in sorted(bounded)]
        if len(own := years[years["population"] == name].set_index("year")):
            notes += _judge(row, own.tail(STATUS_YEARS), drawn, "productivity" in bounded)
        rows.append(row | {"note": " ".join(notes)})
        announce([warning(f"{quote(name)}: {note}") for note in notes])
    kinds = {"last_year": "Int64", "overfished": "boolean", "overfishing": "boolean"}
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)


def status_years(study: Study, populations: Names = None) -> pd.DataFrame:
    """``population, year, spawners, geomean_spawners, rate``, from the first count to the last.

    Spawners are of natural origin. The mean is that of the year and the two before it.
    """
    counts = counted_years({kind: study.table(kind) for kind in _COUNTS if study.has_table(kind)})
    columns = ["population", "year", "spawners", "geomean_spawners", "rate"]
    parts = []
    for name in (name for name in _names(study, populations) if name in counts):
        counted = counts[name]["spawners"].dropna().index
        years = counts[name].reindex(
            range(counted.min(), counted.max() + 1),
            columns=["spawners", "phos", "exploitation_rate"],
        )
        total, phos, rate = (years[column].astype(float) for column in years)
        natural = (total * (1 - phos) if phos.notna().any() else total).mask(total == 0, 0)
        mean = natural.rolling(STATUS_YEARS).apply(np.prod, raw=True) ** (1 / STATUS_YEARS)
        parts.append(
            pd.DataFrame(dict(zip(columns, (name, years.index, natural, mean, rate), strict=True)))
        )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def yield_profile(study: Study, populations: Names = None) -> pd.DataFrame:
    """``population, spawners, harvest``: the steady yield, median recruits less spawners.

    A fitted curve adds the yield's 80% interval, and the ``chance`` that it is at least 90% of
    the greatest.
    """
    parts = []
    for name in _names(study, populations):
        population, draws = study.population(name), study.draws(name)
        spawners = np.linspace(0, 1.1 * population.neq, 111)
        harvest = np.maximum(population.recruits(spawners) - spawners, 0)
        part = {"population": name, "spawners": spawners, "harvest": harvest}
        if draws:
            a, capacity = _drawn(population, draws)
            best, rate = maximum_yield(population.curve, a, capacity)
            grid = spawners[:, None]
            each = np.maximum(median_recruits(population.curve, grid, a, capacity) - grid, 0)
            part["harvest_p10"], part["harvest_p90"] = np.quantile(each, [0.1, 0.9], axis=1)
            part["chance"] = (each * (1 - rate) > NEARLY * best * rate).mean(axis=1)
        parts.append(pd.DataFrame(part))
    columns = ["population", "spawners", "harvest", "harvest_p10", "harvest_p90", "chance"]
    return pd.concat(parts, ignore_index=True).reindex(columns=columns)


def _names(study: Study, populations: Names) -> list[str]:
    names = [populations] if isinstance(populations, str) else populations
    if not study.population_names:
        fix = "Name a populations table under data."
        raise InputError(Problem("Reference points need a curve for each population.", fix))
    return list(names or study.population_names)


def _curve(population: Population) -> tuple[Any, Any]:
    """The productivity and capacity of the population's own curve."""
    if population.draws and population.draws.capacity is not None:
        return population.productivity, np.median(population.draws.capacity)
    a = population.productivity
    return a, capacity_of(population.curve, a, population.neq)


def _drawn(population: Population, draws: ParameterDraws) -> tuple[Array, Any]:
    if draws.capacity is not None:
        return draws.productivity, draws.capacity
    return draws.productivity, capacity_of(population.curve, draws.productivity, draws.neq)


def _points(curve: str, productivity: Any, capacity: Any) -> dict[str, Array]:
    points = (*maximum_yield(curve, productivity, capacity), sgen(curve, productivity, capacity))
    return dict(zip(POINTS, points, strict=True))


def _msst(
    study: Study, population: Population, msy_spawners: float, bounded: set[str]
) -> tuple[float, str]:
    """The setting, or else the value in the population's rules, or else the Council's default."""
    if (given := population.settings(study.settings).msst) is not None:
        return given, "set"
    rules = [study.written["rules"][rule] for rule in study.rules(population.name)]
    in_rules = {r["msst"] for r in rules if "msst" in r and r.get("name") == "de-minimis"}
    if len(in_rules) == 1:
        return in_rules.pop(), "de-minimis rule"
    if msy_spawners and not bounded:
        return msy_spawners / 2, "half of msy_spawners"
    return np.nan, ""


def _judge(
    row: dict[str, Any], recent: pd.DataFrame, drawn: dict[str, Array], low_limit: bool
) -> list[str]:
    """Fill in the row's status from its last three years, and say what could not be judged."""
    last, mean = recent.index[-1], recent["geomean_spawners"].iloc[-1]
    recent = recent.reindex(range(last - STATUS_YEARS + 1, last + 1))
    rate, notes = recent["rate"].mean(skipna=False), []
    row |= {"last_year": last, "geomean_spawners": mean, "recent_rate": rate}
    row["rate_limit"] = row["msy_rate"]
    if np.isnan(mean):
        gap = spans(recent.index[recent["spawners"].isna()])
        notes.append(f"Its status needs the natural-origin spawners of {gap}.")
    elif np.isnan(row["msst"]):
        notes.append("Its status needs an msst: set one.")
    else:
        row["overfished"] = mean < row["msst"]
    if np.isnan(rate):
        notes.append(
            f"There is no exploitation rate for {spans(recent.index[recent['rate'].isna()])}."
        )
    elif not (low_limit and rate > row["msy_rate"]):
        row["overfishing"] = rate > row["msy_rate"]
        row["overfishing_chance"] = (rate > drawn["msy_rate"]).mean() if drawn else np.nan
    return notes
