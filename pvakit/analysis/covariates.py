"""Do covariates explain a study's recruits, and predict them better than the curve alone?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pvakit.errors import InputError, Problem
from pvakit.fitting.covariates import KEY, fit_covariates, future_errors, lagged_series
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.section import Covariate
from pvakit.study.study import Study
from pvakit.study.yaml_file import parse

#: The name of the model without covariates.
PLAIN = "none"
_COLUMNS = [
    *("population", "curve", "model", "covariate", "lag", "effect", "effect_p10", "effect_p90"),
    *("sd", "broods", "aicc", "delta_aicc", "tests", "rmse", "skill"),
]


def covariate_table(
    study: Study, lags: Mapping[str, int] | None = None, curve: str | None = None
) -> pd.DataFrame:
    """The plain curve, each covariate alone, and all together: a row for each effect.

    ``effect`` is the gain in log recruits for one unit, with its 80% interval, and ``sd`` the
    covariate's own spread. ``delta_aicc`` is below 0 where the model beats the plain curve.
    ``rmse`` is the error when each of the last ``tests`` broods is predicted from those before,
    and ``skill`` the share of the plain curve's squared error that the model removes.
    ``lags`` and ``curve`` replace the study's own.
    """
    rows = []
    for name, (plain, series, covariates) in _cases(study, lags, curve).items():
        base = future_errors(plain, series[[]])
        models = [[], *([one] for one in series), *[list(series)] * (series.shape[1] > 1)]
        for model in models:
            fit = fit_covariates(plain, series[model], name) if model else None
            aicc = fit.curve.aicc if fit else plain.aicc
            errors = future_errors(plain, series[model]) if model else base
            row: dict[str, Any] = {"population": name, "curve": plain.curve}
            row["model"] = " + ".join(model) or PLAIN
            row |= {"broods": len(plain.years), "aicc": aicc, "delta_aicc": aicc - plain.aicc}
            row["tests"] = len(errors)
            if len(errors):
                row["rmse"] = np.sqrt(np.mean(errors**2))
                row["skill"] = 1 - np.sum(errors**2) / max(float(np.sum(base**2)), 1e-12)
            if fit is None:
                rows.append(row)
                continue
            t = stdtrit(len(plain.years) - 2 - len(model), 0.9)
            for covariate, effect in fit.effects.items():
                margin, sd = t * fit.se[covariate], series.loc[plain.years, covariate].std()
                own = {"covariate": covariate, "lag": covariates[covariate].lag, "sd": sd}
                ends = {"effect_p10": effect - margin, "effect_p90": effect + margin}
                rows.append(row | own | ends | {"effect": effect})
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"lag": "Int64"})


def covariate_broods(
    study: Study, lags: Mapping[str, int] | None = None, curve: str | None = None
) -> pd.DataFrame:
    """``population, covariate, brood_year, value, fitted, residual``, with all covariates fitted.

    ``fitted`` is the covariate's effect on the brood's log recruits. ``residual`` is what the
    curve and the other covariates leave for it to explain.
    """
    parts = []
    for name, (plain, series, _) in _cases(study, lags, curve).items():
        fit = fit_covariates(plain, series, name)
        for covariate, values in series.loc[plain.years].items():
            effect = (values - values.mean()) * fit.effects[covariate]
            part = {"population": name, "covariate": covariate, "brood_year": plain.years}
            part |= {"value": values, "fitted": effect, "residual": effect + fit.curve.residuals}
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def _cases(
    study: Study, lags: Mapping[str, int] | None, curve: str | None
) -> dict[str, tuple[CurveFit, pd.DataFrame, dict[str, Covariate]]]:
    """Each fitted population's plain curve and lagged series."""
    table, fitter = study.table("covariates"), Fitter.of(study)
    covariates = {x: parse(Covariate, {"lag": lag}, f"{x}.") for x, lag in (lags or {}).items()}
    covariates = covariates or fitter.section.covariates
    if not covariates:
        fix = "Under fitting, write 'covariates: {NAME: {lag: 1}}', or try one with --lag NAME=1."
        raise InputError(Problem("No covariate has a lag.", fix, place=KEY))
    cases = {}
    for name in fitter.fits("ricker"):
        own = study.population(name, fitted=False) if name in study.population_names else None
        chosen = curve or fitter.section.curve or (own.curve if own else "ricker")
        ages = (own.settings(study.settings) if own else study.settings).ages
        plain, oldest = fitter.fit(name, chosen), max(*ages, *fitter.ages.get(name, [0]))
        cases[name] = plain, lagged_series(table, covariates, name, plain, oldest), covariates
    return cases
