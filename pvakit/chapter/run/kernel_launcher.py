"""Start kernel processes on pvakit's own interpreter, and see that none outlives the build."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import psutil

from pvakit.errors import PvakitError

#: Windows cannot fork, and macOS cannot safely. There, each kernel imports for itself.
CAN_FORK = sys.platform == "linux"
_PROGRAM = [sys.executable, "-P", "-m", "pvakit.chapter.run.kernel_server"]


class KernelLauncher:
    """A context manager that owns the kernels of one build, and a folder for their files."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="pvakit-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name)
        self._log = (self.scratch / "kernels.log").open("wb")
        self._lock = threading.Lock()
        self._server: subprocess.Popen[str] | None = None
        self._kernels: list[psutil.Process] = []
        self.stopped = False

    def __enter__(self) -> "KernelLauncher":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._log.close()
        self._folder.cleanup()

    @property
    def _environment(self) -> dict[str, str]:
        return {
            **os.environ,
            "IPYTHONDIR": str(self.scratch / "ipython"),  # keeps the user's start-up files out
            "PYTHONHASHSEED": "0",
            "PYTHONUTF8": "1",
            "OPENBLAS_NUM_THREADS": "1",
            # Or glibc would hand each block's arrays back to the system, and fault them in again.
            "MALLOC_MMAP_THRESHOLD_": "16000000",
            "MALLOC_TRIM_THRESHOLD_": "64000000",
        }

    def warm_up(self) -> None:
        """Begin the slow imports now, while the build does other things."""
        if CAN_FORK and self._server is None:
            self._server = subprocess.Popen(
                _PROGRAM,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                text=True,
                start_new_session=True,
            )

    def launch(self, connection_file: str) -> psutil.Process:
        arguments = ["-f", connection_file, "--HistoryManager.enabled=False"]
        with self._lock:
            if self.stopped:
                raise PvakitError("The build was stopped.")
            self.warm_up()
            pid = self._fork(arguments) if CAN_FORK else self._spawn(arguments)
            self._kernels.append(psutil.Process(pid))
            return self._kernels[-1]

    def _fork(self, arguments: list[str]) -> int:
        assert self._server and self._server.stdin and self._server.stdout
        try:
            print(json.dumps(arguments), file=self._server.stdin, flush=True)
            return int(self._server.stdout.readline())
        except (OSError, ValueError):
            log = Path(self._log.name).read_text(encoding="utf-8", errors="replace").strip()
            reason = log.rpartition("\n")[2]
            raise PvakitError(f"No kernel could start ({reason}). Install pvakit again.") from None

    def _spawn(self, arguments: list[str]) -> int:
        from jupyter_client.launcher import launch_kernel

        # This launcher ties the kernel's life to ours, on Windows too.
        log = self._log.fileno()
        return launch_kernel([*_PROGRAM, *arguments], None, log, log, self._environment).pid

    def stop(self) -> None:
        """Kill every kernel, and start no more."""
        self.stopped = True
        if self._server and self._server.poll() is None:
            kill_tree(psutil.Process(self._server.pid))
        with self._lock:
            for kernel in self._kernels:
                kill_tree(kernel)
            if self._server:
                with contextlib.suppress(OSError, ValueError):
                    self._server.communicate()


@contextlib.contextmanager
def quick_imports() -> Iterator[None]:
    """Import Altair and nbformat here, so that jsonschema goes without its check of IRIs.

    Neither uses that check, and its optional package takes two seconds to import.
    """
    hidden = {"rfc3987_syntax"} - sys.modules.keys()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def kill_tree(process: psutil.Process) -> None:
    """Kill a process and all that it started. On Windows, a kernel is its launcher's child."""
    with contextlib.suppress(psutil.Error):
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.Error):
                member.kill()
