"""What a sweep, or a comparison of ways of modelling, has to say."""

import math
from collections.abc import Mapping
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import pandas as pd

from pvakit.analysis.significance import Z
from pvakit.wording import listing, percent, probability, value_words


def modelling_differs(table: pd.DataFrame, metric: str) -> bool:
    """Whether any risk differs between the ways of modelling, allowing for the number compared."""
    rows = table[table["metric"] == metric].groupby(["population", "rule"])
    gaps, se = rows["value"].max() - rows["value"].min(), rows["se"].agg(lambda x: math.hypot(*x))
    return bool((gaps > NormalDist().inv_cdf(1 - 0.025 / len(gaps)) * se).any())


def reversals(table: pd.DataFrame, metric: str, across: list[str]) -> pd.DataFrame:
    """The pairs of rules that change places between values of the ``across`` columns.

    Each must exceed the other somewhere at the 95% level. A table of results has lost the
    pairing of draws, which errs towards finding none. ``rule`` is the higher in the first row
    that is clear.
    """
    found = []
    for name, rows in table[table["metric"] == metric].groupby("population", sort=False):
        value, se = (rows.pivot_table(x, across, "rule", sort=False) for x in ("value", "se"))
        for pair in combinations(value, 2):
            gap = value[pair[0]] - value[pair[1]]
            clear = gap[gap.abs() > Z * (se[list(pair)] ** 2).sum(axis=1) ** 0.5]
            if clear.min() < 0 < clear.max():
                found.append((name, *(pair if clear.iloc[0] > 0 else pair[::-1])))
    return pd.DataFrame(found, columns=["population", "rule", "other"])


class Findings(NamedTuple):
    """The largest ``change`` in a risk across a sweep, and sentences on it and the rules' order."""

    change: float
    largest: str
    order: str


def describe_sweep(
    table: pd.DataFrame, metric: str, labels: Mapping[str, str] | None = None
) -> Findings:
    """Where a risk moves most across a sweep, and whether rules change places anywhere in it.

    With ``labels`` it is worded for a chapter: rules by their labels, and risks as percentages.
    """
    table = table.replace({"rule": {key: f"“{text}”" for key, text in (labels or {}).items()}})
    keys, risks = list(table.columns[2:-3]), table[table["metric"] == metric]
    lines = risks.groupby(["population", "rule"], sort=False)["value"]
    widest = (lines.max() - lines.min()).idxmax()
    low, high = risks.loc[lines.idxmin()[widest]], risks.loc[lines.idxmax()[widest]]

    def at(row: pd.Series) -> str:
        return " and ".join(value_words(key, row[key]) for key in keys)

    ends = [f"{(percent if labels else probability)(x['value'])} with {at(x)}" for x in (low, high)]
    # The widest of many lines is not said to lead unless it stands out from the next.
    spans, noise = (lines.max() - lines.min()).nlargest(2), Z * (low["se"] + high["se"])
    verb = "moves most" if spans.diff().min() < -noise else "ranges"
    largest = f"Risk {verb} for {low['population']} under {low['rule']}, from {' to '.join(ends)}."
    if verb == "ranges" and len(spans) > 1:
        largest += " No other risk moves clearly more."
    if spans.max() <= noise:
        largest = "No risk moves by more than the simulation's noise."
    pairs = reversals(table, metric, keys).groupby(["rule", "other"], sort=False)["population"]
    swapped = [f"{first} and {second} for {listing(names)}" for (first, second), names in pairs]
    order = f"These rules change places: {'; '.join(swapped)}."
    order = order if swapped else "No two rules clearly change places."
    return Findings(high["value"] - low["value"], largest, order)
