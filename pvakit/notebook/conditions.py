"""Conditions on the values that notebooks offer to the prose, such as ``risk > 5% and clear``.

A value is judged by the number or the names behind it (see ``Printed``). Bare text can only be
read as it stands: ``under 0.1%`` is then a range, and a comparison must hold throughout it.
Python's parser gives a condition its structure. Nothing is executed.
"""

import ast
import math
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product

from pvakit.errors import InputError, Problem
from pvakit.wording import MISSING, quote, quote_all

_UNIT = r"(?P<unit>%| points?\b)?"
_TOKEN = re.compile(
    rf"""'[^']*'|"[^"]*"|(?P<digits>\d+\.?\d*|\.\d+){_UNIT}|(?P<name>[A-Za-z][\w.-]*)"""
)
_NUMBER = re.compile(
    r"(?:(?P<under>under |<)|(?P<over>over |>))?"
    rf"(?P<digits>[+-]?(?:\d{{1,3}}(?:,\d{{3}})+|\d+)(?:\.\d+)?(?:e[+-]?\d+)?){_UNIT}(?: ± .*)?"
)
_ABRIDGED = re.compile(r"\bevery population\b|\band \d+ others\b", re.IGNORECASE)
_WORDS = ("and", "or", "not", "in", "abs", "min", "max")
_FALSE = ("", "false", "no", "none", MISSING)
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ORDER = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
UNKNOWN_VALUE = (
    "A notebook must give it to pk.values. To see the names, search on the start page, or run "
    "pvakit variables WORD."
)
_GRAMMAR = (
    "Use names, numbers, 'text', < <= > >= == != in, and, or, not, + - * / with spaces round "
    "them, abs, min and max."
)


@dataclass(frozen=True)
class _Value:
    """Text, and the numbers that it may stand for. A missing number has no ends."""

    text: str
    ends: tuple[float, ...] | None = None
    is_share: bool = False
    names: tuple[str, ...] | None = None
    is_exact: bool = False


def _judged(text: str) -> _Value:
    behind = getattr(text, "value", None)
    if isinstance(behind, list):
        return replace(_read(text), names=tuple(behind))
    if behind is None or math.isnan(behind):
        return _read(text)
    return replace(_read(text), ends=(round(behind, 12),), is_exact=True)


def _explained(text: str) -> str:
    """A value for a message, with whatever its print hides."""
    value, printed = _judged(text), _read(text)
    if value.names and _ABRIDGED.search(text):
        return f"{text} ({quote_all(value.names)})"
    if value.ends and value.ends != printed.ends:
        exact = f"{100 * value.ends[0]:.6g}%" if value.is_share else f"{value.ends[0]:.6g}"
        return f"{text} (unrounded, {exact.replace('%', ' points' if 'point' in text else '%')})"
    return text or "empty"


def misspelled(name: str, known: Iterable[str]) -> str:
    """``Did you mean ...?`` if a name has one slip of the keyboard, and otherwise nothing.

    Names that are merely alike belong to other rules, populations or horizons, and to offer one
    would put a wrong number in a chapter. So a slip is a letter dropped, added or misplaced, in a
    word that has no digit and is not itself a known word.
    """
    typed = re.split(r"[-_./]", name.lower())
    words = {other: re.split(r"[-_./]", other.lower()) for other in known}
    vocabulary = {word for parts in words.values() for word in parts}

    def is_slip(word: str, right: str) -> bool:
        short, long = sorted((word, right), key=len)
        if word in vocabulary or len(long) < 4 or not (word + right).isalpha():
            return False
        dropped = (long[:at] + long[at + 1 :] for at in range(len(long)))
        return sorted(short) == sorted(long) or short in dropped

    near = [
        other
        for other, parts in words.items()
        if len(parts) == len(typed)
        and all(
            word == right or is_slip(word, right) for word, right in zip(typed, parts, strict=True)
        )
    ]
    return f"Did you mean '{near[0]}'?" if len(near) == 1 else ""


def _read(text: str) -> _Value:
    if text in (MISSING, "unbounded"):
        return _Value(text, () if text == MISSING else (math.inf,))
    found = _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not found:
        return _Value(text)
    share = bool(found["unit"])
    number = round(float(found["digits"].replace(",", "")) / (100 if share else 1), 14)
    if found["under"]:
        return _Value(text, (0 if share else -math.inf, number - 1e-9), share)
    if found["over"]:
        return _Value(text, (number + 1e-9, 1 if share else math.inf), share)
    return _Value(text, (number,), share)


def _same(left: _Value, right: _Value) -> bool:
    """Two numbers or lists must agree in full. What is typed need only agree with the print."""
    if left.names is not None and right.names is not None:
        return set(left.names) == set(right.names)
    if left.ends and left.ends == right.ends:
        return True
    if left.is_exact and right.is_exact:
        return False
    printed = _read(left.text).ends
    return left.text == right.text or (bool(printed) and printed == _read(right.text).ends)


