"""One population, its parameters and one rule: what the explorer's controls describe."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pvakit.errors import InputError, Problem
from pvakit.model.population import Population, vary
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Simulation, simulate
from pvakit.study.editing import Keys, block, inline
from pvakit.study.rules import parse_rule
from pvakit.study.study import Study
from pvakit.wording import rate_text, slugs


@dataclass(frozen=True)
class Draft:
    """A rule as a study file would have it for one population."""

    written: Mapping[str, Any]
    label: str
    #: Its key in the study, while it is the study's own rule.
    key: str | None = None
    #: The label of the rule that it was edited from.
    origin: str = ""
    #: The population that it was set for, if it may hold numbers of that population's fish.
    population: str | None = None
    #: The label that the user has typed for it.
    given: str = ""

    @property
    def title(self) -> str:
        """The label, and the values of an edited rule, so that two can be told apart."""
        if self.given or not self.origin or self.written["family"] == "constant":
            return self.given or self.label
        values = (f"{key} {inline(x)}" for key, x in self.written.items() if key != "family")
        return f"{self.label}: {', '.join(values)}"

    def edited(self, written: Mapping[str, Any], population: str) -> "Draft":
        """This rule with other values, under a label that cannot be taken for the original."""
        origin = self.origin or self.label
        if written["family"] == "constant":
            label = f"Constant {rate_text(written['rate'])} (edited from {origin})"
            return Draft(written, label, origin=origin)
        own = None if written["family"] == "matrix" else population
        label = f"Edited from {origin}" + f", for {own}" * bool(own)
        return Draft(written, label, origin=origin, population=own)

    def carried(self) -> "Draft":
        """A copy to use for a population that it was not set for."""
        label = f"{self.label}, as for {self.population}"
        return replace(self, label=label, key=None, origin=self.label)


class Option(str):
    """A rule's key, which a dropdown shows by the rule's label."""

    label: str

    def __str__(self) -> str:
        return self.label


def options(drafts: Mapping[str, Draft]) -> list[Option]:
    made = list(map(Option, drafts))
    for option, draft in zip(made, drafts.values(), strict=True):
        option.label = draft.label
    return made


def starting_rules(study: Study, name: str) -> dict[str, Draft]:
    """The study's rules for a population by key, then one of each family to edit."""
    rules = {}
    for key in study.rules(name):
        entry = next(entry for k, entry in study.written["rules"].items() if str(k) == key)
        written = {k: v for k, v in entry.items() if k not in ("populations", "label")}
        if isinstance(written.get("points"), dict):
            written["points"] = written["points"][name]
        rules[key] = Draft(written, study.label(key), key, population=name)
    neq = round(study.population(name).neq)
    new: dict[str, dict[str, Any]] = {
        "constant": {"rate": 0.15},
        "abundance": {"points": [[0, 0], [2 * neq, 0.3]]},
        "matrix": {
            "seeding": [0.5],
            "survival_quantiles": [0.5],
            "survival_correlation": 0.6,
            "rates": [[0.05, 0.15], [0.15, 0.25]],
        },
    }
    for family, written in new.items():
        label = f"New {family} rule"
        rules[label] = Draft({"family": family, **written}, label, population=name)
    return rules


RULE = "explored"
#: Constant rates to set beside the rule. The first is no fishing.
LADDER = {f"{rate}%": ConstantRule(rate / 100) for rate in range(0, 70, 10)}
MOST_TRAJECTORIES = 1_000
#: These size the trial. They hold for every population, and are never added to the study.
TRIAL = ("iterations", "years", "seed")


@dataclass(frozen=True)
class Scenario:
    """Rules are built from their drafts by the study file's own reader, so the two agree."""

    study: Study
    population: Population
    settings: Settings
    #: The values that differ from the study's.
    changes: Mapping[str, Any]
    draft: Draft

    @classmethod
    def of(cls, study: Study, name: str, changes: Mapping[str, Any], draft: Draft) -> "Scenario":
        """Apply ``changes`` to a population, as the study file's ``changes:`` would."""
        return cls(study, *vary(study.population(name, **changes), study.settings), changes, draft)

    def _rule(self, draft: Draft) -> Rule:
        try:
            spec = parse_rule(RULE, dict(draft.written))
            return spec.rule(self.population.name, self.study.path.parent)
        except InputError as error:
            problems = [
                replace(p, place=p.place.removeprefix(f"rules.{RULE}.")) for p in error.problems
            ]
            raise InputError(*problems) from error

    def simulate(self) -> Simulation:
        rules = {RULE: self._rule(self.draft)}
        return simulate(self.population, rules, self.settings, trajectories=MOST_TRAJECTORIES)

    def simulate_beside(self, pins: list[Draft]) -> Simulation:
        """The ladder of constant rates, then the pinned rules."""
        pinned = {f"pin {number}": self._rule(pin) for number, pin in enumerate(pins, 1)}
        return simulate(self.population, {**LADDER, **pinned}, self.settings)

    def additions(self, name: str, everywhere: bool) -> dict[Keys, Any]:
        """The keys that put the changed parameters, and a new rule as ``name``, in the study."""
        population = self.population.name
        changes = {key: value for key, value in self.changes.items() if key not in TRIAL}
        keys: dict[Keys, Any] = {("changes", population, k): v for k, v in changes.items()}
        label = {"label": self.draft.given} if self.draft.given else {}
        if self.draft.given in (x for key, x in self.study.labels.items() if key != self.draft.key):
            cause = f"Another rule has the label '{self.draft.given}'."
            raise InputError(Problem(cause, "Choose another label."))
        if self.draft.key is not None:
            return keys | {("rules", self.draft.key, k): text for k, text in label.items()}
        name = name or (slugs([self.draft.given])[self.draft.given] if label else "")
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
            fix = "Give it a label, or a name of up to 40 letters, digits and hyphens."
            raise InputError(Problem(f"'{name}' cannot name a rule.", fix))
        if name.lower() in map(str.lower, self.study.labels):
            raise InputError(Problem(f"The study has a rule '{name}'.", "Choose another name."))
        only = {} if everywhere else {"populations": [population]}
        return {("rules", name): {**self.draft.written, **label, **only}, **keys}

    def study_text(self) -> str:
        """A whole study file, for which ``pvakit simulate`` gives this scenario's results."""
        study, name, rule = self.study, self.population.name, dict(self.draft.written)
        if "function" in rule:
            rule["function"] = (study.path.parent / rule["function"]).as_posix()
        data = {}
        for table, source in study.sources.items():
            options = json.loads(source.model_dump_json(by_alias=True, exclude_defaults=True))
            path = source.path.as_posix()
            data[table] = options | {"path": path} if len(options) > 1 else path
        changes = dict(study.written.get("changes") or {})
        changes[name] = {**(changes.get(name) or {}), **self.changes}
        content = {
            "format": study.written.get("format"),
            "title": study.title,
            "data": data,
            "fitting": study.written.get("fitting"),
            "model": study.written.get("model"),
            "changes": changes,
            "rules": {RULE: {**rule, "populations": [name]}},
        }
        return "".join(block(key, value) for key, value in content.items() if value)
