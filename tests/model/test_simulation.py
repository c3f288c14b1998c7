from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pvakit as pk
from pvakit.model.draws import Draws
from pvakit.model.loop import Job, mean_runs
from pvakit.model.recruitment import autocorrelate
from tests.model import scalar

CREEK = pk.Population("Creek", "hockey_stick", 3, 700, 250, 0.6)
RULES = {
    "none": pk.ConstantRule(0),
    "fixed": pk.ConstantRule(0.3),
    "sliding": pk.AbundanceRule([[100, 0.02], [400, 0.15], [700, 0.15], [2000, 0.5]]),
    "matrix": pk.MatrixRule(["crt", 1], [0.4], 0.6, [[0, 0.1], [0.2, 0.3], [0.4, 0.5]]),
}
SMALL = pk.Settings(iterations=500, years=40, implementation_cv=0.3)

populations = st.builds(
    pk.Population,
    name=st.just("Creek"),
    curve=st.sampled_from(["hockey_stick", "beverton_holt", "ricker"]),
    productivity=st.floats(1.2, 6),
    neq=st.floats(200, 2000),
    crt=st.floats(20, 900),
    variance=st.floats(0.05, 1.5),
    autocorrelation=st.floats(-0.6, 0.8),
    hatchery=st.sampled_from(["none", "phos", "strays"]),
    phos=st.floats(0.01, 0.8),
    phos_logit_sd=st.floats(0, 1.5),
    hatchery_spawners=st.floats(0, 500),
)
models = st.builds(
    pk.Settings,
    iterations=st.just(4),
    years=st.just(25),
    seed=st.integers(0, 99),
    ages=st.sampled_from([{3: 1}, {2: 0.05, 3: 0.95}, {1: 0.1, 4: 0.6, 7: 0.3}]),
    failure_threshold=st.sampled_from([0, 50]),
    depensation_threshold=st.sampled_from(["crt", 0, 50]),
    ceiling=st.sampled_from([1.5, 10]),
    implementation_cv=st.sampled_from([0, 0.8]),
    forecast_cv=st.sampled_from([0, 0.7]),
    forecast_error=st.sampled_from(["additive", "lognormal"]),
    max_rate=st.sampled_from([0.4, 1]),
    productivity_scalar=st.sampled_from([1, 0.8]),
    productivity_trend=st.sampled_from([0, -0.02]),
    trend_years=st.sampled_from([10, 1000]),
    hatchery_correlation=st.sampled_from([0, 0.5]),
)


@pytest.mark.slow
@settings(max_examples=80, deadline=None, derandomize=True)
@given(populations, models)
def test_trajectories_equal_the_scalar_models_on_the_same_draws(population, model):
    paths = pk.simulate(population, RULES, model, trajectories=True).trajectories
    draws = Draws(population, model)
    streams = ("implementation", "forecast", "hatchery", "survival index")
    normals = {"recruitment": draws.shocks, **{name: draws.normal(name) for name in streams}}
    means = mean_runs(Job([population], RULES, model))[0]
    for (name, rule), mean in zip(RULES.items(), means, strict=True):
        for i in range(model.iterations):
            own = {stream: values[:, i].tolist() for stream, values in normals.items()}
            expected = scalar.trajectory(population, rule, model, own, mean)
            actual = np.array(paths[name])[:, i].T
            np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("iterations", [300, 2500])
def test_metrics_follow_from_the_trajectories(iterations):
    result = pk.simulate(CREEK, RULES, replace(SMALL, iterations=iterations), trajectories=True)
    for rule, paths in result.trajectories.items():
        metrics = {name: value for name, (value, _) in result.metrics[rule].items()}
        history = np.hstack([np.full((iterations, 2), CREEK.neq), paths.spawners])
        moving = np.lib.stride_tricks.sliding_window_view(history, 3, axis=1).mean(axis=2)
        for name, threshold in {"crt": 250, "qet": 50}.items():
            risk = np.logical_or.accumulate(moving < threshold, axis=1).mean(axis=0)
            np.testing.assert_allclose(result.risk_by_year[rule][name], risk)
            assert metrics[f"risk_{name}_20"] == risk[19]
            assert metrics[f"risk_{name}_40"] == risk[-1]
        closeness = 1e-12 if iterations <= 1000 else 1e-3
        assert metrics["median_spawners"] == pytest.approx(np.median(paths.spawners), closeness)
        geomean = np.exp(np.log(np.maximum(paths.spawners, 1)).mean())
        assert metrics["geomean_spawners"] == pytest.approx(geomean)
        assert metrics["mean_run"] == pytest.approx(paths.run.mean())
        assert metrics["effective_rate"] == pytest.approx(paths.harvest.sum() / paths.run.sum())
        error = paths.harvest.mean(axis=1).std(ddof=1) / np.sqrt(iterations)
        assert result.metrics[rule]["mean_harvest"].se == pytest.approx(error)
    runs, tiers = result.trajectories["sliding"].run, result.metrics["sliding"]
    assert tiers["tier_1"].value == pytest.approx((runs < 400).mean())
    assert tiers["tier_4"].value == pytest.approx((runs >= 2000).mean())


