"""``init_workspace``: the Python twin of ``pvakit init``."""

import re
from pathlib import Path

from pvakit.errors import InputError, Problem, announce
from pvakit.paths import WORKSPACE_FOLDERS, write_new
from pvakit.tables.inputs import Ages, age_schedule
from pvakit.tables.source import TableSource, as_source
from pvakit.wording import slugs
from pvakit.workspace.new_study import bundled, new_study, retarget, template

# The others need tables that a new study lacks. A study can still list them by name.
_GENERAL_NOTEBOOKS = (
    "start",
    "explore",
    "constant",
    "abundance",
    "matrix",
    "custom",
    "data",
    "assumptions",
    "methods",
    "summary",
    "status",
    "drift",
    "hindcast",
)
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def init_workspace(
    folder: str | Path,
    table: str | Path | TableSource | None = None,
    *,
    exploitation: str | Path | TableSource | None = None,
    ages: Ages | None = None,
    name: str | None = None,
    title: str | None = None,
    life_history: str | Path | TableSource | None = None,
    curve: str | None = None,
) -> Path:
    """Make a workspace in ``folder``, and return the study file that it is there for.

    No existing file is changed.

    Parameters:

    - ``folder``: The workspace's folder.
    - ``table``: Escapement, or spawners and recruits, for a new study of those populations.
      Without it, the workspace holds the bundled studies.
    - ``exploitation``: Exploitation rates, if they are in a table of their own.
    - ``ages``: One age at return, or shares such as ``{3: 0.4, 4: 0.6}``.
    - ``name``, ``title``: The study's folder and the chapter's title. By default, the file's name.
    - ``life_history``: A table of survival, maturation and fishing by age.
    - ``curve``: The curve to fit: ``hockey_stick``, ``beverton_holt`` or ``ricker``.

    ::

        pk.init_workspace("elk-study", "elk.xlsx")
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(
            Problem("This is a file.", "Name a folder for the workspace.", str(folder))
        )
    files = {".gitignore": template("gitignore").encode()}
    problems = []
    if table is None:
        options = (exploitation, ages, name, title, life_history, curve)
        if any(option is not None for option in options):
            raise InputError(Problem("These options describe a new study.", "Add --from FILE."))
        name = "soncc"
        files |= bundled(WORKSPACE_FOLDERS)
    else:
        source = as_source(table)
        name = _study_name(name, source.path)
        title = (
            " ".join((title or "").split()) or source.path.stem.replace("_", " ").strip() or name
        )
        rates = None if exploitation is None else as_source(exploitation)
        cycles = None if life_history is None else as_source(life_history)
        shares = None if ages is None else age_schedule(ages)
        study = new_study(name, title, source, rates, shares, cycles, curve)
        _refuse_existing(folder, study.files, source.path)
        for path, content in bundled(["notebooks"]).items():
            if Path(path).stem in _GENERAL_NOTEBOOKS:
                files[path] = retarget(content, name, study.populations[0])
        files |= bundled(["schemas"]) | study.files
        problems = study.problems
    _, kept = write_new(folder, files)
    if kept:
        names = ", ".join(path.relative_to(folder).as_posix() for path in kept[:5])
        more = f" and {len(kept) - 5} more" if len(kept) > 5 else ""
        problems.append(Problem(f"Kept your own {names}{more}.", "", str(folder), "", "notice"))
    announce(problems)
    return folder / "reports" / name / "study.yml"


def _study_name(given: str | None, table: Path) -> str:
    """A name that is safe as a folder on any system."""
    if given is None:
        name = slugs([table.stem])[table.stem]
        return "study" if _WINDOWS_DEVICES.fullmatch(name) else name
    if not re.fullmatch(r"\w[\w-]{0,39}", given) or _WINDOWS_DEVICES.fullmatch(given):
        fix = "Use up to 40 letters, digits and hyphens, and put longer wording in --title."
        raise InputError(Problem(f"'{given}' cannot name a study's folder.", fix))
    return given


def _refuse_existing(folder: Path, files: dict[str, bytes], table: Path) -> None:
    """Half of one study and half of another would not agree, so write all of it or none."""
    for name in files:
        path = folder / name
        if path.is_symlink() or (path.exists() and not path.samefile(table)):
            fix = "Give the new study another --name, or use another folder."
            raise InputError(
                Problem("This already exists, so nothing was written.", fix, str(path))
            )
