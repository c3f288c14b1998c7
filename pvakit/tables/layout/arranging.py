"""Work out how a grid is laid out, and sort the wanted cells into a schema's columns."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from pvakit.errors import InputError, Problem, notice, suggest, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Grid, Row
from pvakit.tables.layout import wide
from pvakit.tables.layout.ages import match_ages, unfinished_broods
from pvakit.tables.layout.body import check_widths, data_rows, without_flagged
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import (
    Names,
    describe,
    find_header,
    locate,
    match_columns,
    missing_column,
    year_columns,
)
from pvakit.tables.layout.margins import check_scale, check_titles, join_units
from pvakit.tables.layout.vocabulary import COUNTS, words, year_in
from pvakit.tables.layout.wide import join_tiers, melt_years
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import choice, refusal
from pvakit.wording import listing, quote, quote_all


def _rename(cells: Cells, renames: dict[str, str], found: list[Problem]) -> None:
    """Give populations the user's names. A remembered name may be absent from this year's file."""
    if not renames:
        return
    if "population" not in cells.text:
        raise InputError(Problem("The table has no populations to rename.", "Leave out --rename."))
    by_words = {tuple(words(old)): new for old, new in renames.items()}
    own = {name: tuple(words(name)) for name in cells.text["population"]}
    renamed = {name: by_words[parts] for name, parts in own.items() if parts in by_words}
    cells.text["population"] = [renamed.get(name, name) for name in cells.text["population"]]
    if renamed:
        pairs = [f"{quote(old)} to {quote(new)}" for old, new in renamed.items()]
        found.append(notice(f"Renamed {listing(pairs)}."))
    others = [name for name in own if name not in renamed and name not in renames.values()]
    for old in renames:
        if tuple(words(old)) not in own.values():
            cause = f"There is no population {quote(old)} to rename."
            near = get_close_matches(old, others, n=1, cutoff=0.8)
            found.append(warning(cause, suggest(old, near)) if near else notice(cause))


def select(
    texts: Sequence[str],
    column: str,
    wanted: str | list[str],
    renames: dict[str, str],
    found: list[Problem],
) -> list[int]:
    """Indices of the cells that are any wanted value or in a range ``a..b``, and no ``!value``."""
    terms = [wanted] if isinstance(wanted, str) else wanted
    keep = set() if any(not term.startswith("!") for term in terms) else set(range(len(texts)))
    for term in sorted(terms, key=lambda term: term.startswith("!")):
        value = term.removeprefix("!").strip()
        own = [words(old) for old, new in renames.items() if new.casefold() == value.casefold()]
        matches = _matches(texts, value) | {
            i for i, t in enumerate(texts) if own and words(t) in own
        }
        if not matches:
            cause = f"The row filter finds no {quote(value)} in the column {quote(column)}."
            raise InputError(Problem(cause, suggest(value, list(dict.fromkeys(texts))[:50])))
        keep = keep - matches if term.startswith("!") else keep | matches
    found.append(notice(f"The filter on {quote(column)} kept {len(keep)} of {len(texts)} rows."))
    return sorted(keep)


def _matches(texts: Sequence[str], value: str) -> set[int]:
    if span := re.fullmatch(r"(\d{0,9})\.\.(\d{0,9})", value):
        low, high = int(span[1] or 0), int(span[2] or 10**9)
        whole = re.compile(r"[0-9]{1,9}")
        return {i for i, t in enumerate(texts) if whole.fullmatch(t) and low <= int(t) <= high}
    return {i for i, text in enumerate(texts) if text.casefold() == value.casefold()}


def arrange(grid: Grid, names: Names, source: TableSource, found: list[Problem]) -> Cells:
    """The table's records, whether it is long or wide."""
    header, body = _split_at_header(grid.rows, names, found)
    year = names.schema.year or ""
    for ignored in source.ignore:
        if ignored not in header.cells:
            locate(ignored, header)
    rivals: list[Problem] = []
    matched = match_columns(header, body, names, rivals)
    match_ages(header, body, matched, names)
    years = year_columns(header) if year else {}
    series = names.schema.name == "covariates" and names.missing(matched) == ["covariate", "value"]
    if years and names.missing(matched):
        matched = _label_column(header, body, years, matched)
    elif not series and (not year or year not in matched):
        _require(header, body, matched, names)
    found += rivals
    rows = data_rows(header, body, names, matched, found)
    if "spawners" in names.columns and not COUNTS.intersection(source.multiply):
        found += check_scale(grid.rows, header, rows, [n for n in matched if n in COUNTS])
    later = {}
    for column, wanted in source.where.items():
        joined = any(name.startswith(f"{column}+") for name in matched)
        if joined or (column in ("population", year) and column not in matched):
            later[column] = wanted
            continue
        position = matched[column] if column in matched else locate(column, header)
        renames = source.rename if position == matched.get("population") else {}
        texts = [row.cell(position) for row in rows]
        rows = [rows[i] for i in select(texts, column, wanted, renames, found)]
    rows = without_flagged(header, rows, matched, names, found) if year else rows
    _require_rows(rows, header)
    if series:
        cells = wide.melt_series(header, rows, matched, names)
    elif years and year not in matched:
        cells = melt_years(header, rows, years, matched.get("population"), names, found)
    elif (
        year
        and "population" not in matched
        and (groups := wide.population_groups(header, rows, matched, names, found))
    ):
        cells = wide.melt_populations(header, rows, groups, names, matched[year], found)
    else:
        cells = _long(header, rows, matched, names, found)
    _require_rows(cells.rows, header)
    cells.missing = source.missing
    cells.spare = sorted(set(names.spare(header, {})).intersection(cells.unused) - set(years))
    if unused := [header.cells[i] for i in cells.unused if i not in years]:
        found.append(notice(f"Did not use the columns {quote_all(unused, 25)}."))
    if grid.delimiter:
        last_read = max(max(positions) for positions in cells.positions.values())
        found += check_widths(header, rows, last_read, grid.delimiter)
    _name_population(cells, names, source, found)
    for column, wanted in later.items():
        if column not in cells.text:
            locate(column, header)
        cells.keep(select(cells.text[column], column, wanted, source.rename, found))
    _require_rows(cells.rows, header)
    _rename(cells, source.rename, found)
    if names.schema.name == "broods" and "recruits" in matched:
        found += unfinished_broods(cells, matched, names)
    return cells


