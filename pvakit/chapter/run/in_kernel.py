"""Runs inside a build's kernel, to note what a notebook reads and to share its simulations."""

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
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pvakit
from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.chapter.run.plan import WARNING_PREFIX
from pvakit.loading import VALIDATED
from pvakit.model.loop import MAPPERS, Job, Mapper
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule
from pvakit.model.settings import Settings
from pvakit.parallel import workers
from pvakit.paths import path_fingerprint

_PLAIN = (ConstantRule, AbundanceRule, MatrixRule)
#: A rule's result takes about 1 MB for each 10,000 iterations.
_MOST_ITERATIONS = 20_000


def sharing(folder: Path, settings: Settings) -> Mapper:
    """A mapper that keeps each rule's results in ``folder``, for the build's other kernels."""
    folder.mkdir(exist_ok=True)

    def is_shared(function: Any, task: Any) -> bool:
        """Whether each rule's result is the same, to the last bit, in any company."""
        job = task[0] if isinstance(task, tuple) and task else None
        if not isinstance(job, Job) or function.keywords != {"median": True, "outcomes": False}:
            return False
        own = job.root is None and job.settings == job.populations[0].settings(settings)
        simple = not (job.populations[0].life_history or job.populations[0].draws)
        plain = all(type(rule) in _PLAIN for rule in job.rules.values())
        return own and simple and plain and settings.iterations <= _MOST_ITERATIONS

    def run(function: Any, job: Job, blocks: Any) -> dict[str, Any]:
        case, found = fingerprint([job.populations, blocks]), {}
        files = {name: folder / fingerprint([case, rule]) for name, rule in job.rules.items()}
        for name, file in files.items():
            with suppress(OSError):
                found[name] = pickle.loads(file.read_bytes())
        if missing := {name: rule for name, rule in job.rules.items() if name not in found}:
            for name, result in function((job._replace(rules=missing), blocks)).items():
                found[name], draft = result, folder / str(os.getpid())
                with suppress(OSError):
                    draft.write_bytes(pickle.dumps(result))
                    draft.replace(files[name])
        return {name: found[name] for name in job.rules}

    def mapper(function: Any, tasks: list[Any]) -> Iterator[Any]:
        for task in tasks:
            yield run(function, *task) if is_shared(function, task) else function(task)

    return mapper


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
