"""What the reader needs to know of a pandera schema, without the cost of importing pandera."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import yaml

from pvakit.errors import InputError, Problem, suggest
from pvakit.paths import files_by_name, search_path
from pvakit.tables import limits

BOUNDS = ("greater_than", "greater_than_or_equal_to", "less_than", "less_than_or_equal_to")
_FITTED = ("curve", "productivity", "neq", "variance", "crt")
_KINDS = {"str": "text", "obj": "text", "cat": "text", "flo": "real", "int": "whole", "boo": "flag"}


@dataclass(frozen=True)
class Column:
    """One column of a schema."""

    name: str
    dtype: str = "float64"
    description: str = ""
    required: bool = False
    nullable: bool = True
    checks: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def kind(self) -> str:
        """``text``, ``real``, ``whole`` or ``flag``."""
        return _KINDS.get(self.dtype.lower()[:3], "text")

    @cached_property
    def numeric(self) -> bool:
        return self.kind in ("real", "whole")

    @cached_property
    def maximum(self) -> float:
        return min(self.checks.get(bound, float("inf")) for bound in BOUNDS[2:])

    @cached_property
    def relative(self) -> bool:
        """Whether only its size against the other ages in a row matters."""
        return bool(re.fullmatch(r"age_\d", self.name))

    @cached_property
    def proportion(self) -> bool:
        """Whether ``13%`` means 0.13 here."""
        unbounded = self.relative or self.name.endswith(("_cv", "_trend"))
        return self.kind == "real" and (self.maximum <= 1 or unbounded)


@dataclass(frozen=True)
class Schema:
    """A kind of table."""

    name: str
    path: Path
    definition: dict[str, Any]
    columns: dict[str, Column]
    unique: list[str]

    @cached_property
    def year(self) -> str | None:
        """The year column, if the table is a time series for each population."""
        match self.unique:
            case ["population", "year" | "brood_year" as year]:
                return year
        return None


def schema_names(schema_folders: Iterable[Path] | None = None) -> list[str]:
    """The kinds of table that can be read."""
    return sorted(_schema_files(schema_folders))


def load_schema(name: str, schema_folders: Iterable[Path] | None = None) -> Schema:
    """The schema ``name`` from the first folder that has it.

    A workspace's copy of a bundled schema gains the optional columns that it lacks, and may
    leave blank what can now be fitted.
    """
    files = _schema_files(schema_folders)
    if name not in files:
        raise InputError(Problem(f"There is no kind of table '{name}'.", suggest(name, files)))
    schema, bundled = _load(files[name]), _schema_files(None).get(name)
    if bundled is None or bundled == schema.path:
        return schema
    newest = _load(bundled)
    gained = {
        n: column
        for n, column in newest.columns.items()
        if not column.required and n not in schema.columns and n not in newest.unique
    }
    entries = schema.definition["columns"] | {n: newest.definition["columns"][n] for n in gained}
    for n in _FITTED if name == "populations" else ():
        if n in schema.columns:
            blanks = {key: getattr(newest.columns[n], key) for key in ("required", "nullable")}
            entries[n], gained[n] = entries[n] | blanks, replace(schema.columns[n], **blanks)
    definition = schema.definition | {"columns": entries}
    return replace(schema, definition=definition, columns=schema.columns | gained)


def _load(path: Path) -> Schema:
    try:
        limits.enforce(path.stat().st_size, 1_000_000, "bytes")
        return _parse(path, path.read_text(encoding="utf-8-sig"))
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(broken_schema(path, error)) from error


def broken_schema(path: Path, error: Exception) -> Problem:
    """The problem to report when a schema itself is at fault."""
    cause = f"This is not a usable pandera schema: {' '.join(str(error).split())[:300]}"
    return Problem(cause, "Compare it with a bundled schema, such as broods.yml.", str(path))


def _schema_files(schema_folders: Iterable[Path] | None) -> dict[str, Path]:
    folders = search_path("schemas") if schema_folders is None else list(schema_folders)
    return files_by_name(folders, ".yml")


@lru_cache(maxsize=128)
def _parse(path: Path, text: str) -> Schema:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    _check_shape(yaml.parse(text, loader))
    definition = yaml.load(text, loader)
    columns = {}
    for name, entry in definition["columns"].items():
        stated = entry.get("checks") or {}
        # pandera has several spellings of a check. It alone interprets the less usual ones.
        checks = {
            check: value
            for check, value in (entry | (stated if isinstance(stated, dict) else {})).items()
            if (check in BOUNDS and isinstance(value, int | float))
            or (check == "isin" and isinstance(value, list))
        }
        columns[name] = Column(
            name,
            str(entry.get("dtype") or "str"),
            str(entry.get("description") or ""),
            required=entry.get("required", True),
            nullable=entry.get("nullable", False),
            checks=checks,
        )
    unique = definition.get("unique") or []
    unique = [unique] if isinstance(unique, str) else list(unique)
    if not set(unique) <= set(columns):
        raise ValueError("`unique` names a column that is not listed.")
    return Schema(path.stem, path, definition, columns, unique)


def _check_shape(events: Iterable[yaml.Event]) -> None:
    """Refuse YAML whose aliases or nesting would take unbounded time to follow."""
    sizes: dict[str | None, int] = {}
    open_nodes: list[tuple[str | None, int]] = []
    total = 0
    for event in events:
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_nodes.pop()
            sizes[anchor] = total - start
        if total > 100_000 or len(open_nodes) > 20:
            raise ValueError("it expands to over 100,000 values or 20 levels.")
