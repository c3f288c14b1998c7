"""Search a rule's breakpoints and rates for the most harvest at each level of risk.

The search is evolutionary. Each round alters rules that are on the frontier so far, by less than
the round before. Picking the best of many noisy results flatters them, so the search has draws
of its own, and the chosen rules are then simulated afresh on the study's draws.
"""

import json
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from numpy.typing import ArrayLike

from pvakit.analysis.cases import ALL, Together
from pvakit.analysis.limits import Tried, check_standard
from pvakit.analysis.paired import standard_error
from pvakit.errors import PvakitWarning
from pvakit.model.aggregate import AggregateRule, rules_within
from pvakit.model.checks import Checks
from pvakit.model.draws import block_generator
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import AbundanceRule, MatrixRule
from pvakit.model.settings import Settings

#: How far each round moves a rule, on the scale of log breakpoints.
_ROUNDS = (1.5, 1.2, 1.0, 0.8, 0.6, 0.5, 0.4, 0.3)
Shaped = AbundanceRule | MatrixRule


class Frontier(NamedTuple):
    """``searched`` has every candidate on the search's draws. ``chosen`` has the starting rule
    and the chosen ones on fresh draws, and ``rules`` holds those by name."""

    searched: pd.DataFrame
    chosen: pd.DataFrame
    rules: dict[str, Any]


def unbeaten(risk: Iterable[float], harvest: Iterable[float]) -> Array:
    """Which rules no other beats: none has as little risk and as much harvest, and differs."""
    r, h = np.fromiter(risk, float), np.fromiter(harvest, float)
    best, keep = (np.inf, -np.inf), np.zeros(r.size, dtype=bool)
    for i in np.lexsort((-h, r)):
        if h[i] > best[1] or (r[i], h[i]) == best:
            keep[i], best = True, (r[i], h[i])
    return keep


def definition(rule: Shaped | AggregateRule) -> str:
    """The rule as it is written in a study file. A matrix in a component goes under ``rules``."""
    if any(type(part) not in (AbundanceRule, MatrixRule) for part in rules_within(rule)):
        return ""  # A curved rule is more than its points.
    written = json.loads(re.sub(r"\.0(?=[,\]])", "", json.dumps(_written(rule))))
    return yaml.safe_dump(written, default_flow_style=True, sort_keys=False, width=1e9).strip()


def _written(rule: Any) -> dict[str, Any]:
    if not isinstance(rule, AggregateRule):
        given = {key: value for key, value in vars(rule).items() if value != "run"}
        return {"family": rule.family, **given}
    components = {}
    for name, part in rule.components.items():
        own = _written(part.rule)
        own = {"points": own["points"]} if own.keys() == {"family", "points"} else {"rule": own}
        components[name] = {"populations": list(part.populations), **own}
        components[name] |= {"average": True} if part.average else {}
    limit = "ocean" if rule.freshwater else "total"
    return {"limit": limit, "combine": rule.combine, "components": components}


def check_shaped(rule: Any) -> None:
    """The rule, or those of its components, must have breakpoints to search."""
    with Checks() as check:
        cause = "Only an abundance or a matrix rule has breakpoints to search."
        fix = "Name one of those. For populations fished together, name a rule on aggregates."
        check.require(
            all(isinstance(part, Shaped) for part in rules_within(rule)), "rule", cause, fix
        )


def _altered(rule: Any, step: float, highest: float, rng: np.random.Generator) -> Any:
    """A nearby rule in round numbers, whose rate never falls as abundance or survival rises."""
    if isinstance(rule, AggregateRule):
        parts = {
            name: replace(part, rule=_altered(part.rule, step, highest, rng))
            for name, part in rule.components.items()
        }
        return replace(rule, components=parts)

    def some(shape: tuple[int, ...]) -> Array:
        """Noise for about half of the values, partly shared, so that the rest can stay good."""
        return (rng.normal(size=shape) + rng.normal()) * (rng.random(shape) < 0.5)

    def rates(old: ArrayLike) -> Array:
        noise = some(np.shape(old))
        return np.round(np.array(old) + step * highest / 4 * noise, 2).clip(0, highest) + 0.0

    def cuts(old: Iterable[float]) -> list[float]:
        values = np.array(list(old), dtype=float)
        return sorted(float(f"{x:.2g}") for x in values * np.exp(step * some(values.shape) / 2))

    if isinstance(rule, AbundanceRule):
        xs, ys = zip(*rule.points, strict=True)
        moved = dict(zip(sorted(set(xs)), cuts(set(xs)), strict=True))  # Steps stay steps.
        points = [(moved[x], y) for x, y in zip(xs, np.sort(rates(ys)), strict=True)]
        return AbundanceRule(points, reads=rule.reads)
    shares = cuts(x for x in rule.seeding if not isinstance(x, str))
    odds = cuts(quantile / (1 - quantile) for quantile in rule.survival_quantiles)
    quantiles = [round(x / (1 + x), 2) for x in odds]
    changes: dict = {"rates": np.sort(np.sort(rates(rule.rates), axis=0), axis=1).tolist()}
    if np.all(np.diff([0, *shares, 10]) > 0):
        changes["seeding"] = [x if isinstance(x, str) else shares.pop(0) for x in rule.seeding]
    if np.all(np.diff([0, *quantiles, 1]) > 0):
        changes["survival_quantiles"] = quantiles
    return replace(rule, **changes)


