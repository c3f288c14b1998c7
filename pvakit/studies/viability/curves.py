"""Viability curves: the equilibrium abundance that gives a risk, at each productivity.

Iterations keep their random draws while abundance changes, so each has one critical abundance,
and the abundance with risk p is the 1 − p quantile of those. One search therefore serves every
risk, and neighboring productivities differ by no fresh noise.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvakit.model import (
    Case,
    ConstantRule,
    Draws,
    Population,
    Settings,
    Stock,
    block_sizes,
    map_tasks,
)
from pvakit.model.checks import Checks

#: Halvings of each iteration's bracket. What error is left averages out in the quantiles.
HALVINGS = 6
#: A multiple of the QET that stands for "never persists".
UNREACHABLE = 1e15
Block = tuple[int, int]  # its number and its iterations


def in_blocks(search: Callable[[Block], np.ndarray], iterations: int) -> np.ndarray:
    """Search each block of iterations, wherever the user asked, and join them as columns."""
    return np.concatenate(list(map_tasks(search, enumerate(block_sizes(iterations)))), axis=1)


def critical_abundance(
    case: Case, productivity: np.ndarray, rate: float, extinction: str, block: Block
) -> np.ndarray:
    """The critical abundance for a column of productivities, which replace the case's own."""
    draws = Draws(case.population, case.settings, *block)
    qet, failure = case.settings.qet, case.settings.failure_threshold

    def low_points(neq: np.ndarray | float) -> tuple[np.ndarray, Stock]:
        stock = Stock(draws, len(productivity), productivity=productivity, neq=neq)
        return lowest_generation(stock, rate, extinction), stock

    # Until a brood fails, spawners are proportional to neq. So one huge population shows the neq
    # at which the QET is reached without failures, and the neq above which there are none.
    huge = qet * UNREACHABLE
    generation, stock = low_points(huge)
    low = qet * huge / np.maximum(generation, qet)
    high = np.maximum(low, failure * huge / np.maximum(reduce(np.minimum, stock.spawners), qet))
    del stock
    return bisect(lambda neq: low_points(neq)[0] >= qet, low, high, HALVINGS).astype(np.float32)


def lowest_generation(stock: Stock, harvest_rate: float, extinction: str = "mean") -> np.ndarray:
    """Run the stock to its last year. Return the lowest value that is compared with the QET.

    That is a generation's mean spawners or, for ``every_year``, the spawners of its best year.
    """
    generation = stock.settings.generation
    combine, years = (np.add, generation) if extinction == "mean" else (np.maximum, 1)
    lowest = np.full(stock.run.shape, np.inf)
    for _ in range(stock.settings.years):
        stock.advance(harvest_rate)
        np.minimum(lowest, reduce(combine, stock.spawners[-generation:]), out=lowest)
    return lowest / years


