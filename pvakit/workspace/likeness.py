"""Whether new rows count the same fish as a study's old ones, in the same places and unit."""

import re
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from itertools import pairwise

import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors
from pvakit.tables.checks.series import origin_of
from pvakit.tables.layout.vocabulary import (
    COUNTS,
    KINDS,
    METHODS,
    NOT_SPAWNERS,
    SUMMARY,
    WATERS,
    is_remark,
    key,
    letters,
    words,
)
from pvakit.tables.source import Option
from pvakit.wording import count, listing, quote, quote_all, some, spans
from pvakit.workspace.sheets import KEYS, PLUS, Sheet

_SPECIES = {
    name: species
    for species, names in {
        "coho": "coho silver kisutch",
        "Chinook": "chinook king tshawytscha",
        "chum": "chum keta",
        "sockeye": "sockeye nerka",
        "pink": "pink gorbuscha",
        "steelhead": "steelhead mykiss",
    }.items()
    for name in names.split()
}
#: Headers of columns that say what was counted.
_KINDS = KINDS | {"type"}
#: Headers of columns that say where in a population's range the fish were counted.
_PLACES = frozenset(words("inlet site reach tributary trib stream river creek station location"))
#: Words in a file's name that name no population.
_PLAIN = words(
    "adult adults all and annual book brood broods copy corrected count counts data draft esc "
    "escapement estimate estimates export final for last later latest more new next rate rates "
    "recent recruits return returns rev revised revision salmon season sheet spawner spawners "
    "table the this update updated version year years"
)
#: Counts that are this many times the old ones, or this many times fewer, are in another unit.
_OTHER_UNIT = 100
#: A large revision: this share of a count and this many fish, or this much of a proportion.
_LARGE, _LARGE_FISH, _LARGE_RATE = 0.25, 10, 0.1
_MANY = 5


def species_in(texts: Iterable[str], sure: bool = False) -> set[str]:
    """The species that texts name. Chinook River is a place. Unless ``sure``, so is King."""
    found = set()
    for parts in map(letters, texts):
        for word, after in pairwise([*parts, ""]):
            vague = word in ("king", "silver") and not sure and after != "salmon"
            if word in _SPECIES and after not in WATERS and not vague:
                found.add(_SPECIES[word])
    return found


def species_of(header: str, texts: Collection[str]) -> set[str]:
    """The species that a column gives, if it is a column of species."""
    sure = not {"species", "spp", "sp", "taxon"}.isdisjoint(letters(header))
    of_species = sure or not is_remark(header) and all(species_in([x]) for x in texts if x)
    return species_in(texts, sure) if of_species else set()


def marked_species(labels: pd.DataFrame) -> set[str]:
    return {x for header, column in labels.items() for x in species_of(str(header), set(column))}


def check_species(old: pd.DataFrame, new: pd.DataFrame, study: set[str], file: set[str]) -> None:
    """Stop at another species. ``study`` and ``file`` are what the two say outside their rows."""
    for name, rows, earlier in _by_population(old, new):
        ours, theirs = marked_species(earlier) or study, marked_species(rows)
        if ours and (other := theirs - ours if theirs or file & ours else file):
            said = f"The rows of {quote(name)} are marked" if theirs else "Its name or heading says"
            cause = f"{said} {listing(sorted(other))}, but the study is of {listing(sorted(ours))}."
            fix = "Check that this is the right file, and keep the study's species with --where."
            raise InputError(Problem(cause, fix))


def check_labels(old: pd.DataFrame, new: pd.DataFrame, ignored: Collection[str]) -> None:
    """Stop at rows that are marked as another kind of count, or as only a part of a sum."""
    for name, rows, earlier in _by_population(old, new):
        for header, column in rows.items():
            header, texts = str(header), column[column != ""]
            if key(header) in map(key, ignored) or is_remark(header) or METHODS & {*words(header)}:
                continue
            if fault := _missing_part(texts, earlier) or _other_kind(header, texts, earlier):
                cause, place = f"The new rows of {quote(name)} {fault}", f"column {quote(header)}"
                fix = f"If they can stand for the study's counts, add {Option('ignore', header)}."
                raise InputError(Problem(cause, fix, "", place))


