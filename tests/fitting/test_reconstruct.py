import numpy as np
import pandas as pd
import pytest

from pvakit.errors import InputError, PvakitWarning
from pvakit.tables import apportion_catch, read_broods, reconstruct_recruits, river_exploitation
from pvakit.tables.layout.vocabulary import label

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")
NAN = np.nan


def escapement(spawners, population="Elk", **columns):
    years = np.arange(2000, 2000 + len(spawners))
    return pd.DataFrame({"population": population, "year": years, "spawners": spawners, **columns})


def recruits(*args, **options):
    return pytest.approx(list(reconstruct_recruits(*args, **options)["recruits"]), nan_ok=True)


def test_chapter_7_equation():
    table = escapement(
        [50, 60, 70, 1000], phos=0.25, broodstock=50, exploitation_rate=[0, 0, 0, 0.2]
    )
    assert recruits(table) == [(750 + 50) / 0.8, NAN, NAN, NAN]


@pytest.mark.parametrize("ages", [{2: 0.25, 3: 0.75}, "2:0.25, 3:0.75", "{3: 0.75, 2: 0.25, 4: 0}"])
def test_age_schedule(ages):
    assert recruits(escapement([1, 1, 100, 200, 400]), ages=ages) == [175, 350, NAN, NAN, NAN]


@pytest.mark.parametrize(
    "ages", ["2:0.5,3:0.6", "0", "2.5", "three", "3:nan", {3: 2, 4: -1}, "3:.5,3:.5", 99]
)
def test_impossible_ages(ages):
    with pytest.raises(InputError, match="age"):
        reconstruct_recruits(escapement([1]), ages=ages)


def test_a_missing_year_never_shifts_the_lag():
    table = escapement([10, 11, 12, 13, 14, 15, 16]).drop(index=3).iloc[::-1]
    assert recruits(table) == [NAN, 14, 15, 16, NAN, NAN, NAN]


@pytest.mark.parametrize("column", ["phos", "broodstock", "exploitation_rate"])
def test_a_blank_is_not_taken_for_zero(column):
    with pytest.warns(PvakitWarning, match=f"no {label(column)} for 2001"):
        result = recruits(escapement([9, 9, 9], **{column: [0, NAN, 0]}), ages=1)
    assert result == [NAN, 9, NAN]


def test_zero_spawners_are_data_and_need_no_phos():
    assert recruits(escapement([9, 0], phos=[0.5, NAN]), ages=1) == [0, NAN]


def test_without_rates_recruits_are_after_harvest():
    with pytest.warns(PvakitWarning, match="counted after harvest"):
        reconstruct_recruits(escapement([1, 2, 3, 4]))


def test_rates_for_each_population_or_for_all():
    both = pd.concat([escapement([1, 50]), escapement([1, 80], "Sixes")])
    shared = pd.DataFrame({"year": [2001], "exploitation_rate": 0.5})
    each = pd.DataFrame(
        {"population": ["Sixes", "Elk"], "year": 2001, "exploitation_rate": [0.2, 0.5]}
    )
    assert recruits(both, shared, 1) == [100, NAN, 160, NAN]
    assert recruits(both, each, 1) == [100, NAN, 100, NAN]
    with pytest.warns(PvakitWarning, match="no population 'Sixes'"):
        assert recruits(both, each[1:], 1) == [100, NAN, NAN, NAN]
    with pytest.raises(InputError, match="two exploitation rates for 2001"):
        reconstruct_recruits(both.assign(exploitation_rate=0.1), shared)


def test_dataframes_are_checked_like_files():
    with pytest.raises(InputError, match="exploitation_rate must be below 1"):
        reconstruct_recruits(escapement([1], exploitation_rate=13))


@pytest.mark.slow
def test_reconstruction_undoes_fishing_and_hatcheries():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        age, born = int(rng.integers(1, 7)), rng.uniform(500, 5000, 15)
        rate, phos, taken = rng.uniform(0, 0.8, (3, 15)) * [[1], [1], [50]]
        spawners = (np.roll(born, age) * (1 - rate) - taken) / (1 - phos)
        table = escapement(spawners, phos=phos, broodstock=taken, exploitation_rate=rate)
        assert recruits(table.sample(frac=1, random_state=seed), ages=age) == [
            *born[:-age],
            *[NAN] * age,
        ]


def test_read_broods_takes_either_kind_of_file(tmp_path):
    path = tmp_path / "elk.csv"
    path.write_text("brood_year,spawners,recruits\n2000,5,77\n2003,9,\n", encoding="utf-8")
    assert read_broods(path)["recruits"].iloc[0] == 77
    path.write_text("brood_year,spawners\n2000,5\n2003,9\n", encoding="utf-8")
    assert read_broods(path)["recruits"].iloc[0] == 9


def test_appendix_c_apportioning_with_22_percent_unmonitored_and_tribal_dropoff():
    impacts = apportion_catch(1000, [600, 180], unmonitored=0.22, dropoff=0.087)
    assert impacts == pytest.approx([652.2, 195.66])  # 60% and 18% of the basin's 1,087 deaths


def test_table_d4_trinity_2010_rates_come_back_from_catches():
    """Runs of 1,000 fish, put through Tables D-3 and D-4's rates, give these catches."""
    spawners = pd.DataFrame(
        {"population": ["Scott", "Trinity"], "year": 2010, "spawners": [911, 847]}
    )
    catch = pd.DataFrame(
        {
            "year": 2010,
            "fishery": ["Yurok", "Klamath sport", "Hoopa"],
            "catch": [134 / 0.78 / 1.087, 10 / 0.78 / 1.0204, 64 / 1.087],
            "sector": ["tribal", "recreational", "tribal"],
            "populations": [None, None, "Trinity"],
            "unmonitored": [0.22, 0.22, None],
        }
    )
    ocean = pd.DataFrame({"year": [2010], "ocean": 0.017})
    rates = river_exploitation(spawners, catch, ocean)
    assert list(rates["exploitation_rate"]) == pytest.approx([0.089, 0.153])


def test_catch_is_not_shared_out_when_a_population_was_not_counted():
    both = pd.concat([escapement([1, 90, 90]), escapement([1, 90], "Sixes")])
    catch = pd.DataFrame({"year": [2001, 2002], "fishery": "net", "catch": 20, "dropoff": 0})
    assert recruits(both, ages=1, catch=catch) == [100, NAN, NAN, 100, NAN]
    with pytest.raises(InputError, match="may already include"):
        reconstruct_recruits(both.assign(exploitation_rate=0.1), catch=catch)
