"""All populations' broods as flat arrays: exactly what a Bayesian model sees."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvakit.fitting.curves import Array
from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.section import FittingSection


@dataclass(frozen=True, eq=False)
class Panel:
    """One element for each usable brood, by population in order of name, then by year."""

    names: list[str]
    #: Positions in ``names``.
    population: NDArray[np.int64]
    year: NDArray[np.int64]
    spawners: Array
    recruits: Array
    #: One value for each name.
    habitat: Array

    @classmethod
    def of(cls, fits: Mapping[str, CurveFit], habitat: Mapping[str, float] | None) -> "Panel":
        """Gather the broods that least squares used. Without habitat, all have one unit."""
        names = sorted(fits)
        ordered = [fits[name] for name in names]
        return cls(
            names=names,
            population=np.repeat(np.arange(len(names)), [len(fit.years) for fit in ordered]),
            year=np.concatenate([fit.years for fit in ordered]),
            spawners=np.concatenate([fit.spawners for fit in ordered]),
            recruits=np.concatenate([fit.recruits for fit in ordered]),
            habitat=np.array([habitat[name] if habitat else 1.0 for name in names]),
        )

    def mean_log(self, values: Array) -> Array:
        """Each population's mean of the logarithms of its broods' values."""
        return np.bincount(self.population, np.log(values)) / np.bincount(self.population)

    def counts(self, age: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Number the spawner counts: for each brood, the one of its parents and of its return."""
        parents = self.population * 10_000 + self.year
        _, index = np.unique(np.concatenate([parents, parents + age]), return_inverse=True)
        return index[: len(parents)], index[len(parents) :]

    def fingerprint(self, curve: str, section: FittingSection) -> str:
        """A digest of every value that the posterior of ``curve`` depends on.

        It is blind to row order, line ends and how numbers are spelled. The leading letter keeps
        a spreadsheet from reading it as a number.
        """
        values = [self.population, self.year, self.spawners, self.recruits]
        values.append(np.array([section.productivity_limit]))
        if curve == "hockey_stick":
            values += [self.habitat, np.array([section.observation_sd, section.age])]
        numbers = [[f"{value:.9g}" for value in array] for array in values]
        return "x" + hashlib.sha256(json.dumps([self.names, numbers]).encode()).hexdigest()[:8]
