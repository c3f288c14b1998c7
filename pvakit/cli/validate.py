"""``pvakit validate``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvakit
from pvakit.cli.common import app, say
from pvakit.cli.reading import Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem
from pvakit.paths import search_path

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 40


@app.command()
@reads_tables()
def validate(
    reading: Reading,
    target: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY or FILE]", help="Default: the study that build would make."),
    ] = None,
) -> None:
    """Show what a table holds, and every problem in it or in a study. Exits with 1 on an error."""
    table, command = None, []
    if target is not None and is_table(target):
        from pvakit.tables.kinds import examine

        source, _ = reading.sources(Path(target))
        table, problems = examine(source, search_path("schemas", Path.cwd()))
        if (advised := reading.advised(problems)) != problems:
            problems, command = advised[:-1], advised[-1:]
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
    if table is not None:
        _show(table)
    say(f"{counts['error']}, {counts['warning']}.")
    for problem in command:
        say(problem)
    if any(problem.severity == "error" for problem in problems):
        raise typer.Exit(1)


def _show(table: "pd.DataFrame") -> None:
    from pvakit.tables import preview

    look = preview(table)
    print(look.head(_SHOWN).to_string(index=False, max_colwidth=40), flush=True)
    if len(look) > _SHOWN:
        print(f"and {len(look) - _SHOWN:,} more", flush=True)