def _by_population(
    old: pd.DataFrame, new: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Each population's new labels and old ones. Rates may hold for all populations."""
    if "population" not in new.index.names or "population" not in old.index.names:
        yield "every population", new, old
        return
    for name, rows in new.groupby(level="population", sort=False):
        yield str(name), rows, old[old.index.get_level_values("population") == name]


def _parts(text: str) -> set[str]:
    return set(map(key, text.split(PLUS)))


def _missing_part(texts: pd.Series, earlier: pd.DataFrame) -> str:
    """A column of parts is known by its values, since its header may have changed."""
    for header, column in earlier.items():
        sums = {row: text for row, text in column.items() if PLUS in text}
        renamed = key(str(header)) != key(str(texts.name))
        for row, text in texts.items() if sums else ():
            whole = sums.get(row) or [*sums.values()][-1]
            given, every = _parts(text), _parts(whole)
            if given & every and every - given and not (renamed and text.isdecimal()):
                return f"have only {quote(text)}, where the study adds up {quote(whole)}."
    return ""


def _other_kind(header: str, texts: pd.Series, earlier: pd.DataFrame) -> str:
    """Natural-origin rows pass here, since they are read as wild fish."""
    about = set(letters(header))
    if not about & (_KINDS | _PLACES) or species_of(header, set(texts)):
        return ""
    same = earlier.loc[:, [key(str(name)) == key(header) for name in earlier]]
    usual = set(same.to_numpy().flat) - {""}
    known = set().union(*map(_parts, usual))
    for text in texts.unique():
        origin, is_total = origin_of(text), len(known) > 1 and SUMMARY.fullmatch(text)
        if _parts(text) <= known or not letters(text) or is_total:
            continue
        if not about & _PLACES and (NOT_SPAWNERS & {*letters(text)} or origin == "hatchery"):
            return f"are marked {quote(text)}, so they are not all of its adult spawners."
        both_mixed = "origin" in about and not any(map(origin_of, usual))
        if len(usual) == 1 and not origin and not both_mixed:
            return f"are marked {quote(text)}, and the study's are marked {quote(*usual)}."
    return ""


def natural_origin(sheet: Sheet, labels: pd.DataFrame) -> pd.Series:
    """Which rows the file marks as natural-origin fish alone, by a label or by their header."""
    cells, header = sheet.cells, sheet.cells.header("spawners")
    # "Natural spawners" are often all the fish that spawn in a stream, whatever their origin.
    named = origin_of(header) == "wild" and not re.search("natural(?!.?origin)", header, re.I)
    only_wild = cells.positions.keys() & {"spawners", "wild", "hatchery"} == {"wild"}
    natural = pd.Series(named or only_wild, labels.index)
    for position, (name, texts) in zip(sheet.own, labels.items(), strict=True):
        tells = _KINDS & {*letters(str(name))} or {*map(key, texts)} <= {"wild", "natural"}
        if tells and position in cells.spare and "wild" not in cells.positions:
            natural |= texts.map(origin_of) == "wild"
    return natural


def read_as_wild(
    old: pd.DataFrame, new: pd.DataFrame, natural: pd.Series
) -> tuple[pd.DataFrame, list[str]]:
    """``new``, whose ``natural`` rows give only wild fish where hatchery fish also spawn.

    The populations of those rows are returned too.
    """
    mixed = old["population"][_column(old, "phos") > 0]
    alone = natural & _column(new, "phos").isna()
    wild = alone & new["population"].isin(mixed) & new["spawners"].notna()
    counts = _column(new, "wild").mask(alone).mask(wild, new["spawners"])
    new = new.assign(wild=counts, spawners=new["spawners"].mask(wild))
    return new, list(new["population"][wild].unique())


def check_totals(old: pd.DataFrame, new: pd.DataFrame) -> None:
    """Stop at totals without a pHOS that repeat the study's counts of wild fish."""
    keys = [name for name in KEYS if name in old]
    totals = new[_column(new, "phos").isna()].dropna(subset="spawners")[[*keys, "spawners"]]
    both = old[_column(old, "phos") > _LARGE_RATE].merge(totals, on=keys, suffixes=("", "_new"))
    hatchery = both["spawners"] * _column(both, "phos")
    wild = (both["spawners"] - both["spawners_new"] - hatchery).abs() <= hatchery / 10
    for name, rows in both[wild & (hatchery >= 2)].groupby("population"):
        if 2 * len(rows) >= (both["population"] == name).sum():
            cause = f"For {spans(rows[keys[1]])}, the new counts of {quote(name)} match its wild "
            cause += "fish, and not all its spawners."
            fix = "If they are wild fish, add --column wild=HEADER and --column spawners=. "
            later = only_later(old[keys[1]].max(), "brood_year" in keys)
            raise InputError(Problem(cause, f"{fix}If not, give their pHOS too. {later}"))


def only_later(year: int, broods: bool) -> str:
    option = Option("where", f"{'brood_' * broods}year={year + 1}..")
    return f"To take only the later years, add {option}."


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return table.reindex(columns=[name])[name].astype(float)


def check_unit(old: pd.DataFrame, new: pd.DataFrame, assumed: bool) -> None:
    """Stop at counts on another scale. A collapse is only doubted if the unit was ``assumed``."""
    keys = [name for name in KEYS if name in old and name in new]
    both = old.merge(new, on=keys).query("spawners_x > 0 and spawners_y > 0")
    ratio = (both["spawners_y"] / both["spawners_x"]).median()
    if both.empty:
        usual = old[old["spawners"] > 0].groupby("population")["spawners"].median()
        ratio = (new["spawners"] / new["population"].map(usual)).where(lambda x: x > 0).median()
        ratio = ratio if assumed or ratio > 1 else 1
    if ratio >= _OTHER_UNIT or ratio <= 1 / _OTHER_UNIT:
        cause = f"The new counts are about {ratio:.3g} times the study's, as if in another unit."
        fix = "Give the factor that makes them fish, as in --multiply spawners=1 or spawners=1000."
        raise InputError(Problem(cause, fix))


def repeats(old: pd.DataFrame | None, new: pd.DataFrame) -> bool:
    """Whether most of the counts that two tables have for the same years are equal."""
    if old is None or "spawners" not in new:
        return False
    both = old.merge(new, on=[name for name in KEYS[1:] if name in old]).query("spawners_y > 0")
    return (both["spawners_x"] == both["spawners_y"]).sum() > max(1, len(both) / 2)


def unnamed_population(stem: str, known: list[str], about: str, agrees: bool) -> str:
    """Whose rows a file without populations has, judging by its name and by ``about`` the study.

    ``agrees`` says that its counts repeat those that the study has for the same years.
    """
    ours = {*letters(f"{about} {' '.join(known)}"), *_PLAIN, *_SPECIES, *WATERS}
    strange = [word for word in letters(stem) if len(word) > 2 and word not in ours]
    if len(known) == 1 and (agrees or not strange):
        return known[0]
    cause = f"The file does not say which population it holds, and its name is {quote(stem)}."
    fix = f"Add --population NAME, with one of {quote_all(known)}."
    if len(known) == 1:
        fix = f"If it holds {quote(known[0])}, add {Option('population', known[0])}."
    raise InputError(
        Problem(cause, f"{fix} If it is another population, add {Option('new', stem)}.")
    )


def spellings(names: Collection[str], known: list[str], new: Collection[str]) -> dict[str, str]:
    """The study's spelling of each name that it has. Stops at a name that may be one of its own."""
    spelled = {key(name): name for name in known}
    same = {x: x if x in known else spelled[key(x)] for x in names if key(x) in spelled}
    others = [name for name in names if name not in same and name not in new]
    problems = []
    for old in (name for name in known if name not in same.values()):
        if near := resembling(old, others):
            cause = f"The study has {quote(old)}, and the file has {quote_all(near, 6)}."
            ways = listing((Option("rename", f"{name}={old}") for name in near[:6]), last="or")
            fix = f"If that is the same population, add {ways}."
            fix += f" If it is another, add {Option('new', near[0])}." * (len(near) == 1)
            problems.append(Problem(cause, fix))
    if others and not same and not problems:
        cause = f"{quote(others[0])} is not in the study, which has {quote_all(known)}."
        fix = f"If it is one of those, add {Option('rename', f'{others[0]}=NAME')}."
        problems.append(Problem(cause, f"{fix} If it is another, add {Option('new', others[0])}."))
    raise_errors(problems)
    return same


def resembling(name: str, others: Collection[str]) -> list[str]:
    within = [other for other in others if key(name) in key(other) or key(other) in key(name)]
    return list(dict.fromkeys(get_close_matches(name, others, 3, 0.7) + within))


def doubted(values: pd.DataFrame) -> str:
    """Why the revisions among these changes need consent, if they are many or large."""
    revised = values[values["change"] == "revised"].fillna({"population": ""})
    before, after = revised["before"].astype(float), revised["after"].astype(float)
    gap, fish = (after - before).abs(), revised["column"].isin(COUNTS)
    share = ~fish & (revised["table"] != "covariates") & (before <= 1)
    rounding = (fish & (gap <= 0.5)) | (share & (gap <= 0.005))
    limit = (_LARGE * before).clip(lower=_LARGE_FISH).where(fish).mask(share, _LARGE_RATE)
    revised = revised.assign(size=(gap / limit).fillna(0))[~rounding]
    rows = len(revised.drop_duplicates(["table", "population", "year"]))
    if rows <= _MANY and not (revised["size"] > 1).any():
        return ""
    years = revised.groupby("population", sort=False)["year"].agg(spans)
    where = some((f"{name} {span}".strip() for name, span in years.items()), 8)
    most = revised.loc[revised["size"].idxmax()]
    old, new = (count(x) if fish[most.name] else f"{x:.3g}" for x in most[["before", "after"]])
    place = f"{most['population']} {most['year']}".strip()
    return (
        f"The file revises {rows} row{'s' * (rows > 1)} that the study already has ({where}). "
        f"The greatest change is in {most['column']}, for {place}: from {old} to {new}."
    )
