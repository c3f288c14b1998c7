from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.analysis import study_setup
from pvakit.analysis.status import status_table, yield_profile
from pvakit.cli import app

POPULATIONS = f"""\
population,curve,productivity,neq,crt,variance
Elk,ricker,3,{np.log(3) / 0.001},100,0.5
Mill,beverton_holt,4,3000,100,0.5
Bear,hockey_stick,5,1000,100,0.5
Sink,hockey_stick,0.8,1000,100,0.5
"""


@pytest.fixture
def study(tmp_path):
    def write(counts="", model="", rules="{}"):
        (tmp_path / "populations.csv").write_text(POPULATIONS)
        (tmp_path / "counts.csv").write_text(
            f"population,year,spawners,phos,exploitation_rate\n{counts}"
        )
        data = "populations: populations.csv" + ", escapement: counts.csv" * bool(counts)
        text = f"title: Status\ndata: {{{data}}}\nmodel: {{{model}}}\nrules: {rules}\n"
        (tmp_path / "study.yml").write_text(text)
        return tmp_path / "study.yml"

    return write


def row(path, name="Elk"):
    return status_table(pk.load_study(path), name).iloc[0]


def test_salmonmse_ricker_points_from_the_command(study):
    result = CliRunner().invoke(app, ["status", str(study())], catch_exceptions=False)
    table = pd.read_csv(StringIO(result.stdout))
    assert list(table)[:4] == ["population", "msy_spawners", "msy_rate", "sgen"]
    assert list(table.iloc[0, 1:4]) == pytest.approx([467.8265, 0.467827, 188.2417], rel=2e-6)
    assert list(table.iloc[1, 1:4]) == pytest.approx([1000, 0.5, 1000 / 3])
    assert list(table.iloc[2, 1:4]) == pytest.approx([200, 0.8, 40])
    assert table[["sgen_p10", "overfished", "overfishing"]].isna().all(axis=None)


def test_the_yield_profile_peaks_at_the_reference_point(study):
    loaded = pk.load_study(study())
    profile, points = yield_profile(loaded), status_table(loaded).set_index("population")[:3]
    peaks = profile.loc[profile.groupby("population")["harvest"].idxmax()].set_index("population")
    assert list(peaks["spawners"][points.index]) == pytest.approx(
        list(points["msy_spawners"]), 0.02
    )


COUNTS = "Elk,2018,9000,0,0.1\nElk,2019,200,0.5,0.4\nElk,2020,200,0,0.5\nElk,2021,400,0,0.6\n"
RULE = "{council: {family: catalogue, name: de-minimis, s_msy: 400, msst: 190, f_abc: 0.4}}"


@pytest.mark.parametrize(
    "options, msst, overfished",
    [({}, 233.913, True), ({"rules": RULE}, 190, False), ({"model": "msst: 150"}, 150, False)],
)
def test_three_years_of_natural_spawners_and_rates_are_judged(study, options, msst, overfished):
    elk = row(study(COUNTS, **options))
    assert (elk.last_year, elk.overfished, elk.overfishing) == (2021, overfished, True)
    assert [elk.geomean_spawners, elk.msst, elk.recent_rate] == pytest.approx(
        [200, msst, 0.5], 1e-5
    )


def test_a_gap_is_named_and_not_bridged(study):
    with pytest.warns(pk.PvakitWarning, match="spawners of 2020"):
        elk = row(study(COUNTS.replace("Elk,2020,200,0,0.5\n", "")))
    assert pd.isna(elk.overfished) and elk.overfishing_years == "2021"


def test_a_year_without_spawners_is_overfished(study):
    assert row(study(COUNTS.replace("2020,200,0", "2020,0,"))).geomean_spawners == 0


def test_a_population_below_replacement_is_not_called_healthy(study):
    sink = row(study(COUNTS.replace("Elk", "Sink")), "Sink")
    assert pd.isna(sink.overfished) and sink.overfishing
    assert "does not replace itself" in sink.note


def test_intervals_of_a_fitted_curve_hold_its_points(study, edit, tmp_path):
    rng = np.random.default_rng(1)
    spawners = rng.uniform(100, 2000, 40)
    recruits = 3 * spawners * np.exp(-0.001 * spawners + rng.normal(0, 0.3, 40))
    broods = {"brood_year": range(1980, 2020), "spawners": spawners, "recruits": recruits}
    pd.DataFrame(broods).assign(population="Elk").to_csv(tmp_path / "broods.csv", index=False)
    path = study()
    edit(path, "csv}\n", "csv, broods: broods.csv}\nfitting: {parameters: least_squares}\n")
    elk = row(path)
    for key, true in {"msy_spawners": 467.8, "msy_rate": 0.468, "sgen": 188.2}.items():
        assert 0.7 * true < elk[f"{key}_p10"] < elk[key] < elk[f"{key}_p90"] < 1.3 * true
    profile = yield_profile(pk.load_study(path), "Elk").set_index("spawners")["chance"]
    assert profile.loc[400:500].min() > 0.9 and profile.loc[800:].max() < 0.1


