"""The least-squares fit of one curve to one population's broods, on plain arrays."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvakit.errors import InputError, Problem
from pvakit.fitting.curves import Array, check_curve
from pvakit.fitting.optimum import solve
from pvakit.model.recruitment import median_recruits
from pvakit.model.reference import equilibrium

#: Two parameters and a variance leave AICc undefined with fewer.
MIN_BROODS = 5


@dataclass(frozen=True, eq=False)
class CurveFit:
    """A fitted curve. The arrays hold the broods that were used, in order of year.

    ``neq`` is the unfished equilibrium, and 0 when productivity is 1 or less. A parameter is
    unbounded when every larger value fits at least as well. It then holds the least value that
    fits best: finite for the hockey stick, and infinite for the other curves.
    """

    curve: str
    productivity: float
    capacity: float
    neq: float
    sd: float
    autocorrelation: float
    aicc: float
    productivity_unbounded: bool
    capacity_unbounded: bool
    #: Broods with no spawners or no recruits, whether left out or replaced.
    zeros: int
    years: NDArray[np.int64] = field(repr=False)
    spawners: Array = field(repr=False)
    recruits: Array = field(repr=False)
    residuals: Array = field(repr=False)

    def predict(self, spawners: ArrayLike) -> Array:
        """Median recruits from positive numbers of spawners."""
        return median_recruits(self.curve, spawners, self.productivity, self.capacity)


def fit_curve(
    spawners: ArrayLike,
    recruits: ArrayLike,
    curve: str,
    *,
    years: ArrayLike | None = None,
    zero_recruits: float | None = None,
) -> CurveFit:
    """Find the global minimum of ``SSE = sum((log R - log curve(S))**2)``.

    sd   = sqrt(SSE / (n - 1)), the SD of the residuals
    AICc = n log(2 pi SSE / n) + n + 2k + 2k(k + 1) / (n - k - 1), with k = 3

    ``years`` default to consecutive ones, and keep the autocorrelation from bridging a gap.
    Broods with a missing (NaN) count or no spawners are left out. So are broods with no
    recruits, unless ``zero_recruits`` gives a number of fish to stand for zero.
    """
    check_curve(curve)
    when, parents, offspring, zeros = usable_broods(spawners, recruits, years, zero_recruits)
    n = len(when)
    if n < MIN_BROODS:
        cause = f"Only {n} broods have both spawners and recruits above zero."
        raise InputError(Problem(cause, f"A curve needs at least {MIN_BROODS}."))
    if np.ptp(np.log(parents)) < 1e-6:
        cause = "Every brood has the same number of spawners."
        raise InputError(Problem(cause, "A curve needs a range of them; check the column."))
    best = solve(curve, parents, np.log(offspring)[None])
    productivity, capacity = float(best.productivity[0]), float(best.capacity[0])
    residuals = np.log(offspring / median_recruits(curve, parents, productivity, capacity))
    squares = max(float(residuals @ residuals), np.finfo(float).tiny)
    return CurveFit(
        curve=curve,
        productivity=productivity,
        capacity=capacity,
        neq=float(equilibrium(curve, productivity, capacity)),
        sd=float(np.sqrt(squares / (n - 1))),
        autocorrelation=float(lag_one(residuals, when)),
        aicc=float(n * np.log(2 * np.pi * squares / n) + n + 6 + 24 / (n - 4)),
        productivity_unbounded=bool(best.productivity_unbounded[0]),
        capacity_unbounded=bool(best.capacity_unbounded[0]),
        zeros=zeros,
        years=when,
        spawners=parents,
        recruits=offspring,
        residuals=residuals,
    )


def usable_broods(
    spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike | None, zero_recruits: float | None
) -> tuple[NDArray[np.int64], Array, Array, int]:
    """Years, spawners and recruits of the broods that have a logarithm, and the count of zeros."""
    parents, offspring = np.asarray(spawners, dtype=float), np.asarray(recruits, dtype=float)
    when = np.arange(parents.size) if years is None else np.asarray(years, dtype=np.int64)
    if parents.ndim != 1 or not parents.shape == offspring.shape == when.shape:
        cause = "Spawners, recruits and years differ in length."
        raise InputError(Problem(cause, "Give one value of each for every brood."))
    counts = np.concatenate([parents, offspring])
    if (counts < 0).any() or np.isinf(counts).any():
        cause = "A count of spawners or recruits is negative or infinite."
        raise InputError(Problem(cause, "Mark a missing count as NaN."))
    if len(np.unique(when)) < len(when):
        raise InputError(Problem("A brood year appears twice.", "Fit one population at a time."))
    if zero_recruits is not None and not 0 < zero_recruits < np.inf:
        raise InputError(Problem("zero_recruits is not a positive number.", "Try 1."))
    zeros = int((parents * offspring == 0).sum())
    if zero_recruits is not None:
        offspring = np.where(offspring == 0, zero_recruits, offspring)
    order = np.argsort(when)
    keep = order[((parents > 0) & (offspring > 0))[order]]
    return when[keep], parents[keep], offspring[keep], zeros


def lag_one(residuals: Array, years: NDArray[np.int64]) -> Array:
    """Pearson's correlation of each residual with the next year's, along the last axis.

    It is 0 with fewer than three such pairs or no variation, and is kept within 0.99 of zero.
    """
    paired = np.diff(years) == 1
    if paired.sum() < 3:
        return np.zeros(residuals.shape[:-1])
    now, then = residuals[..., 1:][..., paired], residuals[..., :-1][..., paired]
    now, then = now - now.mean(axis=-1, keepdims=True), then - then.mean(axis=-1, keepdims=True)
    spread = np.sqrt((now**2).sum(axis=-1) * (then**2).sum(axis=-1))
    correlation = (now * then).sum(axis=-1) / np.where(spread > 1e-12, spread, np.inf)
    return np.clip(correlation, -0.99, 0.99)
