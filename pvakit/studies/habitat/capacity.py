"""What a stream reach can produce (Amendment 13, Appendix A), on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

FECUNDITY = 2500
#: Egg-to-parr survival at full seeding.
PARR_SURVIVAL = 0.072
#: Smolts per square metre in a reach made wholly of the best habitat.
MAX_DENSITY = 1.15
#: The lowest over-winter survival observed.
MIN_OVERWINTER = 0.025
#: Each habitat tier, and the marine survival at which its reaches replace themselves.
TIERS = {"high": 0.03, "moderate": 0.05, "poor": 0.10}
UNPRODUCTIVE = "unproductive"
#: Survival to smolt from each season's life stage, in the limiting-factors model.
SURVIVAL_TO_SMOLT = {"spawning": 0.2, "spring": 0.3, "summer": 0.5, "winter": 0.9}

INTERCEPT, PER_LOG_WIDTH, PER_GRADIENT, PER_DAM, PER_POOL = 0.4, -0.0682, -0.0332, 0.103, 0.202
OVERWINTER_SLOPE, OVERWINTER_INTERCEPT = 0.1361, 0.487


def density_root(
    width: ArrayLike, gradient: ArrayLike, dams_per_km: ArrayLike, percent_pools: ArrayLike
) -> Floats:
    """``0.4 − 0.0682 ln(width) − 0.0332 gradient + 0.103 dams_per_km + 0.202 L``.

    ``L = arcsin √(percent_pools / 100)``, in radians. Width is in metres, gradient in percent.
    """
    return (
        INTERCEPT
        + PER_LOG_WIDTH * np.log(width)
        + PER_GRADIENT * np.asarray(gradient)
        + PER_DAM * np.asarray(dams_per_km)
        + PER_POOL * np.arcsin(np.sqrt(np.asarray(percent_pools) / 100))
    )


def smolt_density(
    width: ArrayLike, gradient: ArrayLike, dams_per_km: ArrayLike, percent_pools: ArrayLike
) -> Floats:
    """Smolts per square metre from a summer survey: ``min(density_root², 1.15)``.

    A negative root gives 0. Squaring it would turn the steepest reaches into good habitat.
    """
    root = density_root(width, gradient, dams_per_km, percent_pools)
    return np.minimum(np.maximum(root, 0) ** 2, MAX_DENSITY)


def overwinter_survival(density: ArrayLike) -> Floats:
    """``0.1361 ln(density) + 0.487``, or 2.5% where density is below 0.03."""
    density = np.asarray(density, dtype=float)
    fitted = OVERWINTER_SLOPE * np.log(np.maximum(density, 0.03)) + OVERWINTER_INTERCEPT
    return np.where(density < 0.03, MIN_OVERWINTER, fitted)


def eggs_needed(smolts: ArrayLike, overwinter: ArrayLike) -> Floats:
    """The eggs that fully seed a reach: ``smolts / (overwinter · 0.072)``."""
    return np.asarray(smolts) / (np.asarray(overwinter) * PARR_SURVIVAL)


def spawners_needed(smolts: ArrayLike, overwinter: ArrayLike) -> Floats:
    """The spawners, half of them female, that lay those eggs: ``2 · eggs / 2500``."""
    return 2 * eggs_needed(smolts, overwinter) / FECUNDITY


def habitat_tier(overwinter: ArrayLike) -> NDArray[np.str_]:
    """The best tier at whose marine survival a smolt repays the spawners that it took."""
    cost = spawners_needed(1, overwinter)
    return np.select([cost <= survival for survival in TIERS.values()], list(TIERS), UNPRODUCTIVE)
