"""Rules that act on the summed forecasts of several populations, and what they see."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import Array, Numbers, autocorrelate
from pvakit.model.rules import Observed, Rule, target_rates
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


@dataclass(frozen=True)
class Component:
    """Populations that ``rule`` sees as one. Any rule will do.

    ``shares`` serves only independent modelling: each population's fixed share of the sum.
    Those without one divide the rest in proportion to ``neq``.

    With ``average`` they are index populations: the rule sees the mean of their seeding, and one
    survival index that has each one's own correlation.
    """

    populations: Sequence[str]
    rule: Rule
    shares: Mapping[str, float] = field(default_factory=dict)
    average: bool = False

    def __post_init__(self) -> None:
        with Checks() as check:
            listed = not isinstance(self.populations, str) and len(self.populations) > 0
            check.require(listed, "populations", "This is not a list of names.", "Write [Rogue].")
            for name, share in self.shares.items():
                check.choice("shares", name, self.populations)
                check.number(f"shares.{name}", share, 1e-9, 1)
        total, everyone = sum(self.shares.values()), len(self.shares) == len(self.populations)
        with Checks() as check:
            check.require(
                total < 1 + 1e-9 if everyone else total < 1,
                "shares",
                f"The shares sum to {total:g}.",
                "Make them sum to 1 at most, and leave some for each population without one.",
            )

    def view(self, parts: Sequence[Observed], whole: Population, share: float = 1) -> Observed:
        """What the rule sees, if ``parts`` are this share of the pooled population ``whole``."""
        return (Averaged if self.average else Summed)(parts, whole, share)


@dataclass(frozen=True)
class AggregateRule:
    """Each component's rule sets a limit, and the limits set each population's target rate.

    ``combine="weakest"`` fishes all populations at the lowest limit. With ``"separate"`` each
    component keeps its own. A population in no component takes the lowest.

    ``freshwater`` makes the limit one on ocean fisheries alone. It holds each population's
    mortality ``m``, as a share of the river run, and then ``target = limit + m * (1 − limit)``.
    """

    components: Mapping[str, Component]
    combine: str = "weakest"
    freshwater: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = [name for part in self.components.values() for name in part.populations]
        with Checks() as check:
            check.require(names, "components", "There are none.", "Add a component.")
            check.choice("combine", self.combine, ("weakest", "separate"))
            for name in dict.fromkeys(names):
                cause = f"{name} is listed more than once."
                check.require(names.count(name) == 1, "components", cause, "Keep one.")
            for name, mortality in self.freshwater.items():
                check.share(f"freshwater.{name}", mortality)

    def component_of(self, population: str) -> str | None:
        """The name of the component that holds a population."""
        homes = (key for key, part in self.components.items() if population in part.populations)
        return next(homes, None)

    def targets(self, limits: Mapping[str, Array], populations: Sequence[str]) -> list[Numbers]:
        """Each population's total target rate, from each component's limit."""
        lowest = np.minimum.reduce(np.broadcast_arrays(*limits.values()))
        targets = []
        for name in populations:
            own = self.component_of(name) if self.combine == "separate" else None
            limit = lowest if own is None else limits[own]
            targets.append(limit + self.freshwater.get(name, 0) * (1 - limit))
        return targets

    def manager(
        self, name: str, populations: Sequence[Population], size: int
    ) -> Callable[[Sequence[Observed]], list[Numbers]]:
        """A function from what is seen of these populations to the total target rate of each."""
        names = [population.name for population in populations]
        members = {key: list(map(names.index, x.populations)) for key, x in self.components.items()}
        wholes = {
            key: pooled([populations[i] for i in members[key]], part.average)
            for key, part in self.components.items()
        }

        def season(seen: Sequence[Observed]) -> list[Numbers]:
            limits = {}
            for key, part in self.components.items():
                view = part.view([seen[i] for i in members[key]], wholes[key])
                limits[key] = target_rates(name, part.rule, view, size)
            return self.targets(limits, names)

        return season

    def check_freshwater(self, check: Checks, key: str, populations: Sequence[Population]) -> None:
        """A life history already divides fishing between ocean and river."""
        for population in populations:
            check.require(
                not (population.life_history and population.name in self.freshwater),
                key,
                f"An ocean limit cannot be put on {population.name}, since its life history "
                "scales ocean and river fishing together.",
                "Limit its total rate.",
            )

    def disaggregate(self, populations: Sequence[Population]) -> dict[str, Rule]:
        """The stand-ins of independent modelling, for each population in a component.

        Each takes the sum to be its own abundance divided by its share, and ignores the other
        components.
        """
        with Checks() as check:
            self.check_freshwater(check, "freshwater", populations)
        by_name = {population.name: population for population in populations}
        rules: dict[str, Rule] = {}
        for part in self.components.values():
            members = [by_name[name] for name in part.populations]
            rest = (1 - sum(part.shares.values())) / (
                sum(member.neq for member in members if member.name not in part.shares) or 1
            )
            for member in members:
                share = part.shares.get(member.name, rest * member.neq)
                river = self.freshwater.get(member.name, 0)
                rules[member.name] = _OwnShare(part, pooled(members, part.average), share, river)
        return rules


@dataclass(frozen=True)
class _OwnShare:
    part: Component
    whole: Population
    share: float
    freshwater: float

    def __call__(self, seen: Observed) -> Numbers:
        limit = np.asarray(
            self.part.rule(self.part.view([seen], self.whole, self.share)), dtype=float
        )
        return limit + self.freshwater * (1 - limit)


def rules_within(rule: Any) -> list[Any]:
    """The rules of an aggregate's components, or else the rule itself."""
    return [x.rule for x in rule.components.values()] if isinstance(rule, AggregateRule) else [rule]
