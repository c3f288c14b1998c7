"""The ``fitting:`` section of a study file."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from pvakit.spec import Spec


class Covariate(Spec):
    """How a series enters the fit and the projection. ``pdo: 1`` is short for ``{lag: 1}``."""

    #: Years from spawning to the value that acts on the brood. Coho reach the sea at lag 2.
    lag: int
    #: Future values by calendar year, joined by straight lines and held after the last.
    #: Without them, the past is resampled.
    path: dict[Annotated[int, Field(ge=1800, le=3200)], float] | None = Field(None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _lag_alone(cls, given: Any) -> Any:
        return {"lag": given} if isinstance(given, int | float) else given

    @field_validator("lag")
    @classmethod
    def _after_spawning(cls, lag: int) -> int:
        if lag < 0:
            raise ValueError("A lag counts the years after spawning, so it is 0 or more")
        return lag


class Prior(Spec):
    """A lognormal prior: its median, and the SD of its logarithm."""

    median: float = Field(gt=0, le=1000)
    sd: float = Field(ge=0.01, le=5)

    def at(self, score: Any) -> Any:
        """The value that lies so many SDs above the median."""
        return self.median * np.exp(self.sd * score)


class CorrelationPrior(Prior):
    """A prior for a correlation, which is normal after Fisher's transformation."""

    median: float = Field(gt=-1, lt=1)

    def at(self, score: Any) -> Any:
        return np.clip(np.tanh(np.arctanh(self.median) + self.sd * score), -0.999, 0.999)


class Priors(Spec):
    """The priors of the predictive fit. ``docs/fitting.md`` says how they were chosen."""

    productivity: Prior = Field(default=Prior(median=5, sd=0.5), title="Productivity")
    capacity: Prior = Field(default=Prior(median=1.75, sd=0.6), title="Capacity ÷ mean run")
    sd: Prior = Field(default=Prior(median=0.65, sd=0.45), title="SD of log runs about the curve")
    autocorrelation: CorrelationPrior = Field(
        default=CorrelationPrior(median=0.63, sd=0.28), title="Autocorrelation"
    )
    counting_error: Prior = Field(
        default=Prior(median=0.18, sd=0.3), title="SD of error in log counts"
    )

    @field_validator("*", mode="before")
    @classmethod
    def _rest_as_default(cls, given: Any, info: ValidationInfo) -> Any:
        default = cls.model_fields[info.field_name or ""].default
        return default.model_dump() | given if isinstance(given, dict) else given


class FittingSection(Spec):
    """How curves are fitted, and which parameters the risks use."""

    #: What the risks use. Populations without broods keep the table's values. ``published``
    #: is the table too, chosen on purpose whatever the counts now say.
    parameters: Literal[
        "table", "published", "least_squares", "bootstrap", "pooled", "posterior", "predictive"
    ] = "table"
    #: The curve to fit for risk. Default: each population's own, from the populations table.
    curve: Literal["hockey_stick", "beverton_holt", "ricker"] | None = None
    #: Whether the risks take autocorrelation from the fit too, or keep the table's.
    autocorrelation: Literal["fitted", "table"] = "fitted"
    #: The populations to fit. Default: all that have broods.
    populations: tuple[str, ...] | None = Field(default=None, min_length=1)
    #: The table to fit. Default: ``broods`` if the study has it, else ``escapement``.
    data: Literal["broods", "escapement"] | None = None
    #: The number of fish that stands for zero recruits. Default: leave such broods out.
    zero_recruits: float | None = Field(default=None, gt=0)
    #: Shares by age at return, for reconstructing recruits. In a study: ``model.ages`` by default.
    ages: dict[Annotated[int, Field(ge=1, le=20)], Annotated[float, Field(ge=0)]] = {3: 1}
    #: ``recent`` moves each fitted curve to the level of its last generation of broods.
    productivity: Literal["average", "recent"] = "average"
    #: Series of the covariates table that enter the fit which the risks use.
    covariates: dict[str, Covariate] = {}
    #: A projection resamples past covariates in runs of this many years.
    block_years: int = Field(default=5, ge=1, le=100)
    priors: Priors = Field(default_factory=Priors)
    seed: int = Field(default=1, ge=0, lt=2**31)
    #: Bootstrap refits, or pooled or predictive draws, of each population.
    replicates: int = Field(default=1000, ge=100, le=100_000)
    #: SD of the error in log spawner counts, in the state-space model.
    observation_sd: float = Field(default=0.15, ge=0, le=2)
    #: The Bayesian priors keep productivity (hockey stick), or its median among populations
    #: (other curves), between this number and its reciprocal.
    productivity_limit: float = Field(default=16, gt=1)
    #: Of NUTS. Default: 0.85 for the hockey stick, where more only slows it, else 0.97.
    target_acceptance: float | None = Field(default=None, gt=0.5, lt=1)
    chains: int = Field(default=4, ge=2, le=32)
    #: Steps of each chain that tune the sampler, and steps that are kept.
    warmup: int = Field(default=500, ge=10, le=100_000)
    samples: int = Field(default=2500, ge=10, le=100_000)
    #: Posterior draws of each population to save for the risks.
    saved_draws: int = Field(default=500, ge=20, le=20_000)

    @field_validator("ages")
    @classmethod
    def _sum_to_one(cls, ages: dict[int, float]) -> dict[int, float]:
        if abs(sum(ages.values()) - 1) > 1e-6:
            raise ValueError("The shares must sum to 1")
        return {age: ages[age] for age in sorted(ages) if ages[age]}

    @field_validator("productivity")
    @classmethod
    def _needs_a_fit(cls, productivity: str, info: ValidationInfo) -> str:
        if productivity == "recent" and info.data.get("parameters") in ("table", "published"):
            raise ValueError("Recent productivity needs a fit: set parameters to least_squares")
        return productivity

    @field_validator("covariates")
    @classmethod
    def _not_bayesian(cls, covariates: dict, info: ValidationInfo) -> dict:
        if covariates and info.data.get("parameters") == "posterior":
            raise ValueError("The Bayesian fit takes no covariates: set parameters to bootstrap")
        return covariates

    @property
    def refits(self) -> bool:
        """Whether the risks take their parameters from a fit, and not from the table."""
        return self.parameters not in ("table", "published")

    @property
    def age(self) -> int:
        """The commonest age at return: the lag in the state-space model and in forecasts."""
        return max(self.ages, key=self.ages.__getitem__)
