"""Write ``api.md`` from the public names and their docstrings: ``python docs/write_api.py``."""

import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("api.md")
PACKAGES = ("", ".analysis", ".fitting", ".viability", ".habitat")
OPENING = """\
# API reference

```python
import pvakit as pk

creek = pk.Population("Creek", "beverton_holt", productivity=3, neq=2000, crt=200, variance=0.6)
result = pk.simulate(creek, {"er-20": pk.ConstantRule(0.2)}, pk.Settings(iterations=2000))
risk, se = result.metrics["er-20"]["risk_crt_100"]

table = pk.load_study("soncc").simulate("Scott")  # population, rule, metric, value, se
```

Programs written against the names below keep working in later releases. Bad input raises
`InputError`, whose `problems` each name a file, place, cause and fix. The promise also covers what
the bundled notebooks import. `python docs/write_api.py` writes this page.
"""


def _arguments(item: Any) -> str:
    if hasattr(item, "model_rebuild"):
        item.model_rebuild()  # pydantic has no signature until first use
    words: list[str] = []
    for each in inspect.signature(item).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        plain = isinstance(each.default, str | int | float | tuple | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=…"
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words += [f"{stars}{each.name}{default}"] * (each.name not in ("self", "cls"))
    return f"({', '.join(words)})"


def _text(item: Any) -> str:
    return re.sub("``", "`", inspect.cleandoc(item.__doc__ or ""))


def _entry(name: str, item: Any) -> list[str]:
    if not callable(item):
        return [f"### {name}", f"`{item!r}`"]
    is_fault = inspect.isclass(item) and issubclass(item, Exception)
    arguments = "" if is_fault else _arguments(item)
    lines = [f"### {name}", f"`{name}{arguments}`", _text(item)]
    members = []
    for key, member in vars(item).items() if inspect.isclass(item) else []:
        called = inspect.isfunction(member) or isinstance(member, classmethod)
        if not key.startswith("_") and (called or isinstance(member, property | cached_property)):
            member = getattr(item, key)
            summary = " ".join(_text(member).partition("\n\n")[0].split())
            call = f"`.{key}{_arguments(member) if called else ''}`"
            members.append(f"- {call}: {summary}" if summary else f"- {call}")
    return [*lines, "\n".join(members)]


def page() -> str:
    blocks = [OPENING.strip()]
    for suffix in PACKAGES:
        package = importlib.import_module(f"pvakit{suffix}")
        blocks += [f"## {package.__name__}", _text(package)]
        for name in sorted(package.__all__, key=str.lower):
            item = getattr(package, name)
            blocks += [] if inspect.ismodule(item) else _entry(name, item)
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
