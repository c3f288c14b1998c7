"""Past exploitation rates against candidate limits, and the ocean rate that rivers leave."""

import warnings
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, PvakitWarning, raise_errors, suggest
from pvakit.wording import listing

#: A rate that equals a limit but for floating-point rounding does not exceed it.
ROUNDING = 1e-9


def past_rates(
    exploitation: pd.DataFrame,
    years: tuple[int, int] | None = None,
    omit: Mapping[str, Collection[int]] | None = None,
) -> pd.DataFrame:
    """The years of an exploitation table that count, with the total split in two.

    ``years`` is the first and last year, and ``omit`` names years to leave out by population.
    Years without a total are dropped. Returns ``population, year, total, ocean, freshwater``,
    where ``freshwater = total - ocean``; both are blank where the table has no ocean rate.
    """
    if years is not None and years[0] > years[1]:
        cause = f"{years[0]} comes after {years[1]}."
        raise InputError(Problem(cause, "Give the first year, then the last.", place="years"))
    table = exploitation.rename(columns={"exploitation_rate": "total"})
    if "population" not in table:
        table = table.assign(population="All")
    table = table.reindex(columns=["population", "year", "total", "ocean"])
    table = table.astype({"total": float, "ocean": float})
    names = list(dict.fromkeys(table["population"]))
    keep = table["total"].notna()
    problems = []
    for name, omitted in (omit or {}).items():
        rows = table["population"] == name
        if not rows.any():
            cause = f"The exploitation table has no population '{name}'."
            problems.append(Problem(cause, suggest(name, names), place="omit"))
        elif absent := sorted(set(omitted) - set(table["year"][rows])):
            cause = f"{name} has no rate for {absent[0]} to leave out."
            problems.append(Problem(cause, "Check the year.", place="omit"))
        keep &= ~(rows & table["year"].isin(omitted))
    if years is not None:
        keep &= table["year"].between(*years)
    span = f" from {years[0]} to {years[1]}" if years else ""
    problems += [
        Problem(f"{name} has no exploitation rate{span}.", "Change the years, or add its rates.")
        for name in names
        if not keep[table["population"] == name].any()
    ]
    raise_errors(problems)
    table = table[keep].reset_index(drop=True)
    return table.assign(freshwater=(table["total"] - table["ocean"]).clip(lower=0))


def require_ocean(rates: pd.DataFrame) -> None:
    """Refuse years whose total cannot be split into ocean and freshwater."""
    lacking = rates[rates["ocean"].isna()].groupby("population", sort=False)["year"]
    raise_errors(
        Problem(
            f"{name} has no ocean rate for {', '.join(map(str, years))}, so its freshwater "
            "rate is unknown.",
            "Fill in the exploitation table's ocean column, or leave those years out.",
        )
        for name, years in lacking
    )


def _check_limits(limits: Mapping[str, float]) -> None:
    if not limits:
        raise InputError(Problem("There is no limit to compare.", "Add a constant rule."))
    raise_errors(
        Problem(f"The limit of {name} is {limit}.", "Give a proportion from 0 to 1: 0.13 for 13%.")
        for name, limit in limits.items()
        if not 0 <= limit <= 1
    )


def status_quo(rates: pd.DataFrame, limits: Mapping[str, float]) -> pd.DataFrame:
    """Each population's mean rates, and the rule whose limit is nearest to its mean total.

    ``rates`` comes from `past_rates`; ``limits`` maps rule names to constant total rates. Of two
    rules that are equally near, the lower is named.
    """
    _check_limits(limits)
    table = rates.groupby("population", sort=False, as_index=False).agg(
        first_year=("year", "min"),
        last_year=("year", "max"),
        years=("year", "size"),
        ocean=("ocean", lambda values: values.mean(skipna=False)),
        freshwater=("freshwater", lambda values: values.mean(skipna=False)),
        total=("total", "mean"),
    )
    nearest = [
        min(limits, key=lambda rule: (round(abs(limits[rule] - total), 9), limits[rule]))
        for total in table["total"]
    ]
    return table.assign(nearest_rule=nearest, limit=[limits[rule] for rule in nearest])


def exceedance(
    rates: pd.DataFrame, limits: Mapping[str, float], *, mean_freshwater: bool = False
) -> pd.DataFrame:
    """The share of past years in which fishing exceeded each limit.

    A year exceeds when ``total[y] > limit``. With ``mean_freshwater`` it exceeds when
    ``ocean[y] > limit - mean(freshwater)``, which isolates the effect on ocean fisheries;
    ``allowance`` is the right-hand side in both cases.
    """
    _check_limits(limits)
    if mean_freshwater:
        require_ocean(rates)
    rows = []
    for name, past in rates.groupby("population", sort=False):
        fished = past["ocean" if mean_freshwater else "total"].to_numpy()
        reserved = past["freshwater"].mean() if mean_freshwater else 0.0
        for rule, limit in limits.items():
            over = int(np.sum(fished > limit - reserved + ROUNDING))
            rows.append((name, rule, limit, limit - reserved, len(past), over, over / len(past)))
    columns = ["population", "rule", "limit", "allowance", "years", "years_over", "exceedance"]
    return pd.DataFrame(rows, columns=columns)


