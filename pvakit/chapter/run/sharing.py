"""Simulate each of a study's own cases once, however many of a build's notebooks ask for it."""

import os
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.model.loop import Job
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule
from pvakit.model.settings import Settings
from pvakit.model.tasks import Mapper

_PLAIN = (ConstantRule, AbundanceRule, MatrixRule)
#: A rule's result takes about 1 MB for each 10,000 iterations.
_MOST_ITERATIONS = 20_000


def sharing(folder: Path, settings: Settings) -> Mapper:
    """A mapper that keeps each rule's results in ``folder``, for the build's other kernels."""
    folder.mkdir(exist_ok=True)

    def is_shared(function: Any, task: Any) -> bool:
        """Whether each rule's result is the same, to the last bit, in any company."""
        job = task[0] if isinstance(task, tuple) and task else None
        if not isinstance(job, Job) or function.keywords != {"median": True, "outcomes": False}:
            return False
        own = job.root is None and job.settings == job.populations[0].settings(settings)
        simple = not (job.populations[0].life_history or job.populations[0].draws)
        plain = all(type(rule) in _PLAIN for rule in job.rules.values())
        return own and simple and plain and settings.iterations <= _MOST_ITERATIONS

    def run(function: Any, job: Job, blocks: Any) -> dict[str, Any]:
        case, found = fingerprint([job.populations, blocks]), {}
        files = {name: folder / fingerprint([case, rule]) for name, rule in job.rules.items()}
        for name, file in files.items():
            with suppress(OSError):
                found[name] = pickle.loads(file.read_bytes())
        if missing := {name: rule for name, rule in job.rules.items() if name not in found}:
            for name, result in function((job._replace(rules=missing), blocks)).items():
                found[name], draft = result, folder / str(os.getpid())
                with suppress(OSError):
                    draft.write_bytes(pickle.dumps(result))
                    draft.replace(files[name])
        return {name: found[name] for name in job.rules}

    def mapper(function: Any, tasks: list[Any]) -> Iterator[Any]:
        for task in tasks:
            yield run(function, *task) if is_shared(function, task) else function(task)

    return mapper
