"""What was read from a study file and its tables. Nothing here is fitted."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from pvakit.errors import Problem
from pvakit.fitting.methods import CURVE_KEYS, Estimate
from pvakit.fitting.saved import SAVED
from pvakit.model.population import PARAMETER_NAMES
from pvakit.model.rules import Rule
from pvakit.model.settings import SETTING_NAMES, Settings
from pvakit.study.study_file import NotebookSpec
from pvakit.tables.source import TableSource

#: With these, a row needs no fit.
NEEDED = ("curve", *CURVE_KEYS[:3])


@dataclass(frozen=True)
class Row:
    """One population's row of the populations table."""

    #: Its filled cells. Those that name a parameter or a setting hold against any fit.
    cells: dict[str, Any]
    number: Any = None
    #: A curve that stands only where no fit is asked for, such as a published one.
    listed: Estimate | None = None
    #: Whether it came whole from elsewhere, so that its blanks are defaults and are not fitted.
    whole: bool = False
    #: Whether a fit may replace the listed curve, and whether that curve is the present fit.
    refits: bool = True
    current: bool = False

    def as_published(self) -> Self:
        """A row with a whole curve, read as a set of parameters that a fit may replace."""
        if not self.cells.keys() >= {*NEEDED}:
            return self
        curve = (*NEEDED, "autocorrelation", "autocorrelation_lag2")
        source = self.cells.get("source")
        listed = Estimate(
            {key: self.cells[key] for key in curve if key in self.cells},
            source or "Given in the table",
            assumed=self.assumed,
            origin="published" if source else "workgroup",
        )
        cells = {key: value for key, value in self.cells.items() if key not in curve}
        return replace(self, cells=cells, listed=listed, whole=True)

    @property
    def values(self) -> dict[str, Any]:
        """The parameters and settings in the cells. What cannot be read is left for the checks."""
        cells = self.cells
        values = {key: cells[key] for key in (*PARAMETER_NAMES, *SETTING_NAMES) if key in cells}
        with suppress(KeyError, ValueError):
            pairs = [pair.split(":") for pair in re.split("[,;]", values["ages"].strip("{} "))]
            values["ages"] = {int(age): float(share) for age, share in pairs}
        with suppress(KeyError, ValueError):
            text = str(values["depensation_threshold"]).lower()
            values["depensation_threshold"] = text if text == "crt" else float(text)
        if values.get("start") not in ("equilibrium", "observed"):  # it may be a first year
            values.pop("start", None)
        return values

    @property
    def assumed(self) -> set[str]:
        """What the ``assumed`` cell names. ``crt=189`` names the CRT only while it is 189."""
        names = set()
        for part in re.split("[,;]", self.cells.get("assumed", "").lower()):
            key, _, value = map(str.strip, part.partition("="))
            with suppress(ValueError):
                names |= {key} if not value or float(value) == self.cells.get(key) else set()
        return names - {""}


def rows_of(table: pd.DataFrame, refits: bool) -> dict[str, Row]:
    """The rows by population. A study that asks for no fit takes whole rows as published."""
    rows = {}
    for number, cells in table.to_dict("index").items():
        row = Row({str(key): x for key, x in cells.items() if not pd.isna(x)}, number)
        rows[cells["population"]] = row if refits else row.as_published()
    return rows


@dataclass
class Contents:
    """A ``Reader`` fills this in, and a ``Study`` answers from it."""

    title: str = ""
    written: dict[str, Any] = field(default_factory=dict)
    #: The ``model:`` section as it is written, and the keys that a comment marks as ASSUMED.
    settings: Settings = field(default_factory=Settings)
    marked: set[str] = field(default_factory=set)
    sources: dict[str, TableSource] = field(default_factory=dict)
    #: How the last file of each kind that ``update`` took was read.
    imports: dict[str, TableSource] = field(default_factory=dict)
    #: The input tables, as the files hold them.
    stored: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    rules: dict[str, dict[str, Rule]] = field(default_factory=dict)  # by rule, then population
    sections: dict[str, Any] = field(default_factory=dict)
    notebooks: dict[str, NotebookSpec] | None = None
    problems: list[Problem] = field(default_factory=list)
    #: The warnings that a chapter's reader must see too.
    alerts: list[Problem] = field(default_factory=list)
    #: The year at which the tables were cut short, if they were.
    last_year: int | None = None
    #: Results that a study of format 1 names under ``data:``. They are never used as inputs.
    copies: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def format(self) -> int:
        return self.written.get("format", 1)

    def accepts(self, problem: Problem) -> bool:
        """Whether this is a warning that the study file lists under ``accepted:``."""
        texts = self.written.get("accepted")
        texts = texts.values() if isinstance(texts, dict) else ()
        return problem.severity == "warning" and any(str(x) in problem.cause for x in texts if x)

    @property
    def counted(self) -> list[str]:
        """The populations in the escapement and brood tables."""
        tables = (self.stored.get(kind, {}) for kind in ("escapement", "broods"))
        return list(dict.fromkeys(name for t in tables for name in t.get("population", ())))

    @property
    def reconstructs(self) -> bool:
        """Whether some population's parameters are fitted to recruits from the escapement."""
        section, rows = self.sections["fitting"], self.rows.values()
        if "escapement" not in self.stored or section.data == "broods":
            return False
        return not all(row.whole for row in rows) or section.refits and bool(section.data)

    def with_fitting(self, **keys: Any) -> Self:
        """The same with other keys under ``fitting:``."""
        section = self.sections["fitting"].model_copy(update=keys)
        return replace(self, sections=self.sections | {"fitting": section})

    def until(self, year: int, oldest: int) -> Self:
        """What was known in a year, of fish that return by the age ``oldest``.

        An assumed CRT came from a fit to later counts, so it is dropped.
        """
        tables = {}
        for kind, table in self.stored.items():
            dated = [key for key in ("year", "brood_year") if key in table and kind not in SAVED]
            tables[kind] = table[table[dated[0]].fillna(year) <= year] if dated else table
        if "broods" in tables:
            returned = tables["broods"]["brood_year"] + oldest <= year
            known = tables["broods"]["recruits"].where(returned)
            tables["broods"] = tables["broods"].assign(recruits=known)
        rows = dict(self.rows)
        for name, row in self.rows.items():
            if "crt" in row.assumed and not row.whole:
                rows[name] = replace(row, cells={k: x for k, x in row.cells.items() if k != "crt"})
        return replace(self, stored=tables, rows=rows, last_year=year, problems=[], alerts=[])
