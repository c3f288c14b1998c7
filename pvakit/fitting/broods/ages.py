"""The ages at which a population's fish return: counted, implied by a life history, or assumed."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, notice, suggest, warning
from pvakit.fitting.broods.runs import adult_equivalents, brood_recruits, implied_ages
from pvakit.model import LifeHistory
from pvakit.wording import listing, quote, quote_all, spans

_COLUMNS = ("mortality", "maturation", "preterminal_rate", "terminal_rate")


def life_histories(
    table: pd.DataFrame, names: Sequence[str], file: str = ""
) -> tuple[dict[str, LifeHistory], list[Problem]]:
    """The life history of each of ``names`` that has one, and the table's problems.

    A table without a population column applies to all. A name that matches no population is an
    error if some population is then left without, as it is likely to be misspelt.
    """
    shared = "population" not in table
    groups = {"": table} if shared else dict(iter(table.groupby("population", sort=False)))
    lives, problems = {}, []
    for name, rows in groups.items():
        rows = rows.sort_values("age")
        given = [
            *_COLUMNS,
            *["abundance"] * bool("abundance" in rows and rows["abundance"].count()),
        ]
        try:
            lives[name] = LifeHistory(**{key: tuple(rows[key].astype(float)) for key in given})
        except InputError as error:
            problems += error.located(file, f"{quote(name)}, " * (not shared))
    if shared:
        return {name: life for name in names for life in lives.values()}, problems
    without = [name for name in names if name not in groups]
    for name in (name for name in groups if name not in names and without):
        cause = f"There is a life history for {quote(name)}, which is not a population."
        problems.append(
            Problem(cause, suggest(name, without), file, f"row {groups[name].index[0]}")
        )
    if without:
        cause = f"There is no life history for {quote_all(without)}, so fishing is not by age."
        fix = "Add its rows. To apply one life history to all, drop the population column."
        problems.append(Problem(cause, fix, file, severity="warning"))
    return {name: life for name, life in lives.items() if name in names}, problems


Shares = Mapping[int, float]
_ROUNDING = 0.03


def counted_ages(rows: pd.DataFrame, youngest: int = 1) -> pd.DataFrame:
    """One population's shares by age, a row for each year that was aged, from its ``age_`` columns.

    An age that the population never shows is left out. A blank is 0 only where the year's other
    ages add up to a whole, as shares, as percents or as its spawners.
    """
    ages = {name: int(name[4:]) for name in rows if re.fullmatch(r"age_\d+", name)}
    fish = rows.set_index("year")[list(ages)].rename(columns=ages).astype(float)
    fish = fish.loc[:, fish.sum() > 0].sort_index(axis=1)
    total = fish.sum(axis=1)
    spawners = rows["spawners"].to_numpy(float, na_value=np.nan)
    whole = (total == spawners) | fish.notna().all(axis=1)
    for unit in (1, 100):
        if abs(total[total > 0].median() / unit - 1) <= _ROUNDING:
            whole |= (total / unit - 1).abs() <= _ROUNDING + 1e-9
    fish = fish.loc[whole, fish.columns >= youngest].fillna(0)
    fish = fish[fish.sum(axis=1) > 0]
    return fish.div(fish.sum(axis=1), axis=0).loc[:, fish.sum() > 0]


def typical_ages(escapement: pd.DataFrame) -> dict[str, Shares]:
    """The mean shares by age of each population that has aged years."""
    if not any(name.startswith("age_") for name in escapement):
        return {}
    counted = {name: counted_ages(rows) for name, rows in escapement.groupby("population")}
    return {str(name): ages.mean().to_dict() for name, ages in counted.items() if len(ages)}


def mean_shares(schedules: Iterable[Shares]) -> dict[int, float]:
    """The mean of several populations' shares by age."""
    return pd.DataFrame(map(dict, schedules)).fillna(0).mean().sort_index().to_dict()


def mean_age(ages: Shares) -> float:
    """The mean age at return."""
    return sum(age * share for age, share in ages.items())


