"""Render the chapter with Quarto, in the study folder, much as a user would."""

import codecs
import shutil
from pathlib import Path

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.programs import run
from pvakit.chapter.formats.reference import reference_document
from pvakit.chapter.formats.sources import CHAPTER
from pvakit.errors import PvakitError

OUTPUT = "_quarto-output"
_WRITERS = {".html": "html", ".docx": "docx", ".pdf": "typst"}


def run_quarto(document: Document, target: Path) -> None:
    """Render one format. Two cannot run at once, as they would share Quarto's work files."""
    folder, writer = document.folder, _WRITERS[target.suffix]
    for name in {name for name, _ in document.source.origins}:
        _drop_byte_order_mark(folder / name)
    made = folder / OUTPUT / target.name
    made.unlink(missing_ok=True)
    arguments = ["render", CHAPTER, "--to", writer, "--output-dir", OUTPUT]
    if writer == "docx":
        reference = reference_document(document)
        if not document.option("docx", "reference-doc"):
            arguments += ["--reference-doc", reference.relative_to(folder).as_posix()]
    try:
        run(shutil.which("quarto") or "quarto", *arguments, folder=folder)
    except PvakitError as error:
        raise PvakitError(f"{error}\nTo render without Quarto, use --engine pandoc.") from error
    if not made.is_file():
        raise PvakitError(f"Quarto did not write {made}. Does _quarto.yml set an output-file?")
    shutil.move(made, target)


def _drop_byte_order_mark(path: Path) -> None:
    """Quarto keeps the mark that some Windows editors add, and then misreads the first line."""
    content = path.read_bytes()
    if content.startswith(codecs.BOM_UTF8):
        clean = path.with_name(f"{path.name}.tmp")
        clean.write_bytes(content.removeprefix(codecs.BOM_UTF8))
        clean.replace(path)
