import importlib.util
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.paths import BUNDLED
from pvakit.tables import TableSource
from tests.workspace.conftest import ELK


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def table(path, kind="escapement"):
    return pk.load_study(path).table(kind).set_index("year")


@pytest.mark.slow
def test_added_and_revised_values_are_listed_and_the_old_table_kept(start, counts, saved):
    path, data = start(counts(surveyor="A. crew"))
    old = (data / "escapement.csv").read_bytes()
    new = saved(counts([None, 500, 465, 90], 2019, surveyor="B. crew"))
    done = CliRunner().invoke(app, ["update", str(path), str(new)])
    assert done.stdout.splitlines()[1:] == [
        "escapement,Elk,2020,spawners,revised,494,500",
        "escapement,Elk,2022,spawners,added,,90",
        "escapement,Elk,2022,exploitation_rate,added,,0.3",
    ]
    merged = pd.read_csv(data / "escapement.csv").fillna("")
    assert list(merged["spawners"]) == [*ELK[:-2], 500, 465, 90]
    assert list(merged["surveyor"]) == [*["A. crew"] * len(ELK), "B. crew"]
    assert [kept.read_bytes() for kept in data.glob("previous/escapement-*")] == [old]
    before = files(data.parents[1])
    assert pk.update(path, new).values.empty and files(data.parents[1]) == before


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"spawners": [-5]}, "-5"),
        ({"spawners": [90], "population": "Elk River"}, 'add --new "Elk River"'),
        ({"spawners": [90], "population": "Rogue"}, "'Rogue' is not in the study"),
        ({"spawners": [90], "phos": 0.1}, "brings phos, which the study's counts lack"),
        ({"spawners": [1000 * n for n in ELK], "first": 2000}, "as if in another unit"),
        ({"spawners": [0] * 20, "first": 2000}, "no longer can be"),
        ({"spawners": [90], "recruits": 9, "exploitation_rate": None}, "--schema escapement"),
    ],
)
def test_nothing_changes_if_the_result_is_invalid_or_unclear(start, counts, saved, new, message):
    path, data = start(counts())
    path.write_text(path.read_text().replace("parameters: predictive", "parameters: least_squares"))
    before = files(data.parents[1])
    with pytest.raises(pk.InputError, match=message):
        pk.update(path, saved(counts(**{"first": 2022} | new)), yes=True)
    assert files(data.parents[1]) == before and not (data / "previous").exists()


@pytest.mark.slow
def test_names_are_matched_or_taken_as_new(start, counts, saved):
    path, _ = start(counts())
    pk.update(path, saved(counts([90], 2022, "ELK")))
    pk.update(path, saved(counts([70], 2023).drop(columns="population")))
    pk.update(path, saved(counts(ELK[::-1], population="Elk Creek")), new=["Elk Creek"])
    assert table(path).groupby("population").size().to_dict() == {"Elk": 24, "Elk Creek": 22}
    assert pk.load_study(path).population_names == ["Elk", "Elk Creek"]
    with pytest.raises(pk.InputError, match="--population NAME"):
        pk.update(path, saved(counts([70], 2024).drop(columns="population")))


@pytest.mark.slow
def test_a_workbook_is_read_each_year_as_it_was_the_first_time(tmp_path, counts):
    def workbook(name, spawners):
        both = pd.concat([counts(spawners, species="coho"), counts([7] * 9, species="chum")])
        both["Thousands seen"] = both.pop("spawners") / 1000
        both.to_excel(tmp_path / name, index=False)
        return tmp_path / name

    options = {"where": {"species": "coho"}, "columns": {"spawners": "Thousands seen"}}
    source = TableSource(path=workbook("elk.xlsx", ELK), multiply={"spawners": 1000}, **options)
    path = pk.init_workspace(tmp_path / "w", source)
    for later in ([90], [90, 70]):
        assert len(pk.update(path, workbook("next.xlsx", ELK + later)).values) == 2
        assert list(table(path)["spawners"]) == pytest.approx(ELK + later)
    assert [kept.suffix for kept in tmp_path.glob("w/data/elk/escapement*")] == [".csv"]
    counts([800], 2024).to_csv(tmp_path / "new.csv", index=False)
    with pytest.raises(pk.InputError, match="as if in another unit"):
        pk.update(path, tmp_path / "new.csv")


