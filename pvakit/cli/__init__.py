"""The command line. Each module here adds its commands to ``app`` and imports lazily."""

import gc
import importlib
import pkgutil
import sys
import warnings
from typing import Any

from pvakit import studies
from pvakit.cli.common import Command, app, report, say
from pvakit.errors import PvakitError

#: The panels of ``--help`` and their commands, in order.
_PANELS = {
    "Every day": "lab init update validate build diff",
    "Questions about harvest rules": "simulate highest-rate compare rank equivalent-rate frontier "
    "concurrent sensitivity futures catalogue",
    "This season and past ones": "status rebuilding allowed-rate preseason retrospective errors",
    "Stock and recruitment": "hindcast refit recruits fit drift covariates",
    "Viability and Oregon coast coho": "viability allowable-rate habitat",
}


def _arrange() -> None:
    """Gather every module's commands, guard their outputs, and group them by task."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    for name in studies.__all__:
        importlib.import_module(f"{studies.__name__}.{name}.commands")
    panels = {name: panel for panel, names in _PANELS.items() for name in names.split()}
    order = {name: place for place, name in enumerate(panels)}
    for command in app.registered_commands:
        command.name = command.name or getattr(command.callback, "__name__", "").replace("_", "-")
        command.cls, command.rich_help_panel = (
            Command,
            panels.get(command.name, "Chapter and tools"),
        )
    app.registered_commands.sort(key=lambda command: order.get(command.name or "", len(order)))


_arrange()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def main() -> None:
    """Run a command, and report a user's fault as a message in place of a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    gc.set_threshold(100_000)  # looking for garbage among the imports slows every start
    warnings.showwarning = _show_warning
    try:
        app(prog_name="pvakit")
    except (PvakitError, OSError) as error:
        report(error)
        sys.exit(1)
    finally:
        gc.freeze()  # and every exit
