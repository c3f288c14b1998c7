"""Compare results with a report's published tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pvakit.compat.addresses import old_names
from pvakit.model.population import Population


def tolerance(metric: str, published: float, neq: float) -> float:
    """How far a result may lie from a figure based on 1,000 iterations and binned medians."""
    if metric.startswith("risk_"):
        return 0.01 + 3 * float(np.sqrt(published * (1 - published) / 1000))
    if metric == "median_spawners":
        return max(0.05 * published, 0.03 * neq, 10)
    if metric == "effective_rate":
        return 0.01
    if metric.startswith(("tier_", "cell_")):
        return 0.025
    return max(0.03 * published, 2)


def compare_published(
    results: pd.DataFrame, published: pd.DataFrame, populations: Iterable[Population]
) -> pd.DataFrame:
    """Each published cell beside ours: ``published, value, se, tolerance, agrees``.

    A cell that was not simulated has no ``value`` and does not agree.
    """
    neq = {population.name: population.neq for population in populations}
    keys = ["population", "rule", "metric"]
    printed = published[[*(["source"] if "source" in published else []), *keys, "value"]]
    cells = printed.rename(columns={"value": "published"}).merge(
        results[[*keys, "value", "se"]], on=keys, how="left", validate="many_to_one"
    )
    cells["published"] = cells["published"].astype(float)
    cells["tolerance"] = [
        tolerance(cell.metric, cell.published, neq.get(cell.population, np.nan))
        for cell in cells.itertuples()
    ]
    cells["agrees"] = (cells["value"] - cells["published"]).abs() <= cells["tolerance"]
    return cells


def simulated_cells(published: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """The published rows for which ``results`` has the same population, rule and metric."""
    keys = ["population", "rule", "metric"]
    return published.merge(results[keys], on=keys)


__getattr__ = old_names(__name__)
