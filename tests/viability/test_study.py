import io

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.paths import BUNDLED
from pvakit.studies import viability
from pvakit.studies.viability import charts
from pvakit.studies.viability.status import check_viability

STUDY = """
title: Test
data: {escapement: counts.csv}
model: {iterations: 1000}
viability:
  species: coho
  draws: 1000
  populations:
    Mill & Bear: {listed_as: Clackamas}
"""


@pytest.fixture
def counts(tmp_path):
    """Synthetic counts, laid out like the Northwest Fisheries Science Center's files."""
    rows = ['"COMMON_POPULATION_NAME","YEAR","NUMBER_OF_SPAWNERS","FRACWILD"']
    rows += [f'"Mill & Bear","{2000 + i}","{1000 + 700 * (i % 4)}","0.8"' for i in range(20)]
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def load(counts, text=STUDY):
    (counts.parent / "study.yml").write_text(text, encoding="utf-8")
    return pk.load_study(counts.parent / "study.yml")


@pytest.mark.slow
def test_the_command_places_a_files_population(counts):
    arguments = ["viability", str(counts), "--species", "coho", "--listed-as", "Clackamas"]
    result = CliRunner().invoke(app, [*arguments, "--jobs", "1"])
    table = pd.read_csv(io.StringIO(result.stdout))
    assert list(table["estimator"]) == ["mean_rs", "fit"]
    assert list(table["broods"]) == [17, 17]
    assert "no pre-harvest status" in result.stderr


def test_the_command_writes_the_table_that_is_asked_for(counts):
    load(counts)
    arguments = ["viability", str(counts.parent), "--table", "thresholds", "--jobs", "1"]
    [row] = pd.read_csv(io.StringIO(CliRunner().invoke(app, arguments).stdout)).itertuples()
    assert row.spawners == pytest.approx(0.8 * (1000 * 1700 * 2400 * 3100) ** 0.25)
    assert (row.viable_above, row.category) == (3400, 0)


def test_the_command_does_not_overwrite_its_input(counts):
    before = counts.read_bytes()
    result = CliRunner().invoke(app, ["viability", str(counts), "--out", str(counts)])
    assert isinstance(result.exception, pk.InputError)
    assert counts.read_bytes() == before


@pytest.mark.slow
def test_a_study_needs_no_rules_and_its_chart_has_both_contours(counts):
    status = viability.study_status(load(counts))
    assert status.assumptions.loc[0, ["size", "qet", "survey"]].tolist() == [
        "large",
        300,
        "dam_count",
    ]
    [rows] = charts.status_chart(status).to_dict()["datasets"].values()
    drawn = pd.DataFrame(rows)
    assert set(drawn["level"].dropna()) == {0.5, 0.95}
    assert set(drawn["label"].dropna()) == {"1%", "5%", "25%", "40%"}


def test_a_pooled_count_is_held_to_the_sum_of_its_populations_minimums(counts):
    study = load(counts, STUDY.replace("Clackamas}", "Clackamas, pools: [small, large]}"))
    [row] = viability.study_status(study).thresholds.itertuples()
    assert row.viable_above == 1100 + 3400  # Table 14


def test_a_studys_own_species_table_replaces_the_reports(counts):
    species = pd.read_csv(BUNDLED / "data/viability/species.csv").assign(variance=0.2)
    species.to_csv(counts.parent / "species.csv", index=False)
    text = STUDY.replace("counts.csv", "counts.csv, viability_species: species.csv")
    assert viability.load_criteria(load(counts, text)).model("coho", "small").variance == 0.2


def test_a_model_setting_that_the_curves_ignore_draws_a_warning(counts, recwarn):
    [problem] = check_viability(load(counts, STUDY.replace("iterations: 1000", "qet: 20")))
    assert (problem.place, problem.severity) == ("model.qet", "warning")


@pytest.mark.slow
def test_the_bundled_study_sizes_soncc_populations_by_their_critical_thresholds(recwarn):
    study = pk.load_study(BUNDLED / "reports/viability/study.yml")
    assert check_viability(study) == []
    crt = pd.read_csv(BUNDLED / "data/soncc/populations.csv").set_index("population")["crt"]
    lengths = {name: t.stream_km for name, t in study.section("viability").populations.items()}
    assert lengths == crt[study.table("escapement")["population"].unique()].to_dict()
