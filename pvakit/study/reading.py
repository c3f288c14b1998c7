"""Read a study file and its tables, and find every problem in them at once."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvakit.errors import InputError, Problem, suggest
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.paths import search_path
from pvakit.study.parsing import parse
from pvakit.study.populations import changed, populations_from
from pvakit.study.rule_specs import parse_rule
from pvakit.study.sections.analysis import unknown
from pvakit.study.study import Contents, Study
from pvakit.study.study_file import SECTIONS, Outline
from pvakit.study.yaml_file import read_yaml
from pvakit.tables import TableSource, check_table, check_together, schema_names


def shown(path: Path) -> Path:
    """A path as the user would type it: from the current folder, if it lies below that."""
    tidy = path.resolve()
    return (
        tidy.relative_to(Path.cwd().resolve())
        if tidy.is_relative_to(Path.cwd().resolve())
        else tidy
    )


class Reader:
    """Fills ``study`` from its file, and notes each problem beside the line that caused it."""

    def __init__(self, path: Path, without: Collection[str], quick: bool) -> None:
        self.path, self.without, self.quick = path, without, quick
        self.contents = Contents()
        self.study = Study(path, self.contents)
        self.lines: dict[str, int] = {}

    def note(self, problem: Problem) -> None:
        """Keep a problem. One that names no file is in the study file, at the key in ``place``."""
        if not problem.file:
            key = problem.place.partition(",")[0]
            while key and key not in self.lines:
                key = key.rpartition(".")[0]
            place = f"line {self.lines[key]}, {problem.place}" if key else problem.place
            problem = replace(problem, file=os.fspath(shown(self.path)), place=place.rstrip("."))
        if problem not in self.contents.problems:
            self.contents.problems.append(problem)

    @contextmanager
    def noting(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.located("", prefix):
                self.note(problem)

    def known(self, kind: str, name: Any, names: Collection[str], place: str) -> bool:
        if name not in names:
            self.note(
                Problem(f"The {kind} '{name}' is not known.", suggest(name, names), "", place)
            )
        return name in names

    def read(self) -> None:
        written, self.lines = read_yaml(self.path)
        if not isinstance(written, dict):
            fix = "A study file starts with title, data and rules; see docs/study-file.md."
            raise InputError(Problem("This is not a study file.", fix))
        self.contents.written = written
        for key in written:
            self.known("key", key, [*Outline.model_fields, *SECTIONS], str(key))
        for key, section in SECTIONS.items():
            with self.noting():
                content = {} if written.get(key) is None else written[key]
                self.contents.sections[key] = parse(section, content, f"{key}.")
        outline = parse(Outline, {k: v for k, v in written.items() if k in Outline.model_fields})
        self.contents.title, self.contents.notebooks = outline.title, outline.notebooks
        with self.noting("model."):
            settings = {
                key: value
                for key, value in outline.model.items()
                if self.known("key", key, SETTING_NAMES, f"model.{key}")
            }
            self.contents.settings = Settings(**settings)
        self.read_tables(outline.data)
        self.read_rules(outline)
        self.read_changes(outline.changes)
        self.check(_unknown_names)

    def check(self, problems_of: Callable[[Study], Iterable[Problem]]) -> None:
        """Apply a check that needs all that was read so far to be sound."""
        for problem in list(problems_of(self.study)) if self.sound else []:
            self.note(problem)

    def read_tables(self, data: dict[str, Any]) -> None:
        folders = search_path("schemas", self.path.parent)
        schemas, files = schema_names(folders), {}
        for name, entry in data.items():
            with self.noting():
                entry = entry if isinstance(entry, dict) else {"path": entry}
                source = parse(TableSource, entry, f"data.{name}.")
                schema = source.schema_name or name
                if not self.known("kind of table", schema, schemas, f"data.{name}"):
                    continue
                file = (self.path.parent / str(source.path).replace("\\", "/")).resolve()
                self.contents.sources[name] = source.model_copy(update={"path": file})
                if name in self.without:
                    continue
                if not file.is_file():
                    fix = "Give the path from the study file's folder."
                    if schema.startswith("posterior_"):
                        fix += " To write it, run pvakit fit with --method bayes --save."
                    raise InputError(
                        Problem(f"There is no file {shown(file)}.", fix, "", f"data.{name}")
                    )
                files[name] = os.fspath(shown(file))
                nearby = source.model_copy(update={"path": shown(file)})
                table, problems = check_table(
                    nearby, schema, schema_folders=folders, quick=self.quick
                )
                self.contents.problems += problems
                if table is not None:
                    self.contents.tables[name] = table
        tables = self.contents.tables
        self.contents.problems += check_together(tables, files)
        if "populations" in tables:
            found = populations_from(
                tables["populations"], self.contents.settings, files["populations"]
            )
            self.contents.populations = found[0]
            self.contents.problems += found[1]

    def read_rules(self, outline: Outline) -> None:
        table = self.contents.tables.get("populations")
        names = [] if table is None else list(table["population"])
        if outline.rules and "populations" not in outline.data:
            fix = "Add 'populations: path/to/populations.csv' under data."
            self.note(Problem("Rules need a populations table.", fix, "", "data.populations"))
        for name, content in outline.rules.items():
            with self.noting():
                spec = parse_rule(name, content)
                wanted = spec.named_populations() or names or [""]
                for population in wanted if names else []:
                    self.known("population", population, names, f"rules.{name}.populations")
                with self.noting(f"rules.{name}."):
                    self.contents.rules[name] = {p: spec.rule(p, self.path.parent) for p in wanted}

    def read_changes(self, changes: dict[str, dict[str, Any]]) -> None:
        populations, fitting = self.contents.populations, self.contents.sections.get("fitting")
        fitted = fitting is not None and fitting.parameters != "table"
        for name, values in changes.items():
            if populations and self.known("population", name, populations, f"changes.{name}"):
                with self.noting(f"changes.{name}."):
                    settings = self.contents.settings
                    populations[name] = changed(populations[name], values, settings, fitted)

    @property
    def sound(self) -> bool:
        return not any(problem.severity == "error" for problem in self.contents.problems)


def _unknown_names(study: Study) -> Iterator[Problem]:
    """Populations and rules that a section names and the study does not have."""
    for name, notebook in (study.notebooks or {}).items():
        if isinstance(notebook.populations, list):
            place = f"notebooks.{name}"
            yield from unknown("population", notebook.populations, study.population_names, place)
    for section in map(study.section, SECTIONS):
        if hasattr(section, "problems"):
            yield from section.problems(study.population_names, study.rule_names)
