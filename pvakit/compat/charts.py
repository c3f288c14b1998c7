"""The charts that released notebooks import. Today's notebooks hold their own Altair."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import (
    ACCENT,
    BAND,
    COLOURS,
    FISH,
    GUIDE,
    MAIN,
    WIDTH,
    log_scale,
    panels,
    series,
    tips,
)
from pvakit.fitting.curves import CURVE_LABELS
from pvakit.model.population import Past, Population
from pvakit.wording import in_fish, input_words, natural_key, rate_text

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


def brood_chart(broods: pd.DataFrame, populations: list[Population]) -> alt.FacetChart:
    """Recruits against spawners, with each ``Population``'s curve and the replacement line."""
    parts = []
    for population in populations:
        own = broods[broods["population"] == population.name].dropna(
            subset=["spawners", "recruits"]
        )
        widest = max([*own["spawners"], 1]) if len(own) else 2 * population.neq
        corner = min(population.neq / population.productivity, widest)
        grid = np.union1d(
            np.linspace(0, widest, 2 if population.curve == "hockey_stick" else 25), corner
        )
        curve = population.recruits(grid)
        diagonal = [0, min(widest, max([*own["recruits"], *curve]))]
        parts += [
            own[["population", "brood_year", "spawners", "recruits"]].assign(part="brood"),
            pd.DataFrame(
                {
                    "population": population.name,
                    "spawners": grid,
                    "recruits": curve,
                    "part": "curve",
                }
            ),
            pd.DataFrame(
                {
                    "population": population.name,
                    "spawners": diagonal,
                    "recruits": diagonal,
                    "part": "replacement",
                }
            ),
        ]
    table = pd.concat(parts).round(1)
    few = len(populations) <= 12
    base = alt.Chart().encode(
        x=alt.X("spawners:Q", title="Spawners" if few else None, axis=FISH),
        y=alt.Y("recruits:Q", title="Recruits" if few else None, axis=FISH),
    )
    tooltip = [
        "population:N",
        "brood_year:Q",
        *(alt.Tooltip(f"{n}:Q", format=",.0f") for n in ("spawners", "recruits")),
    ]
    layers = [
        base.mark_line(color=GUIDE, strokeDash=[2, 2], strokeWidth=1).transform_filter(
            alt.datum.part == "replacement"
        ),
        base.mark_line(color=ACCENT).transform_filter(alt.datum.part == "curve"),
        base.mark_point(size=30 if few else 14)
        .encode(tooltip=tooltip)
        .transform_filter(alt.datum.part == "brood"),
    ]
    return panels(alt.layer(*layers, data=table), free="xy")


def _rate_lines(data: pd.DataFrame, names: list[str], *channels: Any, tooltip: list[Any]) -> Any:
    base = alt.Chart(data).encode(*channels, tooltip=tooltip)
    legend: dict[str, Any] = {"orient": "bottom", "columns": 3}
    lines = base.mark_line().encode(**series("population", names, **legend))
    colour = series("population", names, **legend)["color"]
    return lines + base.mark_point(size=22).encode(color=colour)


def past_rates_chart(rates: pd.DataFrame) -> Any:
    """Total exploitation rates by year, from ``past_rates``. A missing year breaks its line."""
    names = list(rates["population"].unique())
    years = range(rates["year"].min(), rates["year"].max() + 1)
    every = pd.MultiIndex.from_product([names, years], names=["population", "year"])
    data = rates.set_index(["population", "year"]).reindex(every).reset_index()
    return _rate_lines(
        data,
        names,
        alt.X("year:Q", title="Year").axis(format="d", tickMinStep=1).scale(nice=False, padding=8),
        alt.Y("total:Q", title="Total exploitation rate").axis(format="~%"),
        tooltip=["population:N", "year:Q"]
        + [alt.Tooltip(f"{part}:Q", format=".1%") for part in ("ocean", "freshwater", "total")],
    ).properties(width=WIDTH + 60, height=200)


def exceedance_chart(panels: Mapping[str, pd.DataFrame]) -> Any:
    """The share of years over each limit, with a panel for each titled result of ``exceedance``."""
    data = pd.concat(panels, names=["panel"]).reset_index(0)
    chart = _rate_lines(
        data,
        list(data["population"].unique()),
        alt.X("limit:Q", title="Limit on the total rate").axis(format="~%", tickCount=5),
        alt.Y("exceedance:Q", title="Years over the limit").axis(format="~%").scale(domain=[0, 1]),
        tooltip=["population:N", "rule:N", "years_over:Q", "years:Q"],
    )
    return chart.properties(width=250, height=190).facet(
        column=alt.Column("panel:N", title=None, sort=list(panels))
    )


def impacts_chart(impacts: pd.DataFrame) -> Any:
    """An ocean impacts table, with a row per area, a column per period and a panel per sector."""
    data = impacts.assign(place=impacts["region"] + " " + impacts["area"])
    data["label"] = (100 * data["mean"]).map("{:.2f}".format)
    # A table can skip periods, so they are ordered by what precedes them within a fishery.
    after = data.groupby(["place", "sector"], sort=False).cumcount().groupby(data["period"]).max()
    alone = data.groupby(["place", "sector"])["period"].transform("size").eq(1)
    after[alone.groupby(data["period"]).all()] = len(after)
    base = alt.Chart(data).encode(
        alt.X("period:N", title=None, sort=list(after.sort_values().index)).axis(
            labelAngle=-45, ticks=False, domain=False
        ),
        alt.Y("place:N", title=None, sort=list(data["place"].unique())).axis(
            ticks=False, domain=False
        ),
        tooltip=["place:N", "sector:N", "period:N"]
        + [
            alt.Tooltip(f"{x}:Q", format=".2%") for x in ("mean", "minimum", "maximum") if x in data
        ],
    )
    shade = alt.Color("mean:Q", legend=None).scale(range=["#F0F5FA", "#4F94C8"], zero=True)
    cells = base.mark_rect(stroke="white").encode(shade)
    cells += base.mark_text(fontSize=10).encode(text="label:N")
    sectors = data.groupby("sector")["mean"].sum().sort_values(ascending=False).index
    return (
        cells.properties(width=alt.Step(36), height=alt.Step(18))
        .facet(column=alt.Column("sector:N", title=None, sort=list(sectors)))
        .resolve_scale(x="independent")
    )


_MOST_POINTS = 1500
_BROOD = ("Brood", "d")
_FISH: dict[str, Any] = {"labelExpr": "format(datum.value, '~s')", "tickCount": 3}
_KEY: dict[str, Any] = {"orient": "top", "direction": "horizontal"}
_PRODUCTIVITY = "Productivity (recruits per spawner)"


def _only(kind: str) -> alt.Chart:
    return alt.Chart().transform_filter(alt.datum.kind == kind)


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
    x = alt.X("productivity:Q", title="Productivity", **log_scale(data["productivity"]))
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
    x = alt.X("area:Q", title="Basin area (km²)", **log_scale(fit["area"]))

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="Capacity (recruits)", **log_scale(heights))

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
        alt.X("productivity:Q", title=_PRODUCTIVITY, **log_scale(data["productivity"])),
        alt.Y("neq:Q", title="Equilibrium (spawners)", **log_scale(data["neq"])),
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
