"""Reference points, where each population stands against them, and when it may be rebuilt."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pvakit.analysis.aggregates import study_setup
from pvakit.errors import InputError, Problem, announce, warning
from pvakit.fitting.broods.runs import natural_run
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.recruitment import Array, capacity_of, median_recruits
from pvakit.model.reference import curve_of, maximum_yield, sgen
from pvakit.model.tally import STATUS_YEARS
from pvakit.study.start import counted_years
from pvakit.study.study import Study
from pvakit.wording import quote, quote_all, spans

Names = str | Iterable[str] | None
POINTS = ("msy_spawners", "msy_rate", "sgen")
_COLUMNS = [
    *("population", *POINTS, *(f"{key}_p{p}" for key in POINTS for p in (10, 90)), "curve"),
    *("msst", "msst_source", "last_year", "geomean_spawners", "overfished"),
    *("recent_rate", "rate_limit", "overfishing", "overfishing_chance", "note"),
    *("s_msy", "s_msy_source", "rate_limit_source", "last_rate", "overfishing_years"),
]
_COUNTS = ("escapement", "broods", "exploitation", "river_catch")
#: The yield profile gives the chance of at least this share of the greatest yield.
NEARLY = 0.9
#: The options of catalogue rules that are adopted reference points.
_IN_RULES = {"msst": "msst", "s_msy": "s_msy", "rate_limit": "mfmt"}


def status_table(study: Study, populations: Names = None) -> pd.DataFrame:
    """Each population's reference points, and its status in the last counted year.

    ``msy_spawners``, ``msy_rate`` and ``sgen`` are those of the curve that the risks use, with 80%
    intervals if it is fitted. Status is judged against ``msst``, ``s_msy`` and ``rate_limit``,
    which are the adopted values where the study gives them; each has a ``_source``.

    A population is ``overfished`` if the geometric mean of its last three years' spawners is below
    ``msst``. There is ``overfishing`` if the last year's rate is above ``rate_limit``, and
    ``overfishing_years`` lists every such year. A cell is blank where the data cannot say, and
    ``note`` gives the reason.

    Parameters:

    - ``study``: A study with a populations table.
    - ``populations``: A name or several. By default, all.

    ::

        analysis.status_table(pk.load_study("chinook"))[["population", "msst", "overfished"]]
    """
    years, rows = status_years(study, populations), []
    for row in _reference_points(study, _names(study, populations)):
        name, bounded = row["population"], row["bounded"]
        population, draws = study.population(name), study.draws(name)
        drawn = _points(population.curve, *_drawn(population, draws)) if draws else {}
        for key, values in drawn.items():
            row[f"{key}_p10"], row[f"{key}_p90"] = np.quantile(values, [0.1, 0.9])
        notes = ["It does not replace itself, so it has no yield."] * (not row["msy_spawners"])
        notes += [f"The fitted points rest on a lower bound for {key}." for key in sorted(bounded)]
        if len(own := years[years["population"] == name].set_index("year")):
            notes += _judge_spawners(row, own) + _judge_rates(row, own, drawn)
        rows.append(row | {"note": " ".join(notes)})
        announce([warning(f"{quote(name)}: {note}") for note in notes])
    kinds = {"last_year": "Int64", "overfished": "boolean", "overfishing": "boolean"}
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)


def status_years(study: Study, populations: Names = None) -> pd.DataFrame:
    """A row for each ``population`` and ``year``, from the first count to the last.

    ``spawners`` are of natural origin, unless ``status_spawners`` is ``total``.
    ``geomean_spawners`` is the mean of the year and the two before it, and ``rate`` the year's
    exploitation rate. ``overfished`` and ``overfishing`` are judged as in `status_table`.
    """
    counts = counted_years({kind: study.table(kind) for kind in _COUNTS if study.has_table(kind)})
    columns = ["population", "year", "spawners", "geomean_spawners", "rate"]
    columns += ["overfished", "overfishing"]
    parts = []
    for points in _reference_points(study, [x for x in _names(study, populations) if x in counts]):
        name = points["population"]
        counted = counts[name]["spawners"].dropna().index
        years = counts[name].reindex(
            range(counted.min(), counted.max() + 1),
            columns=["spawners", "phos", "exploitation_rate"],
        )
        spawners, phos, rate = (years[column].astype(float) for column in years)
        population = study.population(name)
        if population.settings(study.settings).status_spawners == "natural" and phos.notna().any():
            spawners = pd.Series(natural_run(spawners, phos), years.index)
        if population.line:  # Between its years, a pink line is judged by its last run.
            spawners = spawners.where(
                years.index % 2 == (population.line == "odd"), spawners.shift()
            )
        mean = spawners.rolling(STATUS_YEARS).apply(np.prod, raw=True) ** (1 / STATUS_YEARS)
        low = (mean * (1 + 1e-9) < points["msst"]).astype("boolean")
        low = low.mask((mean + points["msst"]).isna())
        high = (rate > points["rate_limit"] + 1e-9).astype("boolean").mask(rate.isna())
        if points["rate_limit_source"] == "fitted" and "productivity" in points["bounded"]:
            high = high.mask(high.fillna(False))  # The true limit may be higher.
        values = (name, years.index, spawners, mean, rate, low, high)
        parts.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def rebuilding_chances(
    study: Study,
    populations: Names = None,
    rules: Iterable[str] | None = None,
    together: bool = False,
    years: int | None = None,
) -> pd.DataFrame:
    """``population, rule, year, rebuilt, overfished``: chances by calendar year.

    The projection starts from the counts, which are part of its first three-year means.
    ``rebuilt`` is the chance that the mean has reached ``s_msy`` in that year or an earlier one of
    the projection. ``overfished`` is the chance that it is below ``msst`` in that year. Both
    thresholds are those of `status_table`.

    Parameters:

    - ``study``: A study with counts and rules.
    - ``populations``: A name or several. By default, all that have counts and both thresholds.
    - ``rules``: Their names; by default, all. No fishing is always among the results.
    - ``together``: Fish the populations as the study's ``concurrent:`` section says.
    - ``years``: How many to project. By default, the study's own number.

    ::

        chances = analysis.rebuilding_chances(pk.load_study("chinook"), years=10)
        analysis.rebuilding_years(chances)
    """
    named = [populations] if isinstance(populations, str) else list(populations or [])
    setup, _ = study_setup(study, named, rules, together).with_unfished()
    points = {row["population"]: row for row in _reference_points(study, setup.names(named))}
    counted = [p for p in setup.populations if p.past]
    own: dict[str, dict[str, Any]] = {
        p.name: {"start": "observed", "initial_spawners": None, "initial_rate": None}
        for p in counted
    }
    names = [x for x in points if x in own and 0 <= points[x]["msst"] <= points[x]["s_msy"]]
    if left := [name for name in points if name not in names]:
        cause = f"Rebuilding cannot be projected for {quote_all(left)}."
        fix = "It needs counts of spawners, an s_msy, and an msst that is no higher."
        if named or not names:
            raise InputError(Problem(cause, fix))
        announce([warning(cause, fix)])
    for name in names:
        own[name] |= {key: points[name][key] for key in ("msst", "s_msy")}
    if fitted := [name for name in names if points[name]["s_msy_source"] == "fitted"]:
        cause = f"No s_msy is adopted for {quote_all(fitted)}, so that of the curve is used."
        announce([warning(cause, "Give model.s_msy.")])
    setup = setup.varied(own, **({} if years is None else {"years": years, "horizons": None}))
    parts = []
    for simulation in setup.simulate(populations=names):
        first, count = simulation.first_year or 1, simulation.settings.years
        for rule, chances in simulation.risk_by_year.items():
            keys = {"population": simulation.population.name, "rule": rule}
            shown = {key: chances[key] for key in ("rebuilt", "overfished")}
            parts.append(pd.DataFrame(keys | {"year": range(first, first + count)} | shown))
    return pd.concat(parts, ignore_index=True)


def rebuilding_years(chances: pd.DataFrame) -> pd.DataFrame:
    """``population, rule, year``: when `rebuilding_chances` first reach 50%, or blank if never."""
    reached = chances["year"].where(chances["rebuilt"] >= 0.5).astype("Int64")
    return reached.groupby([chances["population"], chances["rule"]], sort=False).min().reset_index()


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


def _drawn(population: Population, draws: ParameterDraws) -> tuple[Array, Any]:
    if draws.capacity is not None:
        return draws.productivity, draws.capacity
    return draws.productivity, capacity_of(population.curve, draws.productivity, draws.neq)


def _points(curve: str, productivity: Any, capacity: Any) -> dict[str, Array]:
    points = (*maximum_yield(curve, productivity, capacity), sgen(curve, productivity, capacity))
    return dict(zip(POINTS, points, strict=True))


def _reference_points(study: Study, names: list[str]) -> list[dict[str, Any]]:
    """Each population's points, fitted and adopted, and which parameters are only ``bounded``."""
    origins, rows = study.provenance(), []
    bounds = origins[origins["lower_bound"]]
    for name in names:
        population = study.population(name)
        bounded = set(bounds.loc[bounds["population"] == name, "parameter"])
        row: dict[str, Any] = {"population": name, "curve": population.curve, "bounded": bounded}
        row |= {k: float(x) for k, x in _points(population.curve, *curve_of(population)).items()}
        sound = row["msy_spawners"] and not bounded
        fitted = (row["msy_spawners"], "fitted") if sound else (np.nan, "")
        row["s_msy"], row["s_msy_source"] = _adopted(study, population, "s_msy") or fitted
        half = {"": "", "fitted": "half of msy_spawners"}.get(row["s_msy_source"], "half of s_msy")
        row["msst"], row["msst_source"] = _adopted(study, population, "msst") or (
            row["s_msy"] / 2,
            half,
        )
        limit = _adopted(study, population, "rate_limit") or (row["msy_rate"], "fitted")
        row["rate_limit"], row["rate_limit_source"] = limit
        rows.append(row)
    return rows


