"""Range checks whose messages name the key, so that every model input fails alike."""

import math
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from numbers import Real
from typing import Any, TypeGuard

from pvakit.errors import InputError, Problem, suggest


def is_number(value: object) -> TypeGuard[float]:
    """Whether ``value`` is a finite number; True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


class Checks:
    """Collects problems inside a ``with`` block, and raises them together at its end."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def __enter__(self) -> "Checks":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None and self.problems:
            raise InputError(*self.problems)

    def require(self, holds: object, key: str, cause: str, fix: str) -> bool:
        if not holds:
            self.problems.append(Problem(cause, fix, place=key))
        return bool(holds)

    def number(
        self,
        key: str,
        value: Any,
        low: float = 0,
        high: float = math.inf,
        *,
        exclusive: bool = False,
        whole: bool = False,
        hint: str = "",
    ) -> bool:
        """Require a number from ``low`` to ``high``, or strictly between them if ``exclusive``."""
        kind = "a whole number" if whole else "a number"
        if high == math.inf:
            wanted = f"above {low:g}" if exclusive else f"of {low:g} or more"
        elif exclusive:
            wanted = f"above {low:g} and below {high:,.12g}"
        else:
            wanted = f"from {low:g} to {high:,.12g}"
        holds = (
            is_number(value)
            and (low < value < high if exclusive else low <= value <= high)
            and (not whole or value == int(value))
        )
        shown = f"{value:.12g}" if is_number(value) else repr(value)
        cause = "No value is given." if value is None else f"{shown} is not possible."
        if isinstance(value, str):
            cause = f"{shown} is not possible: it is text."
        return self.require(holds, key, cause, f"Give {kind} {wanted}. {hint}".strip())

    def share(self, key: str, value: Any) -> bool:
        """Require a proportion, and recognize a percentage given by mistake."""
        percent = is_number(value) and 1 < value <= 100
        hint = f"For {value:g}%, write {value / 100:g}." if percent else ""
        return self.number(key, value, 0, 1, hint=hint)

    def choice(self, key: str, value: Any, known: Collection[str]) -> bool:
        holds = isinstance(value, str) and value in known
        return holds or self.require(holds, key, f"{value!r} is not known.", suggest(value, known))

    def part(self, key: str, value: Any, kind: Any) -> Any:
        """Make the dataclass ``kind`` from a mapping of its fields, unless ``value`` is one."""
        if isinstance(value, kind):
            return value
        required = {part.name: part.default is MISSING for part in fields(kind)}
        fix = f"Write {{key: value, ...}}, with keys from: {', '.join(required)}."
        if not self.require(isinstance(value, Mapping), key, f"{value!r} is not possible.", fix):
            return value
        sound = [self.choice(key, name, required) for name in value] + [
            self.require(name in value, f"{key}.{name}", "No value is given.", "Add it.")
            for name in required
            if required[name]
        ]
        try:
            return kind(**value) if all(sound) else value
        except InputError as error:
            self.problems += error.located("", f"{key}.")
            return value
