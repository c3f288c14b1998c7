"""Quarto's markup that the Pandoc engine does not render, and so must not pass in silence."""

import re
from typing import Any

from pvakit.chapter.formats.sources import PROJECT, USE_QUARTO, Source
from pvakit.errors import Problem
from pvakit.notebook.markup import masked, stretches

CELL = re.compile(r"\A(\s*`+ ?)\{([A-Za-z]\w*)(?:[ ,][^}=]*)?\}")
#: The labels that only Quarto numbers.
QUARTO_LABEL = r"(?:lst|nte|tip|wrn|imp|cau|thm|lem|cor|prp|cnj|def|exm|exr|sol|rem|alg)-"
_IN_BRACES = r"(?:\{(?:[^{}\n]*\s)?|^:{3,} *(?=\w))"
_CONTENT = {
    rf"^:{{3,}} *\{{[^}}\n]*#{QUARTO_LABEL}": "a numbered callout, theorem or listing",
    rf"{_IN_BRACES}\.?(?:panel-\w+|hidden|proof|remark|solution|list-table)(?![\w=-])": "this div",
    rf"{_IN_BRACES}(?:when|unless)-(?:meta|profile)=": "a condition on metadata or a profile",
}
_LOOK = (
    rf"{_IN_BRACES}(layout(?:-\w+)?=|tbl-colwidths=|fig-align=|(?:\w+-)?cap-location=|collapse="
    r"|\.(?:aside|columns?|column-[\w-]+|grid)(?![\w-]))"
)
_OPTIONS = (
    "filters crossref number-offset number-depth shift-heading-level-by include-before-body "
    "include-after-body metadata-files lof lot reference-location citation-location"
)


def code_cells(source: Source) -> list[tuple[int, str]]:
    """Where each piece of code that Quarto would run starts, and its text."""
    text = source.text
    code = [(start, text[start:end]) for kind, start, end in stretches(text) if kind == "code"]
    return [(start, piece) for start, piece in code if CELL.match(piece)]


def beyond_pandoc(source: Source, options: dict[str, Any], report: dict[str, Any]) -> list[Problem]:
    """Errors for what would be missing or misnumbered, and warnings for a different look."""
    found = [(start, "code that Quarto runs") for start, _ in code_cells(source)]
    for pattern, what in _CONTENT.items():
        found += [(match.start(), what) for match in re.finditer(pattern, source.prose, re.M)]
    text = masked(source.text, "comment")
    found += [
        (max(text.find(f"#{label}"), 0), "subfigures or subtables") for label in report["nested"]
    ]
    problems = [
        source.problem(offset, f"The Pandoc engine cannot render {what}.", USE_QUARTO)
        for offset, what in sorted(set(found))
    ]
    for match in re.finditer(_LOOK, source.prose, re.M):
        cause = f"The Pandoc engine ignores '{match[1].strip('.=')}'."
        problems.append(source.problem(match.start(), cause, USE_QUARTO, "warning"))
    ignored = [key for key in _OPTIONS.split() if options.get(key)]
    if options.get("date") in ("today", "now", "last-modified"):
        ignored.append(f"date: {options['date']}")
    cause = "The Pandoc engine ignores the option '{}'."
    file = str(source.folder / PROJECT)
    return problems + [
        Problem(cause.format(key), USE_QUARTO, file, "", "warning") for key in ignored
    ]
