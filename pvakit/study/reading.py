"""Read a study file and its tables, and find every problem in them at once."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pvakit.compat.workspaces import adapt, newer_fit
from pvakit.errors import InputError, Problem, suggest, warning
from pvakit.fitting.covariates import odd_values
from pvakit.fitting.methods import Unfitted
from pvakit.model.draws import Draws
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.paths import search_path
from pvakit.study import checks, journal
from pvakit.study.contents import Contents, rows_of
from pvakit.study.gaps import is_repeat, lacks
from pvakit.study.no_effect import idle_settings
from pvakit.study.parameters import NO_COUNTS, Parameters, Resolved
from pvakit.study.pink import separate_lines
from pvakit.study.rules import parse_rule
from pvakit.study.sections import unknown
from pvakit.study.start import start_problems
from pvakit.study.study import Study
from pvakit.study.study_file import SECTIONS, Outline
from pvakit.study.yaml_file import MARK, parse, read_text, read_yaml
from pvakit.tables import TableSource, check_table, check_together, is_doubt, schema_names
from pvakit.wording import quote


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
        self.lines: dict[str, int] = {}
        self.files: dict[str, str] = {}
        #: The tables in which lines of pink salmon were set apart, as their files hold them.
        self.undivided: dict[str, pd.DataFrame] = {}

    @property
    def parameters(self) -> Parameters:
        """Ask for them only once the tables are read."""
        return self.study._parameters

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
            self.contents.sections[key] = section.model_validate({})  # if the one given is faulty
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
            text = read_text(self.drafts.get(self.path, self.path)).split("\n")
            at = {key: text[self.lines.get(f"model.{key}", 1) - 1] for key in settings}
            at["curve"] = text[self.lines.get("fitting.curve", 1) - 1]
            self.contents.marked = {key for key in at if MARK.search(at[key])}
        self.contents.changes = outline.changes
        for kind, options in outline.imports.items():
            with self.noting():
                source = parse(TableSource, {**options, "path": kind}, f"imports.{kind}.")
                self.contents.imports[kind] = source
        self.read_tables(outline.data)
        if self.sound:
            read = dict(self.contents.stored)
            separate_lines(self.contents)
            self.undivided = {k: x for k, x in read.items() if x is not self.contents.stored[k]}
        self.read_populations()
        self.read_rules(outline)
        self.check(_unknown_names)

    def review(self) -> None:
        """Check the fits, and then whether the populations and rules are believable."""
        self.check(lambda _: checks.fit_problems(self.parameters))
        if not self.sound:
            return
        contents, parameters = self.contents, self.parameters
        resolved, settings = self.resolved(parameters.names), parameters.settings
        populations = {name: each.population for name, each in resolved.items()}
        moved = [n for n, each in resolved.items() if each.values["start"].detail == NO_COUNTS]
        self.alert(checks.age_problems(parameters, resolved))
        self.alert(start_problems(populations, moved, parameters.counts, settings))
        self.alert(checks.threshold_problems(resolved.values(), parameters))
        for population in populations.values() if self.sound else ():
            _ = Draws(population, settings, size=2).survival  # checks the dates
        gaps = lacks(contents.stored, self.study.address)
        for found in (contents.problems, contents.alerts):
            found[:] = [problem for problem in found if not is_repeat(problem, gaps)]
        if parameters.section.refits:
            self.alert(gaps)
        else:
            self.check(lambda _: gaps)
        self.alert(checks.later_counts(parameters))
        doubts = checks.implausible(populations, contents.rules)
        if parameters.section.parameters == "published":  # no slip, so not for page one
            self.check(lambda _: doubts)
        else:
            self.alert(doubts)
        self.alert(checks.shortfalls(parameters, resolved))
        self.check(lambda _: idle_settings(parameters, resolved))
        self.check(lambda study: newer_fit(contents, study.address))
        self.check(lambda _: checks.long_run(populations, contents.rules, settings))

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
                if table is not None:
                    self.contents.stored[name] = table

    def read_populations(self) -> None:
        """Check each population's own values, and the tables against each other."""
        contents, file = self.contents, self.files.get("populations", "")
        if (table := contents.stored.get("populations")) is not None:
            contents.rows = rows_of(table, contents.sections["fitting"].refits)
            if contents.format == 1 and self.sound:
                self.alert(adapt(contents, self.study.address, self.files))
        doubts = filter(is_doubt, contents.problems)
        contents.alerts += [replace(doubt, file=Path(doubt.file).name) for doubt in doubts]
        for name in contents.changes if contents.rows else ():
            self.known("population", name, contents.rows, f"changes.{name}")
        self.check(lambda _: checks.unused_covariates(self.parameters))
        if self.sound and (series := contents.stored.get("covariates")) is not None:
            self.alert(odd_values(series, contents.sections["fitting"].covariates))
        lives = self.files.get("life_history", "")
        self.alert(checks.life_history_problems(self.parameters, lives))
        for name, row in contents.rows.items():
            if (start := row.cells.get("start")) != row.values.get("start"):
                cause = f"{quote(start)} is not equilibrium or observed. It is not used."
                self.note(self._placed(warning(cause, place="start"), name))
            given = any(
                row.cells.get(key) for key in ("phos", "hatchery_spawners", "hatchery_releases")
            )
            if row.whole and given and "hatchery" not in row.cells | contents.changes.get(name, {}):
                cause = "Hatchery fish are given, but no option is chosen, so they are left out."
                self.note(
                    self._placed(warning(cause, "Write phos, strays or none.", "hatchery"), name)
                )
        whole = [name for name, row in contents.rows.items() if row.whole]
        names = self.parameters.names if self.sound else whole
        if self.sound and contents.rows and not names:
            fix = "Add years or fill in blanks."
            self.note(Problem("No population has enough data for a study.", fix, file))
        self.resolved(names, "table")
        tables = dict(contents.stored)
        if table is not None:  # a mistyped name is not excused by being left out
            waiting = contents.copies.get("left_out", {}).get("population", ())
            known = dict.fromkeys([*table["population"], *names, *waiting])
            tables["populations"] = pd.DataFrame({"population": list(known)})
        contents.problems += check_together(tables, self.files)

    def resolved(self, names: Iterable[str], method: str | None = None) -> dict[str, Resolved]:
        """The sound populations. A bad value is reported where it was written."""
        found = {}
        for name in names:
            try:
                found[name] = self.parameters.resolve(name, {"parameters": method})
            except Unfitted as error:
                row = self.contents.rows[name]
                cause = f"{quote(name)} has blanks in its row, and cannot be fitted. {error}"
                if "crt=" in row.cells.get("assumed", ""):  # that came from a fit
                    cause = f"{quote(name)} was fitted, and no longer can be. {error}"
                fix = "Add counts, type in its productivity, neq and variance, or delete its row."
                if not row.listed:
                    self.note(Problem(cause, fix, place="data.populations"))
            except InputError as error:
                for problem in error.problems:
                    self.note(self._placed(problem, name))
        return found

    def _placed(self, problem: Problem, name: str) -> Problem:
        row, changes = self.contents.rows[name], self.contents.changes.get(name, {})
        key = re.split("[.,]", problem.place)[0]
        if problem.file or not key or key in (*Outline.model_fields, *SECTIONS):
            return problem
        if problem.severity == "error" and changes and (key in changes or key not in row.cells):
            return replace(problem, place=f"changes.{name}.{problem.place}")
        place = f"row {row.number} ({name}), column {problem.place}"
        return replace(problem, file=self.files["populations"], place=place)

    def read_rules(self, outline: Outline) -> None:
        names = list(self.contents.rows)
        if outline.rules and "populations" not in outline.data:
            fix = "Add 'populations: path/to/populations.csv' under data."
            self.note(Problem("Rules need a populations table.", fix, "", "data.populations"))
        for name, content in outline.rules.items():
            with self.noting():
                spec = parse_rule(name, content)
                wanted = spec.named_populations() or names or [""]
                for population in wanted if names else []:
                    self.known("population", population, names, f"rules.{name}.populations")
                if spec.family == "matrix" and "survival_correlation" not in content:
                    self.check(partial(_without_index, name, wanted))
                with self.noting(f"rules.{name}."):
                    self.contents.rules[name] = {p: spec.rule(p, self.path.parent) for p in wanted}

    @property
    def sound(self) -> bool:
        return not any(problem.severity == "error" for problem in self.contents.problems)


def _without_index(rule: str, names: list[str], study: Study) -> Iterator[Problem]:
    if any(study._parameters.settings_of(name).index_correlation is None for name in names):
        fix = "Add it, or give each population an index_correlation."
        yield Problem("This key is missing.", fix, place=f"rules.{rule}.survival_correlation")


def _unknown_names(study: Study) -> Iterator[Problem]:
    """Populations and rules that a section names and the study does not have."""
    for name, notebook in (study.notebooks or {}).items():
        if isinstance(notebook.populations, list):
            place = f"notebooks.{name}"
            yield from unknown("population", notebook.populations, study.population_names, place)
    for settings in [study.settings, *map(study._parameters.settings_of, study.population_names)]:
        for change in settings.schedule:
            names = change.populations or ()
            yield from unknown("population", names, study.population_names, "model.schedule")
    for section in map(study.section, SECTIONS):
        if hasattr(section, "problems"):
            yield from section.problems(study.population_names, study.rule_names)
