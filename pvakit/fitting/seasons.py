"""The errors of forecasts and of fishing, estimated from past seasons."""

from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem

#: Fewer pairs than this say almost nothing about a spread.
LEAST_PAIRS = 5
#: For each setting and form: the column that errs, and the column that it is measured against.
_ERRORS = {
    ("forecast_cv", "additive"): ["forecast_run", "actual_run"],
    ("forecast_cv", "lognormal"): ["forecast_run", "actual_run"],
    ("implementation_cv", ""): ["actual_rate", "planned_rate"],
}
#: A column whose mean is this many times the other's is in another unit, or is another stock's.
_MOST_BIAS = 10


def season_errors(seasons: pd.DataFrame) -> pd.DataFrame:
    """``population, setting, forecast_error, years, cv, se, bias``, from a ``seasons`` table.

    Each ``cv`` is the root mean square of the errors, on the scale that the model uses:

        forecast_cv, additive     (forecast_run - actual_run) / mean(actual_run)
        forecast_cv, lognormal    (forecast_run - actual_run) / actual_run
        implementation_cv         (actual_rate - planned_rate) / planned_rate

    ``bias`` is their mean. The model has no bias of its own, so the ``cv`` includes it. A year is
    left out of a ratio whose divisor is 0, and an estimate needs five years.

    ::

        fitting.season_errors(pk.read_table("seasons.csv", "seasons"))
    """
    rows = []
    named = (
        seasons.groupby("population", sort=False) if "population" in seasons else [("All", seasons)]
    )
    for name, own in named:
        for (setting, form), columns in _ERRORS.items():
            if found := _estimate(own.reindex(columns=columns).astype(float).dropna(), form):
                rows.append(
                    {"population": name, "setting": setting, "forecast_error": form} | found
                )
    if not rows:
        cause = f"No population has {LEAST_PAIRS} seasons with both numbers of a pair."
        fix = "Give forecast_run with actual_run, or planned_rate with actual_rate."
        raise InputError(Problem(cause, fix, place="data.seasons"))
    return pd.DataFrame(rows)


def _estimate(pairs: pd.DataFrame, form: str) -> dict[str, Any]:
    erring, true = pairs.to_numpy().T
    scale = np.full(true.size, true.sum() / max(true.size, 1)) if form == "additive" else true
    errors = (erring - true)[scale > 0] / scale[scale > 0]
    if errors.size < LEAST_PAIRS:
        return {}
    if not 1 / _MOST_BIAS < (ratio := erring.sum() / true.sum()) < _MOST_BIAS:
        cause = f"On average {pairs.columns[0]} is {ratio:.3g} times {pairs.columns[1]}."
        raise InputError(Problem(cause, "Give both in the same unit.", place="data.seasons"))
    cv = float(np.sqrt(np.mean(errors**2)))
    se = np.std(errors**2, ddof=1) / (2 * cv * np.sqrt(errors.size)) if cv else 0.0
    return {"years": errors.size, "cv": cv, "se": se, "bias": errors.mean()}


def error_settings(seasons: pd.DataFrame, population: str, forecast_error: str) -> dict[str, float]:
    """Those of ``forecast_cv`` and ``implementation_cv`` that a population's seasons can give."""
    table = season_errors(seasons)
    own = table["population"].isin([population] if "population" in seasons else ["All"])
    rows = table[own & table["forecast_error"].isin([forecast_error, ""])]
    return dict(zip(rows["setting"], map(float, rows["cv"]), strict=True))
