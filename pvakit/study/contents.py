"""What was read from a study file and its tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pvakit.errors import Problem
from pvakit.model.population import Population
from pvakit.model.rules import Rule
from pvakit.model.settings import Settings
from pvakit.study.derived import Derived
from pvakit.study.study_file import NotebookSpec
from pvakit.tables.source import TableSource


@dataclass
class Contents:
    """A ``Reader`` fills this in, and a ``Study`` answers from it."""

    title: str = ""
    written: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    sources: dict[str, TableSource] = field(default_factory=dict)
    #: How the last file of each kind that ``update`` took was read.
    imports: dict[str, TableSource] = field(default_factory=dict)
    #: The tables as the files hold them, and with the derived ones brought up to date.
    stored: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    populations: dict[str, Population] = field(default_factory=dict)
    rules: dict[str, dict[str, Rule]] = field(default_factory=dict)  # by rule, then population
    sections: dict[str, Any] = field(default_factory=dict)
    notebooks: dict[str, NotebookSpec] | None = None
    problems: list[Problem] = field(default_factory=list)
    #: The warnings that a chapter's reader must see too.
    alerts: list[Problem] = field(default_factory=list)
    #: Whether pvakit fitted the populations table, and what the present counts give for it.
    ours: bool = False
    derived: Derived | None = None
    #: Whether that table has records, and the study takes its parameters from a fit.
    live: bool = False

    def rows(self) -> dict[str, dict[str, Any]]:
        """The filled cells of the populations table, by population."""
        table = self.tables.get("populations", pd.DataFrame())
        return {
            row["population"]: {key: value for key, value in row.items() if not pd.isna(value)}
            for row in table.to_dict("records")
        }
