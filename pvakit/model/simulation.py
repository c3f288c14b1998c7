"""Simulate populations under harvest rules, each by itself."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pvakit.errors import PvakitWarning
from pvakit.model.checks import Checks
from pvakit.model.draws import block_sizes
from pvakit.model.loop import Job, fish, mean_runs, run_jobs, stocks_of
from pvakit.model.metrics import Estimate, Outcomes, Summary
from pvakit.model.population import FAR_BEYOND, Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import Rule
from pvakit.model.settings import Settings
from pvakit.model.stock import Year

MAX_TRAJECTORY_VALUES = 20_000_000
_RULES_SHOWN = 20


class Case(NamedTuple):
    """One population, the rules to try on it, and the settings."""

    population: Population
    rules: Mapping[str, Rule]
    settings: Settings


@dataclass(repr=False)
class Simulation:
    """The results for one population. Each mapping is keyed by the rule's name.

    ``risk_by_year[rule]["crt"]`` starts at year 1. ``trajectories[rule].spawners`` has a row
    per iteration and a column per year.
    """

    population: Population
    rules: Mapping[str, Rule]
    settings: Settings
    metrics: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    risk_by_year: dict[str, dict[str, Array]] = field(default_factory=dict)
    outcomes: dict[str, Outcomes] = field(default_factory=dict)
    trajectories: dict[str, Year] = field(default_factory=dict)

    @property
    def first_year(self) -> int | None:
        """The calendar year of year 1, or None after a start at equilibrium."""
        past = self.population.starting_counts(self.settings)
        return past.last_year + 1 if past else None

    def record(self, rule: str, summary: Summary) -> None:
        """Enter a rule's results, once all its blocks are pooled."""
        self.metrics[rule] = summary.metrics(self.settings.risk_horizons)
        *earlier, run = (metrics["mean_run"].value for metrics in self.metrics.values())
        beyond = self.population.far_beyond_counts
        if beyond(run) and not beyond(max(earlier, default=0)):
            warnings.warn(
                f"The simulated runs of '{self.population.name}' average more than {FAR_BEYOND} "
                "times the largest that was counted. Check its parameters and any covariates.",
                PvakitWarning,
                stacklevel=2,
            )
        self.risk_by_year[rule] = summary.risk_by_year()
        if summary.outcomes:
            self.outcomes[rule] = Outcomes.joined(summary.outcomes)

    def __repr__(self) -> str:
        s = self.settings
        risks = [f"risk_crt_{year}" for year in s.risk_horizons[-2:]]
        rows = [["rule", *risks, "geomean_spawners", "mean_harvest"]]
        for rule, metrics in self.metrics.items():
            counts = (f"{metrics[name].value:,.0f}" for name in rows[0][-2:])
            rows.append([rule, *(f"{metrics[name].value:.3f}" for name in risks), *counts])
        width = max(len(str(row[0])) for row in rows)
        lines = [
            "  ".join([f"{rule!s:<{width}}", *map(str.rjust, cells, map(len, rows[0][1:]))])
            for rule, *cells in rows[: _RULES_SHOWN + 1]
        ]
        if len(self.metrics) > _RULES_SHOWN:
            lines.append(f"... {len(self.metrics) - _RULES_SHOWN} more")
        title = (
            f"<Simulation {self.population.name!r}: {s.iterations:,} iterations, {s.years} years>"
        )
        return "\n".join([title, *lines])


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

    Parameters:

    - ``population``: A `Population`, such as ``study.population("Scott")``.
    - ``rules``: The rules to try, by name.
    - ``settings``: By default, ``Settings()``. The population's ``overrides`` take their place.
    - ``median``: False skips the one costly metric.
    - ``outcomes``: Keep each iteration's results, for paired comparisons.
    - ``trajectories``: Keep every year of all iterations, or of that many.

    ::

        stock = pk.Population("Elk", "hockey_stick", productivity=4, neq=900, crt=200, variance=0.7)
        run = pk.simulate(stock, {"low": pk.ConstantRule(0.1)})
        run.metrics["low"]["risk_crt_100"]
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
    """Simulate several cases, with all their blocks shared out among the workers.

    Parameters:

    - ``cases``: (population, rules, settings) for each, as from ``study.cases()``.
    - ``median``, ``outcomes``, ``trajectories``: As for `simulate`.

    ::

        pk.metrics_table(pk.simulate_all(pk.load_study("soncc").cases()))
    """
    results = [Simulation(p, rules, p.settings(settings)) for p, rules, settings in cases]
    jobs = [Job([result.population], result.rules, result.settings) for result in results]
    for result, job in zip(results, jobs, strict=True):
        if trajectories:
            total = result.settings.iterations
            count = total if trajectories is True else min(trajectories, total)
            result.trajectories = _trajectories(job, count)
    for result, found in zip(results, run_jobs(jobs, median, outcomes), strict=True):
        for rule, (summaries, _) in found.items():
            result.record(rule, summaries[0])
    return results


def _trajectories(job: Job, count: int) -> dict[str, Year]:
    with Checks() as check:
        most = MAX_TRAJECTORY_VALUES // (job.settings.years * len(job.rules))
        check.number("trajectories", count, 1, most, hint="More would fill the memory.")
    means, blocks = mean_runs(job), []
    for block, size in enumerate(block_sizes(count)):
        years = fish(job, stocks_of(job, block, size), means)
        blocks.append(np.stack([np.array(year) for (year,), _ in years], axis=-1))
    paths = np.concatenate(blocks, axis=2)  # quantity, rule, iteration, year
    return {name: Year(*paths[:, row]) for row, name in enumerate(job.rules)}
