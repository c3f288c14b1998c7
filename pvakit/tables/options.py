"""Reading options as a person types them, such as ``--where Metric=Abundance``."""

import os
import re
import shlex
from collections.abc import Iterable
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from pvakit.errors import InputError, Problem
from pvakit.tables.source import TableSource

_EXAMPLES = {"column": "spawners=Count", "where": "species=coho", "multiply": "phos=0.01"}
_WANTED = {"rows": "a range such as 4-30", "multiply": "a positive number", "decimal": ". or ,"}


class Option(NamedTuple):
    """A flag without its dashes, and its value if it takes one."""

    flag: str
    value: str = ""

    def __str__(self) -> str:
        headed = self.flag in ("column", "where") and not self.value.endswith("=")
        return f"--{self.flag} {shell_word(self.value, headed)}" if self.value else f"--{self.flag}"


def shell_word(text: str, always_quote: bool = False) -> str:
    """Text that this system's shell passes on unchanged."""
    windows = os.name == "nt"
    if not always_quote and re.fullmatch(r"[\w=./:\\-]+" if windows else r"[\w=./:,-]+", text):
        return text
    if not re.search(r'["$`“”]|\\$' if windows else r'["$`\\]|!(?!=)', text):
        return f'"{text}"'
    return "'" + text.replace("'", "''") + "'" if windows else shlex.quote(text)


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
        if flag in _EXAMPLES and not (name and equals):
            fix = f"Write it like {_EXAMPLES[flag]}."
            raise InputError(Problem(f"--{flag} cannot be '{value}'.", fix))
        if flag == "column":
            fields.setdefault("columns", {})[name] = rest or None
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
