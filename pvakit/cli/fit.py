"""``pvakit fit``"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvakit.cli import tables as reading
from pvakit.cli.common import OutOption, app, emit, say
from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    from pvakit.fitting.fitter import Fitter


class Curve(StrEnum):
    hockey_stick = "hockey_stick"
    beverton_holt = "beverton_holt"
    ricker = "ricker"


class Method(StrEnum):
    least_squares = "least_squares"
    bayes = "bayes"


@app.command()
def fit(
    target: Annotated[
        str,
        typer.Argument(metavar="FILE or STUDY", help="A brood or escapement table, or a study."),
    ],
    curve: Annotated[list[Curve], typer.Option(help="The curve to fit. Repeatable.")],
    method: Annotated[
        Method, typer.Option(help="bayes fits all populations together; it needs the bayes extra.")
    ] = Method.least_squares,
    out: OutOption = None,
    save: Annotated[
        bool, typer.Option("--save", help="Write the posterior to the files that the study names.")
    ] = False,
    zero_recruits: Annotated[
        float | None,
        typer.Option(metavar="FISH", help="Count zero recruits as this. Default: leave them out."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Of the bootstrap or the sampler.")] = None,
    samples: Annotated[int | None, typer.Option(help="Steps to keep from each chain.")] = None,
    target_acceptance: Annotated[
        float | None, typer.Option(help="Of the sampler. Try 0.99 if steps diverge.")
    ] = None,
    basin_areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Areas for the Bayesian hockey stick.")
    ] = None,
    exploitation: reading.Exploitation = None,
    ages: reading.AgesOption = None,
    schema: reading.Kind = None,
    sheet: reading.Sheet = None,
    columns: reading.Columns = None,
    where: reading.Where = None,
    multiply: reading.Multiply = None,
    rows: reading.Rows = None,
    decimal: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    population: reading.PopulationName = None,
) -> None:
    """Fit a stock-recruit curve to each population, with 80% intervals."""
    import pandas as pd

    import pvakit
    from pvakit.fitting.fitter import Fitter
    from pvakit.fitting.saved import SAVED, update_posteriors

    curves = list(dict.fromkeys(choice.value for choice in curve))
    given = {"zero_recruits": zero_recruits, "seed": seed, "samples": samples}
    given["target_acceptance"] = target_acceptance
    settings = {key: value for key, value in given.items() if value is not None}
    options = {"schema": schema, "sheet": sheet, "columns": columns, "where": where,
               "multiply": multiply, "rows": rows, "decimal": decimal, "encoding": encoding,
               "population": population}  # fmt: skip
    is_table = reading._is_table(target)
    if save and (is_table or method != Method.bayes or settings):
        cause = "--save keeps a study's Bayesian fit, made with the settings in its study file."
        raise InputError(Problem(cause, "Name a study, with only --curve and --method bayes."))
    if is_table:
        _spare(out, [Path(target), exploitation, basin_areas])
        fitter = _from_file(Path(target), exploitation, ages, basin_areas, options, settings)
    elif any([*options.values(), exploitation, ages, basin_areas]):
        fix = "For a study, put them under data: and fitting: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        study = pvakit.load_study(target, without=SAVED)
        _spare(out, [study.path, *(source.path for source in study.sources.values())])
        fitter = Fitter.of(study)
        fitter.section = _section(fitter.section.model_dump() | settings)
    if method == Method.least_squares:
        emit(_rounded(fitter.least_squares(*curves)), out)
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
    options: dict[str, Any],
    settings: dict[str, Any],
) -> "Fitter":
    from pvakit.fitting.broods.reconstruct import read_broods
    from pvakit.fitting.fitter import Fitter
    from pvakit.tables import read_table
    from pvakit.tables.inputs import age_schedule

    section = _section(settings | {"ages": age_schedule(ages)})
    broods = read_broods(*reading.table_sources(path, exploitation, **options), ages)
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


def _spare(out: Path | None, inputs: list[Path | None]) -> None:
    for path in inputs:
        if out and path and out.exists() and path.exists() and out.samefile(path):
            raise InputError(Problem("--out would overwrite this.", "Name a new file.", str(path)))


def _rounded(table: Any) -> Any:
    numbers = table.select_dtypes("float")
    return table.assign(**numbers.map(lambda value: float(f"{value:.6g}")))
