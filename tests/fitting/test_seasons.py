from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.fitting import season_errors
from pvakit.fitting.seasons import error_settings

SEASONS = """\
year,forecast_run,actual_run,planned_rate,actual_rate
2001,150,100,0.1,0.12
2002,100,200,0.2,0.16
2003,300,300,0.1,0.1
2004,200,400,0,0.01
2005,750,500,0.2,0.2
2006,,900,0.25,0.35
"""


def test_the_command_gives_a_hand_calculation(tmp_path):
    (tmp_path / "seasons.csv").write_text(SEASONS)
    result = CliRunner().invoke(app, ["errors", str(tmp_path / "seasons.csv")])
    table = pd.read_csv(StringIO(result.stdout))
    additive = np.sqrt((50**2 + 100**2 + 200**2 + 250**2) / 5) / 300
    expected = [additive, np.sqrt(4 * 0.5**2 / 5), np.sqrt((2 * 0.2**2 + 0.4**2) / 5)]
    assert list(table["cv"]) == pytest.approx(expected, abs=1e-4)
    assert list(table["bias"]) == pytest.approx([0, 0, 0.08]) and set(table["years"]) == {5}


@pytest.mark.parametrize(("form", "cv"), [("additive", 0.25), ("lognormal", 0.56)])
def test_the_errors_that_the_model_makes_are_recovered(form, cv):
    """The SONCC report's Appendix G has 0.56 for lower Columbia forecasts and 0.3 for fishing."""
    forecasts = []
    stock = pk.Population("Elk", "hockey_stick", 20, 5000, 300, 0.1)
    settings = pk.Settings(iterations=1000, years=20, forecast_error=form, implementation_cv=0.3)
    rules = {"kept": lambda seen: forecasts.append(seen.forecast) or 0.2}
    run = pk.simulate(stock, rules, replace(settings, forecast_cv=cv), trajectories=True)
    paths = run.trajectories["kept"]
    seasons = {"forecast_run": np.ravel(forecasts[-20:]), "actual_run": paths.run.T.ravel()}
    seasons = pd.DataFrame(seasons).assign(planned_rate=0.2, actual_rate=paths.rate.T.ravel())
    found = error_settings(seasons, "Elk", form)
    assert found == pytest.approx({"forecast_cv": cv, "implementation_cv": 0.3}, rel=0.03)


def test_too_few_pairs_and_mixed_units_are_refused():
    seasons = pd.read_csv(StringIO(SEASONS))
    with pytest.raises(pk.InputError, match="No population has 5 seasons"):
        season_errors(seasons[:4])
    with pytest.raises(pk.InputError, match="same unit"):
        season_errors(seasons.eval("forecast_run = forecast_run / 1000"))
    assert error_settings(seasons.assign(population="Elk"), "Mill", "additive") == {}
