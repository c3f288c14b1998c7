"""One look for every chart: legible in greyscale and to colour-blind readers."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import altair as alt

#: Okabe and Ito's colours, without yellow, ordered so that neighbours differ in lightness.
COLOURS = ["#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#999999", "#009E73", "#CC79A7"]
DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 3], [6, 2, 2, 2, 2, 2]]
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down"]
SHAPES += ["triangle-right", "triangle-left", "M0-1L.3-.3 1 0 .3.3 0 1-.3.3-1 0-.3-.3Z"]  # a star
#: For one series, a second one, bands, and reference lines.
MAIN, ACCENT, BAND, GUIDE = COLOURS[0], COLOURS[4], "#BBD6E8", "#555555"
#: The plotting area of a single chart that, with its axes and legend, fills a page's width.
WIDTH, HEIGHT = 440, 250
#: The most panels that fit on a page.
PANELS = 28
_SHORT = "datum.value < 1000 ? format(datum.value, '~g') : format(datum.value, '~s')"
#: Axes for small panels. One width for the labels keeps panels in line, whatever their scales.
FISH = alt.Axis(labelExpr=_SHORT, tickCount=3, minExtent=30, labelFlush=True)
YEARS = alt.Axis(format="d", tickCount=3, tickMinStep=1, labelFlush=True, labelSeparation=4)
#: For the cells of a grid, pale enough to print numbers on.
SHADES = alt.Scale(range=["#F0F5FA", "#6FA8D3"], zero=True)

_TEXT = {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "labelLimit": 220}
CONFIG: dict[str, Any] = {
    "background": "white",
    "font": "Liberation Sans, Arial, sans-serif",
    "view": {"continuousWidth": WIDTH, "continuousHeight": HEIGHT, "stroke": None},
    "axis": {**_TEXT, "gridColor": "#E8E8E8", "domainColor": GUIDE, "tickColor": GUIDE},
    "legend": {**_TEXT, "symbolStrokeWidth": 1.8, "symbolOpacity": 1},
    "header": {**_TEXT, "labelFontSize": 12, "labelFontWeight": "bold"},
    # JupyterLab's dark theme would make this text white.
    "title": {"fontSize": 12, "anchor": "start", "color": "black", "subtitleColor": "black"},
    "style": {"guide-label": {"fill": "black"}, "guide-title": {"fill": "black"}},
    "range": {"category": COLOURS, "symbol": SHAPES, "heatmap": {"scheme": "blues"}},
    "mark": {"color": MAIN},
    "line": {"strokeWidth": 1.8},
    "point": {"filled": True, "size": 45, "opacity": 1},
    "rule": {"color": GUIDE},
    "text": {"color": "black"},
}


@alt.theme.register("pvakit", enable=True)
def _theme() -> Any:
    return {"config": CONFIG}


def series(
    field: str,
    order: Iterable[str],
    title: str | None = None,
    mark: str = "line",
    among: Iterable[str] | None = None,
    **legend: Any,
) -> dict[str, Any]:
    """Encodings that tell series apart without relying on colour, with one legend.

    ``mark`` is ``line`` (colour and dash) or ``point`` (colour and shape). Other keywords go to
    the legend. Use as ``chart.encode(x=..., y=..., **series("population", names))``.

    A series takes its style from its place in ``among``. With ``among=study.labels.values()``,
    a rule looks the same in every figure, whichever rules are drawn beside it.
    """
    domain = list(order)
    # Constant rates are many, and seldom need a symbol, so the other rules get the clearest.
    known = sorted(among or (), key=lambda label: label.startswith(("Constant ", "No fishing")))
    everyone = list(dict.fromkeys([*known, *domain]))
    style = {"symbolType": "stroke", "symbolSize": 700} if mark == "line" else {}
    key = alt.Legend(title=title, **{**style, **legend})

    def scale(values: Sequence[Any]) -> alt.Scale:
        places = (everyone.index(name) % len(values) for name in domain)
        return alt.Scale(domain=domain, range=[values[place] for place in places])

    encodings: dict[str, Any] = {"color": alt.Color(f"{field}:N", scale=scale(COLOURS), legend=key)}
    if mark == "line":
        encodings["strokeDash"] = alt.StrokeDash(f"{field}:N", scale=scale(DASHES), legend=key)
    else:
        encodings["shape"] = alt.Shape(f"{field}:N", scale=scale(SHAPES), legend=key)
    return encodings


def tips(**columns: str | tuple[str, str]) -> list[alt.Tooltip]:
    """Tooltips in a reader's words and units: ``tips(label="Rule", risk=("Risk", ".1%"))``.

    Give a column of text its title, and a column of numbers its title and format.
    """
    return [
        alt.Tooltip(f"{column}:N", title=words)
        if isinstance(words, str)
        else alt.Tooltip(f"{column}:Q", title=words[0], format=words[1])
        for column, words in columns.items()
    ]


def log_scale(values: Any) -> dict[str, Any]:
    """A logarithmic axis of about six ticks: ``alt.X("x", **log_scale(table.x))``."""
    low, high = values.min() / 1.3, values.max() * 1.3
    steps = (1, 2, 5) if high / low < 100 else (1, 3) if high / low < 1000 else (1,)
    ticks = [step * 10.0**power for power in range(-6, 13) for step in steps]
    axis = alt.Axis(values=[tick for tick in ticks if low <= tick <= high], format=",~r")
    return {"scale": alt.Scale(type="log", domain=[low, high], nice=False), "axis": axis}


def guide(**at: float) -> alt.Chart:
    """A layer with one thin line across each panel: ``guide(y=0)`` or ``guide(x=1)``."""
    line = alt.Chart().transform_aggregate(n="count()").mark_rule(strokeWidth=0.7)
    place: dict[str, Any] = {axis: alt.datum(value) for axis, value in at.items()}
    return line.encode(**place)


def pages(names: list[Any]) -> list[list[Any]]:
    """Populations in groups whose panels fill at most one page."""
    return [names[start : start + PANELS] for start in range(0, len(names), PANELS)]


def panels(
    chart: Any, by: str = "population", free: str = "", aspect: float = 0.7, tallest: int = 200
) -> Any:
    """Repeat a chart for each value of its column ``by``, in panels that fill a page's width.

    ``free`` names the axes that each panel scales for itself: ``x``, ``y`` or ``xy``.
    ``aspect`` is a panel's height over its width, up to ``tallest`` pixels. ``PANELS`` fit a page.
    """
    names = list(dict.fromkeys(chart.data[by]))
    columns = 2 if len(names) == 4 else min(len(names), 3 if len(names) <= 12 else 4)
    width = {2: 230, 3: 145, 4: 100}.get(columns, WIDTH)
    height = min(aspect * width, tallest, 400 / math.ceil(len(names) / columns))
    header = alt.Header(
        labelLimit=width + 16, labelFontSize=11 if columns == 4 else 12, labelPadding=3
    )
    panel = alt.Facet(f"{by}:N", sort=names, title=None, header=header)
    sized = chart.properties(width=width, height=height)
    scales = dict.fromkeys(free, "independent")
    return sized.facet(panel, columns=columns, spacing=12).resolve_scale(**scales)
