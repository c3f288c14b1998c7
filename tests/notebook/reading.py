"""Run a bundled notebook in this process, and read it as its chapter would print it."""

import json
import re
from types import SimpleNamespace
from unittest import mock

from pvakit.notebook import outputs
from pvakit.notebook.claims import resolve
from pvakit.paths import BUNDLED, files_by_name


def read(name, study, /, **parameters):
    """Its ``text``, ``values``, ``tables`` and ``figures``. No claim or reference may fail."""
    path = files_by_name([BUNDLED / "notebooks"], ".ipynb")[name]
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    page, scope = SimpleNamespace(values={}, tables={}, figures={}), {}

    def keep(data, metadata=None, **_):
        part = (metadata or {}).get("pvakit", {})
        page.values |= part.get("values", {})
        if part.get("kind") == "table":
            page.tables[part["name"]] = [part["header"], *part["rows"]]
        if part.get("kind") == "figure":
            page.figures[part["name"]] = data[outputs.CHART_TYPE]

    with mock.patch.object(outputs, "display", keep):
        for cell in cells:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), scope)
            if "parameters" in cell["metadata"].get("tags", []):
                scope |= {"study_file": study, **parameters}
    source = "\n\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    resolved = resolve(source, {f"this.{key}": text for key, text in page.values.items()})
    assert not resolved.errors and not resolved.failed, resolved
    cited = re.findall(r"\{\{< var this\.(\S+) >\}\}", resolved.text)
    assert all(page.values[key] not in ("", "nan", "None", "–") for key in cited), page.values
    text = re.sub(r"\{\{< var this\.(\S+) >\}\}", lambda m: page.values[m[1]], resolved.text)
    assert set(re.findall(r"@tbl-([\w-]+)", text)) <= set(page.tables)
    assert set(re.findall(r"@fig-([\w-]+)", text)) <= set(page.figures)
    page.text = " ".join(text.split())
    plain = re.sub(r"\$+[^$]+\$+", "x", page.text)
    assert not re.search(r"\w [.,] |[.,][.,] |\( | \)", plain), plain
    return page
