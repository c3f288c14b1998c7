"""Keep released modules and names at their addresses, when their code has moved."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import lazy_loader

#: Released modules, and the modules that replace them.
MODULES = {
    "pvakit.analysis.inputs": "pvakit.notebook.inputs",
    "pvakit.charts.decisions": "pvakit.compat.charts",
    "pvakit.charts.fits": "pvakit.compat.charts",
    "pvakit.charts.forecasts": "pvakit.compat.charts",
    "pvakit.charts.habitat": "pvakit.studies.habitat.charts",
    "pvakit.charts.habitat_runs": "pvakit.studies.habitat.charts",
    "pvakit.charts.history": "pvakit.compat.charts",
    "pvakit.charts.risk": "pvakit.compat.charts",
    "pvakit.charts.viability": "pvakit.studies.viability.charts",
    "pvakit.explore": "pvakit.lab",
    "pvakit.fitting.beside": "pvakit.fitting.views",
    "pvakit.habitat": "pvakit.studies.habitat",
    "pvakit.notebook.counts": "pvakit.notebook.reproduction",
    "pvakit.notebook.findings": "pvakit.notebook.cells",
    "pvakit.viability": "pvakit.studies.viability",
}
#: For a module that names have left: each module that they went to, with those names.
NAMES = {
    "pvakit.analysis": {
        "pvakit.notebook.cells": "describe_sweep reversals",
        "pvakit.tables.tidy": "metrics_table risk_by_year_table trajectories_table",
        "pvakit.wording": "input_words points_words risk_words value_words",
    },
    "pvakit.analysis.agreement": {"pvakit.notebook.reproduction": "miss_table"},
    "pvakit.charts.data": {"pvakit.charts.theme": "pages", "pvakit.compat.charts": "brood_chart"},
    "pvakit.fitting": {"pvakit.analysis": "ParameterComparison"},
    "pvakit.studies.habitat.charts": {"pvakit.compat.study_charts": "chances"},
    "pvakit.studies.viability.charts": {
        "pvakit.compat.study_charts": "comparison_chart score_chart"
    },
    "pvakit.study": {"pvakit": "load_study validate_study"},
    "pvakit.tables": {
        "pvakit": "apportion_catch reconstruct_recruits river_exploitation",
        "pvakit.fitting.broods.reconstruct": "read_broods",
    },
}


class OldModules(MetaPathFinder, Loader):
    """Answers an import of a released module with the module that replaces it."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


def _homes(module: str) -> dict[str, str]:
    return {name: home for home, names in NAMES[module].items() for name in names.split()}


def old_names(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module, which finds the names that have left it."""

    def find(name: str) -> Any:
        if home := _homes(module).get(name):
            return getattr(import_module(home), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def attach(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], Any], list[str]]:
    """``lazy_loader.attach_stub`` for a package, with the names that have left it."""
    present, _, names = lazy_loader.attach_stub(package, file)
    departed, every = old_names(package), sorted([*names, *_homes(package)])
    return lambda name: (present if name in names else departed)(name), every.copy, every
