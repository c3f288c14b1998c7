"""The hash of everything that a build read and wrote, by which the next knows what it may skip."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from pvakit.chapter.publishing import (
    FRAGMENTS,
    MANIFEST,
    OUT_OF_DATE,
    OUTPUT,
    WORK,
    WORKBOOK,
    products,
)
from pvakit.errors import Problem
from pvakit.paths import (
    code_digest,
    folder_sources,
    package_versions,
    path_fingerprint,
    path_kind,
    patiently,
    templates,
)

_FILE = f"{WORK}/receipt.json"
_PROSE = (".qmd", ".bib")


def source_fingerprint(path: Path) -> str | None:
    """A file's hash. A notebook's leaves out its outputs, which change whenever it is run."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        if path.suffix == ".ipynb":
            written = [
                (cell["cell_type"], "".join(cell["source"]), cell["metadata"].get("tags", []))
                for cell in json.loads(path.read_bytes())["cells"]
            ]
            return hashlib.sha256(ascii(written).encode()).hexdigest()
    return path_fingerprint(path)


@dataclass
class Receipt:
    """``notebooks`` and ``data`` are behind the results, and rendering read the ``pages``."""

    study: str
    runs: list[str]
    notebooks: list[str]
    #: The runs of each notebook that the study file lists.
    listed: dict[str, list[str]]
    data: list[str]
    #: The paths that a notebook looked for, and the ``path_kind`` that it found at each.
    sought: dict[str, str]
    #: What validation and the notebooks had to say, and then what rendering did.
    remarks: list[Problem]
    page_remarks: list[Problem] = field(default_factory=list)
    pages: list[str] = field(default_factory=list)
    #: The engine's version, and the formats that it made and would make again in the same way.
    engine: str = ""
    kinds: list[str] = field(default_factory=list)
    #: False if a notebook may have read something that is not listed.
    whole: bool = True
    made: list[str] = field(default_factory=list)
    state: dict[str, str | None] = field(default_factory=dict)

    @property
    def home(self) -> Path:
        return Path(self.study).parent

    @property
    def warnings(self) -> list[Problem]:
        return [p for p in self.remarks + self.page_remarks if p.severity == "warning"]

    def _found(self) -> set[Path]:
        """All that a build finds by name. A new file among them can stand in for another."""
        return {*map(Path, self.pages), *folder_sources(self.home), *templates(self.home)}

    def _sources(self) -> set[Path]:
        """A notebook that was not run is no source, however often JupyterLab saves it."""
        found = {path for path in self._found() if path.suffix != ".ipynb"}
        return {*found, *map(Path, self.data + self.notebooks)}

    def _now(self) -> dict[str, str | None]:
        files = self._sources() - {*map(Path, self.notebooks)}
        files |= {*map(Path, self.made), *(self.home / FRAGMENTS).rglob("*.*")}
        return {
            "": repr([code_digest(), package_versions()]),
            **dict.fromkeys(map(str, self._found())),
            **{name: source_fingerprint(Path(name)) for name in self.notebooks},
            **{str(path): path_fingerprint(path) for path in files},
        }

    def keep(self, started: int) -> None:
        """Write the receipt, unless a source was saved after the build ``started``."""
        output, fragments = self.home / OUTPUT, self.home / FRAGMENTS
        made = [output / name for name in (MANIFEST, WORKBOOK, *OUT_OF_DATE)]
        self.made = list(map(str, [*made, *products(output), self.home / "_variables.yml"]))
        self.state = self._now()
        own = (path for path in self._sources() if fragments not in path.parents and path.exists())
        if self.whole and all(path.stat().st_mtime_ns < started for path in own):
            text = json.dumps(vars(self), default=_problem_fields)
            patiently((self.home / _FILE).write_bytes, text.encode())

    @classmethod
    def read(cls, home: Path) -> Self | None:
        """The last receipt, unless it is missing or damaged."""
        try:
            last = cls(**json.loads((home / _FILE).read_bytes()))
            for remarks in (last.remarks, last.page_remarks):
                remarks[:] = [Problem(**each) for each in remarks]  # type: ignore[arg-type]
        except (OSError, ValueError, TypeError):
            return None
        return last

    @classmethod
    def standing(cls, study: Path) -> tuple[Self | None, list[Path]]:
        """The last receipt if its results still hold, and the prose that was edited since."""
        last = cls.read(study.parent)
        if not last or last.study != str(study) or (now := last._now()).keys() != last.state.keys():
            return None, []
        changed = [Path(name) for name in now if now[name] != last.state[name]]
        prose = folder_sources(study.parent) - set(map(Path, last.data))
        sound = all(path in prose and path.suffix in _PROSE for path in changed)
        sound &= all(path_kind(name) == kind for name, kind in last.sought.items())
        return last if sound else None, changed


def _problem_fields(problem: Problem) -> dict[str, Any]:
    return {part.name: getattr(problem, part.name) for part in fields(Problem)}
