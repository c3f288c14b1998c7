"""Population change criteria: the growth that would show a population to be viable (Appendix H).

The abundance N is a four-year running mean. It starts at the target T, which is also its ceiling:

    N[y + 1] = min(N[y] · exp(μ), T) · exp(z[y])        μ = ln(T / current) / (years − 4)

``years`` of counts hold ``years − 4`` steps of a running mean. Each iteration draws its own
variance σ² of z, as variance · df / χ²(df), and adds to μ the error of estimating it from those
steps, a normal with variance σ² / (years − 4). This runs on the risk model with one age class.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pvakit.model import BLOCK, Draws, Population, Settings, Stock, block_generator
from pvakit.model.checks import Checks
from pvakit.studies.viability.criteria import Criteria
from pvakit.studies.viability.curves import (
    Block,
    abundance_at,
    bisect,
    in_blocks,
    lowest_generation,
)

QET = 50
#: A population below this counts as this many, which puts a floor under the target.
FEWEST_CURRENT = 150
RUNNING_YEARS = 4
_HIGHEST_TARGET = 1e9
_HALVINGS = 11


def change_target(
    current: float | Sequence[float],
    variance: float,
    df: float | None,
    *,
    years: int = 20,
    risk: float = 0.05,
    settings: Settings | None = None,
) -> pd.DataFrame:
    """For each current abundance, the mean spawners to reach within ``years`` years of counts.

    ``df=None`` takes the variance and the growth rate as known exactly, which lowers the target.
    ``settings`` gives the iterations, the seed and the horizon of the risk. The result has
    ``current, target, se, growth``; growth is the yearly rate that reaches the target.
    """
    counts = np.atleast_1d(current).tolist()
    with Checks() as check:
        for count in counts:
            check.number("current", count, 0, 1e7)
        check.number("variance", variance, 0, 5, exclusive=True)
        check.number("df", 3 if df is None else df, 3)
        check.number("years", years, RUNNING_YEARS + 1, 200, whole=True)
        check.number("risk", risk, 0, 1, exclusive=True, hint="For 5%, write 0.05.")
    given = settings or Settings()
    model = Settings(
        iterations=given.iterations,
        years=given.years,
        seed=given.seed,
        ages={1: 1.0},
        generation=1,
        lead_in=1,
        qet=QET,
        failure_threshold=0,
        depensation_threshold=0,
        ceiling=math.inf,
    )
    start, steps = np.maximum(counts, FEWEST_CURRENT), years - RUNNING_YEARS
    critical = in_blocks(partial(_block, start, variance, df, steps, model), model.iterations)
    target, se = abundance_at(critical, risk)
    reached = target < _HIGHEST_TARGET / 2
    target, se = np.where(reached, target, np.nan), np.where(reached, se, np.nan)
    growth = (target / start) ** (1 / steps) - 1
    return pd.DataFrame(
        {"current": counts, "target": target.round(), "se": se.round(), "growth": growth.round(4)}
    )


def _block(
    start: np.ndarray, variance: float, df: float | None, steps: int, settings: Settings, at: Block
) -> np.ndarray:
    block, size = at
    draws = Draws(Population("change", "hockey_stick", 1, 1, QET, variance), settings, block, size)
    misjudged = np.zeros(size)
    if df is not None:
        generator = block_generator(settings.seed, "change", block, "estimation")
        variances = variance * df / generator.chisquare(df, BLOCK)[:size]
        misjudged = np.sqrt(variances / steps) * generator.standard_normal(BLOCK)[:size]
        draws.parameters = draws.parameters._replace(variance=variances)

    def persists(target: np.ndarray) -> np.ndarray:
        growth = np.exp(np.log(target / start[:, None]) / steps + misjudged)
        stock = Stock(draws, len(start), productivity=growth, neq=target)
        return lowest_generation(stock, 0) >= QET

    low = np.full((len(start), size), float(QET))
    return bisect(persists, low, np.full_like(low, _HIGHEST_TARGET), _HALVINGS)


def change_targets(
    criteria: Criteria,
    current: Sequence[float] = (150, 300, 600, 1000, 2000, 4000),
    *,
    years: int = 20,
    estimation_error: bool = True,
) -> pd.DataFrame:
    """Targets at 5% risk for each species that has a variance. The report has none for coho."""
    species = criteria.table("species").query("species != 'fall_chinook'")
    needed = ["species", "change_variance", "change_df"]
    tables = [
        change_target(
            current,
            variance,
            df if estimation_error else None,
            years=years,
            settings=criteria.settings,
        ).assign(species=name)
        for name, variance, df in species.reindex(columns=needed).dropna().to_numpy()
    ]
    columns = ["species", "current", "target", "se", "growth"]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )
