"""Harvest control rules in real use, by name.

Tables and figures cited here are those of the Pacific Fishery Management Council's SONCC coho
risk assessment of October 2021. Where it prints a ceiling or a range, the rule takes the top.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from pvakit.errors import InputError, Problem, raise_errors, suggest
from pvakit.model.amendment13 import Amendment13Rule
from pvakit.model.checks import Checks
from pvakit.model.recruitment import Array, Numbers
from pvakit.model.rules import AbundanceRule, MatrixRule, Rule

# Moves a boundary by less than any count of fish, so that it belongs to the other class.
_HAIR = 1e-12

#: Table 7: the least Upriver Bright and Snake River runs, then the treaty and non-treaty rates.
_UPRIVER_SCHEDULE = (
    (0, 0, 0.20, 0.015),
    (60_000, 1_000, 0.23, 0.04),
    (120_000, 2_000, 0.23, 0.0825),
    (200_000 * (1 + _HAIR), 5_000, 0.25, 0.0825),
    (200_000 * (1 + _HAIR), 6_000, 0.27, 0.11),
    (200_000 * (1 + _HAIR), 8_000, 0.30, 0.15),
)
#: Table 6: four spawners a mile, as a share of full seeding.
_OCN_CRITICAL = {
    "coastwide": 14_988 / 126_700,
    "northern": 3_596 / 21_700,
    "north-central": 4_652 / 55_000,
    "south-central": 6_740 / 50_000,
}


@dataclass(frozen=True)
class EscapementRule(AbundanceRule):
    """``rate = clip(1 − goal / forecast, floor, cap)``. ``points`` marks where it bends."""

    goal: float
    floor: float
    cap: float

    def rate_at(self, abundance: Numbers) -> Array:
        surplus = 1 - self.goal / np.maximum(abundance, self.goal)
        return np.clip(surplus, self.floor, self.cap)


@dataclass(frozen=True)
class DeMinimisRule(AbundanceRule):
    """Straight lines through all but the last of ``points``, then ``1 − s_msy / forecast``."""

    s_msy: float
    f_abc: float

    def rate_at(self, abundance: Numbers) -> Array:
        least = np.interp(abundance, *np.transpose(self.points[:-1]))
        surplus = 1 - self.s_msy / np.maximum(abundance, self.s_msy)
        return np.minimum(np.maximum(least, surplus), self.f_abc)


def _steps(starts: Sequence[float], rates: Sequence[float]) -> AbundanceRule:
    """Each rate applies from its start, inclusive, up to the next."""
    points = [(0.0, rates[0])]
    for start, before, after in zip(starts[1:], rates, rates[1:], strict=False):
        points += [(start, before), (start, after)]
    return AbundanceRule(
        points if len(points) > 1 else [*points, (1.0, rates[0])], reads="spawners"
    )


def _escapement_goal(goal: float, floor: float = 0, cap: float = 1) -> Rule:
    """Take the forecast's surplus over an escapement goal, and never less than a floor rate."""
    with Checks() as check:
        check.number("goal", goal, exclusive=True)
        if check.share("floor", floor) & check.share("cap", cap):
            check.require(floor < cap, "floor", "It is not below the cap.", "Lower it.")
    bends = [(goal / (1 - rate), rate) for rate in (floor, cap) if rate < 1]
    return EscapementRule([(0, floor), *bends], goal, floor, cap, reads="spawners")


def _de_minimis(s_msy: float, msst: float, f_abc: float) -> Rule:
    """The Council's Chinook rule: 10% to 25% on small runs, else the surplus (50 CFR 660.413)."""
    with Checks() as check:
        sound = check.number("s_msy", s_msy, exclusive=True)
        if sound & check.number("msst", msst, exclusive=True):
            cause = f"{msst:,.12g} is above s_msy, {s_msy:,.12g}."
            check.require(msst <= s_msy, "msst", cause, "Check that the two are not swapped.")
        check.number("f_abc", f_abc, 0, 1, exclusive=True, hint="For 70%, write 0.7.")
    points = [
        (0, 0),
        (msst / 2, 0.1),
        (msst, 0.1),
        ((msst + s_msy) / 2, 0.25),
        (s_msy / 0.75, 0.25),
    ]
    points.append((s_msy / (1 - max(f_abc, 0.25)), f_abc))
    return DeMinimisRule(points, s_msy, f_abc, reads="spawners")


