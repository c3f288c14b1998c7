"""The keys of a study file."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from pvakit.fitting.section import FittingSection
from pvakit.spec import Spec
from pvakit.studies.registry import SECTIONS as SPECIAL_SECTIONS
from pvakit.study.sections import SECTIONS as ANALYSIS_SECTIONS

#: Sections that one kind of analysis reads, through ``Study.section``.
SECTIONS: dict[str, type[BaseModel]] = {
    "fitting": FittingSection,
    **ANALYSIS_SECTIONS,  # type: ignore[dict-item]
    **SPECIAL_SECTIONS,  # type: ignore[dict-item]
}

_empty_if_blank = BeforeValidator(lambda value: {} if value is None else value)


class NotebookSpec(Spec):
    """One entry under ``notebooks:``."""

    #: By default, the entry's name with ``.ipynb``.
    file: str | None = None
    parameters: dict[str, Any] = {}
    #: Run once for each of these populations, not once for the study.
    populations: list[str] | Literal["all"] | None = None


class Outline(Spec):
    """The top level. Each part is validated by itself, so one fault does not hide another."""

    #: Format 1 kept fitted values in the populations table.
    format: Literal[1, 2] = 1
    title: Annotated[str, Field(min_length=1)]
    data: Annotated[dict[str, Any], _empty_if_blank] = {}
    imports: Annotated[dict[str, dict[str, Any]], _empty_if_blank] = {}
    model: Annotated[dict[str, Any], _empty_if_blank] = {}
    changes: Annotated[dict[str, dict[str, Any]], _empty_if_blank] = {}
    #: Warnings that the workgroup has seen, by any labels. A text may be part of a warning.
    accepted: Annotated[dict[Any, Annotated[str, Field(min_length=15)]], _empty_if_blank] = {}
    rules: Annotated[dict[str, dict[str, Any]], _empty_if_blank] = {}
    notebooks: dict[str, Annotated[NotebookSpec, _empty_if_blank]] | None = None
