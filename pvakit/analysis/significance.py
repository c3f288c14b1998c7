"""The one test of whether two simulated results differ."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pvakit.model.recruitment import Array

#: Standard errors on each side of a 95% interval.
Z = 1.959964


class Difference(NamedTuple):
    """A mean difference, its standard error, and whether its sign is settled at the 95% level."""

    value: float
    se: float
    clear: bool


def standard_error(values: Array) -> float:
    """The standard error of the mean of independent values."""
    return float(values.std(ddof=1) / np.sqrt(values.size))


def paired_difference(ours: Array, theirs: Array, extra_variance: float = 0) -> Difference:
    """The mean of ``ours`` less that of ``theirs``, which hold a value for each iteration.

    Two risks differ only in the iterations where the rules part ways. There may be few, so for
    whole numbers, or gaps that are mostly 0, the test is McNemar's with its continuity correction:

        |sum(gaps)| - max(|gaps|) > 1.96 * sqrt(sum(gaps ** 2))

    ``extra_variance`` is doubt about the mean gap that more iterations would not shrink.
    """
    gaps = np.asarray(ours, dtype=float) - np.asarray(theirs, dtype=float)
    mean, se = float(gaps.mean()), float(np.sqrt(standard_error(gaps) ** 2 + extra_variance))
    if np.array_equal(gaps, gaps.round()) or 2 * np.count_nonzero(gaps) < gaps.size:
        chance = np.sqrt(gaps @ gaps / gaps.size**2 + extra_variance)
        return Difference(mean, se, bool(abs(mean) - abs(gaps).max() / gaps.size > Z * chance))
    return Difference(mean, se, abs(mean) > max(Z * se, 1e-12))


def leaders(values: Mapping[str, Array]) -> list[str]:
    """The name with the highest mean, then those not clearly below it: the ones that tie."""
    order = sorted(values, key=lambda name: -np.mean(values[name]))
    return [name for name in order if not paired_difference(values[order[0]], values[name]).clear]
