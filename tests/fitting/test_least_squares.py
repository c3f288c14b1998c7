import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from pvakit import InputError, PvakitWarning
from pvakit.fitting import Fitter, curve_bands, fit_curve
from pvakit.fitting.curves import quantities
from pvakit.fitting.least_squares import bootstrap

#: Written apart from the package's own, in productivity a and capacity k.
CURVES = {
    "hockey_stick": lambda s, a, k: np.minimum(a * s, k),
    "beverton_holt": lambda s, a, k: a * s / (1 + a * s / k),
    "ricker": lambda s, a, k: a * s * np.exp(-a * s / (np.e * k)),
}
SPAWNERS = np.array([20.0, 400, 60, 900, 150, 35, 1500, 250])


@pytest.fixture(scope="module")
def fitter(soncc):
    return Fitter(soncc("broods"))


@pytest.mark.parametrize(
    ("name", "productivity", "capacity"),
    [("Bogus", 2.4, 96), ("Freshwater", 33.5, 463), ("Scott", 6.0, 774), ("Trinity", 0.4, 2604)],
)
def test_beverton_holt_against_table_14(fitter, name, productivity, capacity):
    fit = fitter.fit(name, "beverton_holt")
    assert fit.productivity == pytest.approx(productivity, abs=0.05, rel=0.01)
    assert fit.capacity == pytest.approx(capacity, rel=0.01)


@pytest.mark.parametrize("name", ["Bogus", "Freshwater", "Scott", "Trinity"])
def test_residual_sd_and_autocorrelation_against_table_14(fitter, soncc, name):
    rows = soncc("published_fits").set_index(["population", "curve", "method"])
    published, fit = (
        rows.loc[name, "beverton_holt", "least_squares"],
        fitter.fit(name, "beverton_holt"),
    )
    assert fit.sd == pytest.approx(published["sd"], abs=0.011)
    assert fit.autocorrelation == pytest.approx(published["autocorrelation"], abs=0.011)


def brute_force(curve, spawners, recruits):
    a = np.geomspace(0.02, 500, 150)[:, None, None]
    k = np.geomspace(recruits.min(), recruits.max() * 20, 150)[:, None]
    with np.errstate(divide="ignore"):
        return ((np.log(recruits) - np.log(CURVES[curve](spawners, a, k))) ** 2).sum(axis=2).min()


@pytest.mark.parametrize("curve", CURVES)
def test_no_point_of_a_grid_beats_the_fit(fitter, curve):
    generator = np.random.default_rng(1)
    series = [(fit.spawners, fit.recruits) for fit in fitter.fits(curve).values()]
    for n in generator.integers(5, 25, 40):
        spawners = generator.lognormal(5, 1.2, n).round(-1) + 10  # Rounding makes ties.
        series.append((spawners, np.minimum(3 * spawners, 400) * generator.lognormal(0, 1, n)))
    for spawners, recruits in series:
        fit = fit_curve(spawners, recruits, curve)
        a, k = np.minimum([fit.productivity, fit.capacity], 1e15)
        error = (np.log(recruits / CURVES[curve](spawners, a, k)) ** 2).sum()
        assert error <= brute_force(curve, spawners, recruits) + 1e-6
        assert error == pytest.approx(fit.residuals @ fit.residuals)


@pytest.mark.parametrize("curve", CURVES)
def test_exact_broods_return_their_curve(curve):
    fit = fit_curve(SPAWNERS, CURVES[curve](SPAWNERS, 4, 700), curve)
    assert (fit.productivity, fit.capacity) == pytest.approx((4, 700), rel=1e-5)


@pytest.mark.parametrize("curve", CURVES)
def test_reference_points_against_numerical_search(curve):
    def surplus(spawners):
        return CURVES[curve](spawners, 3.5, 800) - spawners

    found = quantities(curve, 3.5, 800)
    best = minimize_scalar(lambda s: -surplus(s), bounds=(1, 2000), method="bounded").x
    assert found["neq"] == pytest.approx(brentq(surplus, 1, 5000))
    assert found["msy_spawners"] == pytest.approx(best, rel=1e-5)
    assert found["msy_rate"] == pytest.approx(surplus(best) / (surplus(best) + best), rel=1e-5)
    failing = quantities(curve, 0.8, 800)
    assert failing["neq"] == failing["msy_spawners"] == failing["msy_rate"] == 0


