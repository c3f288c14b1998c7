"""How well simple models forecast each population's run, and how populations are correlated.

An error is observed less forecast, in a year that the model was not fitted to. NaN marks a
missing year. Each function gives ``None`` if too few years are left.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors, suggest
from pvakit.fitting.curves import Array
from pvakit.fitting.fitter import Fitter, warn

MIN_YEARS = 4


class Skill(NamedTuple):
    """``null_rmse`` is that of the intercept model in the same years: the one to beat."""

    n: int
    r2: float
    p: float
    rmse: float
    mean_error: float
    null_rmse: float


def intercept_skill(run: Array) -> Skill | None:
    """Forecast each year as the mean of the others: e = (y - mean(y)) n / (n - 1)."""
    known = run[~np.isnan(run)]
    return _skill(_mean_errors(known), known) if len(known) >= MIN_YEARS else None


def regression_skill(run: Array, predictor: Array) -> Skill | None:
    """Fit y = a + bx. Leaving a year out turns its residual r into r / (1 - h).

    h = 1/n + (x - mean(x))**2 / sum((x - mean(x))**2) is the year's leverage. P is the
    two-sided t test of b = 0.
    """
    from scipy.special import betainc

    known = ~np.isnan(run + predictor)
    n = int(known.sum())
    if n < MIN_YEARS or not np.ptp(predictor[known]) or not np.ptp(run[known]):
        return None
    x, y = predictor[known] - predictor[known].mean(), run[known] - run[known].mean()
    leverage = 1 / n + x**2 / (x @ x)
    if leverage.max() > 1 - 1e-9:  # One year alone sets the slope, so it cannot be left out.
        return None
    residuals = y - x * (x @ y) / (x @ x)
    unexplained = min(float(residuals @ residuals / (y @ y)), 1.0)
    p = float(betainc((n - 2) / 2, 0.5, unexplained))
    return _skill(residuals / (1 - leverage), y, 1 - unexplained, p)


def moving_average_skill(run: Array, window: int = 3) -> Skill | None:
    """Forecast each year as the mean of the ``window`` years before it."""
    if len(run) <= window:
        return None
    forecasts = np.lib.stride_tricks.sliding_window_view(run[:-1], window).mean(axis=1)
    errors = run[window:] - forecasts
    known = ~np.isnan(errors)
    if known.sum() < MIN_YEARS:
        return None
    # The null is the mean of all other years, since this model too sees the first few.
    null = np.full(len(run), np.nan)
    null[~np.isnan(run)] = _mean_errors(run[~np.isnan(run)])
    return _skill(errors[known], run[window:][known])._replace(null_rmse=_rms(null[window:][known]))


def _mean_errors(run: Array) -> Array:
    return (run - run.mean()) * len(run) / (len(run) - 1)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _skill(errors: Array, run: Array, r2: float = np.nan, p: float = np.nan) -> Skill:
    return Skill(len(errors), r2, p, _rms(errors), float(errors.mean()), _rms(_mean_errors(run)))


MODEL_LABELS = {
    "intercept": "Intercept",
    "sibling": "Sibling",
    "outmigrant": "Outmigrant",
    "parent_spawners": "Parent spawners",
    "moving_average": "Moving average",
}


def forecast_skill(
    broods: pd.DataFrame,
    predictors: pd.DataFrame | None = None,
    exploitation: pd.DataFrame | None = None,
    *,
    age: int = 3,
    smolt_lag: int = 1,
) -> pd.DataFrame:
    """Cross-validate five models of log run size, wherever they have four years of data.

    The run of year y is the recruits of brood y - age. The models forecast it from its own mean
    (``intercept``), log jacks in y - 1 (``sibling``), log smolts in y - smolt_lag
    (``outmigrant``), log spawners in y - age (``parent_spawners``), or the mean log run of the
    last three years (``moving_average``). A year with a zero count is left out, with a warning.

    ``predictors`` has ``population, year`` and ``jacks`` or ``smolts``. ``exploitation`` adds
    the runs before the first brood's return, as spawners (1 - phos) / (1 - exploitation_rate).
    """
    broods = Fitter(broods).broods
    names = list(broods["population"].unique())
    for key, lag in {"age": age, "smolt_lag": smolt_lag}.items():
        if lag not in range(1, 21):
            raise InputError(Problem(f"{key} cannot be {lag}.", "Give whole years, 1 to 20."))
    if predictors is not None:
        _check_names(predictors, names)
    rows = []
    for name in names:
        own = _rows_of(broods, name, "brood_year")
        counts = {"run": _runs(own, _rows_of(exploitation, name, "year"), age)}
        counts["parent_spawners"] = _lagged(own["spawners"], age)
        early = _rows_of(predictors, name, "year")
        for model, column, lag in (("sibling", "jacks", 1), ("outmigrant", "smolts", smolt_lag)):
            if column in early and early[column].notna().any():
                counts[model] = _lagged(early[column], lag)
        for model, skill in _skills(name, counts).items():
            if skill is not None:
                rows.append((name, model, *skill))
            elif model in ("sibling", "outmigrant", "intercept"):
                warn([f"'{name}' has too few varied years for the {model} forecast."])
    return pd.DataFrame(rows, columns=["population", "model", *Skill._fields])


def _check_names(predictors: pd.DataFrame, names: list[str]) -> None:
    if "population" in predictors:
        raise_errors(
            Problem(f"'{name}' has forecast predictors but no broods.", suggest(name, names))
            for name in predictors["population"].unique()
            if name not in names
        )
    elif len(names) > 1:
        cause = "The forecast predictors do not say which population they belong to."
        raise InputError(Problem(cause, "Add a population column."))


def _rows_of(table: pd.DataFrame | None, name: str, year: str) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    return (table[table["population"] == name] if "population" in table else table).set_index(year)


def _lagged(counts: pd.Series, years: int) -> pd.Series:
    return counts.astype(float).dropna().rename(lambda year: year + years)


def _runs(broods: pd.DataFrame, rates: pd.DataFrame, age: int) -> pd.Series:
    runs = _lagged(broods["recruits"], age)
    if rates.empty or runs.empty or "phos" not in broods:
        return runs
    expanded = broods["spawners"] * (1 - broods["phos"]) / (1 - rates["exploitation_rate"])
    return pd.concat([_lagged(expanded[expanded.index < runs.index.min()], 0), runs])


def _skills(name: str, counts: dict[str, pd.Series]) -> dict[str, Skill | None]:
    if counts["run"].empty:
        return {"intercept": None}
    years = range(counts["run"].index.min(), counts["run"].index.max() + 1)
    table = pd.DataFrame({key: series.reindex(years) for key, series in counts.items()})
    if zeros := int((table == 0).any(axis=1).sum()):
        warn([f"'{name}' has a zero count in {zeros} year(s), which its forecasts leave out."])
    logs = {key: np.log(table[key].where(table[key] > 0).to_numpy()) for key in table}
    run = logs.pop("run")
    skills = {model: regression_skill(run, predictor) for model, predictor in logs.items()}
    skills |= {"intercept": intercept_skill(run), "moving_average": moving_average_skill(run)}
    return {model: skills[model] for model in MODEL_LABELS if model in skills}


def correlations(
    table: pd.DataFrame,
    value: str,
    *,
    series: str = "population",
    year: str = "brood_year",
    log: bool = False,
) -> pd.DataFrame:
    """Pearson's r for each pair of series in the years they share: ``first, second, n, r, p``.

    P is two-sided and takes years as independent. ``log`` leaves out zeros. A pair with fewer
    than three years has no r.
    """
    from scipy.special import betainc

    names = list(table[series].unique())
    wide = table.pivot(index=year, columns=series, values=value)[names].astype(float)
    wide = np.log(wide.where(wide > 0)) if log else wide
    known = wide.notna().to_numpy(int)
    shared, r = known.T @ known, wide.corr(min_periods=3).to_numpy()
    pairs = pd.DataFrame(
        [
            (names[i], names[j], shared[i, j], r[i, j])
            for i, j in combinations(range(len(names)), 2)
        ],
        columns=["first", "second", "n", "r"],
    ).astype({"n": int, "r": float})
    return pairs.assign(p=betainc((pairs["n"] - 2) / 2, 0.5, (1 - pairs["r"] ** 2).clip(lower=0)))
