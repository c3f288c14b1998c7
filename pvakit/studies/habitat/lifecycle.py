"""Run one brood line through the reaches, generation by generation, in seeded blocks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pvakit.model.amendment13 import MATRICES
from pvakit.model.draws import block_generator
from pvakit.model.loop import map_tasks
from pvakit.studies.habitat import management, stages
from pvakit.studies.habitat.capacity import Floats, habitat_tier
from pvakit.studies.habitat.management import Network
from pvakit.studies.habitat.section import HabitatSection
from pvakit.studies.habitat.stages import Conditions, Counts, draw_conditions, lognormal

#: Iterations in a block: few, so that its arrays stay in cache. Changing it changes every result.
BLOCK = 25


@dataclass(frozen=True, eq=False)
class Run:
    """Everything that a block needs, so that it can run anywhere."""

    network: Network
    settings: HabitatSection
    regime: str
    brood: int
    #: By basin: the counts of the brood year and of three years before, and reaches to survey.
    parents: Floats
    grandparents: Floats
    survey_sizes: Counts
    #: The mean marine survival of each generation, and the variation around it.
    survival: Floats
    survival_cv: float
    seed: int
    iterations: int
    block: int = 0

    def generator(self, stream: str) -> np.random.Generator:
        return block_generator(self.seed, f"brood {self.brood}", self.block, stream)


class History(NamedTuple):
    """Arrays by (generation, iteration), from generation 0; ``spawners`` also by basin."""

    spawners: Floats
    #: The realized exploitation rate, which is NaN in generation 0.
    rate: Floats
    #: The share of reaches that have no spawners.
    empty_reaches: Floats


def simulate_brood(run: Run) -> History:
    """All the iterations of ``run``. The result does not depend on where the blocks are run."""
    blocks = [
        replace(run, block=block, iterations=min(BLOCK, run.iterations - first))
        for block, first in enumerate(range(0, run.iterations, BLOCK))
    ]
    parts = zip(*map_tasks(simulate_block, blocks), strict=True)
    return History(*(np.concatenate(part, axis=1) for part in parts))


def first_spawners(run: Run) -> Counts:
    """The true spawners behind the brood year's counts, scattered over the reaches."""
    net, rng = run.network, run.generator("start")
    deviate = rng.standard_normal((run.iterations, net.component.max() + 1))[:, net.component]
    true = lognormal(run.parents, run.settings.survey_precision / 1.96, deviate)
    counts = np.rint(true * net.sampling_rate).astype(np.int64)
    shares = net.shares(net.capacity)
    if run.settings.start_in == "best":
        best = net.capacity * (habitat_tier(net.overwinter) == "high")
        shares = np.where((net.by_basin(best) > 0)[net.basin], net.shares(best), shares)
    return np.hstack([rng.multinomial(counts[:, k], shares[b]) for k, b in enumerate(net.slices)])


def simulate_block(run: Run) -> History:
    """One block. Every regime meets the same first spawners, weather and prediction errors."""
    net, settings = run.network, run.settings
    weather, fish, surveyors = map(run.generator, ("conditions", "fish", "surveys"))
    shape = (run.iterations, len(net.component))
    seen = [np.broadcast_to(counts, shape) for counts in (run.grandparents, run.parents)]
    fitness = np.ones(shape)
    parent_survival = np.ones(run.iterations)  # Unknown, so the first spawners are of full size.

    spawners = first_spawners(run)
    totals, empty = [net.by_basin(spawners)], [(spawners == 0).mean(axis=1)]
    rates = [np.full(run.iterations, np.nan)]
    for generation, mean in enumerate(run.survival):
        now = draw_conditions(weather, settings, mean, run.survival_cv, *shape)
        if generation and run.regime in MATRICES:
            seen = [seen[1], management.survey(surveyors, spawners, net, run.survey_sizes)]
        fitness = fitness * (1 - stages.fitness_loss(totals[-1]))

        eggs = stages.lay_eggs(fish, spawners, parent_survival[:, None])
        parr = stages.rear_parr(
            eggs, net.eggs_needed, now.parr_deviation[:, net.basin], fitness[:, net.basin]
        )
        smolts = stages.survive_winter(
            parr, net.overwinter, now.overwinter_deviation[:, net.basin], net.capacity
        )
        adults = stages.survive_ocean(fish, smolts, now.marine_survival[:, None])
        rate = _exploitation_rate(run, now, adults, parents=seen[1], grandparents=seen[0])
        returns = stages.escape_harvest(fish, adults, rate[:, None])
        spawners = stages.stray(fish, returns, settings.stray_rate, net.slices)

        parent_survival = now.marine_survival
        totals.append(net.by_basin(spawners))
        empty.append((spawners == 0).mean(axis=1))
        rates.append(rate)
    return History(np.array(totals), np.array(rates), np.array(empty))


def _exploitation_rate(
    run: Run, now: Conditions, adults: Counts, parents: Floats, grandparents: Floats
) -> Floats:
    net, settings = run.network, run.settings
    if run.regime == "no-harvest":
        return np.zeros(run.iterations)
    if run.regime == "amendment-11":
        error = now.forecast_error if settings.forecast_error else 1
        forecast = net.by_basin(adults).sum(axis=1) * error / net.coverage
        target = management.status_quo_target(forecast, settings.as_modelled, settings.index_ratio)
    else:
        target = management.matrix_target(
            run.regime, net, parents, grandparents, now.predicted_survival, settings
        )
    if settings.implementation_error:
        return management.realized_rate(target, now.implementation_deviate)
    return target
