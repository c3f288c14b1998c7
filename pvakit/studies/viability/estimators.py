"""Estimate productivity and abundance from one population's counts, under measurement error.

Spawners S and recruits R have a row per data set and a column per brood.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.fitting.broods.runs import brood_recruits, natural_run
from pvakit.model.recruitment import median_recruits
from pvakit.model.reference import equilibrium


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


#: A geometric mean cannot take a zero, and leaving out a failed brood would flatter the result.
FEWEST_FISH = 1.0
#: The fitted curve's priors are uniform in the logarithm between these bounds.
PRODUCTIVITY_PRIOR = (0.05, 20)
CAPACITY_PRIOR = (1 / 3, 10)  # times the geometric mean, and the largest, of recruits
_CELLS = 64


def geometric_mean(values: np.ndarray) -> np.ndarray:
    """The geometric mean along the last axis, with less than one fish counted as one."""
    return np.exp(np.log(np.maximum(values, FEWEST_FISH)).mean(axis=-1))


def mean_rs(spawners: np.ndarray, recruits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MeanRS estimates of productivity and abundance.

    productivity = geometric mean of R / S over broods with S below the median of S
    abundance    = geometric mean of R over all broods

    If ties leave no brood below the median, those at the median are used.
    """
    median = np.median(spawners, axis=-1, keepdims=True)
    low = spawners < median
    low |= ~low.any(axis=-1, keepdims=True) & (spawners == median)
    per_spawner = np.log(np.maximum(recruits, FEWEST_FISH) / spawners)
    return np.exp(np.mean(per_spawner, axis=-1, where=low)), geometric_mean(recruits)


def resample(generator: np.random.Generator, *sets: np.ndarray) -> list[np.ndarray]:
    """Bootstrap each row: draw its columns with replacement, the same ones from each array."""
    picks = generator.integers(sets[0].shape[1], size=sets[0].shape)
    return [np.take_along_axis(values, picks, axis=1) for values in sets]


def fitted_curve(
    generator: np.random.Generator,
    draws: int,
    curve: str,
    spawners: np.ndarray,
    recruits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Posterior draws of productivity a and equilibrium abundance, pooled over the data sets.

    ln R = ln curve(S; a, K) + normal noise. With a prior uniform in ln σ, σ integrates out:

        p(a, K | data) ∝ (Σ residual²)^(−n/2)

    which is evaluated on a grid of ln a and ln K. A hockey stick's abundance is its capacity K
    even below replacement, as in the risk model. The other curves then have none: 0.
    """
    logs = np.log(np.maximum(recruits, FEWEST_FISH))
    capacity = np.multiply(CAPACITY_PRIOR, np.exp([logs.mean(), logs.max()]))
    bounds = np.log(np.array([PRODUCTIVITY_PRIOR, capacity]))
    width = (bounds[:, 1] - bounds[:, 0]) / _CELLS
    a, k = np.exp(bounds[:, :1] + width[:, None] * (np.arange(_CELLS) + 0.5))
    cells = []
    for row, share in enumerate(np.array_split(np.arange(draws), len(logs))):
        expected = median_recruits(curve, spawners[row], a[:, None, None], k[:, None])
        squares = np.square(logs[row] - np.log(np.maximum(expected, 1e-300))).sum(axis=-1).ravel()
        weights = ((squares.min() + 1e-12) / (squares + 1e-12)) ** (logs.shape[1] / 2)
        cells.append(generator.choice(squares.size, share.size, p=weights / weights.sum()))
    within = np.array(np.divmod(np.concatenate(cells), _CELLS)) + generator.random((2, draws))
    a, k = np.exp(bounds[:, :1] + width[:, None] * within)
    return a, k if curve == "hockey_stick" else equilibrium(curve, a, k)
