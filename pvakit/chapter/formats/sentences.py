"""Find the sentences of a chapter that cite variables, for ``pvakit diff`` to point to."""

import re
from pathlib import Path
from typing import Any

from pvakit.chapter.formats.shortcodes import VARIABLE, read_variables
from pvakit.chapter.formats.sources import Source, read_source
from pvakit.notebook.markup import masked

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
