"""``pvakit viability``"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, app, emit, say
from pvakit.cli.reading import Exploitation, Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem

Result = StrEnum("Result", "summary thresholds scores curves contours broods assumptions")


def _trait(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="What to assume of the populations")


@app.command()
@reads_tables("schema")
def viability(
    reading: Reading,
    target: Annotated[
        str, typer.Argument(metavar="FILE or STUDY", help="An escapement table, or a study.")
    ],
    species: Annotated[
        str | None, _trait("--species", "chum, chinook (spring), fall_chinook, coho or steelhead.")
    ] = None,
    size: Annotated[str | None, _trait("--size", "The watershed: small, medium or large.")] = None,
    survey: Annotated[
        str | None, _trait("--survey", "spawning_survey, dam_count, trap, or exact for no error.")
    ] = None,
    listed_as: Annotated[
        str | None, _trait("--listed-as", "Take the size and survey of this Oregon population.")
    ] = None,
    table: Annotated[Result, typer.Option(help="Which table to write.")] = Result.summary,
    exploitation: Exploitation = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Place populations against their viability curves: the chance of each persistence category."""
    import pvakit as pk
    from pvakit.studies.viability import assess_status, load_criteria, study_status

    traits = {"species": species, "size": size, "survey": survey, "listed_as": listed_as}
    changes = {key: value for key, value in traits.items() if value is not None}
    with pk.workers(jobs, scheduler):
        if is_table(target):
            counts, rates = reading.sources(Path(target), exploitation)
            status = assess_status(counts, rates, criteria=load_criteria(None, **changes))
        elif exploitation or changes or reading:
            cause = "These options apply to a table, and this is a study."
            raise InputError(Problem(cause, "Put them in its study file.", target))
        else:
            status = study_status(pk.load_study(target))
    for name, note in status.notes.to_numpy():
        say(f"notice: {name}: {note}")
    emit(getattr(status, table), out)
