"""``pvakit recruits``, ``fit``, ``drift``, ``covariates`` and ``hindcast``"""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pvakit
from pvakit.cli.common import OutOption, StudyArgument, app, emit, say
from pvakit.cli.reading import AgesOption, Exploitation, Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

    from pvakit.fitting.fitter import Fitter


Target = Annotated[
    str, typer.Argument(metavar="FILE or STUDY", help="A brood or escapement table, or a study.")
]
ZeroRecruits = Annotated[
    float | None,
    typer.Option(metavar="FISH", help="Count zero recruits as this. Default: leave them out."),
]


class Curve(StrEnum):
    hockey_stick = "hockey_stick"
    beverton_holt = "beverton_holt"
    ricker = "ricker"


class Method(StrEnum):
    least_squares = "least_squares"
    bayes = "bayes"


@app.command()
@reads_tables("schema")
def recruits(
    reading: Reading,
    file: Annotated[Path, typer.Argument(help="Spawners by year: CSV, TSV or xlsx.")],
    exploitation: Exploitation = None,
    catch: Annotated[
        Path | None,
        typer.Option("--catch", metavar="FILE", help="River catches to share among populations."),
    ] = None,
    ages: AgesOption = None,
    out: OutOption = None,
) -> None:
    """Reconstruct natural-origin recruits by brood year from escapement."""
    broods = pvakit.reconstruct_recruits(*reading.sources(file, exploitation), ages, catch=catch)
    emit(broods.round({"spawners": 6, "recruits": 6}), out)


@app.command()
@reads_tables()
def fit(
    reading: Reading,
    target: Target,
    curve: Annotated[list[Curve], typer.Option(help="The curve to fit. Repeatable.")],
    method: Annotated[
        Method, typer.Option(help="bayes fits all populations together; it needs the bayes extra.")
    ] = Method.least_squares,
    out: OutOption = None,
    save: Annotated[
        bool, typer.Option("--save", help="Write the posterior to the files that the study names.")
    ] = False,
    zero_recruits: ZeroRecruits = None,
    seed: Annotated[int | None, typer.Option(help="Of the bootstrap or the sampler.")] = None,
    samples: Annotated[int | None, typer.Option(help="Steps to keep from each chain.")] = None,
    target_acceptance: Annotated[
        float | None, typer.Option(help="Of the sampler. Try 0.99 if steps diverge.")
    ] = None,
    basin_areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Areas for the Bayesian hockey stick.")
    ] = None,
    exploitation: Exploitation = None,
    ages: AgesOption = None,
) -> None:
    """Fit a stock-recruit curve to each population, with 80% intervals."""
    import pandas as pd

    from pvakit.fitting.fitter import Fitter
    from pvakit.fitting.saved import SAVED, update_posteriors

    curves = list(dict.fromkeys(choice.value for choice in curve))
    given = {"zero_recruits": zero_recruits, "seed": seed, "samples": samples}
    given["target_acceptance"] = target_acceptance
    settings = {key: value for key, value in given.items() if value is not None}
    if save and (is_table(target) or method != Method.bayes or settings):
        cause = "--save keeps a study's Bayesian fit, made with the settings in its study file."
        raise InputError(Problem(cause, "Name a study, with only --curve and --method bayes."))
    if is_table(target):
        fitter = _from_file(Path(target), exploitation, ages, basin_areas, reading, settings)
    elif reading or exploitation or ages or basin_areas:
        fix = "For a study, put them under data: and fitting: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        study = pvakit.load_study(target, without=SAVED)
        fitter = Fitter.of(study)
        fitter.section = _section(fitter.section.model_dump() | settings)
    if method == Method.least_squares:
        emit(rounded(fitter.least_squares(*curves)), out)
        return
    say(f"Sampling {fitter.section.chains} chains for each curve. This may take a minute or two.")
    if save:
        posteriors = list(update_posteriors(study, *curves).values())
        say(f"Saved {' and '.join(str(study.sources[name].path) for name in SAVED)}")
    else:
        posteriors = [fitter.bayes(name) for name in curves]
    emit(pd.concat([posterior.table() for posterior in posteriors]), out)


