"""Populations fished together: their correlation, their aggregate rules, and what these change."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.cases import Together, select_cases, select_rules, study_rates
from pvakit.analysis.past_fishing import allowable_ocean_rate, freshwater_mortality, require_ocean
from pvakit.errors import InputError, Problem, PvakitWarning, raise_errors, suggest
from pvakit.fitting.methods import METHODS
from pvakit.model.aggregate import AggregateRule, Component
from pvakit.model.checks import Checks
from pvakit.model.concurrent import JointRule, check_together, correlation_root, simulate_together
from pvakit.model.draws import Draws
from pvakit.model.metrics import risk_error
from pvakit.model.population import Population, vary
from pvakit.model.recruitment import Array
from pvakit.model.rules import AbundanceRule, ConstantRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Case, Simulation, simulate_all
from pvakit.study.parameters import LABELS
from pvakit.study.sections import AggregateSection, placed, unknown
from pvakit.tables.tidy import metrics_table

if TYPE_CHECKING:
    from pvakit.study.study import Study

#: Two populations need this many brood years in common for a correlation.
LEAST_YEARS = 5


def by_brood(broods: pd.DataFrame, column: str, names: Sequence[str]) -> pd.DataFrame:
    """A column of a brood table, with a row for every brood year and a column per population."""
    known = set(broods["population"])
    raise_errors(
        Problem(f"The broods table has no population '{name}'.", suggest(name, sorted(known)))
        for name in names
        if name not in known
    )
    wide = broods.pivot(index="brood_year", columns="population", values=column)
    return wide[list(names)].astype(float).reindex(range(wide.index.min(), wide.index.max() + 1))


def past_shocks(broods: pd.DataFrame, populations: Sequence[Population]) -> pd.DataFrame:
    """The residuals r = ln(recruits / curve(spawners)), less what earlier years explain.

    That is r[y] − φ·r[y−1] for autocorrelation φ, and likewise for two lags. Broods with no
    spawners or no recruits have no residual.
    """
    names = [population.name for population in populations]
    spawners, recruits = (by_brood(broods, key, names) for key in ("spawners", "recruits"))
    shocks = {}
    for p in populations:
        known = (spawners[p.name] > 0) & (recruits[p.name] > 0)
        residual = np.log(recruits[p.name].where(known) / p.recruits(spawners[p.name].where(known)))
        lag1, lag2 = p.autocorrelation, p.autocorrelation_lag2
        phi2 = 0 if lag2 is None else (lag2 - lag1**2) / (1 - lag1**2)
        lags = enumerate((lag1 * (1 - phi2), phi2), start=1)
        shocks[p.name] = residual - sum(phi * residual.shift(lag) for lag, phi in lags if phi)
    return pd.DataFrame(shocks)


def estimate_correlation(
    broods: pd.DataFrame, populations: Sequence[Population], *, shared: bool = False
) -> pd.DataFrame:
    """The correlation matrix of recruitment shocks, from each pair's brood years in common.

    With ``shared``, every pair gets the mean correlation, weighted by years in common less one:
    the share of variance that is a year effect common to all. It is not less than 0.

    Pairs cover different years, so their correlations may not all be able to hold at once. The
    matrix is then moved to one that can, with a warning if any entry changes by over 0.05.
    """
    shocks = past_shocks(broods, populations)
    found = shocks.corr(min_periods=LEAST_YEARS).to_numpy()
    seen = shocks.notna().to_numpy(dtype=float)
    pairs = ~np.eye(len(populations), dtype=bool)
    usable, lacking = pairs & np.isfinite(found), np.argwhere(pairs & np.isnan(found))
    if lacking.size and not (shared and usable.any()):
        first, second = shocks.columns[lacking[0]]
        cause = f"{first} and {second} have fewer than {LEAST_YEARS} usable brood years in common."
        fix = "Give the correlation as a number" + ("." if shared else ", or write shared.")
        raise InputError(Problem(cause, fix, place="correlation"))
    matrix = np.where(pairs, found, 1.0)
    if shared and usable.any():
        mean = np.average(found[usable], weights=(seen.T @ seen)[usable] - 1)
        matrix[pairs] = max(mean, 0)
    possible = _nearest_possible(matrix)
    if (change := np.abs(possible - matrix).max()) > 0.05:
        message = (
            f"The estimated correlations cannot all hold at once, and were moved by up to "
            f"{change:.2f}. The series are short: consider a shared year effect."
        )
        warnings.warn(message, PvakitWarning, stacklevel=2)
    return pd.DataFrame(possible, shocks.columns.rename("population"), shocks.columns)


def _nearest_possible(matrix: Array) -> Array:
    """Set negative eigenvalues to zero, then rescale the diagonal to 1."""
    values, vectors = np.linalg.eigh(matrix)
    if values.min() >= 0:
        return matrix
    clipped = (vectors * np.maximum(values, 0)) @ vectors.T
    scale = np.sqrt(np.diag(clipped))
    return clipped / np.outer(scale, scale)


__all__ = ["AggregateRule", "Component"]


class Modelling(NamedTuple):
    """``metrics`` is by population. ``joint`` is the chance that ``at_least`` so many fall below.

    In both, ``modelling`` is ``concurrent`` or ``independent``.
    """

    metrics: pd.DataFrame
    joint: pd.DataFrame


def past_breakpoints(
    broods: pd.DataFrame, populations: Sequence[str], quantiles: Sequence[float] = (0.25, 0.75, 1)
) -> list[float]:
    """Quantiles of the populations' summed recruits, over the broods that all of them have."""
    total = by_brood(broods, "recruits", populations).dropna().sum(axis=1)
    if len(total) < LEAST_YEARS:
        cause = f"Only {len(total)} brood years have recruits for {', '.join(populations)}."
        raise InputError(Problem(cause, "Give the points as numbers.", place="points"))
    return total.quantile(quantiles).tolist()


