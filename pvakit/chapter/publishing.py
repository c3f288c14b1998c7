"""Replace ``_output`` whole or not at all, one build at a time, and keep the build before it."""

import json
import re
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pvakit.chapter import formats
from pvakit.errors import InputError, Problem, warning
from pvakit.paths import patiently

OUTPUT, WORK, FRAGMENTS = "_output", "_build", "_fragments"
MANIFEST, WORKBOOK = "manifest.json", "tables.xlsx"
#: Each form of the chapter, and the name that it takes when a later build leaves it behind.
OUT_OF_DATE = {f"chapter.{kind}": f"chapter-out-of-date.{kind}" for kind in ("html", "docx", "pdf")}


@contextmanager
def exclusive(home: Path) -> Iterator[None]:
    """Hold the study's lock. The system frees it if the holder dies."""
    for made in (home / WORK, home / FRAGMENTS, home / "_variables.yml"):
        _make_writable(made, *made.rglob("*"))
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


def _make_writable(*paths: Path) -> None:
    """OneDrive marks folders read-only, and Windows then refuses to delete them."""
    for path in paths:
        with suppress(OSError):
            mode = path.lstat().st_mode
            if not mode & stat.S_IWUSR and not stat.S_ISLNK(mode):
                path.chmod(mode | stat.S_IWUSR)


def remove(folder: Path) -> list[Path]:
    """Delete one of a build's folders. Returns the files that stay, as a program has them open."""
    for pause in (0, 0.3, 1):  # a sync client or a virus scanner soon lets go
        if folder.exists():
            time.sleep(pause)
            _make_writable(folder, *folder.rglob("*"))
            shutil.rmtree(folder, ignore_errors=True)
    return sorted(path for path in folder.rglob("*") if not path.is_dir())


def _in_use(path: Path) -> InputError:
    cause = "This cannot be replaced while Word, Excel or a viewer has it in use."
    fix = "Close it, or the files in it, and build again. The results are saved, so that is quick."
    return InputError(Problem(cause, fix, str(path)))


def fresh_folder(path: Path) -> Path:
    for held in remove(path):
        raise _in_use(held)
    path.mkdir(exist_ok=True)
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


def _carry_over(old: Path, new: Path, changed: bool) -> None:
    """Keep the user's own files in ``_output``, and the forms that this build did not make."""
    left = [path for path in old.rglob("*") if not (new / path.relative_to(old)).exists()]
    dropped = {old / WORKBOOK, *(products(old) if left else ())}
    renamed = {}
    for name, older in OUT_OF_DATE.items():
        if (new / name).exists() or (old / name).exists():
            dropped.add(old / older)
        if changed:
            renamed[old / name] = new / older
    for path in left:
        target = renamed.get(path, new / path.relative_to(old))
        if path.is_dir() and not path.is_symlink():
            target.mkdir(parents=True, exist_ok=True)
        elif path not in dropped and not path.name.startswith("~$"):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target, follow_symlinks=False)


def _rename(source: Path, target: Path) -> None:
    _make_writable(source)
    try:
        patiently(source.rename, target)
    except (PermissionError, FileExistsError):
        raise _in_use(target if target.exists() else source) from None


def _clear_previous(previous: Path) -> list[Path]:
    """Returns the files that are held open. The build stops if ``diff`` would read one."""
    _make_writable(previous, previous / MANIFEST)
    try:
        patiently((previous / MANIFEST).unlink, True)  # first, so that no part passes for a build
    except PermissionError:
        raise _in_use(previous / MANIFEST) from None
    held = remove(previous)
    for path in held:
        if path.parent == previous / "tables":
            raise _in_use(path)
    return held


def start_comparison(home: Path) -> None:
    """Let an only build stand as the one before too, so that ``diff`` finds no change."""
    previous = home / WORK / "previous"
    if not read_manifest(previous):
        _copy(home / OUTPUT, previous, _clear_previous(previous))


def _copy(last: Path, previous: Path, held: list[Path]) -> None:

    def in_the_way(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if previous / Path(folder).relative_to(last) / name in held]

    shutil.copytree(last, previous, symlinks=True, ignore=in_the_way, dirs_exist_ok=True)


def publish(staged: Path, home: Path) -> list[Problem]:
    """Make ``staged`` the study's ``_output``, and return any warnings.

    The one before it becomes ``_build/previous``, unless it is the same but for its formats and
    engine: the comparison with the last build that differed is then worth more.
    """
    output, retiring, previous = home / OUTPUT, home / WORK / "retiring", home / WORK / "previous"
    old, new = (read_manifest(folder) | {"engine": ""} for folder in (output, staged))
    retires = output.exists() and (old != new or not read_manifest(previous))
    remove(retiring)
    try:
        if output.exists():
            _carry_over(output, staged, old != new)
            formats.link_forms(staged)
            _rename(output, retiring)
        held = _clear_previous(previous) if retires else []
        _rename(staged, output)
    finally:
        if retiring.exists() and not output.exists():
            retiring.rename(output)
    if retires:
        _copy(retiring, previous, held)
    remove(retiring)
    cause = "is open, so it is older than the rest of its folder. The comparison is not affected."
    return [warning(f"{path} {cause}") for path in held]
