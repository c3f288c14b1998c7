from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pvakit as pk
from pvakit.errors import InputError, PvakitWarning
from pvakit.studies import habitat
from pvakit.studies.habitat import stages
from pvakit.studies.habitat.coast import check_habitat
from pvakit.studies.habitat.results import run_level

CALM = {"parr_sd": 0, "overwinter_sd": 0, "survey_precision": 0, "implementation_error": False}


@pytest.fixture(scope="module")
def rebuilt(coast):
    return habitat.rebuilding(coast.changed(broods=[1996]), iterations=50)


def test_benchmarks_of_figure_3(coast):
    printed = [62_100, 93_200, 124_100, 249_500, 383_900]
    # Level 2 differs by 100: Table 12 totals 99,300 and Table A-4 totals 99,200.
    np.testing.assert_allclose(list(coast.benchmarks.values()), printed, atol=100)


def test_a_calm_generation_has_the_mean_of_the_equations(coast):
    net, history = (
        coast.network,
        coast.changed(**CALM).simulate("amendment-13", 1996, [0.05], 0, 25),
    )
    assert (history.spawners[0] == coast.counts(1996)).all()
    assert set(history.rate[1]) <= {0.13, 0.15}

    rng = np.random.default_rng(1)
    expected = net.shares(net.capacity) * coast.counts(1996)[net.basin]
    females, males = rng.poisson(expected / 6, (2, 3, 25, len(expected)))
    eggs = 2500 * rng.binomial((females * (males > 0)).sum(axis=0), 0.85)
    survival = np.minimum(0.079 * (np.maximum(eggs, 1) / net.eggs_needed) ** -0.699, 0.44)
    smolts = np.minimum(eggs * survival * net.overwinter, net.capacity).sum(axis=1).mean()
    adults = history.spawners[1].sum(axis=1) / (1 - history.rate[1])
    assert adults.mean() == pytest.approx(0.05 * smolts, rel=0.005)


def test_genetic_load_accumulates(small_coast, monkeypatch):
    seen, rear = [], stages.rear_parr
    monkeypatch.setattr(stages, "fitness_loss", lambda spawners: 0.1)
    monkeypatch.setattr(stages, "rear_parr", lambda *a: seen.append(a[3].mean()) or rear(*a))
    small_coast.simulate("no-harvest", 1996, [0.05] * 3, 0, 2)
    assert seen == pytest.approx([0.9, 0.81, 0.729])


def test_managers_look_back_one_and_two_generations(small_coast):
    settings = CALM | {"survival_prediction_sd": 0}
    full = small_coast.basins["full_seeding"].rename("spawners").reset_index()
    counts = pd.concat([full.assign(year=1993, spawners=1), full.assign(year=1996)])
    coast = replace(small_coast, spawners=counts).changed(**settings, as_modelled=False)
    rates = coast.simulate("amendment-13", 1996, [0.09, 0.09], 0, 5).rate[1:]
    assert (rates == [[0.25], [0.35]]).all()


@pytest.mark.slow
def test_the_reports_conclusions_hold(rebuilt):
    chance = rebuilt.probabilities.set_index(["benchmark", "marine_survival", "regime"])
    full = chance.sort_index().loc["full_seeding", "probability"]
    assert full["medium", "no-harvest"] >= full["medium", "amendment-13"]
    assert full["medium", "amendment-13"] > full["medium", "amendment-11"]
    assert full["high", "amendment-13"] > full["high", "amendment-11"]
    assert max(full["low", "amendment-13"], full["low", "amendment-11"]) < 0.25


def test_results_are_labelled_and_add_up(rebuilt):
    columns = ["regime", "marine_survival", "brood", "benchmark", "probability", "se", "reaches"]
    assert list(rebuilt.probabilities) == columns
    keys = rebuilt.probabilities[columns[:4]].to_numpy().tolist()
    assert ["amendment-13", "medium", 1996, "full_seeding"] in keys
    assert ["amendment-11", "low", 1996, "level_1"] in keys
    assert (
        set(rebuilt.probabilities["reaches"]) == set(rebuilt.spawners["reaches"]) == {"synthetic"}
    )
    by_run = rebuilt.probabilities.groupby(["regime", "marine_survival"])["probability"]
    assert by_run.is_monotonic_decreasing.all()
    assert list(rebuilt.spawners["year"].unique()) == [1996, 1999, 2002, 2005, 2008]


@pytest.mark.slow
def test_results_depend_on_the_seed_and_not_on_the_workers(small_coast):
    here = run_level(small_coast, "amendment-13", "medium", 1997, 60)
    with pk.workers(2):
        there = run_level(small_coast, "amendment-13", "medium", 1997, 60)
    assert (here.spawners[-1, :25] != here.spawners[-1, 25:50]).any()
    np.testing.assert_equal(here, there)
    other = run_level(replace(small_coast, seed=2), "amendment-13", "medium", 1997, 60)
    assert (other.spawners[-1] != here.spawners[-1]).any()


