"""The fitness of wild fish that breed with hatchery fish, by Ford's (2002) model of one trait."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvakit.model.checks import Checks
from pvakit.model.recruitment import Array, Numbers


@dataclass(frozen=True)
class Fitness:
    """The constants of the model: ω², σ², h², the lowest fitness and the two optima θ."""

    selection_variance: float = 100
    trait_variance: float = 10
    heritability: float = 0.5
    floor: float = 0.5
    wild_optimum: float = 100
    hatchery_optimum: float = 80

    def __post_init__(self) -> None:
        with Checks() as check:
            check.number("selection_variance", self.selection_variance, 0, 1e6, exclusive=True)
            check.number("trait_variance", self.trait_variance, 0, 1e6, exclusive=True)
            check.number("heritability", self.heritability, 0.001, 1)
            check.number("floor", self.floor, 0.001, 1)
            check.number("wild_optimum", self.wild_optimum)
            check.number("hatchery_optimum", self.hatchery_optimum)

    @property
    def _width(self) -> float:
        return self.selection_variance + self.trait_variance

    def offspring(
        self, wild: Numbers, hatchery: Numbers, phos: Numbers, pnob: float
    ) -> tuple[Numbers, Numbers]:
        """The mean traits z of the next generation, in the river and in the hatchery.

        Selection moves the parents' mean towards each optimum: z + h²(θ − z)σ² / (ω² + σ²).
        """
        pull = self.heritability * self.trait_variance / self._width
        spawners = (1 - phos) * wild + phos * hatchery
        broodstock = pnob * wild + (1 - pnob) * hatchery
        return (
            spawners + pull * (self.wild_optimum - spawners),
            broodstock + pull * (self.hatchery_optimum - broodstock),
        )

    def settled(self, phos: float, pnob: float) -> Array:
        """The two traits that no longer change. ``offspring`` is linear, so they solve for it."""
        origin, *steps = np.array(
            [self.offspring(*z, phos, pnob) for z in ((0, 0), (1, 0), (0, 1))]
        )
        return np.linalg.solve(np.eye(2) - (steps - origin).T, origin)

    def of(self, wild: Numbers) -> Array:
        """The fitness of wild fish with this mean trait."""
        return np.maximum(
            np.exp(-((wild - self.wild_optimum) ** 2) / (2 * self._width)), self.floor
        )


class Traits:
    """The mean traits of the broods that have yet to return, at first those of the fitted years.

    ``success`` is a hatchery fish's success at spawning in the river, relative to a wild one's.
    """

    def __init__(
        self,
        model: Fitness,
        ages: Mapping[int, float],
        pnob: float,
        success: float,
        fitted_phos: float,
        fitted_pnob: float,
    ) -> None:
        self._model, self._ages, self._pnob, self._success = model, ages, pnob, success
        start = model.settled(
            float(self._effective_phos(1 - fitted_phos, fitted_phos)), fitted_pnob
        )
        self._fitted = model.of(start[0])
        self._broods = deque([tuple(start)] * max(ages), maxlen=max(ages))
        self.details: dict[str, Array] = {}

    def _effective_phos(self, natural: Numbers, hatchery: Numbers) -> Array:
        parents = self._success * hatchery
        return parents / np.maximum(natural + parents, 1e-12)

    def breed(self, natural: Array, hatchery: Numbers) -> Array:
        """The fitness of these spawners' brood, as a multiple of that of the fitted years."""
        phos, pnob = self._effective_phos(natural, hatchery), self._pnob
        z_wild, z_hatchery = (
            sum(share * self._broods[-age][origin] for age, share in self._ages.items())
            for origin in (0, 1)
        )
        self._broods.append(self._model.offspring(z_wild, z_hatchery, phos, pnob))
        fitness = self._model.of(self._broods[-1][0])
        pni = np.divide(pnob, pnob + phos, out=np.ones_like(phos), where=phos > 0)
        self.details = {"mean_fitness": fitness, "mean_pni": pni}
        return fitness / self._fitted
