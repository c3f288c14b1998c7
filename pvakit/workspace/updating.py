"""``update``: the yearly job of merging an agency's new file into a study."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors
from pvakit.paths import search_path
from pvakit.study import gaps
from pvakit.study.contents import Contents
from pvakit.study.names import find_study
from pvakit.tables import TableSource, check_table, is_doubt
from pvakit.tables.files.opening import load_grid
from pvakit.tables.kinds import identify
from pvakit.tables.layout.vocabulary import key
from pvakit.tables.source import Option, as_source
from pvakit.wording import count, listing, quote, quote_all, spans
from pvakit.workspace import likeness, merging
from pvakit.workspace.refitting import opened, refit_within
from pvakit.workspace.saving import VALUES, NeedsConsent, Revision, Update, combined, options_of
from pvakit.workspace.sheets import Sheet, by_key

Table = str | Path | TableSource
_KINDS = ("escapement", "broods", "exploitation")
_RATE = ["population", "year", "exploitation_rate"]
#: A filter that ends at a year would pass over the next file's new years.
_ENDS = re.compile(r"(\d{0,4}\.\.)?(19|20)\d\d([-/]\d+)?")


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

    Parameters
    ----------
    study
        A folder name under ``reports/``, or the path of a study file.
    table
        Counts, rates, broods or covariates: every year, or only the new ones.
    exploitation
        A second table, of rates.
    new
        Populations that really are new, though they look like the study's own.
    dry_run
        Work out what would change, and write nothing.
    yes
        Consent to many or large revisions of values that the study already has.
    assume
        Fill the rates and pHOS that the latest years lack with recent means, marked as assumed.

    Examples
    --------
    >>> pk.update("elk", "counts-2024.xlsx", dry_run=True).values
    """
    given = [
        (as_source(x), kind) for x, kind in ((table, None), (exploitation, "exploitation")) if x
    ]
    if not given and not assume:
        raise InputError(Problem("There is nothing to add.", "Name a file, or add --assume."))
    what = f"the update from {listing((source.path.name for source, _ in given), 'recent means')}"
    try:
        with Revision(find_study(study), what, dry_run) as revision:
            before = opened(revision.study)
            merger = _Merger(revision, before.contents, new, dict(before.contents.stored))
            for source, kind in given:
                merger.take(source, kind, has_rates=exploitation is not None)
            result = merger.finish(assume)
            if result.question and not (yes or dry_run):
                raise NeedsConsent(Problem(result.question, merger.ways_on()))
            refit_within(revision, result, before=before.study, new=new)
    except InputError as error:
        unchanged = Problem("Nothing was changed.", severity="notice")
        raise type(error)(*error.problems, unchanged) from None
    if result.question and dry_run:
        result.notes.append(f"{result.question} {merger.ways_on()}")
    return result


def prepared(
    contents: Contents, source: TableSource, kind: str | None = None, new: Collection[str] = ()
) -> TableSource:
    """The source with its kind, the remembered options that fit it, and filters for the study."""
    return _narrowed(contents, _remembered(contents, source, kind), new)[0]


def _remembered(contents: Contents, source: TableSource, kind: str | None) -> TableSource:
    kinds = [*_KINDS, *contents.sources.keys() & {"covariates"}]
    for candidate in [kind] if kind else [source.schema_name] if source.schema_name else kinds:
        last = contents.imports.get(candidate), contents.sources.get(candidate)
        with suppress(InputError):
            if options := _reusable(*(options_of(x) if x else {} for x in last), source):
                reused = TableSource(path=source.path, **combined(options, options_of(source)))
                if identify(reused, [kind] if kind else kinds) == candidate:
                    return reused.model_copy(update={"schema_name": candidate})
    return source.model_copy(update={"schema_name": kind or identify(source, kinds)})


def _reusable(imported: dict, first: dict, source: TableSource) -> dict[str, Any]:
    """The options that name only what the new file has. Its rows and its name may differ."""
    options = {k: x for k, x in (imported or first).items() if k not in ("rows", "population")}
    if not options:
        return options
    try:
        grid = load_grid(TableSource(path=source.path, **options | options_of(source)), bool, [])
    except InputError:
        options.pop("sheet", None)
        grid = load_grid(TableSource(path=source.path, **options | options_of(source)), bool, [])
    cells = {key(cell) for cell in {cell for row in grid.rows for cell in row.cells}}

    def has(text: str | None) -> bool:
        return key(text or "") in cells or all(key(x) in cells for x in (text or "").split("+"))

    where = {}
    for header, terms in options.get("where", {}).items():
        terms = [
            x for x in ([terms] if isinstance(terms, str) else terms) if not _ENDS.fullmatch(x)
        ]
        kept = [term for term in terms if ".." in term or has(term)]
        if all(term.startswith("!") for term in kept):  # with none of the wanted rows, it must stop
            kept += [term for term in terms if not term.startswith("!")]
        if kept and (has(header) or header == "year"):
            where[header] = kept
    named = {
        "columns": {k: x for k, x in options.get("columns", {}).items() if x is None or has(x)},
        "where": where,
        "ignore": list(filter(has, options.get("ignore", ()))),
        "rename": {old: name for old, name in options.get("rename", {}).items() if has(old)},
    }
    return {name: value for name, value in (options | named).items() if value}