def test_regimes_share_their_luck(small_coast):
    unfished, fished = (
        run_level(small_coast, regime, "medium", 1996, 25)
        for regime in ("no-harvest", "amendment-11")
    )
    assert (unfished.spawners[0] == fished.spawners[0]).all()
    escaped = fished.spawners[1].sum(axis=1) / unfished.spawners[1].sum(axis=1)
    np.testing.assert_allclose(escaped, 1 - fished.rate[1], atol=0.01)


def test_a_barren_ocean_empties_every_basin_and_a_rich_one_none(small_coast):
    def risk(survival):
        cycle = {"low": survival, "high": survival, "generations": 12, "cv": 0}
        result = habitat.long_term(small_coast.changed(cycle=cycle, regimes=["amendment-13"]), 5)
        return set(result.extinction["ever"]) | set(result.extinction["at_end"])

    assert (risk(0.002), risk(0.08)) == ({1}, {0})


def test_sensitivity_is_paired(small_coast):
    cases = {"Same": {}, "Richer": {"cycle": {"low": 0.04}}}
    short = small_coast.changed(cycle={"generations": 3})
    table = habitat.long_term_sensitivity(short, cases, iterations=10).set_index(["case", "metric"])
    assert list(table.loc[("Same", "mean_spawners"), ["change", "change_se"]]) == [0, 0]
    richer = table.loc[("Richer", "mean_spawners")]
    assert richer["change"] > 3 * richer["change_se"] > 0


def test_what_only_amendment_11_uses_leaves_amendment_13_the_same_runs(small_coast):
    cases = {"Exact": {"forecast_error": False}, "Converted": {"index_ratio": 2.75}}
    table = habitat.rebuilding_sensitivity(small_coast, cases, iterations=25)
    old, new = (rows.set_index("case") for _, rows in table.groupby("regime"))
    assert not new[["change", "change_se"]].any(axis=None)
    assert old.loc["Converted", "change"] < 0 < old.loc["Exact", "change_se"]
    np.testing.assert_allclose(new["lead"], new["value"] - old["value"])


def test_counts_replace_an_assumed_brood(coast):
    np.testing.assert_allclose(coast.counts(1997), coast.counts(1996) / 2)
    counted = pd.DataFrame({"basin": ["Nehalem"], "year": [1997], "spawners": [1173]})
    assert replace(coast, spawners=pd.concat([coast.spawners, counted])).counts(1997)[0] == 1173
    with pytest.raises(InputError, match="no 1989 spawners"):
        habitat.rebuilding(coast.changed(broods=[1992]))


def test_a_sample_of_reaches_stands_for_the_whole(coast):
    def mean(reaches):
        history = coast.changed(reaches, **CALM).simulate("no-harvest", 1996, [0.05] * 2, 0, 5)
        return history.spawners[-1].sum(axis=1).mean()

    half = coast.reaches[::2].assign(sampling_rate=0.5)
    assert mean(half) == pytest.approx(mean(coast.reaches), rel=0.05)
    with pytest.warns(PvakitWarning, match="add a sampling_rate column"):
        coast.changed(coast.reaches[::10])


def test_reaches_for_some_basins_scale_the_benchmarks(coast):
    with pytest.warns(PvakitWarning, match="no reaches for: Nehalem"):
        part = coast.changed(coast.reaches.query("basin == 'Rogue'").assign(source="Survey"))
    assert list(part.benchmarks.values()) == [2_700, 4_100, 5_400, 14_200, 30_105]
    assert part.label == "surveyed"
    assert run_level(part, "amendment-11", "high", 1996, 25).rate[-1].mean() > 0.3


def test_a_study_is_checked_before_it_is_run(study):
    def problems(name, change):
        def table(wanted):
            return change(study.table(wanted)) if wanted == name else study.table(wanted)

        parts = {key: getattr(study, key) for key in ("settings", "has_table", "section")}
        return [problem.cause for problem in check_habitat(SimpleNamespace(table=table, **parts))]

    assert check_habitat(study) == []
    [renamed] = problems("oregon_reaches", lambda t: t.replace("Coos", "Coos Bay"))
    assert "'Coos Bay' is not a river basin" in renamed
    gaps = problems("oregon_spawners", lambda t: t.query("year > 1993 or basin != 'Alsea'"))
    assert gaps == [f"There are no {year} spawners for: Alsea." for year in (1992, 1993)]


def test_mistakes_are_named(coast):
    with pytest.raises(InputError, match="oregon_reaches, row 2: .* Did you mean 'Nehalem'"):
        coast.changed(coast.reaches.replace("Nehalem", "Nehalem R"))
    with pytest.raises(InputError, match="Did you mean 'stray_rate'"):
        coast.changed(stray=0.1)
    with pytest.raises(InputError, match="habitat.marine_survival.low.mean"):
        coast.changed(marine_survival={"low": {"mean": 1.8}})
    with pytest.raises(InputError, match="iterations"):
        habitat.rebuilding(coast, iterations=0)
