"""The least-squares fit of one curve to one population's broods, and its bootstrap.

Each curve is ``log R = log a + log S - g(S/b)``, where ``b`` is the number of spawners at which
it bends. Given ``b``, the best ``log a`` is a mean, so the search has one dimension.

hockey_stick    g = log max(1, S/b)     K = ab
beverton_holt   g = log(1 + S/b)        K = ab
ricker          g = S/b                 K = ab/e
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvakit.errors import InputError, Problem
from pvakit.fitting.curves import CURVE_LABELS, Array, check_curve, quantities, ricker_b
from pvakit.model.recruitment import median_recruits
from pvakit.model.reference import equilibrium

#: A bend this many times beyond the observed spawners cannot be told from one at 0 or infinity.
_REACH = 1e5
_GRID_STEP = 0.1
_GOLDEN = (np.sqrt(5) - 1) / 2
#: What every method reports, each also with the 10th and 90th percentiles of its draws.
ESTIMATES = ("productivity", "capacity", "neq", "sd", "autocorrelation", "msy_spawners", "msy_rate")


class Optimum(NamedTuple):
    """One value for each set of recruits."""

    productivity: Array
    capacity: Array
    productivity_unbounded: NDArray[np.bool_]
    capacity_unbounded: NDArray[np.bool_]


def solve(
    curve: str, spawners: Array, log_recruits: Array, bends: tuple[float, float] | None = None
) -> Optimum:
    """Fit each row of ``log_recruits`` to the same ``spawners``.

    An unbounded parameter takes the least value that fits best. That is finite for the hockey
    stick and infinite for the smooth curves, unless ``bends`` confines their ``b``.
    """
    ratio = log_recruits - np.log(spawners)
    low, high = np.log(bends or (spawners.min() / _REACH, spawners.max() * _REACH))
    if curve == "hockey_stick":
        low, high = np.log(spawners).min(), np.log(spawners).max()
        bend = _hockey_stick_bend(spawners, ratio)
    elif curve == "beverton_holt":
        bend = _beverton_holt_bend(spawners, ratio, low, high)
    else:
        centred = spawners - spawners.mean()
        slope = -(ratio @ centred) / (centred @ centred)
        low, bend = -np.inf, -np.log(np.maximum(slope, np.exp(-high)))
    at_low, at_high = bend <= low + 1e-9, bend >= high - 1e-9
    productivity = np.exp((ratio + _loss(curve, spawners, bend)).mean(axis=1))
    capacity = productivity * np.exp(bend) / (np.e if curve == "ricker" else 1)
    if curve != "hockey_stick" and bends is None:
        productivity = np.where(at_low, np.inf, productivity)
        capacity = np.where(at_high, np.inf, capacity)
        productivity = np.where(at_high, np.exp(ratio.mean(axis=1)), productivity)
        capacity = np.where(at_low, np.exp(log_recruits.mean(axis=1)), capacity)
    return Optimum(productivity, capacity, at_low, at_high)


def _loss(curve: str, spawners: Array, log_bend: Array) -> Array:
    """``g``, with a row for each bend."""
    crowding = spawners / np.exp(log_bend)[:, None]
    if curve == "hockey_stick":
        return np.log(np.maximum(crowding, 1))
    return np.log1p(crowding) if curve == "beverton_holt" else crowding


def _squared_error(curve: str, spawners: Array, ratio: Array, log_bend: Array) -> Array:
    """The mean squared error of each row at its own bend."""
    return (ratio + _loss(curve, spawners, log_bend)).var(axis=1)


def _hockey_stick_bend(spawners: Array, ratio: Array) -> Array:
    """Solve exactly between each two neighbouring counts of spawners, and keep the best.

    There the broods to the left give log a, and those to the right log K. The error is a
    parabola in log b, so if K/a lies outside the segment the nearer end is its best.
    """
    log_spawners = np.log(spawners)
    knots = np.unique(log_spawners)
    best, least = np.full(len(ratio), knots[0]), np.full(len(ratio), np.inf)
    for start, end in zip(knots[:-1], knots[1:], strict=True):
        left = log_spawners <= start
        log_capacity = (ratio + log_spawners)[:, ~left].mean(axis=1)
        bend = np.clip(log_capacity - ratio[:, left].mean(axis=1), start, end)
        error = _squared_error("hockey_stick", spawners, ratio, bend)
        best, least = np.where(error < least, bend, best), np.minimum(error, least)
    return best


def _beverton_holt_bend(spawners: Array, ratio: Array, low: float, high: float) -> Array:
    """Scan a fine grid of log b for the deepest valley, then narrow it by golden section."""
    grid = np.linspace(low, high, int((high - low) / _GRID_STEP) + 2)
    loss = _loss("beverton_holt", spawners, grid)
    loss -= loss.mean(axis=1, keepdims=True)
    nearest = np.argmin(2 * ratio @ loss.T + (loss**2).sum(axis=1), axis=1)
    left, right = grid[np.maximum(nearest - 1, 0)], grid[np.minimum(nearest + 1, len(grid) - 1)]
    for _ in range(30):
        one, two = right - _GOLDEN * (right - left), left + _GOLDEN * (right - left)
        errors = [_squared_error("beverton_holt", spawners, ratio, bend) for bend in (one, two)]
        falls = errors[1] < errors[0]
        left, right = np.where(falls, one, left), np.where(falls, right, two)
    return np.where(np.isin(nearest, (0, len(grid) - 1)), grid[nearest], (left + right) / 2)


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


_BURN_IN = 30
_LARGEST_AUTOCORRELATION = 0.95


class Refits(NamedTuple):
    """One value for each set of recruits."""

    best: Optimum
    sd: Array
    autocorrelation: Array


def refit(fit: CurveFit, log_recruits: Array, finite: bool = False) -> Refits:
    """Fit the same curve and spawners to each row of ``log_recruits``.

    A simulation cannot use an infinite parameter. With ``finite``, a smooth curve must bend
    between 1/100 of the fewest spawners observed and 10 times the most.
    """
    bends = (fit.spawners.min() / 100, fit.spawners.max() * 10) if finite else None
    best = solve(fit.curve, fit.spawners, log_recruits, bends)
    curves = median_recruits(
        fit.curve, fit.spawners, best.productivity[:, None], best.capacity[:, None]
    )
    residuals = log_recruits - np.log(curves)
    return Refits(best, residuals.std(axis=1, ddof=1), lag_one(residuals, fit.years))


def bootstrap(
    fit: CurveFit, replicates: int, generator: np.random.Generator, finite: bool = False
) -> Refits:
    """Resample the innovations u of the residuals e, which keeps their autocorrelation r.

        u[y] = e[y] - r e[y-1]          e*[y] = r e*[y-1] + u*[y]

    e* is scaled to the variance SSE / (n - 2). An estimate of r from a short series is too low,
    and a refit would lower it again, so the replicates of r are shifted to have r as their median.
    """
    n, paired = len(fit.years), np.diff(fit.years) == 1
    r = float(np.clip(fit.autocorrelation, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION))
    pool = (fit.residuals[1:] - r * fit.residuals[:-1])[paired]
    if len(pool) < n / 2:
        pool = fit.residuals
    pool = (pool - pool.mean()) / (pool.std() or 1)
    positions = fit.years - fit.years[0] + _BURN_IN
    noise = generator.choice(pool, (positions[-1] + 1, replicates))
    noise[1:] *= np.sqrt(1 - r**2)
    for year in range(1, len(noise)):
        noise[year] += r * noise[year - 1]
    residuals = noise[positions].T * fit.sd * np.sqrt((n - 1) / (n - 2))
    refits = refit(fit, np.log(fit.predict(fit.spawners)) + residuals, finite)
    shifted = refits.autocorrelation + r - np.median(refits.autocorrelation)
    return refits._replace(
        autocorrelation=np.clip(shifted, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
    )


def unbounded(fit: CurveFit) -> str:
    """The name of the parameter that the data do not bound, or an empty string."""
    if fit.productivity_unbounded:
        return "productivity"
    return "capacity" if fit.capacity_unbounded else ""


def least_squares_row(fit: CurveFit, refits: Refits) -> dict[str, Any]:
    """The estimates and their bootstrap percentiles.

    An unbounded replicate counts as infinite, whatever the curve, so an interval stays open
    where the data leave it open. Yields that rest on an unbounded estimate are left blank.
    """
    point = quantities(fit.curve, fit.productivity, fit.capacity)
    values = {key: float(value) for key, value in point.items()}
    values |= {"sd": fit.sd, "autocorrelation": fit.autocorrelation}
    if unbounded(fit):
        values["msy_spawners"] = np.nan
    if fit.productivity_unbounded:
        values["msy_rate"] = np.nan
    best = refits.best
    spread = {"sd": refits.sd, "autocorrelation": refits.autocorrelation}
    least = quantities(fit.curve, best.productivity, best.capacity) | spread
    most = spread | quantities(
        fit.curve,
        np.where(best.productivity_unbounded, np.inf, best.productivity),
        np.where(best.capacity_unbounded, np.inf, best.capacity),
    )
    row: dict[str, Any] = {key: values[key] for key in ESTIMATES}
    row |= {"broods": len(fit.years), "zeros": fit.zeros, "aicc": fit.aicc}
    row["unbounded"] = unbounded(fit)
    for key in ESTIMATES:
        row[f"{key}_p10"] = np.quantile(np.minimum(least[key], most[key]), 0.1, method="lower")
        row[f"{key}_p90"] = np.quantile(np.maximum(least[key], most[key]), 0.9, method="higher")
    if fit.curve == "ricker":
        row |= b_cells(ricker_b(fit.productivity, fit.capacity), best.productivity, best.capacity)
    return row


def b_cells(b: ArrayLike, productivity: ArrayLike, capacity: ArrayLike) -> dict[str, Any]:
    """The Ricker ``b``, with the percentiles of its draws."""
    low, high = np.quantile(ricker_b(productivity, capacity), [0.1, 0.9])
    return {"b": np.asarray(b).item(), "b_p10": low, "b_p90": high}


def zero_warnings(name: str, fit: CurveFit, zero_recruits: float | None) -> Iterator[Problem]:
    """Say how broods with a zero count were treated."""
    if not fit.zeros:
        return
    cause = f"'{name}' has a zero count in {fit.zeros} brood{'s' * (fit.zeros > 1)}."
    if zero_recruits is None:
        fix = (
            "They are left out, and leaving out failed broods flatters productivity. To keep "
            "those, count zero recruits as a few fish with zero_recruits (--zero-recruits 1)."
        )
    else:
        fix = f"Zero recruits count as {zero_recruits:g}; a brood with no spawners is left out."
    yield Problem(cause, fix, severity="warning")


def bound_warnings(name: str, fit: CurveFit) -> Iterator[Problem]:
    """Say which parameter is not an estimate."""
    if which := unbounded(fit):
        curve, value = CURVE_LABELS[fit.curve], getattr(fit, which)
        shape = "do not rise with spawners" if which == "productivity" else "never level off"
        floor = f" ({value:,.3f} is only a lower limit)" if np.isfinite(value) else ""
        cause = f"The {curve} {which} of '{name}' is unbounded{floor}: its recruits {shape}."
        fix = "Do not use it as an estimate. A Bayesian fit bounds it with a prior."
        yield Problem(cause, fix, severity="warning")
