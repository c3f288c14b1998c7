"""What a program can see of pvakit: names with their arguments, and commands with their flags."""

import importlib
import inspect

import typer.main

from pvakit.cli import app


def arguments(item):
    """Each argument as ``name``, ``name=default`` or, if keyword-only, ``*name=default``."""
    if hasattr(item, "model_rebuild"):
        item.model_rebuild()  # pydantic has no signature until first use
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    words = []
    for each in parameters:
        plain = isinstance(each.default, str | int | float | tuple | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=…"
        stars = {each.VAR_POSITIONAL: "*", each.KEYWORD_ONLY: "*", each.VAR_KEYWORD: "**"}
        words.append(stars.get(each.kind, "") + each.name + default)
    return words


def find(address):
    """The object at ``module:name`` or ``module:Class.member``."""
    module, _, path = address.partition(":")
    item = importlib.import_module(module)
    for name in path.split("."):
        item = getattr(item, name)
    return item


def commands():
    """Each command's positional arguments in order, and all spellings of its options."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        positional = [p.name for p in command.params if p.param_type_name == "argument"]
        flags = [flag for p in command.params if p.param_type_name == "option" for flag in p.opts]
        found[name] = {"arguments": len(positional), "flags": flags}
    return found
