import numpy as np
import pytest

import pvakit as pk
from pvakit.fitting import FittingSection, fit_curve
from pvakit.fitting.pooled import pooled_draws


def synthetic(seed, populations=12):
    """Hockey sticks whose log productivity is Normal(log 4, 0.3). The first is always full."""
    random = np.random.default_rng(seed)
    truth = np.exp(random.normal(np.log(4), 0.3, populations))
    fits = {}
    for number, a in enumerate(truth):
        spawners = np.exp(random.uniform(np.log(2000 if number == 0 else 60), np.log(4000), 20))
        recruits = np.minimum(a * spawners, 1000) * np.exp(random.normal(0, 0.5, 20))
        fits[f"p{number}"] = fit_curve(spawners, recruits, "hockey_stick")
    return truth, fits


def test_a_lower_bound_borrows_from_the_others():
    truth, fits = synthetic(1)
    assert fits["p0"].productivity < 0.6
    draws = pooled_draws(fits, FittingSection())["p0"]
    assert np.median(draws["productivity"]) == pytest.approx(np.median(truth), rel=0.3)
    assert np.median(draws["capacity"]) == pytest.approx(1000, rel=0.25)


@pytest.mark.slow
def test_80_percent_intervals_cover_about_80_percent():
    covered = []
    for seed in range(10):
        truth, fits = synthetic(seed)
        for a, draws in zip(truth, pooled_draws(fits, FittingSection()).values(), strict=True):
            low, high = np.quantile(draws["productivity"], [0.1, 0.9])
            covered.append(low < a < high)
    assert 0.72 < np.mean(covered) < 0.93


@pytest.mark.slow
def test_a_study_can_pool_any_curve_but_not_two_populations(study):
    for curve in ("hockey_stick", "beverton_holt", "ricker"):
        loaded = pk.load_study(study(f"parameters: pooled, curve: {curve}, replicates: 100"))
        assert np.isfinite(loaded.simulate(["Rogue", "Trinity"])["value"]).all()
        assert not loaded.provenance()["lower_bound"].any()
    with pytest.raises(pk.InputError, match="Pooling needs 3 populations"):
        pk.load_study(study("parameters: pooled, populations: [Scott, Rogue]"))
