"""Import the heavy libraries once, then fork a clean kernel for each notebook.

Run as a program. Each line on standard input asks for a kernel, and is answered with its process
number. No notebook code runs in this process, so no state passes from one kernel to the next.
When the input closes, however the build ended, every kernel is killed.
"""

import gc
import importlib
import json
import os
import pkgutil
import signal
import sys

_LIBRARIES = "ipykernel.kernelapp ipykernel.ipkernel ipykernel.debugger scipy.optimize scipy.stats"


def _warm_up() -> None:
    import altair
    import pandas

    ours = [
        f"pvakit.{package}.{module.name}"
        for package in ("analysis", "charts", "notebook")
        for module in pkgutil.iter_modules(importlib.import_module(f"pvakit.{package}").__path__)
    ]
    for name in [*_LIBRARIES.split(), "pvakit.chapter.run.in_kernel", *ours]:
        importlib.import_module(name)
    frame = pandas.DataFrame({"x": [1.0]})
    altair.Chart(frame).mark_line().encode(x="x").to_dict(validate=False)
    frame.to_html()


def _become_kernel(arguments: list[str], folder: str) -> None:
    import numpy
    from ipykernel.kernelapp import IPKernelApp

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    os.chdir(folder)
    # As in JupyterLab, a notebook can import the modules beside it, but not over Python's own.
    packages = (i for i, entry in enumerate(sys.path) if entry.endswith("-packages"))
    sys.path.insert(next(packages, len(sys.path)), "")
    numpy.random.seed()  # noqa: NPY002 (else every kernel would inherit one state)
    gc.enable()
    IPKernelApp.launch_instance(arguments)


def serve() -> None:
    gc.disable()
    _warm_up()
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then reaps finished kernels
    try:
        for line in sys.stdin:
            pid = os.fork()
            if pid == 0:
                try:
                    _become_kernel(*json.loads(line))
                finally:
                    os._exit(0)
            print(pid, flush=True)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    serve()
