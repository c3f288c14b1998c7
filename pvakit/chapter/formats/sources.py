"""Read a chapter and its includes as one text that remembers where each line came from."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pvakit.errors import InputError, Problem, suggest
from pvakit.notebook.claims import masked, resolve
from pvakit.notebook.conditions import misspelled

CHAPTER, PROJECT = "chapter.qmd", "_quarto.yml"
#: Written by a build: warnings for the top and the end of the chapter, and for a plain
#: ``quarto render``, the verdict on each condition.
ALERTS, MORE_ALERTS = "_fragments/_alerts.qmd", "_fragments/_more-alerts.qmd"
CONDITIONS_FILTER = "_fragments/_conditions.lua"
#: Written by a build: the unrounded number, or the names, behind each variable.
BEHIND = "_fragments/_behind.json"
USE_QUARTO = "Build with Quarto (pvakit install-quarto), or remove it."
FRONT_MATTER = re.compile(r"\A\s*^---[ \t]*\n(?!\s*\n)(.*?\n)(?:---|\.\.\.)[ \t]*$", re.S | re.M)
#: In a fragment, what follows this line was written in a notebook's cell.
CELL_MARK = "<!-- Edit this in {place} of {file} -->"

_CELL_MARK = re.compile(CELL_MARK.format(place=r"(cell \d+)", file="(.*)"))
_INCLUDE = re.compile(r"""\s*\{\{< +include +("[^"]+"|'[^']+'|\S+) +>\}\}\s*""")


def read_text(path: Path) -> str:
    """A UTF-8 file, without any byte-order mark and with plain line ends."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        cause, fix = "The file is not in UTF-8.", "Save it again with the encoding UTF-8."
        raise InputError(Problem(cause, fix, str(path), f"line {line}")) from error
    except OSError as error:
        raise InputError(Problem(f"Cannot read it: {error.strerror}.", file=str(path))) from error


def read_json(path: Path) -> dict[str, Any]:
    """The mapping in a file that a build wrote, which is empty if there is no such file."""
    return json.loads(read_text(path)) if path.exists() else {}


def suggest_file(folder: Path, name: str) -> str:
    """A fix for a path that does not exist, from the first folder on the way that does."""
    parent = next((p for p in (folder / name).parents if p.is_dir()), folder)
    pattern = "*" if parent == (folder / name).parent else "*/*"
    near = [p for p in parent.glob(pattern) if p.suffix == Path(name).suffix]
    names = [Path(os.path.relpath(path, folder)).as_posix() for path in sorted(near)]
    if Path(name).parts[:1] == ("_fragments",):  # whose names hold populations
        return misspelled(name, names) or "Look in the folder _fragments for the name."
    return nearest(name, names, "Paths start from the study folder.")


def nearest(word: str, known: list[str], otherwise: str) -> str:
    """The nearest known name as a fix, or ``otherwise``: a chapter has too many to list."""
    fix = suggest(word, known)
    return fix if fix.startswith("Did you mean") else otherwise


@dataclass
class Source:
    """``chapter.qmd`` with its includes in place and its conditions settled."""

    folder: Path
    lines: list[str] = field(default_factory=list)
    origins: list[tuple[str, int]] = field(default_factory=list)
    #: For each origin in a fragment, the notebook and the cell in which it was written.
    cells: dict[tuple[str, int], tuple[str, str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    failed_claims: list[Problem] = field(default_factory=list)
    verdicts: dict[str, bool] = field(default_factory=dict)

    @cached_property
    def text(self) -> str:
        return "\n".join(self.lines)

    @cached_property
    def prose(self) -> str:
        """The text without comments, code and escaped characters."""
        return masked(self.text, "comment", "code", "escaped")

    @cached_property
    def included(self) -> list[str]:
        """The files that the text came from, relative to the study folder."""
        return sorted({name for name, _ in self.origins})

    def origin(self, offset: int) -> tuple[str, int]:
        """The file, relative to the study folder, and the line of a position in the text."""
        return self.origins[self.text.count("\n", 0, offset)]

    def run_at(self, offset: int) -> str:
        """The key of the notebook run that wrote a position in the text, if one did."""
        origin = self.origin(offset)
        return Path(origin[0]).parent.name if origin in self.cells else ""

    def problem(self, offset: int, cause: str, fix: str, severity: Any = "error") -> Problem:
        return self.placed(self.origin(offset), Problem(cause, fix, severity=severity))

    def placed(self, origin: tuple[str, int], problem: Problem) -> Problem:
        """The problem, at the place and under the names that its author knows."""
        if origin not in self.cells:
            return replace(problem, file=str(self.folder / origin[0]), place=f"line {origin[1]}")
        (file, place), run = self.cells[origin], Path(origin[0]).parent.name
        cause, fix = (
            re.sub(rf"\b(fig|tbl|sec|eq)-{run}-", r"\1-", text.replace(f"'{run}.", "'this."))
            for text in (problem.cause, problem.fix)
        )
        return Problem(cause, fix, os.path.normpath(self.folder / file), place, problem.severity)

    def problems_at(self, pattern: str, cause: str, fix: str) -> list[Problem]:
        """The same problem at each place in the prose that matches ``pattern``."""
        found = [self.problem(m.start(), cause, fix) for m in re.finditer(pattern, self.prose)]
        return list(dict.fromkeys(found)) or [Problem(cause, fix, str(self.folder / CHAPTER))]


def read_source(folder: Path, values: Mapping[str, str]) -> Source:
    """Read a study's chapter. As in Quarto, every include's path starts from the study folder."""
    source = Source(folder)
    _include(source, CHAPTER, (), values)
    front = FRONT_MATTER.match("\n".join(source.lines))
    for name, at in (
        (MORE_ALERTS, len(source.lines)),
        (ALERTS, front[0].count("\n") + 1 if front else 0),
    ):
        if (folder / name).is_file():
            lines = ["", *read_text(folder / name).split("\n")]
            source.lines[at:at] = lines
            source.origins[at:at] = [(name, number) for number in range(len(lines))]
    return source


def _include(
    source: Source, name: str, parents: tuple[Path, ...], values: Mapping[str, str]
) -> None:
    path = source.folder / name
    parents = (*parents, path.resolve())
    resolved = resolve(read_text(path), values, str(path))
    source.problems += resolved.errors
    source.failed_claims += resolved.failed
    source.verdicts |= resolved.verdicts
    prose = masked(resolved.text, "comment", "code").split("\n")
    cell = None
    for number, line, live in zip(resolved.lines, resolved.text.split("\n"), prose, strict=True):
        if name.startswith("_fragments/") and (mark := _CELL_MARK.fullmatch(line)):
            source.cells[name, number] = cell = mark[2], mark[1]
            continue
        if cell:
            source.cells[name, number] = cell
        if match := _INCLUDE.fullmatch(line):
            target = Path(match[1].strip("\"'").lstrip("/")).as_posix()
            if (source.folder / target).resolve() in parents:
                fault = f"'{target}' includes itself.", "Remove this include."
            elif not (source.folder / target).is_file():
                fault = f"There is no '{target}' to include.", suggest_file(source.folder, target)
            else:
                _include(source, target, parents, values)
                fault = None
            if fault and live.strip():
                source.problems.append(source.placed((name, number), Problem(*fault)))
            if not fault or live.strip():
                line = ""
        source.lines.append(line)
        source.origins.append((name, number))
