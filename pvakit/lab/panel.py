"""The place where a step of the start page shows its outcome, such as what a build changed."""

import html
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

import ipywidgets as widgets
import pandas as pd

from pvakit.chapter.diff import BuildDiff
from pvakit.errors import PvakitError, PvakitWarning
from pvakit.lab.explorer import message_html
from pvakit.notebook.displays import bundle
from pvakit.notebook.kernel import folded
from pvakit.study.study import Study
from pvakit.wording import MISSING, listing, metric_title, risk_text


def page(markup: str) -> dict[str, str]:
    """HTML of pvakit's own making."""
    return {"text/html": markup}


class Panel(widgets.Output):
    """Shows text, tables, charts and ready-made bundles, in place of what it showed before."""

    def show(self, *parts: Any) -> None:
        bundles = (part if isinstance(part, dict) else bundle(part) for part in parts)
        self.outputs = tuple(
            {"output_type": "display_data", "data": data, "metadata": {}} for data in bundles
        )

    def run(self, work: Callable[[], Iterable[Any]]) -> None:
        """Show any fault of ``work``, what it yields, and its warnings."""
        shown: list[Any] = []
        faults = []
        self.show("Working…")
        try:
            with _remarks() as (warned, noted):
                shown.extend(work())
        except (PvakitError, OSError) as error:
            faults = [page(message_html(str(error), fault=True))]
        except BaseException as error:  # a button's traceback goes only to JupyterLab's log
            self.show(page(message_html(f"This step stopped: {error!r}", fault=True)))
            raise
        self.show(*faults, *shown, *([folded(warned, noted)] if warned or noted else []))


@contextmanager
def _remarks() -> Iterator[tuple[list[str], list[str]]]:
    """The warnings and the notices that are given meanwhile, once the block has ended."""
    logger, notices = logging.getLogger("pvakit.tables"), BufferingHandler(10**6)
    warned: list[str] = []
    noted: list[str] = []
    logger.addHandler(notices)
    logger.propagate = False
    with warnings.catch_warnings(record=True, action="always", category=PvakitWarning) as caught:
        try:
            yield warned, noted
        finally:
            logger.removeHandler(notices)
            logger.propagate = True
            warned += dict.fromkeys(str(each.message) for each in caught)
            noted += dict.fromkeys(r.getMessage().removeprefix("notice: ") for r in notices.buffer)


def action(text: str, panel: Panel, work: Callable[[], Iterable[Any]]) -> widgets.Button:
    """A button that runs ``work`` in ``panel``, and cannot be pressed again meanwhile."""
    button = widgets.Button(description=text, button_style="primary", layout={"width": "auto"})

    def press(_: object) -> None:
        button.disabled = True
        try:
            panel.run(work)
        finally:
            button.disabled = False

    button.on_click(press)
    return button


_MOST_ROWS = 30


def changes(difference: BuildDiff, study: Study) -> Iterator[Any]:
    inputs = [name.rpartition("/")[2] for name in difference.inputs["name"]]
    yield f"Files that changed since the build before: {listing(inputs)}."
    results, iterations = difference.results, study.settings.iterations
    risks = results[results["metric"].str.startswith("risk_crt_") & (results["change"] != "noise")]
    risks = risks.iloc[(risks["old"] - risks["new"]).abs().fillna(2).mul(-1).argsort(kind="stable")]

    def text(risk: float) -> str:
        return MISSING if pd.isna(risk) else risk_text(risk, iterations)

    rows = [
        (x.population, study.labels.get(x.rule, x.rule), metric_title(x.metric), *pair)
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
