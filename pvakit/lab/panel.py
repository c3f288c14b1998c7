"""The place where a step of the start page shows its outcome."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

import ipywidgets as widgets

from pvakit.errors import PvakitError, PvakitWarning
from pvakit.explore.views import message_html
from pvakit.notebook.displays import bundle
from pvakit.notebook.kernel import folded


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
