"""The settings of a simulation: the ``model:`` section of a study file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from pvakit.model.change import MAX_YEARS, Change, Regimes
from pvakit.model.checks import Checks, is_number
from pvakit.model.fitness import Fitness
from pvakit.model.recruitment import Numbers

MAX_ITERATIONS = 10_000_000
MAX_LEAD_IN = 100
MAX_AGE = 30
MAX_FISH = 1e10
#: The kinds of harm that a study can lead with.
MEASURES = ("crt", "qet", "overfished")
_WHOLE = {
    "iterations": (2, MAX_ITERATIONS),
    "years": (1, MAX_YEARS),
    "seed": (0, 2**63),
    "generation": (1, MAX_AGE),
    "lead_in": (0, MAX_LEAD_IN),
    "trend_years": (0, MAX_YEARS),
    "youngest_spawner": (1, MAX_AGE),
    "final_years": (1, MAX_YEARS),
}
_OPTIONAL_COUNTS = (
    "initial_spawners",
    "msst",
    "s_msy",
    "escapement_goal",
    "lower_threshold",
    "upper_threshold",
)


@dataclass(frozen=True)
class Settings:
    """How populations are simulated: the ``model:`` section of a study file.

    ``docs/study-file.md`` explains every setting. These are the ones most often changed.

    Parameters:

    - ``iterations``, ``years``: How many futures to simulate, and how long each is.
    - ``seed``: Fixes the random draws.
    - ``ages``: The share of a brood that returns at each age.
    - ``generation``: The years in the moving mean of spawners that is held against a threshold.
    - ``horizons``: The years at which risk is reported. By default, 20, 100 and the last.
    - ``qet``: The quasi-extinction threshold, in spawners.
    - ``implementation_cv``, ``forecast_cv``: The errors of the rate reached and of the forecast.
    - ``start``: ``equilibrium``, or ``observed`` to set out from the population's latest counts.

    ::

        settings = pk.Settings(iterations=2000, ages={3: 0.3, 4: 0.7}, generation=4)
    """

    iterations: int = 10_000
    years: int = 100
    seed: int = 1
    ages: Mapping[int, float] = field(default_factory=lambda: {2: 0.05, 3: 0.95})
    generation: int = 3
    qet: float = 50
    failure_threshold: float = 50
    depensation_threshold: float | str = "crt"
    ceiling: float = 10
    implementation_cv: float = 0
    forecast_cv: float = 0
    forecast_error: str = "additive"
    max_rate: float = 1
    productivity_scalar: float = 1
    productivity_trend: float = 0
    trend_years: int = MAX_YEARS
    hatchery_correlation: float = 0
    lead_in: int = 6
    initial_spawners: float | None = None
    horizons: tuple[int, ...] | None = None
    start: str = "equilibrium"
    initial_rate: float | None = None
    ceiling_on: str = "total"
    index_correlation: float | None = None
    youngest_spawner: int = 3
    msst: float | None = None
    escapement_goal: float | None = None
    closure_rate: float | None = None
    lower_threshold: float | None = None
    upper_threshold: float | None = None
    final_years: int = 5
    regimes: Regimes | None = None
    schedule: Sequence[Change] = ()
    fitness: Fitness = field(default_factory=Fitness)
    marked_rate_ratio: float = 1
    marked_share: float = 1
    measure: str = "crt"
    s_msy: float | None = None
    rate_limit: float | None = None
    status_spawners: str = "natural"
    forecast_correlation: float = 0

    def __post_init__(self) -> None:
        with Checks() as check:
            for key, (low, high) in _WHOLE.items():
                if check.number(key, getattr(self, key), low, high, whole=True):
                    object.__setattr__(self, key, int(getattr(self, key)))
            check.number("qet", self.qet)
            check.number("failure_threshold", self.failure_threshold)
            if self.depensation_threshold != "crt":
                hint = "Or write crt, to use each population's critical risk threshold."
                check.number("depensation_threshold", self.depensation_threshold, hint=hint)
            if self.ceiling != math.inf:
                check.number("ceiling", self.ceiling, 1, hint="It is a multiple of neq.")
            for key in ("implementation_cv", "forecast_cv"):
                check.number(key, getattr(self, key), 0, 5, hint="For 30%, write 0.3.")
            check.choice("forecast_error", self.forecast_error, ("additive", "lognormal"))
            check.share("forecast_correlation", self.forecast_correlation)
            check.share("max_rate", self.max_rate)
            hint = "It is a multiplier: 1 is no change and 0.8 is 20% lower."
            check.number("productivity_scalar", self.productivity_scalar, 0, 10, hint=hint)
            hint = "For a fall of 1% a year, write -0.01."
            check.number("productivity_trend", self.productivity_trend, -0.5, 0.5, hint=hint)
            check.number("hatchery_correlation", self.hatchery_correlation, -1, 1)
            check.choice("ceiling_on", self.ceiling_on, ("total", "strays"))
            hint = "It is a multiple of the wild fish's rate."
            check.number("marked_rate_ratio", self.marked_rate_ratio, 0, 100, hint=hint)
            check.share("marked_share", self.marked_share)
            self._check_optional(check)
            self._check_status(check)
            self._check_parts(check)
            self._check_ages(check)
            self._check_horizons(check)

    def _check_optional(self, check: Checks) -> None:
        for key in _OPTIONAL_COUNTS:
            if getattr(self, key) is not None:
                check.number(key, getattr(self, key), 0, MAX_FISH)
        for key in ("initial_rate", "closure_rate", "rate_limit"):
            if getattr(self, key) is not None:
                check.share(key, getattr(self, key))
        if self.index_correlation is not None:
            check.number("index_correlation", self.index_correlation, -1, 1)
        check.choice("start", self.start, ("equilibrium", "observed"))
        for key in ("initial_spawners", "initial_rate"):
            check.require(
                self.start != "observed" or getattr(self, key) is None,
                key,
                "With start: observed, the simulation starts from the counts instead.",
                "Remove it, or set start to equilibrium.",
            )

    def _check_status(self, check: Checks) -> None:
        check.choice("measure", self.measure, MEASURES)
        check.choice("status_spawners", self.status_spawners, ("natural", "total"))
        if is_number(self.msst) and is_number(self.s_msy):
            low, high = self.msst or 0, self.s_msy or 0
            cause = f"{low:,.12g} is above s_msy, {high:,.12g}."
            check.require(low <= high, "msst", cause, "Check that the two are not swapped.")

    def _check_parts(self, check: Checks) -> None:
        """A study file gives these as mappings."""
        object.__setattr__(self, "fitness", check.part("fitness", self.fitness, Fitness))
        if self.regimes is not None:
            object.__setattr__(self, "regimes", check.part("regimes", self.regimes, Regimes))
        listed = isinstance(self.schedule, list | tuple)
        fix = "Write [{year: 5, capacity: 1.5, populations: [Rogue]}]."
        if check.require(listed, "schedule", "This is not a list of changes.", fix):
            changes = [
                check.part(f"schedule, item {item}", change, Change)
                for item, change in enumerate(self.schedule, start=1)
            ]
            object.__setattr__(self, "schedule", tuple(changes))

    def _check_ages(self, check: Checks) -> None:
        example = "Give the share that returns at each age, such as {2: 0.05, 3: 0.95}."
        if not check.require(
            isinstance(self.ages, Mapping), "ages", f"{self.ages!r} is not a schedule.", example
        ):
            return
        sound = [
            check.number("ages", age, 1, MAX_AGE, whole=True) and check.share(f"ages.{age}", share)
            for age, share in self.ages.items()
        ]
        if all(sound):
            total = sum(self.ages.values())
            cause = f"The shares sum to {total:.8g}, not 1."
            if check.require(abs(total - 1) < 1e-6, "ages", cause, example):
                ages = {int(age): share for age, share in sorted(self.ages.items()) if share}
                object.__setattr__(self, "ages", ages)

    def _check_horizons(self, check: Checks) -> None:
        if self.horizons is None or not is_number(self.years):
            return
        listed = isinstance(self.horizons, list | tuple) and self.horizons
        if check.require(listed, "horizons", "This is not a list of years.", "Write [20, 100]."):
            for year in self.horizons:
                check.number("horizons", year, 1, self.years, whole=True)
            object.__setattr__(self, "horizons", tuple(self.horizons))

    @property
    def risk_horizons(self) -> tuple[int, ...]:
        """The years at which risk is reported: ``horizons`` (20 and 100) and the last year."""
        wanted = {int(year) for year in self.horizons or (20, 100) if year <= self.years}
        return tuple(sorted(wanted | {self.years}))

    def risk_metric(self, horizon: int | None = None) -> str:
        """The name of the leading risk, such as ``risk_crt_20``. By default, over all the years."""
        return f"risk_{self.measure}_{horizon or self.years}"

    @cached_property
    def main_age(self) -> int:
        """The commonest age at return, which links a run to its parents."""
        return max(self.ages, key=lambda age: self.ages[age])

    @cached_property
    def lead_years(self) -> int:
        """The years before year 1: enough to supply every age and a whole generation."""
        return max(self.lead_in, self.generation, *self.ages)

    def index_skill(self, of_rule: float) -> float:
        """The survival index's correlation with recruitment: the population's, else the rule's."""
        return of_rule if self.index_correlation is None else self.index_correlation

    def hatchery_survival(self, rate: Numbers) -> Numbers:
        """The share of hatchery fish that escape a fishery that takes ``rate`` of the wild fish."""
        if self.marked_rate_ratio == 1:
            return 1 - rate
        marked = np.minimum(self.marked_rate_ratio * rate, 1)
        return 1 - self.marked_share * marked - (1 - self.marked_share) * rate


SETTING_NAMES = tuple(setting.name for setting in fields(Settings))