@pytest.mark.slow
def test_standard_errors_match_the_spread_between_seeds_despite_autocorrelation():
    population = replace(CREEK, autocorrelation=0.8)
    rules = {"sliding": RULES["sliding"]}
    runs = [pk.simulate(population, rules, replace(SMALL, seed=s)) for s in range(80)]
    for metric in runs[0].metrics["sliding"]:
        values, errors = np.transpose([run.metrics["sliding"][metric] for run in runs])
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.25), metric


@pytest.mark.parametrize(
    ("curve", "spawners"),
    [  # each solves S = (1 - 0.2) * g(S), at a = 3 and neq = 700
        ("hockey_stick", 560),
        ("beverton_holt", 700 * (3 * 0.8 - 1) / 2),
        ("ricker", 700 * np.log(3 * 0.8) / np.log(3)),
    ],
)
def test_without_noise_spawners_settle_at_the_textbook_equilibrium(curve, spawners):
    model = pk.Settings(iterations=3000, years=200, depensation_threshold=0)
    still = replace(CREEK, curve=curve, variance=0)
    metrics = pk.simulate(still, {"r": pk.ConstantRule(0.2)}, model).metrics["r"]
    assert metrics["median_spawners"].value == pytest.approx(spawners, rel=1e-6)
    assert metrics["risk_crt_100"] == (0, 0)


def test_a_population_that_dies_out_has_finite_metrics():
    doomed = replace(CREEK, productivity=0.2)
    metrics = pk.simulate(doomed, {"all": pk.ConstantRule(1)}, SMALL).metrics["all"]
    assert metrics["median_spawners"] == (0, 0)
    assert metrics["risk_qet_20"].value == 1
    assert np.isfinite(list(metrics.values())).all()


def test_other_rules_and_populations_change_no_result():
    model = replace(SMALL, iterations=1200, forecast_cv=0.5)
    many = {f"extra-{i}": pk.ConstantRule(i / 100) for i in range(15)} | RULES
    other = pk.Case(replace(CREEK, name="Other"), RULES, model)
    first, together = pk.simulate_all([other, pk.Case(CREEK, many, model)])
    for name, rule in RULES.items():
        assert pk.simulate(CREEK, {name: rule}, model).metrics[name] == together.metrics[name]
    assert first.metrics["none"] != together.metrics["none"]


@pytest.mark.parametrize(("lag1", "lag2"), [(0.6, None), (0.5, -0.1), (0, 0.4)])
def test_noise_is_stationary_from_its_first_year(lag1, lag2):
    z = autocorrelate(np.random.default_rng(1).standard_normal((8, 60_000)), lag1, lag2)
    covariance = np.cov(z)
    for lag, expected in enumerate([1, lag1, lag1**2 if lag2 is None else lag2]):
        np.testing.assert_allclose(np.diag(covariance, lag), expected, atol=0.02)


def test_each_iteration_takes_one_joint_draw():
    draws = pk.ParameterDraws(productivity=[5, 0.1], neq=[1000, 300], variance=[0, 0])
    result = pk.simulate(replace(CREEK, draws=draws), RULES, SMALL, trajectories=True)
    last = result.trajectories["none"].spawners[:, -1]
    assert set(last.round()) == {0, 1000}
    assert (last > 0).mean() == pytest.approx(0.5, abs=0.07)


def test_strays_may_be_given_as_releases():
    counted = replace(CREEK, hatchery="strays", hatchery_spawners=50)
    released = replace(
        CREEK, hatchery="strays", hatchery_releases=100_000, smolt_survival=0.025, stray_rate=0.02
    )
    assert pk.simulate(released, RULES, SMALL).metrics == pk.simulate(counted, RULES, SMALL).metrics


def test_varying_a_setting_beats_the_populations_own_override():
    population = replace(CREEK, overrides={"qet": 10, "ceiling": 3})
    population, model = pk.vary(population, SMALL, qet=99, crt=5)
    used = pk.simulate(population, RULES, model)
    assert (used.settings.qet, used.settings.ceiling, used.population.crt) == (99, 3, 5)
