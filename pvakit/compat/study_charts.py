"""Charts of the two special studies that earlier releases offered, and no notebook now draws."""

from typing import Any

import altair as alt
import pandas as pd

from pvakit.charts import theme
from pvakit.charts.theme import MAIN, series
from pvakit.studies.habitat.charts import _by_survival, _named, _titled


def chances(probabilities: pd.DataFrame, benchmarks: dict[str, float]) -> Any:
    """The chance of reaching each benchmark, by marine survival, brood and regime."""
    data, regimes = _named(probabilities, "brood", "marine_survival", "benchmark", "probability")
    data["spawners"] = data["benchmark"].map(benchmarks)
    base = alt.Chart().encode(
        x=alt.X("spawners:Q", title="Benchmark (spawners)").axis(format="~s", tickCount=3),
        y=alt.Y("probability:Q", title="Chance").scale(domain=[0, 1]).axis(format="%"),
    )
    lines = base.mark_line().encode(**theme.series("regime", regimes, orient="bottom"))
    points = base.mark_point(size=16, color="black").encode(
        tooltip=["regime:N", "benchmark:N", alt.Tooltip("probability:Q", format=".2f")]
    )
    chart = alt.layer(lines, points, data=data).properties(width=140, height=105)
    rows = alt.Row("brood:N", title=None)
    return _titled(chart.facet(column=_by_survival(probabilities), row=rows), probabilities)


def comparison_chart(comparison: pd.DataFrame) -> alt.LayerChart:
    """Computed abundance over the report's minimum abundance thresholds, under each reading."""
    data = comparison.loc[~comparison["floor"], ["reading", "species", "size", "risk", "ratio"]]
    data = data.assign(species=data["species"].str.capitalize())
    points = (
        alt.Chart(data, width=380, height=270)
        .mark_point(size=32)
        .encode(
            x=alt.X("ratio:Q", title="Computed ÷ published").scale(zero=False).axis(tickCount=7),
            y=alt.Y("reading:N", title=None, sort=list(data["reading"].unique())),
            yOffset=alt.YOffset("species:N", scale=alt.Scale(padding=0.4)),
            tooltip=["species:N", "size:N", "risk:Q", "ratio:Q"],
            **series("species", sorted(data["species"].unique()), mark="point", orient="top"),
        )
    )
    return points + alt.Chart(pd.DataFrame({"ratio": [1]})).mark_rule().encode(x="ratio:Q")


def score_chart(populations: pd.DataFrame) -> alt.LayerChart:
    """Each population's overall score and its 95% range, with the viable score of 3 marked."""
    data = populations.assign(name=populations["population"] + " (" + populations["stratum"] + ")")
    scale = alt.Scale(domain=[0, 4])
    base = alt.Chart(data, width=380, height=alt.Step(22)).encode(
        y=alt.Y("name:N", title=None, sort=None),
        tooltip=["population:N", "score:Q", "low:Q", "high:Q", "p_viable:Q"],
    )
    x = alt.X("low:Q", title="Persistence category", scale=scale, axis=alt.Axis(tickMinStep=1))
    ranges = base.mark_rule(color=MAIN, strokeWidth=2).encode(x=x, x2="high:Q")
    viable = (
        alt.Chart(pd.DataFrame({"score": [3]})).mark_rule(strokeDash=[4, 3]).encode(x="score:Q")
    )
    return ranges + base.mark_point(color="black").encode(x="score:Q") + viable
