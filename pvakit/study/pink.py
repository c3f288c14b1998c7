"""Pink salmon all return at age 2, so the fish of odd and of even years never meet."""

from collections.abc import Mapping

import pandas as pd

from pvakit.fitting.broods.ages import life_histories, typical_ages
from pvakit.model.population import LINES
from pvakit.study.contents import Contents

#: The tables in which a row belongs to the line of its year, and their columns of years.
_DATED = {"escapement": "year", "broods": "brood_year", "exploitation": "year"}


def only_line(counts: pd.DataFrame | None, ages: Mapping[int, float]) -> str | None:
    """``odd`` or ``even``, if these fish return at age 2 and spawned only in such years."""
    if counts is None or [*ages] != [2]:
        return None
    lines = {LINES[year % 2] for year in counts.index[counts["spawners"].fillna(0) > 0]}
    return lines.pop() if len(lines) == 1 else None


def separate_lines(contents: Contents) -> None:
    """Make each line a population of its own, and drop the zeros of a line that is absent.

    Two lines stay together if the populations table gives them one row, under their common name.
    """
    tables = contents.stored
    kind = "escapement" if "escapement" in tables else "broods"
    if "population" not in tables.get(kind, ()):
        return
    listed = set(tables.get("populations", {}).get("population", ()))
    for name in _pinks(contents):
        counts = tables[kind][tables[kind]["population"] == name].set_index(_DATED[kind])
        line = only_line(counts, {2: 1})
        if not line and (name in listed or not counts["spawners"].any()):
            continue
        for key, table in tables.items():
            if "population" not in table or key == "populations":
                continue
            own = table["population"].isin([name])
            if key in _DATED:
                lines = (table[_DATED[key]] % 2).map(LINES.__getitem__)
                names = table["population"].mask(own & (line is None), name + " (" + lines + ")")
                absent = own & (lines != line) & bool(line and key != "exploitation")
                tables[key] = table.assign(population=names)[~absent]
            elif not line:
                copies = [table[own].assign(population=f"{name} ({each})") for each in LINES]
                tables[key] = pd.concat([table[~own], *copies])


def _pinks(contents: Contents) -> list[str]:
    tables, names = contents.stored, contents.counted
    ages = dict.fromkeys(names, contents.settings.ages)
    ages |= typical_ages(tables["escapement"]) if "escapement" in tables else {}
    if "life_history" in tables:
        lives = life_histories(tables["life_history"], names)[0]
        ages |= {name: life.ages for name, life in lives.items()}
    return [name for name in names if [*ages[name]] == [2]]
