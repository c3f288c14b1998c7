"""A chapter's faults of markup, each with a file, a line and a fix."""

import re
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pvakit.chapter.formats.markdown import too_wide
from pvakit.chapter.formats.sources import (
    CHAPTER,
    PROJECT,
    USE_QUARTO,
    Source,
    nearest,
    suggest_file,
)
from pvakit.errors import Problem
from pvakit.notebook.claims import masked, stretches
from pvakit.notebook.conditions import misspelled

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


_LABEL_END = r"(?![\w-]|[:.]\w)"


def missing_files(source: Source, options: dict[str, Any]) -> list[Problem]:
    """Bibliographies and citation styles that are named but absent."""
    problems = []
    for key in ("bibliography", "csl"):
        names = options.get(key) or []
        file = CHAPTER if re.search(rf"^{key}:", source.text, re.M) else "_quarto.yml"
        for name in map(str, names if isinstance(names, list) else [names]):
            if not (source.folder / name).is_file():
                fix = suggest_file(source.folder, name)
                problems.append(
                    Problem(f"There is no '{name}'.", fix, str(source.folder / file), key)
                )
    return problems


def _label_meant(source: Source, key: str, labels: list[str]) -> str:
    """A notebook cites its own labels without its run's key."""
    run = source.run_at(max(source.prose.find(f"@{key}"), 0))
    return misspelled(key, [label.replace(f"-{run}-", "-", 1) for label in labels])


def label_problems(source: Source, report: dict[str, Any]) -> list[Problem]:
    """Repeated labels, and references, citations and links that lead nowhere."""
    problems = []
    for label, count in Counter(report["labels"]).items():
        if count > 1:
            cause = f"The label '{label}' is used {count} times."
            fix = "Give each its own label, or include the file only once."
            problems += source.problems_at(rf"(?<!\()#{re.escape(label)}{_LABEL_END}", cause, fix)
    cells = "\n".join(code for _, code in code_cells(source))
    quartos = re.findall(r"^\W+\| *(?:lst-)?label: *\W?([\w-]+)", cells, re.M)
    quartos += [label for label in report["labels"] if re.match(QUARTO_LABEL, label)]
    for key in dict.fromkeys(report["unresolved"]):
        label = key[0].lower() + key[1:]
        if (
            label in quartos
            or re.sub(r"-\d+$", "", label) in quartos
            or "{{< embed" in source.prose
        ):
            continue  # Quarto numbers these, and says if it cannot
        if key in report["labels"]:
            cause = f"@{key} refers to something that has no number."
            fix = f"Number it, or link to it as [text](#{key})."
        elif re.match(rf"(sec|fig|tbl|eq)-|{QUARTO_LABEL}", key, re.I):
            cause = f"Nothing has the label '{key}'."
            fix = _label_meant(source, key, report["labels"])
            fix = fix or f"Add {{#{key}}} to it, or include its fragment."
        else:
            cause = f"The citation '{key}' is not in the bibliography."
            known = report["works"] + report["labels"]
            fix = nearest(key, known, "Add it there, or write \\@ for a plain @.")
        problems += source.problems_at(rf"(?<!\w)@\{{?{re.escape(key)}{_LABEL_END}", cause, fix)
    for key in dict.fromkeys(report["links"]):
        fix = nearest(key, report["labels"], f"Add {{#{key}}} to a heading.")
        cause = f"The link to '#{key}' leads nowhere."
        problems += source.problems_at(rf"\(#{re.escape(key)}\)", cause, fix)
    for key in dict.fromkeys(report["mixed"]):
        cause = "A reference and a citation run together, and Quarto would drop the citation."
        fix = "Put a word or a comma between them, and give each its own brackets."
        together = rf"@{re.escape(key)}{_LABEL_END}(?:\s*\[|[^\]@\n]*;)"
        problems += source.problems_at(together, cause, fix)
    return problems


def stray_labels(source: Source, report: dict[str, Any], tree: bytes) -> list[Problem]:
    """Labels that Pandoc took for words, and that would be printed."""
    fix = "Put it at the end of a heading, image, table caption or $$ equation."
    words = b" ".join(re.findall(rb'"Str","c":"([^"]*\{#[^"]*)', tree)).decode()
    return [
        source.problem(found.start(), f"The label '{found[1]}' is not attached to anything.", fix)
        for found in re.finditer(r"\{#((?:sec|fig|tbl|eq)-[\w-]+)", source.prose)
        if found[0] in words and found[1] not in report["labels"]
    ]


def wide_tables(source: Source, report: dict[str, Any]) -> list[Problem]:
    """Warnings of tables that cannot fit a portrait page in type of 8 points."""
    cause = "This table is too wide for the page."
    fix = "Split it, or put it between ::: {.landscape} and :::."
    return [
        source.problem(max(source.prose.find(f"#{table['label']}"), 0), cause, fix, "warning")
        for table in report["tables"]
        if len(set(map(len, table["rows"]))) == 1 and too_wide(table["rows"])
    ]


def content_problems(source: Source, report: dict[str, Any]) -> list[Problem]:
    """Images and formulas that cannot be shown."""
    problems = []
    for src in dict.fromkeys(image["src"] for image in report["images"]):
        name = unquote(src)
        if re.match(r"\w\w+:|//", name):
            cause = f"The image '{name[:80]}' is not a file, so it would not show offline."
            fix = "Save it in the study folder."
        elif not (source.folder / name).is_file():
            cause, fix = f"There is no image '{name}'.", suggest_file(source.folder, name)
        elif Path(name).suffix.lower() not in (".png", ".jpg", ".jpeg", ".gif", ".svg"):
            cause, fix = f"Not every format can show '{name}'.", "Save it as PNG or JPEG."
        else:
            continue
        problems += source.problems_at(f"{re.escape(name)}|{re.escape(src)}", cause, fix)
    for formula in dict.fromkeys(report["formulas"]):
        cause = f"The formula '{' '.join(formula.split())}' cannot be typeset."
        fix = "Check its braces and commands, or write \\$ for a dollar sign."
        offset = source.text.find(formula.strip().partition("\n")[0])
        problems.append(source.problem(max(offset, 0), cause, fix))
    return problems
