"""Tell a real change in a simulated value from Monte Carlo noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

#: The chance that a new seed alone makes any value in a table look really changed.
FALSE_ALARM = 0.001
#: With shared draws there is no noise to mistake, and this only sorts changes by size.
PAIRED_LIMIT = 2.0


@dataclass(frozen=True)
class Sampling:
    """Whether two builds met the same random draws, and the new iterations per old one."""

    paired: bool
    ratio: float = 1.0

    def standard_error(self, old_se: float, new_se: float) -> float:
        """The standard error of a difference between independent runs.

        With n iterations and v = se²·n, it is √(max(v₁, v₂)·(1/n₁ + 1/n₂)). The larger variance
        stands for both, since a run in which a rare event never happened reports an error of 0.
        """
        return math.sqrt(max(old_se**2, new_se**2 * self.ratio) * (1 + 1 / self.ratio))

    def limit(self, comparisons: int) -> float:
        """How many standard errors make a change real, by Bonferroni's bound if unpaired."""
        if self.paired:
            return PAIRED_LIMIT
        return NormalDist().inv_cdf(1 - FALSE_ALARM / (2 * max(comparisons, 1)))

    def verdict(self, errors: float, limit: float) -> str:
        """``real``, or else ``small`` where the draws were shared and ``noise`` where not."""
        return "real" if abs(errors) > limit else "small" if self.paired else "noise"


def _number(value: Any, default: float) -> float:
    return value if isinstance(value, int | float) and value > 0 else default


def _draws(manifest: Mapping[str, Any]) -> Any:
    """All that decides which draw falls in which iteration and year."""
    settings = manifest["settings"]
    ages = {
        int(key.rpartition(".")[2]): _number(share, 0)
        for key, share in settings.items()
        if key.startswith("model.ages.") and key.rpartition(".")[2].isdecimal()
    }
    lead_in = [_number(settings.get(f"model.{key}"), 0) for key in ("lead_in", "generation")]
    samples = {k: v for k, v in settings.items() if k.endswith((".seed", ".iterations", ".draws"))}
    main_age = max(ages, key=ages.__getitem__, default=None)
    return manifest.get("seed"), samples, max([*lead_in, *ages]), main_age


def sampling_of(old: Mapping[str, Any], new: Mapping[str, Any]) -> Sampling:
    """How the builds with these two manifests were sampled."""
    before, after = (_number(m["settings"].get("model.iterations"), 1) for m in (old, new))
    return Sampling(_draws(old) == _draws(new), after / before)
