"""Simulate populations side by side, with correlated recruitment and shared limits.

Each population keeps its own draws. Only the standard normal shocks e of recruitment are mixed,
brood year by brood year, with the symmetric square root of their correlation matrix C:

    e' = C^(1/2) · e

Each e' is still standard normal and independent between years. So under a rule that ignores the
other populations, a population's risk is what it would be alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pvakit.model.aggregate import AggregateRule, Summed, pooled
from pvakit.model.checks import Checks
from pvakit.model.draws import Draws, block_sizes
from pvakit.model.metrics import THRESHOLDS, Summary
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import Rule, target_rates
from pvakit.model.settings import Settings
from pvakit.model.simulation import Simulation
from pvakit.model.stock import Observed, Stock, Year
from pvakit.model.tally import Tally
from pvakit.model.tasks import map_tasks

#: A rule on aggregates, one rule that each population follows by itself, or one for each by name.
JointRule = AggregateRule | Rule | Mapping[str, Rule]
# Fixed, so that sums are taken in one order however many workers there are.
_BLOCKS_PER_TASK = 5


@dataclass
class Concurrent:
    """``simulations`` has each population's results, by name.

    ``below[rule][metric][k]`` counts the iterations in which exactly k populations fell below
    the threshold, each at any time up to the horizon.
    """

    simulations: dict[str, Simulation]
    below: dict[str, dict[str, Array]]


class _Job(NamedTuple):
    populations: Sequence[Population]
    rules: Mapping[str, JointRule]
    settings: Settings
    root: Array
    median: bool
    outcomes: bool


class _Part(NamedTuple):
    summaries: list[Summary]  # by population, then rule
    below: Array  # rule, metric, number of populations below


def correlation_root(correlation: Any, count: int) -> Array:
    """The symmetric square root of a correlation matrix, or of one correlation for all pairs."""
    with Checks() as check:
        if np.isscalar(correlation):
            check.number("correlation", correlation, -1 / max(count - 1, 1), 1)
        else:
            square = [np.shape(row) for row in np.asarray(correlation, object)] == [
                (count,)
            ] * count
            fix = f"Give {count} rows of {count} numbers, in the order of the populations."
            check.require(square, "correlation", "The matrix has the wrong shape.", fix)
    matrix = np.array(correlation, dtype=float)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(count), 1.0, matrix)
    with Checks() as check:
        if check.require(
            np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1),
            "correlation",
            "This is not a correlation matrix.",
            "Make it symmetric, with 1 on the diagonal.",
        ):
            values, vectors = np.linalg.eigh(matrix)
            check.require(
                values.min() > -1e-9,
                "correlation",
                "These correlations cannot all hold at once (the matrix is not positive "
                "semi-definite).",
                "Move the strongest towards 0, or give one number for a shared year effect.",
            )
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def check_together(
    populations: Sequence[Population], rules: Mapping[str, JointRule], settings: Settings
) -> None:
    """Refuse populations that cannot be simulated side by side under these rules."""
    names = [population.name for population in populations]
    with Checks() as check:
        distinct = len(set(names)) == len(names) > 0
        check.require(distinct, "populations", "One is repeated, or none given.", "List each once.")
        check.require(rules, "rules", "There are none.", "Add a rule.")
        for population in populations:
            own = population.settings(settings)
            for key in ("iterations", "years", "risk_horizons"):
                cause = f"{population.name} has its own {key.removeprefix('risk_')}."
                fix = "Populations that are simulated together must share them."
                check.require(
                    getattr(own, key) == getattr(settings, key), "populations", cause, fix
                )
        ends = {
            past.last_year: p.name for p in populations if (past := p.starting_counts(settings))
        }
        listed = " and ".join(f"in {year} for {name}" for year, name in sorted(ends.items()))
        check.require(
            len(ends) < 2,
            "start",
            f"The counts end {listed}, so the populations would start in different years.",
            "Give counts up to the same year, or set start to equilibrium.",
        )
        for key, rule in rules.items():
            if isinstance(rule, AggregateRule):
                members = [name for part in rule.components.values() for name in part.populations]
                for name in (*members, *rule.freshwater):
                    cause = f"{name} is not among the populations simulated together."
                    check.require(
                        name in names, f"rules.{key}", cause, "Add it, or check its name."
                    )
            elif isinstance(rule, Mapping):
                for name in names:
                    cause = f"The rule does not apply to {name}."
                    check.require(
                        name in rule, f"rules.{key}", cause, "Extend it, or leave it out."
                    )


def simulate_together(
    populations: Sequence[Population],
    rules: Mapping[str, JointRule],
    settings: Settings | None = None,
    correlation: Any = 0.0,
    *,
    median: bool = False,
    outcomes: bool = False,
) -> Concurrent:
    """Simulate the populations year by year together, under each rule.

    ``correlation`` is a matrix in the order of ``populations``, or one number: the share of the
    shocks' variance that is a year effect common to all.
    """
    settings = settings or Settings()
    check_together(populations, rules, settings)
    root = correlation_root(correlation, len(populations))
    job = _Job(populations, rules, settings, root, median, outcomes)
    blocks = list(enumerate(block_sizes(settings.iterations)))
    starts = range(0, len(blocks), _BLOCKS_PER_TASK)
    total = _pool(map_tasks(_run_task, [(job, blocks[i : i + _BLOCKS_PER_TASK]) for i in starts]))

    summaries, simulations = iter(total.summaries), {}
    for population in populations:
        own = {name: _own_rule(rule, population.name) for name, rule in rules.items()}
        simulation = Simulation(population, own, population.settings(settings))
        for name in rules:
            simulation.record(name, next(summaries))
        simulations[population.name] = simulation
    metrics = [f"risk_{kind}_{year}" for kind in THRESHOLDS for year in settings.risk_horizons]
    below = [dict(zip(metrics, counts, strict=True)) for counts in total.below]
    return Concurrent(simulations, dict(zip(rules, below, strict=True)))


def _own_rule(rule: JointRule, population: str) -> Any:
    return rule[population] if isinstance(rule, Mapping) else rule


def _pool(parts: Iterator[_Part]) -> _Part:
    summaries, below = next(parts)
    for part in parts:
        below = below + part.below
        for summary, later in zip(summaries, part.summaries, strict=True):
            summary.absorb(later)
    return _Part(summaries, below)


def _run_task(task: tuple[_Job, list[tuple[int, int]]]) -> _Part:
    job, blocks = task
    means = _mean_runs(job)
    return _pool(_run_block(job, _stocks(job, block, size), means) for block, size in blocks)


def _run_block(job: _Job, stocks: list[Stock], means: Array) -> _Part:
    tallies = [Tally(stock, job.median) for stock in stocks]
    for years in _fish(job, stocks, means):
        for tally, year in zip(tallies, years, strict=True):
            tally.add(year)
    rows, below = range(len(job.rules)), []
    for row in rows:
        # Population, threshold, iteration: the outcomes start with each threshold's first year.
        first = np.array([tally.outcomes(row)[: len(THRESHOLDS)] for tally in tallies])
        below.append(
            [
                np.bincount((first[:, kind] <= year).sum(axis=0), minlength=len(stocks) + 1)
                for kind in range(len(THRESHOLDS))
                for year in job.settings.risk_horizons
            ]
        )
    summaries = [
        tally.summary(row, keep_outcomes=job.outcomes) for tally in tallies for row in rows
    ]
    return _Part(summaries, np.array(below))


def _stocks(job: _Job, *block: int) -> list[Stock]:
    draws = [Draws(population, job.settings, *block) for population in job.populations]
    # Lead-ins may differ in length, so brood years line up from the end.
    shared = min(len(each.shocks) for each in draws)
    mixed = np.einsum("ij,jyn->iyn", job.root, np.array([each.shocks[-shared:] for each in draws]))
    for each, shocks in zip(draws, mixed, strict=True):
        each.shocks = np.concatenate([each.shocks[:-shared], shocks])
    return [Stock(each, len(job.rules)) for each in draws]


def _fish(job: _Job, stocks: list[Stock], means: Array) -> Iterator[list[Year]]:
    """Take all the stocks through their years, a rule to a row."""
    by_name, size = {p.name: p for p in job.populations}, stocks[0].draws.size
    wholes = {
        (name, key): pooled([by_name[member] for member in part.populations])
        for name, rule in job.rules.items()
        if isinstance(rule, AggregateRule)
        for key, part in rule.components.items()
    }
    targets = np.empty((len(stocks), len(job.rules), size))
    for _ in range(job.settings.years):
        for row, (name, rule) in enumerate(job.rules.items()):
            seen = {
                stock.population.name: Observed(stock, row, mean[row])
                for stock, mean in zip(stocks, means, strict=True)
            }
            if isinstance(rule, AggregateRule):
                limits = {}
                for key, part in rule.components.items():
                    summed = Summed(
                        [seen[member] for member in part.populations], wholes[name, key]
                    )
                    limits[key] = target_rates(name, part.rule, summed, size)
                rates = rule.targets(limits, list(seen))
            else:
                rates = [target_rates(name, _own_rule(rule, key), seen[key], size) for key in seen]
            for target, rate in zip(targets, rates, strict=True):
                target[row] = rate
        yield [stock.advance(target) for stock, target in zip(stocks, targets, strict=True)]


def _mean_runs(job: _Job) -> Array:
    """Scales additive forecast error: a pilot of the first block, with perfect forecasts."""
    perfect = np.zeros((len(job.populations), len(job.rules)))
    settings = [population.settings(job.settings) for population in job.populations]
    if not any(own.forecast_cv and own.forecast_error == "additive" for own in settings):
        return perfect
    pilot = _fish(job, _stocks(job), perfect)
    runs = [[year.run.mean(axis=1) for year in years] for years in pilot]
    return np.mean(runs, axis=0)
