"""Replace ``_output`` whole or not at all, one build at a time."""

import json
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pvakit.chapter.assemble.products import MANIFEST, WORKBOOK
from pvakit.chapter.formats import FORMATS
from pvakit.errors import InputError, Problem

OUTPUT, WORK = "_output", "_build"
_CHAPTERS = [f"chapter.{kind}" for kind in FORMATS]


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
    path.mkdir()
    return path


def _same_sources(old: Path, new: Path) -> bool:
    try:
        first, second = (json.loads((f / MANIFEST).read_text(encoding="utf-8")) for f in (old, new))
    except (OSError, ValueError):
        return False
    return first == second


def _carry_over(old: Path, new: Path) -> None:
    """Keep files that the user put in ``_output``, and other formats that are still current."""
    current = _same_sources(old, new)
    for path in old.iterdir():
        stale = path.name == WORKBOOK or (path.name in _CHAPTERS and not current)
        if not (stale or path.name.startswith("~$") or (new / path.name).exists()):
            (shutil.copytree if path.is_dir() else shutil.copy2)(path, new / path.name)


def _rename(source: Path, target: Path) -> None:
    """Virus scanners and search indexers hold new files for a moment, so try a few times."""
    for pause in (0.1, 0.3, 0.6, None):
        try:
            source.rename(target)
            return
        except PermissionError:
            if pause is None:
                cause = "The folder cannot be replaced while Word, Excel or a viewer has it in use."
                fix = "Close its files and build again. The results are saved, so that is quick."
                raise InputError(Problem(cause, fix, str(source))) from None
            time.sleep(pause)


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
            retiring.rename(previous)
    return output
