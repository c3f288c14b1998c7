"""Fit every population of a brood table, by any method."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, PvakitWarning, raise_errors, suggest
from pvakit.fitting.bayes.panel import Panel
from pvakit.fitting.bayes.posterior import Posterior, fit_posterior
from pvakit.fitting.curves import CURVE_LABELS, check_curve
from pvakit.fitting.least_squares import (
    CurveFit,
    Refits,
    bootstrap,
    bound_warnings,
    fit_curve,
    least_squares_row,
    zero_warnings,
)
from pvakit.fitting.section import FittingSection
from pvakit.model.draws import block_generator
from pvakit.model.life_history import LifeHistory

#: A study's ``table`` and ``has_table``.
TableOf = Callable[[str], pd.DataFrame]
HasTable = Callable[[str], bool]


class HasFitter(Protocol):
    """What this package needs of a study, which is built on it."""

    def fitter(self) -> "Fitter": ...


def warn(problems: Iterable[object]) -> None:
    """Issue each as a ``PvakitWarning``."""
    for problem in problems:
        warnings.warn(str(problem), PvakitWarning, stacklevel=3)


@dataclass(eq=False)
class Fitter:
    """A brood table (``population, brood_year, spawners, recruits``), ready to be fitted.

    ``basin_areas`` (``population, area``) scales capacity in the Bayesian hockey stick.
    """

    broods: pd.DataFrame
    section: FittingSection = field(default_factory=FittingSection)
    basin_areas: pd.DataFrame | None = None
    #: Warnings from reconstructing the broods.
    doubts: list[Problem] = field(default_factory=list, init=False)
    #: Notices from reconstructing them.
    notices: list[Problem] = field(default_factory=list, init=False)
    #: The counts and rates by year that they came from, and each population's shares by age.
    years: pd.DataFrame | None = field(default=None, init=False, repr=False)
    ages: dict[str, Mapping[int, float]] = field(default_factory=dict, init=False)
    lives: dict[str, LifeHistory] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        lacking = [key for key in ("brood_year", "spawners", "recruits") if key not in self.broods]
        if lacking:
            fix = "Read the file with pvakit.tables.read_broods."
            raise InputError(Problem(f"The brood table has no {' or '.join(lacking)}.", fix))
        if "population" not in self.broods:
            self.broods = self.broods.assign(population="Unnamed")
        known, wanted = self.names, self.section.populations
        raise_errors(
            Problem(f"'{name}' has no broods.", suggest(name, known), "", "fitting.populations")
            for name in wanted or ()
            if name not in known
        )
        self.broods = self.broods[self.broods["population"].isin(wanted or known)]

    @classmethod
    def of(cls, study: HasFitter) -> "Fitter":
        """The broods, basin areas and ``fitting:`` section of a loaded study."""
        fitter = study.fitter()
        warn(fitter.doubts)
        return fitter

    @classmethod
    def from_tables(
        cls,
        section: FittingSection,
        table: TableOf,
        has_table: HasTable,
        own_ages: Mapping[str, Mapping[int, float]] | None = None,
        youngest: Mapping[str, int] | None = None,
    ) -> "Fitter":
        """Use the study's brood table, or else reconstruct one from its escapement.

        ``own_ages`` holds the populations whose shares by age are not the section's, and
        ``youngest`` each one's ``youngest_spawner``, which bears on those with a life history.
        """
        areas = table("basin_areas") if has_table("basin_areas") else None
        if section.data == "broods" or (section.data is None and has_table("broods")):
            return cls(table("broods"), section, areas)
        if not has_table("escapement"):
            fix = f"Name {'an escapement' if section.data else 'a broods or escapement'} table."
            raise InputError(Problem("The study has nothing to fit.", fix, "", "data"))
        from pvakit.fitting.broods.ages import life_histories, typical_ages
        from pvakit.fitting.broods.rates import join_rates, rates_from_catch
        from pvakit.fitting.broods.reconstruct import reconstruct

        years = table("escapement")
        rates = table("exploitation") if has_table("exploitation") else None
        if has_table("river_catch"):
            rates = rates_from_catch(years, table("river_catch"), rates)
        names = list(years["population"].unique())
        lives = life_histories(table("life_history"), names)[0] if has_table("life_history") else {}
        broods, problems = reconstruct(years, rates, section.ages, own_ages, lives, youngest)
        raise_errors(problems)
        fitter = cls(broods, section, areas)
        fitter.doubts = [problem for problem in problems if problem.severity == "warning"]
        fitter.notices = [problem for problem in problems if problem.severity == "notice"]
        fitter.years, fitter.lives = join_rates(years, rates), lives
        fitter.ages = dict.fromkeys(fitter.names, section.ages) | dict(own_ages or {})
        fitter.ages |= {name: life.ages for name, life in lives.items()} | typical_ages(years)
        return fitter

    @property
    def names(self) -> list[str]:
        """The populations that have broods, in the table's order."""
        return list(self.broods["population"].unique())

    def history(self, name: str) -> pd.DataFrame:
        """One population's spawners by ``year``, with whatever else is known of those years."""
        years = self.broods if self.years is None else self.years
        return years[years["population"] == name].rename(columns={"brood_year": "year"})

    def fit(self, name: str, curve: str) -> CurveFit:
        """One population's least-squares fit."""
        check_curve(curve)
        rows = self.broods[self.broods["population"] == name]
        counts = rows[["spawners", "recruits"]].to_numpy(float, na_value=np.nan)
        try:
            zero = self.section.zero_recruits
            return fit_curve(
                counts[:, 0], counts[:, 1], curve, years=rows["brood_year"], zero_recruits=zero
            )
        except InputError as error:
            [problem] = error.problems
            cause = f"'{name}' cannot be fitted. {problem.cause}"
            raise InputError(Problem(cause, problem.fix)) from None

    def fits(self, curve: str, quiet: bool = False) -> dict[str, CurveFit]:
        """The least-squares fit of every population that has enough broods."""
        check_curve(curve)
        fits, failures = {}, []
        for name in self.names:
            try:
                fits[name] = self.fit(name, curve)
            except InputError as error:
                failures += error.problems
        if not fits:
            raise InputError(*failures or [Problem("The brood table is empty.", "Add broods.")])
        if not quiet:
            warn(f"{failure} It is left out." for failure in failures)
            for name, fit in fits.items():
                warn(zero_warnings(name, fit, self.section.zero_recruits))
        return fits

    def refits(self, name: str, fit: CurveFit, finite: bool = False) -> Refits:
        """Bootstrap replicates, which depend on no other population."""
        generator = block_generator(self.section.seed, name, 0, "bootstrap")
        return bootstrap(fit, self.section.replicates, generator, finite)

    def least_squares(self, *curves: str, quiet: bool = False) -> pd.DataFrame:
        """Estimates with bootstrap percentiles for each population and curve; by default all.

        ``quiet`` drops the warnings, which repeat the columns ``zeros`` and ``unbounded``.
        """
        rows = []
        for curve in curves or CURVE_LABELS:
            for name, fit in self.fits(curve, quiet).items():
                warn(() if quiet else bound_warnings(name, fit))
                labels = {"population": name, "curve": curve, "method": "least_squares"}
                rows.append(labels | least_squares_row(fit, self.refits(name, fit)))
        return pd.DataFrame(rows)

    def bayes(self, curve: str) -> Posterior:
        """Fit all populations together with NUTS, and warn if the sampling went badly."""
        order = list(self.fits(curve))
        if curve == "hockey_stick" and self.basin_areas is None and len(order) > 1:
            cause = "There are no basin areas, so all populations share one prior for capacity."
            warn([f"{cause} Give a basin_areas table (--basin-areas) to scale it by habitat."])
        posterior = fit_posterior(self.panel(curve), curve, self.section, order)
        warn(filter(None, [posterior.poor_fit]))
        return posterior

    def panel(self, curve: str) -> Panel:
        """What the Bayesian model of ``curve`` is fitted to."""
        fits = self.fits("hockey_stick", quiet=True)
        if curve != "hockey_stick" or self.basin_areas is None:
            return Panel.of(fits, None)
        areas = dict(zip(self.basin_areas["population"], self.basin_areas["area"], strict=True))
        raise_errors(
            Problem(f"'{name}' is not in the basin_areas table.", "Add its area.")
            for name in fits
            if name not in areas
        )
        return Panel.of(fits, areas)
