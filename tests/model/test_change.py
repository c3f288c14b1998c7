from dataclasses import replace

import numpy as np
import pytest

import pvakit as pk
from pvakit.model import Draws, Fitness, Forcing, Past
from pvakit.model.concurrent import simulate_together
from tests.model.test_life_history import paths

CREEK = pk.Population("Creek", "beverton_holt", 4, 900, 0, 0, past=Past(2020, [900]))
STILL = pk.Settings(iterations=2, years=60, ages={1: 1}, failure_threshold=0)
OBSERVED = replace(STILL, start="observed")
POOR = {"productivity": [1, 0.4], "years": [15, 5]}


def survival(population=CREEK, **changes):
    draws = Draws(population, replace(STILL, **changes))
    return draws.survival[draws.settings.lead_years :]


@pytest.mark.parametrize("years", [[15, 5], [1, 1], [2, 10, 4]])
def test_regimes_last_their_years_and_start_from_their_long_run_shares(years):
    scalars = [1, 0.4, 1.5][: len(years)]
    states = survival(regimes={"productivity": scalars, "years": years}, years=200)
    for scalar, length in zip(scalars, years, strict=True):
        within = states == scalar
        assert within[0].mean() == pytest.approx(length / sum(years), abs=0.05)
        assert within.mean() == pytest.approx(length / sum(years), abs=0.01)
        assert (~within[1:])[within[:-1]].mean() == pytest.approx(1 / length, rel=0.03)


def test_populations_share_their_regimes_and_keep_their_other_draws():
    noisy = replace(CREEK, name="River", variance=0.5)
    assert survival(noisy, regimes=POOR) / survival(noisy) == pytest.approx(survival(regimes=POOR))


def test_a_scheduled_change_is_phased_in_for_the_named_populations():
    change = {"year": 2023, "productivity": 0.5, "over": 2, "populations": ["Creek"]}
    scheduled = {"start": "observed", "schedule": [change, {"year": 5, "productivity": 3}]}
    assert survival(**scheduled)[:6, 0] == pytest.approx([1, 1, 0.75, 0.5, 1.5, 1.5])
    assert survival(replace(CREEK, name="River"), **scheduled)[3:5, 0] == pytest.approx([1, 3])


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt", "ricker"])
def test_reopened_habitat_multiplies_the_equilibrium_and_the_ceiling(curve):
    model = replace(STILL, ceiling=1.5, schedule=[{"year": 10, "capacity": 2.5, "over": 4}])
    spawners = paths(replace(CREEK, curve=curve), 0, model).spawners
    assert spawners[[9, -1]] == pytest.approx([900, 2250]) and spawners[10] > 901


def test_covariates_are_resampled_in_circular_blocks_of_the_past():
    forced = replace(CREEK, forcing=Forcing({2000 + i: i / 10 for i in range(7)}, block=3))
    picked = (10 * np.log(survival(forced))).round()
    steps = np.diff(picked, axis=0) % 7 == 1
    assert steps[0::3].all() and steps[1::3].all()
    assert steps[2::3].mean() == pytest.approx(1 / 7, abs=0.01)
    assert np.bincount(picked.astype(int).ravel()) / picked.size == pytest.approx([1 / 7] * 7, 0.05)
    assert (survival(replace(forced, name="River")) == survival(forced)).all()


def test_counted_broods_keep_their_own_covariates_and_a_path_is_followed():
    forcing = Forcing({2019: 0.1, 2020: -0.3, 2021: 0.2}, known={2020: 0, 2024: -1})
    logs = np.log(Draws(replace(CREEK, forcing=forcing), OBSERVED).survival)
    assert logs[4:7] == pytest.approx(np.repeat([[0.1], [-0.3], [-0.05]], 1000, axis=1))
    path = replace(CREEK, forcing=Forcing(known=forcing.known, first_year=2022))
    assert np.log(survival(path)[:4, 0]) == pytest.approx([-0.5, -0.75, -1, -1])


