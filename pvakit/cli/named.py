"""Options that give a number for all populations, or for one as ``NAME=NUMBER``."""

from collections.abc import Collection, Iterable

from pvakit.errors import InputError, Problem, raise_errors, suggest


def by_name(flag: str, values: Iterable[str] | None) -> dict[str, float]:
    """Read ``NAME=NUMBER``. A bare number gets the empty name."""
    numbers = {}
    for value in values or []:
        name, _, text = (part.strip() for part in value.rpartition("="))
        try:
            number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            fix = "Write a plain number, or a name and a number, like Trinity=0.16."
            raise InputError(Problem(f"{flag} cannot be '{value}'.", fix)) from None
        if name in numbers:
            raise InputError(Problem(f"{flag} is given twice for {name or 'all'}.", "Keep one."))
        numbers[name] = number
    return numbers


def for_each(
    flag: str, values: Iterable[str] | None, names: Collection[str]
) -> float | dict[str, float] | None:
    """Nothing, one bare number, or numbers by population, where a bare one stands for the rest."""
    numbers = by_name(flag, values)
    rest = numbers.pop("", None)
    raise_errors(
        Problem(f"{flag} names '{name}', which is not among the populations.", suggest(name, names))
        for name in numbers
        if name not in names
    )
    if not numbers:
        return rest
    return numbers if rest is None else dict.fromkeys(names, rest) | numbers
