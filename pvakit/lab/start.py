"""The steps of the start page. Showing them changes nothing: only their buttons write."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.chapter.building import build
from pvakit.chapter.diff import diff_builds, find_output, previous_output
from pvakit.errors import InputError, Problem
from pvakit.lab import Explorer
from pvakit.lab.controls import look, row
from pvakit.lab.panel import Panel, action, changes, page
from pvakit.lab.spreadsheet import Spreadsheet, series_chart
from pvakit.loading import load_study
from pvakit.notebook.displays import parts
from pvakit.paths import address, link
from pvakit.study.names import DEFAULT_STUDY, STUDY_FILE
from pvakit.study.study import Study
from pvakit.tables import TableSource, check_table
from pvakit.tables.kinds import identify
from pvakit.workspace import init_workspace, refit, update
from pvakit.workspace.refitting import opened
from pvakit.workspace.updating import prepared

Read = tuple[str, pd.DataFrame | None, list[Problem]]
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
        self.made, self.seen, self.updated, self.built, self.changes = (Panel() for _ in range(5))

        self.studies = widgets.Dropdown(**look("Study"))
        self.counts = Spreadsheet("Choose a spreadsheet of counts", self._read_counts)
        self.rates = Spreadsheet("Exploitation rates, if in another file", self._read_rates)
        self.name = widgets.Text(placeholder="from the file's name", **look("Short name"))
        self.title = widgets.Text(placeholder="from the file's name", **look("Chapter's title"))
        self.ages = widgets.Text(placeholder="3, or 2:0.05,3:0.95", **look("Ages at return"))
        make = action("Make the study", self.made, self._make)
        fields = row(self.name, self.title, self.ages), row(make), self.made
        new = widgets.VBox([self.counts.widget, self.rates.widget, *fields])
        self._new = widgets.Accordion([new], titles=["A new study from a spreadsheet"])
        self.choose = widgets.VBox([self.studies, self._new])

        again = widgets.Button(description="Read again", tooltip="After you have edited a file")
        again.on_click(lambda _: self.refresh())
        self.look = widgets.VBox([self.seen, again])

        self.new_counts = Spreadsheet("Choose the new spreadsheet", self._read_new)
        merge = action("Update the study", self.updated, self._update)
        follow = action("Refit to the study's own counts", self.updated, self._refit)
        follow.button_style = ""
        self.add_year = widgets.VBox([self.new_counts.widget, row(merge, follow), self.updated])

        self.try_rule = widgets.VBox()

        self.formats = {
            kind: widgets.Checkbox(True, description=title, indent=False, layout={"width": "80px"})
            for kind, title in (("docx", "Word"), ("pdf", "PDF"))
        }
        self._progress = widgets.Output()
        press = row(action("Build the chapter", self.built, self._build), *self.formats.values())
        self.build = widgets.VBox([press, self._progress, self.built])

        self._list_studies(DEFAULT_STUDY)
        self.studies.observe(self._switch, "value")
        self.counts.upload.observe(lambda _: self.made.show(), "value")
        self.rates.upload.observe(lambda _: self.counts.look(), "value")
        self._switch()

    @property
    def path(self) -> Path:
        """The chosen study's file."""
        if self.studies.value is None:
            raise InputError(Problem("There is no study yet.", _NO_STUDY))
        return self.workspace / "reports" / self.studies.value / STUDY_FILE

    def _list_studies(self, wanted: str) -> None:
        names = [
            file.parent.name for file in sorted(self.workspace.glob(f"reports/*/{STUDY_FILE}"))
        ]
        with self.studies.hold_trait_notifications():
            self.studies.options = names
        self.studies.value = wanted if wanted in names else next(iter(names), None)
        self._new.selected_index = self._new.selected_index if names else 0

    def _switch(self, _: object = None) -> None:
        self.explorer = None
        self.updated.show()
        self.refresh()
        self.new_counts.look()

    def refresh(self) -> None:
        """Read the study again, and take down what no longer describes it."""
        self.study = None
        if self.studies.value is None:
            for panel in (self.seen, self.built, self.changes):
                panel.show(_NO_STUDY)
        else:
            self.seen.run(self._look)
            self.built.show(self._editing())
            self.changes.show("Build the chapter, and what changed appears here.")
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
        yield from parts(study)
        for name in [name for name in ("escapement", "broods") if study.has_table(name)][:1]:
            yield from series_chart(study.table(name))
        self.study = study

    def _read_counts(self, source: TableSource) -> Read:
        kind = identify(source, ("escapement", "broods"))
        use: Any = "reconstruction" if kind == "escapement" else "reading"
        return kind, *check_table(source, kind, use=use, has_rates=self.rates.path is not None)

    def _read_rates(self, source: TableSource) -> Read:
        return "exploitation", *check_table(source, "exploitation")

    def _read_new(self, source: TableSource) -> Read:
        source = prepared(opened(self.path).contents, source)
        return str(source.schema_name), *check_table(source, str(source.schema_name))

    def _make(self) -> Iterator[Any]:
        given: dict[str, Any] = {
            key: field.value.strip() or None
            for key, field in (("name", self.name), ("title", self.title), ("ages", self.ages))
        }
        path = init_workspace(
            self.workspace, _chosen(self.counts), exploitation=self.rates.source, **given
        )
        self.counts.clear()
        self.rates.clear()
        self._list_studies(path.parent.name)
        table = self.workspace / "data" / path.parent.name / "populations.csv"
        yield page(
            f"<p>Made the study. Review what it assumes, in {link(path)}, and the critical risk "
            f"threshold (CRT) above all, in {link(table)}.</p>"
        )

    def _update(self) -> Iterator[Any]:
        result = update(self.path, _chosen(self.new_counts), new=self.new_counts.new)
        self.new_counts.clear()
        self.refresh()
        yield page(result._repr_html_())

    def _refit(self) -> Iterator[Any]:
        result = refit(self.path)
        self.refresh()
        yield page(result._repr_html_() or "<p>The fits already match the counts.</p>")

    def _editing(self) -> dict[str, str]:
        chapter = self.path.with_name("chapter.qmd")
        if not chapter.exists():
            return page("<p>The first build writes a chapter for you to edit.</p>")
        return page(f"<p>To change the text, edit {link(chapter)}, save it, and build.</p>")

    def _build(self) -> Iterator[Any]:
        path, failure = self.path, None
        self.changes.show()
        self._progress.clear_output()
        with self._progress:
            try:
                result = build(path, ["html", *(k for k, box in self.formats.items() if box.value)])
            except BaseException as error:  # which the progress widget would swallow
                failure = error
        self._progress.clear_output()
        if failure:
            raise failure
        self.refresh()
        self.changes.run(self._changes)
        yield page(result._repr_html_())
        yield self._editing()
        style = "width: 100%; height: 70vh; border: 1px solid #CCCCCC; background: white"
        chapter = address(result.output / "chapter.html")
        yield page(f'<iframe title="The chapter" src="{chapter}" style="{style}"></iframe>')

    def _changes(self) -> Iterator[Any]:
        try:
            previous_output(find_output(self.path))
        except InputError:
            yield "This is the first build. From the next one on, what changed appears here."
            return
        yield from changes(diff_builds(self.path), self.study or load_study(self.path))


def _chosen(spreadsheet: Spreadsheet) -> TableSource:
    if (source := spreadsheet.source) is None:
        raise InputError(Problem("There is no file yet.", "Choose a spreadsheet above."))
    return source
