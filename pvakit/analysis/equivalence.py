"""Compare a rule with the constant rate of equal risk, harvest or allowed rate."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pvakit.analysis.cases import ALL, Together
from pvakit.analysis.limits import WHOLE, Found, RateSearch, Standard, Tried, groups, risks_under
from pvakit.analysis.paired import CERTAIN, Z, choose_metric, paired_difference, standard_error
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Simulation

_RISKS = ("rule_risk", "risk", "difference", "se", "clear", "certain")


def equivalent_rate(
    population: Population | Together,
    rules: Mapping[str, Any] | None = None,
    settings: Settings | None = None,
    *,
    metric: str | None = None,
    match: str = "risk",
    populations: Iterable[str] | None = None,
    rounded: bool = False,
) -> pd.DataFrame:
    """The constant rate with the same risk as each rule, and the harvest that the rule gains.

    It is the highest rate whose risk does not exceed the rule's. ``gain`` is the rule's mean
    harvest less that rate's, in fish a year. ``gain_se`` combines the paired error of that
    difference with the error of the rate. A rule that fails in every iteration, or in none, has
    the answer ``risk is 1`` or ``risk is 0``: many rates then match it.

    Given a `concurrent_setup`, ``rules`` are by default its own. In the rows ``All together``,
    risk is the most that is added to any population, and harvest is their sum.

    With ``match="harvest"`` the result is that of `equal_harvest`. With ``match="rate"`` the
    constant ``rate`` is the rule's mean allowed rate for that population, and ``difference`` is
    ``rule_risk`` less the constant rate's ``risk``; ``closed`` is the rule's share of closed years.
    ``rounded`` is quicker: it interpolates between whole points, and rounds the interval outwards.

    ::

        analysis.equivalent_rate(analysis.study_setup(study, rules=["hcr-8"]), match="rate")
    """
    setup = Together.of(population, settings)
    rules = setup.rules if rules is None else rules
    with Checks() as check:
        check.require(rules, "rules", "There are none.", "Name a rule.")
        check.choice("match", match, ("risk", "harvest", "rate"))
    parts = setup._replace(rules=dict(rules)).parts(populations)
    tables = [_compare(*part, metric, match, rounded) for part in parts if part[0].rules]
    return pd.concat(tables, ignore_index=True)


def _compare(
    setup: Together, names: list[str], metric: str | None, match: str, rounded: bool
) -> pd.DataFrame:
    rules, metric = setup.rules, setup.metric(metric)
    if match == "rate":
        return _equal_rate(setup, names, metric)
    search = RateSearch(partial(risks_under, setup, names, metric), rounded)
    results = dict(zip(rules, risks_under(setup, names, metric, rules), strict=True))
    if match == "risk":
        table = _equal_risk(search, results, groups(setup, names))
    else:
        totals = {rate: tried.harvest.sum() for rate, tried in search.at.items()}
        for tried in results.values():  # Fill in where harvest reaches the rule's, or peaks.
            reached = [rate for rate in totals if totals[rate] >= tried.harvest.sum()]
            end = min(reached) if reached else min(max(totals, key=totals.__getitem__) + 100, WHOLE)
            search.add(range(max(end - (100 if reached else 200), 0), end, 20))
        constants = {rate / WHOLE: tried for rate, tried in search.at.items()}
        table = _equal_harvest(constants, results, names)
    table.insert(1, "metric", metric)
    return table


def _equal_rate(setup: Together, names: list[str], metric: str) -> pd.DataFrame:
    ruled = {each.population.name: each for each in setup.simulate()}
    constants = {
        rule: {
            name: ConstantRule(round(each.metrics[rule]["mean_allowed_rate"].value, 12))
            for name, each in ruled.items()
        }
        for rule in setup.rules
    }
    rows = []
    for name, constant in zip(names, setup.simulate(constants, names), strict=True):
        for rule in setup.rules:
            ours, theirs = (Tried.of([each], rule, metric) for each in (ruled[name], constant))
            rows.append(
                {"population": name, "metric": metric, "rule": rule}
                | {"rate": constants[rule][name].rate}
                | {"closed": ruled[name].metrics[rule]["fishery_closed"].value}
                | {"rule_harvest": ours.harvest.mean(), "harvest": theirs.harvest.mean()}
                | _risks(ours.values[0], theirs.values[0])
            )
    return pd.DataFrame(rows)


def _risks(ours: Array, theirs: Array) -> dict[str, Any]:
    """A rule's risk against a constant rate's. If both are ``certain``, they cannot differ."""
    gap, both = paired_difference(ours, theirs), (ours.mean(), theirs.mean())
    return dict(zip(_RISKS, (*both, *gap, min(both) >= CERTAIN), strict=True))


def _equal_risk(
    search: RateSearch, results: Mapping[str, Tried], asked: Mapping[str, list[int]]
) -> pd.DataFrame:
    unfished, questions = search.at[0].values, {}
    for name, rows in asked.items():
        base = unfished[rows] * (name == ALL)  # Together, it is the added risk that must match.
        for rule, tried in results.items():
            added = tried.values[rows] - base
            worst = added[added.mean(axis=1).argmax()]
            questions[name, rule] = (Standard(rows, base + worst), worst)
    telling = {key: standard for key, (standard, risk) in questions.items() if np.ptp(risk)}
    answers = dict(zip(telling, search.solve(list(telling.values())), strict=True))
    table = []
    for (name, rule), (standard, risk) in questions.items():
        found = answers.get((name, rule), (None, None, None))
        harvest = results[rule].harvest[standard.rows].sum(axis=0)
        row = search.row(standard, found, standard.rows[0])
        row |= {"gain": np.nan, "gain_se": np.nan, "relative_gain": np.nan}
        if (name, rule) not in answers:
            row["answer"] = f"risk is {risk[0]:g}"
        elif row["answer"] == "found":
            row |= {"risk": risk.mean()} | _gain(search, standard, found, harvest)
        own = {"rule_risk": risk.mean(), "rule_harvest": harvest.mean()}
        table.append({"population": name, "rule": rule} | own | row)
    return pd.DataFrame(table)


def _gain(search: RateSearch, standard: Standard, found: Found, harvest: Any) -> dict[str, float]:
    def taken(rate: int) -> Any:
        return search.at[rate].harvest[standard.rows].sum(axis=0)

    rate, low, high = (end or 0 for end in found)
    above = rate + search.step
    # Rounding the rate down would flatter the rule, so interpolate to the very same risk.
    under, over = (standard.excess(search.at[x]).mean(axis=1).max() for x in (rate, above))
    part = -under / (over - under)
    constant = (1 - part) * taken(rate) + part * taken(above)
    gains, spread = harvest - constant, taken(high).mean() - taken(low).mean()
    return {
        "rate": (rate + part * search.step) / WHOLE,
        "harvest": constant.mean(),
        "gain": gains.mean(),
        "gain_se": np.hypot(standard_error(gains), spread / (2 * Z)),
        "relative_gain": gains.mean() / constant.mean() if constant.any() else np.nan,
    }


def equal_harvest(simulations: Sequence[Simulation], metric: str | None = None) -> pd.DataFrame:
    """Each rule's risk, less that of the lowest constant ``rate`` that takes as many fish in all.

    The rate lies between two of the simulations' own constant rules, so give several. It is
    blank if none reaches the rule's harvest. A negative ``difference`` favours the rule. It says
    nothing where failure is ``certain`` under both.
    """
    metric, first = choose_metric(metric, simulations[0].settings), simulations[0]
    shared = [rule for rule in first.rules if all(rule in each.rules for each in simulations)]
    results = {rule: Tried.of(simulations, rule, metric) for rule in shared}
    constants = {}
    for name in shared:
        rule = first.rules[name]
        if isinstance(rule, ConstantRule) and all(s.rules[name] == rule for s in simulations):
            constants[rule.rate] = results.pop(name)
    return _equal_harvest(constants, results, [each.population.name for each in simulations])


def _equal_harvest(
    constants: Mapping[float, Tried], results: Mapping[str, Tried], names: Sequence[str]
) -> pd.DataFrame:
    totals = {rate: constants[rate].harvest.sum(axis=0).mean() for rate in sorted(constants)}
    rows = []
    for rule, (below, harvest) in results.items():
        total, rate = harvest.sum(axis=0).mean(), np.nan
        same = np.full(below.shape, np.nan)
        for low, high in pairwise(totals):
            if totals[low] <= total <= totals[high]:
                part = (total - totals[low]) / (totals[high] - totals[low] or 1)
                rate = low + part * (high - low)
                same = (1 - part) * constants[low].values + part * constants[high].values
                break
        rows += [
            (name, rule, total, rate, *_risks(ours, theirs).values())
            for name, ours, theirs in zip(names, below, same, strict=True)
        ]
    return pd.DataFrame(rows, columns=["population", "rule", "harvest", "rate", *_RISKS])
