"""A population's parameters, and what was counted of it before year 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pvakit.model.change import Forcing
from pvakit.model.checks import Checks, is_number
from pvakit.model.life_history import LifeHistory
from pvakit.model.recruitment import CURVES, Array, Numbers, capacity_of, median_recruits
from pvakit.model.settings import MAX_FISH, SETTING_NAMES, Settings


@dataclass(frozen=True)
class Past:
    """A population's latest years, oldest first, without gaps and ending in ``last_year``.

    ``spawners`` are of natural origin, and ``total_spawners`` include hatchery fish. Without the
    latter, hatchery fish are added as in any other year. ``residual`` is ln(recruits ÷ curve) of
    the brood spawned in ``residual_year`` by ``parents`` fish, who are by default that year's
    spawners. ``rates`` are the years' exploitation rates, which matter only to cohorts that were
    fished at sea and have yet to return. ``true_spawners`` are a fit's estimate of all the
    spawners, which then breed in place of those that were counted. The last ``uncounted`` years
    are simulated at their rates, whatever spawners they hold.
    """

    last_year: int
    spawners: Sequence[float]
    total_spawners: Sequence[float] | None = None
    residual: float | None = None
    residual_year: int | None = None
    rates: Sequence[float] | None = None
    parents: float | None = None
    true_spawners: Sequence[float] | None = None
    uncounted: int = 0

    def __post_init__(self) -> None:
        with Checks() as check:
            if check.number("past.last_year", self.last_year, 0, 9999, whole=True):
                object.__setattr__(self, "last_year", int(self.last_year))
            self._check_series(check, "spawners", MAX_FISH)
            for key, highest in (
                ("total_spawners", MAX_FISH),
                ("true_spawners", MAX_FISH),
                ("rates", 1),
            ):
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

    def extended(self, year: int) -> "Past":
        """The same up to a later year. Fishing goes on at the mean of the last five rates."""
        more = year - self.last_year
        series: dict[str, Any] = {}
        for key in ("spawners", "total_spawners", "true_spawners", "rates"):
            if values := getattr(self, key):
                series[key] = (
                    *values,
                    *[np.mean(values[-5:]) if key == "rates" else values[-1]] * more,
                )
        return replace(self, last_year=year, uncounted=self.uncounted + more, **series)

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


#: Below this productivity, a smooth curve's equilibrium says little of the population's size.
WEAK_PRODUCTIVITY = 1.25
HATCHERY_OPTIONS = ("none", "phos", "strays")
FAR_BEYOND = 10
#: The lines of pink salmon, by the remainder of their years.
LINES = ("even", "odd")


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Joint draws of the curve's parameters. Each iteration takes one, chosen at random.

    Where ``capacity`` is given it shapes the curve, and ``neq`` sets only the starting
    abundance and the ceiling. That admits draws whose productivity is below replacement.
    ``residual`` gives each draw its own value of the population's ``past.residual``.
    """

    productivity: Array
    neq: Array
    variance: Array
    autocorrelation: Array | None = None
    capacity: Array | None = None
    residual: Array | None = None

    def __post_init__(self) -> None:
        allowed = {"variance": lambda x: x >= 0, "autocorrelation": lambda x: abs(x) < 1}
        allowed["residual"] = np.isfinite
        with Checks() as check:
            for key in (part.name for part in fields(self)):
                if getattr(self, key) is None:
                    continue
                values = np.asarray(getattr(self, key), dtype=float)
                object.__setattr__(self, key, values)
                check.require(
                    values.ndim == 1 and 0 < values.size == self.productivity.size,
                    f"draws.{key}",
                    "The draws are empty or differ in number from those of productivity.",
                    "Give one value of each parameter for every draw.",
                )
                check.require(
                    np.all(np.isfinite(values) & allowed.get(key, lambda x: x > 0)(values)),
                    f"draws.{key}",
                    "Some draws are missing or impossible.",
                    "Fit the curve again.",
                )


