"""Keep the few files that are slow to make and seldom change."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from pvakit.paths import patiently


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def cached_file(folder: Path, name: str, key: str, make: Callable[[], bytes]) -> Path:
    """The file that ``make`` gave for ``key``, kept under the study's ``_build/render``.

    A file's name holds the digest of its content, so a damaged one is made again.
    """
    cache = folder / "_build" / "render"
    cache.mkdir(parents=True, exist_ok=True)

    def path_for(content: bytes) -> Path:
        return cache / f"{_digest(key.encode() + content)}-{name}"

    for path in cache.glob(f"*-{name}"):
        if path == path_for(path.read_bytes()):
            return path
        patiently(path.unlink)
    content = make()
    path_for(content).write_bytes(content)
    return path_for(content)
