"""The program behind a build's kernels. Given a kernel's arguments, it becomes that kernel.

Given none, it imports the heavy libraries once and forks. Each line on standard input then asks
for a kernel, and is answered with its process number. No notebook code runs in the process that
forks. When the input closes, however the build ended, every kernel is killed.
"""

import gc
import importlib
import json
import os
import pkgutil
import signal
import sys

from pvakit.chapter.run.kernel_launcher import quick_imports


def _prepare() -> None:
    """What every kernel needs, so that a notebook meets the same state however it was started."""
    for name in ("ipykernel.kernelapp", "pvakit.chapter.run.in_kernel", "pvakit.charts.theme"):
        importlib.import_module(name)
    # Validating each part of a chart as it is made costs more than all the rest of a notebook.
    importlib.import_module("altair.utils.schemapi").disable_debug_mode()


def _warm_up() -> None:
    import altair
    import pandas

    for package in ("pvakit.analysis", "pvakit.charts", "pvakit.notebook"):
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
            importlib.import_module(f"{package}.{module.name}")
    importlib.import_module("ipykernel.ipkernel")
    importlib.import_module("ipykernel.debugger")
    frame = pandas.DataFrame({"x": [1.0]})
    altair.Chart(frame).mark_line().encode(x="x").to_dict(validate=False)
    frame.to_html()


def _become_kernel(arguments: list[str]) -> None:
    import numpy
    from ipykernel.kernelapp import IPKernelApp

    # As in JupyterLab, a notebook can import the modules beside it, but not over Python's own.
    packages = (i for i, entry in enumerate(sys.path) if entry.endswith("-packages"))
    sys.path.insert(next(packages, len(sys.path)), "")
    numpy.random.seed()  # noqa: NPY002 (else every fork would inherit one state)
    gc.freeze()
    gc.enable()
    IPKernelApp.launch_instance(arguments)


def _serve() -> None:
    _warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then reaps finished kernels
    try:
        for line in sys.stdin:
            if pid := os.fork():
                print(pid, flush=True)
                continue
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                nothing = os.open(os.devnull, os.O_RDWR)
                os.dup2(nothing, 0)
                os.dup2(nothing, 1)
                _become_kernel(json.loads(line))
            finally:
                os._exit(0)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    gc.disable()
    with quick_imports():
        _prepare()
    if sys.argv[1:]:
        _become_kernel(sys.argv[1:])
    else:
        _serve()
