"""Commands for Amendment 13: the allowable rate, and what stream reaches can produce."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvakit
from pvakit.cli.common import OutOption, app, emit, say
from pvakit.cli.reading import Reading, reads_tables
from pvakit.errors import InputError

if TYPE_CHECKING:
    from pvakit.study import Study


def _study(name: str | None) -> "Study | None":
    """The study to take criteria from. They are regulations, so the user is told which it is."""
    from pvakit.loading import load_study
    from pvakit.study.names import find_study

    try:
        file = find_study(name or "oregon-coast")
    except InputError:
        if name:
            raise
        say("notice: Using the criteria of the 1999 report.")
        return None
    say(f"notice: Using the criteria of {file}.")
    return load_study(file)


@app.command("allowable-rate")
@reads_tables("schema", "population")
def allowable_rate(
    reading: Reading,
    year: Annotated[int, typer.Argument(help="The year in which the adults return.")],
    file: Annotated[
        Path | None,
        typer.Argument(help="Spawners as basin, year, spawners. Default: the study's."),
    ] = None,
    jacks: Annotated[
        float | None, typer.Option(help="Last year's hatchery jacks, in fish.")
    ] = None,
    smolts: Annotated[
        float | None, typer.Option(help="The smolts they came from, in fish.")
    ] = None,
    regime: Annotated[
        str, typer.Option(help="amendment-13, alternative-1, alternative-2 or amendment-11.")
    ] = "amendment-13",
    forecast: Annotated[
        float | None, typer.Option(help="For amendment-11: the run in index accounting, in fish.")
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(
            help="The study whose criteria and counts to use. Default: the workspace's "
            "oregon-coast, or else the tables of the 1999 report."
        ),
    ] = None,
    out: OutOption = None,
) -> None:
    """The exploitation rate that Amendment 13 allows on Oregon coast coho in a year, and why."""
    from pvakit.studies.habitat import allowable_rate_in

    spawners = (
        None if file is None else pvakit.read_table(reading.sources(file)[0], "oregon_spawners")
    )
    ruling = allowable_rate_in(
        year,
        spawners,
        jacks=jacks,
        smolts=smolts,
        regime=regime,
        forecast=forecast,
        study=_study(study),
    )
    emit(ruling.table, out)
    say(ruling)


@app.command()
@reads_tables("schema", "population")
def habitat(
    reading: Reading,
    file: Annotated[Path, typer.Argument(help="Stream reaches: CSV, TSV or xlsx.")],
    by_reach: Annotated[
        bool, typer.Option("--by-reach", help="Give a row for each reach.")
    ] = False,
    out: OutOption = None,
) -> None:
    """The coho that stream reaches can produce, and the spawners they need, by basin and tier."""
    from pvakit.studies.habitat import basin_production, reach_capacity

    reaches = pvakit.read_table(reading.sources(file)[0], "oregon_reaches")
    emit((reach_capacity if by_reach else basin_production)(reaches, str(file)).round(4), out)
