"""``pvakit build``, ``variables``, ``diff`` and ``install-quarto``"""

import os
import signal
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import pvakit as pk
from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, app, emit, report, say

_SHOWN = 6


@app.command()
def build(
    study: Annotated[
        str | None,
        typer.Argument(help="A folder name under reports/, or a study file. Default: soncc."),
    ] = None,
    formats: Annotated[
        str, typer.Option("--format", help="Any of html,docx,pdf.")
    ] = "html,docx,pdf",
    engine: Annotated[str, typer.Option(help="auto, quarto or pandoc.")] = "auto",
    jobs: JobsOption = None,
    force: Annotated[bool, typer.Option("--force", help="Run every notebook again.")] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show it in a browser, and build on each change.")
    ] = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a study's notebooks and write its chapter to _output/."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl+C
    options: dict[str, Any] = {"formats": formats, "engine": engine, "jobs": jobs}
    options.update(force=force, scheduler=scheduler)
    try:
        if watch:
            _watch(study, options)
        else:
            _conclude(pk.build(study, **options), engine)
    except KeyboardInterrupt:
        say("Stopped. The last finished chapter is untouched.")
        raise typer.Exit(130) from None


def _conclude(built: "pk.Build", engine: str) -> None:
    if count := len(built.warnings):
        say(f"{count} warning{'s' * (count > 1)}, given in full above:")
    for problem in built.warnings[-_SHOWN:]:
        where = ", ".join(filter(None, [Path(problem.file).name, problem.place]))
        say(
            f"  {textwrap.shorten(f'{where}: {problem.cause}'.lstrip(': '), 98, placeholder='...')}"
        )
    say(built.summary)
    if built.engine == "pandoc" and engine == "auto" and not os.environ.get("PVAKIT_ENGINE"):
        from pvakit.chapter.formats import find_quarto

        lack = "The study has no _quarto.yml" if find_quarto() else "No working Quarto was found"
        say(f"{lack}, so Pandoc stood in.{' Run: pvakit install-quarto' * ('working' in lack)}")
    say("\n  ".join([f"The chapter is in {built.output}", *map(str, built.files)]))
    for path in built.outdated:
        say(f"{path.name} is from an earlier build. To renew it, use --format {path.suffix[1:]}.")


def _watch(study: str | None, options: dict[str, Any]) -> None:
    import webbrowser

    from pvakit.chapter.watching import Preview

    with Preview() as preview:
        for outcome in pk.watch(study, **options):
            if isinstance(outcome, Exception):
                report(outcome)
                preview.show(outcome)
            else:
                _conclude(outcome, outcome.engine)
                if (page := outcome.output / "chapter.html") in outcome.files:
                    preview.show(page)
            if preview.version == 1 and sys.stderr.isatty():
                webbrowser.open(preview.address)
            shown = f" The chapter is at {preview.address}" * bool(preview.version)
            say(f"Watching for changes. Press Ctrl+C to stop.{shown}")


@app.command()
def variables(
    words: Annotated[
        list[str] | None,
        typer.Argument(help="A study's name, if need be, then words in the name or the value."),
    ] = None,
    study: Annotated[str | None, typer.Option(help="The study, if it is not named first.")] = None,
    out: OutOption = None,
) -> None:
    """Search the values of the last build, each with the text to paste in a chapter."""
    from pvakit.chapter.variables import find_variables
    from pvakit.study.names import find_study

    words = list(words or ())
    if words and not study:
        with suppress(pk.InputError):
            study = str(find_study(words[0]))
            del words[0]
    emit(find_variables(study, *words), out)


@app.command()
def diff(
    old: Annotated[
        str | None,
        typer.Argument(help="An _output folder, a copy, or a study. Alone: its last two builds."),
    ] = None,
    new: Annotated[str | None, typer.Argument(help="The later build.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every difference, noise included.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", help="Also write the changed results here, as CSV.")
    ] = None,
) -> None:
    """Show what changed between two builds: inputs, results and sentences."""
    from pvakit.chapter.diff import diff_builds

    difference = diff_builds(old, new)
    if out:
        emit(difference.results, out)
    print(difference.report(None) if everything else difference.report())


@app.command()
def install_quarto(
    force: Annotated[bool, typer.Option("--force", help="Fetch it even if one is found.")] = False,
) -> None:
    """Fetch Quarto for this user (about 120 MB), and print where it is."""
    from pvakit.chapter import formats

    print(formats.install_quarto(force))
