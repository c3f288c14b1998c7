"""Write a table as CSV that a spreadsheet opens without running any of it."""

import os
import re
from pathlib import Path
from typing import TextIO

import pandas as pd

from pvakit.paths import patiently

# What Excel and LibreOffice would take for a formula, behind any apostrophes already there.
_FORMULA = re.compile(r"'*\s*[=+@-]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def protect(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def unprotect(text: str) -> str:
    """Undo ``protect``, so that a table reads back as it was written."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(frame: pd.DataFrame, target: str | Path | TextIO) -> None:
    """Write ``frame`` without its index, as UTF-8. A file is replaced whole or not at all."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(protect))
    safe.columns = [protect(name) for name in frame.columns]
    text = safe.to_csv(index=False, lineterminator="\n", float_format=_shortest)
    if not isinstance(target, str | Path):
        target.write(text)
        return
    path = Path(target)
    if path.exists() and not path.is_file():
        path.write_text(text, encoding="utf-8", newline="")
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        # Excel reads a CSV file in the Windows code page unless it has a byte-order mark.
        draft.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
        patiently(draft.replace, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from error
    finally:
        draft.unlink(missing_ok=True)


def _shortest(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
