"""``pvakit validate`` and ``pvakit recruits``, and the options that say how to read a table."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvakit.cli.common import OutOption, app, emit, say
from pvakit.errors import InputError, Problem

if TYPE_CHECKING:
    from pvakit.tables.source import TableSource


def _reading(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="How to read the file")


# Each is a list, so that it can be given once for the main table and once for the rates.
Sheet = Annotated[list[str] | None, _reading("--sheet", "NAME", "The worksheet of an xlsx file.")]
Columns = Annotated[
    list[str] | None,
    _reading("--column", "NAME=HEADER", "Read your HEADER as pvakit's column NAME. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    _reading("--where", "HEADER=VALUE", "Keep these rows; HEADER!=VALUE drops them. Repeatable."),
]
Multiply = Annotated[
    list[str] | None,
    _reading("--multiply", "NAME=FACTOR", "Scale a column, as in phos=0.01. Repeatable."),
]
Rows = Annotated[
    list[str] | None, _reading("--rows", "FIRST-LAST", "The table's rows, header included.")
]
DecimalMark = Annotated[list[str] | None, _reading("--decimal", "MARK", "A point or a comma.")]
Encoding = Annotated[
    list[str] | None, _reading("--encoding", "NAME", "Such as cp1250 or mac_roman.")
]
PopulationName = Annotated[
    str | None, _reading("--population", "NAME", "The name, if the file has one population.")
]
Kind = Annotated[
    str | None, _reading("--schema", "KIND", "The kind of table: a file's name in schemas/.")
]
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


def table_sources(
    path: Path, exploitation: Path | None = None, **options: str | list[str] | None
) -> "tuple[TableSource, TableSource | None]":
    """The main table and any table of rates, each with the reading options meant for it."""
    mine: dict[str, list[str]] = {}
    second: dict[str, list[str]] = {}
    for option, given in options.items():
        for value in [given] if isinstance(given, str) else given or []:
            target = second if value.startswith(_SECOND) else mine
            target.setdefault(option, []).append(value.removeprefix(_SECOND))
    if second and exploitation is None:
        cause = f"An option starts with '{_SECOND}', but there is no table of rates."
        raise InputError(Problem(cause, "Name one with --exploitation."))
    return _source(path, mine), _source(exploitation, second) if exploitation else None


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


@app.command()
def validate(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY or FILE]", help="Default: the study that build would make."),
    ] = None,
    schema: Kind = None,
    sheet: Sheet = None,
    columns: Columns = None,
    where: Where = None,
    multiply: Multiply = None,
    rows: Rows = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    population: PopulationName = None,
) -> None:
    """List every problem in a study or a table. Exits with 1 if any is an error."""
    import pvakit
    from pvakit.paths import search_path
    from pvakit.tables import validate_table

    options: dict[str, str | list[str] | None]
    options = {"schema": schema, "sheet": sheet, "columns": columns, "where": where,
               "multiply": multiply, "rows": rows, "decimal": decimal, "encoding": encoding,
               "population": population}  # fmt: skip
    if target is not None and _is_table(target):
        source, _ = table_sources(Path(target), None, **options)
        problems = validate_table(source, schema_folders=search_path("schemas", Path.cwd()))
    elif any(options.values()):
        fix = "For a study, put them under data: in its study file."
        raise InputError(Problem("Reading options apply to one table.", fix))
    else:
        problems = pvakit.validate_study(target)
    counts = {}
    for severity in ("notice", "warning", "error"):
        listed = [problem for problem in problems if problem.severity == severity]
        counts[severity] = f"{len(listed)} {severity}{'s' * (len(listed) != 1)}"
        for problem in listed:
            say(f"{severity}: {problem}")
    say(f"{counts['error']}, {counts['warning']}.")
    if any(problem.severity == "error" for problem in problems):
        raise typer.Exit(1)


def _is_table(target: str) -> bool:
    path = Path(target)
    if path.suffix.lower() in (".yml", ".yaml") or path.is_dir():
        return False
    return path.exists() or bool(re.fullmatch(r"\.(csv|tsv|txt|xls[xm]?)", path.suffix.lower()))


@app.command()
def recruits(
    file: Annotated[Path, typer.Argument(help="Spawners by year: CSV, TSV or xlsx.")],
    exploitation: Exploitation = None,
    catch: Annotated[
        Path | None,
        typer.Option("--catch", metavar="FILE", help="River catches to share among populations."),
    ] = None,
    ages: AgesOption = None,
    out: OutOption = None,
    sheet: Sheet = None,
    columns: Columns = None,
    where: Where = None,
    multiply: Multiply = None,
    rows: Rows = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    population: PopulationName = None,
) -> None:
    """Reconstruct natural-origin recruits by brood year from escapement."""
    from pvakit.fitting.broods.reconstruct import reconstruct_recruits

    for table in (file, exploitation, catch):
        if out and table and out.exists() and table.exists() and out.samefile(table):
            raise InputError(Problem("--out would overwrite this.", "Name a new file.", str(table)))
    escapement, rates = table_sources(
        file, exploitation, sheet=sheet, columns=columns, where=where, multiply=multiply,
        rows=rows, decimal=decimal, encoding=encoding, population=population,
    )  # fmt: skip
    broods = reconstruct_recruits(escapement, rates, ages, catch=catch)
    emit(broods.round({"spawners": 6, "recruits": 6}), out)
