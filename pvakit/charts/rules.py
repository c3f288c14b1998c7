"""Draw harvest control rules."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.analysis.allowed import inputs_of, rule_table
from pvakit.charts.theme import HEIGHT, SHADES, WIDTH, series, tips
from pvakit.model.aggregate import AggregateRule, pooled
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import MatrixRule, Rule
from pvakit.model.settings import Settings
from pvakit.wording import count, rate_text

#: What a rule can read, each with its title and format.
INPUTS = {
    "forecast": ("Forecast run (fish)", ",.0f"),
    "spawners": ("Earlier spawners (fish)", ",.0f"),
    "survival": ("Marine survival index (percentile)", ".0%"),
    "year": ("Year", "d"),
}


def rule_chart(
    rule: Rule | Mapping[str, Rule],
    population: Population,
    settings: Settings | None = None,
    *,
    highest: float | None = None,
) -> Any:
    """Draw any rule, or several by name, as it applies to a population.

    A matrix is drawn as its cells. Any other rule is a line over the first thing that it reads:
    the forecast, earlier spawners, the survival index or the year. A second input gets a panel
    at each of three values, and the title gives the values at which any others are held.
    ``highest`` is the end of an axis of fish.
    """
    rules = dict(rule) if isinstance(rule, Mapping) else {"": rule}
    matrices = {name: each for name, each in rules.items() if isinstance(each, MatrixRule)}
    lines = {name: each for name, each in rules.items() if name not in matrices}
    charts = [
        cell_chart(each, population, each.rates).properties(title=name if len(rules) > 1 else "")
        for name, each in matrices.items()
    ]
    if lines:
        charts.insert(0, _lines(lines, population, settings or Settings(), highest))
    if len(charts) == 1:
        return charts[0]
    scales: Any = "independent" if lines else "shared"  # Matrices alone share their shading.
    return alt.vconcat(*charts).resolve_scale(color=scales, strokeDash=scales)


def aggregate_chart(
    rule: AggregateRule, populations: Sequence[Population], settings: Settings | None = None
) -> Any:
    """Draw the limit that each component of a rule sets, against its populations' sum."""
    by_name = {population.name: population for population in populations}
    suffix = ", ocean only" if rule.freshwater else ""
    charts = []
    for name, part in rule.components.items():
        chart = rule_chart(part.rule, pooled([by_name[x] for x in part.populations]), settings)
        if isinstance(chart, alt.Chart):
            chart = chart.properties(width=WIDTH / 2, height=HEIGHT * 0.6)
        charts.append(chart.properties(title=name + suffix))
    return alt.concat(*charts, columns=2)


def _ranges(bounds: Sequence[str]) -> list[str]:
    if not bounds:
        return ["All"]
    inner = [f"{low} to {high}" for low, high in pairwise(bounds)]
    return [f"Up to {bounds[0]}", *inner, f"Over {bounds[-1]}"]


def cell_labels(rule: MatrixRule, population: Population | None) -> tuple[list[str], list[str]]:
    """Names for a matrix's rows, in spawners, and its columns, in percentiles; lowest first.

    Without a population, the rows are in shares of its equilibrium.
    """
    shares = ["the CRT" if isinstance(x, str) else f"{rate_text(x)} of Neq" for x in rule.seeding]
    return (
        _ranges([count(x) for x in rule.spawner_bounds(population)] if population else shares),
        _ranges([f"{100 * quantile:.3g}" for quantile in rule.survival_quantiles]),
    )


def cell_table(
    rule: MatrixRule, population: Population | None, values: Sequence[Sequence[float]] | Array
) -> pd.DataFrame:
    """``parents, survival, rate, value``: a row for each cell of a matrix, lowest classes first."""
    rows, columns = cell_labels(rule, population)
    # Two empty classes can share a label, and trailing spaces keep them apart in a chart.
    rows = [label + " " * rows[:place].count(label) for place, label in enumerate(rows)]
    return pd.DataFrame(
        {"parents": rows[row], "survival": columns[column]}
        | {"rate": rule.rates[row][column], "value": value}
        for (row, column), value in np.ndenumerate(np.round(values, 4))
    )


