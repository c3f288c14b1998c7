"""Where a table is, and what the user has said about how to read it."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field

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
