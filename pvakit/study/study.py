"""A validated study, and everything that a notebook may ask of it."""

import copy
import functools
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.methods import CURVE_KEYS, Estimate, Unfitted
from pvakit.model.population import ParameterDraws, Population, with_parameters
from pvakit.model.rules import Rule, family_of
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case, simulate_all
from pvakit.study.contents import Contents
from pvakit.study.names import STUDY_FILE
from pvakit.study.parameters import Parameters, Resolved
from pvakit.study.results import PROVENANCE, origins, result_table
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
    """A study whose file and tables have passed validation. Make one with ``load_study``.

    Its methods share these parameters:

    - ``name``: A population, table or section, as the study file and its tables spell it.
    - ``population``, ``populations``: One of ``population_names``, or several.
    - ``family``: Only the ``constant``, ``abundance``, ``matrix`` or ``custom`` rules.
    - ``case``: Other values, as under ``changes:``. ``docs/study-file.md`` gives their order.

    ::

        study = pk.load_study("soncc")
        pk.simulate(study.population("Scott"), study.rules("Scott"), study.settings)
    """

    def __init__(self, path: Path, contents: Contents) -> None:
        self.path = path
        self._contents = contents
        self.questions: set[tuple[str, tuple[Any, ...], tuple[Any, ...]]] = set()

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"

    @functools.cached_property
    def _parameters(self) -> Parameters:
        return Parameters(self._contents, self.address)

    @_recorded
    def _inputs(self) -> tuple[Any, ...]:
        """All that a population can depend on, whatever the case."""
        contents = self._contents
        written = [contents.written.get(key) for key in ("format", "model", "fitting", "changes")]
        return written, sorted(contents.marked), contents.stored, contents.copies

    def _pick(self, kind: str, name: str, known: Collection[str]) -> Any:
        if name not in known:
            cause = f"The study has no {kind} '{name}'."
            fix = suggest(name, known)
            if kind == "table":
                fix = f"Name its file under data, as '{name}: path/to/file.csv'."
            raise InputError(Problem(cause, fix, f"{self.name}/{self.path.name}"))
        return known[name] if isinstance(known, dict) else name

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
        return self._parameters.settings

    @property
    @_recorded
    def population_names(self) -> list[str]:
        return self._parameters.names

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
        """The warnings that bear on the results, for page one. Accepted ones come last."""
        return tuple(sorted(self._contents.alerts, key=self._contents.accepts))

    def population(self, name: str, fitted: bool = True, **case: Any) -> Population:
        """A population, in the main case or in another.

        Parameters:

        - ``name``: One of ``population_names``.
        - ``fitted``: If false, take the table's curve, and fill any blanks by least squares.
        - ``case``: Parameters and settings, which act as they would under ``changes:``. So another
          ``curve`` or other ``ages`` are fitted afresh. ``parameters`` names another method.

        ::

            study.population("Scott", parameters="least_squares", crt=300)
        """
        if case:
            return self._resolve(
                name, {"parameters": None if fitted else "table"} | case
            ).population
        return self._population(name, fitted)

    @_recorded
    def _population(self, name: str, fitted: bool) -> Population:
        self._pick("population", name, self._parameters.names)
        return self._parameters.resolve(name, {} if fitted else {"parameters": "table"}).population

    def _resolve(self, name: str, case: dict[str, Any]) -> Resolved:
        self._inputs()
        return self._parameters.resolve(self._pick("population", name, self.population_names), case)

    def varied(self, name: str, **changes: Any) -> Population:
        """A population with one set of parameters, and these values as if under ``changes:``."""
        population = self.population(name, **changes)
        draws = None
        if population.draws and population.productivity <= 1:  # such a curve needs its capacity
            parts = {k: x for k, x in vars(population.draws).items() if x is not None}
            draws = ParameterDraws(**{k: np.median(x)[None] for k, x in parts.items()})
        return with_parameters(population, draws=draws)

    def provenance(self, name: str | None = None, **case: Any) -> pd.DataFrame:
        """``population, parameter, value, origin, detail, broods, lower_bound``.

        It lists the main parameters and settings, and any other that is set, of one population or
        of all. ``origin`` is ``fitted``, ``published``, ``assumed`` or ``workgroup``, or ``case``
        for a value in ``case``, which is as for ``population``.
        """
        names = self.population_names if name is None else [name]
        rows = [row for each in names for row in origins(self._resolve(each, case))]
        return pd.DataFrame(rows, columns=PROVENANCE).astype({"broods": "Int64"})

    def estimate(self, name: str, parameters: str | None = None) -> Estimate | None:
        """What the study's method, or another, makes of a population's data.

        It is ``None`` where the method gives the population no curve.
        """
        try:
            estimate = self._resolve(name, {"parameters": parameters}).estimate
        except Unfitted:
            return None
        return None if estimate is self._contents.rows[name].listed else estimate

    @_recorded
    def fitter(self) -> Fitter:
        """The study's broods, ready to be fitted."""
        return copy.deepcopy(self._parameters.fitter)

    @_recorded
    def draws(self, name: str) -> ParameterDraws | None:
        """The doubt in a population's parameters, or ``None`` if they are not fitted here.

        They are the draws that the risks use, or else bootstrap replicates of the fit.
        """
        parameters, row = self._parameters, self._contents.rows.get(name)
        main = parameters.resolve(self._pick("population", name, parameters.names))
        if not any(map(main.estimated, CURVE_KEYS[:3])):
            return None
        if row and main.estimate is row.listed and not row.current:
            return None
        if main.population.draws and main.population.draws.neq.size > 1:
            return main.population.draws
        return parameters.resolve(name, {"parameters": "bootstrap"}).population.draws

    def until(self, year: int, parameters: str | None = None) -> "Study":
        """The study as it could have been made in ``year``, from the data up to then.

        Populations that could not yet be fitted are left out. The workgroup's own values stay.
        ``parameters`` names another method of fitting. ::

            study.until(2010).population("Elk")
        """
        self._inputs()
        ages = (self._parameters.settings_of(name).ages for name in self.population_names)
        oldest = max(max(each) for each in (self._parameters.section.ages, *ages))
        contents = self._contents.until(year, oldest)
        earlier = Study(
            self.path, contents.with_fitting(parameters=parameters) if parameters else contents
        )
        earlier.questions = self.questions
        return earlier

    @_recorded
    def rules(self, population: str, family: str | None = None) -> dict[str, Rule]:
        """The rules that apply to a population, by name, or only those of one family."""
        self._pick("population", population, self._parameters.names)
        return {
            name: rules[population]
            for name, rules in self._contents.rules.items()
            if population in rules and family in (None, family_of(rules[population]))
        }

    @_recorded
    def has_table(self, name: str) -> bool:
        return name in self._contents.stored or result_table(self._parameters, name) is not None

    @_recorded
    def table(self, name: str, population: str | None = None) -> pd.DataFrame:
        """A copy of a table named under ``data:``, or of one population's rows.

        ``populations`` has its blanks filled by the fit. A study that is fitted to its escapement
        also has the ``broods`` that this gives, and the populations that are ``left_out``.
        """
        if (table := result_table(self._parameters, name)) is None:
            table = self._pick("table", name, self._contents.stored)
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
        sections = self._contents.sections | {"fitting": self._parameters.section}
        return self._pick("section", name, sections)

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