def cell_chart(
    rule: MatrixRule, population: Population | None, values: Sequence[Sequence[float]] | Array
) -> Any:
    """A matrix with a share printed in each cell, such as its rate or how often it applies."""
    cells = cell_table(rule, population, values)
    cells["label"] = [f"{100 * x:.{4 if x >= 0.1 else 3}g}%" for x in cells["value"]]
    base = alt.Chart(cells).encode(
        alt.X("survival:N", title=INPUTS["survival"][0], sort=None).axis(labelAngle=0),
        alt.Y("parents:N", title="Parent spawners", sort=None).scale(reverse=True),
        tooltip=tips(parents="Parent spawners", survival="Survival", value=("Share", ".1%")),
    )
    rows, columns = np.shape(rule.rates)
    return alt.layer(
        base.mark_rect(stroke="white").encode(alt.Color("value:Q", legend=None, scale=SHADES)),
        base.mark_text(fontSize=12).encode(text="label:N"),
    ).properties(width=min(WIDTH, 100 * max(columns, 2)), height=max(28 * rows, 90))


def _inputs(rules: Mapping[str, Rule], population: Population, settings: Settings) -> list[str]:
    read = {name for rule in rules.values() for name in inputs_of(rule, population, settings)}
    return [name for name in INPUTS if name in read] or ["forecast"]


def rule_lines(
    rules: Mapping[str, Rule],
    population: Population,
    settings: Settings,
    highest: float | None = None,
) -> pd.DataFrame:
    """Each ``rule``'s target ``rate`` over the first of the ``INPUTS`` that any of them reads.

    A second input is a column too, at three values. Others are held at the median or at year 1.
    """
    along, *others = _inputs(rules, population, settings)
    corners = [x for rule in rules.values() for x, _ in getattr(rule, "points", ())]
    highest = highest or max(2 * population.neq * (not corners), 1.2 * max(corners, default=0), 10)
    steps = max(600 // len(rules) // (1 + len(others[:1])), 20)
    fish = [*np.linspace(0, highest, steps), *corners, *np.multiply(corners, 1 - 1e-9)]
    grid = {
        along: {
            "survival": np.linspace(0.005, 0.995, steps),
            "year": np.arange(1, settings.years + 1),
        }.get(along, np.unique([x for x in fish if x <= highest]))
    }
    levels = {
        "spawners": np.array([0.1, 0.6, 1.0]) * population.neq,
        "survival": np.array([0.1, 0.5, 0.9]),
        "year": np.unique([1, (settings.years + 1) // 2, settings.years]),
    }
    grid |= {name: levels[name] for name in others[:1]}
    return pd.concat(
        rule_table(rule, population, settings, grid).assign(rule=name)
        for name, rule in rules.items()
    )


def _lines(
    rules: Mapping[str, Rule], population: Population, settings: Settings, highest: float | None
) -> Any:
    along, *others = _inputs(rules, population, settings)
    table, several = rule_lines(rules, population, settings, highest), len(rules) > 1
    top = max(1.1 * table["rate"].max(), 0.01)
    shown: dict[str, Any] = {**({"rule": "Rule"} if several else {}), along: INPUTS[along]}
    chart = (
        alt.Chart(table)
        .mark_line()
        .encode(
            alt.X(f"{along}:Q", title=INPUTS[along][0])
            .axis(format=INPUTS[along][1], tickCount=3 if others else 6)
            .scale(nice=False),
            alt.Y("rate:Q", title="Target exploitation rate")
            .axis(format="~%")
            .scale(domain=[0, min(top, 1)]),
            tooltip=tips(**shown, rate=("Target rate", ".1%")),
            **(series("rule", rules, "Rule") if several else {}),
        )
    )
    if not others:
        return chart.properties(height=HEIGHT * 0.8)
    held = {"survival": "median marine survival", "year": "year 1"}
    title, style = INPUTS[others[0]]
    panels = alt.Column(f"{others[0]}:O", title=title).header(format=style, formatType="number")
    return (
        chart.properties(width=WIDTH / 3 - 15, height=HEIGHT * 0.7)
        .facet(column=panels)
        .properties(title=" and ".join(f"At {held[name]}" for name in others[1:]))
    )
