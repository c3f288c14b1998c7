"""What all commands share: the application, options, messages and guarded output."""

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pvakit import __version__
from pvakit.errors import InputError, Problem
from pvakit.shell import as_started

if TYPE_CHECKING:
    import pandas as pd

#: The options that name a file to write.
OUTPUTS = ("out", "by_year", "trajectories")
_NEVER_CSV = (".yml", ".yaml", ".qmd", ".md", ".ipynb", ".py", ".bib", ".xlsx", ".xlsm", ".docx")
_BROOD_COLUMNS = {"population", "brood_year", "spawners", "recruits"}


def guard_outputs(command: str, given: Mapping[str, Any]) -> None:
    """Refuse, before any work is done, to replace an input or any file of a study."""
    outputs = {name: Path(given[name]) for name in OUTPUTS if given.get(name)}
    others = [value for name, value in given.items() if name not in OUTPUTS]
    named = [Path(value) for value in others if value and isinstance(value, str | Path)]
    taken: list[Path] = []
    for option, path in outputs.items():
        what = _loss(command, path, named) if path.is_file() else ""
        if not what and path.resolve() in taken and not path.is_char_device():
            what = "another of this command's results"
        if what:
            cause = f"--{option.replace('_', '-')} would overwrite this, which is {what}."
            raise InputError(Problem(cause, "Name a new file.", str(path)))
        taken.append(path.resolve())


def _loss(command: str, path: Path, named: list[Path]) -> str:
    """What an existing file is, if it must be kept."""
    if any(_same(path, other) for other in named):
        return "an input"
    if path.suffix.lower() in _NEVER_CSV:
        return "not a CSV file"
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        header = {cell.strip('" \n').lower() for cell in stream.readline(10_000).split(",")}
    if command == "recruits" and header == _BROOD_COLUMNS:
        return ""  # The new brood table has all that the old one had.
    from pvakit.study.names import study_tables

    for study, name, file in study_tables([path, Path(), *named]):
        if _same(path, file):
            return f"the {name} table of {study}"
    return "a table of populations, with their CRTs" if {"curve", "crt"} <= header else ""


def _same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return False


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
    logging.lastResort = _Notices(logging.WARNING)


def say(message: object) -> None:
    """Tell the user something on standard error, as plain text."""
    commands = [command.name for command in app.registered_commands if command.name]
    print(as_started(str(message), commands), file=sys.stderr)


class _Notices(logging.Handler):
    """Says what the library logs."""

    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))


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
