"""The promises to users of each release, held against files that it made.

A release's folder is named for its commit. ``surface.json`` lists its names and commands,
``workspaces.zip`` holds what its ``init`` wrote with and without ``--from`` (synthetic counts), and
``results.csv`` is its ``seeded_results``. None of the three is ever regenerated.
"""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml

import pvakit as pk
from pvakit import analysis
from tests.released.surface import arguments, commands, find

HERE = Path(__file__).parent


@pytest.fixture(scope="module", params=sorted(p.parent.name for p in HERE.glob("*/surface.json")))
def release(request):
    return HERE / request.param


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def workspaces(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(release / "workspaces.zip") as archive:
        archive.extractall(folder)
    return folder


def test_every_name_takes_the_arguments_that_it_took(promised):
    for address, before in promised["names"].items():
        item = find(address)
        now = arguments(item) if callable(item) else []
        positional = [word for word in before if word[0] != "*"]
        for old, new in zip(positional, now, strict=False):
            assert new == old or new.startswith(f"{old}="), address
        assert len(now) >= len(positional), address
        assert {word.lstrip("*") for word in before if word[0] == "*"} <= {
            word.lstrip("*") for word in now
        }, address
        assert all("=" in word or word[0] == "*" for word in now[len(positional) :]), address


def test_every_command_takes_the_flags_that_it_took(promised):
    now = commands()
    for name, before in promised["commands"].items():
        assert now[name]["arguments"] >= before["arguments"], name
        assert set(before["flags"]) <= set(now[name]["flags"]), name


def seeded_results(workspaces):
    """Every kind of rule, hatchery option and error, alone and together, over two blocks."""
    tables = {}
    rules = ("er-20", "hcr-8", "matrix")
    for folder in ("bundled/reports/soncc", "bundled/reports/lower-columbia", "elk/reports/elk"):
        study = pk.load_study(workspaces / folder)
        settings = replace(study.settings, iterations=1100, forecast_cv=0.5)
        cases = [
            pk.Case(p, {n: own[n] for n in own if n in (*rules, list(own)[-1])}, settings)
            for p, own, _ in study.cases()
        ]
        tables[study.name] = pk.metrics_table(pk.simulate_all(cases))
    everyone, joint, settings, matrix = analysis.concurrent_setup(
        pk.load_study(workspaces / "bundled/reports/soncc")
    )
    settings = replace(settings, iterations=1100, years=30, forecast_cv=0.5)
    both = analysis.compare_modelling(everyone, joint, settings, matrix).metrics
    tables |= {name: rows.drop(columns="modelling") for name, rows in both.groupby("modelling")}
    return pd.concat(tables, names=["case"]).reset_index(0)


def test_seeded_results_are_the_released_ones(release, workspaces):
    keys = ["case", "population", "rule", "metric"]
    both = pd.read_csv(release / "results.csv").merge(seeded_results(workspaces), "left", keys)
    for column in ("value", "se"):
        assert list(both[f"{column}_y"]) == pytest.approx(list(both[f"{column}_x"]), 1e-6, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "iterations"),
    [
        ("elk/reports/elk", 200),
        ("bundled/reports/soncc", 200),
        ("bundled/reports/lower-columbia", 200),
        ("bundled/reports/viability", 1000),
        ("bundled/reports/oregon-coast", 200),
        ("bundled/reports/chinook", 200),
    ],
)
def test_a_released_workspace_builds_with_its_own_notebooks(
    release, workspaces, folder, iterations
):
    path = workspaces / folder / "few.yml"
    if (release.name, folder) == ("7b28662", "bundled/reports/chinook"):
        assert not path.parent.exists()  # that release had no such study
        return
    content = yaml.safe_load(path.with_name("study.yml").read_text(encoding="utf-8"))
    content.setdefault("model", {})["iterations"] = iterations
    for notebook in filter(None, content["notebooks"].values()):
        given = notebook.get("parameters", {})
        notebook["parameters"] = {key: given[key] for key in given if "iterations" not in key}
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    output = pk.build(path, "html", "pandoc").output
    inputs = json.loads((output / "manifest.json").read_text(encoding="utf-8"))["inputs"]
    notebooks = [name for name in inputs if name.endswith(".ipynb")]
    assert notebooks and all(name.startswith("../../notebooks/") for name in notebooks)
    assert "{{<" not in (output / "chapter.html").read_text(encoding="utf-8")