def _component(study: "Study", section: AggregateSection, name: str) -> Component:
    part, members = section.components[name], section.members(name)
    rule: Rule
    with Checks() as check:
        if part.rule:
            rule, *others = (select_rules(study, each, [part.rule])[part.rule] for each in members)
            cause = f"{part.rule} differs between these populations."
            check.require(all(rule == other for other in others), "rule", cause, "Give points.")
            alone = "points" not in part.model_fields_set
            check.require(alone, "rule", "Points are given too.", "Keep one or the other.")
        elif isinstance(part.points, str):
            breakpoints = past_breakpoints(study.table("broods"), members, section.quantiles)
            fix = "Give a rate at zero abundance, then one for each quantile."
            fits = len(section.rates) == len(breakpoints) + 1
            if check.require(fits, "points", "The rates do not match the quantiles.", fix):
                points = list(zip([0, *breakpoints], section.rates, strict=True))
                rule = AbundanceRule(points, reads="spawners")  # Recruits are one year's adults.
        else:
            rule = AbundanceRule(part.points)
    return Component(members, rule, part.shares, part.average)


def _constant(
    study: "Study", section: AggregateSection, names: list[str], freshwater: dict[str, float]
) -> Component:
    rate = section.rate
    if section.limit == "shared" and isinstance(rate, float):
        rate = float(allowable_ocean_rate(freshwater, rate)["ocean"].min())
    if rate == "past":
        rates = study_rates(study)
        require_ocean(rates)
        rate = rates.groupby("year")["ocean"].mean().mean()
    return Component(names, ConstantRule(rate))  # type: ignore[arg-type]


def _aggregate(study: "Study", name: str, names: list[str]) -> AggregateRule:
    section, parts = study.section("concurrent").rules[name], {}
    for key in section.components:
        with placed(f"concurrent.rules.{name}.components.{key}"):
            parts[key] = _component(study, section, key)
    with placed("concurrent"):
        freshwater = _freshwater(study, names, section.window) if section.limit != "total" else {}
    with placed(f"concurrent.rules.{name}"):
        with Checks() as check:
            one = bool(parts) != (section.rate is not None)
            cause = "The rule has both a rate and components." if parts else "The rule is empty."
            check.require(one, "", cause, "Give either a rate or components.")
            ocean = section.rate != "past" or section.limit == "ocean"
            cause = "Past total rates differ between populations."
            check.require(ocean, "rate", cause, "Add limit: ocean, or give a number.")
            constant = section.limit != "shared" or not parts
            check.require(constant, "limit", "A shared limit must be constant.", "Give a rate.")
            past = section.limit != "total" and study.section("concurrent").freshwater == "past"
            cause = "It applies to an ocean or shared limit whose river rates are past ones."
            check.require(past or not section.window, "window", cause, "Leave it out.")
        parts = parts or {"All": _constant(study, section, names, freshwater)}
        return AggregateRule(parts, section.combine, freshwater)


def recruitment_correlation(
    study: "Study", populations: Sequence[Population], given: Any
) -> pd.DataFrame:
    """The matrix that a ``correlation`` in the study file stands for."""
    if isinstance(given, str):
        with Checks() as check:
            check.choice("correlation", given, ("shared", "matrix"))
        fits = filter(None, (study.estimate(population.name) for population in populations))
        effects = [fit.year_effect for fit in fits if fit.year_effect is not None]
        if effects and given == "shared":
            return recruitment_correlation(study, populations, effects[0])
        return estimate_correlation(study.table("broods"), populations, shared=given == "shared")
    root, names = correlation_root(given, len(populations)), [p.name for p in populations]
    return pd.DataFrame((root @ root).round(12), pd.Index(names, name="population"), names)


