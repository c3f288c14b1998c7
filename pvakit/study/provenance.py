"""Where each simulated parameter came from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pvakit.fitting import recipe
from pvakit.study.fits import Fits
from pvakit.wording import listing

COLUMNS = ["population", "parameter", "value", "origin", "detail", "broods", "lower_bound"]
_METHODS = {
    "least_squares": "Least squares",
    "bootstrap": "Bootstrap draws of least squares",
    "pooled": "Draws with productivity pooled among populations",
    "posterior": "Draws from the Bayesian posterior",
}
_BOUNDS = {"productivity": "productivity", "neq": "capacity"}


def provenance(fits: Fits) -> pd.DataFrame:
    rows = [
        (name, *cells)
        for name, row in fits.contents.rows().items()
        for cells in _origins(fits, name, row)
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"broods": "Int64"})


def _origins(fits: Fits, name: str, row: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    population, section, derived = fits.population(name), fits.section, fits.contents.derived
    own, changed = fits.set_by_hand(name), fits.contents.changes.get(name, {})
    assumed = {word.strip().lower() for word in row.get("assumed", "").split(",")}
    source, note = row.get("source", ""), row.get("note", "")
    claim = recipe.SOURCE.match(source)
    detail, broods, bounded = "", None, set()
    if fits.refitted(name):
        fit = fits.fit(name)
        detail = recipe.source(fit).replace("Least squares", _METHODS[section.parameters])
        broods = len(fit.years)
        if section.covariates:
            detail += f", with {listing(section.covariates)}"
        if section.productivity == "recent":
            detail += f"; the curve multiplied by {fits.factor(name):.2f} to match recent broods"
        if section.parameters in ("least_squares", "bootstrap"):
            bounded = {key for key, part in _BOUNDS.items() if getattr(fit, f"{part}_unbounded")}
        if section.autocorrelation == "fitted" and not fits.contents.live:
            assumed -= {"autocorrelation"}
        assumed -= {"productivity", "neq", "variance"}
    elif claim and not (derived and name in derived.unsure):
        detail, broods = "Least squares on {} broods, {}-{}".format(*claim.groups()), int(claim[1])
        bounded = {key for key, part in _BOUNDS.items() if f"{part} is a lower bound" in note}
    for key in (*recipe.CURVE_KEYS, "crt", "hatchery"):
        keys = {*recipe.HATCHERY_KEYS} if key == "hatchery" else {key}
        kept = (
            key == "autocorrelation" and fits.refitted(name) and section.autocorrelation == "table"
        )
        origin: tuple[str, str, int | None]
        if keys & own:
            where = "Under changes in the study file" if keys & {*changed} else "Typed in the table"
            origin = ("workgroup", where, None)
        elif key in assumed:
            origin = ("assumed", "", None)
        elif detail and key in recipe.CURVE_KEYS and not (kept and not claim):
            origin = ("fitted", detail, broods)
        elif key not in row and key in ("autocorrelation", "hatchery"):
            origin = ("assumed", "Not given", None)
        elif source and not claim:
            origin = ("published", source, None)
        else:
            origin = ("workgroup", "Given in the table", None)
        yield key, getattr(population, key), *origin, origin[0] == "fitted" and key in bounded
