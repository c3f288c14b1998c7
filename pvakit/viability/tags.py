"""The share of hatchery fish among spawners, from a few recovered tags (Appendix G)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.model.checks import Checks


class HatcheryFraction(NamedTuple):
    """The usual ``estimate``, and the posterior's ``mean``, 95% interval and ``distribution``."""

    estimate: float
    mean: float
    low: float
    high: float
    distribution: "pd.Series[float]"


def hatchery_fraction(
    *, spawners: int, sampled: int, tags: int, mark_rate: float
) -> HatcheryFraction:
    """What ``tags`` found among ``sampled`` fish say of the hatchery share of all ``spawners``.

    ``mark_rate`` is the share of hatchery fish that carry a tag, the same for all ages. The
    report's two binomial stages, with their uniform priors, come to one:

        P(H hatchery spawners | tags) ∝ Binomial(tags; sampled, mark_rate · H / spawners)
    """
    from scipy.stats import binom

    with Checks() as check:
        check.number("spawners", spawners, 1, 1e7, whole=True)
        if not check.problems and check.number("sampled", sampled, 1, spawners, whole=True):
            check.number("tags", tags, 0, sampled, whole=True)
        if check.share("mark_rate", mark_rate):
            check.require(mark_rate, "mark_rate", "No fish were tagged.", "Give a share above 0.")
        if not check.problems:
            cause = f"{tags:g} tags are too many, even if all the fish came from the hatchery."
            possible = binom.sf(tags - 1, sampled, mark_rate) > 1e-4
            check.require(possible, "tags", cause, "Check the count and the mark rate.")
    phos = np.linspace(0, 1, int(spawners) + 1)
    logs = binom.logpmf(tags, sampled, mark_rate * phos)
    chance = np.exp(logs - logs.max())
    chance /= chance.sum()
    low, high = phos[np.searchsorted(chance.cumsum(), [0.025, 0.975])].tolist()
    distribution = pd.Series(chance, pd.Index(phos, name="phos"), name="probability")
    estimate = min(tags / (sampled * mark_rate), 1)
    return HatcheryFraction(estimate, float(chance @ phos), low, high, distribution)
