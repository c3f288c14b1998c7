"""The random numbers of one block of iterations, shared by every rule."""

import hashlib
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pvakit.model.population import LINES, Population
from pvakit.model.recruitment import (
    Array,
    Numbers,
    autocorrelate,
    capacity_of,
    correlate,
    pass_through,
)
from pvakit.model.settings import MAX_LEAD_IN, Settings

#: Iterations in a block. Changing it would change every result.
BLOCK = 1_000


def block_generator(seed: int, name: str, block: int, stream: str) -> np.random.Generator:
    """A generator that depends on its four arguments and on nothing else."""
    digest = hashlib.sha256(f"{seed}\0{name}\0{block}\0{stream}".encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest, "big")))


def block_sizes(iterations: int) -> list[int]:
    """The number of iterations in each block; only the last can be short."""
    return [min(BLOCK, iterations - start) for start in range(0, iterations, BLOCK)]


class Parameters(NamedTuple):
    """The curve's parameters: numbers, or arrays with a value for each iteration."""

    productivity: Numbers
    neq: Numbers
    capacity: Numbers
    variance: Numbers
    autocorrelation: Numbers


class Draws:
    """Arrays with a row per year, lead-in first, and a column per iteration.

    Each source of noise has a stream of its own and is drawn only if used, so switching one
    on leaves the others as they were. To correlate populations, assign to ``shocks`` before use,
    and to ``mixture`` the weights by which they were made from independent ones.
    """

    def __init__(
        self, population: Population, settings: Settings, block: int = 0, size: int = BLOCK
    ) -> None:
        self.population = population
        self.settings = population.settings(settings)
        self.past = population.starting_counts(self.settings)
        self.first_year = self.past.last_year + 1 if self.past else None
        self.mixture: tuple[float, ...] = (1.0,)
        self.block = block
        self.size = size
        self.years = self.settings.lead_years + self.settings.years

    def _generator(self, stream: str) -> np.random.Generator:
        return block_generator(self.settings.seed, self.population.name, self.block, stream)

    def normal(self, stream: str, extra_years: int = 0) -> Array:
        """Independent standard normals. A short block has the first columns of a full one."""
        shape = (self.years + extra_years, BLOCK)
        return self._generator(stream).standard_normal(shape)[:, : self.size]

    def _common(self, stream: str, rows: int) -> Array:
        """Uniform numbers that every population meets."""
        generator = block_generator(self.settings.seed, "", self.block, stream)
        return generator.random((rows, BLOCK))[:, : self.size]

    @cached_property
    def _picked(self) -> Array:
        """Which of the population's parameter draws each iteration takes."""
        count = self.population.draws.neq.size if self.population.draws else 1
        return self._generator("parameters").integers(count, size=BLOCK)[: self.size]

    @cached_property
    def parameters(self) -> Parameters:
        p, draws = self.population, self.population.draws
        if draws is None:
            capacity = capacity_of(p.curve, p.productivity, p.neq)
            return Parameters(p.productivity, p.neq, capacity, p.variance, p.autocorrelation)
        pick = self._picked
        a, neq = draws.productivity[pick], draws.neq[pick]
        return Parameters(
            a,
            neq,
            capacity_of(p.curve, a, neq) if draws.capacity is None else draws.capacity[pick],
            draws.variance[pick],
            p.autocorrelation if draws.autocorrelation is None else draws.autocorrelation[pick],
        )

    @cached_property
    def shocks(self) -> Array:
        """The innovations of recruitment, from ``main_age`` years before the lead-in."""
        return self.normal("recruitment", self.settings.main_age)

    @cached_property
    def _deviates(self) -> Array:
        lags = self.parameters.autocorrelation, self.population.autocorrelation_lag2
        z, past = autocorrelate(self.shocks, *lags), self.past
        if past is None or past.residual is None or past.residual_year is None:
            return z
        row = len(z) - self.settings.years - 1 - (past.last_year - past.residual_year)
        row -= self.settings.main_age * (self.population.deviations == "run")
        sd, draws = np.sqrt(self.parameters.variance), self.population.draws
        own = draws.residual[self._picked] if draws and draws.residual is not None else None
        known = (past.residual if own is None else own) / np.where(sd > 0, sd, np.inf)
        noise = self._generator("earlier broods").standard_normal((max(-row, 0), BLOCK))
        return pass_through(z, row, known, noise[:, : self.size], *lags)

    @property
    def brood_deviate(self) -> Array:
        """The standardized recruitment deviate of the brood spawned in each year."""
        return self._deviates[self.settings.main_age :]

    @property
    def return_deviate(self) -> Array:
        """The standardized recruitment deviate of the main brood returning in each year."""
        return self._deviates[: self.years]

    @cached_property
    def run_survival(self) -> Array | None:
        """exp(z) of each year and of the one after the last, where it multiplies the run."""
        if self.population.deviations == "brood":
            return None
        return np.exp(self._deviates[: self.years + 1] * np.sqrt(self.parameters.variance))

    def absent(self, now: int) -> bool:
        """Whether a row is a year without this line of pink salmon. Undated, year 1 has it."""
        if not (line := self.population.line):
            return False
        offset = self.first_year - LINES.index(line) if self.first_year else 0
        return (now - self.settings.lead_years + offset) % 2 == 1

    @cached_property
    def survival(self) -> Array:
        """What multiplies the median curve: exp(z), covariates, and from year 1 any change."""
        s, forcing = self.settings, self.population.forcing
        survival = np.ones((self.years, self.size))
        if self.population.deviations == "brood":
            survival = np.exp(self.brood_deviate * np.sqrt(self.parameters.variance))
        if forcing:
            elapsed = np.arange(-s.lead_years, s.years)
            blocks = elapsed // int(forcing.block) + MAX_LEAD_IN
            uniform = self._common("covariates", blocks[-1] + 1)[blocks]
            survival *= np.exp(forcing.effects(elapsed, uniform, self.first_year))
        trend = (1.0 + s.productivity_trend) ** np.minimum(np.arange(1, s.years + 1), s.trend_years)
        scalar = s.productivity_scalar * trend * self._scheduled("productivity")
        if np.any(scalar != 1):
            survival[s.lead_years :] *= scalar[:, None]
        if s.regimes:
            survival[s.lead_years :] *= s.regimes.scalars(self._common("regimes", s.years))
        return survival

    @cached_property
    def habitat_growth(self) -> dict[int, float]:
        """Capacity as a multiple of the year before's, in the years in which it changes."""
        capacity = np.append(1, self._scheduled("capacity"))
        steps = enumerate(capacity[1:] / capacity[:-1], start=1)
        return {year: step for year, step in steps if step != 1}

    def _scheduled(self, quantity: str) -> Array:
        """The product of this population's scheduled changes, from year 1."""
        scalar = np.ones(self.settings.years)
        for change in self.settings.schedule:
            if change.populations is None or self.population.name in change.populations:
                progress = change.progress(self.settings.years, self.first_year)
                scalar *= 1 + (getattr(change, quantity) - 1) * progress
        return scalar

    @cached_property
    def implementation(self) -> Array:
        """The realized rate as a multiple of the target, never below zero."""
        return np.maximum(1 + self.settings.implementation_cv * self.normal("implementation"), 0)

    @cached_property
    def hatchery(self) -> Array:
        """Total spawners per natural one (``phos``), or strays before fishing (``strays``)."""
        p, noise = self.population, self.normal("hatchery")
        if p.hatchery == "phos":
            share = p.phos or 0
            return 1 + share / (1 - share) * np.exp(p.phos_logit_sd * noise)  # 1/(1−p) = 1 + odds
        noise = correlate(self.return_deviate, noise, self.settings.hatchery_correlation)
        return p.strays * np.exp(np.sqrt(self.parameters.variance) * noise)

    @cached_property
    def forecast_noise(self) -> Array:
        """Standard normals, with the correlation ``forecast_correlation`` between populations."""
        s, noise = self.settings, self.normal("forecast")
        if not s.forecast_correlation:
            return noise
        shared = block_generator(s.seed, "", self.block, "forecast").standard_normal(
            (s.years, BLOCK)
        )
        own = noise[s.lead_years :]
        own[:] = correlate(shared[:, : self.size], own, s.forecast_correlation**0.5)
        return noise

    @cached_property
    def index_noise(self) -> Array:
        return self.normal("survival index")
