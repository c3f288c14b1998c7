"""The chapter as a web page: Pandoc writes it, and either engine's page is then finished here."""

import base64
import gzip
import html
import json
import mimetypes
import re
import stat
import sys
import zlib
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import platformdirs

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.programs import ASSETS, run

_FORMS = {"chapter.docx": "Word", "chapter.pdf": "PDF", "tables.xlsx": "Tables in Excel"}
_LINKS = '<p id="pvakit-forms" hidden>%s</p>'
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


def finish_html(document: Document, target: Path) -> None:
    """Add the contents for a narrow screen, a place for links, and what every page is given."""
    page = target.read_bytes().decode("utf-8")
    added = _LINKS % ""
    if found := re.search(r'<nav id="TOC".*?(<ul.*?)</nav>', page, re.S):
        entries = found[1][: found[1].rfind("</ul>") + len("</ul>")]
        entries = re.sub(r' (?:id|class|data-[\w-]+)="[^"]*"', "", entries)
        title = html.escape(str(document.option("html", "toc-title", "Contents")))
        added += f'<details id="pvakit-contents"><summary>{title}</summary>{entries}</details>'
    title_block = re.compile(r"<main[^>]*>(?:\s*<header.*?</header>)?", re.S)
    page = title_block.sub(lambda found: found[0] + added, page, count=1)
    style, script = ((ASSETS / name).read_text("utf-8") for name in ("screen.css", "screen.js"))
    page = page.replace("</head>", f"<style>{style}</style>\n</head>", 1)
    body, end, rest = page.rpartition("</body>")
    scripts = f'<script type="module">{script}</script>\n{_live_charts(document)}'
    target.write_bytes((body + scripts + end + rest).encode())


def link_forms(folder: Path) -> None:
    """Link a folder's page to just those other forms of the chapter that stand beside it."""
    if not (page := folder / "chapter.html").is_file():
        return
    beside = [name for name in _FORMS if (folder / name).is_file()]
    links = [f'<a href="{name}">{_FORMS[name]}</a>' for name in beside]
    old, place = page.read_bytes(), (_LINKS % ".*?").encode()
    if (new := re.sub(place, (_LINKS % " ".join(links)).encode(), old, count=1)) != old:
        page.chmod(page.stat().st_mode | stat.S_IWUSR)  # it may be a copy of a read-only one
        page.write_bytes(new)


def _live_charts(document: Document) -> str:
    """The scripts that turn the charts' images into charts with tooltips."""
    specs = {
        picture.label: json.loads(picture.spec.read_bytes())
        for picture in document.pictures
        if picture.label and picture.spec
    }
    if not specs:
        return ""
    # Without a literal "<", no text in the data can end its script element.
    data = json.dumps(specs, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<script type="application/json" id="pvakit-charts">{data}</script>\n'
        f'<script type="module">{_vega(document.folder)}</script>\n'
        f'<script type="module">{(ASSETS / "charts.js").read_text(encoding="utf-8")}</script>\n'
    )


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
