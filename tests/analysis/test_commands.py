"""The commands, on a small study that uses every section."""

import io

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit import analysis
from pvakit.charts.rules import aggregate_chart
from pvakit.cli import app
from pvakit.model.catalogue import CATALOGUE

STUDY = """\
title: Three creeks
data: {populations: populations.csv, exploitation: rates.csv}
model: {iterations: 400, years: 20}
rules:
  low: {family: constant, rate: 0.1}
  high: {family: constant, rate: 0.3}
  ramp: {family: abundance, populations: [Mill], points: [[0, 0], [2000, 0.4]]}
concurrent:
  correlation: 0.5
  freshwater: {Mill: 0.2, Bear: 0, Dry: 0}
  compare: [low]
  rules:
    sea: {limit: ocean, components: {Both: {populations: [Mill, Bear], rule: low}}}
    recent: {limit: ocean, rate: past}
    sum: {components: {All: {populations: [Mill, Bear, Dry], points: [[0, 0], [3000, 0.3]]}}}
sensitivities:
  line: {populations: [Mill], times: {crt: [1, 2]}}
  ahead:
    together: true
    futures: {Now: {}, Dam out: {populations: {Mill: {neq: 2000}}}, Apart: {correlation: 0}}
retrospective: {years: [2001, 2003]}
decisions: {rules: [low, high], baseline: low}
"""
POPULATIONS = """\
population,curve,productivity,neq,crt,variance
Mill,hockey_stick,4,1000,400,0.5
Bear,hockey_stick,4,800,300,0.5
Dry,hockey_stick,4,100,5000,0.5
"""
RATES = "population,year,ocean,exploitation_rate\n" + "".join(
    f"{name},{year},0.1,{total}\n"
    for name, total in (("Mill", 0.28), ("Bear", 0.1))
    for year in (2001, 2002, 2003)
)


@pytest.fixture
def study(tmp_path):
    files = {"study.yml": STUDY, "populations.csv": POPULATIONS, "rates.csv": RATES}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / "study.yml"


def run(command, study, options=""):
    jobs = [] if command in ("retrospective", "preseason", "allowed-rate") else ["--jobs", "1"]
    arguments = [command, str(study), *options.split(), *jobs]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


def test_highest_rate_matches_its_twin_and_says_when_there_is_none(study):
    table, said = run("highest-rate", study, "--cap 0.3")
    twin = analysis.highest_rate(*pk.load_study(study).cases("Mill")[0][::2], caps=[0.3])
    assert 0 < table["rate"][0] == twin["rate"].item()
    assert "Dry: no rate keeps" in said


def test_compare_takes_the_populations_that_have_both_rules(study):
    table, _ = run("compare", study, "ramp low")
    assert set(table["population"]) == {"Mill"}


def test_rules_on_aggregates_are_compared_and_ranked_together(study):
    table, _ = run("compare", study, "sea low --together")
    gaps = table.query("metric == 'effective_rate'")["difference"]
    assert gaps.tolist() == pytest.approx([0.2 * 0.9, 0, 0])
    table, _ = run("rank", study, "--together --population Mill --rule sea --rule low")
    assert table["rule"].tolist() == ["low", "sea"]


@pytest.mark.slow
def test_a_cap_holds_for_all_the_populations_fished_together(study):
    table, said = run("highest-rate", study, "--together --cap 0.3 --increase 0.1")
    rates = table.pivot(index="population", columns="standard", values="rate")["increase"]
    assert rates["All together"] == rates[["Mill", "Bear"]].min()
    assert "All together: no rate keeps" in said and "for Dry" in said
    table, _ = run("rank", study, "--together --cap 0.3 --population Bear")
    assert set(table["limiting"]) == {"Bear"}
    table, _ = run("equivalent-rate", study, "recent --together --population Bear")
    assert table["rate"][0] == pytest.approx(0.1, abs=0.005)  # the past ocean rate, and no river
    table, _ = run("frontier", study, "sum --together --candidates 10 --increase 0.1")
    assert set(table["metric"]) == {"added_risk_crt_20"}


@pytest.mark.slow
def test_futures_change_only_what_they_name(study):
    table, _ = run("futures", study)
    risks = table.query("rule == 'low'").pivot(index="population", columns="future", values="risk")
    assert risks["Dam out"]["Mill"] < risks["Now"]["Mill"]
    assert risks["Dam out"]["Bear"] == risks["Now"]["Bear"]
    assert set(run("sensitivity", study, "ahead")[0]["future"]) == {"Now", "Dam out", "Apart"}


def test_the_allowed_and_rebuilding_rates(study):
    assert run("allowed-rate", study, "ramp --forecast 500")[0]["rate"].tolist() == [0.1]
    options = "--rebuilding --population Mill --upper 600 --years 10"
    assert run("highest-rate", study, options)[0][["lower", "upper"]].values.tolist() == [
        [400, 600]
    ]


@pytest.mark.slow
def test_a_constant_rule_has_one_risk_in_both_kinds_of_modelling(study):
    table, _ = run("concurrent", study)
    risks = table.query("rule == 'low' and metric == 'risk_crt_20' and population == 'Mill'")
    assert abs(risks["value"].diff().iloc[1]) < 3 * risks["se"].max()
    joint, _ = run("concurrent", study, "--joint")
    assert set(joint.query("metric == 'risk_crt_20' and at_least == 1")["value"]) == {1}


