import numpy as np
import pandas as pd
import pytest

from pvakit import InputError
from pvakit.paths import BUNDLED
from pvakit.studies import viability
from pvakit.studies.viability import scores
from pvakit.studies.viability.rollup import stratum_persistence
from pvakit.tables import read_table

HISTORICAL = [567, 877, 412, 589, 25]


@pytest.fixture(scope="module")
def oregon():
    return read_table(BUNDLED / "data/viability/scores.csv", "viability_scores")


def test_box_2_small_blockages_change_diversity_by_0_06():
    assert round(viability.habitat_change(HISTORICAL, [301, 765, 218, 235, 25]), 2) == 0.06


def test_box_2_dam_prints_0_14_because_it_divides_by_the_other_examples_total():
    current = np.array([555, 860, 40, 0, 0])
    assert list((current / 1544).round(2)) == [0.36, 0.56, 0.03, 0, 0]  # as printed
    change = viability.habitat_change(HISTORICAL, current)
    assert change == pytest.approx(0.155, abs=0.0005)
    assert (scores.habitat_score(change), scores.habitat_score(0.14)) == (0, 1)


@pytest.mark.parametrize(
    "hatchery, since, arithmetic, harmonic",
    [
        (5, 0, 0.069, 0.062),
        (5, 12, 0.726, 0.186),
        (5, 25, 0.844, 0.287),
        (20, 12, 0.418, 0.097),
        (20, 25, 0.586, 0.131),
    ],
)
def test_box_3d_means_of_pni(hatchery, since, arithmetic, harmonic):
    """The box prints its inputs to two places. Its results lie within what that rounding allows."""
    printed = np.array([0.05, 0.05, 0.12, 0.06, 0.07] * (hatchery // 5))
    low, high = ([*(printed + slip), *[1] * since] for slip in (-0.005, 0.005))
    for is_harmonic, mean in enumerate([arithmetic, harmonic]):
        least, most = (round(viability.mean_influence(pni, is_harmonic), 3) for pni in (low, high))
        assert least <= mean <= most


def test_box_4b_prints_2_3_but_its_table_gives_2():
    assert scores.stray_score(0.10, 0.05) == pytest.approx(2)
    # Its scores of 2 and 3 need under 5% of strays from outside the ESU.
    assert scores.stray_score(0.10, 0.0499) == pytest.approx(2.3, abs=0.04)


def test_only_the_dam_and_stray_examples_disagree():
    examples = viability.worked_examples()
    assert list(examples.loc[~examples["agrees"], "printed"]) == [0.14, 2.3, 2.3]


def test_pni_of_the_lower_gorge_is_about_0_1_and_without_hatchery_fish_1():
    assert viability.natural_influence([0.8, 0], [0.1, 0]) == pytest.approx([1 / 9, 1])


@pytest.mark.parametrize(
    "score, pairs",
    [
        (viability.persistence_category, {0: 4, 0.03: 3, 0.05: 2, 0.2: 2, 0.3: 1, 0.5: 0}),
        (scores.habitat_score, {0.01: 4, 0.02: 3, 0.06: 2, 0.10: 1, 0.15: 0}),
        (scores.fitness_score, {0: 4, 0.03: 3.5, 0.2: 2, 0.55: 1, 0.75: 0.5, 0.9: 0}),
        (scores.effective_size_score, {0: 0, 24: 0, 30: 1, 100: 2, 799: 3, 1001: 4}),
        (scores.mortality_score, {0.1: 4, 0.3: 3, 0.5: 2, 0.9: 1, 0.96: 0}),
        (lambda m: scores.stray_score(m, 0), {0: 4, 0.07: 3, 0.286: 2, 0.5: 1, 0.8: 0}),
        (lambda m: scores.stray_score(0, m), {0.01: 4, 0.03: 3, 0.1: 2, 0.3: 1, 0.6: 0}),
    ],
    ids=["Table 1", "Table I-2", "Box 3c", "Box 4a size", "Box 4a deaths", "4b in", "4b out"],
)
def test_look_up_tables(score, pairs):
    assert {value: score(value) for value in pairs} == pytest.approx(pairs)


def test_table_1_puts_a_risk_of_50_percent_in_category_1():
    assert viability.persistence_category(0.5, highest_risk=0.6) == 1


@pytest.mark.parametrize(
    "size, losses",
    [
        ("small", [0.7, 0.3, 0.2, 0.1, 0.04]),
        ("medium", [0.7, 0.5, 0.3, 0.15, 0.09]),
        ("large", [0.8, 0.7, 0.45, 0.2, 0.14]),
    ],
)
def test_table_21(size, losses):
    assert [viability.spatial_structure_score(x, 0, size) for x in losses] == [0, 1, 2, 3, 4]


def test_one_blockage_costs_half_a_category_above_10_or_15_percent():
    score = viability.spatial_structure_score
    assert [score(0.14, b, "small") for b in (0.10, 0.11)] == [3, 2.5]
    assert [score(0.2, b, "large") for b in (0.15, 0.16)] == [3, 2.5]
    assert score(0.9, 0.9, "small") == 0


def test_table_22_follows_the_single_blockage_rule(oregon):
    loss = oregon["access_quantity"].map({4: 0.1, 3: 0.2, 2: 0.4})  # within Table 21's classes
    pairs = zip(loss, 0.18 * oregon["large_blockage"].astype(float), strict=True)
    computed = [viability.spatial_structure_score(*pair, "large") for pair in pairs]
    assert computed == [1.5, 3, 4, 3, 3, 2.5, 4, 4]


def test_table_20_clackamas_averages_1_17_where_the_authors_chose_2_5():
    assert viability.abundance_productivity_score(0, 3.5, 0) == pytest.approx(3.5 / 3)
    assert viability.abundance_productivity_score(1, None, 2) == 1.5


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: viability.spatial_structure_score(25, 5, "small"), "Write 25% as 0.25"),
        (lambda: viability.spatial_structure_score(0.1, 0.2, "small"), "exceeds"),
        (lambda: viability.spatial_structure_score(0.1, 0, "larg"), "Did you mean 'large'"),
        (lambda: viability.habitat_change([1, 2], [1]), "each class"),
        (lambda: viability.persistence_category(np.nan), "from 0 to 1"),
        (lambda: scores.stray_score(0.8, 0.8), "add up to 1.6"),
    ],
)
def test_impossible_measurements_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_table_of_metrics_is_scored_where_it_is_filled_in():
    metrics = pd.DataFrame(
        {
            "population": ["A", "B"],
            "size": ["large", None],
            "habitat_loss": [0.2, None],
            "largest_blockage": [0.18, None],
            "spawners": [2000, None],
            "fitness_loss": [0.5, None],
        }
    )
    scores = viability.score_metrics(metrics).set_index("population")
    assert scores.loc["A", ["spatial_structure", "diversity"]].tolist() == [2.5, 2]
    assert scores.loc["B"].isna().all()
    with pytest.raises(InputError, match="row 0.*one is blank"):
        viability.score_metrics(metrics.drop(columns="largest_blockage"))


