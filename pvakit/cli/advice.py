"""What to do about an unclear file: ask in a terminal, or else offer one whole command."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from pvakit.cli.common import say
from pvakit.errors import Problem, notice
from pvakit.paths import search_path

if TYPE_CHECKING:
    from pvakit.tables.options import Option
    from pvakit.tables.source import TableSource
    from pvakit.tables.unclear import Choice, Unclear, Use

#: Flags that take one value for each file.
ONCE = ("sheet", "rows", "decimal", "encoding")


def advised(
    problems: list[Problem],
    sources: "list[TableSource]",
    given: "list[Option]",
    context: typer.Context,
) -> list[Problem]:
    """The problems, those that would come next, and last a command that settles them.

    ``sources`` are the command's main table and any table of rates. If no option can help, the
    problems are returned as they are.
    """
    from pvakit.tables.options import Option
    from pvakit.tables.settling import settle
    from pvakit.tables.unclear import SECOND, Unclear, aimed_at_rates

    stops = [p for p in problems if isinstance(p, Unclear) and p.severity == "error" and p.choices]
    requests = [problem.request for problem in stops if problem.request]
    said, needed = list(problems), []
    for second, source in enumerate(sources):
        own = [request for request in requests if request.source.path == source.path]
        if len(sources) > 1:  # both may be sheets of one workbook
            own = [request for request in own if (request.kind == "exploitation") == bool(second)]
        if not own:
            continue
        settled = settle(
            own[0],
            lambda question: question.choices[0] if question.severity == "error" else None,
            may_be_broods="schema" in context.params,
            schema_folders=search_path("schemas", Path.cwd()),
        )
        met = {(p.cause, p.place): p for p in settled.errors}
        met = {at: aimed_at_rates(p) if second else p for at, p in met.items()}
        said = [met.pop((p.cause, p.place), p) for p in said] + list(met.values())
        needed += [Option(flag, SECOND * second + value) for flag, value in settled.options]
    if not needed:
        return problems
    options = {
        (option.flag, option.value.startswith(SECOND)) if option.flag in ONCE else option: option
        for option in [*given, *needed]
    }
    command = " ".join(_words(context, {option.flag for option in given}, list(options.values())))
    return [*said, notice(f"If the first choice is right in each case, run:\n{command}")]


def _words(context: typer.Context, without: set[str], options: "list[Option]") -> Iterator[str]:
    """The command that was run, with these reading options in place of its own."""
    from pvakit.tables.options import shell_word

    yield f"pvakit {context.info_name}"
    for parameter in context.command.params:
        name = parameter.name or ""
        origin = context.get_parameter_source(name)
        if name in without or origin is None or origin.name != "COMMANDLINE":
            continue
        given = context.params[name]
        for value in given if isinstance(given, list | tuple) else [given]:
            if parameter.param_type_name == "option":
                yield (parameter.secondary_opts if value is False else parameter.opts)[0]
            if not isinstance(value, bool):
                yield shell_word(str(value))
    for flag, value in options:
        yield f"--{flag} {shell_word(value)}" if value else f"--{flag}"


def is_terminal() -> bool:
    """Whether a person can both see a question and answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def ask_about(source: "TableSource", kind: str | None, has_rates: bool) -> "TableSource":
    """``source`` with the user's answers. Without a ``kind``, it holds spawners."""
    from pvakit.tables.settling import settle
    from pvakit.tables.unclear import Request

    table = kind or "escapement"
    use: Use = "reconstruction" if table == "escapement" else "reading"
    return settle(Request(source, table, use, has_rates), _ask, may_be_broods=not kind).source


def _ask(question: "Unclear") -> "Choice | None":
    say(f"\n{Problem(question.cause, '', question.file, question.place)}")
    for number, (meaning, options) in enumerate(question.choices, start=1):
        say(f"  {number}  {meaning}  ({' '.join(map(str, options))})")
    outcome = "stop" if question.severity == "error" else "leave it open, with a warning"
    say(f"  0  None of these: {outcome}. {question.otherwise}".rstrip())
    answers = [str(number) for number in range(len(question.choices) + 1)]
    while (answer := typer.prompt("Your choice", "0", err=True).strip()) not in answers:
        say(f"Type a number from 0 to {answers[-1]}.")
    return question.choices[int(answer) - 1] if answer != "0" else None
