"""What all commands share: the application, options, messages and table output."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pvakit import __version__
from pvakit.cli.guard import guard_outputs

if TYPE_CHECKING:
    import pandas as pd


class _PlainFlags:
    def get_params(self, ctx: Any) -> list[Any]:
        """A flag takes no value, so its help shows no type."""
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Commands(_PlainFlags, TyperGroup):
    pass


class Command(_PlainFlags, TyperCommand):
    """What every command does first."""

    def invoke(self, ctx: Any) -> Any:
        guard_outputs(self.name or "", ctx.params)
        return super().invoke(ctx)


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)

StudyArgument = Annotated[
    str, typer.Argument(help="A folder name under reports/, or the path of a study file.")
]
OutOption = Annotated[
    Path | None, typer.Option("--out", help="Write the table here, not to standard output.")
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", min=1, max=256, help="Cores to use. Default: all.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster."),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pvakit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Salmon harvest risk assessment, from validated data to a draft chapter."""


def say(message: object) -> None:
    """Tell the user something on standard error, as plain text."""
    print(message, file=sys.stderr)


def report(error: Exception) -> None:
    """Word a fault for the user: each of its problems, or what the system refused."""
    if isinstance(error, OSError):
        say(
            f"error: {error.filename or 'a file'}: {error.strerror or error}. Check that the "
            "path exists, that you may write there, and that no other program has it open."
        )
        return
    for problem in getattr(error, "problems", [error]):
        say(f"{getattr(problem, 'severity', 'error')}: {problem}")


def emit(table: "pd.DataFrame", out: Path | None) -> None:
    """Write a command's result as CSV, to ``out`` or to standard output."""
    from pvakit.tables import write_csv

    write_csv(table, out or sys.stdout)
