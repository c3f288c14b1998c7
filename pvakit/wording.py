"""Numbers and names as they read in a sentence or a label."""

import hashlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import wraps
from numbers import Real
from string import Formatter
from typing import Any, ParamSpec, Self

MISSING = "–"
_Arguments = ParamSpec("_Arguments")


class Printed(str):
    """Text that remembers the number, or the list of names, that it stands for.

    The prose shows ``text``, and its claims and conditions judge ``value``. ``percent``,
    ``listing`` and their like return one. Make your own for any other format::

        pk.values(length=pk.Printed(f"{length:.0f} cm", length))
    """

    value: Any

    def __new__(cls, text: str, value: Any = None) -> Self:
        printed = super().__new__(cls, text)
        printed.value = value
        return printed


def _keeps_number(printer: Callable[_Arguments, str]) -> Callable[_Arguments, str]:
    """Have a function's text remember its first argument."""

    @wraps(printer)
    def keeping(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        number = args[0] if args else kwargs.get(printer.__code__.co_varnames[0])
        return Printed(printer(*args, **kwargs), number)

    return keeping


def _fixed(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "unbounded"
    return f"{round(float(value), digits) + 0.0:,.{max(digits, 0)}f}"  # adding 0.0 turns -0 into 0


@_keeps_number
def percent(share: float, digits: int = 0) -> str:
    """0.13 as ``13%``. A share that is not 0 or 1 is never rounded to 0% or 100%."""
    step = 10.0**-digits
    if 0 < share < 1 and round(100 * share, digits) in (0, 100):
        return f"<{step:.{digits}f}%" if share < 0.5 else f">{100 - step:.{digits}f}%"
    # Rounded as a share, so that it agrees with ``probability`` on a tie.
    return _fixed(100 * round(float(share), digits + 2), digits) + "%" * math.isfinite(share)


@_keeps_number
def risk_text(risk: float, iterations: int) -> str:
    """A simulated risk, to the digits that so many iterations support: ``4.3%`` or ``50%``.

    A risk seen never, or almost never, is given by its 95% upper bound, as ``under 0.1%``.
    One that was almost always seen is given by its lower bound, as ``over 99.9%``.
    """
    if math.isnan(risk):
        return MISSING
    tail = max(min(risk, 1 - risk), 0)
    if tail > 0.0005 + 1e-12:
        return percent(risk, 1 if tail < 0.01 else _decimals(math.sqrt(tail / iterations)))
    seen = tail * iterations + 1  # Byar's bound on a Poisson count
    most = 100 * seen * (1 - 1 / (9 * seen) + 1.645 / (3 * math.sqrt(seen))) ** 3 / iterations
    bound = min(math.ceil(most), 100) if most > 1 else math.ceil(10 * most) / 10
    return f"under {bound:g}%" if risk < 0.5 else f"over {100 - bound:g}%"


def points_text(difference: float, se: float = 0) -> str:
    """The size of a difference in risk, for a sentence: 0.012 as ``1.2 points``.

    The decimal is dropped where ``se``, the difference's standard error, makes it noise.
    """
    if math.isnan(difference):
        return MISSING
    size = signed_points(abs(difference), se).lstrip("+")
    if size == "0":
        return Printed("under 0.1 points" if _decimals(se) else "under 1 point", abs(difference))
    return Printed(f"{size} point{'s' * (size != '1')}", abs(difference))


def signed_points(difference: float, se: float = 0) -> str:
    """A difference in risk, for a table whose heading says points: 0.012 as ``+1.2``."""
    if math.isnan(difference):
        return MISSING
    digits = _decimals(se) if abs(difference) < 0.0995 else 0
    points = round(100 * float(difference), digits)
    text = f"{points:+.{digits}f}".replace("-", "\N{MINUS SIGN}") if points else "0"
    return Printed(text, 100 * difference)


def points_range(low: float | None, high: float | None) -> str:
    """The ends of a range in whole points, as ``2 to 15``. Empty if it has none, or no width."""
    if low is None or high is None or not high - low >= 0.005:
        return ""
    ends = [f"{round(100 * end)}".replace("-", "\N{MINUS SIGN}") for end in (low, high)]
    return " to ".join(ends) if ends[0] != ends[1] else ""


def risk_range(low: float | None, high: float | None) -> str:
    """The ends of a range of risk, as ``<1% to 15%``. Empty if it has none, or no width."""
    if low is None or high is None or not points_range(low, high):
        return ""
    return " to ".join(map(never_certain, (low, high)))


@_keeps_number
def never_certain(risk: float) -> str:
    """A risk in whole percents, but never 0% or 100%."""
    return percent(min(max(risk, 0.001), 0.999))


def _decimals(se: float) -> int:
    """A percentage gets a decimal if two standard errors are within half a point."""
    return 0 if se > 0.0025 else 1


@_keeps_number
def count(fish: float) -> str:
    """5636.2 as ``5,636``."""
    return _fixed(fish, 0)


@_keeps_number
def about(fish: float) -> str:
    """A simulated number of fish, to three figures: 5636.2 as ``5,640``."""
    return count(float(f"{fish:.3g}"))


@_keeps_number
def probability(value: float, digits: int = 3) -> str:
    """0.4984 as ``0.498``."""
    return _fixed(value, digits)


@_keeps_number
def decimals(value: float, digits: int = 3) -> str:
    """A number for a table, with a true minus sign."""
    return _fixed(value, digits).replace("-", "\N{MINUS SIGN}")


@_keeps_number
def p_value(value: float) -> str:
    """0.0321 as ``0.032``, and anything too small for that as ``<0.001``."""
    return "<0.001" if value < 0.001 else probability(value)


@_keeps_number
def estimate(value: float, se: float, digits: int | None = None) -> str:
    """A value and its standard error, rounded to the error's first digit: ``0.498 ± 0.005``.

    ``digits`` fixes the decimals, so that a column lines up.
    """
    if digits is None:
        if not (se > 0 and math.isfinite(se)):
            return _fixed(value, 0 if abs(value) >= 100 else 3)
        digits = max(-math.floor(math.log10(float(f"{se:.0e}"))), 0)
    return f"{_fixed(value, digits)} ± {_fixed(se, digits)}"


def listing(names: Iterable[object], empty: str = "none", last: str = "and") -> str:
    """``Rogue, Scott and Trinity``"""
    members = [str(name) for name in names]
    *first, final = members or [empty]
    return Printed(f"{', '.join(first)} {last} {final}" if first else final, members)


def some(names: Iterable[object], most: int = 4) -> str:
    """A list kept short, as ``Rogue, Scott, Shasta and 9 others``. Empty if there are none."""
    shown = members = [str(name) for name in names]
    if len(members) > most:
        shown = [*members[: most - 1], f"{len(members) - most + 1} others"]
    return Printed(listing(shown, ""), members)


def whom(names: Iterable[str], everyone: Collection[str], most: int = 8) -> str:
    """Some populations, in the study's order, or ``every population``. Empty if there are none."""
    wanted = set(names)
    chosen = [name for name in everyone if name in wanted]
    is_all = len(chosen) == len(everyone) > 1
    return Printed("every population", chosen) if is_all else some(chosen, most)


def quoted(labels: Iterable[str]) -> str:
    """Rules' labels for a sentence. They can hold commas, so each is put in quotation marks."""
    return some(f"“{label}”" for label in labels)


class _Fields(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in ("%", "risk"):
            return percent(value) if format_spec == "%" else never_certain(value)
        text = format(value, format_spec)
        if isinstance(value, Real):
            return re.sub(r"^-(?=[0.%]+$)", "", text).replace("-", "\N{MINUS SIGN}")
        return text


def each(rows: Any, template: str, empty: str = "", last: str = "and") -> str:
    """A DataFrame's rows for a sentence: ``each(rows, "{population} ({share:%})")``.

    The template names columns or index levels, with Python's formats. ``%`` is `percent`, and
    ``risk`` is the same but never 0% or 100%.
    """
    records = rows.reset_index(allow_duplicates=True).to_dict("records")
    return str(listing((_Fields().format(template, **record) for record in records), empty, last))


def slugs(names: Iterable[str]) -> dict[str, str]:
    """A distinct, short name for each of these that is safe in any path or label."""
    plain = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain[name] = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:40].strip("-")
    uses = Counter(plain.values())
    return {
        name: slug
        if slug and uses[slug] == 1
        else f"{slug or 'name'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
        for name, slug in plain.items()
    }


@_keeps_number
def rate_text(rate: float) -> str:
    """A rate that was set, not estimated, with all its digits: ``13%`` or ``12.5%``."""
    return f"{100 * rate:.6g}%"


def in_fish(metric: str) -> bool:
    """Whether a metric counts fish. The others are shares."""
    return metric.endswith(("_spawners", "_run", "_harvest"))


_TITLES = {
    "mean_preterminal_harvest": "Pre-terminal harvest",
    "mean_terminal_harvest": "Terminal harvest",
    "overfished": "Years overfished",
    "goal_met": "Years meeting the goal",
    "fishery_closed": "Years closed",
    "below_lower": "Years below the lower threshold",
    "above_upper": "Ending above the upper threshold",
    "rate_unreached": "Years with the rate out of reach",
    "mean_pni": "Mean PNI",
    "mean_allowed_rate": "Mean rate allowed",
    "overfishing": "Years of overfishing",
}


def metric_title(metric: str) -> str:
    """``risk_crt_100`` as ``100-year risk``, and ``mean_run`` as ``Mean run``."""
    if risk := re.fullmatch(r"risk_(crt|qet|overfished)_(\d+)", metric):
        kind = {"crt": "", "qet": "QET ", "overfished": "overfished "}[risk[1]]
        return f"{risk[2]}-year {kind}risk"
    words = metric.replace("geomean", "geometric mean").replace("_", " ").capitalize()
    return _TITLES.get(metric, words)


def natural_key(name: str) -> list[str | int]:
    """Sorts ``hcr-9`` before ``hcr-10``."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]


def quote(text: object, width: int = 60) -> str:
    """A user's text, shortened to one printable line for a message."""
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(text)[: width + 1])
    return f"'{line}'" if len(line) <= width else f"'{line[: width - 3]}...'"


def quote_all(texts: Sequence[object], most: int = 12) -> str:
    """A list of users' texts for a message."""
    return _some([quote(text) for text in texts[:most]], len(texts))


def spans(numbers: Iterable[int], most: int = 8) -> str:
    """Row numbers or years for a message, as in ``3, 7-9``."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return _some([f"{a}" if a == b else f"{a}-{b}" for a, b in runs[:most]], len(runs))


def _some(shown: list[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


_INPUTS = {
    "crt": "CRT",
    "qet": "QET",
    "msst": "MSST",
    "s_msy": "adopted spawners at MSY",
    "neq": "equilibrium abundance",
    "phos": "hatchery share",
    "hatchery_spawners": "number of strays",
    "forecast_cv": "forecast CV",
    "implementation_cv": "implementation CV",
    "max_rate": "cap on realized rates",
}


def risk_words(metric: str) -> str:
    """``risk_crt_100`` as ``100-year risk of falling below the CRT``."""
    if metric == "ever_overfished":
        return "risk of ever being overfished"
    _, kind, year = metric.split("_")
    if kind == "overfished":
        return f"yearly risk of being overfished over {year} years"
    return f"{year}-year risk of falling below the {kind.upper()}"


def input_words(key: str, title: bool = False) -> str:
    """A setting, a parameter or a sweep's column: ``forecast_cv`` as ``forecast CV``."""
    name = key.removesuffix("_times")
    words = _INPUTS.get(name, name.replace("_", " "))
    if not title:
        return words
    return words[0].upper() + words[1:] + ", as a multiple" * (name != key)


def value_words(key: str, value: Any) -> str:
    """``the QET at 50``, or for a multiple ``the CRT multiplied by 0.5``."""
    verb = "multiplied by" if key.endswith("_times") else "at"
    return f"the {input_words(key)} {verb} {f'{value:,g}' if isinstance(value, Real) else value}"


def points_words(points: Iterable[Sequence[float]]) -> str:
    """An abundance rule's points, as ``0% at 0; 15% at 4,473``."""
    return "; ".join(f"{rate_text(rate)} at {count(fish)}" for fish, rate in points)
