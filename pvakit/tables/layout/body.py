"""Tell the rows of data from footnotes, totals and other tables."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from operator import eq

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row, rows_place
from pvakit.tables.layout.headers import Names, year_columns
from pvakit.tables.layout.margins import ends_in_total, stacked, summary_label
from pvakit.tables.layout.vocabulary import key, letters, year_in
from pvakit.tables.limits import capped
from pvakit.tables.source import Option
from pvakit.wording import quote, quote_all, spans

_FOOTNOTE = re.compile(
    r"[*†‡^#¹²³⁴ᵃᵇᶜ]+ |(footnotes?|notes?|sources?|data|updated|prepared)\b", re.I
)

_NO, _YES = {"0", "false", "f", "no", "n"}, {"1", "true", "t", "yes", "y", "x"}
#: The word in the header of a column of flags -> the values that leave a row out.
_FLAGS = dict.fromkeys(["use", "useflag", "usable", "include", "included", "keep"], _NO)
_FLAGS |= dict.fromkeys(["exclude", "excluded", "omit", "drop"], _YES)
_BESIDE_FLAGS = {
    "flag",
    "in",
    "for",
    "from",
    "data",
    "row",
    "year",
    "fit",
    "model",
    "analysis",
    "sr",
}


def data_rows(
    header: Row, body: list[Row], names: Names, matched: dict[str, int], found: list[Problem]
) -> list[Row]:
    """The rows under the header that belong to the table."""
    body = [row for row in body if not all(map(numerals.is_blank, row.filled))]
    year = matched.get(names.schema.year or "")
    label = matched.get("population", 0)
    values = [i for i, cell in enumerate(header.cells) if cell and i not in (year, label)]
    if names.schema.year is None:
        values = [i for name, i in matched.items() if names.columns[name].numeric]

    def has_values(row: Row) -> bool:
        return any(
            numerals.is_number(cell) or numerals.is_spreadsheet_error(cell)
            for cell in map(row.cell, values)
        )

    def is_note(row: Row) -> bool:
        first, *rest = row.filled
        # Unquoted commas split a sentence, such as "Not surveyed in 2003, 2004", into cells.
        if year is not None and len(first.split()) > 2 and uses[first] == 1:
            cut_short = len(row.cells) < len(header.cells) or not year_in(row.cell(year))
            if all(map(year_in, [first[-4:], *rest])) or (cut_short and not has_values(row)):
                return True
        if has_values(row) or len(header.filled) == 1:
            return False
        if not names.schema.year and _is_unfinished(row, above[row.number], matched, names):
            return False
        if not rest:
            return not numerals.is_number(first) or len(first) < 4
        if year is not None and not re.match(r"\d{4}", row.cell(year)):
            return row.cell(label) not in labels
        # Unquoted commas split a sentence into a few cells.
        prose = year is None and len(row.cells) < len(header.cells) and len(first.split()) > 3
        return bool(prose or _FOOTNOTE.match(first)) and row.cell(label) not in labels

    above = {row.number: previous for previous, row in pairwise([header, *body])}
    uses = Counter(row.filled[0] for row in body)
    labels = {row.cell(label) for row in body if has_values(row)} - {""}
    _refuse_stacked(header, [r for r in body if not has_values(r) or year is None], names, year)
    end = len(body)
    while end and is_note(body[end - 1]):
        end -= 1
    notes = body[end:]
    kept, alone, stray, totals = [], [], [], {}
    while year is not None and end > 1 and _is_wording(label_row := body[end - 1].cell(year)):
        end -= 1
        totals[body[end].number] = label_row
    # "All" names the populations that a rate applies to.
    is_rates = year is not None and names.schema.name == "exploitation"
    population = None if is_rates else matched.get("population")
    for row in body[:end]:
        if names.schema.year and (word := summary_label(row, year, population)):
            totals[row.number] = word
        elif len(row.filled) > 1 and not row.filled[0].startswith("# ") or not is_note(row):
            kept.append(row)
        elif row.filled[0].startswith("#") or not key(row.filled[0]):
            notes.append(row)
        else:
            cause = f"{quote(row.filled[0])} stands alone among the data, so tables may be stacked."
            alone.append(row)
            stray.append(stacked(cause, f"row {row.number}", _above(alone[0], names)))
    found += capped(stray)
    if not names.schema.year and ends_in_total(kept, values):
        last = kept.pop()
        totals[last.number] = last.filled[0]
    if totals:
        cause = f"Skipped as summaries: {quote_all(list(dict.fromkeys(totals.values())))}."
        found.append(notice(cause, rows_place(totals), "Rename any that is a population."))
    if notes:
        cause = f"Skipped as notes, beginning {quote(notes[0].filled[0])}."
        found.append(notice(cause, rows_place(row.number for row in notes)))
    return kept


def _is_wording(cell: str) -> bool:
    """Whether a cell under the last year says something else, such as ``Goal`` or ``5-yr avg``."""
    return bool(re.search(r"[^\W\d_]{3}", cell)) and not re.search(r"\d{4}|^#", cell)


def without_flagged(
    header: Row, rows: list[Row], matched: dict[str, int], names: Names, found: list[Problem]
) -> list[Row]:
    """Leave out the rows that a column such as ``UseFlag`` or ``Exclude`` says to."""
    year = matched.get(names.schema.year or "")
    for i in names.spare(header, matched):
        text = header.cells[i]
        out = _FLAGS.get(" ".join(word for word in letters(text) if word not in _BESIDE_FLAGS))
        if not out or key(text) in map(key, names.source.where):
            continue
        flags = {row.number: row.cell(i).lower().removesuffix(".0") for row in rows}
        if not all(flag in _NO | _YES or numerals.is_missing(flag) for flag in flags.values()):
            continue
        if flagged := [row for row in rows if flags[row.number] in out]:
            years = set() if year is None else {year_in(row.cell(year)) for row in flagged}
            when = f", in {spans(filter(None, years))}" * any(years)
            cause = f"Left out the {len(flagged):,} row(s) that {quote(text)} marks{when}."
            fix = f"To read them, use {Option('ignore', text)}."
            found.append(warning(cause, fix, rows_place(row.number for row in flagged)))
            rows = [row for row in rows if flags[row.number] not in out]
    return rows


def _is_unfinished(row: Row, above: Row, matched: dict[str, int], names: Names) -> bool:
    """Whether a row without numbers is a population whose values are yet to be filled in."""
    name = row.cell(matched["population"]) if "population" in matched else ""
    if not name or _FOOTNOTE.match(name) or not name[0].isalpha():
        return False
    return (len(name.split()) < 4 and row.number == above.number + 1) or any(
        row.cell(i) in names.columns[n].checks.get("isin", ()) for n, i in matched.items()
    )


def _refuse_stacked(header: Row, rows: list[Row], names: Names, year: int | None) -> None:
    years, keys = set(year_columns(header).values()), list(map(key, header.filled))
    for row in rows:
        if year is not None:
            again = len(row.filled) > 1 and names.schema.year in names.present(row)
            again = again and not numerals.is_number(row.cell(year))
        elif years:
            again = len(years & set(year_columns(row).values())) > len(years) / 2 or (
                "population" in names.present(row) and bool(year_columns(row))
            )
        else:
            again = len(row.filled) == len(keys) and all(map(eq, map(key, row.filled), keys))
        if again:
            cause = f"A second header starts here, under the one in row {header.number}."
            ranges = _above(row, names), f"{row.number}-"
            raise InputError(stacked(cause, f"row {row.number}", *ranges))


def _above(row: Row, names: Names) -> str:
    """The range of rows that ends just above this one."""
    return f"{(names.source.rows or '1-').partition('-')[0]}-{row.number - 1}"


def check_widths(header: Row, rows: list[Row], last_read: int, delimiter: str) -> Iterator[Problem]:
    """In a text file, find rows whose cells have slipped out from under their headers."""
    width = len(header.cells)
    named = max(i for i, cell in enumerate(header.cells) if cell) + 1
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]

    def slipped(row: Row) -> bool:
        if len(row.cells) <= min(width, max(usual, named)):
            return False
        return any(row.cells[width:]) or (
            delimiter == ","
            and len(row.cells) > max(usual, width)
            and any(re.fullmatch(r"\d{1,3},\d{3}", f"{a},{b}") for a, b in pairwise(row.cells))
        )

    yield from capped(
        Problem(
            f"The row has {len(row.cells)} cells under {width} headers: "
            f"{quote(delimiter.join(row.cells))}.",
            'Add the missing header, or put quotation marks round a value such as "1,622".',
            place=f"row {row.number}",
        )
        for row in rows
        if slipped(row)
    )
    if short := [row.number for row in rows if len(row.cells) <= last_read]:
        cause = "Some cells are absent, and the last columns were read as blank."
        yield warning(cause, "Check that nothing was cut off or left out.", rows_place(short))
