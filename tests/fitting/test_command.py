import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvakit as pk

HEADER = "population,curve,method,productivity,capacity,neq,sd,autocorrelation"


@pytest.fixture
def scott(soncc, tmp_path):
    """A bare brood table, with no population column."""
    rows = soncc("broods").query("population == 'Scott'")
    rows[["brood_year", "spawners", "recruits"]].to_csv(tmp_path / "scott.csv", index=False)
    return tmp_path / "scott.csv"


@pytest.mark.slow
def test_a_bare_brood_table_against_table_14(command, scott):
    result = command("fit", scott, "--curve", "beverton_holt")
    assert result.stdout.startswith(HEADER)
    [row] = pd.read_csv(io.StringIO(result.stdout)).itertuples()
    assert (row.productivity, row.capacity) == pytest.approx((6.0, 774), rel=0.01)


@pytest.mark.slow
def test_a_study_and_its_brood_table_give_the_same_fits(fit, study):
    curves = ("--curve", "ricker", "--curve", "hockey_stick")
    from_file = fit(study().parent / "broods.csv", *curves).stdout
    assert from_file == fit("creeks", *curves).stdout
    assert len(from_file.splitlines()) == 13


def test_the_treatment_of_zeros_is_stated(fit, scott, edit):
    edit(scott, "2016,226.0,367.0", "2016,226,0")
    with pytest.warns(pk.PvakitWarning, match="zero count in 1 brood. They are left out"):
        fit(scott, "--curve", "ricker")
    with pytest.warns(pk.PvakitWarning, match="Zero recruits count as 1"):
        fit(scott, "--curve", "ricker", "--zero-recruits", 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scott.csv --out scott.csv", "would overwrite"),
        ("creeks --out reports/creeks/basin-areas.csv", "would overwrite"),
        ("scott.csv --method bayes --save", "Name a study"),
        ("creeks --save", "Name a study"),
        ("scott.csv --zero-recruits -1", "--zero-recruits cannot be -1"),
        ("scott.csv --target-acceptance 99", "--target-acceptance cannot be 99"),
        ("scott.csv --rows 1-4", "Only 3 broods"),
        ("creeks --sheet 2", "apply to one table"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_requests(fit, study, scott, words, message):
    study()
    before = scott.read_bytes()
    with pytest.raises(pk.InputError, match=message):
        fit(*words.split(), "--curve", "ricker")
    assert scott.read_bytes() == before


def test_a_missing_basin_area_is_named(fit, study, edit):
    edit(study().parent / "basin-areas.csv", "Bogus,", "Generic A,")
    with pytest.raises(pk.InputError, match="'Bogus' is not in the basin_areas"):
        fit("creeks", "--curve", "hockey_stick", "--method", "bayes")


def test_without_the_extra_the_error_says_how_to_get_it(fit, study, monkeypatch):
    monkeypatch.delitem(sys.modules, "pvakit.fitting.bayes.sampler", raising=False)
    monkeypatch.setitem(sys.modules, "jax", None)
    draws = Path(study().parent, "posterior-draws.csv")
    before = draws.read_bytes()
    with pytest.raises(pk.InputError, match=r"pip install .*\[bayes\]"):
        fit("creeks", "--curve", "hockey_stick", "--method", "bayes", "--save")
    assert draws.read_bytes() == before


def test_the_ricker_b_is_the_slope_of_the_usual_regression(fit, scott):
    broods = pd.read_csv(scott).dropna()
    slope, _ = np.polyfit(broods["spawners"], np.log(broods["recruits"] / broods["spawners"]), 1)
    [row] = pd.read_csv(io.StringIO(fit(scott, "--curve", "ricker").stdout)).itertuples()
    assert row.b_p10 < row.b == pytest.approx(-slope, rel=1e-5) and row.b < row.b_p90
