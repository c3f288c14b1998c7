"""Page one of a chapter: what each rule adds to the risk, and what it leaves to the fisheries."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pvakit.analysis import added_risk
from pvakit.analysis.aggregates import study_setup
from pvakit.analysis.cases import simulate_cases
from pvakit.analysis.futures import trimmed
from pvakit.analysis.paired import leaders, per_iteration
from pvakit.errors import InputError, Problem, announce, raise_errors, suggest, warning
from pvakit.model.aggregate import rules_within
from pvakit.model.rules import ConstantRule
from pvakit.model.simulation import Simulation
from pvakit.notebook.overview import HIGH_RISK
from pvakit.study.sections import unknown
from pvakit.study.study import Study
from pvakit.wording import (
    MISSING,
    about,
    percent,
    points_range,
    points_text,
    quote_all,
    risk_range,
    risk_text,
    signed_points,
    slugs,
)

#: The populations that fit across a page, without and with a range beside each number.
_COLUMNS, _COLUMNS_WITH_RANGES = 6, 4
#: A rule closes the fishery too seldom to mention if it does so in fewer years than this.
SELDOM = 0.005


def rules_shown(
    study: Study,
    populations: Iterable[str] | None = None,
    rules: Iterable[str] | None = None,
    leave_out: Iterable[str] = (),
    together: bool = False,
) -> list[str]:
    """The rules for page one: those named, or else all that can be shown but ``leave_out``.

    Warns of any other rule of the study that page one will lack, and says why.
    """
    setup, left = study_setup(study, populations, None, together), set(leave_out)
    raise_errors(unknown("rule", left, study.labels, "leave_out"))
    own = [study.rules(name) for name in setup.names()]
    shared = [rule for rule in study.rule_names if all(rule in each for each in own)]
    possible = list(dict.fromkeys([*setup.rules, *shared]))
    shown = [rule for rule in rules or possible if rule not in left]
    unfished = {rule for rule in shared if own[0][rule] == ConstantRule(0)}
    lacking = [rule for rule in study.rule_names if rule not in {*shown, *left, *unfished}]
    lacking += [rule for rule in setup.rules if rule not in {*shown, *left, *unfished, *lacking}]
    fix = "Change that in study.yml, or list it under leave_out in the summary's parameters."
    for unlisted, why in (
        (True, "The summary's parameters name its rules."),
        (False, f"A rule must apply to {'all' if together else 'some'} of its populations."),
    ):
        if names := [rule for rule in lacking if (rule in possible) == unlisted]:
            announce([warning(f"Page one leaves out {quote_all(names)}. {why}", fix)])
    return shown


class Decision:
    """Rules set against a baseline, by the study's leading measure of risk.

    ``rows`` has a row for each population and rule, and ``totals`` one for each rule that applies
    to all. Both have ``label``, ``rate`` (of a constant rule), ``risk``, ``added``, ``harvest``,
    ``allowed_rate``, ``closed`` and, with draws, the 80% ranges ``risk_low`` to ``added_high``.
    In ``totals`` harvest is a sum and the others are means. The means of risk leave out the
    populations whose risk is ``certain`` even under the baseline, unless that is all of them.

    Parameters:

    - ``simulations``: One for each population, made with ``outcomes=True``.
    - ``labels``: What to call each rule.
    - ``baseline``: The rule that the others are set against. By default, that with least harvest.
    - ``horizon``: In years. By default the longest, unless a quarter of the populations are all
      but sure to fail within it and fewer within the shortest.
    - ``doubt``: The same simulations made with parameter draws, which give the ranges.
    - ``provenance``: The study's, which says what is assumed or only a lower bound.

    ::

        pk.Decision.of(pk.load_study("chinook")).table()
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
        self.simulations, self.doubt, self.provenance = list(simulations), list(doubt), provenance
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
        self.metric = simulations[0].settings.risk_metric(self.horizon)
        self.by_draw = added_risk.risk_by_draw(doubt, self.baseline, self.metric) if doubt else None
        self.rows = added_risk.added_risk(simulations, self.baseline, self.metric)
        self.certain = list(self.rows.loc[self.rows["certain"], "population"].unique())
        #: The simulations whose risk can tell the rules apart.
        self.telling = [s for s in simulations if s.population.name not in self.certain]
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
        setup, _ = study_setup(study, names, keys, together).with_unfished()
        simulate = partial(simulate_cases, populations=names, keep=trimmed)
        [known] = simulate([setup.at_most(added_risk.MOST_ITERATIONS)])
        options: dict[str, Any] = {
            "baseline": baseline,
            "horizon": horizon,
            "provenance": study.provenance(),
        }
        plain = cls(known, study.labels, **options)
        if not (drawn := added_risk.drawn_setup(study, setup)):
            return plain
        [doubt] = simulate([drawn.until(plain.metric)])
        return cls(known, study.labels, doubt=doubt, **options)

    def saturated(self, horizon: int) -> list[str]:
        """The populations whose risk is so high under the baseline that no rule can add much."""
        metric = self.simulations[0].settings.risk_metric(horizon)
        high = (s for s in self.simulations if s.metrics[self.baseline][metric].value >= HIGH_RISK)
        return [each.population.name for each in high]

    def _tabulate(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = self.rows.assign(label=self.rows["rule"].map(self.labels))
        rules = {name: rule for each in self.simulations for name, rule in each.rules.items()}
        rows["rate"] = [getattr(rules[name], "rate", float("nan")) for name in rows["rule"]]
        shared = rows[rows["rule"].isin([self.baseline, *self.rules])]
        counted = [each.population.name for each in self.telling or self.simulations]
        totals = shared.groupby("rule", sort=False).agg(
            {"label": "first", "rate": "first", "harvest": "sum", "iterations": "min"}
            | {"allowed_rate": "mean", "closed": "mean", "certain": "all"}
        )
        risks = shared[shared["population"].isin(counted)].groupby("rule")
        totals = totals.join(
            risks.agg({"risk": "mean", "added": "mean", "se": "mean", "clear": "any"})
        )
        if self.by_draw is not None:
            draws, names = self.by_draw, self.by_draw["population"]
            fitted = [each.population.name for each in self.doubt if each.population.draws]
            keys = ["population", "rule"]
            rows = rows.join(_ranges(draws[names.isin(fitted)], keys), on=keys)
            means = draws[names.isin(counted)].groupby(["rule", "draw"]).mean(numeric_only=True)
            totals = totals.join(_ranges(means, ["rule"]))
        return rows, totals.reset_index()

    def ranked(self) -> list[str]:
        """The populations, from that to which the rules add most risk on average."""
        fished = self.rows[self.rows["rule"].isin(self.rules or self.rows["rule"])]
        order = fished.groupby("population", sort=False)["added"].mean()
        return list(order.sort_values(ascending=False, kind="stable").index)

    def responsive(self) -> list[str]:
        """The rules whose rate changes from year to year."""
        return [x for x in self.rules if not all(_fixed(s.rules[x]) for s in self.simulations)]

    def safest(self) -> list[str]:
        """The rule with least risk and any that tie with it, those that allow most fishing first.

        Only rules that allow fishing count, and none does if every population's risk is certain.
        """
        allowed = self.totals.set_index("rule")["allowed_rate"].loc[lambda rates: rates > 0]
        if allowed.empty or not self.telling:
            return []
        count = self.rows["iterations"].min()
        safety: dict[str, Any] = {
            rule: -sum(per_iteration(s.outcomes[rule], self.metric)[:count] for s in self.telling)
            for rule in allowed.index
        }
        return sorted(leaders(safety), key=lambda rule: -allowed[rule])

    def most_affected(self) -> list[str]:
        """The population to which the rules add most risk, then any that may be harmed as much.

        Those are the ones that the simulation, or else doubt about the parameters, cannot part.
        """
        if not self.telling:
            return []
        most = added_risk.most_affected(self.telling, self.rules, self.baseline, self.metric)
        most += self._rivals(most[0]) if most else []
        return [name for name in dict.fromkeys(most) if name not in self.certain]

    def _rivals(self, leader: str) -> list[str]:
        """The others that are harmed as much in more than a tenth of all pairs of draws."""
        if self.by_draw is None:
            return []
        fished = self.by_draw[self.by_draw["rule"].isin(self.rules)]
        means = fished.pivot_table("added", "draw", "population")
        theirs = means[leader].to_numpy()
        chances = {name: (x.to_numpy()[:, None] >= theirs).mean() for name, x in means.items()}
        order = sorted(chances, key=lambda name: -chances[name])
        return [name for name in order if name != leader and chances[name] > 0.1]

    def added_words(self, rule: str) -> str:
        """What a rule adds, for a sentence: ``3 points on average (range 1 to 8)``."""
        row = self.totals.set_index("rule").loc[rule]
        if added_risk.harmless(self.telling, [rule], self.baseline, self.metric):
            return "no risk that the simulation can measure"
        points = points_text(max(row["added"], 0), row["se"])
        return _with(points + " on average" * (len(self.telling) > 1), _points_range(row), "range ")

    def cells(self) -> pd.DataFrame:
        """A row per rule and a column per population: the baseline's risk, then points added."""
        rows = self.rows.assign(text=[self._cell(row) for _, row in self.rows.iterrows()])
        order = dict.fromkeys([self.baseline, *rows["rule"]])
        wide = rows.pivot(index="rule", columns="population", values="text")
        wide = wide.loc[list(order), list(rows["population"].unique())].fillna(MISSING)
        return wide.rename(index=self.labels).rename_axis(index="Rule", columns=None)

    def _cell(self, row: pd.Series) -> str:
        if row["rule"] == self.baseline:
            return risk_cell(row)
        if row["certain"]:
            return "certain"
        points = signed_points(row["added"], row["se"]) if row["clear"] else "0"
        return _with(points if points != "0" else "≈0", _points_range(row))

    def table(self) -> pd.DataFrame:
        """``cells`` with what each rule allows. Of many populations, it keeps the most affected."""
        table, totals = self.cells(), self.totals.set_index("label")
        if table.shape[1] == 1:
            table = table.set_axis(["Points added"], axis=1)
            table.iloc[0] = MISSING
            table.insert(0, "Risk", self.rows.set_index("label").apply(risk_cell, axis=1))
        elif self.abridged:
            table = table[self.ranked()[: self._room - 1]].copy()
            mean = f"Mean of {len(self.telling or self.simulations)}"
            table[mean] = totals.apply(self._cell, axis=1)
        table["Rate allowed"] = totals["allowed_rate"].map(percent)
        if totals.query("allowed_rate > 0")["closed"].max() >= SELDOM:
            table["Years closed"] = totals["closed"].map(percent)
        table["Harvest (fish)"] = totals["harvest"].map(about)
        return table.fillna(MISSING)

    def panels(self) -> pd.DataFrame:
        """``totals``, and the same for the most affected population, each as a ``panel``."""
        names = [name for name in self.ranked() if name not in self.certain] or self.ranked()
        if len(names) == 1:
            return self.totals.assign(panel=names[0])
        own = self.rows[self.rows["population"] == names[0]].drop(columns="harvest")
        own = own.merge(self.totals[["rule", "harvest"]]).filter(self.totals.columns)
        mean = self.totals.assign(panel=f"Mean of {len(names)} populations")
        return pd.concat([mean, own.assign(panel=names[0])], ignore_index=True)

    def phrases(self) -> dict[str, str]:
        """The table's numbers, as ``<rule>_harvest``, ``<rule>_<population>_risk`` and so on.

        ``<rule>_added`` is the mean, and ``<rule>_cost`` that for each thousand fish caught.
        ``<rule>_rate`` is the mean rate allowed, and ``<rule>_closed`` the share of years closed.
        """
        rules, names, found = slugs(self.rows["rule"]), slugs(self.rows["population"]), {}
        for row in self.rows.itertuples():
            key = f"{rules[row.rule]}_{names[row.population]}"
            found[f"{key}_risk"] = risk_text(row.risk, row.iterations)
            found[f"{key}_added"] = points_text(max(row.added, 0), row.se)
            found[f"{key}_rate"] = percent(row.allowed_rate)
        for row in self.totals.query("harvest > 0").itertuples():
            key, per = rules[row.rule], 1000 / row.harvest
            found[f"{key}_harvest"] = about(row.harvest)
            found[f"{key}_rate"] = percent(row.allowed_rate)
            found[f"{key}_closed"] = percent(row.closed)
            found[f"{key}_added"] = points_text(max(row.added, 0), row.se)
            found[f"{key}_cost"] = points_text(max(row.added, 0) * per, row.se * per)
        return found

    def captions(self) -> dict[str, str]:
        """The captions that summary notebooks of earlier releases use."""
        from pvakit.compat.page_one import Findings

        return Findings(self).captions()

    def findings(self) -> dict[str, Any]:
        """The names and numbers that summary notebooks of earlier releases cite."""
        from pvakit.compat.page_one import Findings

        return Findings(self).findings()


def _fixed(rule: Any) -> bool:
    return all(isinstance(part, ConstantRule) for part in rules_within(rule))


def _ranges(by_draw: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    results = by_draw.groupby(keys)[["risk", "added"]]
    return results.quantile(0.1).add_suffix("_low").join(results.quantile(0.9).add_suffix("_high"))


def _with(text: str, spread: str, word: str = "") -> str:
    return f"{text} ({word}{spread})" if spread else text


def risk_cell(row: pd.Series, word: str = "") -> str:
    """A row's risk with its range, as ``12% (4% to 30%)``."""
    spread = risk_range(row.get("risk_low"), row.get("risk_high"))
    return _with(risk_text(row["risk"], row["iterations"]), spread, word)


def _points_range(row: pd.Series) -> str:
    return points_range(row.get("added_low"), row.get("added_high"))
