"""New rows must be like the old, and what they lack is listed once and can be assumed."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.paths import BUNDLED
from pvakit.study import gaps
from pvakit.tables import TableSource
from tests.workspace.conftest import ELK
from tests.workspace.test_update import files, table


def refuses(path, new, message, **options):
    """No consent gets these rows in."""
    before = files(path.parents[2])
    with pytest.raises(pk.InputError, match=message):
        pk.update(path, TableSource(path=new, **options), yes=True)
    assert files(path.parents[2]) == before


@pytest.mark.slow
def test_another_species_stage_or_place_is_refused(start, counts, saved):
    path, _ = start(counts(Species="Coho", Site="Weir"))
    for labels, message in [
        ({"Species": "Chinook"}, "marked Chinook, but the study is of coho"),
        ({"fish": "Fall king salmon"}, "marked Chinook"),
        ({"Species": "CK"}, "marked 'CK', and the study's are marked 'Coho'"),
        ({"Life stage": "Smolt"}, "marked 'Smolt'"),
        ({"Origin": "Hatchery"}, "marked 'Hatchery'"),
        ({"Site": "Ladder"}, "add --ignore Site"),
    ]:
        refuses(path, saved(counts([470], 2021, **labels)), message)
    refuses(path, saved(counts([90], 2022), "Chinook_2022.csv"), "name or heading says Chinook")
    both = [counts([n], 2022, species=x, site="Ladder") for n, x in ((9, "Chum"), (90, "Silver"))]
    pk.update(path, TableSource(path=saved(pd.concat(both)), ignore=["site"]))
    assert list(table(path)["spawners"]) == [*ELK, 90]


def test_totals_do_not_join_a_series_of_wild_fish(start, counts, saved):
    path, _ = start(counts(Origin="Natural"))
    refuses(path, saved(counts([90], 2022, Origin="Total")), "the study's are marked 'Natural'")


def test_a_title_tells_the_species_but_a_river_does_not(start, counts, saved):
    path, _ = start(counts(), title="Chinook River coho")
    refuses(path, saved(counts([90], 2022, species="Chinook")), "the study is of coho")


@pytest.mark.slow
def test_a_file_without_populations_must_not_be_named_for_another(start, counts, saved):
    path, _ = start(counts(population="Freshwater Creek"))
    nameless = counts([90], 2022).drop(columns="population")
    for name in ("Shasta-River.csv", "shasta_2022.csv"):
        refuses(path, saved(nameless, name), 'add --population "Freshwater Creek"')
    pk.update(path, saved(nameless, "Freshwater counts 2022.csv"))
    pk.update(path, saved(counts([*ELK, 90, 70]).drop(columns="population"), "cdfw.csv"))
    assert list(table(path)["spawners"]) == [*ELK, 90, 70]


@pytest.mark.slow
def test_natural_origin_counts_are_never_taken_as_totals(start, counts, saved):
    path, _ = start(counts([12 * n for n in ELK], phos=11 / 12, source="Report"))
    refuses(path, saved(counts()), "match its wild fish")
    for same in (counts(Origin="Natural"), counts().rename(columns={"spawners": "Wild"})):
        assert pk.update(path, saved(same)).values.empty
    pk.update(path, saved(counts([288], 2021, Origin="Natural")), yes=True)
    total, phos, source = table(path).loc[2021, ["spawners", "phos", "source"]]
    assert source == "new.csv; the rest from Report"
    assert (total * (1 - phos), total * phos) == pytest.approx((288, 11 * 465))


@pytest.mark.slow
def test_one_inlet_is_not_the_whole_in_any_year(start, counts, saved):
    def inlets(north, south, first):
        return pd.concat([counts(north, first, Inlet="North"), counts(south, first, Inlet="South")])

    source = TableSource(path=saved(inlets(ELK, ELK[::-1], 2000), "elk.csv"), sum=True)
    path = pk.init_workspace(source.path.with_name("w"), source)
    for year in (2022, 2023):
        for first in (2021, year):
            refuses(path, saved(counts([400], first, Inlet="North")), r"adds up 'North \+ South'")
        pk.update(path, saved(inlets([400], [500], year)))
    refuses(path, saved(counts([400], 2024, Arm="South")), "have only 'South'")
    written = pd.read_csv(path.parents[2] / "data/elk/escapement.csv")
    assert set(written["Inlet"]) == {"North + South"} and list(written["spawners"][-2:]) == [
        900,
        900,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spawners", "message"),
    [
        ([*ELK[:-1], 930], "from 465 to 930"),
        ([n + 5 for n in ELK], "revises 22 rows"),
        ([n + 0.4 for n in ELK[:-3]] + [n + 50 for n in ELK[-3:]], ""),
    ],
)
def test_many_or_large_revisions_need_consent(start, counts, saved, spawners, message):
    path, data = start(counts())
    new, before = saved(counts([*spawners, 90])), files(data)
    question = pk.update(path, new, dry_run=True).question
    assert message in question and bool(question) == bool(message)
    if message:
        with pytest.raises(pk.InputError, match=r'add --yes\. .* --where "year=2022\.\."'):
            pk.update(path, new)
    assert files(data) == before


@pytest.mark.slow
@pytest.mark.parametrize("agrees", [True, False])
def test_a_person_at_a_terminal_is_asked(start, counts, saved, monkeypatch, agrees):
    path, _ = start(counts())
    for module in ("update", "reading"):
        monkeypatch.setattr(f"pvakit.cli.{module}.is_terminal", lambda: True)
    new = saved(counts([930], 2021, exploitation_rate=None).rename(columns={"spawners": "Seen"}))
    done = CliRunner().invoke(app, ["update", str(path), str(new)], f"1\n{'ny'[agrees]}\n")
    assert "from 465 to 930.\nGo on?" in done.stderr
    assert table(path).loc[2021, "spawners"] == (930 if agrees else 465)
    assert ("Seen" in path.read_text()) == agrees


@pytest.mark.slow
def test_counts_beside_rates_are_not_passed_over_in_silence(start, counts, saved):
    path, _ = start(counts())
    with pytest.warns(pk.PvakitWarning, match='--column "spawners=Seen"'):
        pk.update(path, saved(counts([90], 2022).rename(columns={"spawners": "Seen"})))


@pytest.mark.slow
def test_assumed_values_are_recent_means_and_give_way_to_real_ones(start, counts, saved):
    path, _ = start(counts(phos=[0.5] * 17 + [0.1, 0.2, 0.2, 0.2, 0.3], source="Report"))
    new = counts([80, None], 2022, exploitation_rate=None, wild=[None, 160])
    with pytest.warns(pk.PvakitWarning) as said:
        result = pk.update(path, saved(new))
    [lacks] = [
        text for text in (str(w.message) for w in said) if "unknown" in text or "pHOS" in text
    ]
    assert "lack the pHOS and exploitation rate of 'Elk' in 2022-2023" in lacks
    assert result.lacking and "--assume" in lacks
    result = pk.update(path, assume=True)
    assert set(result.values["change"]) == {"assumed"} and not result.lacking
    columns = ["spawners", "phos", "exploitation_rate"]
    assert list(table(path).loc[2023, columns]) == pytest.approx([200, 0.2, 0.3])
    assert "rate and pHOS of Elk in 2022–2023." in gaps.assumed_text(pk.load_study(path))
    real = counts([160], 2023, phos=0.6, source="Weir log").rename(columns={"spawners": "wild"})
    assert not pk.update(path, saved(real)).question
    assert list(table(path).loc[2023, columns]) == pytest.approx([400, 0.6, 0.3])
    assert set(gaps.assumed(pk.load_study(path).table("escapement"))["year"]) == {2022}
    sources = ["Report", "new.csv", "Weir log"]
    assert list(table(path).loc[2021:, "source"]) == sources


@pytest.mark.slow
def test_an_agency_sheet_updates_the_soncc_study_year_after_year(tmp_path, saved):
    shutil.copytree(BUNDLED / "data" / "soncc", tmp_path, dirs_exist_ok=True)
    lines = [f"  {x}: {x}.csv" for x in ("populations", "escapement", "exploitation", "broods")]
    path = tmp_path / "study.yml"
    omit = "retrospective: {omit: {Trinity: [2018]}}"
    path.write_text("\n".join(["title: SONCC coho", omit, "data:", *lines]))

    def sheet(year):  # synthetic counts, laid out as California's are
        rows = [
            ("Scott River", "Coho salmon", "Natural", 800),
            ("Scott River", "Steelhead", "Natural", 11),
            ("Scott Creek", "Coho salmon", "Natural", 20),
            ("Shasta River", "Coho salmon", "Mixed", 40),
            ("Trinity River", "Coho salmon", "Natural", 200),
        ]
        frame = pd.DataFrame(rows, columns=["Population", "Species", "Origin", "Value"])
        return saved(frame.assign(**{"Brood Year": year}))

    columns = {"columns": {"spawners": "Value"}}
    with pytest.raises(pk.InputError, match='"Scott River=Scott" or --rename "Scott Creek=Scott"'):
        pk.update(path, TableSource(path=sheet(2020), **columns))
    rename = {f"{name} River": name for name in ("Scott", "Shasta", "Trinity")}
    pk.update(path, TableSource(path=sheet(2020), rename=rename, **columns), assume=True)
    assert "Left out 'Scott Creek'" in str(pk.update(path, sheet(2021), assume=True))
    new = table(path).loc[2021].set_index("population")
    assert list(new.index) == ["Scott", "Shasta", "Trinity"]
    assert (new["wild"]["Trinity"], new["spawners"]["Shasta"]) == (200, 40)
    # Table 2's hatchery shares of 2015-2019, and Table D-3's total and ocean rates.
    phos = (166 / 625 + 482 / 1117 + 107 / 141 + 502 / 503 + 358 / 421) / 5
    assert new["spawners"]["Trinity"] == pytest.approx(200 / (1 - phos), rel=1e-3)
    rates = table(path, "exploitation").query("population == 'Scott'").loc[2021]
    assert list(rates[["exploitation_rate", "ocean"]]) == pytest.approx([0.1008, 0.0508])
    trinity = table(path, "exploitation").query("population == 'Trinity'")["exploitation_rate"]
    assert trinity[2021] == pytest.approx((0.128 + 0.253 + 0.119 + 0.036 + 0.152) / 5)
    assert pk.analysis.study_rates(pk.load_study(path), all_years=True)["year"].max() == 2019
    broods = pk.load_study(path).table("broods").set_index(["population", "brood_year"])["recruits"]
    assert broods["Scott", 2018] == pytest.approx(800 / (1 - 0.1008), rel=1e-3)
    assert broods["Scott", 2016] == 367 and pd.isna(broods["Trinity", 2018])
