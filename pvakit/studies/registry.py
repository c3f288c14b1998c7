"""All that the pipeline sees of the special studies: their sections, and their checks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pvakit.errors import Problem
from pvakit.studies.habitat.section import HabitatSection
from pvakit.studies.viability.section import ViabilitySection

if TYPE_CHECKING:
    from pvakit.study import Study

SECTIONS = {"viability": ViabilitySection, "habitat": HabitatSection}


def check_special_studies(study: "Study") -> Iterator[Problem]:
    """What each would refuse. Its code is imported only if the study asks for it."""
    if "viability" in study.written:
        from pvakit.studies.viability.status import check_viability

        yield from check_viability(study)
    if study.has_table("oregon_reaches"):
        from pvakit.studies.habitat.coast import check_habitat

        yield from check_habitat(study)
