import pytest

import pvakit as pk
from pvakit.analysis.agreement import compare_published, tolerance
from pvakit.paths import BUNDLED


@pytest.mark.slow
def test_92_percent_of_soncc_tables_18_and_7_agree():
    study = pk.load_study(BUNDLED / "reports/soncc")
    populations = map(study.population, study.population_names)
    cells = compare_published(
        study.simulate(family="constant"), study.table("published"), populations
    )
    assert len(cells) == 465
    assert cells["agrees"].mean() >= 0.92


def test_tolerances():
    assert round(tolerance("risk_crt_100", 0.5, 0), 4) == 0.0574
    assert [tolerance("median_spawners", x, 1000) for x in (0, 2000)] == [30, 100]
    assert [tolerance("mean_harvest", x, 1000) for x in (10, 1000)] == [2, 30]
