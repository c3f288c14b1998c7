import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.chapter.starter import starter_chapter
from pvakit.cli import app
from pvakit.paths import BUNDLED, write_new
from pvakit.workspace import init_workspace, new_study

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")
# Synthetic broods on the hockey stick min(4 S, 2000), each a factor of e^0.1 above or below it.
PARENTS = np.repeat([100, 300, 1000, 3000], 2)
OFFSPRING = np.minimum(4 * PARENTS, 2000) * np.exp([0.1, -0.1] * 4)
COUNTS = [400, 900, 150, 1300, 700, 500, 2100, 350, 1000, 800, 1200, 650]
NAMES = ["Elochoman/Skamokawa", "=Mill & Bear *a*"]


@pytest.fixture
def noaa(tmp_path):
    """A small synthetic file in NOAA's layout, with two populations that cannot be fitted."""
    rows = [f"{name},{2000 + i},{count},0.8" for name in NAMES for i, count in enumerate(COUNTS)]
    rows += [f"No origin,{2000 + i},{count},-99" for i, count in enumerate(COUNTS)]
    rows += [f"Brief,{2000 + i},{count},1" for i, count in enumerate(COUNTS[:6])]
    path = tmp_path / "Coho 2020.csv"
    header = "COMMON_POPULATION_NAME,BROOD_YEAR,NUMBER_OF_SPAWNERS,FRACWILD"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_plain_init_copies_the_bundled_studies(tmp_path):
    study = init_workspace(tmp_path / "my work")
    assert study.read_bytes() == (BUNDLED / "reports/soncc/study.yml").read_bytes()
    assert pk.load_study(study).source("populations").path.is_relative_to(tmp_path.resolve())


def test_build_products_are_not_copied(tmp_path, monkeypatch):
    for name in ("_quarto.yml", "_variables.yml", "_output/chapter.pdf", ".quarto/x", "_build/x"):
        path = tmp_path / "reports/a" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.setattr(new_study, "BUNDLED", tmp_path)
    assert list(new_study.bundled(["reports"])) == ["reports/a/_quarto.yml"]


def test_init_never_overwrites(tmp_path, noaa, caplog):
    folder = tmp_path / "work"
    init_workspace(folder, noaa)
    (folder / "schemas/broods.yml").write_text("mine", encoding="utf-8")
    before = contents(folder)
    with pytest.raises(pk.InputError, match="already exists"):
        init_workspace(folder, noaa)
    assert contents(folder) == before
    init_workspace(folder)
    assert before.items() <= contents(folder).items()
    assert "Kept your own" in caplog.text


def test_a_failed_write_leaves_no_half_of_a_study(tmp_path):
    (tmp_path / "b").touch()
    with pytest.raises(OSError):
        write_new(tmp_path, {"a": b"1", "b/c": b"2"})
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


def test_new_study_marks_assumptions_and_names_those_left_out(tmp_path, noaa, least_squares):
    with pytest.warns(pk.PvakitWarning, match="'Brief' is left out"):
        study = pk.load_study(init_workspace(tmp_path / "work", noaa))
    assert study.population_names == NAMES
    assert [path.name for path in (tmp_path / "work/reports").iterdir()] == ["coho-2020"]
    row = study.table("populations").iloc[0]
    assert row["assumed"] == "crt, autocorrelation, hatchery"
    assert "after harvest" in row["note"]
    assert (row["hatchery"], row["phos"], row["hatchery_spawners"]) == ("strays", 0.2, 150)
    reasons = dict(study.table("left_out").to_numpy())
    assert "without pHOS: 12" in reasons["No origin"] and "it has 3" in reasons["Brief"]


def test_a_brood_table_gives_back_the_curve_that_made_it(tmp_path, least_squares):
    table = tmp_path / "Elk.csv"
    broods = {"brood year": range(2000, 2008), "spawn": PARENTS, "recruit": OFFSPRING}
    pd.DataFrame(broods).to_csv(table, index=False)
    study = pk.load_study(init_workspace(tmp_path, table, title='No: "yes" #1'))
    elk = study.population("Elk")
    assert (elk.productivity, elk.neq, elk.crt) == (4, 2000, 200)
    assert math.isclose(elk.variance, 8 * 0.1**2 / 7, abs_tol=1e-4)
    assert set(study.table("broods")["population"]) == {"Elk"}
    assert study.title == 'No: "yes" #1'


