"""Change several files of a study all together or not at all, even if the program is killed.

The old contents go to a journal before any file is touched, and the journal is deleted last.
Whoever next opens the study and finds a journal puts the old contents back.
"""

import base64
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pvakit.errors import InputError, Problem, announce, notice
from pvakit.paths import patiently, relative_name

#: What each file holds, or ``None`` where there is no file.
Snapshot = Mapping[Path, bytes | None]
_CLOSE = "Close it in any other program, such as Excel, and check that it is not read-only."


def content(path: Path) -> bytes | None:
    return patiently(path.read_bytes) if path.exists() else None


def _digest(data: bytes | None) -> str:
    """Line ends do not count, since git changes them."""
    return "" if data is None else hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def record_path(study: Path, label: object) -> Path:
    return study.parent / ".updates" / f"{study.name}.{label}.json"


@dataclass(frozen=True)
class Record:
    """What some files held before a change, and digests of what it left in them."""

    what: str
    before: Snapshot
    after: Mapping[Path, str]

    @classmethod
    def of(cls, changes: Snapshot, what: str = "") -> Self:
        after = {path: _digest(data) for path, data in changes.items()}
        return cls(what, {path: content(path) for path in changes}, after)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            saved = json.loads(path.read_bytes())
            files = {(path.parents[1] / name).resolve(): x for name, x in saved["files"].items()}
            before = {
                file: None if old is None else base64.b64decode(old, validate=True)
                for file, (old, _) in files.items()
            }
            return cls(saved["what"], before, {file: new for file, (_, new) in files.items()})
        except (ValueError, KeyError, TypeError, AttributeError):
            fix = "Check the study's tables against the folder previous beside them, and delete it."
            raise InputError(
                Problem("This record of an update is damaged.", fix, str(path))
            ) from None

    def encoded(self, study: Path) -> bytes:
        """Paths are relative, so that the workspace can be moved."""
        files = {
            relative_name(path, study.parent): [
                None if old is None else base64.b64encode(old).decode(),
                self.after[path],
            ]
            for path, old in self.before.items()
        }
        return json.dumps({"what": self.what, "files": files}, indent=1).encode()

    def edited(self) -> list[Path]:
        """The files that do not hold what the change left."""
        return [path for path, digest in self.after.items() if _digest(content(path)) != digest]


@contextmanager
def locked(study: Path) -> Iterator[None]:
    """Wait for any other change to this study to end. The system frees a dead holder's lock."""
    from filelock import FileLock, Timeout

    name = hashlib.sha256(os.fsencode(os.path.normcase(f"{Path.home()}{study}"))).hexdigest()
    lock = FileLock(Path(tempfile.gettempdir()) / f"pvakit-{name[:16]}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        announce([notice("Waiting for another update of this study to finish.")])
        lock.acquire()
    try:
        if record_path(study, "unfinished").exists():
            _roll_back(study)
            announce([notice("An update or undo was interrupted, and has been taken back.")])
        yield
    finally:
        lock.release()


def recover(study: Path) -> None:
    """Take back a change that was cut short, if there is one."""
    if record_path(study.resolve(), "unfinished").exists():
        with locked(study.resolve()):
            pass


def commit(study: Path, changes: Snapshot) -> None:
    """Write and delete files. The caller holds the lock."""
    for path in changes:
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(Problem("This file cannot be written.", _CLOSE, str(path)))
    # New files come first and deletions last, so the study file never names a missing table.
    order = sorted(changes, key=lambda path: (changes[path] is None, path == study, path.exists()))
    journal = record_path(study, "unfinished")
    try:
        _put(journal, Record.of({path: changes[path] for path in order}).encoded(study))
        for path in order:
            _put(path, changes[path])
        _put(journal, None)
    except BaseException:
        if journal.exists():
            _roll_back(study)
        raise


def _roll_back(study: Path) -> None:
    """A file that was not reached, or that someone has edited since, is left as it is."""
    journal = record_path(study, "unfinished")
    record = Record.read(journal)
    others = record.edited()
    for path, old in reversed(list(record.before.items())):
        if path not in others:
            _put(path, old)
        _clear_up(path)
    _put(journal, None)


def _put(path: Path, data: bytes | None) -> None:
    try:
        if data is None:
            patiently(path.unlink, True)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with _draft(path).open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, _draft(path))
        patiently(_draft(path).replace, path)
    except OSError as error:
        cause = f"This file cannot be written ({error.strerror})."
        raise InputError(Problem(cause, _CLOSE, str(path))) from None
    finally:
        _clear_up(path)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def _clear_up(path: Path) -> None:
    """Remove a file's draft, and its folder if that is now empty."""
    with suppress(OSError):
        _draft(path).unlink(missing_ok=True)
        path.parent.rmdir()
