"""Life histories, covariates, ages, a workspace's old schemas, and a user's own columns."""

import pytest

from pvakit.tables import check_table, validate_table

LIFE = "age,mortality,maturation,preterminal_rate,terminal_rate\n1,.5,0,0,0\n2,.4,.2,.1,.3\n"
OLDEST = "3,.3,1,.2,.3\n"


def test_life_history(read, tmp_path):
    assert read(LIFE + OLDEST, "life_history").rows()[-1] == (3, 0.3, 1, 0.2, 0.3)
    assert "life_history table" in validate_table(tmp_path / "counts.csv")[0].cause


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LIFE + "5,.3,1,.2,.3\n", "no row for age 3-4"),
        (LIFE + "3,.3,.9,.2,.3\n", "row 4: The life history has a maturation of 0.9"),
        (LIFE + "3,.3,1,1.2,.3\n", "preterminal_rate must be at most 1"),
        (LIFE.replace(".1,.3", "0,0") + "3,.3,1,0,0\n", "base rates that are all 0"),
        (LIFE.replace("rate\n", "rate,abundance\n") + "3,.3,1,0,0,9\n", "only some ages"),
    ],
)
def test_life_history_that_is_no_life_cycle(read, text, said):
    assert said in read(text, "life_history").errors


def test_covariates_long_or_wide(read):
    long = "covariate,year,value\nPDO,2001,-1.5\nPDO,2002,0\nflow,2002,900\n"
    wide = "Year,PDO,flow,Remarks\n2001,-1.5,,dry\n2002,0,900,\n"
    rows = [("PDO", 2001, -1.5), ("PDO", 2002, 0), ("flow", 2002, 900)]
    assert read(long, "covariates").rows() == read(wide, "covariates").rows() == rows
    clash = "population,covariate,year,value\n,PDO,2001,1\n,PDO,2001,2\nElk,PDO,2001,3\n"
    assert "rows 2-3" in read(clash, "covariates").errors


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("age_3,age_4", "0.25,0.75"),
        ("Age 3,Age 4", "25%,75%"),
        ("Age-3 (%),Age-4 (%)", "25,75"),
        ("AGE_3_RETURNS,AGE_4_RETURNS", "10,30"),
    ],
)
def test_ages_as_shares_percents_or_counts(read, headers, cells):
    [(young, old)] = read(f"year,spawners,{headers}\n2001,500,{cells}\n").rows("age_3", "age_4")
    assert old == 3 * young > 0


def test_age_shares_make_a_whole(read):
    header = "year,spawners,age_3,age_4\n"
    assert (
        "row 3: The shares by age sum to 60%" in read(header + "2001,5,.2,.8\n2002,5,.2,.4").errors
    )
    assert list(read(header + "2001,5,-99,-99\n").frame) == ["population", "year", "spawners"]


def test_an_old_copy_of_a_schema_gains_optional_columns_and_keeps_its_own_checks(tmp_path):
    (tmp_path / "escapement.yml").write_text(
        "unique: [population, year]\ncolumns:\n  population: {dtype: str}\n  year: {dtype: int64}\n"
        "  spawners: {dtype: float64, checks: {less_than: 10}}\n"
    )

    def check(row):
        (tmp_path / "t.csv").write_text(f"population,year,spawners,age_3\nA,2001,{row}\n")
        return check_table(tmp_path / "t.csv", "escapement", schema_folders=[tmp_path])

    assert list(check("5,1")[0]["age_3"]) == [1]
    assert "age_3 must be at least 0" in str(check("5,-1")[1])
    assert "spawners must be below 10" in str(check("50,1")[1])
