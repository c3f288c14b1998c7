"""Problems that a reading option settles: what a file may mean, and how to say so."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from pvakit.errors import Problem
from pvakit.tables.source import Option, TableSource, as_study_keys

#: Starts the value of an option that is meant for the table of rates.
SECOND = "exploitation:"
#: What a table is read for. Recruits are made from it, it is part of a study, or anything else.
Use = Literal["reconstruction", "study", "reading"]
#: When a doubt is grave enough to stop: never, whenever a file is read outside a study, or when
#: recruits would be made from it.
Stops = Literal["", "reading", "reconstruction"]


class Request(NamedTuple):
    """A table to read: its kind, its use, and whether another table gives exploitation rates."""

    source: TableSource
    kind: str
    use: Use = "reading"
    has_rates: bool = False


class Choice(NamedTuple):
    """One thing that the file may mean, as in ``If they are thousands``, and the options for it."""

    meaning: str
    options: tuple[Option, ...]


@dataclass(frozen=True)
class Unclear(Problem):
    """A problem with its choices. As a warning, it is called a doubt."""

    choices: tuple[Choice, ...] = ()
    #: Whether the file singles out the first choice. Only then is a whole command offered.
    sure: bool = False
    #: What else can be done, such as correcting the file.
    otherwise: str = ""
    stops: Stops = ""
    #: Whether the doubt is void when another table gives the exploitation rates.
    of_harvest: bool = False
    #: How the table was read, so that it can be read again alike.
    request: Request | None = field(default=None, compare=False, repr=False)

    def worded(self, in_study: bool = False) -> "Unclear":
        """With a fix that gives each choice as flags, or as the keys of a study file."""
        ways = [
            f"{meaning}, use {as_study_keys(options) if in_study else ' '.join(map(str, options))}."
            for meaning, options in self.choices
        ]
        ways += ["These keys go beside the table's path in the study file."] * bool(
            in_study and ways
        )
        return replace(self, fix=" ".join([*ways, self.otherwise]).strip())


def choice(meaning: str, flag: str, *values: str) -> Choice:
    """A choice that gives one flag, once for each value."""
    return Choice(meaning, tuple(Option(flag, value) for value in values or [""]))


def refusal(
    cause: str, *choices: Choice, place: str = "", otherwise: str = "", sure: bool = False
) -> Unclear:
    """The table cannot be read until the user chooses."""
    return Unclear(cause, place=place, choices=choices, otherwise=otherwise, sure=sure).worded()


def doubt(
    cause: str,
    *choices: Choice,
    place: str = "",
    otherwise: str = "",
    stops: Stops = "",
    sure: bool = False,
) -> Unclear:
    """The table can be read, but its results rest on a guess until the user chooses."""
    refused = refusal(cause, *choices, place=place, otherwise=otherwise, sure=sure)
    return replace(refused, severity="warning", stops=stops)


def is_doubt(problem: Problem) -> bool:
    """Whether a problem must stand in the chapter until the user settles it."""
    return isinstance(problem, Unclear) and problem.severity == "warning"


def weigh(problems: list[Problem], request: Request) -> list[Problem]:
    """The problems as they bear on this use. No doubt stops a study: its chapter states them."""
    grave = {"reading": ["reading"], "reconstruction": ["reading", "reconstruction"]}
    use = request.use
    weighed: list[Problem] = []
    for problem in problems:
        if isinstance(problem, Unclear):
            if request.has_rates and problem.of_harvest:
                continue
            severity = "error" if problem.stops in grave.get(use, ()) else problem.severity
            problem = replace(problem, severity=severity, request=request)
            problem = problem.worded(True) if use == "study" and problem.choices else problem
        weighed.append(problem)
    return weighed


def aimed_at_rates(problem: Problem) -> Problem:
    """Rates are always a command's second table, whose options take a prefix."""
    if not isinstance(problem, Unclear) or not problem.choices:
        return replace(problem, fix=re.sub(r'(--[a-z]+ "?)', rf"\1{SECOND}", problem.fix))
    choices = [
        Choice(meaning, tuple(Option(flag, SECOND + value) for flag, value in options))
        for meaning, options in problem.choices
        if all(value for _, value in options)
    ]
    return replace(problem, choices=tuple(choices)).worded()
