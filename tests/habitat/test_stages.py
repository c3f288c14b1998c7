import numpy as np
import pytest

from pvakit.studies.habitat import stages


@pytest.fixture
def rng():
    return np.random.default_rng(13)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std() / np.sqrt(values.size)


@pytest.mark.parametrize("spawners", [0, 1, 2, 5, 40, 255, 256, 3000])
def test_mean_eggs_allow_for_finding_a_mate_and_redd_failure(rng, spawners):
    # Each other fish is a male of her period with chance 1/6.
    mated = spawners / 2 * (1 - (5 / 6) ** max(spawners - 1, 0))
    eggs = stages.lay_eggs(rng, np.full((200, 200), spawners), 0.05)
    assert_mean(eggs, 2500 * 0.85 * mated)


@pytest.mark.parametrize("spawners", [2, 7, 30])
def test_the_redd_table_is_the_reports_procedure(rng, spawners):
    n = 60_000
    by_period = rng.multinomial(spawners, [1 / 3] * 3, size=n)
    females = rng.binomial(by_period, 0.5)
    literal = rng.binomial(np.where(females < by_period, females, 0).sum(axis=1), 0.85)
    exact = stages.redd_table(0.85)[spawners]
    for sample in (literal, stages.redd_sampler(0.85)(rng, np.full(n, spawners))):
        shares = np.bincount(sample, minlength=stages.SIZE) / n
        assert (np.abs(shares - exact) <= 4 * np.sqrt(exact / n) + 1 / n).all()


def test_el_nino_takes_24_percent_of_eggs_below_08_percent_survival():
    spawners = np.full((1, 50), 80)
    poor, fair = (stages.lay_eggs(np.random.default_rng(1), spawners, s) for s in (0.0079, 0.008))
    np.testing.assert_allclose(poor, 0.76 * fair)


def test_parr_survival_is_0079_at_full_seeding_and_at_most_044():
    eggs = np.array([1e5, 2e5, 2500, 0, 2500])
    parr = stages.rear_parr(eggs, np.array([1e5, 1e5, 1e5, 1e5, 0]), 0, 1)
    np.testing.assert_allclose(parr, [7900, 2e5 * 0.079 * 2**-0.699, 1100, 0, 0], atol=1e-9)
    assert stages.rear_parr(eggs[:1], eggs[:1], -0.5, 0.9) == pytest.approx(7900 * 0.9 / np.e**0.5)


def test_genetic_load_at_the_reports_effective_sizes():
    loss = stages.fitness_loss(np.array([1, 5, 52.5, 100, 1000, 5000]) / 0.6)
    np.testing.assert_allclose(loss, [0.015, 0.015, 0.008, 0.001, 0, 0], atol=1e-12)


def test_winter_survival_has_a_floor_and_smolts_a_cap():
    deviation, capacity = np.array([0.1, -0.4, 0.1]), np.array([1e4, 1e4, 350])
    smolts = stages.survive_winter(np.full(3, 1000.0), np.full(3, 0.3), deviation, capacity)
    assert list(smolts) == [400, 25, 350]


def test_ocean_survival_and_harvest_are_binomial(rng):
    adults = stages.survive_ocean(rng, np.full((200, 200), 1000), 0.054)
    assert_mean(adults, 54)
    assert adults.var() == pytest.approx(54 * 0.946, rel=0.03)
    assert_mean(stages.escape_harvest(rng, adults, 0.35), 54 * 0.65)


@pytest.mark.parametrize("rate", [0, 0.05, 1])
def test_straying_conserves_the_fish_of_each_basin_and_iteration(rng, rate):
    returns = rng.integers(600, size=(30, 40)) * rng.integers(2, size=(30, 40))
    basins = [slice(0, 1), slice(1, 15), slice(15, 40)]
    spawners = stages.stray(rng, returns, rate, basins)
    assert spawners.min() >= 0
    assert (spawners == returns).all() == (rate == 0)
    for basin in basins:
        assert (spawners[:, basin].sum(axis=1) == returns[:, basin].sum(axis=1)).all()


@pytest.mark.parametrize("fish", [100, 1000])
def test_five_percent_stray_to_any_reach_alike(rng, fish):
    returns = np.tile([fish, 0, 0, 0], (5000, 1))
    spawners = stages.stray(rng, returns, 0.05, [slice(0, 4)])
    for reach, share in enumerate([0.9625, 0.0125, 0.0125, 0.0125]):
        assert_mean(spawners[:, reach], fish * share)
