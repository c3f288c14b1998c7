"""One entry under ``fitting.covariates`` in a study file."""

from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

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
