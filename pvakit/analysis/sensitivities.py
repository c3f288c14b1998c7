"""The cases that a study is tried in: its grids and futures, and the doubts that any study has."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvakit.analysis.aggregates import study_setup, with_case
from pvakit.analysis.cases import ON_RULES, Together, simulate_cases
from pvakit.analysis.futures import Futures, case_table
from pvakit.errors import InputError, Problem, PvakitWarning, suggest
from pvakit.model.checks import Checks, is_number
from pvakit.model.population import PARAMETER_NAMES, Times, vary
from pvakit.model.settings import SETTING_NAMES
from pvakit.model.simulation import Case
from pvakit.study.sections import SweepSection, placed
from pvakit.wording import value_words

if TYPE_CHECKING:
    from pvakit.study.study import Study

MAX_CELLS = 10_000
#: Enough to rank the doubts, though not to give their risks to a tenth of a point.
_DOUBT_ITERATIONS = 2_000
_ANY = (-math.inf, math.inf)
Grid = Mapping[str, Sequence[Any]]
#: What tells a case from the others in a table, and its setup.
Cells = list[tuple[dict[str, Any], Together]]


def _label(value: Any) -> Any:
    return value if is_number(value) else str(value)


def _grid(
    setup: Together, grid: Grid, times: Grid, fixed: Mapping[str, Any]
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """The labels and the changes of each combination."""
    axes = {**grid, **{f"{key}_times": values for key, values in times.items()}}
    with Checks() as check:
        check.require(axes, "grid", "Nothing is varied.", "Write, for example, qet: [25, 50].")
        keys = [*grid, *times, *fixed]
        for key in keys:
            check.choice(key, key, (*SETTING_NAMES, *PARAMETER_NAMES, ON_RULES))
            check.require(keys.count(key) == 1, key, "It is given twice.", "Keep one.")
        for key, values in axes.items():
            distinct = 0 < len(values) == len(set(map(_label, values)))
            check.require(distinct, key, "A value is repeated, or none given.", "List each once.")
        size = math.prod(map(len, axes.values()))
        cause = f"The grid has {size:,} cells."
        check.require(size <= MAX_CELLS, "grid", cause, f"Keep to {MAX_CELLS:,}.")
    cells = []
    for values in product(*axes.values()):
        cell = dict(zip(axes, values, strict=True))
        own = _multiples(setup, {key: cell[f"{key}_times"] for key in times})
        labels = {key: _label(value) for key, value in cell.items()}
        cells.append((labels, {**fixed, **{key: cell[key] for key in grid}, **own}))
    return cells


def _multiples(
    setup: Together, factors: Mapping[str, float], ends: tuple[float, float] = _ANY
) -> dict[str, Any]:
    """The changes that multiply each population's own values, kept within ``ends``."""
    own: dict[str, dict[str, float]] = {}
    with Checks() as check:
        for each, (key, factor) in product(setup.populations, factors.items()):
            population, settings = vary(each, setup.settings)
            value: Any = getattr(settings if key in SETTING_NAMES else population, key, None)
            cause = f"{each.name} has no number to multiply."
            if check.require(is_number(value), key, cause, "List values under grid instead."):
                own.setdefault(each.name, {})[key] = min(
                    max(Times.of(value, factor), ends[0]), ends[1]
                )
    return {"populations": own}


def _swept(cells: Cells, median: bool) -> pd.DataFrame:
    labels, setups = zip(*cells, strict=True)
    table = case_table(zip(labels, simulate_cases(setups, median=median), strict=True))
    keys = list(labels[0])
    for key in keys:
        rest = ["population", "rule", "metric", *(other for other in keys if other != key)]
        moved = table.groupby(rest, sort=False)["value"].nunique().groupby("population").max() > 1
        if table[key].nunique() > 1 and not moved.all():
            message = (
                f"Varying {key.removesuffix('_times')} changed no result for "
                f"{', '.join(moved.index[~moved])}. Check that the population's options and these "
                "rules use it."
            )
            warnings.warn(message, PvakitWarning, stacklevel=3)
    order = pd.factorize(table["population"])[0].argsort(kind="stable")
    return table.iloc[order].reset_index(drop=True)