def test_adopted_points_are_judged_against_with_the_fitted_ones_beside(study):
    path = study(COUNTS, "s_msy: 380, rate_limit: 0.45", RULE)
    elk = row(path)
    assert (elk.s_msy, elk.s_msy_source, elk.msst_source) == (380, "set", "de-minimis rule")
    assert (elk.rate_limit, elk.last_rate, elk.overfishing_years) == (0.45, 0.6, "2020-2021")
    assert elk.msy_spawners == pytest.approx(467.8265)
    assert row(study(COUNTS, "s_msy: 380")).msst == 190


@pytest.mark.slow
def test_overfishing_is_judged_by_year_and_not_by_a_mean(study):
    path = study(COUNTS, "rate_limit: 0.55")
    assert row(path).overfishing and row(path).recent_rate < 0.55
    result = CliRunner().invoke(app, ["status", str(path), "--yearly"], catch_exceptions=False)
    assert list(pd.read_csv(StringIO(result.stdout))["overfishing"]) == [False] * 3 + [True]


STEADY = "Bear,2019,80,0.5,0\nBear,2020,40,0.5,0\nBear,2021,60,0.5,0\n"
HALF = "{half: {family: constant, rate: 0.5}, all: {family: constant, rate: 0.9}}"
EXACT = "iterations: 2, years: 9, ages: {3: 1}, failure_threshold: 0, depensation_threshold: 0"


def rebuilding(study, edit, model):
    path = study(STEADY, f"{EXACT}, {model}", HALF)
    edit(path.parent / "populations.csv", "5,1000,100,0.5", "5,1000,100,0")
    result = CliRunner().invoke(app, ["rebuilding", str(path), "--population", "Bear"])
    assert result.exit_code == 0, result.exception
    return pd.read_csv(StringIO(result.stdout)), result.stderr


def test_rebuilding_follows_a_hand_calculation_from_the_counts(study, edit):
    """Natural spawners were 40, 20 and 30. The next runs are 400, 200, 300, and then 1,000 or less.

    Unfished, the means are 62, 134, 288, 391. At 50% they are 49, 84, 144, 196, 266, 361.
    """
    table, said = rebuilding(study, edit, "msst: 100, s_msy: 280")
    assert list(table) == ["population", "rule", "year", "rebuilt", "overfished"]
    wide = table.pivot(index="year", columns="rule")
    assert list(wide.index) == list(range(2022, 2031))
    assert list(wide["overfished", "No fishing"][:3]) == [1, 0, 0]
    assert list(wide["overfished", "half"][:3]) == [1, 1, 0]
    assert "50% in 2024 under No fishing and in 2027 under half." in said
    assert "stays below 50% under all." in said


@pytest.mark.slow
def test_hatchery_spawners_can_count_towards_status(study, edit):
    model = "msst: 80, s_msy: 280, status_spawners: total"
    assert row(study(STEADY, model), "Bear").geomean_spawners == pytest.approx(57.69, abs=0.01)
    table, _ = rebuilding(study, edit, model)  # 40, 60 and 400 have a mean of 99
    assert table["overfished"][0] == 0
    assert rebuilding(study, edit, "msst: 80, s_msy: 280")[0]["overfished"][0] == 1


@pytest.mark.parametrize(
    ("model", "message"),
    [("measure: overfished", "Give msst"), ("msst: 9, s_msy: 8", "not swapped")],
)
def test_points_that_cannot_serve_are_refused(study, model, message):
    with pytest.raises(pk.InputError, match=message):
        study_setup(pk.load_study(study(COUNTS, model, HALF))).metric(None)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["qet", "overfished"])
def test_decision_commands_take_the_studys_measure_or_any_named(study, measure):
    def run(model, *words):
        path = study(COUNTS, f"iterations: 200, years: 10, msst: 400, qet: 300, {model}", HALF)
        options = [words[0], str(path), "--population", "Elk", "--jobs", "1", *words[1:]]
        result = CliRunner().invoke(app, options, catch_exceptions=False)
        return pd.read_csv(StringIO(result.stdout))

    led = run(f"measure: {measure}", "highest-rate", "--increase", "0.2")
    pd.testing.assert_frame_equal(
        led, run("", "highest-rate", "--increase", "0.2", "--metric", measure)
    )
    assert led["metric"][0] == f"risk_{measure}_10" and 0 < led["rate"][0] < 0.5
    assert led["risk"][0] - led["unfished_risk"][0] == pytest.approx(0.2, abs=0.011)
    assert run(f"measure: {measure}", "rank")["metric"][0] == f"risk_{measure}_10"
