"""The formulas and look-up tables that turn a measurement into a score from 0 (worst) to 4.

The report's printed ranges share their ends. A value on a boundary gets the lower score, which is
the rule of its Table I-2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvakit.errors import InputError, Problem, suggest
from pvakit.model.checks import Checks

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


HABITAT_CHANGE = (0.02, 0.06, 0.10, 0.15)
FITNESS_LOSS = (0.025, 0.05, 0.10, 0.15, 0.25, 0.45, 0.65, 0.85)
EFFECTIVE_SIZE = (12.5, 25, 125, 500)
MORTALITY = (0.20, 0.45, 0.80, 0.95)
STRAYS_WITHIN = (0.05, 0.10, 0.30, 0.75)
STRAYS_OUTSIDE = (0.02, 0.05, 0.20, 0.50)


def habitat_change(historical: ArrayLike, current: ArrayLike) -> float:
    """The change in habitat diversity, ΔED = Σ |h[i] / Σh − c[i] / Σc| / n.

    ``historical`` (h) and ``current`` (c) are stream lengths in the same n classes of elevation
    or stream order, or monthly flows or temperatures above and below a dam.
    """
    h, c = amounts("historical", historical), amounts("current", current)
    if h.ndim != 1 or h.shape != c.shape or not h.sum() or not c.sum():
        cause = "historical and current need one amount for each class, and totals above 0."
        raise InputError(Problem(cause, "Write 0 for a class that is lost."))
    return float(np.abs(h / h.sum() - c / c.sum()).mean())


def habitat_score(*changes: float) -> float:
    """The mean of Table I-2's scores for one or more values of ΔED."""
    values = amounts("A change in habitat diversity", changes, 1)
    return float(np.mean([4 - steps(value, HABITAT_CHANGE) for value in values]))


def natural_influence(phos: ArrayLike, pnob: ArrayLike) -> np.ndarray:
    """Proportionate natural influence, PNI = pnob / (phos + pnob); 1 without hatchery spawners."""
    h, b = amounts("phos", phos, 1), amounts("pnob", pnob, 1)
    return np.divide(b, h + b, out=np.ones(np.broadcast(h, b).shape), where=h > 0)[()]


def mean_influence(pni: ArrayLike, harmonic: bool = False) -> float:
    """Yearly values of PNI as one, as in Box 3d. The harmonic mean recovers far more slowly."""
    values = amounts("pni", pni, 1)
    if not harmonic:
        return float(values.mean())
    return float(1 / np.mean(1 / values)) if values.all() else 0.0


def fitness_score(fitness_loss: float) -> float:
    """Box 3c's score for the share of fitness lost to domestication, in steps of 0.5."""
    return 4 - steps(amounts("fitness_loss", fitness_loss, 1), FITNESS_LOSS) / 2


def effective_size_score(spawners: ArrayLike, effective_share: float = 0.5) -> float:
    """Box 4a's score for Ne = ``effective_share`` × spawners (the harmonic mean, if several)."""
    counts = amounts("spawners", spawners)
    census = 1 / np.mean(1 / counts) if counts.all() else 0
    effective = census * amounts("effective_share", effective_share, 1)
    return float(np.searchsorted(EFFECTIVE_SIZE, np.round(effective, 9), side="left"))


def mortality_score(mortality: float) -> float:
    """Box 4a's score for potentially selective mortality that people cause."""
    return float(4 - steps(amounts("mortality", mortality, 1), MORTALITY))


def stray_score(within: float, outside: float) -> float:
    """Box 4b's scores for effective stray rates from within and outside the ESU, as one.

    score = (within · score(within) + outside · score(outside)) / (within + outside)
    """
    rates = amounts("A stray rate", [within, outside], 1)
    if rates.sum() > 1 + 1e-9:
        cause = f"The stray rates add up to {rates.sum():g}."
        raise InputError(Problem(cause, "Give both as shares of all spawners."))
    scores = [4 - steps(rates[0], STRAYS_WITHIN), 4 - steps(rates[1], STRAYS_OUTSIDE)]
    return float(np.average(scores, weights=rates)) if rates.any() else 4.0


def diversity_score(*components: float) -> float:
    """The geometric mean of component scores, as Box 4a proposes."""
    values = amounts("A component score", components, 4)
    return float(values.prod() ** (1 / values.size))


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


# Box 2: kilometers of stream in five bands of elevation.
_HISTORICAL = (567, 877, 412, 589, 25)
_CURRENT = {
    "One large dam": ((555, 860, 40, 0, 0), 0.14),
    "Small blockages": ((301, 765, 218, 235, 25), 0.06),
}
# Box 3d: (years with a hatchery, years since) and the printed arithmetic and harmonic means.
_HATCHERY_PNI = [0.05, 0.05, 0.12, 0.06, 0.07]
_PNI = {
    (5, 0): (0.069, 0.062),
    (5, 12): (0.726, 0.186),
    (5, 25): (0.844, 0.287),
    (20, 12): (0.418, 0.097),
    (20, 25): (0.586, 0.131),
}
# Box 4b: stray rates from within and outside the ESU.
_STRAYS = {"10% and 5%, as stated": (0.1, 0.05), "20% and 10%, as worked": (0.2, 0.1)}


def worked_examples() -> pd.DataFrame:
    """``box, example, printed, computed, agrees``: whether rounding explains any difference."""
    rows = []
    for name, (current, printed) in _CURRENT.items():
        value = habitat_change(_HISTORICAL, current)
        name = f"{name}: change in habitat diversity"
        rows.append(("2", name, printed, value, round(value, 2) == printed))
    for (hatchery, since), means in _PNI.items():
        for kind, printed in zip(("arithmetic", "harmonic"), means, strict=True):
            # The yearly values are printed to two places, so each may be off by 0.005.
            low, value, high = (
                mean_influence([*np.tile(yearly, hatchery // 5), *[1] * since], kind == "harmonic")
                for yearly in np.add.outer([-0.005, 0, 0.005], _HATCHERY_PNI)
            )
            name = f"{hatchery} hatchery years, then {since} without: {kind} mean PNI"
            rows.append(("3d", name, printed, value, round(low, 3) <= printed <= round(high, 3)))
    for name, rates in _STRAYS.items():
        value = stray_score(*rates)
        rows.append(("4b", f"Strays at {name}", 2.3, value, round(value, 1) == 2.3))
    return pd.DataFrame(rows, columns=["box", "example", "printed", "computed", "agrees"])
