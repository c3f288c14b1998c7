"""One population's counts as arrays, and plausible copies of them under measurement error."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.fitting.broods.runs import brood_recruits, natural_run


class Series(NamedTuple):
    """Arrays with a row per data set and a column per consecutive year. NaN is unknown.

    ``catch`` is natural-origin fish killed by fisheries. ``survival`` is the marine survival of
    the year's brood over its long-term mean. ``ages`` holds each age's share of the year's run.
    """

    years: np.ndarray
    spawners: np.ndarray
    phos: np.ndarray
    broodstock: np.ndarray
    catch: np.ndarray
    survival: np.ndarray
    ages: Mapping[int, np.ndarray | float]

    @property
    def natural(self) -> np.ndarray:
        """Natural-origin spawners."""
        return natural_run(self.spawners, self.phos)

    def parents(self, hatchery_success: float = 1) -> np.ndarray:
        """Spawners, with each hatchery fish counted at its relative reproductive success."""
        if hatchery_success == 1:  # pHOS need not be known
            return self.spawners
        return natural_run(self.spawners, self.phos * (1 - hatchery_success))

    def recruits(self, basis: str) -> np.ndarray:
        """Natural-origin recruits by brood year, standardized to average marine survival."""
        run = self.natural
        if basis == "pre-harvest":
            run = run + self.broodstock + self.catch
        return brood_recruits(run, self.ages) / self.survival


def observed(rows: pd.DataFrame, ages: Mapping[int, float], marine: pd.DataFrame | None) -> Series:
    """The series as counted, from one population's rows of escapement with their rates."""
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    table = rows.set_index("year").reindex(years)

    def column(name: str, absent: float) -> np.ndarray:
        if name not in table:
            return np.full((1, len(years)), absent)
        return table[name].to_numpy(float, na_value=np.nan)[None]

    spawners, phos = column("spawners", np.nan), column("phos", 0)
    broodstock = column("broodstock", 0)
    if np.isnan(broodstock).all():
        broodstock = np.zeros_like(broodstock)
    rate = column("exploitation_rate", np.nan)
    catch = natural_run(spawners, phos, broodstock, rate) * rate
    survival = np.ones_like(spawners)
    if marine is not None:
        index = marine.set_index("brood_year")["survival"]
        survival = (index / index.mean()).reindex(years).to_numpy(float)[None]
    return Series(years, spawners, phos, broodstock, catch, survival, ages)


def plausible(
    series: Series, errors: Mapping[str, float], generator: np.random.Generator, sets: int
) -> Series:
    """Copies in which each value x is uniform on x · (1 ± its error), independently by year.

    The range of pHOS stops at 1. Ages must sum to 1, so they are a multinomial sample of 3 / error²
    fish: the size at which a share of one half has the uniform's variance.
    """
    shape = (sets, len(series.years))

    def vary(values: np.ndarray, error: float, most: float = np.inf) -> np.ndarray:
        low, high = values * (1 - error), np.minimum(values * (1 + error), most)
        return low + (high - low) * generator.random(shape)

    varied = series._replace(
        spawners=vary(series.spawners, errors["spawners"]),
        phos=vary(series.phos, errors["phos"], most=1),
        catch=vary(series.catch, errors["catch"]),
        survival=vary(series.survival, errors["marine"]),
    )
    ages = {age: share for age, share in series.ages.items() if share}
    if len(ages) == 1 or errors["ages"] < 1e-3:
        return varied
    fish, shares = round(3 / errors["ages"] ** 2), np.array(list(ages.values()))
    sample = generator.multinomial(fish, shares / shares.sum(), size=shape) / fish
    return varied._replace(ages={age: sample[..., i] for i, age in enumerate(ages)})
