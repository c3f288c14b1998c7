"""Remember which tables pandera has passed, since importing it takes longer than a simulation.

A pass is an empty file, named by a hash of all that the verdict depends on. Nothing is read from
the cache, so the worst that can befall it is a miss.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from platformdirs import user_cache_path

from pvakit.tables.schema import Schema

#: Beyond this many passes, the older half is forgotten.
MOST = 2000


def mark_for(frame: pd.DataFrame, schema: Schema) -> Path:
    """The file that stands for a pass of this content under this schema."""
    content = (_judges(), schema.definition, frame.dtypes.to_dict(), frame.to_dict("list"))
    name = hashlib.sha256(ascii(content).encode()).hexdigest()
    return user_cache_path("pvakit", appauthor=False) / "passed" / name


def has_passed(mark: Path) -> bool:
    """Whether this user, and no other, has left the mark."""
    try:
        return mark.is_file() and (os.name == "nt" or mark.stat().st_uid == os.getuid())
    except OSError:
        return False


def remember(mark: Path) -> None:
    """Leave the mark, if the cache can be written."""
    with suppress(OSError):
        mark.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        marks = list(mark.parent.glob("[0-9a-f]" * len(mark.name)))
        if len(marks) >= MOST:
            for old in sorted(marks, key=lambda path: path.stat().st_mtime)[: MOST // 2]:
                old.unlink()
        mark.touch()


@cache
def _judges() -> tuple[str, str, bytes]:
    """The libraries that judge, and our code that puts a table to them."""
    return version("pandera"), pd.__version__, Path(__file__).with_name("conform.py").read_bytes()