MIXED = replace(CREEK, hatchery="phos", phos=0.3, pnob=0.5, fitted_phos=0, fitted_pnob=1)


def test_fitness_settles_at_0_796315_with_phos_30_and_pnob_50():
    assert Fitness().of(Fitness().settled(0.3, 0.5)[0]) == pytest.approx(0.796315, abs=1e-6)
    years = paths(MIXED, 0, replace(STILL, years=1000, ages={2: 0.2, 3: 0.8}))
    relative = years.recruits / MIXED.recruits(years.total_spawners)
    assert relative[0] > 0.999 and relative[-1] == pytest.approx(0.796315, abs=1e-6)


def test_the_fitted_years_loss_is_not_counted_twice():
    same = replace(MIXED, fitted_phos=0.3, fitted_pnob=0.5, relative_success=0.8)
    plain = replace(CREEK, hatchery="phos", phos=0.3)
    assert paths(same, 0.2, STILL).spawners == pytest.approx(paths(plain, 0.2, STILL).spawners)
    metrics = pk.simulate(same, {"r": pk.ConstantRule(0.2)}, STILL).metrics["r"]
    assert metrics["mean_pni"].value == pytest.approx(0.5 / (0.5 + 0.24 / 0.94))
    closed = replace(same, hatchery="none", relative_success=1)
    years = paths(closed, 0, replace(STILL, years=600))
    assert years.recruits[-1] / CREEK.recruits(years.spawners[-1]) == pytest.approx(1 / 0.796315)


@pytest.mark.parametrize(("ratio", "escaping"), [(1, 0.8), (3, 0.44), (9, 0.08), (0, 0.98)])
def test_marked_hatchery_fish_have_their_own_rate(ratio, escaping):
    model = replace(STILL, marked_rate_ratio=ratio, marked_share=0.9, years=1)
    for option, before in (("strays", 200), ("phos", None)):
        mixed = replace(CREEK, hatchery=option, hatchery_spawners=200, phos=0.2)
        year = paths(mixed, 0.2, model)
        expected = (before or year.run / 4) * escaping
        assert year.total_spawners - year.spawners == pytest.approx(expected)


def together(**changes):
    pair = [replace(CREEK, forcing=Forcing({2000: 1})), replace(CREEK, name="River", **changes)]
    simulate_together(pair, {"r": pk.ConstantRule(0)}, replace(STILL, regimes=POOR))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: survival(regimes=POOR | {"years": [15, 0.5]}),
            "regimes.years: .* at least a year",
        ),
        (lambda: survival(regimes=POOR | {"years": 5}), "two or more states"),
        (lambda: survival(regimes={"productivty": [1, 2]}), "Did you mean 'productivity'"),
        (lambda: survival(regimes="poor"), "keys from: productivity, years"),
        (lambda: survival(schedule={"year": 5}), "not a list of changes"),
        (lambda: survival(schedule=[{"capacity": 2}]), "item 1.year: No value"),
        (lambda: survival(schedule=[{"year": 3, "populations": "Creek"}]), "not a list of names"),
        (lambda: survival(schedule=[{"year": 2030}]), "2030 is a calendar year"),
        (lambda: survival(schedule=[{"year": 2019}], start="observed"), "precedes .* 2021"),
        (lambda: survival(replace(CREEK, forcing=Forcing(known={2030: 1}))), "has no date"),
        (lambda: survival(fitness={"heritability": 2}), "fitness.heritability"),
        (lambda: replace(MIXED, fitted_phos=None), "fitted_phos: No value"),
        (lambda: replace(MIXED, fitted_pnob=None), "fitted_pnob: No value"),
        (lambda: replace(CREEK, relative_success=0.8), "off without pnob"),
        (lambda: together(forcing=Forcing({2001: 1})), "from different years"),
        (
            lambda: together(overrides={"regimes": POOR | {"years": [3, 3]}}),
            "years of their regimes",
        ),
    ],
)
def test_impossible_change_is_refused(make, message):
    with pytest.raises(pk.InputError, match=message):
        make()
