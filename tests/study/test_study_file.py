import io

import pandas as pd
import pytest

import pvakit as pk


def add(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("model:", "modle:", "line 4, modle.*Did you mean 'model'"),
        ("  years:", "  yeers:", "line 6, model.yeers.*Did you mean 'years'"),
        ("rate: 0.2", "rate: 20", "line 9, rules.er-20.rate.*write 0.2"),
        ("rate: 0.2", "rate: 20%", "rules.er-20.rate"),
        ("rate: 0.2", "rate: 0,2", "rules.er-20"),
        ("rate: 0.2", "rates: 0.2", "Did you mean 'rate'"),
        ("rate: 0.2", "rate: 0.2, populations: [Mill and Bear]", "Did you mean 'Mill & Bear'"),
        ("er-20:", "er-0:", "line 9.*already given on line 8"),
        ("constant, rate: 0.2", "fixed, rate: 0.2", "rules.er-20.family"),
        ("years: 30", "ages: {2: 0.5, 3: 0.6}", "model.ages.*sum to 1.1"),
        ("years: 30", "years: 1e6", "model.years.*1,000"),
        ("years: 30", "years: [30", "line 7.*not valid YAML"),
        ("years: 30", "years: !!python/name:os.getcwd", "not valid YAML"),
        ("title: Two creeks", "", "title.*missing"),
        ("title: Two creeks", "title: T\nformat: 3", "format"),
        ("populations.csv", "absent.csv", "data.populations.*no file"),
        ("  populations: pop", "  population: pop", "Did you mean 'populations'"),
        ("rules:", "fitting: {curv: ricker}\nrules:", "fitting.curv.*Did you mean 'curve'"),
        ("rules:", "changes: {Mill & Bear: {variance: -1}}\nrules:", "Bear.variance"),
        ("rules:", "notebooks: {summary: {parameter: {}}}\nrules:", "Did you mean 'parameters'"),
    ],
)
def test_a_fault_names_the_file_place_and_fix(small_study, edit, old, new, words):
    edit(small_study, old, new)
    with pytest.raises(pk.InputError, match=f"study.yml.*{words}"):
        pk.load_study(small_study)


@pytest.mark.slow
def test_all_faults_are_listed_at_once_and_nothing_is_simulated(small_study, edit, command):
    edit(small_study, "rate: 0.2", "rate: 20")
    edit(small_study, "years: 30", "years: 0")
    edit(small_study.with_name("populations.csv"), "beverton_holt,3", "beverton_holt,0.9")
    done = command("simulate", small_study)
    assert (done.returncode, done.stdout) == (1, "")
    assert [line[:6] for line in done.stderr.splitlines()] == ["error:"] * 3
    assert "populations.csv, row 2 (Elochoman/Skamokawa), column productivity" in done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)),
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "# " + "x" * 1_000_000,
    ],
    ids=["aliases", "cycle", "depth", "size"],
)
def test_a_file_past_the_limits_is_refused(small_study, text):
    add(small_study, text)
    with pytest.raises(pk.InputError, match="limit"):
        pk.load_study(small_study)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notepads_encodings_and_plain_numbers(small_study, encoding):
    text = small_study.read_text(encoding="utf-8").replace("Two creeks", "Río")
    text = text.replace("200", "1e3").replace("30", "030").replace("er-0", "No")
    small_study.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = pk.load_study(small_study)
    assert (study.title, study.settings.iterations, study.settings.years) == ("Río", 1000, 30)
    assert study.rule_names == ["No", "er-20"]


def test_columns_and_changes_override_the_model_section(small_study):
    small_study.with_name("populations.csv").write_text(
        "population,curve,productivity,neq,crt,variance,qet,ages,depensation_threshold\n"
        'A,ricker,3,900,100,1,75,"3: 0.5, 4: 0.5",20\nB,ricker,3,900,100,1,,,\n'
    )
    add(small_study, "changes: {B: {neq: 400, ceiling: 4}}")
    a, b = pk.simulate_all(pk.load_study(small_study).cases())
    assert (a.settings.qet, a.settings.depensation_threshold) == (75, 20)
    assert a.settings.ages == {3: 0.5, 4: 0.5}
    assert (b.settings.qet, b.settings.ceiling, b.population.neq) == (50, 4, 400)


def test_hatchery_fish_without_an_option_are_not_dropped_silently(small_study):
    small_study.with_name("populations.csv").write_text(
        "population,curve,productivity,neq,crt,variance,phos\nA,ricker,3,900,100,1,0.4\n"
    )
    with pytest.warns(pk.PvakitWarning, match="column hatchery.*left out"):
        pk.load_study(small_study)


@pytest.mark.slow
def test_simulate_prints_what_its_python_twin_returns(small_study, command):
    small_study.with_name("mine.py").write_text("def flat(seen):\n    return 0.2\n")
    add(small_study, "  mine: {family: python, function: mine.py:flat}\n")
    done = command("simulate", small_study, "--trajectories", small_study.with_name("paths.csv"))
    table = pd.read_csv(io.StringIO(done.stdout))
    pd.testing.assert_frame_equal(table, pk.load_study(small_study).simulate())
    mine, fixed = (list(table.loc[table["rule"] == rule, "value"]) for rule in ("mine", "er-20"))
    assert mine == fixed
    assert len(pd.read_csv(small_study.with_name("paths.csv"))) == 2 * 3 * 20 * 30


def test_studies_are_found_by_name_from_anywhere_in_a_workspace(small_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pk.InputError, match="pvakit init"):
        pk.load_study()
    (tmp_path / "reports").mkdir()
    small_study.parent.rename(tmp_path / "reports" / "creeks")
    monkeypatch.chdir(tmp_path / "reports")
    assert pk.load_study().title == "Two creeks"
    with pytest.raises(pk.InputError, match="Did you mean 'creeks'"):
        pk.load_study("creek")


def test_a_path_may_be_written_with_backslashes(small_study, edit):
    edit(small_study, "populations.csv", f"'..\\{small_study.parent.name}\\populations.csv'")
    assert "Mill & Bear" in pk.load_study(small_study).population_names