def bisect(
    persists: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, halvings: int
) -> np.ndarray:
    """Where ``persists`` turns true between ``low`` and ``high``, halving on a log scale."""
    for _ in range(halvings if np.any(high > low) else 0):
        middle = np.sqrt(low * high)
        enough = persists(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.sqrt(low * high)


def abundance_at(critical: np.ndarray, risks: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The abundance with each risk p, and its Monte Carlo standard error. Risks come first.

    The error is half the distance between the quantiles 1 − p ± √(p(1 − p) / iterations).
    """
    p = np.asarray(risks, dtype=float)
    step = np.sqrt(p * (1 - p) / critical.shape[-1])
    levels = np.clip([1 - p - step, 1 - p, 1 - p + step], 0, 1)
    below, value, above = np.quantile(critical, levels, axis=-1)
    return value, (above - below) / 2


RISKS = (0.01, 0.05, 0.25, 0.4)
PRODUCTIVITIES = (1, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 10, 14, 20)
#: A quantile needs this many iterations beyond it.
FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class CurveModel:
    """Everything that is held constant along a curve.

    It is the risk model with no hatchery fish, no ceiling and no gradual depensation. A brood
    fails outright below ``failure_threshold``, and a constant ``harvest_rate`` is taken.
    Recruits of the brood of year t are multiplied by (1 + ``productivity_trend``)^t.
    """

    variance: float
    autocorrelation: float
    autocorrelation_lag2: float | None
    ages: Mapping[int, float]
    generation: int
    qet: float
    failure_threshold: float
    harvest_rate: float = 0
    curve: str = "hockey_stick"
    extinction: str = "mean"
    max_neq: float = 1e6
    iterations: int = 10_000
    years: int = 100
    seed: int = 1
    productivity_trend: float = 0

    def __post_init__(self) -> None:
        with Checks() as check:
            check.number("qet", self.qet, exclusive=True)
            check.number("max_neq", self.max_neq, exclusive=True)
            check.share("harvest_rate", self.harvest_rate)
            check.choice("extinction", self.extinction, ("mean", "every_year"))
        self.at(productivity=2, neq=1)

    def __hash__(self) -> int:
        return hash((self.variance, self.harvest_rate, self.curve, self.extinction))

    def at(self, productivity: float, neq: float) -> Case:
        """The arguments with which ``simulate`` gives one point's risk, as ``risk_qet``.

        ``simulate`` always defines extinction by the generation's mean.
        """
        noise = self.variance, self.autocorrelation, self.autocorrelation_lag2
        settings = Settings(
            iterations=self.iterations,
            years=self.years,
            seed=self.seed,
            ages=self.ages,
            generation=self.generation,
            qet=self.qet,
            failure_threshold=self.failure_threshold,
            depensation_threshold=0,
            ceiling=math.inf,
            productivity_trend=self.productivity_trend,
        )
        population = Population("viability", self.curve, productivity, neq, self.qet, *noise)
        return Case(population, {"curve": ConstantRule(self.harvest_rate)}, settings)

    def replaces_itself(self, productivity: ArrayLike) -> np.ndarray:
        """Whether a spawner leaves more than one spawner, at low abundance and after harvest."""
        return np.asarray(productivity) * (1 - self.harvest_rate) > 1 + 1e-12

    def needed(
        self, risks: Sequence[float], productivities: Sequence[float] = PRODUCTIVITIES
    ) -> tuple[np.ndarray, np.ndarray]:
        """The abundance for each risk (rows) and productivity, however large, and its error."""
        with Checks() as check:
            for risk in risks:
                if check.number("risks", risk, 0, 1, exclusive=True, hint="For 5%, write 0.05."):
                    fewest = math.ceil(FEWEST_IN_TAIL / min(risk, 1 - risk))
                    cause = f"{self.iterations:,} are too few for a curve at a risk of {risk:g}."
                    fix = f"Use {fewest:,} or more."
                    check.require(self.iterations >= fewest, "iterations", cause, fix)
            for value in productivities:
                check.number("productivities", value, 0, 1000, exclusive=True)
            cause = "There is no risk or no productivity."
            check.require(len(risks) and len(productivities), "", cause, "Give one of each.")
        # Abundance matters only as a multiple of the thresholds, so size classes share a search.
        unit = replace(self, qet=1, failure_threshold=self.failure_threshold / self.qet, max_neq=1)
        neq, se = _multiples(unit, tuple(risks), tuple(productivities))
        return neq * self.qet, se * self.qet


@lru_cache(maxsize=128)
def _multiples(
    model: CurveModel, risks: tuple[float, ...], productivities: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    defined = np.greater(productivities, 0 if model.curve == "hockey_stick" else 1)
    multiples = np.full((len(productivities), model.iterations), UNREACHABLE, dtype=np.float32)
    if defined.any():
        case, rows = model.at(productivity=2, neq=1), np.array(productivities, float)[defined, None]
        search = partial(critical_abundance, case, rows, model.harvest_rate, model.extinction)
        multiples[defined] = in_blocks(search, model.iterations)
    return abundance_at(multiples, risks)


def viability_curves(
    model: CurveModel,
    risks: Sequence[float] = RISKS,
    productivities: Sequence[float] = PRODUCTIVITIES,
) -> pd.DataFrame:
    """The curves as ``risk, productivity, neq, se, note``.

    Where no abundance is enough, ``neq`` is blank and ``note`` says why.
    """
    neq, se = model.needed(risks, productivities)
    note = np.select(
        [np.broadcast_to(~model.replaces_itself(productivities), neq.shape), neq > model.max_neq],
        [
            "no abundance is enough: the population does not replace itself",
            f"no abundance up to {model.max_neq:,.0f} is enough",
        ],
        "",
    )
    return pd.DataFrame(
        {
            "risk": np.repeat(risks, len(productivities)),
            "productivity": np.tile(np.array(productivities, dtype=float), len(risks)),
            "neq": np.where(note == "", neq, np.nan).ravel().round(1),
            "se": np.where(note == "", se, np.nan).ravel().round(1),
            "note": note.ravel(),
        }
    )


def categories(
    model: CurveModel, risks: Sequence[float], productivity: ArrayLike, abundance: ArrayLike
) -> np.ndarray:
    """The persistence category of each point: the number of curves that it lies above.

    Curves are interpolated on log scales, and are level beyond the highest productivity.
    """
    where = np.log(np.maximum(np.asarray(productivity), 1e-9))
    curves = np.log(model.needed(risks)[0])
    needed = np.exp([np.interp(where, np.log(PRODUCTIVITIES), curve) for curve in curves])
    above = (needed < np.asarray(abundance)) & (needed <= model.max_neq)
    return above.sum(axis=0) * model.replaces_itself(productivity)
