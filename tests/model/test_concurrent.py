from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

import pvakit as pk
from pvakit.errors import InputError
from pvakit.model import AbundanceRule, ConstantRule, MatrixRule, Population, Settings, simulate
from pvakit.model.aggregate import AggregateRule, Component
from pvakit.model.concurrent import simulate_together

A = Population("A", "hockey_stick", 6.84, 5636, 1882, 0.9, hatchery="phos", phos=0.02)
B = Population("B", "beverton_holt", 3, 700, 150, 0.6, autocorrelation=0.5)
C = Population("C", "ricker", 4, 450, 100, 0.6, overrides={"ages": {3: 0.4, 7: 0.6}})
SETTINGS = Settings(iterations=1200, years=25, implementation_cv=0.3, forecast_cv=0.4)
RAMP = AbundanceRule([(0, 0), (6000, 0.3)])


def numbers(simulation, rule):
    metrics = simulation.metrics[rule]
    return {name: metrics[name].value for name in metrics if not name.startswith("tier")}


def spy(log, rule=RAMP):
    def watched(seen):
        log.append(seen.forecast)
        return rule(seen)

    return watched


def test_without_correlation_results_are_those_of_single_populations():
    rules = {"flat": ConstantRule(0.13), "ramp": RAMP}
    together = simulate_together([A, B, C], rules, SETTINGS, median=True).simulations
    for population in (A, B, C):
        alone = simulate(population, rules, SETTINGS)
        for rule in rules:
            assert numbers(together[population.name], rule) == pytest.approx(numbers(alone, rule))


def test_a_constant_rule_gives_the_same_risk_however_strong_the_correlation():
    rules, settings = {"flat": ConstantRule(0.13)}, replace(SETTINGS, iterations=6000)
    together = simulate_together([A, B, C], rules, settings, 0.8).simulations
    for population in (A, B, C):
        alone = simulate(population, rules, replace(settings, seed=2), median=False).metrics["flat"]
        for metric in ("risk_crt_25", "mean_harvest"):
            ours, theirs = together[population.name].metrics["flat"][metric], alone[metric]
            assert abs(ours.value - theirs.value) < 3 * np.hypot(ours.se, theirs.se)


def test_runs_have_the_correlation_that_was_asked_for():
    # So productive that every run is capacity times its own deviate.
    flat = [Population(name, "hockey_stick", 1e6, 1e4, 0, 0.2) for name in "xyz"]
    flat[2] = replace(flat[2], overrides={"lead_in": 9})
    matrix = [[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]]
    logs = {name: [] for name in "xyz"}
    rules = {"watch": {name: spy(log) for name, log in logs.items()}}
    simulate_together(flat, rules, Settings(iterations=1000, years=20, ages={3: 1}), matrix)
    runs = np.log([np.ravel(log) for log in logs.values()])
    assert np.corrcoef(runs) == pytest.approx(np.array(matrix), abs=0.025)
    assert runs.var(axis=1) == pytest.approx([0.2] * 3, rel=0.04)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_both_fall_below_their_median_as_often_as_sheppards_formula_says(correlation):
    pair = [Population(name, "hockey_stick", 1e6, 1e4, 1e4, 0.2) for name in "xy"]
    settings = Settings(iterations=20_000, years=1, ages={1: 1}, generation=1, qet=8000)
    settings = replace(settings, depensation_threshold=0)
    below = simulate_together(pair, {"none": ConstantRule(0)}, settings, correlation).below["none"]
    both = 1 / 4 + np.arcsin(correlation) / (2 * np.pi)
    assert below["risk_crt_1"] / 20_000 == pytest.approx([both, 1 - 2 * both, both], abs=0.01)
    each = NormalDist(0, 0.2**0.5).cdf(np.log(0.8))
    assert below["risk_qet_1"] @ [0, 1, 2] / 40_000 == pytest.approx(each, abs=0.01)


def steady(name, neq):
    return Population(name, "hockey_stick", 100, neq, 0, 0)


def effective_rates(rule):
    """Runs are exactly 1,000, 3,000 and 500 fish every year."""
    populations = [steady("x", 1000), steady("y", 3000), steady("z", 500)]
    results = simulate_together(populations, {"r": rule}, Settings(iterations=2, years=5))
    return [each.metrics["r"]["effective_rate"].value for each in results.simulations.values()]


def test_a_rule_sees_the_sum_and_the_weakest_component_limits_all():
    parts = {"xy": Component(["x", "y"], RAMP), "z": Component(["z"], RAMP)}
    assert effective_rates(AggregateRule({"xy": parts["xy"]})) == pytest.approx([0.2] * 3)
    assert effective_rates(AggregateRule(parts)) == pytest.approx([0.025] * 3)
    assert effective_rates(AggregateRule(parts, "separate")) == pytest.approx([0.2, 0.2, 0.025])


def test_freshwater_impacts_come_on_top_of_an_ocean_limit():
    rule = AggregateRule({"xy": Component(["x", "y"], RAMP)}, freshwater={"y": 0.1, "z": 0.5})
    assert effective_rates(rule) == pytest.approx([0.2, 0.28, 0.6])


