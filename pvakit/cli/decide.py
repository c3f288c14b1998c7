"""The commands that put the Council's questions to a study."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated

import typer

import pvakit
from pvakit import analysis
from pvakit.cli.common import JobsOption, OutOption, SchedulerOption, StudyArgument, app, emit, say

if TYPE_CHECKING:
    import pandas as pd

    from pvakit.model.simulation import Case, Simulation
    from pvakit.study.study import Study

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
    typer.Option(metavar="NAME", help="Such as risk_qet_20. Default: risk at the CRT, all years."),
]


def _each(
    cases: "list[Case]",
    question: "Callable[[Case], pd.DataFrame]",
    jobs: int | None,
    scheduler: str | None,
) -> "pd.DataFrame":
    import pandas as pd

    with pvakit.workers(jobs, scheduler):
        return pd.concat([question(case) for case in cases], ignore_index=True)


def _outcomes(
    study: "Study", populations: list[str] | None, rules: list[str] | None, together: bool
) -> "Iterable[Simulation]":
    if together:
        return analysis.concurrent_outcomes(study, populations, rules)
    cases = analysis.select_cases(study, populations, rules)
    return (pvakit.simulate(*case, median=False, outcomes=True) for case in cases)


@app.command(rich_help_panel=PANEL)
def highest_rate(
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
    metric: Metric = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find the highest constant rate that keeps risk within a cap or an increase."""
    loaded = pvakit.load_study(study)

    def ask(case: "Case") -> "pd.DataFrame":
        return analysis.highest_rate(
            case.population,
            case.settings,
            caps=cap or (),
            increases=increase or (),
            relative=relative,
            metric=metric,
        )

    table = _each(analysis.select_cases(loaded, populations), ask, jobs, scheduler)
    emit(table, out)
    for row in table[table["answer"] != "found"].itertuples():
        say(
            f"{row.population}: {row.answer} keeps {row.metric} within the {row.standard} of "
            f"{row.amount:g}. Without fishing it is {row.unfished_risk:.3f}."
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

    from pvakit.analysis.selection import select_rules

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
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Rank the rules, and warn where there are too few iterations to support the order."""
    import pandas as pd

    loaded = pvakit.load_study(study)
    with pvakit.workers(jobs, scheduler):
        simulations = _outcomes(loaded, populations, rules, together)
        emit(pd.concat(analysis.rank_rules(each, metric) for each in simulations), out)


@app.command(rich_help_panel=PANEL)
def equivalent_rate(
    study: StudyArgument,
    rules: Annotated[list[str], typer.Argument(metavar="RULE...", help="Rules of the study.")],
    populations: Populations = None,
    metric: Metric = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find the constant rate with the same risk as a rule, and the harvest gained over it."""
    cases = analysis.select_cases(pvakit.load_study(study), populations, rules)
    emit(_each(cases, lambda c: analysis.equivalent_rate(*c, metric=metric), jobs, scheduler), out)


@app.command(rich_help_panel=PANEL)
def frontier(
    study: StudyArgument,
    rule: Annotated[str, typer.Argument(help="The abundance or matrix rule to start from.")],
    populations: Populations = None,
    metric: Metric = None,
    candidates: Annotated[int, typer.Option(help="How many rules to try.")] = 200,
    highest_rate: Annotated[float, typer.Option(help="No rule may exceed this rate.")] = 0.5,
    keep: Annotated[int, typer.Option(help="How many rules to confirm on fresh draws.")] = 8,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Search a rule's breakpoints and rates for the most harvest at each level of risk."""

    def ask(case: "Case") -> "pd.DataFrame":
        start = (case.population, case.rules[rule], case.settings)
        return analysis.search_frontier(
            *start, metric=metric, candidates=candidates, highest_rate=highest_rate, keep=keep
        ).chosen

    cases = analysis.select_cases(pvakit.load_study(study), populations, [rule])
    emit(_each(cases, ask, jobs, scheduler), out)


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
def catalogue() -> None:
    """List the rules that a study file can use by name, with their options."""
    from pvakit.model.catalogue import CATALOGUE, catalogue_options

    for name, build in CATALOGUE.items():
        options = catalogue_options(name)
        print(f"{name}\n  {(build.__doc__ or '').strip().splitlines()[0]}")
        for title, required in (("required", True), ("optional", False)):
            if keys := [key for key in options if options[key] == required]:
                print(f"  {title}: {', '.join(keys)}")
