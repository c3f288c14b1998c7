"""Conditions on the values that notebooks offer to the prose, such as ``risk > 5% and clear``.

Values are compared as they are printed, so a sentence is never surer than the digits beside it.
A value such as ``under 0.1%`` is a range, and a comparison holds only if it does throughout.
Python's parser gives a condition its structure. Nothing is executed.
"""

import ast
import math
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from pvakit.errors import InputError, Problem, suggest
from pvakit.wording import MISSING, quote

_UNIT = r"(?P<unit>%| points?\b)?"
_TOKEN = re.compile(
    rf"""'[^']*'|"[^"]*"|(?P<digits>\d+\.?\d*|\.\d+){_UNIT}|(?P<name>[A-Za-z][\w.-]*)"""
)
_NUMBER = re.compile(
    r"(?:(?P<under>under |<)|(?P<over>over |>))?"
    rf"(?P<digits>[+-]?(?:\d{{1,3}}(?:,\d{{3}})+|\d+)(?:\.\d+)?(?:e[+-]?\d+)?){_UNIT}(?: ± .*)?"
)
_WORDS = ("and", "or", "not", "in", "abs", "min", "max")
_FALSE = ("", "false", "no", "none", MISSING)
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ORDER = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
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
        facts = ", ".join(f"{name} is {text or 'empty'}" for name, text in self._used.items())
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
            fix = suggest(key, self._values)
            if not fix.startswith("Did you mean"):
                fix = "Offer it with pk.values, or search for it with pvakit variables."
            raise self._fault(f"Unknown variable '{name}'.", fix)
        self._used[name] = self._values[key]
        return _read(self._values[key])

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
        return value.text.strip().lower() not in _FALSE and value.ends != (0,)

    def _compare(self, left: _Value, sign: ast.cmpop, right: _Value) -> bool:
        if isinstance(sign, ast.In | ast.NotIn):
            found = re.search(rf"(?<![\w-]){re.escape(left.text)}(?![\w-])", right.text)
            return bool(found) == isinstance(sign, ast.In)
        for share, other in ((left, right), (right, left)):
            if share.is_share and not other.is_share and min(other.ends or [0]) >= 1:
                cause = f"It compares the share {share.text} with the plain number {other.text}."
                raise self._fault(cause, "Write both with % or points.")
        if isinstance(sign, ast.Eq | ast.NotEq):
            same = left.text == right.text or (bool(left.ends) and left.ends == right.ends)
            return same == isinstance(sign, ast.Eq)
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
        return _Value(text, span, any(part.is_share for part in parts))

    def _token(self, token: re.Match[str]) -> _Value:
        if token["name"] in ("True", "False"):
            return _Value(token[0])
        if token["name"]:
            return self._look_up(token["name"])
        if token["digits"]:
            return _read(f"{float(token['digits']):.15g}{token['unit'] or ''}")
        return _Value(token[0][1:-1])
