"""``pvakit viability``"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pvakit.cli import tables
from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, app, emit, say
from pvakit.errors import InputError, Problem

Result = StrEnum("Result", "summary thresholds scores curves contours broods assumptions")


def _trait(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="What to assume of the populations")


@app.command()
def viability(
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
    exploitation: tables.Exploitation = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    sheet: tables.Sheet = None,
    columns: tables.Columns = None,
    where: tables.Where = None,
    multiply: tables.Multiply = None,
    rows: tables.Rows = None,
    decimal: tables.DecimalMark = None,
    encoding: tables.Encoding = None,
    population: tables.PopulationName = None,
) -> None:
    """Place populations against their viability curves: the chance of each persistence category."""
    import pvakit as pk
    from pvakit.viability import assess_status, load_criteria, study_status

    traits = {"species": species, "size": size, "survey": survey, "listed_as": listed_as}
    changes = {key: value for key, value in traits.items() if value is not None}
    reading = {"sheet": sheet, "columns": columns, "where": where, "multiply": multiply,
               "rows": rows, "decimal": decimal, "encoding": encoding,
               "population": population}  # fmt: skip
    for file in (Path(target), exploitation):
        if out and file and out.exists() and file.exists() and out.samefile(file):
            raise InputError(Problem("--out would overwrite this.", "Name a new file.", str(file)))
    with pk.workers(jobs, scheduler):
        if tables._is_table(target):
            counts, rates = tables.table_sources(Path(target), exploitation, **reading)
            status = assess_status(counts, rates, criteria=load_criteria(None, **changes))
        elif exploitation or changes or any(reading.values()):
            cause = "These options apply to a table, and this is a study."
            raise InputError(Problem(cause, "Put them in its study file.", target))
        else:
            status = study_status(pk.load_study(target))
    for name, note in status.notes.to_numpy():
        say(f"notice: {name}: {note}")
    emit(getattr(status, table), out)
