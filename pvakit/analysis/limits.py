"""The constant rates, and the rules, that meet a standard of risk."""

import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from pvakit.analysis.rebuilding import Rebuilding, rebuilding_rate
from pvakit.analysis.search import WHOLE, RateSearch, Standard, Tried, groups, risks_under
from pvakit.analysis.significance import Z, paired_difference, standard_error
from pvakit.analysis.together import Together
from pvakit.errors import PvakitWarning
from pvakit.model.checks import Checks
from pvakit.model.population import Population
from pvakit.model.settings import Settings
from pvakit.wording import listing


def highest_rate(
    population: Population | Together,
    settings: Settings | None = None,
    *,
    caps: Iterable[float] = (),
    increases: Iterable[float] = (),
    relative: bool = False,
    metric: str | None = None,
    rebuilding: Rebuilding | None = None,
    populations: Iterable[str] | None = None,
    rounded: bool = False,
) -> pd.DataFrame:
    """The highest constant rate that keeps risk within each cap, or each increase over no fishing.

    An increase of 0.05 is five percentage points, or with ``relative`` 5% of the unfished risk.
    ``answer`` is ``found``, ``no rate`` (even no fishing fails) or ``any rate`` (the standard
    is so loose that it limits nothing). ``low`` is blank where not even a rate of 0 is
    sure to pass. ``rebuilding`` adds the rebuilding exploitation rate. Rates are rounded down
    to a tenth of a point, or with ``rounded``, which is quicker, to a whole one.

    Given a `concurrent_setup`, the rows ``All together`` hold the one rate that meets the
    standard in every population, or in each of ``populations``. ``limiting`` names the one that
    sets it, whose risks the row gives.
    """
    caps, increases = list(caps), list(increases)
    with Checks() as check:
        given = caps or increases or rebuilding
        check.require(given, "cap", "No standard is given.", "Give a cap or increase.")
        cause = "It applies to an increase, and none is given."
        check.require(increases or not relative, "relative", cause, "Give one, or leave it out.")
        for cap in caps:
            check.share("cap", cap)
        for increase in increases:
            (check.number if relative else check.share)("increase", increase)
    asked = [("cap", cap) for cap in caps]
    asked += [("relative increase" if relative else "increase", x) for x in increases]
    setup, rows = Together.of(population, settings), []
    if rebuilding:
        rebuilding.check(setup, populations)
    for part, names in setup.parts(populations):
        rows += _within_risk(part, names, part.metric(metric), asked, rounded) if asked else []
        rows += rebuilding_rate(part, names, rebuilding, rounded) if rebuilding else []
    table = pd.DataFrame(rows)
    return table.drop(columns="limiting") if setup.correlation is None else table


def _within_risk(
    setup: Together, names: list[str], metric: str, asked: list[tuple[str, float]], rounded: bool
) -> list[dict[str, object]]:
    search = RateSearch(partial(risks_under, setup, names, metric), rounded)
    unfished = search.at[0].values.astype(float)
    questions = []
    for name, rows in groups(setup, names).items():
        for kind, amount in asked:
            bound = {
                "cap": np.full_like(unfished[rows], amount),
                "increase": unfished[rows] + amount,
                "relative increase": unfished[rows] * (1 + amount),
            }[kind]
            questions.append((name, kind, amount, Standard(rows, bound)))
    answers, table = search.solve([standard for *_, standard in questions]), []
    for (name, kind, amount, standard), found in zip(questions, answers, strict=True):
        place = search.binding(standard, found[0])
        limiting = standard.rows[place]
        table.append(
            {"population": name, "metric": metric, "standard": kind, "amount": amount}
            | {"unfished_risk": unfished[limiting].mean()}
            | {"allowed_risk": min(round(np.asarray(standard.bound)[place].mean(), 12), 1)}
            | search.row(standard, found, limiting)
            | {"limiting": "" if found[0] == WHOLE else names[limiting]}
        )
    return table


def rank_within(
    setup: Together,
    *,
    cap: float | None = None,
    increase: float | None = None,
    metric: str | None = None,
    populations: Iterable[str] | None = None,
) -> pd.DataFrame:
    """The rules that keep every population within a standard, most harvest first, then the rest.

    ``limiting`` is the population nearest the standard or furthest past it, and ``risk`` and
    ``added`` are its own. ``clear`` is whether ``within`` is settled at the 95% level. A rule
    shares the ``rank`` of the one above unless their harvests clearly differ.
    """
    amount = check_standard(cap, increase, required=True)
    metric, (fished, baseline) = setup.metric(metric), setup.with_unfished()
    simulations = fished.simulate(populations=populations)
    if partly := [rule for rule in setup.rules if any(rule not in s.rules for s in simulations)]:
        message = f"Left out, since they do not apply to every population: {listing(partly)}."
        warnings.warn(message, PvakitWarning, stacklevel=2)
    unfished, rows, harvests = Tried.of(simulations, baseline, metric).values, [], {}
    for rule in (rule for rule in setup.rules if rule not in partly):
        below, harvest = Tried.of(simulations, rule, metric)
        excess = below - (unfished if cap is None else 0) - amount
        means = excess.mean(axis=1)
        margins = Z * np.hypot([standard_error(row) for row in excess], 1 / excess.shape[1])
        worst, harvests[rule] = means.argmax(), harvest.sum(axis=0)
        rows.append(
            {"metric": metric, "rule": rule, "harvest": harvests[rule].mean()}
            | {"limiting": simulations[worst].population.name, "risk": below[worst].mean()}
            | {"added": (below - unfished)[worst].mean(), "within": means[worst] <= 1e-12}
            | {"clear": (means + margins).max() <= 0 or (means - margins).max() > 0}
        )
    with Checks() as check:
        check.require(rows, "rules", "None applies to every population.", "Name fewer populations.")
    table = pd.DataFrame(rows).sort_values(["within", "harvest"], ascending=False, kind="stable")
    passing = list(table["rule"][table["within"]])
    ranks: list[int] = []
    for place, rule in enumerate(passing):
        tied = place and not paired_difference(harvests[passing[place - 1]], harvests[rule]).clear
        ranks.append(ranks[-1] if tied else place + 1)
    table = table.reset_index(drop=True)
    table.insert(1, "rank", pd.Series(ranks, dtype="Int64"))
    return table


def check_standard(cap: float | None, increase: float | None, required: bool = False) -> float:
    """The amount of the one standard that is given, or NaN."""
    given = {k: x for k, x in (("cap", cap), ("increase", increase)) if x is not None}
    with Checks() as check:
        fix = "Give either a cap or an increase."
        check.require(len(given) < 2, "cap", "Two standards are given.", fix)
        check.require(given or not required, "cap", "No standard is given.", fix)
        for key, amount in given.items():
            check.share(key, amount)
    return next(iter(given.values()), np.nan)
