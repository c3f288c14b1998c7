"""The options that say how to read a table, declared once for every command."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    from pvakit.tables.source import TableSource


def _option(kind: Any, flag: str, metavar: str, text: str) -> Any:
    panel = "How to read the file"
    return Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    ]


# Most are lists, so that they can be given once for the main table and once for the rates.
_OPTIONS = {
    "schema": _option(str, "--schema", "KIND", "The kind of table: a file's name in schemas/."),
    "sheet": _option(list[str], "--sheet", "NAME", "The worksheet of an xlsx file."),
    "columns": _option(
        list[str],
        "--column",
        "NAME=HEADER",
        "Read your HEADER as pvakit's column NAME. Repeatable.",
    ),
    "where": _option(
        list[str],
        "--where",
        "HEADER=VALUE",
        "Keep these rows; HEADER!=VALUE drops them. Repeatable.",
    ),
    "multiply": _option(
        list[str], "--multiply", "NAME=FACTOR", "Scale a column, as in phos=0.01. Repeatable."
    ),
    "rows": _option(list[str], "--rows", "FIRST-LAST", "The table's rows, header included."),
    "decimal": _option(list[str], "--decimal", "MARK", "A point or a comma."),
    "encoding": _option(list[str], "--encoding", "NAME", "Such as cp1250 or mac_roman."),
    "population": _option(str, "--population", "NAME", "The name, if the file has one population."),
}
Exploitation = Annotated[
    Path | None,
    typer.Option(
        "--exploitation",
        metavar="FILE",
        help="Rates by year, for each population or for all. To apply a reading option to this "
        "file, start its value with 'exploitation:'.",
    ),
]
AgesOption = Annotated[
    str | None,
    typer.Option("--ages", help="Age at return, or shares such as 2:0.05,3:0.95. Default: 3."),
]
_SECOND = "exploitation:"


class Reading(dict[str, Any]):
    """The reading options that were given. It is false if there are none."""

    def sources(
        self, path: Path, exploitation: Path | None = None
    ) -> "tuple[TableSource, TableSource | None]":
        """The main table and any table of rates, each with the options meant for it."""
        mine: dict[str, list[str]] = {}
        second: dict[str, list[str]] = {}
        for option, given in self.items():
            for value in [given] if isinstance(given, str) else given:
                target = second if value.startswith(_SECOND) else mine
                target.setdefault(option, []).append(value.removeprefix(_SECOND))
        if second and exploitation is None:
            cause = f"An option starts with '{_SECOND}', but there is no table of rates."
            raise InputError(Problem(cause, "Name one with --exploitation."))
        return _source(path, mine), _source(exploitation, second) if exploitation else None


def reads_tables(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the reading options, but for those named. It gets them as ``reading``."""
    options = {name: option for name, option in _OPTIONS.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gather(**given: Any) -> None:
            chosen = {name: value for name in options if (value := given.pop(name))}
            command(reading=Reading(chosen), **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        own += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for name, option in options.items()
        ]
        gather.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
        gather.__annotations__ = {p.name: p.annotation for p in own}
        return gather

    return decorate


def _source(path: Path, options: dict[str, list[str]]) -> "TableSource":
    from pydantic import ValidationError

    from pvakit.tables.source import TableSource

    for name in ("sheet", "rows", "decimal", "encoding"):
        if len(set(options.get(name, ()))) > 1:
            fix = f"Give it once. For the table of rates, start its value with '{_SECOND}'."
            raise InputError(Problem(f"--{name} has two values for one file.", fix))
    fields: dict[str, Any] = {name: values[-1] for name, values in options.items()}
    fields["columns"] = {k: v or None for k, v in _pairs("--column", options.get("columns", []))}
    fields["multiply"] = dict(_pairs("--multiply", options.get("multiply", [])))
    fields["where"] = {}
    for header, value in _pairs("--where", options.get("where", [])):
        negation = "!" if header.endswith("!") else ""
        fields["where"].setdefault(header.removesuffix("!").strip(), []).append(negation + value)
    try:
        return TableSource(path=path, **fields)
    except ValidationError as error:
        wanted = {
            "rows": "a range such as 4-30",
            "multiply": "a positive number",
            "decimal": ". or ,",
        }
        raise InputError(
            *(
                Problem(
                    f"--{e['loc'][0]} cannot be '{e['input']}'.",
                    f"Give {wanted.get(str(e['loc'][0]), 'text')}.",
                )
                for e in error.errors()
            )
        ) from None


def _pairs(flag: str, values: list[str]) -> list[tuple[str, str]]:
    pairs = []
    for value in values:
        name, equals, rest = value.partition("=")
        if not equals or not name.strip():
            example = {"--column": "spawners=Count", "--where": "species=coho"}.get(
                flag, "phos=0.01"
            )
            raise InputError(Problem(f"{flag} cannot be '{value}'.", f"Write it like {example}."))
        pairs.append((name.strip(), rest.strip()))
    return pairs


def is_table(target: str) -> bool:
    """Whether an argument names a table, and not a study."""
    path = Path(target)
    if path.suffix.lower() in (".yml", ".yaml") or path.is_dir():
        return False
    return path.exists() or bool(re.fullmatch(r"\.(csv|tsv|txt|xls[xm]?)", path.suffix.lower()))
