"""Give each population its parameters, and say where each came from."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting import choice
from pvakit.fitting.bayes.posterior import Posterior
from pvakit.fitting.choice import current_draws, fitted_values, with_values
from pvakit.fitting.covariates import CovariateFit, fit_covariates, lagged_series
from pvakit.fitting.curves import Array
from pvakit.fitting.drift import recent_factor
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.least_squares import CurveFit
from pvakit.fitting.pooled import MIN_POPULATIONS, pooled_draws
from pvakit.fitting.saved import read_posteriors
from pvakit.fitting.section import FittingSection
from pvakit.model.population import ParameterDraws, Population
from pvakit.model.settings import Settings
from pvakit.study.contents import Contents
from pvakit.study.populations import counted_years, read_setting, with_past
from pvakit.wording import listing

SHAPE = frozenset({"productivity", "neq", "variance"})


def fitter_for(contents: Contents, section: FittingSection) -> Fitter:
    """The study's broods. Unless the section has ages of its own, each population's apply."""
    own_ages = {}
    youngest: dict[str, int] = defaultdict(lambda: contents.settings.youngest_spawner)
    for name, row in contents.rows().items():
        own = row | contents.changes.get(name, {})
        with suppress(KeyError, InputError):
            youngest[name] = Settings(youngest_spawner=own["youngest_spawner"]).youngest_spawner
        ages = own.get("ages")
        if ages and "ages" not in (contents.written.get("fitting") or {}):
            with suppress(InputError):  # reported with the population's other settings
                own_ages[name] = Settings(ages=read_setting("ages", ages)).ages

    def table(name: str) -> pd.DataFrame:
        if name not in contents.stored:
            fix = f"Name its file under data, as '{name}: path/to/file.csv'."
            raise InputError(Problem(f"The study has no table '{name}'.", fix, "", "data"))
        return contents.stored[name].copy()

    return Fitter.from_tables(section, table, contents.stored.__contains__, own_ages, youngest)


class Fits:
    """A study's fits, each made once. ``address`` names the study in messages."""

    def __init__(self, contents: Contents, address: str) -> None:
        self.contents, self.address = contents, address
        self._pooled: dict[str, dict[str, dict[str, Array]]] = {}
        self._effects: dict[tuple[str, str], CovariateFit] = {}

    @property
    def section(self) -> FittingSection:
        return self.contents.sections["fitting"]

    @cached_property
    def fitter(self) -> Fitter:
        return fitter_for(self.contents, self.section)

    @cached_property
    def saved(self) -> dict[str, Posterior]:
        tables = self.contents.tables
        return read_posteriors(self.fitter, tables.__getitem__, tables.__contains__, self.address)

    @cached_property
    def counts(self) -> dict[str, pd.DataFrame]:
        return counted_years(self.contents.tables)

    @cached_property
    def _broods(self) -> pd.DataFrame | None:
        with suppress(InputError):
            return self.fitter.broods
        return None

    def set_by_hand(self, name: str) -> set[str]:
        """The parameters that the workgroup gave under ``changes:``, or typed over a fit."""
        derived, own = self.contents.derived, set(self.contents.changes.get(name, ()))
        if derived and (self.contents.live or not self.section.refits):
            own |= derived.typed.get(name, set())
        return own

    def refitted(self, name: str) -> bool:
        """Whether the population's parameters come from a fit to the present broods."""
        derived = self.contents.derived
        if self.contents.live and derived and name not in derived.typed:
            return False
        if not self.section.refits or self.set_by_hand(name) >= {*choice.CURVE_KEYS}:
            return False
        return name in self.fitter.names

    def fit(self, name: str) -> CurveFit:
        chosen = self.section.curve if self.section.refits else None
        return self._fit(name, chosen or self.contents.populations[name].curve)

    def _fit(self, name: str, curve: str) -> CurveFit:
        """The curve that the risks use. With covariates, it is that of their mean."""
        effects = self._with_covariates(name, curve)
        return effects.curve if effects else self.fitter.fit(name, curve)

    def _with_covariates(self, name: str, curve: str) -> CovariateFit | None:
        if not (self.section.covariates and self.section.refits):
            return None
        if (name, curve) not in self._effects:
            plain, table = self.fitter.fit(name, curve), self.contents.tables["covariates"]
            oldest = max(*self._settings(name).ages, *self.fitter.ages.get(name, [0]))
            series = lagged_series(table, self.section.covariates, name, plain, oldest)
            self._effects[name, curve] = fit_covariates(plain, series, name)
        return self._effects[name, curve]

    def _settings(self, name: str) -> Settings:
        population, settings = self.contents.populations.get(name), self.contents.settings
        return population.settings(settings) if population else settings

    def factor(self, name: str) -> float:
        """What multiplies the fitted curve: 1, unless the study plans on recent productivity."""
        if self.section.productivity == "average":
            return 1
        return recent_factor(self.fit(name), self._settings(name).generation)

    def population(self, name: str, fitted: bool = True) -> Population:
        population = self.contents.populations[name]
        if fitted and self.refitted(name):
            population = self._chosen(name)
        return with_past(population, self.counts.get(name), self._broods)

    def _chosen(self, name: str) -> Population:
        fitted = self._by(self.section.parameters, name)
        if not self.contents.live or fitted.draws is not None:
            return fitted
        own = {key: getattr(fitted, key) for key in self.set_by_hand(name) & {*choice.CURVE_KEYS}}
        return replace(choice.rounded(fitted), **own)

    def draws(self, name: str) -> ParameterDraws | None:
        derived, method = self.contents.derived, self.section.parameters
        if self.set_by_hand(name) >= SHAPE:
            return None
        if self.refitted(name):
            return self._by("bootstrap" if method == "least_squares" else method, name).draws
        if method != "table" or not derived or name not in derived.typed:
            return None
        stale = name in derived.unsure or any(name == moved[0] for moved in derived.moved)
        return None if stale or name not in self.fitter.names else self._by("bootstrap", name).draws

    def _by(self, method: str, name: str) -> Population:
        fit, kept = self.fit(name), self.set_by_hand(name)
        if (self.contents.live or not self.section.refits) and not choice.has_pairs(fit):
            kept.add("autocorrelation")
        if method == "posterior":
            values = current_draws(self.saved, name, fit.curve, self.address)
        elif method == "pooled":
            values = self._pool(fit.curve)[name]
        else:
            values = fitted_values(self.fitter, name, fit, method)
        population, factor = self.contents.populations[name], self.factor(name)
        values = {**values, **{key: values[key] * factor for key in ("productivity", "capacity")}}
        if effects := self._with_covariates(name, fit.curve):
            after = int(self.fitter.history(name).dropna(subset="spawners")["year"].max()) + 1
            # One past for all populations, so that those fished together meet the same years.
            since, section = int(self.fitter.broods["brood_year"].min()), self.section
            forcing = effects.forcing(section.covariates, section.block_years, since, after)
            population = replace(population, forcing=forcing)
        return with_values(population, fit, values, self.section, kept)

    def _pool(self, curve: str) -> dict[str, dict[str, Array]]:
        if curve not in self._pooled:
            fits = {name: self._fit(name, curve) for name in self.fitter.fits(curve, quiet=True)}
            if len(fits) < MIN_POPULATIONS:
                cause = f"Pooling needs {MIN_POPULATIONS} populations with fits, not {len(fits)}."
                raise InputError(Problem(cause, "Use bootstrap.", "", "fitting.parameters"))
            self._pooled[curve] = pooled_draws(fits, self.section)
        return self._pooled[curve]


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
    claim = choice.SOURCE.match(source)
    detail, broods, bounded = "", None, set()
    if fits.refitted(name):
        fit = fits.fit(name)
        detail = choice.source(fit).replace("Least squares", _METHODS[section.parameters])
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
    for key in (*choice.CURVE_KEYS, "crt", "hatchery"):
        keys = {*choice.HATCHERY_KEYS} if key == "hatchery" else {key}
        kept = (
            key == "autocorrelation" and fits.refitted(name) and section.autocorrelation == "table"
        )
        origin: tuple[str, str, int | None]
        if keys & own:
            where = "Under changes in the study file" if keys & {*changed} else "Typed in the table"
            origin = ("workgroup", where, None)
        elif key in assumed:
            origin = ("assumed", "", None)
        elif detail and key in choice.CURVE_KEYS and not (kept and not claim):
            origin = ("fitted", detail, broods)
        elif key not in row and key in ("autocorrelation", "hatchery"):
            origin = ("assumed", "Not given", None)
        elif source and not claim:
            origin = ("published", source, None)
        else:
            origin = ("workgroup", "Given in the table", None)
        yield key, getattr(population, key), *origin, origin[0] == "fitted" and key in bounded
