"""Our results laid out beside a report's published ones."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvakit.charts.rules import cell_labels
from pvakit.errors import InputError, Problem
from pvakit.model.rules import MatrixRule
from pvakit.model.simulation import Simulation
from pvakit.study.study import Study
from pvakit.wording import count, in_fish, metric_title, percent, value_words


def result_text(metric: str, value: float) -> str:
    """A number of fish, or a share as a percentage."""
    return count(value) if in_fish(metric) else percent(min(max(value, 1e-4), 1 - 1e-4), 1)


def _rule_words(name: str, labels: Mapping[str, str]) -> str:
    """A rule's label, and for a sweep's cell (``hcr-8 forecast_cv=1``) its values."""
    rule, *cell = re.split(r" (?=\w+=)", name)
    values = (value_words(*part.split("=", 1)) for part in cell)
    return labels.get(name) or ", ".join([labels.get(rule, rule), *values])


def miss_table(cells: pd.DataFrame, labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Cells from ``compare_published`` as text for a reader."""
    rows = [
        (x.population, metric_title(x.metric), _rule_words(x.rule, labels or {}))
        + tuple(result_text(x.metric, value) for value in (x.published, x.value, x.tolerance))
        for x in cells.itertuples()
    ]
    columns = ["Population", "Measure", "Rule", "Published", "Ours", "Tolerance"]
    return pd.DataFrame(rows or [("None", *[""] * 5)], columns=columns)


def cell_shares(
    study: Study, simulation: Simulation, name: str
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The share of years in each cell of a matrix, and the same from ``matrix_cells`` if given."""
    rule, population = simulation.rules[name], simulation.population.name
    assert isinstance(rule, MatrixRule)
    shares = [simulation.metrics[name][cell].value for cell in rule.class_names]
    axes, shape = cell_labels(rule, simulation.population), np.shape(rule.rates)
    ours = pd.DataFrame(np.reshape(shares, shape), *axes)
    if not study.has_table("matrix_cells"):
        return ours, None
    rows = study.table("matrix_cells", population).query("rule == @name")
    if rows.empty:
        return ours, None
    wide = rows.pivot(index="seeding_class", columns="survival_class", values="frequency")
    if len(rows) != np.prod(shape) or (wide.index.max(), wide.columns.max()) != shape:
        cause = f"The matrix_cells table does not match {name} for {population}."
        raise InputError(Problem(cause, f"Give all {shape[0]} by {shape[1]} cells."))
    return ours, pd.DataFrame(wide.to_numpy(dtype=float), *axes)


def with_totals(shares: pd.DataFrame) -> pd.DataFrame:
    """The highest seeding first, as matrices are printed, and a total for each row and column."""
    table = shares.assign(Total=shares.sum(axis=1))[::-1]
    return pd.concat([table, table.sum().to_frame("Total").T]).rename_axis("Parent spawners")
