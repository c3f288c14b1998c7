"""Read and validate YAML as people mean it, within limits, and remember the line of every key."""

import codecs
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from pvakit.errors import InputError, Problem, suggest

#: The comment with which ``init`` marks a setting that nobody chose.
MARK = re.compile(r"[ \t]+#\s*ASSUMED\b.*")
MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 30
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """YAML 1.1 reads ``010`` as 8, ``1:30`` as 90, ``No`` as false and ``1e4`` as text."""

    yaml_implicit_resolvers: dict = {}
    depth = values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.values += 1
        _check_size(self.values, self.depth, self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,30}",
    "float": r"[-+]?((\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|\.inf)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


def _check_size(values: int, depth: int, mark: Any) -> None:
    if values > MAX_VALUES or depth > MAX_DEPTH:
        cause = (
            f"With any aliases expanded, the file passes the limit of {MAX_VALUES:,} values "
            f"or {MAX_DEPTH} levels."
        )
        fix = "Remove nested aliases (*name), and keep data in tables."
        raise InputError(Problem(cause, fix, place=f"line {mark.line + 1}"))


def _key_lines(root: yaml.Node) -> dict[str, int]:
    """The line of each dotted key. Walks aliases as they expand, so the limits bound the work."""
    lines: dict[str, int] = {}
    waiting, values = [(root, "", 1)], 0
    while waiting:
        node, prefix, depth = waiting.pop()
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        values += len(children)
        _check_size(values, depth, node.start_mark)
        if not isinstance(node, yaml.MappingNode):
            waiting += [(child, f"{prefix}{i}.", depth + 1) for i, child in enumerate(children)]
            continue
        seen: dict[str, int] = {}
        for key, child in children:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                fix = "Put text that starts with [ or { in quotes."
                raise InputError(Problem("This key is not a name.", fix, place=f"line {line}"))
            if key.value in seen:
                cause = f"The key '{key.value}' was already given on line {seen[key.value]}."
                raise InputError(Problem(cause, "Rename or remove one.", place=f"line {line}"))
            seen[key.value] = lines[prefix + key.value] = line
            waiting.append((child, f"{prefix}{key.value}.", depth + 1))
    return lines


def read_text(path: Path) -> str:
    """A small text file in any encoding that Notepad saves, with plain line ends."""
    if path.stat().st_size > MAX_BYTES:
        cause = f"The file is larger than the limit of {MAX_BYTES // 10**6} MB."
        raise InputError(Problem(cause, "Keep data in tables, and name them under data."))
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if wide else ("utf-8-sig", "cp1252"):
        try:
            return re.sub(r"\r\n?", "\n", raw.decode(encoding))
        except UnicodeDecodeError:
            continue
    raise InputError(Problem("This is not a text file.", "Save it as UTF-8 text."))


def read_yaml(path: Path) -> tuple[Any, dict[str, int]]:
    """The file's content, and the line of each dotted key such as ``rules.er-13.rate``."""
    try:
        loader = _Loader(read_text(path))
        root = loader.get_single_node()
        if root is None:
            return None, {}
        lines = _key_lines(root)
        return loader.construct_document(root), lines
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            Problem(
                f"This is not valid YAML: {getattr(error, 'problem', None) or error}.",
                "Indent with spaces, close every bracket, and put text that has a colon in quotes.",
                place=f"line {mark.line + 1}" if mark else "",
            )
        ) from None


Model = TypeVar("Model", bound=BaseModel)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], path: list[Any]) -> list[str]:
    """The keys of the innermost model along ``path``."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for depth, step in enumerate(path):
        field = fields.get(step) or fields.get("root")
        if field and (inner := next(_models_in(field.annotation), None)):
            return _keys_at(inner, path[depth + 1 :])
    return list(fields)


def _written_path(content: Any, location: tuple[Any, ...]) -> list[Any]:
    """Drop the steps that name a member of a union, which the user never wrote."""
    path = []
    for step in location:
        in_list = isinstance(content, list) and isinstance(step, int) and step < len(content)
        if in_list or (isinstance(content, dict) and step in content):
            path.append(step)
            content = content[step]
    return path


def parse(model: type[Model], content: Any, prefix: str = "") -> Model:
    """Build ``model``, or raise an ``InputError`` whose places are dotted keys."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        problems: dict[str, Problem] = {}
        for error in failure.errors():
            path = _written_path(content, error["loc"])
            if error["type"] == "missing":
                path.append(error["loc"][-1])
                cause, fix = "This is missing.", "Add it."
            elif error["type"] == "extra_forbidden":
                cause = "This key is not known."
                fix = suggest(path[-1], _keys_at(model, path[:-1]))
            else:
                given = "An empty value" if error["input"] is None else f"{error['input']!r:.60}"
                cause = f"{given} will not do."
                fix = (
                    error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
                )
                if error["type"] in ("model_type", "dict_type"):
                    fix = "It should be a set of 'key: value' lines."
            place = (prefix + ".".join(map(str, path))).rstrip(".")
            problems.setdefault(place, Problem(cause, fix.rstrip(".?") + _stop(fix), place=place))
        raise InputError(*problems.values()) from None


def _stop(sentence: str) -> str:
    return "?" if sentence.endswith("?") else "."
