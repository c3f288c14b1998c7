import pickle
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
import yaml

import pvakit as pk
from pvakit import analysis
from pvakit.analysis.frontier import unbeaten
from pvakit.model.loop import MAPPERS

# One year of a stock whose run is lognormal: risk at rate f is Φ(ln(crt / (neq·(1 − f))) / σ).
ONE_YEAR = pk.Settings(iterations=4000, years=1, ages={1: 1}, generation=1, depensation_threshold=0)
SIMPLE = pk.Population("Simple", "hockey_stick", 1e6, 1000, 400, 0.25)
SCOTT = pk.Population("Scott", "hockey_stick", 3.08, 713, 250, 0.62)
SHORT = pk.Settings(iterations=1000, years=30, implementation_cv=0.3, depensation_threshold=50)
RAMP = pk.AbundanceRule([(0, 0), (233, 0.15), (665, 0.15), (2834, 0.25)])
UNFISHED = NormalDist().cdf(np.log(0.4) / 0.5)


def exact_rate(risk):
    return 1 - 0.4 / np.exp(0.5 * NormalDist().inv_cdf(risk))


def risks(population, settings, *rates):
    rules = {str(rate): pk.ConstantRule(rate) for rate in rates}
    metrics = pk.simulate(population, rules, settings, median=False).metrics
    return [metrics[name][f"risk_crt_{settings.years}"].value for name in rules]


@pytest.mark.slow
def test_intervals_cover_the_closed_form_rate_about_95_times_in_100():
    truth = [exact_rate(0.2), exact_rate(UNFISHED + 0.1)]
    tables = [
        analysis.highest_rate(
            SIMPLE, replace(ONE_YEAR, seed=seed, iterations=1000), caps=[0.2], increases=[0.1]
        )
        for seed in range(60)
    ]
    rate, low, high = (np.array([table[x] for table in tables]) for x in ("rate", "low", "high"))
    assert ((low <= truth) & (truth <= high)).mean(axis=0) == pytest.approx([0.95] * 2, abs=0.07)
    assert (high - low).mean(axis=0) / 3.92 == pytest.approx(rate.std(axis=0), rel=0.3)
    assert rate.mean(axis=0) == pytest.approx(truth, abs=0.006)


def test_a_relative_increase_multiplies_the_unfished_risk():
    settings = replace(ONE_YEAR, iterations=20_000)
    row = analysis.highest_rate(SIMPLE, settings, increases=[2], relative=True).iloc[0]
    assert row["low"] < exact_rate(3 * UNFISHED) < row["high"] < row["low"] + 0.05


def test_the_highest_rate_passes_and_a_tenth_of_a_point_more_fails():
    row = analysis.highest_rate(SCOTT, SHORT, caps=[0.3]).iloc[0]
    at, above = risks(SCOTT, SHORT, row["rate"], row["rate"] + 0.001)
    assert row["risk"] == at <= 0.3 < above


def test_an_answer_does_not_depend_on_the_other_questions():
    alone = analysis.highest_rate(SCOTT, SHORT, caps=[0.3])
    assert analysis.highest_rate(SCOTT, SHORT, caps=[0.3, 0.31, 0.5]).head(1).equals(alone)


def test_it_says_so_when_no_rate_or_any_rate_will_do():
    table = analysis.highest_rate(SIMPLE, ONE_YEAR, caps=[0.01], increases=[0.99])
    assert table["answer"].tolist() == ["no rate", "any rate"]
    assert table["rate"].isna().all()


def test_a_crowded_ricker_stock_can_pass_when_fished_and_fail_when_not():
    ricker = pk.Population("Crowded", "ricker", 25, 5000, 800, 0.05)
    row = analysis.highest_rate(ricker, replace(SHORT, implementation_cv=0), caps=[0.05]).iloc[0]
    assert row["unfished_risk"] > 0.5
    assert (row["answer"], row["rate"] > 0.5) == ("found", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"caps": [5]}, "For 5%, write 0.05"),
        ({}, "No standard"),
        ({"caps": [0.1], "metric": "risk_crt_100"}, "risk_crt_20, risk_crt_30"),
        ({"caps": [0.1], "metric": "mean_harvest"}, "is not a risk"),
    ],
)
def test_bad_standards_are_refused(options, message):
    with pytest.raises(pk.InputError, match=message):
        analysis.highest_rate(SCOTT, SHORT, **options)


