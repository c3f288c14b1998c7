"""Change over time as tidy tables, for every population of a study or a brood table."""

from typing import Any

import pandas as pd

from pvakit.fitting.drift import fit_drift
from pvakit.fitting.fitter import Fitter


def _fitter(source: Any) -> Fitter:
    if isinstance(source, pd.DataFrame):
        return Fitter(source)
    return source if isinstance(source, Fitter) else Fitter.of(source)


def drift_table(source: Any) -> pd.DataFrame:
    """Productivity by brood year from the random-walk Ricker, with its 80% interval.

    ``source`` is a loaded study, a brood table or a ``Fitter``. ``observed`` is a brood's own
    productivity. The later columns describe the whole series: its productivity if ``constant``,
    the SD of a year's step, and the ``finding``: changed, runs, flat or steady.
    """
    parts = []
    for name, broods in _fitter(source).fits("ricker").items():
        fit = fit_drift(broods)
        columns = {
            "population": name,
            "brood_year": fit.years,
            "productivity": fit.productivity,
            "productivity_p10": fit.p10,
            "productivity_p90": fit.p90,
            "observed": fit.observed,
            "constant": fit.constant,
            "drift_sd": fit.drift_sd,
            "likelihood_ratio": fit.likelihood_ratio,
            "finding": fit.finding,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
