"""Render a study's chapter in several formats at once."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pvakit.chapter.formats.cache import cached_file
from pvakit.chapter.formats.document import WRITERS, Document, read_documents
from pvakit.chapter.formats.html import add_tooltips, write_html
from pvakit.chapter.formats.installer import Quarto, find_quarto
from pvakit.chapter.formats.pdf import write_pdf
from pvakit.chapter.formats.quarto import run_quarto
from pvakit.chapter.formats.sources import PROJECT
from pvakit.chapter.formats.word import finish_word, write_word
from pvakit.errors import InputError, Problem, announce, suggest
from pvakit.paths import code_digest, package_versions, path_fingerprint

FORMATS = tuple(WRITERS)
ENGINES = ("auto", "quarto", "pandoc")

_WRITE = {"html": write_html, "docx": write_word, "pdf": write_pdf}
_FINISH = {"html": add_tooltips, "docx": finish_word}


def choose_engine(study_folder: Path, engine: str = "auto") -> Quarto | None:
    """The Quarto to use, or ``None`` for Pandoc. Raises if the one asked for cannot run."""
    if engine == "auto":
        engine = os.environ.get("PVAKIT_ENGINE") or engine
    if engine not in ENGINES:
        raise InputError(Problem(f"Unknown engine '{engine}'.", suggest(engine, ENGINES)))
    if engine == "pandoc":
        return None
    if engine == "auto":
        return find_quarto() if (study_folder / PROJECT).is_file() else None
    if not (quarto := find_quarto(oldest=(1, 7))):
        fix = "Run pvakit install-quarto, or use --engine pandoc."
        raise InputError(Problem("Quarto is not on PATH, or is too old.", fix))
    if not (study_folder / PROJECT).is_file():
        fix = "Copy the one in reports/soncc, or use --engine pandoc."
        raise InputError(Problem("Quarto needs this file.", fix, str(study_folder / PROJECT)))
    return quarto


def render_chapter(
    study_folder: Path, out: Path, formats: Sequence[str] = FORMATS, engine: str = "auto"
) -> str:
    """Write ``out/chapter.html``, ``.docx`` and ``.pdf``, and return the engine that did it.

    The chapter is checked first, in the same way for both engines, since Quarto only warns of an
    unknown variable, reference or citation. A format whose inputs are unchanged is not made again.
    """
    for name in formats:
        if name not in FORMATS:
            raise InputError(Problem(f"Unknown format '{name}'.", suggest(name, FORMATS)))
    folder, out = study_folder.absolute(), out.absolute()
    quarto = choose_engine(folder, engine)
    with tempfile.TemporaryDirectory(prefix="pvakit-", ignore_cleanup_errors=True) as work:
        documents = read_documents(folder, Path(work), formats, quarto=bool(quarto))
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
