"""One population's counts, or its broods, as the yearly series that the predictive fit reads."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvakit.fitting.broods.runs import natural_run, spawners_per_recruit
from pvakit.fitting.curves import Array
from pvakit.fitting.predictive import Series
from pvakit.model import LifeHistory

#: A year is fitted once this share of its run has parents within the series.
_KNOWN_PARENTS = 0.75


def _columns(rows: pd.DataFrame, *names: str) -> tuple[Array, list[Array]]:
    """The years from the first count to the last, and each column in them. An absent one is 0."""
    counted = rows.dropna(subset="spawners").set_index("year")
    years = np.arange(counted.index.min(), counted.index.max() + 1)
    table = rows.set_index("year").reindex(years).reindex(columns=names, fill_value=0)
    return years, list(table.to_numpy(float, na_value=np.nan).T)


def _filled(values: Array) -> Array:
    known = np.flatnonzero(~np.isnan(values))
    return (
        np.interp(range(len(values)), known, values[known]) if len(known) else np.zeros(len(values))
    )


def _without_zeros(fish: Array) -> tuple[Array, Array]:
    """Counts that have logarithms, and the variance that a small count adds to its logarithm.

    A zero means too few to be seen: half of the least count, and at most 2% of the median one.
    """
    seen = fish[fish > 0]
    if not len(seen):
        return np.full(len(fish), np.nan), np.ones(len(fish))
    few = min(seen.min() / 2, max(np.median(seen) / 50, 0.5))
    return np.where(fish == 0, few, fish), 1 / np.fmax(fish, 1)


def count_series(
    rows: pd.DataFrame, ages: Mapping[int, float], life: LifeHistory | None, youngest: int
) -> Series:
    """From spawners by ``year``, with any pHOS, broodstock and rates.

    A year without its pHOS or rate has no known run, but its spawners still count as parents.
    With a life history, fishing is in the weights, and the run is what escaped it.
    """
    columns = ("spawners", "phos", "broodstock", "exploitation_rate")
    years, (total, phos, broodstock, rates) = _columns(rows, *columns)
    broodstock = broodstock if np.isfinite(broodstock).any() else np.zeros(len(years))
    wild, fished = natural_run(total, phos), _filled(rates)
    if life:
        weights, escaping = spawners_per_recruit(life, fished), np.ones(len(years))
        weights[:, : youngest - 1] = 0
    else:
        weights, escaping = np.zeros((len(years), max(ages))), 1 - fished
        weights[:, np.array(list(ages)) - 1] = list(ages.values())
    returned, doubt = _without_zeros(np.where(np.isnan(rates), np.nan, wild + broodstock))
    kept = escaping * (1 - _filled(broodstock / returned))
    parents_only = np.isnan(returned) & (total > 0)
    shares = np.cumsum(weights.mean(axis=0)) / weights.mean(axis=0).sum()
    first = int(np.searchsorted(shares, _KNOWN_PARENTS)) + 1
    return Series(
        years,
        returned / escaping,
        doubt,
        np.where(parents_only, 0, kept),
        np.where(parents_only, total, _filled(total - wild)),
        weights,
        first,
    )


def brood_series(rows: pd.DataFrame) -> Series:
    """From spawners and recruits by brood ``year``. Each brood is a run of the next year."""
    years, (spawners, recruits) = _columns(rows, "spawners", "recruits")
    run, doubt = _without_zeros(np.append(np.nan, np.where(spawners > 0, recruits, np.nan)))
    parents = _filled(np.append(spawners, np.nan))
    years = np.append(years, years[-1] + 1)
    return Series(years, run, doubt, 0 * parents, parents, np.ones((len(years), 1)), 1)
