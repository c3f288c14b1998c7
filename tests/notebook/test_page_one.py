"""Page one says no more than its numbers do, on flat, tied, saturated and small studies."""

import json
import re
import struct

import numpy as np
import pytest
import vl_convert
import yaml

import pvakit as pk
from pvakit.analysis import added_risk
from pvakit.notebook.decision import rules_shown
from tests.notebook.reading import read

RATES = {f"er-{rate}": {"family": "constant", "rate": rate / 100} for rate in (0, 20, 40)}
# Productivity, equilibrium, CRT and variance of a hockey stick.
SAFE, WEAK, DOOMED = "9,5000,50,0.1", "2.2,1000,250,0.5", "0.5,300,1000,0.5"
SINKING = "0.8,3000,400,0.3"


def study(folder, populations, rules=RATES, counts=(), **model):
    rows = [f"{name},hockey_stick,{values}" for name, values in populations.items()]
    header = "population,curve,productivity,neq,crt,variance"
    (folder / "populations.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    content = {"title": "T", "data": {"populations": "populations.csv"}, "rules": rules}
    if counts:
        rows = [f"{name},{2008 + i},{x}" for name in counts for i, x in enumerate(counts[name])]
        text = "\n".join(["population,year,spawners", *rows])
        (folder / "escapement.csv").write_text(text, encoding="utf-8")
        content["data"]["escapement"] = "escapement.csv"
    content["model"] = {"iterations": 400, "years": 30, **model}
    (folder / "study.yml").write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return folder / "study.yml"


@pytest.mark.slow
def test_safe_populations_are_not_ranked_and_show_an_upper_bound(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": SAFE, "Elm": SAFE}))
    assert "Without fishing it is <1% for every population." in page.text
    assert "cannot say which of “Constant 40%” and “Constant 20%” is safest" in page.text
    assert "most fishing, and adds no risk that the simulation can measure" in page.text
    assert "most risk" not in page.text and " most for" not in page.values["findings"]
    assert page.tables["decision"][1] == ["No fishing", "under 0.8%", "under 0.8%", "0%", "0"]
    assert page.tables["decision"][2][:4] == ["Constant 20%", "≈0", "≈0", "20%"]
    assert "0.0%" not in json.dumps([page.values, page.tables])


@pytest.mark.slow
def test_twins_tie_and_a_safe_population_is_not_named(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": WEAK, "Elm": WEAK, "Oak": SAFE}))
    assert re.search("cannot say for which of (Ash and Elm|Elm and Ash) fishing adds", page.text)
    assert "cannot be told apart" in page.values["rise"] and "Oak" not in page.values["most"]


def test_equal_rules_tie_and_are_explained(tmp_path):
    rules = {key: {"family": "constant", "rate": 0.3, "label": key} for key in ("Mine", "Yours")}
    page = read("summary", study(tmp_path, {"Ash": WEAK}, rules))
    assert "Under “Mine” and “Yours”, fishing takes 30% of the run every year." in page.text
    assert "cannot say which of “Mine” and “Yours” is safest" in page.text
    assert [row[0] for row in page.tables["decision"]] == ["Rule", "No fishing", "Mine", "Yours"]


@pytest.mark.parametrize(("measure", "words"), [("crt", "critical"), ("qet", "quasi-extinction")])
def test_one_population_has_its_own_measure_and_the_points_added(tmp_path, measure, words):
    path = study(tmp_path, {"Ash": WEAK}, measure=measure, qet=300)
    page = read("summary", path)
    results = pk.load_study(path).simulate().set_index(["metric", "rule"])["value"]
    before, after = results[f"risk_{measure}_30"][["er-0", "er-40"]]
    harvest = pk.about(results["mean_harvest", "er-40"])
    row = ["Constant 40%", pk.percent(after), f"+{100 * (after - before):.0f}", "40%", harvest]
    assert page.tables["decision"][3] == row
    assert f"fall below the {words}" in page.text and "“Constant 20%” is the safest" in page.text
    assert "on average" not in page.text and "most risk for" not in page.text
    assert "parameters are taken as known" in page.text
    assert page.text.index("Without fishing it is") < page.text.index("Constant")
    assert f"matters most is “{page.tables['cases'][1][0]}”" in page.text


def test_a_doomed_population_is_not_called_safe(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": DOOMED}))
    assert "For Ash it is all but certain" in page.text and "fewer spawners" in page.text
    assert "safest" not in page.text and "no risk" not in page.text
    assert [row[2] for row in page.tables["decision"][2:]] == ["certain", "certain"]


@pytest.mark.slow
def test_a_certain_failure_is_kept_out_of_the_means(tmp_path):
    alone = read("summary", study(tmp_path, {"Elm": WEAK}))
    both = read("summary", study(tmp_path, {"Elm": WEAK, "Ash": DOOMED}))
    assert both.values["er-40_added"] == alone.values["er-40_added"]
    assert both.values["er-40_harvest"] != alone.values["er-40_harvest"]
    assert f"Without fishing it is {alone.values['er-0_elm_risk']} for Elm." in both.text


@pytest.mark.slow
def test_where_the_long_risk_saturates_the_short_one_leads(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": SINKING, "Elm": WEAK}, years=100))
    assert "at least once in 20 years" in page.text
    assert "Over 100 years, the risk without fishing is at least 90% for Ash." in page.text
    assert "Fishing adds most risk for Ash." in page.text


def test_another_baseline_is_named_and_no_fishing_is_not_offered_as_the_safest_rule(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": WEAK}), baseline="er-20")
    assert "Added risk is measured from “Constant 20%”. “Constant 20%” is the safest" in page.text


@pytest.mark.slow
def test_where_the_safest_rules_tie_the_doubt_that_parts_them_leads(tmp_path):
    rules = {f"er-{rate}": {"family": "constant", "rate": rate / 100} for rate in (10, 50, 72)}
    page = read("summary", study(tmp_path, {"Ash": "4,3000,500,0.1"}, rules))
    assert "cannot say which of “Constant 50%” and “Constant 10%” is safest" in page.text
    assert {page.values["case_rule"], page.values["case_other"]} == {
        "“Constant 10%”",
        "“Constant 50%”",
    }


def test_a_study_without_fishing_makes_no_finding(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": WEAK}, {"er-0": RATES["er-0"]}))
    assert "there is none to weigh" in page.text and "safest" not in page.text


@pytest.mark.slow
def test_closed_years_and_the_gain_at_an_equal_rate_are_given(tmp_path):
    stop = {"family": "abundance", "points": [[700, 0], [700, 0.4]], "label": "Stop"}
    path = study(tmp_path, {"Ash": WEAK}, {**RATES, "stop": stop})
    page = read("summary", path)
    # The rule allows 40% or nothing, so its mean rate follows from its closed years.
    rate, closed = (float(page.values[f"stop_{key}"][:-1]) for key in ("rate", "closed"))
    assert 10 < closed < 60 and rate == pytest.approx(0.4 * (100 - closed), abs=1)
    assert f"Fishing is closed in {closed:.0f}% of years under “Stop”." in page.text
    assert re.search(r"as much fishing, risk is lower by \d+ points under “Stop”", page.text)
    assert "Forecasts are taken to be perfect" in page.text
    assert [row[0] for row in page.tables["decision"][2:]] == [
        "Constant 20%",
        "Stop",
        "Constant 40%",
    ]
    styles = [
        re.search(r'"domain": \["Stop"\], "range": \["(#\w+)"', json.dumps(page.figures[name]))[1]
        for name in ("decision", "tradeoff")
    ]
    assert styles[0] == styles[1]


@pytest.mark.slow
def test_an_overfished_stock_leads_with_its_status_and_its_year_of_rebuilding(tmp_path):
    # With no variation, 200 spawners leave 440, then 968, then 1,000 recruits, three years apart.
    # The three-year mean passes 700 in 2024; at a 40% rate it never does, being held to 600.
    model = {"measure": "overfished", "msst": 350, "s_msy": 700, "start": "observed"}
    model |= {"ages": {3: 1}, "depensation_threshold": 0, "iterations": 50}
    counts = {"Ash": [900, 700, 800, 500, 600, 400, 300, 350, 250, 200, 200, 200]}
    path = study(tmp_path, {"Ash": "2.2,1000,100,0"}, counts=counts, **model)
    page = read("summary", path)
    assert "Ash is overfished: it averaged 200 spawners in 2017–2019, below its" in page.text
    assert "counts cover 2008 to 2019" in page.text
    assert "rebuilt to 700 spawners reaches 50% in 2024" in page.text
    assert page.tables["decision"][-1][-1] == "after 2039"
    assert "too hopeful" not in page.text
    assert next(iter(page.figures)) == "rebuilding"


@pytest.mark.slow
def test_series_that_end_early_are_named(tmp_path):
    counts = {"Ash": [300, 200, 100, 150], "Elm": [900, 800, 700, 900, 800, 700]}
    page = read("summary", study(tmp_path, {"Ash": WEAK, "Elm": WEAK}, counts=counts))
    assert "Recent spawners are below the critical risk threshold for Ash." in page.text
    assert "The counts cover 2008 to 2013. They end in 2011 for Ash." in page.text
    assert "do not start from the recent low counts" in page.text


@pytest.mark.slow
def test_a_rule_of_some_populations_has_no_total_and_no_rank(tmp_path):
    sliding = {"family": "abundance", "points": {"Ash": [[500, 0], [3000, 0.4]]}, "label": "Own"}
    page = read("summary", study(tmp_path, {"Ash": WEAK, "Elm": WEAK}, {**RATES, "own": sliding}))
    assert page.tables["decision"][-1][2:] == ["–", "–", "–"]
    assert "Own" not in page.text.partition("The choice")[2].partition("How sure")[0]


def test_a_rule_reaches_page_one_or_a_warning_says_why(tmp_path):
    own = {"family": "constant", "rate": 0.1, "populations": ["Ash"]}
    path = study(tmp_path, {"Ash": WEAK, "Elm": WEAK}, {**RATES, "own": own})
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    content["concurrent"] = {"compare": ["er-20"], "correlation": 0.5}
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    loaded = pk.load_study(path)
    assert rules_shown(loaded, leave_out=["own"], together=True) == ["er-20", "er-0", "er-40"]
    with pytest.warns(pk.PvakitWarning, match="leaves out 'own'. A rule must apply to all"):
        rules_shown(loaded, together=True)
    with pytest.warns(pk.PvakitWarning, match="leaves out 'er-40'. The summary's parameters"):
        assert rules_shown(loaded, rules=["er-20"], leave_out=["own"]) == ["er-20"]
    with pytest.raises(pk.InputError, match="Did you mean 'own'"):
        rules_shown(loaded, leave_out=["onw"])


@pytest.mark.parametrize("family", ["constant", "abundance", "matrix", "custom"])
def test_a_family_notebook_shows_an_example_where_the_study_has_no_such_rule(tmp_path, family):
    rules = (
        RATES
        if family != "constant"
        else {"x": {"family": "abundance", "points": [[0, 0], [9, 0.1]]}}
    )
    page = read(family, study(tmp_path, {"Ash": WEAK}, rules, iterations=20), population="Ash")
    assert "“example”" in page.text.lower() and page.figures


@pytest.mark.slow
def test_many_populations_fit_the_page(tmp_path):
    names = {f"Creek {number}": SAFE for number in range(9)} | {"Ash": WEAK}
    page = read("summary", study(tmp_path, names, iterations=100))
    header = page.tables["decision"][0]
    assert len(header) == 9 and header[1] == "Ash" and header[-3] == "Mean of 10"
    assert len(page.tables["added"]) == 11
    picture = vl_convert.vegalite_to_png(page.figures["decision"])
    width, height = struct.unpack(">II", picture[16:24])
    assert width <= 624 and height <= 220


def with_draws(name, productivity):
    same = np.ones(len(productivity))
    draws = pk.ParameterDraws(productivity, 1000 * same, 0.5 * same)
    return pk.Population(name, "hockey_stick", np.median(productivity), 1000, 250, 0.5, draws=draws)


def simulated(*populations, iterations=10_000):
    rules = {"none": pk.ConstantRule(0), "some": pk.ConstantRule(0.3)}
    settings = pk.Settings(iterations=iterations, years=30)
    cases = [pk.Case(population, rules, settings) for population in populations]
    return pk.simulate_all(cases, median=False, outcomes=True)


def test_the_range_is_that_of_the_risks_at_the_outer_tenths_of_the_draws():
    productivity = np.linspace(1.2, 3, added_risk.DRAWS)
    doubt = simulated(with_draws("Ash", productivity))
    row = pk.Decision(doubt, doubt=doubt).rows.set_index("rule").loc["some"]
    ends = simulated(*(with_draws("Ash", [x]) for x in np.quantile(productivity, [0.9, 0.1])))
    expected = [each.metrics["some"]["risk_crt_30"].value for each in ends]
    assert [row["risk_low"], row["risk_high"]] == pytest.approx(expected, abs=0.04)


def test_simulation_noise_is_not_passed_off_as_doubt():
    doubt = simulated(with_draws("Ash", np.linspace(1.7, 1.701, added_risk.DRAWS)))
    row = pk.Decision(doubt, doubt=doubt).rows.set_index("rule").loc["some"]
    assert 0.2 < row["risk"] < 0.8 and row["risk_high"] - row["risk_low"] < 0.06


def test_populations_that_the_data_cannot_part_are_named_as_rivals():
    spread = np.linspace(0.6, 1.8, added_risk.DRAWS)
    doubt = simulated(*(with_draws(n, a * spread) for n, a in {"A": 2, "B": 2.6, "C": 30}.items()))
    found = pk.Decision(doubt, doubt=doubt).findings()
    assert (found["most"], found["most_rivals"]) == ("A", "B")
    assert pk.Decision(doubt, doubt=doubt).most_affected() == ["A", "B"]


def test_a_figure_beyond_its_range_is_pointed_out():
    doubt = simulated(with_draws("Ash", np.linspace(1.2, 3, added_risk.DRAWS)))
    bound = simulated(with_draws("Ash", np.full(added_risk.DRAWS, 30.0)))
    assert not pk.Decision(doubt, doubt=doubt).findings()["outside"]
    assert pk.Decision(bound, doubt=doubt).findings()["outside"]


def test_an_earlier_summary_is_refused_a_measure_that_its_words_would_misname(tmp_path):
    decision = pk.Decision.of(pk.load_study(study(tmp_path, {"Ash": WEAK}, measure="qet")))
    with pytest.raises(pk.InputError, match="speaks only of the CRT"):
        decision.findings()
