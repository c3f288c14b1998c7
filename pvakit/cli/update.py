"""``pvakit update`` and ``pvakit refit``"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvakit.cli.common import OutOption, StudyArgument, app, emit, say
from pvakit.cli.reading import Exploitation, Reading, clarified, is_terminal, reads_tables
from pvakit.errors import InputError

if TYPE_CHECKING:
    from pvakit.workspace import Update

_SHOWN = 12


@app.command()
@reads_tables()
def update(
    reading: Reading,
    study: StudyArgument,
    file: Annotated[Path, typer.Argument(help="Counts or rates: every year, or only new ones.")],
    exploitation: Exploitation = None,
    new: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A new population that looks like an old one."),
    ] = None,
    out: OutOption = None,
) -> None:
    """Merge new or revised years into a study, and refit it. Lists every changed value."""
    from pvakit import workspace
    from pvakit.study.names import find_study

    source, rates = reading.sources(file, exploitation)
    if is_terminal():
        from pvakit.workspace.refitting import opened
        from pvakit.workspace.updating import prepared

        contents = opened(find_study(study)).contents
        with suppress(InputError):  # the update itself says what is wrong
            source = prepared(contents, source)
        has_rates = bool(contents.stored.keys() & {"exploitation", "river_catch"})
        source, rates = clarified(source, rates, source.schema_name, has_rates)
    result = workspace.update(study, source, exploitation=rates, new=new or ())
    emit(result.values, out)
    # A change of curve or hatchery option matters most, and is rare.
    moved = sorted(result.moved.to_numpy(), key=lambda row: not isinstance(row[3], str))
    for name, key, before, after in moved[:_SHOWN]:
        say(f"{name}: {key} {_plain(before)} -> {_plain(after)}")
    if len(result.moved) > _SHOWN:
        say(f"{len(result.moved) - _SHOWN} more parameters moved.")
    _conclude(result, study)


@app.command()
def refit(
    study: StudyArgument,
    live: Annotated[
        bool, typer.Option("--live", help="Also have the study refit itself from now on.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace values that may have been typed in.")
    ] = False,
    out: OutOption = None,
) -> None:
    """Bring a study's derived tables up to date with its counts. Lists what moved."""
    from pvakit import workspace

    result = workspace.refit(study, live=live, replace=replace)
    emit(result.moved, out)
    _conclude(result, study)


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else "blank" if value is None else str(value)


def _conclude(result: "Update", study: str) -> None:
    from pvakit import workspace
    from pvakit.fitting.saved import typed_name

    say(result)
    name = typed_name(study)
    if result.frozen:
        question = "Have this study refit itself whenever its counts change?"
        if is_terminal():
            if typer.confirm(question, err=True):
                say(workspace.refit(study, live=True))
        else:
            say(f"For live fitting, which follows the counts, run: pvakit refit {name} --live")
    say(f"Next: pvakit build {name}, and then pvakit diff {name} to see what moved.")
