"""A study's inputs laid out for a reader: parameters, settings and rules."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
import pandas as pd

from pvakit.analysis.status import status_table, status_years
from pvakit.errors import PvakitWarning
from pvakit.fitting.curves import CURVE_LABELS
from pvakit.fitting.section import Priors
from pvakit.model.aggregate import AggregateRule
from pvakit.model.catalogue import DeMinimisRule, EscapementRule
from pvakit.model.change import Change, Regimes
from pvakit.model.fitness import Fitness
from pvakit.model.life_history import LifeHistory
from pvakit.model.population import Population
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule, Rule
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.model.simulation import Case, Simulation
from pvakit.model.tally import STATUS_YEARS
from pvakit.study.study import Study
from pvakit.wording import (
    count,
    decimals,
    input_words,
    listing,
    natural_key,
    percent,
    rate_text,
    some,
    whom,
)

_SETTINGS = {
    "iterations": "Iterations",
    "years": "Years simulated",
    "seed": "Random seed",
    "ages": "Share returning at each age",
    "generation": "Years in the moving mean",
    "qet": "Quasi-extinction threshold (spawners)",
    "failure_threshold": "Recruitment fails below (spawners)",
    "depensation_threshold": "Depensation threshold (spawners)",
    "ceiling": "Ceiling (times equilibrium)",
    "implementation_cv": "Implementation error (CV)",
    "forecast_cv": "Forecast error (CV)",
    "max_rate": "Highest realized rate",
}
#: Any other setting is shown only where it is changed, under its own name if it has no title here.
_TITLES = {
    "forecast_error": "Form of forecast error",
    "productivity_scalar": "Productivity multiplier",
    "productivity_trend": "Yearly change in productivity",
    "trend_years": "Years of that change",
    "hatchery_correlation": "Hatchery-wild correlation",
    "lead_in": "Lead-in years",
    "initial_spawners": "Starting spawners",
    "initial_rate": "Exploitation rate before year 1",
    "ceiling_on": "Spawners that the ceiling holds",
    "index_correlation": "Correlation of the survival index",
    "youngest_spawner": "Youngest age counted as a spawner",
    "msst": "Minimum stock size threshold (spawners)",
    "s_msy": "Rebuilt at (spawners)",
    "rate_limit": "Overfishing is a rate above",
    "status_spawners": "Spawners that count towards status",
    "measure": "Leading measure of risk",
    "regimes": "Regimes of productivity",
    "schedule": "Lasting changes",
    "marked_rate_ratio": "Rate on marked fish, over the wild rate",
    "marked_share": "Share of hatchery fish marked",
}
_ORIGINS = {"workgroup": "Set by the workgroup"}
_PARAMETERS = {"neq": "Neq", "hatchery": "hatchery fish", "ceiling_on": "form of the ceiling"}
#: These say how a simulation is run and reported, not what is believed about the fish.
_PROCEDURE = ("iterations", "seed", "years", "horizons", "measure", "start")


def _hatchery(population: Population) -> str:
    text = f"{count(population.strays)} strays" if population.hatchery == "strays" else "None"
    if population.hatchery == "phos":
        text = f"{percent(population.phos or 0)} of spawners"
    return text if population.pnob is None else f"{text}; pNOB {percent(population.pnob)}"


def parameter_table(cases: Sequence[Case], provenance: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each population's parameters. ``provenance`` adds the broods fitted, and ≥ to a bound."""
    table = pd.DataFrame(
        {
            "Population": p.name + " (draws)" * (p.draws is not None),
            "Curve": CURVE_LABELS[p.curve],
            "Productivity": f"{p.productivity:.2f}",
            "Neq": count(p.neq),
            "CRT": count(p.crt),
            "Variance": f"{p.variance:.2f}",
            "Auto-correlation": decimals(p.autocorrelation, 2),
            "Hatchery fish": _hatchery(p),
        }
        for p, _, _ in cases
    )
    if provenance is not None:
        names = pd.Series([case.population.name for case in cases])
        for key, rows in provenance[provenance["lower_bound"]].groupby("parameter"):
            column, bounded = str(key).capitalize(), names.isin(rows["population"])
            table[column] = table[column].mask(bounded, "≥" + table[column])
        if provenance["broods"].count():
            table["Broods fitted"] = names.map(provenance.groupby("population")["broods"].max())
    return table


