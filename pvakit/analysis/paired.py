"""Differences between rules, taken iteration by iteration, and when they exceed the noise."""

import math
import warnings
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, PvakitWarning, suggest
from pvakit.model.metrics import THRESHOLDS, Outcomes
from pvakit.model.recruitment import Array
from pvakit.model.settings import MEASURES, Settings
from pvakit.model.simulation import Simulation

#: Standard errors on each side of a 95% interval.
Z = 1.959964
#: A risk this high without fishing is called certain: no rule can show its harm in it.
CERTAIN = 0.99


class Difference(NamedTuple):
    """A mean difference, its standard error, and whether its sign is settled at the 95% level."""

    value: float
    se: float
    clear: bool


def standard_error(values: Array) -> float:
    """The standard error of the mean of independent values."""
    return float(values.std(ddof=1) / np.sqrt(values.size))


def paired_difference(ours: Array, theirs: Array, extra_variance: float = 0) -> Difference:
    """The mean of ``ours`` less that of ``theirs``, which hold a value for each iteration.

    Two risks differ only in the iterations where the rules part ways. There may be few, so for
    whole numbers, or gaps that are mostly 0, the test is McNemar's with its continuity correction:

        |sum(gaps)| - max(|gaps|) > 1.96 * sqrt(sum(gaps ** 2))

    ``extra_variance`` is doubt about the mean gap that more iterations would not shrink.
    """
    gaps = np.asarray(ours, dtype=float) - np.asarray(theirs, dtype=float)
    mean, se = float(gaps.mean()), float(np.sqrt(standard_error(gaps) ** 2 + extra_variance))
    if np.array_equal(gaps, gaps.round()) or 2 * np.count_nonzero(gaps) < gaps.size:
        chance = np.sqrt(gaps @ gaps / gaps.size**2 + extra_variance)
        return Difference(mean, se, bool(abs(mean) - abs(gaps).max() / gaps.size > Z * chance))
    return Difference(mean, se, abs(mean) > max(Z * se, 1e-12))


def leaders(values: Mapping[str, Array]) -> list[str]:
    """The name with the highest mean, then those not clearly below it: the ones that tie."""
    order = sorted(values, key=lambda name: -np.mean(values[name]))
    return [name for name in order if not paired_difference(values[order[0]], values[name]).clear]


_MEANS = ("geomean_spawners", "mean_run", "mean_harvest", "effective_rate")


def risk_metrics(settings: Settings) -> list[str]:
    """The names of the risks that these settings report."""
    kinds = THRESHOLDS if settings.msst is None else MEASURES
    return [f"risk_{kind}_{year}" for kind in kinds for year in settings.risk_horizons]


def _others(simulation: Simulation) -> list[str]:
    """The metrics besides the risks that have a value in each iteration."""
    names = next((each.measures for each in simulation.outcomes.values()), {})
    return [*_MEANS, *(name for name in names if not name.startswith("risk_"))]


def choose_metric(metric: str | None, settings: Settings, others: Iterable[str] = ()) -> str:
    """A risk's full name, or one of ``others``, checked. By default, the study's leading risk.

    A bare ``crt``, ``qet`` or ``overfished`` stands for that risk over the whole simulation.
    """
    others = list(others)
    name = metric or settings.measure
    name = f"risk_{name}_{settings.years}" if name in MEASURES and metric not in others else name
    if "overfished" in name and settings.msst is None:
        cause = "Overfished status needs a minimum stock size threshold for every population."
        fix = "Give msst under model, or in the populations table."
        raise InputError(Problem(cause, fix, place="metric" if metric else "measure"))
    known = [*risk_metrics(settings), *others]
    if name not in (*known, "ever_overfished"):
        cause = f"'{metric}' is not a {'paired metric' if others else 'risk'} of this simulation."
        raise InputError(Problem(cause, f"Use one of: {', '.join(known)}.", place="metric"))
    return name


