"""The ``viability:`` section of a study file. Defaults follow McElhany et al. (2006)."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pvakit.spec import Spec
from pvakit.study.yaml_file import parse

Size = Literal["small", "medium", "large"]
Share = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Weight = Annotated[float, Field(ge=0)]


class Errors(Spec):
    """Half-widths of uniform measurement errors, as shares of the estimates.

    One that is left out comes from the survey method.
    """

    spawners: Annotated[float, Field(ge=0, lt=1)] | None = None
    phos: Share | None = None
    ages: Share | None = None
    catch: Share | None = None
    marine: Annotated[float, Field(ge=0, lt=1)] | None = None


class Traits(Spec):
    """What may differ between populations. One that is left out comes from the species' tables."""

    species: str | None = None
    #: A row of the watersheds table, which gives the size, survey method and errors.
    listed_as: str | None = None
    size: Size | None = None
    stream_km: float | None = Field(default=None, gt=0)
    #: For a count that sums several populations, the size of each. Their minimums are added up.
    pools: tuple[Size, ...] | None = Field(default=None, min_length=1)
    survey: Literal["spawning_survey", "dam_count", "trap", "exact"] | None = None
    errors: Errors = Field(default_factory=Errors)
    #: Reproductive success of a hatchery-origin spawner, relative to a natural-origin one.
    hatchery_success: Share | None = None
    harvest_rate: float | None = Field(default=None, ge=0, lt=1)
    variance: float | None = Field(default=None, gt=0, le=10)
    autocorrelation: Correlation | None = None
    autocorrelation_lag2: Correlation | None = None
    ages: dict[Annotated[int, Field(ge=1, le=10)], Share] | None = None
    generation: int | None = Field(default=None, ge=1, le=10)
    qet: float | None = Field(default=None, gt=0)
    failure_threshold: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.size and self.stream_km:
            raise ValueError("size and stream_km both set the size class. Keep one of them.")
        if self.ages is not None and abs(sum(self.ages.values()) - 1) > 1e-6:
            raise ValueError(f"The ages add up to {sum(self.ages.values()):g}. Make that 1.")
        return self


class ViabilitySection(Traits):
    """The settings of a viability study. Its traits hold for populations that do not set them."""

    populations: dict[str, Traits] = Field(default_factory=dict)
    curve: Literal["hockey_stick", "beverton_holt", "ricker"] = "hockey_stick"
    #: What must fall below the QET: a generation's mean, or every year of a generation.
    extinction: Literal["mean", "every_year"] = "mean"
    #: Inferred from Table 14: the report's program took each species' variance for an SD.
    variance_as_sd: bool = False
    #: The yearly change in recruitment. The report mentions -0.005, and leaves it off its curves.
    productivity_trend: float = Field(default=0, ge=-0.05, le=0.05)
    #: The risk that divides categories 0 and 1: 0.4 in the report's curves, 0.6 in its Table 1.
    highest_risk: float = Field(default=0.4, gt=0.25, le=0.9)
    #: The largest equilibrium abundance that a curve may ask for.
    max_neq: float = Field(default=1e6, ge=100, le=1e12)
    estimator: Literal["mean_rs", "fit"] = "mean_rs"
    #: Draws that describe the uncertainty of a population's status, and of its scores.
    draws: int = Field(default=20_000, ge=1000, le=100_000)
    #: The latest years, whose spawners are compared with the minimum abundance thresholds.
    recent_years: int = Field(default=20, ge=3, le=200)
    #: Of abundance and productivity, spatial structure and diversity. Part 3 uses 4, 1, 1.
    weights: tuple[Weight, Weight, Weight] = (2, 1, 1)
    #: Assumed. How many categories a true score may lie from the expert's.
    score_spread: float = Field(default=1, ge=0, le=4)
    #: Effective population size as a share of spawners. The report gives 0.25 to 0.5.
    effective_share: float = Field(default=0.5, gt=0, le=1)

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if not any(self.weights):
            raise ValueError("The weights are all 0. The report uses [2, 1, 1] and [4, 1, 1].")
        return self

    def changed(self, **changes: Any) -> Self:
        """A checked copy with other values, which are given as in the study file."""
        kept = self.model_dump(exclude_unset=True)
        if changes.keys() & {"size", "stream_km"}:
            kept.update(size=None, stream_km=None)
        return parse(type(self), kept | changes, "viability.")
