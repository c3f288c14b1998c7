"""Runs inside a build's kernel, to note what a notebook reads and to share its simulations."""

import json
import os
import pickle
import re
import site
import sys
import sysconfig
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import is_dataclass
from functools import cache, wraps
from os.path import normcase, realpath
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from IPython import get_ipython

import pvakit
from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.chapter.run.plan import WARNING_PREFIX
from pvakit.errors import PvakitWarning
from pvakit.loading import VALIDATED
from pvakit.model.aggregate import AggregateRule
from pvakit.model.loop import MAPPERS, Job, Mapper
from pvakit.parallel import workers
from pvakit.paths import path_fingerprint, path_kind

#: A rule's result takes up to 1 MB for each population and each 10,000 iterations.
_MOST_SHARED_BYTES = 500e6


def sharing(folder: Path, named: Collection[str]) -> Mapper:
    """A mapper that simulates a rule in a case once, however many notebooks of a build ask.

    It keeps the results of the ``named`` rules in ``folder``. Others are a search's candidates.
    """
    folder.mkdir(exist_ok=True)

    def run(function: Any, job: Job, blocks: Any) -> dict[str, Any]:
        populations = [(each, each.settings(job.settings)) for each in job.populations]
        case, found = fingerprint([populations, job.root, blocks, function.keywords]), {}
        files = {name: folder / fingerprint([case, rule]) for name, rule in job.rules.items()}
        for name, file in files.items():
            with suppress(OSError):
                found[name] = pickle.loads(file.read_bytes())
        if missing := {name: rule for name, rule in job.rules.items() if name not in found}:
            found |= function((job._replace(rules=missing), blocks))
            with suppress(OSError):
                if sum(file.stat().st_size for file in os.scandir(folder)) < _MOST_SHARED_BYTES:
                    for name in missing.keys() & named:
                        draft = folder.with_name(f"draft-{os.getpid()}")
                        draft.write_bytes(pickle.dumps(found[name]))
                        draft.replace(files[name])
        return {name: found[name] for name in job.rules}

    def mapper(function: Any, tasks: list[Any]) -> Iterator[Any]:
        for task in tasks:
            yield run(function, *task) if _is_shared(task) else function(task)

    return mapper


def _is_shared(task: Any) -> bool:
    """Whether each rule's result follows from its fields, to the last bit, in any company."""
    job = task[0] if isinstance(task, tuple) and task else None
    if not isinstance(job, Job) or any(each.life_history for each in job.populations):
        return False
    return all(map(_is_plain, job.rules.values()))


def _is_plain(rule: Any) -> bool:
    if isinstance(rule, Mapping):
        return all(map(_is_plain, rule.values()))
    if type(rule) is AggregateRule:
        return all(_is_plain(part.rule) for part in rule.components.values())
    return is_dataclass(rule) and type(rule).__module__.startswith("pvakit.model.")


#: Libraries that open files by themselves, and events that fetch or run something.
_NATIVE_READERS = (
    "pyarrow.parquet pyarrow.dataset pyarrow.feather pyarrow.csv pyarrow.fs pyarrow.orc duckdb "
    "polars h5py tables netCDF4 pyogrio fiona rasterio pyreadr pyreadstat pyodbc psycopg psycopg2 "
    "rpy2 python_calamine"
)
_OUT_OF_SIGHT = ("http.client.connect", "urllib.Request", "os.system", "subprocess.Popen")
_PYTHONS = re.compile(r"__pycache__|ipykernel_\d+|<.*>$")


