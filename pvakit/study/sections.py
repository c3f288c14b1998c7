"""The study file's sections for aggregates, sensitivities, past fishing and decisions."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, RootModel

from pvakit.errors import InputError, Problem, suggest
from pvakit.spec import Spec

Share = Annotated[float, Field(ge=0, le=1)]
Iterations = Annotated[int, Field(ge=2)]
Names = Annotated[list[str], Field(min_length=1)]


def unknown(kind: str, names: Iterable[str], known: Collection[str], place: str) -> list[Problem]:
    """A problem for each of ``names`` that the study does not have."""
    return [
        Problem(f"The study has no {kind} '{name}'.", suggest(name, known), place=place)
        for name in names
        if name not in known
    ]


@contextmanager
def placed(key: str) -> Iterator[None]:
    """Place the faults found within this block under a key of the study file."""
    try:
        yield
    except InputError as error:
        found = [
            p
            if p.place.split(".")[0] in SECTIONS
            else replace(p, place=f"{key}.{p.place}".rstrip("."))
            for p in error.problems
        ]
        raise InputError(*found) from None


class ComponentSection(Spec):
    """Populations whose forecasts are summed, and the limit that the sum sets."""

    #: By default, the population of the component's own name.
    populations: Names | None = None
    #: ``[abundance, rate]`` pairs, or ``past`` for quantiles of the broods table's recruits.
    points: list[list[Any]] | Literal["past"] = "past"
    #: In place of points, one of the study's rules.
    rule: str | None = None
    #: The rule sees the populations' mean seeding and one survival index, not their sum.
    average: bool = False
    #: Shares of the sum, for independent modelling. Others divide the rest by their ``neq``.
    shares: dict[str, Annotated[float, Field(gt=0, le=1)]] = {}


class AggregateSection(Spec):
    """A rule that acts on summed forecasts, and on the weakest of several sums."""

    #: What a chapter calls the rule.
    label: Annotated[str, Field(min_length=1)] | None = None
    components: dict[str, ComponentSection] = {}
    #: In place of components, a constant limit. ``past`` is the mean ocean rate of past years.
    rate: Share | Literal["past"] | None = None
    #: ``shared`` is a constant total limit, met by one ocean rate for all the populations.
    limit: Literal["total", "ocean", "shared"] = "total"
    #: Take river rates as the mean of the last so many ``retrospective`` years, not of them all.
    window: Annotated[int, Field(ge=1)] | None = None
    combine: Literal["weakest", "separate"] = "weakest"
    #: For ``points: past``: the rate at zero abundance, then the rate at each quantile.
    quantiles: list[Share] = [0.25, 0.75, 1.0]
    rates: list[Share] = [0.0, 0.15, 0.15, 0.25]

    def members(self, component: str) -> list[str]:
        """The populations of one component."""
        return self.components[component].populations or [component]


class ConcurrentSection(Spec):
    """``concurrent:`` Populations that are simulated together."""

    populations: Names | None = None
    #: ``shared`` and ``matrix`` are estimated from residuals. A number is a shared year effect's
    #: share of the variance. Rows of numbers are a matrix in the order of ``populations``.
    correlation: Literal["shared", "matrix"] | float | list[list[float]] = "shared"
    #: Share of the river run that is killed on top of an ocean limit; ``past`` for its mean.
    freshwater: Literal["past"] | dict[str, Share] = "past"
    #: Rules from the study's ``rules``, which each population follows by itself.
    compare: list[str] = []
    rules: dict[str, AggregateSection] = {}
    #: Changes to the model for these runs, such as a realistic ``forecast_cv``.
    fixed: dict[str, Any] = {}

    def problems(self, populations: Collection[str], rules: Collection[str]) -> list[Problem]:
        """Names that the rest of the study does not know."""
        found = unknown("population", self.populations or [], populations, "concurrent.populations")
        found += unknown("rule", self.compare, rules, "concurrent.compare")
        if isinstance(self.freshwater, dict):
            found += unknown("population", self.freshwater, populations, "concurrent.freshwater")
        for name, rule in self.rules.items():
            for component in rule.components:
                place = f"concurrent.rules.{name}.components.{component}"
                found += unknown("population", rule.members(component), populations, place)
                named = rule.components[component].rule
                found += unknown("rule", [named] if named else [], rules, place)
        return found


class SweepSection(Spec):
    """One sensitivity analysis: every combination of the values in ``grid`` and ``times``.

    Or, in their place, ``futures``.
    """

    #: Any ``model`` setting or population parameter, and the values to try.
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    #: Likewise, but each value multiplies the population's own.
    times: dict[str, Annotated[list[float], Field(min_length=1)]] = {}
    populations: Names | None = None
    rules: Names | None = None
    #: Changes that hold throughout the sweep.
    fixed: dict[str, Any] = {}
    #: The risk that the notebook draws. By default, at the CRT over the whole simulation.
    metric: str | None = None
    #: Sets of changes by name. Under ``populations`` in each are changes to those it names.
    futures: dict[str, dict[str, Any] | None] = {}
    #: For futures: use the populations and rules under ``concurrent:``.
    together: bool = False
    #: For futures: the risk whose breach the notebook looks for as productivity falls.
    cap: Share | None = None
    #: At most so many iterations. By default, the study's own number.
    iterations: Iterations | None = None

    def problems(self, place: str) -> list[Problem]:
        """Keys that do not go together."""
        keys = ("grid", "times") if self.futures else ("together", "cap")
        cause = "It cannot be combined with futures." if self.futures else "It needs futures."
        fix = "Leave it out, or write each case as a future."
        return [Problem(cause, fix, place=f"{place}.{k}") for k in keys if getattr(self, k)]


class SensitivitiesSection(RootModel[dict[str, SweepSection]]):
    """``sensitivities:`` Sweeps by name."""

    root: dict[str, SweepSection] = {}

    def problems(self, populations: Collection[str], rules: Collection[str]) -> list[Problem]:
        """Names that the rest of the study does not know."""
        found = []
        for name, sweep in self.root.items():
            place = f"sensitivities.{name}"
            found += unknown("population", sweep.populations or [], populations, place)
            found += unknown("rule", [] if sweep.together else sweep.rules or [], rules, place)
            found += sweep.problems(place)
        return found


class RetrospectiveSection(Spec):
    """``retrospective:`` The past years and the limits to hold them against."""

    #: The first and last year. By default, all.
    years: tuple[int, int] | None = None
    #: Years to leave out, by population. The preseason calculation leaves them out too.
    omit: dict[str, list[int]] = {}
    #: Constant rules. By default, all of the study's.
    rules: Names | None = None

    def problems(self, populations: Collection[str], rules: Collection[str]) -> list[Problem]:
        """Names that the rest of the study does not know."""
        return [
            *unknown("population", self.omit, populations, "retrospective.omit"),
            *unknown("rule", self.rules or [], rules, "retrospective.rules"),
        ]


class FrontierSection(Spec):
    """A search that starts from one of the study's abundance or matrix rules."""

    rule: str
    #: By default, all that the rule applies to.
    populations: Names | None = None
    candidates: Annotated[int, Field(ge=10, le=100_000)] = 200
    highest_rate: Annotated[float, Field(ge=0.01, le=1)] = 0.5
    #: A cap on risk, or on its increase over no fishing. The best rule within it is kept.
    cap: Share | None = None
    increase: Share | None = None
    #: At most so many iterations. By default, the study's own number.
    iterations: Iterations | None = None
    #: Changes to the model for the search, such as a realistic ``forecast_cv``.
    fixed: dict[str, Any] = {}