class Condition:
    """A condition, judged on ``values``. In a notebook, ``risk`` is short for ``this.risk``."""

    def __init__(self, text: str, values: Mapping[str, str]) -> None:
        self.text, self._values = " ".join(text.split()), values
        self._tokens: dict[str, re.Match[str]] = {}
        self._used: dict[str, str] = {}
        try:
            tree = ast.parse(_TOKEN.sub(self._set_aside, self.text), mode="eval")
            self.holds = self._truth(tree.body)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._fault("It cannot be read.", _GRAMMAR) from None

    @property
    def reason(self) -> str:
        """The condition, and the values that decided it."""
        facts = ", ".join(f"{name} is {_explained(text)}" for name, text in self._used.items())
        return f"It needs {self.text}{', but ' * bool(facts)}{facts}."

    def _fault(self, cause: str, fix: str) -> InputError:
        return InputError(Problem(f"In the condition {quote(self.text, 120)}: {cause}", fix))

    def _set_aside(self, token: re.Match[str]) -> str:
        """Names hold hyphens and numbers hold units, so Python sees a stand-in for each."""
        if token[0] in _WORDS:
            return token[0]
        self._tokens[f"v{token.start()}"] = token
        return f"v{token.start()}"

    def _look_up(self, name: str) -> _Value:
        key = name if "." in name else f"this.{name}"
        if key not in self._values:
            fix = misspelled(key, self._values) or UNKNOWN_VALUE
            raise self._fault(f"Unknown variable '{name}'.", fix)
        self._used[name] = self._values[key]
        return _judged(self._values[key])

    def _truth(self, node: ast.expr) -> bool:
        match node:
            case ast.BoolOp(op, parts):
                return (all if isinstance(op, ast.And) else any)(map(self._truth, parts))
            case ast.UnaryOp(ast.Not(), part):
                return not self._truth(part)
            case ast.Compare(first, signs, rest):
                sides = [self._value(side) for side in (first, *rest)]
                return all(map(self._compare, sides, signs, sides[1:]))
        value = self._value(node)
        if value.names is not None:
            return bool(value.names)
        # A name alone asks whether there is something to say, which is a matter of its print.
        return value.text.strip().lower() not in _FALSE and _read(value.text).ends != (0,)

    def _contains(self, whole: _Value, part: str) -> bool:
        name = re.escape(part.strip("“”"))
        if whole.names is not None:  # a name may be in quotes, or have a remark in brackets
            return any(re.fullmatch(rf"“?{name}”?(?: \(.*)?", each) for each in whole.names)
        found = bool(re.search(rf"(?<![\w-]){name}(?![\w-])", whole.text))
        if not found and _ABRIDGED.search(whole.text):
            cause = f"{quote(whole.text)} does not say whether it takes in {quote(part)}."
            raise self._fault(cause, "Give pk.values the list, or pk.whom of it, unaltered.")
        return found

    def _compare(self, left: _Value, sign: ast.cmpop, right: _Value) -> bool:
        if isinstance(sign, ast.In | ast.NotIn):
            found = all(self._contains(right, part) for part in left.names or [left.text])
            return found == isinstance(sign, ast.In)
        for share, other in ((left, right), (right, left)):
            if share.is_share and not other.is_share and min(other.ends or [0]) >= 1:
                cause = f"It compares the share {share.text} with the plain number {other.text}."
                raise self._fault(cause, "Write both with % or points.")
        if isinstance(sign, ast.Eq | ast.NotEq):
            return _same(left, right) == isinstance(sign, ast.Eq)
        if type(sign) not in _ORDER:
            raise SyntaxError
        pairs = list(product(self._ends(left), self._ends(right)))
        return bool(pairs) and all(_ORDER[type(sign)](*pair) for pair in pairs)

    def _ends(self, value: _Value) -> tuple[float, ...]:
        if value.ends is None:
            raise self._fault(
                f"{quote(value.text)} is not a number.", "Compare text with == or in."
            )
        return value.ends

    def _value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Name(name) if name in self._tokens:
                return self._token(self._tokens[name])
            case ast.UnaryOp(ast.USub(), part):
                parts = [self._value(part)]
                ends = [-end for end in self._ends(parts[0])]
            case ast.Call(ast.Name("abs"), [part], []):
                parts = [self._value(part)]
                signed = self._ends(parts[0])
                ends = [*map(abs, signed), *([0] if signed and signed[0] < 0 < signed[-1] else [])]
            case ast.Call(ast.Name("min" | "max" as name), [_, _, *_] as arguments, []):
                parts = [self._value(argument) for argument in arguments]
                pick = min if name == "min" else max
                ranges = [self._ends(part) for part in parts]
                ends = [pick(each[end] for each in ranges) for end in (0, -1) if all(ranges)]
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                parts = [self._value(left), self._value(right)]
                pairs = list(product(*map(self._ends, parts)))
                undefined = isinstance(op, ast.Div) and any(not divisor for _, divisor in pairs)
                ends = [] if undefined else [round(_ARITHMETIC[type(op)](*p), 12) for p in pairs]
                if isinstance(op, ast.Mult | ast.Div) and parts[0].is_share == parts[1].is_share:
                    parts = []  # a ratio
                elif isinstance(op, ast.Mult | ast.Div) and max(map(abs, ends), default=0) > 1:
                    parts = []  # a share of a count
            case _:
                raise SyntaxError
        span = tuple(sorted({min(ends), max(ends)})) if ends else ()
        text = " to ".join(f"{end:g}" for end in span) or MISSING
        return _Value(text, span, any(part.is_share for part in parts), is_exact=len(span) == 1)

    def _token(self, token: re.Match[str]) -> _Value:
        if token["name"] in ("True", "False"):
            return _Value(token[0])
        if token["name"]:
            return self._look_up(token["name"])
        if token["digits"]:
            return _read(f"{float(token['digits']):.15g}{token['unit'] or ''}")
        return _Value(token[0][1:-1])
