"""The one simulation loop: populations through their years, block by block.

A single population is the case of one. Several keep their own draws, and only the standard normal
shocks e of recruitment are mixed, with the symmetric square root of their correlation matrix C:

    e' = C^(1/2) · e

Each e' is still standard normal and independent between years. So under a rule that ignores the
other populations, a population's risk is what it would be alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pvakit.model.aggregate import AggregateRule
from pvakit.model.draws import BLOCK, Draws, block_sizes
from pvakit.model.metrics import THRESHOLDS, Summary
from pvakit.model.population import Population
from pvakit.model.recruitment import Array, Numbers
from pvakit.model.rules import ConstantRule, Observed, Rule, target_rates
from pvakit.model.settings import Settings
from pvakit.model.stock import Stock, Year
from pvakit.model.tally import Tally

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterator[Any]]

#: The last is in force. ``pvakit.workers`` adds one; the first works in this process.
MAPPERS: list[Mapper] = [map]


def map_tasks(function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
    """Apply ``function`` to each task, wherever the user asked, and yield results in order.

    A task must carry its own seed, so that its result does not depend on where it ran.
    """
    return MAPPERS[-1](function, list(tasks))


#: A rule on aggregates, one rule that each population follows by itself, or one for each by name.
JointRule = AggregateRule | Rule | Mapping[str, Rule]
# Fixed, so that sums are taken in one order however many workers there are.
_BLOCKS_ALONE, _BLOCKS_TOGETHER = 10, 5
# Keeps a year's arrays in the processor's cache.
_RULES_PER_TASK = 16


class Job(NamedTuple):
    """What to simulate. ``root`` is C^(1/2), or None for one population by itself."""

    populations: Sequence[Population]
    rules: Mapping[str, JointRule]
    settings: Settings
    root: Array | None = None


class Result(NamedTuple):
    """One rule's results: a summary for each population, and how many fell below together."""

    summaries: list[Summary]
    below: Array  # iterations, by threshold, horizon and number of populations below


def own_rule(rule: JointRule, population: str) -> Any:
    """The rule that one population follows."""
    return rule[population] if isinstance(rule, Mapping) else rule


def stocks_of(job: Job, block: int = 0, size: int = BLOCK) -> list[Stock]:
    """Each population ready for year 1, with a row for each rule."""
    draws = [Draws(population, job.settings, block, size) for population in job.populations]
    if job.root is not None:
        # Lead-ins may differ in length, so brood years line up from the end.
        shared = min(len(each.shocks) for each in draws)
        mixed = np.einsum("ij,jyn->iyn", job.root, [each.shocks[-shared:] for each in draws])
        for each, shocks, weights in zip(draws, mixed, job.root, strict=True):
            each.shocks = np.concatenate([each.shocks[:-shared], shocks])
            each.mixture = tuple(weights)
    return [Stock(each, len(job.rules)) for each in draws]


def _manager(job: Job, name: str, size: int) -> Callable[[Sequence[Observed]], Sequence[Numbers]]:
    """A function from what is seen of each population to each one's target rate under a rule."""
    rule = job.rules[name]
    if isinstance(rule, AggregateRule):
        return rule.manager(name, job.populations, size)
    return lambda seen: [
        target_rates(name, own_rule(rule, each.population.name), each, size) for each in seen
    ]


def fish(
    job: Job, stocks: list[Stock], mean_run: Array, classes: dict[str, list[Array]] | None = None
) -> Iterator[tuple[list[Year], Array]]:
    """Take the stocks through their years. Yield each year of each, and their target rates.

    ``classes`` collects the tier or cell of each year, for a population by itself.
    """
    size = stocks[0].draws.size
    targets, responsive = np.empty((len(stocks), len(job.rules), size)), []
    for row, (name, rule) in enumerate(job.rules.items()):
        own = [own_rule(rule, population.name) for population in job.populations]
        if all(type(each) is ConstantRule for each in own):
            targets[:, row] = [[each.rate] for each in own]
        else:
            responsive.append((row, name, rule, _manager(job, name, size)))
    for _ in range(job.settings.years):
        for row, name, rule, manager in responsive:
            seen = [Observed(s, row, mean[row]) for s, mean in zip(stocks, mean_run, strict=True)]
            if classes is not None and hasattr(rule, "classify"):
                classes[name].append(rule.classify(seen[0]))
            for target, rate in zip(targets, manager(seen), strict=True):
                target[row] = rate
        yield [s.advance(target) for s, target in zip(stocks, targets, strict=True)], targets


