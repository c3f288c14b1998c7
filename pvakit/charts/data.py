"""Counts and rates by year, with one small panel for each population."""

from collections.abc import Mapping

import altair as alt
import pandas as pd

from pvakit.charts.theme import FISH, PANELS, YEARS, panels, series, tips
from pvakit.compat.addresses import old_names

__getattr__ = old_names(__name__)


def by_year(table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """``population, year, series, value`` for these ``{column: title}``, ready to draw as lines.

    A blank row follows each run of years, so that no line bridges a gap.
    """
    following = table[["population"]].assign(year=table["year"] + 1)
    last = table.groupby("population")["year"].transform("max")
    both = pd.concat([table[["population", "year", *columns]], following[following["year"] < last]])
    shown = both.drop_duplicates(["population", "year"]).rename(columns=columns)
    return shown.melt(["population", "year"], var_name="series").round(3)


def _lines(table: pd.DataFrame, columns: dict[str, str], rates: bool) -> alt.FacetChart:
    axis = alt.Axis(format="%", tickCount=3) if rates else FISH
    value = ("Rate", ".1%") if rates else ("Spawners", ",.0f")
    chart = (
        alt.Chart(by_year(table, columns))
        .mark_line(strokeWidth=1.3, point={"size": 10})
        .encode(
            alt.X("year:Q", title=None, axis=YEARS).scale(zero=False, nice=False),
            alt.Y("value:Q", title=None, axis=axis),
            tooltip=tips(series="Series", year=("Year", "d"), value=value),
            **series("series", columns.values(), orient="top"),
        )
    )
    return panels(chart, free="" if rates else "xy")


def escapement_chart(escapement: pd.DataFrame) -> alt.FacetChart:
    """All spawners by year, and those of natural origin where pHOS is known."""
    columns = {"spawners": "All spawners"}
    if "phos" in escapement and escapement["phos"].gt(0).any():
        escapement = escapement.assign(natural=escapement["spawners"] * (1 - escapement["phos"]))
        columns = {"natural": "Natural-origin spawners", **columns}
    return _lines(escapement, columns, rates=False)


def exploitation_chart(rates: pd.DataFrame) -> alt.FacetChart:
    """Total exploitation rates by year, and their ocean part where it is given."""
    columns = {"exploitation_rate": "All fisheries", "ocean": "Ocean fisheries"}
    table = rates if "population" in rates else rates.assign(population="All populations")
    columns = {name: label for name, label in columns.items() if name in table}
    names = table["population"].unique()
    if len(names) > PANELS:
        chart = exploitation_chart(table[table["population"].isin(names[:PANELS])])
        return chart.properties(title=f"The first {PANELS} of {len(names)} populations")
    return _lines(table, columns, rates=True)
