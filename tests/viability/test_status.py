import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from pvakit import InputError, PvakitWarning
from pvakit.studies import viability
from pvakit.studies.viability import estimators
from pvakit.studies.viability.curves import categories
from pvakit.studies.viability.estimators import observed, plausible
from pvakit.studies.viability.placement import contours
from pvakit.tables import reconstruct_recruits


def criteria(**changes):
    given = {"species": "coho", "size": "small", "survey": "dam_count", "draws": 2000}
    return viability.load_criteria(iterations=1000, **given | changes)


def synthetic(productivity=4.0, capacity=3000.0, sd=0.6, years=33, seed=1, name="Mill & Bear"):
    """Coho under a hockey stick, with 20% hatchery spawners and a 30% harvest."""
    rng, natural = np.random.default_rng(seed), [100.0, 300.0, 2000.0]
    for noise in np.exp(sd * rng.standard_normal(years - 3)):
        natural.append(0.7 * min(productivity * natural[-3] / 0.8, capacity) * noise)
    table = pd.DataFrame({"year": 1980 + np.arange(years), "spawners": np.array(natural) / 0.8})
    return table.assign(population=name, phos=0.2, exploitation_rate=0.3)


def row(status, basis="escapement", estimator="mean_rs"):
    return status.summary.set_index(["basis", "estimator"]).loc[basis, estimator]


def test_mean_rs_by_hand():
    spawners, recruits = np.array([[10, 20, 30, 40, 50.0]]), np.array([[20, 160, 100, 1000, 1.0]])
    productivity, abundance = estimators.mean_rs(spawners, recruits)
    assert (productivity, abundance) == pytest.approx((4, (20 * 160 * 100 * 1000) ** 0.2))
    assert estimators.mean_rs(np.full((1, 5), 10.0), np.full((1, 5), 30.0))[0] == pytest.approx(3)


@pytest.mark.slow
def test_the_bootstrap_of_abundance_matches_its_standard_error():
    status = viability.assess_status(synthetic(), criteria=criteria(survey="exact", draws=10_000))
    logs = np.log(status.broods.query("basis == 'escapement'")["recruits"])
    width = np.log(row(status)["abundance_high"] / row(status)["abundance_low"])
    assert width == pytest.approx(2 * 1.96 * logs.std(ddof=0) / len(logs) ** 0.5, rel=0.05)


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt", "ricker"])
def test_the_fitted_curves_intervals_cover_the_truth(curve):
    from pvakit.model import Population

    truth, rng = Population("x", curve, 3, 2000, 0, 0), np.random.default_rng(3)
    covered = []
    for _ in range(40):
        spawners = np.exp(rng.uniform(4, 8.5, (1, 25)))
        recruits = truth.recruits(spawners) * np.exp(0.5 * rng.standard_normal(25))
        draws = estimators.fitted_curve(rng, 1000, curve, spawners, recruits)
        low, high = np.quantile(draws, [0.1, 0.9], axis=1)
        covered.append((low < [3, 2000]) & (high > [3, 2000]))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.14)


def test_contours_have_the_area_of_a_bivariate_normals_ellipses():
    logs = np.random.default_rng(1).multivariate_normal([1, 7], [[0.1, 0.1], [0.1, 0.4]], 20_000)
    for level, ring in contours(*np.exp(logs.T)).query("ring == 0").groupby("level"):
        x, y = np.log(ring[["productivity", "abundance"]].to_numpy().T)
        area = abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / 2
        assert area == pytest.approx(-2 * np.pi * np.log(1 - level) * 0.03**0.5, rel=0.05)
        assert [x.mean(), y.mean()] == pytest.approx([1, 7], abs=0.03)


@pytest.mark.slow
def test_broods_are_those_of_the_run_reconstruction():
    table = synthetic().assign(broodstock=15.0).drop(index=9)
    status = viability.assess_status(table, criteria=criteria(species="chinook"))
    ours = status.broods.query("basis == 'pre-harvest'")
    theirs = reconstruct_recruits(table, ages={4: 0.572, 5: 0.42, 6: 0.008}).dropna()
    columns = ["brood_year", "spawners", "recruits"]
    np.testing.assert_allclose(ours[columns], theirs[columns], atol=1e-3)


