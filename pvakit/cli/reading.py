"""The options that say how to read a table, and what to ask or offer when a file is unclear."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvakit.cli.common import say
from pvakit.errors import InputError, Problem, notice
from pvakit.paths import search_path
from pvakit.shell import shell_word

if TYPE_CHECKING:
    from pvakit.tables.source import Option, TableSource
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

    ``sources`` are the command's main table and any table of rates. A command is offered only if
    the file singles out each choice in it, and then reads. If no option can help, the problems
    are returned as they are.
    """
    from pvakit.tables.kinds import settle
    from pvakit.tables.source import Option
    from pvakit.tables.unclear import SECOND, Unclear, aimed_at_rates

    stops = [p for p in problems if isinstance(p, Unclear) and p.severity == "error" and p.choices]
    requests = [problem.request for problem in stops if problem.request]
    said, needed, reads = list(problems), [], []
    for second, source in enumerate(sources):
        own = [request for request in requests if request.source.path == source.path]
        if len(sources) > 1:  # both may be sheets of one workbook
            own = [request for request in own if (request.kind == "exploitation") == bool(second)]
        if not own:
            continue
        settled = settle(
            own[0],
            lambda asked: asked.choices[0] if asked.severity == "error" and asked.sure else None,
            may_be_broods="schema" in context.params,
            schema_folders=search_path("schemas", Path.cwd()),
        )
        met = {(p.cause, p.place): p for p in settled.errors}
        met = {at: aimed_at_rates(p) if second else p for at, p in met.items()}
        said = [met.pop((p.cause, p.place), p) for p in said] + list(met.values())
        needed += [Option(flag, SECOND * second + value) for flag, value in settled.options]
        reads.append(settled.reads)
    if not reads:
        return problems
    if not needed or not all(reads):
        return [*said, notice("The file does not settle every choice. Add the options that fit.")]
    options = {
        (option.flag, option.value.startswith(SECOND)) if option.flag in ONCE else option: option
        for option in [*given, *needed]
    }
    command = " ".join(_words(context, {option.flag for option in given}, list(options.values())))
    return [
        *said,
        notice(f"The file points to the first choice in each case. If you agree, run:\n{command}"),
    ]


def _words(context: typer.Context, without: set[str], options: "list[Option]") -> Iterator[str]:
    """The command that was run, with these reading options in place of its own."""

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
    from pvakit.tables.kinds import settle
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


def _option(kind: Any, flag: str, metavar: str, text: str) -> Any:
    panel = "How to read the file"
    return Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    ]


# Most are lists, so that they can be given once for the main table and once for the rates.
_OPTIONS = {
    "schema": _option(str, "--schema", "KIND", "The kind of table: a file's name in schemas/."),
    "sheet": _option(list[str], "--sheet", "NAME", "The worksheet of an xlsx file."),
    "column": _option(
        list[str],
        "--column",
        "NAME=HEADER",
        "Read your HEADER, or A+B, as pvakit's column NAME. Repeatable.",
    ),
    "where": _option(
        list[str],
        "--where",
        "HEADER=VALUE",
        "Keep these rows; HEADER!=VALUE drops them. Repeatable.",
    ),
    "multiply": _option(
        list[str], "--multiply", "NAME=FACTOR", "Scale a column, as in phos=0.01. Repeatable."
    ),
    "rows": _option(list[str], "--rows", "FIRST-LAST", "The table's rows, header included."),
    "decimal": _option(list[str], "--decimal", "MARK", "A point or a comma."),
    "encoding": _option(list[str], "--encoding", "NAME", "Such as cp1250 or mac_roman."),
    "sum": _option(bool, "--sum", "", "Add up rows that share a population and year."),
    "ignore": _option(list[str], "--ignore", "HEADER", "This column has no bearing. Repeatable."),
    "missing": _option(list[str], "--missing", "TEXT", "This means no value. Repeatable."),
    "rename": _option(
        list[str],
        "--rename",
        "OLD=NEW",
        "The file's name of a population, then yours. Repeatable.",
    ),
    "population": _option(str, "--population", "NAME", "The name, if the file has one population."),
}
Exploitation = Annotated[
    Path | None,
    typer.Option(
        "--exploitation",
        metavar="FILE",
        help="Rates by year, for each population or for all. To apply a reading option to this "
        "file, start its value with 'exploitation:'.",
    ),
]
AgesOption = Annotated[
    str | None,
    typer.Option("--ages", help="Age at return, or shares such as 2:0.05,3:0.95. Default: 3."),
]