@pytest.mark.slow
@pytest.mark.parametrize("separate", [True, False])
@pytest.mark.parametrize("together", [True, False])
def test_rates_go_where_the_study_keeps_them(start, counts, saved, separate, together):
    rates = saved(counts()[["year", "exploitation_rate"]], "rates.csv") if separate else None
    path, _ = start(counts(exploitation_rate=None if separate else 0.3), exploitation=rates)
    new = counts([90, 70], 2022, exploitation_rate=0.5)
    if together:
        pk.update(path, saved(new))
    else:
        pk.update(path, saved(new.drop(columns="exploitation_rate")))
        pk.update(path, saved(new[["year", "exploitation_rate"]]))
    assert list(pk.load_study(path).table("broods").dropna()["recruits"][-2:]) == [180, 140]
    assert pk.load_study(path).has_table("exploitation") == separate


@pytest.mark.slow
def test_one_populations_rates_leave_those_that_held_for_all(start, counts, saved):
    both = [counts(population=name, exploitation_rate=None) for name in ("Elk", "Sixes")]
    rates = saved(counts()[["year", "exploitation_rate"]], "rates.csv")
    path, _ = start(pd.concat(both), exploitation=rates)
    pk.update(path, saved(counts([0], 2021, exploitation_rate=0.35).drop(columns="spawners")))
    assert list(table(path, "exploitation").loc[2021, "exploitation_rate"]) == [0.35, 0.3]


@pytest.mark.slow
def test_parameters_move_from_those_that_were_in_use(start, counts, saved, append):
    path, data = start(counts())
    append(data / "escapement.csv", counts([9000, 20], 2022))  # by hand, so no copy is rewritten
    in_use = pk.load_study(path).population("Elk").variance
    moved = pk.update(path, saved(counts([3000], 2024))).moved.set_index("parameter")
    now = pk.load_study(path).population("Elk").variance
    assert list(moved.loc["variance", ["before", "after"]]) == [in_use, now] and in_use != now


@pytest.mark.slow
def test_a_revised_total_does_not_clash_with_its_old_parts(start, counts, saved):
    path, _ = start(counts(wild=[n - 100 for n in ELK], hatchery=100))
    pk.update(path, saved(counts([930], 2021)), yes=True)
    assert list(table(path).loc[2021, ["spawners", "phos"]]) == pytest.approx([930, 100 / 465])
    assert table(path).loc[2000, "phos"] == pytest.approx(100 / 450)


@pytest.mark.slow
def test_a_brood_table_is_updated_as_it_stands(start, saved):
    broods = pd.DataFrame(
        {"brood_year": range(2000, 2019), "spawners": ELK[:-3], "recruits": ELK[3:]}
    )
    path, _ = start(broods[:12])
    pk.update(path, saved(broods))
    fresh, _ = start(broods, "fresh")
    ours, theirs = (pk.load_study(p).population("elk") for p in (path, fresh))
    assert (ours.productivity, ours.neq, ours.past) == (
        theirs.productivity,
        theirs.neq,
        theirs.past,
    )


@pytest.mark.slow
@pytest.mark.parametrize("installed", [True, False])
def test_published_broods_grow_and_posteriors_follow(tmp_path, saved, monkeypatch, installed):
    shutil.copytree(BUNDLED / "data" / "soncc", tmp_path, dirs_exist_ok=True)
    tables = (
        "populations escapement exploitation broods basin_areas posterior_draws posterior_summary"
    )
    lines = [f"  {name}: {name.replace('_', '-')}.csv" for name in tables.split()]
    (path := tmp_path / "study.yml").write_text("\n".join(["title: T", "data:", *lines]))
    asked = []
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: installed)
    monkeypatch.setattr(
        "pvakit.workspace.refitting.update_posteriors", lambda _, *c: asked.extend(c)
    )
    new = {"population": ["Freshwater", "Bogus"], "year": 2020, "spawners": 400, "phos": 0.0}
    with pytest.warns(pk.PvakitWarning) as said:
        pk.update(path, saved(pd.DataFrame(new | {"exploitation_rate": 0.2})))
    broods = pk.load_study(path).table("broods").dropna(subset="recruits")
    assert broods.query("brood_year == 2017")[["population", "recruits"]].values.tolist() == [
        ["Freshwater", 500]
    ]
    assert any("'Bogus'" in str(w.message) and "not extended" in str(w.message) for w in said)
    assert sorted(asked) == ["beverton_holt", "hockey_stick"] * installed
    assert pk.load_study(path).population("Freshwater").productivity == 5.05
