"""Read an agency's new file for a study: with the remembered options, and only the study's rows."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors, warning
from pvakit.study.contents import Contents
from pvakit.tables import TableSource, check_table, is_doubt
from pvakit.tables.files.opening import load_grid
from pvakit.tables.kinds import identify
from pvakit.tables.layout.vocabulary import key
from pvakit.tables.source import Option
from pvakit.wording import listing, quote, quote_all
from pvakit.workspace import likeness
from pvakit.workspace.saving import ONCE, combined, options_of
from pvakit.workspace.sheets import PLUS, Sheet, by_key

_KINDS = ("escapement", "broods", "exploitation")
#: A filter that ends at a year would pass over the next file's new years.
_ENDS = re.compile(r"(\d{0,4}\.\.)?(19|20)\d\d([-/]\d+)?")
#: The reader's doubts that are settled by reading a row as wild fish.
_OF_ORIGIN = re.compile("both origins|as all spawners")


@dataclass
class NewFile:
    """A file as the user ``given`` it. ``new`` names populations that the study is to gain."""

    contents: Contents
    given: TableSource
    new: Collection[str] = ()
    notes: list[str] = field(default_factory=list)
    #: By key, the unread columns that the study's table has too, or that name the parts of a sum.
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def remembered(self) -> TableSource:
        """The source with its kind, and with those of the remembered options that fit it."""
        contents, given = self.contents, self.given
        kinds = [*_KINDS, *contents.sources.keys() & {"covariates"}]
        for kind in [given.schema_name] if given.schema_name else kinds:
            last = contents.imports.get(kind) or contents.sources.get(kind)
            with suppress(InputError):
                if last and (options := _reusable(options_of(last), given)):
                    reused = TableSource(path=given.path, **combined(options, options_of(given)))
                    if identify(reused, kinds) == kind:
                        self.notes.append(
                            f"Read {given.path.name} with the remembered {listing(options)}."
                        )
                        return reused.model_copy(update={"schema_name": kind})
        return given.model_copy(update={"schema_name": identify(given, kinds)})

    @property
    def kind(self) -> str:
        return str(self.remembered.schema_name)

    @cached_property
    def source(self) -> TableSource:
        """With filters for the study's species and, if names are mapped, for its populations."""
        source = self.remembered
        if self._sheet is None:
            return source
        cells, where = self._sheet.cells, dict(source.where)
        names = pd.Series(cells.text.get("population", ""), range(len(cells.rows)))
        for look in (cells.look(i) for i in cells.spare if cells.headers[i] not in where):
            texts = set(look.texts)
            if likeness.species_of(look.header, texts) - self._species:
                wanted = sorted(x for x in texts if likeness.species_in([x], True) & self._species)
                if wanted:
                    where[look.header], names = wanted, names[pd.Series(look.texts).isin(wanted)]
        ours = names.map(key).isin([*map(key, [*self._known, *self.new, *source.rename.values()])])
        chosen = {"population", key(cells.header("population"))} & {*map(key, where)}
        if source.rename and ours.any() and not ours.all() and not chosen:
            where["population"], others = list(names[ours].unique()), list(names[~ours].unique())
            left = f"Left out {quote_all(others, 3)}, which the study does not have."
            self.notes.append(f"{left} To add a population, use --new NAME.")
            for name in (x for x in self._known if key(x) not in map(key, where["population"])):
                near = quote_all(likeness.resembling(name, others), 3)
                hint = f" If they are those of {near}, use --rename." * bool(near)
                self.notes.append(f"The file has no rows for {quote(name)}.{hint}")
        return source.model_copy(update={"where": where})

    def read(self, has_rates: bool) -> pd.DataFrame:
        """The new rows, under the study's names. Stops if they are unlike the old ones."""
        contents, source, kind = self.contents, self.source, self.kind
        _check_kind(contents, kind)
        frame, problems = check_table(
            source.model_copy(update={"schema_name": self.given.schema_name}),
            kind,
            use="reconstruction" if kind == "escapement" and contents.reconstructs else "reading",
            has_rates=has_rates or bool(contents.stored.keys() & {"exploitation", "river_catch"}),
        )
        if self._sheet is None:
            raise_errors(problems)
        sheet = Sheet(source, kind, grid=self._sheet.grid if self._sheet else None)
        old = contents.stored.get(kind)
        names, stem = list(dict.fromkeys(sheet.cells.text.get("population", ()))), source.path.stem
        named = source.population or "population" in sheet.cells.positions or names != [stem]
        named = named or key(stem) in map(key, [*self._known, *self.new])
        same = likeness.spellings(names, self._known, self.new) if self._known and named else {}
        raise_errors(problems)
        assert frame is not None
        labels = sheet.labels(frame)
        if self._known and not named:
            agrees = likeness.repeats(old, frame)
            same = {stem: likeness.unnamed_population(stem, self._known, contents.title, agrees)}
        if "population" in frame:
            frame = frame.assign(population=frame["population"].replace(same))
        marks = by_key(labels, frame)
        earlier = self._old_labels.get(kind, marks[:0])
        wanted = [
            key(str(name)) in map(key, earlier) or source.sum and any(PLUS in x for x in texts)
            for name, texts in marks.items()
        ]
        self.labels = marks.loc[:, wanted]
        if kind != "covariates":
            said = likeness.species_in(sheet.headings()) - likeness.species_in(self._known)
            likeness.check_species(earlier, marks, self._species, said)
            likeness.check_labels(earlier, marks, self.given.ignore)
        if "spawners" in frame and old is not None:
            if "spawners" not in self.given.multiply:
                likeness.check_unit(old, frame, "spawners" in source.multiply)
            frame, wild = likeness.read_as_wild(old, frame, likeness.natural_origin(sheet, labels))
            likeness.check_totals(old, frame)
            if wild:
                marked = f"The counts of {quote_all(wild)} are marked as natural-origin"
                self.notes.append(f"{marked}, so they were read as wild fish, not all spawners.")
                problems = [problem for problem in problems if not _OF_ORIGIN.search(problem.cause)]
        if kind == "exploitation" and not self.given.schema_name and (unread := sheet.cells.unread):
            cause = f"Only rates were read from {source.path.name}, and not {quote_all(unread)}."
            fix = f"If it has counts, name them, as in {Option('column', f'spawners={unread[0]}')}."
            announce([warning(cause, fix)])
        announce([p for p in problems if p.severity == "notice" or is_doubt(p)])
        return frame

    @cached_property
    def _sheet(self) -> Sheet | None:
        with suppress(InputError):  # reading the table says why, with the choices that settle it
            return Sheet(self.remembered, self.kind)
        return None

    @cached_property
    def _known(self) -> list[str]:
        tables = self.contents.stored
        counts = [tables[x] for x in (self.kind, *_KINDS) if "population" in tables.get(x, ())]
        return list(counts[0]["population"].dropna().unique()) if counts else []

    @cached_property
    def _old_labels(self) -> dict[str, pd.DataFrame]:
        tables, sources = self.contents.stored, self.contents.sources
        return {
            kind: by_key(Sheet(sources[kind], kind).labels(tables[kind]), tables[kind])
            for kind in tables.keys() & {"escapement", "broods", self.kind}
        }

    @cached_property
    def _species(self) -> set[str]:
        """What the study's rows are marked or were chosen as, or else what its title names."""
        found = set().union(*map(likeness.marked_species, self._old_labels.values()))
        for source in self.contents.imports.values():
            for header, terms in source.where.items():
                found |= likeness.species_of(header, [x for x in _listed(terms) if x[:1] != "!"])
        return found or likeness.species_in([self.contents.title])


