"""A notebook's Markdown as its reader should see it: numbers filled in, references in words.

JupyterLab shows this while the author edits the source, and a build writes it to executed copies.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pvakit.notebook.claims import escape, resolve, stretches
from pvakit.wording import Printed

Cell = Mapping[str, Any]
_KINDS = {"fig": "Figure", "tbl": "Table", "sec": "Section", "eq": "Equation"}
_VARIABLE = re.compile(r"""(?<!\{)\{\{<\s*var\s+["']?([^\s"'<>]+)["']?\s*>\}\}""")
_REFERENCE = re.compile(r"(?<![\w@])@(fig|tbl|sec|eq)-([\w-]*\w)", re.IGNORECASE)
_CONDITION = r"""\{\s*(when|unless|claim)="([^"]*)"\s*\}"""
#: Quarto's marks, which JupyterLab would print, and what stands for each.
_MARKS = {
    r"\[((?:\\.|[^\[\]\\]|\[[^\[\]]*\])*)\]\{\.mark\}": r"<mark>\1</mark>",
    rf"(?m)(?:^:{{3,}} *)?{_CONDITION}": r" *(\1 `\2`)*",  # left by a notebook that has not run
    r"(?m)^:{3,}.*$| *\{(?:#|\.[a-z]|-\})[^{}\n]*\}? *$": "",
}


def offered(part: Mapping[str, Any]) -> dict[str, str]:
    """The values in one output of ``pk.values``, each with what lies behind its print."""
    behind = part.get("behind", {})
    return {name: Printed(text, behind.get(name)) for name, text in part.get("values", {}).items()}


def readable_cells(cells: Sequence[Cell], variables: Mapping[str, str] | None = None) -> list[Cell]:
    """The cells, with each Markdown cell filled in from what the code cells gave ``pk.values``.

    ``variables`` holds those of the build's other notebooks, by dotted name.
    """
    values = dict(variables or {})
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        part = output.get("metadata", {}).get("pvakit", {})
        values |= {f"this.{name}": text for name, text in offered(part).items()}
    return [
        {**cell, "source": readable("".join(cell["source"]), values)}
        if cell["cell_type"] == "markdown"
        else cell
        for cell in cells
    ]


def readable(markdown: str, values: Mapping[str, str]) -> str:
    """One cell's text. A value that is not known yet stands as its name, and a note says why."""
    resolved = resolve(markdown, values)
    unknown: list[str] = []

    def fill(found: re.Match[str]) -> str:
        if found[1] in values:
            return escape(values[found[1]]).replace("[]{}", "")
        unknown.append(found[1])
        return f"⟨{escape(found[1].removeprefix('this.'))}⟩"

    text = _outside_code(resolved.text, _VARIABLE, fill)
    text = _outside_code(text, _REFERENCE, lambda to: f"{_KINDS[to[1].lower()]} “{to[2]}”")
    for mark, stand_in in _MARKS.items():
        text = _outside_code(text, re.compile(mark), stand_in)
    own = [name.removeprefix("this.") for name in unknown if name.startswith("this.")]
    notes = [problem.cause for problem in resolved.errors]
    notes += [f"No cell has given pk.values {', '.join(dict.fromkeys(own))}."] * bool(own)
    if notes and not any(name.startswith("this.") for name in values):
        notes = ["Run the notebook to fill in this text."]
    notes += ["A build fills in the values of other notebooks."] * (len(own) < len(unknown))
    return f"{text}\n\n*{escape(' '.join(notes))}*" if notes else text


def _outside_code(text: str, pattern: re.Pattern[str], stand_in: Any) -> str:
    kept = [(start, end) for kind, start, end in stretches(text) if kind != "prose"]

    def replace(found: re.Match[str]) -> str:
        if any(start <= found.start() < end for start, end in kept):
            return found[0]
        return stand_in(found) if callable(stand_in) else found.expand(stand_in)

    return pattern.sub(replace, text)
