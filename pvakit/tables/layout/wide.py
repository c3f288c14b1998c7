"""Wide tables, which have a column for each population or for each year."""

import re
from collections import Counter
from collections.abc import Iterator
from string import ascii_uppercase

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.tables import limits
from pvakit.tables.files import numerals
from pvakit.tables.files.grid import Row
from pvakit.tables.layout.cells import Cells, Look, hints, is_name
from pvakit.tables.layout.headers import Names, missing_column
from pvakit.tables.layout.margins import TOTAL_WORDS, is_sum, unnamed_total
from pvakit.tables.layout.vocabulary import (
    COUNTS,
    MEASUREMENTS,
    NOT_PLACES,
    SUMMARY,
    WATERS,
    key,
    letters,
    without_marks,
    words,
    year_in,
)
from pvakit.tables.unclear import choice, doubt, refusal
from pvakit.wording import listing, quote, quote_all

_UNIT_SUFFIX = re.compile(r" ?\((%|percent|fish|adults|thousands)\)$", re.IGNORECASE)


def main_column(names: Names) -> str | None:
    """The column that a bare wide table's cells must be, if only one is required."""
    schema = names.schema
    required = [n for n, c in schema.columns.items() if c.required and n not in schema.unique]
    return required[0] if len(required) == 1 else None


def join_tiers(upper: Row, lower: Row, names: Names) -> Row | None:
    """One header from two rows: populations above ``Hatchery`` and ``Wild``, or below them."""
    if any(map(numerals.is_number, lower.filled)):
        return None
    measures = [measure_of(cell, names) for cell in lower.cells]
    if max(Counter(filter(None, measures)).values(), default=0) < 2:
        return None if any(measures) else _under_measures(upper, lower, names)
    cells, population = [], ""
    for position, measure in enumerate(measures):
        above, below = without_marks(upper.cell(position)), lower.cells[position]
        recurs = measure or lower.filled.count(below) > 1
        population = (above or population) if recurs else ""
        if measure and not population:
            return None
        cells.append(f"{population} {below}" if population else below or above)
    return _if_distinct(Row(lower.number, cells))


def _under_measures(upper: Row, lower: Row, names: Names) -> Row | None:
    repeats = len(set(lower.filled)) < len(lower.filled)
    if not any(measure_of(cell, names) for cell in upper.filled):
        return None
    if not repeats or any(map(numerals.is_missing, lower.filled)):
        return None
    cells, measure = [], ""
    for position, below in enumerate(map(without_marks, lower.cells)):
        if above := upper.cell(position):
            measure = "" if names.known(above) and not measure_of(above, names) else above
        cells.append(f"{below} {measure}" if measure and below else below or above)
    return _if_distinct(Row(lower.number, cells))


def _if_distinct(header: Row) -> Row | None:
    return header if len(set(header.filled)) == len(header.filled) else None


def measure_of(header: str, names: Names) -> str | None:
    """The column of numbers that a header names, other than the year."""
    name = names.mapped.get(key(header)) or names.meaning(header) or names.last_resort(header)
    return name if name and names.columns[name].numeric and name != names.schema.year else None


def is_measurement(header: str) -> bool:
    """Whether a header is like ``Redds`` or ``Scott SE``, and not like ``John Day River``."""
    parts = letters(header)
    if not parts:
        return not words(header)
    if parts[-1] in WATERS:
        return False
    return NOT_PLACES.issuperset(parts) or not MEASUREMENTS.isdisjoint(parts)


def plain_name(header: str) -> str:
    return " ".join(_UNIT_SUFFIX.sub("", without_marks(header)).split())


def after_name(header: str, populations: set[str]) -> str:
    """What a header says after the name of one of these populations, if it starts with one."""
    own = (name for name in populations if header.startswith((f"{name} ", f"{name}_", f"{name}.")))
    return header[len(name) + 1 :] if (name := max(own, key=len, default="")) else ""