def test_table_9_errors_are_uniform_and_ages_sum_to_one():
    errors = criteria(species="chinook", survey="spawning_survey").profile("x").errors
    assert errors == {"spawners": 0.4, "phos": 0.4, "ages": 0.4, "catch": 0.3, "marine": 0}
    counted = observed(synthetic().assign(phos=0.9), {4: 0.5, 5: 0.5}, None)
    copies = plausible(counted, errors, np.random.default_rng(1), 2000)
    ratio = copies.catch / counted.catch
    assert [ratio.min(), ratio.max()] == pytest.approx([0.7, 1.3], abs=0.001)
    assert [copies.phos.min(), copies.phos.max()] == pytest.approx([0.54, 1], abs=0.001)
    assert np.allclose(copies.ages[4] + copies.ages[5], 1)
    assert copies.ages[4].std() == pytest.approx(0.5 * 0.4 / 3**0.5, rel=0.02)


@pytest.mark.slow
def test_measurement_error_widens_the_interval_and_leaves_the_estimate():
    exact, rough = (
        row(viability.assess_status(synthetic(sd=0.2), criteria=criteria(survey=survey)))
        for survey in ("exact", "spawning_survey")
    )
    assert exact["abundance"] == rough["abundance"]
    ratios = [r["abundance_high"] / r["abundance_low"] for r in (exact, rough)]
    assert ratios[0] < ratios[1]


@pytest.mark.slow
def test_a_population_far_above_its_curves_is_category_4_and_one_far_below_is_0():
    table = pd.concat(
        [synthetic(capacity=60_000, name="Big"), synthetic(capacity=200, name="Tiny")]
    )
    status = viability.assess_status(table, criteria=criteria())
    fitted = status.summary.query("estimator == 'fit'").groupby("population")
    assert fitted["category"].agg(set).to_dict() == {"Big": {4}, "Tiny": {0}}
    assert status.summary.filter(regex=r"^p_").sum(axis=1).tolist() == pytest.approx([1] * 8)
    assert (status.summary["category_95"] <= status.summary["category_50"]).all()
    assert status.thresholds["category"].tolist() == [4, 0]
    alone = viability.assess_status(table.query("population == 'Tiny'"), criteria=criteria())
    together = status.summary.query("population == 'Tiny'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.summary, together)


@pytest.mark.slow
def test_table_14_large_coho_are_viable_above_3400_recent_natural_spawners():
    table = synthetic().assign(spawners=[10.0] * 13 + [3450 / 0.8] * 20)
    [result] = viability.assess_status(table, criteria=criteria(size="large")).thresholds.iloc
    assert (result["spawners"], result["viable_above"], result["category"]) == (3450, 3400, 3)


@pytest.mark.slow
def test_marine_survival_is_standardized_to_its_long_term_mean():
    marine = pd.DataFrame({"brood_year": np.arange(1950, 2010), "survival": [1] * 30 + [3] * 30})
    with pytest.raises(InputError, match="names none"):
        viability.assess_status(
            synthetic(), criteria=criteria(), marine=marine.assign(population="X")
        )
    marine["population"] = "Mill & Bear"
    plain = viability.assess_status(synthetic(), criteria=criteria())
    adjusted = viability.assess_status(synthetic(), criteria=criteria(), marine=marine)
    for measure in ("productivity", "abundance"):
        assert row(adjusted)[measure] == pytest.approx(row(plain)[measure] / 1.5, rel=1e-3)


@pytest.mark.slow
def test_hatchery_fish_that_leave_no_young_raise_productivity():
    equal, barren = (
        row(viability.assess_status(synthetic(), criteria=criteria(hatchery_success=success)))
        for success in (1, 0)
    )
    assert barren["productivity"] == pytest.approx(equal["productivity"] / 0.8, rel=1e-3)


@pytest.mark.slow
def test_what_cannot_be_done_is_noted():
    table = pd.concat([synthetic(), synthetic(years=6, name="Short")], ignore_index=True)
    table.loc[10, "spawners"] = 0
    status = viability.assess_status(table.drop(columns="exploitation_rate"), criteria=criteria())
    assert set(zip(status.summary["population"], status.summary["basis"], strict=True)) == {
        ("Mill & Bear", "escapement")
    }
    notes = " ".join(status.notes["note"])
    for words in (
        "no pre-harvest status",
        "had no spawners",
        "under one recruit",
        "The series has 3",
    ):
        assert words in notes
    with pytest.raises(InputError, match="Mill & Bear: .* needs 5 broods"):
        viability.assess_status(synthetic(years=6), criteria=criteria())


def test_table_10_hood_river_steelhead_keep_their_own_age_error():
    own = {"H": {"listed_as": "Hood River (winter)"}, "T": {"survey": "trap", "qet": 70}}
    chosen = viability.load_criteria(species="steelhead", listed_as="Molalla", populations=own)
    hood, trapped = chosen.profile("H"), chosen.profile("T")
    assert (hood.size, hood.survey, hood.errors["ages"]) == ("medium", "dam_count", 0.1)
    assert (trapped.size, trapped.errors["spawners"]) == ("large", 0.05)
    assert trapped.models["escapement"].qet == 70


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"size": None}, "has no size"),
        ({"survey": None}, "has no survey"),
        ({"species": "chum"}, "no measurement errors for chum"),
        ({"listed_as": "Clackamus"}, "Did you mean 'Clackamas'"),
        ({"populations": {"Mill and Bear": {"size": "large"}}}, "Did you mean 'Mill & Bear'"),
        ({"sise": "large"}, "Did you mean 'size'"),
        ({"ages": {3: 0.5}}, "add up to 0.5"),
    ],
)
def test_missing_or_mistaken_traits_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        viability.assess_status(synthetic(), criteria=criteria(**changes))


