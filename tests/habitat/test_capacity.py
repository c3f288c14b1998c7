import numpy as np
import pandas as pd
import pytest

from pvakit.errors import InputError, PvakitWarning
from pvakit.studies import habitat
from pvakit.studies.habitat import capacity
from pvakit.tables import read_table

REACH = {
    "basin": "Mill & Bear",
    "length_m": 500,
    "width_m": 5,
    "gradient": 2,
    "percent_pools": 50,
    "beaver_dams": 1,
}


def reaches(*changes):
    return pd.DataFrame([REACH | change for change in changes])


def test_table_a1_totals_and_winter_limit(study):
    table = habitat.limiting_factors(study.table("oregon_habitat_units")).set_index("season")
    np.testing.assert_allclose(table["capacity"][:3], [1_330_000, 32_400, 13_800], rtol=0.01)
    np.testing.assert_allclose(table["smolts"][:3], [266_000, 9_800, 6_900], rtol=0.01)
    assert list(table.index[table["limiting"]]) == ["winter"]
    # The printed densities give more than the printed 4,500, which the printed cells add up to.
    assert table.loc["winter", "capacity"] == pytest.approx(4_867.5)


def test_table_a1_as_scanned_misses_its_totals(study):
    units = study.table("oregon_habitat_units")
    printed = units.groupby("season")["printed_capacity"].sum()
    assert list(printed[["spring", "summer", "winter"]]) == [32_400, 13_800, 4_500]
    scanned = units.assign(density=units["scanned_density"].fillna(units["density"]))
    held = habitat.limiting_factors(scanned).set_index("season")["capacity"]
    assert ((held / printed - 1).abs()[["spring", "summer"]] > 0.15).all()


def test_a_reach_worked_on_paper():
    # (0.4 − 0.10976 − 0.0664 + 2 dams/km × 0.103 + 0.202 × π/4)² = 0.58849² = 0.34632
    row = habitat.reach_capacity(reaches({})).iloc[0]
    assert row["smolts"] == pytest.approx(0.34632 * 2500, rel=1e-4)
    assert row["overwinter_survival"] == pytest.approx(0.34268, rel=1e-4)
    assert row["spawners_needed"] == pytest.approx(865.8 / 0.34268 / 0.072 / 1250, rel=1e-4)
    assert row["tier"] == "moderate"


def test_density_is_capped_at_115_and_steep_reaches_hold_nothing():
    table = habitat.reach_capacity(reaches({"beaver_dams": 20}, {"gradient": 40}))
    assert list(table["density"]) == [1.15, 0]
    assert list(table["overwinter_survival"].round(3)) == [0.506, 0.025]
    assert list(table["tier"]) == ["high", "unproductive"]


def test_a_tier_is_the_habitat_that_replaces_itself():
    overwinter = capacity.overwinter_survival(np.random.default_rng(1).uniform(0, 1.15, 2000))
    adults_per_spawner = 1250 * 0.072 * overwinter
    tier = capacity.habitat_tier(overwinter)
    assert ((tier == "high") == (adults_per_spawner * 0.03 >= 1)).all()
    assert ((tier == "unproductive") == (adults_per_spawner * 0.10 < 1)).all()


def test_a_winter_survey_replaces_the_regression_and_a_sample_is_expanded():
    table = reaches({"smolt_capacity": 2000, "sampling_rate": 0.25}, {})
    row = habitat.basin_production(table).set_index("marine_survival").loc[0.05]
    assert row["high"] == pytest.approx(2000 * 0.05 * 4)
    assert row["moderate"] == pytest.approx(865.8 * 0.05 * 4, rel=1e-4)
    assert np.isnan(row["poor"])
    assert row["reaches"] == "surveyed"


def test_lakes_of_table_a2_need_8000_spawners():
    lakes = habitat.lake_production(18_000)
    assert list(lakes["total"].round()) == [36_000, 18_000, 10_800]
    assert set(lakes["spawners_needed"].round(-3)) == {8_000}


def test_odfw_headers_are_read(tmp_path):
    file = tmp_path / "reaches.csv"
    file.write_text(
        "BASIN,PRICHNLL,ACW,GRADIENT,PCTPOOLS,BVR_DAM\nMill & Bear,500,5,2,50,1\n", encoding="utf-8"
    )
    assert read_table(file, "oregon_reaches").iloc[0].to_dict() == REACH


def test_doubtful_reaches_are_questioned():
    with pytest.warns(PvakitWarning, match="Write 45 for 45%"):
        habitat.reach_capacity(reaches({"percent_pools": 0.5}))
    with pytest.raises(InputError, match="more than one sampling rate"):
        habitat.reach_capacity(reaches({"sampling_rate": 0.2}, {"sampling_rate": 0.3}))
    with pytest.raises(InputError, match="more than any habitat holds"):
        habitat.reach_capacity(reaches({"smolt_capacity": 1e6}))
