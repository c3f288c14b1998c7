"""The network of reaches, what managers see of it, and the rate that they set."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from pvakit.model import amendment13 as a13
from pvakit.model.amendment13 import Levels
from pvakit.studies.habitat.capacity import Floats
from pvakit.studies.habitat.section import HabitatSection
from pvakit.studies.habitat.stages import Counts


@dataclass(frozen=True, eq=False)
class Network:
    """Reaches lie in order of basin. They may be a sample, which ``sampling_rate`` expands."""

    #: By reach.
    basin: Counts
    capacity: Floats
    overwinter: Floats
    eggs_needed: Floats
    #: By basin.
    component: Counts
    full_seeding: Floats
    sampling_rate: Floats
    #: By component, scaled to the basins that are modelled.
    levels: Levels
    #: The modelled rivers' share of the full seeding of all rivers.
    coverage: float = 1

    @cached_property
    def slices(self) -> list[slice]:
        """The reaches of each basin."""
        edges = np.searchsorted(self.basin, np.arange(len(self.component) + 1))
        return [slice(*pair) for pair in pairwise(edges.tolist())]

    def by_basin(self, by_reach: Floats | Counts) -> Floats:
        """Whole-basin totals along the last axis."""
        starts = [basin.start for basin in self.slices]
        return np.add.reduceat(by_reach, starts, axis=-1) / self.sampling_rate

    def by_component(self, by_basin: Floats) -> Floats:
        """Component totals along the last axis."""
        members = (self.component == k for k in range(self.component.max() + 1))
        return np.stack([by_basin[..., inside].sum(axis=-1) for inside in members], axis=-1)

    def shares(self, weights: Floats) -> Floats:
        """Each reach's share of its basin's ``weights``; equal shares where those are all 0."""
        weights = np.where((self.by_basin(weights) > 0)[self.basin], weights, 1.0)
        return weights / (self.by_basin(weights) * self.sampling_rate)[self.basin]


#: Appendix C's line from jack to adult survival: ln(adults) = intercept + slope · ln(jacks).
JACK_INTERCEPT, JACK_SLOPE = 2.2725, 0.9093
#: Its classes of predicted adult survival: low up to the first, high above the second.
LOW_SURVIVAL, HIGH_SURVIVAL = 0.021, 0.05


def survey_sizes(network: Network, typical: Floats, precision: float) -> Counts:
    """Reaches to survey in each basin, for component estimates within ±``precision`` at 95%.

    Sampling a share ``f`` of ``N`` reaches whose counts have variance ``S²`` estimates their sum
    with variance ``N S² (1 − f) / f``. The basins of a component share one ``f``, set for the
    ``typical`` spawners of each basin, scattered over its reaches by smolt capacity.
    """
    expected = network.shares(network.capacity) * (typical * network.sampling_rate)[network.basin]
    reaches = np.bincount(network.basin)
    variance = np.array([expected[b].var() + expected[b].mean() for b in network.slices])
    spread = network.by_component(reaches * variance / network.sampling_rate**2)
    allowed = (precision / 1.96 * network.by_component(typical)) ** 2
    share = np.divide(spread, spread + allowed, out=np.ones_like(spread), where=spread > 0)
    return np.clip(np.ceil(share[network.component] * reaches), 2, reaches).astype(int)


def survey(rng: Generator, spawners: Counts, network: Network, sizes: Counts) -> Floats:
    """Each basin's estimate: the mean of ``sizes`` reaches picked afresh, times its reaches."""
    estimates = []
    for basin, size in zip(network.slices, sizes, strict=True):
        counts = spawners[:, basin]
        picked = np.argpartition(rng.random(counts.shape), size - 1, axis=1)[:, :size]
        estimates.append(np.take_along_axis(counts, picked, axis=1).mean(axis=1) * counts.shape[1])
    return np.column_stack(estimates) / network.sampling_rate


def matrix_target(
    regime: str,
    network: Network,
    parents: Floats,
    grandparents: Floats,
    predicted_survival: Floats,
    settings: HabitatSection,
) -> Floats:
    """The weakest component's rate, from spawner estimates by (iteration, basin).

    ``as_modelled`` follows Appendix C: its classes of adult survival, grandparents at Level 1 for
    medium status, and no extreme-low trigger. Otherwise the prediction is turned back into jacks
    per smolt, and the plan's own text applies.
    """
    matrix, predicted = a13.MATRICES[regime], predicted_survival[:, None]
    jacks = np.exp((np.log(predicted) - JACK_INTERCEPT) / JACK_SLOPE)
    survival = a13.survival_class(jacks)
    if settings.critical_of == "full_seeding" and not matrix.full_seeding_only:
        matrix = replace(matrix, critical_share=2 * matrix.critical_share)  # Level 1 is half
    if settings.as_modelled:
        matrix = replace(matrix, extreme_trigger=False, medium_needs_grandparents=True)
        survival = (predicted > LOW_SURVIVAL).astype(int) + (predicted > HIGH_SURVIVAL)
    weak = ~a13.reached(parents, a13.WEAK_BASIN * network.full_seeding)
    return matrix.rate(
        network.by_component(parents),
        network.by_component(grandparents),
        network.levels,
        survival,
        extreme=jacks < a13.EXTREME_JACKS,
        weak=network.by_component(weak) > 0,
    ).min(axis=1)


def status_quo_target(forecast: Floats, as_modelled: bool, index_ratio: float = 1) -> Floats:
    """Amendment 11. Appendix C adds the Council's practice of 13% and 15% at low forecasts.

    Those two steps come from Amendment 13's criteria, so only the goal is in index fish.
    """
    index = forecast * index_ratio
    if not as_modelled:
        return a13.status_quo_rate(index)
    return np.select(
        [index > 240_000, forecast < 25_080, forecast < 66_000],
        [1 - a13.STATUS_QUO_GOAL / np.maximum(index, 1), 0.13, 0.15],
        a13.STATUS_QUO_RATE,
    )


def realized_rate(target: Floats, deviate: Floats) -> Floats:
    """The rate after the season, from Appendix C's logit regression and its prediction error.

    ``logit(rate) = −2.664 + 5.474 target + deviate · √(0.5209 (1 + 1/15 + (target − 0.3474)² /
    0.5475))``. A target of 0 is a closure, and gives 0.
    """
    variance = 0.5209 * (1 + 1 / 15 + (target - 0.3474) ** 2 / 0.5475)
    logit = -2.664 + 5.474 * target + deviate * np.sqrt(variance)
    return np.where(target > 0, 1 / (1 + np.exp(-logit)), 0)
