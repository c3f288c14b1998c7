"""Draw Vega-Lite charts as the files that the three formats use."""

import json
import tempfile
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


def chart_files(charts: dict[str, Any]) -> dict[str, bytes]:
    """The image files, by name, of Vega-Lite charts given by figure name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, chart in charts.items():
            try:
                draw_chart(chart, Path(folder) / f"fig-{name}")
            except Exception as error:
                raise ValueError(f"Figure '{name}': {error}") from None
        return {file.name: file.read_bytes() for file in sorted(Path(folder).iterdir())}
