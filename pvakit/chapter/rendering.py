"""The second half of a build: render the chapter from the results, and publish it."""

import json
import shutil
from pathlib import Path
from typing import Any

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.engines import render_chapter
from pvakit.chapter.formats.shortcodes import cited_sentences
from pvakit.chapter.fragments import write_conditions
from pvakit.chapter.publishing import MANIFEST, OUTPUT, WORKBOOK, products, publish, read_manifest
from pvakit.chapter.receipt import Receipt
from pvakit.paths import path_fingerprint, relative_name


def restage(home: Path, staged: Path, edited: list[Path]) -> dict[str, Any]:
    """Stage the last build's tables and notebooks again, and return its manifest."""
    output = home / OUTPUT
    for name in ("tables", "notebooks"):
        (staged / name).mkdir()
    for path in filter(Path.is_file, {*products(output), output / WORKBOOK}):
        shutil.copyfile(path, staged / path.relative_to(output))
    manifest = read_manifest(output)
    manifest["inputs"] |= {relative_name(path, home): path_fingerprint(path) for path in edited}
    return manifest


def finish(
    receipt: Receipt, manifest: dict[str, Any], staged: Path, kinds: list[str], engine: str
) -> None:
    """Render into ``staged``, make it the study's ``_output``, and enter that in the receipt."""
    home, documents = receipt.home, list[Document]()
    render_chapter(home, staged, kinds, engine, documents)
    write_conditions(home, documents[0].source.verdicts)
    manifest |= {"engine": engine, "sentences": cited_sentences(home, documents[0].source)}
    text = json.dumps(manifest, indent=1, ensure_ascii=False, default=str)
    (staged / MANIFEST).write_text(text, encoding="utf-8")
    publish(staged, home)
    receipt.page_remarks = list(dict.fromkeys(p for each in documents for p in each.warnings))
    receipt.pages = sorted({str(path) for each in documents for path in each.files})
    receipt.kinds = kinds if all(each.repeatable for each in documents) else []