def mean_runs(job: Job) -> Array:
    """The mean run by population and rule, which scales additive forecast error; else zeros.

    It comes from a pilot: the first block, fished with perfect forecasts.
    """
    means = np.zeros((len(job.populations), len(job.rules)))
    settings = [population.settings(job.settings) for population in job.populations]
    rules = {name: rule for name, rule in job.rules.items() if type(rule) is not ConstantRule}
    if rules and any(own.forecast_cv and own.forecast_error == "additive" for own in settings):
        pilot, forecasting = job._replace(rules=rules), [name in rules for name in job.rules]
        fished = fish(pilot, stocks_of(pilot), means[:, forecasting])
        runs = [[year.run.mean(axis=1) for year in years] for years, _ in fished]
        means[:, forecasting] = np.mean(runs, axis=0)
    return means


def run_jobs(jobs: Iterable[Job], median: bool, outcomes: bool) -> Iterator[dict[str, Result]]:
    """The results of each job by rule, with all the blocks shared out among the workers.

    They come one job at a time, because a rule's median takes about 1 MB until it is recorded.
    """
    plan = []
    for job in jobs:
        blocks = list(enumerate(block_sizes(job.settings.iterations)))
        batches = _batches(blocks, _BLOCKS_ALONE if job.root is None else _BLOCKS_TOGETHER)
        groups = _batches(list(job.rules.items()), _RULES_PER_TASK)
        plan.append([[(job._replace(rules=dict(rules)), b) for b in batches] for rules in groups])
    run = partial(_run_task, median=median, outcomes=outcomes)
    done = map_tasks(run, (task for parts in plan for tasks in parts for task in tasks))
    for parts in plan:
        pooled = (_pool(islice(done, len(tasks))) for tasks in parts)
        yield {rule: result for part in pooled for rule, result in part.items()}


def _batches(items: list, size: int) -> list[list]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _pool(parts: Iterator[dict[str, Result]]) -> dict[str, Result]:
    pooled = next(parts)
    for part in parts:
        for rule, (summaries, below) in part.items():
            pooled[rule].below[...] += below
            for summary, later in zip(pooled[rule].summaries, summaries, strict=True):
                summary.absorb(later)
    return pooled


def _run_task(
    task: tuple[Job, list[tuple[int, int]]], median: bool, outcomes: bool
) -> dict[str, Result]:
    job, blocks = task
    with np.errstate():  # restores the buffer size
        # With a buffer of one row, numpy reads each year's draws in place and does not copy them.
        np.setbufsize(BLOCK + -BLOCK % 16)
        means = mean_runs(job)
        return _pool(
            _run_block(job, stocks_of(job, *block), means, median, outcomes) for block in blocks
        )


def _run_block(
    job: Job, stocks: list[Stock], means: Array, median: bool, outcomes: bool
) -> dict[str, Result]:
    tallies = [Tally(stock, median) for stock in stocks]
    classes: dict[str, list[Array]] = defaultdict(list)
    for years, targets in fish(job, stocks, means, classes if job.root is None else None):
        for tally, year, target in zip(tallies, years, targets, strict=True):
            tally.add(year, target)
    results = {}
    for row, (name, rule) in enumerate(job.rules.items()):
        names = getattr(rule, "class_names", ()) if name in classes else ()
        summaries = [tally.summary(row, names, classes[name], outcomes) for tally in tallies]
        first_below = np.array([tally.first_below[:, row] for tally in tallies])
        below = [
            [
                np.bincount((first_below[:, kind] <= year).sum(axis=0), minlength=len(stocks) + 1)
                for year in job.settings.risk_horizons
            ]
            for kind in range(len(THRESHOLDS))
        ]
        results[name] = Result(summaries, np.array(below))
    return results
