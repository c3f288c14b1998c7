"""Fits as tidy tables for charts, and as text for a chapter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.fitting.bayes.posterior import Posterior
from pvakit.fitting.curves import CURVE_LABELS
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.methods import fitted_values
from pvakit.model.recruitment import median_recruits

_POINTS = 30
_COLUMNS = {
    "productivity": ("Productivity", ",.1f"),
    "capacity": ("Capacity", ",.0f"),
    "neq": ("Equilibrium", ",.0f"),
    "sd": ("SD", ".2f"),
    "autocorrelation": ("Lag-1 r", ".2f"),
    "aicc": ("AICc", ".1f"),
    "msy_spawners": ("Spawners at MSY", ",.0f"),
    "msy_rate": ("Rate at MSY", ".0%"),
}
_WITH_INTERVAL = ("productivity", "capacity", "neq", "msy_spawners", "msy_rate")


def curve_bands(fitter: Fitter, curve: str, posterior: Posterior | None = None) -> pd.DataFrame:
    """``population, spawners, least_squares, median, p10, p90`` over the observed spawners.

    The percentiles are those of the curve, not of single broods. They come from the posterior,
    or without one from the bootstrap.
    """
    parts = []
    for name, fit in fitter.fits(curve, quiet=True).items():
        # Closer together near zero, where the curves bend.
        spawners = fit.spawners.max() * np.linspace(0.02, 1, _POINTS) ** 2
        part = {"population": name, "spawners": spawners, "least_squares": fit.predict(spawners)}
        if posterior is None:
            draws = pd.DataFrame(fitted_values(fitter, name, fit, "bootstrap"))
        else:
            draws = posterior.draws[posterior.draws["population"] == name]
        if len(draws):
            a, k = (draws[[key]].to_numpy(float) for key in ("productivity", "capacity"))
            levels = np.quantile(median_recruits(curve, spawners, a, k), [0.5, 0.1, 0.9], axis=0)
            part |= dict(zip(("median", "p10", "p90"), levels, strict=True))
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def residual_table(fitter: Fitter, *curves: str) -> pd.DataFrame:
    """The broods that were fitted, each with its least-squares residual from each curve."""
    parts = [
        pd.DataFrame(
            {
                "population": name,
                "curve": curve,
                "brood_year": fit.years,
                "spawners": fit.spawners,
                "recruits": fit.recruits,
                "residual": fit.residuals,
            }
        )
        for curve in curves
        for name, fit in fitter.fits(curve, quiet=True).items()
    ]
    return pd.concat(parts, ignore_index=True)


def estimate_table(
    estimates: pd.DataFrame, *keys: str, beside: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Columns of estimates as text under plain headings, for a chapter's table.

    Each value is followed by its 80% interval, or else by the value that ``beside`` has for the
    same population, curve and method. ``≥`` marks the lower limit of an unbounded parameter.
    """
    labels = ["population", "curve"] + ["method"] * (beside is not None)
    estimates = estimates.sort_values(
        "population", key=lambda names: pd.Series(pd.factorize(names)[0]), kind="stable"
    )
    if beside is not None:
        estimates = estimates.merge(beside, on=labels, suffixes=("", "_other"))
    rows = []
    for row in estimates.to_dict("records"):
        cells = {"Population": row["population"], "Curve": CURVE_LABELS[row["curve"]]}
        if beside is not None:
            cells["Method"] = "Bayesian" if row["method"] == "bayes" else "Least squares"
        for key in keys:
            heading, style = _COLUMNS[key]
            finer = ".2f" if key == "productivity" and beside is None else ""
            text = _number(row[key], style, finer)
            if row.get("unbounded") == key and np.isfinite(row[key]):
                text = f"≥{text}"
            if beside is not None:
                text += f" ({_number(row.get(f'{key}_other'), style)})"
            elif key in _WITH_INTERVAL and not pd.isna(row[key]):
                ends = (_number(row[f"{key}_p{p}"], style, finer) for p in (10, 90))
                text += f" ({'–'.join(ends)})"
            cells[heading] = text
        rows.append(cells)
    return pd.DataFrame(rows)


def _number(value: float | None, style: str, below_one: str = "") -> str:
    if value is None or pd.isna(value):
        return "–"
    if np.isinf(value):
        return "∞"
    style = below_one if below_one and 0 < value < 1 else style
    return format(value, f"z{style}").replace("-", "−")


def excess_error(fitter: Fitter, others: pd.DataFrame) -> pd.DataFrame:
    """``population, curve, excess``: how far each curve's squared error is above the least.

    ``others`` has ``population, curve, productivity, capacity``. An excess of 0.1 is 10% more.
    """
    fits = {curve: fitter.fits(curve, quiet=True) for curve in others["curve"].unique()}
    rows = []
    for row in others.to_dict("records"):
        if best := fits[row["curve"]].get(row["population"]):
            theirs = replace(best, productivity=row["productivity"], capacity=row["capacity"])
            error = (np.log(best.recruits / theirs.predict(best.spawners)) ** 2).sum()
            rows.append((row["population"], row["curve"], error / (best.residuals**2).sum() - 1))
    return pd.DataFrame(rows, columns=["population", "curve", "excess"])
