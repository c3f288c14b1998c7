from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.analysis.covariates import covariate_table
from pvakit.cli import app
from pvakit.fitting import fit_curve
from pvakit.fitting.covariates import fit_covariates, future_errors, odd_values
from pvakit.fitting.section import Covariate
from pvakit.model.recruitment import median_recruits

CURVES = ["hockey_stick", "beverton_holt", "ricker"]
YEARS = np.arange(1980, 2020)


def broods(seed, curve="ricker", effect=0.004):
    """Broods on which flow acts a year after spawning, and the series by brood year."""
    rng = np.random.default_rng(seed)
    flow, spawners = rng.normal(500, 100, 40), rng.lognormal(6.3, 0.7, 40)
    luck = effect * (flow - 500) + rng.normal(0, 0.3, 40)
    recruits = median_recruits(curve, spawners, 4, 2000) * np.exp(luck)
    series = pd.DataFrame({"flow": flow, "noise": rng.normal(size=40)}, YEARS)
    return fit_curve(spawners, recruits, curve, years=YEARS), series


@pytest.fixture
def study(tmp_path):
    fit, series = broods(1)
    table = {"brood_year": YEARS, "spawners": fit.spawners, "recruits": fit.recruits}
    pd.DataFrame(table).assign(population="Elk").to_csv(tmp_path / "broods.csv", index=False)
    series.set_axis(YEARS + 1).to_csv(tmp_path / "series.csv", index_label="year")
    (tmp_path / "populations.csv").write_text(
        "population,curve,productivity,neq,crt,variance\nElk,ricker,4,1800,400,0.3\n"
    )

    def write(covariates, parameters="least_squares", start="observed"):
        (tmp_path / "study.yml").write_text(
            "title: Flow\n"
            "data: {populations: populations.csv, broods: broods.csv, covariates: series.csv}\n"
            f"model: {{iterations: 1000, years: 30, ages: {{3: 1}}, start: {start}}}\n"
            f"fitting: {{parameters: {parameters}, covariates: {covariates}}}\n"
            "rules: {half: {family: constant, rate: 0.5}}\n"
        )
        return tmp_path / "study.yml"

    return write