def test_a_matrix_sees_the_summed_parents_against_the_summed_neq():
    matrix = MatrixRule([0.95, 1.05], [], 0, [[0.3], [0], [0.4]])
    assert effective_rates(AggregateRule({"all": Component(["x", "y"], matrix)})) == [0, 0, 0]


def test_disaggregation_scales_the_breakpoints_as_appendix_h_describes():
    part = Component(["A", "B", "C"], RAMP, {"A": 0.45})
    stand_ins = AggregateRule({"all": part}).disaggregate([A, B, C])
    for population, share in ((A, 0.45), (B, 0.55 * 700 / 1150)):
        scaled = AbundanceRule([(0, 0), (6000 * share, 0.3)])
        result = simulate(population, {"a": stand_ins[population.name], "b": scaled}, SETTINGS)
        assert numbers(result, "a") == pytest.approx(numbers(result, "b"))


def test_the_order_of_populations_and_other_rules_change_nothing():
    rule = AggregateRule({"all": Component(["A", "B"], RAMP)})
    first = simulate_together([A, B, C], {"r": rule}, SETTINGS, 0.4)
    second = simulate_together([C, B, A], {"flat": ConstantRule(0.1), "r": rule}, SETTINGS, 0.4)
    for name in "ABC":
        expected = pytest.approx(numbers(first.simulations[name], "r"))
        assert numbers(second.simulations[name], "r") == expected


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (40, "from -0.5 to 1"),
        ([[1, 0], [0, 1]], "Give 3 rows of 3"),
        ([[1, 0, 0], [0, 1], [0]], "Give 3 rows of 3"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "cannot all hold at once"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    with pytest.raises(InputError, match=message):
        simulate_together([A, B, C], {"r": RAMP}, SETTINGS, correlation)


def test_populations_that_do_not_fit_together_are_refused():
    with pytest.raises(InputError, match="B has its own years"):
        simulate_together([A, replace(B, overrides={"years": 50})], {"r": RAMP}, SETTINGS)
    with pytest.raises(InputError, match="C is not among"):
        simulate_together([A, B], {"r": AggregateRule({"c": Component(["C"], RAMP)})}, SETTINGS)
    with pytest.raises(InputError, match="A is listed more than once"):
        AggregateRule({"1": Component(["A"], RAMP), "2": Component(["A", "B"], RAMP)})
    with pytest.raises(InputError, match="shares sum to 1"):
        Component(["A", "B"], RAMP, {"A": 1})


def test_index_populations_count_equally_in_the_seeding_that_a_matrix_sees():
    counts = {"x": (1000, 100, 200), "y": (3000, 1500, 3000)}  # neq, crt, spawners
    pair = [
        replace(steady(name, neq), crt=crt, overrides={"initial_spawners": spawners})
        for name, (neq, crt, spawners) in counts.items()
    ]
    seen = []
    rule = AggregateRule(
        {"all": Component(["x", "y"], lambda s: seen.append(s) or 0, average=True)}
    )
    simulate_together(pair, {"r": rule}, Settings(iterations=2, years=1))
    assert seen[0].seeding == pytest.approx((0.2 + 1) / 2)
    assert seen[0].population.crt / seen[0].population.neq == pytest.approx((0.1 + 0.5) / 2)


def test_one_survival_index_has_each_populations_own_correlation():
    own = {"x": {"index_correlation": 0.1}, "y": {"ages": {4: 1}}, "z": {"index_correlation": 0.7}}
    flat = [
        Population(name, "hockey_stick", 1e6, 1e4, 0, 0.2, lag, overrides=own[name])
        for name, lag in zip(own, (0, 0.7, 0.4), strict=True)
    ]
    indices, logs = [], {name: [] for name in own}

    def watch(seen):
        indices.append(seen.survival_index(0.5))
        return 0

    parts = {"all": Component(list(own), watch, average=True)}
    rules = {"index": AggregateRule(parts), "runs": {name: spy(logs[name]) for name in own}}
    settings = Settings(iterations=1000, years=40, ages={3: 1})
    simulate_together(flat, rules, settings, 0.4)
    found = np.corrcoef([np.ravel(indices), *np.log([np.ravel(log) for log in logs.values()])])
    assert found[0, 1:] == pytest.approx([0.1, 0.5, 0.7], abs=0.02)
    assert np.std(indices) == pytest.approx(1, abs=0.02)
    with pytest.raises(InputError, match="No one index can have the correlations"):
        simulate_together(flat, rules, settings, 0.99)


def test_series_that_end_in_different_years_are_fished_together():
    """Without chance, 100 spawners leave 400 recruits, of which the past rate takes half."""
    settings = Settings(iterations=2, years=1, ages={3: 1}, start="observed")
    settings = replace(settings, failure_threshold=0, depensation_threshold=0)
    stocks = [
        Population(name, "hockey_stick", 4, 1e4, 50, 0, past=pk.Past(last, [100], rates=[0.5]))
        for name, last in (("Early", 2019), ("Late", 2022))
    ]
    both = simulate_together(stocks, {"r": ConstantRule(0.25)}, settings).simulations
    harvests = pk.metrics_table(both.values()).query("metric == 'mean_harvest'")["value"]
    assert [each.first_year for each in both.values()] == [2023, 2023]
    assert list(harvests) == [0.25 * 4 * 200, 0.25 * 4 * 100]
