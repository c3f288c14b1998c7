from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pvakit as pk
from pvakit.fitting import Fitter, ParameterComparison
from pvakit.model.draws import Draws


def risk(population, study):
    table = pk.metrics_table([pk.simulate(population, study.rules("Scott"), study.settings)])
    return table.query("rule == 'er-40' and metric == 'risk_crt_20'")["value"].item()


@pytest.mark.slow
def test_the_table_is_the_default(study):
    scott = pk.load_study(study()).population("Scott")
    assert (scott.productivity, scott.neq, scott.variance, scott.draws) == (3.08, 713, 0.62, None)


@pytest.mark.slow
def test_least_squares_replaces_the_curve_and_keeps_the_rest(study):
    loaded = pk.load_study(study("parameters: least_squares, curve: beverton_holt"))
    scott = loaded.population("Scott")
    assert (scott.curve, scott.crt, scott.hatchery, scott.draws) == (
        "beverton_holt",
        250,
        "phos",
        None,
    )
    table_14 = (6.0, 646, 0.76**2)
    assert (scott.productivity, scott.neq, scott.variance) == pytest.approx(table_14, rel=0.01)
    assert loaded.population("Generic A") == loaded.population("Generic A", fitted=False)


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["bootstrap", "posterior"])
def test_each_iteration_takes_one_joint_draw(study, choice):
    loaded = pk.load_study(study(f"parameters: {choice}, replicates: 100"))
    if choice == "posterior":
        rows = loaded.table("posterior_draws", "Trinity").query("curve == 'hockey_stick'")
        a, k, sd, r = rows[["productivity", "capacity", "sd", "autocorrelation"]].to_numpy().T
        k = np.minimum(k, loaded.table("broods", "Trinity")["recruits"].max())
    else:
        fitter = Fitter.of(loaded)
        (a, k, *_), sd, r = fitter.refits("Trinity", fitter.fit("Trinity", "hockey_stick"))
    taken = Draws(loaded.population("Trinity"), loaded.settings).parameters
    sets = np.transpose([taken.productivity, taken.capacity, taken.variance, taken.autocorrelation])
    assert sets.shape == (1000, 4)
    assert set(map(tuple, sets)) <= set(zip(a, k, sd**2, r, strict=True))
    assert len(np.unique(sets, axis=0)) > 95
    assert (taken.productivity < 1).mean() == pytest.approx((a < 1).mean(), abs=0.04)


@pytest.mark.slow
def test_a_draw_lasts_for_all_the_years_of_its_iteration(study):
    """A quarter of the draws doom the population, and the rest cannot fail."""
    loaded = pk.load_study(study())
    draws = pk.ParameterDraws(np.array([0.5, 9, 9, 9]), np.full(4, 5000), np.zeros(4))
    assert risk(replace(loaded.population("Scott"), draws=draws), loaded) == pytest.approx(
        0.25, abs=0.04
    )


@pytest.mark.slow
def test_autocorrelation_can_stay_the_tables(study):
    trinity = pk.load_study(study("parameters: posterior, autocorrelation: table")).population(
        "Trinity"
    )
    assert trinity.autocorrelation == 0 and trinity.draws.autocorrelation is None


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["least_squares", "bootstrap", "posterior"])
def test_unbounded_and_failing_curves_can_be_simulated(study, choice):
    """Rogue's productivity is unbounded, and Trinity's is below replacement."""
    loaded = pk.load_study(study(f"parameters: {choice}, curve: beverton_holt"))
    results = loaded.simulate(["Rogue", "Trinity"])
    assert np.isfinite(results["value"]).all()
    unfished = results.query("rule == 'er-0' and metric == 'median_spawners'")["value"]
    assert 4000 < unfished.iloc[0] < 9000 and unfished.iloc[1] < 2000


@pytest.mark.slow
def test_escapement_is_fitted_through_its_recruits(study, soncc):
    path = study("data: escapement", "escapement: escapement.csv\n  exploitation: exploitation.csv")
    broods = pk.reconstruct_recruits(soncc("escapement"), soncc("exploitation"))
    with pytest.warns(pk.PvakitWarning, match="57% for 'Bogus', 91% for 'Rogue'"):
        found = Fitter.of(pk.load_study(path)).fit("Rogue", "ricker")
    assert found.capacity == Fitter(broods).fit("Rogue", "ricker").capacity


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("parameters: posterier", "fitting.parameters"),
        ("parameter: posterior", "Did you mean 'parameters'"),
        ("populations: [Scot]", "Did you mean 'Scott'"),
        ("parameters: posterior, curve: ricker", "--curve ricker --method bayes --save"),
        ("data: escapement", "nothing to fit"),
        ("ages: {3: 0.5}", "sum to 1"),
    ],
)
def test_bad_sections(study, section, message):
    with pytest.raises(pk.InputError, match=message):
        pk.load_study(study(section))


@pytest.mark.slow
def test_the_comparison_gives_what_each_choice_gives_a_study(study):
    comparison = ParameterComparison(pk.load_study(study()))
    risks = comparison.risks().query("rule == 'er-40' and horizon == 20")
    risks = risks.set_index(["population", "parameters"])
    labels = {"table": "Table", "least_squares": "Least squares"}
    labels |= {"bootstrap": "Bootstrap draws", "posterior": "Posterior draws"}
    for choice, label in labels.items():
        loaded = pk.load_study(study(f"parameters: {choice}"))
        expected = risk(loaded.population("Scott"), loaded)
        assert risks.loc[("Scott", label), "risk"] == pytest.approx(expected)
    assert risks.loc["Scott", "risk"].nunique() == 5
    assert "Hatchery plan" in risks.loc["Trinity"].index
    p, se = risks.loc[("Scott", "Posterior draws"), ["risk", "se"]]
    assert 1.05 < se / np.sqrt(p * (1 - p) / 1000) < np.sqrt(1 + 1000 / 100)
    scott = comparison.rankings("Table", "Posterior draws", 20).set_index("population").loc["Scott"]
    assert (scott["safer_first"], scott["safer_second"], scott["reversed"]) == (
        "er-0",
        "er-0",
        False,
    )


@pytest.mark.slow
def test_a_reversal_of_two_rules_is_found(study, edit):
    """A rule that fishes only large runs is the safer one only if runs are small."""
    path = study("populations: [Scott]")
    rule = "{family: abundance, points: [[0, 0], [2000, 0], [2001, 0.99]]}"
    edit(path, "er-0: {family: constant, rate: 0}", f"large-runs: {rule}")
    larger = {"population": "Scott", "alternative": "Larger", "curve": "hockey_stick"}
    larger |= {"productivity": 3, "neq": 6000}
    pd.DataFrame([larger]).to_csv(path.parent / "alternative-fits.csv", index=False)
    [pair] = ParameterComparison(pk.load_study(path)).rankings("Table", "Larger", 20).itertuples()
    assert (pair.safer_first, pair.safer_second, pair.reversed) == ("large-runs", "er-40", True)