def _listed(terms: str | list[str]) -> list[str]:
    return [terms] if isinstance(terms, str) else terms


def _reusable(options: dict[str, Any], given: TableSource) -> dict[str, Any]:
    """The options that name only what the new file has. Its rows and its name may differ."""
    options = {k: x for k, x in options.items() if k not in ONCE}
    if not options:
        return options
    try:
        grid = load_grid(TableSource(path=given.path, **options | options_of(given)), bool, [])
    except InputError:
        options.pop("sheet", None)
        grid = load_grid(TableSource(path=given.path, **options | options_of(given)), bool, [])
    cells = {key(cell) for cell in {cell for row in grid.rows for cell in row.cells}}

    def has(text: str) -> bool:
        return key(text) in cells or all(key(part) in cells for part in text.split("+"))

    where = {}
    for header, listed in options.get("where", {}).items():
        terms = [term for term in _listed(listed) if not _ENDS.fullmatch(term)]
        kept = [term for term in terms if ".." in term or has(term)]
        if all(term.startswith("!") for term in kept):  # with none of the wanted rows, it must stop
            kept += [term for term in terms if not term.startswith("!")]
        if kept and (has(header) or header in ("year", "brood_year")):
            where[header] = kept
    mapped = options.get("columns", {})
    columns = {k: x for k, x in mapped.items() if x and has(x) and x not in given.columns.values()}
    named = {
        "columns": mapped if len(columns) == sum(map(bool, mapped.values())) else columns,
        "where": where,
        "ignore": list(filter(has, options.get("ignore", ()))),
        "rename": {old: name for old, name in options.get("rename", {}).items() if has(old)},
    }
    return {name: value for name, value in (options | named).items() if value}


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
