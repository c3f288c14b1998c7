"""What importing pvakit changes in a Jupyter kernel: objects show themselves, and warnings fold.

This runs at every start there, so it imports the rest only when there is something to show.
"""

import functools
import html
import logging
import warnings
from typing import Any

from IPython import get_ipython
from IPython.display import DisplayHandle, display

from pvakit.errors import PvakitWarning

#: The types that ``displays.show`` knows, by module and name.
_SHOWN = (
    "pvakit.study.study.Study",
    "pvakit.model.simulation.Simulation",
    "pvakit.model.population.Population",
    "pvakit.model.rules.ConstantRule",
    "pvakit.model.rules.AbundanceRule",
    "pvakit.model.rules.MatrixRule",
)


def in_build() -> bool:
    """Whether a build runs this kernel, and not a person."""
    from pvakit.loading import VALIDATED

    return bool(VALIDATED)


def folded(warned: list[str], noted: list[str]) -> dict[str, str]:
    """One line that counts the warnings and the notes, and opens to list them."""
    counts = [
        f"{len(texts)} {word}{'s' * (len(texts) > 1)}"
        for word, texts in (("warning", warned), ("note", noted))
        if texts
    ]
    line = f"{'⚠ ' * bool(warned)}{' and '.join(counts)}"
    items = "".join(f"<li>{html.escape(text)}</li>" for text in [*warned, *noted])
    style = "overflow: hidden; text-overflow: ellipsis; white-space: nowrap; cursor: pointer"
    first = html.escape([*warned, *noted][0])
    summary = f'<summary style="{style}"><strong>{line}</strong>: {first}</summary>'
    return {
        "text/html": f'<details style="contain: inline-size">{summary}<ul>{items}</ul></details>',
        "text/plain": "\n".join([f"{line}:", *warned, *noted]),
    }


class _Remarks(logging.Handler):
    """Gathers the warnings and notices of one cell in one output."""

    def __init__(self, shell: Any) -> None:
        super().__init__()
        self._shell, self._usual = shell, warnings.showwarning
        self._request: object = None

    def show_warning(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, PvakitWarning) and not in_build():
            self._add("warned", str(message))
        else:
            self._usual(message, category, *where, **more)

    def emit(self, record: logging.LogRecord) -> None:
        self._add("noted", record.getMessage().removeprefix("notice: "))

    def _add(self, kind: str, text: str) -> None:
        request = self._shell.kernel.get_parent().get("header", {})
        # What a widget's callback has shown cannot be updated, so there each gets its own line.
        first = request != self._request or request.get("msg_type") != "execute_request"
        if first:
            self._request, self._output = request, DisplayHandle()
            self._texts: dict[str, list[str]] = {"warned": [], "noted": []}
        if text not in self._texts[kind]:
            self._texts[kind].append(text)
            line = folded(**self._texts)
            display(line, raw=True, display_id=self._output.display_id, update=not first)


def _show(thing: object) -> None:
    from pvakit.notebook.displays import show

    show(thing)


@functools.cache
def _attach(shell: Any) -> None:
    formatter = shell.display_formatter.ipython_display_formatter
    for name in _SHOWN:
        formatter.for_type(name, _show)
    remarks = _Remarks(shell)
    warnings.showwarning = remarks.show_warning
    # Python would stay silent when a cell is run again. A user's own filter still comes first.
    warnings.simplefilter("always", PvakitWarning, append=True)
    logging.getLogger("pvakit").addHandler(remarks)


def attach() -> None:
    """Set up the kernel that runs this code, if there is one."""
    if hasattr(shell := get_ipython(), "kernel"):
        _attach(shell)