def _narrowed(
    contents: Contents, source: TableSource, new: Collection[str]
) -> tuple[TableSource, list[str]]:
    """Keep the study's species, and with renamed populations only the study's. Lists the others."""
    try:
        cells = Sheet(source.model_copy(update={"rename": {}}), str(source.schema_name)).cells
    except InputError:  # reading it will say why
        return source, []
    where, ours = dict(source.where), _species(contents)
    names = pd.Series(cells.text.get("population", ""), range(len(cells.rows)))
    for look in (cells.look(i) for i in cells.spare if cells.headers[i] not in where):
        wanted = sorted({x for x in {*look.texts} if likeness.species_in([x], True) & ours})
        if wanted and likeness.species_of(look.header, {*look.texts}) - ours:
            where[look.header], names = wanted, names[pd.Series(look.texts).isin(wanted)]
    taken = names.map(key).isin([*map(key, [*source.rename, *_populations(contents.stored), *new])])
    chosen = {"population", key(cells.header("population"))} & {*map(key, where)}
    others = list(names[~taken].unique()) if source.rename and taken.any() and not chosen else []
    if others:
        where["population"] = list(names[taken].unique())
    return source.model_copy(update={"where": where}), others


def _species(contents: Contents) -> set[str]:
    """The species that the study's counts were chosen as, or else that its title names."""
    sources = [
        x for kind in _KINDS for x in (contents.sources.get(kind), contents.imports.get(kind)) if x
    ]
    chosen = [
        (header, [x] if isinstance(x, str) else x) for s in sources for header, x in s.where.items()
    ]
    found = (
        likeness.species_of(header, [x for x in terms if x[:1] != "!"]) for header, terms in chosen
    )
    return set().union(*found) or likeness.species_in([contents.title])


def _populations(tables: dict[str, pd.DataFrame]) -> list[str]:
    counts = [tables[kind] for kind in _KINDS if "population" in tables.get(kind, ())]
    return list(counts[0]["population"].dropna().unique()) if counts else []