def origin_table(provenance: pd.DataFrame) -> pd.DataFrame:
    """Where each parameter came from. Parameters and populations of one origin share a row."""
    rows = provenance[~provenance["parameter"].isin(_PROCEDURE)]
    needless = r" on \d+ broods.*|^Not given$|^(In|Under changes in) the study file$"
    rows = rows.assign(
        name=[_PARAMETERS.get(key, input_words(key)) for key in rows["parameter"]],
        basis=rows["detail"].str.replace(needless, "", regex=True),
    )
    own = rows.groupby(["origin", "basis", "population"], sort=False)["name"].agg(listing)
    alike = own.reset_index().groupby(["name", "origin", "basis"], sort=False)["population"]
    everyone = list(rows["population"].unique())
    return pd.DataFrame(
        {
            "Parameters": name[0].upper() + name[1:],
            "Origin": _ORIGINS.get(origin, origin.capitalize()) + f": {basis}" * bool(basis),
            "Populations": "All" if len(names) == len(everyone) > 1 else listing(names),
        }
        for (name, origin, basis), names in alike
    )


def life_history_table(cases: Sequence[Case]) -> pd.DataFrame:
    """Survival, maturation and the pattern of fishing by age, where a population has them."""
    alike: dict[LifeHistory, list[str]] = {}
    for population, _, _ in cases:
        if population.life_history:
            alike.setdefault(population.life_history, []).append(population.name)
    return pd.DataFrame(
        {"Population": some(names), "Age": age, "Natural mortality": percent(dying)}
        | {"Maturing": percent(maturing, 1), "Pre-terminal rate": percent(at_sea, 1)}
        | {"Terminal rate": percent(in_river, 1), "Adult equivalent": f"{worth:.2f}"}
        for life, names in alike.items()
        for age, (dying, maturing, at_sea, in_river, worth) in enumerate(
            zip(*astuple(life)[:4], life.worth, strict=True), start=1
        )
    )


def reads_forecast(rule: Any) -> bool:
    """Whether a rule may depend on a forecast of the run."""
    if isinstance(rule, AggregateRule):
        return any(reads_forecast(part.rule) for part in rule.components.values())
    return not isinstance(rule, ConstantRule | MatrixRule)


def features(cases: Sequence[Case]) -> dict[str, str]:
    """For each optional part of the model, the populations that use it. Empty if none does."""
    users: dict[str, list[str]] = {}
    for p, rules, shared in cases:
        s = p.settings(shared)
        observed = p.starting_counts(shared) is not None
        stocked = not observed and bool(p.life_history and p.life_history.abundance)
        settled = not observed and not stocked
        forecast = any(map(reads_forecast, rules.values()))
        uses = {
            "observed": observed,
            "stocked": stocked,
            "fixed_start": settled and s.initial_spawners is not None,
            "fished_start": settled and s.initial_spawners is None and s.initial_rate is not None,
            "unfished_start": settled and s.initial_spawners is None and s.initial_rate is None,
            "by_age": p.life_history is not None,
            "returning": p.life_history is None,
            "hatchery": p.hatchery != "none",
            "selective": p.hatchery != "none" and s.marked_rate_ratio != 1,
            "fitness": p.pnob is not None,
            "strays_ceiling": s.ceiling_on == "strays",
            "drawn": p.draws is not None and p.draws.neq.size > 1,
            "scaled": s.productivity_scalar != 1 or s.productivity_trend != 0,
            "regimes": s.regimes is not None,
            "scheduled": any(p.name in (c.populations or [p.name]) for c in s.schedule),
            "covariates": p.forcing is not None,
            "status": s.msst is not None or s.s_msy is not None,
            "responsive": any(not isinstance(rule, ConstantRule) for rule in rules.values()),
            "forecast": forecast,
            "perfect": forecast and not s.forecast_cv,
            "additive": s.forecast_cv > 0 and s.forecast_error == "additive",
            "lognormal": s.forecast_cv > 0 and s.forecast_error == "lognormal",
        }
        for key, used in uses.items():
            users.setdefault(key, []).extend([p.name] * used)
    everyone = [case.population.name for case in cases]
    return {key: whom(names, everyone) for key, names in users.items()}


