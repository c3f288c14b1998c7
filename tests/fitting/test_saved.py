import subprocess
import sys

import pandas as pd
import pytest

import pvakit as pk
from pvakit.fitting import Posterior, saved_posteriors, update_posteriors

NEW_YEAR = ("broods.csv", "Scott,2017,368,0.01,,", "Scott,2017,368,0.01,900,")
BOTH = {"beverton_holt", "hockey_stick"}


def stale(path):
    return {curve for curve, each in saved_posteriors(pk.load_study(path)).items() if each.stale}


def test_the_bundled_posteriors_are_current_and_well_mixed(study):
    saved = saved_posteriors(pk.load_study(study()))
    assert {curve: each.flag for curve, each in saved.items()} == dict.fromkeys(BOTH, "")


@pytest.mark.parametrize(
    ("file", "old", "new", "curves"),
    [
        (*NEW_YEAR, BOTH),
        ("broods.csv", "Rogue,1996,6076", "Rogue,1996,6077", BOTH),
        ("broods.csv", "Rogue,1996,6076", "Rogue,1996,6076.0", set()),
        ("basin-areas.csv", "Bogus,139", "Bogus,140", {"hockey_stick"}),
        ("study.yml", "fitting: {", "fitting: {observation_sd: 0.2", {"hockey_stick"}),
        ("study.yml", "fitting: {", "fitting: {productivity_limit: 10", BOTH),
        ("study.yml", "fitting: {", "fitting: {populations: [Rogue, Scott]", BOTH),
        ("study.yml", "rate: 0.4", "rate: 0.3", set()),
    ],
)
def test_what_makes_draws_stale(study, edit, file, old, new, curves):
    path = study()
    edit(path.parent / file, old, new)
    assert stale(path) == curves


@pytest.mark.slow
def test_sorting_and_saving_on_windows_does_not(study):
    path = study()
    for file in (path.parent / "broods.csv", path.parent / "posterior-draws.csv"):
        pd.read_csv(file)[::-1].to_csv(file, index=False, lineterminator="\r\n")
    assert stale(path) == set()


@pytest.mark.slow
def test_stale_draws_warn_with_the_command_and_stop_risks_that_use_them(study, edit):
    path = study()
    edit(path.parent / NEW_YEAR[0], *NEW_YEAR[1:])
    command = "pvakit fit creeks --curve beverton_holt --curve hockey_stick --method bayes --save"
    [problem] = [problem for problem in pk.validate_study(path) if "STALE" in str(problem)]
    assert problem.severity == "warning" and command in str(problem)
    assert saved_posteriors(pk.load_study(path))["hockey_stick"].flag.startswith("STALE")
    with pytest.raises(pk.InputError, match=command):
        pk.load_study(study("parameters: posterior"))


@pytest.mark.slow
def test_a_year_added_only_to_escapement_is_noticed(study):
    path = study(data="escapement: escapement.csv")
    assert not any("Escapement runs" in problem.cause for problem in pk.validate_study(path))
    with (path.parent / "escapement.csv").open("a") as file:
        file.write("Scott,2020,800,0,800,synthetic\n")
    assert any("Escapement runs to 2020" in problem.cause for problem in pk.validate_study(path))


@pytest.mark.slow
def test_draws_cut_short_are_refused(study):
    path = study("parameters: posterior")
    file = path.parent / "posterior-draws.csv"
    pd.read_csv(file)[:-10].to_csv(file, index=False)
    with pytest.raises(pk.InputError, match="draws of 'Trinity' are missing"):
        pk.load_study(path)


def test_saving_never_replaces_another_table(study, edit):
    path = study()
    edit(path, "posterior-draws.csv", "recovery.csv")
    before = (path.parent / "recovery.csv").read_bytes()
    with pytest.raises(pk.InputError, match="was not replaced"):
        update_posteriors(pk.load_study(path, without=["posterior_draws"]), "ricker")
    assert (path.parent / "recovery.csv").read_bytes() == before


@pytest.mark.slow
def test_risks_from_saved_draws_do_not_import_jax(study):
    code = (
        "import sys, pvakit; pvakit.load_study(sys.argv[1]).simulate('Scott');"
        "assert not {'jax', 'numpyro', 'arviz'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, study("parameters: posterior")], check=True)


@pytest.mark.parametrize(
    ("rhat", "ess", "divergences", "message"),
    [
        (1.01, 400, 0, ""),
        (1.02, 900, 0, "R-hat reaches 1.020"),
        (float("nan"), 900, 0, "R-hat reaches nan"),
        (1.0, 399, 0, "effective sample size is 399"),
        (1.0, 900, 1, "1 of 4,000 steps diverged"),
    ],
)
def test_each_sign_of_a_poor_fit(rhat, ess, divergences, message):
    rows = [("samples", 4000, rhat, ess), ("divergences", divergences, None, None)]
    summary = pd.DataFrame(rows, columns=["quantity", "value", "rhat", "ess"])
    warning = Posterior("ricker", pd.DataFrame(), summary).poor_fit
    assert message in warning and bool(warning) == bool(message)
