"""The explorer's controls: a widget for each parameter, setting and key of a rule."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets
from ruamel.yaml import YAML, YAMLError

from pvakit.charts.theme import ACCENT
from pvakit.errors import InputError, Problem
from pvakit.lab.scenario import TRIAL, Draft, options, starting_rules, starting_values
from pvakit.model.population import HATCHERY_OPTIONS
from pvakit.model.recruitment import CURVES
from pvakit.study.editing import inline
from pvakit.study.study import Study

#: Each tab's controls, as key: (label, how). A number is a number box's step, a tuple holds the
#: choices, and None makes a text box, which is read as the study file is.
TABS: dict[str, dict[str, tuple[str, Any]]] = {
    "Recruitment": {
        "curve": ("Curve", tuple(CURVES)),
        "productivity": ("Productivity", 0.1),
        "neq": ("Equilibrium (neq)", 50),
        "variance": ("Variance", 0.05),
        "autocorrelation": ("Autocorrelation", 0.05),
        "ages": ("Ages at return", None),
        "productivity_scalar": ("Productivity scalar", 0.05),
        "productivity_trend": ("Trend per year", 0.001),
        "ceiling": ("Ceiling (× neq)", None),
    },
    "Hatchery": {
        "hatchery": ("Option", HATCHERY_OPTIONS),
        "phos": ("pHOS", None),
        "phos_logit_sd": ("SD of logit pHOS", 0.1),
        "hatchery_spawners": ("Strays", None),
        "hatchery_correlation": ("Correlation with wild", 0.1),
    },
    "Thresholds": {
        "crt": ("Critical (CRT)", 10),
        "qet": ("Quasi-extinction (QET)", 10),
        "generation": ("Generation (years)", 1),
        "depensation_threshold": ("Depensation", None),
        "failure_threshold": ("Recruitment failure", 10),
    },
    "Fishery": {
        "implementation_cv": ("Implementation CV", 0.05),
        "forecast_cv": ("Forecast CV", 0.05),
        "forecast_error": ("Forecast error", ("additive", "lognormal")),
        "max_rate": ("Highest realized rate", 0.05),
    },
    "Simulation": {
        "iterations": ("Iterations", (1_000, 2_000, 5_000, 10_000)),
        "years": ("Years", 10),
        "seed": ("Seed", None),
        "start": ("Start", ("equilibrium", "observed")),
        "initial_spawners": ("Initial spawners", None),
    },
}


def look(label: str, width: int = 290) -> dict[str, Any]:
    """The keywords that give every control the same shape."""
    layout = {"width": f"{width}px"}
    return {"description": label, "layout": layout, "style": {"description_width": "145px"}}


def make_control(label: str, how: Any) -> widgets.Widget:
    if isinstance(how, tuple):
        return widgets.Dropdown(options=how, **look(label))
    if how is None:
        return widgets.Text(continuous_update=False, **look(label))
    return widgets.FloatText(step=how, **look(label))


def make_rule_control(key: str) -> widgets.Widget:
    shape = look(key.replace("_", " ").capitalize(), 584)
    if key == "rate":
        return widgets.FloatSlider(
            max=1, step=0.01, readout_format=".1%", continuous_update=False, **shape
        )
    return widgets.Text(continuous_update=False, **shape)


def set_value(control: widgets.Widget, value: Any) -> None:
    if isinstance(control, widgets.Text):
        value = "" if value is None else inline(value)
    control.value = value


def get_value(key: str, control: widgets.Widget) -> Any:
    if not isinstance(control, widgets.Text):
        whole = isinstance(control.value, float) and control.value.is_integer()
        return int(control.value) if whole else control.value
    try:
        return YAML(typ="safe", pure=True).load(control.value)
    except (YAMLError, ValueError) as error:
        cause = f"'{control.value}' cannot be read."
        raise InputError(Problem(cause, "Check its brackets and commas.", place=key)) from error


def mark(control: widgets.Widget, edited: bool) -> None:
    control.layout.border_left = f"3px solid {ACCENT if edited else 'transparent'}"


def button(text: str, tooltip: str, action: Callable[[], object]) -> widgets.Button:
    made = widgets.Button(description=text, tooltip=tooltip)
    made.on_click(lambda _: action())
    return made


def row(*children: widgets.Widget) -> widgets.Box:
    return widgets.Box(children, layout={"flex_flow": "row wrap", "margin": "4px 0"})


ITERATIONS = 1_000


class _Editor:
    """Calls ``redraw`` when the user changes a control, but not when it sets one itself."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        self._redraw, self._loading, self._population = redraw, False, ""

    def _changed(self, _: object) -> None:
        if not self._loading:
            self._redraw()

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._loading = True
        try:
            yield
        finally:
            self._loading = False


