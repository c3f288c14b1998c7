"""Give each of a population's parameters and settings its value and its origin.

`Parameters.resolve` alone does that, for the main case and for every other. Each source below
takes the place of those before it: the default, the study's setting, the fit, the workgroup's
value in the table and then under ``changes:``, and last a named case.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.broods.ages import Shares, life_histories, mean_shares, typical_ages
from pvakit.fitting.fitter import Fitter
from pvakit.fitting.methods import (
    CURVE_KEYS,
    DEFAULT_CURVE,
    HATCHERY_KEYS,
    METHODS,
    Estimate,
    Estimator,
    Evidence,
    Unfitted,
)
from pvakit.fitting.seasons import error_settings
from pvakit.fitting.section import FittingSection
from pvakit.model.checks import Checks
from pvakit.model.life_history import LifeHistory
from pvakit.model.population import (
    PARAMETER_NAMES,
    Population,
    Times,
    mean_generation,
    with_parameters,
)
from pvakit.model.recruitment import CURVES
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.study.contents import NEEDED, Contents, Row
from pvakit.study.pink import only_line
from pvakit.study.start import counted_years, with_past

#: The SONCC report gave its generic populations a CRT of a tenth of their equilibrium.
CRT_SHARE = 0.1
#: The ages that ``init`` assumes. They suit coho.
ASSUMED_AGES = {3: 1}
_AS_MADE = {"ages": ASSUMED_AGES, "curve": DEFAULT_CURVE}
#: ``init`` sets these to 0, and once left them at their defaults.
THRESHOLDS = ("failure_threshold", "depensation_threshold")
#: Other names that a case may give to a method.
LABELS = {
    "Table": "table",
    "published": "table",
    "Least squares": "least_squares",
    "Bootstrap draws": "bootstrap",
    "Posterior medians": "posterior_medians",
    "Posterior draws": "posterior",
}
NO_COUNTS = "It has no counts to start from"
#: The settings that recruits are reconstructed with.
_SHAPE_BROODS = ("ages", "youngest_spawner")


class Value(NamedTuple):
    """``origin`` is ``assumed``, ``fitted``, ``published``, ``workgroup`` or ``case``."""

    value: Any
    origin: str
    detail: str = ""


Values = dict[str, Value]


class Resolved(NamedTuple):
    """A population, each of its values, and the estimate that gave its curve, if one did."""

    population: Population
    values: Values
    estimate: Estimate | None

    def estimated(self, key: str) -> bool:
        """Whether a value is the estimate's, and still belongs to the curve that was fitted."""
        own = self.estimate is not None and self.estimate.values["curve"] == self.population.curve
        return own and self.values[key].origin == "fitted"

    @property
    def lower_bounds(self) -> set[str]:
        return set(filter(self.estimated, self.estimate.lower_bounds if self.estimate else ()))


def _given(values: Mapping[str, Any], origin: str, detail: str = "") -> Values:
    return {key: Value(value, origin, detail) for key, value in values.items()}


def _plain(values: Values, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: each.value for key, each in values.items() if key in keys}


def _estimated(estimate: Estimate | None) -> Values:
    if estimate is None:
        return {}
    values = _given(estimate.values, estimate.origin, estimate.detail)
    return values | _given({k: values[k].value for k in estimate.assumed & {*values}}, "assumed")


DEFAULTS = _given(
    {"curve": "hockey_stick"}
    | {f.name: f.default for f in fields(Population) if f.default is not MISSING}
    | {key: getattr(Settings(), key) for key in SETTING_NAMES},
    "assumed",
    "Not given",
)


