"""Load a study: read its file and tables, then have each analysis check its own section."""

import datetime
import itertools
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from pvakit.errors import Problem, announce, notice
from pvakit.studies.registry import check_special_studies
from pvakit.study.editing import edit_study
from pvakit.study.names import find_study
from pvakit.study.reading import Reader
from pvakit.study.sections import SECTIONS as ANALYSIS_SECTIONS
from pvakit.study.study import Study

#: Studies that a build has already validated, for its kernels, by resolved path.
VALIDATED: dict[Path, Study] = {}


def load_study(study: str | Path | None = None, *, without: Collection[str] = ()) -> Study:
    """Read and validate a study.

    Any error in the study file or its tables raises an ``InputError`` that lists them all.

    Parameters:

    - ``study``: A folder's name under ``reports/``, or a path. By default it is the current
      folder's study, or ``soncc``, or else the only one.
    - ``without``: Tables to leave unread, which suits the commands that write them.

    ::

        study = pk.load_study("soncc")
        study.simulate("Scott")
    """
    path = find_study(study)
    if not without and path.resolve() in VALIDATED:
        return VALIDATED[path.resolve()]
    loaded, problems = read_study(path, without)
    announce(problems)
    return loaded


def validate_study(study: str | Path | None = None, *, accept: bool = False) -> list[Problem]:
    """Every error, warning and notice of a study file and its tables.

    Warnings that the study lists under ``accepted:`` are only counted. ``accept`` adds the
    present ones to that list. The chapter still shows them. ::

        for problem in pk.validate_study("soncc"):
            print(problem.severity, problem)
    """
    return validated(find_study(study), accept)[1]


def validated(path: Path, accept: bool = False) -> tuple[Study, list[Problem]]:
    """`read_study` with every case fitted, and with accepted warnings counted."""
    loaded, problems = read_study(path, fitted=True)
    if accept and all(problem.severity != "error" for problem in problems):
        causes = dict.fromkeys(p.cause for p in problems if p.severity == "warning")
        labels = (f"{datetime.date.today()} ({number})" for number in itertools.count(1))
        free = (label for label in labels if label not in (loaded.written.get("accepted") or {}))
        edit_study(path, {("accepted", next(free)): cause for cause in causes}, lambda _: ())
        return validated(path)
    if hidden := sum(map(loaded._contents.accepts, loaded._contents.problems)):
        cause = f"Warnings that the workgroup has accepted, and that are not repeated: {hidden}."
        problems.append(notice(cause, fix="They are under accepted in the study file."))
    return loaded, problems


def read_study(
    path: Path,
    without: Collection[str] = (),
    drafts: Mapping[Path, Path] | None = None,
    fitted: bool = False,
) -> tuple[Study, list[Problem]]:
    """The study as far as it could be read, and its problems. Use it only if none is an error."""
    reader = Reader(path.resolve(), without, drafts)
    with reader.noting():
        reader.read()
        if not without:
            reader.review()
            reader.check(lambda study: _analysis_problems(study, fitted))
    return reader.study, [p for p in reader.contents.problems if not reader.contents.accepts(p)]


def _analysis_problems(study: Study, fitted: bool) -> Iterator[Problem]:
    """What each analysis would refuse. An analysis is imported only if the study asks for it."""
    if study.written.keys() & ANALYSIS_SECTIONS.keys():
        from pvakit.analysis.questions import check_analyses

        yield from check_analyses(study, fitted)
    yield from check_special_studies(study)
