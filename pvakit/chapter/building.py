"""``pvakit build``: validate, run what changed, assemble, render and publish."""

import shutil
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pvakit.chapter import formats as render
from pvakit.chapter.assemble import products
from pvakit.chapter.assemble.fragments import Finished, write_fragments
from pvakit.chapter.assemble.publishing import WORK, exclusive, fresh_folder, publish
from pvakit.chapter.run.cache import Cache
from pvakit.chapter.run.kernel_launcher import KernelLauncher
from pvakit.chapter.run.plan import Run, plan_runs
from pvakit.chapter.starter import starter_chapter
from pvakit.errors import PvakitWarning, announce, raise_errors
from pvakit.loading import read_study
from pvakit.model.checks import Checks
from pvakit.parallel import core_count, workers
from pvakit.study.finding import find_study
from pvakit.study.study import Study


@dataclass(frozen=True)
class Build:
    """A finished build: its ``_output`` folder, and the notebook runs it executed and reused."""

    output: Path
    executed: tuple[str, ...]
    reused: tuple[str, ...]
    engine: str


def build(
    study: str | Path | None = None,
    formats: str | Iterable[str] = "html,docx,pdf",
    engine: str = "auto",
    jobs: int | None = None,
    *,
    force: bool = False,
    scheduler: str | None = None,
) -> Build:
    """Build a study's chapter. If anything fails, the last good one stays as it was.

    Notebooks whose code and inputs are unchanged are not run again, unless ``force`` is set.
    """
    listed = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(kind.strip().lower() for kind in listed))
    with Checks() as check:
        for kind in kinds or [""]:
            check.choice("format", kind, render.FORMATS)
        check.choice("engine", engine, render.ENGINES)
    path = find_study(study).resolve()
    home = path.parent
    with exclusive(home):
        loaded, problems = read_study(path)
        announce(problems)
        runs = plan_runs(loaded)
        if not (home / "chapter.qmd").exists():
            starter_chapter(home)
        used = "quarto" if render.choose_engine(home, engine) else "pandoc"
        inputs = products.input_hashes(loaded, runs)
        finished, executed = _results(loaded, runs, jobs, force, scheduler)
        _warn(f"{run.key}: {text}" for run, result in finished for text in result.warnings)

        announce(write_fragments(loaded, finished))
        staged = fresh_folder(home / WORK / "staged")
        with ThreadPoolExecutor(1) as aside:
            writing = [
                aside.submit(products.write_tables, finished, home, staged),
                aside.submit(products.write_notebooks, finished, staged),
            ]
            render.render_chapter(home, staged, kinds, used)
            for job in writing:
                job.result()
        products.write_manifest(loaded, finished, inputs, used, staged)
        reused = tuple(run.key for run in runs if run.key not in executed)
        return Build(publish(staged, home), executed, reused, used)


def _warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, PvakitWarning, stacklevel=3)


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

            raise_errors(read_study(study.path, quick=False)[1])  # pandera has the last word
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
