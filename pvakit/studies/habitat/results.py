"""Rebuilding and long-term persistence as tidy tables, and how far assumed inputs move them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.model.checks import Checks
from pvakit.studies.habitat.capacity import Floats
from pvakit.studies.habitat.coast import Coast
from pvakit.studies.habitat.criteria import GENERATION
from pvakit.studies.habitat.lifecycle import History
from pvakit.studies.habitat.stages import cycle_survival

QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


class Rebuilding(NamedTuple):
    """``probabilities`` of ending at or above each benchmark, and ``spawners`` by generation."""

    probabilities: pd.DataFrame
    spawners: pd.DataFrame


class LongTerm(NamedTuple):
    """``spawners`` by generation, and the risk of ``extinction`` in each basin."""

    spawners: pd.DataFrame
    extinction: pd.DataFrame


def mean_and_se(values: Any) -> tuple[float, float]:
    """The mean over iterations, and its Monte Carlo standard error."""
    values = np.asarray(values, dtype=float)
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def median_se(values: Floats) -> Floats:
    """Half the gap between the quantiles ``½ ± ½ / √n``, along the last axis."""
    step = 0.5 / np.sqrt(values.shape[-1])
    low, high = np.quantile(values, [0.5 - step, 0.5 + step], axis=-1)
    return (high - low) / 2


def run_level(coast: Coast, regime: str, level: str, brood: int, iterations: int) -> History:
    """One brood line at one of the named levels of marine survival."""
    survival = coast.settings.marine_survival[level]
    means = np.full(coast.settings.generations, survival.mean)
    return coast.simulate(regime, brood, means, survival.cv, iterations)


def cycle_means(coast: Coast) -> Floats:
    """The mean marine survival of each generation of the long runs, from generation 0."""
    cycle = coast.settings.cycle
    return cycle_survival(cycle, GENERATION * np.arange(cycle.generations + 1))


def run_cycle(coast: Coast, regime: str, iterations: int) -> History:
    """One brood line through the cycle of marine survival."""
    cycle = coast.settings.cycle
    return coast.simulate(regime, cycle.brood, cycle_means(coast)[1:], cycle.cv, iterations)


def rebuilding(coast: Coast, iterations: int = 1000) -> Rebuilding:
    """Run every regime, level of marine survival and brood in the ``habitat`` section."""
    settings, benchmarks = coast.settings, coast.benchmarks
    for brood in settings.broods:  # Fail before the first long run, not after it.
        coast.counts(brood), coast.counts(brood - GENERATION)
    chances, paths = [], []
    for regime, level, brood in product(
        settings.regimes, settings.marine_survival, settings.broods
    ):
        history = run_level(coast, regime, level, brood, iterations)
        keys = {"regime": regime, "marine_survival": level, "brood": brood}
        last = history.spawners[-1].sum(axis=1)
        for name, spawners in benchmarks.items():
            probability, se = mean_and_se(last >= spawners)
            chances.append(keys | {"benchmark": name, "probability": probability, "se": se})
        paths.append(_trajectories(coast, history, brood, keys))
    return Rebuilding(_labelled(coast, [pd.DataFrame(chances)]), _labelled(coast, paths))


def long_term(coast: Coast, iterations: int = 200) -> LongTerm:
    """Run every regime through the cycle of marine survival.

    ``extinction`` gives the chance that a basin is ``ever`` below ``extinction_threshold`` after
    the brood year, and that it is ``at_end``. The row ``Any basin`` is for one or more of them.
    ``change`` is the difference in ``ever`` from Amendment 11, on the same draws.
    """
    paths, below = [], {}
    for regime in coast.settings.regimes:
        history = run_cycle(coast, regime, iterations)
        path = _trajectories(coast, history, coast.settings.cycle.brood, {"regime": regime})
        paths.append(path.assign(mean_survival=cycle_means(coast)[path["generation"]]))
        low = history.spawners[1:] < coast.settings.extinction_threshold
        below[regime] = np.dstack([low, low.any(axis=2)]).T
    risks = []
    for regime, (k, basin) in product(below, enumerate([*coast.basins.index, "Any basin"])):
        row: dict[str, Any] = {"regime": regime, "basin": basin}
        ever = below[regime][k].any(axis=1).astype(float)
        row["ever"], row["ever_se"] = mean_and_se(ever)
        row["at_end"], row["at_end_se"] = mean_and_se(below[regime][k, :, -1])
        if "amendment-11" in below:
            change = ever - below["amendment-11"][k].any(axis=1)
            row["change"], row["change_se"] = mean_and_se(change)
        risks.append(row)
    return LongTerm(_labelled(coast, paths), _labelled(coast, [pd.DataFrame(risks)]))


def _trajectories(coast: Coast, history: History, brood: int, keys: dict[str, Any]) -> pd.DataFrame:
    """Quantiles of spawners by generation, for each component and for the ``Coast``."""
    by_component = np.moveaxis(coast.network.by_component(history.spawners), -1, 0)
    areas = dict(zip(coast.basins["component"].unique(), by_component, strict=True))
    areas["Coast"] = history.spawners.sum(axis=2)
    generation = np.arange(len(history.rate))
    parts = []
    for area, spawners in areas.items():
        columns = keys | {"area": area, "generation": generation}
        columns["year"] = brood + GENERATION * generation
        columns |= {name: np.quantile(spawners, q, axis=1) for name, q in QUANTILES.items()}
        columns |= {"median_se": median_se(spawners), "mean_rate": history.rate.mean(axis=1)}
        if area == "Coast":
            columns["empty_reaches"] = history.empty_reaches.mean(axis=1)
            columns["mean_harvest"] = (spawners * history.rate / (1 - history.rate)).mean(axis=1)
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _labelled(coast: Coast, parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True).assign(reaches=coast.label)


#: A name for each case, and the arguments of ``Coast.changed`` that make it.
Cases = Mapping[str, Mapping[str, Any]]
BASE = "As assumed"


def rebuilding_sensitivity(
    coast: Coast,
    cases: Cases,
    *,
    brood: int = 1996,
    marine_survival: str = "medium",
    benchmark: str = "full_seeding",
    regimes: Sequence[str] = ("amendment-11", "amendment-13"),
    iterations: int = 400,
) -> pd.DataFrame:
    """The ``probability`` of ending at or above ``benchmark`` in each case.

    ``change`` is the difference from the study's own assumptions, and ``lead`` that from the
    first of the ``regimes``. Both are taken run by run, and have a standard error.
    """
    with Checks() as check:
        check.choice("marine_survival", marine_survival, coast.settings.marine_survival)
        check.choice("benchmark", benchmark, coast.benchmarks)

    def outcomes(case: Coast, regime: str) -> dict[str, Floats]:
        last = run_level(case, regime, marine_survival, brood, iterations).spawners[-1]
        return {"probability": last.sum(axis=1) >= case.benchmarks[benchmark]}

    return _compare(coast, cases, regimes, outcomes)


def long_term_sensitivity(
    coast: Coast, cases: Cases, *, regimes: Sequence[str] = ("amendment-13",), iterations: int = 100
) -> pd.DataFrame:
    """In each case, ``mean_spawners`` and the chance of local ``extinction`` in any basin."""

    def outcomes(case: Coast, regime: str) -> dict[str, Floats]:
        spawners = run_cycle(case, regime, iterations).spawners[1:]
        extinct = np.any(spawners < case.settings.extinction_threshold, axis=(0, 2))
        return {
            "mean_spawners": spawners.sum(axis=2).mean(axis=0),
            "extinction": np.asarray(extinct, dtype=float),
        }

    return _compare(coast, cases, regimes, outcomes)


def _compare(
    coast: Coast,
    cases: Cases,
    regimes: Sequence[str],
    outcomes: Callable[[Coast, str], dict[str, Floats]],
) -> pd.DataFrame:
    """Each ``change`` from the base, and ``lead`` over the first regime, is paired by run."""
    coasts = {BASE: coast} | {name: coast.changed(**changes) for name, changes in cases.items()}
    rows = []
    runs = {x: {name: outcomes(case, x) for name, case in coasts.items()} for x in regimes}
    for regime, results in runs.items():
        for name, metrics in results.items():
            for metric, values in metrics.items():
                row: dict[str, Any] = {"case": name, "regime": regime, "metric": metric}
                row["value"], row["se"] = mean_and_se(values)
                change = np.subtract(values, results[BASE][metric], dtype=float)
                row["change"], row["change_se"] = mean_and_se(change)
                lead = np.subtract(values, runs[regimes[0]][name][metric], dtype=float)
                row["lead"], row["lead_se"] = mean_and_se(lead)
                rows.append(row | {"reaches": coasts[name].label})
    return pd.DataFrame(rows)
