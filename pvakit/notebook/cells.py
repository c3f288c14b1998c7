"""The results of ``pvakit.analysis`` as the cells and findings of a chapter."""

import math
from collections.abc import Callable, Mapping
from itertools import combinations
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvakit.analysis.cases import Together
from pvakit.analysis.paired import CERTAIN, Z
from pvakit.model.aggregate import AggregateRule
from pvakit.model.rules import AbundanceRule, ConstantRule, MatrixRule
from pvakit.wording import (
    MISSING,
    listing,
    never_certain,
    percent,
    points_words,
    probability,
    rate_text,
    signed_points,
    value_words,
)


def grid(
    table: pd.DataFrame,
    rows: str,
    columns: str,
    cell: Callable[[Any], str],
    labels: Mapping[str, str] | None = None,
    each: bool = True,
) -> pd.DataFrame:
    """A pivot table of text, in the table's own order, with rules under their ``labels``.

    ``cell`` gets one row of the table, or without ``each`` all the rows that share a cell.
    """
    texts: dict[str, dict[str, str]] = {column: {} for column in table[columns]}
    for (row, column), found in table.groupby([rows, columns], sort=False):
        texts[column][row] = cell(found.iloc[0] if each else found)
    wide = pd.DataFrame(texts, index=pd.Index(table[rows].unique(), name=rows.capitalize()))
    names = {"index" if rows == "rule" else "columns": labels or {}}
    return wide.fillna(MISSING).rename(**names)


def points_cell(row: Any) -> str:
    """A paired ``difference`` in points, or ≈0 where its sign is not ``clear``."""
    if row.get("certain"):
        return "certain"
    text = signed_points(row["difference"], row["se"])
    return text if text == MISSING or (row["clear"] and text != "0") else "≈0"


def span_cell(rows: pd.DataFrame) -> str:
    """The lowest and highest of several paired differences. Unclear ones count as 0.

    Those between two ``certain`` risks are left out.
    """
    rows = rows[~rows["certain"].astype(bool)] if "certain" in rows else rows
    if rows.empty:
        return "certain"
    ends = (rows["difference"] * rows["clear"]).agg(["min", "max"])
    return " to ".join(dict.fromkeys(signed_points(end, rows["se"].max()) for end in ends))


def level_cell(row: Any) -> str:
    """The unfished risk and the points ``added`` to it, starred if the population ``leads``."""
    if row.get("certain"):
        return "certain"
    added, star = signed_points(row["added"], row["se"]), "*" if row["leads"] else ""
    return f"{never_certain(row['risk'] - row['added'])} {'+' * (added == '0')}{added}{star}"


def rate_cell(row: Any) -> str:
    """A highest rate with its 95% interval, or else the reason why there is none."""
    if row["answer"] == "any rate" and row["unfished_risk"] >= CERTAIN:
        return "certain"
    if row["answer"] != "found":
        return row["answer"]
    return f"{rate_text(row['rate'])} ({100 * np.nan_to_num(row['low']):g}–{100 * row['high']:g})"


def standard_words(standard: str, amount: float) -> str:
    """A standard of risk, as ``a cap of 25%``."""
    words = {"cap": "a cap of {:g}%", "increase": "an increase of {:g} points"}
    return words.get(standard, standard).format(100 * amount)


def gain_text(share: float) -> str:
    """A relative change, as ``+12%``."""
    return MISSING if np.isnan(share) else f"{share:+.0%}".replace("-", "\N{MINUS SIGN}")


def gain_cell(row: Any) -> str:
    """The harvest gained over the rate of equal risk, and that rate, if risk fixes it closely."""
    if not row["high"] - row["low"] < 0.055 or np.isnan(row["relative_gain"]):
        return MISSING
    gain = gain_text(row["relative_gain"])
    clear = abs(row["gain"]) > Z * row["gain_se"] and abs(row["relative_gain"]) >= 0.005
    return f"{gain if clear else '≈0'} ({row['rate']:.0%})"


def fall_cell(row: Any) -> str:
    """The fall in productivity that breaks a cap."""
    return {"already": "already over", "never": "over 90%"}.get(row["answer"]) or percent(
        row["fall"]
    )


def rates_words(rule: Any) -> str:
    """A rule's rates in brief. Those of several components are kept apart by a bar."""
    if isinstance(rule, AggregateRule):
        return " | ".join(rates_words(part.rule) for part in rule.components.values())
    if isinstance(rule, MatrixRule):
        return f"{rate_text(np.min(rule.rates))} to {rate_text(np.max(rule.rates))}, by cell"
    if isinstance(rule, ConstantRule):
        return f"{rate_text(round(rule.rate, 3))} always"
    return points_words(rule.points) if type(rule) is AbundanceRule else "As the study file says"


def aggregate_table(setup: Together, labels: Mapping[str, str]) -> pd.DataFrame:
    """The rules that act on several populations, with a row for each component."""
    rows = [
        (
            labels[name],
            "Ocean" if rule.freshwater else "Total",
            listing(part.populations) if len(part.populations) < len(setup.populations) else "All",
            rates_words(part.rule),
        )
        for name, rule in setup.rules.items()
        if isinstance(rule, AggregateRule)
        for part in rule.components.values()
    ]
    return pd.DataFrame(rows, columns=["Rule", "Limit", "Populations", "Rate at each forecast"])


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
    table: pd.DataFrame,
    metric: str,
    labels: Mapping[str, str] | None = None,
    swaps: pd.DataFrame | None = None,
) -> Findings:
    """Where a risk moves most across a sweep, and whether rules change places anywhere in it.

    With ``labels`` it is worded for a chapter: rules by their labels, and risks as percentages.
    ``swaps`` has the pairs that change places, from `Futures.order`. Without it they are sought
    by `reversals`, which finds fewer.
    """
    quoted = {key: f"“{text}”" for key, text in (labels or {}).items()}
    table = table.replace({"rule": quoted})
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
    swaps = reversals(table, metric, keys) if swaps is None else swaps
    swaps = swaps[["population", "rule", "other"]].replace({"rule": quoted, "other": quoted})
    pairs = swaps.groupby(["rule", "other"], sort=False)["population"]
    swapped = [f"{first} and {second} for {listing(names)}" for (first, second), names in pairs]
    order = f"These rules change places: {'; '.join(swapped)}."
    order = order if swapped else "No two rules clearly change places."
    return Findings(high["value"] - low["value"], largest, order)
