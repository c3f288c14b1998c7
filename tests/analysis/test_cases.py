from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pvakit as pk
from pvakit import analysis
from pvakit.analysis import Together, cases
from pvakit.model.draws import Draws
from tests.analysis.test_together import BOTH, ONE_YEAR, STRONG, WEAK, risk

STEP = pk.AbundanceRule([(1200, 0), (1201, 0.5)])
RULES = {"step": STEP, "flat": pk.ConstantRule(0.27)}
MIXED = RULES | {"matrix": pk.MatrixRule([], [0.5], 0.5, [[0, 0.4]]), "own": lambda seen: 0.1}
SHORT = pk.Settings(iterations=200, years=12, forecast_cv=0.3, horizons=[5])


@pytest.mark.parametrize("correlation", [None, BOTH.correlation])
def test_cases_that_a_rule_cannot_tell_apart_are_simulated_once(correlation, monkeypatch):
    base = Together([WEAK, STRONG], MIXED, SHORT, correlation)
    changes = [{}, {"forecast_cv": 1}, {"index_correlation": 0}, {"implementation_cv": 0.3}, {}]
    setups = [base.varied(**each) for each in changes]
    apart = [pk.metrics_table(setup.simulate()) for setup in setups]
    run, simulated = cases._simulated, []
    monkeypatch.setattr(cases, "_simulated", lambda x, *rest: simulated.extend(x) or run(x, *rest))
    for alone, shared in zip(apart, cases.simulate_cases(setups), strict=True):
        pd.testing.assert_frame_equal(alone, pk.metrics_table(shared))
    rules = [list(part.rules) for part in simulated[:: 2 if correlation is None else 1]]
    assert rules == [list(MIXED), ["step", "own"], ["matrix", "own"], list(MIXED), []]


@pytest.mark.parametrize(("error", "years"), [("lognormal", 5), ("additive", 12)])
def test_later_years_are_dropped_only_where_the_risk_stays_the_same(error, years):
    setup = Together([WEAK], RULES, replace(SHORT, forecast_error=error), None)
    (whole,), (cut,) = setup.simulate(), setup.until("risk_crt_5").simulate()
    assert cut.settings.years == years
    assert cut.metrics["step"]["risk_crt_5"] == whole.metrics["step"]["risk_crt_5"]


def test_a_reversal_outranks_a_larger_shift_and_certain_failure_counts_for_nothing():
    alone = Together([WEAK], RULES, ONE_YEAR, None)
    futures = analysis.Futures.of(
        {
            "Main": alone,
            "Doomed": alone.varied(crt=1e6),
            "Safe": alone.varied(crt=1),
            "Blind": alone.varied(forecast_cv=5),
        }
    )
    table = futures.influence()
    assert list(table["future"]) == ["Blind", "Safe", "Doomed"]
    assert list(table["effect"]) == ["reverses", "narrows", "none"]
    blind, safe = table.iloc[0], table.iloc[1]
    assert (blind.rule, blind.other, blind.reversals) == ("step", "flat", 1)
    assert blind.after == pytest.approx(blind.other_risk - blind.rule_risk) and blind.after < 0
    assert (safe.rule, safe.before, safe.after) == ("step", blind.before, 0)
    flat = futures.pairs.query("future == 'Main' and rule == 'No fishing' and other == 'flat'")
    assert flat["gap"].item() == pytest.approx(risk(WEAK, 0.27) - risk(WEAK, 0), abs=0.015)
    assert list(futures.added().query("certain")["future"].unique()) == ["Doomed"]


def test_a_lead_that_shrinks_only_as_risk_nears_its_ceiling_is_no_comfort():
    alone = Together([WEAK], {"high": pk.ConstantRule(0.5)}, ONE_YEAR, None)
    futures = analysis.Futures.of({"Main": alone, "Poor": alone.varied(crt=2200)})
    assert list(futures.pairs["gap"]) == pytest.approx([0.42, 0.06], abs=0.02)
    assert futures.influence()["effect"].item() == "none"


