"""A validated study, and everything that a notebook may ask of it."""

import copy
import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.fitting.fitter import Fitter
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.rules import Rule, family_of
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case, simulate_all
from pvakit.study.contents import Contents
from pvakit.study.names import STUDY_FILE
from pvakit.study.parameters import Fits, provenance
from pvakit.study.populations import changed, with_past
from pvakit.study.rules import rule_labels
from pvakit.study.study_file import NotebookSpec
from pvakit.tables.source import TableSource
from pvakit.tables.tidy import metrics_table

Method = TypeVar("Method", bound=Callable[..., Any])


def _recorded(method: Method) -> Method:
    """Note each question put to the study. A build reruns a notebook if an answer changes."""

    @functools.wraps(method)
    def record(study: "Study", *args: Any, **kwargs: Any) -> Any:
        study.questions.add((method.__name__, args, tuple(kwargs.items())))
        return method(study, *args, **kwargs)

    return cast(Method, record)


class Study:
    """A study whose file and tables have passed validation. Make one with ``load_study``."""

    def __init__(self, path: Path, contents: Contents) -> None:
        self.path = path
        self._contents = contents
        self._fits = Fits(contents, self.address)
        self.questions: set[tuple[str, tuple[Any, ...], tuple[Any, ...]]] = set()

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"

    def _pick(self, kind: str, name: str, known: dict[str, Any]) -> Any:
        if name not in known:
            cause = f"The study has no {kind} '{name}'."
            fix = suggest(name, known)
            if kind == "table":
                fix = f"Name its file under data, as '{name}: path/to/file.csv'."
            raise InputError(Problem(cause, fix, f"{self.name}/{self.path.name}"))
        return known[name]

    @property
    def name(self) -> str:
        """The name of the study's folder."""
        return self.path.parent.name

    @property
    def address(self) -> str:
        """What to type for this study in a command: its name, or else its file's."""
        in_workspace = self.path.parent.parent.name == "reports" and self.path.name == STUDY_FILE
        return self.name if in_workspace else self.path.name

    @property
    @_recorded
    def title(self) -> str:
        return self._contents.title

    @property
    @_recorded
    def settings(self) -> Settings:
        """The ``model:`` section. A population may override parts of it."""
        return self._contents.settings

    @property
    @_recorded
    def population_names(self) -> list[str]:
        return list(self._contents.populations)

    @property
    @_recorded
    def rule_names(self) -> list[str]:
        return list(self._contents.rules)

    @property
    @_recorded
    def labels(self) -> dict[str, str]:
        """What a chapter calls each rule, those under ``concurrent:`` included."""
        return rule_labels(self._contents.written, self._contents.rules)

    def label(self, rule: str) -> str:
        """What a chapter calls a rule, such as ``Constant 13%``."""
        return self._pick("rule", rule, self.labels)

    @property
    @_recorded
    def notebooks(self) -> dict[str, NotebookSpec] | None:
        """The ``notebooks:`` section, if there is one."""
        return self._contents.notebooks

    @property
    @_recorded
    def written(self) -> dict[str, Any]:
        """The study file's content as written, without defaults."""
        return self._contents.written

    @property
    @_recorded
    def warnings(self) -> list[Problem]:
        """What validation found worth a second look, with files named without their folders."""
        found = [p for p in self._contents.problems if p.severity == "warning"]
        return [replace(problem, file=Path(problem.file).name) for problem in found]

    @property
    @_recorded
    def alerts(self) -> tuple[Problem, ...]:
        """The warnings that bear on the results, which a chapter shows on its first page."""
        return tuple(self._contents.alerts)

    @_recorded
    def population(self, name: str, fitted: bool = True) -> Population:
        """A population with the parameters that ``fitting:`` chooses, or else the table's."""
        self._pick("population", name, self._contents.populations)
        return self._fits.population(name, fitted)

    def varied(self, name: str, **changes: Any) -> Population:
        """A population with one set of parameters, and these values as if under ``changes:``."""
        population = changed(replace(self.population(name), draws=None), changes, self.settings)
        broods = self.fitter().broods if population.past and population.past.residual else None
        return with_past(population, self._fits.counts.get(name), broods)

    @_recorded
    def fitter(self) -> Fitter:
        """The study's broods, ready to be fitted."""
        return copy.deepcopy(self._fits.fitter)

    @_recorded
    def draws(self, name: str) -> ParameterDraws | None:
        """The doubt in a population's parameters, or ``None`` if they are not fitted here.

        They are the draws that the risks use, or else bootstrap replicates of the fit.
        """
        self._pick("population", name, self._contents.populations)
        return self._fits.draws(name)

    @_recorded
    def provenance(self) -> pd.DataFrame:
        """``population, parameter, value, origin, detail, broods, lower_bound``.

        ``origin`` is ``fitted``, ``published``, ``assumed`` or ``workgroup``.
        """
        return provenance(self._fits)

    @_recorded
    def rules(self, population: str, family: str | None = None) -> dict[str, Rule]:
        """The rules that apply to a population, by name, or only those of one family."""
        self._pick("population", population, self._contents.populations)
        return {
            name: rules[population]
            for name, rules in self._contents.rules.items()
            if population in rules and family in (None, family_of(rules[population]))
        }

    @_recorded
    def has_table(self, name: str) -> bool:
        return name in self._contents.tables

    @_recorded
    def table(self, name: str, population: str | None = None) -> pd.DataFrame:
        """A copy of a table named under ``data:``, or of one population's rows."""
        table = self._pick("table", name, self._contents.tables)
        if population is None or "population" not in table:
            return table.copy()
        return table[table["population"].isin([population])].reset_index(drop=True)

    @property
    @_recorded
    def sources(self) -> dict[str, TableSource]:
        return dict(self._contents.sources)

    @_recorded
    def source(self, name: str) -> TableSource | None:
        """Where a table comes from, or ``None`` if the study does not name it."""
        return self._contents.sources.get(name)

    @_recorded
    def section(self, name: str) -> Any:
        """An analysis section such as ``fitting``, with its defaults filled in."""
        return self._pick("section", name, self._contents.sections)

    def cases(
        self, populations: str | Iterable[str] | None = None, family: str | None = None
    ) -> list[Case]:
        """Each population that has rules, with them and the settings, for ``simulate_all``."""
        names = self.population_names if populations is None else populations
        names = [names] if isinstance(names, str) else names
        rules = {name: self.rules(name, family) for name in names}
        if not any(rules.values()):
            fix = "Name a populations table under data, and give one or more rules."
            cause = f"There is no {f'{family} ' if family else ''}rule to simulate."
            raise InputError(Problem(cause, fix, f"{self.name}/{self.path.name}"))
        return [Case(self.population(n), rules[n], self.settings) for n in rules if rules[n]]

    def simulate(
        self, populations: str | Iterable[str] | None = None, family: str | None = None
    ) -> pd.DataFrame:
        """Every metric of every rule, as ``population, rule, metric, value, se``."""
        return metrics_table(simulate_all(self.cases(populations, family)))