def split_header(header: str, names: Names) -> tuple[str, str] | None:
    """The population and the measure in a header such as ``Scott wild`` or ``pHOS_Scott``."""
    header = without_marks(header)
    gaps = list(re.finditer(r"[\s_:]+|\.(?=\w)", header[:200]))
    pairs = [(header[: gap.start()], header[gap.end() :]) for gap in gaps]
    for name, rest in [*pairs, *[(after, before) for before, after in reversed(pairs)]]:
        # Wild River and Hatchery Creek are places, and not counts of "River" and "Creek".
        is_place = name.casefold().strip(".") in WATERS
        if measure_of(rest, names) and words(name) and not is_place:
            if is_measurement(name):
                return None
            return name.strip(" -,()"), measure_of(rest, names) or ""
    return None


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
    owners = {name for name, _ in split.values()}  # "Scott run" beside "Scott Esc" is no place
    bare = [i for i in bare if not hints(after_name(header.cells[i], owners))]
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
                a, b = header.cells[groups[name][measure]], header.cells[position]
                cause = f"Both {quote(a)} and {quote(b)} could be {measure} of {quote(name)}."
                pairs = [(a, b), (b, a)] * (key(a) != key(b))
                choices = (choice(f"To read {quote(x)}", "ignore", y) for x, y in pairs)
                place, rename = f"row {header.number}", "" if pairs else "Rename one."
                raise InputError(refusal(cause, *choices, place=place, otherwise=rename))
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
    otherwise, sure = "", False
    if len(suspects) == len(groups) and names.missing(matched):
        lack = missing_column(names.missing(matched)[0], header, rows, matched, names)
        cause, choices, otherwise = f"{lack.cause} {cause}", list(lack.choices), lack.otherwise
        sure = lack.sure and bool(choices)
    if choices:
        every = (f"population={name}" for name in groups)
        choices.append(choice("If they are populations", "where", *every))
    place = f"row {header.number}"
    return doubt(cause, *choices, place=place, otherwise=otherwise, stops="reading", sure=sure)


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


def melt_years(
    header: Row,
    rows: list[Row],
    years: dict[int, int],
    label: int | None,
    names: Names,
    found: list[Problem],
) -> Cells:
    """One record for each cell that has a value, in a table with a column for each year."""
    main, year = main_column(names), names.schema.year or ""
    if main is None:
        cause = f"Years are columns here, but a {names.schema.name} table has two values a year."
        raise InputError(Problem(cause, "Give it a row for each population and year."))
    limits.enforce(len(years) * len(rows), limits.MAX_ROWS, "population-years")
    found += _odd_years(header, years)
    if label is not None and main == "spawners":
        counts = {row.cell(label): [row.cell(i) for i in years] for row in rows}
        total = unnamed_total(counts, found) if len(counts) == len(rows) else None
        rows = [row for row in rows if row.cell(label) != total]
    records = [(row, i) for row in rows for i in years if not numerals.is_missing(row.cell(i))]
    cells = Cells(header.cells, [row for row, _ in records])
    cells.text = {year: [str(years[i]) for _, i in records], main: [r.cell(i) for r, i in records]}
    cells.positions = {main: [i for _, i in records]}
    cause = f"Read the columns as years, and their cells as {main}."
    if label is not None:
        cells.text["population"] = [row.cell(label) for row, _ in records]
        cells.positions["population"] = [label] * len(records)
        cause += f" Read the column {quote(header.cells[label])} as population."
        if measures := [row for row in rows if _names_a_measure(row.cell(label), main, names)]:
            cause = f"{quote(measures[0].cell(label))} is a measurement, and not a population."
            fix = "Turn the table round, so that it has a row for each year."
            raise InputError(Problem(cause, fix, place=f"row {measures[0].number}"))
    found.append(notice(cause))
    return cells


def _odd_years(header: Row, years: dict[int, int]) -> Iterator[Problem]:
    """Headers such as ``2019 (prelim)`` or ``2018/19``, whose counts would otherwise be lost."""
    for position, cell in enumerate(header.cells):
        start = re.match(r"(\d{4})(?: ?[-–/] ?(\d{2,4}))?(?!\d)", cell)
        if position in years or not start or not year_in(start[1]):
            continue
        period = start[2] and (int(start[2]) - int(start[1])) % 100 > 1
        if not period and not (MEASUREMENTS | TOTAL_WORDS).intersection(words(cell)):
            fix = "Head the column with the year of return alone, or remove it."
            yield Problem(f"{quote(cell)} is not a plain year.", fix, place=f"row {header.number}")


def _names_a_measure(label: str, main: str, names: Names) -> bool:
    """Whether a row is like ``pHOS`` or ``Scott hatchery``."""
    split = split_header(label, names)
    return bool(measure_of(label, names) or (split and split[1] not in (main, "wild")))
