from dataclasses import replace

import numpy as np
import pytest

from pvakit import InputError
from pvakit.model import Draws, Settings, simulate
from pvakit.studies import viability
from pvakit.studies.viability.curves import categories

CRITERIA = viability.load_criteria(iterations=4000)
QUICK = viability.load_criteria(iterations=1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "species, size, basis, changes",
    [
        ("coho", "large", "escapement", {}),
        ("chum", "small", "pre-harvest", {}),
        ("fall_chinook", "medium", "pre-harvest", {}),
        ("steelhead", "large", "escapement", {"curve": "beverton_holt"}),
        ("chinook", "large", "pre-harvest", {"curve": "ricker", "qet": 500}),
        ("coho", "small", "escapement", {"failure_threshold": 300, "productivity_trend": -0.005}),
    ],
)
def test_points_on_a_curve_have_its_risk_with_fresh_draws(species, size, basis, changes):
    model = replace(CRITERIA.model(species, size, basis), **changes)
    fresh = replace(model, seed=2, iterations=8000)
    points = viability.viability_curves(model, productivities=[2.7, 9])
    for risk, productivity, neq in points[["risk", "productivity", "neq"]].to_numpy():
        result = simulate(*fresh.at(productivity, neq), median=False)
        error = np.sqrt(risk * (1 - risk) * (1 / model.iterations + 1 / fresh.iterations))
        assert result.metrics["curve"]["risk_qet_100"].value == pytest.approx(risk, abs=3.5 * error)


@pytest.mark.parametrize("extinction, generation", [("mean", 1), ("every_year", 3)])
def test_a_horizon_of_one_generation_has_the_closed_form_of_a_lognormal(extinction, generation):
    """Unlimited productivity makes years independent: risk = P(neq · exp(z) < QET) ^ years."""
    from scipy.stats import norm

    model = viability.CurveModel(
        0.5, 0, None, {1: 1.0}, generation, 100, 0, extinction=extinction, years=generation
    )
    # The first lead-in years sit at neq, so only the window of the last year can fall below.
    neq, se = model.needed([0.05], [900])
    expected = 100 * np.exp(-np.sqrt(0.5) * norm.ppf(0.05 ** (1 / generation)))
    assert neq[0, 0] == pytest.approx(expected, abs=3.5 * se[0, 0])


def test_the_standard_error_matches_the_spread_between_seeds():
    model = replace(QUICK.model("coho", "large"), years=30)
    neq, se = np.array([replace(model, seed=seed).needed([0.25], [4]) for seed in range(30)]).T[
        0, 0
    ]
    assert se.mean() == pytest.approx(neq.std(ddof=1), rel=0.35)


def test_table_3_noise_of_steelhead_is_1_208_with_lags_0_548_and_0_311():
    population, _, settings = CRITERIA.model("steelhead", "large").at(2, 1000)
    z = np.log(Draws(population, settings).survival)
    lags = [np.mean(z[lag:] * z[:-lag]) / z.var() for lag in (1, 2)]
    assert [z.var(), *lags] == pytest.approx([1.208, 0.548, 0.311], abs=0.02)


def test_table_7_size_classes_follow_from_table_5():
    rows = CRITERIA.table("watersheds")
    assert list(map(CRITERIA.size_class, rows["species"], rows["stream_km"])) == list(rows["size"])


@pytest.mark.slow
def test_benchmark_curves_fall_smoothly_and_keep_their_order():
    table = viability.benchmark_curves(QUICK, ["coho", "fall_chinook"])
    assert list(table)[:6] == ["species", "size", "basis", "risk", "productivity", "neq"]
    assert set(table["basis"]) == {"escapement", "pre-harvest"}
    assert set(table["size"]) == {"small", "medium", "large"}
    assert set(table["risk"]) == {0.01, 0.05, 0.25, 0.4}
    assert table["productivity"].max() >= 10
    assert (table["neq"].isna() == table["note"].str.startswith("no abundance")).all()
    grid = table["neq"].fillna(1e9).to_numpy().reshape(2, 2, 3, 4, -1)  # basis, size, risk, x
    assert (grid[..., 1:] <= grid[..., :-1] * 1.005).all()
    assert (np.diff(grid, axis=3) <= 0).all()
    assert (np.diff(grid, axis=2) >= 0).all()
    assert (np.diff(grid, axis=1) >= 0).all()
    fished = table.query("species == 'fall_chinook' and basis == 'pre-harvest'")
    assert fished.loc[fished["productivity"] <= 2, "note"].str.contains("replace itself").all()


