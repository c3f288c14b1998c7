"""The benchmark curves of every species, and how they move with each assumption."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import product
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.studies.viability.criteria import BASES, Criteria
from pvakit.studies.viability.curves import RISKS, CurveModel, viability_curves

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


Cases = Mapping[str, Mapping[str, Mapping[str, Any]]]
PRODUCTIVITIES = (1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8, 10)


def appendix_cases(model: CurveModel) -> Cases:
    """The report's variations, as {factor: {label: changes}}, around the given model."""
    curves = {"Hockey stick": "hockey_stick", "Beverton-Holt": "beverton_holt", "Ricker": "ricker"}
    failures = [model.qet * multiple for multiple in (0.5, 1, 2)]
    return {
        "Recruitment function": {label: {"curve": name} for label, name in curves.items()},
        "Variance": {f"{v:.3g}": {"variance": v} for v in sorted({0.3, model.variance, 1.5, 3})},
        "Autocorrelation": {
            "None": {"autocorrelation": 0, "autocorrelation_lag2": None},
            "Of the species": {},
        },
        "Generation time": {f"{years} years": {"generation": years} for years in (3, 4, 5)},
        "Failure threshold": {f"{fish:,g}": {"failure_threshold": fish} for fish in failures},
        "Both thresholds": {
            f"{fish:,}": {"qet": fish, "failure_threshold": fish}
            for fish in (1, 50, 100, 500, 1000)
        },
        "Risk level": {f"{risk:.0%}": {"risk": risk} for risk in RISKS},
        "Harvest rate": {f"{rate:.0%}": {"harvest_rate": rate} for rate in (0, 0.2, 0.5, 0.75)},
    }


def curve_sensitivity(
    model: CurveModel,
    cases: Cases | None = None,
    risk: float = 0.05,
    productivities: Sequence[float] = PRODUCTIVITIES,
) -> pd.DataFrame:
    """A curve for each case, as ``factor, case, risk, productivity, neq, se, note``.

    ``cases`` is {factor: {label: changes}}, where a change is ``risk`` or a field of the model.
    The default is the set of Appendix D. All cases meet the same random draws.
    """
    known = ["risk", *(part.name for part in fields(model))]
    curves = []
    for factor, levels in (cases or appendix_cases(model)).items():
        for label, changes in levels.items():
            for key in changes.keys() - set(known):
                place = f"{factor}, {label}"
                raise InputError(Problem(f"'{key}' cannot vary.", suggest(key, known), "", place))
            varied = replace(model, **{key: changes[key] for key in changes if key != "risk"})
            curve = viability_curves(varied, [changes.get("risk", risk)], productivities)
            curves.append(curve.assign(factor=factor, case=label))
    table = pd.concat(curves, ignore_index=True)
    return table[["factor", "case", "risk", "productivity", "neq", "se", "note"]]
