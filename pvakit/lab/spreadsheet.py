"""Take a file from the user's computer, show what was read, and ask about what is unclear."""

import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.charts.data import escapement_chart, exploitation_chart
from pvakit.charts.theme import PANELS
from pvakit.errors import InputError, Problem, announce, suggest
from pvakit.lab.controls import look, row
from pvakit.lab.panel import Panel
from pvakit.tables import TableSource, preview
from pvakit.tables.source import Option, with_options
from pvakit.tables.unclear import Choice, Unclear

#: Reads a source as its step will: the kind of table, the table if it is sound, and the problems.
Reader = Callable[[TableSource], tuple[str, pd.DataFrame | None, list[Problem]]]
_FLAGS = {"columns": "column", "schema_name": "schema", "path": "new"}
_KNOWN = [f"--{_FLAGS.get(name, name)}" for name in TableSource.model_fields]


def series_chart(table: pd.DataFrame) -> Iterator[Any]:
    """The counts or rates of a table by year, for as many populations as fit on a page."""
    table = table.rename(columns={} if "year" in table else {"brood_year": "year"})
    names = list(table["population"].unique()) if "population" in table else []
    if len(names) > PANELS:
        yield f"The chart has the first {PANELS} of {len(names)} populations."
        table = table[table["population"].isin(names[:PANELS])]
    if "spawners" in table and names:
        yield escapement_chart(table)
    if "exploitation_rate" in table and table["exploitation_rate"].notna().any():
        yield exploitation_chart(table)


def parse_options(text: str) -> list[Option]:
    """Reading options, typed as on the command line."""
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError(Problem("The options have a quote that is not closed.")) from None
    options = []
    while words:
        flag, equals, value = words.pop(0).partition("=")
        if flag not in _KNOWN:
            raise InputError(Problem(f"'{flag}' is not a reading option.", suggest(flag, _KNOWN)))
        if not equals and flag != "--sum":
            if not words:
                raise InputError(Problem(f"{flag} has no value.", "Type one after it."))
            value = words.pop(0)
        options.append(Option(flag[2:], value))
    return options


class Spreadsheet:
    """A file chooser. The file is kept in a temporary folder until a step copies or merges it."""

    def __init__(self, label: str, read: Reader) -> None:
        self._read, self._folder = read, tempfile.TemporaryDirectory(prefix="pvakit-")
        self.path: Path | None = None
        self.upload = widgets.FileUpload(
            description=label, accept=".csv,.tsv,.txt,.xlsx,.xlsm", layout={"width": "290px"}
        )
        self.options = widgets.Text(
            placeholder="Only if a message asks for them, as in --sheet Coho",
            continuous_update=False,
            **look("Reading options", 584),
        )
        remove = widgets.Button(description="Remove the file")
        remove.on_click(lambda _: self.clear())
        self.panel, self.answers = Panel(), widgets.VBox()
        self._details = widgets.VBox([self.panel, self.answers, row(self.options, remove)])
        self.widget = widgets.VBox([self.upload, self._details])
        self.clear()
        self.upload.observe(self._receive, "value")
        self.options.observe(lambda _: self.look(), "value")

    def clear(self) -> None:
        self.path = None
        self.upload.value, self.options.value = (), ""
        self._details.layout.display = "none"

    def _receive(self, _: object) -> None:
        for file in self.upload.value:
            self.take(file["name"], bytes(file["content"]))

    def take(self, name: str, content: bytes) -> None:
        """Read a file. The last file's options are dropped: a factor meant for it could mislead."""
        self.clear()
        self.path = Path(self._folder.name) / PureWindowsPath(name).name
        self.path.write_bytes(content)
        self._details.layout.display = None
        self.look()

    @property
    def source(self) -> TableSource | None:
        options = [option for option in parse_options(self.options.value) if option.flag != "new"]
        return with_options(TableSource(path=self.path), options) if self.path else None

    @property
    def new(self) -> list[str]:
        """The populations that ``--new`` says are not misspellings."""
        return [value for flag, value in parse_options(self.options.value) if flag == "new"]

    def look(self) -> None:
        """Read the file again, if there is one, and show it."""
        self.answers.children = []
        if self.path:
            self.panel.run(self._preview)

    def _preview(self) -> Iterator[Any]:
        source = self.source
        assert source is not None
        kind, table, problems = self._read(source)
        unclear = [problem for problem in problems if isinstance(problem, Unclear)]
        self.answers.children = [self._question(each) for each in unclear if each.choices]
        announce([replace(problem, file=source.path.name) for problem in problems])
        assert table is not None
        yield f"{source.path.name} was read as {kind}. Check it against what you know."
        yield preview(table)
        yield from series_chart(table)

    def _question(self, problem: Unclear) -> widgets.Widget:
        cause = widgets.Label(problem.cause, layout={"height": "auto"})
        return widgets.VBox([cause, row(*map(self._answer, problem.choices))])

    def _answer(self, choice: Choice) -> widgets.Button:
        """A button that adds the options for one thing that the file may mean."""
        typed = " ".join(
            f"--{flag} {shlex.quote(x) if x else ''}".strip() for flag, x in choice.options
        )
        words = re.sub(r"^If (\w)", lambda first: first[1].upper(), choice.meaning)
        button = widgets.Button(description=words, tooltip=typed, layout={"width": "auto"})

        def add(_: object) -> None:
            self.options.value = f"{self.options.value} {typed}".strip()

        button.on_click(add)
        return button
