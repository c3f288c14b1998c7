import pandas as pd
import pytest

from pvakit.studies import habitat
from pvakit.studies.habitat import capacity

OUT_OF_REACH = [["North Coast tributaries", 0.03], ["Rogue", 0.10]]


def generate(study, **options):
    tables = study.table("oregon_production"), study.table("oregon_basins")
    return habitat.synthetic_reaches(*tables, **options)


def test_the_bundled_reaches_are_the_generators_and_say_so(study, coast):
    bundled = study.table("oregon_reaches").reset_index(drop=True)
    pd.testing.assert_frame_equal(generate(study)[bundled.columns], bundled, check_dtype=False)
    assert (len(bundled), bundled["basin"].nunique(), coast.label) == (3500, 13, "synthetic")


@pytest.mark.parametrize("seed", [1, 2])
def test_table_a2_is_matched_within_10_percent_wherever_that_is_possible(study, seed):
    cells = habitat.compare_production(generate(study, seed=seed), study.table("oregon_production"))
    misses = cells[cells["difference"].abs() > 0.10]
    assert len(cells) == 156
    assert misses[["basin", "marine_survival"]].to_numpy().tolist() == OUT_OF_REACH
    assert set(misses["measure"]) == {"spawners_needed"}


def test_no_reaches_could_match_the_two_other_cells(study):
    table = study.table("oregon_production").set_index(["basin", "marine_survival"])
    north, rogue = (table.loc[tuple(key)] for key in OUT_OF_REACH)
    best = capacity.spawners_needed(1, capacity.overwinter_survival(capacity.MAX_DENSITY))
    assert 0.9 * north["high"] / 0.03 * best > 1.1 * north["spawners_needed"]
    fewest = (rogue["high"] * best + rogue["moderate"] * 0.03 + rogue["poor"] * 0.05) / 0.10
    assert 0.9 * fewest > 1.1 * rogue["spawners_needed"]


def test_basins_have_the_miles_of_table_a3(study):
    miles = study.table("oregon_basins").set_index("basin")["miles"].dropna()
    ours = study.table("oregon_reaches").groupby("basin")["length_m"].sum() / 1609.344
    assert list(ours[miles.index].round()) == list(miles)
