"""Page one of a chapter: the decision table, and the names and numbers that its sentences cite."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from pvakit.analysis import added_risk
from pvakit.errors import InputError, Problem, suggest
from pvakit.model.simulation import Simulation
from pvakit.notebook.overview import HIGH_RISK
from pvakit.study.study import Study
from pvakit.wording import (
    MISSING,
    about,
    listing,
    percent,
    points_range,
    points_text,
    quoted,
    risk_range,
    risk_text,
    signed_points,
    slugs,
    some,
    whom,
)

#: The populations that fit across a page, without and with a range beside each number.
_COLUMNS, _COLUMNS_WITH_RANGES = 6, 4


class Decision:
    """Rules set against a baseline, from simulations that kept their outcomes.

    The ``baseline`` is by default the rule with the least harvest. The ``horizon`` is the longest,
    unless a quarter of the populations are all but sure to fail within it and fewer within the
    shortest. ``doubt`` holds the same simulations made with parameter draws, and
    ``provenance`` is the study's, which says what is assumed or only a lower bound.

    ``rows`` has a row for each population and rule, and ``totals`` one for each rule that applies
    to all, with its mean risk and summed harvest. Both have ``label``, ``rate``, ``risk``,
    ``added``, ``harvest`` and, with draws, the 80% ranges ``risk_low`` to ``added_high``.
    """

    def __init__(
        self,
        simulations: Sequence[Simulation],
        labels: Mapping[str, str] | None = None,
        *,
        baseline: str | None = None,
        horizon: int | None = None,
        doubt: Sequence[Simulation] = (),
        provenance: pd.DataFrame | None = None,
    ) -> None:
        self.simulations, self.doubt, self._provenance = list(simulations), list(doubt), provenance
        self.labels = {rule: rule for each in simulations for rule in each.rules}
        self.labels |= labels or {}
        shared = [r for r in simulations[0].rules if all(r in each.rules for each in simulations)]
        harvest = {r: sum(s.metrics[r]["mean_harvest"].value for s in simulations) for r in shared}
        if not shared or baseline not in (None, *shared):
            cause = f"The baseline must be a rule of every population, and {baseline} is not."
            raise InputError(Problem(cause, suggest(baseline or "", shared), place="baseline"))
        self.baseline = baseline or min(shared, key=harvest.__getitem__)
        self.rules = [rule for rule in shared if rule != self.baseline]
        horizons = set.intersection(*(set(s.settings.risk_horizons) for s in simulations))
        if not horizons or horizon not in (None, *horizons):
            fix = "Give model.horizons a year that every population reaches, and choose from those."
            raise InputError(Problem("Not every population reports this horizon.", fix))
        self.short, self.long = min(horizons), max(horizons)
        late, early = len(self.saturated(self.long)), len(self.saturated(self.short))
        crowded = early < late >= len(simulations) / 4
        self.horizon = horizon or (self.short if crowded else self.long)
        self._by_draw = (
            added_risk.risk_by_draw(doubt, self.baseline, self.horizon) if doubt else None
        )
        self.rows, self.totals = self._tabulate()
        self._room = _COLUMNS_WITH_RANGES if doubt else _COLUMNS
        self.abridged = len(simulations) > self._room

    @classmethod
    def of(
        cls,
        study: Study,
        populations: Iterable[str] | None = None,
        rules: Iterable[str] | None = None,
        *,
        together: bool = False,
        baseline: str | None = None,
        horizon: int | None = None,
    ) -> "Decision":
        """Simulate a study's rules and no fishing, again with draws where curves are fitted."""
        names = populations and list(populations)
        keys = rules and list(dict.fromkeys([*filter(None, [baseline]), *rules]))
        known, doubt = (
            added_risk.simulate_choices(study, names, keys, together=together, drawn=drawn)
            for drawn in (False, True)
        )
        options: dict[str, Any] = {"baseline": baseline, "horizon": horizon, "doubt": doubt}
        return cls(known, study.labels, provenance=study.provenance(), **options)

    def _risk(self, simulation: Simulation, rule: str, horizon: int) -> float:
        return simulation.metrics[rule][f"risk_crt_{horizon}"].value

    def saturated(self, horizon: int) -> list[str]:
        """The populations whose risk is so high under the baseline that no rule can add much."""
        high = (s for s in self.simulations if self._risk(s, self.baseline, horizon) >= HIGH_RISK)
        return [each.population.name for each in high]

    def _tabulate(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = added_risk.added_risk(self.simulations, self.baseline, self.horizon)
        rules = {name: rule for each in self.simulations for name, rule in each.rules.items()}
        rows["label"] = rows["rule"].map(self.labels)
        rows["rate"] = [getattr(rules[name], "rate", float("nan")) for name in rows["rule"]]
        shared = rows[rows["rule"].isin([self.baseline, *self.rules])]
        totals = shared.groupby("rule", sort=False).agg(
            {"label": "first", "rate": "first", "risk": "mean", "added": "mean"}
            | {"se": "mean", "clear": "any", "harvest": "sum"}
        )
        if self._by_draw is not None:
            fitted = [each.population.name for each in self.doubt if each.population.draws]
            own = self._by_draw[self._by_draw["population"].isin(fitted)]
            rows = rows.join(_ranges(own, ["population", "rule"]), on=["population", "rule"])
            means = self._by_draw.groupby(["rule", "draw"], as_index=False).mean(numeric_only=True)
            totals = totals.join(_ranges(means, ["rule"]))
        return rows, totals.reset_index()

    def ranked(self) -> list[str]:
        """The populations, from that to which the rules add most risk on average."""
        fished = self.rows[self.rows["rule"].isin(self.rules or self.rows["rule"])]
        order = fished.groupby("population", sort=False)["added"].mean()
        return list(order.sort_values(ascending=False, kind="stable").index)

    def cells(self) -> pd.DataFrame:
        """A row per rule and a column per population: the baseline's risk, then points added."""
        rows = self.rows.assign(text=[self._cell(row) for _, row in self.rows.iterrows()])
        order = dict.fromkeys([self.baseline, *rows["rule"]])
        wide = rows.pivot(index="rule", columns="population", values="text")
        wide = wide.loc[list(order), list(rows["population"].unique())].fillna(MISSING)
        return wide.rename(index=self.labels).rename_axis(index="Rule", columns=None)

    def _cell(self, row: pd.Series) -> str:
        if row["rule"] == self.baseline:
            return _risk_cell(row)
        points = signed_points(row["added"], row["se"]) if row["clear"] else "0"
        return _with(points if points != "0" else "≈0", _points_range(row))

    def table(self) -> pd.DataFrame:
        """``cells`` with each rule's harvest. Of many populations, it keeps the most affected."""
        table, rows = self.cells(), self.rows.set_index("label")
        if table.shape[1] == 1:
            table = table.set_axis(["Points added"], axis=1)
            table.iloc[0] = MISSING
            table.insert(0, "Risk", rows.apply(_risk_cell, axis=1))
        elif self.abridged:
            means = self.totals.assign(iterations=rows["iterations"].min()).set_index("label")
            mean = means.apply(self._cell, axis=1).reindex(table.index, fill_value=MISSING)
            table = table[self.ranked()[: self._room - 1]]
            table[f"Mean of all {len(self.simulations)}"] = mean
        harvest = self.totals.set_index("label")["harvest"].map(about)
        table["Harvest (fish a year)"] = harvest.reindex(table.index, fill_value=MISSING)
        return table

    def panels(self) -> pd.DataFrame:
        """``totals``, and the same for the most affected population, each as a ``panel``."""
        first, count = self.ranked()[0], len(self.simulations)
        if count == 1:
            return self.totals.assign(panel=first)
        own = self.rows[self.rows["population"] == first].drop(columns="harvest")
        own = own.merge(self.totals[["rule", "harvest"]]).filter(self.totals.columns)
        parts = [self.totals.assign(panel=f"Mean of {count} populations"), own.assign(panel=first)]
        return pd.concat(parts, ignore_index=True)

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

    def phrases(self) -> dict[str, str]:
        """The table's numbers, as ``<rule>_harvest``, ``<rule>_<population>_risk`` and so on.

        ``<rule>_added`` is the mean, and ``<rule>_cost`` that for each thousand fish caught.
        """
        rules, names, found = slugs(self.rows["rule"]), slugs(self.rows["population"]), {}
        for row in self.rows.itertuples():
            key = f"{rules[row.rule]}_{names[row.population]}"
            found[f"{key}_risk"] = risk_text(row.risk, row.iterations)
            found[f"{key}_added"] = points_text(max(row.added, 0), row.se)
        for row in self.totals.query("harvest > 0").itertuples():
            key, per = rules[row.rule], 1000 / row.harvest
            found[f"{key}_harvest"] = about(row.harvest)
            found[f"{key}_added"] = points_text(max(row.added, 0), row.se)
            found[f"{key}_cost"] = points_text(max(row.added, 0) * per, row.se * per)
        return found

    def _where(self, condition: str) -> list[str]:
        if self._provenance is None:
            return []
        names = set(self._provenance.query(condition)["population"])
        return [name for name in self.ranked() if name in names]

    def _named(self, rules: Iterable[str]) -> str:
        return quoted(self.labels[rule] for rule in rules)

    def _most(self, horizon: int) -> list[str]:
        return added_risk.most_affected(self.simulations, self.rules, self.baseline, horizon)

    def _best(self, simulations: Sequence[Simulation], horizon: int) -> list[str]:
        """Risk cannot pass 100%, which flatters a rule that drives a population close to it."""
        if all(self._risk(s, self.baseline, horizon) >= HIGH_RISK for s in simulations):
            return []
        sound = [s for s in simulations if self._risk(s, self.baseline, horizon) < 0.75]
        rules = [r for r in self.rules if all(self._risk(s, r, horizon) < HIGH_RISK for s in sound)]
        mildest = sorted(self.rules, key=lambda r: sum(self._risk(s, r, horizon) for s in sound))
        return added_risk.least_risk(simulations, rules or mildest[:1], self.baseline, horizon)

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
                _points_range(row),
                about(row["harvest"]),
            )
        plain = added_risk.least_risk(self.simulations, self.rules, self.baseline, self.horizon)
        return found | {
            "best": self._named(best),
            "best_first": self._named(best[:1]),
            "best_tied": len(best) > 1,
            "top": self._named([str(top.name)]) if top.name != best[0] else "",
            "wasteful": self._named(added_risk.beaten(self.simulations, self.rules, self.horizon)),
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
        doubted: list[str] = []
        if self._by_draw is not None:
            fished = self._by_draw[self._by_draw["rule"].isin(self.rules)]
            means = fished.pivot_table("added", "draw", "population")
            doubted = added_risk.rivals({name: x.to_numpy() for name, x in means.items()}, most[0])
        return {
            "most": some(most),
            "most_first": most[0],
            "most_tied": len(most) > 1,
            "most_rivals": some(name for name in doubted if name not in most),
            "most_rule": self._named([rule]),
            "most_before": _risk_cell(own.loc[self.baseline], "range "),
            "most_after": _risk_cell(own.loc[rule], "range "),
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


def _instead(first: list[str], second: list[str]) -> list[str]:
    return second if first and not set(first) & set(second) else []


def _ranges(by_draw: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    results = by_draw.groupby(keys)[["risk", "added"]]
    return results.quantile(0.1).add_suffix("_low").join(results.quantile(0.9).add_suffix("_high"))


def _outside(rows: pd.DataFrame) -> bool:
    """Whether an added risk lies beyond its own range by enough to show."""
    return bool(rows.eval("added < added_low - 0.005 or added > added_high + 0.005").any())


def _with(text: str, spread: str, word: str = "") -> str:
    return f"{text} ({word}{spread})" if spread else text


def _risk_cell(row: pd.Series, word: str = "") -> str:
    spread = risk_range(row.get("risk_low"), row.get("risk_high"))
    return _with(risk_text(row["risk"], row["iterations"]), spread, word)


def _points_range(row: pd.Series) -> str:
    return points_range(row.get("added_low"), row.get("added_high"))
