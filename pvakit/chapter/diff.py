"""What changed between two builds, beyond the noise of simulation."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from statistics import NormalDist
from typing import Any

import pandas as pd

from pvakit.chapter.formats.shortcodes import VARIABLE
from pvakit.chapter.publishing import MANIFEST, foreign_tables
from pvakit.errors import InputError, Problem
from pvakit.model.metrics import Estimate
from pvakit.study.names import find_study
from pvakit.tables.writer import unprotect

#: The chance that a new seed alone makes any value in a table look really changed.
FALSE_ALARM = 0.001
#: With shared draws there is no noise to mistake, and this only sorts changes by size.
PAIRED_LIMIT = 2.0


@dataclass(frozen=True)
class Sampling:
    """Whether two builds met the same random draws, and the new iterations per old one."""

    paired: bool
    ratio: float = 1.0

    def standard_error(self, old_se: float, new_se: float) -> float:
        """The standard error of a difference between independent runs.

        With n iterations and v = se²·n, it is √(max(v₁, v₂)·(1/n₁ + 1/n₂)). The larger variance
        stands for both, since a run in which a rare event never happened reports an error of 0.
        """
        return math.sqrt(max(old_se**2, new_se**2 * self.ratio) * (1 + 1 / self.ratio))

    def limit(self, comparisons: int) -> float:
        """How many standard errors make a change real, by Bonferroni's bound if unpaired."""
        if self.paired:
            return PAIRED_LIMIT
        return NormalDist().inv_cdf(1 - FALSE_ALARM / (2 * max(comparisons, 1)))

    def verdict(self, errors: float, limit: float) -> str:
        """``real``, or else ``small`` where the draws were shared and ``noise`` where not."""
        return "real" if abs(errors) > limit else "small" if self.paired else "noise"


def _number(value: Any, default: float) -> float:
    return value if isinstance(value, int | float) and value > 0 else default


def _draws(manifest: Mapping[str, Any]) -> Any:
    """All that decides which draw falls in which iteration and year."""
    settings = manifest["settings"]
    ages = {
        int(key.rpartition(".")[2]): _number(share, 0)
        for key, share in settings.items()
        if key.startswith("model.ages.") and key.rpartition(".")[2].isdecimal()
    }
    lead_in = [_number(settings.get(f"model.{key}"), 0) for key in ("lead_in", "generation")]
    samples = {k: v for k, v in settings.items() if k.endswith((".seed", ".iterations", ".draws"))}
    main_age = max(ages, key=ages.__getitem__, default=None)
    return manifest.get("seed"), samples, max([*lead_in, *ages]), main_age


def sampling_of(old: Mapping[str, Any], new: Mapping[str, Any]) -> Sampling:
    """How the builds with these two manifests were sampled."""
    before, after = (_number(m["settings"].get("model.iterations"), 1) for m in (old, new))
    return Sampling(_draws(old) == _draws(new), after / before)


_PARTS: dict[str, type] = {
    "inputs": dict,
    "settings": dict,
    "packages": dict,
    "variables": dict,
    "sentences": list,
}
_SENTENCE_KEYS: dict[str, type] = {"file": str, "line": int, "sentence": str, "variables": list}
_REBUILD = "Build the study again, or take a fresh copy of its _output folder."

Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Record:
    """A build's manifest and tables. Each table is its header followed by its rows."""

    folder: Path
    manifest: dict[str, Any]
    tables: dict[str, Rows]


def find_output(build: str | Path | None) -> Path:
    """The ``_output`` folder meant by such a folder, a copy, its manifest, or a study."""
    if build is not None:
        path = Path(build)
        if path.name == MANIFEST and path.is_file():
            return path.parent
        if (path / MANIFEST).is_file():
            return path
        if (path / "_output" / MANIFEST).is_file():
            return path / "_output"
    try:
        output = find_study(build).parent / "_output"
    except InputError as error:
        if build is None:
            raise
        fix = f"Give a study, its _output folder or a copy of that. {error.problems[0].fix}"
        raise InputError(Problem("There is no build here.", fix, str(build))) from error
    if not (output / MANIFEST).is_file():
        raise InputError(Problem("The study has not been built.", "Run pvakit build.", str(output)))
    return output


def previous_output(output: Path) -> Path:
    """The build that ``output`` replaced."""
    previous = output.parent / "_build" / "previous"
    if not (previous / MANIFEST).is_file():
        cause, fix = "There is no earlier build to compare this with.", "Name both: OLD NEW."
        raise InputError(Problem(cause, fix, str(output)))
    return previous


def read_record(folder: Path) -> Record:
    own = sorted({*folder.glob("tables/*.csv")} - foreign_tables(folder))
    tables = {path.stem: _read_rows(path) for path in own}
    return Record(folder, _read_manifest(folder / MANIFEST), tables)


def _has(content: Any, kinds: dict[str, type]) -> bool:
    return isinstance(content, dict) and all(
        isinstance(content.get(key), kind) for key, kind in kinds.items()
    )


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError:
        manifest = None
    if _has(manifest, {"format": int}) and manifest["format"] > 1:
        raise InputError(Problem("A newer pvakit made this build.", "Upgrade pvakit.", str(path)))
    if not (_has(manifest, _PARTS) and all(_has(s, _SENTENCE_KEYS) for s in manifest["sentences"])):
        raise InputError(Problem("This is not a whole manifest of a build.", _REBUILD, str(path)))
    return dict(manifest)


def _read_rows(path: Path) -> Rows:
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = [tuple(map(unprotect, row)) for row in csv.reader(stream) if row]
    except (UnicodeError, csv.Error) as error:
        raise InputError(Problem("This is not a UTF-8 CSV file.", _REBUILD, str(path))) from error
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            cause = f"The row has {len(row)} cells and the header has {len(rows[0])}."
            raise InputError(Problem(cause, _REBUILD, str(path), f"row {number}"))
    return rows or [()]


