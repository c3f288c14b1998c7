"""The Jupyter server's side of the extension: each cell's readable text, and where it goes."""

import json
import re
from pathlib import Path
from typing import Any

from jupyter_server.base.handlers import APIHandler
from jupyter_server.utils import url_path_join
from tornado import web

from pvakit.chapter.publishing import OUTPUT, read_manifest
from pvakit.notebook.prose import Cell, readable_cells

_LEFT_OUT = "notebook-only"
_PARTS = {"figure": "fig", "table": "tbl"}


def places(cells: list[Cell], notebook: Path) -> list[dict[str, Any] | None]:
    """For each cell of text, figures or tables: whether it reaches the chapter, in words.

    The last build of the notebook's own study says what its chapter includes. Without one, the
    tags decide, as they do in a new chapter.
    """
    code = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "code")
    if OUTPUT in notebook.parts or not re.search(r"\bpk\.(figure|table|values|export)\(", code):
        return [None] * len(cells)
    named = re.search(r"""^study_file *= *["'](.+?)["']""", code, re.M)
    home = (notebook.parent / named[1]).parent if named else notebook.parent
    manifest = read_manifest(home / OUTPUT)
    if "included" not in manifest:
        return [_place(cell, {"index"}, "the chapter") for cell in cells]
    runs = {key for key, run in manifest["runs"].items() if run["notebook"] == notebook.name}
    included = set()
    for path in (home / name for name in manifest["included"]):
        if path.parent.name in runs:
            index = path.with_name("index.qmd")
            whole = f"_fragments/{path.parent.name}/index.qmd" in manifest["included"]
            if not (whole and index.is_file() and f"/{path.name}" in index.read_text("utf-8")):
                included.add(path.stem)
    chapter = f"the {home.resolve().name} chapter"
    return [_place(cell, included if runs else None, chapter) for cell in cells]


def _place(cell: Cell, included: set[str] | None, chapter: str) -> dict[str, Any] | None:
    """``included`` has the fragments that the chapter names, or is None for an unused notebook."""
    tags = cell["metadata"].get("tags", [])
    parts = [output["metadata"]["pvakit"] for output in cell["outputs"]]
    own = {f"{_PARTS[part['kind']]}-{part['name']}" for part in parts if part["kind"] in _PARTS}
    draws = re.search(r"(?m)^[^#\n]*\bpk\.(figure|table)\(", cell["source"])
    if not (cell["cell_type"] == "markdown" or own or draws):
        return None
    if included is None:
        return {"text": f"Not in {chapter}: its last build did not run this notebook."}
    quoted = re.findall(r"""["']([\w-]+)["']""", cell["source"]) if draws and not own else []
    own |= {f"{kind}-{name}" for name in quoted for kind in _PARTS.values()}  # before it has run
    if included & {*own, *tags} - {"index"}:
        return {"text": f"In {chapter}, which includes it by name.", "reaches": True}
    if "index" not in included:
        return {"text": f"Not in {chapter}: chapter.qmd does not include it."}
    if _LEFT_OUT in tags:
        return {"text": f"Not in {chapter}.", "action": "Put it in"}
    return {"text": f"In {chapter}.", "reaches": True, "action": "Leave it out"}


class _Cells(APIHandler):
    @web.authenticated
    def post(self) -> None:
        asked = json.loads(self.request.body)
        notebook = Path(self.settings["server_root_dir"]).expanduser() / asked["path"]
        cells = readable_cells(asked["cells"])
        texts = [cell["source"] if cell["cell_type"] == "markdown" else "" for cell in cells]
        self.finish(json.dumps({"texts": texts, "places": places(asked["cells"], notebook)}))


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    address = url_path_join(server.base_url, "pvakit", "cells")
    server.web_app.add_handlers(".*$", [(address, _Cells)])
