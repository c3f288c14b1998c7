"""Turn executed notebooks into a chapter's fragments and variables, and the files beside it."""

import csv
import dataclasses
import io
import json
import re
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from pvakit.chapter import formats as render
from pvakit.chapter.formats import figure_markdown, table_markdown
from pvakit.chapter.formats.document import named_files
from pvakit.chapter.formats.sources import ALERTS, BEHIND, CELL_MARK, CONDITIONS_FILTER, MORE_ALERTS
from pvakit.chapter.publishing import FRAGMENTS, WORKBOOK
from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.chapter.run.plan import (
    Cell,
    Result,
    Run,
    executed_cells,
    parts_of,
    tags,
    write_notebook,
)
from pvakit.errors import InputError, Problem, raise_errors, suggest, warning
from pvakit.notebook.claims import escape, resolve
from pvakit.paths import (
    code_digest,
    package_versions,
    patiently,
    relative_name,
)
from pvakit.study.study import Study
from pvakit.wording import Printed, slugs

_ON_PAGE_ONE = 3
_FILTER = """\
-- Written by pvakit build, so that a plain `quarto render` settles the chapter's conditions too.
local verdicts = pandoc.json.decode([==[%s]==], false)

local function settle(element)
  for _, kind in ipairs({ "when", "unless", "claim" }) do
    local condition = element.attributes[kind]
    if condition then
      local holds = verdicts[condition:gsub("%%s+", " "):match("^ ?(.-) ?$")]
      if kind == "claim" and not holds then
        return element.content .. { pandoc.Strong(" [Check this claim.]") }
      elseif holds == nil then
        error("Run pvakit build first, to judge the condition: " .. condition)
      end
      return holds ~= (kind == "unless") and element.content or {}
    end
  end
end

return { { traverse = "topdown", Span = settle, Div = settle } }
"""


def _box(title: str, alerts: Sequence[Problem], last: str = "") -> bytes:
    """The chapter's reader is told the cause. The file and the fix are for the build's messages."""
    texts = [escape(alert.cause) for alert in alerts]
    return "\n\n".join(
        ["::: {.boxed}", f"**{title}** {texts[0]}", *texts[1:], last, ":::\n"]
    ).encode()


def alert_files(alerts: Sequence[Problem]) -> dict[str, bytes]:
    """A box of warnings for page one. If they would fill the page, the rest close the chapter."""
    alerts = list({alert.cause: alert for alert in alerts}.values())
    if len(alerts) <= _ON_PAGE_ONE + 1:
        return {ALERTS: _box("Warning.", alerts)} if alerts else {}
    first, rest = alerts[:_ON_PAGE_ONE], alerts[_ON_PAGE_ONE:]
    return {
        ALERTS: _box("Warning.", first, f"**{len(rest)} more warnings close the chapter.**"),
        MORE_ALERTS: b"# More warnings {.unnumbered}\n\n" + _box("Warning.", rest),
    }


def write_conditions(home: Path, verdicts: Mapping[str, bool]) -> None:
    listed = json.dumps(verdicts, sort_keys=True).replace("]", "\\u005d")
    patiently((home / CONDITIONS_FILTER).write_bytes, (_FILTER % listed).encode())


PROSE_FOLDER = "populations"
Finished = list[tuple[Run, Result]]
_KINDS = {"figure": "fig", "table": "tbl"}
_LABEL = re.compile(r"(?<=[@#])(fig|tbl|sec|eq)-([A-Za-z0-9_-]*[A-Za-z0-9_])")


def _include(path: str) -> str:
    return "{{< include " + path + " >}}"


def _blocks(blocks: list[str]) -> bytes:
    return ("\n\n".join(blocks) + "\n").encode("utf-8")


def _part_markdown(run: Run, kind: str, part: dict[str, Any]) -> str:
    label = f"{kind}-{run.key}-{part['name']}"
    if kind == "tbl":
        return table_markdown(label, part["caption"], part["header"], part["rows"])
    image = f"{FRAGMENTS}/{run.key}/fig-{part['name']}"
    return figure_markdown(label, part["caption"], part["alt"], image)


def _numbered_cells(run: Run, result: Result) -> Iterator[tuple[int, Cell]]:
    cells = (
        cell for cell in executed_cells(run, result) if "injected-parameters" not in tags(cell)
    )
    return enumerate(cells, 1)


