import numpy as np
import pytest

from pvakit.errors import InputError, PvakitWarning
from pvakit.model import amendment13 as a13
from pvakit.studies.habitat import allowable_rate, allowable_rate_in

SMOLTS = 30_000_000
JACKS = {"extreme": 15_000, "low": 21_000, "medium": 60_000, "high": 150_000}
NORTHERN = a13.Levels(21_700, 10_900, 16_400)


@pytest.fixture
def rate(study):
    """Rule on a fully seeded coast, with some basins' parents changed."""
    full = dict(study.table("oregon_basins")[["basin", "full_seeding"]].to_numpy())

    def ruling(survival="high", regime="amendment-13", earlier=full, **parents):
        jacks = JACKS[survival]
        return allowable_rate(
            full | parents, earlier, jacks=jacks, smolts=SMOLTS, regime=regime, study=study
        )

    return ruling


@pytest.mark.parametrize(
    ("parents", "grandparents", "rates"),
    [
        (16_400, 10_900, [0.15, 0.30, 0.35]),
        (16_400, 10_899, [0.15, 0.20, 0.25]),
        (16_399, 20_000, [0.15, 0.20, 0.25]),
        (10_900, 0, [0.15, 0.20, 0.25]),
        (10_899, 20_000, [0.15, 0.15, 0.15]),
        (4_142, 0, [0.15, 0.15, 0.15]),
        (4_141, 20_000, [0.13, 0.15, 0.15]),
    ],
)
def test_table_12_at_each_boundary(parents, grandparents, rates):
    assert list(a13.Matrix().rate(parents, grandparents, NORTHERN, [0, 1, 2])) == rates


@pytest.mark.parametrize(
    ("parents", "grandparents", "rates"),
    [
        (21_700, 21_700, [0.15, 0.30, 0.35]),
        (21_700, 21_699, [0.15, 0.20, 0.25]),
        (21_699, 30_000, [0.15, 0.15, 0.15]),
        (10_849, 30_000, [0.13, 0.15, 0.15]),
    ],
)
def test_table_7_at_each_boundary(parents, grandparents, rates):
    matrix = a13.MATRICES["alternative-2"]
    assert list(matrix.rate(parents, grandparents, NORTHERN, [0, 1, 2])) == rates


def test_medium_survival_includes_009_and_034_percent():
    jacks = np.array([26_999, 27_000, 102_000, 102_001])
    assert list(a13.survival_class(jacks / SMOLTS)) == [0, 1, 1, 2]


def test_more_spawners_or_better_survival_never_lower_the_rate():
    rng = np.random.default_rng(1)
    counts, survival = rng.uniform(0, 30_000, (2, 5000)), rng.integers(3, size=5000)
    better = counts * rng.uniform(1, 2, counts.shape)
    weak = rng.random(5000) < 0.3
    for matrix in a13.MATRICES.values():
        before = matrix.rate(*counts, NORTHERN, survival, weak=weak)
        assert (matrix.rate(*better, NORTHERN, np.maximum(survival, 1), weak=weak) >= before).all()
        assert (matrix.rate(*counts, NORTHERN, survival) >= before).all()


@pytest.mark.slow
def test_extreme_low_survival_holds_even_full_seeding_to_13_percent(rate):
    assert rate("low").rate == 0.15
    assert rate("extreme").rate == 0.13
    assert "below 0.06%" in rate("extreme").reason
    assert rate("extreme", "alternative-1").rate == 0.15


def test_a_basin_under_10_percent_costs_its_component_one_tier(rate):
    assert rate(Tillamook=200).rate == 0.35
    assert rate(Tillamook=199).rate == 0.25
    assert rate(Tillamook=199, Nestucca=0).rate == 0.25
    assert rate(Tillamook=199, Nehalem=10_000).rate == 0.15
    assert rate("high", "alternative-1", Tillamook=199).rate == 0.35
    assert "under 10% of full seeding in: Tillamook" in rate(Tillamook=199).reason


def test_table_12_bars_more_impacts_in_a_weak_basin_whichever_component_sets_the_rate(rate):
    ruling = rate(Tillamook=199, Rogue=2_000)
    assert list(ruling.table["weak_basins"][:4]) == ["Tillamook", "", "", ""]
    assert ruling.reason.endswith("within a weak basin: Tillamook.")
    assert "weak basin" not in rate(Tillamook=200).reason
    assert "weak basin" not in rate("high", "alternative-1", Tillamook=199).reason


def test_the_weakest_component_sets_the_ocean_rate(rate):
    ruling = rate(Rogue=2_000)
    assert list(ruling.table["rate"]) == [0.35, 0.35, 0.35, 0.15, 0.15]
    assert "Southern: Parents (2,000) are below Level 1 (2,700)." in ruling.reason
    assert "Northern" not in ruling.reason


def test_grandparents_are_required_only_where_they_matter(rate):
    assert rate("low", earlier=None).rate == 0.15
    with pytest.raises(InputError, match="needs all the grandparents of Northern"):
        rate("high", earlier=None)


def test_totals_alone_warn_that_the_basin_rule_was_not_checked(study):
    totals = {"Northern": 22e3, "North-Central": 55e3, "South-Central": 50e3, "Southern": 6e3}
    with pytest.warns(PvakitWarning, match="25% if any of these uncounted basins"):
        ruling = allowable_rate(totals, totals, jacks=JACKS["high"], smolts=SMOLTS, study=study)
    assert ruling.rate == 0.35
    assert "uncounted" in ruling.reason


@pytest.mark.parametrize(("forecast", "printed"), [(249_000, 20), (311_000, 36), (415_000, 52)])
def test_status_quo_rates_of_table_b2(forecast, printed):
    assert round(100 * allowable_rate(regime="amendment-11", forecast=forecast).rate) == printed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Nehalam": 5}, "Did you mean 'Nehalem'"),
        ({"Nehalem": -5}, "parents, Nehalem: -5 is not possible"),
        ({"Nehalem": float("nan")}, "parents, Nehalem"),
        ({"Northern": 30_000}, "its basins have 21,700"),
        ({"regime": "amendment13"}, "Did you mean 'amendment-13'"),
        ({"regime": "amendment-11"}, "forecast: No value is given"),
    ],
)
def test_bad_counts_are_refused(rate, change, message):
    with pytest.raises(InputError, match=message):
        rate(**change)


def test_an_uncounted_basin_is_not_taken_for_zero(study):
    spawners = study.table("oregon_spawners").query("basin != 'Coos'")
    with pytest.raises(InputError, match="or add: Coos"):
        allowable_rate_in(1997, spawners, study=study)


def test_thousands_of_jacks_over_millions_of_smolts_are_refused():
    with pytest.raises(InputError, match="not in thousands or millions"):
        allowable_rate_in(1997, jacks=20.7, smolts=31.6)
