"""A new workspace keeps its inputs apart from its results, and a released one can become so."""

import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import pvakit as pk
from tests.workspace.conftest import ELK, restudy

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")
VOLATILE = [3000, 90, 2500, 70, 60, 2800]


@pytest.fixture
def recorded(tmp_path):
    """The workspace that release 617e41b made with init --from."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "released/617e41b/workspaces.zip") as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if name[:4] == "elk/"])
    return tmp_path / "elk/reports/elk/study.yml", tmp_path / "elk/data/elk"


def elk(path):
    study = pk.load_study(path)
    population = study.population("Elk")
    past = replace(population.past, residual=round(population.past.residual, 4))
    return replace(population, past=past), population.settings(study.settings)


def origins(path):
    return pk.load_study(path).provenance().set_index("parameter")["origin"]


@pytest.mark.slow
def test_results_are_written_and_never_read(start, counts, saved):
    path, data = start(counts())
    table, before = (data / "populations.csv").read_bytes(), elk(path)
    assert list(pd.read_csv(data / "populations.csv").dropna(axis=1)) == [
        "population",
        "crt",
        "assumed",
    ]
    for result in path.parent.glob("fitted/*.csv"):
        result.write_text("nonsense")
    assert elk(path) == before
    moved = pk.update(path, saved(counts(VOLATILE, 2022))).moved.set_index("parameter")
    written = pd.read_csv(path.parent / "fitted/parameters.csv")["variance"].item()
    assert list(moved.loc["variance", ["before", "after"]]) == [before[0].variance, written]
    assert (data / "populations.csv").read_bytes() == table


@pytest.mark.slow
def test_a_population_joins_once_it_can_be_fitted(start, counts, saved):
    path, data = start(pd.concat([counts(ELK[:6], population="Sixes"), counts()]))
    assert list(pk.load_study(path).table("left_out")["population"]) == ["Sixes"]
    pk.update(path, saved(counts(ELK[6:], 2006, "Sixes")))
    assert pd.read_csv(data / "populations.csv")["crt"].tolist() == [189, 189]
    assert not pk.load_study(path).has_table("left_out")


@pytest.mark.slow
@pytest.mark.parametrize("digits", [2, 1, 0])
def test_a_table_saved_with_fewer_digits_still_follows_the_counts(recorded, counts, append, digits):
    path, data = recorded
    append(data / "escapement.csv", counts(VOLATILE, 2022))
    expected = elk(path)
    pd.read_csv(data / "populations.csv").round(digits).to_csv(
        data / "populations.csv", index=False
    )
    assert elk(path) == expected
    pk.refit(path)
    assert elk(path) == expected and origins(path)["variance"] == "fitted"


@pytest.mark.slow
def test_an_update_after_a_save_at_two_decimals_moves_the_fit(recorded, counts, saved):
    path, data = recorded
    pd.read_csv(data / "populations.csv").round(2).to_csv(data / "populations.csv", index=False)
    moved = pk.update(path, saved(counts(VOLATILE, 2022))).moved.set_index("parameter")
    assert moved.loc["variance", "after"] > 2 * moved.loc["variance", "before"]
    assert set(origins(path)[:4]) == {"fitted"}


def test_a_round_number_typed_alone_is_a_decision(recorded, cell):
    path, data = recorded
    cell(data, autocorrelation=0)
    assert elk(path)[0].autocorrelation == 0 and origins(path)["autocorrelation"] == "workgroup"


@pytest.mark.slow
@pytest.mark.parametrize("workspace", ["recorded", "released"])
def test_migration_keeps_the_results_and_only_the_decisions(
    request, workspace, cell, counts, append
):
    path, data = request.getfixturevalue(workspace)
    cell(data, neq=1500, reviewer="J. K.", note="weir moved in 2009")
    before, said = elk(path), origins(path)
    assert pk.refit(path, live=True).moved.empty
    assert elk(path) == before and origins(path)[:6].equals(said[:6])
    assert pd.read_csv(data / "populations.csv").iloc[0].dropna().to_dict() == {
        **{"population": "Elk", "neq": 1500, "crt": 189, "assumed": "crt=189"},
        **{"reviewer": "J. K.", "note": "weir moved in 2009"},
    }
    assert set(pk.load_study(path).sources) == {"populations", "escapement"}
    append(data / "escapement.csv", counts(VOLATILE, 2022))
    assert elk(path)[0].neq == 1500 and elk(path)[0].variance > 2 * before[0].variance


@pytest.mark.slow
def test_a_released_study_says_when_its_generation_is_left_behind(recorded, edit):
    path, _ = recorded
    edit(path, "ages: {3: 1}", "ages: {5: 1}")
    study = pk.load_study(path)
    assert any("generation of 3 years, but the mean age" in alert.cause for alert in study.alerts)


def test_a_released_study_still_takes_in_new_populations(recorded, counts, append, edit):
    path, data = recorded
    append(data / "escapement.csv", counts(population="Sixes"))
    edit(data / "broods.csv", "Elk,2000,450,", "Elk,2000,451,")
    study = pk.load_study(path)
    said = " ".join(alert.cause for alert in study.alerts)
    assert "'Sixes' can now be fitted" in said and "broods of 'Elk' were edited" in said
    assert study.population("Sixes").crt == 189


@pytest.mark.slow
def test_a_released_study_is_told_of_the_predictive_fit_and_can_take_it(recorded, edit):
    path, _ = recorded
    assert any("--parameters predictive" in problem.fix for problem in pk.validate_study(path))
    edit(path, "failure_threshold: 50", "failure_threshold: 20")
    pk.refit(path, parameters="predictive")
    population, settings = elk(path)
    assert (population.curve, population.crt) == ("beverton_holt", 189) and population.draws
    assert (settings.failure_threshold, settings.depensation_threshold) == (20, 0)


@pytest.mark.slow
def test_published_parameters_give_way_to_fits_in_one_step(released):
    path, data = released
    row = pd.read_csv(data / "populations.csv").assign(neq=700, source="A report")
    row.to_csv(data / "populations.csv", index=False)
    restudy(path, fitting={"parameters": "published"})
    assert origins(path)["neq"] == "published"
    pk.refit(path, live=True)
    study = pk.load_study(path)
    assert (study.population("Elk").neq, origins(path)["neq"]) == (
        pytest.approx(1890, 1e-3),
        "fitted",
    )
    assert study.population("Elk", fitted=False).neq == 700