def test_the_constant_rate_of_equal_allowed_rate_has_its_closed_form():
    halves = {"halves": pk.AbundanceRule([(1000, 0), (1000, 0.4)])}  # the median run is 1,000
    (row,) = analysis.equivalent_rate(WEAK, halves, ONE_YEAR, match="rate").itertuples()
    assert (row.rate, row.closed) == pytest.approx((0.2, 0.5), abs=0.012)
    assert row.risk == pytest.approx(risk(WEAK, row.rate), abs=0.012)
    assert row.clear and row.difference < 0 < row.rule_harvest - row.harvest and not row.certain


def test_a_study_with_no_futures_of_its_own_still_learns_which_doubt_matters(small_study, edit):
    table = analysis.decisive_cases(pk.load_study(small_study)).set_index("future")
    assert table.loc["Poor ocean spells", "effect"] == "widens"
    assert "Larger forecast errors" not in table.index  # no rule reads a forecast
    own = "sensitivities: {mine: {futures: {Same: , Ruin: {productivity_scalar: 0.01}}}}\nrules:"
    edit(small_study, "rules:", own)
    table = analysis.decisive_cases(pk.load_study(small_study)).set_index("future")
    assert table.loc["Ruin", "effect"] == "none" and "Same" not in table.index


def test_a_grid_is_compared_as_futures_are(small_study, edit):
    edit(
        small_study,
        "rules:",
        "sensitivities: {low: {grid: {qet: [25, 50]}, iterations: 50}}\nrules:",
    )
    study = pk.load_study(small_study)
    futures = analysis.compare_futures(study, "low")
    assert list(futures.simulations) == ["the QET at 25", "the QET at 50"]
    assert futures.simulations["the QET at 25"][0].settings.iterations == 50
    swept, keys = analysis.sensitivity(study, "low", median=False), ["population", "qet"]
    both = (
        x.sort_values(keys, kind="stable", ignore_index=True) for x in (swept, futures.metrics())
    )
    pd.testing.assert_frame_equal(*both)


def test_a_multiple_scales_every_draw_and_keeps_the_doubt():
    neq = np.linspace(500, 1500, 50)
    draws = pk.ParameterDraws(np.full(50, 4.0), neq, np.full(50, 0.3), capacity=neq)
    stock = replace(WEAK, productivity=4, draws=draws)
    table = analysis.sweep([pk.Case(stock, RULES, SHORT)], times={"neq": [1, 2]}, median=False)
    doubled = replace(stock, neq=2000, draws=replace(draws, neq=2 * neq, capacity=2 * neq))
    for (_, rows), same in zip(table.groupby("neq_times"), (stock, doubled), strict=True):
        direct = pk.metrics_table(pk.simulate(same, RULES, SHORT, median=False))
        assert list(rows["value"]) == pytest.approx(list(direct["value"]))


def test_a_future_that_can_change_nothing_says_so(small_study, edit):
    edit(small_study, "rules:", "sensitivities: {a: {futures: {Strays: {phos: 0.5}}}}\nrules:")
    (doubt,) = (p for p in pk.load_study(small_study).warnings if "Strays" in p.place)
    assert "'phos' has no effect" in doubt.cause


def test_forecast_errors_can_be_shared_between_populations():
    settings = replace(SHORT, iterations=1000, forecast_correlation=0.6)
    longer = replace(STRONG, overrides={"lead_in": 9})
    noise = [Draws(p, settings).forecast_noise[-12:].ravel() for p in (WEAK, longer)]
    np.testing.assert_allclose(np.cov(noise), [[1, 0.6], [0.6, 1]], atol=0.04)


def test_a_future_for_some_populations_leaves_the_others_alone(small_study, edit):
    entry = "{populations: [Mill & Bear], futures: {Vast: {neq: 1000000}}}"
    edit(small_study, "rules:", f"sensitivities: {{a: {entry}}}\nrules:")
    study = pk.load_study(small_study)
    assert "Vast" in set(analysis.decisive_cases(study, ["Mill & Bear"])["future"])
    assert "Vast" not in set(analysis.decisive_cases(study, ["Elochoman/Skamokawa"])["future"])


def test_populations_fished_together_share_their_calendar():
    pasts = [pk.Past(2018, [900] * 4), pk.Past(2020, [4000] * 4)]
    stocks = [replace(p, past=past) for p, past in zip((WEAK, STRONG), pasts, strict=True)]
    setup = Together(stocks, RULES, replace(SHORT, start="observed"), BOTH.correlation)
    assert [each.first_year for each in setup.simulate()] == [2021, 2021]
