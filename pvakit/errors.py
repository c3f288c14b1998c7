"""Faults that a user can put right, worded so that they can."""

import logging
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal


@dataclass(frozen=True)
class Problem:
    """One thing wrong with, or worth knowing about, an input."""

    cause: str
    fix: str = ""
    file: str = ""
    place: str = ""
    severity: Literal["error", "warning", "notice"] = "error"

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        what = f"{self.cause} {self.fix}".strip()
        return f"{where}: {what}" if where else what


class PvakitError(Exception):
    """A fault that the command line reports without a traceback."""

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of the traceback."""
        return str(self).splitlines()


class InputError(PvakitError, ValueError):
    """Bad input. ``problems`` holds everything that was found, not only the first."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def located(self, file: str, place: str = "") -> list[Problem]:
        """The problems, placed in the file that the bad values came from."""
        return [
            replace(p, file=p.file or file, place=p.place if p.file else f"{place}{p.place}")
            for p in self.problems
        ]


class PvakitWarning(UserWarning):
    """A result that needs a second look."""


def raise_errors(problems: Iterable[Problem]) -> None:
    """Raise one ``InputError`` for all the errors among ``problems``, if there are any."""
    errors = [problem for problem in problems if problem.severity == "error"]
    if errors:
        raise InputError(*errors)


def suggest(word: object, known: Iterable[str]) -> str:
    """A fix for an unknown name: the nearest known one, or else the whole list."""
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Use one of: {', '.join(by_lower.values())}." if by_lower else "There are none."


def notice(cause: str, place: str = "", fix: str = "") -> Problem:
    """How something was read."""
    return Problem(cause, fix, place=place, severity="notice")


def warning(cause: str, fix: str = "", place: str = "") -> Problem:
    """Something that was read, but that may be wrong."""
    return Problem(cause, fix, place=place, severity="warning")


def announce(problems: list[Problem]) -> None:
    """Log the notices, issue the warnings and raise the errors."""
    for problem in problems:
        if problem.severity == "notice":
            logging.getLogger("pvakit.tables").warning("notice: %s", problem)
        elif problem.severity == "warning":
            warnings.warn(str(problem), PvakitWarning, stacklevel=3)
    raise_errors(problems)
