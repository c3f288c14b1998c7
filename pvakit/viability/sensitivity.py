"""How a curve moves when one assumption changes at a time: Appendix D."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.viability.curves import RISKS, CurveModel, viability_curves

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
