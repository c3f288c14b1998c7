"""Charts of stock-recruit fits and forecasts, and of the risks that follow from them."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import BAND, MAIN, WIDTH, panels, series, tips
from pvakit.fitting.curves import CURVE_LABELS

_MOST_POINTS = 1500
_BROOD = ("Brood", "d")
_FISH: dict[str, Any] = {"labelExpr": "format(datum.value, '~s')", "tickCount": 3}
_KEY: dict[str, Any] = {"orient": "top", "direction": "horizontal"}
_PRODUCTIVITY = "Productivity (recruits per spawner)"


def _only(kind: str) -> alt.Chart:
    return alt.Chart().transform_filter(alt.datum.kind == kind)


def _log_scale(values: pd.Series) -> dict[str, Any]:
    """A logarithmic axis with no more than about six ticks."""
    low, high = values.min() / 1.3, values.max() * 1.3
    steps = (1, 2, 5) if high / low < 100 else (1, 3) if high / low < 1000 else (1,)
    ticks = [step * 10.0**power for power in range(-6, 13) for step in steps]
    axis = alt.Axis(values=[tick for tick in ticks if low <= tick <= high], format=",~r")
    return {"scale": alt.Scale(type="log", domain=[low, high], nice=False), "axis": axis}


def curve_chart(broods: pd.DataFrame, bands: pd.DataFrame, median: str = "Posterior median") -> Any:
    """Broods (``residual_table``) under curves (``curve_bands``); ``median`` labels the band's."""
    lines = bands.rename(columns={"median": median, "least_squares": "Least squares"})
    order = [median, "Least squares"]
    lines = lines.melt(["population", "spawners"], order, "fit", "recruits")
    data = pd.concat(
        [
            broods[["population", "brood_year", "spawners", "recruits"]].assign(kind="brood"),
            bands[["population", "spawners", "p10", "p90"]].assign(kind="band"),
            lines.assign(kind="line"),
        ]
    )
    x = alt.X("spawners:Q", title="Spawners", axis=alt.Axis(**_FISH))
    y = alt.Y("recruits:Q", title="Recruits", axis=alt.Axis(**_FISH))
    band = (
        _only("band").mark_area(color=BAND).encode(x, alt.Y("p10:Q", title="Recruits"), y2="p90:Q")
    )
    line = _only("line").mark_line().encode(x, y, **series("fit", order, **_KEY))
    points = _only("brood").mark_point(color="black", size=22)
    tooltip = tips(brood_year=_BROOD, spawners=("Spawners", ",.0f"), recruits=("Recruits", ",.0f"))
    return panels(
        alt.layer(band, line, points.encode(x, y, tooltip=tooltip), data=data.round(4)),
        free="xy",
        aspect=0.9,
    )


def residual_chart(residuals: pd.DataFrame) -> Any:
    """Each curve's residuals (``residual_table``) by brood year."""
    data = residuals[["population", "curve", "brood_year", "residual"]]
    data = data.assign(curve=data["curve"].map(CURVE_LABELS))
    order = list(data["curve"].unique())
    x = alt.X(
        "brood_year:Q", title="Brood year", scale=alt.Scale(zero=False, nice=False, padding=6)
    )
    base = alt.Chart().encode(
        x.axis(format="d", tickCount=4), alt.Y("residual:Q", title="Residual")
    )
    zero = alt.Chart().transform_aggregate(n="count()").mark_rule().encode(y=alt.datum(0))
    line = base.transform_filter(alt.datum.curve == order[0]).mark_line(strokeWidth=0.8)
    points = base.mark_point(size=28, filled=False, strokeWidth=1.1).encode(
        tooltip=tips(curve="Curve", brood_year=_BROOD, residual=("Residual", ".2f")),
        **series("curve", order, mark="point", **_KEY),
    )
    return panels(alt.layer(zero, line, points, data=data.round(4)), aspect=0.9)


