"""Simulate populations side by side, with correlated recruitment and shared limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvakit.model.aggregate import AggregateRule
from pvakit.model.checks import Checks
from pvakit.model.loop import Job, own_rule, run_jobs
from pvakit.model.loop import JointRule as JointRule
from pvakit.model.metrics import THRESHOLDS
from pvakit.model.population import Population, in_step
from pvakit.model.recruitment import Array
from pvakit.model.settings import Settings
from pvakit.model.simulation import Simulation


@dataclass
class Concurrent:
    """``simulations`` has each population's results, by name.

    ``below[rule][metric][k]`` counts the iterations in which exactly k populations fell below
    the threshold, each at any time up to the horizon.
    """

    simulations: dict[str, Simulation]
    below: dict[str, dict[str, Array]]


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
        _check_same_years(check, populations, settings)
        for key, rule in rules.items():
            if isinstance(rule, AggregateRule):
                members = [name for part in rule.components.values() for name in part.populations]
                for name in (*members, *rule.freshwater):
                    cause = f"{name} is not among the populations simulated together."
                    check.require(
                        name in names, f"rules.{key}", cause, "Add it, or check its name."
                    )
                rule.check_freshwater(check, f"rules.{key}", populations)
            elif isinstance(rule, Mapping):
                for name in names:
                    cause = f"The rule does not apply to {name}."
                    check.require(
                        name in rule, f"rules.{key}", cause, "Extend it, or leave it out."
                    )


def _check_same_years(check: Checks, populations: Sequence[Population], settings: Settings) -> None:
    """Populations that are simulated together live through the same years."""
    owns = {p.name: p.settings(settings) for p in populations}
    chains = {(own.seed, own.regimes.years): name for name, own in owns.items() if own.regimes}
    cause = f"{' and '.join(chains.values())} differ in the years of their regimes, or in seed."
    check.require(len(chains) < 2, "regimes", cause, "Only a regime's productivity may differ.")
    pools = {
        (owns[p.name].seed, p.forcing.block, *p.forcing.past): p.name
        for p in populations
        if p.forcing and p.forcing.past
    }
    cause = f"{' and '.join(pools.values())} would resample their covariates from different years."
    check.require(len(pools) < 2, "covariates", cause, "Give them the same years, block and seed.")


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
    shocks' variance that is a year effect common to all. Populations whose counts end before
    the others' are first simulated through the missing years, at their recent mean rates.
    """
    settings = settings or Settings()
    check_together(populations, rules, settings)
    populations = in_step(populations, settings)
    root = correlation_root(correlation, len(populations))
    [results] = run_jobs([Job(populations, rules, settings, root)], median, outcomes)
    simulations = {}
    for index, population in enumerate(populations):
        own = {name: own_rule(rule, population.name) for name, rule in rules.items()}
        simulation = Simulation(population, own, population.settings(settings))
        for name, result in results.items():
            simulation.record(name, result.summaries[index])
        simulations[population.name] = simulation
    metrics = [f"risk_{kind}_{year}" for kind in THRESHOLDS for year in settings.risk_horizons]
    below = {
        name: dict(zip(metrics, np.concatenate(result.below), strict=True))
        for name, result in results.items()
    }
    return Concurrent(simulations, below)
