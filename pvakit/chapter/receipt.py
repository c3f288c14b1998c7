"""The hash of everything that a build read and wrote, by which the next can know it has no work."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pvakit.chapter.assemble.publishing import OUTPUT, WORK
from pvakit.errors import Problem
from pvakit.paths import code_digest, folder_sources, package_versions, path_fingerprint, templates

_FILE = f"{WORK}/receipt.json"
_PRODUCTS = (OUTPUT, "_fragments", f"{WORK}/cache")


def _sources(home: Path, inputs: Iterable[Path]) -> set[Path]:
    """With the files that a build would find by name, since a new one can stand in for another."""
    return {*inputs, *folder_sources(home), *templates(home)}


def _state(home: Path, request: list[Any], inputs: Iterable[Path]) -> dict[str, Any]:
    files = _sources(home, inputs) | {home / "_variables.yml"}
    files |= {path for name in _PRODUCTS for path in (home / name).rglob("*.*")}
    library = repr([request, code_digest(), package_versions()])
    return {"library": library, "files": {str(path): path_fingerprint(path) for path in files}}


def write(
    home: Path,
    request: list[Any],
    kinds: list[str],
    inputs: set[Path],
    started: int,
    runs: tuple[str, ...],
    remarks: list[Problem],
) -> None:
    """Keep a receipt, unless a source was saved after the build ``started``."""
    state = _state(home, request, inputs)
    own = [path for path in _sources(home, inputs) if home / "_fragments" not in path.parents]
    if not any(path.exists() and path.stat().st_mtime_ns >= started for path in own):
        said = [{key: getattr(each, key) for key in asdict(Problem(""))} for each in remarks]
        record = {"kinds": kinds, "inputs": list(map(str, inputs)), "runs": runs, "remarks": said}
        (home / _FILE).write_text(json.dumps(record | {"state": state}), encoding="utf-8")


def standing(
    home: Path, request: list[Any], kinds: list[str]
) -> tuple[tuple[str, ...], list[Problem]] | None:
    """The last build's runs and remarks, if it made these formats and nothing has changed."""
    try:
        record = json.loads((home / _FILE).read_text(encoding="utf-8"))
        state = _state(home, request, map(Path, record["inputs"]))
        if {*kinds} <= {*record["kinds"]} and record["state"] == state:
            return tuple(record["runs"]), [Problem(**each) for each in record["remarks"]]
    except (OSError, ValueError, KeyError, TypeError):
        pass  # a damaged receipt is no receipt
    return None
