"""Turn executed notebooks into the fragments and variables that a chapter includes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from pvakit.chapter.assemble.notices import alert_files
from pvakit.chapter.formats import figure_markdown, table_markdown
from pvakit.chapter.run.plan import Run, tags
from pvakit.chapter.run.results import Result, executed_cells, parts_of
from pvakit.errors import InputError, Problem, raise_errors, suggest, warning
from pvakit.notebook.claims import resolve
from pvakit.notebook.markup import escape
from pvakit.paths import patiently
from pvakit.study.study import Study
from pvakit.wording import slugs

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
