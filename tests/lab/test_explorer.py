import random
from pathlib import Path

import pandas as pd
import pytest
import vl_convert

import pvakit as pk
from pvakit.lab import Explorer
from pvakit.lab.panel import rough_risk
from pvakit.notebook import CHART_TYPE

NAME, OTHER = "Mill & <b>Bear: no", "Elochoman/Skamokawa"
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def shown(explorer):
    return str(explorer.controls["rule"].label)


@pytest.mark.slow
def test_a_dragged_rule_is_no_longer_called_by_its_old_name(explorer):
    controls, before = explorer.controls, explorer.results
    assert shown(explorer) == "Constant 12.5%"
    for rate in (0.3, 0.35):
        controls["rate"].value = rate
    assert shown(explorer) == "Constant 35% (edited from Constant 12.5%)"
    assert sum("edited" in option for option in controls["rule"].options) == 1
    controls["rule"].value = "odd"
    pd.testing.assert_frame_equal(explorer.results, before)


@pytest.mark.slow
def test_changing_population_keeps_the_rule_and_each_populations_edits(explorer):
    controls = explorer.controls
    controls["productivity"].value = 2.5
    assert "productivity 2.5 (was 4)" in explorer._message.value
    controls["population"].value = OTHER
    assert controls["productivity"].value == 3 and not explorer._message.value
    controls["rule"].value = "ramp"
    controls["population"].value = NAME
    assert shown(explorer) == f"Abundance-based, 0% to 30%, as for {OTHER}"
    assert f"set for {OTHER}" in explorer._message.value
    assert "[3000, 0.3]" in explorer.study_text and controls["productivity"].value == 2.5
    explorer.reset()
    assert controls["productivity"].value == 4


@pytest.mark.slow
def test_a_pinned_rule_follows_the_parameters(explorer):
    explorer.pin()
    explorer.controls["productivity"].value = 2
    pinned = explorer.results.set_index("metric")["value"]
    explorer.controls["rate"].value = 0.4
    now, pin = chart_of(explorer)["datasets"]["chosen"]
    assert (pin["risk"], pin["harvest"]) == (pinned["risk_crt_20"], pinned["mean_harvest"])
    assert now["risk"] > pin["risk"] and "Pin 1" in vl_convert.vegalite_to_svg(chart_of(explorer))


@pytest.mark.slow
def test_adding_writes_what_is_on_the_screen_and_refuses_to_replace_a_rule(explorer, tmp_path):
    file = tmp_path / "study.yml"
    with pytest.raises(pk.InputError, match="already has"):
        explorer.add_to_study()
    explorer.controls["rate"].value = 0.2
    explorer.controls["crt"].value = 250
    explorer.controls["seed"].value = "5"
    file.write_text(typed := f"{STUDY}  late: {{family: constant, rate: 0.5}} # ours\n", "utf-8")
    for name, message in (("Late", "has a rule"), ("", "cannot name"), ("a: b", "cannot name")):
        with pytest.raises(pk.InputError, match=message):
            explorer.add_to_study(name)
    before = explorer.results
    lines = explorer.add_to_study("mine", everywhere=True)
    added = f"  mine:\n    family: constant\n    rate: 0.2\n\nchanges:\n  '{NAME}':\n    crt: 250\n"
    assert file.read_text("utf-8") == typed + added
    assert lines == "\n".join(f"+{line}" for line in added.splitlines())
    assert explorer.controls["rule"].value == "mine" and not explorer._message.value
    pd.testing.assert_frame_equal(explorer.results, before)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("productivity", 2),
        pytest.param("curve", "ricker", marks=pytest.mark.slow),
        pytest.param("ages", "{3: 0.3, 4: 0.7}", marks=pytest.mark.slow),
    ],
)
def test_a_new_study_gives_the_screens_numbers_once_they_are_added(tmp_path, key, value, edit):
    file = pk.init_workspace(tmp_path, Path(__file__).parents[2] / "docs/examples/freshwater.csv")
    edit(file, "iterations: 10000", "iterations: 1000")
    explorer = Explorer(file)
    explorer.controls["rate"].value = 0.25
    unedited = explorer.results
    explorer.controls[key].value = value
    screen, boxes = explorer.results, {k: explorer.controls[k].value for k in ("neq", "generation")}
    assert not screen.equals(unedited)
    assert chart_of(explorer)["datasets"]["bands"][0]["year"] == 2018
    pd.testing.assert_frame_equal(reloaded(explorer, tmp_path), screen)
    explorer.add_to_study("explored")
    study = pk.load_study(file)
    results = study.simulate().query("rule == 'explored'").reset_index(drop=True)
    pd.testing.assert_frame_equal(results, screen)
    origins = study.provenance().set_index("parameter")
    assert origins["origin"][key] == "workgroup" and origins["origin"]["neq"] == "fitted"
    assert boxes == pytest.approx(origins["value"][[*boxes]].to_dict(), rel=1e-3)


