"""``pvakit drift`` and ``pvakit covariates``"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvakit
from pvakit.cli.common import OutOption, StudyArgument, app, emit, say
from pvakit.cli.fit import Curve
from pvakit.cli.reading import AgesOption, Exploitation, Reading, is_table, reads_tables
from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd


@app.command()
@reads_tables()
def drift(
    reading: Reading,
    target: Annotated[
        str,
        typer.Argument(metavar="FILE or STUDY", help="A brood or escapement table, or a study."),
    ],
    out: OutOption = None,
    zero_recruits: Annotated[
        float | None,
        typer.Option(metavar="FISH", help="Count zero recruits as this. Default: leave them out."),
    ] = None,
    exploitation: Exploitation = None,
    ages: AgesOption = None,
) -> None:
    """Has productivity changed? Fit a Ricker whose productivity is a random walk."""
    from pvakit.fitting.broods.reconstruct import read_broods
    from pvakit.fitting.change import drift_table
    from pvakit.fitting.drift import FINDINGS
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
