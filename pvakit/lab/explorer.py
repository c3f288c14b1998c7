"""The explorer's screen: controls above, and the charts and table that follow them below."""

import html
import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import altair as alt
import ipywidgets as widgets
import numpy as np
import pandas as pd

from pvakit.charts.theme import ACCENT, BAND, GUIDE, MAIN, series
from pvakit.errors import InputError, Problem, PvakitError
from pvakit.lab.controls import LABELS, RuleEditor, ValueEditor
from pvakit.lab.panel import button, look, message_html, page_words, remarks_given, rough_risk, row
from pvakit.lab.scenario import LADDER, RULE, Draft, Scenario
from pvakit.loading import load_study, validate_study
from pvakit.model.simulation import Simulation
from pvakit.notebook import CHART_TYPE
from pvakit.notebook.displays import metric_text
from pvakit.notebook.kernel import folded
from pvakit.study.editing import edit_study
from pvakit.study.no_effect import without_effect
from pvakit.study.study import Study
from pvakit.tables.tidy import metrics_table
from pvakit.wording import count, metric_title, points_text

_UNFISHED = next(iter(LADDER))


def _names(pins: int) -> list[str]:
    return ["This rule", "No fishing", *(f"Pin {number + 1}" for number in range(pins))]


def _columns(run: Simulation, beside: Simulation) -> list[tuple[str, Simulation, str]]:
    """The name of each rule on show, its simulation, and its key there."""
    pins = [key for key in beside.rules if key not in LADDER]
    sources = [(run, RULE), *((beside, key) for key in (_UNFISHED, *pins))]
    return [(name, *source) for name, source in zip(_names(len(pins)), sources, strict=True)]


def _chart(name: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(name), width=235, height=215)


def _risk_axis(title: str, top: float) -> alt.Y:
    axis = {"format": ".1~%", "tickCount": 5}
    return alt.Y("risk:Q", title=title, scale={"domain": [0, top]}, axis=axis)


def _top(points: list[dict[str, Any]]) -> float:
    """The end of an axis on which these risks can be told apart."""
    highest = max(point["risk"] for point in points)
    return next(top for top in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1) if highest <= top)


@lru_cache(maxsize=32)
def _template(threshold: str, horizon: int, pins: int, tops: tuple[float, float]) -> dict[str, Any]:
    """The charts without their data. Altair takes longer over this than the simulation does."""
    names = _names(pins)
    year = alt.X("year:Q", title="Year", scale={"nice": False, "zero": False}, axis={"format": "d"})
    spawners = alt.Y("median:Q", title="Natural spawners")
    tips = [alt.Tooltip(f"{name}:Q", format=",.0f") for name in ("low", "median", "high")]
    level = _chart("threshold").encode(y="level:Q")
    trajectories = alt.layer(
        _chart("bands").mark_area(color=BAND).encode(year, y="low:Q", y2="high:Q"),
        _chart("example")
        .mark_line(color=GUIDE, strokeWidth=0.6, opacity=0.7)
        .encode(year, y="spawners:Q"),
        _chart("bands").mark_line(color=MAIN).encode(year, spawners, tooltip=["year:Q", *tips]),
        level.mark_rule(color=ACCENT, strokeDash=[5, 3], strokeWidth=1.5),
        title=alt.Title(
            "Trajectories", subtitle=f"Median, 5–95%, one example; dashes: {threshold}"
        ),
    )
    risk_tip = alt.Tooltip("risk:Q", format=".1%")
    risk = (
        _chart("risk")
        .mark_line()
        .encode(year, _risk_axis("Risk", tops[0]), tooltip=["year:Q", risk_tip])
        .encode(**series("rule", names, orient="bottom", columns=2))
        .properties(title=alt.Title("Risk", subtitle=f"Of falling below the {threshold} by then"))
    )
    axes: dict[str, Any] = {
        "x": alt.X("harvest:Q", title="Mean harvest", scale={"padding": 14, "nice": False}),
        "y": _risk_axis(f"{horizon}-year risk", tops[1]),
        "tooltip": ["rule:N", alt.Tooltip("harvest:Q", format=",.0f"), risk_tip],
    }
    ladder, chosen = _chart("ladder").encode(**axes), _chart("chosen").encode(**axes)
    dots = ladder.transform_filter(alt.datum.risk <= tops[1])
    trade_off = alt.layer(
        ladder.mark_line(color=GUIDE, strokeWidth=1, clip=True).encode(order="rate:Q"),
        dots.mark_point(color=GUIDE, size=25),
        dots.mark_text(dy=-9, fontSize=10).encode(text="rule:N"),
        chosen.mark_point(shape="diamond", size=170).encode(
            color=series("rule", names)["color"].legend(None)
        ),
        title=alt.Title("Trade-off", subtitle="Diamonds: rules; dots: constant rates"),
    )
    row = alt.hconcat(trajectories, risk, trade_off)
    return row.resolve_scale(color="independent", strokeDash="independent").to_dict(validate=False)


