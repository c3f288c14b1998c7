"""``pvakit validate``"""

from pathlib import Path
from typing import Annotated

import typer

import pvakit
from pvakit.cli.common import app, say
from pvakit.cli.reading import Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem
from pvakit.paths import search_path


@app.command()
@reads_tables()
def validate(
    reading: Reading,
    target: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY or FILE]", help="Default: the study that build would make."),
    ] = None,
) -> None:
    """List every problem in a study or a table. Exits with 1 if any is an error."""
    if target is not None and is_table(target):
        source, _ = reading.sources(Path(target))
        problems = pvakit.validate_table(source, schema_folders=search_path("schemas", Path.cwd()))
    elif reading:
        fix = "For a study, put them under data: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        problems = pvakit.validate_study(target)
    counts = {}
    for severity in ("notice", "warning", "error"):
        listed = [problem for problem in problems if problem.severity == severity]
        counts[severity] = f"{len(listed)} {severity}{'s' * (len(listed) != 1)}"
        for problem in listed:
            say(f"{severity}: {problem}")
    say(f"{counts['error']}, {counts['warning']}.")
    if any(problem.severity == "error" for problem in problems):
        raise typer.Exit(1)
