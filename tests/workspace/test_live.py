"""A study from init --from follows its counts. One with frozen parameters says when it does not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pvakit as pk
from tests.workspace.conftest import ELK, restudy


def results(path):
    study = pk.load_study(path)
    settings = replace(study.settings, iterations=200, years=30)
    cases = [pk.Case(p, {"er-20": rules["er-20"]}, settings) for p, rules, _ in study.cases()]
    return pk.metrics_table(pk.simulate_all(cases))


def origins(path):
    return pk.load_study(path).provenance().set_index("parameter")


def alerts(path):
    """But for that of poor recent broods, which these counts have."""
    return " ".join(str(x) for x in pk.load_study(path).alerts if "pvakit drift" not in x.fix)


@pytest.mark.slow
def test_two_poor_years_reach_the_risk_but_not_the_threshold(start, counts, append):
    path, data = start(counts())
    restudy(path, model={"start": "equilibrium"})

    def risk():
        table = pk.load_study(path).simulate()
        return table.query("rule == 'er-20' and metric == 'risk_crt_100'")["value"].item()

    assert risk() < 0.05 and origins(path).loc["neq", "broods"] == 19
    append(data / "escapement.csv", counts([90, 70], 2022))
    assert risk() > 0.85 and origins(path).loc["neq", "broods"] == 21
    study = pk.load_study(path)
    assert study.population("Elk").crt == 189
    assert study.table("broods").dropna()["brood_year"].max() == 2020


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_any_edits_give_what_a_fresh_workspace_gives(seed, start, counts, saved, cell):
    random = np.random.default_rng(seed)
    table = counts(phos=random.uniform(0, 0.4, len(ELK)).round(2))
    path, data = start(table)
    typed, changes, ages = {"crt": 189}, {}, {3: 1}
    cell(data, **typed)
    for step in random.permutation(8):
        if step < 2:
            year = table["year"].max() + 1
            table = pd.concat([table, counts([random.integers(50, 3000)], year, phos=0.2)])
        elif step < 4:
            column, values = [("spawners", (90, 4000)), ("exploitation_rate", (0.1, 0.6))][step - 2]
            table.iloc[random.integers(len(table)), table.columns.get_loc(column)] = random.choice(
                values
            )
        elif step == 4:
            ages = [{4: 1}, {3: 0.5, 4: 0.5}, {4: 0.25, 5: 0.75}][random.integers(3)]
            restudy(path, model={"ages": ages})
        elif step == 5:
            typed |= [{"productivity": 2.5}, {"neq": 1500}, {"hatchery": "none"}][
                random.integers(3)
            ]
            cell(data, **typed)
        elif step == 6:
            changes = [{"variance": 0.7}, {"curve": "ricker"}][random.integers(2)]
            restudy(path, changes={"Elk": changes})
        else:
            pk.refit(path)
        if step < 4 and random.random() < 0.5:
            pk.update(path, saved(table), yes=True)
        elif step < 4:
            table.to_csv(data / "escapement.csv", index=False)
    fresh, _ = start(table, "fresh", ages=ages)
    restudy(fresh, changes={"Elk": typed | changes})
    pd.testing.assert_frame_equal(results(path), results(fresh))


@pytest.mark.slow
@pytest.mark.parametrize("where", ["model", "changes"])
def test_one_set_of_ages_drives_fit_and_model(start, counts, where):
    ages = {4: 0.5, 5: 0.5}
    expected = pk.load_study(start(counts(), "fresh", ages=ages)[0]).population("Elk").productivity
    path, _ = start(counts())
    at_three = pk.load_study(path).population("Elk").productivity
    restudy(path, **{where: {"ages": ages} if where == "model" else {"Elk": {"ages": ages}}})
    assert pk.load_study(path).population("Elk").productivity == expected != at_three
    restudy(path, fitting={"ages": {3: 1}})
    assert pk.load_study(path).population("Elk").productivity == at_three


@pytest.mark.slow
@pytest.mark.parametrize("method", ["least_squares", "bootstrap"])
def test_a_typed_value_is_used_kept_and_credited(start, counts, cell, saved, method):
    path, data = start(counts())
    restudy(path, fitting={"parameters": method, "replicates": 100})
    assert list(origins(path)["origin"])[:6] == [*["fitted"] * 4, "assumed", "assumed"]
    cell(data, productivity=3.14159, crt=400)
    pk.update(path, saved(counts([90, 70], 2022)))
    study, said = pk.load_study(path), origins(path)
    assert (study.population("Elk").productivity, study.population("Elk").crt) == (3.14159, 400)
    assert set(study.draws("Elk").productivity) == {3.14159} and study.draws("Elk").neq.std() > 0
    assert list(said[:6].query("origin == 'workgroup'").index) == ["productivity", "crt"]
    assert said.loc["variance", "detail"].endswith("21 broods, 2000-2020")
    assert "crt" not in study.table("populations")["assumed"].item()


def test_a_run_starts_from_the_last_counts(start, counts):
    study = pk.load_study(start(counts([*ELK, 90, 70], phos=0.25))[0])
    elk = study.population("Elk")
    assert (elk.past.last_year, elk.past.residual_year) == (2023, 2020)
    assert (elk.past.total_spawners[-2:], elk.past.spawners[-1]) == ((90, 70), 52.5)
    assert elk.past.residual == pytest.approx(np.log(52.5 / 0.7 / elk.recruits(494)[0]))
    assert (
        pk.simulate(elk, study.rules("Elk"), replace(study.settings, iterations=2)).first_year
        == 2024
    )


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ({"spawners": [899, None, 99]}, "no count for 2023, so the start uses the nearest"),
        ({"spawners": [900, None]}, "last count is that of 2022, so the simulation begins in 2023"),
        (
            {"spawners": [900], "exploitation_rate": np.nan},
            "lack the exploitation rate of 'Elk' in 2022",
        ),
    ],
)
def test_what_is_odd_in_the_new_years_reaches_the_chapter(start, counts, append, last, words):
    path, data = start(counts())
    assert alerts(path) == ""
    append(data / "escapement.csv", counts(first=2022, **last))
    assert words in alerts(path)
    if "nearest" in words:
        assert pk.load_study(path).population("Elk").past.spawners[-2] == pytest.approx(299)


def test_a_fit_is_not_outlived_by_its_row(start, counts):
    path, data = start(counts())
    counts(ELK[:6]).to_csv(data / "escapement.csv", index=False)
    with pytest.raises(pk.InputError, match="'Elk' was fitted, and no longer can be"):
        pk.load_study(path)


@pytest.mark.slow
def test_a_deleted_row_stays_deleted(start, counts):
    path, data = start(pd.concat([counts(), counts(ELK[::-1], population="Sixes")]))
    pd.read_csv(data / "populations.csv")[:1].to_csv(data / "populations.csv", index=False)
    pk.refit(path)
    assert pk.load_study(path).population_names == ["Elk"]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"changes": {"Elk": {"crt": 5000}}}, "CRT is above the equilibrium"),
        ({"changes": {"Elk": {"variance": 0.0001}}}, "variance of recruitment is near 0"),
        ({"changes": {"Elk": {"neq": 3, "crt": 1}}}, "under 20 fish"),
        (
            {"rules": {"r": {"family": "abundance", "points": [[0.5, 0], [1, 0.3]]}}},
            "end at 1 fish",
        ),
    ],
)
def test_implausible_input_warns_and_reaches_the_chapter(start, counts, sections, words):
    path, _ = start(counts())
    restudy(path, **sections)
    with pytest.warns(pk.PvakitWarning, match=words):
        assert words in alerts(path)


def test_a_long_run_says_so_first(start, counts):
    path, _ = start(counts())
    restudy(path, model={"iterations": 10_000_000})
    with pytest.warns(pk.PvakitWarning, match="takes about 4 minutes"):
        assert alerts(path) == ""


@pytest.mark.slow
def test_a_released_workspace_keeps_its_numbers_until_it_is_refitted(
    released, counts, append, cell
):
    path, data = released
    before = results(path)
    assert alerts(path) == ""
    cell(data, reviewer="=J. & K.", note="weir moved in 2009")
    append(data / "escapement.csv", counts([90, 70], 2022))
    assert "no longer match the counts" in alerts(path) and "pvakit refit elk" in alerts(path)
    assert origins(path).loc["neq", "broods"] == 19
    pd.testing.assert_frame_equal(results(path), before)
    done = pk.refit(path)
    assert done.frozen and done.moved.set_index("parameter").loc["productivity", "after"] == 1.318
    row = pd.read_csv(data / "populations.csv").iloc[0]
    assert (row["crt"], row["reviewer"], row["note"]) == (189, "'=J. & K.", "weir moved in 2009")
    assert alerts(path) == ""
    refitted = results(path)
    pk.refit(path, live=True)
    assert "# ASSUMED: the quasi-extinction threshold" in path.read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(results(path), refitted)
    append(data / "escapement.csv", counts([3000], 2024))
    assert origins(path).loc["neq", "broods"] == 22


@pytest.mark.slow
def test_a_value_typed_in_a_released_workspace_is_known_and_kept(released, counts, saved, cell):
    path, data = released
    cell(data, productivity=3)
    assert alerts(path) == "" and origins(path).loc["productivity", "origin"] == "workgroup"
    assert not pk.load_study(path).table("populations")["source"].item().startswith("Least")
    pk.update(path, saved(counts([90, 70], 2022)))
    elk = pk.load_study(path).population("Elk")
    assert (elk.productivity, elk.neq) == (3, 1706)


@pytest.mark.slow
def test_refit_asks_when_it_cannot_tell_typed_from_stale(released, cell):
    path, data = released
    cell(data, productivity=3, neq=900, variance=0.5)
    assert "nothing shows whether they were typed" in alerts(path)
    with pytest.raises(pk.InputError, match="pvakit refit elk --replace"):
        pk.refit(path)
    assert pk.load_study(path).population("Elk").neq == 900
    pk.refit(path, replace=True)
    assert pk.load_study(path).population("Elk").neq == 1890


@pytest.mark.slow
def test_published_parameters_are_left_alone(released, counts, saved):
    path, _ = released
    restudy(path, fitting={"parameters": "published"})
    pk.update(path, saved(counts([90, 70], 2022)))
    assert pk.load_study(path).population("Elk").neq == 1890 and alerts(path) == ""
