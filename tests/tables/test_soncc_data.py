"""The bundled SONCC tables, against figures printed elsewhere in the October 2021 report."""

import pytest

from pvakit.fitting.broods.reconstruct import reconstruct
from pvakit.paths import BUNDLED
from pvakit.tables import check_table, check_together

KINDS = ("populations", "escapement", "broods", "exploitation", "recovery")


@pytest.fixture(scope="module")
def checked():
    return {kind: check_table(BUNDLED / "data/soncc" / f"{kind}.csv", kind) for kind in KINDS}


@pytest.fixture(scope="module")
def tables(checked):
    return {kind: frame for kind, (frame, _) in checked.items()}


@pytest.fixture(scope="module")
def compared(tables):
    ours, _ = reconstruct(tables["escapement"], tables["exploitation"], {3: 1})
    both = ours.merge(tables["broods"], on=["population", "brood_year"], suffixes=("", "_13"))
    return both.dropna(subset=["recruits", "recruits_13"])


def test_the_only_outlier_is_trinitys_2018_rate(checked):
    (problem,) = [problem for _, problems in checked.values() for problem in problems]
    assert problem.severity == "warning"
    assert "'Trinity' has an outlier in 2018" in problem.cause


def test_tables_2_and_13_disagree_on_rogue_and_on_trinity_2016(tables):
    problems = check_together(tables, {})
    assert {problem.severity for problem in problems} == {"warning"}
    assert {problem.cause.split("'")[1] for problem in problems} == {"Rogue", "Trinity"}
    assert any("2016: 1,117 against 2,901" in problem.cause for problem in problems)


def test_freshwater_recruits_match_table_13_within_rounding(compared):
    freshwater = compared[compared["population"] == "Freshwater"]
    assert len(freshwater) == 17
    assert list(freshwater["recruits"]) == pytest.approx(list(freshwater["recruits_13"]), abs=0.5)


def test_table_13_adds_fish_and_never_removes_them(compared):
    assert len(compared) == 83
    assert (compared["recruits_13"] > compared["recruits"] - 0.5).all()


def test_table_14_largest_spawners(tables):
    largest = tables["broods"].groupby("population", sort=False)["spawners"].max()
    assert list(largest) == [25823, 438, 1807, 2631, 249, 23117]


def test_table_17_crt_sums_table_1_thresholds(tables):
    thresholds = tables["recovery"].groupby("population")["depensation_threshold"].sum()
    crt = tables["populations"].set_index("population")["crt"]
    for name in ("Scott", "Shasta", "Trinity"):
        assert crt[name] == thresholds[name]
    assert crt["Rogue"] == thresholds["Rogue"] - 81  # the Lower Rogue is not counted
