"""Search the values that a chapter can cite."""

import re
from pathlib import Path

import pandas as pd

from pvakit.chapter.formats.shortcodes import read_variables
from pvakit.errors import InputError, Problem, suggest
from pvakit.study.names import find_study


def find_variables(study: str | Path | None = None, *words: str) -> pd.DataFrame:
    """``name, value, paste`` for each value of the last build whose name or text has every word.

    ::

        pk.find_variables("soncc", "scott", "er-13", "risk")
    """
    home = find_study(study).parent
    values = read_variables(home)
    if not values:
        raise InputError(Problem("The study has no values yet.", "Run pvakit build.", str(home)))
    wanted = [word for text in words for word in text.lower().split()]
    rows = [
        (name, str(text), f"{{{{< var {name} >}}}}")
        for name, text in values.items()
        if all(word in f"{name} {text}".lower() for word in wanted)
    ]
    if not rows:
        known = sorted({part for name in values for part in re.split("[._]", name.lower())})
        fixes = (suggest(word, known) for word in wanted if not any(word in x for x in known))
        fix = next((fix for fix in fixes if fix.startswith("Did")), "Try fewer words.")
        raise InputError(Problem(f"No value matches '{' '.join(words)}'.", fix, str(home)))
    return pd.DataFrame(rows, columns=["name", "value", "paste"])
