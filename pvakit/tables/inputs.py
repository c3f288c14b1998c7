"""The arguments of a run reconstruction, checked alike whether they are files or DataFrames."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.tables.reader import check_frame, check_table
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import Use, aimed_at_rates
from pvakit.wording import quote

Table: TypeAlias = pd.DataFrame | str | Path | TableSource
#: Shares by age, one age, or text such as ``2: 0.05, 3: 0.95``.
Ages = Mapping[int, float] | int | str
OLDEST = 20


def checked(
    table: Table,
    schema: str,
    found: list[Problem],
    use: Use = "reading",
    has_rates: bool = False,
) -> pd.DataFrame | None:
    """The validated table, or ``None`` with the reasons added to ``found``."""
    if isinstance(table, pd.DataFrame):
        frame, problems = check_frame(table, schema)
    else:
        frame, problems = check_table(table, schema, use=use, has_rates=has_rates)
    found += map(aimed_at_rates, problems) if schema == "exploitation" else problems
    return frame


def age_schedule(ages: Ages | None) -> dict[int, float]:
    """Age -> share, youngest first. Without a schedule, all fish return at age 3."""
    fix = "Give one age, such as 3, or shares by age, such as 2:0.05,3:0.95."
    try:
        pairs = _pairs(3 if ages is None else ages)
    except (ValueError, TypeError):
        raise InputError(Problem(f"{quote(ages)} is not an age schedule.", fix)) from None
    if any(not 1 <= age <= OLDEST or age % 1 for age, _ in pairs) or len(dict(pairs)) < len(pairs):
        cause = f"ages must be distinct whole numbers from 1 to {OLDEST}, but are {quote(ages)}."
        raise InputError(Problem(cause, fix))
    total = sum(share for _, share in pairs)
    if not abs(total - 1) < 1e-6 or any(share < 0 for _, share in pairs):
        cause = f"ages must be positive shares that sum to 1, but {quote(ages)} sums to {total:g}."
        raise InputError(Problem(cause, fix))
    return {int(age): share for age, share in sorted(pairs) if share}


def _pairs(ages: Ages) -> list[tuple[float, float]]:
    if isinstance(ages, Mapping):
        return [(float(age), float(share)) for age, share in ages.items()]
    if not re.search("[:=]", str(ages)):
        return [(float(ages), 1.0)]
    terms = [re.split("[:=]", term) for term in re.split("[,;]", str(ages).strip("{} "))]
    return [(float(age), float(share)) for age, share in terms]