@pytest.mark.slow
def test_options_carry_into_the_study_file(tmp_path, noaa, least_squares):
    rates = tmp_path / "rates.csv"
    rates.write_text("Year,ER\n" + "".join(f"{y},20\n" for y in range(2000, 2012)), "utf-8")
    options = ["--where", "population!=Brief", "--ages", "3:0.25,4:0.75", "--name", "mine"]
    options += ["--exploitation", rates, "--multiply", "exploitation:exploitation_rate=0.01"]
    arguments = ["init", tmp_path / "w", "--from", noaa, *options]
    assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
    study = pk.load_study(tmp_path / "w/reports/mine")
    assert (study.settings.ages, study.settings.generation) == ({3: 0.25, 4: 0.75}, 4)
    assert study.table("populations")["note"].str.contains("even out broods").all()
    assert "Brief" not in set(study.table("escapement")["population"])
    assert set(study.table("exploitation")["exploitation_rate"]) == {0.2}
    assert study.table("broods")["recruits"].iloc[0] == 0.25 * 1300 + 0.75 * 700
    assert "after harvest" not in str(list(study.table("populations")["note"]))


def test_nothing_is_written_when_no_population_can_be_fitted(tmp_path):
    table = tmp_path / "elk.csv"
    table.write_text("year,spawners\n2001,5\n", encoding="utf-8")
    with pytest.raises(pk.InputError, match="No population has enough data"):
        init_workspace(tmp_path / "work", table)
    assert not (tmp_path / "work").exists()


@pytest.mark.parametrize("name", ["../up", "a/b", "CON", ""])
def test_unsafe_study_names(tmp_path, noaa, name):
    with pytest.raises(pk.InputError, match="cannot name"):
        init_workspace(tmp_path / "work", noaa, name=name)


def test_copied_notebooks_open_the_new_study(tmp_path, noaa):
    init_workspace(tmp_path / "work", noaa)
    notebook = json.loads((tmp_path / "work/notebooks/constant.ipynb").read_bytes())
    (cell,) = [c for c in notebook["cells"] if "parameters" in c["metadata"].get("tags", [])]
    defaults = {}
    exec("".join(cell["source"]), defaults)
    assert defaults["study_file"] == "../reports/coho-2020/study.yml"
    assert defaults["population"] == NAMES[0]


@pytest.mark.slow
def test_from_a_file_to_a_chapter(tmp_path, noaa, monkeypatch):
    study = init_workspace(tmp_path / "my work", noaa)
    study.write_text(study.read_text("utf-8").replace("10000", "100"), "utf-8")
    monkeypatch.chdir(tmp_path / "my work")
    result = CliRunner().invoke(app, ["build", "--format", "html", "--jobs", "1"])
    assert result.exit_code == 0, result.exception
    page = Path(study.parent, "_output/chapter.html").read_text(encoding="utf-8")
    text = " ".join(re.sub("<[^>]+>", "", page).split())
    assert "Recruits are counted after harvest for every population" in text
    assert "(CRT) is assumed for every population" in text
    assert "No origin and Brief could not be assessed" in text
    assert "=Mill &amp; Bear *a*" in text


def test_starter_chapter_writes_only_what_is_missing(tmp_path):
    populations = (BUNDLED / "data/soncc/populations.csv").as_posix()
    study = {"title": "T", "data": {"populations": populations}}
    study |= {"rules": {"a": {"family": "constant", "rate": 0}}}
    (tmp_path / "study.yml").write_text(json.dumps(study), encoding="utf-8")
    (tmp_path / "references.bib").write_text("% mine", encoding="utf-8")
    assert [path.name for path in starter_chapter(tmp_path)] == ["chapter.qmd", "_quarto.yml"]
    chapter = (tmp_path / "chapter.qmd").read_text(encoding="utf-8")
    included = re.findall(r"include _fragments/(\w+)", chapter)
    assert included == ["summary", "methods", "populations"]
    assert "@pfmc" not in chapter
    assert starter_chapter(tmp_path) == []
