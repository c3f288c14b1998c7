from dataclasses import replace

import numpy as np
import pytest

import pvakit as pk
from pvakit.model import Draws, Past
from pvakit.model.concurrent import simulate_together

PAST = Past(2023, [900, 800, 700, 60, 70, 80], [900, 800, 700, 100, 110, 120])
CREEK = pk.Population("Creek", "hockey_stick", 3, 700, 250, 0, past=PAST)
OBSERVED = pk.Settings(
    iterations=2, years=4, ages={3: 1}, depensation_threshold=0, start="observed"
)
UNFISHED = {"none": pk.ConstantRule(0)}


def first_runs(population, settings=OBSERVED):
    return pk.simulate(population, UNFISHED, settings, trajectories=1).trajectories["none"].run[0]


def test_counted_total_spawners_are_the_parents_and_natural_ones_enter_the_first_means():
    assert first_runs(CREEK) == pytest.approx([300, 330, 360, 700])
    result = pk.simulate(CREEK, UNFISHED, OBSERVED, outcomes=True)
    assert result.outcomes["none"].lowest_spawners[0] == pytest.approx((70 + 80 + 300) / 3)
    assert result.first_year == 2024


def test_counts_are_not_used_unless_asked_for():
    settings = replace(OBSERVED, start="equilibrium")
    assert first_runs(CREEK, settings) == pytest.approx([700] * 4)
    assert pk.simulate(CREEK, UNFISHED, settings).first_year is None


def test_a_short_past_is_padded_with_its_first_year_and_hatchery_fish_are_added_if_not_counted():
    short = replace(CREEK, past=Past(2023, [60, 70]), hatchery="strays", hatchery_spawners=10)
    assert first_runs(short)[:3] == pytest.approx([210, 210, 240])


def test_a_rule_sees_the_counts_however_far_back():
    seen = []

    def rule(season):
        seen.append([season.spawners(ago)[0] for ago in (1, 6, 7, 9, 30)])
        return 0

    pk.simulate(replace(CREEK, past=Past(2023, range(1, 11))), {"r": rule}, OBSERVED)
    assert seen[:2] == [[10, 5, 4, 2, 1], [0, 6, 5, 3, 1]]


@pytest.mark.parametrize("brood", [2023, 2020, 2015, 2012])
@pytest.mark.parametrize("lag2", [None, 0.5])
def test_recruitment_continues_from_the_last_residual(brood, lag2):
    past = replace(PAST, residual=-1.5, residual_year=brood)
    noisy = replace(CREEK, variance=0.25, autocorrelation=0.8, autocorrelation_lag2=lag2, past=past)
    z = np.hstack([Draws(noisy, OBSERVED, block).brood_deviate for block in range(20)])
    r = [1, 0.8]
    phi2 = 0 if lag2 is None else (lag2 - 0.64) / 0.36
    for _ in range(20):
        r.append(0.8 * (1 - phi2) * r[-1] + phi2 * r[-2])
    r = np.array(r)[abs(np.arange(2018, 2028) - brood)]
    assert z.mean(axis=1) == pytest.approx(-3 * r, abs=0.03)
    assert z.var(axis=1) == pytest.approx(1 - r**2, abs=0.04)


def test_populations_together_start_from_their_counts_in_one_year():
    noisy = replace(CREEK, variance=0.5, past=replace(PAST, residual=-1, residual_year=2020))
    pair = [noisy, replace(noisy, name="River", autocorrelation=0.6)]
    together = simulate_together(pair, UNFISHED, OBSERVED).simulations["River"]
    alone = pk.simulate(pair[1], UNFISHED, OBSERVED)
    assert together.metrics["none"]["mean_run"] == pytest.approx(alone.metrics["none"]["mean_run"])
    assert together.first_year == 2024
    pair[0] = replace(noisy, past=replace(PAST, last_year=2021))
    assert simulate_together(pair, UNFISHED, OBSERVED).simulations["Creek"].first_year == 2024


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: first_runs(replace(CREEK, past=None)), "Creek has no counts"),
        (lambda: replace(OBSERVED, initial_spawners=5), "starts from the counts instead"),
        (lambda: replace(OBSERVED, start="observd"), "Did you mean 'observed'"),
        (lambda: Past(2023, []), "missing"),
        (lambda: Past(2023, [1, np.nan]), "past.spawners: nan"),
        (lambda: Past(2023, [1, 2], [3]), "differ in number"),
        (lambda: Past(2023, [1, 2], [3, 1]), "fewer than"),
        (lambda: Past(2023, [1], residual=0.2), "residual_year"),
    ],
)
def test_a_start_that_cannot_be_made_is_refused(make, message):
    with pytest.raises(pk.InputError, match=message):
        make()


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt", "ricker"])
@pytest.mark.parametrize("hatchery", ["none", "phos", "strays"])
def test_a_start_at_the_fished_equilibrium_stays_there(curve, hatchery):
    mixed = replace(CREEK, curve=curve, hatchery=hatchery, phos=0.3, hatchery_spawners=90)
    settings = replace(OBSERVED, start="equilibrium", initial_rate=0.4, years=12)
    result = pk.simulate(mixed, {"r": pk.ConstantRule(0.4)}, settings, trajectories=1)
    spawners = result.trajectories["r"].spawners[0]
    assert spawners == pytest.approx(spawners[-1]) and 100 < spawners[-1] < 600


def test_a_population_below_replacement_has_an_equilibrium_only_with_strays():
    settings = replace(OBSERVED, start="equilibrium", initial_rate=0.2)
    sink = replace(CREEK, productivity=0.25, hatchery="strays", hatchery_spawners=1000)
    assert first_runs(sink, settings)[0] == pytest.approx(250)  # 0.25 × 0.8 × (250 + 1,000)
    with pytest.raises(pk.InputError, match="Creek does not replace itself"):
        first_runs(replace(sink, hatchery="none"), settings)


@pytest.mark.parametrize(("ceiling_on", "run"), [("total", 140), ("strays", 210)])
def test_the_ceiling_holds_all_spawners_or_the_strays_alone(ceiling_on, run):
    swamped = replace(CREEK, productivity=0.1, hatchery="strays", hatchery_spawners=9000)
    settings = replace(OBSERVED, start="equilibrium", ceiling=2, ceiling_on=ceiling_on)
    assert first_runs(swamped, settings)[0] == pytest.approx(run)
