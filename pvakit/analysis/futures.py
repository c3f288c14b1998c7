"""Compare rules across cases that met the same draws, and ask whether the choice survives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from pvakit.analysis.added_risk import added_risk, draw_groups, draw_variance, most_affected
from pvakit.analysis.cases import Together, simulate_cases
from pvakit.analysis.equivalence import equal_harvest
from pvakit.analysis.limits import check_standard
from pvakit.analysis.paired import CERTAIN, Z, paired_difference, per_iteration
from pvakit.model.metrics import Outcomes
from pvakit.model.rules import ConstantRule
from pvakit.model.simulation import Simulation
from pvakit.tables.tidy import metrics_table

#: The falls in productivity that `breaking_points` tries.
_FALLS = np.arange(10) / 10
#: Outcomes that would fill most of the memory of a comparison of risk and harvest.
_UNUSED = dict.fromkeys(("lowest_spawners", "mean_run", "mean_log_spawners"), np.empty(0))
#: A case that moves the gap between two rules by less than a point does not bear on the choice.
_LEAST_CHANGE = 0.01
#: A risk this high has little room to rise.
_HIGH = 0.9
_PAIR = ["population", "rule", "other"]


def trimmed(outcomes: Outcomes, harvest: bool = True) -> Outcomes:
    """The outcomes that a comparison of cases needs: those of risk, and perhaps of harvest."""
    kept = outcomes._replace(**_UNUSED, **({} if harvest else {"mean_harvest": np.empty(0)}))
    kept.measures = {name: x for name, x in outcomes.measures.items() if "overfished" in name}
    return kept


@dataclass
class Futures:
    """Rules compared in several cases: named futures, a grid's cells, or choices of parameters.

    ``simulations`` holds those of each case, with the outcomes of risk and harvest alone. Added
    risk is measured from the ``baseline`` of no fishing in the same case. ``cells`` has what each
    case of a grid was given.

    ::

        setup = analysis.study_setup(study)
        poor = setup.varied(productivity_scalar=0.7)
        futures = analysis.Futures.of({"Past": setup, "Poor": poor})
        futures.added(), futures.order(), futures.influence()
    """

    simulations: dict[str, list[Simulation]]
    metric: str
    baseline: str
    cells: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        setups: Mapping[str, Together],
        metric: str | None = None,
        populations: Iterable[str] | None = None,
        harvest: bool = True,
    ) -> "Futures":
        """Simulate each future, such as ``{"Poor": setup.varied(productivity_scalar=0.7)}``.

        ``harvest=False`` saves memory, and leaves too little for `equal_harvest`.
        """
        fished, baselines = zip(*(x.with_unfished() for x in setups.values()), strict=True)
        for setup in fished:
            metric = setup.metric(metric)
        results = simulate_cases(fished, populations, keep=partial(trimmed, harvest=harvest))
        return cls(dict(zip(setups, results, strict=True)), str(metric), baselines[0])

    def metrics(self) -> pd.DataFrame:
        """Every metric in every ``future``, or for a grid, with a column for each thing varied."""
        return case_table(
            (self.cells.get(x, {"future": x}), s) for x, s in self.simulations.items()
        )

    def added(self) -> pd.DataFrame:
        """``future, population, rule, risk, added, se, harvest, leads``, and more.

        ``leads`` marks the population to which the rule adds most, and any that tie with it.
        Where the ``unfished`` risk is ``certain``, a small ``added`` does not mean a small harm.
        ``allowed_rate`` and ``closed`` are the mean target rate and the share of closed years.
        """
        tables = []
        for title, simulations in self.simulations.items():
            table = added_risk(simulations, self.baseline, self.metric).assign(leads=False)
            for rule, rows in table.groupby("rule"):
                own = [each for each in simulations if rule in each.rules]
                most = most_affected(own, [rule], self.baseline, self.metric)
                table.loc[rows.index, "leads"] = rows["population"].isin(most)
            tables.append(table[table["rule"] != self.baseline].assign(future=title))
        columns = ["future", "population", "rule", "risk", "added", "se", "harvest", "leads"]
        columns += ["unfished", "certain", "allowed_rate", "closed"]
        return pd.concat(tables, ignore_index=True)[columns]

    def worst_cases(self) -> pd.DataFrame:
        """Each rule's most ``added`` risk in any future and population, and its ``regret``.

        In one future, a rule's regret is the most that it adds to any population, less the same
        for the safest rule that takes at least as many fish. The table gives the largest.
        """
        added = self.added()
        each = added.groupby(["future", "rule"], sort=False, as_index=False).agg(
            added=("added", "max"), harvest=("harvest", "sum"), populations=("population", tuple)
        )
        rivals = each.merge(each, on=["future", "populations"], suffixes=("", "_rival"))
        rivals = rivals[rivals["harvest_rival"] >= rivals["harvest"]]
        rivals = rivals.assign(regret=rivals["added"] - rivals["added_rival"])
        most = rivals.loc[rivals.groupby("rule", sort=False)["regret"].idxmax()]
        most = most.rename(columns={"future": "regret_future", "rule_rival": "better_rule"})
        most.loc[most["regret"] <= 0, ["regret_future", "better_rule"]] = ""
        worst = added.loc[added.groupby("rule", sort=False)["added"].idxmax()]
        table = worst[["rule", "future", "population", "risk", "added", "se"]].merge(
            most[["rule", "regret", "regret_future", "better_rule"]]
        )
        return table.assign(certain=table["risk"] - table["added"] >= CERTAIN)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The test of order: each two rules in each population and future.

        ``gap`` is ``other_risk`` less ``rule_risk``, and ``safer`` names the rule that is clearly
        so by `paired_difference`, allowing for the number of parameter draws. ``constant`` marks
        two constant rates, whose order is seldom in doubt.
        """
        rows = []
        for title, simulations in self.simulations.items():
            for each in simulations:
                groups = draw_groups(each)
                fell = {rule: per_iteration(x, self.metric) for rule, x in each.outcomes.items()}
                for rule, other in combinations(fell, 2):
                    extra = draw_variance(fell[other] - fell[rule], groups, each)
                    gap, se, clear = paired_difference(fell[other], fell[rule], extra)
                    safer = (rule if gap > 0 else other) if clear else ""
                    constant = all(isinstance(each.rules[x], ConstantRule) for x in (rule, other))
                    results = (fell[rule].mean(), fell[other].mean(), gap, se, safer, constant)
                    rows.append((title, each.population.name, rule, other, *results))
        columns = ["rule_risk", "other_risk", "gap", "se", "safer", "constant"]
        return pd.DataFrame(rows, columns=["future", *_PAIR, *columns])

    def order(self) -> pd.DataFrame:
        """Each pair of rules in each population, with the futures in which each is clearly safer.

        ``reversed`` marks a pair with futures on both sides. ``constant`` marks two constant
        rates, whose order is seldom in doubt.
        """
        sides: dict[tuple[Any, ...], tuple[list[str], list[str]]] = {}
        for row in self.pairs.itertuples():
            if self.baseline not in (row.rule, row.other):
                key = (row.population, row.rule, row.other, row.constant)
                found = sides.setdefault(key, ([], []))
                if row.safer:
                    found[row.safer == row.other].append(row.future)
        columns = [*_PAIR, "constant", "safer_in", "riskier_in", "reversed"]
        return pd.DataFrame([(*key, *x, all(x)) for key, x in sides.items()], columns=columns)

    def influence(self) -> pd.DataFrame:
        """How each future changes the choice from that of the first, the most decisive on top.

        A row names the ``population`` and the two rules that its future most affects. ``rule`` is
        the safer in the first future, by ``before``. In this one it is safer by ``after``, with
        the risks ``rule_risk`` and ``other_risk``. The ``effect`` on that lead is ``reverses``,
        ``narrows``, ``widens`` or ``none`` (with blanks), and ``reversals`` counts all the pairs
        that change places.

        Reversals come first, then changes between two rules that both fish, each by size. A change
        must be clear and of a point or more. It does not count where failure is certain without
        fishing, or where a lead narrows only because both risks have risen towards 100%.
        """
        pairs = self._against_first()
        change = pairs["after"] - pairs["before"]
        turned = (pairs["safer_first"] == pairs["rule"]) & (pairs["safer"] == pairs["other"])
        narrows = pairs["after"].abs() < pairs["before"]
        capped = (pairs["other_risk"] >= _HIGH) & (pairs["rule_risk"] > pairs["least_first"])
        noise = np.maximum(Z * np.hypot(pairs["se"], pairs["se_first"]), _LEAST_CHANGE)
        idle = (change.abs() < noise) | pairs["certain"] | (narrows & capped & ~turned)
        turned &= ~idle
        effect = np.select([idle, turned, narrows], ["none", "reverses", "narrows"], "widens")
        shown = pairs[[*_PAIR, "before", "after", "rule_risk", "other_risk"]].mask(idle)
        table = pd.concat([pairs[["future"]].assign(effect=effect), shown], axis=1)
        table["reversals"] = turned.groupby(pairs["future"]).transform("sum")
        unfished = pairs[["rule", "other"]].eq(self.baseline).any(axis=1)
        order = np.lexsort((-change.abs(), unfished, ~turned, idle))
        return table.iloc[order].drop_duplicates("future").reset_index(drop=True)

    def _against_first(self) -> pd.DataFrame:
        """Each later future's pairs beside the first's, whose safer rule is made ``rule``."""
        certain = {
            (title, each.population.name): each.metrics[self.baseline][self.metric].value >= CERTAIN
            for title, simulations in self.simulations.items()
            for each in simulations
        }
        pairs = self.pairs.assign(
            certain=[certain[row.future, row.population] for row in self.pairs.itertuples()]
        )
        first = pairs["future"] == next(iter(self.simulations))
        both = pairs[~first].merge(pairs[first], on=_PAIR, suffixes=("", "_first"))
        swap = both["gap_first"] < 0
        for one, two in (["rule", "other"], ["rule_risk", "other_risk"]):
            both.loc[swap, [one, two]] = both.loc[swap, [two, one]].to_numpy()
        return both.assign(
            before=both["gap_first"].abs(),
            after=both["other_risk"] - both["rule_risk"],
            least_first=both[["rule_risk_first", "other_risk_first"]].min(axis=1),
            certain=both["certain"] | both["certain_first"],
        )

    def equal_harvest(self) -> pd.DataFrame:
        """`equal_harvest` in each future."""
        tables = {title: equal_harvest(x, self.metric) for title, x in self.simulations.items()}
        return pd.concat(tables, names=["future"]).reset_index(0).reset_index(drop=True)


