import json
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.chapter.diff import diff_builds
from pvakit.cli import app
from pvakit.tables import write_csv

SENTENCES = [
    ("_fragments/rogue/index.qmd", 2, "It is {{< var a.risk >}}.", ["a.risk"]),
    ("chapter.qmd", 7, "Risk in {{< var a.name >}} is {{< var a.risk >}}.", ["a.name", "a.risk"]),
    ("chapter.qmd", 9, "This is {{< var a.name >}}.", ["a.name"]),
]
# From secure to doomed, so that some risks are 0 or 1 and some medians are 0.
POPULATIONS = [
    pk.Population(f"=Creek {n}", "beverton_holt", 1.3 + n / 2, 150 * 1.6**n, 100, 0.7, 0.3)
    for n in range(9)
]
RULES = {f"er-{rate}": pk.ConstantRule(rate / 100) for rate in range(0, 65, 5)}


def save(folder, results=(), tables=None, seed=1, iterations=1000, **manifest):
    """A build's manifest and tables."""
    settings = {"model.seed": seed, "model.iterations": iterations, "model.ages.3": 1}
    content = {
        "format": 1,
        "seed": seed,
        "inputs": {"study.yml": "a", "old.csv": "b"},
        "packages": {"numpy": "2.1"},
        "variables": {"a.risk": "13%", "a.name": "Mill & Béar"},
        "sentences": [
            dict(zip(("file", "line", "sentence", "variables"), row, strict=True))
            for row in SENTENCES
        ],
        "runs": {"rogue": {"notebook": "constant.ipynb"}},
        **manifest,
        "settings": settings | manifest.get("settings", {}),
    }
    frame = pd.DataFrame(results, columns=["population", "rule", "metric", "value", "se"])
    for name, table in {"results": frame, **(tables or {})}.items():
        write_csv(pd.DataFrame(table), folder / "tables" / f"{name}.csv")
    (folder / "manifest.json").write_text(json.dumps(content), encoding="utf-8")
    return folder


def simulated(folder, populations=POPULATIONS, seed=1, iterations=1000):
    settings = pk.Settings(iterations, years=40, seed=seed, implementation_cv=0.3)
    runs = pk.simulate_all(pk.Case(population, RULES, settings) for population in populations)
    return save(folder, pk.metrics_table(runs), seed=seed, iterations=iterations)


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("baseline"))


@pytest.mark.parametrize(("seed", "iterations"), [(2, 1000), (3, 1000), (4, 100), (5, 3000)])
def test_new_draws_alone_give_no_real_change_among_a_thousand_results(
    baseline, tmp_path, seed, iterations
):
    diff = diff_builds(baseline, simulated(tmp_path, seed=seed, iterations=iterations))
    assert len(diff.results) + diff.unchanged_results > 1000
    assert set(diff.results["change"]) == {"noise"}
    assert (diff.results["standard_errors"].abs() > 2).any()  # a plain test would have cried wolf
    assert "different random draws" in str(diff) and "Creek" not in str(diff)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_changed_population_is_found_with_or_without_a_new_seed(baseline, tmp_path, seed):
    populations = [replace(p, neq=p.neq * 0.8) if n == 4 else p for n, p in enumerate(POPULATIONS)]
    results = diff_builds(baseline, simulated(tmp_path, populations, seed)).results
    real = results[results["change"] == "real"]
    assert set(real["population"]) == {"=Creek 4"}
    assert set(results["change"]) == {"real", "small" if seed == 1 else "noise"}
    assert (set(results["population"]) == {"=Creek 4"}) == (seed == 1)


@pytest.mark.parametrize(
    ("settings", "change"),
    [
        ({"model.ceiling": 3}, "small"),
        ({"model.ages.3": 0.9, "model.ages.2": 0.1}, "small"),
        ({"model.ages.3": 0.1, "model.ages.2": 0.9}, "noise"),
        ({"model.generation": 8}, "noise"),
        ({"fitting.seed": 2}, "noise"),
    ],
)
def test_only_settings_that_shift_the_draws_unpair_builds(tmp_path, settings, change):
    old = save(tmp_path / "old", [("A", "r", "risk", 0.5, 0.01)])
    new = save(tmp_path / "new", [("A", "r", "risk", 0.501, 0.01)], settings=settings)
    assert list(diff_builds(old, new).results["change"]) == [change]


