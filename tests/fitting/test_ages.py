import numpy as np
import pandas as pd
import pytest

from pvakit import InputError, PvakitWarning, reconstruct_recruits
from pvakit.fitting import Fitter
from pvakit.fitting.broods.ages import life_histories, typical_ages
from pvakit.model.cohorts import AtSea

NAN = np.nan
VRAP = pd.DataFrame(
    {
        "age": [1, 2, 3, 4, 5],
        "mortality": [0.5, 0.4, 0.3, 0.2, 0.1],
        "maturation": [0, 0.014343, 0.226068, 0.685045, 1],
        "preterminal_rate": [0, 0.079798, 0.234143, 0.352057, 0.334786],
        "terminal_rate": [0, 0.315673, 0.331198, 0.339908, 0.328702],
    }
)


def counts(spawners, population="Elk", **columns):
    years = 2000 + np.arange(len(spawners))
    return pd.DataFrame({"population": population, "year": years, "spawners": spawners, **columns})


def simulated(recruits, rates):
    """The aged counts that the model's own cycle gives from these broods and rates."""
    life = life_histories(VRAP, ["Elk"])[0]["Elk"]
    sea, rows = AtSea(life, 3, (1, 1)), []
    for brood, rate in zip(recruits, rates, strict=True):
        escaped = sea.take(sea._effort(sea.abundance, np.array([rate])))[2][2:, 0]
        rows.append([escaped.sum(), *escaped])
        sea.add(np.array([[brood]]))
    spawners, *aged = np.array(rows).T
    ages = {f"age_{age}": fish for age, fish in enumerate(aged, 3)}
    return counts(spawners, exploitation_rate=rates, **ages)


@pytest.mark.parametrize("unit", [1, 100, 37])
def test_each_year_is_split_by_its_own_shares_percents_or_counts(unit):
    young = np.array([0.5, 0.5, 0.5, 0.2, 0.6, 0.9])
    table = counts([9, 9, 9, 100, 200, 400], age_3=young * unit, age_4=(1 - young) * unit)
    broods = reconstruct_recruits(table.assign(exploitation_rate=0.5), ages=2)
    expected = [2 * (20 + 80), 2 * (120 + 40), NAN, NAN, NAN, NAN]
    assert list(broods["recruits"]) == pytest.approx(expected, nan_ok=True)
    assert broods["completeness"][:2].eq("complete").all()
    assert broods["completeness"][2] == "incomplete: no return known at age 4"


def test_a_missing_year_leaves_its_broods_incomplete_and_unfitted():
    table = counts(np.arange(100, 1700, 100), age_3=0.3, age_4=0.5, age_5=0.2).drop(index=8)
    broods = reconstruct_recruits(table)
    incomplete = broods["completeness"].str.startswith("incomplete", na=False)
    assert list(broods["brood_year"][incomplete]) == [2003, 2004, 2005, *range(2011, 2016)]
    assert list(Fitter(broods).fit("Elk", "ricker").years) == [
        2000,
        2001,
        2002,
        2006,
        2007,
        2009,
        2010,
    ]


@pytest.mark.parametrize("young", [NAN, 7])
def test_a_year_without_all_its_ages_takes_the_mean_and_says_so(young):
    table = counts([100] * 5, age_3=[10, 10, 10, 30, young], age_4=[30, 30, 30, 10, NAN])
    with pytest.warns(PvakitWarning, match="lacks some or all ages for 2004"):
        broods = reconstruct_recruits(table)
    assert broods["recruits"][0] == pytest.approx(75 + 62.5)
    assert broods["completeness"][0] == "complete; share at age 4 assumed"
    assert typical_ages(table) == {"Elk": {3: 0.375, 4: 0.625}}


def test_a_blank_is_zero_where_the_other_ages_make_a_whole():
    table = counts([100] * 5, age_3=[0.5, 0.5, 0.5, 1, 0.5], age_4=[0.5, 0.5, 0.5, NAN, 0.5])
    assert reconstruct_recruits(table)["recruits"][0] == 150


def test_a_population_without_ages_beside_an_aged_one_is_warned_of():
    both = pd.concat([counts([9] * 6, age_4=1.0), counts([7] * 6, "Mill")], ignore_index=True)
    with pytest.warns(PvakitWarning, match="No year of 'Mill' is aged"):
        broods = reconstruct_recruits(both)
    assert broods.groupby("population")["recruits"].count().to_dict() == {"Elk": 2, "Mill": 3}


@pytest.mark.parametrize("seed", range(3))
def test_the_models_own_adult_equivalents_are_recovered(seed):
    rng = np.random.default_rng(seed)
    recruits = rng.lognormal(8, 0.7, 36)
    table = simulated(recruits, rng.uniform(0.1, 0.7, 36))[6:]
    found = reconstruct_recruits(table, life_history=VRAP)["recruits"].to_numpy()
    assert np.isnan(found[-5:]).all()
    # The last two also depend on the size of broods that have not yet begun to return.
    assert found[:-8] == pytest.approx(recruits[6:-8], rel=0.005)
    assert found[:-5] == pytest.approx(recruits[6:-5], rel=0.05)


def test_without_ages_the_life_history_implies_them():
    table = simulated([5000] * 40, [0.4] * 40)[25:].drop(columns=["age_3", "age_4", "age_5"])
    with pytest.warns(PvakitWarning, match="as the life history implies: .* at age 3"):
        broods = reconstruct_recruits(table, life_history=VRAP)
    assert list(broods["recruits"][:-5]) == pytest.approx([5000] * 10, rel=1e-4)


def test_one_age_and_river_fishing_alone_is_the_plain_reconstruction():
    life = VRAP[:3].assign(maturation=[0, 0, 1], preterminal_rate=0)
    table = counts([5, 9, 0, 40, 0, 700], phos=0.2, exploitation_rate=[0, 0.1, 0.2, 0.9, 0.4, 0])
    plain = list(reconstruct_recruits(table)["recruits"])
    aged = list(reconstruct_recruits(table, life_history=life)["recruits"])
    assert aged == pytest.approx(plain, nan_ok=True)


def test_a_rate_that_the_base_rates_cannot_give_is_refused():
    life = VRAP.assign(preterminal_rate=0, terminal_rate=[0, 0, 0.3, 0, 0])
    table = counts([900] * 9, exploitation_rate=[0.1] * 8 + [0.8], age_3=3, age_4=5, age_5=1)
    with pytest.raises(InputError, match="No multiple of the base rates .* for 2008"):
        reconstruct_recruits(table, life_history=life)


def test_a_misspelt_population_is_an_error():
    with pytest.raises(InputError, match="'Elc', which is not a population. Did you mean 'Elk'"):
        reconstruct_recruits(counts([9] * 8), life_history=VRAP.assign(population="Elc"))
