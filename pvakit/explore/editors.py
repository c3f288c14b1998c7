"""The explorer's two groups of controls. Each remembers its edits, and marks them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from pvakit.explore import controls
from pvakit.explore.drafts import Draft, options, starting_rules
from pvakit.explore.scenario import TRIAL, starting_values
from pvakit.study.editing import inline
from pvakit.study.study import Study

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
        tabs = controls.TABS.values()
        self.controls = {k: controls.make_control(*how) for tab in tabs for k, how in tab.items()}
        rows = [controls.row(*(self.controls[key] for key in tab)) for tab in tabs]
        self.widget = widgets.Tab(rows, titles=list(controls.TABS))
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
                controls.set_value(control, values[key])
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
        values = {key: controls.get_value(key, control) for key, control in self.controls.items()}
        changes = {key: value for key, value in values.items() if value != self._start[key]}
        self._trial = {k: values[k] for k in TRIAL if k in changes or k == "iterations"}
        edits = self._edits[self._population] = {k: changes[k] for k in changes if k not in TRIAL}
        for key, control in self.controls.items():
            controls.mark(control, key in edits)
        return changes

    def remark(self) -> str:
        edits = self._edits[self._population].items()
        said = "; ".join(f"{k} {_plain(new)} (was {_plain(self._start[k])})" for k, new in edits)
        return f"Changed for {self._population}: {said}." if said else ""


class RuleEditor(_Editor):
    """A list of rules, and a control for each key of the chosen one."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        super().__init__(redraw)
        self.menu, self.box = widgets.Dropdown(**controls.look("Rule", 584)), widgets.VBox()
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
        typed = {key: controls.get_value(key, control) for key, control in self.controls.items()}
        draft = self.draft
        if (written := {**draft.written, **typed}) != draft.written:
            self._drafts.pop(draft.label, None)
            self._list(draft := draft.edited(written, self._population))
        controls.mark(self.menu, bool(draft.origin))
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
        self.controls = {key: controls.make_rule_control(key) for key in written if key != "family"}
        for key, control in self.controls.items():
            controls.set_value(control, written[key])
            control.observe(self._changed, "value")
        self.box.children = list(self.controls.values())
        for control in unused:
            control.close()


def _plain(value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value:g}" if isinstance(value, float) else inline(value)
