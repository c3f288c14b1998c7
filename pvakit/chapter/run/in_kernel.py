"""Runs inside a build's kernel, before and after the notebook, to note what it reads."""

import contextlib
import importlib.util
import json
import os
import pickle
import re
import site
import sys
import sysconfig
import threading
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pvakit
from pvakit.chapter.run.results import WARNING_PREFIX
from pvakit.chapter.run.sharing import sharing
from pvakit.loading import VALIDATED
from pvakit.model.tasks import MAPPERS
from pvakit.parallel import workers
from pvakit.paths import path_fingerprint

#: Libraries that open files by themselves, and events that fetch or run something.
_NATIVE_READERS = (
    "pyarrow.parquet pyarrow.dataset pyarrow.feather pyarrow.csv pyarrow.fs pyarrow.orc duckdb "
    "polars h5py tables netCDF4 pyogrio fiona rasterio pyreadr pyreadstat pyodbc psycopg psycopg2 "
    "rpy2 python_calamine"
)
_OUT_OF_SIGHT = ("http.client.connect", "urllib.Request", "os.system", "subprocess.Popen")
_unseen: set[str] = set()
_read: dict[str, str | None] = {}
_written: set[str] = set()
_busy = threading.Lock()
_session = contextlib.ExitStack()


def begin(snapshot: str, scheduler: str | None) -> None:
    """Take over the study that the build validated, and start to watch for files being read."""
    import altair

    # Validating each part of a chart as it is made costs more than all the rest of a notebook.
    altair.utils.schemapi.disable_debug_mode()
    study = pickle.loads(Path(snapshot).read_bytes())
    MAPPERS.append(sharing(Path(snapshot).with_name("simulated"), study.settings))
    study.questions.clear()
    VALIDATED[study.path] = study
    warnings.formatwarning = _format_warning
    if scheduler:
        _session.enter_context(workers(scheduler=scheduler))

    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [site.getusersitepackages(), *pvakit.__path__, str(Path(snapshot).parent)]
    ignored = tuple(str(Path(f).resolve()) + os.sep for f in [*folders, "/proc", "/sys", "/dev"])

    def watch(event: str, args: tuple[Any, ...]) -> None:
        if event in _OUT_OF_SIGHT and not scheduler:  # a cluster's client does these itself
            _unseen.add(event)
        elif event == "sqlite3.connect":
            name = re.sub(r"^file:|\?.*", "", unquote(os.fsdecode(args[0])))
            for file in (name, f"{name}-wal") if name not in ("", ":memory:") else ():
                watch("open", (file, "r", os.O_RDONLY))
        elif event in ("open", "os.listdir", "os.scandir") and _busy.acquire(blocking=False):
            try:
                _note(event, args, ignored)
            except (OSError, ValueError):
                pass  # the notebook's own call meets the same fault, and reports it
            finally:
                _busy.release()

    sys.addaudithook(watch)


def _format_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> str:
    ours = issubclass(category, pvakit.errors.PvakitWarning)
    return (
        f"{WARNING_PREFIX if ours else f'{category.__name__}: '}{' '.join(str(message).split())}\n"
    )


def _note(event: str, args: tuple[Any, ...], ignored: tuple[str, ...]) -> None:
    if isinstance(args[0], int):
        return
    if event != "open" and "importlib" in sys._getframe(2).f_code.co_filename:
        return  # a search for a module, not for data
    name = os.fsdecode(args[0] or ".")
    path = Path(importlib.util.source_from_cache(name) if name.endswith(".pyc") else name).resolve()
    key = str(path)
    if (key + os.sep).startswith(ignored) or key in _read or key in _written:
        return
    if event == "open" and args[2] & (os.O_WRONLY | os.O_TRUNC):
        _written.add(key)
    else:
        _read[key] = path_fingerprint(path)


def finish() -> None:
    """Print the questions put to the study and the files read, for the cache."""
    _busy.acquire()
    _session.close()
    [study] = VALIDATED.values()
    unseen = sorted(_unseen | sys.modules.keys() & set(_NATIVE_READERS.split()))
    questions = sorted(study.questions, key=repr)
    print(json.dumps({"questions": questions, "files": _read, "unseen": unseen}))
