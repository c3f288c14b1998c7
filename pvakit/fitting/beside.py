"""Another analysis's parameters, judged on these broods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvakit.fitting.fitter import Fitter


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
