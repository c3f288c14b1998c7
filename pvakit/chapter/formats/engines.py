"""Render a study's chapter as HTML, PDF and Word, side by side."""

import base64
import gzip
import json
import mimetypes
import re
import sys
import tempfile
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import platformdirs

from pvakit.chapter.formats.document import Document, read_documents
from pvakit.chapter.formats.installation import FORMATS, Quarto, choose_engine
from pvakit.chapter.formats.programs import ASSETS, run
from pvakit.chapter.formats.quarto import run_quarto
from pvakit.chapter.formats.word import finish_word, write_word
from pvakit.errors import InputError, Problem, PvakitError, announce, suggest

_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


def write_html(document: Document, target: Path) -> None:
    """Write the page with Pandoc."""
    page = document.write(
        *("--to=html", "--mathml", "--section-divs", f"--template={ASSETS / 'chapter.html'}"),
        *(["--toc"] if document.option("html", "toc", True) else []),
        f"--toc-depth={document.option('html', 'toc-depth', 2)}",
        f"--include-in-header={ASSETS / 'chapter.css'}",
        images=[f"picture:{index}" for index in range(len(document.pictures))],
    ).decode("utf-8")
    # Pandoc's --embed-resources does the same, several times more slowly.
    page = re.sub(
        r'<img src="picture:(\d+)"',
        lambda found: f'<img src="{_data_address(document.pictures[int(found[1])].sharpest)}"',
        page,
    )
    target.write_text(page, encoding="utf-8", newline="")


def _data_address(image: Path) -> str:
    kind = mimetypes.types_map[image.suffix.lower()]
    return f"data:{kind};base64,{base64.b64encode(image.read_bytes()).decode()}"


def add_tooltips(document: Document, target: Path) -> None:
    """Add the scripts that turn either engine's chart images into live charts."""
    specs = {
        picture.label: json.loads(picture.spec.read_bytes())
        for picture in document.pictures
        if picture.label and picture.spec
    }
    if not specs:
        return
    # Without a literal "<", no text in the data can end its script element.
    data = json.dumps(specs, separators=(",", ":")).replace("<", "\\u003c")
    scripts = (
        f'<script type="application/json" id="pvakit-charts">{data}</script>\n'
        f'<script type="module">{_vega(document.folder)}</script>\n'
        f'<script type="module">{(ASSETS / "charts.js").read_text(encoding="utf-8")}</script>\n'
    )
    body, end, rest = target.read_bytes().rpartition(b"</body>")
    target.write_bytes(body + scripts.encode() + end + rest)


def _vega(folder: Path) -> str:
    """Vega, Vega-Lite and Vega-Embed as one script.

    Bundling takes two seconds and depends only on vl-convert's version, so each user does it once.
    """
    name = f"vega-{version('vl-convert-python')}.js.gz"
    kept = platformdirs.user_cache_path("pvakit", appauthor=False) / name
    try:
        script = gzip.decompress(kept.read_bytes())
    except (OSError, EOFError, zlib.error):  # absent, or damaged
        script = b""
    if not script:
        # In this process it would hold the interpreter's lock and stall the other formats.
        script = run(sys.executable, "-P", "-c", _BUNDLE, folder=folder).stdout
        with suppress(OSError):
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_bytes(gzip.compress(script, 1))
    return script.decode("utf-8").replace("</script", "<\\/script")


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
    return "quarto" if quarto else "pandoc"


def _render(quarto: Quarto | None, document: Document, target: Path) -> None:
    name = target.suffix[1:]
    if quarto:
        run_quarto(quarto, document, target)
    else:
        _WRITE[name](document, target)
    if name in _FINISH:
        _FINISH[name](document, target)