def test_a_constant_rule_is_its_own_equivalent():
    settings = replace(ONE_YEAR, iterations=20_000)
    row = analysis.equivalent_rate(SIMPLE, {"flat": pk.ConstantRule(0.4)}, settings).iloc[0]
    assert (row["rate"], row["gain"]) == pytest.approx((0.4, 0), abs=1e-6)


@pytest.mark.slow
def test_the_gain_over_the_equivalent_rate_has_its_closed_form_and_an_honest_error():
    # Below a run of 500 this rule takes 20%, so it has exactly the risk of a constant 20%.
    step = pk.AbundanceRule([(0, 0.2), (1000, 0.2), (1000, 0.5)])
    gain = 0.3 * 1000 * np.exp(0.125) * NormalDist().cdf(0.5)
    row = analysis.equivalent_rate(SIMPLE, {"step": step}, ONE_YEAR).iloc[0]
    assert row["rate"] == pytest.approx(0.2, abs=0.003)
    assert abs(row["gain"] - gain) < 3 * row["gain_se"] < 20

    noisy = replace(ONE_YEAR, forecast_cv=0.6, iterations=2000)
    rows = [
        analysis.equivalent_rate(SIMPLE, {"step": step}, replace(noisy, seed=seed)).iloc[0]
        for seed in range(40)
    ]
    spread = np.std([row["gain"] for row in rows])
    assert np.mean([row["gain_se"] for row in rows]) == pytest.approx(spread, rel=0.35)


def test_a_certain_outcome_has_no_equivalent_rate():
    for crt, answer in ((1e6, "risk is 1"), (0, "risk is 0")):
        row = analysis.equivalent_rate(replace(SIMPLE, crt=crt), {"r": RAMP}, ONE_YEAR).iloc[0]
        assert (row["answer"], np.isnan(row["gain"])) == (answer, True)


@pytest.mark.slow
def test_paired_errors_match_the_spread_between_seeds_and_beat_unpaired_ones():
    rules, settings = {"ramp": RAMP, "flat": pk.ConstantRule(0.2)}, replace(SHORT, iterations=500)
    simulations = [
        pk.simulate(SCOTT, rules, replace(settings, seed=seed), median=False, outcomes=True)
        for seed in range(50)
    ]
    tables = [analysis.compare_rules(each, "ramp", "flat") for each in simulations]
    differences, errors = (np.array([table[x] for table in tables]) for x in ("difference", "se"))
    spread = differences.std(axis=0, ddof=1)
    some = spread > 0.005  # Rarer events give too few to measure.
    assert errors.mean(axis=0)[some] == pytest.approx(spread[some], rel=0.3)

    ramp, flat = (simulations[0].metrics[name] for name in rules)
    for row in tables[0].itertuples():
        assert row.difference == pytest.approx(ramp[row.metric].value - flat[row.metric].value)
    paired = tables[0].set_index("metric")["se"]["risk_crt_30"]
    assert paired < 0.7 * np.hypot(ramp["risk_crt_30"].se, flat["risk_crt_30"].se)


def test_too_few_iterations_warn_and_the_advised_number_is_enough():
    rules = {name: pk.ConstantRule(rate) for name, rate in (("c", 0.6), ("b", 0.206), ("a", 0.2))}

    def rank(iterations):
        settings = replace(ONE_YEAR, iterations=iterations)
        return analysis.rank_rules(pk.simulate(SIMPLE, rules, settings, outcomes=True))

    with pytest.warns(pk.PvakitWarning, match="1,000 iterations are too few .* a and b"):
        table = rank(1000)
    assert table["rule"].tolist() == ["a", "b", "c"]
    assert table["clear"][:2].tolist() == [False, True]
    assert rank(2 * table["iterations_needed"][0])["clear"][:2].all()


def test_a_tie_is_not_a_ranking():
    doomed, rules = replace(SIMPLE, crt=1e6), {"a": pk.ConstantRule(0), "b": pk.ConstantRule(0.5)}
    with pytest.warns(pk.PvakitWarning, match="They tie"):
        analysis.rank_rules(pk.simulate(doomed, rules, ONE_YEAR, outcomes=True))


