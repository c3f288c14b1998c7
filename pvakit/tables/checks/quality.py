"""Things in a valid table that deserve a second look."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pvakit.errors import Problem, warning
from pvakit.tables.layout.vocabulary import WATERS, label, words
from pvakit.tables.messages import capped
from pvakit.tables.schema import Schema
from pvakit.wording import quote, spans

#: The SONCC workgroup asked for ten years of escapement.
SHORT_SERIES = 10
#: An outlier lies this many robust standard deviations from its population's median...
OUTLIER_SCORE = 4.0
#: ...and differs from it by at least this factor (counts) or this amount (rates).
OUTLIER_FACTOR, OUTLIER_RATE = 20.0, 0.15


def review(frame: pd.DataFrame, schema: Schema) -> list[Problem]:
    """Warnings about a table whose index is the row number."""
    problems = []
    for column in frame.columns.intersection(["population", "basin", "stock"]):
        problems += capped(
            warning(
                f"{quote(first)} and {quote(second)} are near-duplicate names, kept apart.",
                "If they are one, spell them alike.",
            )
            for first, second in near_twins(frame[column].dropna().unique())
        )
    measured = [name for name in ("spawners", "exploitation_rate") if name in frame]
    if schema.year is None or not measured:
        return problems
    years, rows = frame[schema.year].to_numpy(int), frame.index.to_numpy()
    columns = {
        n: frame[n].to_numpy(float, na_value=np.nan) for n in [*measured, "recruits"] if n in frame
    }
    names = frame["population"] if "population" in frame else ["all populations"] * len(frame)
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        groups.setdefault(name, []).append(position)
    gaps, short = [], []
    outliers: list[Problem] = []
    for name, positions in groups.items():
        known = set(years[positions][~np.isnan(columns[measured[0]][positions])].tolist())
        if absent := set(range(min(known, default=0), max(known, default=0))) - known:
            cause = f"{quote(name)} has no {label(measured[0])} for {spans(absent)}."
            gaps.append(
                warning(cause, "Broods that need those years will have no estimate of recruits.")
            )
        if len(known) < SHORT_SERIES and measured[0] == "spawners":
            short.append((name, len(known)))
        for column, values in columns.items():
            outliers += _outliers(
                name, column, values[positions], years[positions], rows[positions]
            )
    return problems + capped(gaps) + _short_series(short) + capped(outliers)


def _short_series(short: list[tuple[str, int]]) -> list[Problem]:
    if not short:
        return []
    listed = ", ".join(f"{quote(name)} ({count})" for name, count in short[:25])
    more = f" and {len(short) - 25:,} more" if len(short) > 25 else ""
    cause = f"Short series, with fewer than {SHORT_SERIES} years of spawners: {listed}{more}."
    return [warning(cause, "A curve fitted to so few years is very uncertain.")]


def _outliers(
    name: str, column: str, values: np.ndarray, years: np.ndarray, rows: np.ndarray
) -> Iterator[Problem]:
    """Values x with |x - median| > OUTLIER_SCORE * 1.4826 * MAD. Counts are taken as ln(1 + x)."""
    known = ~np.isnan(values)
    if known.sum() < 6:
        return
    is_rate = column == "exploitation_rate"
    brood = "brood year " * (column == "recruits")
    digits = 3 if is_rate else 0
    scaled = values[known] if is_rate else np.log1p(np.abs(values[known]))
    distance = np.abs(scaled - np.median(scaled))
    least = OUTLIER_RATE if is_rate else np.log(OUTLIER_FACTOR)
    far = distance > max(OUTLIER_SCORE * 1.4826 * float(np.median(distance)), least)
    for i in np.flatnonzero(known)[far]:
        cause = (
            f"{quote(name)} has an outlier in {brood}{years[i]}: {label(column)} of "
            f"{round(values[i], digits):,.10g}, against a "
            f"median of {round(np.median(values[known]), digits):,.10g}."
        )
        yield warning(cause, "Check it against its source.", f"row {rows[i]}")


def near_twins(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names that differ only in case, punctuation, a word such as River, or one slip of a key."""
    seen: dict[int, str] = {}
    for name in names:
        spellings, lookups = _spellings(name)
        twin = next((seen[form] for form in lookups if form in seen), None)
        if twin is not None:
            yield twin, name
        for form in spellings:
            seen.setdefault(form, name)


def _spellings(name: str) -> tuple[list[int], list[int]]:
    """Hashes under which to file a name, and under which a near twin would have been filed."""
    parts = [WATERS.get(word, word) for word in words(name[:80])] or [name]
    whole = "".join(parts)
    forms = [whole]
    start = 0
    for word in parts:
        if len(word) > 4 and word.isalpha() and word not in WATERS.values():
            forms += [whole[:i] + whole[i + 1 :] for i in range(start + 1, start + len(word))]
        start += len(word)
    # "Scott" is near "Scott River", but "Salmon Creek" is not near "Salmon River".
    if len(parts) > 1 and parts[-1] in WATERS.values():
        stem = "".join(parts[:-1])
        return [*map(hash, [*forms, f"{stem}+"])], [*map(hash, [*forms, stem])]
    return [*map(hash, forms)], [*map(hash, [*forms, f"{whole}+"])]