@dataclass
class _Merger:
    """Takes files into ``tables``, and at the finish drafts those that changed."""

    revision: Revision
    contents: Contents
    new: Collection[str]
    tables: dict[str, pd.DataFrame]
    result: Update = field(default_factory=Update)
    #: By kind of table: the options that read the new file, and that file's own columns.
    options: dict[str, dict[str, Any]] = field(default_factory=dict)
    labels: dict[str, pd.DataFrame] = field(default_factory=dict)

    def take(self, given: TableSource, kind: str | None, has_rates: bool) -> None:
        try:
            reused = _remembered(self.contents, given, kind)
            source, others = _narrowed(self.contents, reused, self.new)
            kind = str(source.schema_name)
            _check_kind(self.contents, kind)
            frame = self._read(given, source, has_rates)
            for target, rows in _routed(self.tables, kind, frame).items():
                old = self.tables.get(target, rows[:0])
                self.tables[target] = merging.merged(old, rows, given.path.name)
        except InputError as error:
            raise InputError(*error.located(str(given.path))) from None
        options, typed = options_of(reused), options_of(given)
        self.options[kind] = {k: x for k, x in options.items() if k not in ("rows", "population")}
        if names := [k for k in options if options[k] != typed.get(k) and k != "schema"]:
            self.result.notes.append(
                f"Read {given.path.name} with the remembered {listing(names)}."
            )
        if others:
            left = f"Left out {quote_all(others, 3)}, which the study does not have."
            self.result.notes.append(f"{left} To add a population, use --new NAME.")
        absent = [x for x in _populations(self.tables) if x not in {*frame.get("population", [x])}]
        for name in absent if others else ():
            near = likeness.resembling(name, others)
            hint = f" If they are those of {quote_all(near, 3)}, use --rename." * bool(near)
            self.result.notes.append(f"The file has no rows for {quote(name)}.{hint}")

    def _read(self, given: TableSource, source: TableSource, has_rates: bool) -> pd.DataFrame:
        kind, known = str(source.schema_name), _populations(self.tables)
        frame, problems = check_table(
            source.model_copy(update={"schema_name": given.schema_name}),
            kind,
            use="reconstruction"
            if kind == "escapement" and self.contents.reconstructs
            else "reading",
            has_rates=has_rates or bool(self.tables.keys() & {"exploitation", "river_catch"}),
        )
        sheet = None
        with suppress(InputError):
            sheet = Sheet(source, kind)
        if sheet is None:
            raise InputError(*(problem for problem in problems if problem.severity == "error"))
        names, stem = list(dict.fromkeys(sheet.cells.text.get("population", ()))), source.path.stem
        nameless = (
            names == [stem] and not source.population and "population" not in sheet.cells.positions
        )
        nameless = nameless and key(stem) not in map(key, known) and stem not in self.new
        same = likeness.spellings(names, known, self.new) if known and not nameless else {}
        raise_errors(problems)
        assert frame is not None
        labels, old = sheet.labels(frame), self.tables.get(kind)
        if nameless and known:
            about = f"{self.contents.title} {self.revision.study.parent.name}"
            same = {
                stem: likeness.unnamed_population(stem, known, about, likeness.repeats(old, frame))
            }
        if "population" in frame:
            frame = frame.assign(population=frame["population"].replace(same))
        self.labels[kind] = by_key(labels, frame)
        self._check_likeness(sheet, given.ignore)
        doubts = [p for p in problems if p.severity == "notice" or is_doubt(p)]
        if "spawners" in frame and old is not None:
            if "spawners" not in given.multiply:
                likeness.check_unit(old, frame, "spawners" in source.multiply)
            natural = likeness.natural_origin(sheet, labels)
            frame = likeness.read_as_wild(old, frame, natural)
            if wild := list(
                frame["population"][
                    natural & frame["spawners"].isna() & frame["wild"].notna()
                ].unique()
            ):
                self.result.notes.append(
                    f"The counts of {quote_all(wild)} are marked as natural-origin, so they were "
                    "read as wild fish, and not as all spawners."
                )
                doubts = [
                    p for p in doubts if not re.search("both origins|as all spawners", p.cause)
                ]
        announce(doubts)
        return frame

    def _check_likeness(self, sheet: Sheet, ignored: Collection[str]) -> None:
        source, kind = sheet.source, str(sheet.source.schema_name)
        new = self.labels[kind]
        old = new[:0]
        if kind in self.contents.sources:
            stored, folders = (
                self.contents.stored[kind],
                search_path("schemas", self.revision.study.parent),
            )
            old = by_key(Sheet(self.contents.sources[kind], kind, folders).labels(stored), stored)
        if kind != "covariates":
            headings = [
                source.path.stem,
                sheet.grid.sheet,
                sheet.cells.header("spawners"),
                *sheet.margins()[0],
            ]
            said = likeness.species_in(headings) - likeness.species_in(_populations(self.tables))
            likeness.check_species(
                old, new, likeness.marked_species(old) or _species(self.contents), said
            )
            likeness.check_labels(old, new, ignored)

    def finish(self, assume: bool) -> Update:
        tables, result, stored = self.tables, self.result, self.contents.stored
        tables |= merging.with_assumed(tables) if assume else {}
        changed = {
            kind: listed.assign(table=kind)
            for kind, table in tables.items()
            if table is not stored.get(kind)
            and len(listed := merging.changes(stored.get(kind, table[:0]), table))
        }
        for kind, values in changed.items():
            settled = "spawners" in self.options.get(kind, {}).get("multiply", ())
            table = merging.as_stored(tables[kind])
            self.revision.save(self.contents, kind, table, settled, self.labels.get(kind))
            for change, rows in values.groupby("change"):
                what = f"{count(len(rows))} value{'s' * (len(rows) > 1)} in the {kind} table"
                if self.revision.dry_run:
                    change = "would " + {"added": "add"}.get(str(change), str(change)[:-1])
                result.notes.append(
                    f"{str(change).capitalize()} {what}, for {spans(rows['year'])}."
                )
        if changed:
            result.values = pd.concat(changed.values(), ignore_index=True).reindex(columns=VALUES)
            result.question = likeness.doubted(result.values)
            for kind, options in self.options.items():
                self.revision.remember(kind, options)
        elif self.options:
            result.notes.append("The study already has every value in the file.")
        else:
            result.notes.append("The latest years lack nothing that could be assumed.")
        result.lacking = not gaps.lacking(tables).empty
        return result

    def ways_on(self) -> str:
        """What the user can do about revisions that need consent."""
        values = self.result.values
        last = values["year"][values["change"] == "revised"].max()
        ways = "--dry-run lists every change. " * (not self.revision.dry_run)
        ways += "If the new values are right, add --yes."
        if (values["year"] > last).any():
            column = "brood_year" if "broods" in self.options else "year"
            ways += (
                f" To take only the later years, add {Option('where', f'{column}={last + 1}..')}."
            )
        return ways


def _check_kind(contents: Contents, kind: str) -> None:
    """Refuse a table that the study would not use."""
    tables = contents.stored
    if kind == "broods" and contents.reconstructs:
        cause = "This file has recruits, but the study reconstructs its own from escapement."
        raise InputError(Problem(cause, "To take only its counts, add --schema escapement."))
    if kind not in tables and not (kind == "exploitation" and "escapement" in tables):
        have = [name for name in tables if name in _KINDS]
        cause = f"This is a table of {kind}, and the study has {listing(have, 'no counts')}."
        fix = "Give a table of the same kind, or name its kind with --schema."
        raise InputError(Problem(cause, fix if have else "Name a table under data first."))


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