@dataclass(frozen=True)
class Population:
    """One population: its stock-recruit curve, its threshold and its hatchery fish.

    Parameters:

    - ``name``: Any name. It also seeds the population's random numbers.
    - ``curve``: ``hockey_stick``, ``beverton_holt`` or ``ricker``.
    - ``productivity``: Recruits per spawner when spawners are few.
    - ``neq``: Equilibrium abundance without fishing, or the capacity of a hockey stick.
    - ``crt``: The critical risk threshold, in natural-origin spawners.
    - ``variance``: The variance of log recruits about the curve.
    - ``autocorrelation``, ``autocorrelation_lag2``: Of those deviations, one and two broods apart.
    - ``hatchery``: How hatchery fish join the spawners: ``none``, ``phos`` or ``strays``.
    - ``phos``, ``phos_logit_sd``: Their median share of the spawners, and its SD among years.
    - ``hatchery_spawners``: The strays of a median year without fishing. In its place, give
      ``hatchery_releases``, ``smolt_survival`` and ``stray_rate``.
    - ``overrides``: The settings in which it differs from the study.
    - ``draws``: `ParameterDraws`, of which each iteration takes one.
    - ``past``: The latest counts, for ``start: observed``.
    - ``life_history``: Survival, maturation and fishing by age.
    - ``deviations``: What good and bad years multiply: each ``brood``, or each year's ``run``.
    - ``line``: ``odd`` or ``even``, for pink salmon that spawn only in such years.
    - ``forcing``: The effect of covariates on recruitment.
    - ``pnob``: The natural-origin share of the hatchery's broodstock. It turns on hatchery fitness,
      with ``relative_success`` and the ``fitted_phos`` and ``fitted_pnob`` of the curve's years.

    ::

        elk = pk.Population("Elk", "ricker", productivity=4, neq=2000, crt=200, variance=0.5)
    """

    name: str
    curve: str
    productivity: float
    neq: float
    crt: float
    variance: float
    autocorrelation: float = 0
    autocorrelation_lag2: float | None = None
    hatchery: str = "none"
    phos: float | None = None
    phos_logit_sd: float = 0
    hatchery_spawners: float | None = None
    hatchery_releases: float | None = None
    smolt_survival: float | None = None
    stray_rate: float | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    draws: ParameterDraws | None = None
    past: Past | None = None
    life_history: LifeHistory | None = None
    forcing: Forcing | None = None
    pnob: float | None = None
    relative_success: float = 1
    fitted_phos: float | None = None
    fitted_pnob: float | None = None
    deviations: str = "brood"
    line: str | None = None

    def __post_init__(self) -> None:
        with Checks() as check:
            check.choice("curve", self.curve, CURVES)
            if check.number("productivity", self.productivity, 0, 1e9, exclusive=True):
                self._check_replacement(check)
            check.number("neq", self.neq, 0, MAX_FISH, exclusive=True)
            check.number("crt", self.crt, 0, MAX_FISH)
            check.number("variance", self.variance, 0, 25, hint="It is that of log recruits.")
            lag1 = check.number("autocorrelation", self.autocorrelation, -1, 1, exclusive=True)
            if lag1 and self.autocorrelation_lag2 is not None:
                lowest = 2 * self.autocorrelation**2 - 1
                hint = "No stationary series has this pair of autocorrelations."
                lag2 = self.autocorrelation_lag2
                check.number("autocorrelation_lag2", lag2, lowest, 1, exclusive=True, hint=hint)
            check.choice("deviations", self.deviations, ("brood", "run"))
            if self.line is not None:
                check.choice("line", self.line, LINES)
            self._check_hatchery(check)
            self._check_fitness(check)
            for key in self.overrides:
                check.choice("overrides", key, SETTING_NAMES)
            self._check_ages(check, self.overrides)

    def _check_ages(self, check: Checks, given: Mapping[str, Any]) -> None:
        if self.life_history and "ages" in given:
            cause = f"{self.name}'s ages at return follow from its life history."
            fix = "Change its maturation instead."
            check.require(given["ages"] == self.life_history.ages, "ages", cause, fix)

    def _check_replacement(self, check: Checks) -> None:
        lowest = self.productivity
        if self.draws is not None:
            if self.draws.capacity is not None:
                return
            lowest = min(lowest, self.draws.productivity.min())
        check.require(
            lowest > 1 or self.curve not in ("beverton_holt", "ricker"),
            "productivity",
            f"A {self.curve} curve with productivity {lowest:g} has no equilibrium.",
            "Give a productivity above 1, or use the hockey_stick curve.",
        )

    def _check_hatchery(self, check: Checks) -> None:
        check.choice("hatchery", self.hatchery, HATCHERY_OPTIONS)
        check.number("phos_logit_sd", self.phos_logit_sd, 0, 10)
        if self.hatchery == "phos" and check.share("phos", self.phos):
            fix = "Give a share below 1, or use the strays option."
            check.require(self.phos != 1, "phos", "No spawner would be of natural origin.", fix)
        if self.hatchery != "strays":
            return
        if self.hatchery_spawners is None and self.hatchery_releases is not None:
            check.number("hatchery_releases", self.hatchery_releases, 0, MAX_FISH)
            check.share("smolt_survival", self.smolt_survival)
            check.share("stray_rate", self.stray_rate)
        else:
            hint = "Or give hatchery_releases, smolt_survival and stray_rate."
            check.number("hatchery_spawners", self.hatchery_spawners, 0, MAX_FISH, hint=hint)

    def _check_fitness(self, check: Checks) -> None:
        check.number("relative_success", self.relative_success, 0, 10, exclusive=True)
        if self.pnob is None:
            cause = "It bears only on hatchery fitness, which is off without pnob."
            for key, unset in (
                ("relative_success", 1),
                ("fitted_phos", None),
                ("fitted_pnob", None),
            ):
                check.require(getattr(self, key) == unset, key, cause, "Give pnob, or remove it.")
            return
        check.share("pnob", self.pnob)
        hint = "The curve holds the loss of fitness of its own years, so say what this was then."
        for key in ("fitted_phos", "fitted_pnob"):
            check.number(key, getattr(self, key), 0, 1, hint=hint)

    @property
    def strays(self) -> float:
        """The median number of hatchery fish that would spawn here without fishing."""
        if self.hatchery_spawners is not None:
            return self.hatchery_spawners
        return (self.hatchery_releases or 0) * (self.smolt_survival or 0) * (self.stray_rate or 0)

    def recruits(self, spawners: Any) -> Array:
        """The median curve at these numbers of spawners, before depensation."""
        if self.draws is not None and self.draws.capacity is not None:
            capacity: Numbers = float(np.median(self.draws.capacity))
        else:
            capacity = capacity_of(self.curve, self.productivity, self.neq)
        counts = np.atleast_1d(np.asarray(spawners, dtype=float))
        return median_recruits(self.curve, counts, self.productivity, capacity)

    def far_beyond_counts(self, run: float) -> bool:
        """Whether a run is more than ``FAR_BEYOND`` times the largest that was counted."""
        if self.past is None:
            return False
        escaped = np.maximum(1 - np.array(self.past.rates or 0), 0.01)
        counted = np.max((self.past.total_spawners or self.past.spawners) / escaped)
        return bool(run > FAR_BEYOND * counted > 0)

    def settings(self, study_settings: Settings) -> Settings:
        """The study's settings with this population's overrides, and its life history's ages."""
        own = {**self.overrides, **({"ages": self.life_history.ages} if self.life_history else {})}
        settings = replace(study_settings, **own) if own else study_settings
        with Checks() as check:
            cause = f"{self.name} spawns only in {self.line} years, so its fish return at age 2."
            fix = "Set its ages to {2: 1}, or leave its line blank."
            check.require(not self.line or [*settings.ages] == [2], "line", cause, fix)
            if self.life_history:
                oldest = max(settings.ages)
                cause = f"None of {self.name}'s fish would spawn: the oldest return at {oldest}."
                fix = f"Set youngest_spawner to {oldest} or less."
                check.require(settings.youngest_spawner <= oldest, "youngest_spawner", cause, fix)
        return settings

    def starting_counts(self, settings: Settings) -> Past | None:
        """``past`` if the population starts from its counts, and None if at equilibrium."""
        if self.overrides.get("start", settings.start) != "observed":
            return None
        with Checks() as check:
            cause = f"{self.name} has no counts to start from."
            fix = "Add them to the escapement table, or set its start to equilibrium."
            check.require(self.past is not None, "start", cause, fix)
        return self.past


