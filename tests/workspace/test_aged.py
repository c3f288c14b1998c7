"""New studies from aged counts and life histories, and studies whose broods have fallen off."""

import numpy as np
import pandas as pd
import pytest

import pvakit as pk

LIFE = """\
age,mortality,maturation,preterminal_rate,terminal_rate
1,0.5,0,0,0
2,0.4,0.01,0.08,0.3
3,0.3,0.2,0.2,0.3
4,0.2,0.7,0.35,0.3
5,0.1,1,0.3,0.3
"""


def counts(name="Elk", aged=True, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"population": name, "year": range(1990, 2020), "exploitation_rate": 0.4})
    table["spawners"] = rng.lognormal(7, 0.4, 30).round()
    if aged:
        table[["age_3", "age_4", "age_5"]] = rng.multinomial(200, [0.3, 0.55, 0.15], 30)
    return table


@pytest.fixture
def init(tmp_path):
    def make(table, life=None, folder="w", **options):
        table.to_csv(tmp_path / "elk.csv", index=False)
        if life:
            (tmp_path / "life.csv").write_text(life)
            options["life_history"] = tmp_path / "life.csv"
        return pk.init_workspace(tmp_path / folder, tmp_path / "elk.csv", **options)

    return make


@pytest.mark.slow
def test_counted_ages_drive_the_broods_and_the_simulation(init):
    study = pk.load_study(init(counts()))
    ages = study.population("Elk").settings(study.settings).ages
    assert ages == pytest.approx({3: 0.3, 4: 0.55, 5: 0.15}, abs=0.02)
    assert study.settings.generation == 4
    assert study.table("broods")["recruits"].count() == 25
    assert not [alert for alert in study.alerts if "age" in alert.cause]


@pytest.mark.slow
def test_a_new_aged_year_gives_what_a_fresh_study_gives(init, tmp_path):
    path, whole = init(counts()[:-2]), counts()
    whole.to_csv(tmp_path / "new.csv", index=False)
    pk.update(path, tmp_path / "new.csv")
    old, new = pk.load_study(path), pk.load_study(init(whole, folder="fresh"))
    assert old.settings == new.settings
    assert old.population("Elk").productivity == new.population("Elk").productivity
    stored = pd.read_csv(path.parent / "fitted/broods.csv")
    assert stored["completeness"].eq("complete").sum() == 25


def test_ages_that_the_counts_belie_reach_page_one(init):
    study = pk.load_study(init(counts(), ages=3))
    assert any("are not those counted" in alert.cause for alert in study.alerts)


@pytest.mark.slow
def test_an_unaged_population_takes_the_ages_of_its_aged_neighbour(init):
    study = pk.load_study(init(pd.concat([counts(), counts("Mill", aged=False, seed=1)])))
    assert study.table("broods", "Mill")["recruits"].count() == 25


@pytest.mark.slow
@pytest.mark.parametrize("aged", [True, False])
def test_a_life_history_gives_fishing_by_age(init, edit, aged):
    path = init(counts(aged=aged), LIFE)
    edit(path, "iterations: 10000\n  years: 100", "iterations: 200\n  years: 20")
    study = pk.load_study(path)
    assert study.population("Elk").life_history.maturation[3] == 0.7
    ours = pk.reconstruct_recruits(counts(aged=aged), life_history=study.table("life_history"))
    assert list(study.table("broods")["recruits"]) == pytest.approx(
        list(ours["recruits"]), abs=0.001, nan_ok=True
    )
    results = study.simulate().query("rule == 'er-40'").set_index("metric")["value"]
    parts = results["mean_preterminal_harvest"] + results["mean_terminal_harvest"]
    assert parts == pytest.approx(results["mean_harvest"])


@pytest.mark.parametrize(
    "life, options, message",
    [
        (LIFE.replace("3,0.3,0.2,0.2,0.3\n", ""), {}, "no row for age 3"),
        (LIFE.replace("0.1,1,", "0.1,0.9,"), {}, "never return"),
        (LIFE, {"ages": 4}, "Leave out --ages"),
    ],
)
def test_a_bad_life_history_writes_nothing(init, tmp_path, life, options, message):
    with pytest.raises(pk.InputError, match=message):
        init(counts(), life, **options)
    assert not (tmp_path / "w").exists()


def test_a_populations_own_ages_reconstruct_its_recruits(init, edit):
    path = init(counts(aged=False))
    edit(path, "\nrules:", "\nchanges: {Elk: {ages: {5: 1}}}\nrules:")
    recruits = pk.load_study(path).table("broods")["recruits"]
    assert recruits[0] == pytest.approx(counts()["spawners"][5] / 0.6)


@pytest.mark.slow
def test_fallen_broods_are_warned_of_until_the_risks_allow_for_them(init, edit, least_squares):
    table = counts(aged=False)
    table.loc[table["year"] >= 2015, "spawners"] //= 4
    path = init(table)
    average = pk.load_study(path)
    assert any("last 5 broods of 'Elk' (2012-2016)" in alert.cause for alert in average.alerts)
    edit(path, "fitting:\n", "fitting:\n  productivity: recent\n")
    recent = pk.load_study(path)
    assert not any("broods of" in alert.cause for alert in recent.alerts)
    before, after = average.population("Elk"), recent.population("Elk")
    assert after.neq / before.neq == pytest.approx(after.productivity / before.productivity, 0.01)
    assert after.neq < 0.7 * before.neq
    shift = after.past.residual - before.past.residual
    assert shift == pytest.approx(np.log(before.neq / after.neq), abs=0.01)
    assert "to match recent broods" in recent.provenance()["detail"][0]
    edit(path, "parameters: least_squares", "parameters: table")
    with pytest.raises(pk.InputError, match="needs a fit"):
        pk.load_study(path)


def test_a_schedule_for_an_unknown_population_is_refused(small_study, edit):
    edit(small_study, "model:\n", "model:\n  schedule: [{year: 3, populations: [Mil & Bear]}]\n")
    with pytest.raises(pk.InputError, match="Did you mean 'Mill & Bear'"):
        pk.load_study(small_study)
