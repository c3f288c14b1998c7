import numpy as np
import pytest

from pvakit.studies import habitat


@pytest.fixture(scope="module")
def hindcast(study):
    return habitat.hindcast_rates(study)


@pytest.fixture(scope="module")
def projections(study):
    return habitat.check_projections(study)


def held(hindcast, regime):
    rows = hindcast[(hindcast["regime"] == regime) & (hindcast["rate"] == 0.13)]
    return rows.groupby("component")["year"].agg(list).to_dict()


def test_table_10_aggregate_rates_and_index_forecasts(hindcast):
    rows = hindcast[hindcast["component"] == "Aggregate"]
    status_quo = rows[rows["regime"] == "amendment-11"]
    assert list(status_quo["rate"]) == [0.20] * 6
    assert list(rows[rows["regime"].str.startswith("alt")]["rate"]) == [0.15] * 12
    assert set(rows["marine_survival"]) == {"low"}
    thousands = [212.2, 226.3, 135.7, 165.2, 174.0, 237.8]
    assert list((status_quo["index_forecast"] / 1000).round(1)) == thousands


def test_table_10_components_held_to_13_percent_under_alternative_1(hindcast):
    assert held(hindcast, "alternative-1") == {
        "Northern": [1993, 1995, 1997],
        "North-Central": [1993, 1994, 1996, 1997],
        "Southern": [1994, 1996],
    }


def test_table_10_omits_three_cases_under_half_of_full_seeding(hindcast):
    misses = hindcast.dropna(subset="published").query("rate != published")
    assert misses[["regime", "year", "component", "rate"]].to_numpy().tolist() == [
        ["alternative-2", 1994, "Northern", 0.13],
        ["alternative-2", 1995, "Southern", 0.13],
        ["alternative-2", 1996, "Northern", 0.13],
    ]


def test_table_12_calls_1994_to_1996_extremely_low(hindcast):
    assert held(hindcast, "amendment-13")["South-Central"] == [1994, 1995, 1996]


def test_every_parent_status_in_tables_b3_and_b4(projections):
    printed = projections.dropna(subset="status")
    assert len(printed) == 100
    assert list(printed["rule_status"]) == list(printed["status"])


def test_the_cells_of_tables_9_b3_and_b4_that_the_text_does_not_support(projections):
    cells = projections[projections["verdict"] == "unsupported"]
    assert set(zip(cells["year"], cells["marine_survival"], strict=True)) == {(1998, "medium")}
    assert cells[["table", "regime", "component", "rate", "rule_rate"]].to_numpy().tolist() == [
        ["9", "alternative-1", "Northern", 0.13, 0.15],
        ["9", "alternative-1", "South-Central", 0.15, 0.20],
        ["9", "alternative-1", "Southern", 0.15, 0.20],
        ["9", "alternative-2", "Northern", 0.13, 0.15],
        ["9", "alternative-2", "North-Central", 0.13, 0.15],
        ["B-3", "alternative-1", "Northern", 0.13, 0.15],
        ["B-4", "alternative-2", "Northern", 0.13, 0.15],
        ["B-4", "alternative-2", "North-Central", 0.13, 0.15],
    ]
    assert projections["verdict"].value_counts().to_dict() == {
        "agrees": 176,
        "unsupported": 8,
        "conditional": 4,
    }


def test_adult_on_jack_survival_has_r_squared_085(study):
    fit = habitat.jack_regression(study.table("oregon_jacks")).loc["linear"]
    assert (round(fit["r_squared"], 2), fit["years"]) == (0.85, 27)


def test_table_5_survivals_and_classes(study):
    table = habitat.jack_survival(study.table("oregon_jacks"))
    np.testing.assert_allclose(
        100 * table["jack_survival"], table["printed_jack_percent"], atol=0.005
    )
    np.testing.assert_allclose(
        100 * table["adult_survival"], table["printed_adult_percent"], atol=0.05
    )
    assert list(table.query("marine_survival != printed_class")["year"]) == [1985]


def test_table_11_follows_from_table_a3_but_for_one_misprint(study):
    both = habitat.component_spawners(study).merge(
        study.table("oregon_replacement"), on=["component", "year"], suffixes=("", "_printed")
    )
    assert len(both) == 28
    misses = both[(both["spawners"] - both["spawners_printed"]).abs() > 50]
    assert misses[["component", "year"]].to_numpy().tolist() == [["Northern", 1995]]
    central = both[both["component"].str.endswith("Central")]
    np.testing.assert_allclose(central["replacement"], central["replacement_printed"], atol=0.015)


def test_transcribed_basins_add_up_to_the_printed_totals(study):
    spawners = study.table("oregon_spawners").groupby("year")["spawners"].sum()
    printed = [23_701, 37_093, 41_608, 54_586, 49_052, 56_606, 83_723]
    np.testing.assert_allclose(spawners, printed, atol=2)
    production = study.table("oregon_production").groupby("marine_survival").sum(numeric_only=True)
    assert list(production["total"]) == [172_900, 457_800, 1_145_100]
    assert list(production["spawners_needed"]) == [132_100, 257_500, 391_905]
    assert study.table("oregon_basins")["full_seeding"].sum() == 132_100


def test_table_3_recruits_per_spawner_follow_from_its_other_columns(study):
    table = study.table("oregon_abundance").set_index("year")
    ratio = (table["index_postseason"] / table["index_spawners"].shift(3)).dropna()
    misses = (ratio - table["recruits_per_spawner"]).abs() > 0.011
    assert (len(ratio), list(misses.index[misses])) == (24, [])


def test_allowed_harvest_matches_the_figures_in_section_6_3(study):
    table = habitat.allowed_harvest(range(0, 250_001, 100), study)
    harvest = table.pivot(index="run", columns="regime", values="harvest")
    assert habitat.index_ratio(study) == pytest.approx(212.2 / 77.1, abs=0.005)  # Table 10
    assert list(harvest.loc[125_000, ["amendment-11", "amendment-13"]]) == pytest.approx(
        [53_000, 31_000], abs=1000
    )
    # Section 6.3.2: the runs must be this much larger to give the status quo's harvest.
    enough = (harvest >= harvest.loc[125_000, "amendment-11"]).idxmax() - 125_000
    assert list(enough[["amendment-13", "alternative-2"]]) == pytest.approx(
        [27_000, 60_000], abs=1000
    )