def chart_spec(run: Simulation, beside: Simulation, threshold: str, horizon: int) -> dict[str, Any]:
    """The charts in Vega-Lite, for ``crt`` or ``qet``. ``beside`` has the ladder and the pins."""
    spawners = run.trajectories[RULE].spawners
    bands = np.quantile(spawners, [0.05, 0.5, 0.95], axis=0).T.tolist()
    columns, first = _columns(run, beside), run.first_year or 1

    def point(label: str, simulation: Simulation, rule: str) -> dict[str, Any]:
        metrics = simulation.metrics[rule]
        risk, harvest = metrics[f"risk_{threshold}_{horizon}"], metrics["mean_harvest"]
        return {"rule": label, "risk": risk.value, "harvest": harvest.value}

    datasets: dict[str, list[dict[str, Any]]] = {
        "bands": [
            {"year": year, "low": low, "median": median, "high": high}
            for year, (low, median, high) in enumerate(bands, first)
        ],
        "example": [
            {"year": year, "spawners": fish}
            for year, fish in enumerate(spawners[0].tolist(), first)
        ],
        "threshold": [{"level": run.population.crt if threshold == "crt" else run.settings.qet}],
        "risk": [
            {"rule": name, "year": year, "risk": risk}
            for name, simulation, rule in columns
            for year, risk in enumerate(simulation.risk_by_year[rule][threshold].tolist(), first)
        ],
        "ladder": [point(name, beside, name) | {"rate": LADDER[name].rate} for name in LADDER],
        "chosen": [point(*column) for column in columns if column[2] != _UNFISHED],
    }
    hardest = max(own.metrics[rule]["effective_rate"].value for _, own, rule in columns)
    near = [rung for rung in datasets["ladder"] if rung["rate"] < hardest + 0.15]
    tops = _top(datasets["risk"]), _top(near + datasets["chosen"])
    return _template(threshold.upper(), horizon, len(columns) - 2, tops) | {"datasets": datasets}


def _label(metric: str) -> str:
    kind, *numbers = metric.split("_")
    if kind == "risk":
        return f"{numbers[1]}-year risk, {numbers[0].upper()}"
    if kind in ("tier", "cell"):
        return f"Share of years in {kind} {', '.join(numbers)}"
    return metric_title(metric)


def results_html(run: Simulation, beside: Simulation, title: str, pins: list[str]) -> str:
    """The metrics of the rule called ``title``, of no fishing and of each pinned rule."""
    iterations, columns = run.settings.iterations, _columns(run, beside)
    results = [simulation.metrics[rule] for _, simulation, rule in columns]

    def cell(metric: str, own: Any) -> str:
        if metric.startswith("risk_"):
            return rough_risk(own[metric].value, iterations)
        return metric_text(metric, own[metric], iterations) if metric in own else ""

    rows = [["", *(name for name, _, _ in columns)], ["", title, "", *pins]] + [
        [_label(m), *(cell(m, own) for own in results)]
        for m in results[0]
        if m != "geomean_spawners"
    ]
    style = "padding: 0 10px; max-width: 15em; vertical-align: top; text-align"
    lines = [
        "".join(
            f'<{tag} style="{style}: {"right" if index else "left"}">{html.escape(cell)}</{tag}>'
            for index, cell in enumerate(row)
        )
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    ]
    noise = (
        f"With {count(iterations)} iterations, a risk near 50% is uncertain by "
        f"{points_text(1 / math.sqrt(iterations), 1 / math.sqrt(iterations))} either way. "
        "To measure a smaller risk, raise Iterations under Simulation."
    )
    return f'<table style="line-height: 1.6"><tr>{"</tr><tr>".join(lines)}</tr></table>{noise}'


def text_html(text: str) -> str:
    """Lines of a study file, which one click selects."""
    style = "line-height: 1.4; white-space: pre-wrap; user-select: all"
    return f'<pre style="{style}">{html.escape(text)}</pre>'


