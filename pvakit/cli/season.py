"""The commands about status, past fishing and the coming season."""

import math
from pathlib import Path
from typing import Annotated

import typer

import pvakit
from pvakit import analysis
from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, StudyArgument, app, emit, say
from pvakit.cli.decide import PANEL, Populations, Rules, Together, by_name, for_each
from pvakit.cli.fit import rounded
from pvakit.cli.reading import Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem, raise_errors


@app.command(rich_help_panel=PANEL)
def retrospective(
    study: StudyArgument,
    exceedance: Annotated[
        bool, typer.Option("--exceedance", help="Give the share of years over each limit.")
    ] = False,
    mean_freshwater: Annotated[
        bool,
        typer.Option("--mean-freshwater", help="Likewise, with freshwater rates at their means."),
    ] = False,
    out: OutOption = None,
) -> None:
    """Give past mean exploitation rates, and the constant rule nearest to each."""
    loaded = pvakit.load_study(study)
    past = (analysis.study_rates(loaded), analysis.study_limits(loaded))
    if exceedance or mean_freshwater:
        emit(analysis.exceedance(*past, mean_freshwater=mean_freshwater), out)
    else:
        emit(analysis.status_quo(*past), out)


@app.command(rich_help_panel=PANEL)
def preseason(
    limit: Annotated[
        list[str],
        typer.Option(metavar="[NAME=]RATE", help="The total limit, for all or one. Repeatable."),
    ],
    study: Annotated[
        str | None, typer.Argument(help="A study whose exploitation table gives recent means.")
    ] = None,
    freshwater: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=RATE",
            help="A population's freshwater mortality, as a share of the river run, in place of "
            "its recent mean. Repeatable.",
        ),
    ] = None,
    window: Annotated[int, typer.Option(min=1, help="The years in a recent mean.")] = 3,
    season: Annotated[
        int | None, typer.Option(help="The year to plan. Default: the one after the last data.")
    ] = None,
    subtract: Annotated[
        bool,
        typer.Option(
            "--subtract", help="Take freshwater rates as shares of the ocean run, and subtract."
        ),
    ] = False,
    out: OutOption = None,
) -> None:
    """Give the ocean rate allowed under a total limit, and the population that constrains it."""
    from pvakit.study.sections import unknown

    given, limits = by_name("--freshwater", freshwater), by_name("--limit", limit)
    if "" in given:
        raise InputError(Problem("--freshwater names no population.", "Write Trinity=0.1."))
    river, years = dict(given), dict.fromkeys(given, "given")
    if study is not None:
        loaded = pvakit.load_study(study)
        rates = analysis.study_rates(loaded, all_years=True)
        known = [*rates["population"], *loaded.population_names]
        raise_errors(unknown("population", given, known, ""))
        if absent := [
            n for n in loaded.population_names if n not in {*rates["population"], *given}
        ]:
            say(f"Left out, for want of freshwater rates: {pvakit.listing(absent)}.")
        season = int(rates["year"].max()) + 1 if season is None else season
        rates = rates[~rates["population"].isin(given)]
        means = analysis.freshwater_mortality(rates, window, season).set_index("population")
        river = means["freshwater" if subtract else "mortality"].to_dict() | given
        years |= means["years"].to_dict()
    limits = (dict.fromkeys(river, limits.pop("")) if "" in limits else {}) | limits
    table = analysis.allowable_ocean_rate(river, limits, subtract=subtract)
    emit(table.assign(years=table["population"].map(years)), out)
    # Rounded down, so that fishing at the stated rate cannot exceed the limit.
    ocean = math.floor(table["ocean"].iloc[0] * 1e4 + 1e-9) / 1e4
    binding = pvakit.listing(table["population"][table["constrains"]])
    say(f"The allowable ocean rate is {ocean:.2%}, constrained by {binding}.")


@app.command(rich_help_panel=PANEL)
def allowed_rate(
    study: StudyArgument,
    rules: Annotated[list[str], typer.Argument(metavar="RULE...", help="Rules of the study.")],
    forecast: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FISH", help="The run before fishing. Repeatable."),
    ] = None,
    spawners: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FISH", help="The parent spawners. Repeatable."),
    ] = None,
    survival: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]QUANTILE", help="The marine survival index, from 0 to 1."),
    ] = None,
    populations: Populations = None,
    together: Together = False,
    out: OutOption = None,
) -> None:
    """Give the rate that a rule allows for this year's forecast."""
    loaded = pvakit.load_study(study)
    given = {"forecast": forecast, "spawners": spawners, "survival": survival}
    inputs = {key: for_each(f"--{key}", x, loaded.population_names) for key, x in given.items()}
    named = [name for x in inputs.values() if isinstance(x, dict) for name in x]
    setup = analysis.study_setup(loaded, populations or named, rules, together)
    table = analysis.allowed_rate(setup, **inputs)  # type: ignore[arg-type]
    emit(table[table["population"].isin(setup.names(populations))], out)


@app.command()
def status(
    study: StudyArgument,
    out: OutOption = None,
    population: Populations = None,
    yearly: Annotated[
        bool, typer.Option("--yearly", help="Give the status in every counted year.")
    ] = False,
) -> None:
    """Reference points, adopted and fitted, and recent spawners and rates against them."""
    judge = analysis.status_years if yearly else analysis.status_table
    emit(rounded(judge(pvakit.load_study(study), population), 8), out)


@app.command()
def rebuilding(
    study: StudyArgument,
    populations: Populations = None,
    rules: Rules = None,
    together: Together = False,
    years: Annotated[
        int | None, typer.Option(min=1, help="The years to project. Default: the study's.")
    ] = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Give each rule's chances of being rebuilt and of being overfished, by calendar year."""
    loaded = pvakit.load_study(study)
    with pvakit.workers(jobs, scheduler):
        chances = analysis.rebuilding_chances(loaded, populations, rules, together, years)
    emit(chances, out)
    for name, rows in analysis.rebuilding_years(chances).groupby("population", sort=False):
        reached = pvakit.each(rows.dropna(), "in {year} under {rule}", "under no rule")
        say(f"{name}: the chance of being rebuilt reaches 50% {reached}.")
        if 0 < len(never := rows["rule"][rows["year"].isna()]) < len(rows):
            say(f"{name}: it stays below 50% under {pvakit.listing(never)}.")


@app.command()
@reads_tables()
def errors(
    reading: Reading,
    target: Annotated[
        str, typer.Argument(metavar="FILE or STUDY", help="A seasons table, or a study with one.")
    ],
    out: OutOption = None,
) -> None:
    """Estimate the forecast and implementation CVs from past seasons."""
    if is_table(target):
        seasons = pvakit.read_table(reading.sources(Path(target))[0], "seasons")
    elif reading:
        fix = "For a study, put them under data: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        seasons = pvakit.load_study(target).table("seasons")
    emit(rounded(pvakit.fitting.season_errors(seasons), 4), out)
