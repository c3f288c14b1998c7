"""Series such as flow or an ocean index in a stock-recruit curve.

log R[y] = log curve(S[y]) + Σ c[j] x[j, y + lag[j]]        each x centred on the fitted broods
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors, suggest
from pvakit.fitting.curves import Array
from pvakit.fitting.least_squares import MIN_BROODS, CurveFit, fit_curve
from pvakit.fitting.section import Covariate
from pvakit.model import Forcing
from pvakit.model.recruitment import median_recruits
from pvakit.wording import listing, quote, spans

KEY = "fitting.covariates"
#: Leave-future-out errors need this many broods to fit, and this many more to predict.
FIRST_BROODS, FEWEST_TESTS = 10, 5
_MISSING_CODE = re.compile(r"-?9[89]*\.9*0*")


@dataclass(frozen=True, eq=False)
class CovariateFit:
    """A curve and the effects of covariates, fitted together by least squares."""

    #: The curve at mean covariates, fitted to recruits from which the effects were taken out.
    #: Its AICc counts the effects.
    curve: CurveFit
    #: The gain in log recruits for one unit of each covariate, and its standard error.
    effects: pd.Series
    se: pd.Series
    #: Each covariate by the brood year that it acts on.
    series: pd.DataFrame = field(repr=False)

    def forcing(
        self, covariates: Mapping[str, Covariate], block: int, since: int, first_year: int
    ) -> Forcing:
        """The effects for a projection from ``first_year``: a past to resample, and paths.

        The past is that of the broods ``since`` a year. A path runs on from a series' last
        measured value. Where both exist, that value stands.
        """
        means, measured = self.series.loc[self.curve.years].mean(), self.series.loc[since:]
        paths = {
            name: pd.Series(spec.path).rename(lambda year, lag=spec.lag: year - lag)
            for name, spec in covariates.items()
            if spec.path
        }
        known = measured[list(paths)].combine_first(pd.DataFrame(paths)).loc[measured.index[0] :]
        known = known.reindex(range(known.index[0], known.index[-1] + 1)).interpolate()

        def summed(values: pd.DataFrame) -> dict[int, float]:
            effects = (values - means[values.columns]) @ self.effects[values.columns]
            return {} if values.empty else effects.dropna().to_dict()

        past = measured.drop(columns=list(paths))
        return Forcing(past=summed(past), block=block, known=summed(known), first_year=first_year)


def lagged_series(
    table: pd.DataFrame,
    covariates: Mapping[str, Covariate],
    name: str,
    broods: CurveFit,
    oldest: int,
) -> pd.DataFrame:
    """A population's covariates by brood year, checked against its broods and its oldest age.

    ``table`` is the whole covariates table. A population's own rows replace the shared ones.
    """
    owner = table["population"] if "population" in table else pd.Series(np.nan, index=table.index)
    columns = {}
    for covariate, spec in covariates.items():
        named = table["covariate"] == covariate
        own = named & owner.isin([name])
        rows = table[own if own.any() else named & owner.isna()]
        values = rows["value"].to_numpy(float, na_value=np.nan)
        columns[covariate] = pd.Series(values, rows["year"].to_numpy(int) - spec.lag)
    series = pd.DataFrame(columns, dtype=float).sort_index()
    known = list(table["covariate"].unique())
    raise_errors(
        replace(problem, place=f"{KEY}.{covariate}")
        for covariate, spec in covariates.items()
        for problem in _faults(series[covariate], spec.lag, known, name, broods, oldest)
    )
    return series


def _faults(
    series: pd.Series, lag: int, known: list[str], name: str, broods: CurveFit, oldest: int
) -> Iterator[Problem]:
    covariate, values = quote(series.name), series.reindex(broods.years)
    if series.name not in known:
        cause = f"The covariates table has no series {covariate}."
        yield Problem(cause, suggest(series.name, known))
    elif lag > oldest:
        cause = (
            f"A lag of {lag} looks into the future: every fish of {quote(name)} has returned "
            f"{oldest} years after its brood year."
        )
        yield Problem(cause, f"Give a lag from 0 to {oldest}, or correct the ages.")
    elif values.hasnans:
        years = spans((broods.years[values.isna()] + lag).tolist())
        cause = f"{covariate} has no value for {years}, which the broods of {quote(name)} need."
        yield Problem(cause, f"Add them to the covariates table, or check its lag of {lag}.")
    elif values.nunique() == 1:
        cause = f"{covariate} is the same for every brood of {quote(name)}."
        yield Problem(cause, "Leave it out: its effect cannot be fitted.")


def odd_values(table: pd.DataFrame, covariates: Mapping[str, Covariate]) -> Iterator[Problem]:
    """Codes for missing values, other outliers, and paths far outside what was measured."""
    for name, spec in covariates.items():
        rows = table[table["covariate"] == name].dropna(subset="value")
        values, place = rows["value"].astype(float), f"{KEY}.{name}"
        if values.nunique() < 3:
            continue
        usual = f"{values.quantile(0.1):.3g} to {values.quantile(0.9):.3g}"
        spread = (values.quantile(0.8) - values.quantile(0.2)) / 1.68 or values.std()  # robust SD
        nines = values.map(lambda x: bool(_MISSING_CODE.fullmatch(f"{x:f}")))
        others = values[~nines] if (~nines).sum() > 2 else values
        codes = nines & (abs(values - others.median()) > 4 * others.std())
        far = abs(values - values.median()) > 6 * spread
        for odd, severity in ((codes, "error"), (far & ~codes, "warning")):
            if odd.any():
                years = spans(rows.loc[odd, "year"].tolist())
                cause = f"{quote(name)} is {values[odd].iloc[0]:g} in {years}, and mostly {usual}."
                fix = "If that is a code for a missing value, leave the cell blank."
                yield Problem(cause, fix, "", place, severity)  # type: ignore[arg-type]
        low, high = values.min(), values.max()
        beyond = {y: max(low - x, x - high) / values.std() for y, x in (spec.path or {}).items()}
        if spec.path and beyond[year := max(beyond, key=beyond.__getitem__)] > 0.5:
            cause = f"The path takes {quote(name)} to {spec.path[year]:g} in {year}, but it was "
            cause += f"measured only from {low:.3g} to {high:.3g}, so its effect there is a guess."
            fix = "Check that the path is in the unit of the covariates table."
            yield Problem(cause, fix, "", place, "error" if beyond[year] > 5 else "warning")


def fit_covariates(plain: CurveFit, series: pd.DataFrame, name: str = "") -> CovariateFit:
    """Refit a curve to the same broods, with a column of ``series`` for each covariate.

    Standard errors come from the linearized fit, and allow for autocorrelated residuals.
    """
    x = series.loc[plain.years].to_numpy(float)
    (n, count), who = x.shape, f" of {quote(name)}" * bool(name)
    if n < MIN_BROODS + 2 * count:
        cause = f"The {n} broods{who} are too few for a curve with {listing(map(quote, series))}."
        fix = f"That needs {MIN_BROODS + 2 * count}. Use fewer covariates."
        raise InputError(Problem(cause, fix, place=KEY))
    x = x - x.mean(axis=0)
    scale = x.std(axis=0)
    if np.linalg.matrix_rank(x / scale, tol=1e-6) < count:
        cause = (
            f"The effects of {listing(map(quote, series))} on the broods{who} cannot be told apart."
        )
        raise InputError(Problem(cause, "One series repeats the others: leave it out.", place=KEY))
    curve, effects, design = _least_squares(plain, x / scale)
    k = 3 + count
    aicc = curve.aicc - 6 - 24 / (n - 4) + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    weights = np.linalg.pinv(design, rcond=1e-8)[:count]
    alike = max(curve.autocorrelation, 0) ** np.abs(plain.years[:, None] - plain.years)
    variance = curve.residuals @ curve.residuals / (n - 2 - count)
    se = np.sqrt(variance * np.einsum("ji,ik,jk->j", weights, alike, weights))
    return CovariateFit(
        replace(curve, aicc=aicc, zeros=plain.zeros),
        pd.Series(effects / scale, series.columns),
        pd.Series(se / scale, series.columns),
        series,
    )


def _least_squares(
    plain: CurveFit, x: Array, n: int | None = None
) -> tuple[CurveFit, Array, Array]:
    """The curve, the effects and the linearized design, from the first ``n`` broods.

    Given the number of spawners at which the curve bends, the rest is linear. So the bend is
    found on a wide grid, and then on finer ones around the best point.
    """
    spawners, recruits, x = plain.spawners[:n], plain.recruits[:n], x[:n]
    linear = np.column_stack([x, np.ones(len(x))])
    solver = np.linalg.pinv(linear)

    def shape(log_bends: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(median_recruits(plain.curve, spawners[:, None], 1, np.exp(log_bends)))

    # A Ricker that bends sooner than this underflows.
    low = np.log(spawners.max() / 1e3 if plain.curve == "ricker" else spawners.min() / 1e5)
    high = np.log(spawners.max() * 1e5)
    for _ in range(3):
        bends = np.linspace(low, high, 400)
        left = np.log(recruits)[:, None] - shape(bends)
        best = ((left - linear @ (solver @ left)) ** 2).sum(axis=0).argmin()
        low, high = bends[max(best - 1, 0)], bends[min(best + 1, len(bends) - 1)]
    effects = (solver @ left[:, best])[:-1]
    curve = fit_curve(spawners, recruits / np.exp(x @ effects), plain.curve, years=plain.years[:n])
    slope = np.diff(shape(bends[best] + np.array([-0.01, 0.01]))) / 0.02
    return curve, effects, np.column_stack([linear, slope])


def future_errors(plain: CurveFit, series: pd.DataFrame) -> Array:
    """Errors in log recruits when each later brood is predicted from the broods before it.

    ``series`` may have no columns, for the plain curve. With too few broods the result is empty.
    """
    x = series.loc[plain.years].to_numpy(float)
    x = (x - x.mean(axis=0)) / x.std(axis=0)  # for precision only: the intercept absorbs it
    first = max(FIRST_BROODS, len(x) // 2)
    errors = []
    for n in range(first, len(x)) if len(x) >= first + FEWEST_TESTS else ():
        curve, effects, _ = _least_squares(plain, x, n)
        errors.append(np.log(plain.recruits[n] / curve.predict(plain.spawners[n])) - x[n] @ effects)
    return np.array(errors)