def _pieces(cell: Cell) -> list[str]:
    """The fragments by which a chapter can include a cell's text, figures or tables alone."""
    if cell["cell_type"] == "markdown":
        return [tag for tag in tags(cell) if re.fullmatch(r"text-[A-Za-z0-9_-]{1,99}", tag)]
    parts = parts_of(cell.get("outputs", []))
    return [f"{_KINDS[part['kind']]}-{part['name']}" for part in parts if part["kind"] in _KINDS]


def _offered_cells(finished: Finished, home: Path) -> dict[str, dict[str, tuple[int, str]]]:
    """By notebook and by the hash of its source, each cell that has a fragment, and that file."""
    offered: dict[str, dict[str, tuple[int, str]]] = {}
    for run, result in finished:
        own = offered.setdefault(relative_name(run.path, home), {})
        for number, cell in _numbered_cells(run, result):
            is_text = cell["cell_type"] == "markdown" and "notebook-only" not in tags(cell)
            for piece in _pieces(cell) or ["index"] * is_text:
                fragment = f"{FRAGMENTS}/{run.key}/{piece}.qmd"
                own.setdefault(fingerprint(cell["source"])[:12], (number, fragment))
    return offered


def _unoffered_charts(run: Run, result: Result) -> Iterator[Problem]:
    """A notebook that draws and never calls ``figure`` was probably written without knowing it."""
    for number, cell in _numbered_cells(run, result) if not result.charts else ():
        shown = "".join(str(output.get("data", "")) for output in cell.get("outputs", []))
        if "notebook-only" not in tags(cell) and "vega-embed" in shown:
            cause = "This cell draws a chart that the chapter cannot show."
            fix = 'Pass it to pk.figure(chart, "name", caption, alt), or tag it notebook-only.'
            yield Problem(cause, fix, str(run.path), f"cell {number}", "warning")


def _fragment(
    run: Run, result: Result, home: Path, values: Mapping[str, str], problems: list[Problem]
) -> dict[str, bytes]:
    """A run's files: ``index.qmd`` with all of it, and each figure, table and named text."""
    files, blocks = dict(result.images), []
    labels: set[str] = set()
    texts: dict[str, list[str]] = {}
    values = ChainMap({f"this.{name}": text for name, text in result.values.items()}, values)  # type: ignore[arg-type]
    for number, cell in _numbered_cells(run, result):
        shown = "notebook-only" not in tags(cell)
        mark = CELL_MARK.format(place=f"cell {number}", file=relative_name(run.path, home))
        if cell["cell_type"] == "markdown" and (shown or _pieces(cell)):
            resolved = resolve(cell["source"], values, str(run.path))
            problems += [replace(problem, place=f"cell {number}") for problem in resolved.errors]
            place = f"cell {number}" + f", for {run.population}" * bool(run.population)
            problems += [replace(problem, place=place) for problem in resolved.failed]
            text = f"{mark}\n{resolved.text.strip()}"
            blocks += [text] * shown
            for name in _pieces(cell):
                texts.setdefault(name, []).append(text)
            labels.update(re.findall(r"\{#((?:fig|tbl|sec|eq)-[\w-]+)", text))
        for part in parts_of(cell.get("outputs", [])):
            if kind := _KINDS.get(part["kind"]):
                label = f"{kind}-{part['name']}"
                if label.lower() in map(str.lower, labels):
                    cause = f"Two {part['kind']}s are named '{part['name']}'."
                    raise InputError(Problem(cause, "Rename one.", str(run.path), f"cell {number}"))
                labels.add(label)
                files[f"{label}.qmd"] = _blocks([mark, _part_markdown(run, kind, part)])
                blocks += [_include(f"{FRAGMENTS}/{run.key}/{label}.qmd")] * shown

    def own(block: str) -> str:
        block = re.sub(r"(\{\{<\s*var\s+)this\.", rf"\g<1>{run.key}.", block)
        return _LABEL.sub(lambda m: f"{m[1]}-{run.key}-{m[2]}" if m[0] in labels else m[0], block)

    for name, parts in {**texts, "index": blocks}.items():
        files[f"{name}.qmd"] = _blocks([own(block) for block in parts])
    return {f"{run.key}/{name}": content for name, content in files.items()}


