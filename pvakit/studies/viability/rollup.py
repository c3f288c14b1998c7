"""Score a table of measurements, and roll the scores up to population, stratum and ESU."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.model import block_generator
from pvakit.studies.viability.criteria import Criteria, load_criteria
from pvakit.studies.viability.scores import (
    amounts,
    diversity_score,
    effective_size_score,
    fitness_score,
    habitat_score,
    mortality_score,
    natural_influence,
    spatial_structure_score,
    stray_score,
)

COMPONENTS = ("habitat", "fitness", "effective_size", "mortality", "strays")
_CHANGES = ("order_change", "elevation_change", "flow_change", "temperature_change")
_TOGETHER = (("habitat_loss", "largest_blockage"), ("strays_within", "strays_outside"))


def score_metrics(metrics: pd.DataFrame, criteria: Criteria | None = None) -> pd.DataFrame:
    """A score for each measurement in a ``viability_metrics`` table, and blanks for the rest.

    ``diversity`` is the geometric mean of the components that could be scored. ``pni`` is the
    proportionate natural influence, which is not a score.
    """
    share = (criteria or load_criteria()).section.effective_share
    rows, problems = [], []
    for number, row in metrics.iterrows():
        try:
            rows.append(_score(row.dropna().to_dict(), share))
        except InputError as error:
            problems += error.located("viability_metrics", f"row {number}")
    raise_errors(problems)
    columns = ["population", "spatial_structure", "pni", *COMPONENTS, "diversity"]
    return pd.DataFrame(rows, columns=columns)


def _score(given: dict[Any, Any], effective_share: float) -> dict[str, Any]:
    for first, second in _TOGETHER:
        if (first in given) != (second in given):
            cause = f"{first} and {second} are scored together, and one is blank."
            raise InputError(Problem(cause, "Fill in both; write 0 for none."))
    scores = {"population": given["population"]}
    if "habitat_loss" in given:
        loss = given["habitat_loss"], given["largest_blockage"]
        scores["spatial_structure"] = spatial_structure_score(*loss, given.get("size", ""))
    if "phos" in given and "pnob" in given:
        scores["pni"] = float(natural_influence(given["phos"], given["pnob"]))
    if changes := [given[key] for key in _CHANGES if key in given]:
        scores["habitat"] = habitat_score(*changes)
    if "fitness_loss" in given:
        scores["fitness"] = fitness_score(given["fitness_loss"])
    if "spawners" in given:
        scores["effective_size"] = effective_size_score(given["spawners"], effective_share)
    if "mortality" in given:
        scores["mortality"] = mortality_score(given["mortality"])
    if "strays_within" in given:
        scores["strays"] = stray_score(given["strays_within"], given["strays_outside"])
    if components := [scores[key] for key in COMPONENTS if key in scores]:
        scores["diversity"] = diversity_score(*components)
    return scores


ATTRIBUTES = ("abundance_productivity", "spatial_structure", "diversity")
PERSISTENCE = ("low", "moderate", "high")
VIABLE = 3


class RollUp(NamedTuple):
    """Scores at three levels. Columns that start with ``p_`` are probabilities.

    ``populations``: the weighted ``score``, its 95% range ``low`` to ``high``, and ``p_viable``.
    ``strata``: the mean ``score``, its range, its ``persistence`` and the chance of each class.
    The ESU is ``viable`` if every stratum has high persistence.
    """

    populations: pd.DataFrame
    strata: pd.DataFrame
    viable: bool
    p_viable: float


def stratum_persistence(scores: ArrayLike) -> np.ndarray:
    """Table 2's class (0 low, 1 moderate, 2 high) for population scores along the first axis.

    Moderate needs a mean of 2 and high a mean of 2.25. Both need two populations at 3 or more.
    The table has no class for a good mean without those two; here that is low.
    """
    values = np.asarray(scores, dtype=float).round(9)
    mean = np.round(values.mean(axis=0), 9)
    return ((values >= VIABLE).sum(axis=0) >= 2) * ((mean >= 2).astype(int) + (mean >= 2.25))


def roll_up(scores: pd.DataFrame, criteria: Criteria | None = None) -> RollUp:
    """Combine a ``viability_scores`` table, with the criteria's ``weights``.

    Each attribute's true score is taken as triangular: likeliest at the given score, reaching
    ``score_spread`` to either side but not past 0 or 4, and independent of the others.
    """
    criteria = criteria or load_criteria()
    section = criteria.section
    _check(scores)
    weights = np.array(section.weights) / sum(section.weights)
    point = scores[list(ATTRIBUTES)].to_numpy(dtype=float) @ weights
    draws = np.zeros((len(scores), section.draws))
    for row, values in enumerate(scores.to_dict("records")):
        for attribute, weight in zip(ATTRIBUTES, weights, strict=True):
            spread = values.get(f"{attribute}_spread", np.nan)
            spread = section.score_spread if pd.isna(spread) else spread
            generator = block_generator(criteria.settings.seed, values["population"], 0, attribute)
            draws[row] += weight * _triangular(generator, values[attribute], spread, section.draws)

    populations = scores[["population", "stratum", *ATTRIBUTES]].reset_index(drop=True)
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    p_viable = (draws.round(9) >= VIABLE).mean(axis=1)
    populations = populations.assign(score=point, low=low, high=high, p_viable=p_viable)

    strata, all_high = [], np.ones(section.draws, dtype=bool)
    for stratum, rows in populations.groupby("stratum", sort=False).indices.items():
        classes = stratum_persistence(draws[rows])
        all_high &= classes == 2
        low, high = np.quantile(draws[rows].mean(axis=0), [0.025, 0.975])
        strata.append(
            {
                "stratum": stratum,
                "populations": len(rows),
                "score": point[rows].mean(),
                "low": low,
                "high": high,
                "persistence": PERSISTENCE[int(stratum_persistence(point[rows]))],
            }
            | {f"p_{name}": np.mean(classes == level) for level, name in enumerate(PERSISTENCE)}
        )
    viable = all(stratum["persistence"] == "high" for stratum in strata)
    return RollUp(populations.round(4), pd.DataFrame(strata).round(4), viable, all_high.mean())


def _triangular(generator: np.random.Generator, mode: float, spread: float, n: int) -> np.ndarray:
    if not spread:
        return np.full(n, mode)
    return generator.triangular(max(mode - spread, 0), mode, min(mode + spread, 4), n)


def _check(scores: pd.DataFrame) -> None:
    fix = "Read the table with the schema viability_scores."
    needed = ("population", "stratum", *ATTRIBUTES)
    raise_errors(Problem(f"The scores have no '{c}'.", fix) for c in needed if c not in scores)
    if scores["population"].duplicated().any() or scores["stratum"].isna().any():
        raise InputError(Problem("Each population needs one row and a stratum.", fix))
    for attribute in ATTRIBUTES:
        amounts(attribute, scores[attribute].tolist(), 4)
