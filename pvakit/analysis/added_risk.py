"""The risk that each rule adds to a baseline, and which rules and populations stand out."""

from collections.abc import Iterable, Mapping, Sequence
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


def _fell(simulation: Simulation, rule: str, horizon: Horizon) -> Array:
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
        base = _fell(each, baseline, horizon)
        for rule, metrics in each.metrics.items():
            fell = _fell(each, rule, horizon)
            gap = paired_difference(fell, base)
            rows.append(
                {"population": each.population.name, "rule": rule, "risk": fell.mean()}
                | {"added": gap.value, "se": gap.se, "clear": gap.clear}
                | {column: metrics[metric].value for column, metric in _BESIDE_RISK.items()}
                | {"iterations": each.settings.iterations, "unfished": base.mean()}
                | {"certain": base.mean() >= CERTAIN}
            )
    return pd.DataFrame(rows)


def _totals(simulations: Sequence[Simulation], rule: str, horizon: Horizon) -> tuple[Array, Array]:
    """The populations that fell, and their harvest, in each iteration."""
    harvest = _total(each.outcomes[rule].mean_harvest for each in simulations)
    return _total(_fell(each, rule, horizon) for each in simulations), harvest


def _clearly_more(ours: Array, theirs: Array) -> bool:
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
            _clearly_more(_totals(group, rule, horizon)[0], _totals(group, baseline, horizon)[0])
            for group in (simulations, *([each] for each in simulations))
        )
    ]


def least_risk(
    simulations: Sequence[Simulation], rules: Iterable[str], baseline: str, horizon: Horizon
) -> list[str]:
    """The rule that adds least risk for each fish that it adds to the harvest, and any that tie.

    Risk and harvest are summed over the populations. Rules that add no clear risk all tie, and
    come before any that do. Among ties, the largest harvest comes first.
    """
    base_risk, base_harvest = _totals(simulations, baseline, horizon)
    gains, merit = {}, {}
    for rule in rules:
        risk, harvest = _totals(simulations, rule, horizon)
        added, gain = risk - base_risk, harvest - base_harvest
        if gain.mean() > 0:
            gains[rule], ratio = gain.mean(), added.mean() / gain.mean()
            # Values whose mean is minus the ratio, and whose spread is its error (delta method).
            merit[rule] = -ratio - (added - ratio * gain) / gain.mean()
    best = harmless(simulations, gains, baseline, horizon) or (leaders(merit) if merit else [])
    return sorted(best, key=lambda rule: -gains[rule])


def beaten(simulations: Sequence[Simulation], rules: Iterable[str], horizon: Horizon) -> list[str]:
    """The rules that give clearly less harvest than some other, at clearly more risk."""
    totals = {rule: _totals(simulations, rule, horizon) for rule in rules}
    return [
        rule
        for rule, (risk, harvest) in totals.items()
        if any(_clearly_more(risk, r) and _clearly_more(h, harvest) for r, h in totals.values())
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
        base = _fell(each, baseline, horizon)[:count]
        gaps = sum(_fell(each, rule, horizon)[:count] for rule in rules) - len(rules) * base
        if _clearly_more(gaps, np.zeros(count)):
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
        groups, base = draw_groups(each), _fell(each, baseline, horizon)
        # Numbered as they were met, so that one population's order says nothing of another's.
        groups = np.zeros(base.size, int) if groups is None else pd.factorize(groups)[0]
        for rule in each.outcomes:
            fell = _fell(each, rule, horizon)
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


def rivals(by_draw: Mapping[str, Array], leader: str) -> list[str]:
    """The others that reach the leader's value in more than a tenth of all pairs of draws."""
    chances = {name: (x[:, None] >= by_draw[leader]).mean() for name, x in by_draw.items()}
    order = sorted(chances, key=lambda name: -chances[name])
    return [name for name in order if name != leader and chances[name] > 0.1]
