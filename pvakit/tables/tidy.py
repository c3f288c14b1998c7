"""Simulation results as tidy tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pvakit.model.metrics import risk_error
from pvakit.model.simulation import Simulation

Simulations = Simulation | Iterable[Simulation]


def _each(simulations: Simulations) -> Iterable[Simulation]:
    return [simulations] if isinstance(simulations, Simulation) else simulations


def metrics_table(simulations: Simulations) -> pd.DataFrame:
    """Every metric, as ``population, rule, metric, value, se``."""
    rows = [
        (simulation.population.name, rule, metric, *estimate)
        for simulation in _each(simulations)
        for rule, metrics in simulation.metrics.items()
        for metric, estimate in metrics.items()
    ]
    return pd.DataFrame(rows, columns=["population", "rule", "metric", "value", "se"])


def risk_by_year_table(simulations: Simulations) -> pd.DataFrame:
    """Risk up to each year, as ``population, rule, threshold, year, risk, se``."""
    rows = [
        (simulation.population.name, rule, threshold, year, risk, se)
        for simulation in _each(simulations)
        for rule, thresholds in simulation.risk_by_year.items()
        for threshold, risks in thresholds.items()
        for year, (risk, se) in enumerate(
            zip(risks, risk_error(risks, simulation.settings.iterations), strict=True), start=1
        )
    ]
    return pd.DataFrame(rows, columns=["population", "rule", "threshold", "year", "risk", "se"])


def trajectories_table(simulations: Simulations) -> pd.DataFrame:
    """A row for each year of each iteration that ``simulate(trajectories=...)`` kept."""
    frames = []
    for simulation in _each(simulations):
        for rule, paths in simulation.trajectories.items():
            iteration, year = np.indices(paths.run.shape).reshape(2, -1) + 1
            keys = {"population": simulation.population.name, "rule": rule}
            values = {name: path.ravel() for name, path in paths._asdict().items()}
            frames.append(pd.DataFrame({**keys, "iteration": iteration, "year": year, **values}))
    if not frames:
        raise ValueError("No trajectories were kept. Simulate with trajectories=20, for example.")
    return pd.concat(frames, ignore_index=True)
