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


def followed(cli, line):
    """The command's result, or else that of the command that it offers."""
    ran = cli(line)
    return cli(ran.offered) if ran.offered else ran


def spawners(cli, file, options=""):
    """Each population's counts by year, once any offer has been taken."""
    broods = table(followed(cli, f"recruits {file} {options}")).dropna(subset="spawners")
    return {
        name: rows.set_index("brood_year").spawners for name, rows in broods.groupby("population")
    }


@pytest.mark.parametrize(
    ("file", "productivity", "broods", "said"),
    [
        ("unfinished-broods.csv", 4.298, 24, "'UseFlag' marks, in 2014-2015"),
        ("unfinished-broods.csv --ignore UseFlag", 4.298, 24, "the broods of 2014-2015"),
        ("run-beside-return.csv", 5.777, 31, ""),
        ("run-beside-return.csv --ignore Return", 5.777, 31, "the broods of 2016"),
        ("european-ages.csv", 5.581, 28, ""),
    ],
)
def test_alaskan_tables(cli, file, productivity, broods, said):
    ran = followed(cli, f"fit {file} --curve ricker")
    fit = table(ran).iloc[0]
    assert (round(fit.productivity, 3), fit.broods) == (productivity, broods)
    assert said in ran.said


def test_nuseds_by_stream_and_species(cli):
    counts = spawners(cli, "nuseds-style.csv")
    assert list(counts) == ["FIR CREEK Coho", "FIR CREEK Pink", "YEW RIVER Coho"]
    assert [len(years) for years in counts.values()] == [26] * 3
    assert (counts["FIR CREEK Pink"][1990], counts["YEW RIVER Coho"][2004]) == (732, 525)


def test_a_column_without_counts_is_an_error(cli):
    options = "--column spawners=NATURAL_SPAWNERS_TOTAL --where Species_CU_INDEX=PKE-1"
    [error] = cli(f"validate nuseds-style.csv {options}").errors
    assert "No row that was read has a value of spawners" in error


def test_hatcheries_are_not_populations(cli):
    counts = spawners(cli, "hatchery-as-population.csv")
    assert {name: years[1990] for name, years in counts.items()} == {"Fir": 585, "Yew": 332}


def test_an_agency_code_for_no_value(cli):
    fits = table(followed(cli, "fit missing-code-989898.csv --curve ricker"))
    assert dict(zip(fits.population, fits.broods, strict=True)) == {"Fir": 23, "Yew": 23}


def test_bracketed_years(cli):
    assert spawners(cli, "bracketed-years.csv")["Fir Ck"][2012] == 6099
    assert "mark a number as provisional" in cli("validate bracketed-years.csv").said


def test_two_columns_for_one_creek(cli):
    refused = cli("validate two-columns-one-creek.csv")
    assert refused.offered is None
    for option, count in [('--ignore "Fir Ck Spawn"', 669), ('--ignore "Fir Ck"', 602)]:
        assert option in refused.errors[0]
        assert spawners(cli, "two-columns-one-creek.csv", option)["Fir Ck"][2001] == count


def test_rivers_above_their_escapement_and_run(cli):
    broods = table(followed(cli, "recruits river-above-esc-and-run.xlsx"))
    assert broods.population.value_counts().to_dict() == {"Fir": 26, "Yew": 26}
    first = broods[broods.brood_year == 1990]
    assert first[["spawners", "recruits"]].to_numpy().tolist() == [[13338, 15319], [5058, 7928]]


def test_the_median_among_quantiles(cli):
    assert spawners(cli, "quantile-headers.csv")["quantile-headers"][2001] == 669


@pytest.mark.slow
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
    chosen = f"fit t.csv --curve ricker --column recruits={header}"
    assert refused.offered == (chosen if header == "recruit50" else None)  # "return" may be a run
    fit = table(cli(chosen)).iloc[0]
    assert (round(fit.productivity, 3), round(fit.neq), fit.broods) == (5.865, 2327, 9)
    assert not cli("init w --from t.csv").ok


def test_reach_surveyed_five_times(cli):
    ran = cli("habitat reach-surveyed-five-times.csv")
    assert round(table(ran)["total"][0]) == 141
    assert "Averaged the surveys of each reach, going by 'ID_NUM'" in ran.said


@pytest.mark.slow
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
