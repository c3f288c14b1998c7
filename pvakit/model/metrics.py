"""Metrics and their Monte Carlo standard errors.

Values are counted in bins 0.1 to 0.2% wide. The first block's values are kept, and place the
median inside its bin. So it is exact for one block, and where many years share one value.

Years within an iteration depend on each other, and iterations do not. So each metric is first
reduced to one number per iteration, and its error comes from the spread of those numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pvakit.model.recruitment import Array

# The leading bits of a positive float are its exponent and first digits, so they number bins
# that widen in proportion to the value, at no cost of a logarithm.
_SHIFT = 52 - 9
_ONE = 1023 << 9
_Z = 1.959964


def leading_bits(values: Array) -> Array:
    """The bits that place each float64, which must be at least 1. The last 16 are enough."""
    return values.view(np.int64) >> _SHIFT


def bin_counts(bits: Array) -> Array:
    """The number of values in each bin, from their ``leading_bits`` as uint16."""
    return np.bincount((bits - np.uint16(_ONE % 2**16)).ravel())


def add_counts(first: Array, second: Array) -> Array:
    """The sum of two histograms of different lengths."""
    longer, shorter = (first, second) if first.size > second.size else (second, first)
    total = longer.copy()
    total[: shorter.size] += shorter
    return total


def _quantile(counts: Array, sample: Array, share: float) -> float:
    """Interpolate between two order statistics, as ``numpy.quantile`` does."""
    cumulative = np.cumsum(counts)
    rank = np.clip(share, 0, 1) * (cumulative[-1] - 1)
    found = []
    for order in (np.floor(rank), np.ceil(rank)):
        index = int(np.searchsorted(cumulative, order, side="right"))
        low, high = ((np.array([index, index + 1], np.int64) + _ONE) << _SHIFT).view(np.float64)
        edges = np.array([low if index else 0.0, high])
        start, stop = np.searchsorted(sample, edges)
        known = sample[start:stop] if stop > start else edges
        position = (order - cumulative[index] + counts[index]) / max(counts[index] - 1, 1)
        found.append(np.interp(position * (known.size - 1), np.arange(known.size), known))
    return float(found[0] + (rank % 1) * (found[1] - found[0]))


def median_with_error(counts: Array, first_block: Array) -> tuple[float, float]:
    """The median and its standard error, from bin counts and (years, iterations) values.

    The error is Woodruff's. The share of an iteration's years that lie below the median is
    independent between iterations, whatever the dependence within one. Its 95% interval is
    carried back through the quantile function.
    """
    sample = np.sort(first_block, axis=None)
    median = _quantile(counts, sample, 0.5)
    iterations = counts.sum() / len(first_block)
    spread = _Z * (first_block <= median).mean(axis=0).std(ddof=1) / np.sqrt(iterations)
    low, high = (_quantile(counts, sample, 0.5 + step) for step in (-spread, spread))
    return median, (high - low) / (2 * _Z)


THRESHOLDS = ("crt", "qet")


class Estimate(NamedTuple):
    """A simulated value and its Monte Carlo standard error."""

    value: float
    se: float


class _Outcomes(NamedTuple):
    first_below_crt: Array
    first_below_qet: Array
    lowest_spawners: Array
    mean_run: Array
    mean_harvest: Array
    mean_log_spawners: Array


class Outcomes(_Outcomes):
    """One value per iteration. A population that never falls below does so in ``years + 1``.

    ``measures`` holds the same for each further metric, such as ``mean_allowed_rate``.
    """

    measures: Mapping[str, Array] = {}

    @property
    def adult_run(self) -> Array:
        """Mean harvest plus escapement, of which the exploitation rate is a share."""
        return self.measures.get("mean_adult_run", self.mean_run)

    @classmethod
    def joined(cls, blocks: Sequence["Outcomes"]) -> "Outcomes":
        whole = cls(*map(np.concatenate, zip(*blocks, strict=True)))
        whole.measures = {
            name: np.concatenate([block.measures[name] for block in blocks])
            for name in blocks[0].measures
        }
        return whole


@dataclass
class Summary:
    """One rule's results over some iterations, in a size that does not depend on how many."""

    iterations: int
    first_below: Array  # iterations that first fell below each threshold in each year
    means: Array  # of run, harvest, log spawners and then of each of ``names``
    scatter: Array  # sums of products of their deviations from those means
    names: tuple[str, ...]
    counts: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    first_block: Array | None = None
    outcomes: list[Outcomes] = field(default_factory=list)
    status: dict[str, Array] = field(default_factory=dict)  # iterations that have it, by year

    @classmethod
    def of(cls, outcomes: Outcomes, class_shares: Mapping[str, Array], years: int) -> "Summary":
        crossings = (outcomes.first_below_crt, outcomes.first_below_qet)
        first_below = np.array([np.bincount(x, minlength=years + 2)[1:-1] for x in crossings])
        totals = (outcomes.mean_run, outcomes.mean_harvest, outcomes.mean_log_spawners)
        others = {**outcomes.measures, **class_shares}
        values = np.array([*totals, *others.values()])
        means = values.mean(axis=1)
        deviations = values - means[:, None]
        scatter = np.einsum("in,jn->ij", deviations, deviations)
        return cls(values.shape[1], first_below, means, scatter, tuple(others))

    def absorb(self, later: "Summary") -> None:
        """Pool in further iterations."""
        weight = later.iterations / (self.iterations + later.iterations)
        gap = later.means - self.means
        self.scatter = self.scatter + later.scatter + np.outer(gap, gap) * self.iterations * weight
        self.means = self.means + gap * weight
        self.iterations += later.iterations
        self.first_below = self.first_below + later.first_below
        self.counts = add_counts(self.counts, later.counts)
        self.outcomes += later.outcomes
        self.status = {name: counts + later.status[name] for name, counts in self.status.items()}

    def risk_by_year(self) -> dict[str, Array]:
        """For each threshold, the share of iterations that have fallen below it by each year.

        With ``msst`` and ``s_msy``, also the shares that are ``overfished`` and ``rebuilt``.
        """
        counts = dict(zip(THRESHOLDS, self.first_below.cumsum(axis=1), strict=True)) | self.status
        return {name: count / self.iterations for name, count in counts.items()}

    def metrics(self, horizons: Sequence[int]) -> dict[str, Estimate]:
        n = self.iterations
        found: dict[str, tuple[Any, Any]] = {
            f"risk_{threshold}_{year}": (risk[year - 1], risk_error(risk[year - 1], n))
            for threshold, risk in self.risk_by_year().items()
            if threshold in THRESHOLDS
            for year in horizons
        }
        covariance = self.scatter / (n * (n - 1))
        run, harvest, log, *others = zip(self.means, np.sqrt(np.diag(covariance)), strict=True)
        if self.first_block is not None:
            found["median_spawners"] = median_with_error(self.counts, self.first_block)
        found["geomean_spawners"] = (np.exp(log[0]), np.exp(log[0]) * log[1])
        found["mean_run"], found["mean_harvest"] = run, harvest
        found["effective_rate"] = (0.0, 0.0)
        adults = 3 + self.names.index("mean_adult_run") if "mean_adult_run" in self.names else 0
        if self.means[adults] > 0:  # the delta method for a ratio of means
            rate = harvest[0] / self.means[adults]
            gradient = np.array([-rate, 1]) / self.means[adults]
            variance = gradient @ covariance[np.ix_([adults, 1], [adults, 1])] @ gradient
            found["effective_rate"] = (rate, np.sqrt(variance) if variance > 1e-18 else 0.0)
        found.update(zip(self.names, others, strict=True))
        return {name: Estimate(float(value), float(se)) for name, (value, se) in found.items()}


def risk_error(risk: Array, iterations: int) -> Array:
    """The binomial standard error √(p(1 − p)/n)."""
    return np.sqrt(risk * (1 - risk) / iterations)
