"""Numbers as people write them."""

import re
from decimal import Decimal

from pvakit.tables.files.grid import Exact

_BLANK = frozenset(["", "na", "n/a", "n.a.", "<na>", "nan", "null", "-", "--", "---", "–", "—"])
_NO_DATA = re.compile(r"\.|nd|n\.d\.|no data|missing|[-−]9{2,4}([.,]0+)?%?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/A|#{3,}|Err:\d+")
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")
#: A reference to a footnote, as in ``120*`` or ``120 a/``. Brackets mark a provisional number.
_MARKS = re.compile(
    r"(?<=[\d%])( ?(\^[a-z]|\[\w\]|\([a-z]\)|[*†‡¹²³⁴ᵃᵇᶜ]|([a-z]/){1,3})| [1-9]/){1,3}$"
)
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3} ?%?")
_GRAMMAR = {
    mark: re.compile(
        rf"([-+−]?)(\d*|[1-9]\d{{0,2}}(?:[{group} '’\u2009]\d{{3}})+)(?:[{mark}](\d*))?"
        r"([eE][-+]?\d{1,3})? ?(%?)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def is_blank(text: str) -> bool:
    """Whether a cell of text has no value."""
    return text.lower() in _BLANK


def is_missing(text: str) -> bool:
    """Whether a cell that should hold a number says that there is none. Zero is a number."""
    return is_blank(text) or bool(_NO_DATA.fullmatch(text))


def is_spreadsheet_error(text: str) -> bool:
    return text.startswith(("#", "Err:")) and bool(_SPREADSHEET_ERROR.fullmatch(text))


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return parse(text, ".") is not None or parse(text, ",") is not None


def unmarked(text: str) -> str:
    """A number without its brackets, or its reference to a footnote."""
    text = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    found = None if text[-1:].isdecimal() else _MARKS.search(text)
    return text[: found.start()] if found else text


def estimate(text: str) -> float:
    """The number under whichever decimal mark reads it, or NaN. It serves to judge a column."""
    number = None if is_missing(text) else parse(text, ".")
    number = parse(text, ",") if number is None and not is_missing(text) else number
    return float("nan" if number is None else number)


def parse(text: str, mark: str) -> Decimal | None:
    """The number, without regard to any percent sign, or ``None`` if it is not one."""
    if len(text) > 100:
        return None
    if mark == "." and _PLAIN.fullmatch(text):
        return Decimal(text)
    found = _GRAMMAR["." if isinstance(text, Exact) else mark].fullmatch(unmarked(text))
    if not found or not (found[2] or found[3]):
        return None
    sign, whole, fraction, exponent, _ = found.groups("")
    return Decimal(f"{sign.replace('−', '-')}{re.sub(r'[^0-9]', '', whole)}.{fraction}0{exponent}")


def doubtful_mark(text: str) -> str | None:
    """The mark in a number such as ``1,622``, which could be either 1622 or 1.622."""
    found = None if isinstance(text, Exact) else _EITHER.fullmatch(unmarked(text))
    return found[1] if found else None


def certain_mark(text: str) -> str | None:
    """The decimal mark, if the number can be read with only one of the two."""
    if isinstance(text, Exact) or text.isdigit() or is_missing(text):
        return None
    if _PLAIN.fullmatch(text):
        return None if _EITHER.fullmatch(text) else "."
    marks = [mark for mark in ".," if parse(text, mark) is not None]
    return marks[0] if len(marks) == 1 else None