def merge_alike(rates: pd.DataFrame) -> pd.DataFrame:
    """One set of rows, under their joined names, for populations whose rates are all the same."""
    groups: dict[str, list[pd.DataFrame]] = {}
    for _, past in rates.groupby("population", sort=False):
        key = past.drop(columns="population").sort_values("year").to_csv(index=False)
        groups.setdefault(key, []).append(past)
    merged = [
        alike[0].assign(population=listing(past["population"].iloc[0] for past in alike))
        for alike in groups.values()
    ]
    return pd.concat(merged, ignore_index=True)


def freshwater_mortality(
    rates: pd.DataFrame, window: int | None = 3, season: int | None = None
) -> pd.DataFrame:
    """Each population's mean freshwater rates over its last ``window`` years before ``season``.

    ``rates`` comes from `past_rates`. The mortality rate is a share of the river run:

        mortality[y] = freshwater[y] / (1 - ocean[y])

    A year that is missing or omitted is replaced by an earlier one, and ``years`` lists those
    used. ``window=None`` takes every year.
    """
    if window is not None and window < 1:
        raise InputError(Problem(f"The window is {window} years.", "Use 1 or more."))
    season = int(rates["year"].max()) + 1 if season is None else season
    rows = []
    for name, past in rates.groupby("population", sort=False):
        past = past[past["year"] < season].sort_values("year")
        if len(past) < (window or 1):
            cause = f"{name} has rates for {len(past)} of the {window} years before {season}."
            raise InputError(Problem(cause, "Shorten the window, or give its mortality rate."))
        past = past.tail(window or len(past))
        require_ocean(past)
        if window and (last := past["year"].max()) < season - 1:
            message = f"{name}'s latest rate is for {last}, though the season is {season}."
            warnings.warn(message, PvakitWarning, stacklevel=2)
        mortality = (past["freshwater"] / (1 - past["ocean"])).mean()
        rows.append((name, " ".join(map(str, past["year"])), past["freshwater"].mean(), mortality))
    return pd.DataFrame(rows, columns=["population", "years", "freshwater", "mortality"])


def allowable_ocean_rate(
    freshwater: Mapping[str, float],
    limit: float | Mapping[str, float],
    *,
    subtract: bool = False,
) -> pd.DataFrame:
    """The highest ocean rate at which no population's total rate exceeds its ``limit``.

    ``freshwater`` holds mortality rates ``m``, as shares of the river run. River fisheries meet
    only the fish that the ocean leaves, so

        total = ocean + m * (1 - ocean),  and  ocean <= (limit - m) / (1 - m).

    With ``subtract``, it holds exploitation rates, as shares of the ocean run, and
    ``ocean <= limit - freshwater``.

    ``own_ocean`` is what each population alone would allow and ``ocean`` is the least of them;
    ``constrains`` marks who sets it. ``freshwater`` and ``total`` are the exploitation rates
    that follow. Where river fisheries alone exceed a limit, ``ocean`` is 0, ``within_limit`` is
    false and there is a warning.
    """
    limits = dict(limit) if isinstance(limit, Mapping) else dict.fromkeys(freshwater, limit)
    _check(freshwater, limits)
    river = pd.Series(freshwater, dtype=float)
    cap = pd.Series(limits, dtype=float)[river.index]
    own = cap - river if subtract else (cap - river) / (1 - river)
    ocean = max(float(own.min()), 0.0)
    taken = river if subtract else river * (1 - ocean)
    within = ocean + taken <= cap + ROUNDING
    for name in river.index[~within]:
        warnings.warn(
            f"No ocean rate meets {name}'s limit of {cap[name]:.1%}: its freshwater fisheries "
            f"alone take {river[name]:.1%}.",
            PvakitWarning,
            stacklevel=2,
        )
    table = {
        "limit": cap,
        "mortality": taken / (1 - ocean),
        "own_ocean": own.clip(lower=0),
        "constrains": own <= own.min() + ROUNDING,
        "ocean": ocean,
        "freshwater": taken,
        "total": ocean + taken,
        "within_limit": within,
    }
    return pd.DataFrame(table).rename_axis("population").reset_index()


def _check(freshwater: Mapping[str, float], limits: Mapping[str, float]) -> None:
    if not freshwater:
        raise InputError(Problem("No freshwater rate was given.", "Give one for each population."))
    proportion = "Give a proportion from 0 to below 1: 0.13 for 13%."
    problems = [
        Problem(f"{name}'s {what} is {value}.", proportion)
        for what, values in (("freshwater rate", freshwater), ("limit", limits))
        for name, value in values.items()
        if not 0 <= value < 1
    ]
    problems += [
        Problem(f"'{name}' has a limit but no freshwater rate.", suggest(name, freshwater))
        for name in limits
        if name not in freshwater
    ]
    problems += [
        Problem(f"{name} has no limit.", "Give one for it, or one for all populations.")
        for name in freshwater
        if name not in limits
    ]
    raise_errors(problems)