class _Watch:
    """Notes the files that this process opens, and those that it only looks for.

    Paths are kept as the notebook gave them, so that a link is followed afresh at the next build.
    """

    def __init__(self, scratch: Path, scheduler: str | None) -> None:
        folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
        folders += [site.getusersitepackages(), *pvakit.__path__, str(scratch)]
        folders += ["/proc", "/sys", "/dev"]
        forms = {form for f in folders for form in (Path(f).absolute(), Path(f).resolve())}
        self._libraries = tuple(normcase(f"{form}{os.sep}") for form in forms)
        self._scheduler, self._busy = scheduler, threading.local()
        self.read: dict[str, str | None] = {}
        self.sought: dict[str, str] = {}
        self.written: set[str] = set()
        self.unseen: set[str] = set()
        self.is_on = False
        sys.addaudithook(self._hear)
        sys.meta_path.append(self)  # type: ignore[arg-type]
        # Python tells no hook of these calls. On Windows, those of os.path bypass os.stat.
        for module, names in ((os, "stat access"), (os.path, "exists isfile isdir realpath")):
            for name in names.split():
                setattr(module, name, self._spying(getattr(module, name)))

    def _spying(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def spy(*args: Any, **kwargs: Any) -> Any:
            if args and "dir_fd" not in kwargs:
                self._note(args[0], self.sought, path_kind)
            return function(*args, **kwargs)

        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            able.update([spy] * (function in able))
        return spy

    def find_spec(self, name: str, folders: list[str] | None, target: Any = None) -> None:
        """As the last of Python's finders, this hears of each module that was not found."""
        for folder in folders or sys.path:
            for ending in ("", ".py"):
                self._note(Path(folder, name.rpartition(".")[2] + ending), self.sought, path_kind)

    def _own(self, given: Any) -> str:
        """The full name of a path that is not a library's."""
        if not self.is_on or not isinstance(given, str | bytes | os.PathLike):
            return ""
        name = os.path.abspath(os.fsdecode(given))  # noqa: PTH100 (links must stay)
        forms = (normcase(f"{form(name)}{os.sep}") for form in (str, realpath))
        return "" if any(form.startswith(self._libraries) for form in forms) else name

    def _note(self, given: Any, notes: dict[str, Any], describe: Callable[[Path], Any]) -> None:
        if not getattr(self._busy, "noting", False):
            self._busy.noting = True
            with suppress(OSError, ValueError):  # the notebook's own call reports these
                if (name := self._own(given)) and name not in notes and name not in self.written:
                    notes[name] = describe(Path(name))
            self._busy.noting = False

    def _hear(self, event: str, args: tuple[Any, ...]) -> None:
        if event in _OUT_OF_SIGHT and not self._scheduler:  # a cluster's client does these itself
            self.unseen.add(event)
        elif event == "sqlite3.connect":
            name = re.sub(r"^file:|\?.*", "", unquote(os.fsdecode(args[0])))
            for file in (name, f"{name}-wal") if name not in ("", ":memory:") else ():
                self._note(file, self.read, path_fingerprint)
        elif event in ("os.listdir", "os.scandir"):
            if "importlib" not in sys._getframe(1).f_code.co_filename:
                self._note(args[0] or ".", self.read, path_fingerprint)
        elif event == "open" and (name := self._own(args[0])):
            if args[2] & (os.O_WRONLY | os.O_TRUNC):
                self.written.add(name)
            elif name.endswith(".pyc") and "__pycache__" in name:
                # Python trusts it if the source has its old size and time. So have it use that.
                raise FileNotFoundError(name)
            else:
                self._note(name, self.read, path_fingerprint)


_watch = cache(_Watch)
_session = ExitStack()


def begin(folder: str, snapshot: str, scheduler: str | None) -> None:
    """Clear the kernel, take over the study that the build validated, and start to watch."""
    get_ipython().reset(new_session=True)  # type: ignore[union-attr]
    os.chdir(folder)
    study = pickle.loads(Path(snapshot).read_bytes())
    VALIDATED[study.path] = study
    MAPPERS[1:] = [sharing(Path(snapshot).with_name("simulated"), study.labels)]
    study.questions.clear()
    warnings.formatwarning = _format_warning
    warnings.simplefilter("always", PvakitWarning)
    if scheduler:
        _session.enter_context(workers(scheduler=scheduler))
    watch = _watch(Path(snapshot).parent, scheduler)
    watch.sought.clear()
    watch.is_on = True


def _format_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> str:
    prefix = WARNING_PREFIX if issubclass(category, PvakitWarning) else f"{category.__name__}: "
    return f"{prefix}{' '.join(str(message).split())}\n"


def finish(snapshot: str, scheduler: str | None) -> None:
    """Print the questions put to the study and the files read or sought, for the cache."""
    watch = _watch(Path(snapshot).parent, scheduler)
    watch.is_on = False
    _session.close()
    [study] = VALIDATED.values()
    unseen = sorted(watch.unseen | sys.modules.keys() & set(_NATIVE_READERS.split()))
    # Python itself looks for its compiled modules, and for the source of each cell.
    sought = {name: kind for name, kind in watch.sought.items() if not _PYTHONS.search(name)}
    reads = {"files": watch.read, "sought": sought, "unseen": unseen}
    print(json.dumps({"questions": sorted(study.questions, key=repr), **reads}))
