"""Habitat capacity as tables: by season, by reach, by basin and tier, and for lakes."""

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors
from pvakit.studies.habitat import capacity as eq

MEASURES = [*eq.TIERS, "total", "spawners_needed"]


def limiting_factors(units: pd.DataFrame) -> pd.DataFrame:
    """A stream's potential smolts by season: ``Σ area · density × survival to smolt``.

    ``units`` follows the schema ``oregon_habitat_units``. The season with the fewest smolts
    is ``limiting``, and its smolts are the stream's capacity.
    """
    held = (units["area"] * units["density"]).groupby(units["season"]).sum()
    survival = pd.Series(eq.SURVIVAL_TO_SMOLT)
    raise_errors(
        Problem(f"There is no habitat for {season}, which may be the limit.", "Add its rows.")
        for season in survival.index.difference(held.index)
    )
    table = pd.DataFrame({"capacity": held[survival.index], "survival": survival})
    table["smolts"] = table["capacity"] * table["survival"]
    table["limiting"] = table["smolts"] == table["smolts"].min()
    return table.rename_axis("season").reset_index()


def is_synthetic(reaches: pd.DataFrame) -> bool:
    """Whether any reach's ``source`` says that it was generated, not surveyed."""
    return "source" in reaches and any("synthetic" in str(s).lower() for s in reaches["source"])


def reach_capacity(reaches: pd.DataFrame, file: str = "") -> pd.DataFrame:
    """The reaches (schema ``oregon_reaches``), with what each can produce and what it needs.

    Adds ``density``, ``smolts``, ``overwinter_survival``, ``eggs_needed``, ``spawners_needed``
    and ``tier``. A ``smolt_capacity`` from a winter survey replaces the summer regression.
    ``file`` names the table in messages.
    """
    table = reaches.assign(sampling_rate=_sampling_rates(reaches, file))
    _warn_of_units(table, file)
    area = table["length_m"] * table["width_m"]
    dams_per_km = table["beaver_dams"] / table["length_m"] * 1000
    table["density"] = eq.smolt_density(
        table["width_m"], table["gradient"], dams_per_km, table["percent_pools"]
    )
    if "smolt_capacity" in table:
        table["density"] = (table["smolt_capacity"] / area).fillna(table["density"])
    raise_errors(
        Problem(
            f"This is {density:.1f} smolts per square metre, more than any habitat holds.",
            "Check the reach's length and width.",
            file,
            f"row {row}, column smolt_capacity",
        )
        for row, density in table["density"][table["density"] > 5].items()
    )
    table["smolts"] = table["density"] * area
    overwinter = table["overwinter_survival"] = eq.overwinter_survival(table["density"])
    table["eggs_needed"] = eq.eggs_needed(table["smolts"], overwinter)
    table["spawners_needed"] = eq.spawners_needed(table["smolts"], overwinter)
    table["tier"] = eq.habitat_tier(overwinter)
    return table


def _sampling_rates(reaches: pd.DataFrame, file: str) -> "pd.Series | float":
    if "sampling_rate" not in reaches:
        return 1.0
    by_basin = reaches.groupby("basin")["sampling_rate"]
    raise_errors(
        Problem(
            f"{basin} has more than one sampling rate.",
            "Give the share of the whole basin's habitat that was surveyed.",
            file,
            "column sampling_rate",
        )
        for basin, count in by_basin.nunique().items()
        if count > 1
    )
    return by_basin.transform("first").fillna(1.0)


def _warn_of_units(reaches: pd.DataFrame, file: str) -> None:
    """Values that are each legal may together show that a column is in the wrong unit."""
    suspects = {
        "percent_pools": (1, "Write 45 for 45%, not 0.45."),
        "gradient": (0.2, "Write 2 for 2%, not 0.02."),
        "length_m": (30, "Give metres, not kilometres or miles."),
    }
    for column, (limit, fix) in suspects.items():
        if 0 < reaches[column].max() <= limit:
            cause = f"No value is above {limit}, so the unit may be wrong."
            announce([Problem(cause, fix, file, f"column {column}", "warning")])


def basin_production(reaches: pd.DataFrame, file: str = "") -> pd.DataFrame:
    """Adults from each tier, and the spawners needed, at 10, 5 and 3% marine survival.

    ``adults = Σ smolts · marine_survival / sampling_rate``, over the reaches that replace
    themselves at that survival. A tier that does not is blank. The layout is that of the schema
    ``oregon_production``, with ``reaches`` to say whether they are synthetic.
    """
    table = reach_capacity(reaches, file)
    rows = []
    for basin, part in table.groupby("basin", sort=False):
        expanded = part[["smolts", "spawners_needed"]].div(part["sampling_rate"], axis=0)
        by_tier = expanded.groupby(part["tier"]).sum().reindex(list(eq.TIERS), fill_value=0)
        for survival in reversed(eq.TIERS.values()):
            viable = by_tier.loc[[tier for tier, needs in eq.TIERS.items() if needs <= survival]]
            adults = viable["smolts"] * survival
            rows.append(
                {"basin": basin, "marine_survival": survival, **adults, "total": adults.sum()}
                | {"spawners_needed": viable["spawners_needed"].sum()}
            )
    return pd.DataFrame(rows).assign(reaches="synthetic" if is_synthetic(reaches) else "surveyed")


def compare_production(reaches: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Each cell of ``basin_production`` beside the published one, with the relative difference."""
    keys = ["basin", "marine_survival"]
    ours, theirs = (
        table.melt(keys, MEASURES, "measure", name).dropna()
        for table, name in ((basin_production(reaches), "modelled"), (published, "published"))
    )
    both = ours.merge(theirs, on=[*keys, "measure"])
    return both.assign(difference=both["modelled"] / both["published"].replace(0, np.nan) - 1)


def lake_production(peak_spawners: float, exploitation_rate: float = 0.5) -> pd.DataFrame:
    """Adults from lakes, and the spawners needed, from the sum of their highest escapements.

    The peak run, ``peak_spawners / (1 − exploitation_rate)``, is taken to have come from full
    seeding at 10% marine survival, with the over-winter survival of the best habitat.
    """
    if not (0 < peak_spawners < np.inf and 0 <= exploitation_rate < 1):
        raise InputError(
            Problem(
                f"Lakes cannot have {peak_spawners} spawners at a rate of {exploitation_rate}.",
                "Give a positive count, and a rate from 0 up to but not including 1.",
            )
        )
    smolts = peak_spawners / (1 - exploitation_rate) / eq.TIERS["poor"]
    needed = float(eq.spawners_needed(smolts, eq.overwinter_survival(eq.MAX_DENSITY)))
    survival = np.array(list(reversed(eq.TIERS.values())))
    return pd.DataFrame(
        {"marine_survival": survival, "total": smolts * survival, "spawners_needed": needed}
    )
