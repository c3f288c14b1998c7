"""The risk that each rule adds to a baseline, and which rules and populations stand out."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from pvakit.analysis.cases import Together
from pvakit.analysis.paired import CERTAIN, leaders, paired_difference, per_iteration
from pvakit.model.draws import Draws, block_sizes
from pvakit.model.population import ParameterDraws
from pvakit.model.recruitment import Array
from pvakit.model.simulation import Simulation
from pvakit.study.study import Study

#: Every iteration's outcome is kept, so more than this would strain a laptop's memory.
MOST_ITERATIONS = 100_000
#: Doubt about parameters is measured on this many draws, each met by about 100 iterations.
DRAWS = 100
#: A number of years, for the leading risk over that time, or the name of any risk.
Horizon = int | str
_BESIDE_RISK = {
    "harvest": "mean_harvest",
    "spawners": "geomean_spawners",
    "allowed_rate": "mean_allowed_rate",
    "closed": "fishery_closed",
}


def drawn_setup(study: Study, setup: Together) -> Together | None:
    """The setup for `risk_by_draw`, with ``DRAWS`` draws of each fitted population, if any is."""
    draws = [p.draws or study.draws(p.name) for p in setup.populations]
    if not any(draws):
        return None
    pairs = zip(setup.populations, draws, strict=True)
    populations = [replace(p, draws=own and _thinned(own)) for p, own in pairs]
    return setup._replace(populations=populations).varied(iterations=100 * DRAWS)


def _thinned(draws: ParameterDraws) -> ParameterDraws:
    kept = np.unique(np.linspace(0, draws.neq.size - 1, DRAWS).astype(int))
    parts = {part.name: getattr(draws, part.name) for part in fields(draws)}
    return replace(draws, **{k: x[kept] for k, x in parts.items() if isinstance(x, np.ndarray)})


def fell_below(simulation: Simulation, rule: str, horizon: Horizon) -> Array:
    """Each iteration's part in a rule's risk."""
    metric = horizon if isinstance(horizon, str) else simulation.settings.risk_metric(horizon)
    return per_iteration(simulation.outcomes[rule], metric)


def _total(parts: Iterable[Array]) -> Array:
    """A sum over populations, iteration by iteration, as far as all were simulated."""
    parts = list(parts)
    return np.sum([part[: min(map(len, parts))] for part in parts], axis=0)


def added_risk(simulations: Sequence[Simulation], baseline: str, horizon: Horizon) -> pd.DataFrame:
    """Each rule's ``risk`` and benefit, by ``population`` and ``rule``.

    ``added`` is the risk less the baseline's, ``se`` its paired standard error, and ``clear``
    whether its sign is settled. Where the baseline's risk (``unfished``) is already ``certain``,
    a small ``added`` does not mean a small harm. ``harvest``, ``allowed_rate`` and ``closed`` are
    means over the years, and ``spawners`` is the geometric mean.
    """
    rows = []
    for each in simulations:
        base = fell_below(each, baseline, horizon)
        for rule, metrics in each.metrics.items():
            fell = fell_below(each, rule, horizon)
            gap = paired_difference(fell, base)
            rows.append(
                {"population": each.population.name, "rule": rule, "risk": fell.mean()}
                | {"added": gap.value, "se": gap.se, "clear": gap.clear}
                | {column: metrics[metric].value for column, metric in _BESIDE_RISK.items()}
                | {"iterations": each.settings.iterations, "unfished": base.mean()}
                | {"certain": base.mean() >= CERTAIN}
            )
    return pd.DataFrame(rows)


def totals_of(
    simulations: Sequence[Simulation], rule: str, horizon: Horizon
) -> tuple[Array, Array]:
    """The populations that fell, and their harvest, in each iteration."""
    harvest = _total(each.outcomes[rule].mean_harvest for each in simulations)
    return _total(fell_below(each, rule, horizon) for each in simulations), harvest


def clearly_more(ours: Array, theirs: Array) -> bool:
    """Whether the first mean is the higher at the 95% level."""
    gap = paired_difference(ours, theirs)
    return gap.clear and gap.value > 0


def harmless(
    simulations: Sequence[Simulation], rules: Iterable[str], baseline: str, horizon: Horizon
) -> list[str]:
    """The rules that add no clear risk, either to one population or to all taken as a whole."""
    return [
        rule
        for rule in rules
        if not any(
            clearly_more(totals_of(group, rule, horizon)[0], totals_of(group, baseline, horizon)[0])
            for group in (simulations, *([each] for each in simulations))
        )
    ]


def most_affected(
    simulations: Sequence[Simulation], rules: Iterable[str], baseline: str, horizon: Horizon
) -> list[str]:
    """The population to which these rules add most risk on average, and any that tie with it.

    One to which they add no clear risk is never named.
    """
    rules, count = list(rules), min(each.settings.iterations for each in simulations)
    sums = {}
    for each in simulations if rules else ():
        base = fell_below(each, baseline, horizon)[:count]
        gaps = sum(fell_below(each, rule, horizon)[:count] for rule in rules) - len(rules) * base
        if clearly_more(gaps, np.zeros(count)):
            sums[each.population.name] = gaps
    return leaders(sums) if sums else []


def draw_groups(simulation: Simulation) -> Array | None:
    """Number the iterations by the draw that each took, if there were several."""
    population, settings = simulation.population, simulation.settings
    if population.draws is None or population.draws.neq.size == 1:
        return None
    blocks = enumerate(block_sizes(settings.iterations))
    taken = [Draws(population, settings, *block).parameters for block in blocks]
    values = np.hstack([np.array([p.productivity, p.capacity, p.variance]) for p in taken])
    return np.unique(values, axis=1, return_inverse=True)[1].ravel()


def draw_variance(values: Array, groups: Array | None, simulation: Simulation) -> float:
    """What having only so many draws adds to a mean's variance: B / draws.

    B is the covariance between iterations that took the same draw, by `draw_groups`.
    """
    if groups is None or simulation.population.draws is None:
        return 0.0
    centred, sizes = values - values.mean(), np.bincount(groups)
    products = (np.bincount(groups, centred) ** 2).sum() - centred @ centred
    between = max(float(products) / max(int((sizes * (sizes - 1)).sum()), 1), 0.0)
    return between / simulation.population.draws.neq.size


def risk_by_draw(
    simulations: Sequence[Simulation], baseline: str, horizon: Horizon
) -> pd.DataFrame:
    """``population, rule, draw, risk, added``: the results under each draw of the parameters.

    A population without draws has the same results in every row.
    """
    parts = []
    for each in simulations:
        groups, base = draw_groups(each), fell_below(each, baseline, horizon)
        # Numbered as they were met, so that one population's order says nothing of another's.
        groups = np.zeros(base.size, int) if groups is None else pd.factorize(groups)[0]
        for rule in each.outcomes:
            fell = fell_below(each, rule, horizon)
            results = {"risk": _means(fell, groups), "added": _means(fell - base, groups)}
            keys = {"population": each.population.name, "rule": rule, "draw": range(DRAWS)}
            parts.append(pd.DataFrame(keys | {k: np.resize(x, DRAWS) for k, x in results.items()}))
    return pd.concat(parts, ignore_index=True)


def _means(values: Array, groups: Array) -> Array:
    """Each group's mean, drawn towards the whole's so that simulation noise adds no spread."""
    sizes = np.bincount(groups)
    means = np.bincount(groups, values) / sizes
    within = np.bincount(groups, (values - means[groups]) ** 2) / np.maximum(sizes - 1, 1)
    real = max(1 - (within / sizes).mean() / means.var(), 0) if means.var() else 0
    return values.mean() + np.sqrt(real) * (means - values.mean())
