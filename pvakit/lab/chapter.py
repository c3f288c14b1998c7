"""The start page's last two steps: the chapter as it stands on disk, and what its build changed."""

import html
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.chapter.building import build, last_build
from pvakit.chapter.diff import BuildDiff, diff_builds, find_output, previous_output
from pvakit.chapter.publishing import read_manifest
from pvakit.chapter.variables import find_variables
from pvakit.errors import InputError
from pvakit.lab.panel import Panel, action, look, message_html, page, rough_risk, row
from pvakit.paths import address, link
from pvakit.study.study import Study
from pvakit.wording import MISSING, listing, metric_title

_MOST_ROWS = 30


class Chapter:
    """``path`` gives the chosen study's file, and ``built`` is called after each try at a build."""

    def __init__(self, path: Callable[[], Path], built: Callable[[], object]) -> None:
        self._path, self._built = path, built
        self.outcome, self.files, self.names, self.changes = (Panel() for _ in range(4))
        self.formats = {
            kind: widgets.Checkbox(True, description=title, indent=False, layout={"width": "80px"})
            for kind, title in (("docx", "Word"), ("pdf", "PDF"))
        }
        self._progress = widgets.Output()
        press = row(action("Build the chapter", self.outcome, self._build), *self.formats.values())
        hint = "Type words such as risk 20, and press Enter"
        self.search = widgets.Text(
            placeholder=hint, continuous_update=False, **look("Find a number to cite", 584)
        )
        self.search.observe(lambda _: self.names.run(self._names), "value")
        parts = [press, self._progress, self.outcome, self.files, self.search, self.names]
        self.widget = widgets.VBox(parts)

    def load(self, study: Study | None) -> None:
        """Show the last build. It stays on show while the study has a fault."""
        self.outcome.show()
        self.files.run(self._files)
        self.names.run(self._names)
        self.changes.run(lambda: self._changes(study))

    def _build(self) -> Iterator[Any]:
        path, failure = self._path(), None
        with self._progress:
            try:
                result = build(path, ["html", *(k for k, box in self.formats.items() if box.value)])
            except BaseException as error:  # which the progress widget would swallow
                failure = error
        self._progress.clear_output()
        self._built()
        if failure:
            raise failure
        yield f"The chapter is built. {result.summary}"

    def _files(self) -> Iterator[Any]:
        source, last = self._path().with_name("chapter.qmd"), last_build(self._path())
        if source.exists():
            yield page(f"<p>To change the text, edit {link(source)}, save it, and build.</p>")
        if last is None:
            yield "The chapter has not been built yet."
            return
        if not last.current:
            late = "This chapter may be older than the study's files. Build it again."
            yield page(f"<strong>{message_html(late)}</strong>")
        yield page(f"<p>Open {listing(map(link, last.files), last='or')}.</p>")
        if last.outdated:
            yield page(f"<p>Kept from an earlier build: {listing(map(link, last.outdated))}.</p>")
        if (chapter := last.output / "chapter.html").exists():
            style = "width: 100%; height: 70vh; border: 1px solid #CCCCCC; background: white"
            where = address(chapter)
            yield page(f'<iframe title="The chapter" src="{where}" style="{style}"></iframe>')

    def _names(self) -> Iterator[Any]:
        if not self.search.value.strip():
            return
        found = find_variables(self._path(), self.search.value)
        more = f" These are {_MOST_ROWS} of {len(found):,}; add a word to see the others."
        yield "Click a name to copy it for your text." + more * (len(found) > _MOST_ROWS)
        cell = '<td style="text-align: left">'
        rows = (
            f'<tr>{cell}<code class="pvakit-copy">{html.escape(paste)}</code></td>'
            f"{cell}{html.escape(value)}</td></tr>"
            for paste, value in found[["paste", "value"]].to_numpy()[:_MOST_ROWS]
        )
        yield page(f"<table>{''.join(rows)}</table>")

    def _changes(self, study: Study | None) -> Iterator[Any]:
        path = self._path()
        try:
            previous_output(find_output(path))
        except InputError:
            yield "Once the chapter has been built twice, what changed appears here."
            return
        yield from changes(diff_builds(path), study)


def changes(difference: BuildDiff, study: Study | None) -> Iterator[Any]:
    """What changed between two builds, for a reader: the risks first, then the sentences."""
    inputs = [name.rpartition("/")[2] for name in difference.inputs["name"]]
    yield f"Files that changed since the build before: {listing(inputs)}."
    iterations = read_manifest(difference.new)["settings"]["model.iterations"]
    results, labels = difference.results, study.labels if study else {}
    risks = results[results["metric"].str.startswith("risk_crt_") & (results["change"] != "noise")]
    risks = risks.iloc[(risks["old"] - risks["new"]).abs().fillna(2).mul(-1).argsort(kind="stable")]

    def text(risk: float) -> str:
        return MISSING if pd.isna(risk) else rough_risk(risk, iterations)

    rows = [
        (x.population, labels.get(x.rule, x.rule), metric_title(x.metric), *pair)
        for x in risks.itertuples()
        if len(set(pair := (text(x.old), text(x.new)))) > 1
    ]
    if rows:
        some = f" These are {_MOST_ROWS} of {len(rows):,}." * (len(rows) > _MOST_ROWS)
        yield f"Risks of falling below the CRT that are new or moved, by size of change.{some}"
        columns = ["Population", "Rule", "Measure", "Before", "Now"]
        yield pd.DataFrame(rows[:_MOST_ROWS], columns=columns)
    else:
        yield "No risk of falling below the CRT moved by more than rounding or chance."
    title = f"The whole comparison, with the sentences that moved ({len(difference.sentences)})"
    report = f'<pre style="white-space: pre-wrap">{html.escape(difference.report(None))}</pre>'
    yield page(f"<details><summary>{title}</summary>{report}</details>")
