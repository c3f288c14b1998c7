"""Which notebooks a study runs, with which parameters, and what each run produced."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvakit.errors import InputError, Problem, PvakitError, suggest
from pvakit.model.rules import FAMILIES
from pvakit.notebook import CHART_TYPE
from pvakit.notebook.prose import offered, readable_cells
from pvakit.paths import BUNDLED, files_by_name, relative_name, search_path
from pvakit.study.study import Study
from pvakit.study.study_file import NotebookSpec
from pvakit.wording import slugs

Cell = dict[str, Any]
_PLAIN_SETTING = re.compile(r"""\w+ = (?:"[^"]*"|'[^']*'|[\w\s.,:\[\]{}-])+(?:#.*)?""")


@dataclass
class Run:
    """One execution of the notebook ``name``. Its ``key`` adds the population, if it has one."""

    name: str
    key: str
    path: Path
    notebook: dict[str, Any]
    parameters: dict[str, Any]
    population: str | None = None

    @property
    def code(self) -> list[Cell]:
        return [cell for cell in self.notebook["cells"] if cell["cell_type"] == "code"]

    @property
    def is_bundled(self) -> bool:
        """Whether the code is that of one of pvakit's own notebooks, but for its parameters."""
        own = files_by_name([BUNDLED / "notebooks"], ".ipynb").get(self.path.stem)
        return own is not None and _program(read_notebook(own)) == _program(self.notebook)


def _program(notebook: dict[str, Any]) -> list[str]:
    """A notebook's lines of code, without the parameters that are set to plain values."""
    return [
        line
        for cell in notebook["cells"]
        for line in cell["source"].splitlines()
        if cell["cell_type"] == "code"
        and not ("parameters" in tags(cell) and _PLAIN_SETTING.fullmatch(line))
    ]


def tags(cell: Cell) -> list[str]:
    return cell.get("metadata", {}).get("tags", [])


def read_notebook(path: Path) -> dict[str, Any]:
    """A notebook, with each cell's source as one string and no parameters of an earlier run."""
    try:
        notebook = json.loads(path.read_text(encoding="utf-8-sig"))
        cells = [cell for cell in notebook["cells"] if "injected-parameters" not in tags(cell)]
        notebook["cells"] = [
            {**cell, "source": "".join(cell["source"]), "cell_type": cell["cell_type"]}
            for cell in cells
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        fix = "Restore it, or open and save it in JupyterLab."
        raise InputError(Problem(f"This is not a notebook ({error}).", fix, str(path))) from None
    return notebook


def _find_notebook(study: Study, name: str, spec: NotebookSpec) -> Path:
    file = (spec.file or f"{name}.ipynb").replace("\\", "/")
    home, known = study.path.parent, []
    for folder in [home, *search_path("notebooks", home)]:
        by_name = {path.name: path for path in files_by_name([folder], ".ipynb").values()}
        known += list(by_name)
        for path in (folder / file, by_name.get(file)):
            if path and path.is_file():
                return path.resolve()
    fix = suggest(file, known)
    cause = f"There is no notebook {file}."
    raise InputError(Problem(cause, fix, str(study.path), f"notebooks.{name}"))


def _check_parameters(run: Run) -> None:
    """Papermill only warns of these, and the notebook would then run on its own defaults."""
    cells = [cell["source"] for cell in run.code if "parameters" in tags(cell)]
    if len(cells) != 1:
        fix = "Tag the one cell that sets study_file, in JupyterLab's Property Inspector."
        cause = f"{len(cells)} cells are tagged 'parameters'."
        raise InputError(Problem(cause, fix, str(run.path)))
    known = re.findall(r"^(\w+)\s*(?::[^=\n]+)?=", cells[0], flags=re.MULTILINE)
    for name in run.parameters:
        if name not in known:
            fix = f"Set it in that cell, or correct the study file. {suggest(name, known)}"
            cause = f"The parameters cell does not set '{name}'."
            raise InputError(Problem(cause, fix, str(run.path)))


def _entries(study: Study) -> dict[str, tuple[NotebookSpec, list[str] | None]]:
    """Each notebook's entry, and its populations or ``None`` for the whole study."""
    names, listed = study.population_names, study.notebooks
    if listed is None:
        listed = dict.fromkeys(("methods", "summary"), NotebookSpec()) if study.rule_names else {}
    entries: dict[str, tuple[NotebookSpec, list[str] | None]] = {
        family: (listed.get(family, NotebookSpec()), [n for n in names if study.rules(n, family)])
        for family in FAMILIES
    }
    for name, spec in listed.items():
        if not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name) or name in ("study", "this"):
            fix = "Use lower-case letters, digits and hyphens, and give its file under 'file'."
            cause = f"'{name}' cannot name a notebook here."
            raise InputError(Problem(cause, fix, str(study.path), "notebooks"))
        entries.setdefault(name, (spec, names if spec.populations == "all" else spec.populations))
    return entries


