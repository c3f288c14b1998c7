"""What a rule sees of several populations at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.observed import Observed
from pvakit.model.population import Population
from pvakit.model.recruitment import Array, autocorrelate
from pvakit.model.settings import MAX_AGE

_MEMORY = 500  # years after which a shock is taken to have died away


def pooled(members: Sequence[Population], average: bool = False) -> Population:
    """The population that a component's rule sees: the sum of ``neq`` and of ``crt``.

    With ``average``, its ``crt`` is instead the members' mean share of ``neq``.
    """
    neq, crt = sum(member.neq for member in members), sum(member.crt for member in members)
    if average:
        crt = neq * sum(member.crt / member.neq for member in members) / len(members)
    name = " + ".join(member.name for member in members)
    return replace(max(members, key=lambda member: member.neq), name=name, neq=neq, crt=crt)


class Summed(Observed):
    """What a manager knows of several populations, added up and divided by ``share``.

    The survival index is that of the largest, by ``neq``.
    """

    def __init__(self, parts: Sequence[Observed], population: Population, share: float = 1) -> None:
        self._parts, self._share = parts, share
        self._largest = max(parts, key=lambda part: part.population.neq)
        self.population = population
        self.settings, self.year = self._largest.settings, self._largest.year

    def _sum(self, values: list[Array]) -> Array:
        return sum(values[1:], values[0]) / self._share

    @cached_property
    def forecast(self) -> Array:
        return self._sum([part.forecast for part in self._parts])

    @cached_property
    def spawner_forecast(self) -> Array:
        return self._sum([part.spawner_forecast for part in self._parts])

    def _spawners(self, values: list[Array]) -> Array:
        return self._sum(values)

    def spawners(self, years_ago: int) -> Array:
        return self._spawners([part.spawners(years_ago) for part in self._parts])

    @property
    def parents(self) -> Array:
        return self._spawners([part.parents for part in self._parts])

    def survival_index(self, correlation: float) -> Array:
        return self._largest.survival_index(correlation)


class Averaged(Summed):
    """Index populations. Seeding is the mean of theirs, and one survival index serves them all."""

    def _spawners(self, values: list[Array]) -> Array:
        seeding = [x / part.population.neq for x, part in zip(values, self._parts, strict=True)]
        return np.mean(seeding, axis=0) * self.population.neq

    def survival_index(self, correlation: float) -> Array:
        if len(self._parts) == 1:
            return self._largest.survival_index(correlation)
        draws = [part._stock.draws for part in self._parts]
        weights, noise = _index_weights(
            tuple(each.settings.index_skill(correlation) for each in draws),
            tuple(each.mixture for each in draws),
            tuple(
                (
                    d.population.autocorrelation,
                    d.population.autocorrelation_lag2,
                    d.settings.main_age,
                )
                for d in draws
            ),
        )
        luck = [d.return_deviate[part._now] for d, part in zip(draws, self._parts, strict=True)]
        largest = self._largest
        return weights @ luck + noise * largest._stock.draws.index_noise[largest._now]


@lru_cache(maxsize=32)
def _index_weights(
    skills: tuple[float, ...],
    mixtures: tuple[tuple[float, ...], ...],
    lags: tuple[tuple[float, float | None, int], ...],
) -> tuple[Array, float]:
    """w and s of the standard normal index w·z + s·e whose correlations with z are ``skills``.

    z holds the populations' deviates. With their correlation matrix V, V·w = skills.
    """
    traces = []  # what one shock adds to the deviate of each later year's run
    for lag1, lag2, age in lags:
        shock = np.zeros(_MEMORY + MAX_AGE)
        shock[2 + age] = 1
        traces.append(autocorrelate(shock, lag1, lag2))
    between = np.inner(mixtures, mixtures) * np.inner(traces, traces)
    weights = np.linalg.lstsq(between, skills, rcond=1e-9)[0]
    explained = float(weights @ skills)
    with Checks() as check:
        check.require(
            explained < 1 + 1e-9 and np.allclose(between @ weights, skills, atol=1e-6),
            "",
            f"No one index can have the correlations {list(skills)} with these populations, "
            "given how little they vary together.",
            "Lower survival_correlation or index_correlation, or raise the correlation "
            "between the populations.",
        )
    return weights, max(1 - explained, 0) ** 0.5
