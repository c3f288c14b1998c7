"""Take a file from the user's computer, show what was read, and ask about what is unclear."""

import html
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.charts.data import escapement_chart, exploitation_chart
from pvakit.charts.theme import PANELS
from pvakit.errors import InputError, Problem, announce
from pvakit.lab.panel import BOXES, UPLOADS, Panel, button, look, page_words, row
from pvakit.tables import TableSource, preview
from pvakit.tables.source import Option, with_options
from pvakit.tables.unclear import Choice, Unclear

#: The reading options that take one value, and those that take one on each line, with examples.
_SINGLE = {
    "sheet": "Coho",
    "rows": "4-30",
    "population": "Elk River",
    "schema": "escapement",
    "decimal": ",",
    "encoding": "cp437",
}
_SEVERAL = {
    "column": "spawners=Count",
    "where": "Species=Coho",
    "rename": "Scott River=Scott",
    "multiply": "spawners=1000",
    "ignore": "Comments",
    "missing": "-99",
    "new": "Elk River",
}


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


class Spreadsheet:
    """A file chooser, with a box for each reading option.

    The file is kept in a temporary folder until a step copies or merges it. ``describe`` yields
    what the page shows of it, and ``changed`` is called whenever the file or an option changes.
    """

    def __init__(
        self, label: str, describe: Callable[[], Iterable[Any]], changed: Callable[[], object]
    ) -> None:
        self._describe, self._changed = describe, changed
        self._folder, self._filling = tempfile.TemporaryDirectory(prefix=UPLOADS), False
        self.path: Path | None = None
        self.upload = widgets.FileUpload(
            description=label, accept=".csv,.tsv,.txt,.xlsx,.xlsm", layout={"width": "290px"}
        )
        self.boxes: dict[str, Any] = {
            flag: (widgets.Text if flag in _SINGLE else widgets.Textarea)(
                placeholder=f"such as {example}", continuous_update=False, **look(BOXES[flag], 330)
            )
            for flag, example in (_SINGLE | _SEVERAL).items()
        }
        self.boxes["sum"] = widgets.Checkbox(**look(BOXES["sum"], 330))
        hint = widgets.Label("A tall box takes one entry a line. Click outside it to apply them.")
        boxes = widgets.VBox([row(*self.boxes.values()), hint])
        self._options = widgets.Accordion([boxes], titles=["Reading options"])
        self.panel, self.answers = Panel(), widgets.VBox()
        remove = row(button("Remove the file", self._remove))
        self._details = widgets.VBox([self._options, remove])
        self.widget = widgets.VBox([self.upload, self.panel, self.answers, self._details])
        self.clear()
        self.upload.observe(self._receive, "value")
        for box in self.boxes.values():
            box.observe(self._reread, "value")

    def clear(self) -> None:
        """Forget the file, and its options too: a factor meant for it could mislead the next."""
        self.path, self.upload.value, self.answers.children = None, (), []
        self._fill([])
        self.panel.show()
        self._details.layout.display, self._options.selected_index = "none", None

    def _remove(self) -> None:
        self.clear()
        self._reread()

    def _receive(self, _: object) -> None:
        for file in self.upload.value:
            self.take(file["name"], bytes(file["content"]))

    def take(self, name: str, content: bytes) -> None:
        """Read a file, in place of any other."""
        self.clear()
        self.path = Path(self._folder.name) / PureWindowsPath(name).name
        self.path.write_bytes(content)
        self._details.layout.display = None
        self._reread()

    def _reread(self, _: object = None) -> None:
        if not self._filling:
            self.look()
            self._changed()

    @property
    def options(self) -> list[Option]:
        typed = [
            Option(flag, line.strip())
            for flag in _SINGLE | _SEVERAL
            for line in self.boxes[flag].value.splitlines()
            if line.strip()
        ]
        return typed + [Option("sum")] * self.boxes["sum"].value

    def _fill(self, options: list[Option]) -> None:
        self._filling = True
        for flag, box in self.boxes.items():
            values = [option.value for option in options if option.flag == flag]
            values = values[-1:] if flag in _SINGLE else values
            box.value = bool(values) if flag == "sum" else "\n".join(values)
        self._filling = False

    @property
    def source(self) -> TableSource | None:
        options = [option for option in self.options if option.flag != "new"]
        return with_options(TableSource(path=self.path), options) if self.path else None

    @property
    def new(self) -> list[str]:
        """The populations that the user says are not misspellings."""
        return [value for flag, value in self.options if flag == "new"]

    def look(self) -> None:
        """Read the file again, and show it."""
        self.answers.children = []
        self.panel.run(self._preview)

    def _preview(self) -> Iterator[Any]:
        try:
            yield from self._describe()
        except InputError as error:
            problems = self._asked(error.problems)
            if any("the box “" in page_words(str(problem)) for problem in problems):
                self._options.selected_index = 0
            raise InputError(*problems) from None

    def shown(self, kind: str, table: Any, problems: list[Problem]) -> Iterator[Any]:
        """A table as it was read from the file."""
        assert self.path is not None
        announce(self._asked([replace(problem, file=self.path.name) for problem in problems]))
        yield f"{self.path.name} was read as {kind}. Check it against what you know."
        yield preview(table)
        yield from series_chart(table)

    def _asked(self, problems: list[Problem]) -> list[Problem]:
        """Give each thing that the file may mean a button, and have the problems point to those."""
        worded = []
        for problem in problems:
            if isinstance(problem, Unclear) and problem.choices:
                cause = widgets.HTML(html.escape(problem.cause))
                answers = row(*map(self._answer, problem.choices))
                self.answers.children += (widgets.VBox([cause, answers]),)
                fix = f"Press the button below that fits. {problem.otherwise}"
                problem = Problem(problem.cause, fix, problem.file, problem.place, problem.severity)
            worded.append(problem)
        return worded

    def _answer(self, choice: Choice) -> widgets.Button:
        """A button that fills in the boxes for one thing that the file may mean."""

        def add() -> None:
            self._fill(list(dict.fromkeys([*self.options, *choice.options])))
            self._reread()

        words = re.sub(r"^If (\w)", lambda first: first[1].upper(), choice.meaning)
        return button(words, add, tooltip=page_words(" and ".join(map(str, choice.options))))