def _freshwater(study: "Study", names: Sequence[str], window: int | None) -> dict[str, float]:
    given = study.section("concurrent").freshwater
    if given == "past":
        means = freshwater_mortality(study_rates(study), window)
        given = means.set_index("population")["mortality"].to_dict()
        given = dict.fromkeys(names, given["All"]) if list(given) == ["All"] else given
    with Checks() as check:
        for name in names:
            cause = f"An ocean limit needs {name}'s freshwater mortality."
            check.require(name in given, "freshwater", cause, "Give it, even if it is 0.")
    return {name: given[name] for name in names}


def _each_own(study: "Study", names: list[str], rules: list[str]) -> dict[str, JointRule]:
    """Ordinary rules, which each of these populations follows by itself."""
    return {rule: {x: select_rules(study, x, [rule])[rule] for x in names} for rule in rules}


def concurrent_setup(study: "Study", fitted: bool = True) -> Together:
    """What the study's ``concurrent:`` section describes, with its ``fixed`` changes made."""
    section = study.section("concurrent")
    if not (section.rules or section.compare):
        fix = "Add rules or compare under concurrent in the study file."
        raise InputError(Problem("There is nothing to simulate together.", fix, place="concurrent"))
    names = section.populations or study.population_names
    populations = [study.population(name, fitted) for name in names]
    with placed("concurrent.compare"):
        rules = _each_own(study, names, section.compare)
    for name in section.rules:
        if name in rules:
            cause = f"'{name}' is also a rule under compare."
            raise InputError(Problem(cause, "Rename it.", place=f"concurrent.rules.{name}"))
        rules[name] = _aggregate(study, name, names)
    with placed("concurrent"):
        check_together(populations, rules, study.settings)
        matrix = recruitment_correlation(study, populations, section.correlation)
    with placed("concurrent.fixed"):
        return with_case(study, Together(populations, rules, study.settings, matrix), {}, fitted)


def with_case(
    study: "Study", setup: Together, changes: Mapping[str, Any], fitted: bool = True
) -> Together:
    """A study's setup in one case: a future, a cell of a grid, or a section's ``fixed`` changes.

    Each population comes afresh from `Study.population`. Besides its keys, ``changes`` may have
    ``populations``, with changes for each that it names, ``correlation`` and the rules'
    ``survival_correlation``. Populations fished together keep ``concurrent.fixed`` as well.
    """
    joint = setup.correlation is not None
    changes = (study.section("concurrent").fixed if joint else {}) | dict(changes)
    own, correlation = changes.pop("populations", {}), changes.pop("correlation", None)
    with Checks() as check:
        mapped = isinstance(own, Mapping) and all(isinstance(x, Mapping) for x in own.values())
        fix = "Give each its own changes, such as {Scott: {neq: 900}}."
        check.require(mapped, "populations", "These are not changes by population.", fix)
        cause = "It needs the populations to be fished together."
        check.require(joint or correlation is None, "correlation", cause, "Add together: true.")
    raise_errors(unknown("population", own, study.population_names, "populations"))
    if absent := [name for name in own if name not in setup.names()]:
        cause = f"{absent[0]} is not among the populations that are simulated here."
        raise InputError(Problem(cause, "Add it, or leave its changes out.", place="populations"))
    if correlation is not None:
        matrix = recruitment_correlation(study, setup.populations, correlation)
        setup = setup._replace(correlation=matrix)

    if (choice := changes.pop("parameters", None)) is not None:
        with Checks() as check:
            check.choice("parameters", choice, ("table", *METHODS, *LABELS))
    if choice is not None and fitted:
        listed = LABELS.get(choice, choice) == "table"
        if not (listed or any(study.estimate(name, choice) for name in setup.names())):
            cause = f"No population has {choice.lower()}."
            raise InputError(Problem(cause, "Fit its broods first.", place="parameters"))
        changes["parameters"] = choice

    def resolve(population: Population, case: dict[str, Any]) -> tuple[Population, Settings]:
        if fitted or case.keys() & {"curve", "parameters"}:
            return vary(study.population(population.name, fitted, **case), study.settings)
        return vary(population, setup.settings, **case)  # Finding faults takes no fit.

    case = setup.resolved(resolve, own, changes)
    for population in case.populations:
        for change in population.settings(case.settings).schedule:
            names = change.populations or []
            raise_errors(unknown("population", names, study.population_names, "schedule"))
        Draws(population, case.settings, size=2).survival  # noqa: B018 (a faulty start fails here)
    return case