def _populations(study: Study, finished: Finished, problems: list[Problem]) -> bytes:
    """A section for each population: the workgroup's own prose, then its notebooks."""
    short, blocks = slugs(study.population_names), []
    prose = {path.name: path for path in (study.path.parent / PROSE_FOLDER).glob("*.*md")}
    for name, slug in short.items():
        parts = [f"{PROSE_FOLDER}/{slug}.qmd"] if prose.pop(f"{slug}.qmd", None) else []
        parts += [
            f"{FRAGMENTS}/{run.key}/index.qmd" for run, _ in finished if run.population == name
        ]
        if parts:
            blocks += [f"## {escape(name)} {{#sec-population-{slug}}}", *map(_include, parts)]
    for file in prose:
        fix = suggest(file, [f"{slug}.qmd" for slug in short.values()])
        cause = f"{PROSE_FOLDER}/{file} names no population, so the chapter leaves it out."
        problems.append(warning(cause, fix))
    return _blocks(blocks)


def variables(study: Study, finished: Finished) -> dict[str, dict[str, str]]:
    """Plain text for each ``{{< var run.name >}}``."""
    found = {run.key: result.values for run, result in finished if result.values}
    return {"study": {"title": study.title}, **found}


def flat_variables(study: Study, finished: Finished) -> dict[str, str]:
    """The same, by dotted name."""
    runs = variables(study, finished).items()
    return {f"{run}.{name}": text for run, values in runs for name, text in values.items()}


def write_fragments(study: Study, finished: Finished) -> list[Problem]:
    """Bring ``_fragments/`` and ``_variables.yml`` up to date, touching only what differs.

    Returns warnings, such as of the notebooks' claims that do not hold.
    """
    home = study.path.parent
    problems: list[Problem] = []
    files = {"populations.qmd": _populations(study, finished, problems)}
    values = flat_variables(study, finished)
    for run, result in finished:
        files.update(_fragment(run, result, home, values, problems))
        problems += _unoffered_charts(run, result)
    problems = list(dict.fromkeys(problems))  # a notebook's faults are alike in all its runs
    raise_errors(problems)
    wanted = {home / FRAGMENTS / name: content for name, content in files.items()}
    escaped = {
        run: {name: escape(text) for name, text in values.items()}
        for run, values in variables(study, finished).items()
    }
    text = yaml.safe_dump(escaped, allow_unicode=True, default_style='"', width=10**9)
    wanted[home / "_variables.yml"] = text.encode("utf-8")
    behind = {name: text.value for name, text in values.items() if isinstance(text, Printed)}
    wanted[home / BEHIND] = json.dumps(behind).encode()
    wanted |= {home / name: content for name, content in alert_files(study.alerts).items()}
    _mirror(wanted, home / FRAGMENTS)
    return problems


def _mirror(wanted: dict[Path, bytes], folder: Path) -> None:
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.is_file() and path not in wanted:
            patiently(path.unlink)
        elif path.is_dir() and not any(path.iterdir()):
            patiently(path.rmdir)
    for path, content in wanted.items():
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            patiently(path.write_bytes, content)


def input_files(study: Study, runs: list[Run]) -> set[Path]:
    """The study file, and each table, notebook and rule file, with any link that leads to one."""
    rules = [rule for name in study.population_names for rule in study.rules(name).values()]
    files = {
        study.path,
        *(run.path for run in runs),
        *named_files(study.path.parent, study.written),
    }
    files |= {source.path for source in study.sources.values()}
    return files | {Path(rule.file) for rule in rules if hasattr(rule, "file")}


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
        "cells": _offered_cells(finished, study.path.parent),
        "runs": {run.key: {"notebook": run.path.name, **run.parameters} for run, _ in finished},
    }


def write_notebooks(study: Study, finished: Finished, out: Path) -> None:
    (out / "notebooks").mkdir(exist_ok=True)
    values = flat_variables(study, finished)
    for run, result in finished:
        write_notebook(run, result, out / "notebooks" / f"{run.key}.ipynb", values)


def write_tables(finished: Finished, out: Path) -> None:
    """Stack the exports that share a name, each already made safe for spreadsheets."""
    exports = defaultdict(list)
    for _, result in finished:
        for part in result.parts("export"):
            exports[part["name"]].append(csv.DictReader(io.StringIO(part["csv"], newline="")))
    (out / "tables").mkdir(exist_ok=True)
    paths = {name: out / "tables" / f"{name}.csv" for name in exports}
    for name, readers in exports.items():
        columns = dict.fromkeys(column for reader in readers for column in reader.fieldnames or [])
        with paths[name].open("w", encoding="utf-8", newline="") as stream:
            writer = csv.DictWriter(stream, list(columns), lineterminator="\n")
            writer.writeheader()
            for reader in readers:
                writer.writerows(reader)
    if paths:
        render.write_workbook(paths, out / WORKBOOK)
