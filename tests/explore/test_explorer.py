import random

import pandas as pd
import pytest
import vl_convert

import pvakit as pk
from pvakit.explore import Explorer
from pvakit.notebook import CHART_TYPE

NAME = "Mill & <b>Bear: no"
POPULATIONS = f"""population,curve,productivity,neq,crt,variance,hatchery,phos,ceiling
{NAME},hockey_stick,4,900,200,0.7,phos,0.1,3
Elochoman/Skamokawa,beverton_holt,3,2000,300,1,none,,
"""
STUDY = """title: "Coho: a trial"
data: {populations: {path: the populations.csv, multiply: {neq: 2}}}
model: {iterations: 50000, years: 30, implementation_cv: 0.2, trend_years: 10}
rules:
  none: {family: constant, rate: 0}
  odd: {family: constant, rate: 0.125}
  ramp: {family: abundance, points: {Elochoman/Skamokawa: [[0, 0], [3000, 0.3]]}}
  own: {family: python, function: "own.py:rule"}
"""


@pytest.fixture
def explorer(tmp_path):
    files = {
        "the populations.csv": POPULATIONS,
        "study.yml": STUDY,
        "own.py": "def rule(seen):\n    return 0.3 * (seen.forecast > 500)",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return Explorer(tmp_path)


def reloaded(explorer, tmp_path):
    file = tmp_path / "elsewhere" / "trial.yml"
    file.parent.mkdir(exist_ok=True)
    file.write_text(explorer.study_text, encoding="utf-8")
    return pk.load_study(file).simulate()


def chart_of(explorer):
    return explorer._charts.outputs[0]["data"][CHART_TYPE]


def test_it_starts_with_the_studys_first_fishing_rule_at_1000_iterations(explorer, tmp_path):
    study = pk.load_study(tmp_path)
    population, settings = pk.vary(study.population(NAME), study.settings, iterations=1000)
    expected = pk.simulate(population, {"explored": pk.ConstantRule(0.125)}, settings)
    pd.testing.assert_frame_equal(explorer.results, pk.metrics_table(expected))


def test_the_text_gives_the_same_results_after_any_changes(explorer, tmp_path):
    chance, controls = random.Random(1), explorer.controls
    choices = {
        "curve": ["ricker", "hockey_stick"],
        "productivity": [2.5, 6],
        "ages": ["{3: 0.5, 4: 0.5}", "{3: 1}"],
        "ceiling": ["10", ".inf", "2.5"],
        "depensation_threshold": ["crt", "80"],
        "forecast_cv": [0, 0.4],
        "productivity_trend": [-0.01, -0.00001],
        "years": [12, 25],
        "seed": ["7", "1"],
    }
    for name in controls["population"].options:
        controls["population"].value = name
        for rule in controls["rule"].options:
            controls["rule"].value = rule
            for key in chance.sample(sorted(choices), 2):
                controls[key].value = chance.choice(choices[key])
            pd.testing.assert_frame_equal(
                reloaded(explorer, tmp_path), explorer.results, check_exact=True
            )


def test_the_charts_hold_the_results_and_can_be_drawn(explorer):
    explorer.controls["rate"].value = 0.3
    explorer.controls["productivity"].value = 2
    data, results = chart_of(explorer)["datasets"], explorer.results.set_index("metric")["value"]
    point = {"risk": results["risk_crt_20"], "harvest": results["mean_harvest"]}
    assert data["chosen"] == [{"rule": "This rule", **point}]
    assert data["ladder"][3] == {"rule": "30%", "rate": 0.3, **point}
    assert data["risk"][29] == {"rule": "This rule", "year": 30, "risk": results["risk_crt_30"]}
    svg = vl_convert.vegalite_to_svg(chart_of(explorer))
    assert all(title in svg for title in ("Trajectories", "Trade-off", "20-year risk"))


def test_a_bad_value_is_named_and_no_stale_result_is_left(explorer):
    before = explorer.results
    explorer.controls["rule"].value = "New abundance rule"
    for text, message in (("[[0, 0], [9, 13]]", "points: .*13"), ("[[0, 0", "points: .*brackets")):
        explorer.controls["points"].value = text
        with pytest.raises(pk.InputError, match=message):
            _ = explorer.study_text
        assert "points" in explorer._message.value and not explorer._charts.outputs
    explorer.controls["rule"].value = "odd"
    pd.testing.assert_frame_equal(explorer.results, before)
    assert not explorer._message.value and "<b>" not in explorer._text.value


def test_an_unknown_population_gets_a_suggestion(explorer, tmp_path):
    with pytest.raises(pk.InputError, match="Did you mean 'Elochoman/Skamokawa'"):
        Explorer(tmp_path, "Elochoman")
