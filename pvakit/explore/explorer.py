"""The explorer's screen: controls above, and results that follow them below."""

import html
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.errors import InputError, Problem, PvakitError, PvakitWarning
from pvakit.explore import controls, views
from pvakit.explore.scenario import Scenario, starting_rules, starting_values
from pvakit.loading import load_study
from pvakit.model.simulation import Simulation
from pvakit.notebook import CHART_TYPE
from pvakit.study.study import Study
from pvakit.tables.tidy import metrics_table

ITERATIONS = 1_000
_DOUBTS = "The study's data have warnings. 'pvakit validate' lists them."
# The threshold, and which of the study's horizons.
_RISKS = {
    "CRT, short term": ("crt", 0),
    "CRT, whole run": ("crt", -1),
    "QET, short term": ("qet", 0),
    "QET, whole run": ("qet", -1),
}


class Explorer:
    """Widgets for trying parameters and rules on a study's populations. No file is changed.

    ``controls`` holds the widgets by study-file key, as in ``controls["productivity"].value``.
    ``results`` and ``study_text`` always describe what the screen shows.
    """

    def __init__(
        self, study: Study | str | Path | None = None, population: str | None = None
    ) -> None:
        with warnings.catch_warnings(action="ignore", category=PvakitWarning):  # shown below
            self._study = study if isinstance(study, Study) else load_study(study)
        names = self._study.population_names
        if not names:
            fix = "Name a populations table under data."
            raise InputError(
                Problem("There is no population to explore.", fix, str(self._study.path))
            )
        first = self._study.population(population or names[0]).name
        self._values = {
            key: controls.make_control(*how)
            for tab in controls.TABS.values()
            for key, how in tab.items()
        }
        self._rule_values: dict[str, widgets.Widget] = {}
        self._population = widgets.Dropdown(
            options=names, value=first, **controls.look("Population")
        )
        self._rule = widgets.Dropdown(**controls.look("Rule"))
        self._risk = widgets.Dropdown(options=_RISKS, **controls.look("Risk shown"))
        self._rule_box, self._charts = (
            widgets.VBox(),
            widgets.Output(layout={"min_height": "350px"}),
        )
        self._message, self._table, self._text = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._rules: dict[str, dict[str, Any]] = {}
        self._ladder: Simulation | None = None
        self._outcome: tuple[Scenario, Simulation] | PvakitError
        self._depth = 0

        for control in (*self._values.values(), self._risk):
            control.observe(self._redraw, "value")
        self._population.observe(self._load_population, "value")
        self._rule.observe(self._load_rule, "value")
        reset = widgets.Button(description="Reset", tooltip="Go back to the study's values")
        reset.on_click(self._load_population)
        tabs = [_row([self._values[key] for key in tab]) for tab in controls.TABS.values()]
        self.widget = widgets.VBox(
            [
                _row([self._population, self._risk, reset]),
                widgets.Tab(tabs, titles=list(controls.TABS)),
                _row([self._rule, self._rule_box]),
                self._message,
                self._charts,
                _row([self._table, self._text]),
                widgets.Label(_DOUBTS if self._study.warnings else ""),
            ]
        )
        self._load_population()

    @property
    def controls(self) -> dict[str, widgets.Widget]:
        chosen = {"population": self._population, "rule": self._rule, "risk": self._risk}
        return self._rule_values | self._values | chosen

    @property
    def results(self) -> pd.DataFrame:
        """The rule's metrics, as ``population, rule, metric, value, se``."""
        return metrics_table(self._sound()[1])

    @property
    def study_text(self) -> str:
        """A study file for which ``pvakit simulate`` gives ``results``."""
        return self._sound()[0].study_text()

    def _sound(self) -> tuple[Scenario, Simulation]:
        if isinstance(self._outcome, PvakitError):
            raise self._outcome
        return self._outcome

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": "<Explorer>"}

    @contextmanager
    def _one_redraw(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
        self._redraw()

    def _load_population(self, _: object = None) -> None:
        name, rule = self._population.value, self._rule.value
        try:
            values = starting_values(self._study, name) | {"iterations": ITERATIONS}
        except PvakitError as error:  # its curve cannot be fitted
            self._rules = {}
            self._refuse(error)
            return
        with self._one_redraw():
            for key, control in self._values.items():
                controls.set_value(control, values[key])
            self._rules = starting_rules(self._study, name)
            self._rule.options = list(self._rules)
            fishing = (key for key, written in self._rules.items() if written.get("rate") != 0)
            self._rule.value = rule if rule in self._rules else next(fishing)
            self._load_rule()

    def _load_rule(self, _: object = None) -> None:
        if self._rule.value not in self._rules:
            return
        with self._one_redraw():
            written = self._rules[self._rule.value]
            unused = list(self._rule_values.values())
            self._rule_values = {k: controls.make_rule_control(k) for k in written if k != "family"}
            for key, control in self._rule_values.items():
                controls.set_value(control, written[key])
                control.observe(self._redraw, "value")
            self._rule_box.children = list(self._rule_values.values())
            for control in unused:
                control.close()

    def _redraw(self, _: object = None) -> None:
        if self._depth or not self._rules:
            return
        try:
            values, written = (
                {key: controls.get_value(key, control) for key, control in group.items()}
                for group in (self._values, self._rule_values)
            )
            written = {"family": self._rules[self._rule.value]["family"], **written}
            scenario = Scenario.of(self._study, self._population.value, values, written)
            run, ladder = scenario.simulate(), self._ladder
            if not ladder or (ladder.population, ladder.settings) != (run.population, run.settings):
                ladder = self._ladder = scenario.simulate_ladder()
        except PvakitError as error:
            self._refuse(error)
            return
        self._outcome = scenario, run
        threshold, which = self._risk.value
        spec = views.chart_spec(run, ladder, threshold, run.settings.risk_horizons[which])
        data = {CHART_TYPE: spec, "text/plain": "Trajectories, risk and the trade-off"}
        self._charts.outputs = ({"output_type": "display_data", "data": data, "metadata": {}},)
        self._message.value = ""
        self._table.value = views.results_html(run, ladder)
        style = "line-height: 1.4; margin: 0 0 0 2em; white-space: pre-wrap; user-select: all"
        self._text.value = f'<pre style="{style}">{html.escape(scenario.study_text())}</pre>'

    def _refuse(self, error: PvakitError) -> None:
        """Say what is wrong, and clear the results: they no longer match the controls."""
        self._outcome = error
        said = html.escape(str(error)).replace("\n", "<br>")
        self._message.value = f'<p role="alert" style="color: #B3261E">{said}</p>'
        self._charts.outputs = ()
        self._table.value = self._text.value = ""


def _row(children: list[widgets.Widget]) -> widgets.Box:
    return widgets.Box(children, layout={"flex_flow": "row wrap", "margin": "4px 0"})
