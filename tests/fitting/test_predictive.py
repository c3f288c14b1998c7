"""The predictive fit and the hindcast, on synthetic counts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import pvakit as pk
from pvakit import analysis
from pvakit.analysis.hindcasts import forecast_error
from pvakit.cli import app
from pvakit.fitting.broods.series import count_series
from pvakit.fitting.predictive import run_filter, sample_posterior
from pvakit.fitting.section import FittingSection
from pvakit.model.recruitment import CURVES, median_recruits

MISREAD = Path(__file__).with_name("misread")
RULES = {"er-0": pk.ConstantRule(0), "er-30": pk.ConstantRule(0.3)}
COHO, CHINOOK = {3: 1}, {3: 0.2, 4: 0.5, 5: 0.3}


def counts(seed=0, years=30, a=4, sd=0.5, rho=0.5, error=0.15, ages=COHO, shocks=None, name="Elk"):
    """Runs from a Beverton-Holt curve of capacity 2,000, fished at known rates."""
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.05, min(0.7, 1 - 1 / a), years + 10)
    shocks = rng.normal(size=years + 10) if shocks is None else shocks
    spawners, z = [800.0] * max(ages), 0
    for rate, shock in zip(rates, shocks, strict=True):
        z = rho * z + sd * np.sqrt(1 - rho**2) * shock
        broods = median_recruits("beverton_holt", [spawners[-x] for x in ages], a, 2000)
        spawners.append(broods @ list(ages.values()) * np.exp(z) * (1 - rate))
    counted = np.round(spawners[-years:] * np.exp(rng.normal(0, error, years)))
    table = {"population": name, "year": range(2021 - years, 2021), "spawners": counted}
    return pd.DataFrame(table | {"exploitation_rate": rates[-years:].round(3)})


@pytest.fixture
def new_study(tmp_path_factory):
    def make(table, *edits, **options):
        folder = tmp_path_factory.mktemp("study")
        if isinstance(table, pd.DataFrame):
            table.to_csv(folder / "counts.csv", index=False)
            table = folder / "counts.csv"
        path = pk.init_workspace(folder, table, **options)
        text = path.read_text(encoding="utf-8")
        for old, new in (("iterations: 10000", "iterations: 1000"), *edits):
            assert old in text
            text = text.replace(old, new)
        path.write_text(text, encoding="utf-8")
        return pk.load_study(path)

    return make


def simulated(study, name="Elk", **changes):
    population, settings = pk.vary(study.population(name), study.settings, **changes)
    return pk.simulate(population, RULES, settings, trajectories=True)


@pytest.mark.parametrize("curve", CURVES)
def test_with_exact_counts_the_likelihood_is_that_of_an_ar1(curve):
    rows = counts(ages=CHINOOK)
    series = replace(count_series(rows, CHINOOK, None, 3), doubt=np.zeros(len(rows)))
    given = {"productivity": 3, "capacity": 1800, "sd": 0.6, "autocorrelation": 0.4}
    values = {key: np.array([x], float) for key, x in (given | {"counting_error": 0}).items()}
    recruits = pd.Series(median_recruits(curve, rows["spawners"], 3, 1800))
    expected = sum(share * recruits.shift(age) for age, share in CHINOOK.items())
    z = np.log(rows["spawners"] / (1 - rows["exploitation_rate"]) / expected).dropna()
    covariance = 0.36 * 0.4 ** abs(np.subtract.outer(z.index, z.index.to_numpy()))
    exact = stats.multivariate_normal(cov=covariance).logpdf(z) + len(z) / 2 * np.log(2 * np.pi)
    assert run_filter(series, curve, values).log_likelihood == pytest.approx(exact)


def test_the_sample_agrees_with_brute_force():
    series, section = count_series(counts(years=15), COHO, None, 3), FittingSection()
    rng = np.random.default_rng(1)
    prior = {key: each.at(rng.normal(size=100_000)) for key, each in section.priors}
    prior["capacity"] *= series.mean_recruits
    weights = np.exp(run_filter(series, "beverton_holt", prior).log_likelihood)
    draws = sample_posterior(series, "beverton_holt", section).draws(1000)
    for key, values in prior.items():
        mean = np.average(values, weights=weights)
        assert draws[key].mean() == pytest.approx(mean, abs=0.1 * draws[key].std()), key


@pytest.mark.slow
@pytest.mark.parametrize("a", [1.8, 6])
def test_a_long_series_overcomes_the_prior_despite_counting_error(a):
    series = count_series(counts(years=800, a=a, rho=0.7, error=0.3), COHO, None, 3)
    draws = sample_posterior(series, "beverton_holt", FittingSection()).draws(500)
    for key, truth in {"productivity": a, "sd": 0.5, "counting_error": 0.3}.items():
        assert np.median(draws[key]) == pytest.approx(truth, rel=0.25), key


def test_the_simulation_continues_the_fit(new_study):
    rows = counts(ages=CHINOOK, rho=0.7)
    study = new_study(rows, ages=CHINOOK)
    population, run = study.population("Elk"), simulated(study).trajectories["er-0"].run
    draws, parents = population.draws, population.past.true_spawners
    curve = [
        median_recruits("beverton_holt", parents[-x], draws.productivity, draws.capacity)
        for x in CHINOOK
    ]
    expected = (
        np.log(list(CHINOOK.values()) @ np.array(curve)) + draws.autocorrelation * draws.residual
    )
    variance = expected.var() + np.mean(draws.variance * (1 - draws.autocorrelation**2))
    assert np.log(run[:, 0]).mean() == pytest.approx(expected.mean(), abs=0.05)
    assert np.log(run[:, 0]).var() == pytest.approx(variance, rel=0.15)  # ages do not smooth it


@pytest.mark.slow
def test_the_last_count_bears_on_the_next(new_study):
    rows = counts(ages=CHINOOK)
    poor = rows.assign(spawners=rows["spawners"].mask(rows["year"] == 2020, lambda x: x // 4))
    usual, after = (
        simulated(new_study(x, ages=CHINOOK)).trajectories["er-0"] for x in (rows, poor)
    )
    assert np.median(after.run[:, 0]) < 0.7 * np.median(usual.run[:, 0])


def test_gaps_and_zeros_do_not_end_a_line_of_broods(new_study):
    rows = counts().query("year not in [2005, 2006, 2012]").copy()
    rows.loc[rows["year"] == 2019, "spawners"] = 0
    study = new_study(rows)
    assert study.estimate("Elk").broods == 24
    assert simulated(study).trajectories["er-0"].spawners.min() > 0


@pytest.mark.slow
def test_risk_does_not_jump_with_the_share_of_hatchery_fish(new_study):
    rows, found = counts(a=2), []
    for phos in (0.098, 0.102):
        study = new_study(rows.assign(phos=phos))
        found.append(simulated(study, crt=300).metrics["er-30"]["risk_crt_100"].value)
    assert found[0] == pytest.approx(found[1], abs=0.02) and 0.05 < found[0] < 0.98


@pytest.mark.slow
def test_a_short_series_borrows_from_its_neighbours(new_study):
    short, found = counts(years=9), {}
    for a in (1.6, 10):
        others = [counts(seed, 50, a, name=f"Creek {seed}") for seed in range(1, 6)]
        study = new_study(pd.concat([short, *others]))
        found[a] = study.population("Elk").productivity
    assert found[1.6] < 0.8 * found[10]


@pytest.mark.slow
@pytest.mark.parametrize("shared", [0, 0.7])
def test_populations_fished_together_share_the_years_that_they_shared(new_study, shared):
    rng = np.random.default_rng(3)
    shocks = np.sqrt(shared) * rng.normal(size=70) + np.sqrt(1 - shared) * rng.normal(size=(4, 70))
    rows = [counts(n, 60, error=0.05, shocks=shocks[n], name=f"Creek {n}") for n in range(4)]
    section = "concurrent: {rules: {er-0: {rate: 0}}}\nnotebooks:"
    study = new_study(pd.concat(rows), ("notebooks:", section))
    assert analysis.concurrent_setup(study)[3].iloc[0, 1] == pytest.approx(shared, abs=0.15)


@pytest.mark.slow
def test_a_prior_can_be_changed_and_a_result_that_rests_on_it_says_so(new_study):
    rows = counts(years=10)
    usual = new_study(rows)
    low = new_study(rows, ("fitting:", "fitting:\n  priors: {productivity: {median: 1.5}}"))
    assert low.population("Elk").productivity < 0.7 * usual.population("Elk").productivity
    assert "productivity rests more on its prior" in usual.table("populations")["note"][0]
    assert "productivity" not in new_study(counts(years=150, a=2)).estimate("Elk").from_prior


@pytest.mark.slow
def test_a_brood_table_is_fitted_by_brood(new_study):
    rng = np.random.default_rng(0)
    spawners = np.exp(rng.uniform(4, 8, 60)).round()
    recruits = median_recruits("beverton_holt", spawners, 3, 2000) * np.exp(rng.normal(0, 0.3, 60))
    table = {"population": "Elk", "brood_year": range(1950, 2010), "spawners": spawners}
    study = new_study(pd.DataFrame(table | {"recruits": recruits.round()}))
    population = study.population("Elk")
    assert (population.deviations, population.past.residual_year) == ("brood", 2009)
    assert population.productivity == pytest.approx(3, rel=0.15)


@pytest.mark.slow
def test_fishing_by_age_keeps_a_steady_stock_where_it_was(new_study):
    life = Path(pk.load_study("chinook").source("life_history").path)
    steady = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.1, 40))
    rows = counts(years=40).assign(spawners=steady.round(), exploitation_rate=0.3)
    year = simulated(new_study(rows, life_history=life)).trajectories["er-30"]
    assert np.median(year.spawners) == pytest.approx(5000, rel=0.07)
    assert np.median(year.rate) == pytest.approx(0.3)


@pytest.mark.slow
def test_a_small_population_that_has_lasted_is_not_assumed_to_fail(new_study):
    study = new_study(MISREAD / "small-but-persistent.csv")
    median = simulated(study, study.population_names[0]).metrics["er-0"]["median_spawners"].value
    low, high = study.table("escapement")["spawners"].quantile([0.25, 0.75])
    assert low < median < high
    futures = analysis.compare_futures(study, "precautionary").added().query("rule == 'er-10'")
    main, careful = futures.set_index("future")["risk"][["Main case", "Precautionary"]]
    assert careful > main


@pytest.mark.slow
@pytest.mark.parametrize("method", ["predictive", "least_squares"])
def test_an_absent_line_of_pink_salmon_is_neither_invented_nor_counted(new_study, method):
    files = ("pink-odd-years.csv", "pink-even-years-zero.csv")
    edit = ("parameters: predictive", f"parameters: {method}")
    studies = [new_study(MISREAD / file, edit, ages={2: 1}) for file in files]
    one, other = (simulated(study, "Pink") for study in studies)
    assert one.metrics == other.metrics
    years = one.first_year + np.arange(100)
    assert list(one.trajectories["er-30"].spawners.any(axis=0)) == list(years % 2 == 1)
    assert one.metrics["er-30"]["median_spawners"].value == pytest.approx(20_000, rel=0.25)
    assert one.metrics["er-0"]["risk_crt_20"].value < 0.1
    assert not analysis.status_table(studies[1])["overfished"].any()


@pytest.mark.slow
def test_a_line_starts_from_its_own_years_wherever_its_ages_are_set(new_study):
    rows = counts(ages={2: 1}, years=31)
    rows.loc[rows["year"] % 2 == 0, "spawners"] = 0
    study = new_study(rows, ages={2: 1})
    study.path.write_text(
        study.path.read_text(encoding="utf-8").replace("ages: {2: 1.0}", "ages: {3: 1}")
        + "changes: {Elk: {ages: {2: 1}}}\n",
        encoding="utf-8",
    )
    changed = pk.load_study(study.path)
    assert changed.settings.ages == {3: 1}
    past, last = changed.population("Elk").past, rows.set_index("year")["spawners"][2019]
    assert min(past.spawners) > 0 and past.spawners[-1] == last
    assert simulated(changed).metrics["er-0"]["risk_crt_20"].value < 0.1


@pytest.mark.slow
def test_two_lines_of_pink_salmon_are_two_populations(new_study):
    life = MISREAD / "pink-life-history.csv"
    study = new_study(MISREAD / "pink-both-lines.csv", life_history=life)
    medians = study.simulate().query("rule == 'er-30' and metric == 'median_spawners'")
    found = medians.set_index("population")["value"].to_dict()
    assert found == pytest.approx({"Pink (odd)": 22_000, "Pink (even)": 290}, rel=0.25)


def test_runs_far_beyond_the_counts_are_flagged(new_study):
    study = new_study(counts(), ("rules:", "changes: {Elk: {neq: 1000000}}\nrules:"))
    assert any("times the largest run" in alert.cause for alert in study.alerts)
    with pytest.warns(pk.PvakitWarning, match="times the largest that was counted"):
        study.simulate()


@pytest.mark.slow
def test_a_recovery_that_is_only_the_models_is_flagged(new_study):
    rows = counts()
    gone = rows.assign(spawners=rows["spawners"].where(rows["year"] < 2012, 0))
    for table, flagged in ((rows, False), (gone, True)):
        assert any("poor spell" in alert.cause for alert in new_study(table).alerts) == flagged


@pytest.mark.slow
def test_soncc_posterior_draws_stay_within_what_was_counted():
    study = pk.load_study("soncc")
    shasta = study.population("Shasta", parameters="posterior")
    run = pk.simulate(shasta, RULES, replace(study.settings, iterations=1000))
    assert run.metrics["er-30"]["mean_harvest"].value < max(shasta.past.total_spawners)


def test_the_error_is_the_ranked_probability_score():
    forecast = np.exp(np.random.default_rng(0).normal(7, 0.5, (100_000, 1))) - 10
    exact = 0.5 * (2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - np.pi**-0.5)  # Gneiting
    assert forecast_error(forecast, np.exp([7.5]) - 10) == pytest.approx(exact, rel=0.01)


@pytest.mark.slow
def test_bands_hold_about_four_fifths_of_later_counts(new_study):
    rows = pd.concat(counts(seed, 35, name=f"Creek {seed}") for seed in range(12))
    table = pk.hindcast(new_study(rows), [2000, 2010])
    assert len(table) == 240 and table["held"].mean() == pytest.approx(0.8, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["predictive", "least_squares", "bootstrap", "pooled"])
def test_nothing_after_the_cut_leaks_into_a_hindcast(new_study, method):
    rows = pd.concat(counts(seed, name=f"Creek {seed}").assign(phos=0.2) for seed in range(3))
    later = rows["year"] > 2010
    other = rows.assign(spawners=rows["spawners"].mask(later, lambda x: 3 * x + 7))
    other["phos"] = np.where(later, 0.5, 0.2)
    edits = [("parameters: predictive", f"parameters: {method}")]
    edits += [("depensation_threshold: 0", "depensation_threshold: crt")]
    one, two = (pk.hindcast(new_study(x, *edits), [2010]) for x in (rows, other))
    bands = ["population", "year", "p10", "median", "p90"]
    pd.testing.assert_frame_equal(one[bands], two[bands])
    assert len(one) == 30 and (two["observed"] > one["observed"]).all()


@pytest.mark.slow
def test_a_hindcast_fishes_at_the_rates_of_its_years(new_study):
    rows = counts()
    harder = rows.assign(
        exploitation_rate=rows["exploitation_rate"].mask(rows["year"] == 2011, 0.9)
    )
    one, two = (pk.hindcast(new_study(x), [2010]).iloc[0] for x in (rows, harder))
    assert two["median"] / one["median"] == pytest.approx(0.1 / (1 - one["rate"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    [
        "start: observed\n  regimes: {productivity: [1, 0.2], years: [5, 15]}",
        "initial_spawners: 100\n  initial_rate: 0.3",
    ],
)
def test_a_hindcast_ignores_what_the_study_supposes_of_the_future(new_study, setting):
    supposing = new_study(counts(), ("start: observed", setting))
    pd.testing.assert_frame_equal(
        *(pk.hindcast(x, [2010]) for x in (new_study(counts()), supposing))
    )


@pytest.mark.parametrize("method", ["predictive", "least_squares"])
def test_a_multiple_is_of_the_curve_that_its_cell_fits(new_study, method):
    grid = "a: {grid: {curve: [hockey_stick]}, times: {productivity: [1, 2]}}"
    edit = ("parameters: predictive", f"parameters: {method}")
    study = new_study(counts(), edit, ("\nsensitivities:", f"\nsensitivities:\n  {grid}"))
    own = study.population("Elk", curve="hockey_stick").productivity
    cells = analysis.future_setups(study, "a").values()
    assert [cell.populations[0].productivity for cell in cells] == pytest.approx([own, 2 * own])


@pytest.mark.slow
def test_the_command_gives_bands_or_says_why_not(new_study):
    def run(study):
        return CliRunner().invoke(app, ["hindcast", str(study)])

    done = run(new_study(counts()).path)
    assert done.stdout.startswith("population,fitted_to,year,observed,p10,median,p90,")
    assert {line.split(",")[1] for line in done.stdout.splitlines()[1:]} == {
        "2000",
        "2005",
        "2010",
        "2015",
    }
    assert "too short" in run(new_study(counts(years=9)).path).stderr
    assert "--parameters predictive" in str(run("soncc").exception)
