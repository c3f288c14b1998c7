"""The findings and captions that the summary notebooks of earlier releases ask a Decision for."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from pvakit.analysis import added_risk
from pvakit.analysis.added_risk import clearly_more, totals_of
from pvakit.analysis.paired import leaders
from pvakit.errors import InputError, Problem
from pvakit.model.simulation import Simulation
from pvakit.notebook.decision import Decision, risk_cell
from pvakit.notebook.overview import HIGH_RISK
from pvakit.wording import (
    MISSING,
    about,
    listing,
    percent,
    points_range,
    points_text,
    quoted,
    some,
    whom,
)


class Findings(Decision):
    """A copy of a decision, with the methods that only those notebooks call."""

    def __init__(self, decision: Decision) -> None:
        if not decision.metric.startswith("risk_crt_"):
            cause = "This summary notebook speaks only of the CRT, and the study's measure differs."
            fix = "Delete your copy of summary.ipynb, so that the present one is used."
            raise InputError(Problem(cause, fix, place="model.measure"))
        vars(self).update(vars(decision))

    def captions(self) -> dict[str, str]:
        """Captions for the ``table``, the ``cells`` and the ``figure``, and its ``alt`` text."""
        what = f"Points of {self.horizon}-year risk that each rule adds"
        notes = " Ranges are in brackets." * bool(self.doubt)
        notes += " ≈0 is too small to measure." * ("≈0" in self.cells().to_string())
        notes += " A dash: the rule does not apply to all." * (MISSING in self.cells().to_numpy())
        start = f"{what} to the risk under {self._named([self.baseline])}"
        some_only = ", for the most affected populations" * self.abridged
        bars = " Bars are ranges." * bool(self.doubt)
        ends = self.totals.sort_values("harvest").iloc[[0, -1]].itertuples()
        risks = (f"{percent(end.risk)} under {self._named([str(end.rule)])}" for end in ends)
        return {
            "table": f"{start}{some_only}.{notes}",
            "cells": f"{start}.{notes}",
            "figure": f"{what}, against its harvest. Lower and further right is better.{bars}",
            "alt": f"Added risk against harvest. Mean risk goes from {' to '.join(risks)}.",
        }

    def findings(self) -> dict[str, Any]:
        """Names and numbers for the sentences of page one. Those that do not apply are empty."""
        names, other = self.ranked(), self.short if self.horizon == self.long else self.long
        stuck = self.saturated(self.horizon)
        generations = sorted({each.settings.generation for each in self.simulations})
        best, most = self._best(self.simulations, self.horizon), self._most(self.horizon)
        best_other, most_other = self._best(self.simulations, other), self._most(other)
        best_drawn = self._best(self.doubt, self.horizon) if self.doubt else []
        bounded = self._where("parameter == 'productivity' and lower_bound")
        assumed = self._where("parameter == 'crt' and origin == 'assumed'")
        return {
            "years": self.horizon,
            "generation": listing(generations, last="or"),
            "other_years": other,
            "shortened": some(self.saturated(self.long)) if self.horizon < self.long else "",
            "subject": names[0] if len(names) == 1 else f"{len(names)} populations",
            "several": len(names) > 1,
            "abridged": self.abridged,
            "choices": len(self.rules) > 1,
            "baseline": quoted([self.labels[self.baseline]]),
            "constant": bool((self.rows["rate"] > 0).any()),
            "assumed_crt": whom(assumed, names, 4),
            "ranges": bool(self.doubt),
            "outside": bool(self.doubt) and (_outside(self.totals) or _outside(self.rows)),
            "all_stuck": len(stuck) == len(names),
            "bounded": some(bounded),
            "most_bounded": some(name for name in most if name in bounded),
            # Where another case puts none of the same names first.
            "best_other": self._named(_instead(best, best_other)),
            "best_drawn": self._named(_instead(best, best_drawn)),
            "most_other": some(_instead(most, most_other)),
            **self._best_findings(best),
            **self._most_findings(most),
            **self._stuck_findings(stuck),
        }

    def _where(self, condition: str) -> list[str]:
        if self.provenance is None:
            return []
        names = set(self.provenance.query(condition)["population"])
        return [name for name in self.ranked() if name in names]

    def _named(self, rules: Iterable[str]) -> str:
        return quoted(self.labels[rule] for rule in rules)

    def _most(self, horizon: int) -> list[str]:
        return added_risk.most_affected(self.simulations, self.rules, self.baseline, horizon)

    def _best(self, simulations: Sequence[Simulation], horizon: int) -> list[str]:
        """Risk cannot pass 100%, which flatters a rule that drives a population close to it."""
        if all(_risk(s, self.baseline, horizon) >= HIGH_RISK for s in simulations):
            return []
        sound = [s for s in simulations if _risk(s, self.baseline, horizon) < 0.75]
        rules = [r for r in self.rules if all(_risk(s, r, horizon) < HIGH_RISK for s in sound)]
        mildest = sorted(self.rules, key=lambda r: sum(_risk(s, r, horizon) for s in sound))
        return _least_risk(simulations, rules or mildest[:1], self.baseline, horizon)

    def _best_findings(self, best: list[str]) -> dict[str, Any]:
        keys = ("best", "best_first", "best_tied", "best_points", "best_range", "best_harvest")
        found: dict[str, Any] = dict.fromkeys((*keys, "top", "top_points", "top_range"), "")
        found |= {"top_harvest": "", "wasteful": "", "passed_over": ""}
        if not best:
            return found
        totals = self.totals.set_index("rule").loc[self.rules]
        first, top = totals.loc[best[0]], totals.loc[totals["harvest"].idxmax()]
        for key, row in {"best": first, "top": top}.items():
            free = added_risk.harmless(
                self.simulations, [str(row.name)], self.baseline, self.horizon
            )
            found[f"{key}_points"] = "" if free else points_text(max(row["added"], 0), row["se"])
            found[f"{key}_range"], found[f"{key}_harvest"] = (
                points_range(row.get("added_low"), row.get("added_high")),
                about(row["harvest"]),
            )
        plain = _least_risk(self.simulations, self.rules, self.baseline, self.horizon)
        return found | {
            "best": self._named(best),
            "best_first": self._named(best[:1]),
            "best_tied": len(best) > 1,
            "top": self._named([str(top.name)]) if top.name != best[0] else "",
            "wasteful": self._named(_beaten(self.simulations, self.rules, self.horizon)),
            "passed_over": self._named(_instead(best, plain)),
        }

    def _most_findings(self, most: list[str]) -> dict[str, Any]:
        keys = ("most", "most_first", "most_tied", "most_rivals", "most_rule", "most_before")
        if not most:
            return dict.fromkeys((*keys, "most_after"), "")
        own = self.rows[self.rows["population"] == most[0]].set_index("rule")
        # The rule to quote is the mildest that brings half of the greatest harm.
        harms = own.loc[self.rules, "added"].sort_values(kind="stable")
        rule = str((harms >= harms.max() / 2).idxmax())
        return {
            "most": some(most),
            "most_first": most[0],
            "most_tied": len(most) > 1,
            "most_rivals": some(name for name in self._rivals(most[0]) if name not in most),
            "most_rule": self._named([rule]),
            "most_before": risk_cell(own.loc[self.baseline], "range "),
            "most_after": risk_cell(own.loc[rule], "range "),
        }

    def _stuck_findings(self, stuck: list[str]) -> dict[str, Any]:
        """Where risk has no room to rise, the loss of spawners shows what fishing does."""
        found = {"stuck": some(stuck), "stuck_rule": "", "stuck_loss": ""}
        if stuck and self.rules:
            totals = self.totals.set_index("rule").loc[self.rules]
            rule = str(totals["harvest"].idxmax())
            spawners = self.rows.pivot(index="population", columns="rule", values="spawners")
            loss = (1 - spawners[rule] / spawners[self.baseline])[stuck]
            if loss.min() >= 0.01:
                ends = dict.fromkeys(map(percent, (loss.min(), loss.max())))
                found |= {"stuck_rule": self._named([rule]), "stuck_loss": " to ".join(ends)}
        return found


def _least_risk(
    simulations: Sequence[Simulation], rules: Iterable[str], baseline: str, horizon: int
) -> list[str]:
    """The rule that adds least risk for each fish that it adds to the harvest, and any that tie.

    Risk and harvest are summed over the populations. Rules that add no clear risk all tie, and
    come before any that do. Among ties, the largest harvest comes first.
    """
    base_risk, base_harvest = totals_of(simulations, baseline, horizon)
    gains, merit = {}, {}
    for rule in rules:
        risk, harvest = totals_of(simulations, rule, horizon)
        added, gain = risk - base_risk, harvest - base_harvest
        if gain.mean() > 0:
            gains[rule], ratio = gain.mean(), added.mean() / gain.mean()
            # Values whose mean is minus the ratio, and whose spread is its error (delta method).
            merit[rule] = -ratio - (added - ratio * gain) / gain.mean()
    best = added_risk.harmless(simulations, gains, baseline, horizon) or (
        leaders(merit) if merit else []
    )
    return sorted(best, key=lambda rule: -gains[rule])


def _beaten(simulations: Sequence[Simulation], rules: Iterable[str], horizon: int) -> list[str]:
    """The rules that give clearly less harvest than some other, at clearly more risk."""
    totals = {rule: totals_of(simulations, rule, horizon) for rule in rules}
    return [
        rule
        for rule, (risk, harvest) in totals.items()
        if any(clearly_more(risk, r) and clearly_more(h, harvest) for r, h in totals.values())
    ]


def _risk(simulation: Simulation, rule: str, horizon: int) -> float:
    return simulation.metrics[rule][f"risk_crt_{horizon}"].value


def _instead(first: list[str], second: list[str]) -> list[str]:
    return second if first and not set(first) & set(second) else []


def _outside(rows: pd.DataFrame) -> bool:
    """Whether an added risk lies beyond its own range by enough to show."""
    return bool(rows.eval("added < added_low - 0.005 or added > added_high + 0.005").any())
