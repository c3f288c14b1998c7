"""A figure that a reader edits in a notebook is the figure that the chapter shows."""

import json

import pytest

from pvakit.paths import BUNDLED

#: The two special studies keep their charts in their own packages.
NOTEBOOKS = [
    path
    for path in BUNDLED.glob("notebooks/**/[!.]*.ipynb")
    if path.parent.name not in ("habitat", "viability")
]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_figure_is_drawn_in_its_notebook_and_is_not_hidden_from_the_chapter(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    figures = [cell for cell in code if "pk.figure(" in "".join(cell["source"])]
    source = "".join("".join(cell["source"]) for cell in code)
    assert not [cell for cell in figures if "notebook-only" in cell["metadata"].get("tags", [])]
    assert not figures or ("alt.Chart(" in source and "_chart(" not in source)
