"""Charts of sweeps, frontiers, concurrent modelling and realized rates."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import ACCENT, GUIDE, MAIN, panels, series
from pvakit.wording import in_fish, input_words

__all__ = ["frontier_chart", "modelling_chart", "realized_chart", "sweep_chart"]


def _format(metric: str) -> str:
    return "~s" if in_fish(metric) else "~%"


def sweep_chart(table: pd.DataFrame, metric: str, title: str = "Risk") -> Any:
    """One metric of a sweep over the first thing varied, with a panel for each population.

    There is a line for each rule and each combination of anything else that was varied.
    """
    along, *others = table.columns[2:-3]
    data = table[table["metric"] == metric]
    parts = [data[key].map(lambda x, key=key: f"{input_words(key)} {x}") for key in others]
    parts = [data["rule"], *parts] if data["rule"].nunique() > 1 or not parts else parts
    data = data.assign(line=[", ".join(words) for words in zip(*parts, strict=True)])
    lines = list(data["line"].unique())
    name, values = input_words(along, title=True), data[along].unique().tolist()
    x = alt.X(f"{along}:N", title=name, sort=values).axis(labelAngle=0)
    if pd.api.types.is_numeric_dtype(data[along]):
        x = alt.X(f"{along}:Q", title=name).axis(values=values, format=",.6~g")
        x = x.scale(zero=False, nice=False, padding=8)
    base = alt.Chart(data[["population", "line", along, "value", "se"]]).encode(
        x,
        alt.Y("value:Q", title=title).scale(zero=True).axis(format=_format(metric), tickCount=4),
        tooltip=["line:N", f"{along}:N", *(alt.Tooltip(k, format=".3f") for k in ("value", "se"))],
    )
    style = series("line", lines, orient="bottom", columns=2, labelLimit=260)
    chart = base.mark_line().encode(**style) + base.mark_point(size=20).encode(style["color"])
    return panels(chart)


def frontier_chart(
    searched: pd.DataFrame, chosen: pd.DataFrame, constant: pd.DataFrame, added: bool = False
) -> Any:
    """Harvest against risk: all candidates, the chosen rules on fresh draws, and constant rates.

    Each table has ``population``, ``risk`` and ``harvest``. With ``added``, risk is in points.
    """
    kinds = ["Chosen, on fresh draws", "Starting rule", "Constant rates", "Candidates"]
    start = chosen["rule"] == "start"
    cloud = searched.iloc[:: max(len(searched) // 1000, 1)]
    tables = dict(zip(kinds, (chosen[~start], chosen[start], constant, cloud), strict=True))
    data = pd.concat(tables, names=["kind"]).reset_index(0)[::-1]  # Candidates lie underneath.
    data["risk"] *= 100
    data["label"] = data["rule"].str.removeprefix("frontier-").where(data["kind"] == kinds[0], "")
    base = alt.Chart(data[["population", "kind", "rule", "label", "risk", "harvest"]]).encode(
        alt.X("risk:Q", title="Points of risk added" if added else "Risk (%)")
        .scale(zero=False, padding=10)
        .axis(tickCount=6),
        alt.Y("harvest:Q", title="Mean harvest (fish a year)"),
        tooltip=[
            "kind:N",
            "rule:N",
            alt.Tooltip("risk", format=".1f"),
            alt.Tooltip("harvest", format=",.0f"),
        ],
    )

    def scale(*values: Any) -> alt.Scale:
        return alt.Scale(domain=kinds, range=list(values))

    size = alt.when(alt.datum.kind == kinds[3]).then(alt.value(14)).otherwise(alt.value(70))
    shapes = scale("diamond", "triangle", "square", "circle")
    points = base.mark_point().encode(
        color=alt.Color("kind:N", title=None, scale=scale(MAIN, ACCENT, "black", "#BBBBBB")),
        shape=alt.Shape("kind:N", title=None, scale=shapes),
        size=size,
    )
    line = base.transform_filter(alt.datum.kind == kinds[2]).mark_line(color=GUIDE, strokeWidth=1)
    chart = line + points + base.mark_text(dx=-8, dy=-8).encode(text="label:N")
    names = list(chosen["population"].unique())
    return (
        chart.properties(width=370, height=220)
        .facet(row=alt.Row("population:N", title=None, sort=names).header(labelOrient="top"))
        .resolve_scale(x="independent", y="independent")
    )


def modelling_chart(metrics: pd.DataFrame, metric: str, title: str = "Risk") -> Any:
    """One metric under concurrent and independent modelling, with a panel for each population."""
    data = metrics[metrics["metric"] == metric]
    base = alt.Chart(data).encode(
        alt.X("value:Q", title=title).scale(zero=True).axis(format=_format(metric), tickCount=2),
        alt.Y("rule:N", title=None, sort=list(data["rule"].unique())).axis(grid=True),
        alt.YOffset("modelling:N"),
        tooltip=["rule:N", "modelling:N", *(alt.Tooltip(k, format=".3f") for k in ("value", "se"))],
    )
    style = series("modelling", list(data["modelling"].unique()), mark="point", orient="bottom")
    names = list(data["population"].unique())
    return (
        base.mark_point()
        .encode(**style)
        .properties(width=115, height=20 * data["rule"].nunique())
        .facet(alt.Facet("population:N", title=None, sort=names), columns=3)
    )


def realized_chart(trajectories: pd.DataFrame, bins: int = 20) -> Any:
    """The share of years at each realized rate, in a row per rule and a column per population."""
    low = np.minimum(np.floor(trajectories["rate"] * bins + 1e-9), bins - 1) / bins
    years = trajectories.assign(low=low).groupby(["population", "rule"], sort=False)["low"]
    data = years.value_counts(normalize=True).rename("share").reset_index()
    data["high"] = data["low"] + 1 / bins
    names, rules = (list(trajectories[key].unique()) for key in ("population", "rule"))
    return (
        alt.Chart(data)
        .mark_bar(binSpacing=1)
        .encode(
            alt.X("low:Q", bin="binned", title="Realized exploitation rate")
            .axis(format=".0%", values=[0, 0.2, 0.4, 0.6, 0.8, 1])
            .scale(domain=[0, 1]),
            alt.X2("high:Q"),
            alt.Y("share:Q", title="Share of years").axis(format="~%", tickCount=3),
            tooltip=[alt.Tooltip(f"{key}:Q", format=".1%") for key in ("low", "high", "share")],
        )
        .properties(width=min(480 / len(names) - 15, 400), height=100)
        .facet(
            row=alt.Row("rule:N", title=None, sort=rules),
            column=alt.Column("population:N", title=None, sort=names),
        )
    )
