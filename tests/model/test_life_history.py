"""The life history is that of the demonstration file of NOAA's VRAP (eeholmes/VRAP)."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pvakit as pk
from pvakit.model import Draws, LifeHistory, Past, Stock
from pvakit.model.aggregate import AggregateRule, Component
from pvakit.model.cohorts import AtSea
from pvakit.model.concurrent import simulate_together
from tests.model.test_simulation import RULES, models, populations

VRAP = LifeHistory(
    mortality=[0.5, 0.4, 0.3, 0.2, 0.1],
    maturation=[0, 0.014343, 0.226068, 0.685045, 1],
    preterminal_rate=[0, 0.079798, 0.234143, 0.352057, 0.334786],
    terminal_rate=[0, 0.315673, 0.331198, 0.339908, 0.328702],
    abundance=[5108, 2554, 1478, 667, 112],
)
A = 9.27599154
KING = pk.Population("King", "beverton_holt", A, 3702.14273 * (1 - 1 / A), 0, 0, life_history=VRAP)
STILL = pk.Settings(iterations=2, years=25, depensation_threshold=0, failure_threshold=0)


def paths(population, rule, model=STILL):
    rule = rule if callable(rule) else pk.ConstantRule(rule)
    found = pk.simulate(population, {"r": rule}, model, trajectories=1).trajectories["r"]
    return type(found)(*(each[0] for each in found))


def test_vrap_adult_equivalents():
    assert VRAP.worth[1:4] == pytest.approx([0.584052, 0.825713, 0.968505], abs=1e-6)
    assert sum(VRAP.ages.values()) == pytest.approx(1)


def test_vrap_years_1_and_25():
    years = paths(KING, 0.37)
    assert years.spawners[[0, 24]] == pytest.approx([512.45, 1858.04], abs=0.006)
    assert years.harvest[[0, 24]] == pytest.approx([311.65, 1127.50], abs=0.006)


@st.composite
def histories(draw):
    ages = draw(st.integers(1, 6))
    rates = st.lists(st.just(0) | st.just(1) | st.floats(0.01, 1), min_size=ages, max_size=ages)
    mortality = draw(st.lists(st.floats(0, 0.9), min_size=ages, max_size=ages))
    try:
        return LifeHistory(mortality, [*draw(rates)[1:], 1], draw(rates), draw(rates))
    except pk.InputError:
        assume(False)


def stocked(history, size=200):
    rng, sea = np.random.default_rng(1), AtSea(history, 1, (1, size))
    sea.abundance[:] = rng.lognormal(5, 2, sea.abundance.shape)
    return sea, np.append([0, 1], rng.random(size - 2))[None]


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(histories())
def test_fish_are_conserved(history):
    sea, rates = stocked(history)
    before = sea.abundance.copy()
    fates = sea.take(3 * rates[0])
    assert min(each.min() for each in (*fates, sea.abundance)) >= 0
    np.testing.assert_allclose(sum(fates) + sea.abundance, before)

    sea, rates = stocked(history)
    equivalents = history.worth @ sea.abundance
    _, harvest, spawners = sea.fish(rates)
    sea.add(np.full(rates.shape, 700.0))
    np.testing.assert_allclose((harvest + spawners + sea.run)[0], equivalents + 700)


@pytest.mark.slow
@settings(max_examples=100, deadline=None, derandomize=True)
@given(histories())
def test_the_adult_equivalent_rate_is_its_target_or_the_most_that_can_be_taken(history):
    sea, rates = stocked(history)
    preterminal, terminal, escapement = sea.take(1e9)
    deaths = history.worth @ preterminal + terminal.sum(axis=0)
    most = deaths / (deaths + escapement.sum(axis=0))
    sea, rates = stocked(history)
    reached, harvest, spawners = sea.fish(rates)
    np.testing.assert_allclose(harvest / (harvest + spawners), np.minimum(rates, most), atol=1e-7)
    np.testing.assert_allclose(reached, np.minimum(rates, most), atol=1e-7)
    assert (sea.details["rate_unreached"] == (rates > most + 1e-6)).all()


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(populations, models, st.sampled_from([1, 3]), st.booleans())
def test_one_age_and_terminal_fishing_alone_equal_the_coho_model(population, model, age, counted):
    model = replace(model, ages={age: 1}, youngest_spawner=age, forecast_error="lognormal")
    if counted:
        model = replace(model, start="observed")
        population = replace(population, past=Past(2020, [300, 90, 500], [400, 90, 700], -1, 2017))
    last = [0] * (age - 1) + [1]
    aged = replace(population, life_history=LifeHistory([0.3] * age, last, [0] * age, last))
    rules = RULES | {"sliding": replace(RULES["sliding"], reads="spawners")}
    coho, chinook = (pk.simulate(each, rules, model).metrics for each in (population, aged))
    for rule, metrics in coho.items():
        for name, expected in metrics.items():
            ours = chinook[rule]["mean_adult_run" if name == "mean_run" else name]
            assert ours == pytest.approx(expected, rel=1e-6, abs=1e-6), (rule, name)


def test_harvest_is_divided_and_rates_out_of_reach_are_reported():
    rules = {"r": pk.ConstantRule(0.37), "high": pk.ConstantRule(0.9)}
    metrics = pk.simulate(replace(KING, variance=0.5), rules, STILL).metrics["r"]
    parts = metrics["mean_preterminal_harvest"].value, metrics["mean_terminal_harvest"].value
    assert sum(parts) == pytest.approx(metrics["mean_harvest"].value) and min(parts) > 0
    assert (metrics["effective_rate"].value, metrics["rate_unreached"].value) == pytest.approx(
        (0.37, 0)
    )
    oldest = replace(VRAP, preterminal_rate=[0] * 5, terminal_rate=[0, 0, 0, 0, 0.1])
    metrics = pk.simulate(replace(KING, life_history=oldest), rules, STILL).metrics["high"]
    assert metrics["rate_unreached"].value == 1
    assert metrics["effective_rate"].value == pytest.approx(VRAP.ages[5], abs=0.01)


def test_a_rule_sees_all_ages_or_the_spawners_without_fishing():
    seen = pk.Observed(Stock(Draws(KING, STILL, size=2)))
    alive = np.multiply(VRAP.abundance, np.subtract(1, VRAP.mortality))
    assert seen.forecast[0] == pytest.approx(VRAP.worth @ alive)
    assert seen.spawner_forecast[0] == pytest.approx(paths(KING, 0).spawners[0])
    assert seen.settings.main_age == 4


def test_a_start_at_the_fished_equilibrium_stays_there():
    unstocked = replace(KING, life_history=replace(VRAP, abundance=None))
    spawners = paths(unstocked, 0.37, replace(STILL, initial_rate=0.37)).spawners
    assert spawners == pytest.approx(paths(KING, 0.37, replace(STILL, years=99)).spawners[-1])


def test_cohorts_at_sea_come_from_the_counted_broods_and_their_fishing():
    steady = paths(KING, 0.37, replace(STILL, years=99)).spawners[-1]
    observed = replace(STILL, start="observed", years=3)
    counted = replace(KING, past=Past(2020, [steady] * 8, rates=[0.37] * 8))
    assert paths(counted, 0.37, observed).spawners == pytest.approx(steady)
    failed = replace(KING, past=Past(2020, [steady, 0, steady, steady, steady], rates=[0.37] * 5))
    escapement = VRAP.steady_escapement(0) / VRAP.steady_escapement(0).sum()
    fours = 1 - paths(failed, 0, observed).spawners[0] / paths(counted, 0, observed).spawners[0]
    assert fours == pytest.approx(escapement[3], abs=0.03)


def test_it_runs_beside_coho_but_not_under_an_ocean_limit():
    pair = [replace(KING, variance=0.4), pk.Population("Coho", "ricker", 4, 900, 100, 0.5)]
    rule = pk.catalogue_rule("de-minimis", s_msy=900, msst=500, f_abc=0.6)
    together = simulate_together(pair, {"r": rule}, STILL).simulations["King"].metrics["r"]
    alone = pk.simulate(pair[0], {"r": rule}, STILL).metrics["r"]
    assert together["mean_terminal_harvest"] == pytest.approx(alone["mean_terminal_harvest"])
    ocean = AggregateRule({"all": Component(["King", "Coho"], rule)}, freshwater={"King": 0.1})
    for use in (lambda: simulate_together(pair, {"r": ocean}), lambda: ocean.disaggregate(pair)):
        with pytest.raises(pk.InputError, match="ocean limit cannot be put on King"):
            use()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(VRAP, maturation=[0, 0, 0.2, 0.7, 0.9]), "age 5: Only 0.9"),
        (lambda: replace(VRAP, terminal_rate=[0, 0, 33, 0, 0]), "age 3: .* write 0.33"),
        (lambda: replace(VRAP, mortality=[1, 0, 0, 0, 0]), "No fish would survive"),
        (lambda: replace(VRAP, abundance=[1, 2]), "differ in number"),
        (lambda: LifeHistory([0, 0], [0, 1], [0, 0], [0.5, 0]), "0 at every age"),
        (lambda: paths(KING, 0, replace(STILL, youngest_spawner=6)), "to 5 or less"),
        (lambda: pk.vary(KING, STILL, ages={3: 1}), "follow from its life history"),
    ],
)
def test_an_impossible_life_history_is_refused(make, message):
    with pytest.raises(pk.InputError, match=message):
        make()
