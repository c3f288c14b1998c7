"""``pvakit build --watch``: build again whenever a source is saved."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvakit.chapter.assemble.products import recorded_inputs
from pvakit.chapter.assemble.publishing import OUTPUT
from pvakit.chapter.building import Build, build
from pvakit.errors import PvakitError
from pvakit.loading import read_study
from pvakit.paths import files_by_name, folder_sources, search_path
from pvakit.study.finding import find_study

# Asking for a few dozen files' dates also works on network drives, where notifications do not.
_POLL_SECONDS = 0.3


def _stamps(files: set[Path]) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for file in files:
        with suppress(OSError):
            stamps[file] = (file.stat().st_mtime_ns, file.stat().st_size)
    return stamps


def _named_files(path: Path) -> set[Path]:
    """Sources outside the study's folder. This must work while the study has errors."""
    files = recorded_inputs(path.parent, path.parent / OUTPUT)
    for kind, suffix in (("notebooks", ".ipynb"), ("notebooks", ".py"), ("schemas", ".yml")):
        files |= set(files_by_name(search_path(kind, path.parent), suffix).values())
    with suppress(OSError):
        files |= {source.path for source in read_study(path)[0].sources.values()}
    return {file for file in files if not file.name.startswith(".")}


def watch(study: str | Path | None = None, **options: Any) -> Iterator[Build | Exception]:
    """Build now and after each change, yielding the build or what stopped it.

    ``options`` are those of ``build``; ``force`` applies to the first build only.
    """
    path = find_study(study).resolve()
    while True:
        named = _named_files(path)
        before = _stamps(named | folder_sources(path.parent))
        try:
            outcome: Build | Exception = build(path, **options)
        except (PvakitError, OSError) as error:
            outcome = error
        learned = recorded_inputs(path.parent, path.parent / OUTPUT) - named
        named, before = named | learned, {**_stamps(learned), **before}
        yield outcome
        options["force"] = False
        while _stamps(named | folder_sources(path.parent)) == before:
            time.sleep(_POLL_SECONDS)
        time.sleep(_POLL_SECONDS)  # let the editor finish saving
