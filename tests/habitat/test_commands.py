import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from pvakit.cli import app
from pvakit.errors import InputError


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


@pytest.mark.slow
def test_the_1999_rates_of_table_b3_at_high_survival():
    table, said = run("allowable-rate", 1999, "--jacks", 150_000, "--smolts", 30_000_000)
    assert list(table["rate"]) == [0.15, 0.15, 0.35, 0.25, 0.15]
    assert "At most 15.0%" in said


@pytest.mark.slow
def test_a_users_own_counts(tmp_path):
    file = tmp_path / "counts.csv"
    totals = {"Northern": 4000, "North-Central": 13600, "South-Central": 34800, "Southern": 4200}
    rows = "".join(f"{name},2022,{count}\n" for name, count in totals.items())
    file.write_text("component,year,spawners\n" + rows, encoding="utf-8")
    table, _ = run("allowable-rate", 2025, file, "--jacks", 21_000, "--smolts", 30_000_000)
    assert list(table["rate"]) == [0.13, 0.15, 0.15, 0.15, 0.13]


def test_the_published_criteria_serve_outside_a_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, said = run("allowable-rate", 1997)
    assert list(table["rate"]) == [0.13, 0.13, 0.15, 0.15, 0.13]  # Table 10, footnote
    assert "criteria of the 1999 report" in said
    with pytest.raises(InputError, match="no study 'mine'"):
        run("allowable-rate", 1997, "--study", "mine")


@pytest.mark.slow
@pytest.mark.parametrize(("header", "mixed", "wild"), [("FRACWILD", 0.8, 1), ("pHOS", 0.2, 0)])
def test_hatchery_fish_do_not_count_toward_the_criteria(tmp_path, header, mixed, wild):
    file = tmp_path / "counts.csv"
    rows = [f"basin,year,NUMBER_OF_SPAWNERS,{header}", f"Northern,2022,5000,{mixed}"]
    rows += [f"{name},2022,30000,{wild}" for name in ("North-Central", "South-Central", "Southern")]
    file.write_text("\n".join(rows), encoding="utf-8")
    arguments = "allowable-rate", 2025, file, "--jacks", 21_000, "--smolts", 30_000_000
    northern = run(*arguments)[0].iloc[0]
    assert (northern["parents"], northern["rate"]) == (4000, 0.13)

    file.write_text("\n".join(rows).replace(str(mixed), ""), encoding="utf-8")
    with pytest.raises(InputError, match="all the parents of Northern"):
        run(*arguments)


def test_production_from_a_reach_file(tmp_path):
    file = tmp_path / "reaches.csv"
    header = "BASIN,PRICHNLL,ACW,GRADIENT,PCTPOOLS,BVR_DAM\n"
    file.write_text(header + "Mill & Bear,1000,4,1,80,12\n", encoding="utf-8")
    assert list(run("habitat", file)[0]["high"].round()) == [460, 230, 138]
    assert list(run("habitat", file, "--by-reach")[0]["tier"]) == ["high"]
