"""The median of all years of all iterations, in memory that does not grow with iterations.

Values are counted in bins 0.1 to 0.2% wide. The first block's values are kept, and place the
median inside its bin. So it is exact for one block, and where many years share one value.
"""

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
