"""In all bundled prose, a condition is one name, governs whole sentences, and holds no other."""

import json
import re

import pytest

from pvakit.notebook.claims import _passages, masked
from pvakit.paths import BUNDLED

SOURCES = [
    *BUNDLED.glob("notebooks/**/[!.]*.ipynb"),
    *BUNDLED.glob("reports/*/*.qmd"),
    *BUNDLED.glob("reports/*/[!_]*/*.qmd"),
]
VALUE = r"\{\{< var \S+ >\}\}"
#: What a sentence may follow: nothing, the end of another, a heading, or the mark of a list item.
BEFORE = re.compile(
    r"""(\A|\n\s*\n|[.?!][*”")]*|\]\{\w+="[^"]*"\}|^\s*(-|\d+\.|#.*|:::.*))\s*\Z""", re.M
)
#: A value alone stands for sentences that a cell wrote.
WHOLE = re.compile(rf"{VALUE}|[^a-z\s,;:(].*[.?!][*”)]*", re.S)


def faults(text):
    prose = masked(text, "comment", "code")
    found = [each for _, each in _passages(prose) if each.kind != "claim"]
    for each in found:
        body = text[each.body].strip()
        if not re.fullmatch(r"[\w.-]+", each.condition):
            yield f"not a name: {each.condition}"
        if any(other.start < each.start < other.end for other in found):
            yield f"nested: {each.condition}"
        starts = each.fenced or BEFORE.search(prose[: each.start])
        if not (starts and (each.fenced or WHOLE.fullmatch(body))):
            yield f"cuts a sentence: {body[:60]}"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('It [adds]{when="one"} risk.', "cuts"),
        ('Risk is low[, and falls.]{when="falls"}', "cuts"),
        ('Risk is low in [Scott.]{when="scott"}', "cuts"),
        ('[It]{when="one"} adds risk.', "cuts"),
        ('[It is low. [It falls.]{when="b"}]{when="a"}', "nested"),
        ('::: {when="a"}\n[It falls.]{when="b"}\n:::', "nested"),
        ('[It is low.]{when="risk < 5%"}', "not a name"),
    ],
)
def test_each_kind_of_fault_is_found(text, fault):
    assert any(found.startswith(fault) for found in faults(text))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(BUNDLED).as_posix())
def test_no_bundled_condition_cuts_a_sentence_or_nests(path):
    texts = [path.read_text(encoding="utf-8")]
    if path.suffix == ".ipynb":
        cells = json.loads(texts[0])["cells"]
        texts = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]
    assert not [fault for text in texts for fault in faults(text)]