#: What a population takes from other tables than its own row.
_ATTACHED = ("draws", "past", "life_history", "forcing")
PARAMETER_NAMES = tuple(
    part.name for part in fields(Population) if part.name not in ("name", "overrides", *_ATTACHED)
)


class Times(float):
    """A value that is ``factor`` times the population's own. Its draws are multiplied alike."""

    factor: float

    @classmethod
    def of(cls, value: float, factor: float) -> "Times":
        product = cls(value * factor)
        product.factor = factor
        return product


def with_parameters(population: Population, **values: Any) -> Population:
    """The population with other values, which hold in every draw too.

    The starting residual is measured again, from the new curve.
    """
    if values.get("curve") == population.curve:
        del values["curve"]
    curve, draws = values.get("curve", population.curve), values.get("draws", population.draws)
    kept = "draws" not in values
    plain = {key: float(value) for key, value in values.items() if isinstance(value, Times)}
    values |= plain | {"draws": draws and _holding(draws, curve, values)}
    after = replace(population, **values)
    past = population.past
    if "past" in values or not past or past.residual is None or past.residual_year is None:
        return after
    series = past.total_spawners or past.spawners
    parents = past.parents or max(latest(series, past.last_year - past.residual_year + 1)[0], 1)
    old, new = (max(each.recruits(parents)[0], 1e-9) for each in (population, after))
    after = replace(after, past=replace(past, residual=past.residual + float(np.log(old / new))))
    if kept and after.draws and (was := population.draws) and was.residual is not None:
        ratio = _each_draw(population, was, parents) / _each_draw(after, after.draws, parents)
        after = replace(after, draws=replace(after.draws, residual=was.residual + np.log(ratio)))
    return after


