"""Draw a Vega-Lite chart as the files that the three formats use."""

import json
from pathlib import Path
from typing import Any

from pvakit.errors import PvakitError

PNG_PPI = 192
POINTS_PER_PIXEL = 0.75  # a chart 624 pixels wide spans the 6.5 inches between the margins


def draw_chart(spec: dict[str, Any], stem: Path) -> None:
    """Write ``stem.svg`` (HTML and PDF), ``stem.png`` (Word) and ``stem.vl.json`` (tooltips)."""
    import vl_convert

    try:
        svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        png = vl_convert.svg_to_png(svg, scale=POINTS_PER_PIXEL, ppi=PNG_PPI)
    except ValueError as error:
        cause = " ".join(str(error).splitlines()[:2])
        raise PvakitError(f"The chart {stem.name} could not be drawn. {cause}") from error
    stem.parent.mkdir(parents=True, exist_ok=True)
    files = {"svg": svg.encode(), "png": png, "vl.json": json.dumps(spec).encode()}
    for suffix, content in files.items():
        stem.with_name(f"{stem.name}.{suffix}").write_bytes(content)
