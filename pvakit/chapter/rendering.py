"""The second half of a build: render the chapter, say what it leaves out, and publish it."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.engines import render_chapter
from pvakit.chapter.formats.shortcodes import cited_sentences
from pvakit.chapter.formats.sources import CHAPTER, Source
from pvakit.chapter.fragments import write_conditions
from pvakit.chapter.publishing import (
    FRAGMENTS,
    MANIFEST,
    OUTPUT,
    WORKBOOK,
    products,
    publish,
    read_manifest,
)
from pvakit.chapter.receipt import Receipt
from pvakit.errors import Problem, announce
from pvakit.paths import path_fingerprint, relative_name


def restage(home: Path, staged: Path, edited: list[Path]) -> dict[str, Any]:
    """Stage the last build's tables and notebooks again, and return its manifest."""
    output = home / OUTPUT
    for name in ("tables", "notebooks"):
        (staged / name).mkdir(exist_ok=True)
    for path in filter(Path.is_file, {*products(output), output / WORKBOOK}):
        shutil.copyfile(path, staged / path.relative_to(output))
    manifest = read_manifest(output)
    manifest["inputs"] |= {relative_name(path, home): path_fingerprint(path) for path in edited}
    return manifest


def finish(
    receipt: Receipt, manifest: dict[str, Any], staged: Path, kinds: list[str], engine: str
) -> list[Problem]:
    """Render into ``staged``, make it the study's ``_output``, and enter that in the receipt.

    Returns the warnings that concern this build alone, and are not to be repeated.
    """
    home, documents = receipt.home, list[Document]()
    render_chapter(home, staged, kinds, engine, documents)
    source = documents[0].source
    write_conditions(home, source.verdicts)
    pages = sorted({path for each in documents for path in each.files})
    shown = [path for path in [*pages, *sorted(staged.glob("tables/*"))] if path.suffix != ".ipynb"]
    contents = [documents[0].for_quarto, *map(path_fingerprint, shown)]
    manifest |= {"engine": engine, "sentences": cited_sentences(home, source)}
    manifest |= {"included": source.included}
    manifest["digest"] = hashlib.sha256(ascii(contents).encode()).hexdigest()
    text = json.dumps(manifest, indent=1, ensure_ascii=False, default=str)
    (staged / MANIFEST).write_text(text, encoding="utf-8")

    announce(left_out := list(_notebooks_left_out(source, manifest, receipt.listed)))
    passing = list(_edits_left_out(source, manifest, read_manifest(home / OUTPUT)))
    passing += publish(staged, home)
    receipt.page_remarks = [*{p: None for each in documents for p in each.warnings}, *left_out]
    receipt.pages = list(map(str, pages))
    receipt.kinds = kinds if all(each.repeatable for each in documents) else []
    return passing


def _how_to_include(fragment: str) -> str:
    return f"To show it, put {{{{< include {fragment} >}}}} on a line of its own in {CHAPTER}."


def _notebooks_left_out(
    source: Source, manifest: dict[str, Any], listed: dict[str, list[str]]
) -> Iterator[Problem]:
    """Listed notebooks that have something to show, of which the chapter uses nothing."""
    named = " ".join([source.prose, *source.verdicts])
    used = {Path(name).parent.name for name in source.included if name.startswith(FRAGMENTS)}
    for name, keys in listed.items():
        fragment = f"{FRAGMENTS}/{keys[0]}/index.qmd"
        if not (source.folder / fragment).read_bytes().strip():
            continue
        if not any(key in used or re.search(rf"(?<![\w./-]){key}\.\w", named) for key in keys):
            if "population" in manifest["runs"][keys[0]] and keys != [name]:
                fragment = f"{FRAGMENTS}/populations.qmd"
            cause = f"The notebook '{name}' runs, but the chapter shows nothing of it."
            chapter = str(source.folder / CHAPTER)
            yield Problem(cause, _how_to_include(fragment), chapter, severity="warning")


def _edits_left_out(
    source: Source, manifest: dict[str, Any], last: dict[str, Any]
) -> Iterator[Problem]:
    """Cells edited since the last build whose text, figures and tables the chapter leaves out."""
    shown = set(source.cells.values())
    before = last.get("cells", {}) if last.get("packages") == manifest["packages"] else {}
    for notebook in sorted(before.keys() & manifest["cells"].keys()):
        for digest, (number, fragment) in manifest["cells"][notebook].items():
            if digest not in before[notebook] and (notebook, f"cell {number}") not in shown:
                cause = "You edited this cell, but the chapter does not show it."
                fix = f"If it is tagged notebook-only, remove the tag. {_how_to_include(fragment)}"
                file = os.path.normpath(source.folder / notebook)
                yield Problem(cause, fix, file, f"cell {number}", "warning")
