"""Charts of Amendment 13's rule, of habitat capacity and of the reach-level life cycle."""

from typing import Any

import altair as alt
import pandas as pd

from pvakit.charts import theme
from pvakit.compat.addresses import old_names
from pvakit.model import amendment13 as a13


def regime_name(regime: str) -> str:
    """``Amendment 13`` for ``amendment-13``."""
    return regime.replace("-", " ").capitalize()


#: Every rule's label, in the order that gives each the same symbol in every figure.
RULES = [regime_name(regime) for regime in ("no-harvest", "amendment-11", *a13.MATRICES)]


def jacks(survival: pd.DataFrame, regression: pd.DataFrame) -> Any:
    """Adult against jack survival, with the fitted line and the bounds of the medium class."""
    points = survival[["year", "jack_survival", "adult_survival", "marine_survival"]].dropna()
    line = pd.DataFrame({"jack_survival": [0, points["jack_survival"].max()]})
    fit = regression.loc["linear"]
    line["adult_survival"] = fit["intercept"] + fit["slope"] * line["jack_survival"]
    x = alt.X("jack_survival:Q", title="Jacks per smolt", axis=alt.Axis(format=".1%", tickCount=7))
    y = alt.Y(
        "adult_survival:Q", title="Adults per smolt", axis=alt.Axis(format=".0%", tickCount=6)
    )
    bounds = pd.DataFrame({"jack_survival": [a13.LOW_JACKS, a13.HIGH_JACKS]})
    tooltip = theme.tips(
        year="Year",
        jack_survival=("Jacks per smolt", ".3%"),
        adult_survival=("Adults per smolt", ".1%"),
    )
    classes = theme.series("marine_survival", a13.CLASSES, "Predicted survival", mark="point")
    return alt.layer(
        alt.Chart(bounds).mark_rule(strokeDash=[4, 4]).encode(x=x),
        alt.Chart(line).mark_line(color=theme.GUIDE).encode(x=x, y=y),
        alt.Chart(points).mark_point().encode(x=x, y=y, tooltip=tooltip, **classes),
    )


