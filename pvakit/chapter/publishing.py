"""Replace ``_output`` whole or not at all, one build at a time."""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pvakit.errors import InputError, Problem
from pvakit.paths import patiently

OUTPUT, WORK = "_output", "_build"
MANIFEST, WORKBOOK = "manifest.json", "tables.xlsx"
_CHAPTERS = ("chapter.html", "chapter.docx", "chapter.pdf")


@contextmanager
def exclusive(home: Path) -> Iterator[None]:
    """Hold the study's lock. The system frees it if the holder dies."""
    (home / WORK).mkdir(exist_ok=True)
    lock = FileLock(home / WORK / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print("Waiting for another build of this study to finish.", file=sys.stderr)
        lock.acquire()
    try:
        retiring = home / WORK / "retiring"
        if retiring.exists() and not (home / OUTPUT).exists():  # a build was killed mid-swap
            retiring.rename(home / OUTPUT)
        yield
    finally:
        lock.release()


def fresh_folder(path: Path) -> Path:
    shutil.rmtree(path, ignore_errors=True)
    patiently(path.mkdir)
    return path


def read_manifest(output: Path) -> dict[str, Any]:
    """A build's manifest, which is empty if it has none."""
    try:
        return dict(json.loads((output / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def products(output: Path) -> set[Path]:
    """The tables and notebooks that a build wrote. Its notebooks name their tables."""
    notebooks = {
        output / "notebooks" / f"{key}.ipynb" for key in read_manifest(output).get("runs", ())
    }
    texts = (path.read_text("utf-8", "replace") for path in notebooks if path.is_file())
    names = {x for text in texts for x in re.findall(r'"export",\s*"name": "([\w-]+)"', text)}
    return notebooks | {output / "tables" / f"{name}.csv" for name in names}


def foreign_tables(output: Path) -> set[Path]:
    """The files that a user has put among a build's tables."""
    made = products(output)
    whole = made and all(path.exists() for path in made if path.suffix == ".ipynb")
    return {*output.glob("tables/*")} - made if whole else set()


def _carry_over(old: Path, new: Path) -> None:
    """Keep files that the user put in ``_output``, and other formats that are still current."""
    left = [path for path in old.rglob("*") if not (new / path.relative_to(old)).exists()]
    stale = {old / WORKBOOK, *(products(old) if left else ())}
    if read_manifest(old) != read_manifest(new):
        stale |= {old / name for name in _CHAPTERS}
    for path in left:
        target = new / path.relative_to(old)
        if path.is_dir() and not path.is_symlink():
            target.mkdir(parents=True, exist_ok=True)
        elif path not in stale and not path.name.startswith("~$"):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target, follow_symlinks=False)


def _rename(source: Path, target: Path) -> None:
    try:
        patiently(source.rename, target)
    except PermissionError:
        cause = "The folder cannot be replaced while Word, Excel or a viewer has it in use."
        fix = "Close its files and build again. The results are saved, so that is quick."
        raise InputError(Problem(cause, fix, str(source))) from None


def republish(home: Path) -> None:
    """Let the last build stand for this one too, so that ``diff`` finds no change."""
    previous = home / WORK / "previous"
    if read_manifest(previous) != read_manifest(home / OUTPUT):
        shutil.rmtree(previous, ignore_errors=True)
        shutil.copytree(home / OUTPUT, previous, symlinks=True, dirs_exist_ok=True)


def publish(staged: Path, home: Path) -> Path:
    """Make ``staged`` the study's ``_output``. The one before it becomes ``_build/previous``."""
    output, retiring, previous = home / OUTPUT, home / WORK / "retiring", home / WORK / "previous"
    shutil.rmtree(retiring, ignore_errors=True)
    try:
        if output.exists():
            _carry_over(output, staged)
            _rename(output, retiring)
        _rename(staged, output)
    finally:
        if retiring.exists() and not output.exists():
            retiring.rename(output)
    if retiring.exists():
        shutil.rmtree(previous, ignore_errors=True)
        if not previous.exists():
            patiently(retiring.rename, previous)
    return output