@pytest.mark.slow
def test_an_edit_that_can_change_nothing_says_so(explorer):
    explorer.controls["hatchery_spawners"].value = "400"
    assert "Strays has no effect" in explorer._message.value


def test_a_rate_is_typed_as_it_is_shown(explorer):
    box = explorer.controls["rate"].box
    for typed, rate in {"25%": 0.25, "30": 0.3, "0.35": 0.35, " 0.7 %": 0.007, "1%": 0.01}.items():
        box.value = typed
        assert f"rate: {rate}\n" in explorer.study_text and box.value == pk.rate_text(rate)


def test_an_unclear_or_impossible_percentage_is_refused(explorer):
    for typed in ("1", "150%", "a fifth", "2,5%", ""):
        explorer.controls["rate"].box.value = typed
        assert "alert" in explorer._message.value and not explorer._charts.outputs
    explorer.controls["rule"].value = "New abundance rule"
    explorer.controls["points"].value = "[[300, 5%], [900, 20%]]"
    explorer.controls["forecast_cv"].box.value = "3%"
    assert "[[300, 0.05], [900, 0.2]]" in explorer.study_text
    assert "forecast_cv: 0.03" in explorer.study_text


@pytest.mark.slow
def test_a_rule_takes_its_label_into_the_table_and_the_study(explorer, tmp_path):
    label = "Tribes' option: <b> #2"
    explorer.controls["rate"].value = 0.2
    explorer.controls["label"].value = label
    explorer.pin()
    assert explorer._table.value.count("option: &lt;b&gt; #2") == 2
    explorer.add_to_study()
    assert pk.load_study(tmp_path).label("tribes-option-b-2") == label == shown(explorer)
    explorer.controls["rule"].value = "odd"
    explorer.controls["label"].value = label
    with pytest.raises(pk.InputError, match="Another rule has the label"):
        explorer.add_to_study()
    explorer.controls["label"].value = "Status quo"
    explorer.add_to_study()
    assert pk.load_study(tmp_path).label("odd") == "Status quo"


def test_small_risks_get_an_axis_of_their_own_size(explorer):
    explorer.controls["population"].value = OTHER
    explorer.controls["productivity"].value = 4
    chart = chart_of(explorer)
    highest = max(point["risk"] for point in chart["datasets"]["risk"])
    top = chart["hconcat"][1]["encoding"]["y"]["scale"]["domain"][1]
    assert 0 < highest <= top <= max(2.5 * highest, 0.01) < 0.2


@pytest.mark.parametrize("iterations", [200, 1000, 2000, 10_000])
def test_a_larger_risk_never_reads_as_a_smaller_one(iterations):
    texts = [rough_risk(seen / iterations, iterations) for seen in range(iterations + 1)]
    numbers = [float(text.split()[-1].removesuffix("%")) for text in texts]
    assert numbers == sorted(numbers) and texts[0] == texts[1]
