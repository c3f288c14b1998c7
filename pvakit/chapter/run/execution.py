"""Run one notebook with papermill.

Starting a kernel takes longer than most notebooks do. So a kernel is cleared and used again after
pvakit's own code, which leaves nothing behind, but never after a user's code or files.
"""

import json
import logging
import re
import tempfile
import threading
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop

from pvakit.chapter.run.kernel_launcher import CAN_FORK, KernelLauncher, is_running, kill_tree
from pvakit.chapter.run.plan import Cell, NotebookError, Result, Run, tags, write_notebook
from pvakit.errors import PvakitError

_IN_KERNEL = '__import__("importlib").import_module("pvakit.chapter.run.in_kernel")'
_LONGEST_SOCKET_PATH = 90
_idle = threading.local()
logging.getLogger("papermill").addHandler(logging.NullHandler())


class _LaunchedKernel(AsyncKernelManager):
    """Offers papermill a kernel from the launcher, so that no kernelspec is ever consulted."""

    def __init__(self, launcher: KernelLauncher) -> None:
        self.scratch = scratch = Path(tempfile.mkdtemp(dir=launcher.scratch))
        super().__init__(connection_file=str(scratch / "kernel.json"))
        if CAN_FORK and len(bytes(scratch)) < _LONGEST_SOCKET_PATH:
            self.transport, self.ip = "ipc", str(scratch / "socket")
        self.write_connection_file()
        self.process = launcher.launch(self.connection_file)
        self._clients: list[Any] = []

    @property
    def has_kernel(self) -> bool:
        return True

    async def _async_is_alive(self) -> bool:
        return is_running(self.process)

    is_alive = _async_is_alive

    def client(self, **options: Any) -> Any:
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def hang_up(self) -> None:
        while self._clients:
            self._clients.pop().stop_channels()


def execute(
    run: Run, launcher: KernelLauncher, snapshot: Path, scheduler: str | None, failed: Path
) -> Result:
    """The outputs of a run. If it fails, its partial copy is kept in the folder ``failed``."""
    ensure_event_loop(prefer_selector_loop=True)  # Windows' default loop cannot watch sockets
    kernel, _idle.kernel = getattr(_idle, "kernel", None) or _LaunchedKernel(launcher), None
    new, build = nbformat.v4.new_code_cell, f"{str(snapshot)!r}, {scheduler!r}"
    cells = [
        new(f"{_IN_KERNEL}.begin({str(run.path.parent)!r}, {build})"),
        *(new(cell["source"], metadata={"tags": tags(cell)}) for cell in run.code),
        new(f"{_IN_KERNEL}.finish({build})"),
    ]
    source = kernel.scratch / "source.ipynb"
    source.write_text(json.dumps(nbformat.v4.new_notebook(cells=cells)), encoding="utf-8")

    def follow(notebook: Any) -> None:
        cells[:] = notebook.cells

    try:
        papermill.execute_notebook(
            str(source).replace("{", "{{").replace("}", "}}"),  # papermill fills in braces
            None,
            run.parameters,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            start_timeout=300,
            iopub_timeout=300,  # on a busy machine, output can come well after the reply
            km=kernel,
            on_notebook_start=follow,
        )
    except papermill.PapermillExecutionError:
        pass  # the cell holds the error
    except RuntimeError:
        if is_running(kernel.process):
            raise
    finally:
        kernel.hang_up()

    _, *body, last = cells
    own = [cell for cell in body if "injected-parameters" not in tags(cell)]
    injected = "".join(cell["source"] for cell in body if "injected-parameters" in tags(cell))
    # As plain JSON, or the process that draws the charts would have to import nbformat.
    result = Result(injected, json.loads(json.dumps([_joined(cell["outputs"]) for cell in own])))
    reads = [
        output["text"] for output in _joined(last["outputs"]) if output.get("name") == "stdout"
    ]
    if reads:
        result.reads = json.loads(reads[-1].splitlines()[-1])
        if run.is_bundled and not (result.reads["files"] or result.reads["unseen"]):
            _idle.kernel = kernel
        else:
            kill_tree(kernel.process)
        return result
    if launcher.stopped:
        raise PvakitError("The build was stopped.")
    failed.mkdir(parents=True, exist_ok=True)
    write_notebook(run, result, failed / f"{run.key}.ipynb", {})
    raise NotebookError(
        run, _fault(run, [cells[0], *own, last]), f"Its partial copy is {failed / run.key}.ipynb"
    )


def _joined(outputs: list[Any]) -> list[Any]:
    """Join printed text, which arrives in pieces that depend on timing."""
    joined: list[Any] = []
    for output in outputs:
        if joined and "name" in output and joined[-1].get("name") == output["name"]:
            joined[-1] = {**output, "text": joined[-1]["text"] + output["text"]}
        else:
            joined.append(output)
    return joined


def _fault(run: Run, cells: list[Cell]) -> str:
    """Which cell stopped the run, numbered as the user sees it, and why."""
    started = [
        i for i, cell in enumerate(cells) if cell["metadata"].get("papermill", {}).get("start_time")
    ]
    index = max(started, default=0)
    errors = [output for output in cells[index]["outputs"] if output["output_type"] == "error"]
    why = "The kernel died, perhaps for lack of memory."
    printed = "".join(out["text"] for out in cells[index]["outputs"] if out.get("name") == "stderr")
    if usage := re.search(r"^UsageError: .*", printed, re.M):  # IPython only prints these
        why = usage[0]
    if errors:
        why = re.sub(r"\x1b\[[0-9;]*m", "", f"{errors[0]['ename']}: {errors[0]['evalue']}")
    if not 0 < index <= len(run.code):
        return f"outside its own cells. {why}"
    number = [i for i, c in enumerate(run.notebook["cells"], 1) if c["cell_type"] == "code"][
        index - 1
    ]
    code = "".join(f"\n    {line}" for line in cells[index]["source"].splitlines()[:8])
    return f"in cell {number}:{code}\n{why}"
