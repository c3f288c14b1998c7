"""Synthetic stream reaches that add up to published basin totals. None is a real stream."""

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.studies.habitat import capacity as eq

#: Cells are brought within this share of their published values wherever that is possible.
AIM = 0.095


def cost_ranges() -> eq.Floats:
    """The least and most spawners per smolt in each tier, kept just inside its boundaries."""
    best = float(eq.spawners_needed(1, eq.overwinter_survival(eq.MAX_DENSITY)))
    edges = np.array([best, *eq.TIERS.values()])
    return np.column_stack([edges[:-1] * [1, 1.01, 1.01], edges[1:] * 0.99])


def tier_targets(published: pd.DataFrame) -> tuple[eq.Floats, eq.Floats]:
    """Each tier's smolt capacity, and its spawners per smolt, for one basin's production rows.

    Every published cell is linear in the tiers' smolts and spawners, but the cells are rounded
    and some conflict. A linear programme minimizes the sum of their relative errors, with error
    beyond ``AIM`` counted a hundredfold, while each tier stays within ``cost_ranges``.
    """
    from scipy.optimize import linprog

    none = np.zeros(3)
    terms = []
    for row in published.to_dict("records"):
        survival = row["marine_survival"]
        viable = np.array([needs <= survival for needs in eq.TIERS.values()], dtype=float)
        cells = {
            name: np.r_[unit * survival, none]
            for name, unit in zip(eq.TIERS, np.eye(3), strict=True)
        }
        cells |= {"total": np.r_[viable * survival, none], "spawners_needed": np.r_[none, viable]}
        terms += [weights / row[name] for name, weights in cells.items() if row[name] > 0]
    ratio, n = np.array(terms), len(terms)

    # The unknowns are 3 smolt totals, 3 spawner totals, then each cell's error within and beyond.
    slack = -np.hstack([np.eye(n), np.eye(n)])
    least, most = cost_ranges().T
    unused = np.zeros((3, 2 * n))
    solution = linprog(
        np.r_[np.zeros(6), np.ones(n), np.full(n, 100)],
        A_ub=np.block(
            [
                [ratio, slack],
                [-ratio, slack],
                [np.diag(least), -np.eye(3), unused],
                [-np.diag(most), np.eye(3), unused],
            ]
        ),
        b_ub=np.r_[np.ones(n), -np.ones(n), np.zeros(6)],
        bounds=[(0, None)] * 6 + [(0, AIM)] * n + [(0, None)] * n,
    ).x
    smolts, spawners = solution[:3], solution[3:6]
    return smolts, np.divide(spawners, smolts, out=least.copy(), where=smolts > 0)


METRES_PER_MILE = 1609.344
#: Assumed for high, moderate, poor and unproductive reaches: typical width (m) and percent pools.
WIDTHS = np.array([4.5, 6.5, 8.0, 8.0])
POOLS = np.array([65, 45, 30, 15])
#: Assumed. The least share of a basin's length that is unproductive.
UNPRODUCTIVE_SHARE = 0.1
#: Assumed. Spawners per smolt in unproductive reaches: the least, the mean and the most.
UNPRODUCTIVE_COST = (0.101, 0.2, 0.4)


