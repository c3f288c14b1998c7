"""The steps of a build: validate, run what changed, assemble, render and publish."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pvakit.chapter.assemble import products
from pvakit.chapter.assemble.fragments import Finished, write_fragments
from pvakit.chapter.assemble.publishing import WORK, fresh_folder, publish
from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.engines import render_chapter
from pvakit.chapter.run.cache import Cache
from pvakit.chapter.run.kernel_launcher import KernelLauncher
from pvakit.chapter.run.plan import Run, plan_runs
from pvakit.chapter.starter import starter_chapter
from pvakit.errors import Problem, announce, warning
from pvakit.loading import read_study
from pvakit.parallel import core_count, workers
from pvakit.study.study import Study


class Made(NamedTuple):
    """What a build did. ``inputs`` is ``None`` if it may rest on more than files."""

    runs: tuple[str, ...]
    executed: tuple[str, ...]
    remarks: list[Problem]
    inputs: set[Path] | None


def make_chapter(
    path: Path, kinds: list[str], engine: str, jobs: int | None, force: bool, scheduler: str | None
) -> Made:
    """Build the study whose file is ``path``. The caller holds its lock."""
    home = path.parent
    study, problems = read_study(path)
    announce(problems)
    runs = plan_runs(study)
    if not (home / "chapter.qmd").exists():
        starter_chapter(home)
    inputs = products.input_hashes(study, runs)
    finished, executed = _results(study, runs, jobs, force, scheduler)
    later = [warning(f"{run.key}: {text}") for run, result in finished for text in result.warnings]
    later = list(dict.fromkeys(later))
    announce(later)

    later += (found := write_fragments(study, finished))
    announce(found)
    staged, documents = fresh_folder(home / WORK / "staged"), list[Document]()
    with ThreadPoolExecutor(1) as aside:
        writing = [
            aside.submit(products.write_tables, finished, home, staged),
            aside.submit(products.write_notebooks, study, finished, staged),
        ]
        render_chapter(home, staged, kinds, engine, documents)
        for job in writing:
            job.result()
    products.write_manifest(study, finished, inputs, engine, staged)
    publish(staged, home)

    later += [problem for document in documents for problem in document.warnings]
    names = {*inputs, *(name for _, result in finished for name in result.reads["files"])}
    files = {home / name for name in names} | {x for each in documents for x in each.files}
    unseen = any(result.reads["unseen"] for _, result in finished)
    settled = not unseen and all(document.repeatable for document in documents)
    remarks = list(dict.fromkeys(problems + later))
    return Made(tuple(run.key for run in runs), executed, remarks, files if settled else None)


def _results(
    study: Study, runs: list[Run], jobs: int | None, force: bool, scheduler: str | None
) -> tuple[Finished, tuple[str, ...]]:
    """Every run with its result, and the keys of those that had to be executed."""
    work = study.path.parent / WORK
    shutil.rmtree(work / "failed", ignore_errors=True)
    cache = Cache(study, work / "cache")
    cache.keep_only(runs)
    results = {run.key: result for run in runs if not force and (result := cache.load(run))}
    stale = [run for run in runs if run.key not in results]
    if stale:
        with KernelLauncher() as launcher:
            launcher.warm_up()
            from pvakit.chapter.run.batch import run_batch  # slow to import, and often not needed

            with workers(1, scheduler):  # a wrong address fails here, not in every notebook
                pass
            batch = run_batch(
                study, stale, launcher, jobs or core_count(), scheduler, work / "failed"
            )
            with closing(batch):
                for run, result in batch:
                    cache.store(run, result)
                    results[run.key] = result
    return [(run, results[run.key]) for run in runs], tuple(run.key for run in stale)
