"""What was counted before year 1, for a simulation with ``start: observed``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvakit.model.checks import Checks, is_number
from pvakit.model.settings import MAX_FISH


@dataclass(frozen=True)
class Past:
    """A population's latest years, oldest first, without gaps and ending in ``last_year``.

    ``spawners`` are of natural origin, and ``total_spawners`` include hatchery fish. Without the
    latter, hatchery fish are added as in any other year. ``residual`` is ln(recruits ÷ curve) of
    the brood spawned in ``residual_year``. ``rates`` are the years' exploitation rates, which
    matter only to cohorts that were fished at sea and have yet to return.
    """

    last_year: int
    spawners: Sequence[float]
    total_spawners: Sequence[float] | None = None
    residual: float | None = None
    residual_year: int | None = None
    rates: Sequence[float] | None = None

    def __post_init__(self) -> None:
        with Checks() as check:
            if check.number("past.last_year", self.last_year, 0, 9999, whole=True):
                object.__setattr__(self, "last_year", int(self.last_year))
            self._check_series(check, "spawners", MAX_FISH)
            for key, highest in (("total_spawners", MAX_FISH), ("rates", 1)):
                if getattr(self, key) is not None:
                    self._check_series(check, key, highest)
        with Checks() as check:
            if self.total_spawners is not None:
                check.require(
                    np.all(np.multiply(self.total_spawners, 1 + 1e-9) >= self.spawners),
                    "past.total_spawners",
                    "They are fewer than the natural-origin spawners in some year.",
                    "Give natural-origin and hatchery spawners together.",
                )
            if self.residual is not None:
                cause, fix = f"{self.residual!r} is not a number.", "Give one, or None."
                check.require(is_number(self.residual), "past.residual", cause, fix)
                year = self.residual_year
                if check.number("past.residual_year", year, 0, self.last_year, whole=True):
                    object.__setattr__(self, "residual_year", int(year or 0))

    def _check_series(self, check: Checks, key: str, highest: float) -> None:
        values, place = getattr(self, key), f"past.{key}"
        listed = np.ndim(values) == 1 and 0 < len(values) == np.size(self.spawners)
        fix = "Give one value for each year, oldest first."
        check.require(listed, place, "The years are missing or differ in number.", fix)
        if listed and all(check.number(place, value, 0, highest) for value in values):
            object.__setattr__(self, key, tuple(map(float, values)))


def latest(series: Sequence[float], years: int) -> list[float]:
    """The last so many years of a series. Its first value stands for any earlier years."""
    return [series[0]] * (years - len(series)) + list(series[-years:])
