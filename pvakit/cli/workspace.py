"""``pvakit init``, ``validate`` and ``lab``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvakit.cli.common import app, say
from pvakit.cli.reading import AgesOption, Exploitation, Reading, clarified, is_table, reads_tables
from pvakit.errors import InputError, Problem
from pvakit.paths import search_path
from pvakit.shell import shell_word

if TYPE_CHECKING:
    import pandas as pd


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
    curve: Annotated[
        str | None, typer.Option(help="The curve to fit: hockey_stick, beverton_holt or ricker.")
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
        curve=curve,
    )
    name = study.parent.name
    if table:
        say(f"Wrote the study {study}.")
        parameters = folder / "data" / name / "populations.csv"
        say(f"Review the assumed values, the CRT above all, in {parameters}.")
    alone = len(list(folder.glob("reports/*/study.yml"))) == 1 or name == "soncc"
    target, where = "" if alone else f" {shell_word(name)}", ""
    if folder != Path():  # the commands must work from here, since run.py may not be found there
        target, where = f" {shell_word(str(study.parent))}", f" {shell_word(str(folder))}"
    say(f"Next, run: pvakit build{target}")
    say(f"Or do the whole job from notebooks/start.ipynb, which opens with: pvakit lab{where}")


_SHOWN = 40


@app.command()
@reads_tables()
def validate(
    reading: Reading,
    target: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY or FILE]", help="Default: the study that build would make."),
    ] = None,
    accept: Annotated[
        bool,
        typer.Option("--accept", help="Record a study's warnings, so that they stop repeating."),
    ] = False,
) -> None:
    """Show what a table holds, and every problem in it or in a study. Exits with 1 on an error."""
    table, command = None, []
    if target is not None and is_table(target):
        from pvakit.tables.kinds import examine

        if accept:
            raise InputError(Problem("Only a study's warnings can be accepted.", "Name the study."))
        source, _ = reading.sources(Path(target))
        table, problems = examine(source, search_path("schemas", Path.cwd()))
        if (advised := reading.advised(problems)) != problems:
            problems, command = advised[:-1], advised[-1:]
    elif reading:
        fix = "For a study, put them under data: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        problems = _study_problems(target, accept)
    counts = {}
    for severity in ("notice", "warning", "error"):
        listed = [problem for problem in problems if problem.severity == severity]
        counts[severity] = f"{len(listed)} {severity}{'s' * (len(listed) != 1)}"
        for problem in listed:
            say(f"{severity}: {problem}")
    if table is not None:
        _show(table)
    say(f"{counts['error']}, {counts['warning']}.")
    if table is None and {problem.severity for problem in problems} - {"notice"} == {"warning"}:
        say("Once the workgroup has weighed these warnings, --accept stops them from repeating.")
    for problem in command:
        say(problem)
    if any(problem.severity == "error" for problem in problems):
        raise typer.Exit(1)


def _study_problems(target: str | None, accept: bool) -> list[Problem]:
    """A study's problems, with those of the notebooks that a build would run."""
    from pvakit.chapter.run.plan import plan_runs
    from pvakit.loading import validated
    from pvakit.study.names import find_study

    study, problems = validated(find_study(target), accept)
    if all(problem.severity != "error" for problem in problems):
        try:
            plan_runs(study)
        except InputError as error:
            problems += error.problems
    return problems


def _show(table: "pd.DataFrame") -> None:
    from pvakit.tables import preview

    look = preview(table)
    print(look.head(_SHOWN).to_string(index=False, max_colwidth=40), flush=True)
    if len(look) > _SHOWN:
        print(f"and {len(look) - _SHOWN:,} more", flush=True)


@app.command(context_settings={"ignore_unknown_options": True})
def lab(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DIR] [OPTIONS]",
            help="A workspace, a new folder or a notebook, then any of JupyterLab's options. "
            "Default: the workspace that you are in.",
        ),
    ] = None,
) -> None:
    """Open the start page in JupyterLab, to do the whole job without a terminal."""
    from pvakit.lab.launching import launch, prepare

    options = list(arguments or [])
    target = Path(options.pop(0) if options and not options[0].startswith("-") else ".")
    if target.suffix == ".ipynb" and not target.exists():
        raise InputError(Problem("There is no such notebook.", "Check the path.", str(target)))
    root, page, written = prepare(target)
    for path in written:
        say(f"Added the start page, {path}.")
    say("Starting JupyterLab. Keep this window open while you work; Ctrl+C stops it.")
    launch(root, page, options)