def case_table(cases: Iterable[tuple[Mapping[str, Any], list[Simulation]]]) -> pd.DataFrame:
    """``population, rule``, the columns that tell the cases apart, and ``metric, value, se``."""
    table = pd.concat([metrics_table(x).assign(**cell) for cell, x in cases], ignore_index=True)
    return table[["population", "rule", *table.columns[5:], "metric", "value", "se"]]


def breaking_points(
    setup: Together,
    cap: float,
    metric: str | None = None,
    populations: Iterable[str] | None = None,
) -> pd.DataFrame:
    """The ``fall`` in productivity at which each rule first takes a population's risk over a cap.

    A fall of 0.2 multiplies the whole curve by 0.8. Falls are tried 10% apart, and interpolated
    on the probit scale. ``answer`` is ``found``, ``already`` (the cap is broken with no fall)
    or ``never``.
    """
    check_standard(cap, None)
    metric, names = setup.metric(metric), setup.names(populations)
    setup = setup.until(metric)
    scalars = {p.name: p.settings(setup.settings).productivity_scalar for p in setup.populations}
    risks: dict[tuple[str, str], list[float]] = {}
    for fall in _FALLS:
        poorer = {name: {"productivity_scalar": x * (1 - fall)} for name, x in scalars.items()}
        for simulation in simulate_cases([setup.varied(poorer)], names)[0]:
            for rule, metrics in simulation.metrics.items():
                risks.setdefault((simulation.population.name, rule), []).append(metrics[metric][0])
        if all(max(path) > cap for path in risks.values()):
            break
    rows = []
    for key, path in risks.items():
        over = next((step for step, risk in enumerate(path) if risk > cap), None)
        fall = 0.0
        if over:
            ends = np.clip([cap, *path[over - 1 : over + 1]], 1e-5, 1 - 1e-5)
            target, *probits = map(NormalDist().inv_cdf, ends)
            fall = np.interp(target, probits, _FALLS[over - 1 : over + 1])
        answer = "never" if over is None else "found" if over else "already"
        rows.append((*key, metric, cap, path[0], answer, np.nan if over is None else fall))
    columns = ["population", "rule", "metric", "cap", "risk", "answer", "fall"]
    return pd.DataFrame(rows, columns=columns)
