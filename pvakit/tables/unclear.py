"""Problems that a reading option settles: what a file may mean, and how to say so."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pvakit.errors import Problem
from pvakit.tables.options import Option, as_study_keys

#: What a table is read for. Recruits are made from it, it is part of a study, or anything else.
Use = Literal["reconstruction", "study", "reading"]
#: When a doubt is grave enough to stop: whenever a file is read outside a study, when recruits
#: would be made from it, or when they would be made without any exploitation rates.
Stops = Literal["", "reading", "reconstruction", "no rates"]


class Choice(NamedTuple):
    """One thing that the file may mean, as in ``If they are thousands``, and the options for it."""

    meaning: str
    options: tuple[Option, ...]


@dataclass(frozen=True)
class Unclear(Problem):
    """A problem with its choices, likeliest first. As a warning, it is called a doubt."""

    choices: tuple[Choice, ...] = ()
    #: What else can be done, such as correcting the file.
    otherwise: str = ""
    stops: Stops = ""
    #: The kind of table, its use and whether it had rates, so that it can be read again alike.
    reading: tuple[str, Use, bool] = ("escapement", "reading", False)

    def worded(self, spell: Callable[[tuple[Option, ...]], str]) -> "Unclear":
        """With a fix that spells each choice's options in this way."""
        ways = [f"{meaning}, use {spell(options)}." for meaning, options in self.choices]
        return replace(self, fix=" ".join([*ways, self.otherwise]).strip())


def choice(meaning: str, flag: str, *values: str) -> Choice:
    """A choice that gives one flag, once for each value."""
    return Choice(meaning, tuple(Option(flag, value) for value in values or [""]))


def refusal(cause: str, *choices: Choice, place: str = "", otherwise: str = "") -> Unclear:
    """The table cannot be read until the user chooses."""
    return Unclear(cause, place=place, choices=choices, otherwise=otherwise).worded(_as_flags)


def doubt(
    cause: str, *choices: Choice, place: str = "", otherwise: str = "", stops: Stops = ""
) -> Unclear:
    """The table can be read, but its results rest on a guess until the user chooses."""
    refused = refusal(cause, *choices, place=place, otherwise=otherwise)
    return replace(refused, severity="warning", stops=stops)


def is_doubt(problem: Problem) -> bool:
    """Whether a problem must stand in the chapter until the user settles it."""
    return isinstance(problem, Unclear) and problem.severity == "warning"


def weigh(problems: list[Problem], kind: str, use: Use, has_rates: bool) -> list[Problem]:
    """The problems as they bear on this use. No doubt stops a study: its chapter states them."""
    grave = {"reading": ["reading"], "reconstruction": ["reading", "reconstruction", "no rates"]}
    weighed: list[Problem] = []
    for problem in problems:
        if isinstance(problem, Unclear):
            if has_rates and problem.stops == "no rates":
                continue
            severity = "error" if problem.stops in grave.get(use, ()) else problem.severity
            problem = replace(problem, severity=severity, reading=(kind, use, has_rates))
            problem = problem.worded(_as_keys) if use == "study" else problem
        weighed.append(problem)
    return weighed


def _as_flags(options: tuple[Option, ...]) -> str:
    return " ".join(map(str, options))


def _as_keys(options: tuple[Option, ...]) -> str:
    return f"{as_study_keys(options)} under this table in the study file"