MOST_PINS = 5
_DRAWN = (
    "As in the chapter, each iteration draws its own curve from the fit. The boxes show the "
    "central values, and a value that you type is held in every draw."
)
# The threshold, and which of the study's horizons.
_RISKS = {
    "CRT, short term": ("crt", 0),
    "CRT, whole run": ("crt", -1),
    "QET, short term": ("qet", 0),
    "QET, whole run": ("qet", -1),
}


def _load(study: str | Path | None) -> Study:
    with remarks_given():  # the screen has the warnings
        return load_study(study)


class Explorer:
    """Widgets for trying parameters and rules on a study's populations.

    ``controls`` holds the widgets by study-file key. ``results`` and ``study_text`` always
    describe what the screen shows. Only ``add_to_study`` changes a file.

    Parameters
    ----------
    study
        A ``Study``, a folder name under ``reports/``, or the path of a study file.
    population
        The population to begin with. By default it is the study's first.

    Examples
    --------
    >>> explorer = pk.Explorer("soncc", population="Scott")
    >>> explorer.controls["productivity"].value = 2.5
    >>> explorer.results
    """

    def __init__(
        self, study: Study | str | Path | None = None, population: str | None = None
    ) -> None:
        self._study = study if isinstance(study, Study) else _load(study)
        names = self._study.population_names
        if not names:
            fix = "Name a populations table under data."
            raise InputError(
                Problem("There is no population to explore.", fix, str(self._study.path))
            )
        first = self._study.population(population or names[0]).name
        self._population = widgets.Dropdown(options=names, value=first, **look("Population"))
        self._risk = widgets.Dropdown(options=_RISKS, **look("Risk shown"))
        self._values, self._rule = ValueEditor(self._redraw), RuleEditor(self._redraw)
        self._pins: list[Draft] = []
        self._beside: tuple[object, Simulation] | None = None
        self._outcome: tuple[Scenario, Simulation] | PvakitError
        self._loaded, self._family = False, ""
        #: Called after ``add_to_study`` has changed the study file.
        self.on_change: Callable[[], object] = lambda: None
        self.widget = self._lay_out()
        self._risk.observe(lambda _: self._redraw(), "value")
        self._population.observe(self._switch, "value")
        self._switch()

    def _lay_out(self) -> widgets.Widget:
        self._charts = widgets.Output(layout={"min_height": "350px"})
        self._message, self._table, self._text = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._added, self._doubts = widgets.HTML(), widgets.HTML()
        self._name = widgets.Text(placeholder="from the label", **look("Name for the rule"))
        self._everywhere = widgets.Checkbox(description="For every population", indent=False)
        add = button("Add to study", self._click_add, button_style="primary")
        reset = button("Reset", self.reset, tooltip="Go back to the study's values")
        pin = button("Pin this rule", self.pin, tooltip="Keep it beside the next rules")
        return widgets.VBox(
            [
                row(self._population, self._risk, reset),
                self._values.widget,
                row(self._rule.menu, pin, button("Clear pins", self.clear_pins)),
                self._rule.box,
                self._rule.label,
                self._message,
                self._charts,
                self._table,
                row(self._name, self._everywhere, add),
                self._added,
                widgets.Accordion([self._text], titles=["This screen as a study file"]),
                self._doubts,
            ]
        )

    @property
    def controls(self) -> dict[str, widgets.Widget]:
        chosen = {"population": self._population, "rule": self._rule.menu, "risk": self._risk}
        chosen["label"] = self._rule.label
        return self._rule.controls | self._values.controls | chosen

    @property
    def results(self) -> pd.DataFrame:
        """The rule's metrics, as ``population, rule, metric, value, se``."""
        return metrics_table(self._sound()[1])

    @property
    def study_text(self) -> str:
        """A study file for which ``pvakit simulate`` gives ``results``."""
        return self._sound()[0].study_text()

    def pin(self) -> None:
        """Keep the rule beside later ones, on whatever population and parameters are shown."""
        if not isinstance(self._outcome, PvakitError):
            draft = self._outcome[0].draft
            self._pins = [*(pin for pin in self._pins if pin != draft), draft][-MOST_PINS:]
            self._redraw()

    def clear_pins(self) -> None:
        self._pins = []
        self._redraw()

    def reset(self) -> None:
        """Drop the edits to this population's values, and read the study again."""
        self._values.forget(trial=True)
        self.reload()

    def reload(self, study: Study | None = None) -> None:
        """Follow the study as it now is, keeping edits and pins."""
        try:
            self._study = study or _load(self._study.path)
        except PvakitError as error:
            self._loaded = False
            self._refuse(error)
            return
        name, names = self._population.value, self._study.population_names
        self._population.unobserve(self._switch, "value")
        self._population.options = list(dict.fromkeys([*names, name]))
        self._population.value = name
        self._population.observe(self._switch, "value")
        self._switch()

    def add_to_study(self, name: str = "", everywhere: bool = False) -> str:
        """Write a new or edited rule, and this population's changed values, to the study file.

        Parameters
        ----------
        name
            The rule's key in the study file. By default it is made from ``controls["label"]``.
        everywhere
            Whether the rule applies to every population, or only to this one.

        Returns the lines that changed.
        """
        self.reload()  # so that a rule just typed into the file is never overwritten
        keys = self._sound()[0].additions(name, everywhere)
        if not keys:
            raise InputError(Problem("The study already has this rule and these values."))
        lines = edit_study(self._study.path, keys, validate_study)
        self._values.forget()
        self.reload()
        for added in [key[1] for key in keys if key[0] == "rules"]:
            self._switch(added=added)
        self.on_change()
        return lines

    def _click_add(self) -> None:
        try:
            lines = self.add_to_study(self._name.value.strip(), self._everywhere.value)
        except (PvakitError, OSError) as error:
            self._added.value = message_html(f"Nothing was written. {error}", fault=True)
            return
        file = f"{self._study.name}/{self._study.path.name}"
        self._added.value = message_html(f"Written to {file}:") + text_html(lines)
        self._name.value = ""

    def _sound(self) -> tuple[Scenario, Simulation]:
        if isinstance(self._outcome, PvakitError):
            raise self._outcome
        return self._outcome

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": "<Explorer>"}

    def _switch(self, _: object = None, added: str | None = None) -> None:
        """Load the chosen population."""
        study, name, self._loaded = self._study, self._population.value, False
        try:
            self._values.load(study, name)
            self._rule.load(study, name, added)
        except PvakitError as error:  # its curve cannot be fitted
            self._refuse(error)
            return
        warned = [page_words(str(problem)) for problem in study.warnings]
        self._doubts.value = folded(warned, [])["text/html"] if warned else ""
        self._loaded = True
        self._redraw()

    def _redraw(self) -> None:
        if not self._loaded:
            return
        self._added.value = ""
        name, pins = self._population.value, list(map(self._rule.here, self._pins))
        try:
            scenario = Scenario.of(self._study, name, self._values.read(), self._rule.read())
            run, key = scenario.simulate(), (self._study, name, scenario.changes, pins)
            if not self._beside or self._beside[0] != key:
                self._beside = key, scenario.simulate_beside(pins)
        except PvakitError as error:
            self._refuse(error)
            return
        self._outcome, beside, draft = (scenario, run), self._beside[1], scenario.draft
        threshold, which = self._risk.value
        spec = chart_spec(run, beside, threshold, run.settings.risk_horizons[which])
        data = {CHART_TYPE: spec, "text/plain": "Trajectories, risk and the trade-off"}
        self._charts.outputs = ({"output_type": "display_data", "data": data, "metadata": {}},)
        remarks = [self._rule.remark(), self._values.remark()]
        self._values.follow(scenario.population, scenario.settings)
        rules = dict(run.rules)
        idle = without_effect(scenario.population, scenario.settings, rules, scenario.changes)
        remarks += [f"{LABELS[key]} has no effect here. {why}" for key, why in idle.items()]
        if scenario.population.draws is not None:
            remarks.append(_DRAWN)
        self._message.value = message_html(" ".join(filter(None, remarks)))
        titles = [rule.title for rule in (draft, *pins)]
        self._table.value = results_html(run, beside, titles[0], titles[1:])
        self._text.value = text_html(scenario.study_text())
        self._name.disabled = self._everywhere.disabled = draft.key is not None
        if self._family != draft.written["family"]:  # the others count one population's fish
            self._family = draft.written["family"]
            self._everywhere.value = self._family in ("constant", "matrix")

    def _refuse(self, error: PvakitError) -> None:
        """Say what is wrong, and clear the results: they no longer match the controls."""
        self._outcome = error
        if isinstance(error, InputError):
            named = (replace(p, place=LABELS.get(p.place, p.place)) for p in error.problems)
            error = InputError(*named)
        self._message.value = message_html(page_words(str(error)), fault=True)
        self._charts.outputs = ()
        self._table.value = self._text.value = ""