def joint_chart(draws: pd.DataFrame, marks: pd.DataFrame) -> Any:
    """Draws of productivity and capacity, and ``marks``: other pairs, each with a ``label``."""
    columns = ["population", "productivity", "capacity"]
    cloud = draws[columns].iloc[:: int(np.ceil(len(draws) / _MOST_POINTS))]
    marks = marks.loc[marks["population"].isin(cloud["population"]), [*columns, "label"]]
    data = pd.concat([cloud.assign(kind="draw"), marks.assign(kind="mark")])
    x = alt.X("productivity:Q", title="Productivity", **_log_scale(data["productivity"]))
    ticks = [step * 10**power for power in range(10) for step in (1, 2, 5)]
    axis = alt.Axis(values=ticks, labelExpr=_FISH["labelExpr"], labelOverlap=True, grid=False)
    scale = alt.Scale(type="log", nice=False, padding=10)
    y = alt.Y("capacity:Q", title="Capacity", scale=scale, axis=axis)
    points = _only("draw").mark_point(size=9, opacity=0.45, color="#888888").encode(x, y)
    one = alt.Chart().transform_aggregate(n="count()").mark_rule(strokeDash=[3, 3])
    labels = series("label", list(marks["label"].unique()), mark="point", **_KEY)
    marked = _only("mark").mark_point(size=80, stroke="black", strokeWidth=0.8)
    tooltip = tips(label="Fit", productivity=("Productivity", ".2f"), capacity=("Capacity", ",.0f"))
    marked = marked.encode(x, y, tooltip=tooltip, **labels)
    return panels(
        alt.layer(points, one.encode(x=alt.datum(1)), marked, data=data.round(4)),
        free="y",
        aspect=0.9,
    )


def year_effect_chart(effects: pd.DataFrame) -> Any:
    """The ``year_effect`` rows of one or more posteriors' summaries, a panel to a curve."""
    data = effects[["curve", "brood_year", "value", "p10", "p90"]].astype({"brood_year": int})
    data = data.assign(curve=data["curve"].map(CURVE_LABELS))
    x = alt.X("brood_year:Q", title="Brood year", scale=alt.Scale(zero=False, nice=False))
    base, title = (
        alt.Chart().encode(x.axis(format="d", tickCount=5)),
        "Shared effect on log recruits",
    )
    band = base.mark_area(color=BAND).encode(alt.Y("p10:Q", title=title), y2="p90:Q")
    zero = alt.Chart().transform_aggregate(n="count()").mark_rule().encode(y=alt.datum(0))
    line = base.mark_line(point={"size": 20}).encode(
        alt.Y("value:Q", title=title), tooltip=tips(brood_year=_BROOD, value=("Effect", ".2f"))
    )
    order = list(data["curve"].unique())
    chart = alt.layer(band, zero, line, data=data)
    return chart.properties(width=min(WIDTH, 490 // len(order)), height=170).facet(
        column=alt.Column("curve:N", title=None, sort=order)
    )


def area_chart(capacities: pd.DataFrame, per_area: pd.Series) -> Any:
    """Capacity (with ``_p10``, ``_p90``) by ``area``, and the ``typical_capacity`` summary row."""
    data = capacities[["population", "area", "capacity", "capacity_p10", "capacity_p90"]]
    ends = np.array([data["area"].min() / 1.3, data["area"].max() * 2])
    fit = pd.DataFrame(
        {"area": ends, **{key: ends * per_area[key] for key in ("value", "p10", "p90")}}
    )
    heights = pd.concat([data["capacity_p10"], data["capacity_p90"], fit["p10"], fit["p90"]])
    x = alt.X("area:Q", title="Basin area (km²)", **_log_scale(fit["area"]))

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="Capacity (recruits)", **_log_scale(heights))

    own, shared = alt.Chart(data).encode(x), alt.Chart(fit).encode(x)
    tooltip = tips(population="Population", area=("km²", ",.0f"), capacity=("Capacity", ",.0f"))
    return alt.layer(
        shared.mark_area(color=BAND).encode(y("p10"), y2="p90:Q"),
        shared.mark_line(color=MAIN).encode(y("value")),
        own.mark_rule(color="black").encode(y("capacity_p10"), y2="capacity_p90:Q"),
        own.mark_point(color="black").encode(y("capacity"), tooltip=tooltip),
        own.mark_text(align="left", dx=7).encode(y("capacity"), text="population:N"),
    )


