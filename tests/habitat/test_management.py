import numpy as np
import pytest
from scipy.stats import norm

from pvakit.studies.habitat import HabitatSection, management
from pvakit.studies.habitat.stages import cycle_survival, draw_conditions


def conditions(**changes):
    settings = HabitatSection(**changes)
    return draw_conditions(np.random.default_rng(1), settings, 0.054, 0.45, 100_000, 2)


def test_marine_survival_and_its_predictors_have_the_reports_spread():
    now = conditions()
    assert now.marine_survival.mean() == pytest.approx(0.054, rel=0.005)
    assert now.marine_survival.std() == pytest.approx(0.054 * 0.45, rel=0.015)
    error = np.log(now.predicted_survival / now.marine_survival)
    assert (error.mean(), error.std()) == pytest.approx((0, 0.4045), abs=0.004)
    forecast = now.forecast_error
    assert (forecast.mean(), forecast.std()) == pytest.approx((1, 0.7071), abs=0.008)


def test_freshwater_deviates_stop_at_0946_and_2260():
    now = conditions()
    for values, sd, cap in (
        (now.parr_deviation, 0.59, 0.946),
        (now.overwinter_deviation, 0.086, 2.260),
    ):
        assert values.max() == pytest.approx(sd * cap)
        assert values.mean() / sd == pytest.approx(cap * norm.sf(cap) - norm.pdf(cap), abs=0.008)
    assert abs(np.corrcoef(now.parr_deviation.T)[0, 1]) < 0.015
    assert np.corrcoef(conditions(basin_correlation=1).parr_deviation.T)[0, 1] == pytest.approx(1)


def test_the_default_residual_sds_follow_from_their_derivations():
    settings = HabitatSection()
    assert settings.parr_sd == round(np.log(0.44 / 0.072) / 2 * np.sqrt(1 - 0.762**2), 2)
    assert settings.overwinter_sd == round(0.481 / 4.09 * np.sqrt(1 - 0.806**2) / 0.806, 3)


def test_the_cycle_runs_from_15_to_60_per_thousand_in_50_years():
    cycle = HabitatSection().cycle
    np.testing.assert_allclose(
        cycle_survival(cycle, [0, 12.5, 25, 50]), [0.015, 0.0375, 0.06, 0.015]
    )


def test_implementation_error_is_the_inverse_logit_and_a_closure_is_exact():
    # At the mean target: logit = −0.76233 and SD = √(0.5209 × 16/15) = 0.74540.
    rates = management.realized_rate(np.array([0.3474, 0.3474, 0]), np.array([0, 1, 3]))
    np.testing.assert_allclose(rates, [0.31814, 0.49577, 0], atol=1e-5)


def test_amendment_11_as_appendix_c_models_it():
    forecast = np.array([0, 25_080, 66_000, 240_000, 400_000])
    assert list(management.status_quo_target(forecast, True)) == [0.13, 0.15, 0.2, 0.2, 0.5]
    assert list(management.status_quo_target(forecast, False)) == [0.2, 0.2, 0.2, 0.2, 0.5]


def test_only_the_goal_of_amendment_11_is_in_index_fish():
    forecast = np.array([20_000, 60_000, 90_000, 160_000])
    assert list(management.status_quo_target(forecast, True, 2.5)) == [0.13, 0.15, 0.2, 0.5]


@pytest.mark.slow
def test_amendment_13_as_appendix_c_models_it_and_as_adopted(coast):
    full = np.tile(coast.network.full_seeding, (4, 1))
    predicted = np.array([0.005, 0.021, 0.05, 0.07])

    def target(parents, grandparents, as_modelled, **changes):
        settings = HabitatSection(as_modelled=as_modelled, **changes)
        return list(
            management.matrix_target(
                "amendment-13", coast.network, parents, grandparents, predicted, settings
            )
        )

    assert target(full, full, True) == [0.15, 0.15, 0.30, 0.35]
    assert target(full, full, False) == [0.13, 0.30, 0.30, 0.35]
    assert target(full, 0 * full, True) == [0.15, 0.15, 0.15, 0.15]
    assert target(full, 0 * full, False) == [0.13, 0.20, 0.20, 0.25]
    no_tillamook = full * (coast.basins.index != "Tillamook")
    assert target(no_tillamook, full, True) == [0.15, 0.15, 0.20, 0.25]
    # Appendix C's trigger is 38% of full seeding, and the plan's is 38% of half of that.
    assert target(0.37 * full, full, True) == [0.15] * 4
    assert target(0.37 * full, full, True, critical_of="full_seeding") == [0.13, 0.13, 0.15, 0.15]
    assert target(0.39 * full, full, True, critical_of="full_seeding") == [0.15] * 4


def test_normal_marine_survival_keeps_the_reports_mean_and_cv_above_its_floor():
    survival = conditions(marine_distribution="normal").marine_survival
    assert (survival.mean(), survival.std()) == pytest.approx((0.054, 0.054 * 0.45), rel=0.02)
    assert survival.min() == 0.001
    assert (survival == 0.001).mean() == pytest.approx(norm.cdf(0.001, 0.054, 0.0243), abs=0.002)


def test_surveys_are_unbiased_and_within_30_percent_19_times_in_20(coast):
    net, rng = coast.network, np.random.default_rng(1)
    typical = coast.spawners.groupby("basin")["spawners"].mean()[coast.basins.index].to_numpy()
    spawners = rng.poisson(net.shares(net.capacity) * typical[net.basin], (1000, len(net.basin)))
    seen = management.survey(rng, spawners, net, coast.survey_sizes.to_numpy())
    ratio = net.by_component(seen) / net.by_component(net.by_basin(spawners))
    np.testing.assert_allclose(ratio.mean(axis=0), 1, atol=0.02)
    np.testing.assert_allclose(1.96 * ratio.std(axis=0), 0.30, atol=0.03)
    census = coast.changed(survey_precision=0).survey_sizes.to_numpy()
    np.testing.assert_allclose(
        management.survey(rng, spawners[:2], net, census), net.by_basin(spawners[:2])
    )
