"""Expected values are from chapter 4 of the SONCC risk assessment of October 2021."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from pvakit.analysis.allowed import Season
from pvakit.errors import InputError
from pvakit.model import Population, Settings, simulate
from pvakit.model.catalogue import catalogue_rule

STOCK = Population("Stock", "beverton_holt", 5, 126_700, 1_000, 0.5)
PUGET = {"msst": 13_000, "s_msy": 24_000, "f_low": 0.35, "mfmt": 0.6}


def rates(rule, population=STOCK, **inputs):
    return Season(population, Settings(), **inputs).rates(rule).tolist()


def test_puget_sound_steps_at_a_and_b_of_figure_5():
    rule = catalogue_rule("puget-sound-coho", **PUGET)  # A = 20,000 and B = 60,000
    forecast = [0, 19_999, 20_000, 59_999, 60_000, 1e7]
    assert rates(rule, forecast=forecast) == [0.2, 0.2, 0.35, 0.35, 0.6, 0.6]


def test_winter_run_bends_at_500_and_3000_of_figure_6():
    forecast = np.array([0, 250, 499, 500, 501, 1_750, 2_999, 3_000, 3_001])
    expected = pytest.approx([0, 0.05, 0.0998, 0.1, 0.10004, 0.15, 0.19996, 0.2, 0.2])
    assert rates(catalogue_rule("sacramento-winter-chinook"), forecast=forecast) == expected
    scaled = catalogue_rule("sacramento-winter-chinook", scale=0.1)
    assert rates(scaled, forecast=forecast / 10) == expected


def test_upriver_bright_gives_the_expected_escapements_of_table_7():
    snake = np.array([999, 1_000, 2_000, 5_000, 6_000, 8_000])
    rate = np.array(rates(catalogue_rule("upriver-bright"), forecast=snake))
    assert snake * (1 - rate) == pytest.approx([784, 730, 1_375, 3_338, 3_720, 4_400], abs=0.51)


@pytest.mark.parametrize(
    ("fishery", "percents"),
    [
        ("total", [21.5, 27, 31.25, 33.25, 38, 45]),
        ("treaty", [20, 23, 23, 25, 27, 30]),
        ("non-treaty", [1.5, 4, 8.25, 8.25, 11, 15]),
    ],
)
def test_upriver_bright_steps_at_every_snake_river_run_of_table_7(fishery, percents):
    rule, starts = catalogue_rule("upriver-bright", fishery=fishery), [1e3, 2e3, 5e3, 6e3, 8e3]
    assert rates(rule, forecast=starts) == pytest.approx(np.divide(percents[1:], 100))
    below = np.subtract(starts, 1)
    assert rates(rule, forecast=below) == pytest.approx(np.divide(percents[:-1], 100))


@pytest.mark.parametrize(
    ("upriver", "rate"),
    [(59_999, 0.215), (60_000, 0.27), (119_999, 0.27), (120_000, 0.3125), (200_000, 0.3125)]
    + [(200_001, 0.45)],
)
def test_a_weak_upriver_run_limits_a_strong_snake_river_run(upriver, rate):
    fixed = catalogue_rule("upriver-bright", upriver_run=upriver)
    assert rates(fixed, forecast=[500, 10_000]) == [0.215, rate]
    in_step = catalogue_rule("upriver-bright", upriver_per_snake=20)
    assert rates(in_step, forecast=upriver / 20) == [rate]


# Name, options, full seeding, the last count of each class but the top, survival cuts, percents.
OCN = [[8, 8, 8, 8], [8, 11, 11, 11], [8, 15, 15, 25], [8, 15, 20, 38], [8, 15, 30, 45]]
OCN_SURVIVAL = [0.02, 0.045, 0.08]
MATRICES = {
    "table 4": (
        "ocn-coho-1999",
        {},
        1_000,
        [189, 499, 749],
        [0.0009, 0.0034],
        [[13, 13, 13], [15, 15, 15], [15, 20, 25], [15, 30, 35]],
    ),
    "table 5": (
        "lcn-coho",
        {},
        1_000,
        [299],
        [6e-4, 8e-4, 17e-4, 4e-3],
        [[10, 15, 18, 23, 30]] * 2,
    ),
    **{
        f"table 6 {area}": ("ocn-coho", {"sub_aggregate": area}, full, counts, OCN_SURVIVAL, OCN)
        for area, full, *counts in [
            ("coastwide", 126_700, 14_988, 24_073, 63_350, 95_025),
            ("northern", 21_700, 3_596, 4_123, 10_850, 16_275),
            ("north-central", 55_000, 4_652, 10_450, 27_500, 41_250),
            ("south-central", 50_000, 6_740, 9_500, 25_000, 37_500),
        ]
    },
}


@pytest.mark.parametrize("table", MATRICES)
def test_matrices_on_both_sides_of_every_boundary(table):
    name, options, full, counts, cuts, percents = MATRICES[table]
    index = {"survival_median": cuts[1], "survival_log_sd": 0.8, "survival_correlation": 0.6}
    rule = catalogue_rule(name, full_seeding=2, **options, **index)
    population = Population("Stock", "beverton_holt", 5, full / 2, 50, 0.5)
    sides = [(k + up, up) for k in range(4) for up in (0, 1)]
    for row, up in sides[: 2 * len(counts)]:
        for column, over in sides[: 2 * len(cuts)]:
            survival = cuts[column - over] * (1.0001 if over else 0.9999)
            quantile = NormalDist(math.log(cuts[1]), 0.8).cdf(math.log(survival))
            season = Season(
                population, Settings(), spawners=counts[row - up] + up, survival=quantile
            )
            assert season.rates(rule).item() == pytest.approx(percents[row][column] / 100)
            assert rule.classify(season).item() == row * len(percents[0]) + column


def test_an_escapement_goal_is_met_exactly_between_its_floor_and_cap():
    rule = catalogue_rule("escapement-goal", goal=800, floor=0.2, cap=0.6)
    forecast = [0, 800, 999, 1_000, 1_001, 1_600, 1_999, 2_000, 2_001]
    expected = [0.2, 0.2, 0.2, 0.2, 201 / 1_001, 0.5, 1_199 / 1_999, 0.6, 0.6]
    assert rates(rule, forecast=forecast) == pytest.approx(expected)
    tiers = rule.classify(Season(STOCK, Settings(), forecast=[999, 1_000, 1_999, 2_000]))
    assert tiers.tolist() == [0, 1, 1, 2]


def test_an_escapement_goal_without_a_floor_leaves_the_goal_or_the_whole_run():
    rules = {"goal": catalogue_rule("escapement-goal", goal=80_000)}
    paths = simulate(STOCK, rules, Settings(iterations=20), trajectories=True).trajectories["goal"]
    assert paths.spawners == pytest.approx(np.minimum(paths.run, 80_000))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("puget-sound", {}, "Did you mean 'puget-sound-coho'"),
        ("escapement-goal", {"goal": 1, "flor": 0.1}, "Did you mean 'floor'"),
        ("escapement-goal", {}, "goal: escapement-goal needs this option"),
        ("escapement-goal", {"goal": "many"}, "'many' is not possible"),
        ("escapement-goal", {"goal": 1, "floor": 20}, "For 20%, write 0.2"),
        ("escapement-goal", {"goal": 1, "floor": 0.5, "cap": 0.4}, "not below the cap"),
        ("puget-sound-coho", PUGET | {"f_critical": 0.25}, "from 0 to 0.2"),
        ("puget-sound-coho", PUGET | {"msst": 50_000}, "low zone would start"),
        ("upriver-bright", {"upriver_run": 1, "upriver_per_snake": 1}, "Keep one"),
        ("lcn-coho", {"survival_correlation": 0.6}, "Give either 4 quantiles"),
        ("lcn-coho", {"survival_correlation": 0.6, "survival_quantiles": 0.5}, "4 quantiles"),
        ("ocn-coho", {"survival_correlation": 0.6, "survival_median": 0.05}, "survival_log_sd"),
        (
            "lcn-coho",
            {"survival_correlation": 0.6, "survival_median": 0.9, "survival_log_sd": 0.1},
            "Check its units",
        ),
    ],
)
def test_bad_names_and_options_are_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        catalogue_rule(name, **options)


def test_de_minimis_allowed_67_9_percent_of_sacramentos_2019_forecast():
    rule = catalogue_rule("de-minimis", s_msy=122_000, msst=91_500, f_abc=0.7)
    assert rule.rate_at(379_632) == pytest.approx(0.679, abs=5e-4)
    forecasts = [0, 22_875, 45_750, 91_500, 99_125, 106_750, 162_000, 244_000, 1e6]
    assert rule.rate_at(forecasts) == pytest.approx(
        [0, 0.05, 0.1, 0.1, 0.175, 0.25, 0.25, 0.5, 0.7]
    )


def test_de_minimis_never_exceeds_f_abc_and_refuses_swapped_thresholds():
    rule = catalogue_rule("de-minimis", s_msy=1000, msst=1000, f_abc=0.2)
    assert rule.rate_at([250, 999, 1200, 9000]) == pytest.approx([0.05, 0.1, 0.2, 0.2])
    with pytest.raises(InputError, match="swapped"):
        catalogue_rule("de-minimis", s_msy=500, msst=1000, f_abc=0.7)
