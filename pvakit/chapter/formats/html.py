"""The chapter as one HTML file that works offline, with tooltips on its charts."""

import base64
import json
import mimetypes
import re
import sys
from importlib.metadata import version
from pathlib import Path

from pvakit.chapter.formats.cache import cached_file
from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.programs import ASSETS, run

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
    """Vega, Vega-Lite and Vega-Embed as one script, which takes two seconds to bundle."""

    def bundle() -> bytes:
        # In this process it would hold the interpreter's lock and stall the other formats.
        return run(sys.executable, "-P", "-c", _BUNDLE, folder=folder).stdout

    script = cached_file(folder, "vega.js", version("vl-convert-python"), bundle)
    return script.read_text(encoding="utf-8").replace("</script", "<\\/script")
