"""These run the real sampler, with shorter chains than the default."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import pvakit as pk
from pvakit.fitting import Fitter, FittingSection, saved_posteriors

pytest.importorskip("numpyro")

SHORT = {"chains": 2, "warmup": 250, "samples": 400}
TRUTH = pd.DataFrame(
    {
        "productivity": [2.5, 4.0, 6.0, 3.0, 5.0],
        "capacity": [900.0, 3000, 20000, 7000, 1500],
        "own_sd": [0.25, 0.35, 0.3, 0.4, 0.3],
        "area": [100.0, 250, 2200, 600, 200],
    },
    index=list("ABCDE"),
)
YEARS = 45


def shared_effect(generator):
    effect = generator.normal(0, 0.4, YEARS)
    return effect - effect.mean()


def assert_recovered(posterior, effect):
    table = posterior.table().set_index("population")
    assert posterior.diagnostics["rhat"] < 1.05
    covered = []
    for key in ("productivity", "capacity", "own_sd"):
        rows = posterior.quantity(key).set_index("population")
        assert np.abs(np.log(table[key] / TRUTH[key])).max() < 0.4, key
        covered += list(TRUTH[key].between(rows["p10"], rows["p90"]))
    assert sum(covered) >= 9  # Of 15 intervals of 80%, fewer has a chance of 2%.
    found = posterior.quantity("year_effect")["value"].to_numpy(float)
    assert np.corrcoef(found, effect)[0, 1] > 0.85
    assert abs(found.mean()) < 0.01
    assert posterior.quantity("shared_sd")["value"].item() == pytest.approx(effect.std(), rel=0.2)


@pytest.mark.slow
def test_a_refit_against_table_17_replaces_stale_draws_and_flags_its_short_chains(
    study, fit, soncc, edit
):
    path = study(str(SHORT)[1:-1])
    edit(path.parent / "broods.csv", "Rogue,1996,6076", "Rogue,1996,6077")
    old = saved_posteriors(pk.load_study(path))["hockey_stick"]
    with pytest.warns(pk.PvakitWarning, match="POOR FIT of the Bayesian Hockey.*effective sample"):
        result = fit(path, "--curve", "hockey_stick", "--method", "bayes", "--save")
    medians = pd.read_csv(io.StringIO(result.stdout), index_col="population")
    published = soncc("populations").set_index("population").loc[medians.index]
    ratios = medians[["productivity", "capacity"]] / published[["productivity", "neq"]].to_numpy()
    assert ratios.size == 12
    assert ((ratios - 1).abs() <= 0.3).to_numpy().sum() >= 11
    assert list(medians["sd"]) == pytest.approx(list(old.table()["sd"]), rel=0.06)
    with pytest.warns(pk.PvakitWarning, match="POOR FIT"):
        new = saved_posteriors(pk.load_study(path))
    assert old.flag == new["beverton_holt"].flag == "STALE POSTERIOR. "
    assert new["hockey_stick"].flag == "POOR FIT. "
    assert list(new["hockey_stick"].table()["capacity"]) == list(medians["capacity"])


@pytest.mark.slow
def test_state_space_model_recovers_known_parameters():
    """Run the report's equations forwards, with harvest, broodstock, pHOS and counting error."""
    generator, years = np.random.default_rng(1), []
    effect = shared_effect(generator)
    for name, true in TRUTH.iterrows():
        # Enough fishing to keep spawners on both sides of the bend.
        harvest = 1 - generator.uniform(0.25, 1.9, YEARS + 3) / true.productivity
        taken, phos = generator.uniform(0, 0.1, YEARS + 3), generator.uniform(0.1, 0.4, YEARS + 3)
        noise = np.exp(effect + generator.normal(0, true.own_sd, YEARS))
        runs = [true.capacity] * 3
        for y in range(YEARS + 3):
            spawners = runs[y] * (1 - harvest[y]) * (1 - taken[y]) / (1 - phos[y])
            if y < YEARS:
                runs.append(min(true.productivity * spawners, true.capacity) * noise[y])
            seen = spawners * generator.lognormal(0, 0.15)
            broodstock = seen * (1 - phos[y]) * taken[y] / (1 - taken[y])
            years.append((name, 1970 + y, seen, phos[y], broodstock, harvest[y]))
    columns = ["population", "year", "spawners", "phos", "broodstock", "exploitation_rate"]
    broods = pk.reconstruct_recruits(pd.DataFrame(years, columns=columns))
    areas = TRUTH["area"].rename_axis("population").reset_index()
    posterior = Fitter(broods, FittingSection(**SHORT), areas).bayes("hockey_stick")
    assert_recovered(posterior, effect)
    per_area = posterior.quantity("typical_capacity")["value"].item()
    assert per_area == pytest.approx((TRUTH["capacity"] / TRUTH["area"]).mean(), rel=0.2)


