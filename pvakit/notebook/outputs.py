"""How a notebook hands figures, tables and numbers to the chapter.

Each function shows its argument in JupyterLab, and stores what the chapter needs in the
output's metadata. All text is plain: nothing in it is read as Markdown.
"""

import html
import io
import math
import re
from collections.abc import Callable, Mapping, Set
from numbers import Integral, Real
from typing import Any

import pandas as pd
from IPython.display import display

from pvakit.errors import InputError, Problem, suggest
from pvakit.notebook import CHART_TYPE
from pvakit.notebook.kernel import in_build
from pvakit.tables import write_csv
from pvakit.wording import MISSING, Printed, listing

Format = str | Callable[[Any], str]


def _show(data: dict[str, Any], **part: Any) -> None:
    display(data, raw=True, metadata={"pvakit": part})


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", name):
        fix = "Use up to 100 letters, digits, hyphens and underscores."
        raise InputError(Problem(f"'{name}' cannot name a figure, table or value.", fix))
    return name


def _caption(kind: str, name: str, caption: str) -> str:
    """The caption under the name by which the notebook's sentences refer to it."""
    return f"<p><strong>{kind} “{_name(name)}”.</strong> {html.escape(caption)}</p>"


def figure(chart: Any, name: str, caption: str, alt: str) -> None:
    """Put an Altair chart in the chapter as ``@fig-<notebook>-<name>``.

    ``alt`` says what the chart shows to a reader who cannot see it::

        pk.figure(chart, "risk", caption="Risk by rate.", alt="Risk rises with the rate.")
    """
    if not (caption.strip() and alt.strip()):
        raise InputError(Problem(f"Figure '{name}' lacks a caption or alt text.", "Give both."))
    # Drawing the chart finds its faults, in a fraction of the time that validation takes.
    data = {CHART_TYPE: chart.to_dict(validate=False), "text/plain": f"Figure: {caption}"}
    _show(data, kind="figure", name=_name(name), caption=caption, alt=alt)
    display({"text/html": _caption("Figure", name, caption), "text/plain": ""}, raw=True)


def _cell(value: Any, style: Format | None = None) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    if style is not None:
        return style.format(value) if isinstance(style, str) else style(value)
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{value:,.0f}" if abs(float(value)) >= 100 else f"{value:.3g}"
    return str(value)


def table(
    frame: pd.DataFrame, name: str, caption: str, formats: Mapping[str, Format] | None = None
) -> None:
    """Put a table in the chapter as ``@tbl-<notebook>-<name>``. A named index becomes a column.

    ``formats`` maps a column to a format such as ``"{:.2f}"``, or to a function::

        pk.table(results, "risk", caption="Risk under each rule.", formats={"value": pk.percent})
    """
    frame = frame.reset_index() if any(frame.index.names) else frame
    caption = caption.strip()
    header, formats = [str(column) for column in frame.columns], formats or {}
    for column in formats:
        if column not in frame:
            cause = f"Table '{name}' has no column '{column}' to format."
            raise InputError(Problem(cause, suggest(column, header)))
    rows = [
        [_cell(value, formats.get(column)) for column, value in zip(frame, row, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    page = pd.DataFrame(rows, columns=header).to_html(index=False)
    text = "\n".join(" | ".join(row) for row in [header, *rows])
    data = {"text/html": _caption("Table", name, caption) + page, "text/plain": text}
    _show(data, kind="table", name=_name(name), caption=caption, header=header, rows=rows)


def export(frame: pd.DataFrame, name: str) -> None:
    """Have a build write ``_output/tables/<name>.csv``. Tables that share a name are stacked.

    Outside a build nothing is written; use ``frame.to_csv`` there.
    """
    stream = io.StringIO()
    write_csv(frame.reset_index() if any(frame.index.names) else frame, stream)
    rows, file = f"{len(frame):,} row{'s' * (len(frame) != 1)}", f"_output/tables/{name}.csv"
    said = f"{rows} for {file}."
    data = {
        "text/plain": said if in_build() else f"{said} Not written now: only a build writes it."
    }
    _show(data, kind="export", name=_name(name), csv=stream.getvalue())


def values(**named: Any) -> None:
    """Offer numbers and phrases to the prose, as ``{{< var <notebook>.<name> >}}``.

    In the notebook's own Markdown cells, write ``{{< var this.<name> >}}``. Each keyword is a
    name, and its value is text, a number, a list of names, or True or False for a condition.
    Claims and conditions judge the unrounded number, or the whole list, that was given here or
    to ``percent``, ``count``, ``listing`` and their like::

        pk.values(name="Scott", risk=pk.percent(0.134), is_high=0.134 > 0.05)
    """
    given = {
        _name(name): _listed(value) if pd.api.types.is_list_like(value) else value
        for name, value in named.items()
    }
    texts = {name: str(_cell(value)) for name, value in given.items()}
    behind = {name: fact for name in given if (fact := _behind(given[name])) is not None}
    rows = "".join(
        f'<div><code class="pvakit-copy">{{{{&lt; var this.{name} &gt;}}}}</code> '
        f"{html.escape(text)}</div>"
        for name, text in texts.items()
    )
    page = f"<details><summary>Values for the prose ({len(texts)})</summary>{rows}</details>"
    listed = "\n".join(f"{name}: {text}" for name, text in texts.items())
    _show({"text/html": page, "text/plain": listed}, kind="values", values=texts, behind=behind)


def _listed(names: Any) -> str:
    return listing(sorted(names, key=str) if isinstance(names, Set) else names)


def _behind(value: Any) -> float | list[str] | None:
    """The number or the names that a value stands for, in a form that a notebook can store."""
    fact = value.value if isinstance(value, Printed) else value
    if pd.api.types.is_list_like(fact):
        return [str(name) for name in fact]
    is_number = isinstance(fact, Real) and not isinstance(fact, bool)
    return float(fact) if is_number and math.isfinite(fact) else None
