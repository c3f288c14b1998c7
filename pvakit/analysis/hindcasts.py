"""Fit a study to earlier years, project it as it was really fished, and compare with the counts."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.broods.runs import natural_run
from pvakit.model import Draws, Observed, simulate, vary
from pvakit.model.recruitment import Array
from pvakit.study import Study
from pvakit.study.start import counted_years

COLUMNS = ["population", "fitted_to", "year", "observed", "p10", "median", "p90"]
COLUMNS += ["rate", "held", "rank", "error"]
#: The fewest years of counts before a cut, and the most cuts.
FIRST_YEARS, _CUTS = 10, 4
_ITERATIONS = 2000
#: What the study supposes of the future, and errors in reaching a rate, have no place in the past.
_AS_IT_WAS = {
    "start": "observed",
    "initial_spawners": None,
    "initial_rate": None,
    "horizons": None,
    "implementation_cv": 0,
    "max_rate": 1,
    "productivity_scalar": 1,
    "productivity_trend": 0,
    "regimes": None,
    "schedule": (),
}


def hindcast(
    study: Study,
    fitted_to: Sequence[int] | None = None,
    *,
    years: int = 10,
    parameters: str | None = None,
) -> pd.DataFrame:
    """What the study would have forecast in earlier years, beside the counts that followed.

    Parameters:

    - ``study``: A study whose parameters are fitted to its counts.
    - ``fitted_to``: The last year of each fit. By default there are up to four, five years apart.
    - ``years``: How far ahead to project each fit, under the rates that were really fished.
    - ``parameters``: Another method of fitting than the study's.

    There is a row for each later count of natural-origin spawners, and none if the series are too
    short. ``held`` says whether the ``observed`` count lies from ``p10`` to ``p90``, and ``rank``
    is the share of the forecast that lies below it. ``error`` is `forecast_error`. ::

        table = pk.hindcast(pk.load_study("elk"))
        table["held"].mean()  # about 0.8, if the bands can be trusted
    """
    if not parameters and not study.section("fitting").refits:
        cause = "The study takes its parameters from a table, so they cannot be fitted again."
        fix = "Name a method to try, as in --parameters predictive."
        raise InputError(Problem(cause, fix, f"{study.name}/{study.path.name}"))
    counts = _counts(study)
    cuts = _cuts(list(counts.values())) if fitted_to is None else sorted(set(fitted_to))
    parts = [
        part
        for cut in cuts
        for part in _forecasts(study.until(cut, parameters), cut, years, counts)
    ]
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    order = {name: place for place, name in enumerate(counts)}
    table = pd.concat(parts).sort_values("population", key=lambda x: x.map(order), kind="stable")
    return table[COLUMNS].reset_index(drop=True)


def forecast_error(forecast: Array, observed: Array) -> Array:
    """The continuous ranked probability score of ln(spawners + 10), for each column of draws.

    It is the absolute error of a forecast that has no spread, and it rewards an honest spread.
    """
    draws, count = np.sort(np.log(forecast + 10), axis=0), len(forecast)
    spread = (2 * np.arange(count) - count + 1) @ draws / count**2
    return np.abs(draws - np.log(observed + 10)).mean(axis=0) - spread


def _counts(study: Study) -> dict[str, pd.DataFrame]:
    """Each population's natural-origin spawners and its rate, by year."""
    kinds = filter(study.source, ("escapement", "broods", "exploitation", "river_catch"))
    counted, fitter, found = counted_years({k: study.table(k) for k in kinds}), study.fitter(), {}
    for name in filter(counted.__contains__, study.population_names):
        rows = counted[name].reindex(
            columns=["spawners", "phos", "exploitation_rate"], fill_value=0
        )
        total, phos, rates = (rows[column].astype(float).sort_index() for column in rows)
        natural = pd.Series(natural_run(total, phos), total.index)
        if fitter.years is None and "exploitation_rate" not in counted[name]:
            # A brood table's recruits come before fishing, so what did not spawn was caught.
            recruits = fitter.history(name).set_index("year")["recruits"].astype(float)
            ages = study.population(name).settings(study.settings).ages
            run = sum(share * recruits.set_axis(recruits.index + x) for x, share in ages.items())
            rates = (1 - natural / run).clip(0, 0.99)
        found[name] = pd.DataFrame({"observed": natural, "rate": rates}).dropna(subset="observed")
    return found


def _cuts(counts: list[pd.DataFrame]) -> list[int]:
    """Round years, so that a new count leaves the earlier forecasts as they were."""
    if not (counts := [rows for rows in counts if len(rows)]):
        return []
    first = min(rows.index.min() for rows in counts) + FIRST_YEARS - 1
    years = range(first, max(rows.index.max() for rows in counts))
    return [year for year in years if year % (5 if len(years) >= 15 else 2) == 0][-_CUTS:]


def _forecasts(
    earlier: Study, cut: int, years: int, counts: dict[str, pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    for name in filter(counts.__contains__, earlier.population_names):
        estimate, rates = earlier.estimate(name), counts[name]["rate"].dropna()
        later = counts[name].loc[cut + 1 : cut + years].dropna()
        if estimate is None or later.empty:
            continue
        population = earlier.population(name)
        assert population.past is not None
        calendar = np.arange(population.past.last_year + 1, later.index.max() + 1)
        population, settings = vary(
            population, earlier.settings, years=len(calendar), iterations=_ITERATIONS, **_AS_IT_WAS
        )
        fished = np.interp(calendar, rates.index, rates)

        def as_fished(seen: Observed, rates: Array = fished) -> float:
            return rates[seen.year - 1]

        run = simulate(population, {"": as_fished}, settings, median=False, trajectories=True)
        forecast = run.trajectories[""].spawners[:, later.index - calendar[0]]
        noise = Draws(population, settings).normal("counting")[: len(later)].T
        forecast *= np.exp(estimate.counting_error * np.resize(noise, forecast.shape))
        observed = later["observed"].to_numpy()
        low, median, high = np.quantile(forecast, [0.1, 0.5, 0.9], axis=0)
        yield later.reset_index(names="year").assign(
            population=name,
            fitted_to=cut,
            p10=low,
            median=median,
            p90=high,
            held=(low.round() <= observed.round()) & (observed.round() <= high.round()),
            rank=(forecast < observed).mean(axis=0),
            error=forecast_error(forecast, observed),
        )