def test_the_report_names_everything_that_changed(tmp_path):
    same = [("A", "r", "mean_run", 1234.5, 9), ("A", "r", "effective_rate", 0.13, 0)]
    old = save(
        tmp_path / "a study" / "_build" / "previous",
        [*same, ("A", "r", "risk", 0.13, 0.01), ("A", "r", "cap", 0.2, 0), ("B", "r", "x", 5, 1)],
        {"fits": {"a": [1, 2]}, "gone": {"a": [1]}, "kept": {"a": [0.3]}},
    )
    new = save(
        tmp_path / "a study" / "_output",
        [
            *same,
            ("A", "r", "risk", 0.23, 0.01),
            ("A", "r", "cap", 0.2001, 0),
            ("C", "r", "x", 700, 1),
        ],
        {"fits": {"a": [1, 3, 4]}, "kept": {"a": [0.1 + 0.2]}},
        inputs={"study.yml": "c", "new.csv": "d"},
        settings={"rules.r.points": [[0, 0]]},
        packages={"numpy": "2.2"},
        variables={"a.risk": "23%", "a.name": "Mill & Béar"},
    )
    result = CliRunner().invoke(app, ["diff", str(new.parent), "--out", str(tmp_path / "d.csv")])
    assert result.stdout.splitlines() == [
        f"Old: {old}",
        f"New: {new}",
        *"""
Inputs (3)
  changed  study.yml
  added    new.csv
  removed  old.csv

Settings (1)
  added    rules.r.points: [[0, 0]]

Packages (1)
  changed  numpy: 2.1 -> 2.2

Results: 4 differ and 2 do not.
Both builds used the same random draws, so no difference comes from chance.
Real changes are in A (2).

Real changes (2)
  A, r, cap: 0.2000 -> 0.2001
  A, r, risk: 0.130 -> 0.230 (+7.1 standard errors)

Results added (1)
  C, r, x: 700

Results removed (1)
  B, r, x: 5.000

Other tables (2)
  changed  fits.csv (rows: 1 differ, 1 added, of 3)
  removed  gone.csv

Sentences whose numbers moved (2)
  chapter.qmd, line 7
    old: Risk in Mill & Béar is 13%.
    new: Risk in Mill & Béar is 23%.
  _fragments/rogue/index.qmd, line 2 (from constant.ipynb)
    old: It is 13%.
    new: It is 23%.""".splitlines(),
    ]
    assert list(pd.read_csv(tmp_path / "d.csv")["change"]) == ["real", "real", "added", "removed"]


def test_long_lists_are_cut_unless_all_is_asked_for(tmp_path):
    old = save(tmp_path / "old")
    new = save(tmp_path / "new", [("A", f"r{n}", "risk", 0.5, 0.1) for n in range(25)])
    assert "and 5 more; --all" in CliRunner().invoke(app, ["diff", str(old), str(new)]).stdout
    assert "r24" in CliRunner().invoke(app, ["diff", str(old), str(new), "--all"]).stdout


def test_a_build_equals_itself(baseline):
    assert str(diff_builds(baseline, baseline / "manifest.json")).endswith("Nothing changed.")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("manifest.json", '{"format": 1, "inp', "manifest.json: This is not a whole manifest"),
        ("manifest.json", "[]", "not a whole manifest"),
        ("manifest.json", '{"format": 2}', "Upgrade pvakit"),
        ("tables/results.csv", "population,rule,metric,value,se\nA,r,m,x,1", "results.csv, row 2"),
        ("tables/results.csv", "population,rule\nA", "row 2: The row has 1 cells"),
    ],
)
def test_a_damaged_build_is_named(baseline, tmp_path, name, text, message):
    (save(tmp_path) / name).write_text(text, encoding="utf-8")
    with pytest.raises(pk.InputError, match=message):
        diff_builds(baseline, tmp_path)


def test_a_missing_build_says_what_to_do(baseline, tmp_path):
    with pytest.raises(pk.InputError, match="no earlier build"):
        diff_builds(baseline)
    with pytest.raises(pk.InputError, match="There is no build here. Give a study"):
        diff_builds(baseline, tmp_path)
    (tmp_path / "study.yml").touch()
    with pytest.raises(pk.InputError, match="has not been built. Run pvakit build"):
        diff_builds(baseline, tmp_path)


def test_a_sentence_with_nothing_to_say_before_is_not_quoted_with_a_hole(tmp_path):
    old = save(tmp_path / "old", variables={"a.risk": "13%", "a.name": ""})
    text = str(diff_builds(old, save(tmp_path / "new")))
    assert "old: (did not apply)\n    new: This is Mill & Béar." in text
    assert "old: Risk in (none) is 13%." in text
