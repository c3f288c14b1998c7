"""Find the values that someone set and that can change no result."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pvakit.errors import Problem, warning
from pvakit.model.change import MAX_YEARS
from pvakit.model.population import Population
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.settings import Settings
from pvakit.study.parameters import DEFAULTS, Parameters, Resolved
from pvakit.wording import quote, quote_all

_RELEASES = ("hatchery_releases", "smolt_survival", "stray_rate")
_PHOS = ("phos", "phos_logit_sd")
_STRAYS = ("hatchery_spawners", *_RELEASES)
_INDEX = "index_correlation takes its place."
_TABLE = "data.populations"


def without_effect(
    population: Population, settings: Settings, rules: Mapping[str, Rule], keys: Collection[str]
) -> dict[str, str]:
    """Those of ``keys`` that can change none of this population's results, each with the reason."""
    p, s = population, population.settings(settings)
    option = f"The hatchery option is {p.hatchery}."
    reasons: list[tuple[Collection[str], bool, str]] = [
        (_PHOS, p.hatchery != "phos", option),
        ((*_STRAYS, "hatchery_correlation", "ceiling_on"), p.hatchery != "strays", option),
        (_RELEASES, p.hatchery_spawners is not None, "hatchery_spawners takes its place."),
        (["marked_share"], s.marked_rate_ratio == 1, "marked_rate_ratio is 1."),
        (["marked_rate_ratio", "marked_share"], p.hatchery == "none", option),
        (["fitness"], p.pnob is None, "Hatchery fitness is off without pnob."),
        (["trend_years"], not s.productivity_trend, "There is no productivity_trend."),
        (["forecast_error"], not s.forecast_cv, "forecast_cv is 0."),
        (["youngest_spawner"], not p.life_history, "There is no life history."),
        (["autocorrelation_lag2"], p.autocorrelation_lag2 is None, "That at lag 1 is fitted."),
        (["survival_correlation"], s.index_correlation is not None, _INDEX),
    ]
    if rules and all(isinstance(rule, ConstantRule) for rule in rules.values()):
        seen = ("forecast_cv", "forecast_error", "index_correlation", "survival_correlation")
        reasons.append((seen, True, "Every rule is a constant rate."))
    past = p.starting_counts(s)
    before = past.last_year if past else 0
    for change in s.schedule:
        late = change.year - before * (change.year > MAX_YEARS) > s.years
        text = f"The change of year {change.year} comes after the last year, {before + s.years}."
        reasons.append((["schedule"], late and p.name in (change.populations or [p.name]), text))
    return {key: why for some, idle, why in reasons if idle for key in some if key in keys}


def idle_settings(parameters: Parameters, resolved: Mapping[str, Resolved]) -> Iterator[Problem]:
    """One warning for each key and reason. A study's setting is idle only if it is so for all."""
    found: dict[tuple[str, str, str], list[str]] = {}
    for name, each in resolved.items():
        for fault in _idle(parameters, each.population):
            found.setdefault(fault, []).append(name)
    for (key, why, place), names in sorted(found.items()):
        shared = place.startswith(("model", "fitting")) and key != "schedule"
        if len(names) == len(resolved) or not shared:
            what = f"The {key} in the table" if place == _TABLE else quote(key)
            cause = f"{what} has no effect for {quote_all(names)}. {why}"
            yield warning(cause, "Remove it, or else change what overrides it.", place)


def _idle(parameters: Parameters, population: Population) -> Iterator[tuple[str, str, str]]:
    """The key, the reason and the place of each value that is idle for one population."""
    contents, name, settings = parameters.contents, population.name, parameters.settings
    row, changes = contents.rows[name], contents.changes.get(name, {})
    shared = {
        key: "fitting.curve" if key == "curve" else f"model.{key}"
        for key, each in parameters.shared.items()
        if each.origin == "workgroup" and each.value != DEFAULTS[key].value
    }
    typed = [key for key, value in row.values.items() if value]
    if row.whole and row.cells.get("hatchery") != "none":  # it may list both options' inputs
        typed = [key for key in typed if key not in (*_PHOS, *_STRAYS)]
    own = dict.fromkeys(typed, _TABLE) | dict.fromkeys(changes, "changes")
    rules = {key: rule[name] for key, rule in contents.rules.items() if name in rule}
    every_rule = {} if contents.sections["concurrent"].rules else rules
    for key, why in without_effect(population, settings, every_rule, shared | own).items():
        yield key, why, (shared | own)[key]
    for key in shared.keys() & own.keys():
        yield key, "Each population has a value of its own.", shared[key]
    for key in changes.keys() & (row.values.keys() - row.assumed):
        if (cell := row.values[key]) != changes[key]:
            yield key, f"It is {_text(cell)}, but changes holds {_text(changes[key])}.", _TABLE
    for rule in rules:
        written = contents.written["rules"][rule]
        for key, why in without_effect(population, settings, {}, written).items():
            yield key, why, f"rules.{rule}.{key}"


def _text(value: Any) -> str:
    return f"{value:,.12g}" if isinstance(value, int | float) else str(value)