def test_aicc_against_the_normal_likelihood(fitter):
    from scipy.stats import norm

    fit = fitter.fit("Scott", "ricker")
    likelihood = norm.logpdf(fit.residuals, scale=np.sqrt(np.mean(fit.residuals**2))).sum()
    assert fit.aicc == pytest.approx(-2 * likelihood + 2 * 3 * 10 / (10 - 3 - 1))


@pytest.mark.slow
def test_rogue_productivity_is_flagged_as_unbounded(fitter):
    with pytest.warns(PvakitWarning, match="productivity of 'Rogue' is unbounded"):
        table = fitter.least_squares("beverton_holt").set_index("population")
    assert list(table.index[table["unbounded"] != ""]) == ["Rogue"]
    assert table.loc["Rogue", "productivity"] == table.loc["Rogue", "productivity_p90"] == np.inf
    assert np.isnan(table.loc["Rogue", "msy_rate"])


@pytest.mark.parametrize("curve", CURVES)
def test_recruits_that_never_level_off_leave_capacity_unbounded(curve):
    fit = fit_curve(SPAWNERS, SPAWNERS**1.1, curve)
    assert fit.capacity_unbounded and not fit.productivity_unbounded
    assert fit.productivity == pytest.approx(np.exp(0.1 * np.log(SPAWNERS).mean()))


def test_zero_recruits_are_left_out_or_replaced():
    recruits = np.array([0.0, 600, 150, 500, 420, 90, 800, 380])
    left_out = fit_curve(SPAWNERS, recruits, "ricker")
    replaced = fit_curve(SPAWNERS, recruits, "ricker", zero_recruits=2)
    assert left_out.zeros == replaced.zeros == 1
    assert left_out.productivity == fit_curve(SPAWNERS[1:], recruits[1:], "ricker").productivity
    assert replaced.sd == fit_curve(SPAWNERS, np.maximum(recruits, 2), "ricker").sd


def test_autocorrelation_does_not_bridge_a_gap():
    years = [1, 2, 3, 4, 11, 12, 13, 14]
    fit = fit_curve(SPAWNERS, [90, 600, 150, 500, 420, 60, 800, 380], "ricker", years=years)
    earlier = np.array([0, 1, 2, 4, 5, 6])
    expected = np.corrcoef(fit.residuals[earlier], fit.residuals[earlier + 1])[0, 1]
    assert fit.autocorrelation == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("curve", CURVES)
def test_80_percent_intervals_cover_known_parameters_about_as_often(curve):
    generator, covered = np.random.default_rng(2), []
    for _ in range(150):
        spawners = generator.lognormal(5, 1, 25)
        recruits = CURVES[curve](spawners, 4, 600) * generator.lognormal(0, 0.4, 25)
        best = bootstrap(fit_curve(spawners, recruits, curve), 150, generator, finite=True).best
        low, high = np.quantile([best.productivity, best.capacity], [0.1, 0.9], axis=1)
        covered.append((low < [4, 600]) & (high > [4, 600]))
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=0.11)


def test_results_ignore_row_order_and_other_populations(fitter):
    alone = Fitter(fitter.broods[fitter.broods["population"] == "Scott"][::-1])
    together = fitter.least_squares("ricker").set_index("population").loc[["Scott"]]
    assert alone.least_squares("ricker").set_index("population").equals(together)


def test_bootstrap_bands_hold_the_fitted_curve(fitter):
    bands = curve_bands(fitter, "ricker")
    assert bands["least_squares"].between(bands["p10"], bands["p90"]).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curve": "riker"}, "Did you mean 'ricker'"),
        ({"recruits": [1, 2, 3]}, "differ in length"),
        ({"recruits": -SPAWNERS}, "negative or infinite"),
        ({"recruits": [5, 6, 7, 8, 0, 0, np.nan, np.nan]}, "Only 4 broods"),
        ({"spawners": [50] * 8}, "same number of spawners"),
        ({"years": [1, 1, 2, 3, 4, 5, 6, 7]}, "appears twice"),
        ({"zero_recruits": 0}, "not a positive number"),
    ],
)
def test_bad_broods(changes, message):
    with pytest.raises(InputError, match=message):
        fit_curve(**{"spawners": SPAWNERS, "recruits": SPAWNERS, "curve": "ricker"} | changes)
