"""The steps of the start page. Showing them changes nothing: only their buttons write."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from pvakit.errors import InputError, Problem
from pvakit.lab.assumptions import Assumptions
from pvakit.lab.chapter import Chapter
from pvakit.lab.explorer import Explorer
from pvakit.lab.new_year import NewYear
from pvakit.lab.panel import BOXES, Panel, action, button, look, page, page_words, row
from pvakit.lab.spreadsheet import Spreadsheet, series_chart
from pvakit.loading import load_study
from pvakit.notebook.displays import parts
from pvakit.paths import link
from pvakit.study.names import DEFAULT_STUDY, STUDY_FILE
from pvakit.study.study import Study
from pvakit.tables import check_table
from pvakit.tables.kinds import identify
from pvakit.wording import some
from pvakit.workspace import init_workspace

_NO_STUDY = "Choose a study, or make one, in step 1."


class Start:
    """A workspace's job in six widgets, each of which follows the study that the first chooses.

    They are ``choose``, ``look``, ``add_year``, ``try_rule``, ``build`` and ``changes``.
    """

    def __init__(self, workspace: str | Path = "..") -> None:
        self.workspace = Path(workspace).resolve()
        #: The chosen study, if it is sound, and the explorer on it.
        self.study: Study | None = None
        self.explorer: Explorer | None = None
        self.made, self.seen, self._series = Panel(), Panel(), Panel()

        self.studies = widgets.Dropdown(**look("Study"))
        self.counts = Spreadsheet("Choose a spreadsheet of counts", self._counts, self.made.show)
        self.rates = Spreadsheet(
            "Exploitation rates, if in another file", self._rates, self._rates_changed
        )
        self.fields = {
            key: widgets.Text(placeholder=hint, **look(BOXES[key], 330))
            for key, hint in (
                ("name", "from the file's name"),
                ("title", "from the file's name"),
                ("ages", "3, or 2:0.05, 3:0.95"),
            )
        }
        make = row(action("Make the study", self.made, self._make))
        form = [self.counts.widget, self.rates.widget, row(*self.fields.values()), make, self.made]
        self._new = widgets.Accordion(
            [widgets.VBox(form)], titles=["A new study from a spreadsheet"]
        )
        self.choose = widgets.VBox([self.studies, self._new])

        self.assumptions = Assumptions(self.refresh)
        again = button("Read again", self.refresh, tooltip="After you have edited a file")
        self.look = widgets.VBox([self.seen, self.assumptions.widget, self._series, row(again)])
        self.year = NewYear(lambda: self.path, self.refresh)
        self.add_year = self.year.widget
        self.try_rule = widgets.VBox()
        self.chapter = Chapter(lambda: self.path, self.refresh)
        self.build, self.changes = self.chapter.widget, self.chapter.changes

        self.studies.observe(self._switch, "value")
        self._list_studies(DEFAULT_STUDY)

    @property
    def path(self) -> Path:
        """The chosen study's file."""
        if self.studies.value is None:
            raise InputError(Problem("There is no study yet.", _NO_STUDY))
        return self.workspace / "reports" / self.studies.value / STUDY_FILE

    def _list_studies(self, wanted: str) -> None:
        files = sorted(self.workspace.glob(f"reports/*/{STUDY_FILE}"))
        names = [file.parent.name for file in files]
        self.studies.unobserve(self._switch, "value")
        self.studies.options = names
        self.studies.value = wanted if wanted in names else next(iter(names), None)
        self.studies.observe(self._switch, "value")
        self._new.selected_index = self._new.selected_index if names else 0
        self._switch()

    def _switch(self, _: object = None) -> None:
        """Nothing that was chosen or said for one study stays for the next."""
        self.explorer, self.chapter.search.value = None, ""
        self.year.clear()
        self.refresh()

    def refresh(self) -> None:
        """Read the study again, and take down what no longer describes it."""
        self.study = None
        self.made.show()
        self._series.show()
        if self.studies.value is None:
            for panel in (self.seen, self.chapter.files, self.changes):
                panel.show(_NO_STUDY)
        else:
            self.seen.run(self._look)
            self.year.load(self.study)
            self.chapter.load(self.study)
        self.assumptions.load(self.study)
        if self.study is None or not self.study.population_names:
            fault = "Step 2 shows no population to explore." if self.studies.value else _NO_STUDY
            self.try_rule.children = [widgets.Label(fault)]
            return
        if self.explorer:
            self.explorer.reload(self.study)
        else:
            self.explorer = Explorer(self.study)
            self.explorer.on_change = self.refresh
        self.try_rule.children = [self.explorer.widget]

    def _look(self) -> Iterator[Any]:
        yield page(f"<p>The study is set out in {link(self.path)}.</p>")
        study = load_study(self.path)
        if study.has_table("left_out") and len(left_out := study.table("left_out")):
            yield page("<p><strong>⚠ These populations are left out of the study.</strong></p>")
            yield from (page_words(f"{x.population}: {x.reason}") for x in left_out.itertuples())
        yield from (page_words(part) if isinstance(part, str) else part for part in parts(study))
        for name in [name for name in ("escapement", "broods") if study.has_table(name)][:1]:
            self._series.show(*series_chart(study.table(name)))
        self.study = study

    def _counts(self) -> Iterator[Any]:
        if source := self.counts.source:
            kind = identify(source, ("escapement", "broods"))
            use: Any = "reconstruction" if kind == "escapement" else "reading"
            read = check_table(source, kind, use=use, has_rates=self.rates.path is not None)
            yield from self.counts.shown(kind, *read)

    def _rates(self) -> Iterator[Any]:
        if source := self.rates.source:
            yield from self.rates.shown("exploitation", *check_table(source, "exploitation"))

    def _rates_changed(self) -> None:
        self.made.show()
        self.counts.look()

    def _make(self) -> Iterator[Any]:
        if (source := self.counts.source) is None:
            raise InputError(Problem("There is no file yet.", "Choose a spreadsheet above."))
        given: dict[str, Any] = {key: box.value.strip() or None for key, box in self.fields.items()}
        path = init_workspace(self.workspace, source, exploitation=self.rates.source, **given)
        self.counts.clear()
        self.rates.clear()
        for box in self.fields.values():
            box.value = ""
        self._list_studies(path.parent.name)
        yield f"Made the study {path.parent.name}. Step 2 marks what it assumes, for you to set."
        if self.study and self.study.has_table("left_out"):
            names = self.study.table("left_out")["population"]
            yield from [f"⚠ It leaves out {some(names, 30)}, as step 2 explains."][: len(names)]
