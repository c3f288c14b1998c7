"""Keep a command's output from overwriting a file that someone would miss."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvakit.errors import InputError, Problem

#: The options that name a file to write.
OUTPUTS = ("out", "by_year", "trajectories")
_NEVER_CSV = (".yml", ".yaml", ".qmd", ".md", ".ipynb", ".py", ".bib", ".xlsx", ".xlsm", ".docx")
_BROOD_COLUMNS = {"population", "brood_year", "spawners", "recruits"}


def guard_outputs(command: str, given: Mapping[str, Any]) -> None:
    """Refuse, before any work is done, to replace an input or any file of a study."""
    outputs = {name: Path(given[name]) for name in OUTPUTS if given.get(name)}
    others = [value for name, value in given.items() if name not in OUTPUTS]
    named = [Path(value) for value in others if value and isinstance(value, str | Path)]
    taken: list[Path] = []
    for option, path in outputs.items():
        what = _loss(command, path, named) if path.is_file() else ""
        if not what and path.resolve() in taken and not path.is_char_device():
            what = "another of this command's results"
        if what:
            cause = f"--{option.replace('_', '-')} would overwrite this, which is {what}."
            raise InputError(Problem(cause, "Name a new file.", str(path)))
        taken.append(path.resolve())


def _loss(command: str, path: Path, named: list[Path]) -> str:
    """What an existing file is, if it must be kept."""
    if any(_same(path, other) for other in named):
        return "an input"
    if path.suffix.lower() in _NEVER_CSV:
        return "not a CSV file"
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        header = {cell.strip('" \n').lower() for cell in stream.readline(10_000).split(",")}
    if command == "recruits" and header == _BROOD_COLUMNS:
        return ""  # The new brood table has all that the old one had.
    from pvakit.study.finding import study_tables

    for study, name, file in study_tables([path, Path(), *named]):
        if _same(path, file):
            return f"the {name} table of {study}"
    return "a table of populations, with their CRTs" if {"curve", "crt"} <= header else ""


def _same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return False
