"""Vary any settings or population parameters over a grid. Every cell meets the same draws."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvakit.analysis.cases import ON_RULES, select_cases, with_correlation
from pvakit.analysis.futures import future_setups
from pvakit.errors import InputError, Problem, PvakitWarning, suggest
from pvakit.model.checks import Checks, is_number
from pvakit.model.population import PARAMETER_NAMES, vary
from pvakit.model.settings import SETTING_NAMES
from pvakit.model.simulation import Case, simulate_all
from pvakit.study.sections import placed
from pvakit.tables.tidy import metrics_table

if TYPE_CHECKING:
    from pvakit.study.study import Study

MAX_CELLS = 10_000
Grid = Mapping[str, Sequence[Any]]
Cells = list[tuple[dict[str, Any], Case]]


def _label(value: Any) -> Any:
    return value if is_number(value) else str(value)


def _changed(case: Case, changes: dict[str, Any]) -> Case:
    population, rules, settings = case
    if ON_RULES in changes:
        value = changes.pop(ON_RULES)
        rules = with_correlation(rules, value)
    population, settings = vary(population, settings, **changes)
    return Case(population, rules, settings)


def _cells(cases: Iterable[Case], grid: Grid, times: Grid, fixed: Mapping[str, Any]) -> Cells:
    """Each case at each combination, beside its labels. Raises before anything is simulated."""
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
    for population, rules, settings in cases:
        population, settings = vary(population, settings)
        own: dict[str, Any] = {
            key: getattr(settings if key in SETTING_NAMES else population, key, None)
            for key in times
        }
        with Checks() as check:
            for key, value in own.items():
                cause = f"{population.name} has no number to multiply."
                check.require(is_number(value), key, cause, "List values under grid instead.")
        for values in product(*axes.values()):
            cell = dict(zip(axes, values, strict=True))
            changes = {key: cell[key] for key in grid}
            changes |= {key: cell[f"{key}_times"] * own[key] for key in times}
            labels = {key: _label(value) for key, value in cell.items()}
            cells.append(
                (labels, _changed(Case(population, rules, settings), {**fixed, **changes}))
            )
    return cells


def _run(cells: Cells, median: bool) -> pd.DataFrame:
    simulations = simulate_all([case for _, case in cells], median=median)
    table = pd.concat(
        [
            metrics_table(s).assign(**labels)
            for (labels, _), s in zip(cells, simulations, strict=True)
        ],
        ignore_index=True,
    )
    keys = list(cells[0][0])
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
    return table[["population", "rule", *keys, "metric", "value", "se"]]


def sweep(
    cases: Iterable[Case],
    grid: Grid | None = None,
    *,
    times: Grid | None = None,
    fixed: Mapping[str, Any] | None = None,
    median: bool = True,
) -> pd.DataFrame:
    """Every metric at every combination of values, with a column for each thing varied.

    ``cases`` holds (population, rules, settings), as from ``study.cases()``. Values in ``times``
    multiply each population's own, in a column named ``<key>_times``. ``fixed`` holds changes for
    the whole sweep. A key is a setting, a population parameter, or the ``survival_correlation``
    of the rules that have one. Warns if varying something changes nothing, as ``phos`` does
    without ``hatchery: phos``.
    """
    return _run(_cells(cases, grid or {}, times or {}, fixed or {}), median)


def study_cells(study: "Study", name: str, fitted: bool = True) -> Cells:
    """The cells of one of the study's sweeps."""
    sweeps = study.section("sensitivities").root
    if name not in sweeps:
        raise InputError(Problem(f"The study has no sensitivity '{name}'.", suggest(name, sweeps)))
    section = sweeps[name]
    with placed(f"sensitivities.{name}"):
        cases = select_cases(study, section.populations, section.rules, fitted)
        return _cells(cases, section.grid, section.times, section.fixed)


def sensitivity(study: "Study", name: str, *, median: bool = True) -> pd.DataFrame:
    """`sweep` for one entry under the study's ``sensitivities:``. Futures are one column."""
    section = study.section("sensitivities").root.get(name)
    if section and section.futures:
        tables = [
            metrics_table(setup.simulate(populations=section.populations)).assign(future=title)
            for title, setup in future_setups(study, name).items()
        ]
        columns = ["population", "rule", "future", "metric", "value", "se"]
        return pd.concat(tables, ignore_index=True)[columns]
    return _run(study_cells(study, name), median)


def cell_results(table: pd.DataFrame) -> pd.DataFrame:
    """A sweep as plain results, with each cell in its rule's name: ``hcr-8 forecast_cv=0.5``."""
    rule = table["rule"]
    for key in table.columns[2:-3]:
        rule = rule + f" {key}=" + table[key].map(lambda x: f"{x:g}" if is_number(x) else x)
    return table.assign(rule=rule)[["population", "rule", "metric", "value", "se"]]
