"""Cold and warm builds of a chapter: ``python tests/benchmarks/bench_build.py [STUDY ...]``.

Builds run in a new workspace, in all three formats. For ``soncc``, the default, the yardstick is
the same notebooks run one after another by the papermill command, which renders no chapter.
"""

import contextlib
import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import psutil

import pvakit as pk
from pvakit.chapter.run.plan import plan_runs

AS_ON_WINDOWS = """
import pvakit.cli, pvakit.chapter.run.kernel_launcher
pvakit.chapter.run.kernel_launcher.CAN_FORK = False
pvakit.cli.main()
"""


def timed(*arguments, cwd):
    """Seconds, and the peak resident MB of the command and all its processes together."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen([sys.executable, *arguments], cwd=cwd, stderr=log, stdout=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.5)
        if process.wait():
            log.seek(0)
            sys.exit(log.read())
    return time.perf_counter() - start, peak / 1e6


def one_after_another(home):
    seconds = 0
    for run in plan_runs(pk.load_study(home)):
        arguments = [run.path, home / "_build/scratch.ipynb", "-y", json.dumps(run.parameters)]
        seconds += timed("-m", "papermill", *arguments, cwd=run.path.parent)[0]
    return seconds


def main(*studies):
    with tempfile.TemporaryDirectory() as folder:
        pk.init_workspace(folder)
        for study in studies or ["soncc"]:
            home = Path(folder, "reports", study)
            build = ("build", study, "--engine", "pandoc", "--jobs", "2")
            cold, peak = timed("-m", "pvakit", *build, cwd=folder)
            print(f"{study}, cold: {cold:.1f} s, {peak:.0f} MB", flush=True)
            with (home / "chapter.qmd").open("a", encoding="utf-8") as chapter:
                chapter.write("\nOne more sentence.\n")
            warm = timed("-m", "pvakit", *build, cwd=folder)[0]
            print(f"{study}, after a prose edit: {warm:.1f} s, {warm / cold:.1%} of cold")
            if study == "soncc":
                plain = one_after_another(home)
                print(f"{study}, papermill: {plain:.1f} s; cold is {cold / plain:.0%} of that")
                spawned = timed("-c", AS_ON_WINDOWS, *build, "--force", cwd=folder)[0]
                print(f"{study}, cold without fork: {spawned:.1f} s, {spawned / plain:.0%} of that")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
