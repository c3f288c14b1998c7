"""A widget for each parameter, setting and key of a rule."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from ruamel.yaml import YAML, YAMLError

from pvakit.charts.theme import ACCENT
from pvakit.errors import InputError, Problem
from pvakit.model.population import HATCHERY_OPTIONS
from pvakit.model.recruitment import CURVES
from pvakit.study.editing import inline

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
