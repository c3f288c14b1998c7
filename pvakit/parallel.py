"""Send blocks of simulation to this machine's cores or to a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from pvakit.errors import InputError, Problem, PvakitError
from pvakit.model.loop import MAPPERS, Mapper

_CONNECT_SECONDS = 10


def core_count() -> int:
    """The cores that this process may use."""
    from loky import cpu_count

    return cpu_count()


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Within this block, simulate on ``jobs`` cores (all by default) or on a Dask cluster.

    The results are the same, to the last digit, as those of one core.
    """
    with ExitStack() as stack:
        mapper = _cluster(stack, scheduler) if scheduler else _cores(stack, jobs or core_count())
        MAPPERS.append(mapper)
        stack.callback(MAPPERS.pop)
        yield


def _in_order(submit: Callable[..., Any], ahead: int, function: Any, tasks: list) -> Iterator[Any]:
    """Keep only ``ahead`` tasks under way, so that waiting results cannot fill the memory."""
    running: deque[Any] = deque()
    for task in tasks:
        running.append(submit(function, task))
        if len(running) >= ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _import_model() -> None:
    import pvakit.model.simulation  # noqa: F401


def _cores(stack: ExitStack, jobs: int) -> Mapper:
    if jobs == 1:
        return map
    # Unlike multiprocessing, loky can send functions defined in a notebook, and does not run
    # the user's script again in each worker.
    from loky import ProcessPoolExecutor

    jobs = min(jobs, 60)  # Windows' limit
    pool = ProcessPoolExecutor(jobs, env={"OPENBLAS_NUM_THREADS": "1"})
    stack.callback(pool.shutdown, kill_workers=True)
    for _ in range(jobs):  # the workers then start while the caller reads its study
        pool.submit(_import_model)

    def mapper(function: Any, tasks: list) -> Iterator[Any]:
        if len(tasks) < 2:
            return map(function, tasks)
        return _in_order(pool.submit, 3 * jobs, function, tasks)

    return mapper


def _cluster(stack: ExitStack, address: str) -> Mapper:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        fix = 'In the pvakit folder, run: pip install -e ".[cluster]"'
        raise InputError(Problem("A scheduler needs the cluster extra.", fix)) from None
    try:
        client = stack.enter_context(
            Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        cause = f"No Dask scheduler with a worker answers at {address} ({error})."
        fix = "Start 'dask scheduler' and 'dask worker ADDRESS', or leave --scheduler out."
        raise InputError(Problem(cause, fix)) from None
    _check_workers(client, address)

    def mapper(function: Any, tasks: list) -> Iterator[Any]:
        ahead = 3 * max(sum(client.nthreads().values()), 1)
        # Wrapped, because Dask looks inside tuples for tasks of its own.
        calls = [partial(function, task) for task in tasks]
        try:
            yield from _in_order(
                lambda _, call: client.submit(call, pure=False), ahead, None, calls
            )
        except KilledWorker as error:
            raise PvakitError(f"Workers keep dying on one block: {error}") from None

    return mapper


def _check_workers(client: Any, address: str) -> None:
    """Other code or another numpy on a worker would change the results without a word."""

    def identity() -> str:
        try:
            import numpy

            from pvakit.paths import code_digest
        except ImportError:
            return "no pvakit"
        return f"pvakit code {code_digest()[:8]} and numpy {numpy.__version__}"

    for worker, theirs in client.run(identity).items():
        if theirs != identity():
            cause = f"The worker {worker} of {address} has {theirs}; this machine has {identity()}."
            raise InputError(Problem(cause, "Install the same pvakit and numpy on every worker."))
