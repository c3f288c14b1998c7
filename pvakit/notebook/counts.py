"""A study's recruits as its counts give them, and how a brood table compares."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from pvakit.fitting.broods.reconstruct import AFTER_HARVEST, reconstruct
from pvakit.study.study import Study
from pvakit.tables.inputs import Ages, age_schedule
from pvakit.wording import listing, percent, whom


class Recruits(NamedTuple):
    """``ages`` says in words when the fish return. ``doubts`` are the checks' findings."""

    broods: pd.DataFrame
    ages: str
    doubts: list[str]


def rebuild_recruits(study: Study, ages: Ages | str = "model") -> Recruits:
    """The broods that the study fits, if it takes them from its escapement.

    A study that fits a brood table instead has them rebuilt with ``ages``, for comparison.
    """
    fitter = study.fitter()
    broods, problems, schedules = fitter.broods, fitter.doubts, fitter.ages
    if fitter.years is None:
        rates = study.table("exploitation") if study.has_table("exploitation") else None
        shares = study.settings.ages if isinstance(ages, str) else age_schedule(ages)
        broods, problems = reconstruct(study.table("escapement"), rates, shares)
        schedules = dict.fromkeys(broods["population"], shares)
    alike: dict[str, list[str]] = {}
    for name, schedule in schedules.items():
        alike.setdefault(_ages_text(schedule), []).append(name)
    texts = [f"{text} for {whom(names, schedules)}" for text, names in alike.items()]
    words = "; ".join(texts) if len(alike) <= 3 else "at ages that differ among populations"
    causes = [p.cause for p in (*study.warnings, *problems) if p.severity == "warning"]
    doubts = [cause for cause in dict.fromkeys(causes) if cause != AFTER_HARVEST]
    return Recruits(broods, next(iter(alike)) if len(alike) == 1 else words, doubts)


def _ages_text(shares: Mapping[int, float]) -> str:
    if len(shares) == 1:
        return f"at age {max(shares)}"
    return "at ages " + listing(f"{age} ({percent(share)})" for age, share in shares.items())


def compare_broods(ours: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Each rebuilt brood, the ``ratio`` of the table's recruits to it, and whether it ``agrees``.

    ``listed`` is false where the table lacks the brood. Half a fish is taken for rounding.
    """
    keys = ["population", "brood_year"]
    theirs = table[[*keys, "recruits"]].rename(columns={"recruits": "theirs"})
    both = ours.dropna(subset="recruits").merge(theirs, how="left", on=keys)
    return both.assign(
        listed=both["theirs"].notna(),
        agrees=(both["recruits"] - both["theirs"]).abs() <= 0.5,
        ratio=both["theirs"] / both["recruits"].where(both["recruits"] > 0),
    )
