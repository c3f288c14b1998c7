"""Rules that act on the summed forecasts of several populations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.observed import Observed
from pvakit.model.population import Population
from pvakit.model.recruitment import Array, Numbers
from pvakit.model.rules import Rule, target_rates
from pvakit.model.summed import Averaged, Summed, pooled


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