class Reading(dict[str, Any]):
    """The reading options that were given. It is false if there are none."""

    def __init__(self, options: dict[str, Any], context: typer.Context) -> None:
        super().__init__(options)
        self.context = context
        self.made: list[TableSource] = []

    def options(self) -> "list[Option]":
        from pvakit.tables.source import Option

        return [
            Option(flag, "" if value is True else value)
            for flag, given in self.items()
            for value in (given if isinstance(given, list) else [given])
        ]

    def sources(
        self, path: Path, exploitation: Path | None = None
    ) -> "tuple[TableSource, TableSource | None]":
        """The main table and any table of rates, each with the options meant for it."""
        from pvakit.tables.source import Option
        from pvakit.tables.unclear import SECOND

        mine = [option for option in self.options() if not option.value.startswith(SECOND)]
        second = [
            Option(flag, value.removeprefix(SECOND))
            for flag, value in self.options()
            if value.startswith(SECOND)
        ]
        if second and exploitation is None:
            cause = f"An option starts with '{SECOND}', but there is no table of rates."
            raise InputError(Problem(cause, "Name one with --exploitation."))
        self.made = [
            _source(path, mine),
            *([_source(exploitation, second)] if exploitation else []),
        ]
        return self.made[0], self.made[1] if exploitation else None

    def advised(self, problems: list[Problem]) -> list[Problem]:
        """The problems, those that would come next, and last a command that settles them."""
        return advised(problems, self.made, self.options(), self.context)


def clarified(
    source: "TableSource",
    rates: "TableSource | None" = None,
    kind: str | None = None,
    has_rates: bool = False,
) -> "tuple[TableSource, TableSource | None]":
    """The sources, with the user's answers about what is unclear. Only a terminal is asked.

    ``kind`` is that of ``source``, if it is known. ``has_rates`` says that a study gives rates.
    """
    if not is_terminal():
        return source, rates
    return ask_about(source, kind, has_rates or bool(rates)), rates and ask_about(
        rates, "exploitation", False
    )


def reads_tables(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the reading options, but for those named. It gets them as ``reading``."""
    options = {name: option for name, option in _OPTIONS.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gather(context: typer.Context, **given: Any) -> None:
            chosen = {name: value for name in options if (value := given.pop(name))}
            reading = Reading(chosen, context)
            try:
                command(reading=reading, **given)
            except InputError as error:
                raise InputError(*reading.advised(error.problems)) from error

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        own += [keyword("context", annotation=typer.Context)]
        own += [keyword(name, default=None, annotation=option) for name, option in options.items()]
        gather.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
        gather.__annotations__ = {p.name: p.annotation for p in own}
        return gather

    return decorate


def _source(path: Path, options: "list[Option]") -> "TableSource":
    from pvakit.tables.source import TableSource, with_options

    for name in ONCE:
        if len({value for flag, value in options if flag == name}) > 1:
            fix = "Give it once. For the table of rates, start its value with 'exploitation:'."
            raise InputError(Problem(f"--{name} has two values for one file.", fix))
    return with_options(TableSource(path=path), options)


def is_table(target: str) -> bool:
    """Whether an argument names a table, and not a study."""
    path = Path(target)
    if path.suffix.lower() in (".yml", ".yaml") or path.is_dir():
        return False
    return path.exists() or bool(re.fullmatch(r"\.(csv|tsv|txt|xls[xm]?)", path.suffix.lower()))
