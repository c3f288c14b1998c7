"""How a study, a simulation, a population and a rule show themselves in a notebook."""

import html
from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from IPython.display import display

from pvakit.charts.rules import cell_chart, rule_chart
from pvakit.charts.theme import GUIDE, series
from pvakit.model.metrics import Estimate
from pvakit.model.population import Population
from pvakit.model.rules import MatrixRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case, Simulation
from pvakit.notebook import CHART_TYPE
from pvakit.notebook.inputs import parameter_table
from pvakit.study.study import Study
from pvakit.wording import (
    MISSING,
    count,
    in_fish,
    listing,
    metric_title,
    percent,
    risk_text,
)

# Rules of these families set the same rates for any population.
_ANY_POPULATION = Population("", "hockey_stick", productivity=2, neq=5000, crt=0, variance=0)


def show(thing: Any) -> None:
    """Display lines of text, tables and charts, with every user's word as plain text."""
    for part in parts(thing):
        display(bundle(part), raw=True)


def bundle(part: Any) -> dict[str, Any]:
    """A line of text, a table or a chart, in the forms that JupyterLab shows with no network."""
    if isinstance(part, str):
        return {"text/html": f"<p>{html.escape(part)}</p>", "text/plain": part}
    if isinstance(part, pd.DataFrame):
        return {"text/html": part.to_html(index=False), "text/plain": part.to_string(index=False)}
    return {CHART_TYPE: part.to_dict(validate=False), "text/plain": "<Chart>"}


def metric_text(metric: str, estimate: Estimate, iterations: int) -> str:
    """A result, rounded as a chapter rounds it."""
    if metric.startswith("risk_"):
        return risk_text(estimate.value, iterations)
    return count(estimate.value) if in_fish(metric) else percent(estimate.value)


def rule_picture(rule: Rule) -> Any:
    """A rule's chart where no population is at hand."""
    if not isinstance(rule, MatrixRule):
        return rule_chart(rule, _ANY_POPULATION)
    return cell_chart(rule, None, rule.rates)


@singledispatch
def parts(rule: Any) -> Iterator[Any]:
    """The lines, tables and charts that show a rule, or any of the types below."""
    yield rule_picture(rule)


@parts.register
def _study(study: Study) -> Iterator[Any]:
    names, settings = study.population_names, study.settings
    yield f"{study.title} ({study.name}): {_size(settings)}."
    yield from (f"⚠ {alert}" for alert in study.alerts)
    if names:
        yield parameter_table([Case(study.population(name), {}, settings) for name in names])
    rules = {name: study.rules(name) for name in names}
    applies = {key: [name for name in names if key in rules[name]] for key in study.rule_names}
    if applies:
        yield pd.DataFrame(
            {
                "Rule": study.label(key),
                "Key": key,
                "Populations": "All" if to == names else listing(to),
            }
            for key, to in applies.items()
        )
    if study.sources:
        yield pd.DataFrame(
            _table_row(study, name) for name in study.sources if study.has_table(name)
        )


def _size(settings: Settings) -> str:
    return f"{count(settings.iterations)} iterations of {settings.years} years"


def _table_row(study: Study, name: str) -> dict[str, str]:
    table = study.table(name)
    years = table.get("year", table.get("brood_year", pd.Series())).dropna()
    span = f"{years.min():.0f} to {years.max():.0f}" if len(years) else ""
    file = study.sources[name].path.name
    return {"Table": name, "File": file, "Rows": count(len(table)), "Years": span}


@parts.register
def _simulation(run: Simulation) -> Iterator[Any]:
    iterations = run.settings.iterations
    yield f"{run.population.name}: {_size(run.settings)}."
    found = dict.fromkeys(metric for metrics in run.metrics.values() for metric in metrics)
    plain = ("median_spawners", "mean_harvest", "effective_rate")
    shown = [metric for metric in found if metric.startswith("risk_") or metric in plain]
    yield pd.DataFrame(
        {"Rule": rule}
        | {
            metric_title(m): metric_text(m, own[m], iterations) if m in own else MISSING
            for m in shown
        }
        for rule, own in run.metrics.items()
    )
    yield "pk.metrics_table gives every metric unrounded, with its standard error."


@parts.register
def _population(population: Population) -> Iterator[Any]:
    yield parameter_table([Case(population, {}, Settings())])
    if population.overrides:
        own = (f"{key} {value}" for key, value in population.overrides.items())
        yield f"Its own settings: {listing(own)}."
    spawners = np.linspace(0, max(1.5 * population.neq, 1.2 * population.crt), 200)
    lines = {"Median recruits": population.recruits(spawners), "Replacement": spawners}
    table = pd.DataFrame({"spawners": spawners, **lines}).melt("spawners").round(1)
    curve = (
        alt.Chart(table)
        .mark_line()
        .encode(
            alt.X("spawners:Q", title="Spawners"),
            alt.Y("value:Q", title="Recruits, before depensation"),
            **series("variable", list(lines)),
        )
    )
    crt = alt.Chart(pd.DataFrame({"spawners": [population.crt]})).encode(x="spawners:Q")
    label = crt.mark_text(text="CRT", align="left", dx=4, y=8, color=GUIDE)
    yield alt.layer(curve, crt.mark_rule(), label).properties(height=200)