def test_the_ricker_fit_and_its_aicc_are_those_of_statsmodels():
    regression = pytest.importorskip("statsmodels.regression.linear_model")
    plain, series = broods(2)
    design = series.assign(one=1, spawners=plain.spawners)
    theirs = regression.OLS(np.log(plain.recruits / plain.spawners), design).fit()
    ours = fit_covariates(plain, series)
    assert list(ours.effects) == pytest.approx(list(theirs.params[:2]), rel=1e-4)
    assert ours.curve.aicc == pytest.approx(-2 * theirs.llf + 10 + 60 / 34)
    assert list(ours.se) == pytest.approx(list(theirs.bse[:2]), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("curve", CURVES)
def test_effects_are_recovered_and_80_percent_intervals_cover_80_percent(curve):
    cases = [broods(seed, curve) for seed in range(100)]
    fits = [fit_covariates(plain, series[["flow"]]) for plain, series in cases]
    errors = np.array([(fit.effects["flow"] - 0.004) / fit.se["flow"] for fit in fits])
    assert abs(errors.mean()) < 0.3
    assert 0.72 <= np.mean(abs(errors) < 1.305) <= 0.88
    assert np.median([fit.curve.productivity for fit in fits]) == pytest.approx(4, rel=0.1)
    idle = [fit_covariates(plain, x[["noise"]]).curve.aicc - plain.aicc for plain, x in cases[:40]]
    assert np.mean(np.less(idle, -2)) < 0.15


def test_a_prediction_uses_only_earlier_broods():
    plain, series = broods(3)
    later = np.where(YEARS >= 2010, 9, 1) * plain.recruits
    other = fit_curve(plain.spawners, later, "ricker", years=YEARS)
    before, after = (future_errors(fit, series) for fit in (plain, other))
    assert after[:10] == pytest.approx(before[:10])
    assert after[10] - before[10] == pytest.approx(np.log(9))


@pytest.mark.slow
def test_the_command_finds_skill_at_the_true_lag_alone(study):
    path = study("{flow: 1, noise: {lag: 1}}")
    result = CliRunner().invoke(app, ["covariates", str(path)], catch_exceptions=False)
    models = pd.read_csv(StringIO(result.stdout)).groupby("model", sort=False).first()
    assert list(models.index) == ["none", "flow", "noise", "flow + noise"]
    assert models.loc["flow", "delta_aicc"] < -20 < models.loc["noise", "delta_aicc"]
    assert models.loc["flow", "skill"] > 0.4 > 0.1 > models.loc["noise", "skill"]
    assert models.loc["flow", "effect_p10"] < 0.004 * 1.1
    with pytest.raises(pk.InputError, match="'flow' has no value for 2021"):
        covariate_table(pk.load_study(path), {"flow": 2})


@pytest.mark.parametrize(
    "covariates, parameters, message",
    [
        ("{flow: 0}", "least_squares", "'flow' has no value for 1980"),
        ("{flow: 4}", "least_squares", "looks into the future"),
        ("{flow: -1}", "least_squares", "years after spawning"),
        ("{flwo: 1}", "least_squares", "Did you mean 'flow'"),
        ("{flow: 1}", "posterior", "takes no covariates"),
    ],
)
def test_bad_covariates_are_refused(study, covariates, parameters, message):
    with pytest.raises(pk.InputError, match=message):
        pk.load_study(study(covariates, parameters))


def test_covariates_that_the_risks_ignore_are_warned_of(study):
    with pytest.warns(pk.PvakitWarning, match="ignore the covariates"):
        pk.load_study(study("{flow: 1}", "table"))


def test_resampling_puts_back_the_variance_that_the_covariate_explained(study):
    plain = pk.load_study(study("{}")).population("Elk")
    elk = pk.load_study(study("{flow: 1}")).population("Elk")
    explained = np.var(list(elk.forcing.past.values()), ddof=1)
    assert elk.variance < 0.6 * plain.variance
    assert elk.variance + explained == pytest.approx(plain.variance, rel=0.05)
    fit, series = broods(1)
    assert elk.past.residual == pytest.approx(
        fit_covariates(fit, series[["flow"]]).curve.residuals[-1], abs=1e-6
    )


@pytest.mark.parametrize("start", ["observed", "equilibrium"])
def test_a_path_is_followed_by_calendar_year_and_moves_the_harvest(study, start):
    dry, wet = (
        pk.load_study(study(f"{{flow: {{lag: 1, path: {{2030: {flow}}}}}}}", start=start))
        for flow in (300, 700)
    )
    fit, series = broods(1)
    effect = fit_covariates(fit, series[["flow"]]).effects["flow"]
    forcing = dry.population("Elk").forcing
    assert not forcing.past and max(forcing.known) == 2029
    assert forcing.known[2029] == pytest.approx(effect * (300 - series["flow"].mean()))
    low, high = (x.simulate().set_index("metric")["value"]["mean_harvest"] for x in (dry, wet))
    assert high > 2 * low


def odd(values, path=None):
    table = pd.DataFrame(
        {"year": range(2000, 2000 + len(values)), "covariate": "x", "value": values}
    )
    return [(p.severity, p.cause) for p in odd_values(table, {"x": Covariate(lag=1, path=path)})]


@pytest.mark.parametrize("code", [-99.9, -999, 9999, -9.99, 989898])
def test_a_code_for_a_missing_value_is_refused(code):
    values = np.random.default_rng(0).normal(size=30).round(2)
    assert not odd(values) and not odd(100 + 10 * np.append(values, -0.1))  # 99 is a real value
    [(severity, cause)] = odd(np.append(values, [code, code]))
    assert severity == "error" and f"{code:g} in 2030" in cause


def test_a_path_in_another_unit_is_caught():
    flow = np.random.default_rng(0).normal(30, 8, 30).round(1)  # cubic metres a second
    assert not odd(flow, {2040: 20})
    assert [severity for severity, _ in odd(flow, {2040: 20 * 35.3})] == ["error"]  # cubic feet
    assert [severity for severity, _ in odd(flow * 35.3, {2040: 20})] == ["warning"]
