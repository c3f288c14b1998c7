"""The differences between two builds, as tables and in words."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

_HEADINGS = {
    "real": "Real changes",
    "small": "Changes that come from the inputs but are within Monte Carlo error",
    "noise": "Differences within Monte Carlo noise",
    "added": "Results added",
    "removed": "Results removed",
}
_PAIRED = "Both builds used the same random draws, so no difference comes from chance."
_UNPAIRED = (
    "The builds used different random draws, so results differ by chance too. "
    "To see smaller changes, give both the same seed and iterations."
)


@dataclass(frozen=True, eq=False, repr=False)
class BuildDiff:
    """Tables of what differs between two builds. Print it for the report of ``pvakit diff``.

    ``paired`` says whether the builds met the same random draws. In ``results``, ``change`` is
    ``real``, ``small``, ``noise``, ``added`` or ``removed``; see ``docs/review.md``.
    """

    old: Path
    new: Path
    paired: bool
    inputs: pd.DataFrame
    settings: pd.DataFrame
    packages: pd.DataFrame
    results: pd.DataFrame
    unchanged_results: int
    tables: pd.DataFrame
    sentences: pd.DataFrame

    def report(self, limit: int | None = 20) -> str:
        """The differences in words, with at most ``limit`` results of each kind."""
        return describe(self, limit)

    def __repr__(self) -> str:
        return self.report()


def describe(diff: BuildDiff, limit: int | None) -> str:
    """The report. Results within noise are only counted, unless there is no ``limit``."""
    sections = [
        _section("Inputs", [f"{row.change:8} {row.name}" for row in diff.inputs.itertuples()]),
        _section("Settings", list(map(_setting, diff.settings.itertuples()))),
        _section("Packages", list(map(_setting, diff.packages.itertuples()))),
        *_results(diff, limit),
        _section("Other tables", list(map(_table, diff.tables.itertuples()))),
        _section("Sentences whose numbers moved", *_sentences(diff.sentences, limit)),
    ]
    body = [section for section in sections if section]
    if not body:
        body = ["Nothing changed."]
    elif diff.results.empty and diff.tables.empty and diff.sentences.empty:
        body.append("No result changed.")
    return "\n\n".join([f"Old: {diff.old}\nNew: {diff.new}", *body])


def _section(heading: str, entries: list[str], limit: int | None = None) -> str:
    if not entries:
        return ""
    shown = entries[:limit]
    if shown and len(shown) < len(entries):
        shown.append(f"and {len(entries) - len(shown):,} more; --all lists them")
    return "\n  ".join([f"{heading} ({len(entries):,})", *shown])


def _setting(row: Any) -> str:
    old, new = (
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for value in (row.old, row.new)
    )
    values = {"added": new, "removed": old}.get(row.change, f"{old} -> {new}")
    return f"{row.change:8} {row.name}: {values}"


def _table(row: Any) -> str:
    return f"{row.change:8} {row.name}.csv" + (f" ({row.detail})" if row.detail else "")


def _results(diff: BuildDiff, limit: int | None) -> Iterator[str]:
    if diff.results.empty:
        return
    real = diff.results[diff.results["change"] == "real"]
    counts = real["population"].value_counts()
    where = ", ".join(f"{name} ({count:,})" for name, count in counts.items())
    yield "\n".join(
        [
            f"Results: {len(diff.results):,} differ and {diff.unchanged_results:,} do not.",
            _PAIRED if diff.paired else _UNPAIRED,
            f"Real changes are in {where}." if where else "None moved beyond Monte Carlo error.",
        ]
    )
    for change, heading in _HEADINGS.items():
        rows = diff.results[diff.results["change"] == change]
        most = 0 if change == "noise" and limit is not None else limit
        yield _section(heading, list(map(_result, rows.itertuples())), most)


def _result(row: Any) -> str:
    values = [value for value in (row.old, row.new) if not math.isnan(value)]
    for digits in range(0 if min(map(abs, values)) >= 100 else 3, 10):
        texts = [f"{value:,.{digits}f}" for value in values]
        if len(set(texts)) == len(texts):
            break
    errors = row.standard_errors
    size = f" ({errors:+.1f} standard errors)" if math.isfinite(errors) else ""
    return f"{row.population}, {row.rule}, {row.metric}: {' -> '.join(texts)}{size}"


def _sentences(sentences: pd.DataFrame, limit: int | None) -> tuple[list[str], int | None]:
    """The entries, and how many to show: never fewer than those that the workgroup wrote."""
    entries = [
        f"{row.file}, line {row.line}{f' (from {row.notebook})' if row.notebook else ''}\n"
        f"    old: {row.old}\n    new: {row.new}"
        for row in sentences.itertuples()
    ]
    own = int((sentences["notebook"] == "").sum())
    return entries, None if limit is None else max(limit, own)