def _from_file(
    path: Path,
    exploitation: Path | None,
    ages: str | None,
    basin_areas: Path | None,
    reading: Reading,
    settings: dict[str, Any],
) -> "Fitter":
    from pvakit.fitting.broods.reconstruct import read_broods
    from pvakit.fitting.fitter import Fitter
    from pvakit.tables import read_table
    from pvakit.tables.inputs import age_schedule

    section = _section(settings | {"ages": age_schedule(ages)})
    broods = read_broods(*reading.sources(path, exploitation), ages)
    return Fitter(broods, section, read_table(basin_areas, "basin_areas") if basin_areas else None)


def _section(settings: dict[str, Any]) -> Any:
    from pydantic import ValidationError

    from pvakit.fitting.section import FittingSection

    try:
        return FittingSection(**settings)
    except ValidationError as error:
        problems = [
            Problem(
                f"--{str(e['loc'][0]).replace('_', '-')} cannot be {e['input']}.", f"{e['msg']}."
            )
            for e in error.errors()
        ]
        raise InputError(*problems) from None


@app.command()
@reads_tables()
def drift(
    reading: Reading,
    target: Target,
    out: OutOption = None,
    zero_recruits: ZeroRecruits = None,
    exploitation: Exploitation = None,
    ages: AgesOption = None,
) -> None:
    """Has productivity changed? Fit a Ricker whose productivity is a random walk."""
    from pvakit.fitting.broods.reconstruct import read_broods
    from pvakit.fitting.drift import FINDINGS, drift_table
    from pvakit.fitting.fitter import Fitter
    from pvakit.wording import quote

    if is_table(target):
        fitter = Fitter(read_broods(*reading.sources(Path(target), exploitation), ages))
    elif reading or exploitation or ages:
        fix = "For a study, put them under data: and fitting: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        fitter = Fitter.of(pvakit.load_study(target))
    if zero_recruits is not None:
        fitter.section = fitter.section.model_copy(update={"zero_recruits": zero_recruits})
    table = drift_table(fitter)
    for name, rows in table.groupby("population", sort=False):
        first, last = rows.iloc[0], rows.iloc[-1]
        change = (
            f" It was {first.productivity:.2f} in {first.brood_year} and {last.productivity:.2f} "
            f"in {last.brood_year} ({last.productivity_p10:.2f} to {last.productivity_p90:.2f})."
        )
        say(f"{quote(name)}: {FINDINGS[last.finding]}{change * (last.finding == 'changed')}")
    emit(rounded(table), out)


@app.command()
def covariates(
    study: StudyArgument,
    out: OutOption = None,
    lag: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=YEARS", help="Try these in place of the study's. Repeatable."),
    ] = None,
    curve: Annotated[Curve | None, typer.Option(help="Default: each population's own.")] = None,
) -> None:
    """Do flow, ocean indices and the like explain recruits better than the curve alone?"""
    from pvakit.analysis.covariates import covariate_table

    lags = {}
    for text in lag or ():
        given = re.fullmatch(r"(.+?)\s*=\s*(-?\d{1,4})", text.strip())
        if not given or given[1] in lags:
            fix = "Give each covariate once, as in --lag flow=1."
            raise InputError(Problem(f"--lag cannot be '{text}'.", fix))
        lags[given[1]] = int(given[2])
    emit(rounded(covariate_table(pvakit.load_study(study), lags, curve and curve.value)), out)


def rounded(table: "pd.DataFrame", figures: int = 6) -> "pd.DataFrame":
    """Estimates to so many figures."""
    numbers = table.select_dtypes("float")
    return table.assign(**numbers.map(lambda value: float(f"{value:.{figures}g}")))


@app.command()
def hindcast(
    study: StudyArgument,
    fitted_to: Annotated[
        list[int] | None,
        typer.Option(metavar="YEAR", help="The last year of a fit. Repeatable."),
    ] = None,
    years: Annotated[int, typer.Option(min=1, max=50, help="How far ahead to project.")] = 10,
    parameters: Annotated[
        str | None, typer.Option(metavar="METHOD", help="Another method than the study's.")
    ] = None,
    out: OutOption = None,
) -> None:
    """Refit to earlier years, and set each forecast's 80% band beside the counts that followed."""
    loaded = pvakit.load_study(study)
    table = pvakit.hindcast(loaded, fitted_to or None, years=years, parameters=parameters)
    emit(table.round({"p10": 1, "median": 1, "p90": 1, "rank": 3, "error": 3}), out)
    if table.empty:
        say("The series is too short: a hindcast needs ten years to fit, and a count after them.")
    else:
        say(f"The 80% bands held {table['held'].sum()} of {len(table)} later counts.")
