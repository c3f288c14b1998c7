"""Find a build and read what it recorded."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvakit.chapter.assemble.publishing import MANIFEST, foreign_tables
from pvakit.errors import InputError, Problem
from pvakit.study.finding import find_study
from pvakit.tables.writer import unprotect

_PARTS: dict[str, type] = {
    "inputs": dict,
    "settings": dict,
    "packages": dict,
    "variables": dict,
    "sentences": list,
}
_SENTENCE_KEYS: dict[str, type] = {"file": str, "line": int, "sentence": str, "variables": list}
_REBUILD = "Build the study again, or take a fresh copy of its _output folder."

Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Record:
    """A build's manifest and tables. Each table is its header followed by its rows."""

    folder: Path
    manifest: dict[str, Any]
    tables: dict[str, Rows]


def find_output(build: str | Path | None) -> Path:
    """The ``_output`` folder meant by such a folder, a copy, its manifest, or a study."""
    if build is not None:
        path = Path(build)
        if path.name == MANIFEST and path.is_file():
            return path.parent
        if (path / MANIFEST).is_file():
            return path
        if (path / "_output" / MANIFEST).is_file():
            return path / "_output"
    try:
        output = find_study(build).parent / "_output"
    except InputError as error:
        if build is None:
            raise
        fix = f"Give a study, its _output folder or a copy of that. {error.problems[0].fix}"
        raise InputError(Problem("There is no build here.", fix, str(build))) from error
    if not (output / MANIFEST).is_file():
        raise InputError(Problem("The study has not been built.", "Run pvakit build.", str(output)))
    return output


def previous_output(output: Path) -> Path:
    """The build that ``output`` replaced."""
    previous = output.parent / "_build" / "previous"
    if not (previous / MANIFEST).is_file():
        cause, fix = "There is no earlier build to compare this with.", "Name both: OLD NEW."
        raise InputError(Problem(cause, fix, str(output)))
    return previous


def read_record(folder: Path) -> Record:
    own = sorted({*folder.glob("tables/*.csv")} - foreign_tables(folder))
    tables = {path.stem: _read_rows(path) for path in own}
    return Record(folder, _read_manifest(folder / MANIFEST), tables)


def _has(content: Any, kinds: dict[str, type]) -> bool:
    return isinstance(content, dict) and all(
        isinstance(content.get(key), kind) for key, kind in kinds.items()
    )


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError:
        manifest = None
    if _has(manifest, {"format": int}) and manifest["format"] > 1:
        raise InputError(Problem("A newer pvakit made this build.", "Upgrade pvakit.", str(path)))
    if not (_has(manifest, _PARTS) and all(_has(s, _SENTENCE_KEYS) for s in manifest["sentences"])):
        raise InputError(Problem("This is not a whole manifest of a build.", _REBUILD, str(path)))
    return dict(manifest)


def _read_rows(path: Path) -> Rows:
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = [tuple(map(unprotect, row)) for row in csv.reader(stream) if row]
    except (UnicodeError, csv.Error) as error:
        raise InputError(Problem("This is not a UTF-8 CSV file.", _REBUILD, str(path))) from error
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            cause = f"The row has {len(row)} cells and the header has {len(rows[0])}."
            raise InputError(Problem(cause, _REBUILD, str(path), f"row {number}"))
    return rows or [()]
