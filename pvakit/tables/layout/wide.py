"""Tables that have populations as their columns."""

import re
from collections.abc import Iterator
from string import ascii_uppercase

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables import limits
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.cells import Cells
from pvakit.tables.layout.headers import Names, missing_column
from pvakit.tables.layout.looks import Look, is_name
from pvakit.tables.layout.totals import TOTAL_WORDS, is_sum, unnamed_total
from pvakit.tables.layout.vocabulary import COUNTS, MEASUREMENTS, SUMMARY, key, letters, words
from pvakit.tables.layout.wide_headers import (
    is_measurement,
    main_column,
    plain_name,
    split_header,
)
from pvakit.tables.unclear import choice, doubt, refusal
from pvakit.wording import listing, quote, quote_all

#: A population's name -> pvakit's column -> position.
Groups = dict[str, dict[str, int]]


def population_groups(
    header: Row, rows: list[Row], matched: dict[str, int], names: Names, found: list[Problem]
) -> Groups:
    """The columns of each population, or nothing if the table is not laid out that way."""
    main, year = main_column(names), matched[names.schema.year or ""]
    spare = names.spare(header, matched)
    free = [i for i in spare if not names.known(header.cells[i]) and _holds_numbers(rows, i)]
    split = {i: parts for i in free if (parts := split_header(header.cells[i], names))}
    bare = [i for i in free if i not in split and not is_measurement(header.cells[i])]
    values = {n: i for n, i in matched.items() if i != year and names.columns[n].numeric}
    if main in values:  # a table of one population, unless that column only totals the others
        is_total = TOTAL_WORDS & set(words(header.cells[values[main]]))
        if not is_total or main != "spawners" or len(bare) + len(split) < 2 or "wild" in values:
            return {}
        adds_up = is_sum(_column(rows, values[main]), [_column(rows, i) for i in bare])
        if names.meaning(header.cells[values[main]]) and not adds_up:
            return {}
    elif not names.missing(matched):
        return {}
    groups: Groups = {}
    for position in free:
        name, measure = split.get(position) or (plain_name(header.cells[position]), main)
        if measure and (position in split or position in bare):
            if measure in groups.setdefault(name, {}):
                cause = f"Two columns hold {measure} for {quote(name)}."
                raise InputError(Problem(cause, "Rename one.", place=f"row {header.number}"))
            groups[name][measure] = position
    groups = _without_totals(groups, header, rows, main, found)
    limits.enforce(len(groups) * len(rows), limits.MAX_ROWS, "population-years")
    if suspects := _suspects(groups, header, rows, year, names):
        if main in values and len(suspects) == len(groups):
            return {}
        found.append(_not_populations(suspects, groups, header, rows, matched, names))
        if len(suspects) == len(groups) and not names.in_study:
            raise InputError()
    shared = {n: i for n, i in values.items() if n != main}
    if groups:
        used = {i for group in groups.values() for i in group.values()}
        found += _passed_over([header.cells[i] for i in free if i not in used], groups)
        found += _shared_columns(header, shared) if len(groups) > 1 else ()
    return {name: shared | columns for name, columns in groups.items()}


def _suspects(
    groups: Groups, header: Row, rows: list[Row], year: int, names: Names
) -> dict[str, str]:
    """Why each of these would-be populations may be none, unless the user has named it."""
    wanted = names.source.where.get("population", [])
    named = {key(name) for name in ([wanted] if isinstance(wanted, str) else wanted)}
    lettered = len(groups) > 1 and list(groups) == list(ascii_uppercase[: len(groups)])
    shouting = all(text.isupper() for text in header.filled if letters(text))
    reasons = {}
    for name, group in groups.items():
        counts = [Look(name, _column(rows, i)) for n, i in group.items() if n == "spawners"]
        if key(name) in named:
            continue
        if counts and len(counts[0].known) and counts[0].no_count:
            reasons[name] = counts[0].no_count
        elif not lettered and not is_name(name, shouting):
            reasons[name] = "is no name of a place"
    # Where the years repeat, or most columns are suspect, the table has another layout.
    years = _column(rows, year)
    if len(reasons) > len(groups) / 2:
        return reasons | {
            n: "is beside these" for n in groups if n not in reasons and key(n) not in named
        }
    if len(set(years)) <= len(rows) / 2 and len(groups) == 1 and not named:
        return dict.fromkeys(groups, "has several values a year")
    return reasons


def _not_populations(
    suspects: dict[str, str],
    groups: Groups,
    header: Row,
    rows: list[Row],
    matched: dict[str, int],
    names: Names,
) -> Problem:
    each = [f"{quote(name)} {reason}" for name, reason in suspects.items()]
    reasons = listing(each[:4] + [f"{len(each) - 4} more"] * (len(each) > 4))
    cause = f"These columns may not be populations: {reasons}."
    headers = [header.cells[i] for name in suspects for i in groups[name].values()]
    choices = [choice("To leave them out", "ignore", *headers)]
    otherwise = ""
    if len(suspects) == len(groups) and names.missing(matched):
        lack = missing_column(names.missing(matched)[0], header, rows, matched, names)
        cause, choices, otherwise = f"{lack.cause} {cause}", list(lack.choices), lack.otherwise
    if choices:
        every = (f"population={name}" for name in groups)
        choices.append(choice("If they are populations", "where", *every))
    place = f"row {header.number}"
    return doubt(cause, *choices, place=place, otherwise=otherwise, stops="reading")


