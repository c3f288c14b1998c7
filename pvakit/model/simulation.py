"""Simulate populations under harvest rules, block by block."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.draws import BLOCK, Draws, block_sizes
from pvakit.model.metrics import Estimate, Outcomes, Summary
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule, Rule, target_rates
from pvakit.model.settings import Settings
from pvakit.model.stock import Observed, Stock, Year
from pvakit.model.tally import Tally
from pvakit.model.tasks import map_tasks

# Fixed, so that sums are taken in one order however many workers there are.
_BLOCKS_PER_TASK = 10
# Keeps a year's arrays in the processor's cache.
_RULES_PER_TASK = 16
MAX_TRAJECTORY_VALUES = 20_000_000


class Case(NamedTuple):
    """One population, the rules to try on it, and the settings."""

    population: Population
    rules: Mapping[str, Rule]
    settings: Settings


@dataclass
class Simulation:
    """The results for one population. Each mapping is keyed by the rule's name.

    ``risk_by_year[rule]["crt"]`` starts at year 1. ``trajectories[rule].spawners`` has a row
    per iteration and a column per year.
    """

    population: Population
    rules: Mapping[str, Rule]
    settings: Settings
    metrics: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    risk_by_year: dict[str, dict[str, Array]] = field(default_factory=dict, repr=False)
    outcomes: dict[str, Outcomes] = field(default_factory=dict, repr=False)
    trajectories: dict[str, Year] = field(default_factory=dict, repr=False)

    @property
    def first_year(self) -> int | None:
        """The calendar year of year 1, or None after a start at equilibrium."""
        past = self.population.starting_counts(self.settings)
        return past.last_year + 1 if past else None

    def record(self, rule: str, summary: Summary) -> None:
        """Enter a rule's results, once all its blocks are pooled."""
        self.metrics[rule] = summary.metrics(self.settings.risk_horizons)
        self.risk_by_year[rule] = summary.risk_by_year()
        if summary.outcomes:
            joined = map(np.concatenate, zip(*summary.outcomes, strict=True))
            self.outcomes[rule] = Outcomes(*joined)


class _Task(NamedTuple):
    case: Case
    blocks: list[tuple[int, int]]
    median: bool
    outcomes: bool


def simulate(
    population: Population,
    rules: Mapping[str, Rule],
    settings: Settings | None = None,
    *,
    median: bool = True,
    outcomes: bool = False,
    trajectories: bool | int = False,
) -> Simulation:
    """Simulate one population under each rule. All rules meet the same random draws.

    ``median=False`` skips the one costly metric. ``outcomes`` keeps each iteration's results,
    for paired comparisons. ``trajectories`` keeps every year of all iterations, or of that many.
    """
    case = Case(population, rules, settings or Settings())
    return simulate_all([case], median=median, outcomes=outcomes, trajectories=trajectories)[0]


def simulate_all(
    cases: Iterable[Case],
    *,
    median: bool = True,
    outcomes: bool = False,
    trajectories: bool | int = False,
) -> list[Simulation]:
    """Simulate several cases, with all their blocks shared out among the workers."""
    results = [Simulation(p, rules, p.settings(settings)) for p, rules, settings in cases]
    plan = []
    for result in results:
        if trajectories:
            total = result.settings.iterations
            count = total if trajectories is True else min(trajectories, total)
            result.trajectories = _trajectories(result, count)
        blocks = list(enumerate(block_sizes(result.settings.iterations)))
        for rules in _batches(list(result.rules.items()), _RULES_PER_TASK):
            case = Case(result.population, dict(rules), result.settings)
            batches = _batches(blocks, _BLOCKS_PER_TASK)
            plan.append((result, [_Task(case, batch, median, outcomes) for batch in batches]))
    done = map_tasks(_run_task, (task for _, tasks in plan for task in tasks))
    for result, tasks in plan:
        for rule, summary in _pool(islice(done, len(tasks))).items():
            result.record(rule, summary)
    return results


def _batches(items: list, size: int) -> list[list]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _pool(parts: Iterator[dict[str, Summary]]) -> dict[str, Summary]:
    pooled = next(parts)
    for part in parts:
        for rule, summary in part.items():
            pooled[rule].absorb(summary)
    return pooled


def _run_task(task: _Task) -> dict[str, Summary]:
    population, rules, settings = task.case
    means = mean_runs(task.case)

    def run_block(block: int, size: int) -> dict[str, Summary]:
        stock = Stock(Draws(population, settings, block, size), len(rules))
        tally = Tally(stock, task.median)
        classes: dict[str, list[Array]] = {name: [] for name in rules}
        for year in fish(stock, rules, means, classes):
            tally.add(year)
        return {
            name: tally.summary(row, getattr(rule, "class_names", ()), classes[name], task.outcomes)
            for row, (name, rule) in enumerate(rules.items())
        }

    with np.errstate():  # restores the buffer size
        # With a buffer of one row, numpy reads each year's draws in place and does not copy them.
        np.setbufsize(BLOCK + -BLOCK % 16)
        return _pool(run_block(block, size) for block, size in task.blocks)


def fish(
    stock: Stock,
    rules: Mapping[str, Rule],
    mean_run: Array,
    classes: dict[str, list[Array]] | None = None,
) -> Iterator[Year]:
    """Take a stock through all its years, a rule to a row, noting each year's ``classes``."""
    size = stock.draws.size
    target = np.empty((len(rules), size))
    responsive = []
    for row, (name, rule) in enumerate(rules.items()):
        if type(rule) is ConstantRule:
            target[row] = rule.rate
        else:
            responsive.append((row, name, rule))
    for _ in range(stock.settings.years):
        for row, name, rule in responsive:
            seen = Observed(stock, row, mean_run[row])
            if classes is not None and hasattr(rule, "classify"):
                classes[name].append(rule.classify(seen))
            target[row] = target_rates(name, rule, seen, size)
        yield stock.advance(target)


def mean_runs(case: Case) -> Array:
    """The mean run under each rule, which scales additive forecast error; else zeros.

    It comes from a pilot: the first block, fished with perfect forecasts.
    """
    population, rules, settings = case
    draws, perfect = Draws(population, settings), np.zeros(len(rules))
    if not draws.settings.forecast_cv or draws.settings.forecast_error != "additive":
        return perfect
    years = fish(Stock(draws, len(rules)), rules, perfect)
    return sum((year.run.mean(axis=1) for year in years), perfect) / draws.settings.years


def _trajectories(of: Simulation, count: int) -> dict[str, Year]:
    population, rules, settings = case = Case(of.population, of.rules, of.settings)
    with Checks() as check:
        most = MAX_TRAJECTORY_VALUES // (settings.years * len(rules))
        check.number("trajectories", count, 1, most, hint="More would fill the memory.")
    means, blocks = mean_runs(case), []
    for block, size in enumerate(block_sizes(count)):
        stock = Stock(Draws(population, settings, block, size), len(rules))
        blocks.append(np.stack([np.array(year) for year in fish(stock, rules, means)], axis=-1))
    paths = np.concatenate(blocks, axis=2)  # quantity, rule, iteration, year
    return {name: Year(*paths[:, row]) for row, name in enumerate(rules)}
