"""``pvakit diff``."""

from pathlib import Path
from typing import Annotated

import typer

from pvakit.cli.common import app, emit


@app.command()
def diff(
    old: Annotated[
        str | None,
        typer.Argument(help="An _output folder, a copy, or a study. Alone: its last two builds."),
    ] = None,
    new: Annotated[str | None, typer.Argument(help="The later build.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every difference, noise included.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", help="Also write the changed results here, as CSV.")
    ] = None,
) -> None:
    """Show what changed between two builds: inputs, results and sentences."""
    from pvakit.chapter.diff import diff_builds

    difference = diff_builds(old, new)
    if out:
        emit(difference.results, out)
    print(difference.report(None) if everything else difference.report())
