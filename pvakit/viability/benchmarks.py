"""The benchmark curves of every species, and their comparison with the report's Table 14."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from pvakit.viability.criteria import BASES, Criteria
from pvakit.viability.curves import CurveModel, viability_curves

#: Table 14 follows the curves where they level off, which its text puts at productivity over 6.
LEVEL_PRODUCTIVITY = 8
#: Table 14's category 3 starts at no fewer spawners, whatever the curve says.
VIABLE_FLOOR = 500
#: Table 14 is printed in hundreds of spawners, but for two values.
ROUNDING = 100

#: Ways in which the report's program may have differed from its main text. None has a parameter.
READINGS: dict[str, Callable[[CurveModel], CurveModel]] = {
    "As described": lambda m: m,
    "No autocorrelation": lambda m: replace(m, autocorrelation=0, autocorrelation_lag2=None),
    "No failure threshold": lambda m: replace(m, failure_threshold=0),
    "Variance used as SD": lambda m: replace(m, variance=m.variance**2),
    "Every year below QET": lambda m: replace(m, extinction="every_year"),
    "Every year, no autocorrelation": lambda m: replace(
        m, extinction="every_year", autocorrelation=0, autocorrelation_lag2=None
    ),
    "Every year, variance as SD": lambda m: replace(
        m, extinction="every_year", variance=m.variance**2
    ),
}


def benchmark_curves(criteria: Criteria, species: Sequence[str] | None = None) -> pd.DataFrame:
    """Curves for each species, size, basis and risk. ``neq`` is blank where none is enough."""
    sets = []
    thresholds = criteria.table("thresholds")
    for name in species or criteria.table("species")["species"]:
        criteria.row("thresholds", species=name)
        for basis in BASES:
            for size in thresholds.loc[thresholds["species"] == name, "size"]:
                model = criteria.model(name, size, basis)
                labels = {"species": name, "size": size, "basis": basis}
                curves = viability_curves(model, criteria.risks)
                sets.append(curves.assign(**labels, harvest_rate=model.harvest_rate))
    columns = ["species", "size", "basis", "risk", "productivity", "neq"]
    return pd.concat(sets, ignore_index=True)[[*columns, "se", "harvest_rate", "note"]]


def compare_thresholds(criteria: Criteria) -> pd.DataFrame:
    """Table 14 beside the level part of the escapement curves, under each of several readings.

    Categories 1, 2 and 3 start at the curves for 40, 25 and 5% risk. The report lets category 3
    start at no fewer than 500 spawners, so rows with ``floor`` set say nothing about the curves.
    Category 4 is twice category 3 by definition, and is left out. A cell ``agrees`` if the table's
    rounding and two Monte Carlo errors cover the gap. The study's own reading plays no part.
    """
    described = criteria.section.changed(
        curve="hockey_stick", extinction="mean", variance_as_sd=False, productivity_trend=0
    )
    criteria, risks = replace(criteria, section=described), {1: 0.4, 2: 0.25, 3: 0.05}
    published = criteria.table("thresholds").query("species != 'fall_chinook'")
    parts = []
    for (reading, change), row in product(READINGS.items(), published.to_dict("records")):
        model = change(criteria.model(row["species"], row["size"]))
        neq, se = model.needed(list(risks.values()), [LEVEL_PRODUCTIVITY])
        keys = {"reading": reading, "species": row["species"], "size": row["size"]}
        cells = {"category": list(risks), "risk": list(risks.values())}
        cells["published"] = [row[f"category_{category}"] for category in risks]
        parts.append(pd.DataFrame(keys | cells).assign(neq=neq[:, 0], se=se[:, 0]))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(
        ratio=table["neq"] / table["published"],
        floor=(table["category"] == 3) & (table["published"] == VIABLE_FLOOR),
        agrees=(table["neq"] - table["published"]).abs() <= ROUNDING / 2 + 2 * table["se"],
    ).round({"neq": 1, "se": 1, "ratio": 3})
