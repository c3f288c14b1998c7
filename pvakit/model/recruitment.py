"""Stock-recruit curves, depensation and recruitment noise, on plain arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Numbers = Array | float
CURVES = ("hockey_stick", "beverton_holt", "ricker")


def capacity_of(curve: str, productivity: Numbers, neq: Numbers) -> Numbers:
    """The most recruits that the median curve gives, from its equilibrium ``neq``."""
    if curve == "beverton_holt":
        return neq * productivity / (productivity - 1)
    if curve == "ricker":
        return neq * productivity / (np.e * np.log(productivity))
    return neq


def median_recruits(
    curve: str, spawners: ArrayLike, productivity: ArrayLike, capacity: ArrayLike
) -> Array:
    """Median recruits from spawners S, at productivity a and capacity C.

    ============= ====================== ===========================
    hockey_stick  min(aS, C)             = min(aS, neq)
    beverton_holt aS / (1 + aS / C)      = aS / (1 + S(a − 1) / neq)
    ricker        aS · exp(−aS / (e·C))  = aS · exp(−ln(a) · S / neq)
    ============= ====================== ===========================

    C may be infinite, and so may a, except in Ricker's curve.
    """
    uncrowded = np.multiply(productivity, spawners)
    if curve == "beverton_holt":
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / (1 / uncrowded + np.divide(1, capacity))
    if curve == "ricker":
        return uncrowded * np.exp(uncrowded / np.multiply(-np.e, capacity))
    return np.minimum(uncrowded, capacity)


def depensation(spawners: Array, threshold: float) -> Array:
    """The share of recruits kept when spawners S are few: 1 − exp(ln(0.05) · S / (threshold − 1)).

    It is 95% at about ``threshold`` spawners, which must be above 1.
    """
    exponent = spawners * (math.log(0.05) / (threshold - 1))
    return np.subtract(1, np.exp(exponent, out=exponent), out=exponent)


def _yule_walker(lag1: Numbers, lag2: float | None) -> tuple[Numbers, Numbers, Numbers]:
    """φ1, φ2 and s of z[y] = φ1·z[y−1] + φ2·z[y−2] + s·e[y]. Without ``lag2``, φ2 = 0."""
    phi2 = 0.0 if lag2 is None else (lag2 - lag1**2) / (1 - lag1**2)
    return lag1 * (1 - phi2), phi2, np.sqrt((1 - lag1**2) * (1 - phi2**2))


def autocorrelate(shocks: Array, lag1: Numbers, lag2: float | None = None) -> Array:
    """Turn independent standard normals e, a row per year, into a stationary series z.

    It has variance 1 from its first year, and correlation ``lag1`` and ``lag2`` at those lags.
    """
    if not np.any(lag1) and not lag2:
        return shocks
    phi1, phi2, scale = _yule_walker(lag1, lag2)
    z = shocks * scale
    z[0] = shocks[0]
    z[1] = lag1 * z[0] + np.sqrt(1 - lag1**2) * shocks[1]
    for year in range(2, len(z)):
        z[year] += phi1 * z[year - 1] + phi2 * z[year - 2]
    return z


def pass_through(
    z: Array, row: int, value: Numbers, noise: Array, lag1: Numbers, lag2: float | None = None
) -> Array:
    """The series z, given that it has ``value`` in ``row``: z[y] + r(|y − row|)·(value − z[row]).

    r is the autocorrelation at each lag. A negative row lies before the first. The series looks
    the same backwards, so it is carried back to there with a row of ``noise`` for each year.
    """
    phi1, phi2, scale = _yule_walker(lag1, lag2)
    drawn, following = z[max(row, 0)], z[1]
    for shock in noise[: max(-row, 0)]:
        drawn, following = phi1 * drawn + phi2 * following + scale * shock, drawn
    lags = abs(np.arange(len(z)) - row)
    pull = [value - drawn, lag1 * (value - drawn)]
    while len(pull) <= lags.max():
        pull.append(phi1 * pull[-1] + phi2 * pull[-2])
    return z + np.array(pull)[lags]


def correlate(signal: Array, noise: Array, correlation: float) -> Array:
    """Standard normals with the given correlation to ``signal``, from independent ``noise``."""
    return correlation * signal + np.sqrt(1 - correlation**2) * noise
