"""The rules that the explorer offers: the study's, a new one of each family, and edited ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pvakit.study.editing import inline
from pvakit.study.study import Study
from pvakit.wording import rate_text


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

    @property
    def title(self) -> str:
        """The label, and the values of an edited rule, so that two can be told apart."""
        if not self.origin or self.written["family"] == "constant":
            return self.label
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
