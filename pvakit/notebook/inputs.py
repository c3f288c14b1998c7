"""A study's inputs laid out for a reader: parameters, settings and rules."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pvakit.fitting.curves import CURVE_LABELS
from pvakit.model.population import Population
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case
from pvakit.wording import count, listing, natural_key, percent, rate_text

_SETTINGS = {
    "iterations": "Iterations",
    "years": "Years simulated",
    "seed": "Random seed",
    "ages": "Share returning at each age",
    "generation": "Years in the moving mean",
    "qet": "Quasi-extinction threshold (spawners)",
    "failure_threshold": "Recruitment fails below (spawners)",
    "depensation_threshold": "Depensation threshold (spawners)",
    "ceiling": "Ceiling (times equilibrium)",
    "implementation_cv": "Implementation error (CV)",
    "forecast_cv": "Forecast error (CV)",
    "max_rate": "Highest realized rate",
}
_SHOWN_IF_CHANGED = {
    "forecast_error": "Form of forecast error",
    "productivity_scalar": "Productivity multiplier",
    "productivity_trend": "Yearly change in productivity",
    "trend_years": "Years of that change",
    "hatchery_correlation": "Hatchery-wild correlation",
    "lead_in": "Lead-in years",
    "initial_spawners": "Starting spawners",
}


def _hatchery(population: Population) -> str:
    if population.hatchery == "phos":
        return f"{percent(population.phos or 0)} of spawners"
    return f"{count(population.strays)} strays" if population.hatchery == "strays" else "None"


def parameter_table(cases: Sequence[Case]) -> pd.DataFrame:
    """The curve, threshold, noise and hatchery input of each population."""
    return pd.DataFrame(
        {
            "Population": p.name + " (draws)" * (p.draws is not None),
            "Curve": CURVE_LABELS[p.curve],
            "Productivity": f"{p.productivity:.2f}",
            "Neq": count(p.neq),
            "CRT": count(p.crt),
            "Variance": f"{p.variance:.2f}",
            "Auto-correlation": f"{p.autocorrelation:.2f}",
            "Hatchery fish": _hatchery(p),
        }
        for p, _, _ in cases
    )


def _setting_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{rate_text(share)} at {age}" for age, share in value.items())
    if isinstance(value, int | float):
        return f"{value:,.12g}"
    return {"crt": "The CRT", None: "Neq"}.get(value, value)


def settings_table(cases: Sequence[Case]) -> pd.DataFrame:
    """Each setting, with the populations that override it."""
    rows = []
    for key, title in {**_SETTINGS, **_SHOWN_IF_CHANGED}.items():
        shared = getattr(cases[0].settings, key)
        own = {p.name: getattr(p.settings(settings), key) for p, _, settings in cases}
        others = [f"{name}: {_setting_text(x)}" for name, x in own.items() if x != shared]
        if key in _SETTINGS or others or shared != getattr(Settings(), key):
            rows.append((title, "; ".join([_setting_text(shared), *others])))
    return pd.DataFrame(rows, columns=["Setting", "Value"])


def describe_rule(rule: Rule) -> str:
    """A rule in a line of words."""
    if isinstance(rule, ConstantRule):
        return f"{rate_text(rule.rate)} every year"
    if isinstance(rule, AbundanceRule | MatrixRule):
        if isinstance(rule, MatrixRule):
            rates = [rate for row in rule.rates for rate in row]
            basis = (
                "parent spawners and a marine survival index, whose correlation with "
                f"recruitment is set at {rule.survival_correlation:g}"
            )
        else:
            rates, basis = [rate for _, rate in rule.points], "the forecast run"
        return f"{rate_text(min(rates))} to {rate_text(max(rates))}, by {basis}"
    return "Set each year by a function"


def rules_table(cases: Sequence[Case]) -> pd.DataFrame:
    """The rules and where they apply. Constant rules that apply alike share a row."""
    applies: dict[tuple[str, str, str], list[str]] = {}
    for population, rules, _ in cases:
        for name, rule in rules.items():
            rate = rate_text(rule.rate) if isinstance(rule, ConstantRule) else ""
            applies.setdefault((name, describe_rule(rule), rate), []).append(population.name)
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (name, text, rate), names in sorted(
        applies.items(), key=lambda item: natural_key(item[0][0])
    ):
        where = "All" if len(names) == len(cases) else ", ".join(names)
        groups.setdefault(("" if rate else name + text, where), []).append((name, rate or text))
    return pd.DataFrame(
        {
            "Rules": ", ".join(name for name, _ in members),
            "Target exploitation rate": listing(text for _, text in members)
            + " every year" * (not key),
            "Populations": where,
        }
        for (key, where), members in groups.items()
    )
