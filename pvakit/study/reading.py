"""Read a study file and its tables, and find every problem in them at once."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvakit.errors import InputError, Problem, suggest
from pvakit.model.draws import Draws
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.paths import search_path
from pvakit.study import journal
from pvakit.study.ages import attach_ages, share_ages
from pvakit.study.checks import (
    fit_problems,
    implausible,
    later_counts,
    long_run,
    shortfalls,
    unused_covariates,
)
from pvakit.study.contents import Contents
from pvakit.study.live import follow_counts
from pvakit.study.populations import changed, populations_from, settle_start
from pvakit.study.rules import parse_rule
from pvakit.study.sections import unknown
from pvakit.study.study import Study
from pvakit.study.study_file import SECTIONS, Outline
from pvakit.study.yaml_file import parse, read_yaml
from pvakit.tables import TableSource, check_table, check_together, is_doubt, schema_names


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

    def __init__(
        self, path: Path, without: Collection[str] = (), drafts: Mapping[Path, Path] | None = None
    ) -> None:
        self.path, self.without = path, without
        #: A file -> the draft to read in its place, while an update is being tried out.
        self.drafts = drafts or {}
        self.contents = Contents()
        self.study = Study(path, self.contents)
        self.fits = self.study._fits
        self.lines: dict[str, int] = {}
        self.files: dict[str, str] = {}
        self.doubts: dict[str, list[Problem]] = {}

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

    def alert(self, problems: Iterable[Problem]) -> None:
        """Note problems whose warnings a chapter's reader must see too."""
        for problem in problems:
            self.note(problem)
            if problem.severity == "warning":
                self.contents.alerts.append(replace(problem, file="", place=""))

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
        journal.recover(self.path)
        written, self.lines = read_yaml(self.drafts.get(self.path, self.path))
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
        self.contents.changes = outline.changes
        for kind, options in outline.imports.items():
            with self.noting():
                source = parse(TableSource, {**options, "path": kind}, f"imports.{kind}.")
                self.contents.imports[kind] = source
        self.read_tables(outline.data)
        if self.sound:
            self.alert(share_ages(self.contents))
            with self.noting():
                self.alert(follow_counts(self.contents, self.study.address))
        self.check_together()
        self.raise_doubts()
        self.read_populations()
        if self.sound:
            with self.noting():
                self.alert(attach_ages(self.contents, self.files.get("life_history", "")))
        self.read_rules(outline)
        self.check(_unknown_names)
        self.check(lambda _: unused_covariates(self.fits))
        if self.sound:
            contents = self.contents
            self.alert(settle_start(contents.populations, self.fits.counts, contents.settings))

    def review(self) -> None:
        """Check the fits, and then whether the populations and rules are believable."""
        self.check(lambda _: fit_problems(self.fits))
        contents = self.contents
        if self.sound:
            with self.noting():
                populations = {name: self.fits.population(name) for name in contents.populations}
                for population in populations.values():
                    population.starting_counts(population.settings(contents.settings))
                    _ = Draws(population, contents.settings, size=2).survival  # checks the dates
                self.alert(later_counts(self.fits))
                doubts = implausible(populations, contents.rules)
                if self.fits.section.parameters == "published":  # no slip, so not for page one
                    self.check(lambda _: doubts)
                else:
                    self.alert(doubts)
                self.alert(shortfalls(self.fits) if contents.live else ())
        self.check(lambda _: long_run(contents.populations, contents.rules, contents.settings))

    def check(self, problems_of: Callable[[Study], Iterable[Problem]]) -> None:
        """Apply a check that needs all that was read so far to be sound."""
        for problem in list(problems_of(self.study)) if self.sound else []:
            self.note(problem)

    def read_tables(self, data: dict[str, Any]) -> None:
        folders = search_path("schemas", self.path.parent)
        schemas, files = schema_names(folders), self.files
        has_rates = bool(data.keys() & {"exploitation", "river_catch"})
        for name, entry in data.items():
            with self.noting():
                entry = entry if isinstance(entry, dict) else {"path": entry}
                source = parse(TableSource, entry, f"data.{name}.")
                schema = source.schema_name or name
                if not self.known("kind of table", schema, schemas, f"data.{name}"):
                    continue
                file = (self.path.parent / str(source.path).replace("\\", "/")).resolve()
                draft = self.drafts.get(file, file)
                self.contents.sources[name] = source.model_copy(update={"path": draft})
                if name in self.without:
                    continue
                if not draft.is_file():
                    fix = "Give the path from the study file's folder."
                    if schema.startswith("posterior_"):
                        fix += " To write it: pvakit fit STUDY --curve CURVE --method bayes --save"
                    raise InputError(
                        Problem(f"There is no file {shown(file)}.", fix, "", f"data.{name}")
                    )
                files[name] = os.fspath(shown(file))
                nearby = source.model_copy(update={"path": shown(draft)})
                table, problems = check_table(
                    nearby, schema, schema_folders=folders, use="study", has_rates=has_rates
                )
                problems = [replace(problem, file=files[name]) for problem in problems]
                self.contents.problems += problems
                self.doubts[name] = list(filter(is_doubt, problems))
                if table is not None:
                    self.contents.tables[name] = table
        self.contents.stored = dict(self.contents.tables)

    def check_together(self) -> None:
        """Check the refreshed tables. A mistyped name is not excused by being left out."""
        tables, stored = self.contents.tables, self.contents.stored
        tables = {kind: stored.get(kind) if kind == "left_out" else tables[kind] for kind in tables}
        present = {kind: table for kind, table in tables.items() if table is not None}
        self.contents.problems += check_together(present, self.files)

    def raise_doubts(self) -> None:
        """Take doubts about how a table was read to the chapter, unless pvakit wrote the table."""
        contents = self.contents
        if contents.derived and "escapement" in contents.tables:
            ours = self.doubts.pop("broods", [])
            # The brood table repeats the spawners, and so would repeat what is odd about them.
            said = {p.cause for p in contents.problems if p.file == self.files["escapement"]}
            rebuilt = (p for p in contents.problems if p.file == self.files.get("broods"))
            ours += [p for p in rebuilt if p.severity == "warning" and p.cause in said]
            contents.problems = [problem for problem in contents.problems if problem not in ours]
        for problem in (problem for found in self.doubts.values() for problem in found):
            contents.alerts.append(replace(problem, file=Path(problem.file).name))

    def read_populations(self) -> None:
        contents = self.contents
        if "populations" in contents.tables:
            table, file = contents.tables["populations"], self.files["populations"]
            contents.populations, problems = populations_from(table, contents.settings, file)
            contents.problems += problems
        populations = contents.populations
        for name, values in contents.changes.items():
            if populations and self.known("population", name, populations, f"changes.{name}"):
                with self.noting(f"changes.{name}."):
                    populations[name] = changed(populations[name], values, contents.settings)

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

    @property
    def sound(self) -> bool:
        return not any(problem.severity == "error" for problem in self.contents.problems)


def _unknown_names(study: Study) -> Iterator[Problem]:
    """Populations and rules that a section names and the study does not have."""
    for name, notebook in (study.notebooks or {}).items():
        if isinstance(notebook.populations, list):
            place = f"notebooks.{name}"
            yield from unknown("population", notebook.populations, study.population_names, place)
    populations = study._contents.populations.values()
    for settings in [study.settings, *(each.settings(study.settings) for each in populations)]:
        for change in settings.schedule:
            names = change.populations or ()
            yield from unknown("population", names, study.population_names, "model.schedule")
    for section in map(study.section, SECTIONS):
        if hasattr(section, "problems"):
            yield from section.problems(study.population_names, study.rule_names)