class DecisionsSection(Spec):
    """``decisions:`` The questions that the decisions and frontier notebooks put to the model."""

    populations: Names | None = None
    #: By default, the risk of falling below the CRT over the whole simulation.
    metric: str | None = None
    caps: list[Share] = [0.05, 0.25]
    increases: list[Share] = [0.05]
    #: The rules to rank and compare. By default, all.
    rules: Names | None = None
    #: The rule that others are compared with. By default, the first.
    baseline: str | None = None
    frontier: FrontierSection | None = None
    #: Use the populations and rules under ``concurrent:``.
    together: bool = False
    #: Changes to the model for these questions.
    fixed: dict[str, Any] = {}
    #: Also find the rebuilding exploitation rate, with these of `Rebuilding`'s settings.
    rebuilding: dict[str, Any] | None = None

    def problems(self, populations: Collection[str], rules: Collection[str]) -> list[Problem]:
        """Names that the rest of the study does not know."""
        found = unknown("population", self.populations or [], populations, "decisions.populations")
        named = {"rules": self.rules or [], "baseline": [self.baseline] if self.baseline else []}
        if search := self.frontier:
            place, named["frontier.rule"] = "decisions.frontier", [search.rule]
            found += unknown("population", search.populations or [], populations, place)
        for key in () if self.together else named:  # Rules under concurrent are checked later.
            found += unknown("rule", named[key], rules, f"decisions.{key}")
        return found


SECTIONS = {
    "concurrent": ConcurrentSection,
    "sensitivities": SensitivitiesSection,
    "retrospective": RetrospectiveSection,
    "decisions": DecisionsSection,
}
