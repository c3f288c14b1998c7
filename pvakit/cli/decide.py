"""The commands that simulate a study and put the Council's questions to it."""

from collections.abc import Collection, Iterable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pvakit
from pvakit import analysis
from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, StudyArgument, app, emit, say
from pvakit.errors import InputError, Problem, raise_errors, suggest

if TYPE_CHECKING:
    from pvakit.model.simulation import Simulation
    from pvakit.study.study import Study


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


@app.command()
def simulate(
    study: StudyArgument,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    population: Annotated[
        list[str] | None, typer.Option(help="Only this population. May be repeated.")
    ] = None,
    by_year: Annotated[Path | None, typer.Option(help="Also write risk by year here.")] = None,
    trajectories: Annotated[
        Path | None, typer.Option(help="Also write every year of the first iterations here.")
    ] = None,
    keep: Annotated[int, typer.Option(min=1, help="Iterations for --trajectories.")] = 20,
) -> None:
    """Print every metric of every rule, with its standard error. Runs no notebook."""
    import pvakit as pk

    with pk.workers(jobs, scheduler):
        cases = pk.load_study(study).cases(population)
        simulations = pk.simulate_all(cases, trajectories=keep if trajectories else False)
    emit(pk.metrics_table(simulations), out)
    if by_year:
        emit(pk.risk_by_year_table(simulations), by_year)
    if trajectories:
        emit(pk.trajectories_table(simulations), trajectories)


PANEL = "Questions about harvest rules"
Populations = Annotated[
    list[str] | None,
    typer.Option("--population", metavar="NAME", help="Only this population. Repeatable."),
]
Rules = Annotated[
    list[str] | None, typer.Option("--rule", metavar="NAME", help="Only this rule. Repeatable.")
]
Together = Annotated[
    bool, typer.Option("--together", help="Use the rules and populations under concurrent.")
]
Metric = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="crt, qet, overfished, or a name such as risk_qet_20. Default: the study's measure.",
    ),
]


Cap = Annotated[
    float | None, typer.Option(help="The most risk allowed in any population, such as 0.05.")
]
Increase = Annotated[
    float | None, typer.Option(help="The most risk added to no fishing in any population.")
]
REBUILDING = "The rebuilding exploitation rate"
FISH = "[NAME=]FISH"


def _rebuilding(text: str, **options: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=REBUILDING, **options)


def _outcomes(
    study: "Study", populations: list[str] | None, rules: list[str] | None, together: bool
) -> "Iterable[Simulation]":
    for part, names in analysis.study_setup(study, populations, rules, together).parts(populations):
        yield from part.simulate(populations=names)