def test_comparing_needs_outcomes_and_known_rules():
    simulation = pk.simulate(SIMPLE, {"ramp": RAMP}, ONE_YEAR)
    with pytest.raises(pk.InputError, match="outcomes=True"):
        analysis.compare_rules(simulation, "ramp", "ramp")
    with pytest.raises(pk.InputError, match="Did you mean 'ramp'"):
        analysis.compare_rules(simulation, "rmp", "ramp")


def test_unbeaten_agrees_with_checking_every_pair():
    risk, harvest = np.random.default_rng(1).integers(12, size=(2, 60))
    harvest = harvest + risk
    beaten = [
        any(((risk <= r) & (harvest >= h)) & ((risk < r) | (harvest > h)))
        for r, h in zip(risk, harvest, strict=True)
    ]
    assert unbeaten(risk, harvest).tolist() == [not each for each in beaten]


@pytest.mark.slow
def test_the_search_nears_the_known_best_rule():
    # At no added risk the most that can be taken is the surplus over the CRT, up to the top rate.
    start = pk.AbundanceRule([(0, 0.1), (500, 0.2), (1500, 0.3)])
    found = analysis.search_frontier(SIMPLE, start, ONE_YEAR, candidates=400, highest_rate=0.5)
    ideal = {"ideal": pk.catalogue_rule("escapement-goal", goal=400.001, cap=0.5)}
    best = pk.simulate(SIMPLE, ideal, ONE_YEAR).metrics["ideal"]
    safe = found.chosen[found.chosen["risk"] <= best["risk_crt_1"].value + 0.01]
    assert safe["harvest"].max() > 0.95 * best["mean_harvest"].value
    assert not found.chosen["confirmed"][0]


@pytest.mark.parametrize(
    "start", [RAMP, pk.MatrixRule(["crt", 1], [0.5], 0.6, [[0.05, 0.1], [0.1, 0.2], [0.2, 0.3]])]
)
def test_chosen_rules_are_confirmed_on_fresh_draws_and_can_be_pasted_into_a_study(start):
    found = analysis.search_frontier(SCOTT, start, SHORT, candidates=30, highest_rate=0.3, keep=3)
    for row in found.chosen.iloc[1:].itertuples():
        written = yaml.safe_load(row.definition)
        assert written.pop("family") == start.family
        rule = type(start)(**written)
        rates = np.array(written.get("rates") or [[rate for _, rate in written["points"]]])
        assert rates.max() <= 0.3
        assert (np.diff(rates) >= 0).all()
        again = pk.simulate(SCOTT, {"r": rule}, SHORT, median=False).metrics["r"]
        assert (row.risk, row.harvest) == (again["risk_crt_30"].value, again["mean_harvest"].value)
        assert row.harvest != row.search_harvest  # Same iterations, so only the draws differ.


def test_a_constant_rule_has_no_breakpoints_to_search():
    with pytest.raises(pk.InputError, match="abundance or a matrix"):
        analysis.search_frontier(SCOTT, pk.ConstantRule(0.1), SHORT)


def test_searches_sweeps_and_concurrent_runs_send_their_blocks_to_the_workers():
    def elsewhere(function, tasks):
        sent.extend(tasks)
        return iter([function(task) for task in pickle.loads(pickle.dumps(tasks))])

    both = analysis.AggregateRule({"all": analysis.Component(["Simple", "Scott"], RAMP)})
    for question in (
        lambda: analysis.search_frontier(SIMPLE, RAMP, ONE_YEAR, candidates=10).chosen,
        lambda: analysis.sweep([(SIMPLE, {"r": RAMP}, ONE_YEAR)], {"crt": [300, 400]}),
        lambda: analysis.compare_modelling([SIMPLE, SCOTT], {"r": both}, ONE_YEAR, 0.3).metrics,
    ):
        here, sent = question(), []
        MAPPERS.append(elsewhere)
        try:
            assert question().equals(here)
        finally:
            MAPPERS.pop()
        assert len(sent) > 1