@pytest.mark.slow
def test_traits_of_an_absent_population_draw_a_warning():
    with pytest.warns(PvakitWarning, match="has no 'Rogue'"):
        viability.assess_status(synthetic(), criteria=criteria(populations={"Rogue": {}}))


@pytest.mark.slow
def test_figure_15_a_contour_gives_the_lowest_category_that_it_touches():
    chosen = criteria()
    status = viability.assess_status(synthetic(capacity=2500, years=20), criteria=chosen)
    stricter = 0
    for result in status.summary.itertuples():
        model = chosen.profile("x").models[result.basis]
        rings = status.contours.query("basis == @result.basis and estimator == @result.estimator")
        for level, reported in ((0.5, result.category_50), (0.95, result.category_95)):
            ring = rings[rings["level"] == level]
            touched = categories(model, chosen.risks, ring["productivity"], ring["abundance"])
            assert reported == touched.min()
            above = sum(getattr(result, f"p_{k}") for k in range(reported, 5))
            assert above >= level
            stricter += above - getattr(result, f"p_{reported}") >= level
    assert stricter, "a one-sided quantile would have given a higher category somewhere"


@pytest.mark.slow
def test_counts_without_any_spread_have_contours_in_their_own_category():
    table = synthetic().assign(spawners=50_000.0, phos=0, exploitation_rate=0.8)
    result = row(viability.assess_status(table, criteria=criteria(survey="exact")), "pre-harvest")
    assert result[["category", "category_50", "category_95"]].tolist() == [4, 4, 4]


@pytest.mark.parametrize("tags", range(6))
def test_appendix_g_each_tag_adds_20_points_and_the_posterior_is_that_of_its_two_stages(tags):
    result = viability.hatchery_fraction(spawners=500, sampled=100, tags=tags, mark_rate=0.05)
    assert result.estimate == pytest.approx(0.2 * tags)
    in_sample, in_all = np.arange(tags, 101), np.arange(501)
    first = binom.pmf(tags, in_sample, 0.05)
    second = binom.pmf(in_sample, 100, in_all[:, None] / 500) @ (first / first.sum())
    np.testing.assert_allclose(result.distribution, second / second.sum(), atol=1e-12)
    assert result.low < result.mean < result.high
    assert result.distribution[result.low : result.high].sum() == pytest.approx(0.955, abs=0.006)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"sampled": 600}, "sampled: 600"),
        ({"tags": 101}, "tags: 101"),
        ({"tags": 30}, "too many"),
        ({"mark_rate": 5}, "write 0.05"),
        ({"mark_rate": 0}, "No fish were tagged"),
        ({"spawners": None}, "No value"),
    ],
)
def test_impossible_tag_counts_are_refused(changes, message):
    given = {"spawners": 500, "sampled": 100, "tags": 2, "mark_rate": 0.05}
    with pytest.raises(InputError, match=message):
        viability.hatchery_fraction(**given | changes)
