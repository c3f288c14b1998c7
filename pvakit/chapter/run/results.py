"""What an executed notebook produced."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvakit.chapter.run.plan import Cell, Run, tags
from pvakit.errors import PvakitError
from pvakit.notebook import CHART_TYPE
from pvakit.notebook.prose import readable_cells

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
        return {key: text for part in self.parts("values") for key, text in part["values"].items()}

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
