"""Charts of the input data and of past fishing."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import ACCENT, GUIDE, PANELS, WIDTH, panels, series
from pvakit.model.population import Population

# Axes of one width keep panels in line, although each has its own scale.
_SHORT = "datum.value < 1000 ? format(datum.value, '~g') : format(datum.value, '~s')"
_COUNTS_UP = alt.Axis(labelExpr=_SHORT, tickCount=3, minExtent=30)
_YEARS = alt.Axis(format="d", tickCount=3, tickMinStep=1, labelFlush=True, labelSeparation=4)
_COUNTS_ALONG = alt.Axis(labelExpr=_SHORT, tickCount=3, labelFlush=True)


def pages(names: list[str]) -> list[list[str]]:
    """The populations in groups that each fill at most one page."""
    return [names[start : start + PANELS] for start in range(0, len(names), PANELS)]


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Add a blank row after each run of years, so that no line bridges a gap."""
    following = table[["population"]].assign(year=table["year"] + 1)
    last = table.groupby("population")["year"].transform("max")
    both = pd.concat([table, following[following["year"] < last]])
    return both.drop_duplicates(["population", "year"])


def _lines(
    table: pd.DataFrame, columns: dict[str, str], axis: alt.Axis, free: str = ""
) -> alt.FacetChart:
    shown = _with_gaps(table[["population", "year", *columns]]).rename(columns=columns)
    long = shown.melt(["population", "year"], var_name="series").round(3)
    base = alt.Chart(long).encode(
        x=alt.X("year:Q", title=None, scale=alt.Scale(zero=False, nice=False), axis=_YEARS),
        y=alt.Y("value:Q", title=None, axis=axis),
        tooltip=["population:N", "year:Q", "series:N", alt.Tooltip("value:Q", format=",")],
    )
    styles = series("series", list(columns.values()), orient="top")
    dots = base.mark_circle(size=10, opacity=1).encode(color=styles["color"])
    return panels(base.mark_line(strokeWidth=1.3).encode(**styles) + dots, free=free)


def escapement_chart(escapement: pd.DataFrame) -> alt.FacetChart:
    """All spawners by year, and those of natural origin where pHOS is known."""
    columns = {"spawners": "All spawners"}
    if "phos" in escapement and escapement["phos"].gt(0).any():
        escapement = escapement.assign(natural=escapement["spawners"] * (1 - escapement["phos"]))
        columns = {"natural": "Natural-origin spawners", **columns}
    return _lines(escapement, columns, _COUNTS_UP, "xy")


def exploitation_chart(rates: pd.DataFrame) -> alt.FacetChart:
    """Total exploitation rates by year, and their ocean part where it is given."""
    columns = {"exploitation_rate": "All fisheries", "ocean": "Ocean fisheries"}
    table = rates if "population" in rates else rates.assign(population="All populations")
    columns = {name: label for name, label in columns.items() if name in table}
    names = table["population"].unique()
    if len(names) > PANELS:
        chart = exploitation_chart(table[table["population"].isin(names[:PANELS])])
        return chart.properties(title=f"The first {PANELS} of {len(names)} populations")
    return _lines(table, columns, alt.Axis(format="%", tickCount=3))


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
        x=alt.X("spawners:Q", title="Spawners" if few else None, axis=_COUNTS_ALONG),
        y=alt.Y("recruits:Q", title="Recruits" if few else None, axis=_COUNTS_UP),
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
