"""``pvakit status``"""

from typing import Annotated

import typer

import pvakit
from pvakit.cli.change import rounded
from pvakit.cli.common import OutOption, StudyArgument, app, emit


@app.command()
def status(
    study: StudyArgument,
    out: OutOption = None,
    population: Annotated[
        list[str] | None, typer.Option(help="Only this population. May be repeated.")
    ] = None,
) -> None:
    """Reference points of each curve, and recent spawners and rates against them."""
    from pvakit.analysis.status import status_table

    emit(rounded(status_table(pvakit.load_study(study), population), 8), out)