def synthetic_reaches(
    production: pd.DataFrame, basins: pd.DataFrame, count: int = 3500, seed: int = 1
) -> pd.DataFrame:
    """``count`` reaches (schema ``oregon_reaches``) for the river basins among ``basins``.

    Each tier gets the smolts and spawners of ``tier_targets``, and each basin its ``miles``
    where they are given. Length that the three tiers leave over is unproductive. Widths, pools
    and the variation within a tier are assumed; dams and gradient follow from them.
    """
    rivers = basins[basins["kind"] == "river"].reindex(columns=["basin", "miles"])
    raise_errors(
        Problem(f"{name} has no production to match.", "Add its rows to oregon_production.")
        for name in rivers["basin"]
        if name not in set(production["basin"])
    )
    plan = pd.concat(
        [
            _plan(production[production["basin"] == name], miles).assign(basin=name)
            for name, miles in rivers.itertuples(index=False)
        ]
    )
    if count < len(plan):
        raise InputError(
            Problem(f"{count} reaches are too few.", f"Ask for at least {len(plan)}: one a tier.")
        )
    ends = np.rint(plan["length"].cumsum() / plan["length"].sum() * (count - len(plan)))
    plan["count"] = 1 + np.diff(ends, prepend=0).astype(int)
    rng = np.random.default_rng(seed)
    reaches = pd.concat([_draw(rng, tier) for _, tier in plan.iterrows()], ignore_index=True)
    reaches.insert(1, "reach", [f"synthetic-{n + 1}" for n in range(count)])
    return reaches.assign(source=f"Synthetic, seed {seed}")


def _density(cost: eq.Floats) -> eq.Floats:
    """The smolt density at which a smolt takes ``cost`` spawners."""
    overwinter = eq.spawners_needed(1, 1) / cost
    return np.exp((overwinter - eq.OVERWINTER_INTERCEPT) / eq.OVERWINTER_SLOPE)


def _plan(published: pd.DataFrame, miles: float) -> pd.DataFrame:
    """A row for each tier of one basin: its totals, and the length of stream that holds them."""
    smolts, cost = tier_targets(published)
    cost = np.r_[cost, UNPRODUCTIVE_COST[1]]
    length = smolts / _density(cost[:3]) / WIDTHS[:3]
    wanted = length.sum() / (1 - UNPRODUCTIVE_SHARE)
    total = wanted if pd.isna(miles) else miles * METRES_PER_MILE
    length *= min(1, total / wanted)
    length = np.r_[length, total - length.sum()]
    least, most = np.vstack([cost_ranges(), UNPRODUCTIVE_COST[::2]]).T
    smolts = np.r_[smolts, length[3] * WIDTHS[3] * _density(cost[3:])]
    plan = pd.DataFrame(
        {"smolts": smolts, "length": length, "cost": cost, "least": least, "most": most}
    )
    return plan.assign(pools=POOLS)[smolts > 0]


def _draw(rng: np.random.Generator, tier: pd.Series) -> pd.DataFrame:
    """Reaches that differ from one another, and together have the tier's totals."""
    from scipy.optimize import brentq
    from scipy.special import expit

    n = tier["count"]
    length = rng.gamma(4, size=n)
    length = np.maximum(np.rint(length / length.sum() * tier["length"]), 1)
    width = rng.lognormal(0, 0.35, n)
    quality = rng.normal(0, 1.5, n)

    def cost(shift: float) -> eq.Floats:
        return tier["least"] + (tier["most"] - tier["least"]) * expit(quality + shift)

    def mean_cost(shift: float) -> float:
        return np.average(cost(shift), weights=length * width * _density(cost(shift)))

    target = np.clip(tier["cost"], mean_cost(-20), mean_cost(20))
    density = _density(cost(brentq(lambda shift: mean_cost(shift) - target, -20, 20)))
    width = np.round(width * tier["smolts"] / (length * width * density).sum(), 2)

    pools = np.round(100 * rng.beta(tier["pools"] / 8, (100 - tier["pools"]) / 8, n), 1)
    shortfall = np.sqrt(density) - eq.density_root(width, 0, 0, pools)
    dams = np.ceil(np.maximum(shortfall, 0) / eq.PER_DAM * length / 1000)
    surplus = eq.density_root(width, 0, dams / length * 1000, pools) - np.sqrt(density)
    return pd.DataFrame(
        {
            "basin": tier["basin"],
            "length_m": length.astype(int),
            "width_m": width,
            "gradient": np.round(np.maximum(surplus, 0) / -eq.PER_GRADIENT, 2),
            "percent_pools": pools,
            "beaver_dams": dams.astype(int),
        }
    )