def test_harvest_scales_both_axes_of_a_hockey_stick():
    escapement = CRITERIA.model("coho", "large").needed([0.25], [3])[0]
    fished = CRITERIA.model("coho", "large", "pre-harvest").needed([0.25], [4])[0]
    assert fished * 0.75 == pytest.approx(escapement, rel=0.01)


def test_categories_count_the_curves_below_a_point():
    model = QUICK.model("coho", "large")
    needed = model.needed(QUICK.risks, [4])[0][:, 0]
    assert list(categories(model, QUICK.risks, [4] * 4, needed * 1.01)) == [4, 3, 2, 1]
    assert list(categories(model, QUICK.risks, [4] * 4, needed * 0.99)) == [3, 2, 1, 0]
    assert list(categories(model, QUICK.risks, [0.9, 1, 500], [1e9, 1e9, 1e5])) == [0, 0, 4]


@pytest.mark.slow
def test_table_14_is_missed_as_described_and_met_by_two_other_conventions():
    table = viability.compare_thresholds(CRITERIA).query("not floor")
    ratios = table.groupby(["reading", "species"])["ratio"].median()
    assert (ratios["As described"] > 1.1).all()
    assert ratios["Every year, variance as SD"].tolist() == pytest.approx([1] * 4, abs=0.1)
    assert table.groupby("reading")["agrees"].sum().idxmax() == "Every year, variance as SD"


def test_the_inferred_reading_gives_table_14s_3400_and_leaves_a_stated_variance_alone():
    inferred = {"extinction": "every_year", "variance_as_sd": True}
    criteria = viability.load_criteria(iterations=4000, **inferred)
    neq, _ = criteria.model("coho", "large").needed([0.05], [8])
    assert neq.item() == pytest.approx(3400, rel=0.06)
    own = viability.load_criteria(
        species="coho", size="small", survey="trap", variance=0.5, **inferred
    )
    assert own.profile("x").models["escapement"].variance == 0.5


def test_a_steady_decline_without_noise_needs_the_threshold_over_what_is_left():
    model = viability.load_criteria(iterations=1000, productivity_trend=-0.005).model(
        "coho", "small"
    )
    neq, _ = replace(model, variance=1e-12).needed([0.05], [8])
    # The last generation comes from the broods of years 95 to 97. A brood fails only after them.
    assert neq.item() == pytest.approx(100 / 0.995**96, rel=0.01)


@pytest.mark.slow
def test_table_13_change_targets_of_1400_1100_and_600():
    targets = viability.change_targets(viability.load_criteria(), [20, 150, 1000])
    by_species = targets.pivot(index="species", columns="current", values="target")
    assert by_species[150].to_dict() == pytest.approx(
        {"chinook": 1400, "chum": 1100, "steelhead": 600}, rel=0.1
    )
    assert (by_species[20] == by_species[150]).all()
    assert (by_species[1000] > by_species[150]).all()


def test_estimation_error_raises_a_change_target():
    known, estimated = (
        viability.change_target(500, 0.09, df, settings=Settings(iterations=1000))["target"][0]
        for df in (None, 51)
    )
    assert 500 < known < estimated


@pytest.mark.slow
def test_appendix_d_directions():
    model = replace(QUICK.model("chinook", "large", "pre-harvest"), qet=500)
    table = viability.curve_sensitivity(model, productivities=[5, 10])
    neq = table.query("productivity == 5").groupby("factor")["neq"].agg(list)
    rising = ["Variance", "Autocorrelation", "Failure threshold", "Both thresholds", "Harvest rate"]
    assert all((np.diff(neq[factor]) > 0).all() for factor in rising)
    assert all((np.diff(neq[factor]) < 0).all() for factor in ["Generation time", "Risk level"])
    low, high = table.query("case == 'Ricker'")["neq"]
    assert high > low  # the report's "pathological" curve


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda m: viability.viability_curves(m, [5]), "For 5%, write 0.05"),
        (lambda m: viability.viability_curves(replace(m, iterations=100)), "Use 1,000 or more"),
        (lambda m: viability.viability_curves(m, productivities=[-1]), "productivities"),
        (lambda m: replace(m, autocorrelation=0.9, autocorrelation_lag2=0), "stationary"),
        (lambda m: viability.curve_sensitivity(m, {"a": {"b": {"varaince": 1}}}), "'variance'"),
        (lambda m: QUICK.model("cohoe", "large"), "Did you mean 'coho'"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(QUICK.model("coho", "large"))
