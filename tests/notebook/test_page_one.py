"""Page one says no more than its numbers do, on flat, tied, saturated and small studies."""

import json
import re
import struct

import numpy as np
import pytest
import vl_convert

import pvakit as pk
from pvakit.analysis import added_risk
from tests.notebook.reading import read

RATES = {f"er-{rate}": {"family": "constant", "rate": rate / 100} for rate in (0, 20, 40)}
# Productivity, equilibrium, CRT and variance of a hockey stick.
SAFE, WEAK, DOOMED = "9,5000,50,0.1", "2.2,1000,250,0.5", "0.5,300,1000,0.5"
SINKING = "0.8,3000,400,0.3"


def study(folder, populations, rules=RATES, iterations=400):
    rows = [f"{name},hockey_stick,{values}" for name, values in populations.items()]
    header = "population,curve,productivity,neq,crt,variance"
    (folder / "populations.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    content = {"title": "T", "data": {"populations": "populations.csv"}, "rules": rules}
    content["model"] = {"iterations": iterations}
    (folder / "study.yml").write_text(json.dumps(content), encoding="utf-8")
    return folder / "study.yml"


def test_safe_populations_are_not_ranked_and_show_an_upper_bound(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": SAFE, "Elm": SAFE}))
    assert "add no risk that the simulation can measure" in page.text
    assert "“Constant 40%” gives the largest harvest" in page.text
    assert "matters most" not in page.text and " most for" not in page.values["findings"]
    assert page.tables["decision"][1] == ["No fishing", "under 0.8%", "under 0.8%", "0"]
    assert page.tables["decision"][2][:3] == ["Constant 20%", "≈0", "≈0"]
    assert "0.0%" not in json.dumps([page.values, page.tables])


def test_twins_tie_and_a_safe_population_is_not_named(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": WEAK, "Elm": WEAK, "Oak": SAFE}))
    assert re.search("for (Ash and Elm|Elm and Ash), which the simulation cannot tell", page.text)
    assert "cannot be told apart" in page.values["rise"] and "Oak" not in page.text


def test_equal_rules_tie(tmp_path):
    rules = {key: {"family": "constant", "rate": 0.3, "label": key} for key in ("Mine", "Yours")}
    page = read("summary", study(tmp_path, {"Ash": WEAK}, rules))
    assert "“Mine” and “Yours” add the least risk for each fish caught, and the" in page.text
    assert [row[0] for row in page.tables["decision"]] == ["Rule", "No fishing", "Mine", "Yours"]


def test_one_population_has_its_risk_and_the_points_added(tmp_path):
    path = study(tmp_path, {"Ash": WEAK})
    page = read("summary", path)
    results = pk.load_study(path).simulate().set_index(["metric", "rule"])["value"]
    before, after = results["risk_crt_100"][["er-0", "er-40"]]
    harvest = pk.about(results["mean_harvest", "er-40"])
    row = ["Constant 40%", pk.percent(after), f"+{100 * (after - before):.0f}", harvest]
    assert page.tables["decision"][3] == row
    assert "“Constant 20%” adds the least risk" in page.text
    assert "on average" not in page.text and "most risk for" not in page.text
    assert "parameters are taken as known" in page.text


def test_a_doomed_population_is_not_called_safe(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": DOOMED}))
    assert "cannot rank the rules" in page.text and "fewer spawners" in page.text
    assert "Least risk" not in page.text and "no risk" not in page.text


def test_where_the_long_risk_saturates_the_short_one_leads(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": SINKING, "Elm": WEAK}))
    assert "We lead with 20 years because over 100 the risk is 90% or more for Ash" in page.text
    assert "fishing adds most risk for Ash." in page.text
    assert "Over 100 years, fishing matters most for Elm." in page.text


def test_a_study_without_fishing_makes_no_finding(tmp_path):
    page = read("summary", study(tmp_path, {"Ash": WEAK}, {"er-0": RATES["er-0"]}))
    assert "Least risk" not in page.text and "matters most" not in page.text


def test_a_rule_of_some_populations_has_no_total_and_no_rank(tmp_path):
    sliding = {"family": "abundance", "points": {"Ash": [[500, 0], [3000, 0.4]]}, "label": "Own"}
    page = read("summary", study(tmp_path, {"Ash": WEAK, "Elm": WEAK}, {**RATES, "own": sliding}))
    assert page.tables["decision"][-1][2:] == ["–", "–"] and "“Own”" not in page.text


def test_many_populations_fit_the_page(tmp_path):
    names = {f"Creek {number}": SAFE for number in range(20)} | {"Ash": WEAK}
    page = read("summary", study(tmp_path, names, iterations=100))
    header = page.tables["decision"][0]
    assert len(header) == 8 and header[1] == "Ash" and header[-2] == "Mean of all 21"
    assert len(page.tables["added"]) == 22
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


def test_a_figure_beyond_its_range_is_pointed_out():
    doubt = simulated(with_draws("Ash", np.linspace(1.2, 3, added_risk.DRAWS)))
    bound = simulated(with_draws("Ash", np.full(added_risk.DRAWS, 30.0)))
    assert not pk.Decision(doubt, doubt=doubt).findings()["outside"]
    assert pk.Decision(bound, doubt=doubt).findings()["outside"]