def components(spawners: pd.DataFrame) -> Any:
    """Each component's spawners by year, against its rebuilding criteria."""
    critical = a13.Matrix().critical_share
    levels = {"Level 2": "level_2", "Level 1": "level_1", f"{critical:.0%} of Level 1": "critical"}
    data = spawners.assign(critical=critical * spawners["level_1"]).rename(
        columns={column: label for label, column in levels.items()}
    )
    base = alt.Chart().encode(y=alt.Y("spawners:Q", title="Spawners"))
    bars = base.mark_bar(color=theme.BAND, stroke=theme.GUIDE, strokeWidth=0.5).encode(
        x=alt.X("year:O", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        tooltip=theme.tips(year="Year", spawners=("Spawners", ",.0f")),
    )
    rules = (
        base.transform_fold(list(levels), as_=["level", "bound"])
        .transform_aggregate(spawners="max(bound)", groupby=["level"])
        .mark_rule(strokeWidth=1.8)
        .encode(**theme.series("level", list(levels), orient="bottom"))
    )
    order = list(spawners["component"].unique())
    return (
        alt.layer(bars, rules, data=data[["component", "year", "spawners", *levels]])
        .properties(width=220, height=130)
        .facet(alt.Facet("component:N", sort=order, title=None), columns=2)
        .resolve_scale(y="independent")
    )


def tiers(reaches: pd.DataFrame) -> Any:
    """The share of each basin's stream length in each habitat tier, from ``reach_capacity``."""
    order = ["high", "moderate", "poor", "unproductive"]
    data = reaches.groupby(["basin", "tier"], sort=False)["length_m"].sum().reset_index()
    data["share"] = data["length_m"] / data.groupby("basin")["length_m"].transform("sum")
    data["rank"] = data["tier"].map(order.index)
    shades = alt.Scale(domain=order, range=["#08306B", "#4292C6", theme.BAND, "#FFFFFF"])
    return (
        alt.Chart(data, width=330)
        .mark_bar(stroke=theme.GUIDE, strokeWidth=0.5)
        .encode(
            x=alt.X("share:Q", title="Share of stream length")
            .axis(format=".0%", tickCount=5)
            .scale(domain=[0, 1], nice=False),
            y=alt.Y("basin:N", title=None, sort=list(reaches["basin"].unique())),
            color=alt.Color("tier:N", title="Habitat tier", scale=shades),
            order="rank:Q",
            tooltip=theme.tips(basin="Basin", tier="Habitat tier", share=("Share", ".0%")),
        )
    )


_SPAWNERS = alt.Axis(format="~s", tickCount=5, labelExpr="datum.value ? datum.label : 0")


def _named(table: pd.DataFrame, *columns: str) -> tuple[pd.DataFrame, list[str]]:
    data = table[list(columns)].assign(regime=table["regime"].map(regime_name))
    return data, list(data["regime"].unique())


def _titled(chart: Any, table: pd.DataFrame) -> Any:
    if "synthetic" not in set(table["reaches"]):
        return chart
    note = alt.Title("Synthetic reaches", fontWeight="normal", color=theme.GUIDE, anchor="end")
    return chart.properties(title=note)


def _by_survival(table: pd.DataFrame) -> alt.Column:
    order = list(table["marine_survival"].unique())
    return alt.Column("marine_survival:N", sort=order, title="Marine survival")


def medians(spawners: pd.DataFrame, row: str = "brood") -> Any:
    """Median spawners by generation and regime, with a row for each ``brood`` or ``area``."""
    data, regimes = _named(spawners, row, "marine_survival", "generation", "median")
    lines = alt.Chart(data, width=140, height=105).mark_line()
    chart = lines.encode(
        x=alt.X("generation:Q", title="Generation", axis=alt.Axis(tickMinStep=1, format="d")),
        y=alt.Y("median:Q", title="Spawners", axis=_SPAWNERS),
        column=_by_survival(spawners),
        row=alt.Row(f"{row}:N", sort=spawners[row].unique().tolist(), title=None),
        tooltip=theme.tips(regime="Rule", median=("Median spawners", ",.0f")),
        **theme.series("regime", regimes, among=RULES, orient="bottom"),
    )
    return _titled(chart.resolve_scale(y="independent" if row == "area" else "shared"), spawners)


def cycle(spawners: pd.DataFrame) -> Any:
    """The median, quartiles and 90% range of coast-wide spawners through the long runs."""
    coast = spawners[spawners["area"] == "Coast"]
    data, regimes = _named(coast, "year", "p05", "p25", "median", "p75", "p95", "mean_survival")
    x = alt.X("year:Q", title="Year", axis=alt.Axis(format="d"), scale=alt.Scale(nice=False))
    base = alt.Chart().encode(x=x)

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="Spawners", axis=_SPAWNERS)

    tooltip = theme.tips(
        year="Year", median=("Median spawners", ",.0f"), mean_survival=("Marine survival", ".1%")
    )
    chart = alt.layer(
        base.mark_area(color=theme.BAND).encode(y=y("p05"), y2="p95:Q"),
        base.mark_area(color=theme.MAIN, opacity=0.45).encode(y=y("p25"), y2="p75:Q"),
        base.mark_line(color="black").encode(y=y("median"), tooltip=tooltip),
        data=data,
    ).properties(width=theme.WIDTH, height=100)
    return _titled(chart.facet(row=alt.Row("regime:N", sort=regimes, title=None)), spawners)


def sensitivity(results: pd.DataFrame) -> Any:
    """The probability in each case, with two standard errors, and the base case as a line."""
    data, regimes = _named(results, "case", "value", "se")
    data["low"] = (data["value"] - 2 * data["se"]).clip(lower=0)
    data["high"] = (data["value"] + 2 * data["se"]).clip(upper=1)
    cases = list(data["case"].unique())

    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title="Chance").scale(zero=False).axis(format="%", tickCount=5)

    rows = alt.Chart(data).encode(y=alt.Y("case:N", sort=cases, title=None).axis(grid=True))
    chart = alt.layer(
        alt.Chart(data[data["case"] == cases[0]]).mark_rule(strokeDash=[4, 4]).encode(x=x("value")),
        rows.mark_rule().encode(x=x("low"), x2="high:Q"),
        rows.mark_point(size=60).encode(
            x=x("value"),
            tooltip=theme.tips(case="Case", regime="Rule", value=("Chance", ".0%")),
            **theme.series("regime", regimes, mark="point", among=RULES, orient="bottom"),
        ),
    )
    return _titled(chart.properties(width=320), results)


__getattr__ = old_names(__name__)
