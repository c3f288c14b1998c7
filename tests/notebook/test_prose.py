import json
import re

import pytest

from pvakit.notebook.prose import readable, readable_cells
from pvakit.paths import BUNDLED

VALUES = {"this.name": "Mill *&* <b>Bear @tbl-x", "this.risk": "13%", "other.risk": "2%"}


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("Risk is {{< var this.risk >}} (@tbl-rates).", "Risk is 13% (Table “rates”)."),
        ("{{< var this.name >}}", r"Mill \*\&\* \<b\>Bear \@tbl-x"),
        ("@fig-by-year: {{<var other.risk>}}", "Figure “by-year”: 2%"),
        ("## Methods {#sec-methods}", "## Methods"),
        (
            "`{{< var this.risk >}}`, `@fig-a`, $x^{.a}$",
            "`{{< var this.risk >}}`, `@fig-a`, $x^{.a}$",
        ),
        ("me@fig-trees.example", "me@fig-trees.example"),
        ('[High.]{when="risk > 5%"}[Low.]{unless="risk > 5%"}', "High."),
        ('::: {when="risk < 5%"}\n{{< var this.absent >}}\n:::', ""),
        ("::: {.callout-note}\nMind.\n:::", "Mind."),
    ],
)
def test_a_sentence_reads_as_it_will_in_the_chapter(source, shown):
    assert readable(source, VALUES).strip() == shown


def test_a_claim_that_fails_is_marked_with_its_numbers():
    shown = readable('See [a](b). [It is low.]{claim="risk < 5%"} So.', VALUES)
    assert re.fullmatch(r"See \[a\]\(b\)\. <mark>It is low\..*risk is 13%.*</mark> So\.", shown)


def test_what_is_not_known_yet_is_said_and_never_guessed():
    source = '{{< var this.gain >}} [is clear]{when="clear"}'
    assert readable(source, {}) == (
        "⟨gain⟩ [is clear] *(when `clear`)*\n\n*Run the notebook to fill in this text.*"
    )
    assert "No cell has given pk.values gain" in readable(source, VALUES)


def test_the_last_value_offered_anywhere_in_the_notebook_fills_every_cell():
    def code(risk):
        return {"cell_type": "code", "outputs": [{"metadata": {"pvakit": {"values": {"r": risk}}}}]}

    prose = {"cell_type": "markdown", "source": ["It is ", "{{< var this.r >}}."]}
    cells = readable_cells([code("1%"), prose, code("2%")])
    assert cells == [code("1%"), {"cell_type": "markdown", "source": "It is 2%."}, code("2%")]


def test_no_bundled_notebook_is_left_with_quartos_marks():
    for path in BUNDLED.glob("notebooks/**/[!.]*.ipynb"):
        for cell in readable_cells(json.loads(path.read_text(encoding="utf-8"))["cells"]):
            if cell["cell_type"] == "markdown":
                prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", cell["source"])
                left = re.findall(r"\{\{<.*|@(?:fig|tbl|sec|eq)-.*|\{#.*|:::.*|\]\{.*", prose)
                assert not left, path.name
