from collections import Counter
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pvakit.cli import app
from pvakit.fitting import drift_table, fit_curve, fit_drift
from pvakit.fitting.drift import autoregression, recent_factor, shortfall, smooth


def series(seed, n=40, step=0.0, noise=0.5, fall=0.0, r=0.0, gaps=()):
    """True log productivity, and the fit to a fished stock whose recruits are its later parents."""
    rng = np.random.default_rng(seed)
    level = 1.5 + np.cumsum(rng.normal(0, step, n)) - fall * (np.arange(n) >= n - 8)
    luck = rng.normal(0, noise, n)
    spawners, recruits = list(rng.uniform(400, 1500, 3)), np.empty(n)
    for t in range(n):
        luck[t] = r * luck[t - 1] + np.sqrt(1 - r**2) * luck[t]
        recruits[t] = spawners[t] * np.exp(level[t] - 0.001 * spawners[t] + luck[t])
        spawners.append(max(recruits[t] * rng.uniform(0.4, 0.9), 5))
    recruits[list(gaps)] = np.nan
    return level, fit_curve(spawners[:n], recruits, "ricker", years=1980 + np.arange(n))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("gaps", [(), (5, 17, 18, 19, 38)])
def test_likelihood_optimum_and_smoother_are_those_of_statsmodels(gaps):
    structural = pytest.importorskip("statsmodels.tsa.statespace.structural")
    broods = series(3, step=0.25, gaps=gaps)[1]
    ours, at = fit_drift(broods), broods.years - 1980
    y, x = np.full(40, np.nan), np.zeros(40)
    y[at], x[at] = np.log(broods.recruits / broods.spawners), -broods.spawners
    model = structural.UnobservedComponents(
        y, "llevel", exog=x, mle_regression=False, use_exact_diffuse=True
    )
    variances = np.array([ours.noise_sd, ours.drift_sd]) ** 2
    theirs = model.smooth(variances)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-6)
    assert ours.log_likelihood == pytest.approx(model.fit(disp=0).llf, abs=0.002)
    assert np.log(ours.productivity) == pytest.approx(theirs.smoothed_state[0], abs=1e-6)
    assert ours.b == pytest.approx(theirs.smoothed_state[1, -1])
    doubt = smooth(broods.years, y[at], x[at, None], variances[1:] / variances.sum())[1][0]
    assert doubt[2:] == pytest.approx(theirs.smoothed_state_cov[0, 0, 2:], rel=1e-4)


def test_runs_are_fitted_by_generalized_least_squares_across_gaps():
    years, y = np.array([0, 1, 2, 5, 6, 9]), np.array([1.0, 0.4, 0.9, -0.3, 0.1, 2.0])
    weights = np.linalg.solve(0.6 ** np.abs(years[:, None] - years), np.ones(6))
    fit = autoregression(years, y, np.empty((6, 0)), np.array([0.6]))
    assert fit.coefficients[0, 0] == pytest.approx(weights @ y / weights.sum())


@pytest.mark.slow
def test_drift_is_found_and_its_80_percent_interval_covers_80_percent():
    cases = [(level, fit_drift(fit)) for level, fit in (series(i, step=0.2) for i in range(100))]
    covered = [(fit.p10 < np.exp(level)) & (np.exp(level) < fit.p90) for level, fit in cases]
    assert 0.75 < np.mean(covered) < 0.85
    assert np.median([fit.drift_sd for _, fit in cases]) == pytest.approx(0.2, rel=0.2)
    assert sum(fit.finding == "changed" for _, fit in cases) > 50


@pytest.mark.slow
def test_a_steady_series_is_rarely_called_changed_or_warned_of():
    fits = [series(seed)[1] for seed in range(100)]
    assert sum(fit_drift(fit).finding == "changed" for fit in fits) <= 7
    assert sum(shortfall(fit) is not None for fit in fits) <= 7
    assert np.median([recent_factor(fit) for fit in fits]) == pytest.approx(1, abs=0.03)


def test_runs_of_luck_are_told_from_change_and_a_short_series_is_flat():
    runs = Counter(fit_drift(series(seed, r=0.5)[1]).finding for seed in range(40))
    short = Counter(fit_drift(series(seed, n=12)[1]).finding for seed in range(40))
    assert runs["changed"] < runs["runs"] / 2
    assert short["flat"] > 30
    assert fit_drift(series(0, n=80, noise=0.1)[1]).finding == "steady"


def test_a_recent_fall_sets_the_factor_and_the_warning():
    fit = series(1, noise=0.2, fall=1)[1]
    factor = recent_factor(fit)
    assert factor == pytest.approx(np.exp(fit.residuals[-3:].mean()), rel=0.15) and factor < 0.6
    assert shortfall(fit).years == list(range(2012, 2020))
    assert shortfall(fit, factor) is None
    assert shortfall(series(1, noise=0.2, fall=-1)[1]) is None


@pytest.mark.parametrize("power", [1, 2])
def test_five_exact_broods_without_crowding_give_finite_numbers(power):
    spawners = np.array([10.0, 20, 30, 40, 50])
    fit = fit_drift(fit_curve(spawners, 2 * spawners**power, "ricker"))
    assert fit.b == pytest.approx(0, abs=1e-12)
    assert fit.productivity == pytest.approx(2 * spawners ** (power - 1), rel=1e-3)
    assert np.isfinite(fit.p90).all()


def test_the_command_fills_a_gap_and_states_its_finding(tmp_path):
    fit = series(1, noise=0.2, fall=1, gaps=[10])[1]
    broods = pd.DataFrame(
        {"brood_year": fit.years, "spawners": fit.spawners, "recruits": fit.recruits}
    )
    broods.to_csv(tmp_path / "Elk.csv", index=False)
    result = CliRunner().invoke(app, ["drift", str(tmp_path / "Elk.csv")], catch_exceptions=False)
    table = pd.read_csv(StringIO(result.stdout))
    assert list(table)[:3] == ["population", "brood_year", "productivity"]
    assert list(table["brood_year"]) == list(range(1980, 2020))
    assert list(table["productivity"]) == pytest.approx(drift_table(broods)["productivity"], 1e-5)
    assert "'Elk': The data prefer a drifting productivity" in result.stderr
