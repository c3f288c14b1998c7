"""Draw a run's charts, in a process that imports little else."""

import tempfile
from pathlib import Path
from typing import Any

from pvakit.chapter.formats import draw_chart


def chart_files(charts: dict[str, Any]) -> dict[str, bytes]:
    """The image files, by name, of Vega-Lite charts given by figure name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, chart in charts.items():
            try:
                draw_chart(chart, Path(folder) / f"fig-{name}")
            except Exception as error:
                raise ValueError(f"Figure '{name}': {error}") from None
        return {file.name: file.read_bytes() for file in sorted(Path(folder).iterdir())}
