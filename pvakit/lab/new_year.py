"""The start page's yearly step: preview an update, make it, and take it back."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from pvakit.errors import InputError, Problem
from pvakit.lab.panel import Panel, action, message_html, page, page_words, row
from pvakit.lab.spreadsheet import Spreadsheet, series_chart
from pvakit.study.study import Study
from pvakit.workspace import Update, refit, undo_update, update

_UPDATE, _UNDO = "Update the study", "Undo the last update"


class NewYear:
    """``path`` gives the chosen study's file, and ``written`` is called when its files change."""

    def __init__(self, path: Callable[[], Path], written: Callable[[], object]) -> None:
        self._path, self._written, self.outcome = path, written, Panel()
        self._study: Study | None = None
        self.counts = Spreadsheet("Choose the new spreadsheet", self._preview, self.outcome.show)
        self.assume = widgets.Checkbox(
            description="Assume recent means for the rates and pHOS that new years lack",
            indent=False,
            layout={"width": "auto"},
        )
        self.assume.observe(lambda _: self.load(self._study), "value")
        self._merge = action(_UPDATE, self.outcome, self._update)
        self._back = action(_UNDO, self.outcome, self._undo, style="")
        follow = action("Refit to the study's own counts", self.outcome, self._refit, style="")
        buttons = row(self._merge, self._back, follow)
        self.widget = widgets.VBox([self.counts.widget, self.assume, buttons, self.outcome])

    def clear(self) -> None:
        self.counts.clear()
        self.assume.value = False

    def load(self, study: Study | None) -> None:
        """Preview the chosen file against the study as it now is."""
        self._study, self._back.description = study, _UNDO
        self.outcome.show()
        self.counts.look()

    def _run(self, **how: Any) -> Update:
        counts = self.counts
        return update(self._path(), counts.source, new=counts.new, assume=self.assume.value, **how)

    def _preview(self) -> Iterator[Any]:
        self._merge.description = _UPDATE
        if not (self.counts.path or self.assume.value):
            return
        result = self._run(dry_run=True)
        yield page("<p><strong>This is a preview. Nothing has been written yet.</strong></p>")
        for note in [note for note in result.notes if result.question and result.question in note]:
            result.notes.remove(note)
            yield page(message_html(page_words(note), fault=True))
        yield from _account(result)
        values = result.values[result.values["table"] == "escapement"]
        if len(values) and self._study and self._study.has_table("escapement"):
            keys = ["population", "year"]
            new = values.pivot(index=keys, columns="column", values="after").infer_objects()
            merged = new.combine_first(self._study.table("escapement").set_index(keys))
            yield "The counts as they would be:"
            yield from series_chart(merged.reset_index().query("population in @values.population"))
        if result.question:
            self._merge.description = "Accept these revisions, and update the study"

    def _update(self) -> Iterator[Any]:
        self._path()
        if not (self.counts.path or self.assume.value):
            raise InputError(Problem("There is no file yet.", "Choose a spreadsheet above."))
        result = self._run(yes=self._merge.description != _UPDATE)
        self.clear()
        self._written()
        yield from _account(result)

    def _undo(self) -> Iterator[Any]:
        if self._back.description == _UNDO:
            trial = undo_update(self._path(), dry_run=True)
            if trial.question:
                self._back.description = "Undo all the same"
                lost = f"Nothing was undone yet. {trial.question} Those edits would be undone too."
                yield page(message_html(lost, fault=True))
                yield from _account(trial)
                return
        result = undo_update(self._path(), yes=self._back.description != _UNDO)
        self._written()
        yield from _account(result)

    def _refit(self) -> Iterator[Any]:
        result = refit(self._path())
        self._written()
        yield from _account(result)


def _account(result: Update) -> Iterator[Any]:
    """What an update does, in words and with every value."""
    yield from map(page_words, result.notes)
    for table in filter(len, (result.values, result.moved)):
        rows = table.to_html(index=False, na_rep="", float_format="{:.7g}".format)
        yield page(f'<div style="max-height: 330px; overflow: auto">{rows}</div>')