def _split_at_header(rows: list[Row], names: Names, found: list[Problem]) -> tuple[Row, list[Row]]:
    index = find_header(rows, names)
    first, header = index, rows[index]
    for upper in (index - 1, index) if names.schema.year else ():
        if upper >= 0 and upper + 1 < len(rows):
            joined = join_tiers(rows[upper], rows[upper + 1], names)
            if joined is not None:
                first, index, header = upper, upper + 1, joined
                break
    check_titles(rows[:first], rows[first].number, found)
    for row in rows[first : index + 1]:
        if broken := [cell for cell in row.cells if numerals.is_spreadsheet_error(cell)]:
            cause = f"The header {quote(broken[0])} is a formula without a result."
            raise InputError(Problem(cause, "Type the column's name.", place=f"row {row.number}"))
    year, below = names.schema.year, rows[index + 1 : index + 3]
    unlabelled = not header.cells[0] and year not in names.present(header)
    if year and unlabelled and below and all(year_in(row.cells[0]) for row in below):
        header = Row(header.number, [year, *header.cells[1:]])
        found.append(notice(f"Read the first column, which has no header, as {year}."))
    return join_units(header, rows[index + 1 :])


def _label_column(
    header: Row, body: list[Row], years: dict[int, int], matched: dict[str, int]
) -> dict[str, int]:
    """The column that names the rows of a table of years: a known one, or the only text."""
    if "population" in matched:
        return {"population": matched["population"]}
    labels = [i for i in range(min(years)) if any(row.cell(i)[:1].isalpha() for row in body)]
    if len(labels) > 1:
        cause = f"Any of {quote_all([header.cells[i] for i in labels])} could be population."
        headers = [header.cells[i] for i in labels]
        choices = (choice(f"For {quote(h)}", "column", f"population={h}") for h in headers)
        raise InputError(refusal(cause, *choices, place=f"row {header.number}"))
    return {"population": labels[0]} if labels else {}


def _long(
    header: Row, rows: list[Row], matched: dict[str, int], names: Names, found: list[Problem]
) -> Cells:
    for name, wanted in names.chosen.items():
        if wanted is not None and name not in matched:
            locate(wanted, header)
    _require(header, rows, matched, names)
    found += describe(header, matched, names)
    text = {name: [row.cell(i) for row in rows] for name, i in matched.items()}
    for part in [name for name in text if "+" in name and not names.columns[name].numeric]:
        whole = names.columns[part].name
        text[whole] = [f"{a} {b}".strip() for a, b in zip(text[whole], text.pop(part), strict=True)]
    positions = {name: [i] * len(rows) for name, i in matched.items()}
    return Cells(header.cells, rows, text, positions)


def _require(header: Row, rows: list[Row], matched: dict[str, int], names: Names) -> None:
    missing = names.missing(matched)
    if len(missing) > 3:  # most likely another kind of table, or no table
        cause = f"No column could be read as {listing(missing)}."
        cause += f" The headers are {quote_all(header.filled, 25)}."
        fix = 'Add them, or name each, as in --column "NAME=HEADER".'
        raise InputError(Problem(cause, fix, place=f"row {header.number}"))
    if missing:
        raise InputError(*(missing_column(name, header, rows, matched, names) for name in missing))


def _require_rows(rows: list[Row], header: Row) -> None:
    if not rows:
        cause = "There are no rows of data under the header."
        fix = "Add some, or loosen any row filter."
        raise InputError(Problem(cause, fix, place=f"row {header.number}"))


def _name_population(cells: Cells, names: Names, source: TableSource, found: list[Problem]) -> None:
    """Name the one population of a time series that has no column for it."""
    if source.population is not None and ("population" in cells.text or not names.schema.year):
        if len(set(cells.text.get("population", ()))) != 1:
            cause = f"The name {quote(source.population)} is for a table of one population."
            raise InputError(Problem(cause, "To pick rows, use --where population=NAME."))
    elif "population" in cells.text or not names.schema.year:
        return
    elif source.population is None and "spawners" not in names.columns:
        found.append(notice("There is no population column, so the values apply to all."))
        return
    name = source.population or source.path.stem
    cells.text["population"] = [name] * len(cells.rows)
    if source.population is None:
        cause = f"There is no population column, so all rows are one population, {quote(name)}."
        found.append(notice(cause, fix="Give another name with --population."))
