"""``pvakit build --watch``: build again whenever a source is saved."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvakit.chapter.assemble.publishing import OUTPUT, read_manifest
from pvakit.chapter.building import Build, build
from pvakit.chapter.formats.sources import USE_QUARTO
from pvakit.errors import InputError, PvakitError
from pvakit.loading import read_study
from pvakit.paths import folder_sources, templates
from pvakit.study.finding import find_study

# Asking for a few dozen files' dates also works on network drives, where notifications do not.
_POLL_SECONDS = 0.3


def _stamps(files: set[Path]) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for file in files:
        with suppress(OSError):
            stamps[file] = (file.stat().st_mtime_ns, file.stat().st_size)
    return stamps


def _recorded_inputs(home: Path) -> set[Path]:
    return {(home / name).resolve() for name in read_manifest(home / OUTPUT).get("inputs", ())}


def _named_files(path: Path) -> set[Path]:
    """Sources outside the study's folder. This must work while the study has errors."""
    files = _recorded_inputs(path.parent) | templates(path.parent)
    with suppress(OSError):
        files |= {source.path for source in read_study(path)[0].sources.values()}
    return {file for file in files if not file.name.startswith(".")}


def _preview(path: Path, options: dict[str, Any]) -> Build:
    """Build with the quicker Pandoc, unless an engine is named or the chapter needs Quarto."""
    if options.get("engine", "auto") == "auto" and not os.environ.get("PVAKIT_ENGINE"):
        quick: dict[str, Any] = {**options, "engine": "pandoc"}
        try:
            return build(path, **quick)
        except InputError as error:
            if not any(problem.fix == USE_QUARTO for problem in error.problems):
                raise
            options = options | {"force": False}
    return build(path, **options)


def watch(study: str | Path | None = None, **options: Any) -> Iterator[Build | Exception]:
    """Build now and after each change, yielding the build or what stopped it.

    ``options`` are those of ``build``; ``force`` applies to the first build only. With the
    engine left to ``auto``, Pandoc renders any chapter that it can.
    """
    path = find_study(study).resolve()
    while True:
        named = _named_files(path)
        before = _stamps(named | folder_sources(path.parent))
        try:
            outcome: Build | Exception = _preview(path, options)
        except (PvakitError, OSError) as error:
            outcome = error
        learned = _recorded_inputs(path.parent) - named
        named, before = named | learned, {**_stamps(learned), **before}
        yield outcome
        options["force"] = False
        while _stamps(named | folder_sources(path.parent)) == before:
            time.sleep(_POLL_SECONDS)
        time.sleep(_POLL_SECONDS)  # let the editor finish saving
