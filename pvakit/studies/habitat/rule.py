"""From a year's counts to the allowable exploitation rate, and the reason for it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, PvakitWarning, suggest
from pvakit.model import amendment13 as a13
from pvakit.model.checks import Checks
from pvakit.studies.habitat.criteria import GENERATION, Criteria, counts_in, table_of
from pvakit.study import Study


def explain_survival(jacks_per_smolt: float) -> str:
    name = a13.CLASSES[a13.survival_class(jacks_per_smolt)]
    low, high = f"{a13.LOW_JACKS:.2%}", f"{a13.HIGH_JACKS:.2%}"
    band = {"low": f"below {low}", "medium": f"from {low} to {high}", "high": f"above {high}"}
    return f"Marine survival is {name}: jacks per smolt are {jacks_per_smolt:.4%}, {band[name]}."


def explain_component(
    matrix: a13.Matrix,
    levels: a13.Levels,
    parents: float,
    grandparents: float | None,
    survival: int,
    extreme: bool,
    weak: list[str],
) -> str:
    """The steps from one component's counts to its cell of the matrix."""
    critical, first, second = map(float, matrix.thresholds(levels))
    one, two = ("full seeding",) * 2 if matrix.full_seeding_only else ("Level 1", "Level 2")
    one, two = f"{one} ({first:,.0f})", f"{two} ({second:,.0f})"
    has = f"Parents ({parents:,.0f})"
    if not a13.reached(parents, critical):
        steps = [f"{has} are below {matrix.critical_share:.0%} of {one}."]
        steps.append(
            "That holds the rate to 10-13%."
            if survival == 0
            else "That would hold the rate to 10-13% only at low marine survival."
        )
    elif not a13.reached(parents, first):
        steps = [f"{has} are below {one}."]
    elif not a13.reached(parents, second):
        steps = [f"{has} reached {one} but not {two}."]
    elif grandparents is None:
        steps = [f"{has} reached {two}. Grandparents are unknown, and do not affect the rate."]
    else:
        verdict = "reached" if a13.reached(grandparents, first) else "were below"
        steps = [f"{has} reached {two}; grandparents ({grandparents:,.0f}) {verdict} {one}."]
    if weak and matrix.basin_rule and a13.reached(parents, first):
        steps.append(
            f"Status drops one tier, with under {a13.WEAK_BASIN:.0%} of full seeding in: "
            f"{', '.join(weak)}."
        )
    if extreme and matrix.extreme_trigger:
        steps.append(f"Jacks per smolt below {a13.EXTREME_JACKS:.2%} hold the rate to 10-13%.")
    return " ".join(steps)


def explain_status_quo(forecast: float) -> str:
    goal, rate = a13.STATUS_QUO_GOAL, a13.STATUS_QUO_RATE
    start = f"The forecast of {forecast:,.0f} index fish"
    if forecast < goal / (1 - rate):
        return (
            f"{start} is below {goal / (1 - rate):,.0f}, which allows incidental impacts of up to "
            f"{rate:.0%} if they do the stock no irreparable harm."
        )
    return f"{start} allows the surplus over the goal of {goal:,} spawners to be taken."


Counts = Mapping[str, float]
REGIMES = (*a13.MATRICES, "amendment-11")


@dataclass(frozen=True, eq=False)
class Ruling:
    """The ocean rate and its reason. ``table`` has a row for each component, then ``Ocean``."""

    rate: float
    reason: str
    table: pd.DataFrame

    def __repr__(self) -> str:
        return f"At most {self.rate:.1%}. {self.reason}"


def allowable_rate(
    parents: Counts | None = None,
    grandparents: Counts | None = None,
    *,
    jacks: float | None = None,
    smolts: float | None = None,
    regime: str = "amendment-13",
    forecast: float | None = None,
    study: Study | None = None,
) -> Ruling:
    """The highest exploitation rate that ``regime`` allows. The weakest component sets it.

    ``parents`` and ``grandparents`` give spawners by basin, by component, or both. ``jacks``
    and ``smolts`` are the hatchery counts, in fish. ``amendment-11`` needs only ``forecast``,
    the run in index accounting. The criteria are those of ``study``, or else the published ones.
    """
    with Checks() as check:
        check.choice("regime", regime, REGIMES)
    if regime == "amendment-11":
        return _status_quo(forecast)
    ratio = _jacks_per_smolt(jacks, smolts)
    return rule_on(Criteria.of(study), regime, parents, grandparents, ratio)


def allowable_rate_in(
    year: int,
    spawners: pd.DataFrame | None = None,
    *,
    jacks: float | None = None,
    smolts: float | None = None,
    regime: str = "amendment-13",
    forecast: float | None = None,
    study: Study | None = None,
) -> Ruling:
    """``allowable_rate`` for the adults that return in ``year``, from a table of ``spawners``.

    Spawners, jacks and smolts that are not given come from the study, or else from the report.
    """
    if regime not in a13.MATRICES:
        return allowable_rate(regime=regime, forecast=forecast)
    spawners = table_of(study, "spawners") if spawners is None else spawners
    parents, grandparents = (counts_in(spawners, year - n * GENERATION) for n in (1, 2))
    if not parents:
        cause = f"There are no spawners for {year - GENERATION}, the parents of the {year} run."
        raise InputError(Problem(cause, "Give a table with basin, year and spawners for them."))
    if jacks is None and smolts is None:
        known = table_of(study, "jacks").set_index("year")
        if year not in known.index:
            cause = f"There is no jack count for the adults of {year}."
            fix = f"Give the jacks of {year - 1} and the smolts that they came from."
            raise InputError(Problem(cause, fix))
        jacks, smolts = known.loc[year, ["jacks", "smolts"]]
    return allowable_rate(
        parents, grandparents, jacks=jacks, smolts=smolts, regime=regime, study=study
    )


