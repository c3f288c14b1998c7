"""The first half of a build: validate, run the notebooks that changed, and assemble results."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

from pvakit.chapter import fragments
from pvakit.chapter.fragments import Finished, write_fragments
from pvakit.chapter.publishing import WORK, remove
from pvakit.chapter.receipt import Receipt, source_fingerprint
from pvakit.chapter.run.cache import Cache
from pvakit.chapter.run.kernel_launcher import KernelLauncher, quick_imports
from pvakit.chapter.run.plan import Run, plan_runs
from pvakit.chapter.starter import starter_chapter
from pvakit.errors import announce, warning
from pvakit.loading import read_study
from pvakit.model.rules import FAMILIES
from pvakit.parallel import core_count, workers
from pvakit.paths import folder_sources, relative_name
from pvakit.study.study import Study


def compute(
    path: Path,
    staged: Path,
    launcher: KernelLauncher,
    jobs: int | None,
    force: bool,
    scheduler: str | None,
) -> tuple[Receipt, dict[str, Any], tuple[str, ...]]:
    """Write the fragments, and stage the tables and notebooks. The caller holds the lock.

    Returns the receipt and the manifest so far, and the runs that were executed.
    """
    home = path.parent
    study, problems = read_study(path)
    announce(problems)
    runs = plan_runs(study)
    for written in [] if (home / "chapter.qmd").exists() else starter_chapter(home):
        os.utime(written, (path.stat().st_mtime,) * 2)  # or it would pass for an edit in mid-build
    files = fragments.input_files(study, runs)
    others = {path for path in folder_sources(home) if path.suffix != ".ipynb"}
    inputs = {relative_name(path, home): source_fingerprint(path) for path in files | others}
    finished, executed = _results(study, runs, launcher, jobs, force, scheduler)
    said = (warning(f"{run.key}: {text}") for run, result in finished for text in result.warnings)
    announce(warned := list(dict.fromkeys(said)))
    announce(claims := write_fragments(study, finished))
    fragments.write_tables(finished, staged)
    fragments.write_notebooks(study, finished, staged)

    notebooks = sorted({os.path.normpath(file) for file in files if file.suffix == ".ipynb"})
    files = {file for file in files if file.suffix != ".ipynb"}
    files |= {home / name for _, result in finished for name in result.reads["files"]}
    sought = {name: kind for _, x in finished for name, kind in x.reads["sought"].items()}
    listed: dict[str, list[str]] = {}
    for run in runs:
        if run.name in (study.notebooks or ()) and run.name not in FAMILIES:
            listed.setdefault(run.name, []).append(run.key)
    receipt = Receipt(
        *(str(path), [run.key for run in runs], notebooks, listed),
        data=sorted({os.path.normpath(file) for file in files}),
        sought={str(home / name): kind for name, kind in sought.items()},
        remarks=problems + warned + claims,
        whole=not any(result.reads["unseen"] for _, result in finished),
    )
    return receipt, fragments.manifest(study, finished, inputs), executed


def _results(
    study: Study,
    runs: list[Run],
    launcher: KernelLauncher,
    jobs: int | None,
    force: bool,
    scheduler: str | None,
) -> tuple[Finished, tuple[str, ...]]:
    """Every run with its result, and the keys of those that had to be executed."""
    work = study.path.parent / WORK
    remove(work / "failed")
    cache = Cache(study, work / "cache")
    cache.keep_only(runs)
    results = {run.key: result for run in runs if not force and (result := cache.load(run))}
    stale = [run for run in runs if run.key not in results]
    if stale:
        with quick_imports():
            from pvakit.chapter.run.batch import run_batch  # slow to import, and often not needed

        with workers(1, scheduler):  # a wrong address fails here, not in every notebook
            pass
        batch = run_batch(study, stale, launcher, jobs or core_count(), scheduler, work / "failed")
        with closing(batch):
            for run, result in batch:
                cache.store(run, result)
                results[run.key] = result
    return [(run, results[run.key]) for run in runs], tuple(run.key for run in stale)