def reference_chart(references: pd.DataFrame, own: pd.DataFrame, label: str = "This study") -> Any:
    """Productivity and ``neq`` of the reference populations, and of the study's own, named."""
    others = references.rename(columns={"reference_population": "population"})
    own = own[(own["neq"] > 0) & np.isfinite(own["productivity"] + own["neq"])]
    data = pd.concat([own.assign(region=label), others])
    data = data[["region", "population", "productivity", "neq"]]
    base = alt.Chart(data).encode(
        alt.X("productivity:Q", title=_PRODUCTIVITY, **_log_scale(data["productivity"])),
        alt.Y("neq:Q", title="Equilibrium (spawners)", **_log_scale(data["neq"])),
    )
    points = base.mark_point(size=60).encode(
        tooltip=tips(
            population="Population",
            productivity=("Productivity", ".2f"),
            neq=("Equilibrium", ",.0f"),
        ),
        **series("region", list(data["region"].unique()), mark="point", **_KEY),
    )
    names = base.transform_filter(alt.datum.region == label).mark_text(align="left", dx=7)
    return (points + names.encode(text="population:N")).properties(height=280)


def choice_chart(risks: pd.DataFrame) -> Any:
    """Risk at one horizon by constant rate, a line for each choice of ``parameters``."""
    data = risks.dropna(subset="rate")[["population", "parameters", "rate", "risk", "se"]]
    order = list(data["parameters"].unique())
    line = alt.Chart().mark_line(point=data["rate"].nunique() == 1 or "transparent")
    line = line.encode(
        alt.X("rate:Q", title="Exploitation rate", axis=alt.Axis(format="%", tickCount=3)),
        alt.Y("risk:Q", title="Risk").scale(domain=[0, 1]).axis(format="%", tickCount=5),
        tooltip=tips(parameters="Parameters", rate=("Rate", "~%"), risk=("Risk", ".1%")),
        **series("parameters", order, columns=4, **_KEY),
    )
    return panels(alt.layer(line, data=data.round(4)), aspect=0.9)


def correlation_chart(pairs: pd.DataFrame) -> Any:
    """The lower triangle of ``correlations``. Bold marks P < 0.05, and the shade is |r|."""
    order = list(dict.fromkeys([*pairs["first"], *pairs["second"]]))
    data = pairs.dropna(subset="r")[["first", "second", "n", "r", "p"]].round({"r": 3, "p": 4})
    data = data.assign(
        text=[f"{r:.2f}".replace("0.", ".").replace("1.00", "1.0") for r in data["r"]],
        strength=data["r"].abs(),
    )
    plain: dict[str, Any] = {"title": None, "ticks": False, "domain": False, "labelFontSize": 10}
    side = min(40, 440 / max(len(order) - 1, 1))
    base = alt.Chart(data, width=alt.Step(side), height=alt.Step(max(side * 0.75, 15))).encode(
        alt.X("first:N", sort=order, axis=alt.Axis(labelAngle=-90, labelLimit=200, **plain)),
        alt.Y("second:N", sort=order, axis=alt.Axis(**plain)),
        tooltip=tips(
            first="Series",
            second="With",
            r=("Correlation", ".2f"),
            n=("Years", "d"),
            p=("P", ".3f"),
        ),
    )
    shade = alt.Scale(domain=[0, 1], range=["#FFFFFF", "#7DB7DD"], interpolate="rgb")
    layers = [
        base.mark_rect(stroke="white").encode(alt.Fill("strength:Q", scale=shade, legend=None))
    ]
    weights: dict[str, Any] = {"datum.p < 0.05": "bold", "datum.p >= 0.05": "normal"}
    for test, weight in weights.items():
        text = base.transform_filter(test).mark_text(fontSize=9.5, fontWeight=weight)
        layers.append(text.encode(text="text:N"))
    return alt.layer(*layers)