def _puget_sound_coho(
    msst: float, s_msy: float, f_low: float, mfmt: float, f_critical: float = 0.2
) -> Rule:
    """Three steps, at abundances msst / (1 - f_low) and s_msy / (1 - mfmt) (Figure 5)."""
    with Checks() as check:
        check.number("msst", msst, exclusive=True)
        check.number("s_msy", s_msy, exclusive=True)
        check.number("f_critical", f_critical, 0, 0.2, hint="The treaty allows no more.")
        for key, rate in (("f_low", f_low), ("mfmt", mfmt)):
            check.number(key, rate, 0, 1, exclusive=True, hint="For 35%, write 0.35.")
    low, normal = msst / (1 - f_low), s_msy / (1 - mfmt)
    with Checks() as check:
        rising = f_critical <= f_low <= mfmt
        check.require(rising, "f_low", "It is not between f_critical and mfmt.", "Check all three.")
        cause = f"The low zone would start at {low:,.0f} fish and end at {normal:,.0f}."
        check.require(low <= normal, "msst", cause, "Check msst and s_msy.")
    return _steps([0, low, normal], [f_critical, f_low, mfmt])


def _sacramento_winter_chinook(scale: float = 1) -> Rule:
    """Rises from nothing to 10% at 500 fish and to 20% at 3,000 (Figure 6)."""
    with Checks() as check:
        check.number("scale", scale, exclusive=True)
    return AbundanceRule([(0, 0), (500 * scale, 0.1), (3_000 * scale, 0.2)], reads="spawners")


def _upriver_bright(
    upriver_run: float | None = None,
    upriver_per_snake: float | None = None,
    fishery: str = "total",
) -> Rule:
    """Six steps, set by the weaker of the Upriver Bright and Snake River runs (Table 7)."""
    with Checks() as check:
        check.choice("fishery", fishery, ("total", "treaty", "non-treaty"))
        if upriver_run is not None:
            check.number("upriver_run", upriver_run)
            alone = upriver_per_snake is None
            check.require(alone, "upriver_run", "upriver_per_snake is given too.", "Keep one.")
        elif upriver_per_snake is not None:
            check.number("upriver_per_snake", upriver_per_snake, exclusive=True)
    steps = {}
    for upriver, snake, treaty, other in _UPRIVER_SCHEDULE:
        if upriver_run is None or upriver_run >= upriver:
            rates = {"total": round(treaty + other, 4), "treaty": treaty, "non-treaty": other}
            steps[max(snake, upriver / (upriver_per_snake or math.inf))] = rates[fishery]
    return _steps(list(steps), list(steps.values()))


def _matrix(
    seeding: Sequence[float],
    survival: Sequence[float],
    rates: Sequence[Sequence[float]],
    survival_correlation: float,
    survival_quantiles: Sequence[float] | None = None,
    survival_median: float | None = None,
    survival_log_sd: float | None = None,
    full_seeding: float = 1,
) -> Rule:
    """A printed matrix, its survival boundaries given as quantiles or placed in a lognormal."""
    with Checks() as check:
        check.number("full_seeding", full_seeding, 0, 10, exclusive=True, hint="It multiplies neq.")
        lognormal = (survival_median, survival_log_sd) != (None, None)
        listed = isinstance(survival_quantiles, list | tuple)
        listed = listed and len(survival_quantiles or ()) == len(survival)
        check.require(
            survival_quantiles is None if lognormal else listed,
            "survival_quantiles",
            f"The model must know how often survival lies below each of {list(survival)}.",
            f"Give either {len(survival)} quantiles, or survival_median and survival_log_sd.",
        )
        if lognormal:
            hint = "It is a proportion: for 0.15%, write 0.0015."
            check.number("survival_median", survival_median, 0, 1, exclusive=True, hint=hint)
            check.number("survival_log_sd", survival_log_sd, 0, 5, exclusive=True)
    if survival_median and survival_log_sd:
        index = NormalDist(math.log(survival_median), survival_log_sd)
        survival_quantiles = [index.cdf(math.log(cut)) for cut in survival]
        with Checks() as check:
            inside = all(0 < quantile < 1 for quantile in survival_quantiles)
            cause = f"Survival would never cross one of the boundaries {list(survival)}."
            check.require(inside, "survival_median", cause, "Check its units and survival_log_sd.")
    shares = [share * full_seeding for share in seeding]
    return MatrixRule(shares, survival_quantiles or (), survival_correlation, rates)