@pytest.mark.parametrize(
    "scores, expected",
    [([3, 3, 0.75], 2), ([3, 3, 0.7], 1), ([3, 3, 0, 1], 0), ([4, 2.9, 2.9], 0), ([4], 0)],
)
def test_table_2_stratum_classes(scores, expected):
    assert stratum_persistence(scores) == expected


@pytest.mark.parametrize("weights, clackamas", [((2, 1, 1), 2.25), ((4, 1, 1), 14 / 6)])
def test_part_3_no_oregon_coho_is_viable_and_clackamas_is_closest(oregon, weights, clackamas):
    result = viability.roll_up(oregon, viability.load_criteria(weights=weights))
    scores = result.populations.set_index("population")["score"]
    assert scores.idxmax() == "Clackamas"
    assert scores.max() == pytest.approx(clackamas, abs=1e-4)
    assert list(result.strata["persistence"]) == ["low"] * 3
    assert not result.viable


def test_roll_up_uncertainty_matches_the_triangular_distribution():
    scores = pd.DataFrame({"population": list("ABCD"), "stratum": list("XXYY")}).assign(
        abundance_productivity=3.0, spatial_structure=0.0, diversity=0.0
    )
    result = viability.roll_up(scores, viability.load_criteria(weights=(1, 0, 0)))
    assert result.populations["low"].tolist() == pytest.approx([2 + 0.05**0.5] * 4, abs=0.02)
    assert result.strata["p_high"].tolist() == pytest.approx([1 / 4] * 2, abs=0.012)
    assert result.p_viable == pytest.approx(1 / 16, abs=0.007)
    certain = scores.assign(abundance_productivity_spread=0.0)
    assert viability.roll_up(certain, viability.load_criteria(weights=(1, 0, 0))).p_viable == 1
    with pytest.raises(InputError, match="diversity must be from 0 to 4"):
        viability.roll_up(scores.assign(diversity=5))
