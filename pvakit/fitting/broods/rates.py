"""Each year's exploitation rate, from a table or from river catches (SONCC report, Appendix C)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, announce, suggest, warning
from pvakit.fitting.broods.runs import DROPOFF, apportion_catch, natural_run
from pvakit.tables.inputs import Table, checked
from pvakit.tables.limits import capped
from pvakit.wording import quote


def river_exploitation(escapement: Table, catch: Table, ocean: Table | None = None) -> pd.DataFrame:
    """Ocean, river and total exploitation rates by population and year.

        recruits = (natural escapement + broodstock + river impacts) / (1 - ocean)
        in_river = river impacts / recruits

    Each catch is shared, by ``apportion_catch``, among the fish that got past that fishery.
    A fishery that meets fewer populations is taken to lie upstream of one that meets more.
    """
    found: list[Problem] = []
    years, catches = checked(escapement, "escapement", found), checked(catch, "river_catch", found)
    rates = None if ocean is None else checked(ocean, "exploitation", found)
    announce(found)
    assert years is not None and catches is not None
    return rates_from_catch(years, catches, rates)


def rates_from_catch(
    escapement: pd.DataFrame, catches: pd.DataFrame, ocean: pd.DataFrame | None
) -> pd.DataFrame:
    """``river_exploitation`` of tables that are already validated."""
    if ocean is not None and "ocean" in ocean:
        ocean = ocean.assign(exploitation_rate=ocean["ocean"])
    elif ocean is not None or escapement.get("exploitation_rate", pd.Series()).notna().any():
        cause = "A total exploitation rate may already include the river catch."
        fix = "With a catch table, give ocean rates only, in a second table's column ocean."
        raise InputError(Problem(cause, fix))
    else:
        cause = "There are no ocean rates, so recruits are counted after ocean harvest."
        announce([warning(cause, "Add them with --exploitation.")])
    table = join_rates(escapement, ocean).reset_index(drop=True)
    if "broodstock" in table:
        counted = table.groupby("population")["broodstock"].transform("count") > 0
        table["broodstock"] = table["broodstock"].where(counted, 0)
    escaped = natural_run(table["spawners"], table.get("phos", 0), table.get("broodstock", 0))
    position = {
        key: i for i, key in enumerate(zip(table["population"], table["year"], strict=True))
    }
    impacts = np.zeros(len(table))
    stages = _stages(catches, list(table["population"].unique()))
    for names in sorted(stages, key=len):
        for year in table["year"].unique():
            rows = [position[name, year] for name in names if (name, year) in position]
            passed = (escaped + impacts)[rows] if len(rows) == len(names) else None
            impacts[rows] += sum(_impacts(stages[names], year, passed))
    at_sea = table["exploitation_rate"].to_numpy() if ocean is not None else np.zeros(len(table))
    share = np.divide(impacts, escaped + impacts, out=impacts.copy(), where=impacts > 0)
    in_river = share * (1 - at_sea)
    total = np.where(share < 1, at_sea + in_river, np.nan)  # nothing is left to expand
    return table[["population", "year"]].assign(
        ocean=at_sea, in_river=in_river, exploitation_rate=total
    )


#: A fishery's name -> year -> its row of the catch table.
Fisheries = dict[str, dict[int, dict]]


def _stages(catches: pd.DataFrame, known: list[str]) -> dict[tuple[str, ...], Fisheries]:
    """The fisheries, grouped by the populations that they meet."""
    stages: dict[tuple[str, ...], Fisheries] = {}
    met: dict[str, tuple[str, ...]] = {}
    for number, cells in zip(catches.index, catches.to_dict("records"), strict=True):
        row = {name: value for name, value in cells.items() if not pd.isna(value)}
        place, fishery = f"river catch, row {number}", row["fishery"]
        listed = {name.strip() for name in row.get("populations", "").split(";")} - {""}
        for name in sorted(listed.difference(known)):
            cause = f"{quote(name)} is not in the escapement table."
            raise InputError(Problem(cause, suggest(name, known), place=place))
        names = tuple(sorted(listed or known))
        if met.setdefault(fishery, names) != names:
            cause = f"The fishery {quote(fishery)} meets other populations on an earlier row."
            raise InputError(Problem(cause, "List the same ones in every year.", place=place))
        if "dropoff" not in row and "sector" not in row:
            cause = "The drop-off mortality is not given."
            raise InputError(Problem(cause, "Fill in sector or dropoff.", place=place))
        stages.setdefault(names, {}).setdefault(fishery, {})[row["year"]] = row
    return stages


def _impacts(
    fisheries: Fisheries, year: int, passed: np.ndarray | None
) -> Iterator[np.ndarray | float]:
    for by_year in fisheries.values():
        row = by_year.get(year, {})
        if row.get("catch") == 0:
            yield 0.0
        elif "catch" not in row or passed is None:
            yield np.nan
        else:
            dropoff = row["dropoff"] if "dropoff" in row else DROPOFF[row["sector"]]
            yield apportion_catch(
                row["catch"], passed, unmonitored=row.get("unmonitored", 0), dropoff=dropoff
            )


def join_rates(escapement: pd.DataFrame, exploitation: pd.DataFrame | None) -> pd.DataFrame:
    """``escapement`` with each year's exploitation_rate: NaN where unknown, absent if all are."""
    table = escapement.drop(
        columns=[
            n
            for n in ("phos", "exploitation_rate")
            if n in escapement and escapement[n].isna().all()
        ]
    )
    if exploitation is None:
        return table
    keys = [name for name in ("population", "year") if name in exploitation]
    joined = table[keys].merge(exploitation[[*keys, "exploitation_rate"]], on=keys, how="left")
    rates = joined["exploitation_rate"].to_numpy(float, na_value=np.nan)
    if "exploitation_rate" in table:
        own = table["exploitation_rate"].to_numpy(float, na_value=np.nan)
        clashes = np.flatnonzero(np.abs(own - rates) > 0.0051)
        problems = capped(
            Problem(
                f"{quote(table['population'].iloc[i])} has two exploitation rates for "
                f"{table['year'].iloc[i]}: {own[i]:g} with its escapement and {rates[i]:g} in the "
                "table of rates.",
                "Correct one, or leave the first out with --column exploitation_rate=.",
            )
            for i in clashes
        )
        if problems:
            raise InputError(*problems)
        rates = np.where(np.isnan(rates), own, rates)
    return table.assign(exploitation_rate=rates)