@app.command(rich_help_panel=PANEL)
def highest_rate(
    context: typer.Context,
    study: StudyArgument,
    cap: Annotated[
        list[float] | None, typer.Option(help="The most risk allowed, such as 0.05. Repeatable.")
    ] = None,
    increase: Annotated[
        list[float] | None, typer.Option(help="The most risk added to no fishing. Repeatable.")
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="An increase is a share of the unfished risk.")
    ] = False,
    populations: Populations = None,
    together: Together = False,
    metric: Metric = None,
    rebuilding: Annotated[
        bool, typer.Option("--rebuilding", help="Find it.", rich_help_panel=REBUILDING)
    ] = False,
    lower: Annotated[
        list[str] | None, _rebuilding("The lower threshold. Default: the CRT.", metavar=FISH)
    ] = None,
    upper: Annotated[
        list[str] | None, _rebuilding("The upper threshold. Default: s_msy.", metavar=FISH)
    ] = None,
    years: Annotated[int | None, _rebuilding("The years to simulate. Default: 25.")] = None,
    extra_low: Annotated[
        float | None, _rebuilding("The added share of years below the lower one. Default: 0.05.")
    ] = None,
    last_years: Annotated[
        int | None, _rebuilding("The years whose mean must exceed the upper one. Default: 5.")
    ] = None,
    rebuilt: Annotated[
        float | None, _rebuilding("The share of iterations in which it must. Default: 0.8.")
    ] = None,
    shortfall: Annotated[
        float | None, _rebuilding("Or how far below the unfished share. Default: 0.1.")
    ] = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find the highest constant rate that keeps risk within a cap or an increase."""
    setup = analysis.study_setup(pvakit.load_study(study), populations, together=together)
    given = {key.name: context.params[key.name] for key in fields(analysis.Rebuilding)}
    given |= {key: for_each(f"--{key}", given[key], setup.names()) for key in ("lower", "upper")}
    given = {key: value for key, value in given.items() if value is not None}
    if given and not rebuilding:
        cause = f"--{next(iter(given)).replace('_', '-')} belongs to the rebuilding rate."
        raise InputError(Problem(cause, "Add --rebuilding, or leave it out."))
    with pvakit.workers(jobs, scheduler):
        table = analysis.highest_rate(
            setup,
            caps=cap or (),
            increases=increase or (),
            relative=relative,
            metric=metric,
            rebuilding=analysis.Rebuilding(**given) if rebuilding else None,
            populations=populations,
        )
    emit(table, out)
    for row in table[table["answer"] != "found"].itertuples():
        who = f" for {row.limiting}" if row.population == analysis.ALL and row.limiting else ""
        say(
            f"{row.population}: {row.answer} keeps {row.metric} within the {row.standard} of "
            f"{row.amount:g}. Without fishing it is {row.unfished_risk:.3f}{who}."
        )


@app.command(rich_help_panel=PANEL)
def compare(
    study: StudyArgument,
    rule: Annotated[str, typer.Argument(help="A rule of the study.")],
    baseline: Annotated[str, typer.Argument(help="The rule to subtract.")],
    populations: Populations = None,
    together: Together = False,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Give the paired differences between two rules, with standard errors."""
    import pandas as pd

    from pvakit.analysis.cases import select_rules

    loaded, pair = pvakit.load_study(study), [rule, baseline]
    if not together:
        cases = analysis.select_cases(loaded, populations, pair)
        both = [case.population.name for case in cases if set(pair) <= set(case.rules)]
        populations = populations or both or [cases[0].population.name]
        for name in populations:
            select_rules(loaded, name, pair)
    with pvakit.workers(jobs, scheduler):
        simulations = _outcomes(loaded, populations, pair, together)
        emit(pd.concat(analysis.compare_rules(each, *pair) for each in simulations), out)


