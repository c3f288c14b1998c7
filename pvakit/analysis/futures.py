"""Run every rule in several futures, on the same draws, and ask whether the choice survives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvakit.analysis.aggregates import recruitment_correlation, study_setup
from pvakit.analysis.cases import Together
from pvakit.analysis.equivalence import equal_harvest
from pvakit.analysis.limits import check_standard
from pvakit.analysis.paired import leaders, paired_difference, per_iteration
from pvakit.analysis.parameters import CHOICES, parameter_choices
from pvakit.errors import InputError, Problem, raise_errors, suggest
from pvakit.model.checks import Checks
from pvakit.model.draws import Draws
from pvakit.model.recruitment import Array
from pvakit.model.rules import ConstantRule
from pvakit.model.simulation import Simulation
from pvakit.study.sections import SweepSection, placed, unknown

if TYPE_CHECKING:
    from pvakit.study.study import Study

#: The falls in productivity that `breaking_points` tries.
_FALLS = np.arange(10) / 10
#: Outcomes that would fill two thirds of the memory of a comparison of risk and harvest.
_UNUSED = dict.fromkeys(("lowest_spawners", "mean_run", "mean_log_spawners"), np.empty(0))


def futures_section(study: "Study", name: str | None = None) -> tuple[str, SweepSection]:
    """An entry under ``sensitivities:`` that has futures, and its name. By default, the first."""
    found = {key: x for key, x in study.section("sensitivities").root.items() if x.futures}
    if not found:
        fix = "Add an entry with futures under sensitivities in the study file."
        raise InputError(Problem("The study names no futures.", fix))
    name = name or next(iter(found))
    if name not in found:
        raise InputError(Problem(f"The study has no futures named '{name}'.", suggest(name, found)))
    return name, found[name]


def future_setups(study: "Study", name: str, fitted: bool = True) -> dict[str, Together]:
    """The populations and rules of each future. Raises before anything is simulated."""
    _, section = futures_section(study, name)
    with placed(f"sensitivities.{name}"):
        base = study_setup(study, section.populations, section.rules, section.together, fitted)
        base = base.varied(**section.fixed)
    setups = {}
    for title, changes in section.futures.items():
        with placed(f"sensitivities.{name}.futures.{title}"):
            setups[title] = _future(study, base, dict(changes or {}), fitted)
            setups[title].metric(section.metric)
    return setups


def _future(study: "Study", setup: Together, changes: dict[str, Any], fitted: bool) -> Together:
    own, choice = changes.pop("populations", {}), changes.pop("parameters", None)
    correlation = changes.pop("correlation", None)
    with Checks() as check:
        mapped = isinstance(own, Mapping) and all(isinstance(x, Mapping) for x in own.values())
        fix = "Give each its own changes, such as {Scott: {neq: 900}}."
        check.require(mapped, "populations", "These are not changes by population.", fix)
        joint = correlation is None or setup.correlation is not None
        cause = "It needs the populations to be fished together."
        check.require(joint, "correlation", cause, "Add together: true.")
        if choice is not None:
            check.choice("parameters", choice, CHOICES)
    raise_errors(unknown("population", own, study.population_names, "populations"))
    if absent := [name for name in own if name not in setup.names()]:
        cause = f"{absent[0]} is not among the populations that these futures simulate."
        raise InputError(Problem(cause, "Add it, or leave its changes out.", place="populations"))
    if correlation is not None:
        matrix = recruitment_correlation(study, setup.populations, correlation)
        setup = setup._replace(correlation=matrix)
    if choice is not None and fitted:
        chosen = [parameter_choices(study, p, [choice]).get(choice) for p in setup.populations]
        if not any(chosen):
            cause = f"No population has {choice.lower()}."
            raise InputError(Problem(cause, "Fit its broods first.", place="parameters"))
        pairs = zip(chosen, setup.populations, strict=True)
        setup = setup._replace(populations=[new or old for new, old in pairs])
    setup = setup.varied(own, **changes)
    for population in setup.populations:
        for change in population.settings(setup.settings).schedule:
            names = change.populations or []
            raise_errors(unknown("population", names, study.population_names, "schedule"))
        Draws(population, setup.settings, size=2).survival  # noqa: B018 (a faulty start fails here)
    return setup


@dataclass
class Futures:
    """``simulations`` by future, whose outcomes are those of risk and harvest alone.

    Added risk is measured from no fishing in the same future.
    """

    simulations: dict[str, list[Simulation]]
    metric: str
    baseline: str

    @classmethod
    def of(
        cls,
        setups: Mapping[str, Together],
        metric: str | None = None,
        populations: Iterable[str] | None = None,
    ) -> "Futures":
        """Simulate each future, such as ``{"Poor": setup.varied(productivity_scalar=0.7)}``."""
        simulations, populations = {}, list(populations or [])
        for title, setup in setups.items():
            metric, (setup, baseline) = setup.metric(metric), setup.with_unfished()
            simulations[title] = setup.simulate(populations=populations)
            for each in simulations[title]:
                each.outcomes = {rule: x._replace(**_UNUSED) for rule, x in each.outcomes.items()}
        assert metric is not None
        return cls(simulations, metric, baseline)

    def _added(self, simulation: Simulation) -> dict[str, Array]:
        fell = {rule: per_iteration(x, self.metric) for rule, x in simulation.outcomes.items()}
        return {rule: fell[rule] - fell[self.baseline] for rule in fell if rule != self.baseline}

    def added(self) -> pd.DataFrame:
        """``future, population, rule, risk, added, se, harvest, leads``.

        ``leads`` marks the population to which the rule adds most, and any that tie with it.
        """
        rows = []
        for title, simulations in self.simulations.items():
            added = {each.population.name: self._added(each) for each in simulations}
            for simulation, (name, own) in zip(simulations, added.items(), strict=True):
                for rule, gaps in own.items():
                    top = leaders({other: x[rule] for other, x in added.items() if rule in x})
                    risk, harvest = (
                        simulation.metrics[rule][key].value for key in (self.metric, "mean_harvest")
                    )
                    gap = paired_difference(gaps, 0 * gaps)
                    leads = gap.clear and name in top
                    rows.append((title, name, rule, risk, gap.value, gap.se, harvest, leads))
        columns = ["future", "population", "rule", "risk", "added", "se", "harvest", "leads"]
        return pd.DataFrame(rows, columns=columns)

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
        return worst[["rule", "future", "population", "risk", "added", "se"]].merge(
            most[["rule", "regret", "regret_future", "better_rule"]]
        )

    def order(self) -> pd.DataFrame:
        """Each pair of rules in each population, with the futures in which each is clearly safer.

        ``reversed`` marks a pair with futures on both sides. ``constant`` marks two constant
        rates, whose order is seldom in doubt.
        """
        pairs: dict[tuple[str, str, str, bool], tuple[list[str], list[str]]] = {}
        for title, simulations in self.simulations.items():
            for simulation in simulations:
                added = self._added(simulation)
                for pair in combinations(added, 2):
                    constant = all(isinstance(simulation.rules[x], ConstantRule) for x in pair)
                    sides = pairs.setdefault(
                        (simulation.population.name, *pair, constant), ([], [])
                    )
                    if (gap := paired_difference(added[pair[0]], added[pair[1]])).clear:
                        sides[gap.value > 0].append(title)
        columns = ["population", "rule", "other", "constant", "safer_in", "riskier_in", "reversed"]
        return pd.DataFrame([(*key, *x, all(x)) for key, x in pairs.items()], columns=columns)

    def equal_harvest(self) -> pd.DataFrame:
        """`equal_harvest` in each future."""
        tables = {title: equal_harvest(x, self.metric) for title, x in self.simulations.items()}
        return pd.concat(tables, names=["future"]).reset_index(0).reset_index(drop=True)


def compare_futures(study: "Study", name: str | None = None) -> Futures:
    """Simulate the futures of one entry under ``sensitivities:``. By default, the first."""
    name, section = futures_section(study, name)
    return Futures.of(future_setups(study, name), section.metric, section.populations)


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
    scalars = {p.name: p.settings(setup.settings).productivity_scalar for p in setup.populations}
    risks: dict[tuple[str, str], list[float]] = {}
    for fall in _FALLS:
        poorer = {name: {"productivity_scalar": x * (1 - fall)} for name, x in scalars.items()}
        for simulation in setup.varied(poorer).simulate(populations=names):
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