def per_iteration(outcomes: Outcomes, metric: str) -> Array:
    """Values whose mean is the metric, and whose spread gives its standard error.

    A ratio and a geometric mean are linearized about their estimates (the delta method).
    """
    if metric in outcomes.measures:
        return outcomes.measures[metric]
    if metric.startswith("risk_"):
        _, kind, year = metric.split("_")
        return (getattr(outcomes, f"first_below_{kind}") <= int(year)).astype(float)
    if metric == "geomean_spawners":
        logs = outcomes.mean_log_spawners
        return np.exp(logs.mean()) * (1 + logs - logs.mean())
    if metric == "effective_rate":
        run = outcomes.adult_run.mean() or 1.0
        rate = outcomes.mean_harvest.mean() / run
        return rate + (outcomes.mean_harvest - rate * outcomes.adult_run) / run
    return getattr(outcomes, metric)


def _values(simulation: Simulation, rule: str, metric: str) -> Array:
    if rule not in simulation.rules:
        cause = f"{simulation.population.name} has no rule '{rule}'."
        raise InputError(Problem(cause, suggest(rule, simulation.rules)))
    if rule not in simulation.outcomes:
        cause = "Paired differences need each iteration's results."
        raise InputError(Problem(cause, "Simulate with outcomes=True."))
    return per_iteration(simulation.outcomes[rule], metric)


def compare_rules(
    simulation: Simulation, rule: str, baseline: str, metrics: Iterable[str] | None = None
) -> pd.DataFrame:
    """``rule`` less ``baseline`` in each metric, with the difference's paired standard error.

    ``clear`` is whether the sign is settled at the 95% level. The median is not compared, as it
    has no value in each iteration. The simulation must have kept its outcomes.
    """
    rows, others = [], _others(simulation)
    for given in metrics or [*risk_metrics(simulation.settings), *others]:
        metric = choose_metric(given, simulation.settings, others)
        ours, theirs = (_values(simulation, name, metric) for name in (rule, baseline))
        gap = paired_difference(ours, theirs)
        rows.append(
            {"population": simulation.population.name, "rule": rule, "baseline": baseline}
            | {"metric": metric, "value": ours.mean(), "baseline_value": theirs.mean()}
            | {"difference": gap.value, "se": gap.se, "clear": gap.clear}
        )
    return pd.DataFrame(rows)


def rank_rules(
    simulation: Simulation, metric: str | None = None, *, warn: bool = True
) -> pd.DataFrame:
    """The rules from the lowest value to the highest, each with its gap to the next.

    Warns when a gap is not ``clear``. ``iterations_needed`` would settle a gap of that size
    nine times in ten. It is rough, because the gap is itself uncertain, and blank for a tie.
    """
    metric = choose_metric(metric, simulation.settings, _others(simulation))
    values = {rule: _values(simulation, rule, metric) for rule in simulation.rules}
    order = sorted(values, key=lambda rule: values[rule].mean())
    table = pd.DataFrame(
        {"population": simulation.population.name, "metric": metric, "rank": rank, "rule": rule}
        | {"value": values[rule].mean(), "se": standard_error(values[rule])}
        for rank, rule in enumerate(order, start=1)
    )
    steps = []
    for lower, higher in pairwise(order):
        gap, needed = paired_difference(values[higher], values[lower]), None
        if not gap.clear and gap.value > 1e-12:
            times = max(((Z + 1.2816) * gap.se / gap.value) ** 2, 2)
            needed = 1000 * math.ceil(times * values[lower].size / 1000)
        steps.append((higher, *gap, needed))
    columns = ["next_rule", "gap", "gap_se", "clear", "iterations_needed"]
    table = table.join(pd.DataFrame(steps, columns=columns))
    table = table.astype({"clear": "boolean", "iterations_needed": "Int64"})
    unclear = table[~table["clear"].fillna(True)]
    if warn and len(unclear):
        warnings.warn(_too_few(simulation, metric, unclear), PvakitWarning, stacklevel=2)
    return table


def _too_few(simulation: Simulation, metric: str, unclear: pd.DataFrame) -> str:
    pairs = [f"{row.rule} and {row.next_rule}" for row in unclear.itertuples()]
    shown = "; ".join(pairs[:3]) + (f"; {len(pairs) - 3} more pairs" if len(pairs) > 3 else "")
    needed = unclear["iterations_needed"].max()
    fix = "They tie, and more iterations may not part them."
    if pd.notna(needed):
        fix = f"Treat them as equal, or raise iterations to roughly {needed:,}."
    return (
        f"{simulation.population.name}: {simulation.settings.iterations:,} iterations are too "
        f"few to rank these rules by {metric}: {shown}. {fix}"
    )
