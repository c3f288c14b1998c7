"""Draft changes to a study's files, save them all at once, and take them back."""

import datetime
import difflib
import html
import itertools
import re
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.paths import relative_name, search_path
from pvakit.study import journal
from pvakit.study.contents import Contents
from pvakit.study.editing import REMOVE, _encoded, edit_study
from pvakit.study.names import find_study, study_tables
from pvakit.study.reading import shown
from pvakit.study.yaml_file import read_text, read_yaml
from pvakit.tables import TableSource
from pvakit.wording import listing
from pvakit.workspace.sheets import PLUS, Sheet, by_key, check_copy, csv_bytes, joined, with_labels

MOVED = ["population", "parameter", "before", "after"]
VALUES = ["table", "population", "year", "column", "change", "before", "after"]
#: The folder, beside a table, of its earlier versions.
PREVIOUS = "previous"
#: The reading options that hold a value for each of several names.
BY_NAME = ("columns", "where", "multiply", "rename")
#: Those that describe one file alone, and are not remembered.
ONCE = ("rows", "population", "schema")
_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#]|(?<=\S)#)*+(#.*)""")


@dataclass
class Update:
    """What ``update``, ``undo_update`` or ``refit`` did. Print it for an account in words."""

    #: The values that were added, revised or assumed: ``table, population, year, column, change,
    #: before, after``.
    values: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=VALUES))
    #: The parameters that moved: ``population, parameter, before, after``.
    moved: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=MOVED))
    notes: list[str] = field(default_factory=list)
    #: Whether the study's fitted parameters will stay as they are when its counts next change.
    frozen: bool = False
    #: Why the change needs consent, which ``yes=True`` gives. Empty if it needs none.
    question: str = ""
    #: Whether the latest years lack values that ``assume=True`` would fill in.
    lacking: bool = False

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def _repr_html_(self) -> str:
        filled = filter(len, (self.values, self.moved))
        tables = [table.to_html(index=False, na_rep="", max_rows=60) for table in filled]
        return "".join([*(f"<p>{html.escape(note)}</p>" for note in self.notes), *tables])


class NeedsConsent(InputError):
    """A change that is sound, but that the user must agree to."""


def options_of(source: TableSource) -> dict[str, Any]:
    """The reading options that were given, as a study file holds them."""
    return source.model_dump(exclude_defaults=True, exclude={"path"}, by_alias=True)


