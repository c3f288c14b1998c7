"""``pvakit update`` and ``pvakit refit``"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvakit.cli.common import OutOption, StudyArgument, app, emit, say
from pvakit.cli.reading import Exploitation, Reading, clarified, is_terminal, reads_tables
from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    from pvakit.tables import TableSource
    from pvakit.workspace import Update

_SHOWN = 12


@app.command()
@reads_tables()
def update(
    reading: Reading,
    study: StudyArgument,
    file: Annotated[
        Path | None, typer.Argument(help="Counts or rates: every year, or only new ones.")
    ] = None,
    exploitation: Exploitation = None,
    new: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A new population that looks like an old one."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and write nothing.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="Consent to many or large revisions, without asking.")
    ] = False,
    assume: Annotated[
        bool, typer.Option("--assume", help="Assume recent means for missing rates and pHOS.")
    ] = False,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back the last update. Repeat to go further.")
    ] = False,
    out: OutOption = None,
) -> None:
    """Merge new or revised years into a study, and refit it. Lists every changed value."""
    from pvakit import workspace

    if undo and (file or exploitation or new or assume or out or reading):
        raise InputError(Problem("--undo takes no file, and reads none.", "Give only the study."))
    if undo:
        say(_agreed(partial(workspace.undo_update, study, dry_run=dry_run), yes))
        return
    if not file and (reading or exploitation):
        raise InputError(Problem("There is no file to read.", "Name it after the study."))
    source, rates = reading.sources(file, exploitation) if file else (None, None)
    if source and is_terminal():
        source, rates = _clarified(study, source, rates, new or [])
    merge = partial(workspace.update, study, source, exploitation=rates, new=new or ())
    result = _agreed(partial(merge, dry_run=dry_run, assume=assume), yes)
    emit(result.values, out)
    # A change of curve or hatchery option matters most, and is rare.
    moved = sorted(result.moved.to_numpy(), key=lambda row: not isinstance(row[3], str))
    for name, key, before, after in moved[:_SHOWN]:
        say(f"{name}: {key} {_plain(before)} -> {_plain(after)}")
    if len(result.moved) > _SHOWN:
        say(f"{len(result.moved) - _SHOWN} more parameters moved.")
    if dry_run:
        say(result)
    else:
        _conclude(result, study)


def _clarified(
    study: str, source: "TableSource", rates: "TableSource | None", new: list[str]
) -> "tuple[TableSource, TableSource | None]":
    """The sources with the user's answers, to questions that no remembered option settles."""
    from pvakit.study.names import find_study
    from pvakit.workspace.incoming import NewFile
    from pvakit.workspace.refitting import opened
    from pvakit.workspace.saving import BY_NAME, combined, options_of

    contents, asked = opened(find_study(study)).contents, source
    with suppress(InputError):  # the update itself says what is wrong
        asked = NewFile(contents, source, new).source
    has_rates = bool(contents.stored.keys() & {"exploitation", "river_catch"})
    answered, rates = clarified(asked, rates, asked.schema_name, has_rates)
    known = options_of(asked)
    answers = {
        name: dict(x for x in value.items() if x not in known.get(name, {}).items())
        if name in BY_NAME
        else value
        for name, value in options_of(answered).items()
        if value != known.get(name)
    }
    return type(source)(path=source.path, **combined(options_of(source), answers)), rates


def _agreed(change: "Callable[..., Update]", yes: bool) -> "Update":
    """Make a change. If it needs consent, a person at a terminal is asked for it."""
    from pvakit.workspace.saving import NeedsConsent

    try:
        return change(yes=yes)
    except NeedsConsent as error:
        if is_terminal() and typer.confirm(f"{error.problems[0].cause}\nGo on?", err=True):
            return change(yes=True)
        raise


@app.command()
def refit(
    study: StudyArgument,
    live: Annotated[
        bool,
        typer.Option(
            "--live",
            "--migrate",
            help="Fit the counts at every run, and keep only decisions in the populations table.",
        ),
    ] = False,
    parameters: Annotated[
        str | None, typer.Option(metavar="METHOD", help="Make this way of fitting the main case.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace values that may have been typed in.")
    ] = False,
    out: OutOption = None,
) -> None:
    """Bring a study's derived tables up to date with its counts. Lists what moved."""
    from pvakit import workspace

    result = workspace.refit(study, live=live, replace=replace, parameters=parameters)
    emit(result.moved, out)
    _conclude(result, study)


def _plain(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else "blank" if value is None else str(value)


def _conclude(result: "Update", study: str) -> None:
    from pvakit import workspace
    from pvakit.shell import shell_word

    say(result)
    name = shell_word(study)
    if result.frozen:
        question = "Have this study refit itself whenever its counts change?"
        if is_terminal():
            if typer.confirm(question, err=True):
                say(workspace.refit(study, live=True))
        else:
            say(f"For live fitting, which follows the counts, run: pvakit refit {name} --live")
    say(f"Next: pvakit build {name}, and then pvakit diff {name} to see what moved.")
