"""Our recruits and results laid out beside those that a report published."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvakit.charts.rules import cell_labels
from pvakit.errors import InputError, Problem
from pvakit.fitting.broods.reconstruct import AFTER_HARVEST, reconstruct
from pvakit.model.rules import MatrixRule
from pvakit.model.simulation import Simulation
from pvakit.study.study import Study
from pvakit.tables.inputs import Ages, age_schedule
from pvakit.wording import count, in_fish, listing, metric_title, percent, value_words, whom


class Recruits(NamedTuple):
    """``ages`` says in words when the fish return. ``doubts`` are the checks' findings."""

    broods: pd.DataFrame
    ages: str
    doubts: list[str]


def rebuild_recruits(study: Study, ages: Ages | str = "model") -> Recruits:
    """The broods that the study fits, if it takes them from its escapement.

    A study that fits a brood table instead has them rebuilt with ``ages``, for comparison.
    """
    fitter = study.fitter()
    broods, problems, schedules = fitter.broods, fitter.doubts, fitter.ages
    if fitter.years is None:
        rates = study.table("exploitation") if study.has_table("exploitation") else None
        shares = study.settings.ages if isinstance(ages, str) else age_schedule(ages)
        broods, problems = reconstruct(study.table("escapement"), rates, shares)
        schedules = dict.fromkeys(broods["population"], shares)
    alike: dict[str, list[str]] = {}
    for name, schedule in schedules.items():
        alike.setdefault(_ages_text(schedule), []).append(name)
    texts = [f"{text} for {whom(names, schedules)}" for text, names in alike.items()]
    words = "; ".join(texts) if len(alike) <= 3 else "at ages that differ among populations"
    causes = [p.cause for p in (*study.warnings, *problems) if p.severity == "warning"]
    doubts = [cause for cause in dict.fromkeys(causes) if cause != AFTER_HARVEST]
    return Recruits(broods, next(iter(alike)) if len(alike) == 1 else words, doubts)


def _ages_text(shares: Mapping[int, float]) -> str:
    if len(shares) == 1:
        return f"at age {max(shares)}"
    return "at ages " + listing(f"{age} ({percent(share)})" for age, share in shares.items())


def compare_broods(ours: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Each rebuilt brood, the ``ratio`` of the table's recruits to it, and whether it ``agrees``.

    ``listed`` is false where the table lacks the brood. Half a fish is taken for rounding.
    """
    keys = ["population", "brood_year"]
    theirs = table[[*keys, "recruits"]].rename(columns={"recruits": "theirs"})
    both = ours.dropna(subset="recruits").merge(theirs, how="left", on=keys)
    return both.assign(
        listed=both["theirs"].notna(),
        agrees=(both["recruits"] - both["theirs"]).abs() <= 0.5,
        ratio=both["theirs"] / both["recruits"].where(both["recruits"] > 0),
    )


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
