"""Keep the rows that the user asked for."""

import re
from collections.abc import Sequence

from pvakit.errors import InputError, Problem, notice, suggest
from pvakit.wording import quote


def select(
    texts: Sequence[str], column: str, wanted: str | list[str], found: list[Problem]
) -> list[int]:
    """Indices of the cells that are any wanted value or in a range ``a..b``, and no ``!value``."""
    terms = [wanted] if isinstance(wanted, str) else wanted
    keep = set() if any(not term.startswith("!") for term in terms) else set(range(len(texts)))
    for term in sorted(terms, key=lambda term: term.startswith("!")):
        value = term.removeprefix("!").strip()
        matches = _matches(texts, value)
        if not matches:
            cause = f"The row filter finds no {quote(value)} in the column {quote(column)}."
            raise InputError(Problem(cause, suggest(value, list(dict.fromkeys(texts))[:50])))
        keep = keep - matches if term.startswith("!") else keep | matches
    found.append(notice(f"The filter on {quote(column)} kept {len(keep)} of {len(texts)} rows."))
    return sorted(keep)


def _matches(texts: Sequence[str], value: str) -> set[int]:
    if span := re.fullmatch(r"(\d{0,9})\.\.(\d{0,9})", value):
        low, high = int(span[1] or 0), int(span[2] or 10**9)
        whole = re.compile(r"[0-9]{1,9}")
        return {i for i, t in enumerate(texts) if whole.fullmatch(t) and low <= int(t) <= high}
    return {i for i, text in enumerate(texts) if text.casefold() == value.casefold()}