class ValueEditor(_Editor):
    """The tabs of parameters and settings. Edits stay with their population."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        super().__init__(redraw)
        tabs = TABS.values()
        self.controls = {k: make_control(*how) for tab in tabs for k, how in tab.items()}
        rows = [row(*(self.controls[key] for key in tab)) for tab in tabs]
        self.widget = widgets.Tab(rows, titles=list(TABS))
        self._start: dict[str, Any] = {}
        self._edits: dict[str, dict[str, Any]] = {}
        self._trial: dict[str, Any] = {"iterations": ITERATIONS}
        for control in self.controls.values():
            control.observe(self._changed, "value")

    def load(self, study: Study, population: str) -> None:
        self._population, self._start = population, starting_values(study, population)
        values = self._start | self._edits.get(population, {}) | self._trial
        with self._quietly():
            for key, control in self.controls.items():
                set_value(control, values[key])
        # These ages also shaped the curve, which the explorer does not fit again.
        fixed = study.population(population).life_history or study.section("fitting").refits
        self.controls["ages"].disabled = bool(fixed)

    def forget(self, trial: bool = False) -> None:
        """Drop the present population's edits, and perhaps the size and seed of the trial."""
        self._edits.pop(self._population, None)
        if trial:
            self._trial = {"iterations": ITERATIONS}

    def read(self) -> dict[str, Any]:
        """The values that differ from the study's."""
        values = {key: get_value(key, control) for key, control in self.controls.items()}
        changes = {key: value for key, value in values.items() if value != self._start[key]}
        self._trial = {k: values[k] for k in TRIAL if k in changes or k == "iterations"}
        edits = self._edits[self._population] = {k: changes[k] for k in changes if k not in TRIAL}
        for key, control in self.controls.items():
            mark(control, key in edits)
        return changes

    def remark(self) -> str:
        edits = self._edits[self._population].items()
        said = "; ".join(f"{k} {_plain(new)} (was {_plain(self._start[k])})" for k, new in edits)
        return f"Changed for {self._population}: {said}." if said else ""


class RuleEditor(_Editor):
    """A list of rules, and a control for each key of the chosen one."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        super().__init__(redraw)
        self.menu, self.box = widgets.Dropdown(**look("Rule", 584)), widgets.VBox()
        self.controls: dict[str, widgets.Widget] = {}
        self._offered: dict[str, Draft] = {}
        self._drafts: dict[str, Draft] = {}  # edited and carried rules, by label
        self.menu.observe(self._chosen, "value")

    @property
    def draft(self) -> Draft:
        return (self._offered | self._drafts)[self.menu.value]

    def load(self, study: Study, population: str, added: str | None = None) -> None:
        """Keep the chosen rule for this population, unless it was ``added`` under a key."""
        before = self.draft if self._offered else None
        self._population, self._offered = population, starting_rules(study, population)
        if before is None:
            draft = next(rule for rule in self._offered.values() if rule.written.get("rate") != 0)
        elif added:
            self._drafts.pop(before.label, None)
            draft = self._offered[added]
        else:
            draft = self.here(before)
        self._list(draft)
        self._fill()

    def here(self, draft: Draft) -> Draft:
        """A rule as it applies to the present population."""
        if draft.origin:
            return draft
        return self._offered.get(draft.key or draft.label) or draft.carried()

    def read(self) -> Draft:
        """The rule in the controls. Once edited, it is listed apart from its original."""
        typed = {key: get_value(key, control) for key, control in self.controls.items()}
        draft = self.draft
        if (written := {**draft.written, **typed}) != draft.written:
            self._drafts.pop(draft.label, None)
            self._list(draft := draft.edited(written, self._population))
        mark(self.menu, bool(draft.origin))
        return draft

    def remark(self) -> str:
        if self.draft.population in (None, self._population):
            return ""
        return f"This rule was set for {self.draft.population}, not for {self._population}."

    def _list(self, chosen: Draft) -> None:
        if chosen.origin:
            self._drafts[chosen.label] = chosen
        with self._quietly():
            self.menu.options = options(self._offered | self._drafts)
            self.menu.value = chosen.key or chosen.label

    def _chosen(self, _: object) -> None:
        if not self._loading:
            self._fill()
            self._redraw()

    def _fill(self) -> None:
        written, unused = self.draft.written, list(self.controls.values())
        self.controls = {key: make_rule_control(key) for key in written if key != "family"}
        for key, control in self.controls.items():
            set_value(control, written[key])
            control.observe(self._changed, "value")
        self.box.children = list(self.controls.values())
        for control in unused:
            control.close()


def _plain(value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value:g}" if isinstance(value, float) else inline(value)
