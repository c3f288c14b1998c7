"""Charts of viability curves, of status against them, and of scores."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd

from pvakit.charts.theme import ACCENT, GUIDE, series, tips
from pvakit.compat.addresses import old_names

if TYPE_CHECKING:
    from pvakit.studies.viability.status import Status

_CURVE_TIPS = tips(productivity=("Productivity", ".2f"), neq=("Abundance needed", ",.0f"))
_STATUS_TIPS = tips(productivity=("Productivity", ".2f"), abundance=("Abundance", ",.0f"))
_CONTOUR_POINTS = 50
_SHOWN = 100_000  # fish; curves leave the panel above this


def _log(channel: Any, field: str, title: str, low: float, high: float, ticks: Any = (1,)) -> Any:
    """A log axis, marked at these multiples of each power of ten."""
    values = [round(tick * 10.0**power, 6) for power in range(-4, 13) for tick in ticks]
    axis = alt.Axis(values=[v for v in values if low <= v <= high], format=",~f", labelFlush=False)
    scale = alt.Scale(type="log", domain=[low, high], nice=False)
    return channel(f"{field}:Q", title=title, scale=scale, axis=axis)


def _abundance_axis(values: pd.Series, low: float = np.inf, high: float = 0) -> Any:
    """A log axis that covers the values, and also ``low`` and ``high``."""
    known = values.dropna() if values.notna().any() else pd.Series([100, 1000])
    low, high = np.fmin(low, known.min() * 0.7), np.fmax(high, known.max() * 1.3)
    ticks = (1,) if high / low > 500 else (1, 3)
    return _log(alt.Y, str(values.name), "Abundance", low, high, ticks)


def _by_risk(curves: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Curves with a ``label``, and the encodings that tell the risks apart."""
    names = {risk: f"{risk * 100:g}%" for risk in sorted(curves["risk"].unique())}
    style = series("label", list(names.values()), "Risk", orient="top", titleOrient="left")
    return curves.assign(label=curves["risk"].map(names)), style


def curve_chart(curves: pd.DataFrame, names: Mapping[str, str] | None = None) -> alt.FacetChart:
    """The curves of one size class, with a row per species and a column per basis."""
    data, style = _by_risk(curves[["species", "basis", "risk", "productivity", "neq"]])
    data["species"] = data["species"].replace(dict(names or {}))
    data["basis"] = data["basis"].str.capitalize()
    lines = (
        alt.Chart(data.dropna(), width=220, height=100)
        .mark_line(clip=True)
        .encode(
            x=_log(alt.X, "productivity", "Recruits per spawner", 1, 20, (1, 2, 5)),
            y=_abundance_axis(data["neq"].clip(upper=_SHOWN)),
            tooltip=[alt.Tooltip("label:N", title="Risk"), *_CURVE_TIPS],
            **style,
        )
    )
    rows = alt.Row("species:N", title=None, sort=list(data["species"].unique()))
    return lines.facet(row=rows, column=alt.Column("basis:N", title=None), spacing=24)


def sensitivity_chart(curves: pd.DataFrame) -> alt.ConcatChart:
    """A panel per factor, with a curve per case."""
    highest = curves["productivity"].max()
    panels = [
        alt.Chart(rows[["case", "productivity", "neq"]].dropna(), title=str(factor))
        .mark_line()
        .encode(
            x=_log(alt.X, "productivity", "Recruits per spawner", 1, highest, (1, 2, 5)),
            y=_abundance_axis(rows["neq"]),
            tooltip=[*tips(case="Case"), *_CURVE_TIPS],
            **series("case", list(rows["case"].unique()), offset=6, symbolSize=400),
        )
        .properties(width=115, height=105)
        for factor, rows in curves.groupby("factor", sort=False)
    ]
    joined = alt.concat(*panels, columns=2, spacing=12)
    return joined.resolve_scale(color="independent", strokeDash="independent")


def change_chart(targets: pd.DataFrame) -> alt.Chart:
    """Population change targets against current abundance."""
    data = targets.assign(species=targets["species"].str.capitalize())
    return (
        alt.Chart(data, height=200)
        .mark_line()
        .encode(
            x=alt.X("current:Q", title="Current spawners"),
            y=alt.Y("target:Q", title="Target spawners"),
            tooltip=tips(species="Species", current=("Now", ",.0f"), target=("Target", ",.0f")),
            **series("species", list(data["species"].unique())),
        )
    )


def status_chart(
    status: "Status",
    basis: str = "escapement",
    estimator: str = "mean_rs",
    populations: list[str] | None = None,
) -> alt.FacetChart:
    """Each population's estimate and its 50% and 95% contours, over its curves."""
    chosen = status.summary.query("basis == @basis and estimator == @estimator")
    names = [n for n in chosen["population"] if populations is None or n in populations]
    rings = status.contours.query("basis == @basis and estimator == @estimator")
    rings = rings.assign(path=rings["level"].astype(str) + "/" + rings["ring"].astype(str))
    stride = rings.groupby(["population", "path"])["step"].transform("size") // _CONTOUR_POINTS + 1
    curves, style = _by_risk(status.curves.query("basis == @basis").dropna(subset="neq"))
    parts = {
        "ring": rings[rings["step"] % stride == 0],
        "curve": curves.rename(columns={"neq": "abundance"}),
        "point": chosen.assign(abundance=chosen["abundance"].clip(lower=1)),
    }
    keep = ["population", "productivity", "abundance", "label", "level", "path", "step", "category"]
    data = pd.concat(part.filter(keep).assign(kind=kind) for kind, part in parts.items())
    data = data[data["population"].isin(names)].round({"productivity": 3, "abundance": 1})

    cloud = data[data["kind"] != "curve"]
    widest = min(0.5, cloud["productivity"].min() * 0.9), max(20, cloud["productivity"].max() * 1.1)
    tallest = 12 * curves.groupby("population")["neq"].min().max()
    columns = min(len(names), 3)
    base = alt.Chart(
        width=(440, 245, 158)[columns - 1], height=(260, 190, 160)[columns - 1]
    ).encode(
        x=_log(alt.X, "productivity", "Recruits per spawner", *widest, (1, 3)),
        y=_abundance_axis(cloud["abundance"], curves["neq"].min() * 0.7, tallest),
        tooltip=_STATUS_TIPS,
    )

    def only(kind: str) -> alt.Chart:
        return base.transform_filter(alt.datum.kind == kind)

    outline = {"interpolate": "linear-closed", "stroke": GUIDE, "strokeWidth": 0.7, "clip": True}
    layers = alt.layer(
        only("ring")
        .mark_line(fill=GUIDE, fillOpacity=0.2, **outline)  # type: ignore[arg-type]
        .encode(order="step:Q", detail="path:N"),
        only("curve").mark_line(clip=True).encode(**style),
        only("point")
        .mark_point(shape="diamond", color=ACCENT, stroke="black", strokeWidth=0.8, size=60)
        .encode(tooltip=[*_STATUS_TIPS, *tips(category="Category")]),
        data=data,
    )
    return layers.facet(
        alt.Facet("population:N", title=None, sort=names), columns=columns, spacing=14
    )


__getattr__ = old_names(__name__)
