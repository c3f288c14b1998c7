"""Where a table is, and the reading options that say how to read it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import yaml
from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from pvakit.errors import InputError, Problem
from pvakit.shell import shell_word
from pvakit.spec import Spec

Texts = Annotated[list[str], BeforeValidator(lambda one: one if isinstance(one, list) else [one])]


class TableSource(Spec):
    """A file, with the choices that settle whatever is unclear in it."""

    model_config = ConfigDict(populate_by_name=True)

    path: Path
    #: The worksheet's name, where a workbook has several.
    sheet: str | None = None
    #: pvakit's column name -> the file's header, or ``None`` to read no such column.
    columns: dict[str, str | None] = {}
    #: A header -> the value, or values, of the rows to keep. ``!value`` drops rows instead.
    where: dict[str, str | list[str]] = {}
    #: pvakit's column name -> a factor, such as 0.01 for percents or 1000 for thousands.
    multiply: dict[str, Annotated[float, Field(gt=0)]] = {}
    #: The rows to read, header included, such as ``4-30``.
    rows: Annotated[str, Field(pattern=r"^\d{1,9}-\d{0,9}$")] | None = None
    #: The decimal mark, where the file leaves it in doubt.
    decimal: Literal[".", ","] | None = None
    #: The text encoding, if it is not UTF-8, UTF-16 or Windows-1252.
    encoding: str | None = None
    #: The name of the one population in a file that has no population column.
    population: str | None = None
    #: The file's name for a population -> the study's.
    rename: dict[str, Annotated[str, Field(min_length=1)]] = {}
    #: Whether to add up the rows that share a population and year, such as inlets or ages.
    sum: bool = False
    #: Headers of columns that have no bearing on the table, and that are not to be queried.
    ignore: Texts = []
    #: Words or codes that stand for a missing value, besides the usual ones.
    missing: Texts = []
    schema_name: str | None = Field(default=None, alias="schema")


def as_source(source: "str | Path | TableSource") -> TableSource:
    """A bare path stands for a file that needs no choices."""
    return source if isinstance(source, TableSource) else TableSource(path=Path(source))


_EXAMPLES = {
    "column": "spawners=Count",
    "where": "species=coho",
    "multiply": "phos=0.01",
    "rename": '"Scott River=Scott"',
}
_WANTED = {"rows": "a range such as 4-30", "multiply": "a positive number", "decimal": ". or ,"}


class Option(NamedTuple):
    """A flag without its dashes, and its value if it takes one."""

    flag: str
    value: str = ""

    def __str__(self) -> str:
        headed = self.flag in ("column", "where") and not self.value.endswith("=")
        return f"--{self.flag} {shell_word(self.value, headed)}" if self.value else f"--{self.flag}"


def with_options(source: TableSource, options: Iterable[Option]) -> TableSource:
    """``source`` with these options as well. Of two that disagree, the later holds."""
    fields = _add(source.model_dump(by_alias=True), options)
    try:
        return TableSource(**fields)
    except ValidationError as error:
        faults = [(str(e["loc"][0]), e["input"]) for e in error.errors()]
        raise InputError(
            *(
                Problem(f"--{flag} cannot be '{value}'.", f"Give {_WANTED.get(flag, 'text')}.")
                for flag, value in faults
            )
        ) from None


def as_study_keys(options: Iterable[Option]) -> str:
    """The same options as they stand in a study file, as in ``multiply: {spawners: 1000}``."""
    fields = _add({}, options)
    return yaml.safe_dump(fields, default_flow_style=True, allow_unicode=True, width=10_000)[1:-2]


def _add(fields: dict[str, Any], options: Iterable[Option]) -> dict[str, Any]:
    for flag, value in options:
        name, equals, rest = (part.strip() for part in value.partition("="))
        if flag in _EXAMPLES and not (name and equals and (rest or flag != "rename")):
            fix = f"Write it like {_EXAMPLES[flag]}."
            raise InputError(Problem(f"--{flag} cannot be '{value}'.", fix))
        if flag == "column":
            fields.setdefault("columns", {})[name] = rest or None
        elif flag == "rename":
            fields.setdefault("rename", {})[name] = rest
        elif flag == "multiply":
            fields.setdefault("multiply", {})[name] = int(rest) if rest.isdecimal() else rest
        elif flag == "where":
            where, header = fields.setdefault("where", {}), name.removesuffix("!").strip()
            terms = where.get(header, [])
            terms = [terms] if isinstance(terms, str) else terms
            where[header] = [*terms, "!" * name.endswith("!") + rest]
        elif flag in ("ignore", "missing"):
            fields.setdefault(flag, []).append(value)
        else:
            fields[flag] = True if flag == "sum" else value
    return fields
