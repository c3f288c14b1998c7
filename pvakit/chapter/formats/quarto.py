"""Render the chapter with Quarto.

Each format is rendered in a copy of the study's folder. So formats can run side by side, Quarto's
work files stay out of a synced folder, and it is given the text with its conditions settled.
"""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import yaml

from pvakit.chapter.formats.document import WRITERS, Document
from pvakit.chapter.formats.installation import Quarto
from pvakit.chapter.formats.programs import ASSETS, run
from pvakit.chapter.formats.reference import reference_document
from pvakit.chapter.formats.sources import CHAPTER, PROJECT
from pvakit.errors import InputError, PvakitError

_OUTPUT, _OURS = "_quarto-output", "_pvakit"


def run_quarto(quarto: Quarto, document: Document, target: Path) -> None:
    """Render one format."""
    writer = WRITERS[target.suffix[1:]]
    copy = _copy_folder(document, document.tree.parent / f"quarto-{writer}")
    # Quarto takes "pdf" to mean LaTeX.
    text = re.sub(r"""((?:when|unless)-format=["']?)pdf\b""", r"\1typst", document.for_quarto)
    (copy / CHAPTER).write_text(text, encoding="utf-8")
    project = yaml.safe_dump(_project(document, writer, copy), allow_unicode=True, sort_keys=False)
    (copy / PROJECT).write_text(project, encoding="utf-8")
    arguments = ["render", CHAPTER, "--to", writer, "--output-dir", _OUTPUT]
    arguments += ["--execute-dir", str(document.folder), "--no-execute-daemon"]
    environment = {"QUARTO_PYTHON": sys.executable, **quarto.environment}
    try:
        said = run(*quarto.command, *arguments, folder=copy, environment=environment).stderr
    except PvakitError as error:
        message = str(error).replace(str(copy), str(document.folder))
        raise PvakitError(f"{message}\nTo render without Quarto, use --engine pandoc.") from error
    for label in re.findall(r"Unable to resolve crossref @(\S+)", said.decode("utf-8", "replace")):
        cause, fix = f"Quarto gave no number to '{label}'.", "Give it a caption, and show it."
        raise InputError(*document.source.problems_at(f"@{re.escape(label)}", cause, fix))
    if not (copy / _OUTPUT / target.name).is_file():
        raise PvakitError(f"Quarto did not write {target.name}. Does {PROJECT} set an output-file?")
    shutil.move(copy / _OUTPUT / target.name, target)


def _copy_folder(document: Document, root: Path) -> Path:
    """Copy what Quarto may read, deep enough for paths that start with ``..`` to hold."""
    names = [os.path.relpath(p, document.folder) for p in document.files if _near(p, document)]
    copy = root.joinpath(*["in"] * max(Path(name).parts.count("..") for name in names))
    for name in names:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(document.folder / name, copy / name)
    shutil.copytree(ASSETS, copy / _OURS)
    return copy


def _near(path: Path, document: Document) -> bool:
    return path.drive == document.folder.drive


def _project(document: Document, writer: str, copy: Path) -> dict[str, Any]:
    """The study's ``_quarto.yml`` for one format, with pvakit's filters and page layout."""
    formats = document.project.get("format")
    own = formats.get(writer) if isinstance(formats, dict) else None
    options = dict(own) if isinstance(own, dict) else {}
    if writer == "html":
        options |= {"embed-resources": True, "format-links": False}
        if not document.option(writer, "grid"):  # tables have the room of the empty margin
            options["grid"] = {"body-width": "960px", "margin-width": "40px"}
    elif writer == "docx":
        shutil.copyfile(reference_document(document), copy / _OURS / "reference.docx")
        options |= {"reference-doc": f"{_OURS}/reference.docx", "toc": False}
    elif not document.option(writer, "template") and not document.option(
        writer, "template-partials"
    ):
        options |= {"template-partials": [f"{_OURS}/typst-show.typ"], "pvakit-layout": True}
        options["toc"] = document.option(writer, "toc", True)
    filters = list(document.project.get("filters") or [])
    stages = {"pre": "pre-quarto", "post": "post-quarto"}
    if not (filters or "filters" in options or "filters:" in document.for_quarto):
        stages |= {"first": "pre-ast", "last": "post-render"}  # a user's filter must see every row
    filters += [{"at": at, "path": f"{_OURS}/quarto-{name}.lua"} for name, at in stages.items()]
    return document.project | {"format": {writer: options}, "filters": filters}
