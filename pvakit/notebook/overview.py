"""Results laid out for a reader: a row per rule, the constant-rate table, and the findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvakit.analysis.paired import paired_difference
from pvakit.errors import InputError, Problem
from pvakit.model.rules import ConstantRule, family_of
from pvakit.model.simulation import Simulation
from pvakit.wording import (
    about,
    count,
    estimate,
    in_fish,
    listing,
    metric_title,
    percent,
    probability,
    quoted,
    rate_text,
    risk_text,
    risk_words,
    slugs,
    some,
)

#: The most rates that fit across a page.
_RATE_COLUMNS = 13
#: A population this likely to fall below its CRT leaves little room for a rule to matter.
HIGH_RISK = 0.9


def _text(metric: str, value: float, simulation: Simulation) -> str:
    if metric.startswith("risk_"):
        return risk_text(value, simulation.settings.iterations)
    return about(value) if in_fish(metric) else percent(value, int(metric == "effective_rate"))


def _exceeds(share: float, other: float, iterations: int) -> bool:
    """Whether one share of iterations is clearly the larger, however the two were paired."""
    places = (np.arange(iterations) + 0.5) / iterations
    return share > other and paired_difference(places < share, places > 1 - other).clear


@dataclass
class Overview:
    """Simulations side by side. ``short`` and ``long`` are the risk horizons that all share.

    ``rows`` has a row for each population and rule: ``label``, ``family``, ``rate`` (of
    constant rules), each metric, and its error as ``<metric>_se``. ``text`` has the same rows as
    a reader should see them, with each ``rule`` by its label.
    """

    simulations: Sequence[Simulation]
    labels: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        shared = set.intersection(*(set(s.settings.risk_horizons) for s in self.simulations))
        if not shared:
            fix = "Give model.horizons a year that every population reaches."
            raise InputError(Problem("The populations have no risk horizon in common.", fix))
        self.short, self.long = min(shared), max(shared)
        self.risk = self.simulations[0].settings.risk_metric(self.long)
        self.rows = pd.DataFrame(
            {
                "population": simulation.population.name,
                "rule": name,
                "label": (self.labels or {}).get(name, name),
                "family": family_of(rule),
                "rate": rule.rate if isinstance(rule, ConstantRule) else float("nan"),
                **{metric: value for metric, (value, _) in simulation.metrics[name].items()},
                **{f"{metric}_se": se for metric, (_, se) in simulation.metrics[name].items()},
            }
            for simulation in self.simulations
            for name, rule in simulation.rules.items()
        )
        self.text = pd.DataFrame(
            {"population": each.population.name, "rule": (self.labels or {}).get(name, name)}
            | {key: _text(key, value, each) for key, (value, _) in each.metrics[name].items()}
            for each in self.simulations
            for name in each.rules
        )
        self.populations = list(self.rows["population"].unique())
        self.constant = self.rows[self.rows["family"] == "constant"]
        self.responsive = self.rows[self.rows["family"] != "constant"]

    @property
    def risks(self) -> dict[str, str]:
        """The study's leading risk metrics and their titles, longest horizon first."""
        short = self.simulations[0].settings.risk_metric(self.short)
        return {metric: metric_title(metric) for metric in (self.risk, short)}

    def rule_table(self, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each rule's main results as text, rounded to their standard errors."""
        rows = self.rows if rows is None else rows
        columns = {"Population": list(rows["population"])} if len(self.populations) > 1 else {}
        columns["Rule"] = list(rows["rule"])
        for metric in (*self.risks, f"risk_qet_{self.long}", "median_spawners", "mean_harvest"):
            errors = rows[f"{metric}_se"]
            digits = int(errors.max() < 1) if in_fish(metric) else 3
            pairs = zip(rows[metric], errors, strict=True)
            columns[metric_title(metric)] = [estimate(*pair, digits) for pair in pairs]
        columns["Effective rate"] = [percent(rate, 1) for rate in rows["effective_rate"]]
        return pd.DataFrame(columns)

    def constant_table(self) -> pd.DataFrame:
        """Risk, abundance and harvest as text, with a column for each of up to 13 rates."""
        rates = sorted(self.constant["rate"].unique())
        if len(rates) > _RATE_COLUMNS:
            step = (len(rates) - 1) / (_RATE_COLUMNS - 1)
            rates = [rates[round(column * step)] for column in range(_RATE_COLUMNS)]
        lines = []
        for metric in (*self.risks, "median_spawners", "mean_harvest"):
            style = probability if metric in self.risks else count
            for name, own in self.constant.groupby("population", sort=False):
                found = dict(zip(own["rate"], own[metric], strict=True))
                cells = [style(found.get(rate, float("nan"))) for rate in rates]
                lines.append([metric_title(metric), name, *cells])
        return pd.DataFrame(lines, columns=["Measure", "Population", *map(rate_text, rates)])

    def increase(self, up_to: float) -> pd.DataFrame:
        """Long-term risk at each population's lowest rate, and at its highest not over ``up_to``.

        If only the lowest is that low, the next rate is used. The largest rise comes first.
        """
        lines = []
        for name, own in self.constant.groupby("population", sort=False):
            own = own.drop_duplicates("rate").sort_values("rate")
            if len(own) > 1:
                low, high = own.iloc[0], own.iloc[max((own["rate"] <= up_to).sum() - 1, 1)]
                lines.append((name, low["rate"], high["rate"], low[self.risk], high[self.risk]))
        table = pd.DataFrame(lines, columns=["population", "low", "high", "before", "after"])
        table["rise"] = table["after"] - table["before"]
        return table.sort_values("rise", ascending=False, kind="stable")

    def findings(self, up_to: float = 0.2) -> dict[str, str]:
        """Sentences on what fishing does to long-term risk, true of whatever was simulated."""
        lowest = self.rows.groupby("population", sort=False)[self.risk].min()
        high = list(lowest.index[lowest >= HIGH_RISK])
        n = min(each.settings.iterations for each in self.simulations)
        table = self.increase(up_to)
        clear = np.array([_exceeds(rise, 0, n) for rise in table["rise"]], dtype=bool)
        table = table[clear & ~table["population"].isin(high)]

        def change(row: pd.Series) -> str:
            start = f"at a rate of {rate_text(row['low'])}" if row["low"] else "without fishing"
            return (
                f"{row['population']}, from {risk_text(row['before'], n)} {start} to "
                f"{risk_text(row['after'], n)} at a rate of {rate_text(row['high'])}"
            )

        what = risk_words(self.risk).replace("CRT", "critical threshold")
        least, most = (risk_text(risk, n) for risk in self.rows[self.risk].agg(["min", "max"]))
        span = f"is {least}" if least == most else f"ranges from {least} to {most}"
        rise = f"The {what} {span} across the populations and rules tried."
        if len(table):
            top = table.iloc[0]
            tied = table["population"][[not _exceeds(top["rise"], x, n) for x in table["rise"]]]
            rise = f"Fishing raises the {what}{' most' * (len(table) > 1)} for {change(top)}."
            if len(tied) > 1:
                rise = f"Fishing raises the {what} by amounts that cannot be told apart for "
                rise += f"{some(tied)}: for {change(top)}."
        if high:
            verb = "has" if len(high) == 1 else "have"
            level = f"a {self.long}-year risk of at least {percent(HIGH_RISK)}"
            floor = f"{listing(high)} {verb} {level} under every rule tried."
        else:
            floor = f"No population's risk is {percent(HIGH_RISK)} or more under every rule."
        return {"rise": rise, "floor": floor, "findings": f"{rise} {floor}"}

    def span(self) -> str:
        """The lowest and highest long-term risk, each with its rule, or the one that all share."""
        order = self.rows.sort_values([self.risk, "mean_harvest"]).index
        low, high = self.text.loc[order[0]], self.text.loc[order[-1]]
        if len(order) > 1 and low[self.risk] == high[self.risk]:
            return f"{low[self.risk]} under every rule"
        ends = (f"{end[self.risk]} with {quoted([end['rule']])}" for end in (low, high))
        return listing(dict.fromkeys(ends))

    def phrases(self) -> dict[str, str]:
        """Each result of the first population as in ``text``, named ``<rule>_<metric>``."""
        first = self.simulations[0]
        return {
            f"{slug}_{metric}": _text(metric, value, first)
            for rule, slug in slugs(first.metrics).items()
            for metric, (value, _) in first.metrics[rule].items()
        }

    def values(self) -> dict[str, str]:
        """``phrases`` with fixed digits: whole fish, and shares to a tenth of a point."""
        metrics = self.simulations[0].metrics
        return self.phrases() | {
            f"{slug}_{metric}": count(value) if in_fish(metric) else percent(value, 1)
            for rule, slug in slugs(metrics).items()
            for metric, (value, _) in metrics[rule].items()
            if value or not metric.startswith("risk_")
        }