def _adopted(study: Study, population: Population, key: str) -> tuple[float, str] | None:
    """The setting, or else the one value in the population's catalogue rules, and its source."""
    if (given := getattr(population.settings(study.settings), key)) is not None:
        return given, "set"
    rules = [study.written["rules"][rule] for rule in study.rules(population.name)]
    option, listed = _IN_RULES[key], [rule for rule in rules if rule.get("family") == "catalogue"]
    found = {rule[option]: f"{rule['name']} rule" for rule in listed if option in rule}
    return found.popitem() if len(found) == 1 else None


def _judge_spawners(row: dict[str, Any], years: pd.DataFrame) -> list[str]:
    """Fill in whether the population is overfished, or say why that cannot be judged."""
    last = years.index[-1]
    row |= {"last_year": last, **years[["geomean_spawners", "overfished"]].iloc[-1]}
    recent = years["spawners"].reindex(range(last - STATUS_YEARS + 1, last + 1))
    if recent.isna().any():
        gap = spans(recent.index[recent.isna()])
        return [f"Its status needs the spawners of {gap}, with any hatchery share."]
    return ["Its status needs an msst: set one."] if np.isnan(row["msst"]) else []


def _judge_rates(row: dict[str, Any], years: pd.DataFrame, drawn: dict[str, Array]) -> list[str]:
    """Fill in the years of overfishing, or say why the last cannot be judged."""
    last, rate = years.index[-1], years["rate"].iloc[-1]
    recent = years["rate"].reindex(range(last - STATUS_YEARS + 1, last + 1))
    row |= {"recent_rate": recent.mean(skipna=False), "last_rate": rate}
    row["overfishing"] = years["overfishing"].iloc[-1]
    row["overfishing_years"] = spans(years.index[years["overfishing"].fillna(False)], len(years))
    if drawn and row["rate_limit_source"] == "fitted" and pd.notna(row["overfishing"]):
        row["overfishing_chance"] = (rate > drawn["msy_rate"]).mean()
    return [f"There is no exploitation rate for {last}."] if np.isnan(rate) else []