def _setting_text(value: Any) -> str:
    match value:
        case dict():
            return ", ".join(f"{100 * share:.3g}% at {age}" for age, share in value.items())
        case int() | float():
            return f"{value:,.12g}" if value == round(value, 6) else f"{value:.3g}"
        case Regimes(levels, years):
            return listing(f"×{x:g} for {n:g} years" for x, n in zip(levels, years, strict=True))
        case Change():
            what = f"productivity ×{value.productivity:g} and capacity ×{value.capacity:g}"
            where = f" for {listing(value.populations)}" if value.populations else ""
            pace = f", over {value.over} years" * (value.over > 1)
            return f"From year {value.year}{pace}, {what}{where}"
        case tuple() | list():
            return "; ".join(map(_setting_text, value)) or "None"
        case Fitness():
            return ", ".join(f"{input_words(key)} {x:g}" for key, x in asdict(value).items())
    return {"crt": "The CRT", "qet": "The QET", "observed": "The latest counts"}.get(
        value, str(value).capitalize()
    )


def settings_table(cases: Sequence[Case]) -> pd.DataFrame:
    """The main settings and all that are changed, with the populations that override each."""
    rows, defaults = [], Settings()
    for key in dict.fromkeys([*_SETTINGS, *SETTING_NAMES]):
        alike: dict[str, list[str]] = {}
        for population, _, settings in cases:
            text = _setting_text(getattr(population.settings(settings), key))
            alike.setdefault(text, []).append(population.name)
        usual = max(alike, key=lambda text: len(alike[text]))
        others = [f"{listing(names)}: {text}" for text, names in alike.items() if text != usual]
        if len(alike[usual]) == 1 and others:
            others, usual = [f"{alike[usual][0]}: {usual}", *others], ""
        if key in _SETTINGS or others or usual != _setting_text(getattr(defaults, key)):
            title = (_SETTINGS | _TITLES).get(key, input_words(key, title=True))
            rows.append((title, "; ".join(filter(None, [usual, *others]))))
    return pd.DataFrame(rows, columns=["Setting", "Value"])


def describe_rule(rule: Rule) -> str:
    """A rule in a line of words."""
    if isinstance(rule, ConstantRule):
        return f"{rate_text(rule.rate)} every year"
    if isinstance(rule, AbundanceRule | MatrixRule):
        if isinstance(rule, MatrixRule):
            rates = [rate for row in rule.rates for rate in row]
            basis = (
                "parent spawners and a marine survival index, whose correlation with "
                f"recruitment is set at {rule.survival_correlation:g}"
            )
        else:
            rates, basis = [rate for _, rate in rule.points], f"the forecast {rule.reads}"
        return f"{rate_text(min(rates))} to {rate_text(max(rates))}, by {basis}"
    return "Set each year by a function"


def _between(rates: Any) -> str:
    return f"from {rate_text(np.min(rates))} to {rate_text(np.max(rates))}"


def _workings(rule: Any) -> str:
    """What happens under a rule, as a clause for a reader who has not met it."""
    match rule:
        case ConstantRule(rate):
            return f"fishing takes {rate_text(round(rate, 3))} of the run every year"
        case DeMinimisRule(s_msy=goal, f_abc=cap):
            small = f"up to {rate_text(min(cap, 0.25))} when there is little or none"
            surplus = f"the forecast's surplus over {count(goal)} spawners"
            return f"fishing takes {surplus}, at most {rate_text(cap)} of the run, or {small}"
        case EscapementRule(goal=goal, floor=floor, cap=cap):
            least = f", at least {rate_text(floor)} of the run" * (floor > 0)
            most = f", at most {rate_text(cap)} of the run" * (cap < 1)
            return f"fishing takes the forecast's surplus over {count(goal)} spawners{least}{most}"
        case AbundanceRule(points):
            return f"the rate follows a forecast of the run, {_between([y for _, y in points])}"
        case MatrixRule(rates=rates):
            return f"the rate follows parent spawners and survival at sea, {_between(rates)}"
        case AggregateRule(parts, combine, rivers):
            clauses = {_workings(part.rule) for part in parts.values()}
            clause = clauses.pop() if len(clauses) == 1 else "each group has a limit of its own"
            if len(parts) > 1 and combine == "weakest":
                clause += f", and the weakest of {len(parts)} groups sets it for all"
            ocean = clause.replace("fishing", "ocean fishing").replace("the rate", "the ocean rate")
            return f"{ocean}, with river fisheries on top" if rivers else clause
    return "the rate is set anew each year"


