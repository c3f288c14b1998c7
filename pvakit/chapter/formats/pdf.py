"""The chapter as a PDF, by way of Typst."""

from pathlib import Path

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.programs import ASSETS
from pvakit.errors import PvakitError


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
