"""Synthetic files, each of a kind that agencies publish and that is easily misread."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pvakit as pk
from pvakit.tables import is_doubt

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")


@pytest.fixture(autouse=True)
def files(tmp_path):
    shutil.copytree(Path(__file__).with_name("misread"), tmp_path, dirs_exist_ok=True)


def table(ran):
    assert ran.ok, ran.said
    return pd.read_csv(io.StringIO(ran.out))


def test_appended_years_reach_the_fit(cli):
    pk.init_workspace("old", "elk-to-2021.csv", name="elk")
    before = pk.load_study("old/reports/elk/study.yml").population("Elk").productivity
    counts = Path("old/data/elk/escapement.csv")
    counts.write_text(counts.read_text() + Path("elk-2022-2023.csv").read_text().partition("\n")[2])
    pk.init_workspace("fresh", counts, name="elk")
    old, fresh = (pk.load_study(f"{w}/reports/elk/study.yml") for w in ("old", "fresh"))
    assert old.population("Elk").productivity == fresh.population("Elk").productivity != before


@pytest.mark.parametrize("header", ["recruit50", "return", "Nachkommen"])
def test_recruits_under_another_name(cli, header):
    text = Path("recruits-under-another-name.csv").read_text().replace("recruit50", header)
    refused = cli("fit t.csv --curve ricker", t=text)
    assert [f"'{header}' was not read" in error for error in refused.errors] == [True]
    fit = table(cli(refused.offered)).iloc[0]
    assert (round(fit.productivity, 3), round(fit.neq), fit.broods) == (5.865, 2327, 9)
    assert not cli("init w --from t.csv").ok


def test_reach_surveyed_five_times(cli):
    ran = cli("habitat reach-surveyed-five-times.csv")
    assert round(table(ran)["total"][0]) == 141
    assert "Averaged the surveys of each reach, going by 'ID_NUM'" in ran.said


def test_counts_in_thousands(cli):
    def doubts(folder):
        [path] = Path(folder).glob("reports/*/study.yml")
        return [str(alert) for alert in pk.load_study(path).alerts if is_doubt(alert)]

    assert "may be thousands" in cli("init a --from counts-in-thousands.csv").said
    assert ["use multiply: {spawners: 1000}" in doubt for doubt in doubts("a")] == [True]
    assert cli("init b --from counts-in-thousands.csv --multiply spawners=1").ok
    assert doubts("b") == []


def test_redds_among_counts(cli):
    refused = cli("validate redds-among-counts.csv --column spawners=Value")
    assert refused.offered.endswith("--column spawners=Value --where Metric=Abundance")
    ran = cli(refused.offered)
    assert "380 to 520" in ran.out and "'Value' is marked 'Natural'" in ran.said


def test_one_count_two_sources(cli):
    ran = cli("validate one-count-two-sources.csv")
    assert ran.out.split()[4:] == ["Ash", "4", "2001", "to", "2004", "380", "to", "520"]
    assert "notice: one-count-two-sources.csv, row 4: Dropped 1" in ran.said


def test_id_column_no_spawners(cli):
    ran = cli("validate id-column-no-spawners.csv")
    assert ["No column could be read as spawners" in error for error in ran.errors] == [True]
    assert ran.offered is None


def test_sub_units(cli):
    refused = cli("recruits sub-units.csv")
    assert len(refused.errors) == 1 and refused.offered == "recruits sub-units.csv --sum"
    assert list(table(cli(refused.offered))["spawners"]) == [200, 210, 160]


def test_percent_beside_count(cli):
    assert "2,500 to 6,100" in cli("validate percent-beside-count.csv").out


def test_returns_beside_spawners(cli):
    ran = cli("validate returns-beside-spawners.csv")
    assert ran.ok and "Did not use the columns 'Natural.Returns'" in ran.said
    assert ran.out.split()[:4] == ["population", "rows", "year", "spawners"]
