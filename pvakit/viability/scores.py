"""Look-up tables that turn a measurement into a score from 0 (worst) to 4 (best).

The report's printed ranges share their ends. A value on a boundary gets the lower score, which is
the rule of its Table I-2.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pvakit.errors import InputError, Problem, suggest

#: Table 21: the shares of habitat lost at which the score drops from 4 to 3, 2, 1 and 0.
HABITAT_LOSS = {
    "small": (0.05, 0.15, 0.25, 0.50),
    "medium": (0.10, 0.20, 0.40, 0.60),
    "large": (0.15, 0.25, 0.50, 0.75),
}
LARGE_BLOCKAGE = {"small": 0.10, "medium": 0.15, "large": 0.15}
BLOCKAGE_PENALTY = 0.5


def amounts(name: str, values: ArrayLike, most: float = np.inf) -> np.ndarray:
    """``values`` as an array, after checking that they are numbers from 0 to ``most``."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not array.size or not np.all(np.isfinite(array) & (array >= 0) & (array <= most)):
        span = "0 or more" if most == np.inf else f"from 0 to {most:g}"
        fix = "Write 25% as 0.25." if most == 1 else ""
        raise InputError(Problem(f"{name} must be {span}, not {values!r}.", fix))
    return array


def steps(value: np.ndarray | float, boundaries: Sequence[float]) -> int:
    """How many of the ascending ``boundaries`` a value has reached, rounding error aside."""
    return int(np.searchsorted(boundaries, np.round(value, 12), side="right"))


def persistence_category(risk: float, highest_risk: float = 0.4) -> int:
    """Table 1's category for a 100-year risk of extinction.

    The boundaries are 1%, 5%, 25% and ``highest_risk``: 40% in the report's curves and 60% in
    its Table 1.
    """
    if not 0.25 < highest_risk <= 1:
        raise InputError(Problem(f"highest_risk must be above 0.25, not {highest_risk}."))
    return 4 - steps(amounts("risk", risk, 1), (0.01, 0.05, 0.25, highest_risk))


def abundance_productivity_score(*categories: float | None) -> float:
    """The mean of the categories on the escapement curves, pre-harvest curves and thresholds.

    One that is unknown (``None`` or NaN) is left out.
    """
    known = [c for c in categories if c is not None and c == c]
    return float(amounts("A category", known, 4).mean()) if known else np.nan


def spatial_structure_score(habitat_loss: float, largest_blockage: float, size: str) -> float:
    """Table 21's category for the share of habitat lost, less 0.5 for one large blockage.

    A blockage is large above 10% of the habitat in a small watershed, and 15% in others.
    """
    if size not in HABITAT_LOSS:
        raise InputError(Problem(f"There is no size '{size}'.", suggest(size, HABITAT_LOSS)))
    loss = amounts("habitat_loss", habitat_loss, 1)
    if amounts("largest_blockage", largest_blockage, 1) > loss:
        cause = f"largest_blockage ({largest_blockage}) exceeds habitat_loss ({habitat_loss})."
        raise InputError(Problem(cause, "Give both as shares of the historical habitat."))
    penalty = BLOCKAGE_PENALTY * (largest_blockage > LARGE_BLOCKAGE[size])
    return max(0.0, 4 - steps(loss, HABITAT_LOSS[size]) - penalty)
