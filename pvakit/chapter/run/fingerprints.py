"""Hashes of the things a notebook's result can depend on."""

import dataclasses
import hashlib
import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pvakit.errors import PvakitError
from pvakit.study.study import Study

_PACKAGES = "altair ipykernel numpy pandas pandera papermill pypandoc-binary scipy typst"


def package_versions() -> dict[str, str]:
    from pvakit import __version__

    versions = {name: metadata.version(name) for name in [*_PACKAGES.split(), "vl-convert-python"]}
    return {"python": sys.version.split()[0], "pvakit": __version__, **versions}


def _plain(value: Any) -> Any:
    """Reduce a value to one whose ``repr`` is complete and the same in every process."""
    if isinstance(value, pd.DataFrame):
        return value.to_csv(), [str(kind) for kind in value.dtypes]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if dataclasses.is_dataclass(value):
        parts = {part.name: getattr(value, part.name) for part in dataclasses.fields(value)}
        return type(value).__name__, _plain(parts)
    if isinstance(value, BaseModel):
        return _plain(value.model_dump())
    if isinstance(value, Mapping):
        return [(key, _plain(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def fingerprint(value: Any) -> str:
    return hashlib.sha256(repr(_plain(value)).encode("utf-8", "replace")).hexdigest()


def path_fingerprint(path: Path) -> str | None:
    """A hash of a file's bytes or a folder's names, or ``None`` if it cannot be read."""
    try:
        if path.is_dir():
            return fingerprint(sorted(entry.name for entry in path.iterdir()))
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def answer_fingerprint(study: Study, method: str, args: list, kwargs: list) -> str:
    """A hash of what the study now answers to a question that a notebook once put."""
    try:
        answer = getattr(study, method)
        return fingerprint(answer(*args, **dict(kwargs)) if callable(answer) else answer)
    except PvakitError as error:
        return fingerprint(str(error))
