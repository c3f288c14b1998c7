"""Builds, against those of release 7b28662: ``python tests/benchmarks/bench_build.py``.

It needs this project's git history. Both versions use the same libraries, in new workspaces.
"""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
AS_ON_WINDOWS = """
import pvakit.cli, pvakit.chapter.run.kernel_launcher
pvakit.chapter.run.kernel_launcher.CAN_FORK = False
pvakit.cli.main()
"""


def timed(code, *arguments, cwd, program=("-m", "pvakit")):
    """Seconds, and the peak MB of all the command's processes, with shared pages counted once."""
    start, peak = time.perf_counter(), 0
    command, env = [sys.executable, *program, *arguments], os.environ | {"PYTHONPATH": str(code)}
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, cwd=cwd, env=env, stderr=log, stdout=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                sizes = [member.memory_full_info() for member in family]
                peak = max(peak, sum(getattr(size, "pss", size.rss) for size in sizes))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(2)
        if process.wait():
            log.seek(0)
            sys.exit(log.read())
    return time.perf_counter() - start, peak / 1e6


def main(folder):
    old = folder / "released"
    archive = subprocess.check_output(["git", "archive", "7b28662"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
    for code, name in ((old, "old"), (ROOT, "new")):
        subprocess.run([sys.executable, "-m", "compileall", "-q", code / "pvakit"], check=True)
        timed(code, "init", name, cwd=folder)

    def build(title, study, engine, formats, *, edit=False, released=False, base=None, **how):
        code, home = (old, folder / "old") if released else (ROOT, folder / "new")
        if edit:
            with (home / "reports" / study / "chapter.qmd").open("a", encoding="utf-8") as chapter:
                chapter.write("\nOne more sentence.\n")
        options = ("--engine", engine, "--format", formats, "--jobs", "2", *["--force"] * bool(how))
        seconds, peak = timed(code, "build", study, *options, cwd=home, **how)
        if title:
            print(f"{title}: {seconds:.1f} s, {seconds / (base or seconds):.3f}, {peak:.0f} MB")
        return seconds

    every = "html,docx,pdf"
    base = build("soncc, cold, 7b28662", "soncc", "pandoc", "html", released=True)
    build("soncc, cold", "soncc", "pandoc", "html", base=base)
    build("Nothing changed, Pandoc", "soncc", "pandoc", "html", base=base)
    build("Prose edit, HTML by Pandoc", "soncc", "pandoc", "html", edit=True, base=base)
    build("", "soncc", "quarto", every)
    build("Nothing changed, Quarto", "soncc", "quarto", every, base=base)
    build("Prose edit, HTML by Quarto", "soncc", "quarto", "html", edit=True, base=base)
    build("Prose edit, all formats by Quarto", "soncc", "quarto", every, edit=True, base=base)
    build("Cold, no fork", "soncc", "pandoc", "html", base=base, program=("-c", AS_ON_WINDOWS))
    base = build("oregon-coast, cold, 7b28662", "oregon-coast", "pandoc", every, released=True)
    build("oregon-coast, cold", "oregon-coast", "pandoc", every, base=base)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
