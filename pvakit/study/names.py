"""Turn a study's name, or a path, into its study file, and find the studies near a place."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pvakit.errors import InputError, Problem, suggest
from pvakit.study.yaml_file import read_yaml

DEFAULT_STUDY = "soncc"
STUDY_FILE = "study.yml"


def _nearby_studies() -> dict[str, Path]:
    """The studies of the workspace that holds the current folder."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        found = sorted(folder.glob(f"reports/*/{STUDY_FILE}"))
        if found:
            return {file.parent.name: file for file in found}
    return {}


def find_study(study: str | Path | None = None) -> Path:
    """The study file for a folder name under ``reports/``, a folder, or a file.

    With no argument it is the current folder's study, or ``soncc``, or else the only one.
    """
    path = Path(study or STUDY_FILE)
    for candidate in (path, path / STUDY_FILE):
        if candidate.is_file():
            return candidate.absolute()
    studies = _nearby_studies()
    name = str(study or (next(iter(studies)) if len(studies) == 1 else DEFAULT_STUDY))
    if name in studies:
        return studies[name]
    if path.suffix and study:
        raise InputError(Problem("There is no such file.", "Check the path.", name))
    if not studies:
        cause = f"There is no study '{name}' here: this folder is not in a workspace."
        fix = "Go to a folder that has reports/, or make one with: pvakit init DIR"
        raise InputError(Problem(cause, fix))
    cause = f"There is no study '{name}' under reports/." if study else "Name the study."
    raise InputError(Problem(cause, suggest(study or "", studies)))


def study_tables(places: list[Path]) -> Iterator[tuple[Path, str, Path]]:
    """The study file, name and path of each table of the studies in and above these places."""
    folders = {folder for place in places for folder in (place / "x").resolve().parents}
    for folder in sorted(folders):
        with suppress(OSError, ValueError):
            for study in [*folder.glob("*.y*ml"), *folder.glob("reports/*/*.y*ml")]:
                with suppress(InputError, OSError, AttributeError, KeyError, TypeError):
                    for name, entry in read_yaml(study)[0]["data"].items():
                        file = entry["path"] if isinstance(entry, dict) else entry
                        yield study, name, study.parent / str(file).replace("\\", "/")
