"""Turn executed notebooks into a chapter's fragments and variables, and the files beside it."""

import csv
import dataclasses
import io
import json
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from pvakit.chapter import formats as render
from pvakit.chapter.formats import figure_markdown, table_markdown
from pvakit.chapter.formats.programs import cached_file
from pvakit.chapter.formats.sources import ALERTS, BEHIND, CONDITIONS_FILTER, MORE_ALERTS
from pvakit.chapter.publishing import WORKBOOK
from pvakit.chapter.run.fingerprints import fingerprint
from pvakit.chapter.run.plan import Result, Run, executed_cells, parts_of, tags, write_notebook
from pvakit.errors import InputError, Problem, raise_errors, suggest, warning
from pvakit.notebook.claims import escape, resolve
from pvakit.paths import (
    code_digest,
    package_versions,
    path_fingerprint,
    patiently,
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
    """Paths are cut to their names, since the chapter is read on other machines."""
    texts = [escape(str(replace(alert, file=Path(alert.file).name))) for alert in alerts]
    return "\n\n".join(
        ["::: {.boxed}", f"**{title}** {texts[0]}", *texts[1:], last, ":::\n"]
    ).encode()


def alert_files(alerts: Sequence[Problem]) -> dict[str, bytes]:
    """A box of warnings for page one. If they would fill the page, the rest close the chapter."""
    alerts = list(dict.fromkeys(alerts))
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


FOLDER = "_fragments"
PROSE_FOLDER = "populations"
Finished = list[tuple[Run, Result]]
_LABEL = re.compile(r"(?<=[@#])(fig|tbl|sec|eq)-([A-Za-z0-9_-]*[A-Za-z0-9_])")


def _include(path: str) -> str:
    return "{{< include " + path + " >}}"


def _blocks(blocks: list[str]) -> bytes:
    return ("\n\n".join(blocks) + "\n").encode("utf-8")


def _part_markdown(run: Run, kind: str, part: dict[str, Any]) -> str:
    label = f"{kind}-{run.key}-{part['name']}"
    if kind == "tbl":
        return table_markdown(label, part["caption"], part["header"], part["rows"])
    image = f"{FOLDER}/{run.key}/fig-{part['name']}"
    return figure_markdown(label, part["caption"], part["alt"], image)


def _fragment(
    run: Run, result: Result, values: dict[str, str], problems: list[Problem]
) -> dict[str, bytes]:
    """A run's files: ``index.qmd`` with all of it, and each figure, table and named text."""
    files, blocks = dict(result.images), []
    labels: set[str] = set()
    texts: dict[str, list[str]] = {}
    values = values | {f"this.{name}": text for name, text in result.values.items()}
    cells = [c for c in executed_cells(run, result) if "injected-parameters" not in tags(c)]
    for number, cell in enumerate(cells, 1):
        shown = "notebook-only" not in tags(cell)
        names = [tag for tag in tags(cell) if re.fullmatch(r"text-[A-Za-z0-9_-]{1,99}", tag)]
        if cell["cell_type"] == "markdown" and (shown or names):
            resolved = resolve(cell["source"], values, str(run.path))
            for problem in resolved.errors + resolved.failed:
                place = f"cell {number}" + f", for {run.population}" * bool(run.population)
                problems.append(replace(problem, place=place))
            text = resolved.text.strip()
            blocks += [text] * shown
            for name in names:
                texts.setdefault(name, []).append(text)
            labels.update(re.findall(r"\{#((?:fig|tbl|sec|eq)-[\w-]+)", text))
        for part in parts_of(cell.get("outputs", [])):
            if kind := {"figure": "fig", "table": "tbl"}.get(part["kind"]):
                label = f"{kind}-{part['name']}"
                if label.lower() in map(str.lower, labels):
                    cause = f"Two {part['kind']}s are named '{part['name']}'."
                    raise InputError(Problem(cause, "Rename one.", str(run.path)))
                labels.add(label)
                files[f"{label}.qmd"] = _blocks([_part_markdown(run, kind, part)])
                blocks += [_include(f"{FOLDER}/{run.key}/{label}.qmd")] * shown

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
        parts += [f"{FOLDER}/{run.key}/index.qmd" for run, _ in finished if run.population == name]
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
        files.update(_fragment(run, result, values, problems))
    raise_errors(problems)
    wanted = {home / FOLDER / name: content for name, content in files.items()}
    escaped = {
        run: {name: escape(text) for name, text in values.items()}
        for run, values in variables(study, finished).items()
    }
    text = yaml.safe_dump(escaped, allow_unicode=True, default_style='"', width=10**9)
    wanted[home / "_variables.yml"] = text.encode("utf-8")
    behind = {name: text.value for name, text in values.items() if isinstance(text, Printed)}
    wanted[home / BEHIND] = json.dumps(behind).encode()
    wanted |= {home / name: content for name, content in alert_files(study.alerts).items()}
    _mirror(wanted, home / FOLDER)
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