def _passed_over(headers: list[str], groups: Groups) -> Iterator[Problem]:
    """Query headers such as ``Dead Horse``, or ``Upper``, which could also be places."""
    plain = (MEASUREMENTS - {"area"}) | TOTAL_WORDS | {"x", "n", "no", "row"}
    plain |= {word for name in groups for word in words(name)}
    doubtful = [h for h in headers if is_measurement(h) and not plain.issuperset(letters(h))]
    if doubtful:
        fix = "End a population's header with River or Creek, or use a column of names."
        yield warning(f"Took {quote_all(doubtful)} for measurements, and not populations.", fix)


def _shared_columns(header: Row, shared: dict[str, int]) -> Iterator[Problem]:
    """A rate may hold for all populations. A count of fish cannot."""
    for name, position in shared.items():
        if name in COUNTS or name in ("phos", "fracwild") or name.startswith("age_"):
            yield (refusal if name in COUNTS else doubt)(
                f"{quote(header.cells[position])} would be applied to every population.",
                choice("To leave it out", "column", f"{name}="),
                place=f"row {header.number}",
                otherwise="Or give each population its own column.",
            )


def melt_populations(
    header: Row, rows: list[Row], groups: Groups, names: Names, at: int, found: list[Problem]
) -> Cells:
    """One record for each population and year that has a value."""
    year = names.schema.year or ""
    measures = list(dict.fromkeys(name for group in groups.values() for name in group))
    wild = [population for population, group in groups.items() if group.keys() == {"wild"}]
    if wild and "spawners" in measures and "hatchery" not in measures:
        measures.append("hatchery")
    cells = Cells(
        header.cells,
        [],
        {n: [] for n in ("population", year, *measures)},
        {n: [] for n in (year, *measures)},
    )
    for population, group in groups.items():
        own = next(reversed(group.values()))
        for row in rows:
            if all(numerals.is_missing(row.cell(i)) for i in group.values()):
                continue
            cells.rows.append(row)
            cells.text["population"].append(population)
            for name, position in ({year: at} | dict.fromkeys(measures) | group).items():
                none = "0" if name == "hatchery" and group.keys() == {"wild"} else ""
                cells.text[name].append(none if position is None else row.cell(position))
                cells.positions[name].append(own if position is None else position)
    cause = f"Read {quote_all(list(groups))} as populations, with {', '.join(measures)} by year."
    if len(groups) == 1 and "population" not in names.source.where:
        [(name, group)] = groups.items()
        columns = (f"{measure}={header.cells[i]}" for measure, i in group.items())
        confirm = choice("If that is a population", "where", f"population={name}")
        found.append(doubt(cause, confirm, choice("If not", "column", *columns)))
    else:
        found.append(notice(cause))
    if "hatchery" in measures and wild:
        found.append(notice(f"Took {quote_all(wild)} to have no hatchery fish."))
    return cells


def melt_series(header: Row, rows: list[Row], matched: dict[str, int], names: Names) -> Cells:
    """One record for each cell of a table that has a column for each covariate."""
    series = [i for i in names.spare(header, matched) if _holds_numbers(rows, i)]
    limits.enforce(len(series) * len(rows), limits.MAX_ROWS, "values")
    records = [(row, i) for i in series for row in rows if not numerals.is_missing(row.cell(i))]
    positions = {name: [i] * len(records) for name, i in matched.items()}
    positions["value"] = [i for _, i in records]
    cells = Cells(header.cells, [row for row, _ in records], positions=positions)
    cells.text = {name: list(map(Row.cell, cells.rows, at)) for name, at in positions.items()}
    cells.text["covariate"] = [header.cells[i] for _, i in records]
    return cells


def _column(rows: list[Row], position: int) -> list[str]:
    return [row.cell(position) for row in rows]


def _holds_numbers(rows: list[Row], position: int) -> bool:
    filled = [cell for row in rows if not numerals.is_missing(cell := row.cell(position))]
    numbers = sum(cell.lstrip("<>~-.")[:1].isdigit() or cell.startswith("#") for cell in filled)
    dates = any(re.fullmatch(r"\d+[-/]\w+[-/]\d+", cell) for cell in filled)
    often = numbers > 0 and numbers >= len(filled) / 3
    return (often or any(map(numerals.is_number, filled))) and not dates


def _without_totals(
    groups: Groups, header: Row, rows: list[Row], main: str | None, found: list[Problem]
) -> Groups:
    def named_total(name: str) -> bool:
        headers = [header.cells[i] for i in groups[name].values()]
        if all(TOTAL_WORDS & set(words(text)) for text in headers):
            # "Rogue total" beside "Scott total" is a population. Beside "Scott" it is a subtotal.
            return not all_totals or bool(SUMMARY.fullmatch(name))
        return bool(SUMMARY.fullmatch(name))

    all_totals = all(
        any(TOTAL_WORDS & set(words(header.cells[i])) for i in group.values())
        for group in groups.values()
    )
    totals = [name for name in groups if named_total(name)]
    kept = {name: group for name, group in groups.items() if name not in totals}
    if totals:
        found.append(notice(f"Left out {quote_all(totals)} as totals, and not populations."))
    if main == "spawners":
        counts = {name: _column(rows, group[main]) for name, group in kept.items() if main in group}
        kept.pop(unnamed_total(counts, found) or "", None)
    return kept
