"""The luck of each generation, which every harvest regime shares."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from pvakit.habitat.capacity import Floats
from pvakit.habitat.stages import MAX_OVERWINTER_DEVIATE, MAX_PARR_DEVIATE
from pvakit.study.sections.habitat import Cycle, HabitatSection


class Conditions(NamedTuple):
    """One generation. The first two are by (iteration, basin), the rest by iteration."""

    parr_deviation: Floats
    overwinter_deviation: Floats
    marine_survival: Floats
    predicted_survival: Floats
    #: The forecast as a multiple of the true run.
    forecast_error: Floats
    implementation_deviate: Floats


def lognormal(mean: ArrayLike, cv: float, deviate: Floats) -> Floats:
    """``mean · exp(σ · deviate − σ² / 2)``, where ``σ² = ln(1 + cv²)``."""
    variance = np.log1p(cv**2)
    return mean * np.exp(np.sqrt(variance) * deviate - variance / 2)


def cycle_survival(cycle: Cycle, years_on: ArrayLike) -> Floats:
    """Mean marine survival: ``low + (high − low) (1 − cos 2π(years_on / period + phase)) / 2``."""
    height = (1 - np.cos(2 * np.pi * (np.asarray(years_on) / cycle.period + cycle.phase))) / 2
    return cycle.low + (cycle.high - cycle.low) * (
        height > 0.5 if cycle.shape == "square" else height
    )


def draw_conditions(
    rng: Generator, settings: HabitatSection, mean: float, cv: float, iterations: int, basins: int
) -> Conditions:
    """Draw a generation whose marine survival has this ``mean`` and ``cv``."""
    shared = settings.basin_correlation
    parr, winter = np.sqrt(shared) * rng.standard_normal((2, iterations, 1)) + np.sqrt(
        1 - shared
    ) * rng.standard_normal((2, iterations, basins))
    ocean, prediction, implementation = rng.standard_normal((3, iterations))
    if settings.marine_distribution == "normal":
        survival = np.clip(mean * (1 + cv * ocean), settings.marine_floor, 1)
    else:
        survival = np.minimum(lognormal(mean, cv, ocean), 1)
    variance = settings.abundance_prediction_cv**2
    return Conditions(
        settings.parr_sd * np.minimum(parr, MAX_PARR_DEVIATE),
        settings.overwinter_sd * np.minimum(winter, MAX_OVERWINTER_DEVIATE),
        survival,
        survival * np.exp(settings.survival_prediction_sd * prediction),
        rng.gamma(1 / variance, variance, iterations) if variance else np.ones(iterations),
        implementation,
    )