class Revision:
    """Changes go to drafts, and reach the study's files only if ``with`` ends without a fault.

    ``what`` names the change for ``undo_update``. A ``dry_run`` never saves.
    """

    def __init__(self, study: Path, what: str = "the refit", dry_run: bool = False) -> None:
        self.study, self.what, self.dry_run = study.resolve(), what, dry_run
        #: A file -> what is to replace it. If the draft does not exist, the file is to go.
        self.drafts: dict[Path, Path] = {}
        self._kept: set[Path] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(journal.locked(self.study))
            folder = tempfile.TemporaryDirectory(prefix="pvakit-", ignore_cleanup_errors=True)
            self._folder = Path(stack.enter_context(folder)).resolve()
            self._users = [(at, name, x.resolve()) for at, name, x in study_tables([self.study])]
            own = [path for at, _, path in self._users if at == self.study and path.is_file()]
            self._seen = {path: journal.content(path) for path in (self.study, *own)}
            self._open = stack.pop_all()
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        with self._open:
            if failure or self.dry_run or not (changes := self._changes()):
                return
            for path in self.drafts:
                if journal.content(path) != self._seen[path]:
                    cause = "Something else changed this file meanwhile, so it was not replaced."
                    raise InputError(Problem(cause, "Run the command again.", str(shown(path))))
            record = journal.Record.of(changes, f"{self.what}, made on {datetime.date.today()}")
            place = journal.record_path(self.study, max(_history(self.study), default=0) + 1)
            journal.commit(self.study, changes | {place: record.encoded(self.study)})

    def _changes(self) -> dict[Path, bytes | None]:
        drafted = {path: journal.content(draft) for path, draft in self.drafts.items()}
        changes = {path: data for path, data in drafted.items() if data != self._seen[path]}
        kept = [path for path in changes if path in self._kept and self._seen[path] is not None]
        return changes | {_earlier(path): self._seen[path] for path in kept}

    def account(self) -> list[str]:
        """Sentences that name the files which the revision writes."""
        changes = self._changes()
        written = listing(shown(x) for x in changes if x in self.drafts and changes[x] is not None)
        if not changes or self.dry_run:
            return [
                f"This was a dry run. It would write {written}."
                if changes
                else "Nothing had to change."
            ]
        kept = [shown(path) for path in changes if path not in self.drafts]
        return [f"Wrote {written}.", *[f"The old tables are kept as {listing(kept)}."] * bool(kept)]

    def draft(self, path: Path) -> Path:
        """The file to change in place of ``path``. It starts as a copy."""
        path = self._real(path)
        if path not in self.drafts:
            self.drafts[path] = self._folder / str(len(self.drafts)) / path.name
            self.drafts[path].parent.mkdir()
            if (data := self._seen.setdefault(path, journal.content(path))) is not None:
                self.drafts[path].write_bytes(data)
        return self.drafts[path]

    def _real(self, path: Path) -> Path:
        return next((real for real, x in self.drafts.items() if x == path), path.resolve())

    def write(self, path: Path, content: bytes) -> None:
        self.draft(path).write_bytes(content)

    def keep(self, path: Path) -> Path:
        """A table's draft. If it changes, the old table goes to the folder of earlier versions."""
        self._kept.add(self._real(path))
        return self.draft(path)

    def edit(self, changes: Mapping[tuple[str, ...], Any]) -> None:
        """Set keys in the study file. No comment is lost, though its key may be."""
        draft = self.draft(self.study)
        before = read_text(draft)
        try:
            edit_study(draft, changes, lambda _: ())
        except InputError as error:
            raise InputError(*(replace(p, file=str(self.study)) for p in error.problems)) from None
        if (text := _with_comments(read_text(draft), before)) != read_text(draft):
            draft.write_bytes(_encoded(text, like=draft.read_bytes()))

    def remember(self, kind: str, options: Mapping[str, Any], under: bool = False) -> None:
        """Add reading options to those under ``imports``, over them or ``under`` them."""
        had = (read_yaml(self.draft(self.study))[0].get("imports") or {}).get(kind) or {}
        wanted = combined(options, had) if under else combined(had, options)
        wanted = {name: value for name, value in wanted.items() if name not in ONCE}
        self.edit({("imports", kind, k): x for k, x in wanted.items() if had.get(k) != x})

    def save(
        self,
        contents: Contents,
        kind: str,
        frame: pd.DataFrame,
        settled: bool = False,
        labels: pd.DataFrame | None = None,
    ) -> None:
        """Write a table as plain CSV, with the user's own text, and point the study at it.

        ``settled`` says that the unit of its counts is known, fractions or not. ``labels`` has
        the user's columns for new rows, by key.
        """
        old, folders = contents.sources.get(kind), search_path("schemas", self.study.parent)
        options: dict[str, Any] = {}
        whole, above, below = frame, list[str](), list[str]()
        if old is not None:
            sheet, stored = Sheet(old, kind, folders), contents.stored[kind]
            above, below = sheet.margins()
            noted = _with_remarks(frame, by_key(sheet.remarks(stored).to_frame("note"), stored))
            whole = with_labels(noted, by_key(sheet.labels(stored), stored), labels)
            ignored = [
                name
                for name in whole.columns[len(noted.columns) :]
                if old.columns or name in old.ignore or any(PLUS in text for text in whole[name])
            ]
            options |= {"ignore": ignored} if ignored else {}
            options |= {"schema": kind} if old.schema_name else {}
            settled |= "spawners" in old.multiply
            if (above or below) and set(old.multiply.values()) - {1}:
                below.append("pvakit has converted the values above to fish and proportions.")
        if (
            settled
            and "spawners" in frame
            and (above or below or (frame["spawners"].dropna() % 1).any())
        ):
            options["multiply"] = {"spawners": 1}
        path = self._place(contents, kind, options)
        self.keep(path).write_bytes(csv_bytes(whole, above, below))
        source = TableSource(path=self.draft(path), **options)
        check_copy(frame, source, kind, folders, str(shown(path)))
        if old is None or self._real(old.path) != path or options_of(old) != options:
            name = relative_name(path, self.study.parent)
            self.edit({("data", kind): {"path": name, **options} if options else name})
            if old is not None and options_of(old).keys() - options.keys():
                self.remember(kind, options_of(old), under=True)

    def drop(self, contents: Contents, kind: str) -> None:
        """Take a table that has no rows left out of the study."""
        self.keep(contents.sources[kind].path).unlink()
        self.edit({("data", kind): REMOVE})

    def _place(self, contents: Contents, kind: str, options: Mapping[str, Any]) -> Path:
        """The old table's own path, unless it is no CSV file or is read for something else too."""
        old = contents.sources.get(kind)
        path = self._real((old or next(iter(contents.sources.values()))).path)
        if old is not None:
            alone = len({(at, name) for at, name, x in self._users if x == path}) < 2
            if path.suffix.lower() == ".csv" and (
                alone or options_of(old).keys() <= options.keys()
            ):
                return path
            if alone:  # left in place, it might be edited to no effect
                self.keep(path).unlink()
        return _free(path.parent, kind.replace("_", "-"), ".csv")


