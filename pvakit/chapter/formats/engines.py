"""Render a study's chapter in several formats at once."""

import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pvakit.chapter.formats.cache import cached_file
from pvakit.chapter.formats.choosing import FORMATS, choose_engine
from pvakit.chapter.formats.document import Document, read_documents
from pvakit.chapter.formats.html import add_tooltips, write_html
from pvakit.chapter.formats.installer import Quarto
from pvakit.chapter.formats.pdf import write_pdf
from pvakit.chapter.formats.quarto import run_quarto
from pvakit.chapter.formats.word import finish_word, write_word
from pvakit.errors import InputError, Problem, announce, suggest
from pvakit.paths import code_digest, package_versions, path_fingerprint

_WRITE = {"html": write_html, "docx": write_word, "pdf": write_pdf}
_FINISH = {"html": add_tooltips, "docx": finish_word}


def render_chapter(
    study_folder: Path,
    out: Path,
    formats: Sequence[str] = FORMATS,
    engine: str = "auto",
    parsed: list[Document] | None = None,
) -> str:
    """Write ``out/chapter.html``, ``.docx`` and ``.pdf``, and return the engine that did it.

    The chapter is checked first, in the same way for both engines, since Quarto only warns of an
    unknown variable, reference or citation. A format whose inputs are unchanged is not made again.
    The checked documents are added to ``parsed``.
    """
    for name in formats:
        if name not in FORMATS:
            raise InputError(Problem(f"Unknown format '{name}'.", suggest(name, FORMATS)))
    folder, out = study_folder.absolute(), out.absolute()
    quarto = choose_engine(folder, engine)
    with tempfile.TemporaryDirectory(prefix="pvakit-", ignore_cleanup_errors=True) as work:
        documents = read_documents(folder, Path(work), formats, quarto=bool(quarto))
        if parsed is not None:
            parsed += documents.values()
        announce(list(dict.fromkeys(p for each in documents.values() for p in each.warnings)))
        with ThreadPoolExecutor() as pool:
            jobs = [
                pool.submit(_render, quarto, document, out / f"chapter.{name}")
                for name, document in documents.items()
            ]
        for job in jobs:
            job.result()
    return "quarto" if quarto else "pandoc"


def _render(quarto: Quarto | None, document: Document, target: Path) -> None:
    name = target.suffix[1:]

    def make() -> bytes:
        if quarto:
            run_quarto(quarto, document, target)
        else:
            _WRITE[name](document, target)
        if name in _FINISH:
            _FINISH[name](document, target)
        return target.read_bytes()

    if not document.repeatable:
        make()
        return
    files = [(path.name, path_fingerprint(path)) for path in document.files]
    inputs = [quarto and quarto.version, code_digest(), package_versions(), files]
    key = repr([*inputs, document.source.text, document.for_quarto])
    shutil.copyfile(cached_file(document.folder, target.name, key, make), target)
