"""One order of sources for every parameter, in the main case and in any other."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.model.population import Times
from tests.workspace.conftest import ELK, restudy

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")


def simulated(population, study):
    settings = replace(study.settings, iterations=100, years=20)
    return pk.metrics_table(pk.simulate(population, {"r": pk.ConstantRule(0.3)}, settings))


def causes(path):
    return " ".join(p.cause for p in pk.validate_study(path) if p.severity == "warning")


@pytest.mark.slow
def test_each_source_takes_the_place_of_those_before(start, counts, cell):
    path, data = start(counts())

    def said(key, **case):
        row = pk.load_study(path).provenance(**case).set_index("parameter").loc[key]
        return row["value"], row["origin"]

    assert (said("neq"), said("crt"), said("qet")) == (
        (1890, "fitted"),
        (189, "assumed"),
        (50, "assumed"),
    )
    restudy(path, model={"qet": 60})
    assert said("qet") == (60, "workgroup")
    cell(data, neq=1500, qet=70, crt=200)
    assert [said(key) for key in ("neq", "qet", "crt")] == [
        (value, "workgroup") for value in (1500, 70, 200)
    ]
    restudy(path, changes={"Elk": {"neq": 1400}})
    assert said("neq") == (1400, "workgroup") and said("neq", neq=1300) == (1300, "case")


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [{"curve": "ricker"}, {"ages": {4: 0.5, 5: 0.5}}, {"productivity": 2.5, "forecast_cv": 0.3}],
)
@pytest.mark.parametrize("method", ["bootstrap", "predictive"])
def test_a_case_is_what_the_same_values_give_under_changes(start, counts, case, method):
    path, _ = start(counts(phos=0.2))
    restudy(path, fitting={"parameters": method, "replicates": 100})
    before = pk.load_study(path)
    restudy(path, changes={"Elk": case})
    after = pk.load_study(path)
    ours = simulated(before.population("Elk", **case), before)
    pd.testing.assert_frame_equal(ours, simulated(after.population("Elk"), after))
    assert not ours.equals(simulated(before.population("Elk"), before))


def test_a_held_value_outlasts_any_method_and_a_multiplied_one_keeps_its_doubt(start, counts):
    path, _ = start(counts())
    restudy(path, fitting={"replicates": 100}, changes={"Elk": {"productivity": 1.2}})
    study = pk.load_study(path)
    for method in ("Table", "Least squares", "Bootstrap draws"):
        assert study.population("Elk", parameters=method).productivity == 1.2
    drawn = study.population("Elk", parameters="bootstrap")
    assert set(drawn.draws.productivity) == {1.2}
    doubled = study.population("Elk", parameters="bootstrap", productivity=Times.of(1.2, 2))
    assert set(doubled.draws.productivity) == {2.4}
    half, _ = pk.vary(drawn, study.settings, neq=Times.of(drawn.neq, 0.5))
    assert half.draws.capacity == pytest.approx(drawn.draws.capacity / 2)


@pytest.mark.slow
def test_the_generation_and_the_starting_residual_follow(start, counts):
    path, _ = start(counts())
    study = pk.load_study(path)
    elk, settings = pk.vary(study.population("Elk"), study.settings, productivity=1.1, ages={5: 1})
    assert settings.generation == 5
    assert elk.past.residual == pytest.approx(np.log(ELK[-1] / 0.7 / (1.1 * ELK[-4])))
    restudy(path, model={"ages": {5: 1}})
    assert pk.load_study(path).settings.generation == 5
    restudy(path, model={"generation": 3})
    study = pk.load_study(path)
    assert study.population("Elk", ages={6: 1}).settings(study.settings).generation == 3


def test_each_draw_keeps_the_recruits_that_were_counted():
    draws = pk.ParameterDraws([2, 4], [900, 900], [0.5, 0.5], residual=[0.3, -0.3])
    past = pk.Past(2020, [100], residual=0, residual_year=2020)
    elk = pk.Population("Elk", "hockey_stick", 3, 900, 50, 0.5, draws=draws, past=past)
    held = pk.vary(elk, pk.Settings(), productivity=1)[0].draws
    assert 100 * np.exp(held.residual) == pytest.approx([200, 400] * np.exp([0.3, -0.3]))


def test_a_lower_bound_goes_with_its_curve(start, counts):
    flat = [900, 1100, 1000, 1050, 950, 1000] * 2 + [1020, 980]
    path, _ = start(counts(flat))
    assert "lower bound" in pk.load_study(path).table("populations")["note"].item()
    restudy(path, changes={"Elk": {"curve": "ricker"}})
    study = pk.load_study(path)
    assert study.table("populations")["note"].isna().all()
    assert not study.provenance()["lower_bound"].any()


@pytest.mark.parametrize(("ages", "origin"), [(None, "assumed"), (3, "workgroup")])
def test_ages_have_an_origin(start, counts, ages, origin):
    path, _ = start(counts(), ages=ages, curve="ricker")
    said = pk.load_study(path).provenance().set_index("parameter")
    assert list(said.loc[["ages", "generation", "curve"], "origin"]) == [*[origin] * 2, "workgroup"]
    assert said.loc["curve", "value"] == "ricker"


MATRIX = {"family": "matrix", "seeding": [], "survival_quantiles": [0.5], "rates": [[0.1, 0.2]]}


@pytest.mark.slow
def test_a_value_without_effect_says_so(start, counts, cell):
    path, data = start(counts())
    restudy(path, changes={"Elk": {"crt": 300}}, model={"schedule": [{"year": 2121}]})
    assert "no effect" not in causes(path)
    cell(data, crt=250, hatchery_spawners=40)
    restudy(
        path,
        model={"index_correlation": 0.2, "schedule": [{"year": 2122}], "trend_years": 5},
        rules={"grid": MATRIX | {"survival_correlation": 0.6}},
    )
    said = causes(path)
    assert "The crt in the table has no effect for 'Elk'. It is 250, but changes holds 300" in said
    assert "hatchery_spawners in the table has no effect for 'Elk'. The hatchery option" in said
    assert "year 2122 comes after the last year, 2121" in said
    assert "'survival_correlation' has no effect" in said and "'trend_years' has no effect" in said


def test_a_matrix_needs_one_correlation_or_the_other(start, counts):
    path, _ = start(counts())
    restudy(path, rules={"grid": MATRIX})
    with pytest.raises(pk.InputError, match="rules.grid.survival_correlation"):
        pk.load_study(path)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["least_squares", "predictive"])
def test_nothing_later_reaches_a_study_cut_at_a_year(start, counts, method):
    def table(later):
        return pd.concat([counts([*ELK[:16], *later]), counts(ELK[:10], 2012, "Sixes")])

    cut = pk.load_study(start(table([9, 90_000, 7, 8]))[0]).until(2015, method)
    then = pk.load_study(start(table([]).query("year <= 2015"), "then")[0])
    assert cut.population_names == ["Elk"]
    assert cut.population("Elk", parameters="table").neq == then.population("Elk").neq
    pd.testing.assert_frame_equal(
        simulated(cut.population("Elk"), cut),
        simulated(then.population("Elk", parameters=method, crt=cut.population("Elk").crt), then),
    )
    assert method == "predictive" or cut.population("Elk").crt == then.population("Elk").crt


@pytest.mark.slow
def test_an_accepted_warning_stops_repeating_until_it_changes(start, counts):
    path, _ = start(counts())
    restudy(path, changes={"Elk": {"crt": 5000}})
    pk.validate_study(path, accept=True)
    assert causes(path) == ""
    assert any("CRT is above" in alert.cause for alert in pk.load_study(path).alerts)
    restudy(path, changes={"Elk": {"crt": 5000, "variance": 0}})
    assert "near 0" in causes(path) and "CRT is above" not in causes(path)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (
            {"sensitivities": {"f": {"futures": {"Pooled": {"parameters": "pooled"}}}}},
            "Pooling needs",
        ),
        ({"notebooks": {"trends": None}}, "trends"),
    ],
)
def test_validation_refuses_what_a_build_would(start, counts, sections, words):
    path, _ = start(counts())
    restudy(path, **sections)
    done = CliRunner().invoke(app, ["validate", str(path)])
    assert done.exit_code == 1 and words in done.stderr


@pytest.mark.slow
def test_an_update_leaves_both_lines_of_pink_salmon_under_one_name(start, counts, saved):
    path, data = start(counts(), ages=2)
    pk.update(path, saved(counts([500, 600], 2022)))
    assert set(pd.read_csv(data / "escapement.csv")["population"]) == {"Elk"}
    study = pk.load_study(path)
    assert [study.population(f"Elk ({x})").past.last_year for x in ("even", "odd")] == [2022, 2023]