@pytest.mark.slow
def test_a_ramp_gains_over_its_equivalent_rate_and_the_frontier_starts_from_it(study):
    same, _ = run("equivalent-rate", study, "ramp")
    assert same["gain"].item() > 3 * same["gain_se"].item()
    chosen, _ = run("frontier", study, "ramp --candidates 16")
    assert chosen["harvest"][0] == pytest.approx(same["rule_harvest"].item())


def test_a_search_in_which_risk_never_moves_says_so(study):
    loaded = pk.load_study(study)
    start = (loaded.population("Dry"), loaded.rules("Mill")["ramp"], loaded.settings)
    with pytest.warns(pk.PvakitWarning, match="rewards harvest alone"):
        analysis.search_frontier(*start, candidates=10)


def test_sensitivity(study):
    table, _ = run("sensitivity", study, "line")
    single, double = table.query("rule == 'low' and metric == 'risk_crt_20'")["value"]
    assert single < double


@pytest.mark.slow
def test_past_rates_and_the_coming_season(study):
    assert run("retrospective", study)[0]["nearest_rule"].tolist() == ["high", "low"]
    assert run("retrospective", study, "--exceedance")[0]["years_over"].tolist() == [3, 0, 0, 0]
    _, said = run("preseason", study, "--limit 24%")
    assert "5.00%, constrained by Mill" in said
    assert "for want of freshwater rates: Dry" in said


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("highest-rate", "--cap 0.1 --relative", "applies to an increase"),
        ("highest-rate", "--cap 0.1 --upper 5", "Add --rebuilding"),
        ("highest-rate", "--rebuilding --population Dry", "not above its lower"),
        ("allowed-rate", "ramp", "needs Mill's forecast"),
        ("rank", "--cap 0.1 --increase 0.1", "Two standards"),
        ("frontier", "low --together", "name a rule on aggregates"),
        ("compare", "sea low", "--together"),
        ("compare", "sea hig --together", "no concurrent rule 'hig'"),
        ("compare", "ramp low --population Mill --population Bear", "does not apply to Bear"),
        ("preseason", "--limit 0.2 --freshwater Mil=0.1", "Did you mean 'Mill'"),
    ],
)
def test_bad_questions_are_explained(study, command, options, message):
    with pytest.raises(pk.InputError, match=message):
        run(command, study, options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("correlation: 0.5", "correlation: 1.5", "from -0.5 to 1"),
        ("[3000, 0.3]", "[3000, 30]", "For 30%, write 0.3"),
        ("[2001, 2003]", "[2003, 2001]", "2003 comes after 2001"),
        ("{Mill: {neq", "{Mil: {neq", "Dam out.*no population 'Mil'.*Did you mean 'Mill'"),
        ("Now: {}", "Now: {schedule: [{year: 2, populations: [Bare]}]}", "no population 'Bare'"),
        ("Now: {}", "Now: {regimes: {productivity: [1, 0.5], years: [9, 0.5]}}", "at least a year"),
        ("    together: true\n", "", "needs the populations to be fished together"),
        ("limit: ocean, rate: past", "rate: past", "Add limit: ocean"),
        ("baseline: low", "baseline: ramp", "not among the rules"),
        ("Bear: 0, ", "", "needs Bear's freshwater mortality"),
    ],
)
def test_faults_in_the_sections_are_found_on_loading(study, old, new, message):
    study.write_text(STUDY.replace(old, new), encoding="utf-8")
    with pytest.raises(pk.InputError, match=message):
        pk.load_study(study)


def test_an_aggregate_rule_is_drawn_against_its_sum(study):
    setup = analysis.concurrent_setup(pk.load_study(study))
    chart = aggregate_chart(setup.rules["sum"], setup.populations).to_dict()
    (line,) = map(pd.DataFrame, chart["datasets"].values())
    assert line.query("forecast == 3000")["rate"].item() == 0.3


def test_every_catalogue_rule_runs_by_name_from_a_study_file(study):
    index = "survival_correlation: 0.6, survival_quantiles"
    options = {
        "escapement-goal": "goal: 600, floor: 0.05",
        "puget-sound-coho": "msst: 300, s_msy: 500, f_low: 0.35, mfmt: 0.6",
        "sacramento-winter-chinook": "scale: 0.5",
        "de-minimis": "s_msy: 900, msst: 500, f_abc: 0.7",
        "upriver-bright": "fishery: treaty",
        "lcn-coho": f"{index}: [0.1, 0.3, 0.6, 0.9]",
        "ocn-coho": f"{index}: [0.2, 0.5, 0.9]",
        "ocn-coho-1999": f"{index}: [0.3, 0.8]",
        "amendment-13": "full_seeding_spawners: 900",
    }
    rules = [f"  {x}: {{family: catalogue, name: {x}, {options[x]}}}\n" for x in CATALOGUE]
    study.write_text(STUDY.partition("  low:")[0] + "".join(rules), encoding="utf-8")
    rates = pk.load_study(study).simulate("Mill").query("metric == 'effective_rate'")
    assert rates["rule"].tolist() == list(CATALOGUE)
    assert rates["value"].between(0.05, 0.7).all()