@app.command(rich_help_panel=PANEL)
def rank(
    study: StudyArgument,
    populations: Populations = None,
    rules: Rules = None,
    together: Together = False,
    metric: Metric = None,
    cap: Cap = None,
    increase: Increase = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Rank the rules by risk, or by harvest among those within a cap or an increase."""
    import pandas as pd

    loaded = pvakit.load_study(study)
    with pvakit.workers(jobs, scheduler):
        if cap is None and increase is None:
            simulations = _outcomes(loaded, populations, rules, together)
            table = pd.concat(analysis.rank_rules(each, metric) for each in simulations)
        else:
            setup = analysis.study_setup(loaded, populations, rules, together)
            table = analysis.rank_within(
                setup, cap=cap, increase=increase, metric=metric, populations=populations
            )
    emit(table, out)


@app.command(rich_help_panel=PANEL)
def equivalent_rate(
    study: StudyArgument,
    rules: Annotated[list[str], typer.Argument(metavar="RULE...", help="Rules of the study.")],
    populations: Populations = None,
    together: Together = False,
    match: Annotated[
        str, typer.Option(metavar="risk|harvest|rate", help="What the constant rate must equal.")
    ] = "risk",
    metric: Metric = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare a rule with the constant rate of the same risk, harvest or allowed rate."""
    setup = analysis.study_setup(pvakit.load_study(study), populations, rules, together)
    with pvakit.workers(jobs, scheduler):
        table = analysis.equivalent_rate(setup, metric=metric, match=match, populations=populations)
    emit(table, out)


@app.command(rich_help_panel=PANEL)
def frontier(
    study: StudyArgument,
    rule: Annotated[str, typer.Argument(help="The abundance or matrix rule to start from.")],
    populations: Populations = None,
    together: Together = False,
    metric: Metric = None,
    cap: Cap = None,
    increase: Increase = None,
    candidates: Annotated[int, typer.Option(help="How many rules to try.")] = 200,
    highest_rate: Annotated[float, typer.Option(help="No rule may exceed this rate.")] = 0.5,
    keep: Annotated[int, typer.Option(help="How many rules to confirm on fresh draws.")] = 8,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Search a rule's breakpoints and rates for the most harvest at each level of risk."""
    import pandas as pd

    setup = analysis.study_setup(pvakit.load_study(study), populations, [rule], together)
    search = partial(analysis.search_frontier, metric=metric, cap=cap, increase=increase)
    search = partial(search, candidates=candidates, highest_rate=highest_rate, keep=keep)
    with pvakit.workers(jobs, scheduler):
        parts = setup.parts(populations)
        found = [search(part, part.rules[rule], populations=names) for part, names in parts]
    emit(pd.concat(each.chosen for each in found), out)


@app.command(rich_help_panel=PANEL)
def concurrent(
    study: StudyArgument,
    joint: Annotated[
        bool, typer.Option("--joint", help="Give the chance that k of n populations fall below.")
    ] = False,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Simulate the study's concurrent section, with the populations together and each alone."""
    setup = analysis.concurrent_setup(pvakit.load_study(study))
    with pvakit.workers(jobs, scheduler):
        result = analysis.compare_modelling(*setup, median=not joint)
    emit(result.joint if joint else result.metrics, out)


@app.command(rich_help_panel=PANEL)
def sensitivity(
    study: StudyArgument,
    name: Annotated[str, typer.Argument(help="An entry under sensitivities in the study file.")],
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Simulate every cell of one of the study's sensitivity grids."""
    loaded = pvakit.load_study(study)
    with pvakit.workers(jobs, scheduler):
        emit(analysis.sensitivity(loaded, name), out)


@app.command(rich_help_panel=PANEL)
def futures(
    study: StudyArgument,
    name: Annotated[
        str | None,
        typer.Argument(help="An entry with futures under sensitivities. Default: first."),
    ] = None,
    worst: Annotated[
        bool, typer.Option("--worst", help="Give each rule's worst case and regret.")
    ] = False,
    decisive: Annotated[
        bool, typer.Option("--decisive", help="Rank the futures by how they change the choice.")
    ] = False,
    cap: Annotated[
        float | None,
        typer.Option(help="Give the fall in productivity at which each rule breaks this risk cap."),
    ] = None,
    metric: Metric = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Give the risk that each rule adds in each of the study's futures."""
    if worst + decisive + (cap is not None) > 1:
        cause = "--worst, --decisive and --cap give different tables."
        raise InputError(Problem(cause, "Ask for one."))
    loaded = pvakit.load_study(study)
    with pvakit.workers(jobs, scheduler):
        if decisive and name is None:
            emit(analysis.decisive_cases(loaded, metric=metric), out)
            return
        name, section = analysis.futures_section(loaded, name)
        setups, metric = analysis.future_setups(loaded, name), metric or section.metric
        if cap is not None:
            first = next(iter(setups.values()))
            emit(analysis.breaking_points(first, cap, metric, section.populations), out)
            return
        result = analysis.Futures.of(setups, metric, section.populations)
    added = result.added()
    emit(result.worst_cases() if worst else result.influence() if decisive else added, out)
    for population, rows in added[added["certain"]].groupby("population", sort=False):
        where = pvakit.listing(rows["future"].unique())
        say(f"{population}: failure is all but certain in {where}, so added risk hides the harm.")
    for row in result.order().query("reversed").itertuples():
        say(
            f"{row.population}: {row.rule} is safer than {row.other} in "
            f"{pvakit.listing(row.safer_in)}, and riskier in {pvakit.listing(row.riskier_in)}."
        )


@app.command(rich_help_panel=PANEL)
def catalogue() -> None:
    """List the rules that a study file can use by name, with their options."""
    from pvakit.model.catalogue import CATALOGUE, catalogue_options

    for name, build in CATALOGUE.items():
        options = catalogue_options(name)
        print(f"{name}\n  {(build.__doc__ or '').strip().splitlines()[0]}")
        for title, required in (("required", True), ("optional", False)):
            if keys := [key for key in options if options[key] == required]:
                print(f"  {title}: {', '.join(keys)}")