RESULTS = "results"
_HEADER = ("population", "rule", "metric", "value", "se")
_COLUMNS = [*_HEADER[:3], "change", "old", "new", "old_se", "new_se", "standard_errors"]
_ABSENT = Estimate(math.nan, math.nan)
_ROUNDING = 1e-9  # sums differ this little between machines


def _estimates(record: Record) -> dict[tuple[str, ...], Estimate]:
    header, *rows = record.tables.get(RESULTS, [_HEADER])
    found = {}
    for number, row in enumerate(rows, 2):
        cells = dict(zip(header, row, strict=True))
        try:
            *key, value, se = (cells[name] for name in _HEADER)
            found[tuple(key)] = Estimate(float(value or "nan"), float(se or 0))
        except (KeyError, ValueError) as error:
            cause, file = f"Expected {', '.join(_HEADER)}.", record.folder / "tables/results.csv"
            problem = Problem(cause, "Build the study again.", str(file), f"row {number}")
            raise InputError(problem) from error
    return {key: estimate for key, estimate in found.items() if not math.isnan(estimate.value)}


def compare_results(old: Record, new: Record, sampling: Sampling) -> tuple[pd.DataFrame, int]:
    """The rows of ``results.csv`` that differ, largest change first, and the number that do not."""
    before, after = _estimates(old), _estimates(new)
    limit = sampling.limit(len(before.keys() & after.keys()))
    rows: list[tuple[Any, ...]] = []
    for key in after | before:
        was, now = before.get(key, _ABSENT), after.get(key, _ABSENT)
        if was is _ABSENT or now is _ABSENT:
            change, errors = "added" if was is _ABSENT else "removed", math.nan
        elif math.isclose(was.value, now.value, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
            continue
        else:
            gap, se = now.value - was.value, sampling.standard_error(was.se, now.se)
            errors = gap / se if se else math.copysign(math.inf, gap)
            change = sampling.verdict(errors, limit)
        rows.append((*key, change, was.value, now.value, was.se, now.se, errors))
    rows.sort(key=lambda row: 0 if math.isnan(row[-1]) else -abs(row[-1]))
    return pd.DataFrame(rows, columns=_COLUMNS), len(after | before) - len(rows)


def compare_tables(old: Record, new: Record) -> pd.DataFrame:
    """What happened to each other table, as ``name, change, detail``."""
    return pd.DataFrame(_table_changes(old, new), columns=["name", "change", "detail"])


def _table_changes(old: Record, new: Record) -> Iterator[tuple[str, str, str]]:
    for name in sorted((old.tables | new.tables).keys() - {RESULTS}):
        was, now = old.tables.get(name), new.tables.get(name)
        if was is None or now is None:
            yield name, "added" if was is None else "removed", ""
        elif detail := _difference(was, now):
            yield name, "changed", detail


def _comparable(cell: str) -> str:
    try:
        return f"{float(cell):.9g}"
    except ValueError:
        return cell


def _difference(was: Rows, now: Rows) -> str:
    if was[0] != now[0]:
        return "its columns differ"
    if was == now:
        return ""
    before, after = (Counter(tuple(map(_comparable, row)) for row in t[1:]) for t in (was, now))
    gained, lost = (after - before).total(), (before - after).total()
    counts = {"differ": min(gained, lost), "added": gained - lost, "removed": lost - gained}
    parts = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count > 0)
    return f"rows: {parts}, of {max(len(was), len(now)) - 1:,}" if parts else ""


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


def diff_builds(old: str | Path | None = None, new: str | Path | None = None) -> BuildDiff:
    """Compare two ``_output`` folders, copies of them, or the latest builds of two studies.

    Given one study or none, compare its latest build with the one before.
    """
    latest = find_output(old if new is None else new)
    earlier = previous_output(latest) if old is None or new is None else find_output(old)
    before, after = read_record(earlier), read_record(latest)
    sampling = sampling_of(before.manifest, after.manifest)
    inputs, settings, packages = (
        _frame(_changes(before.manifest[part], after.manifest[part]), "name change old new")
        for part in ("inputs", "settings", "packages")
    )
    return BuildDiff(
        *(earlier, latest, sampling.paired, inputs, settings, packages),
        *compare_results(before, after, sampling),
        compare_tables(before, after),
        _frame(_moved_sentences(before.manifest, after.manifest), "file line notebook old new"),
    )


def _frame(rows: Iterator[tuple[Any, ...]], columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns.split(), dtype=object)


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    for name in {**new, **old}:
        if name not in old or name not in new:
            yield name, "added" if name in new else "removed", old.get(name), new.get(name)
        elif old[name] != new[name]:
            yield name, "changed", old[name], new[name]


def _filled(sentence: str, variables: Mapping[str, Any]) -> str:
    return VARIABLE.sub(lambda found: str(variables.get(found[1], "?")) or "(none)", sentence)


def _moved_sentences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    """The new build's sentences, with the old values and the new. The chapter's own come first."""
    was, now = old["variables"], new["variables"]
    moved = {name for name in was.keys() & now.keys() if was[name] != now[name]}
    for cited in sorted(new["sentences"], key=lambda cited: cited["file"].startswith("_")):
        if moved.intersection(cited["variables"]):
            path = PurePosixPath(cited["file"])
            run = new.get("runs", {}).get(path.parent.name) if path.match("_fragments/*/*") else {}
            before, after = (_filled(cited["sentence"], values) for values in (now | was, now))
            if all(was.get(name) == "" for name in cited["variables"]):
                before = "(did not apply)"
            yield cited["file"], cited["line"], (run or {}).get("notebook", ""), before, after