def _ocn_coho_1999(**index: Any) -> Rule:
    """Oregon Coast coho from 1999, by parents and jacks (Table 4). ocn-coho has replaced it."""
    rates = [[0.13] * 3, [0.15] * 3, [0.15, 0.20, 0.25], [0.15, 0.30, 0.35]]
    levels = [share * (1 - _HAIR) for share in (0.38 * 0.5, 0.5, 0.75)]
    return _matrix(levels, (0.0009, 0.0034), rates, **index)


def _ocn_coho(sub_aggregate: str = "coastwide", **index: Any) -> Rule:
    """Oregon Coast natural coho as of 2021, by parents and wild marine survival (Table 6)."""
    with Checks() as check:
        check.choice("sub_aggregate", sub_aggregate, _OCN_CRITICAL)
    rates = [
        [0.08, 0.08, 0.08, 0.08],
        [0.08, 0.11, 0.11, 0.11],
        [0.08, 0.15, 0.15, 0.25],
        [0.08, 0.15, 0.20, 0.38],
        [0.08, 0.15, 0.30, 0.45],
    ]
    levels = [share * (1 + _HAIR) for share in (_OCN_CRITICAL[sub_aggregate], 0.19, 0.5, 0.75)]
    return _matrix(levels, (0.02, 0.045, 0.08), rates, **index)


def _lcn_coho(**index: Any) -> Rule:
    """Lower Columbia natural coho as of 2021, by parents and jacks per smolt (Table 5)."""
    rates = [[0.10, 0.15, 0.18, 0.23, 0.30]] * 2
    return _matrix([0.3 * (1 - _HAIR)], (0.0006, 0.0008, 0.0017, 0.004), rates, **index)


CATALOGUE: dict[str, Callable[..., Rule]] = {
    "escapement-goal": _escapement_goal,
    "de-minimis": _de_minimis,
    "puget-sound-coho": _puget_sound_coho,
    "sacramento-winter-chinook": _sacramento_winter_chinook,
    "upriver-bright": _upriver_bright,
    "lcn-coho": _lcn_coho,
    "ocn-coho": _ocn_coho,
    "ocn-coho-1999": _ocn_coho_1999,
    "amendment-13": Amendment13Rule,
}


def catalogue_options(name: str) -> dict[str, bool]:
    """The options of a catalogue rule, and whether each must be given."""
    if name not in CATALOGUE:
        cause = f"The catalogue has no rule '{name}'."
        raise InputError(Problem(cause, suggest(name, CATALOGUE), place="name"))
    parameters = dict(inspect.signature(CATALOGUE[name]).parameters)
    if parameters.pop("index", None):
        parameters |= list(inspect.signature(_matrix).parameters.items())[3:]
    return {key: part.default is part.empty for key, part in parameters.items()}


def catalogue_rule(name: str, /, **options: Any) -> Rule:
    """A rule from the catalogue. ``docs/rules.md`` lists the names and their options."""
    known = catalogue_options(name)
    raise_errors(
        [
            Problem(f"{name} has no such option.", suggest(key, known), place=key)
            for key in options
            if key not in known
        ]
        + [
            Problem(f"{name} needs this option.", "Add it.", place=key)
            for key, required in known.items()
            if required and key not in options
        ]
    )
    return CATALOGUE[name](**options)
