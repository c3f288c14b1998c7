"""Give each population the parameters that the study's ``fitting:`` section chooses."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting import recipe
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
from pvakit.study.populations import read_setting
from pvakit.study.start import counted_years, with_past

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
        if not self.section.refits or self.set_by_hand(name) >= {*recipe.CURVE_KEYS}:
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
        own = {key: getattr(fitted, key) for key in self.set_by_hand(name) & {*recipe.CURVE_KEYS}}
        return replace(recipe.rounded(fitted), **own)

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
        if (self.contents.live or not self.section.refits) and not recipe.has_pairs(fit):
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