def rule_on(
    criteria: Criteria,
    regime: str,
    parents: Counts | None,
    grandparents: Counts | None,
    jacks_per_smolt: float,
) -> Ruling:
    """Apply one of the matrices to every component."""
    parents = _checked(criteria, parents, "parents")
    grandparents = _checked(criteria, grandparents, "grandparents")
    rows = [
        _component(criteria, a13.MATRICES[regime], name, parents, grandparents, jacks_per_smolt)
        for name in criteria.components.index
    ]
    rate = min(row["rate"] for row in rows)
    weakest = [row for row in rows if row["rate"] == rate]
    reason = explain_survival(jacks_per_smolt) + " The weakest component sets the rate. "
    reason += " ".join(f"{row['component']}: {row['reason']}" for row in weakest)
    if weak := ", ".join(row["weak_basins"] for row in rows if row["weak_basins"]):
        reason += f" No additional impacts are allowed within a weak basin: {weak}."
    ocean = {"component": "Ocean", "marine_survival": rows[0]["marine_survival"]}
    return Ruling(rate, reason, pd.DataFrame([*rows, ocean | {"rate": rate, "reason": reason}]))


def _component(
    criteria: Criteria,
    matrix: a13.Matrix,
    name: str,
    parents: Counts,
    grandparents: Counts,
    jacks_per_smolt: float,
) -> dict[str, Any]:
    basins, levels = criteria.basins_of(name), criteria.levels(name)
    count = _total(name, basins, parents, "parents")
    earlier = _total(name, basins, grandparents, "grandparents")
    if count is None:
        raise _missing(name, basins, parents, "parents")
    survival = int(a13.survival_class(jacks_per_smolt))
    extreme = not a13.reached(jacks_per_smolt, a13.EXTREME_JACKS)
    by_basin = {basins.index[0]: count} if len(basins) == 1 else parents
    weak = [
        basin
        for basin, full in basins.items()
        if basin in by_basin and not a13.reached(by_basin[basin], a13.WEAK_BASIN * full)
    ]
    rate = partial(matrix.rate, count, levels=levels, survival=survival, extreme=extreme)
    allowed = float(rate(earlier or 0, weak=bool(weak)))
    if earlier is None and rate(np.inf, weak=bool(weak)) != allowed:
        raise _missing(name, basins, grandparents, "grandparents")
    reason = explain_component(matrix, levels, count, earlier, survival, extreme, weak)
    unseen = [basin for basin in basins.index if basin not in by_basin]
    if unseen and (lower := rate(earlier or 0, weak=True)) < allowed:
        caveat = (
            f"The rate is {lower:.0%} if any of these uncounted basins had under "
            f"{a13.WEAK_BASIN:.0%} of full seeding: {', '.join(unseen)}."
        )
        warnings.warn(f"{name}: {caveat} Give parents by basin.", PvakitWarning, stacklevel=4)
        reason += f" {caveat}"
    return {
        "component": name,
        "parents": count,
        "grandparents": np.nan if earlier is None else earlier,
        "status": a13.CLASSES[matrix.status(count, earlier or 0, levels, bool(weak))],
        "marine_survival": a13.CLASSES[survival],
        "rate": allowed,
        "reason": reason,
        "weak_basins": ", ".join(weak) if matrix.basin_rule else "",
    }


def _checked(criteria: Criteria, counts: Counts | None, who: str) -> Counts:
    known = [*criteria.components.index, *criteria.basins.index]
    counts = {} if counts is None else dict(counts)
    with Checks() as check:
        for name, count in counts.items():
            cause = f"'{name}' is neither a basin nor a component."
            check.require(name in known, who, cause, suggest(name, known))
            check.number(f"{who}, {name}", count)
    return counts


def _total(name: str, basins: pd.Series, counts: Counts, who: str) -> float | None:
    """A component's spawners: as given, or the sum of its basins if all were counted."""
    parts = [counts[basin] for basin in basins.index if basin in counts]
    complete = 0 < len(parts) == len(basins)
    if name not in counts:
        return sum(parts) if complete else None
    excess = sum(parts) - counts[name]
    if (abs(excess) if complete else excess) > max(50, 0.01 * counts[name]):  # Totals are rounded.
        cause = f"{name} has {counts[name]:,.0f} spawners, but its basins have {sum(parts):,.0f}."
        raise InputError(Problem(cause, "Correct the counts, or leave out the total.", place=who))
    return counts[name]


def _missing(name: str, basins: pd.Series, counts: Counts, who: str) -> InputError:
    absent = ", ".join(basin for basin in basins.index if basin not in counts)
    fix = f"Give its total, or add: {absent}." if absent else "Give its total."
    return InputError(Problem(f"The rate needs all the {who} of {name}.", fix, place=who))


def _jacks_per_smolt(jacks: Any, smolts: Any) -> float:
    units = "Give both in fish, not in thousands or millions."
    with Checks() as check:
        if check.number("jacks", jacks) & check.number("smolts", smolts, exclusive=True):
            cause = f"{jacks:,.12g} jacks from {smolts:,.12g} smolts is not plausible."
            check.require(jacks == 0 or 1e-5 <= jacks / smolts <= 0.05, "jacks", cause, units)
    return jacks / smolts


def _status_quo(forecast: Any) -> Ruling:
    with Checks() as check:
        hint = "Amendment 11 needs the run in index accounting, in fish, not thousands."
        check.number("forecast", forecast, 2000, hint=hint)
    rate, reason = float(a13.status_quo_rate(forecast)), explain_status_quo(forecast)
    return Ruling(
        rate, reason, pd.DataFrame([{"component": "Ocean", "rate": rate, "reason": reason}])
    )