def explain_rules(simulations: Sequence[Simulation], labels: Mapping[str, str]) -> str:
    """Sentences that say how each rule works, but for constant rates whose label says so."""
    clauses: dict[str, set[str]] = {}
    for each in simulations:
        for name, rule in each.rules.items():
            label = labels.get(name, name)
            if not (isinstance(rule, ConstantRule) and label.startswith(("Constant", "No fish"))):
                clauses.setdefault(label, set()).add(_workings(rule))
    alike: dict[str, list[str]] = {}
    for label, own in clauses.items():
        clause = own.pop() if len(own) == 1 else "each population has its own limits on the rate"
        alike.setdefault(clause, []).append(f"“{label}”")
    return " ".join(f"Under {listing(names)}, {clause}." for clause, names in alike.items())


def standing(study: Study, populations: Sequence[str], measure: str) -> pd.DataFrame:
    """How the counted populations stand: `status_table`, by population, with more columns.

    ``first_year`` starts the counts. ``recent`` is the mean of the last ``span`` years' spawners,
    as this ``measure`` of risk takes it, and ``threshold`` is what the measure sets it against.
    ``recent`` is blank if one of those years was not counted.
    """
    with warnings.catch_warnings():  # Page one says what matters of these in its own words.
        warnings.simplefilter("ignore", PvakitWarning)
        table = status_table(study, populations).dropna(subset="last_year").set_index("population")
    rows = {}
    for name, own in status_years(study, populations).groupby("population"):
        population = study.population(str(name))
        s, row = population.settings(study.settings), table.loc[name]
        found = (STATUS_YEARS, row["geomean_spawners"], row["msst"])
        if measure != "overfished":
            past, whole = (
                population.past,
                own["spawners"].tail(s.generation).count() == s.generation,
            )
            recent = np.mean(past.spawners[-s.generation :]) if past and whole else np.nan
            found = (s.generation, recent, population.crt if measure == "crt" else s.qet)
        rows[name] = (own["year"].min(), *found)
    columns = ["first_year", "span", "recent", "threshold"]
    return table.join(pd.DataFrame.from_dict(rows, orient="index", columns=columns))


def resting_on_prior(study: Study, populations: Sequence[str]) -> list[str]:
    """The populations whose fitted productivity rests more on its prior than on their counts."""
    origins = study.provenance().query("parameter == 'productivity' and origin == 'fitted'")
    fits = {name: study.estimate(name) for name in populations if name in {*origins["population"]}}
    return [name for name, fit in fits.items() if fit and "productivity" in fit.from_prior]


def priors_table(priors: Priors) -> pd.DataFrame:
    """The priors of the predictive fit: each one's median, the middle 80% of it, and its source."""
    rows = {}
    for key, prior in priors:
        low, high = prior.at(np.array([-1.2816, 1.2816]))
        field = Priors.model_fields[key]
        source = "Chosen by hindcast" if prior == field.default else "The workgroup"
        rows[field.title] = (f"{prior.median:g}", f"{low:.2f} to {high:.2f}", source)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["Median", "80% range", "Source"])
    return table.rename_axis("Parameter")


def rules_table(cases: Sequence[Case], labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The rules and where they apply. Constant rules that apply alike share a row."""
    applies: dict[tuple[str, str, str], list[str]] = {}
    for population, rules, _ in cases:
        for name, rule in rules.items():
            rate = rate_text(rule.rate) if isinstance(rule, ConstantRule) else ""
            applies.setdefault((name, describe_rule(rule), rate), []).append(population.name)
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (name, text, rate), names in sorted(
        applies.items(), key=lambda item: natural_key(item[0][0])
    ):
        where = "All" if len(names) == len(cases) else ", ".join(names)
        groups.setdefault(("" if rate else name + text, where), []).append(
            ((labels or {}).get(name, name), rate or text)
        )
    return pd.DataFrame(
        {
            "Rules": "; ".join(name for name, _ in members),
            "Target exploitation rate": listing(text for _, text in members)
            + " every year" * (not key),
            "Populations": where,
        }
        for (key, where), members in groups.items()
    )
