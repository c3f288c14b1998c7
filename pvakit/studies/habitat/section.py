"""The ``habitat:`` section of a study file: the settings of the reach-level life cycle.

Defaults follow Appendix C of Amendment 13. Those marked *derived* or *assumed* fill gaps in it.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pvakit.spec import Spec
from pvakit.study.yaml_file import parse

Regime = Literal["no-harvest", "amendment-11", "amendment-13", "alternative-1", "alternative-2"]
Survival = Annotated[float, Field(gt=0, le=0.5)]
Spread = Annotated[float, Field(ge=0, le=2)]


class MarineSurvival(Spec):
    """Smolt-to-adult survival, as a proportion. Years are independent (assumed)."""

    mean: Survival
    cv: Spread = 0


class AssumedBrood(Spec):
    """Spawners for a year without counts: each basin's count in the year ``like``, multiplied."""

    like: int
    multiply: float = Field(default=1, gt=0, le=100)


class Cycle(Spec):
    """The long runs, in which mean marine survival rises and falls with the climate."""

    brood: int = 1997
    generations: int = Field(default=33, ge=1, le=200)
    low: Survival = 0.015
    high: Survival = 0.06
    period: float = Field(default=50, ge=6)
    #: Assumed. The report follows an index of the Aleutian Low, which it does not print.
    shape: Literal["sine", "square"] = "sine"
    #: Assumed. How far through the cycle the brood year lies: 0 is the trough, 0.5 the peak.
    phase: float = Field(default=0, ge=0, le=1)
    #: Assumed. Variation from year to year around the cycle, as at low marine survival.
    cv: Spread = 0.35

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high}). Swap them.")
        return self


class HabitatSection(Spec):
    """What to run in the reach model, and the rates and errors that it runs with."""

    regimes: tuple[Regime, ...] = Field(
        default=("no-harvest", "amendment-11", "amendment-13"), min_length=1
    )
    broods: tuple[int, ...] = Field(default=(1995, 1996, 1997), min_length=1)
    #: Derived: the report calls the 1996 brood twice as large. Counts, if given, take precedence.
    assumed_broods: dict[int, AssumedBrood] = {1997: AssumedBrood(like=1996, multiply=0.5)}
    generations: int = Field(default=4, ge=1, le=200)
    marine_survival: dict[str, MarineSurvival] = Field(
        default={
            "low": MarineSurvival(mean=0.018, cv=0.35),
            "medium": MarineSurvival(mean=0.054, cv=0.45),
            "high": MarineSurvival(mean=0.086, cv=0.10),
        },
        min_length=1,
    )
    #: Assumed. The report gives only means and CVs. A normal is cut off at ``marine_floor``.
    marine_distribution: Literal["lognormal", "normal"] = "lognormal"
    marine_floor: float = Field(default=0.001, gt=0, le=0.01)
    cycle: Cycle = Cycle()

    #: Derived: ln(0.44 / 0.072) / 2 * sqrt(1 - 0.762**2), on the log scale.
    parr_sd: Spread = 0.59
    #: Derived: (0.506 - 0.025) / 4.09 * sqrt(1 - 0.806**2) / 0.806.
    overwinter_sd: float = Field(default=0.086, ge=0, le=0.5)
    #: Assumed. The correlation between basins of each year's freshwater deviations.
    basin_correlation: float = Field(default=0, ge=0, le=1)
    #: Assumed. The first spawners settle by smolt capacity, in all reaches or in the best only.
    start_in: Literal["all", "best"] = "all"
    stray_rate: float = Field(default=0.05, ge=0, le=1)
    #: Assumed. A basin with fewer spawners than this counts as locally extinct.
    extinction_threshold: float = Field(default=50, gt=0)

    #: Half the 95% interval of a component's spawner estimate, as a share of it. 0 is a census.
    survey_precision: float = Field(default=0.3, ge=0, le=1)
    survival_prediction_sd: Spread = 0.4045
    #: The CV of the gamma abundance predictor, whose shape is 1 / cv**2.
    abundance_prediction_cv: Spread = 0.5**0.5
    #: False makes forecasts exact but keeps every other draw, so that the two runs are paired.
    forecast_error: bool = True
    implementation_error: bool = True
    #: Index fish per real spawner. Amendment 11's goal is divided by it; Appendix C uses 1.
    index_ratio: float = Field(default=1, ge=0.1, le=10)
    #: True runs the rules as Appendix C words them; false runs them as the plan does.
    as_modelled: bool = True
    #: Critical parents are under 38% of this: Level 1 in the plan, full seeding in Appendix C.
    critical_of: Literal["level_1", "full_seeding"] = "level_1"

    @field_validator("regimes", "broods")
    @classmethod
    def _distinct(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        for value in values:
            if values.count(value) > 1:
                raise ValueError(f"{value} is listed twice. Remove one.")
        return values

    def changed(self, **changes: Any) -> "HabitatSection":
        """A checked copy with other values. ``cycle={"phase": 0.5}`` changes that key alone."""
        old = self.model_dump()
        if isinstance(changes.get("cycle"), dict):
            changes["cycle"] = old["cycle"] | changes["cycle"]
        return parse(HabitatSection, old | changes, "habitat.")
