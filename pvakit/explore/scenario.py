"""One population, its parameters and one rule: what the explorer's controls describe."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from pvakit.errors import InputError, Problem
from pvakit.explore.drafts import Draft
from pvakit.model.population import PARAMETER_NAMES, Population, vary
from pvakit.model.rules import ConstantRule, Rule
from pvakit.model.settings import Settings
from pvakit.model.simulation import Simulation, simulate
from pvakit.study.editing import Keys, block
from pvakit.study.rule_specs import parse_rule
from pvakit.study.study import Study

RULE = "explored"
#: Constant rates to set beside the rule. The first is no fishing.
LADDER = {f"{rate}%": ConstantRule(rate / 100) for rate in range(0, 70, 10)}
MOST_TRAJECTORIES = 1_000
#: These size the trial. They hold for every population, and are never added to the study.
TRIAL = ("iterations", "years", "seed")
_CURVE = ("curve", "productivity", "neq", "variance", "autocorrelation")


def starting_values(study: Study, name: str) -> dict[str, Any]:
    """A population's parameters and settings, as the study has them."""
    population = study.population(name)
    parameters = {key: getattr(population, key) for key in PARAMETER_NAMES}
    return parameters | asdict(population.settings(study.settings))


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
        """Apply ``changes`` to a population. Draws of its parameters give way to central values."""
        start = study.varied(name, **changes)
        if "ages" in changes and start.life_history:
            cause = f"{name} takes its ages from its life history."
            raise InputError(Problem(cause, "Change the life_history table.", place="ages"))
        return cls(study, *vary(start, study.settings), changes, draft)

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

    def _curve(self) -> dict[str, Any]:
        """The values on the screen that the study would otherwise fit."""
        keys = _CURVE if self.study.section("fitting").refits else ()
        return {key: getattr(self.population, key) for key in keys}

    def additions(self, name: str, everywhere: bool) -> dict[Keys, Any]:
        """The keys that put the changed parameters, and a new rule as ``name``, in the study."""
        population = self.population.name
        changes = {key: value for key, value in self.changes.items() if key not in TRIAL}
        if changes.keys() & {"curve", "ages"}:  # either would have the others fitted again
            changes |= self._curve()
        keys: dict[Keys, Any] = {("changes", population, k): v for k, v in changes.items()}
        if self.draft.key is not None:
            return keys
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
            fix = "Use up to 40 letters, digits and hyphens, such as sliding-1."
            raise InputError(Problem(f"'{name}' cannot name a rule.", fix))
        if name.lower() in map(str.lower, self.study.labels):
            raise InputError(Problem(f"The study has a rule '{name}'.", "Choose another name."))
        only = {} if everywhere else {"populations": [population]}
        return {("rules", name): {**self.draft.written, **only}, **keys}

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
        changes[name] = {**(changes.get(name) or {}), **self._curve(), **self.changes}
        content = {
            "title": study.title,
            "data": data,
            "fitting": study.written.get("fitting"),
            "model": study.written.get("model"),
            "changes": changes,
            "rules": {RULE: {**rule, "populations": [name]}},
        }
        return "".join(block(key, value) for key, value in content.items() if value)