def sweep(
    cases: Iterable[Case],
    grid: Grid | None = None,
    *,
    times: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    median: bool = True,
) -> pd.DataFrame:
    """Every metric at every combination of values, with a column for each thing varied.

    A key is a setting, a population parameter, or the ``survival_correlation`` of the rules that
    have one. Warns if varying something changes nothing, as ``phos`` does without
    ``hatchery: phos``.

    Parameters:

    - ``cases``: (population, rules, settings) for each, as from ``study.cases()``.
    - ``grid``: The values to try for each key.
    - ``times``: Multiples of each population's own value, in a column named ``<key>_times``.
    - ``fixed``: Changes for the whole sweep.
    - ``median``: False skips the one costly metric.

    ::

        analysis.sweep(study.cases("Scott"), {"qet": [25, 50]}, times={"neq": [0.5, 1]})
    """
    cells = []
    for population, rules, settings in cases:
        setup = Together.of(population, settings)._replace(rules=dict(rules))
        for labels, changes in _grid(setup, grid or {}, times or {}, fixed or {}):
            cells.append((labels, setup.varied(changes.pop("populations"), **changes)))
    return _swept(cells, median)


def futures_section(study: "Study", name: str | None = None) -> tuple[str, SweepSection]:
    """An entry under ``sensitivities:``, and its name. By default, the first that has futures."""
    entries = study.section("sensitivities").root
    name = name or next((key for key in entries if entries[key].futures), None)
    if name is None:
        fix = "Add an entry with futures under sensitivities in the study file."
        raise InputError(Problem("The study names no futures.", fix))
    if name not in entries:
        raise InputError(Problem(f"The study has no sensitivity '{name}'.", suggest(name, entries)))
    return name, entries[name]


def _cells(study: "Study", name: str, fitted: bool = True) -> Cells:
    _, section = futures_section(study, name)
    with placed(f"sensitivities.{name}"):
        base = study_setup(study, section.populations, section.rules, section.together, fitted)
        cases = [({"future": x}, section.fixed | (y or {})) for x, y in section.futures.items()]
        cases = cases or _grid(base, section.grid, section.times, section.fixed)
    cells = []
    for labels, changes in cases:
        future = f".futures.{labels['future']}" if section.futures else ""
        with placed(f"sensitivities.{name}{future}"):
            setup = with_case(study, base, changes, fitted)
        cells.append((labels, setup.at_most(section.iterations)))
    return cells


def _title(labels: Mapping[str, Any]) -> str:
    return labels.get("future") or " and ".join(map(value_words, labels, labels.values()))


def future_setups(study: "Study", name: str, fitted: bool = True) -> dict[str, Together]:
    """The populations and rules of each future, or cell. Raises before anything is simulated."""
    setups = {_title(labels): setup for labels, setup in _cells(study, name, fitted)}
    for setup in setups.values():
        with placed(f"sensitivities.{name}"):
            setup.metric(futures_section(study, name)[1].metric)
    return setups


def compare_futures(study: "Study", name: str | None = None) -> Futures:
    """Simulate one entry under ``sensitivities:``. By default, the first that has futures."""
    name, section = futures_section(study, name)
    cells = _cells(study, name)
    futures = Futures.of(
        {_title(x): setup for x, setup in cells}, section.metric, section.populations
    )
    return replace(futures, cells={_title(labels): labels for labels, _ in cells})


def sensitivity(study: "Study", name: str, *, median: bool = True) -> pd.DataFrame:
    """`sweep` for one entry under the study's ``sensitivities:``. Futures are one column."""
    (_, section), cells = futures_section(study, name), _cells(study, name)
    if not section.futures:
        return _swept(cells, median)
    labels, setups = zip(*cells, strict=True)
    return case_table(zip(labels, simulate_cases(setups, section.populations), strict=True))


def precautionary_case(study: "Study", setup: Together) -> dict[str, Any]:
    """The study's future named ``Precautionary``, or else the reports' failure of small runs.

    It is empty where the main case already has a failure threshold.
    """
    for entry in study.section("sensitivities").root.values():
        if given := entry.futures.get("Precautionary"):
            return dict(given)
    if any(each.settings(setup.settings).failure_threshold for each in setup.populations):
        return {}
    return {"failure_threshold": 50, "depensation_threshold": "crt"}


