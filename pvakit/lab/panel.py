"""What the steps of the start page are made of: boxes, buttons, and a place for the outcome."""

import html
import logging
import os
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from pvakit.errors import PvakitError, PvakitWarning
from pvakit.notebook.displays import bundle
from pvakit.notebook.kernel import folded
from pvakit.wording import percent, rate_text

#: A click within so many seconds of the last one's outcome is the rest of a double click.
DOUBLE_CLICK = 1.0
#: The start of the name of a folder that holds a chosen file.
UPLOADS = "pvakit-upload-"
#: The page's box for each option of the command line.
BOXES = {
    "name": "Short name",
    "title": "Chapter's title",
    "ages": "Ages at return",
    "sheet": "Sheet",
    "rows": "Rows",
    "population": "Population's name",
    "schema": "Kind of table",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "column": "Columns to read",
    "where": "Rows to keep",
    "rename": "Names to change",
    "multiply": "Multiply",
    "ignore": "Columns to ignore",
    "missing": "Codes for missing",
    "new": "New populations",
    "sum": "Add up rows",
}
#: What stands for the options that have no box, and for commands.
_PHRASES = {
    r"run: pvakit update .* --assume": "tick “Assume recent means” in step 3.",
    r"add --yes": "press the blue button",
    r"pvakit (?:update|refit)\b(?! \S+ --)(?: [\w-]+(?=\.?$))?": "step 3",
    r"pvakit (?:build|variables)\b(?! \S+ --)(?: [\w-]+(?=\.?$))?": "step 5",
    r"--exploitation": "the button “Exploitation rates, if in another file”",
}
_VALUE = r""""[^"]*"|'[^']*'|\S*=\S*?(?=[.,]?(?:\s|$))|[A-Z]{2,}|[^\s-]\S*?(?=[.,](?:\s|$)| --)"""
_FLAG = re.compile(rf"(another )?--({'|'.join(BOXES)})(?![\w-])(?: ({_VALUE}|-\d+))?")


def page_words(message: str) -> str:
    """A message that names the page's boxes and steps, in place of options and commands."""

    def box(found: re.Match[str]) -> str:
        value = (found[3] or "").strip("\"'")
        rates = " of the rates file" * value.startswith("exploitation:")
        place = f"the box “{BOXES[found[2]]}”{rates}"
        if value:
            return f"{found[1] or ''}{value.removeprefix('exploitation:')} in {place}"
        return f"{found[1]}{found[2]} in {place}" if found[1] else place

    temporary = Path(tempfile.gettempdir())
    folders = "|".join(re.escape(str(path)) for path in (temporary, temporary.resolve()))
    message = re.sub(rf"(?:{folders}|\S*)[\\/]{UPLOADS}\w+[\\/]", "", message)
    if Path.cwd().name == "notebooks":  # so a workspace's files are named from its folder
        message = message.replace(f"{Path.cwd().parent}{os.sep}", "")
    for command, words in _PHRASES.items():
        message = re.sub(command, words, message, flags=re.M)
    return _FLAG.sub(box, message)


def page(markup: str) -> dict[str, str]:
    """HTML of pvakit's own making."""
    return {"text/html": markup}


def message_html(text: str, fault: bool = False) -> str:
    said = html.escape(text).replace("\n", "<br>")
    role = 'role="alert" style="color: var(--jp-error-color0)"' if fault else 'role="status"'
    return f"<div {role}>{said}</div>" if text else ""


def rough_risk(risk: float, iterations: int) -> str:
    """A risk to set beside others. All that were seen under ten times read alike."""
    least = min(10 / iterations, 0.05)
    if risk < least:
        return f"under {rate_text(least)}"
    if risk > 1 - least:
        return f"over {rate_text(1 - least)}"
    return percent(risk, 1 if min(risk, 1 - risk) < 0.05 and iterations > 1000 else 0)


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
            with remarks_given() as (warned, noted):
                shown.extend(work())
        except (PvakitError, OSError) as error:
            faults = [page(message_html(page_words(str(error)), fault=True))]
        except BaseException as error:  # a button's traceback goes only to JupyterLab's log
            self.show(page(message_html(f"This step stopped: {error!r}", fault=True)))
            raise
        remarks = [folded(warned, [])] if warned else []
        remarks += [folded([], noted)] if noted else []
        self.show(*faults, *shown, *remarks)


@contextmanager
def remarks_given() -> Iterator[tuple[list[str], list[str]]]:
    """The warnings and the notices that are given meanwhile, once the block has ended."""
    logger, notices = logging.getLogger("pvakit.tables"), BufferingHandler(10**6)
    warned: list[str] = []
    noted: list[str] = []
    outer = logger.handlers, logger.propagate  # one step's work may show another's
    logger.handlers, logger.propagate = [notices], False
    with warnings.catch_warnings(record=True, action="always", category=PvakitWarning) as caught:
        try:
            yield warned, noted
        finally:
            logger.handlers, logger.propagate = outer
            warned += dict.fromkeys(page_words(str(each.message)) for each in caught)
            texts = (record.getMessage().removeprefix("notice: ") for record in notices.buffer)
            noted += dict.fromkeys(map(page_words, texts))


def look(label: str, width: int = 290) -> dict[str, Any]:
    """The keywords that give every box the same shape."""
    layout = {"width": f"{width}px"}
    return {"description": label, "layout": layout, "style": {"description_width": "145px"}}


def row(*children: widgets.Widget) -> widgets.Box:
    return widgets.Box(children, layout={"flex_flow": "row wrap", "margin": "4px 0"})


def button(text: str, work: Callable[[], object], **looks: str) -> widgets.Button:
    """A button that does its work once, even for a double click."""
    made = widgets.Button(description=text, layout={"width": "auto"}, **looks)
    finished = float("-inf")

    def press(_: object) -> None:
        nonlocal finished
        if time.monotonic() - finished < DOUBLE_CLICK:
            return
        made.disabled = True
        try:
            work()
        finally:
            made.disabled, finished = False, time.monotonic()

    made.on_click(press)
    return made


def action(
    text: str, panel: Panel, work: Callable[[], Iterable[Any]], style: str = "primary"
) -> widgets.Button:
    """A button that runs ``work`` in ``panel``."""
    return button(text, lambda: panel.run(work), button_style=style)
