"""The explorer's controls: a widget for each parameter, setting and key of a rule."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import ipywidgets as widgets
from ruamel.yaml import YAML, YAMLError

from pvakit.charts.theme import ACCENT
from pvakit.errors import InputError, Problem
from pvakit.lab.panel import look, row
from pvakit.lab.scenario import TRIAL, Draft, options, starting_rules
from pvakit.model.population import HATCHERY_OPTIONS, PARAMETER_NAMES, Population
from pvakit.model.recruitment import CURVES
from pvakit.model.settings import Settings
from pvakit.study.editing import inline
from pvakit.study.study import Study
from pvakit.wording import quote, rate_text

#: Each tab's controls, as key: (label, how). A number is a number box's step, a tuple holds the
#: choices, "%" takes a percentage, and None makes a text box, which is read as the study file is.
TABS: dict[str, dict[str, tuple[str, Any]]] = {
    "Recruitment": {
        "curve": ("Curve", tuple(CURVES)),
        "productivity": ("Productivity", 0.1),
        "neq": ("Equilibrium (neq)", 50),
        "variance": ("Variance", 0.05),
        "autocorrelation": ("Autocorrelation", 0.05),
        "ages": ("Ages at return", None),
        "productivity_scalar": ("Productivity scalar", 0.05),
        "productivity_trend": ("Trend per year", "%"),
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
        "implementation_cv": ("Implementation CV", "%"),
        "forecast_cv": ("Forecast CV", "%"),
        "forecast_error": ("Forecast error", ("additive", "lognormal")),
        "max_rate": ("Highest realized rate", "%"),
    },
    "Simulation": {
        "iterations": ("Iterations", (1_000, 2_000, 5_000, 10_000)),
        "years": ("Years", 10),
        "seed": ("Seed", None),
        "start": ("Start", ("equilibrium", "observed")),
        "initial_spawners": ("Initial spawners", None),
    },
}
LABELS = {key: label for tab in TABS.values() for key, (label, _) in tab.items()}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"


def read_share(text: str) -> float | None:
    """``25%``, ``25`` or ``0.25`` as 0.25. None if it is no number, or could be either, as 1 is."""
    typed = re.fullmatch(rf"({_NUMBER}) *(%?)", text.strip())
    if not typed or (not typed[2] and 1 <= abs(float(typed[1])) < 2):
        return None
    return float(f"{typed[1]}e-2" if typed[2] or abs(float(typed[1])) > 1 else typed[1])


class Percentage(widgets.HBox, widgets.ValueWidget):
    """A box that shows a share as a percentage. Its ``value`` is the text, if that is no share."""

    def __init__(self, label: str, slider: bool = False) -> None:
        self.box = widgets.Text(continuous_update=False, **look(label))
        self.slider = widgets.FloatSlider(max=1, step=0.01, readout=False, continuous_update=False)
        super().__init__([self.box, self.slider] if slider else [self.box])
        self._showing = False
        self.box.observe(self._take, "value")
        self.slider.observe(self._take, "value")
        self.observe(self._show, "value")

    def _take(self, change: Any) -> None:
        if not self._showing:
            share = read_share(change.new) if change.owner is self.box else round(change.new, 6)
            self.value = change.new if share is None else share
            self._show()

    def _show(self, _: object = None) -> None:
        if not isinstance(self.value, str):
            self._showing = True
            self.box.value, self.slider.value = rate_text(self.value), self.value
            self._showing = False


def make_control(label: str, how: Any) -> widgets.Widget:
    if isinstance(how, tuple):
        return widgets.Dropdown(options=how, **look(label))
    if how == "%":
        return Percentage(label)
    if how is None:
        return widgets.Text(continuous_update=False, **look(label))
    return widgets.FloatText(step=how, **look(label))


def make_rule_control(key: str) -> widgets.Widget:
    if key == "rate":
        return Percentage("Rate", slider=True)
    return widgets.Text(continuous_update=False, **look(key.replace("_", " ").capitalize(), 584))


def set_value(control: widgets.Widget, value: Any) -> None:
    if isinstance(control, widgets.Text):
        value = "" if value is None else inline(value)
    control.value = value


def get_value(key: str, control: widgets.Widget) -> Any:
    if isinstance(control, Percentage) and isinstance(control.value, str):
        cause = f"{quote(control.value)} is not clearly a percentage."
        raise InputError(Problem(cause, "Type it with its sign, as in 1% or 12.5%.", place=key))
    if not isinstance(control, widgets.Text):
        whole = isinstance(control.value, float) and control.value.is_integer()
        return int(control.value) if whole else control.value
    text = re.sub(rf"{_NUMBER} *%", lambda found: inline(read_share(found[0])), control.value)
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError) as error:
        cause = f"'{control.value}' cannot be read."
        raise InputError(Problem(cause, "Check its brackets and commas.", place=key)) from error


def mark(control: widgets.Widget, edited: bool) -> None:
    control.layout.border_left = f"3px solid {ACCENT if edited else 'transparent'}"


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
        note = widgets.Label("* The study only assumes this value.")
        self.widget = widgets.VBox([widgets.Tab(rows, titles=list(TABS)), note])
        #: The study's values, and those that the controls were last known to hold.
        self._start: dict[str, Any] = {}
        self._shown: dict[str, Any] = {}
        self._edits: dict[str, dict[str, Any]] = {}
        self._trial: dict[str, Any] = {"iterations": ITERATIONS}
        for control in self.controls.values():
            control.observe(self._changed, "value")

    def load(self, study: Study, name: str) -> None:
        population = study.population(name)
        self._population, self._start = name, _values(population, study.settings)
        self._show(self._start | self._edits.setdefault(name, {}) | self._trial)
        self.controls["ages"].disabled = bool(population.life_history)
        for key, origin in study.provenance(name)[["parameter", "origin"]].to_numpy():
            if key in self.controls:
                box = getattr(self.controls[key], "box", self.controls[key])
                box.description = LABELS[key] + " *" * (origin == "assumed")

    def follow(self, population: Population, settings: Settings) -> None:
        """Show what follows from the edits, such as the fit of another curve."""
        values, typed = _values(population, settings), self._edits[self._population] | self._trial
        self._show({k: x for k, x in values.items() if k not in typed and x != self._shown.get(k)})

    def _show(self, values: dict[str, Any]) -> None:
        self._shown |= values
        with self._quietly():
            for key in values.keys() & self.controls.keys():
                set_value(self.controls[key], values[key])

    def forget(self, trial: bool = False) -> None:
        """Drop the present population's edits, and perhaps the size and seed of the trial."""
        self._edits.pop(self._population, None)
        if trial:
            self._trial = {"iterations": ITERATIONS}

    def read(self) -> dict[str, Any]:
        """The values that the user has set."""
        edits = self._edits.setdefault(self._population, {})
        for key, control in self.controls.items():
            if (value := get_value(key, control)) != self._shown[key]:
                self._shown[key] = (self._trial if key in TRIAL else edits)[key] = value
                # Under another fit, the study's own number is an edit too.
                if value == self._start[key] and not edits.keys() & {"curve", "ages"} - {key}:
                    edits.pop(key, None)
            mark(control, key in edits)
        return edits | self._trial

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
        self.label = widgets.Text(continuous_update=False, **look("Label in the chapter", 584))
        self.menu.observe(self._chosen, "value")
        self.label.observe(self._changed, "value")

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
            with self._quietly():
                self.label.value = ""
        else:
            draft = self.here(before)
        self._list(draft)
        self._fill()

    def here(self, draft: Draft) -> Draft:
        """A rule as it applies to the present population."""
        if draft.origin:
            return draft
        own = self._offered.get(draft.key or draft.label) or draft.carried()
        return replace(own, given=draft.given)

    def read(self) -> Draft:
        """The rule in the controls. Once edited, it is listed apart from its original."""
        typed = {key: get_value(key, control) for key, control in self.controls.items()}
        draft = self.draft
        if (written := {**draft.written, **typed}) != draft.written:
            self._drafts.pop(draft.label, None)
            self._list(draft := draft.edited(written, self._population))
        mark(self.menu, bool(draft.origin))
        return replace(draft, given=" ".join(self.label.value.split()))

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
            with self._quietly():
                self.label.value = ""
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


def _values(population: Population, settings: Settings) -> dict[str, Any]:
    """A population's parameters and settings. Fitted ones are rounded, but only to be shown."""
    values = {key: getattr(population, key) for key in PARAMETER_NAMES}
    long = {k: x for k, x in values.items() if isinstance(x, float) and x != float(f"{x:.10g}")}
    values |= {key: float(f"{x:.4g}") for key, x in long.items()}
    return values | asdict(population.settings(settings))


def _plain(value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value:g}" if isinstance(value, float) else inline(value)