def combined(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Two sets of reading options as one. Where they disagree, the second holds."""
    both = {k: first[k] | second[k] for k in BY_NAME if k in first and k in second}
    return {**first, **second, **both}


def undo_update(
    study: str | Path | None = None, *, dry_run: bool = False, yes: bool = False
) -> Update:
    """Put back every file that the last update or refit changed. Repeat it to go further back.

    Parameters:

    - ``study``: A folder name under ``reports/``, or the path of a study file.
    - ``dry_run``: Only say what would be put back.
    - ``yes``: Go on even if one of the files has been edited since. A copy of the edit is kept.

    ::

        print(pk.undo_update("elk"))
    """
    path = find_study(study).resolve()
    with journal.locked(path):
        if not (history := _history(path)):
            raise InputError(Problem("There is no update to undo.", "", str(shown(path))))
        last = journal.record_path(path, max(history))
        record = journal.Record.read(last)
        edited = [
            x for x in record.edited() if x.exists() and journal.content(x) != record.before[x]
        ]
        copies = {_earlier(x, "edited-"): journal.content(x) for x in edited}
        restored = listing(shown(x) for x, old in record.before.items() if old is not None)
        result = Update(notes=[f"{'This would undo' if dry_run else 'Undid'} {record.what}."])
        result.notes.append(f"{'It would put' if dry_run else 'Put'} back {restored}.")
        if edited:
            result.question = f"{listing(map(shown, edited))} changed after {record.what}."
            if not (yes or dry_run):
                fix = f"To undo those edits too, and keep copies in {PREVIOUS}/, add --yes."
                raise NeedsConsent(Problem(result.question, fix))
            result.notes.append(f"Your later edits go to {listing(map(shown, copies))}.")
        if not dry_run:
            journal.commit(path, {**copies, **record.before, last: None})
    return result


def _history(study: Path) -> list[int]:
    """The numbers of the changes that can be undone."""
    folder = journal.record_path(study, "").parent
    labels = (x.stem.removeprefix(f"{study.name}.") for x in folder.glob("*.json"))
    return [int(label) for label in labels if label.isdecimal()]


def _earlier(path: Path, word: str = "") -> Path:
    return _free(path.parent / PREVIOUS, f"{path.stem}-{word}{datetime.date.today()}", path.suffix)


def _free(folder: Path, stem: str, suffix: str) -> Path:
    names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def _with_remarks(frame: pd.DataFrame, remarks: pd.DataFrame) -> pd.DataFrame:
    """``frame`` with what the old file said beside its numbers added to its notes."""
    if remarks.empty or not remarks["note"].any():
        return frame
    said = remarks["note"].reindex(by_key(frame, frame[list(remarks.index.names)]).index)
    notes = frame.get("note", [""] * len(frame))
    return frame.assign(note=[joined(pair) or None for pair in zip(notes, said, strict=True)])


def _with_comments(text: str, before: str) -> str:
    """``text``, with each comment that it has lost since ``before`` on a line near its place."""
    old, new = before.splitlines(), text.splitlines()
    for _, start, end, at, _ in reversed(
        difflib.SequenceMatcher(None, old, new, False).get_opcodes()
    ):
        found = [said[1] for line in old[start:end] if (said := _COMMENT.match(line))]
        indent = re.split(r"\S", new[at])[0] if at < len(new) else ""
        new[at:at] = [indent + comment for comment in found if comment not in text]
    return text if len(new) == len(text.splitlines()) else "\n".join(new) + "\n"
