"""Place one population against its curves and its minimum abundance thresholds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvakit.model import block_generator
from pvakit.studies.viability import estimators
from pvakit.studies.viability.criteria import BASES, Criteria
from pvakit.studies.viability.curves import categories, viability_curves
from pvakit.studies.viability.estimators import observed, plausible
from pvakit.studies.viability.scores import abundance_productivity_score

LEVELS = (0.5, 0.95)
_CELLS = 48
_SMOOTHING = 1.0  # cells
_MARGIN = 4  # cells, so that every outline closes


def contours(
    productivity: np.ndarray, abundance: np.ndarray, levels: Sequence[float] = LEVELS
) -> pd.DataFrame:
    """Closed rings, as ``level, ring, step, productivity, abundance``.

    The density is a smoothed histogram of the logarithms. Each level's outline is the line of
    equal density that encloses that share of the draws. An abundance under 1 is drawn at 1.
    """
    from contourpy import contour_generator
    from scipy.ndimage import gaussian_filter, map_coordinates

    points = np.log([productivity, np.maximum(abundance, 1)])
    low, high = np.quantile(points, [0.0005, 0.9995], axis=1)
    cell = np.maximum(high - low, 1e-3) / (_CELLS - 2 * _MARGIN)
    origin = low - _MARGIN * cell
    where = (points - origin[:, None]) / cell[:, None]
    counts = np.histogram2d(where[0], where[1], bins=_CELLS, range=[(0, _CELLS)] * 2)[0]
    density = np.pad(gaussian_filter(counts, _SMOOTHING, mode="constant"), 1)
    at_draws = map_coordinates(density, where + 0.5, order=1)
    tracer = contour_generator(z=density.T, line_type="Separate")
    rings = []
    for level in levels:
        for ring, line in enumerate(tracer.lines(np.quantile(at_draws, 1 - level))):
            x, y = np.exp(origin + (np.asarray(line) - 0.5) * cell).T
            columns = {"step": np.arange(len(x)), "productivity": x, "abundance": y}
            rings.append(pd.DataFrame({"level": level, "ring": ring} | columns))
    return pd.concat(rings, ignore_index=True)


FEWEST_BROODS = 5
FEWEST_YEARS = 3
#: The report asks for more than this many years before it expects even moderate precision.
SHORT_SERIES = 15
_FITTED_SETS = 200
_INTERVAL = (0.025, 0.975)


class Placement:
    """The work for one population. ``tables`` collects the rows of each table of ``Status``."""

    def __init__(
        self, name: str, rows: pd.DataFrame, marine: pd.DataFrame | None, criteria: Criteria
    ) -> None:
        self.name, self.criteria = name, criteria
        self.profile = profile = criteria.profile(name)
        self.counted = observed(rows, profile.models["escapement"].ages, marine)
        generator = self._generator("measurement")
        self.copies = plausible(self.counted, profile.errors, generator, criteria.section.draws)
        self.tables: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._best: dict[str, int] = {}
        self._drawn: list[np.ndarray] = []

        model = profile.models["pre-harvest"]
        self._add(
            "assumptions",
            {key: getattr(profile, key) for key in ("species", "size", "size_from", "survey")}
            | {"qet": model.qet, "harvest_rate": model.harvest_rate}
            | {f"{key}_error": error for key, error in profile.errors.items()}
            | {"standardized": marine is not None, "pools": profile.pools},
        )
        for basis in BASES:
            self._against_curves(basis)
        self._against_thresholds()
        self._score()

    def note(self, text: str) -> None:
        self._add("notes", {"note": text})

    def _generator(self, stream: str) -> np.random.Generator:
        return block_generator(self.criteria.settings.seed, self.name, 0, f"status {stream}")

    def _add(self, table: str, rows: pd.DataFrame | dict[str, Any], **labels: str) -> None:
        frame = pd.DataFrame([rows]) if isinstance(rows, dict) else rows
        self.tables[table].append(pd.DataFrame({"population": self.name, **labels, **frame}))

    def _usable_broods(self, basis: str) -> np.ndarray | None:
        parents = self.counted.parents(self.profile.hatchery_success)[0]
        recruits = self.counted.recruits(basis)[0]
        complete = np.isfinite(parents + recruits)
        usable = complete & (parents > 0)
        count, lead = usable.sum(), f"On the {basis} basis,"
        if basis == "pre-harvest" and np.isnan(self.counted.catch).all():
            self.note("No exploitation rates are known, so there is no pre-harvest status.")
            return None
        if count < FEWEST_BROODS:
            self.note(
                f"{lead} a status needs {FEWEST_BROODS} broods whose spawners, pHOS and returns "
                f"are all known. The series has {count}."
            )
            return None
        if empty := complete.sum() - count:
            self.note(f"{lead} {empty} of the broods had no spawners and are left out.")
        if failed := (recruits[usable].round(6) < estimators.FEWEST_FISH).sum():
            self.note(f"{lead} {failed} of the broods left under one recruit and count as one.")
        return usable

    def _against_curves(self, basis: str) -> None:
        usable = self._usable_broods(basis)
        if usable is None:
            return
        model, risks = self.profile.models[basis], self.criteria.risks
        section, success = self.criteria.section, self.profile.hatchery_success
        counted, copies = (
            (series.parents(success)[:, usable], series.recruits(basis)[:, usable])
            for series in (self.counted, self.copies)
        )
        broods = {"spawners": counted[0][0], "recruits": counted[1][0]}
        years = {"brood_year": self.counted.years[usable]}
        self._add("broods", pd.DataFrame(years | broods), basis=basis)
        self._add("curves", viability_curves(model, risks), basis=basis)

        generator = self._generator(basis)

        def fit(spawners: np.ndarray, recruits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sets = spawners[:_FITTED_SETS], recruits[:_FITTED_SETS]
            return estimators.fitted_curve(generator, section.draws, model.curve, *sets)

        bootstrap = estimators.mean_rs(*estimators.resample(generator, *copies))
        results = {
            "mean_rs": (np.array(estimators.mean_rs(*counted)), bootstrap),
            "fit": (np.median(fit(*counted), axis=1, keepdims=True), fit(*copies)),
        }
        for estimator, (point, cloud) in results.items():
            best, drawn = int(categories(model, risks, *point)[0]), categories(model, risks, *cloud)
            row = {"broods": usable.sum()}
            row |= _estimate("productivity", point[0, 0], cloud[0])
            row |= _estimate("abundance", point[1, 0], cloud[1])
            # As in the report's Figure 15, a contour gives the lowest category that it touches.
            rings = contours(*cloud)
            touched = categories(model, risks, rings["productivity"], rings["abundance"])
            row |= _chances(best, drawn, *(touched[rings["level"] == x].min() for x in LEVELS))
            self._add("summary", row, basis=basis, estimator=estimator)
            self._add("contours", rings, basis=basis, estimator=estimator)
            if estimator == section.estimator:
                self._best[basis] = best
                self._drawn.append(drawn)

    def _against_thresholds(self) -> None:
        years = self.counted.years
        known = np.isfinite(self.counted.natural[0])
        recent = known & (years > years[known].max(initial=0) - self.criteria.section.recent_years)
        if recent.sum() < FEWEST_YEARS:
            self.note(
                f"The abundance thresholds need {FEWEST_YEARS} recent years whose spawners and "
                f"pHOS are known. The series has {recent.sum()}."
            )
            return
        if known.sum() <= SHORT_SERIES:
            self.note(f"The series is short: {known.sum()} years, where over 15 are advised.")
        mean = estimators.geometric_mean(self.counted.natural[0, recent])
        [resampled] = estimators.resample(self._generator("years"), self.copies.natural[:, recent])
        means = estimators.geometric_mean(resampled)
        limits = self.profile.thresholds
        best = self._best["threshold"] = int(np.searchsorted(limits, mean.round(6)))
        self._drawn.append(np.searchsorted(limits, means.round(6)))
        row = {"first_year": years[recent][0], "last_year": years[recent][-1]}
        row |= _estimate("spawners", float(mean), means) | {"viable_above": limits[2]}
        # One-sided: the highest category that so many of the resampled means reach.
        sure = np.quantile(self._drawn[-1], [0.5, 0.05], method="lower")
        self._add("thresholds", row | _chances(best, self._drawn[-1], *sure))

    def _score(self) -> None:
        if not self._best:
            return
        # The categories come from the same counts, so their errors are taken to move together.
        low, high = np.quantile(np.sort(self._drawn).mean(axis=0), _INTERVAL)
        row = {key: self._best.get(key, np.nan) for key in (*BASES, "threshold")}
        score = abundance_productivity_score(*row.values())
        self._add("scores", row | {"score": score, "low": low, "high": high})


def _estimate(name: str, point: float, draws: np.ndarray) -> dict[str, Any]:
    low, high = np.quantile(draws, _INTERVAL)
    return {name: point, f"{name}_low": low, f"{name}_high": high}


def _chances(best: int, drawn: np.ndarray, sure_50: int, sure_95: int) -> dict[str, Any]:
    chances = np.bincount(drawn, minlength=5) / drawn.size
    return {"category": best, "category_50": sure_50, "category_95": sure_95} | {
        f"p_{category}": chance for category, chance in enumerate(chances)
    }
