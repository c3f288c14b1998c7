"""Builds, as ratios to release 617e41b: ``python tests/benchmarks/bench_build.py [PART ...]``.

The parts are ``soncc``, ``one``, ``simulate``, ``many`` and ``edits``; by default, all. It needs
this project's git history. Both versions use the same libraries, in new workspaces. On a busy
machine, trust the ratios of CPU time. ``--populations`` and ``--iterations`` shorten ``many``.
"""

import argparse
import contextlib
import io
import math
import os
import random
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT, RELEASE = Path(__file__).parents[2], "617e41b"
NO_FORK = """
import pvakit.cli, pvakit.chapter.run.kernel_launcher
pvakit.chapter.run.kernel_launcher.CAN_FORK = False
pvakit.cli.main()
"""
HTML_BY_PANDOC = ("--engine", "pandoc", "--format", "html", "--jobs", "2")
ALL_BY_QUARTO = ("--engine", "quarto", "--jobs", "2")


class Cost(NamedTuple):
    """Memory is the peak of all processes together, with shared pages counted once."""

    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(code, *arguments, cwd, program=("-m", "pvakit")):
    start, peak, cpu, polls = time.perf_counter(), 0, {}, 0
    command, env = [sys.executable, *program, *arguments], os.environ | {"PYTHONPATH": str(code)}
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, cwd=cwd, env=env, stderr=log, stdout=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                # Kernels are killed and not waited for, so the system does not add up their time.
                cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                if (polls := polls + 1) % 5 == 0:
                    sizes = [member.memory_full_info() for member in family]
                    peak = max(peak, sum(getattr(size, "pss", size.rss) for size in sizes))
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - start, sum(cpu.values()), peak / 1e6)


def report(title, cost, base=None):
    units = zip(cost, base or cost, ("s", "s of CPU", "MB"), strict=True)
    ratio = " ({:.2f})" if base else ""
    parts = (f"{x:,.1f} {unit}{ratio.format(x / (was or math.nan))}" for x, was, unit in units)
    print(f"{title}: {', '.join(parts)}", flush=True)
    return cost


def workspace(code, folder, populations=0, iterations=None):
    """The bundled studies, or a new study of 30 years of synthetic counts for each population."""
    home = Path(tempfile.mkdtemp(dir=folder))
    draw, rows = random.Random(1), ["population,year,spawners,exploitation_rate"]
    for number in range(populations):
        counts = [900] * 3
        for year in range(1995, 2025):
            counts.append(round(0.8 * min(3.5 * counts[-3], 1500) * draw.lognormvariate(0, 0.6)))
            rows.append(f"Creek {number + 1},{year},{counts[-1]},0.2")
    (home / "creeks.csv").write_text("\n".join(rows), encoding="utf-8")
    measure(code, "init", "work", *["--from", "creeks.csv"] * bool(populations), cwd=home)
    if iterations:
        study = home / "work/reports/creeks/study.yml"
        text = re.sub(r"iterations: \d+", f"iterations: {iterations}", study.read_text("utf-8"))
        study.write_text(text, encoding="utf-8")
    return home / "work"


def compare(title, old, folder, *arguments, **study):
    base, now = (
        measure(code, *arguments, cwd=workspace(code, folder, **study)) for code in (old, ROOT)
    )
    return report(title, now, report(f"{title}, {RELEASE}", base))


def soncc(old, folder, _):
    command = ("build", "soncc", *HTML_BY_PANDOC)
    forked = compare("Cold soncc, HTML by Pandoc", old, folder, *command)
    spawned = measure(ROOT, *command, cwd=workspace(ROOT, folder), program=("-c", NO_FORK))
    report("The same without fork, against the forked build", spawned, forked)


def one(old, folder, _):
    title = "One population, cold, all formats by Quarto"
    compare(title, old, folder, "build", "creeks", *ALL_BY_QUARTO, populations=1)


def simulate(old, folder, _):
    for code, name in ((old, RELEASE), (ROOT, "now")):
        few, many = (
            measure(code, "simulate", "creeks", "--jobs", "2", cwd=workspace(code, folder, count))
            for count in (20, 200)
        )
        report(f"simulate, 200 against 20, {name}", many, report(f"simulate, 20, {name}", few))


def many(old, folder, size):
    title = f"{size['populations']} populations, HTML by Pandoc"
    compare(title, old, folder, "build", "creeks", *HTML_BY_PANDOC, **size)


def edits(_, folder, __):
    """What the two caches save: the receipt of the last build, and each notebook's results."""
    home = workspace(ROOT, folder, populations=5)
    study = home / "reports/creeks"

    def build():
        return measure(ROOT, "build", "creeks", *HTML_BY_PANDOC, cwd=home)

    cold = report("Five populations, cold, HTML by Pandoc", build())
    report("Nothing changed", build(), cold)
    with (study / "chapter.qmd").open("a", encoding="utf-8") as chapter:
        chapter.write("\nOne more sentence.\n")
    report("A sentence added", build(), cold)
    (study / "_build/receipt.json").unlink()
    report("Nothing changed, but without the receipt", build(), cold)


def main(folder):
    parts = {part.__name__: part for part in (soncc, one, simulate, many, edits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--populations", type=int, default=230)
    parser.add_argument("--iterations", type=int)
    size = vars(parser.parse_args())
    old = folder / "released"
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
    for code in (old, ROOT):
        subprocess.run([sys.executable, "-m", "compileall", "-q", code / "pvakit"], check=True)
    for name in size.pop("parts"):
        parts[name](old, folder, size)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
