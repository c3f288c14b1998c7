"""Charts of risk, abundance and harvest under harvest rules."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from pvakit.charts.theme import ACCENT, BAND, COLOURS, GUIDE, MAIN, WIDTH, panels, series
from pvakit.model.population import Past
from pvakit.wording import natural_key, rate_text

__all__ = [
    "agreement_chart",
    "decision_chart",
    "outlook_chart",
    "panels_by_rate",
    "risk_profiles",
    "tradeoff_chart",
]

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
    rows = rows.assign(rule=rows.get("label", rows["rule"]))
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
        columns = 5 if max(map(len, others)) < 14 else 2
        key = series("rule", others, mark="point", orient="top", columns=columns, labelLimit=270)
        layers.append(marks.encode(**key))
    return panels(alt.layer(*layers), free="x")


def decision_chart(rows: pd.DataFrame, x: str = "harvest", y: str = "added") -> Any:
    """A column of ``Decision.panels`` against another. Constant rates are joined and labelled."""
    table = rows.filter(["panel", "label", "rate", x, y, f"{y}_low", f"{y}_high"])
    table = table.assign(text=_spaced(table, x, y)).round(4)
    titles = {"harvest": "Total harvest (fish a year)", "added": "Points added"}
    label = "format(100 * datum.value, '~g')" if y == "added" else "format(datum.value, '~%')"
    up = alt.Y(f"{y}:Q", title=titles.get(y, y.capitalize()))
    up = up.axis(labelExpr=label, tickCount=4)
    if y == "added":  # Leave room for the top label, and do not magnify noise.
        up = up.scale(domainMax=min(max(1.15 * table.filter(like=y).max(axis=None), 0.01), 1))
    base = alt.Chart(table).encode(
        alt.X(f"{x}:Q", title=titles.get(x, x.capitalize())).axis(tickCount=4),
        up,
        tooltip=["label:N", alt.Tooltip(f"{x}:Q", format=",.0f"), alt.Tooltip(y, format=".1%")],
    )
    constant = base.transform_filter("isValid(datum.rate)")
    layers = [
        constant.mark_line(color=GUIDE, strokeWidth=1.2).encode(order="rate:Q"),
        constant.mark_circle(color=GUIDE, size=30, opacity=1),
        constant.mark_text(align="right", dx=-4, dy=-7).encode(text="text:N"),
    ]
    if f"{y}_low" in table:
        bars = base.mark_rule(color=BAND, strokeWidth=5)
        layers.insert(0, bars.encode(alt.Y(f"{y}_low:Q"), y2=f"{y}_high:Q"))
    if others := list(table.loc[table["rate"].isna(), "label"].unique()):
        key = series("label", others, mark="point", orient="top", columns=2, labelLimit=270)
        layers.append(base.transform_filter("!isValid(datum.rate)").mark_point().encode(**key))
    chart = alt.layer(*layers)
    if table["panel"].nunique() == 1:
        return chart.properties(width=WIDTH, height=150)
    return panels(chart, "panel", aspect=0.5)


def _spaced(table: pd.DataFrame, x: str, y: str) -> pd.Series:
    """Each constant rate as text, left blank where it would run into another or a rule's mark."""
    texts = pd.Series("", table.index)
    width, height = table[x].max() or 1, max(table.filter(like=y).max(axis=None), 0.01)
    for _, rows in table.sort_values("rate").groupby("panel"):
        placed: list[pd.Series] = []
        marks = rows[rows["rate"].isna()]
        for index, row in rows[rows["rate"] > 0].iterrows():
            left, above = (row[x] - marks[x]) / width, (marks[y] - row[y]) / height
            if (left.between(0.01, 0.11) & above.between(0.02, 0.11)).any():
                continue
            gaps = ((abs(row[x] - p[x]) / width, abs(row[y] - p[y]) / height) for p in placed)
            if all(across > 0.13 or up > 0.11 for across, up in gaps):
                placed.append(row)
                texts[index] = rate_text(row["rate"])
    return texts


def outlook_chart(
    trajectories: pd.DataFrame, risks: pd.DataFrame, crt: float, past: Past | None = None
) -> Any:
    """One rule over time: the spread of spawners with one trajectory, and risk up to each year.

    With ``past``, the years are calendar years, and the trajectory continues the counts.
    """
    spawners = trajectories.groupby("year")["spawners"]
    paths = pd.DataFrame(
        {"low": spawners.quantile(0.1), "high": spawners.quantile(0.9), "example": spawners.first()}
    )
    if past:
        counts = pd.Series(past.spawners, range(1 - len(past.spawners), 1))
        paths.loc[0] = counts[0]
        paths = paths.join(counts.rename("counted"), how="outer").rename_axis("year")
        paths.index += past.last_year
        risks = risks.assign(year=risks["year"] + past.last_year)
    year = alt.X("year:Q", title="Year").scale(nice=False, zero=False)
    year = year.axis(format="d", tickCount=4, labelOverlap=True, labelSeparation=6)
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
    if past:
        spread += base.mark_line(color="black", strokeWidth=1.6).encode(y="counted:Q")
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
    return spread.properties(width=280, height=100) | growth.properties(width=130, height=100)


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
            alt.X("published:Q", title="Published risk", scale=_RISK_SCALE).axis(format="%"),
            alt.Y("value:Q", title="Risk in this reanalysis", scale=_RISK_SCALE).axis(format="%"),
            alt.Color("verdict:N", title=None).scale(domain=verdicts, range=[MAIN, ACCENT]),
            alt.Shape("verdict:N", title=None).scale(domain=verdicts, range=["circle", "cross"]),
            tooltip=["population:N", "rule:N", "metric:N", "published:Q", "value:Q"],
        )
    )
    equal = alt.Chart(pd.DataFrame({"published": [0, 1], "value": [0, 1]}))
    line = equal.mark_line(color=GUIDE, strokeWidth=0.8).encode(x="published:Q", y="value:Q")
    return (line + points).properties(width=260, height=260)
