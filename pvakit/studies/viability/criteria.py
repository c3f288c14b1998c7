"""Join a study's ``viability:`` section to the report's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from pvakit.errors import InputError, Problem, suggest
from pvakit.model import Settings
from pvakit.paths import BUNDLED
from pvakit.studies.viability.curves import RISKS, CurveModel
from pvakit.studies.viability.section import Errors, Traits, ViabilitySection
from pvakit.study import Study
from pvakit.tables import read_table

BASES = ("escapement", "pre-harvest")
SIZES = ("small", "medium", "large")
_FILES = {
    "species": "species.csv",
    "thresholds": "thresholds.csv",
    "errors": "measurement-error.csv",
    "watersheds": "watersheds.csv",
}
_ERRORS = ("spawners", "phos", "ages", "catch")
_NOISE = ("variance", "autocorrelation", "autocorrelation_lag2")


@cache
def _bundled(name: str) -> pd.DataFrame:
    return read_table(BUNDLED / "data" / "viability" / _FILES[name], f"viability_{name}")


class Profile(NamedTuple):
    """All that is assumed about one population. ``size_from`` says what set its size class."""

    species: str
    size: str
    size_from: str
    survey: str
    errors: dict[str, float]
    hatchery_success: float
    models: dict[str, CurveModel]
    thresholds: list[float]
    pools: int


@dataclass(frozen=True)
class Criteria:
    """The settings and tables behind every viability analysis. Make one with ``load_criteria``."""

    section: ViabilitySection
    settings: Settings = field(default_factory=Settings)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    file: str = ""

    @property
    def risks(self) -> tuple[float, ...]:
        """The risks at which the persistence category changes, lowest first."""
        return (*RISKS[:-1], self.section.highest_risk)

    def table(self, name: str) -> pd.DataFrame:
        """The study's or the report's ``species``, ``thresholds``, ``errors`` or ``watersheds``."""
        return (self.tables[name] if name in self.tables else _bundled(name)).copy()

    def row(self, table: str, **keys: str) -> pd.Series:
        """The one row of a table that has these values."""
        rows = self.table(table)
        for key, value in keys.items():
            if value not in set(rows[key]):
                cause = f"The viability_{table} table has no {key} '{value}'."
                raise InputError(Problem(cause, suggest(value, rows[key]), self.file, "viability"))
            rows = rows[rows[key] == value]
        return rows.iloc[0]

    def model(self, species: str, size: str, basis: str = "escapement") -> CurveModel:
        """The model of a species' benchmark curves, which no population's own traits change."""
        if basis not in BASES:
            raise InputError(Problem(f"There is no basis '{basis}'.", suggest(basis, BASES)))
        row = self.row("species", species=species)
        threshold = float(self.row("thresholds", species=species, size=size)["threshold"])
        variance, lag1, lag2 = (float(row[key]) for key in _NOISE)
        try:
            return CurveModel(
                variance**2 if self.section.variance_as_sd else variance,
                lag1,
                lag2,
                ages={age: float(row[f"age_{age}"]) for age in range(2, 8) if row[f"age_{age}"]},
                generation=int(row["generation"]),
                qet=threshold,
                failure_threshold=threshold,
                harvest_rate=float(row["harvest_rate"]) if basis == "pre-harvest" else 0,
                curve=self.section.curve,
                extinction=self.section.extinction,
                max_neq=self.section.max_neq,
                iterations=self.settings.iterations,
                years=self.settings.years,
                seed=self.settings.seed,
                productivity_trend=self.section.productivity_trend,
            )
        except InputError as error:
            raise InputError(*error.located("viability_species", f"row {row.name}, ")) from None

    def profile(self, population: str) -> Profile:
        """A population's own traits, else its ``listed_as`` row's, else the study's or species'."""
        own = self.section.populations.get(population, Traits())
        place = f"viability.populations.{population}"
        species = own.species or self.section.species
        if species is None:
            raise self._unset(population, "species", list(self.table("species")["species"]))
        layers = [own, *self._listed(own, species), self.section]
        layers += self._listed(self.section, species)

        def first(key: str, default: Any = None) -> Any:
            return next((getattr(t, key) for t in layers if getattr(t, key) is not None), default)

        sized = next((t for t in layers if t.size or t.stream_km), None)
        if sized is None:
            raise self._unset(population, "size", SIZES)
        size = sized.size or self.size_class(species, sized.stream_km or 0)
        size_from = f"{sized.stream_km:,.0f} km" if sized.stream_km else "given"
        model = self.model(species, size, "pre-harvest")
        keys = (*_NOISE, "ages", "generation", "qet", "failure_threshold", "harvest_rate")
        changes = {key: first(key) for key in keys if first(key) is not None}
        if "autocorrelation" in changes:
            changes.setdefault("autocorrelation_lag2", None)
        try:
            model = replace(model, **changes)
        except InputError as error:
            raise InputError(*error.located(self.file, f"{place}.")) from None
        survey, errors = self._errors(population, species, layers)
        limits = [self.row("thresholds", species=species, size=x) for x in first("pools", [size])]
        return Profile(
            species,
            size,
            "study default" if sized is self.section else size_from,
            survey,
            errors,
            first("hatchery_success", 1.0),
            {"escapement": replace(model, harvest_rate=0), "pre-harvest": model},
            [float(sum(row[f"category_{category}"] for row in limits)) for category in range(1, 5)],
            len(limits),
        )

    def size_class(self, species: str, stream_km: float) -> str:
        """Table 5's class for a length of historical spawning stream."""
        row = self.row("species", species=species)
        return SIZES[int(stream_km >= row["medium_km"]) + int(stream_km > row["large_km"])]

    def _listed(self, traits: Traits, species: str) -> list[Traits]:
        if traits.listed_as is None:
            return []
        row = self.row("watersheds", species=species, population=traits.listed_as).dropna()
        errors = Errors(**{key: row[key] for key in _ERRORS if key in row})
        # The length rides along for display; the table's own size class decides.
        known = Traits(size=row["size"], survey=row.get("survey"), errors=errors)
        return [known.model_copy(update={"stream_km": row["stream_km"]})]

    def _errors(
        self, population: str, species: str, layers: list[Traits]
    ) -> tuple[str, dict[str, float]]:
        """Stated errors, nearest first. The nearest survey method supplies the others."""
        errors: dict[str, float] = {}
        survey = None
        for traits in layers:
            stated = traits.errors.model_dump(exclude_none=True)
            if survey and traits.listed_as is None and traits is not self.section:
                continue  # Table 10's errors belong to a survey method that was overridden.
            errors = stated | errors
            survey = survey or traits.survey
        if survey == "exact":
            return survey, dict.fromkeys(Errors.model_fields, 0.0) | errors
        if not errors.keys() >= set(_ERRORS):
            if survey is None:
                raise self._unset(population, "survey", ["spawning_survey", "dam_count", "trap"])
            if species not in set(self.table("errors")["species"]):
                cause = f"The report gives no measurement errors for {species}."
                fix = f"Under errors:, give {', '.join(_ERRORS)}. Or set survey: exact for none."
                raise InputError(Problem(cause, fix, self.file, "viability"))
            row = self.row("errors", species=species, survey=survey)
            errors = {key: float(row[key]) for key in _ERRORS} | errors
        return survey or "stated", {"marine": 0.0} | errors

    def _unset(self, population: str, key: str, choices: Any) -> InputError:
        fix = f"Set {key} to one of: {', '.join(choices)}."
        return InputError(Problem(f"{population} has no {key}.", fix, self.file, "viability"))


def load_criteria(study: Study | None = None, **changes: Any) -> Criteria:
    """A study's criteria, or the report's defaults, with any ``changes``.

    A change is a key of the ``viability:`` section, or ``iterations``, ``years`` or ``seed``.
    """
    run = {key: changes.pop(key, None) for key in ("iterations", "years", "seed")}
    run = {key: value for key, value in run.items() if value is not None}
    if study is None:
        return Criteria(ViabilitySection().changed(**changes), Settings(**run))
    names = [name for name in _FILES if study.has_table(f"viability_{name}")]
    return Criteria(
        study.section("viability").changed(**changes),
        replace(study.settings, horizons=None, **run),
        {name: study.table(f"viability_{name}") for name in names},
        str(study.path),
    )
