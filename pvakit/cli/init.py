"""``pvakit init``."""

from pathlib import Path
from typing import Annotated

import typer

from pvakit.cli.common import app, say
from pvakit.cli.reading import AgesOption, Exploitation, Reading, clarified, reads_tables
from pvakit.errors import InputError, Problem


@app.command()
@reads_tables()
def init(
    reading: Reading,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace's folder.")],
    table: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Your spawners by year: CSV, TSV or xlsx."),
    ] = None,
    exploitation: Exploitation = None,
    ages: AgesOption = None,
    life_history: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Survival, maturation and fishing by age, for Chinook."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The study's folder. Default: from the file's name.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The chapter's title.")] = None,
) -> None:
    """Make a workspace with the bundled studies, or with a new study from your table."""
    from pvakit.workspace import init_workspace

    if table is None and (exploitation or reading):
        raise InputError(Problem("These options describe a table.", "Add --from FILE."))
    source, rates = clarified(*reading.sources(table, exploitation)) if table else (None, None)
    study = init_workspace(
        folder,
        source,
        exploitation=rates,
        ages=ages,
        name=name,
        title=title,
        life_history=life_history,
    )
    name = study.parent.name
    if table:
        say(f"Wrote the study {study}.")
        parameters = folder / "data" / name / "populations.csv"
        say(f"Review the assumed values, the CRT above all, in {parameters}.")
    alone = len(list(folder.glob("reports/*/study.yml"))) == 1 or name == "soncc"
    where = "" if folder == Path() else f" in {folder},"
    say(f"Next,{where} run: pvakit build{'' if alone else f' {name}'}")
    say("Or do the whole job from notebooks/start.ipynb, which opens with: pvakit lab")
