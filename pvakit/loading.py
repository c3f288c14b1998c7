"""Load a study: read its file and tables, then have each analysis check its own section."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from pvakit.errors import Problem, announce
from pvakit.studies.registry import check_special_studies
from pvakit.study.names import find_study
from pvakit.study.reading import Reader
from pvakit.study.sections import SECTIONS as ANALYSIS_SECTIONS
from pvakit.study.study import Study

#: Studies that a build has already validated, for its kernels, by resolved path.
VALIDATED: dict[Path, Study] = {}


def load_study(study: str | Path | None = None, *, without: Collection[str] = ()) -> Study:
    """Read and validate a study, given its folder's name under ``reports/`` or its path.

    Any error in the study file or its tables raises an ``InputError`` that lists them all.
    Tables named in ``without`` are not read, which suits the commands that write them. ::

        study = pk.load_study("soncc")
        study.simulate("Scott")
    """
    path = find_study(study)
    if not without and path.resolve() in VALIDATED:
        return VALIDATED[path.resolve()]
    loaded, problems = read_study(path, without)
    announce(problems)
    return loaded


def validate_study(study: str | Path | None = None) -> list[Problem]:
    """Every error, warning and notice of a study file and its tables."""
    return read_study(find_study(study))[1]


def read_study(
    path: Path, without: Collection[str] = (), drafts: Mapping[Path, Path] | None = None
) -> tuple[Study, list[Problem]]:
    """The study as far as it could be read, and its problems. Use it only if none is an error."""
    reader = Reader(path.resolve(), without, drafts)
    with reader.noting():
        reader.read()
        if not without:
            reader.review()
            reader.check(_analysis_problems)
    return reader.study, reader.contents.problems


def _analysis_problems(study: Study) -> Iterator[Problem]:
    """What each analysis would refuse. An analysis is imported only if the study asks for it."""
    if study.written.keys() & ANALYSIS_SECTIONS.keys():
        from pvakit.analysis.questions import check_analyses

        yield from check_analyses(study)
    yield from check_special_studies(study)
