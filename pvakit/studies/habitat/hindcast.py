"""The rule and its marine survival predictor, recomputed from the report's data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.model import amendment13 as a13
from pvakit.studies.habitat.criteria import GENERATION, Criteria, counts_in, natural_only, table_of
from pvakit.studies.habitat.rule import explain_component, rule_on
from pvakit.study import Study


def jack_survival(jacks: pd.DataFrame) -> pd.DataFrame:
    """An ``oregon_jacks`` table with both survivals, and the class of the unrounded jacks."""
    survival = jacks["jacks"] / jacks["smolts"]
    return jacks.assign(
        jack_survival=survival,
        adult_survival=jacks.get("adults", np.nan) / jacks["smolts"],
        marine_survival=np.take(a13.CLASSES, a13.survival_class(survival)),
    )


def jack_regression(jacks: pd.DataFrame) -> pd.DataFrame:
    """Least-squares lines of adult on jack survival, on the ``linear`` and ``log`` scales."""
    pairs = jack_survival(jacks)[["jack_survival", "adult_survival"]].dropna().to_numpy(float)
    if len(np.unique(pairs[:, 0])) < 3 or not (pairs > 0).all():
        cause = "The regression needs three or more years, each with some jacks and adults."
        fix = "Add years, or leave adults blank in a year that had none."
        raise InputError(Problem(cause, fix, "oregon_jacks"))
    rows = {}
    for scale, (x, y) in {"linear": pairs.T, "log": np.log(pairs.T)}.items():
        slope, intercept = np.polyfit(x, y, 1)
        rows[scale] = {
            "intercept": intercept,
            "slope": slope,
            "r_squared": np.corrcoef(x, y)[0, 1] ** 2,
            "residual_se": np.std(y - intercept - slope * x, ddof=2),
            "years": len(x),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scale")


def index_ratio(study: Study | None = None) -> float:
    """Fish in the old index for each fish in the random surveys, converted as in Table 10."""
    abundance = table_of(study, "abundance")
    return float(1 / (abundance["srs_postseason"] / abundance["index_postseason"]).mean())


def allowed_harvest(runs: Iterable[float], study: Study | None = None) -> pd.DataFrame:
    """The most ``harvest`` that each ``regime`` allows from each ``run``, as in Section 6.3.

    Marine survival is high, earlier runs were the same, and the components are in proportion to
    their criteria. A parent status is worth its rate, but only down to the spawners that keep it.
    """
    run = np.array(list(runs), dtype=float)
    levels = a13.Levels(*Criteria.of(study).components[list(a13.Levels._fields)].sum())
    harvest = {"amendment-11": run * a13.status_quo_rate(run * index_ratio(study))}
    for regime in ("amendment-13", "alternative-2"):
        kept = np.array([0, *a13.MATRICES[regime].thresholds(levels)[1:]])
        taken = np.minimum(np.outer(run, a13.RATES[:, -1]), run[:, None] - kept)
        harvest[regime] = taken.max(axis=1)
    return pd.DataFrame({"run": run, **harvest}).melt("run", None, "regime", "harvest")


def hindcast_rates(study: Study | None = None) -> pd.DataFrame:
    """What each regime would have allowed in the years of Table 10, beside what it prints.

    A row is a year, regime and component. ``Aggregate`` is the status quo's one stock, and for
    the matrices what a fully seeded component would be allowed at the year's marine survival.
    Components appear where their parents were counted.
    """
    criteria, spawners = Criteria.of(study), table_of(study, "spawners")
    jacks = jack_survival(table_of(study, "jacks")).set_index("year")["jack_survival"]
    ratio, rows = index_ratio(study), []
    for printed in (
        table_of(study, "hindcast").fillna({"critical_1": "", "critical_2": ""}).itertuples()
    ):
        year, forecast = printed.year, printed.srs_forecast * ratio
        if year not in jacks.index:
            raise InputError(Problem(f"{year} has no jacks.", "Add its row.", "oregon_jacks"))
        survival = a13.survival_class(jacks[year])
        common = {
            "year": year,
            "index_forecast": forecast,
            "marine_survival": a13.CLASSES[survival],
        }
        status_quo = float(a13.status_quo_rate(forecast))
        cells = [("amendment-11", "Aggregate", status_quo, printed.status_quo_rate)]
        parents, grandparents = (counts_in(spawners, year - n * GENERATION) for n in (1, 2))
        held = {"alternative-1": printed.critical_1, "alternative-2": printed.critical_2}
        extreme = not a13.reached(jacks[year], a13.EXTREME_JACKS)
        for regime, matrix in a13.MATRICES.items():
            usual = printed.alternative_rate if regime in held else np.nan
            most = float(matrix.rate(1, 1, a13.Levels(1, 1, 1), survival, extreme))
            cells.append((regime, "Aggregate", most, usual))
            if parents:
                named = [name.strip() for name in held.get(regime, "").split(";")]
                table = rule_on(criteria, regime, parents, grandparents, jacks[year]).table[:-1]
                cells += [
                    (regime, name, rate, a13.CRITICAL_RATE if name in named else usual)
                    for name, rate in zip(table["component"], table["rate"], strict=True)
                ]
        keys = ("regime", "component", "rate", "published")
        rows += [common | dict(zip(keys, cell, strict=True)) for cell in cells]
    return pd.DataFrame(rows)


def check_projections(study: Study | None = None) -> pd.DataFrame:
    """Each cell of Tables 9, B-3 and B-4, with the rule's own rate and a ``verdict``.

    Where the parents were only assumed to be below a level, the rule gives a range. A cell is
    ``conditional`` if it holds for part of that range and is stricter than the rest, and
    ``unsupported`` if no count in the range gives it.
    """
    criteria, cells = Criteria.of(study), table_of(study, "projections")
    rows = []
    for cell in cells.itertuples():
        matrix, levels = a13.MATRICES[cell.regime], criteria.levels(cell.component)
        _, first, second = map(float, matrix.thresholds(levels))
        counts = {
            "counted": [cell.parents],
            "below_level_1": [0, first - 1],
            "level_1": [first],
            "level_2": [second],
        }[cell.case]
        survival = a13.CLASSES.index(cell.marine_survival)
        rates = matrix.rate(counts, cell.grandparents, levels, survival)
        verdict = "conditional" if cell.rate in rates else "unsupported"
        rows.append(
            {
                "rule_rate": rates.max(),
                "rule_status": a13.CLASSES[matrix.status(counts[-1], cell.grandparents, levels)],
                "verdict": "agrees" if cell.rate == rates.max() else verdict,
                "reason": explain_component(
                    matrix, levels, counts[-1], cell.grandparents, survival, False, []
                ),
            }
        )
    return cells.join(pd.DataFrame(rows, index=cells.index))


def component_spawners(study: Study | None = None) -> pd.DataFrame:
    """Each component's spawners by year, their ``replacement`` of the parents, and its criteria.

    A year in which one of its basins was not counted is blank.
    """
    criteria = Criteria.of(study)
    counts = natural_only(table_of(study, "spawners"))
    wide = counts.pivot(index="year", columns="basin", values="spawners")
    parts = []
    for name in criteria.components.index:
        total = wide.reindex(columns=criteria.basins_of(name).index).sum(axis=1, skipna=False)
        total = wide[name].fillna(total) if name in wide else total
        parents = total.reindex(total.index - GENERATION).replace(0, np.nan).to_numpy()
        columns = {"component": name, "spawners": total, "replacement": total / parents}
        parts.append(pd.DataFrame(columns | criteria.levels(name)._asdict()).reset_index())
    return pd.concat(parts, ignore_index=True)
