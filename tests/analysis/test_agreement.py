"""The bundled studies against the tables that their reports published."""

import pandas as pd
import pytest

import pvakit as pk
from pvakit import analysis
from pvakit.paths import BUNDLED

pytestmark = pytest.mark.filterwarnings("ignore:.*(outlier|disagree):pvakit.PvakitWarning")


def compared(study, results, published):
    assert study.settings.iterations == 10_000
    populations = map(study.population, study.population_names)
    cells = analysis.compare_published(results, published, populations)
    assert cells["value"].notna().all()
    return cells


def misses(cells):
    return cells[~cells["agrees"]].to_string()


@pytest.mark.slow
def test_93_percent_of_soncc_tables_8_and_g_1_agree():
    study = pk.load_study(BUNDLED / "reports/soncc")
    grid = analysis.cell_results(analysis.sensitivity(study, "errors"))
    results = pd.concat([study.simulate(family="abundance"), grid])
    printed = study.table("published_abundance")
    inputs = printed["metric"].isin(["x2", "x3", "x4"])
    cells = compared(study, results, printed[~inputs])
    assert len(cells) == 210
    assert cells["agrees"].mean() >= 0.93, misses(cells)
    for row in printed[inputs].itertuples():
        points = study.rules(row.population)[row.rule].points
        assert points[int(row.metric[1]) - 1][0] == row.value


@pytest.fixture(scope="module")
def columbia():
    study = pk.load_study(BUNDLED / "reports/lower-columbia")
    return study, pk.metrics_table(pk.simulate_all(study.cases(), median=False))


@pytest.mark.slow
def test_92_percent_of_lower_columbia_tables_e13_4_and_e13_5_agree(columbia):
    study, results = columbia
    cells = compared(study, results, study.table("published"))
    assert len(cells) == 132
    assert cells["agrees"].mean() >= 0.92, misses(cells)


def test_every_cell_of_tables_e13_6_and_e13_7_agrees(columbia):
    study, results = columbia
    printed = study.table("matrix_cells").rename(columns={"frequency": "value"})
    printed["metric"] = [f"cell_{x.seeding_class}_{x.survival_class}" for x in printed.itertuples()]
    cells = compared(study, results, printed)
    assert len(cells) == 40
    assert cells["agrees"].all(), misses(cells)


@pytest.mark.slow
def test_the_modified_matrix_has_the_risk_of_15_percent_as_the_appendix_designed_it(columbia):
    study, _ = columbia
    (case,) = analysis.select_cases(study, ["Grays"], ["matrix-modified"])
    assert analysis.equivalent_rate(*case)["rate"].item() == pytest.approx(0.15, abs=0.01)