def study_setup(
    study: "Study",
    populations: Iterable[str] | None = None,
    rules: Iterable[str] | None = None,
    together: bool = False,
    fitted: bool = True,
) -> Together:
    """The named populations and rules, each population alone. By default, all of both.

    With ``together`` they are those under ``concurrent:``, and no population is dropped, since a
    rule on aggregates needs them all. ::

        analysis.study_setup(study, rules=["er-13", "hcr-10"], together=True).varied(years=20)
    """
    if together:
        setup = concurrent_setup(study, fitted)
        wanted = list(rules or setup.rules)
        setup.names(populations)
        raise_errors(unknown("concurrent rule", wanted, [*setup.rules, *study.rule_names], ""))
        known = _each_own(study, setup.names(), [x for x in wanted if x not in setup.rules])
        return setup._replace(rules={name: (known | setup.rules)[name] for name in wanted})
    cases = select_cases(study, populations, rules, fitted)
    own: dict[str, Any] = {}
    for case in cases:
        for name, rule in case.rules.items():
            own.setdefault(name, {})[case.population.name] = rule
    return Together([case.population for case in cases], own, study.settings, None)


def concurrent_outcomes(
    study: "Study", populations: Iterable[str] | None = None, rules: Iterable[str] | None = None
) -> list[Simulation]:
    """Simulations of the ``concurrent:`` section, for `compare_rules` and `rank_rules`.

    All its populations are simulated, and the named ones are returned.
    """
    names = list(populations or [])
    return study_setup(study, names, rules, together=True).simulate(populations=names)


def _exactly(risks: Array) -> Array:
    """The chance that exactly 0, 1, ... of some independent events happen."""
    chances = np.ones(1)
    for risk in risks:
        chances = np.convolve(chances, [1 - risk, risk])
    return chances


def _at_least(exactly: Array) -> Array:
    return np.minimum(exactly[::-1].cumsum()[::-1][1:], 1)


def _independent_joint(risks: Array, errors: Array) -> tuple[Array, Array]:
    """P(at least k) rises with one population's risk at the rate P(exactly k − 1 of the rest)."""
    slopes = np.array([_exactly(np.delete(risks, one)) for one in range(len(risks))])
    return _at_least(_exactly(risks)), np.sqrt(errors**2 @ slopes**2)


def _stand_ins(rule: JointRule, populations: Sequence[Population]) -> Mapping[str, Rule]:
    if isinstance(rule, AggregateRule):
        return rule.disaggregate(populations)
    return rule if isinstance(rule, Mapping) else {each.name: rule for each in populations}


def compare_modelling(
    populations: Sequence[Population],
    rules: Mapping[str, JointRule],
    settings: Settings | None = None,
    correlation: Any = 0.0,
    *,
    median: bool = False,
) -> Modelling:
    """Simulate the populations together, and then each alone under its share of every rule.

    ``correlation`` is one number for a shared year effect, or a matrix. A population in none of
    a rule's components has no independent result, and the rule then has no independent joint risk.
    """
    settings, names = settings or Settings(), [population.name for population in populations]
    if isinstance(correlation, pd.DataFrame):
        correlation = correlation.loc[names, names].to_numpy()
    together = simulate_together(populations, rules, settings, correlation, median=median)
    stand_ins = {name: _stand_ins(rule, populations) for name, rule in rules.items()}
    cases = [
        Case(p, {name: own[p.name] for name, own in stand_ins.items() if p.name in own}, settings)
        for p in populations
    ]
    alone = simulate_all(cases, median=median)

    rows = []
    for rule, metrics in together.below.items():
        for metric, counts in metrics.items():
            chances = _at_least(counts / counts.sum())
            found = {"concurrent": (chances, risk_error(chances, counts.sum()))}
            if all(rule in each.metrics for each in alone):
                risks, errors = np.array([each.metrics[rule][metric] for each in alone]).T
                found["independent"] = _independent_joint(risks, errors)
            rows += [
                (modelling, rule, metric, k, len(names), *estimate)
                for modelling, columns in found.items()
                for k, estimate in enumerate(zip(*columns, strict=True), start=1)
            ]
    tables = {"concurrent": metrics_table(together.simulations.values())}
    tables["independent"] = metrics_table(alone)
    return Modelling(
        pd.concat(tables, names=["modelling"]).reset_index(0).reset_index(drop=True),
        pd.DataFrame(
            rows, columns=["modelling", "rule", "metric", "at_least", "of", "value", "se"]
        ),
    )
