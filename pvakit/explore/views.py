"""What the explorer shows: three charts and a table."""

import html
import math
from functools import lru_cache
from typing import Any

import altair as alt
import numpy as np

from pvakit.charts.theme import ACCENT, BAND, GUIDE, MAIN, series
from pvakit.explore.scenario import LADDER, RULE
from pvakit.model.simulation import Simulation
from pvakit.notebook.displays import metric_text
from pvakit.wording import count, metric_title, points_text

_UNFISHED = next(iter(LADDER))


def _names(pins: int) -> list[str]:
    return ["This rule", "No fishing", *(f"Pin {number + 1}" for number in range(pins))]


def _columns(run: Simulation, beside: Simulation) -> list[tuple[str, Simulation, str]]:
    """The name of each rule on show, its simulation, and its key there."""
    pins = [key for key in beside.rules if key not in LADDER]
    sources = [(run, RULE), *((beside, key) for key in (_UNFISHED, *pins))]
    return [(name, *source) for name, source in zip(_names(len(pins)), sources, strict=True)]


def _chart(name: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(name), width=235, height=215)


@lru_cache(maxsize=32)
def _template(threshold: str, horizon: int, pins: int) -> dict[str, Any]:
    """The charts without their data. Altair takes longer over this than the simulation does."""
    names = _names(pins)
    year = alt.X("year:Q", title="Year", scale={"nice": False, "zero": False}, axis={"format": "d"})
    spawners = alt.Y("median:Q", title="Natural spawners")
    tips = [alt.Tooltip(f"{name}:Q", format=",.0f") for name in ("low", "median", "high")]
    level = _chart("threshold").encode(y="level:Q")
    trajectories = alt.layer(
        _chart("bands").mark_area(color=BAND).encode(year, y="low:Q", y2="high:Q"),
        _chart("example")
        .mark_line(color=GUIDE, strokeWidth=0.6, opacity=0.7)
        .encode(year, y="spawners:Q"),
        _chart("bands").mark_line(color=MAIN).encode(year, spawners, tooltip=["year:Q", *tips]),
        level.mark_rule(color=ACCENT, strokeDash=[5, 3], strokeWidth=1.5),
        title=alt.Title(
            "Trajectories", subtitle=f"Median, 5–95%, one example; dashes: {threshold}"
        ),
    )
    share: dict[str, Any] = {"scale": {"domain": [0, 1]}, "axis": {"format": "%"}}
    risk_tip = alt.Tooltip("risk:Q", format=".1%")
    risk = (
        _chart("risk")
        .mark_line()
        .encode(year, alt.Y("risk:Q", title="Risk", **share), tooltip=["year:Q", risk_tip])
        .encode(**series("rule", names, orient="bottom", columns=2))
        .properties(title=alt.Title("Risk", subtitle=f"Of falling below the {threshold} by then"))
    )
    axes: dict[str, Any] = {
        "x": alt.X("harvest:Q", title="Mean harvest", scale={"padding": 14, "nice": False}),
        "y": alt.Y("risk:Q", title=f"{horizon}-year risk", **share),
        "tooltip": ["rule:N", alt.Tooltip("harvest:Q", format=",.0f"), risk_tip],
    }
    ladder, chosen = _chart("ladder").encode(**axes), _chart("chosen").encode(**axes)
    trade_off = alt.layer(
        ladder.mark_line(color=GUIDE, strokeWidth=1).encode(order="rate:Q"),
        ladder.mark_point(color=GUIDE, size=25),
        ladder.mark_text(dy=-9, fontSize=10).encode(text="rule:N"),
        chosen.mark_point(shape="diamond", size=170).encode(
            color=series("rule", names)["color"].legend(None)
        ),
        title=alt.Title("Trade-off", subtitle="Diamonds: rules; dots: constant rates"),
    )
    row = alt.hconcat(trajectories, risk, trade_off)
    return row.resolve_scale(color="independent", strokeDash="independent").to_dict(validate=False)


def chart_spec(run: Simulation, beside: Simulation, threshold: str, horizon: int) -> dict[str, Any]:
    """The charts in Vega-Lite, for ``crt`` or ``qet``. ``beside`` has the ladder and the pins."""
    spawners = run.trajectories[RULE].spawners
    bands = np.quantile(spawners, [0.05, 0.5, 0.95], axis=0).T.tolist()
    columns, first = _columns(run, beside), run.first_year or 1

    def point(label: str, simulation: Simulation, rule: str) -> dict[str, Any]:
        metrics = simulation.metrics[rule]
        risk, harvest = metrics[f"risk_{threshold}_{horizon}"], metrics["mean_harvest"]
        return {"rule": label, "risk": risk.value, "harvest": harvest.value}

    datasets = {
        "bands": [
            {"year": year, "low": low, "median": median, "high": high}
            for year, (low, median, high) in enumerate(bands, first)
        ],
        "example": [
            {"year": year, "spawners": fish}
            for year, fish in enumerate(spawners[0].tolist(), first)
        ],
        "threshold": [{"level": run.population.crt if threshold == "crt" else run.settings.qet}],
        "risk": [
            {"rule": name, "year": year, "risk": risk}
            for name, simulation, rule in columns
            for year, risk in enumerate(simulation.risk_by_year[rule][threshold].tolist(), first)
        ],
        "ladder": [point(name, beside, name) | {"rate": LADDER[name].rate} for name in LADDER],
        "chosen": [point(*column) for column in columns if column[2] != _UNFISHED],
    }
    return _template(threshold.upper(), horizon, len(columns) - 2) | {"datasets": datasets}


def _label(metric: str) -> str:
    kind, *numbers = metric.split("_")
    if kind == "risk":
        return f"{numbers[1]}-year risk, {numbers[0].upper()}"
    if kind in ("tier", "cell"):
        return f"Share of years in {kind} {', '.join(numbers)}"
    return metric_title(metric)


def results_html(run: Simulation, beside: Simulation, title: str, pins: list[str]) -> str:
    """The metrics of the rule called ``title``, of no fishing and of each pinned rule."""
    iterations, columns = run.settings.iterations, _columns(run, beside)
    results = [simulation.metrics[rule] for _, simulation, rule in columns]
    rows = [["", *(name for name, _, _ in columns)], ["", title, "", *pins]] + [
        [_label(m), *(metric_text(m, own[m], iterations) if m in own else "" for own in results)]
        for m in results[0]
        if m != "geomean_spawners"
    ]
    style = "padding: 0 10px; max-width: 15em; vertical-align: top; text-align"
    lines = [
        "".join(
            f'<{tag} style="{style}: {"right" if index else "left"}">{html.escape(cell)}</{tag}>'
            for index, cell in enumerate(row)
        )
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    ]
    noise = (
        f"With {count(iterations)} iterations, a risk near 50% is uncertain by "
        f"{points_text(1 / math.sqrt(iterations), 1 / math.sqrt(iterations))} either way."
    )
    return f'<table style="line-height: 1.6"><tr>{"</tr><tr>".join(lines)}</tr></table>{noise}'


def text_html(text: str) -> str:
    """Lines of a study file, which one click selects."""
    style = "line-height: 1.4; white-space: pre-wrap; user-select: all"
    return f'<pre style="{style}">{html.escape(text)}</pre>'


def message_html(text: str, fault: bool = False) -> str:
    said = html.escape(text).replace("\n", "<br>")
    role = 'role="alert" style="color: var(--jp-error-color0)"' if fault else 'role="status"'
    return f"<div {role}>{said}</div>" if text else ""
