"""The hash of everything that a build read and wrote, by which the next knows what it may skip."""

import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from pvakit.chapter.publishing import OUTPUT, WORK
from pvakit.errors import Problem
from pvakit.paths import code_digest, folder_sources, package_versions, path_fingerprint, templates

_FILE = f"{WORK}/receipt.json"
_PRODUCTS = (OUTPUT, "_fragments", f"{WORK}/cache")
_PROSE = (".qmd", ".bib")


@dataclass
class Receipt:
    """``data`` are the files behind the results, and ``pages`` those that rendering read."""

    study: str
    runs: list[str]
    data: list[str]
    #: What validation and the notebooks had to say, and then what rendering did.
    remarks: list[Problem]
    page_remarks: list[Problem] = field(default_factory=list)
    pages: list[str] = field(default_factory=list)
    #: The engine's version, and the formats that it made and would make again in the same way.
    engine: str = ""
    kinds: list[str] = field(default_factory=list)
    #: False if a notebook may have read something that is not listed.
    whole: bool = True
    state: dict[str, str | None] = field(default_factory=dict)

    @property
    def home(self) -> Path:
        return Path(self.study).parent

    def _sources(self) -> set[Path]:
        """With all that a build finds by name, since a new file can stand in for another."""
        listed = map(Path, self.data + self.pages)
        return {*listed, *folder_sources(self.home), *templates(self.home)}

    def _now(self) -> dict[str, str | None]:
        files = self._sources() | {self.home / "_variables.yml"}
        files |= {path for name in _PRODUCTS for path in (self.home / name).rglob("*.*")}
        library = repr([code_digest(), package_versions()])
        return {"": library} | {str(path): path_fingerprint(path) for path in files}

    def keep(self, started: int) -> None:
        """Write the receipt, unless a source was saved after the build ``started``."""
        self.state, made = self._now(), self.home / "_fragments"
        own = (path for path in self._sources() if made not in path.parents and path.exists())
        if self.whole and all(path.stat().st_mtime_ns < started for path in own):
            text = json.dumps(vars(self), default=_problem_fields)
            (self.home / _FILE).write_text(text, encoding="utf-8")

    @classmethod
    def standing(cls, study: Path) -> tuple[Self | None, list[Path]]:
        """The last receipt if its results still hold, and the prose that was edited since."""
        try:
            last = cls(**json.loads((study.parent / _FILE).read_text(encoding="utf-8")))
            for remarks in (last.remarks, last.page_remarks):
                remarks[:] = [Problem(**each) for each in remarks]  # type: ignore[arg-type]
            now = last._now()
            changed = [Path(name) for name in now if now[name] != last.state[name]]
        except (OSError, ValueError, KeyError, TypeError):  # a new file, or a damaged receipt
            return None, []
        prose = folder_sources(study.parent) - set(map(Path, last.data))
        sound = last.study == str(study) and now.keys() == last.state.keys()
        sound &= all(path in prose and path.suffix in _PROSE for path in changed)
        return last if sound else None, changed


def _problem_fields(problem: Problem) -> dict[str, Any]:
    return {part.name: getattr(problem, part.name) for part in fields(Problem)}