@dataclass(frozen=True, eq=False)
class Schedule:
    """How one population's returns are assigned to broods."""

    #: By age: a share for all years, or one for each.
    shares: Mapping[int, Any]
    life: LifeHistory | None = None
    #: Which years have ages of their own, if any has.
    aged: np.ndarray | None = None
    youngest: int = 1

    def of_years(self, rows: pd.DataFrame, years: np.ndarray, youngest: int) -> "Schedule":
        """The schedule with the ages in a population's rows, or else those of its life history.

        A year without ages takes the mean of the others. With a life history, fish below the
        ``youngest`` spawner are not among the counted spawners, so their ages are passed over.
        """
        youngest = youngest if self.life else 1
        counted = counted_ages(rows, youngest)
        if len(counted):
            every = counted.reindex(years).fillna(counted.mean())
            shares = {int(age): every[age].to_numpy() for age in every}
            return Schedule(shares, self.life, np.isin(years, counted.index), youngest)
        if self.life is None:
            return self
        rates = rows.get("exploitation_rate", pd.Series()).dropna()
        rate = float(rates.mean()) if len(rates) else 0
        return Schedule(implied_ages(self.life, rate, youngest), self.life, None, youngest)

    @property
    def ages(self) -> list[int]:
        """The ages at which a brood must have been counted to be whole."""
        expected = [age for age in (self.life.ages if self.life else ()) if age >= self.youngest]
        return sorted({*self.shares, *expected})

    def recruits(
        self, name: str, years: np.ndarray, run: np.ndarray, rates: np.ndarray
    ) -> tuple[np.ndarray, list[Problem]]:
        """Recruits by brood year, missing unless the brood is whole, and any warnings."""
        problems = []
        if self.aged is not None:
            unaged = years[~self.aged & (run > 0) & (years >= years[0] + self.ages[0])]
            if len(unaged):
                cause = (
                    f"{quote(name)} lacks some or all ages for {spans(unaged.tolist())}, so the "
                    "mean shares of its aged years were used. That evens out those broods."
                )
                problems.append(warning(cause, "Add the ages, with 0 where an age was absent."))
        if self.life is None:
            return brood_recruits(run, self.shares), problems
        escaped = {age: run * (1 - rates) * share for age, share in self.shares.items()}
        recruits, reached = adult_equivalents(self.life, escaped, rates, self.youngest)
        if not reached.all():
            cause = (
                f"No multiple of the base rates in the life history of {quote(name)} gives its "
                f"exploitation rate for {spans(years[~reached].tolist())}."
            )
            problems.append(Problem(cause, "Give base rates for every age that is fished."))
        whole = ~np.isnan(brood_recruits(run, dict.fromkeys(self.ages, 1)))
        return np.where(whole, recruits, np.nan), problems

    def completeness(self, run: np.ndarray) -> list[str]:
        """For each brood, the ages that are missing, or else any whose share is assumed."""
        marks, ages = [], self.ages
        for brood in range(len(run)):
            returns = {age: run[brood + age] for age in ages if brood + age < len(run)}
            mark = "complete"
            if absent := [age for age in ages if np.isnan(returns.get(age, np.nan))]:
                mark = f"incomplete: no return known at age {listing(absent)}"
            elif self.aged is not None:
                assumed = [age for age in ages if returns[age] and not self.aged[brood + age]]
                mark += f"; share at age {listing(assumed)} assumed" * bool(assumed)
            marks.append(mark)
        return marks


def age_sources(schedules: Mapping[str, Schedule]) -> Iterator[Problem]:
    """Say where each population's ages came from."""
    counted = [name for name, schedule in schedules.items() if schedule.aged is not None]
    if counted:
        yield notice(f"Each year's own ages assign the returns of {quote_all(counted)} to broods.")
    fixed: dict[tuple[str, bool], list[str]] = {}
    for name, schedule in schedules.items():
        if schedule.aged is None:
            implied = schedule.life is not None and len(schedule.shares) > 1
            digits = 2 if implied else 4
            text = listing(f"{s * 100:.{digits}g}% at age {x}" for x, s in schedule.shares.items())
            fixed.setdefault((text, implied), []).append(name)
    for (text, implied), names in fixed.items():
        fix = "That suits coho. For another species, use --ages." * (text == "100% at age 3")
        if implied:
            cause = (
                f"No year of {quote_all(names)} is aged, so spawners were taken to be as the life "
                f"history implies: {text}. Fixed shares even out broods, which lowers variance and "
                "raises autocorrelation."
            )
            yield warning(cause, "Add columns age_3, age_4 and so on, if the fish were aged.")
        elif len(names) == len(schedules):
            yield notice(f"Recruits return {text}.", fix=fix)
        elif counted and fix:
            yield warning(f"No year of {quote_all(names)} is aged, so recruits return {text}.", fix)
        else:
            yield notice(f"Recruits of {quote_all(names)} return {text}.", fix=fix)
