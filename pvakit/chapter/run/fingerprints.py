"""Hashes of the things a notebook's result can depend on."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pvakit.errors import PvakitError
from pvakit.study.study import Study


def _plain(value: Any) -> Any:
    """Reduce a value to one whose ``repr`` is complete and the same in every process."""
    if isinstance(value, pd.Series):
        return _plain(value.to_frame())
    if isinstance(value, pd.DataFrame):
        return value.to_csv(), [str(kind) for kind in value.dtypes]
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "O":
            return value.tolist()
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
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


def answer_fingerprint(study: Study, method: str, args: list, kwargs: list) -> str:
    """A hash of what the study now answers to a question that a notebook once put."""
    try:
        answer = getattr(study, method)
        return fingerprint(answer(*args, **dict(kwargs)) if callable(answer) else answer)
    except PvakitError as error:
        return fingerprint(str(error))
