"""Fill in ``{{< var name >}}`` and the other shortcodes, and find the sentences that cite them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from pvakit.chapter.formats.markdown import as_entities
from pvakit.chapter.formats.sources import (
    BEHIND,
    USE_QUARTO,
    Source,
    nearest,
    read_json,
    read_source,
    read_text,
)
from pvakit.errors import InputError, Problem
from pvakit.notebook.claims import masked, stretches, unescape
from pvakit.notebook.conditions import UNKNOWN_VALUE, misspelled
from pvakit.wording import Printed, quote

VARIABLE = re.compile(r"""(?<!\{)\{\{<\s*var\s+["']?([^\s"'<>]+)["']?\s*>\}\}""")

_SHORTCODE = re.compile(
    r"\{\{\{<(?P<braced>.*?)>\}\}\}|\{\{</\*(?P<starred>.*?)\*/>\}\}"
    r"|\{\{<(?P<words>[^<>{}]*)>\}\}|\{\{<"
    # Near misses, which Pandoc would print as they stand: {< var x >}, {{x}}, {this.x}.
    r"|\{+\s*[<>%]?\s*(?:var|include)\s[^{}\n]*\}+|\{<[^{}\n]*>\}|\{\{[^{}\n]+\}\}"
    r"|\{\s*this\.[\w-]+\s*\}",
    re.S,
)
# Entities are text in prose, in table cells and in attributes alike. A leading digit is one too,
# or a value at the start of a line could begin a list.
_MARKUP = r"^\w|[!-/:-@\[-`{-~]"
_STOP, _FULL_STOP = as_entities(".", _MARKUP), re.compile(r"\.(?!\S)")
_QUARTO_ONLY = ("brand", "contents", "embed", "env", "kbd", "lipsum", "placeholder", "video")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse_yaml(text: str, file: Path, first_line: int = 1) -> dict[str, Any]:
    """A YAML mapping that starts on ``first_line`` of ``file``."""
    try:
        content = yaml.load(text, _LOADER) or {}
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"This is not valid YAML: {getattr(error, 'problem', error)}."
        fix = "Check the indentation, and quote any text that holds a colon or a shortcode."
        place = f"line {mark.line + first_line}" if mark else ""
        raise InputError(Problem(cause, fix, str(file), place)) from error
    if not isinstance(content, dict):
        raise InputError(Problem("Expected lines of the form 'key: value'.", file=str(file)))
    return content


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file, which is empty if there is no file."""
    return parse_yaml(read_text(path), path) if path.exists() else {}


def flatten(mapping: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested keys as dotted names."""
    flat: dict[str, str] = {}
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = str(value)
    return flat


def read_variables(folder: Path) -> dict[str, str]:
    """The build's variables, as plain text by dotted name."""
    texts = flatten(read_yaml(folder / "_variables.yml"))
    behind = read_json(folder / BEHIND)
    return {name: Printed(unescape(text), behind.get(name)) for name, text in texts.items()}


def fill(
    source: Source, values: Mapping[str, Mapping[str, str]], quarto: bool
) -> tuple[str, str, list[Problem]]:
    """The text with its shortcodes filled in from ``values["var"]`` and ``values["meta"]``.

    The first text is for Pandoc. The second, for Quarto, keeps all but ``var`` and ``meta``. With
    ``quarto``, shortcodes that only Quarto knows are no fault.
    """
    text, parts, problems = source.text, [], []
    extended = (source.folder / "_extensions").is_dir()  # these can add shortcodes
    for kind, start, end in stretches(text):
        if kind not in ("comment", "escaped"):
            for match in _SHORTCODE.finditer(text, start, end):
                try:
                    filled = _expand(match, kind, values, quarto, extended)
                except InputError as error:
                    filled = match[0] if kind == "code" else "?"
                    if kind != "code":
                        [fault] = error.problems
                        problems.append(source.problem(match.start(), fault.cause, fault.fix))
                before = text[start : match.start()]
                is_value = (match["words"] or "").split()[:1] in (["var"], ["meta"])
                parts += [(before, before), (filled, filled if is_value else match[0])]
                start = match.end()
                if is_value and filled.endswith(_STOP) and _FULL_STOP.match(text, start, end):
                    start += 1  # a name such as "Alsea R." ends its own sentence
        parts.append((text[start:end], text[start:end]))
    for_pandoc, for_quarto = map("".join, zip(*parts, strict=True))
    return for_pandoc, for_quarto, problems


def _expand(
    match: re.Match[str],
    kind: str,
    values: Mapping[str, Mapping[str, str]],
    quarto: bool,
    extended: bool,
) -> str:
    def fault(cause: str, fix: str) -> InputError:
        return InputError(Problem(cause, fix))

    name, *arguments = (match["words"] or "").split() or [""]
    if shown := match["braced"] or match["starred"]:
        text = f"{{{{<{shown}>}}}}"
    elif kind == "math":
        if not name:
            return match[0]
        raise fault("Quarto cannot fill in a variable inside math.", "Close the $ before it.")
    elif name in values and len(arguments) == 1:
        key = arguments[0].strip("\"'")
        if key not in values[name]:
            fix = misspelled(key, values[name]) or UNKNOWN_VALUE
            raise fault(f"Unknown variable '{key}'.", fix)
        text = values[name][key]
    elif name == "include":
        raise fault("This include cannot be read.", "Put {{< include FILE >}} alone on its line.")
    elif not name or name in values:
        fix = "Write it as {{< var name >}}, or put \\ before a brace that is to be printed."
        raise fault(f"The shortcode {quote(match[0])} is malformed.", fix)
    elif name == "pagebreak" and kind == "prose":
        return "[]{.pagebreak}"
    elif name in _QUARTO_ONLY or (quarto and extended):
        if not quarto:
            raise fault(f"The Pandoc engine cannot render the shortcode '{name}'.", USE_QUARTO)
        return ""
    else:
        known = ["var", "include", "meta", "pagebreak"]
        fix = nearest(name, known, "Use var, include, meta or pagebreak.")
        raise fault(f"The shortcode '{name}' is not supported.", fix)
    return text if kind == "code" else as_entities(text, _MARKUP)


_ABBREVIATIONS = "".join(
    rf"(?<!\b{word}\.)" for word in ("al", "e\\.g", "i\\.e", "vs", "cf", "p", "pp", "No", "[A-Z]")
)
_BOUNDARY = re.compile(
    rf"(?:(?<=[.!?]){_ABBREVIATIONS}|(?<=[.!?][)\"'”*])|(?<=[.!?]\*\*))\s+(?![\sa-z])"  # full stop
    r"|\n\s*\n"  # paragraph
    r"|\n(?=[ \t]*(?:[-*+] |\d+[.)] |[#|]|:::|---|(?:sub)?title:))"  # item, heading or table row
)
_LEADING_MARK = re.compile(r"^(?:[-*+:>]|#+|\d+[.)]) ")


def cited_sentences(study_folder: Path, source: Source | None = None) -> list[dict[str, Any]]:
    """Each sentence that holds a variable, in reading order.

    An entry has the ``file`` (from the study folder), the ``line`` on which the ``sentence``
    starts, and the names of its ``variables``, which stand in it as ``{{< var name >}}``.
    """
    source = source or read_source(study_folder, read_variables(study_folder))
    text = masked(source.text, "comment")
    cuts = [0, *(boundary.end() for boundary in _BOUNDARY.finditer(text)), len(text)]
    sentences = []
    for start, end in zip(cuts, cuts[1:], strict=False):
        piece = text[start:end]
        if names := VARIABLE.findall(source.prose[start:end]):
            file, line = source.origin(end - len(piece.lstrip()))
            sentence = _LEADING_MARK.sub("", " ".join(piece.split()))
            variables = list(dict.fromkeys(names))
            sentences.append(
                {"file": file, "line": line, "sentence": sentence, "variables": variables}
            )
    return sentences
