"""What a build writes beside the chapter: notebooks, tables, a workbook and the manifest."""

import csv
import dataclasses
import io
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pvakit.chapter import formats as render
from pvakit.chapter.assemble.fragments import Finished, flat_variables
from pvakit.chapter.assemble.publishing import WORKBOOK
from pvakit.chapter.formats.cache import cached_file
from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.chapter.run.plan import Run
from pvakit.chapter.run.results import write_notebook
from pvakit.paths import (
    code_digest,
    package_versions,
    path_fingerprint,
)
from pvakit.study.study import Study


def input_files(study: Study, runs: list[Run]) -> set[Path]:
    """The study file, and each table, notebook and rule file."""
    rules = [rule for name in study.population_names for rule in study.rules(name).values()]
    files = {study.path, *(run.path for run in runs)}
    files |= {source.path for source in study.sources.values()}
    return files | {Path(rule.file).resolve() for rule in rules if hasattr(rule, "file")}


def _flattened(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _flattened(item, f"{prefix}{key}.")
    else:
        yield prefix.rstrip("."), value


def manifest(study: Study, finished: Finished, inputs: dict[str, str | None]) -> dict[str, Any]:
    """What went into the build, and the numbers that it can cite. Rendering adds the rest."""
    for _, result in finished:
        inputs = {**result.reads["files"], **inputs}
    settings = {**study.written, "model": dataclasses.asdict(study.settings)}
    return {
        "format": 1,
        "title": study.title,
        "seed": study.settings.seed,
        "engine": "",
        "inputs": {name: digest for name, digest in sorted(inputs.items()) if digest},
        "settings": dict(_flattened(settings)),
        "packages": {**package_versions(), "pvakit code": code_digest()[:12]},
        "variables": flat_variables(study, finished),
        "sentences": [],
        "runs": {run.key: {"notebook": run.path.name, **run.parameters} for run, _ in finished},
    }


def write_notebooks(study: Study, finished: Finished, out: Path) -> None:
    (out / "notebooks").mkdir()
    values = flat_variables(study, finished)
    for run, result in finished:
        write_notebook(run, result, out / "notebooks" / f"{run.key}.ipynb", values)


def write_tables(finished: Finished, home: Path, out: Path) -> None:
    """Stack the exports that share a name, each already made safe for spreadsheets."""
    exports = defaultdict(list)
    for _, result in finished:
        for part in result.parts("export"):
            exports[part["name"]].append(csv.DictReader(io.StringIO(part["csv"], newline="")))
    (out / "tables").mkdir()
    paths = {name: out / "tables" / f"{name}.csv" for name in exports}
    for name, readers in exports.items():
        columns = dict.fromkeys(column for reader in readers for column in reader.fieldnames or [])
        with paths[name].open("w", encoding="utf-8", newline="") as stream:
            writer = csv.DictWriter(stream, list(columns), lineterminator="\n")
            writer.writeheader()
            for reader in readers:
                writer.writerows(reader)

    def workbook() -> bytes:
        render.write_workbook(paths, out / WORKBOOK)
        return (out / WORKBOOK).read_bytes()

    if paths:
        key = fingerprint([code_digest(), {name: path_fingerprint(p) for name, p in paths.items()}])
        shutil.copyfile(cached_file(home, WORKBOOK, key, workbook), out / WORKBOOK)
