"""Run notebooks side by side, with a progress bar, and draw their figures as they finish."""

import itertools
import pickle
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from loky import ProcessPoolExecutor
from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from pvakit.chapter.formats.images import chart_files
from pvakit.chapter.run.execution import execute
from pvakit.chapter.run.kernel_launcher import KernelLauncher
from pvakit.chapter.run.plan import NotebookError, Result, Run
from pvakit.study.study import Study


@contextmanager
def _progress(runs: list[Run]) -> Iterator[Callable[[Run], None]]:
    """A live bar in a terminal or a notebook, and a line for each run in a log."""
    console = Console(stderr=True, markup=False, highlight=False)
    live, done = console.is_interactive or console.is_jupyter, itertools.count(1)
    columns = ("{task.description}", BarColumn(), TimeRemainingColumn(compact=True), "left")
    weights = {run.key: 1 if run.population else 4 for run in runs}  # roughly, their times
    with Progress(*columns, console=console, disable=not live, speed_estimate_period=600) as bar:
        task = bar.add_task(f"Notebooks 0/{len(runs)}", total=sum(weights.values()))
        bar.advance(task, 0)

        def step(run: Run) -> None:
            count = f"{next(done)}/{len(runs)}"
            bar.update(task, advance=weights[run.key], description=f"Notebooks {count}")
            bar.refresh()  # a notebook's bar is not drawn again when it stops
            if not live:
                console.print(f"[{count}] {run.key}")

        yield step


def run_batch(
    study: Study,
    runs: list[Run],
    launcher: KernelLauncher,
    jobs: int,
    scheduler: str | None,
    failed: Path,
) -> Generator[tuple[Run, Result], None, None]:
    """Yield each run with its result. The first failure stops all the others."""
    snapshot = launcher.scratch / "study.pickle"
    snapshot.write_bytes(pickle.dumps(study))
    # Drawing has a process of its own, because it holds Python's lock and would stall the kernels.
    painter = ProcessPoolExecutor(max(jobs // 4, 1))
    kernels = ThreadPoolExecutor(jobs)
    # Study-wide notebooks are the long ones. Starting them first keeps every core busy to the end.
    waiting: dict[Future, tuple[Run, Result | None]] = {
        kernels.submit(execute, run, launcher, snapshot, scheduler, failed): (run, None)
        for run in sorted(runs, key=lambda run: run.population is not None)
    }
    try:
        with _progress(runs) as step:
            while waiting:
                # The timeout lets Windows deliver Ctrl+C.
                for done in wait(waiting, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    run, result = waiting.pop(done)
                    if result is None:
                        result = done.result()
                        waiting[painter.submit(chart_files, result.charts)] = (run, result)
                        continue
                    if fault := done.exception():
                        raise NotebookError(run, f"as a chart was drawn. {fault}", "Correct it.")
                    result.images = done.result()
                    step(run)
                    yield run, result
    finally:
        kernels.shutdown(wait=False, cancel_futures=True)
        launcher.stop()
        painter.shutdown(kill_workers=True)
        kernels.shutdown()
