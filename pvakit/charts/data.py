"""Charts of the input data, with one small panel for each population."""

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import ACCENT, GUIDE, PANELS, panels, series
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
