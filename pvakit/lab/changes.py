"""What changed between two builds, for a reader: the risks first, then the sentences."""

import html
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pvakit.chapter.diff.report import BuildDiff
from pvakit.lab.panel import page
from pvakit.study.study import Study
from pvakit.wording import MISSING, listing, metric_title, risk_text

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
