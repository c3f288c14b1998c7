"""The files of a workspace."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from string import Template

from pvakit.paths import BUNDLED, Files

_TEMPLATES = Path(__file__).parent / "templates"
_BUILD_PRODUCTS = {
    "_output",
    "_build",
    "_fragments",
    "_variables.yml",
    "_quarto-output",
    "__pycache__",
}
_DEFAULT_STUDY = re.compile(r"/reports/[\w-]+/study\.yml")
_DEFAULT_POPULATION = re.compile(r'^population = "[^"]*"', re.MULTILINE)


def template(file: str, **fields: str) -> str:
    """A file under templates/, with each ``$field`` filled in if any are given."""
    text = (_TEMPLATES / file).read_text(encoding="utf-8")
    return Template(text).substitute(fields) if fields else text


def bundled(folders: Iterable[str]) -> Files:
    """The bundled files in ``folders``, without anything that a build or an editor left there."""
    files = {}
    for folder in folders:
        for path in sorted((BUNDLED / folder).rglob("*")):
            name = path.relative_to(BUNDLED)
            left_over = any(part in _BUILD_PRODUCTS or part[0] in ".~" for part in name.parts)
            if path.is_file() and not left_over:
                files[name.as_posix()] = path.read_bytes()
    return files


def retarget(notebook: bytes, study: str, population: str) -> bytes:
    """A bundled notebook whose defaults name another study, without the old study's results."""
    content = json.loads(notebook)
    line = f"population = {json.dumps(population, ensure_ascii=False)}"
    for cell in content["cells"]:
        if cell["cell_type"] != "code":
            continue
        cell["outputs"], cell["execution_count"] = [], None
        if "parameters" in cell["metadata"].get("tags", ()):
            source = _DEFAULT_STUDY.sub(f"/reports/{study}/study.yml", "".join(cell["source"]))
            cell["source"] = line.join(_DEFAULT_POPULATION.split(source)).splitlines(True)
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()