def plan_runs(study: Study) -> list[Run]:
    """The rule-family templates for each population, then the study's listed notebooks."""
    runs: dict[str, Run] = {}
    short = slugs(study.population_names)
    for name, (spec, populations) in _entries(study).items():
        if populations == []:
            continue
        path = _find_notebook(study, name, spec)
        notebook = read_notebook(path)
        for population in populations or [None]:  # type: ignore[list-item]
            parameters = {**spec.parameters, "study_file": relative_name(study.path, path.parent)}
            key = name
            if population is not None:
                key, parameters["population"] = f"{name}-{short[population]}", population
            if key in runs:
                cause = f"Two notebook runs would both be called '{key}'."
                raise InputError(Problem(cause, "Rename one.", str(study.path), "notebooks"))
            runs[key] = Run(name, key, path, notebook, parameters, population)
            _check_parameters(runs[key])
    return list(runs.values())


WARNING_PREFIX = "pvakit warning: "


class NotebookError(PvakitError):
    """A notebook failed."""

    def __init__(self, run: Run, fault: str, advice: str) -> None:
        given = ", ".join(f"{name}={value!r}" for name, value in run.parameters.items())
        super().__init__(f"{run.path}, run with {given}, failed {fault}\n{advice}")


@dataclass
class Result:
    """Only what the code made. The prose is joined to it later, so editing prose runs nothing."""

    injected: str
    outputs: list[list[dict[str, Any]]]  # for each code cell
    reads: dict[str, Any] = field(default_factory=dict)
    images: dict[str, bytes] = field(default_factory=dict)  # by file name

    def parts(self, kind: str) -> Iterator[dict[str, Any]]:
        """What was handed to ``figure``, ``table``, ``export`` or ``values``, in order."""
        for outputs in self.outputs:
            yield from (part for part in parts_of(outputs) if part["kind"] == kind)

    @property
    def charts(self) -> dict[str, Any]:
        return {part["name"]: part["data"][CHART_TYPE] for part in self.parts("figure")}

    @property
    def values(self) -> dict[str, str]:
        return {key: text for part in self.parts("values") for key, text in offered(part).items()}

    @property
    def warnings(self) -> list[str]:
        printed = [
            out["text"] for cell in self.outputs for out in cell if out.get("name") == "stderr"
        ]
        lines = "".join(printed).splitlines()
        return [
            line.removeprefix(WARNING_PREFIX) for line in lines if line.startswith(WARNING_PREFIX)
        ]


def parts_of(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {**output["metadata"]["pvakit"], "data": output["data"]}
        for output in outputs
        if "pvakit" in output.get("metadata", {})
    ]


def executed_cells(run: Run, result: Result) -> list[Cell]:
    """The notebook's present cells, with the run's parameters and outputs."""
    cells, outputs = [], iter(result.outputs)
    for cell in run.notebook["cells"]:
        is_code = cell["cell_type"] == "code"
        cells.append({**cell, "outputs": next(outputs)} if is_code else dict(cell))
        if is_code and "parameters" in tags(cell):
            marks = {"tags": ["injected-parameters"]}
            cells.append({**cell, "source": result.injected, "metadata": marks, "outputs": []})
    for number, cell in enumerate(cells, 1):
        cell["id"] = f"cell-{number}"
    for number, cell in enumerate((cell for cell in cells if "outputs" in cell), 1):
        cell["execution_count"] = number
    return cells


def write_notebook(run: Run, result: Result, path: Path, values: dict[str, str]) -> None:
    """An executed copy, whose sentences are filled in from its own values and the build's."""
    papermill = {"parameters": run.parameters, "input_path": run.path.name}
    notebook = {
        "cells": readable_cells(executed_cells(run, result), values),
        "metadata": {**run.notebook.get("metadata", {}), "papermill": papermill},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    path.write_text(json.dumps(notebook), encoding="utf-8")
