"""What a chapter calls each rule."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule, Rule
from pvakit.wording import rate_text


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
