"""The ``rules:`` section of a study file, and what a chapter calls each rule."""

import types
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from pvakit.errors import InputError, Problem, suggest
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule, Rule
from pvakit.spec import Spec
from pvakit.study.yaml_file import parse, read_text
from pvakit.wording import rate_text


class RuleSpec(Spec):
    """Numbers are typed ``Any`` here because the rules check their own, with better advice."""

    family: str
    #: What a chapter calls the rule.
    label: Annotated[str, Field(min_length=1)] | None = None
    populations: Annotated[list[str], Field(min_length=1)] | None = None

    def named_populations(self) -> list[str] | None:
        """The populations that the rule applies to, or ``None`` for all."""
        return self.populations

    def rule(self, population: str, folder: Path) -> Rule:
        raise NotImplementedError


class ConstantSpec(RuleSpec):
    rate: Any

    def rule(self, population: str, folder: Path) -> Rule:
        return ConstantRule(self.rate)


class AbundanceSpec(RuleSpec):
    points: list[list[Any]] | Annotated[dict[str, list[list[Any]]], Field(min_length=1)]
    reads: Any = "run"

    def named_populations(self) -> list[str] | None:
        return self.populations or (list(self.points) if isinstance(self.points, dict) else None)

    def rule(self, population: str, folder: Path) -> Rule:
        if not isinstance(self.points, dict):
            return AbundanceRule(self.points, reads=self.reads)
        if population not in self.points:
            raise InputError(Problem(f"{population} has no points.", "Add them.", place="points"))
        return AbundanceRule(self.points[population], reads=self.reads)


class MatrixSpec(RuleSpec):
    seeding: list[Any]
    survival_quantiles: list[Any]
    #: It may be left out if every population has an ``index_correlation``.
    survival_correlation: Any = 0
    rates: list[list[Any]]

    def rule(self, population: str, folder: Path) -> Rule:
        cuts = (self.seeding, self.survival_quantiles)
        return MatrixRule(*cuts, self.survival_correlation, self.rates)


class CatalogueSpec(RuleSpec):
    """Every other key is an option of the named rule."""

    model_config = ConfigDict(extra="allow")
    name: str

    def rule(self, population: str, folder: Path) -> Rule:
        from pvakit.model.catalogue import catalogue_rule

        return catalogue_rule(self.name, **(self.model_extra or {}))


@dataclass(frozen=True)
class FileRule:
    """A function in the user's file. It travels as source, so that any worker can run it."""

    file: str
    source: str
    function: str

    def __call__(self, seen: Any) -> Any:
        return _run_module(self.file, self.source)[self.function](seen)


@lru_cache(maxsize=32)
def _run_module(file: str, source: str) -> dict[str, Any]:
    module = types.ModuleType("rules")
    module.__file__ = file
    try:
        exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        cause = f"The file cannot be run: {type(error).__name__}: {error}."
        raise InputError(Problem(cause, "Correct it.", file)) from error
    return vars(module)


class PythonSpec(RuleSpec):
    function: str

    def rule(self, population: str, folder: Path) -> Rule:
        file, _, name = self.function.rpartition(":")
        path = folder / file.replace("\\", "/")
        if not path.is_file():
            cause = f"'{self.function}' does not name a file and a function in it."
            fix = "Write my_rules.py:stepped, with the path relative to the study file."
            raise InputError(Problem(cause, fix, place="function"))
        rule = FileRule(str(path), read_text(path), name)
        found = [key for key, item in _run_module(rule.file, rule.source).items() if callable(item)]
        if name not in found:
            cause = f"{file} has no function '{name}'."
            raise InputError(Problem(cause, suggest(name, found), place="function"))
        return rule


FAMILIES: dict[str, type[RuleSpec]] = {
    "constant": ConstantSpec,
    "abundance": AbundanceSpec,
    "matrix": MatrixSpec,
    "catalogue": CatalogueSpec,
    "python": PythonSpec,
}


def parse_rule(name: str, content: dict[str, Any]) -> RuleSpec:
    family = content.get("family")
    if not isinstance(family, str) or family not in FAMILIES:
        cause = "The rule has no family." if family is None else f"{family!r} is not a family."
        raise InputError(Problem(cause, suggest(family, FAMILIES), place=f"rules.{name}.family"))
    return parse(FAMILIES[family], content, f"rules.{name}.")


def _default(key: str, written: Mapping[str, Any], rules: Collection[Rule]) -> str:
    """``Constant 13%``, ``Abundance-based, 0% to 25%``, or else the key in words."""
    rule = next(iter(rules), None)
    if isinstance(rule, ConstantRule):
        return f"Constant {rate_text(rule.rate)}" if rule.rate else "No fishing"
    if written.get("family") in ("abundance", "matrix"):
        rates = [x for r in rules if isinstance(r, AbundanceRule) for _, x in r.points]
        rates += [x for r in rules if isinstance(r, MatrixRule) for x in np.ravel(r.rates)]
        kind = "Matrix" if isinstance(rule, MatrixRule) else "Abundance-based"
        return f"{kind}, {rate_text(min(rates))} to {rate_text(max(rates))}"
    words = str(written.get("name", key)).replace("-", " ").replace("_", " ")
    return words[:1].upper() + words[1:]


def rule_labels(
    written: Mapping[str, Any], rules: Mapping[str, Mapping[str, Rule]]
) -> dict[str, str]:
    """Each rule's ``label:``, or a default. Rules that would share a label gain their keys."""
    entries: dict[str, Any] = {}
    for section in (written.get("concurrent") or {}, written):  # a key in both is one rule
        for key, entry in (section.get("rules") or {}).items():
            entries[str(key)] = entries.get(str(key), {}) | entry
    labels = {
        key: str(entries[key].get("label") or _default(key, entries[key], own.values()))
        for key, own in {**rules, **{key: {} for key in entries if key not in rules}}.items()
    }
    uses = Counter(labels.values())
    return {key: f"{label} ({key})" if uses[label] > 1 else label for key, label in labels.items()}