def _each_draw(population: Population, draws: ParameterDraws, spawners: float) -> Array:
    curve, a = population.curve, draws.productivity
    capacity = capacity_of(curve, a, draws.neq) if draws.capacity is None else draws.capacity
    return np.maximum(median_recruits(curve, spawners, a, capacity), 1e-9)


def _holding(draws: ParameterDraws, curve: str, values: Mapping[str, Any]) -> ParameterDraws:
    held: dict[str, Any] = {"autocorrelation": None} if "autocorrelation" in values else {}
    with Checks() as check:
        for key in values.keys() & {"productivity", "neq", "variance"}:
            if check.number(key, value := values[key], 0, MAX_FISH, exclusive=key != "variance"):
                scaled = isinstance(value, Times)
                held[key] = (
                    getattr(draws, key) * value.factor if scaled else np.full(draws.neq.size, value)
                )
    after, shaping = replace(draws, **held), values.keys() & {"curve", "productivity", "neq"}
    if draws.capacity is None or not shaping:
        return after
    capacity = np.asarray(capacity_of(curve, np.maximum(after.productivity, 1.01), after.neq))
    if all(isinstance(values[key], Times) for key in shaping):
        weak = np.minimum(draws.productivity, after.productivity) < WEAK_PRODUCTIVITY
        return replace(
            after, capacity=np.where(weak, draws.capacity * after.neq / draws.neq, capacity)
        )
    # Without its capacities, a smooth curve that has no equilibrium is refused.
    return replace(after, capacity=capacity if values.get("productivity", 2) > 1 else None)


def in_step(populations: Sequence[Population], settings: Settings) -> list[Population]:
    """Populations whose counts end early, carried forward to start with the others."""
    pasts = [population.starting_counts(settings) for population in populations]
    last, carried = max((past.last_year for past in pasts if past), default=0), []
    for population, past in zip(populations, pasts, strict=True):
        if past and past.last_year < last:
            lead_in = population.settings(settings).lead_years + last - past.last_year
            own = {**population.overrides, "lead_in": lead_in}
            population = replace(population, past=past.extended(last), overrides=own)
        carried.append(population)
    return carried


def mean_generation(ages: Mapping[int, float]) -> int:
    """The mean age at return, in whole years. A half is rounded down."""
    return int(np.ceil(sum(age * share for age, share in ages.items()) - 0.5 - 1e-9))


def vary(population: Population, settings: Settings, **changes: Any) -> tuple[Population, Settings]:
    """Change any of a population's parameters or settings, including those it overrides.

    A new value holds in every parameter draw. A ``generation`` that was the mean age follows new
    ``ages``. Nothing is fitted again: for that, use `Study.population`.

    Parameters:

    - ``population``, ``settings``: What to start from. Neither is changed.
    - ``changes``: Any arguments of `Population` or `Settings`.

    ::

        poorer, settings = pk.vary(stock, study.settings, productivity=2.5, forecast_cv=0.5)
    """
    with Checks() as check:
        for key in changes:
            check.choice(key, key, (*PARAMETER_NAMES, *SETTING_NAMES, *_ATTACHED))
        population._check_ages(check, changes)
    own = {key: value for key, value in changes.items() if key in SETTING_NAMES}
    parameters = {key: value for key, value in changes.items() if key not in own}
    after = replace(settings, **{**population.overrides, **own})
    if "ages" in own and "generation" not in own:
        before = population.settings(settings)
        if before.generation == mean_generation(before.ages):
            after = replace(after, generation=mean_generation(after.ages))
    return with_parameters(population, overrides={}, **parameters), after
