"""Decisions for populations fished together, against a one-year model with closed forms."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import yaml

import pvakit as pk
from pvakit import analysis
from pvakit.analysis import ALL, AggregateRule, Component, Together

# The run is lognormal, so the risk at rate f is Φ(ln(crt / (neq·(1 − f))) / σ).
ONE_YEAR = pk.Settings(iterations=8000, years=1, ages={1: 1}, generation=1, depensation_threshold=0)
WEAK = pk.Population("Weak", "hockey_stick", 1e6, 1000, 500, 0.25)
STRONG = pk.Population("Strong", "hockey_stick", 1e6, 4000, 1000, 0.25)
STEP = pk.AbundanceRule([(0, 0.1), (5000, 0.1), (5000, 0.4)])
RULES = {
    "sum": AggregateRule({"Both": Component(["Weak", "Strong"], STEP)}),
    **{f"er-{rate}": pk.ConstantRule(rate / 100) for rate in (10, 20, 30, 40)},
}
BOTH = Together([WEAK, STRONG], RULES, ONE_YEAR, pd.DataFrame(np.eye(2)))


def risk(stock, rate, scalar=1):
    return NormalDist().cdf(np.log(stock.crt / (scalar * stock.neq * (1 - rate))) / 0.5)


def rate(stock, risk):
    return 1 - stock.crt / stock.neq / np.exp(0.5 * NormalDist().inv_cdf(risk))


@pytest.mark.slow
def test_the_rate_for_all_is_that_of_the_population_that_bears_least():
    table = analysis.highest_rate(BOTH, caps=[0.2, 0.05, 1]).set_index(["amount", "population"])
    joint, weak = table.loc[0.2, ALL], table.loc[0.2, "Weak"]
    assert joint["rate"] == weak["rate"] == pytest.approx(rate(WEAK, 0.2), abs=0.015)
    assert table.loc[0.2, "Strong"]["rate"] == pytest.approx(rate(STRONG, 0.2), abs=0.015)
    assert (joint["limiting"], joint["risk"]) == ("Weak", weak["risk"])
    assert joint["harvest"] == pytest.approx(5000 * np.exp(0.125) * joint["rate"], rel=0.02)
    assert table.loc[0.05, ALL][["answer", "limiting"]].tolist() == ["no rate", "Weak"]
    assert table.loc[1, ALL][["answer", "limiting"]].tolist() == ["any rate", ""]
    only = analysis.highest_rate(BOTH, caps=[0.2], populations=["Strong"])
    assert only["rate"].tolist() == [table.loc[0.2, "Strong"]["rate"]] * 2


def test_rules_within_a_standard_are_ranked_by_harvest_and_the_rest_not_at_all():
    table = analysis.rank_within(BOTH, increase=0.11).set_index("rule")
    for name in ("er-10", "er-20", "er-30", "er-40"):
        added = risk(WEAK, RULES[name].rate) - risk(WEAK, 0)
        assert table["added"][name] == pytest.approx(added, abs=0.015)
        assert table["within"][name] == (added < 0.11)
    assert table["rank"].dropna().to_dict() == {"er-20": 1, "er-10": 2}
    assert set(table["limiting"]) == {"Weak"}
    assert not analysis.rank_within(BOTH, cap=table["risk"]["er-20"] + 0.001)["clear"][0]


def test_a_summed_forecast_shelters_only_the_population_that_dominates_it():
    same = analysis.equivalent_rate(BOTH, {"sum": RULES["sum"]}).set_index("population")
    assert same["rate"]["Weak"] > 0.2
    assert same["rate"]["Strong"] == pytest.approx(0.1, abs=0.03)
    assert same["rate"][ALL] == pytest.approx(same["rate"]["Weak"])
    assert same["rule_harvest"][ALL] == pytest.approx(same["rule_harvest"][:2].sum())


def test_equal_harvest_has_its_closed_form_whichever_rates_it_is_taken_from():
    fine = analysis.equivalent_rate(BOTH, {"sum": RULES["sum"]}, match="harvest")
    coarse = analysis.equal_harvest(BOTH.simulate())
    for table in (fine, coarse):
        same = table["harvest"][0] / (5000 * np.exp(0.125))
        assert table["rate"].tolist() == pytest.approx([same] * 2, rel=0.02)
        assert table["risk"].tolist() == pytest.approx([risk(x, same) for x in BOTH[0]], abs=0.015)
    flat = analysis.equivalent_rate(BOTH, {"flat": pk.ConstantRule(0.25)}, match="harvest")
    assert flat["rate"].tolist() == pytest.approx([0.25] * 2) and not flat["clear"].any()


def test_a_harvest_that_no_constant_rule_reaches_is_not_compared():
    table = analysis.equal_harvest(BOTH.simulate({key: RULES[key] for key in ("sum", "er-10")}))
    assert table["rate"].isna().all() and not table["clear"].any()


def test_a_joint_frontier_gives_rules_whose_worst_added_risk_can_be_had_again():
    small = BOTH.varied(iterations=1000)
    found = analysis.search_frontier(small, RULES["sum"], candidates=24, increase=0.1, keep=3)
    assert found.chosen["within"].tolist() == (found.chosen["risk"] <= 0.1).tolist()
    row = found.chosen.iloc[-1]
    written = yaml.safe_load(row["definition"])["components"]["Both"]
    part = Component(written["populations"], pk.AbundanceRule(written["points"]))
    again = small._replace(rules={"it": AggregateRule({"Both": part})})
    again = analysis.rank_within(again, increase=0.1).iloc[0]
    assert (row["risk"], row["harvest"]) == pytest.approx((again["added"], again["harvest"]))


def test_changes_reach_all_populations_or_only_those_named():
    own = BOTH._replace(populations=[replace(WEAK, overrides={"qet": 9, "ceiling": 4}), STRONG])
    changed = own.varied({"Strong": {"neq": 10, "qet": 1}}, qet=5, crt=7)
    weak, strong = (p.settings(changed.settings) for p in changed.populations)
    assert (weak.qet, weak.ceiling, strong.qet, strong.ceiling) == (5, 4, 1, 10)
    assert [(p.neq, p.crt) for p in changed.populations] == [(1000, 7), (10, 7)]


def test_added_risk_in_each_future_has_its_closed_form_and_names_who_bears_most():
    setups = {"Now": BOTH, "Strong fails": BOTH.varied({"Strong": {"neq": 1200}})}
    futures = analysis.Futures.of(setups)
    added = futures.added().query("rule == 'er-30'")
    stocks = [WEAK, STRONG, WEAK, replace(STRONG, neq=1200)]
    truth = [risk(stock, 0.3) - risk(stock, 0) for stock in stocks]
    assert added["added"].tolist() == pytest.approx(truth, abs=0.015)
    assert added["leads"].tolist() == [True, False, False, True]
    worst = futures.worst_cases().set_index("rule")
    assert worst.loc["er-30", ["future", "population"]].tolist() == ["Strong fails", "Strong"]
    assert worst["regret"]["er-10"] == 0
    assert not futures.order().query("constant")["reversed"].any()


def test_a_rule_that_is_safer_only_with_good_forecasts_changes_places_and_has_regret():
    step = pk.AbundanceRule([(1200, 0), (1201, 0.5)])
    alone = Together([WEAK], {"step": step, "flat": pk.ConstantRule(0.27)}, ONE_YEAR, None)
    futures = analysis.Futures.of({"Sharp": alone, "Blind": alone.varied(forecast_cv=5)})
    (pair,) = futures.order().itertuples()
    assert (pair.safer_in, pair.riskier_in, pair.reversed) == (["Sharp"], ["Blind"], True)
    worst = futures.worst_cases().set_index("rule").loc["step"]
    blind = futures.added().query("future == 'Blind'")["added"]
    assert worst[["regret_future", "better_rule"]].tolist() == ["Blind", "flat"]
    assert worst["regret"] == pytest.approx(-blind.diff().iloc[1])


def test_the_fall_that_breaks_a_cap_has_its_closed_form():
    # The second year's run is the first to come from a poorer brood.
    setup = BOTH.varied({"Weak": {"crt": 2000}}, years=2, failure_threshold=0)
    table = analysis.breaking_points(setup._replace(rules={"r": pk.ConstantRule(0.2)}), 0.3)
    assert table["answer"].tolist() == ["already", "found"]
    both_years = 1 - (1 - risk(STRONG, 0.2)) * (1 - risk(STRONG, 0.2, 1 - table["fall"][1]))
    assert both_years == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    ("criterion", "condition", "truth"),
    [
        ({"lower": 500, "upper": 501, "rebuilt": 0.1}, "lower", rate(WEAK, risk(WEAK, 0) + 0.05)),
        ({"lower": 1, "upper": 500}, "upper", rate(WEAK, 0.2)),  # 80% is the looser bound
        ({"lower": 1, "upper": 1000}, "upper", 1 - 1 / np.exp(0.5 * NormalDist().inv_cdf(0.6))),
    ],
)
def test_the_rebuilding_rate_has_its_closed_form(criterion, condition, truth):
    settings = replace(ONE_YEAR, iterations=2000, failure_threshold=0)
    rebuilding = analysis.Rebuilding(**criterion, years=4, last_years=1)
    row = analysis.highest_rate(WEAK, settings, rebuilding=rebuilding).iloc[0]
    assert row["condition"] == condition
    assert row["low"] - 0.005 < truth < row["high"] + 0.005 < row["low"] + 0.07


def test_the_allowed_rate_sums_forecasts_and_never_assumes_one():
    setup = BOTH._replace(rules={"sum": RULES["sum"]})
    for strong, allowed in ((3999, 0.1), (4001, 0.4)):
        table = analysis.allowed_rate(setup, forecast={"Weak": 1000, "Strong": strong})
        assert table["rate"].tolist() == [allowed] * 2
    with pytest.raises(pk.InputError, match="needs Strong's forecast"):
        analysis.allowed_rate(setup, forecast={"Weak": 1000})
    with pytest.raises(pk.InputError, match="One number is given for several"):
        analysis.allowed_rate(setup, forecast=1000)


@pytest.mark.slow
def test_a_shared_total_limit_is_met_by_the_population_with_most_river_fishing():
    rule = analysis.concurrent_setup(pk.load_study("soncc")).rules["shared-13"]
    ocean, river = rule.components["All"].rule.rate, rule.freshwater
    totals = {name: ocean + m * (1 - ocean) for name, m in river.items()}
    assert totals["Trinity"] == pytest.approx(0.13) == max(totals.values())
    assert 0 < totals["Rogue"] == ocean < 0.05


@pytest.mark.slow
def test_a_window_takes_the_latest_river_rates_and_passes_over_omitted_years():
    """The SONCC report's Table D-4 for Trinity in 2016, 2017 and 2019; 2018 is omitted."""
    rule = analysis.concurrent_setup(pk.load_study("soncc")).rules["shared-13-latest"]
    river = np.mean([0.071 / 0.952, 0.003 / 0.967, 0.119 / 0.967])
    assert rule.freshwater["Trinity"] == pytest.approx(river)
    assert rule.components["All"].rule.rate == pytest.approx((0.13 - river) / (1 - river))
