"""Read a table again and again, settling one unclear thing each time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from pvakit.errors import Problem
from pvakit.tables.kinds import identify
from pvakit.tables.options import Option, with_options
from pvakit.tables.reader import check_table
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import Choice, Request, Unclear

_SERIES = ("escapement", "broods")
_MOST_QUESTIONS = 25


@dataclass
class Settled:
    """A source with the options that were chosen for it, and the errors that were met."""

    source: TableSource
    options: list[Option] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)


def settle(
    request: Request,
    choose: Callable[[Unclear], Choice | None],
    *,
    may_be_broods: bool = False,
    schema_folders: Iterable[Path] | None = None,
) -> Settled:
    """Put each unclear thing to ``choose``, errors first, until none is left or an error stays.

    With ``may_be_broods``, a table of spawners is a brood table once it is known to have recruits.
    """
    folders = None if schema_folders is None else list(schema_folders)
    source, kind, use, has_rates = request
    settled, asked = Settled(source), set()
    problems: list[Problem] | None = None
    for _ in range(_MOST_QUESTIONS):
        if problems is None:
            if may_be_broods and kind in _SERIES:
                kind = identify(settled.source, _SERIES, folders)
                use = "reading" if kind == "broods" else request.use
            _, problems = check_table(
                settled.source, kind, schema_folders=folders, use=use, has_rates=has_rates
            )
        errors = [problem for problem in problems if problem.severity == "error"]
        questions = [p for p in errors or problems if isinstance(p, Unclear) and p.choices]
        question = next((p for p in questions if (p.cause, p.place) not in asked), None)
        if question is None:
            settled.errors += errors
            break
        asked.add((question.cause, question.place))
        if kind == "escapement" and not may_be_broods:
            able = [c for c in question.choices if not c.options[0].value.startswith("recruits=")]
            question = replace(question, choices=tuple(able)).worded()
        settled.errors += [question] * bool(errors)
        if answer := choose(question):
            settled.options += answer.options
            settled.source, problems = with_options(settled.source, answer.options), None
    settled.errors = list(dict.fromkeys(settled.errors))
    return settled
