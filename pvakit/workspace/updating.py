"""``update``: the yearly job of merging an agency's new file into a study."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.study import gaps
from pvakit.study.contents import Contents
from pvakit.study.names import find_study
from pvakit.tables.source import TableSource, as_source
from pvakit.wording import count, listing, spans
from pvakit.workspace import likeness, merging
from pvakit.workspace.incoming import NewFile
from pvakit.workspace.refitting import opened, refit_within
from pvakit.workspace.saving import VALUES, NeedsConsent, Revision, Update, options_of

Table = str | Path | TableSource
_RATE = ["population", "year", "exploitation_rate"]
_VERBS = {"added": "add", "revised": "revise", "assumed": "assume"}


def update(
    study: str | Path | None,
    table: Table | None = None,
    *,
    exploitation: Table | None = None,
    new: Collection[str] = (),
    dry_run: bool = False,
    yes: bool = False,
    assume: bool = False,
) -> Update:
    """Merge new or revised years into a study's counts or rates, and refit it.

    If the new rows are unlike the old, or the result is invalid, nothing changes.

    Parameters:

    - ``study``: A folder name under ``reports/``, or the path of a study file.
    - ``table``: Counts, rates, broods or covariates: every year, or only the new ones.
    - ``exploitation``: A second table, of rates.
    - ``new``: Populations that really are new, though they look like the study's own.
    - ``dry_run``: Work out what would change, and write nothing.
    - ``yes``: Consent to many or large revisions of values that the study already has.
    - ``assume``: Fill the rates and pHOS that the latest years lack with recent means, marked
      as assumed.

    ::

        pk.update("elk", "counts-2024.xlsx", dry_run=True).values
    """
    given = [as_source(table)] if table else []
    if exploitation:
        given.append(as_source(exploitation).model_copy(update={"schema_name": "exploitation"}))
    if not given and not assume:
        raise InputError(Problem("There is nothing to add.", "Name a file, or add --assume."))
    what = f"the update from {listing((source.path.name for source in given), 'recent means')}"
    try:
        with Revision(find_study(study), what, dry_run) as revision:
            before = opened(revision.study)
            files = [NewFile(before.contents, source, new) for source in given]
            result = _draft(revision, before.contents, files, assume)
            if result.question and not (yes or dry_run):
                ways = f"--dry-run lists every change. {_ways_on(result.values)}"
                raise NeedsConsent(Problem(result.question, ways))
            refit_within(revision, result, before=before.study, new=new)
    except InputError as error:
        unchanged = Problem("Nothing was changed.", severity="notice")
        raise type(error)(*error.problems, unchanged) from None
    if result.question and dry_run:
        result.notes.append(f"{result.question} {_ways_on(result.values)}")
    return result


def _draft(revision: Revision, contents: Contents, files: list[NewFile], assume: bool) -> Update:
    """Merge the files into the study's tables, and draft those that change."""
    result, tables = Update(), dict(contents.stored)
    for file in files:
        try:
            frame = file.read(has_rates=len(files) > 1)
            for kind, rows in _routed(tables, file.kind, frame).items():
                old = tables.get(kind, rows[:0])
                if "population" in rows:  # rates that held for all must still reach the others
                    old = merging.spread(old, tables.get("escapement", rows))
                tables[kind] = merging.merged(old, rows, file.given.path.name)
        except InputError as error:
            raise InputError(*error.located(str(file.given.path))) from None
        result.notes += file.notes
    if assume:
        tables |= merging.with_assumed(tables, contents.sections["retrospective"].omit)
    result.lacking = not gaps.lacking(tables).empty
    listed = [
        merging.changes(contents.stored.get(kind, table[:0]), table).assign(table=kind)
        for kind, table in tables.items()
        if table is not contents.stored.get(kind)
    ]
    if not any(map(len, listed)):
        has = "every value in the file" if files else "all that could be assumed"
        result.notes.append(f"The study already has {has}.")
        return result
    result.values = pd.concat(filter(len, listed), ignore_index=True).reindex(columns=VALUES)
    result.question = likeness.doubted(result.values)
    for kind, values in result.values.groupby("table", sort=False):
        own = [file for file in files if file.kind == kind]
        settled = any("spawners" in file.source.multiply for file in own)
        labels = own[0].labels if own else None
        revision.save(contents, str(kind), merging.as_stored(tables[kind]), settled, labels)
        for change, rows in values.groupby("change"):
            verb = f"Would {_VERBS[change]}" if revision.dry_run else str(change).title()
            what = f"{count(len(rows))} value{'s' * (len(rows) > 1)} in the {kind} table"
            result.notes.append(f"{verb} {what}, for {spans(rows['year'])}.")
    for file in files:
        revision.remember(file.kind, options_of(file.remembered))
    return result


def _ways_on(values: pd.DataFrame) -> str:
    """What the user can do about revisions that need consent."""
    last = values["year"][values["change"] == "revised"].max()
    ways = "If the new values are right, add --yes."
    if (values["year"] > last).any():
        ways += f" {likeness.only_later(last, 'broods' in {*values['table']})}"
    return ways


def _routed(
    tables: dict[str, pd.DataFrame], kind: str, frame: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The new rows by the table that takes them. Rates go where the study keeps its rates."""
    counts = tables.get("escapement", pd.DataFrame())
    inline = "exploitation_rate" in counts and counts["exploitation_rate"].notna().any()
    if kind == "escapement" and "exploitation" in tables and "exploitation_rate" in frame:
        rates = frame[_RATE].dropna()
        if "population" not in tables["exploitation"] and len(rates.drop_duplicates(_RATE[1:])) == (
            rates["year"].nunique()
        ):
            rates = rates[_RATE[1:]].drop_duplicates()
        own = frame if inline else frame.drop(columns="exploitation_rate")
        return {kind: own} | ({"exploitation": rates} if len(rates) else {})
    if kind == "exploitation" and kind not in tables and inline:
        return {"escapement": frame[frame.columns.intersection(_RATE)]}
    return {kind: frame}