@pytest.mark.slow
def test_hierarchical_model_recovers_known_parameters():
    generator, parts = np.random.default_rng(1), []
    effect = shared_effect(generator)
    for name, true in TRUTH.iterrows():
        spawners = true.capacity / true.productivity * generator.lognormal(0, 1.5, YEARS)
        noise = np.exp(effect + generator.normal(0, true.own_sd, YEARS))
        recruits = spawners / (1 / true.productivity + spawners / true.capacity) * noise
        counts = {"brood_year": range(YEARS), "spawners": spawners, "recruits": recruits}
        parts.append(pd.DataFrame({"population": name, **counts}))
    assert_recovered(
        Fitter(pd.concat(parts), FittingSection(**SHORT, target_acceptance=0.85)).bayes(
            "beverton_holt"
        ),
        effect,
    )


def test_integrated_year_effect_against_the_full_covariance():
    import jax

    from pvakit.fitting.bayes.sampler import integrate_year_effect

    year = np.array([0, 1, 2, 3, 1, 2, 3, 3])
    sd = np.array([0.5] * 4 + [0.9] * 3 + [0.2])
    residuals = np.random.default_rng(1).normal(size=8)
    sum_to_zero = 0.6**2 * (np.eye(4) - 1 / 4)
    covariance = np.diag(sd**2) + sum_to_zero[np.ix_(year, year)]
    density = jax.jit(lambda r, s: integrate_year_effect(r, s, 0.6, year)[0])(residuals, sd)
    assert density == pytest.approx(multivariate_normal(cov=covariance).logpdf(residuals), rel=1e-5)


@pytest.mark.slow
def test_the_jump_between_modes_leaves_the_posterior_as_a_grid_gives_it(soncc):
    """One population without counting error has three parameters, few enough to integrate."""
    section = FittingSection(
        populations=["Trinity"], observation_sd=0, chains=2, samples=3000, saved_draws=6000
    )
    fitter = Fitter(soncc("broods"), section)
    fit, draws = fitter.fit("Trinity", "hockey_stick"), fitter.bayes("hockey_stick").draws
    log_s, log_r = np.log(fit.spawners), np.log(fit.recruits)
    a, k, sd = np.ix_(
        np.linspace(-1, 1, 160) * np.log(16), np.linspace(4, 17, 200), np.linspace(0.5, 3, 50)
    )
    squares = sum((r - np.minimum(a + s, k)) ** 2 for s, r in zip(log_s, log_r, strict=True))
    priors = np.exp(-((a / 10) ** 2 + ((k - log_r.mean()) / 2) ** 2) / 2) / (1 + sd**2)
    weight = priors * sd ** -len(log_r) * np.exp(-squares / (2 * sd**2))
    weight /= weight.sum()
    assert (draws["productivity"] > 1).mean() == pytest.approx((weight * (a > 0)).sum(), abs=0.03)
    assert np.log(draws["capacity"]).mean() == pytest.approx((weight * k).sum(), abs=0.07)
