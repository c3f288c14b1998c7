"""Charts of risk, abundance and harvest under harvest rules."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from pvakit.charts.theme import ACCENT, BAND, COLOURS, GUIDE, MAIN, panels, series
from pvakit.wording import natural_key

__all__ = ["agreement_chart", "outlook_chart", "panels_by_rate", "risk_profiles", "tradeoff_chart"]

#: More lines than this cannot be told apart in one panel.
_MOST_LINES = 10
_RATE = alt.X("rate:Q", title="Exploitation rate", axis=alt.Axis(format="%", tickCount=5))
_RISK_SCALE = alt.Scale(domain=[0, 1])


def _long(rows: pd.DataFrame, metrics: Mapping[str, str]) -> pd.DataFrame:
    table = rows.melt(["population", "rule", "rate"], list(metrics), "measure")
    return table.assign(measure=table["measure"].map(metrics), value=table["value"].round(4))


def _tooltip(form: str) -> list[Any]:
    return ["population:N", "rule:N", "measure:N", alt.Tooltip("value:Q", format=form)]


def panels_by_rate(rows: pd.DataFrame, metrics: Mapping[str, str], risk: bool = False) -> Any:
    """A panel for each population, with a line for each of ``{metric: title}`` against the rate."""
    y = alt.Y("value:Q", title="Risk" if risk else "Fish").axis(
        format="%" if risk else ",~f", tickCount=4
    )
    base = alt.Chart(_long(rows, metrics)).encode(_RATE, y.scale(_RISK_SCALE) if risk else y)
    lines = base.mark_line().encode(**series("measure", list(metrics.values()), orient="top"))
    points = base.mark_circle(size=12, color=GUIDE).encode(
        tooltip=_tooltip(".1%" if risk else ",.0f")
    )
    return panels(lines + points, free="" if risk else "y")


def risk_profiles(rows: pd.DataFrame, metrics: Mapping[str, str]) -> Any:
    """Risk against a constant rate: a panel for each horizon, and a line for each population."""
    names = list(rows["population"].unique())
    if len(names) > _MOST_LINES:
        return panels_by_rate(rows, metrics, risk=True)
    y = alt.Y("value:Q", title="Risk of falling below the CRT", scale=_RISK_SCALE).axis(format="%")
    base = alt.Chart(_long(rows, metrics)).encode(_RATE, y)
    columns = 5 if max(map(len, names)) < 14 else 3
    lines = base.mark_line().encode(
        **series("population", names, orient="bottom", columns=columns, labelLimit=160)
    )
    points = base.mark_circle(size=60, opacity=0).encode(tooltip=_tooltip(".1%"))
    return (
        (lines + points)
        .properties(width=250, height=250)
        .facet(column=alt.Column("measure:N", title=None, sort=list(metrics.values())))
    )


def tradeoff_chart(rows: pd.DataFrame, metric: str, title: str) -> Any:
    """Risk against mean harvest. Constant rates are joined in order; other rules are points."""
    table = rows[["population", "rule", "family", "rate", "mean_harvest", metric]].round(4)
    base = alt.Chart(table).encode(
        alt.X("mean_harvest:Q", title="Mean harvest (fish)").axis(tickCount=3),
        alt.Y(f"{metric}:Q", title=title, scale=_RISK_SCALE).axis(format="%", tickCount=4),
        tooltip=[
            "rule:N",
            alt.Tooltip("mean_harvest:Q", title="mean harvest", format=",.0f"),
            alt.Tooltip(f"{metric}:Q", title="risk", format=".1%"),
        ],
    )
    constant = base.transform_filter("datum.family == 'constant'")
    layers = [
        constant.mark_line(color="#666666", strokeWidth=1.4).encode(order="rate:Q"),
        constant.mark_circle(color="#666666", size=14),
    ]
    others = sorted(set(rows.loc[rows["family"] != "constant", "rule"]), key=natural_key)
    if others:
        marks = base.transform_filter("datum.family != 'constant'").mark_point(size=42)
        layers.append(marks.encode(**series("rule", others, mark="point", orient="top", columns=5)))
    return panels(alt.layer(*layers), free="x")


def outlook_chart(trajectories: pd.DataFrame, risks: pd.DataFrame, crt: float) -> Any:
    """One rule over time: the spread of spawners with one trajectory, and risk up to each year."""
    spawners = trajectories.groupby("year")["spawners"]
    paths = pd.DataFrame(
        {"low": spawners.quantile(0.1), "high": spawners.quantile(0.9), "example": spawners.first()}
    )
    year = alt.X("year:Q", title="Year").scale(nice=False)
    base = alt.Chart(paths.round().reset_index()).encode(year)
    spread = alt.layer(
        base.mark_area(color=BAND).encode(alt.Y("low:Q", title="Natural spawners"), y2="high:Q"),
        base.mark_line(color=MAIN, strokeWidth=1).encode(
            y="example:Q",
            tooltip=["year:Q", alt.Tooltip("example:Q", title="spawners", format=",")],
        ),
        alt.Chart(pd.DataFrame({"CRT": [crt]}))
        .mark_rule(color=COLOURS[2], strokeDash=[5, 3])
        .encode(y="CRT:Q", tooltip="CRT:Q"),
    )
    table = risks[["year", "risk"]].assign(threshold=risks["threshold"].str.upper())
    growth = (
        alt.Chart(table)
        .mark_line()
        .encode(
            year,
            alt.Y("risk:Q", title="Risk so far", scale=_RISK_SCALE).axis(format="%"),
            tooltip=["threshold:N", "year:Q", alt.Tooltip("risk:Q", format=".1%")],
            **series("threshold", ["CRT", "QET"], symbolSize=350),
        )
    )
    return spread.properties(width=250, height=130) | growth.properties(width=140, height=130)


def agreement_chart(cells: pd.DataFrame) -> Any:
    """Our risks against published ones, with misses marked, and the line of equality."""
    risks = cells[cells["metric"].str.startswith("risk_")]
    table = risks[["population", "rule", "metric", "published", "value"]].assign(
        verdict=risks["agrees"].map({True: "Within tolerance", False: "Miss"})
    )
    verdicts = ["Within tolerance", "Miss"]
    points = (
        alt.Chart(table)
        .mark_point(size=24, filled=False, strokeWidth=1.1)
        .encode(
            alt.X("published:Q", title="Published risk", scale=_RISK_SCALE),
            alt.Y("value:Q", title="Risk in this reanalysis", scale=_RISK_SCALE),
            alt.Color("verdict:N", title=None).scale(domain=verdicts, range=[MAIN, ACCENT]),
            alt.Shape("verdict:N", title=None).scale(domain=verdicts, range=["circle", "cross"]),
            tooltip=["population:N", "rule:N", "metric:N", "published:Q", "value:Q"],
        )
    )
    equal = alt.Chart(pd.DataFrame({"published": [0, 1], "value": [0, 1]}))
    line = equal.mark_line(color=GUIDE, strokeWidth=0.8).encode(x="published:Q", y="value:Q")
    return (line + points).properties(width=260, height=260)
