"""Change a study's files all together or not at all, keeping the tables that are replaced."""

import datetime
import io
import itertools
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.paths import patiently, search_path
from pvakit.study.contents import Contents
from pvakit.study.editing import REMOVE, edit_study
from pvakit.study.names import study_tables
from pvakit.tables import TableSource, check_table, own_columns, write_csv
from pvakit.tables.layout.vocabulary import key

#: The folder, beside a table, of its earlier versions.
PREVIOUS = "previous"
KEYS = ("population", "year", "brood_year", "covariate", "fishery")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    stream = io.StringIO()
    write_csv(frame, stream)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def options_of(source: TableSource) -> dict[str, Any]:
    """The reading options that were given, as a study file holds them."""
    return source.model_dump(exclude_defaults=True, exclude={"path"}, by_alias=True)


class Revision:
    """Within ``with``, any exception puts every file back as it was."""

    def __init__(self, study: Path) -> None:
        self.study = study.resolve()
        #: Where the replaced tables were kept, and what was written.
        self.kept: list[Path] = []
        self.written: list[Path] = []
        self._before: dict[Path, bytes | None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        for path, content in self._before.items() if failure else ():
            if content is None:
                path.unlink(missing_ok=True)
                with suppress(OSError):
                    path.parent.rmdir()
            elif not path.exists() or path.read_bytes() != content:
                patiently(path.write_bytes, content)

    def remember(self, path: Path) -> None:
        self._before.setdefault(path, path.read_bytes() if path.exists() else None)

    def edit(self, changes: Mapping[tuple[str, ...], Any]) -> None:
        """Set keys in the study file."""
        self.remember(self.study)
        if edit_study(self.study, changes, lambda _: ()) and self.study not in self.written:
            self.written.append(self.study)

    def keep(self, path: Path) -> None:
        """Copy a file that is about to change to the folder of earlier versions."""
        if path in self._before or not path.exists():
            return
        stem = f"{path.stem}-{datetime.date.today()}"
        self.kept.append(_free(path.parent / PREVIOUS, stem, path.suffix))
        self._write(self.kept[-1], path.read_bytes())
        self.remember(path)

    def save(
        self,
        contents: Contents,
        kind: str,
        frame: pd.DataFrame,
        settled: bool = False,
        more: pd.DataFrame | None = None,
    ) -> None:
        """Write a table as plain CSV, with the user's own columns, and point the study at it.

        ``settled`` says that the unit of its counts is known, fractions or not. ``more`` has
        the user's columns for new rows, with their keys.
        """
        old, folders = contents.sources.get(kind), search_path("schemas", self.study.parent)
        options: dict[str, Any] = {}
        whole = frame
        if old is not None:
            own = own_columns(old, kind, schema_folders=folders)
            whole = _with_own(frame, contents.stored[kind], own, more)
            quiet = old.ignore if not old.columns else list(own)
            ignored = [name for name in whole.columns[len(frame.columns) :] if name in quiet]
            options |= {"ignore": ignored} if ignored else {}
            options |= {"schema": kind} if old.schema_name else {}
            settled |= "spawners" in old.multiply
        if settled and "spawners" in frame and (frame["spawners"].dropna() % 1).any():
            options["multiply"] = {"spawners": 1}
        content, path = csv_bytes(whole), self._place(contents, kind, options)
        if not path.exists() or path.read_bytes() != content:
            self.keep(path)
            self._write(path, content)
            self.written.append(path)
        source = TableSource(path=path, **options)
        _check_copy(frame, source, kind, folders)
        if old is None or old.path != path or options_of(old) != options_of(source):
            name = Path(os.path.relpath(path, self.study.parent)).as_posix()
            self.edit({("data", kind): {"path": name, **options} if options else name})

    def drop(self, contents: Contents, kind: str) -> None:
        """Take a table that has no rows left out of the study."""
        self.keep(contents.sources[kind].path)
        contents.sources[kind].path.unlink()
        self.edit({("data", kind): REMOVE})

    def _place(self, contents: Contents, kind: str, options: Mapping[str, Any]) -> Path:
        """The old table's own path, unless it is no CSV file or is read for something else too."""
        old, stem = contents.sources.get(kind), kind.replace("_", "-")
        if old is None:
            beside = next(iter(contents.sources.values())).path.parent
            return _free(beside, stem, ".csv")
        users = {
            (at, name) for at, name, x in study_tables([self.study]) if x.resolve() == old.path
        }
        is_csv = old.path.suffix.lower() == ".csv"
        if is_csv and (len(users) < 2 or options_of(old).keys() <= options.keys()):
            return old.path
        if len(users) < 2:  # left in place, it might be edited to no effect
            self.keep(old.path)
            old.path.unlink()
        return _free(old.path.parent, stem, ".csv")

    def _write(self, path: Path, content: bytes) -> None:
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(
                Problem("This file cannot be written.", "Make it writable.", str(path))
            )
        self.remember(path)
        path.parent.mkdir(exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            patiently(draft.replace, path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        finally:
            draft.unlink(missing_ok=True)


def _free(folder: Path, stem: str, suffix: str) -> Path:
    names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def _with_own(
    frame: pd.DataFrame, stored: pd.DataFrame, own: pd.DataFrame, more: pd.DataFrame | None
) -> pd.DataFrame:
    """``frame`` with the columns of the old file that pvakit does not read."""
    keys = [name for name in KEYS if name in stored and name in frame]
    taken, whole = {key(name) for name in frame}, frame.reset_index(drop=True)
    rows = list(whole[keys].itertuples(index=False))
    for number, header in enumerate(own.columns):
        texts = {}
        if more is not None and {header, *keys} <= {*more}:
            texts = dict(zip(more[keys].itertuples(index=False), more[header], strict=True))
        texts |= dict(zip(stored[keys].itertuples(index=False), own.iloc[:, number], strict=True))
        while key(header) in taken:
            header += " (not used)"
        taken.add(key(header))
        if header.strip() or any(texts.values()):
            whole[header] = [texts.get(row, "") for row in rows]
    return whole


def _check_copy(frame: pd.DataFrame, source: TableSource, kind: str, folders: list[Path]) -> None:
    """What was written must read back as what was meant."""
    back, problems = check_table(source, kind, schema_folders=folders, use="study")
    raise_errors(problems)
    assert back is not None
    keys = [name for name in KEYS if name in frame]
    both = frame.merge(back, "outer", keys, suffixes=("", " back"))
    for name in back.select_dtypes("number").columns.difference(keys):
        if name in frame:
            meant, read = (both[x].to_numpy(float, na_value=np.nan) for x in (name, f"{name} back"))
            sound = (np.isclose(meant, read, 1e-9) | np.isnan(meant)).all()
        else:
            sound = name == "phos" and "hatchery" in frame or back[name].isna().all()
        if not sound or len(both) != len(frame):
            cause = f"Written as plain CSV, the column {name} would not read as it did."
            fix = "Remove the columns that are not meant to be read, and try again."
            raise InputError(Problem(cause, fix, str(source.path)))
