"""What changed between two builds."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from pvakit.chapter.diff.noise import sampling_of
from pvakit.chapter.diff.records import find_output, previous_output, read_record
from pvakit.chapter.diff.report import BuildDiff
from pvakit.chapter.diff.results import compare_results, compare_tables
from pvakit.chapter.formats.shortcodes import VARIABLE


def diff_builds(old: str | Path | None = None, new: str | Path | None = None) -> BuildDiff:
    """Compare two ``_output`` folders, copies of them, or the latest builds of two studies.

    Given one study or none, compare its latest build with the one before.
    """
    latest = find_output(old if new is None else new)
    earlier = previous_output(latest) if old is None or new is None else find_output(old)
    before, after = read_record(earlier), read_record(latest)
    sampling = sampling_of(before.manifest, after.manifest)
    inputs, settings, packages = (
        _table(_changes(before.manifest[part], after.manifest[part]), "name change old new")
        for part in ("inputs", "settings", "packages")
    )
    return BuildDiff(
        *(earlier, latest, sampling.paired, inputs, settings, packages),
        *compare_results(before, after, sampling),
        compare_tables(before, after),
        _table(_moved_sentences(before.manifest, after.manifest), "file line notebook old new"),
    )


def _table(rows: Iterator[tuple[Any, ...]], columns: str) -> pd.DataFrame:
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
