"""``pvakit lab``"""

from pathlib import Path
from typing import Annotated

import typer

from pvakit.cli.common import app, say
from pvakit.errors import InputError, Problem


@app.command(context_settings={"ignore_unknown_options": True})
def lab(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DIR] [OPTIONS]",
            help="A workspace, a new folder or a notebook, then any of JupyterLab's options. "
            "Default: the workspace that you are in.",
        ),
    ] = None,
) -> None:
    """Open the start page in JupyterLab, to do the whole job without a terminal."""
    from pvakit.lab.launching import launch, prepare

    options = list(arguments or [])
    target = Path(options.pop(0) if options and not options[0].startswith("-") else ".")
    if target.suffix == ".ipynb" and not target.exists():
        raise InputError(Problem("There is no such notebook.", "Check the path.", str(target)))
    root, page, written = prepare(target)
    for path in written:
        say(f"Added the start page, {path}.")
    say("Starting JupyterLab. Keep this window open while you work; Ctrl+C stops it.")
    launch(root, page, options)
