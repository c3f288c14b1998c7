"""Render a study's chapter in several formats at once."""

import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pvakit.chapter.formats.document import read_document
from pvakit.chapter.formats.html import add_tooltips, write_html
from pvakit.chapter.formats.pdf import write_pdf
from pvakit.chapter.formats.quarto import run_quarto
from pvakit.chapter.formats.word import finish_word, write_word
from pvakit.errors import InputError, Problem, announce, suggest

FORMATS = ("html", "docx", "pdf")
ENGINES = ("auto", "quarto", "pandoc")

_WRITE = {"html": write_html, "docx": write_word, "pdf": write_pdf}
_FINISH = {"html": add_tooltips, "docx": finish_word}


def choose_engine(study_folder: Path, engine: str = "auto") -> str:
    """``quarto`` or ``pandoc``. Call it early to learn that the one asked for cannot run."""
    if engine not in ENGINES:
        raise InputError(Problem(f"Unknown engine '{engine}'.", suggest(engine, ENGINES)))
    obstacle = None
    if not shutil.which("quarto"):
        obstacle = Problem("Quarto is not on PATH.", "Install it, or use --engine pandoc.")
    elif not (study_folder / "_quarto.yml").is_file():
        fix = "Copy the one in reports/soncc, or use --engine pandoc."
        obstacle = Problem("Quarto needs this file.", fix, str(study_folder / "_quarto.yml"))
    if engine == "quarto" and obstacle:
        raise InputError(obstacle)
    return "pandoc" if engine == "pandoc" or obstacle else "quarto"


def render_chapter(
    study_folder: Path, out: Path, formats: Sequence[str] = FORMATS, engine: str = "auto"
) -> str:
    """Write ``out/chapter.html``, ``.docx`` and ``.pdf``, and return the engine that did it.

    The chapter is checked first, in the same way for both engines, since Quarto only warns of an
    unknown variable, reference or citation.
    """
    for name in formats:
        if name not in FORMATS:
            raise InputError(Problem(f"Unknown format '{name}'.", suggest(name, FORMATS)))
    formats = [name for name in FORMATS if name in formats]
    folder, out = study_folder.absolute(), out.absolute()
    engine = choose_engine(folder, engine)
    with tempfile.TemporaryDirectory(prefix="pvakit-") as work:
        document = read_document(folder, Path(work), quarto=engine == "quarto")
        announce(document.source.failed_claims)

        def complete(name: str, target: Path) -> None:
            if engine == "pandoc":
                _WRITE[name](document, target)
            if name in _FINISH:
                _FINISH[name](document, target)

        with ThreadPoolExecutor() as pool:
            jobs = []
            for name in formats:
                target = out / f"chapter.{name}"
                if engine == "quarto":
                    run_quarto(document, target)
                jobs.append(pool.submit(complete, name, target))
        for job in jobs:
            job.result()
    return engine
