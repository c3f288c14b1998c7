"""Render a study's chapter as HTML, PDF and Word, side by side."""

import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pvakit.chapter.formats.document import Document, read_documents
from pvakit.chapter.formats.installation import FORMATS, Quarto, choose_engine
from pvakit.chapter.formats.page import finish_html, link_forms, write_html
from pvakit.chapter.formats.programs import ASSETS
from pvakit.chapter.formats.quarto import run_quarto
from pvakit.chapter.formats.word import finish_word, write_word
from pvakit.errors import InputError, Problem, PvakitError, announce, suggest


def write_pdf(document: Document, target: Path) -> None:
    """Write the PDF with Pandoc and the typst wheel."""
    import typst

    images = [picture.sharpest.resolve() for picture in document.pictures]
    markup = document.write(
        *("--to=typst-citations", f"--template={ASSETS / 'chapter.typ'}"),
        *(["--toc"] if document.option("typst", "toc", True) else []),
        f"--toc-depth={document.option('typst', 'toc-depth', 2)}",
        images=[f"/{image.relative_to(image.anchor).as_posix()}" for image in images],
    )
    try:
        root = document.folder.resolve().anchor
        target.write_bytes(typst.compile(markup, root=root))  # type: ignore[type-var]
    except typst.TypstError as error:
        raise PvakitError(f"Typst could not make the PDF:\n{error.diagnostic}") from error


_WRITE = {"html": write_html, "docx": write_word, "pdf": write_pdf}
_FINISH = {"html": finish_html, "docx": finish_word}


def render_chapter(
    study_folder: Path,
    out: Path,
    formats: Sequence[str] = FORMATS,
    engine: str = "auto",
    parsed: list[Document] | None = None,
) -> str:
    """Write ``out/chapter.html``, ``.docx`` and ``.pdf``, and return the engine that did it.

    The chapter is checked first, in the same way for both engines, since Quarto only warns of an
    unknown variable, reference or citation. The checked documents are added to ``parsed``.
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
    link_forms(out)
    return "quarto" if quarto else "pandoc"


def _render(quarto: Quarto | None, document: Document, target: Path) -> None:
    name = target.suffix[1:]
    if quarto:
        run_quarto(quarto, document, target)
    else:
        _WRITE[name](document, target)
    if name in _FINISH:
        _FINISH[name](document, target)