def score_rules(
    setup: Together,
    rules: dict[str, Any],
    populations: Iterable[str] | None = None,
    metric: str | None = None,
    added: bool = False,
) -> pd.DataFrame:
    """Each rule's harvest in all, and its risk, or ``added`` risk, in the population worst off."""
    names, metric = setup.names(populations), setup.metric(metric)
    setup, baseline = setup._replace(rules=rules).with_unfished()
    simulations, rows = setup.simulate(None if added else rules, names), []
    unfished = Tried.of(simulations, baseline, metric).values if added else 0
    for name, rule in rules.items():
        below, harvest = Tried.of(simulations, name, metric)
        risks = below - unfished
        worst = risks.mean(axis=1).argmax()
        risk = (risks[worst].mean(), risks[worst].std() / np.sqrt(risks[worst].size))
        total = sum(each.metrics[name]["mean_harvest"].value for each in simulations)
        error = standard_error(harvest.sum(axis=0))
        rows.append((name, *risk, total, error, definition(rule), names[worst]))
    columns = ["rule", "risk", "risk_se", "harvest", "harvest_se", "definition", "limiting"]
    return pd.DataFrame(rows, columns=columns)


def _spread(searched: pd.DataFrame, count: int) -> pd.DataFrame:
    """``count`` rules at equal distances along the frontier, from end to end. Some may repeat."""
    front = searched[searched["on_frontier"]].sort_values("harvest", kind="stable")
    scaled = [np.diff(front[x]) / (np.ptp(front[x]) or 1) for x in ("risk", "harvest")]
    along = np.cumsum([0, *np.hypot(*scaled)])
    return front.iloc[[np.abs(along - x).argmin() for x in np.linspace(0, along[-1], count)]]


def search_frontier(
    population: Population | Together,
    rule: Any,
    settings: Settings | None = None,
    *,
    metric: str | None = None,
    candidates: int = 200,
    highest_rate: float = 0.5,
    keep: int = 8,
    search_iterations: int = 2_000,
    cap: float | None = None,
    increase: float | None = None,
    populations: Iterable[str] | None = None,
) -> Frontier:
    """Vary an abundance or matrix rule, and return up to ``keep`` rules along the frontier.

    No candidate's rate exceeds ``highest_rate``. In ``chosen``, ``confirmed`` says that on fresh
    draws no other row has both less risk and more harvest; the first row is the starting rule.
    The frontier is the best that was found, and more ``candidates`` may improve it.

    Given a `concurrent_setup` and a rule on aggregates, harvest is summed over the
    ``populations``, and risk is the most that is added to any, which is named as ``limiting``.
    With a ``cap`` risk is the highest of any, and with an ``increase`` it is always added risk.
    One chosen rule is then the best that the search found ``within`` that standard.
    """
    setup = Together.of(population, settings)
    names, metric = setup.names(populations), setup.metric(metric)
    alone, allowed = setup.correlation is None, check_standard(cap, increase)
    check_shaped(rule)
    with Checks() as check:
        check.number("candidates", candidates, 10, 100_000, whole=True)
        check.number("keep", keep, 1, 100, whole=True)
        if check.share("highest_rate", highest_rate):
            check.number("highest_rate", highest_rate, 0.01, 1)
    added = increase is not None or (cap is None and not alone)
    score = partial(score_rules, populations=names, metric=metric, added=added)
    subject = names[0] if alone else ALL
    rng = block_generator(setup.settings.seed, subject, 0, "frontier")
    iterations = min(search_iterations, setup.settings.iterations)
    searching = setup.varied(seed=int(rng.integers(2**62)), iterations=iterations)

    tried: dict[str, Any] = {}
    scores, parents = [], [rule]
    for step, slots in zip(_ROUNDS, np.array_split(range(candidates), len(_ROUNDS)), strict=True):
        drawn = [_altered(parents[i % len(parents)], step, highest_rate, rng) for i in slots]
        new = {key: each for each in drawn if (key := definition(each)) not in tried}
        tried |= new
        scores += [score(searching, new)] if new else []
        searched = pd.concat(scores, ignore_index=True).drop(columns="rule")
        searched["on_frontier"] = unbeaten(searched["risk"], searched["harvest"])
        parents = [tried[key] for key in _spread(searched, len(slots))["definition"]]

    if np.ptp(searched["risk"]) < 0.005:
        message = (
            f"{subject}: {metric} is about {searched['risk'].mean():.2f} under every rule "
            "tried, so the search rewards harvest alone. Try another horizon or threshold."
        )
        warnings.warn(message, PvakitWarning, stacklevel=2)

    # One place goes to the rule that takes most within the standard, or the starting rule's risk.
    most = score(searching, {"start": rule})["risk"].item() if np.isnan(allowed) else allowed
    rival = searched[searched["on_frontier"] & (searched["risk"] <= most)].nlargest(1, "harvest")
    best = pd.concat([rival, _spread(searched, keep - len(rival))])
    best = best.drop_duplicates("definition").sort_values("harvest", kind="stable")
    rules = {"start": rule} | {
        f"frontier-{number}": tried[key] for number, key in enumerate(best["definition"], start=1)
    }
    chosen = score(setup, rules)
    chosen.insert(5, "search_risk", [np.nan, *best["risk"]])
    chosen.insert(6, "search_harvest", [np.nan, *best["harvest"]])
    chosen.insert(7, "confirmed", unbeaten(chosen["risk"], chosen["harvest"]))
    if not np.isnan(allowed):
        chosen["within"] = chosen["risk"] <= allowed
    for table in (searched, chosen):
        table.insert(0, "metric", "added_" * added + metric)
        table.insert(0, "population", subject)
        if alone:
            del table["limiting"]
    return Frontier(searched, chosen, rules)