def _standard_doubts(study: "Study", setup: Together) -> dict[str, dict[str, Any]]:
    """What no series of counts can settle, as assumed cases, where they can matter."""
    own = [population.settings(setup.settings) for population in setup.populations]
    doubts = {
        "Productivity down 25%": _multiples(setup, {"productivity_scalar": 0.75}),
        "Larger misses of the target rate": _multiples(setup, {"implementation_cv": 2}, (0.3, 5)),
    }
    if not any(s.regimes for s in own):
        doubts["Poor ocean spells"] = {"regimes": {"productivity": [1, 0.4], "years": [15, 5]}}
    if setup.responsive():
        doubts["Larger forecast errors"] = _multiples(setup, {"forecast_cv": 2}, (0.5, 5))
    if setup.responsive() and any(s.forecast_cv for s in own):
        doubts["Perfect forecasts"] = {"forecast_cv": 0}
    if careful := precautionary_case(study, setup):
        doubts["Precautionary"] = careful
    origins = study.provenance().query("parameter == 'crt' and origin == 'assumed'")
    if assumed := [p for p in setup.populations if p.name in set(origins["population"])]:
        doubts["CRT doubled"] = _multiples(setup._replace(populations=assumed), {"crt": 2})
    return doubts


def _own_futures(study: "Study", setup: Together) -> dict[str, dict[str, Any]]:
    """The changes of those of the study's futures that set out from this setup's main case."""
    futures: dict[str, dict[str, Any]] = {}
    for entry in study.section("sensitivities").root.values():
        apart = entry.together and setup.correlation is None
        if apart or entry.fixed.keys() - {"years", "horizons", "iterations"}:
            continue
        for title, given in entry.futures.items():
            changes = dict(given or {})
            own = changes.pop("populations", {})
            if entry.populations and not entry.together:  # It changes only these.
                each = {k: changes.pop(k) for k in changes.keys() - {ON_RULES}}
                own = {name: each | own.get(name, {}) for name in entry.populations}
            own = {name: own[name] for name in setup.names() if own.get(name)}
            futures |= {title: changes | {"populations": own}} if changes or own else {}
    return futures


def decisive_cases(
    study: "Study",
    populations: Iterable[str] | None = None,
    rules: Iterable[str] | None = None,
    together: bool = False,
    metric: str | None = None,
) -> pd.DataFrame:
    """Which doubt most changes the choice among the rules, as in `Futures.influence`.

    The cases are the study's own futures, and the standard doubts in ``docs/decisions.md``. Each
    has up to 2,000 iterations, and ends at the risk's horizon.

    Parameters:

    - ``study``: Any study with rules.
    - ``populations``, ``rules``: Their names. By default, all. No fishing is always a rule.
    - ``together``: Fish the populations as the study's ``concurrent:`` section says.
    - ``metric``: A risk such as ``risk_crt_20``. By default, the study's measure over all years.

    ::

        analysis.decisive_cases(pk.load_study("chinook"), metric="overfished").iloc[0]
    """
    populations = list(populations or [])
    base = study_setup(study, populations, rules, together)
    metric = base.metric(metric)
    years = {"years": int(metric.rpartition("_")[2]), "horizons": None} if "risk_" in metric else {}
    setups = {"": with_case(study, base, years)}
    for title, changes in (_standard_doubts(study, base) | _own_futures(study, base)).items():
        with suppress(InputError):  # A case need not suit these populations, as a missing fit.
            setups[title] = with_case(study, base, changes | years)
    setups = {title: setup.at_most(_DOUBT_ITERATIONS) for title, setup in setups.items()}
    return Futures.of(setups, metric, populations, harvest=False).influence()


def cell_results(table: pd.DataFrame) -> pd.DataFrame:
    """A sweep as plain results, with each cell in its rule's name: ``hcr-8 forecast_cv=0.5``."""
    rule = table["rule"]
    for key in table.columns[2:-3]:
        rule = rule + f" {key}=" + table[key].map(lambda x: f"{x:g}" if is_number(x) else x)
    return table.assign(rule=rule)[["population", "rule", "metric", "value", "se"]]
