"""Set keys in a study file, and leave every other character as the workgroup typed it.

A library's round trip would reflow lists and move comments. So ruamel.yaml only finds each key's
place in the text and words the new value, and the result is read back before it is kept.
"""

import codecs
import difflib
import io
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.paths import patiently
from pvakit.study.yaml_file import MARK, read_text, read_yaml

Keys = tuple[str, ...]
#: In place of a value: take the key out.
REMOVE: Any = object()
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def edit_study(
    path: Path, changes: Mapping[Keys, Any], validate: Callable[[Path], Iterable[Problem]]
) -> str:
    """Set nested keys, as in ``{("rules", "low", "rate"): 0.05}``, and return the changed lines.

    Each line starts with ``+`` or ``-``. If ``validate`` (``pk.validate_study``) finds an error
    in the result, that is raised and nothing changes.
    """
    path = path.resolve()
    if not os.access(path, os.W_OK):
        raise InputError(Problem("This file cannot be written.", "Make it writable.", str(path)))
    wanted, _ = read_yaml(path)
    before = text = read_text(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.yml")
    try:
        for keys, value in changes.items():
            wanted = _with(wanted, keys, value)
            text = _edited(text, keys, value, wanted)
        if text == before:
            return ""
        draft.write_bytes(_encoded(text, like=path.read_bytes()))
        if _plain(read_yaml(draft)[0]) != _plain(wanted):
            raise YAMLError
        problems = validate(draft)
        raise_errors(replace(p, file=p.file.replace(draft.name, path.name)) for p in problems)
        shutil.copymode(path, draft)
        patiently(draft.replace, path)
    except YAMLError:
        lines = (
            f"{'.'.join(k)}: {'(remove)' if v is REMOVE else inline(v)}" for k, v in changes.items()
        )
        cause = "These keys cannot be set without changing others, as an alias (*name) would."
        raise InputError(Problem(cause, f"Edit by hand: {'; '.join(lines)}", str(path))) from None
    finally:
        draft.unlink(missing_ok=True)
    compared = difflib.unified_diff(before.splitlines(), text.splitlines(), n=0)
    return "\n".join(line for line in list(compared)[2:] if not line.startswith("@@"))


def inline(value: Any) -> str:
    """A value as one line of YAML."""
    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.default_flow_style, writer.width = True, 10**6
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump({"_": _basic(value)}, stream)
    return stream.getvalue().strip().removeprefix("{_: ")[:-1]


def block(key: Any, value: Any, indent: str = "") -> str:
    """A key and its value as lines of YAML. Shares by age, and lists, stay on one line."""
    if not (isinstance(value, dict) and value and all(isinstance(k, str) for k in value)):
        return f"{indent}{inline(key)}: {inline(value)}\n"
    entries = (block(*entry, f"{indent}  ") for entry in value.items())
    return f"{indent}{inline(key)}:\n{''.join(entries)}"


def _basic(value: Any) -> Any:
    """A copy made of Python's own dicts, lists and numbers."""
    if isinstance(value, Mapping):
        return {_basic(key): _basic(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_basic, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _plain(content: Any) -> Any:
    """For comparison: keys are text, and an emptied section is blank."""
    return json.loads(json.dumps(_basic(content)), object_hook=lambda entries: entries or None)


def _with(content: Any, keys: Keys, value: Any) -> Any:
    """A copy of the file's content with one key set."""
    if not keys:
        return value
    entries = dict(content) if isinstance(content, dict) else {}
    key = next((key for key in entries if str(key) == keys[0]), keys[0])
    if value is REMOVE and key not in entries:
        return content
    entries[key] = _with(entries.get(key), keys[1:], value)
    return {key: entry for key, entry in entries.items() if entry is not REMOVE}


def _end(node: Any) -> int:
    """Where a value's own text ends. A block's end mark lies past the comments that follow it."""
    if isinstance(node, ScalarNode) or node.flow_style:
        return node.end_mark.index
    last = node.value[-1]
    return _entry_end(*last) if isinstance(node, MappingNode) else _end(last)


def _entry_end(key: Any, value: Any) -> int:
    blank = isinstance(value, ScalarNode) and value.value == "" and not value.style
    return key.end_mark.index if blank else max(key.end_mark.index, _end(value))


def _edited(text: str, keys: Keys, value: Any, content: Any) -> str:
    """``text`` with one key set. ``content`` is what the whole file should then hold."""
    text += "" if text.endswith("\n") else "\n"
    parent = YAML(typ="safe", pure=True).compose(text)
    for depth, name in enumerate(keys, 1):
        key, node = next((pair for pair in parent.value if pair[0].value == name), (None, None))
        inner = next((entry for k, entry in (content or {}).items() if str(k) == name), REMOVE)
        if depth == len(keys) or not isinstance(node, MappingNode):
            break
        parent, content = node, inner
    if value is REMOVE and (key is None or depth < len(keys)):
        return text
    if parent.flow_style and (key is None or inner is REMOVE):
        opening = text.index("{", parent.start_mark.index)
        return text[:opening] + inline(content) + text[parent.end_mark.index :]
    indent = " " * parent.value[0][0].start_mark.column
    if key is None:
        at = text.index("\n", _end(parent) - 1) + 1
        return text[:at] + "\n" * (not indent) + block(name, inner, indent) + text[at:]
    start, end = key.start_mark.index, _entry_end(key, node)
    line_end = text.index("\n", end - 1) + 1
    if inner is REMOVE:
        return text[: start - len(indent)] + text[line_end:]
    colon = text.index(":", key.end_mark.index) + 1
    lines = block(name, inner, indent).partition("\n")[2]
    if parent.flow_style or not lines:
        rest = text[max(colon, end) :]  # a value that someone has set is no longer assumed
        rest = rest[mark.end() :] if (mark := MARK.match(rest)) else rest
        return f"{text[:colon]} {inline(inner)}{rest}"
    return text[:colon] + text[max(colon, end) : line_end] + lines + text[line_end:]


def _encoded(text: str, like: bytes) -> bytes:
    """``text`` in the encoding, and with the line ends, of the file that it replaces."""
    mark = next((mark for mark in _MARKS if like.startswith(mark)), b"")
    if b"\r\n" in like.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    try:
        like.decode(_MARKS.get(mark, "utf-8"))
    except UnicodeDecodeError:
        if text.encode("cp1252", "replace").decode("cp1252") == text:
            return text.encode("cp1252")
    return mark + text.encode(_MARKS.get(mark, "utf-8"))