class Parameters:
    """A study's populations, worked out from its contents. Each fit is made once, when needed.

    ``address`` names the study in messages.
    """

    def __init__(self, contents: Contents, address: str = "") -> None:
        self.contents, self.address = contents, address
        self._estimators: dict[tuple[str, str], Estimator] = {}
        self._estimates: dict[tuple[str, str, str], Estimate] = {}
        self._other_ages: dict[str, Parameters] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Estimates travel to a build's kernels. The functions that made them cannot."""
        return self.__dict__ | {"_estimators": {}}

    def resolve(self, name: str, case: Mapping[str, Any] | None = None) -> Resolved:
        """A population under a case: other values, or ``parameters`` for another method."""
        case = dict(case or {})
        method = case.pop("parameters", None) or self.section.parameters
        with Checks() as check:
            check.choice("parameters", method, ("table", *METHODS, *LABELS))
            for key in [*self.contents.changes.get(name, ()), *case]:
                check.choice(key, key, (*PARAMETER_NAMES, *SETTING_NAMES))
        row = self.contents.rows[name]
        held = self.decided(name)
        # A multiple of a value that is held has no draws to multiply.
        case |= {k: float(x) for k, x in case.items() if k in held and isinstance(x, Times)}
        held |= _given(case, "case", "In this case")
        own = self._own_settings(name, held)
        study = self._reconstructed_with(name, {k: case[k] for k in _SHAPE_BROODS if k in case})
        fit = study.estimate(name, method, held)
        listed = _estimated(row.listed)
        if fit and "hatchery" in fit.values:  # an option's inputs go with it
            listed = {key: value for key, value in listed.items() if key not in HATCHERY_KEYS}
        fitted = listed | _estimated(fit)
        for key, each in held.items():  # A multiple is of this case's own fit.
            if isinstance(each.value, Times) and key in fitted:
                held[key] = each._replace(value=Times.of(fitted[key].value, each.value.factor))
        values = DEFAULTS | self.shared | fitted | held | own
        if fit and "curve" in fit.values:
            values["curve"] = self._curve(name, held)
        if line := only_line(self.counts.get(name), study.settings_of(name).ages):
            values["line"] = held.get("line", Value(line, "fitted", "The years of its counts"))
        if "crt" not in values:
            neq = self.resolve(name, {"crt": 0, "parameters": self.unsampled}).population.neq
            values["crt"] = Value(assumed_crt(neq), "assumed", "A tenth of neq")
        if values["autocorrelation"].origin == "fitted" and fit and "autocorrelation" in fit.values:
            values["autocorrelation_lag2"] = DEFAULTS["autocorrelation_lag2"]

        # The fit's own curve comes first, because the starting residual is measured from it.
        first = _plain(values | _estimated(fit), (*NEEDED, "draws", "forcing"))
        later = _plain(held, NEEDED)
        if values["autocorrelation"].origin != "fitted":
            later["autocorrelation"] = values["autocorrelation"].value
        population = Population(
            name,
            **_plain(values, PARAMETER_NAMES) | first,
            overrides=_plain(own, SETTING_NAMES),
            life_history=self.lives.get(name),
        )
        population.settings(self.settings)
        start = fit.start if fit else {}
        population = with_past(population, self.counts.get(name), study.broods, start)
        if population.life_history:
            values["ages"] = Value(population.life_history.ages, "workgroup", "The life history")
        estimate = fit if fit and "curve" in fit.values else row.listed
        return Resolved(with_parameters(population, **later), values, estimate)

    # The sources, in their order.

    @cached_property
    def shared(self) -> Values:
        """The study's settings. Ages that it does not give are those of its data."""
        contents, values = self.contents, {}
        written = (contents.written.get("model") or {}).keys() & {*SETTING_NAMES}
        given = {key: getattr(contents.settings, key) for key in written}
        if curve := contents.sections["fitting"].curve:
            given["curve"] = curve
        assumed = _AS_MADE | {"generation": mean_generation(contents.settings.ages)}
        for key, value in given.items():
            # A mark stays behind when its value is typed over.
            made = value == assumed.get(key, DEFAULTS[key].value) or (
                key in THRESHOLDS and not value
            )
            marked = made and key in contents.marked
            values[key] = Value(value, "assumed" if marked else "workgroup", "In the study file")
        names = list(contents.rows) or contents.counted
        ages = self.counted_ages | {name: life.ages for name, life in self.lives.items()}
        # One that has yet to be assessed may lack ages, and then takes those of the others.
        needed = [n for n in names if n in ages or "crt" in self.decided(n)] or names
        if "ages" not in values and names and ages.keys() >= {*needed}:
            shares = mean_shares(ages[name] for name in needed)
            values["ages"] = Value(shares, "fitted", "The mean of the populations' ages")
        if "generation" not in values and contents.format > 1:
            values["generation"] = _generation((DEFAULTS | values)["ages"])
        return values

    def estimate(self, name: str, method: str, held: Values | None = None) -> Estimate | None:
        """A population's fit, or ``None`` where the table's values stand."""
        row, section, method = self.contents.rows[name], self.section, LABELS.get(method, method)
        held = self.decided(name) if held is None else held
        listed = row.listed is not None and (row.whole or not row.refits or not section.refits)
        complete = listed or held.keys() >= {*NEEDED[1:]}
        if not row.refits or (listed and method == "table"):
            return None
        curve = self._curve(name, held).value
        with Checks() as check:
            check.choice("curve", curve, CURVES)
        if complete and method == "table" and not self.contents.counted:
            return None
        try:
            fit = self.fit(name, "least_squares" if method == "table" else method, curve)
        except Unfitted:
            if complete:
                return None
            if method != "table" or not section.refits:
                raise
            fit = self.fit(name, section.parameters, curve)
        values = dict(fit.values)
        if section.autocorrelation == "table":
            del values["autocorrelation"]
        if held.keys() >= {*CURVE_KEYS}:
            values = {key: value for key, value in values.items() if key in HATCHERY_KEYS}
            return Estimate(values, assumed=fit.assumed)
        return replace(fit, values=values)

    def _curve(self, name: str, held: Values) -> Value:
        """The curve to fit."""
        return (DEFAULTS | _estimated(self.contents.rows[name].listed) | self.shared | held)[
            "curve"
        ]

    def decided(self, name: str) -> Values:
        """The workgroup's values for one population: those in the table, then ``changes:``."""
        row = self.contents.rows.get(name, Row({}))
        whole = row.whole or row.cells.keys() >= {*NEEDED}
        source, assumed = row.cells.get("source") if whole else None, row.assumed
        typed = "Given in the table" if whole else "Typed in the table"
        values = _given(row.values, "published" if source else "workgroup", source or typed)
        values |= _given({key: x.value for key, x in values.items() if key in assumed}, "assumed")
        changes = self.contents.changes.get(name, {})
        return values | _given(changes, "workgroup", "Under changes in the study file")

    def _own_settings(self, name: str, held: Values) -> Values:
        """The settings in which a population differs from the study, and what follows from them."""
        own = {key: value for key, value in held.items() if key in SETTING_NAMES}
        model, life = self.contents.written.get("model") or {}, self.lives.get(name)
        counted = self.counted_ages.get(name, self.settings.ages)
        if not (life or "ages" in own or "ages" in model) and counted != self.settings.ages:
            own["ages"] = Value(counted, "fitted", "The mean of its counted ages")
        if (seasons := self.contents.stored.get("seasons")) is not None:
            form = (
                own["forecast_error"].value
                if "forecast_error" in own
                else self.settings.forecast_error
            )
            errors = _given(error_settings(seasons, name, form), "fitted", "From past seasons")
            own |= {key: x for key, x in errors.items() if key not in (*own, *model)}
        settings = replace(self.settings, **_plain(own, SETTING_NAMES))
        follows = self.contents.format > 1 and "generation" not in model
        assumed = (DEFAULTS | self.shared)["generation"].origin == "assumed"
        if "generation" not in own and (follows or (assumed and "ages" in held)):
            ages = (DEFAULTS | self.shared | own)["ages"]
            generation = _generation(ages._replace(value=life.ages if life else settings.ages))
            if "ages" in own or generation.value != settings.generation:
                own["generation"] = generation
        unset = (DEFAULTS | self.shared | own)["youngest_spawner"].origin == "assumed"
        if life and unset and settings.youngest_spawner > max(life.ages):
            own["youngest_spawner"] = Value(max(life.ages), "assumed", "The oldest age")
        asked = "start" in own and own["start"].origin == "case"
        if settings.start == "observed" and name not in self.counts and not asked:
            own["start"] = Value("equilibrium", "assumed", NO_COUNTS)
        return own

    # What those sources draw on.

    @cached_property
    def settings(self) -> Settings:
        return replace(self.contents.settings, **_plain(self.shared, ("ages", "generation")))

    @cached_property
    def section(self) -> FittingSection:
        """The model's ages reconstruct recruits too, unless the section has its own."""
        section = self.contents.sections["fitting"]
        if "ages" in self.shared and "ages" not in section.model_fields_set:
            return section.model_copy(update={"ages": dict(self.settings.ages)})
        return section

    @property
    def unsampled(self) -> str:
        """The study's method, unless that needs saved draws, which may be stale."""
        return "table" if self.section.parameters == "posterior" else self.section.parameters

    @cached_property
    def counted_ages(self) -> dict[str, Shares]:
        tables, refits = self.contents.stored, self.contents.sections["fitting"].refits
        return typical_ages(tables["escapement"]) if refits and "escapement" in tables else {}

    @cached_property
    def lives(self) -> dict[str, LifeHistory]:
        table, names = self.contents.stored.get("life_history"), list(self.contents.rows)
        return {} if table is None else life_histories(table, names or self.contents.counted)[0]

    @cached_property
    def counts(self) -> dict[str, pd.DataFrame]:
        return counted_years(self.contents.stored)

    def settings_of(self, name: str) -> Settings:
        """One population's settings in the main case. No fit changes them."""
        own = _plain(self._own_settings(name, self.decided(name)), SETTING_NAMES)
        if life := self.lives.get(name):
            own["ages"] = life.ages
        return replace(self.settings, **own)

    @cached_property
    def fitter(self) -> Fitter:
        """The study's broods. Unless the section has ages of its own, each population's apply."""
        contents, ages, youngest = self.contents, {}, {}
        for name in dict.fromkeys([*contents.counted, *contents.rows]):
            youngest[name] = self.settings.youngest_spawner
            with suppress(InputError):  # reported with the population's other values
                settings = self.settings_of(name)
                youngest[name] = settings.youngest_spawner
                if "ages" in self.decided(name).keys() - (contents.written.get("fitting") or ()):
                    ages[name] = settings.ages

        def table(kind: str) -> pd.DataFrame:
            if kind not in contents.stored:
                fix = f"Name its file under data, as '{kind}: path/to/file.csv'."
                raise InputError(Problem(f"The study has no table '{kind}'.", fix, "", "data"))
            return contents.stored[kind].copy()

        return Fitter.from_tables(self.section, table, contents.stored.__contains__, ages, youngest)

    @cached_property
    def broods(self) -> pd.DataFrame | None:
        with suppress(InputError):
            return self.fitter.broods
        return None

    @cached_property
    def evidence(self) -> Evidence:
        whole = {name for name, row in self.contents.rows.items() if row.whole}
        cut = self.contents.last_year is not None
        return Evidence(
            self.fitter, self.contents.stored, self.settings_of, self.address, whole, cut
        )

    def fit(self, name: str, method: str, curve: str) -> Estimate:
        """What a method gives, before anything is set by hand."""
        if name not in (self.section.populations or [name]):
            raise Unfitted(Problem("It is not among fitting.populations."))
        if name not in self.fitter.names and self.fitter.history(name).empty:
            raise Unfitted(Problem("It has no counts of spawners."))
        if (name, method, curve) not in self._estimates:
            if (method, curve) not in self._estimators:
                self._estimators[method, curve] = METHODS[method](self.evidence, curve)
            self._estimates[name, method, curve] = self._estimators[method, curve](name)
        return self._estimates[name, method, curve]

    def _reconstructed_with(self, name: str, settings: dict[str, Any]) -> "Parameters":
        """The study as it would be with these settings under ``changes:``."""
        if not settings:
            return self
        if (key := repr((name, settings))) not in self._other_ages:
            changes = self.contents.changes
            changes = changes | {name: changes.get(name, {}) | settings}
            self._other_ages[key] = Parameters(
                replace(self.contents, changes=changes), self.address
            )
        return self._other_ages[key]

    # The study as a whole.

    @cached_property
    def left_out(self) -> dict[str, str]:
        """The populations that have neither a CRT nor enough data for a fit, with the reasons."""
        reasons = {}
        for name in self.contents.rows:
            if "crt" not in self.decided(name) or self.contents.last_year is not None:
                try:
                    self.estimate(name, self.unsampled)
                except Unfitted as error:
                    reasons[name] = error.problems[0].cause
                except InputError:  # validation reports it
                    continue
        return reasons

    @property
    def names(self) -> list[str]:
        return [name for name in self.contents.rows if name not in self.left_out]


def assumed_crt(neq: float) -> float:
    """A share of the equilibrium, and at least the default QET."""
    return max(round(CRT_SHARE * neq), Settings().qet)


def _generation(ages: Value) -> Value:
    return Value(mean_generation(ages.value), ages.origin, "The mean age")
