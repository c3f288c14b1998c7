"""The words that the field uses for each column. Case, spacing and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_FISH = ["", "spawners", "escapement", "adults", "fish", "count", "returns", "spawn"]


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _of(origins: str) -> str:
    return " ".join(f"{a}{b} {b}{a}" for a in origins.split() for b in _FISH)


#: Where several could name the populations, the earliest is preferred.
SYNONYMS = {
    "population": "commonpopulationname populationname popname pop populations stock stockname "
    "cuname cu conservationunit stream streamname river rivername watershed tributary trib",
    "year": "returnyear returnyr runyear adultyear spawnyear spawningyear escapementyear "
    "calendaryear surveyyear analysisyear analysisyr yr ry",
    "brood_year": "broodyr brood by byr",
    "spawners": "spawner spawn escapement esc spnrs numberofspawners numspawners nspawners "
    "totalspawners spawnerstotal totalescapement escapementtotal totalesc adultspawners "
    "adultescapement spawningescapement spawnerabundance spawnercount",
    "recruits": "recruit recruitment recr rec totalrecruits adultrecruits oceanrecruits",
    "phos": "frachatchery hatcheryfraction fractionhatchery prophatchery proportionhatchery "
    "hatcheryproportion hatcheryshare phatchery proportionhatcheryorigin "
    "proportionofhatcheryorigin",
    "fracwild": "fractionwild wildfraction propwild proportionwild wildproportion wildshare pnos "
    "pwild fracnatural naturalfraction",
    "wild": _of("wild natural naturalorigin wildorigin") + " nor nos nosa",
    "hatchery": _of("hatchery hatcheryorigin") + " hor hos",
    "broodstock": "broodstocktake broodstockremoved naturalbroodstock wildbroodstock nob broodtake",
    "exploitation_rate": "er totaler ertotal cyer exploitation totalexploitation exprate "
    "totalexploitationrate harvestrate totalharvestrate impactrate",
    "ocean": "oceanfisheries oceaner oceanrate oceanexploitationrate marine marineer",
    "in_river": "riverer inriverer riverfisheries freshwaterer freshwaterfisheries terminaler",
    "yurok": "yuroktribalfisheries",
    "hoopa": "hoopavalleytribalfisheries",
    "klamath_sport": "klamathriverrecreationalfisheries",
    "trinity_sport": "trinityriverrecreationalfisheries",
    "autocorrelation": "acor autocorr rho ar1",
    **{f"age_{n}": _of(f"age{n}") + f" page{n} propage{n} age{n}share" for n in range(1, 10)},
    "note": "notes",
    # The Oregon Department of Fish and Wildlife's Aquatic Inventories
    "reach": "habrch",
    "length_m": "prichnll length",
    "width_m": "acw activechannelwidth",
    "percent_pools": "pctpools",
    "beaver_dams": "bvrdam",
}
#: Taken only when the table has nothing better.
LAST_RESORT = {
    "population": "basin location site system creek name",
    "year": "broodyear broodyr brood by byr years season",
    "brood_year": "year yr spawnyear spawningyear",
    "spawners": "total adults totaladults count abundance maxestimate",
    "exploitation_rate": "total rate totalrate",
    "basin": "component stockcomponent subaggregate",
}
#: The fish of a year before fishing. With the rate, it stands in for absent spawners.
RUNS = _set("run totalrun runsize totalrunsize si sacramentoindex")
#: Columns that count fish, in which ``1,622`` is not likely to be a fraction.
COUNTS = {"spawners", "wild", "hatchery", "recruits", "broodstock", "catch", "run", "neq", "crt",
          "hatchery_spawners", "hatchery_releases"}  # fmt: skip
#: Words that add nothing to the name of a count.
FILLERS = _set("tot total num number of n adult adults est estimate estimated obs observed broodyr")
#: Spawners, unless another header names them in full.
SHORT_SPAWNERS = _set("escp escape spwn spn")
#: Stems that suggest what an unknown header holds. They prompt a question, and never a reading.
STEMS = {
    "spawners": r"spawn|escap|parent|\b(s|sp|spw|spn|esc|ets|efs|count|abund\w*)\b",
    "recruits": r"recr|return|progeny|offspring|produc|\b(r|recs?|ret|t?rtr?n)\b",
    "run": r"return|run\b|runsize|ocean abund|\b(ret|t?rtr?n|si)\b",
    "catch": r"catch|harv|land(ed|ing)|fisher|\b(c|h|troll|sport|comm|commercial|subsistence)\b",
    "exploitation_rate": r"expl|harv|catch|fishing|fisher|mort|impact|\b(er|hr|u|f|cyer)\b",
    "hatchery": r"hatch|stray|enhanc|phos|\b(h|hos\w{0,3}|hor|marked|clipped)\b",
    "wild": r"wild|natural|pnos|\b(w|nat|nos[ae]\w{0,2}|nos|nor|unmarked|unclipped)\b",
}
#: What is counted, if it is not adult spawners.
NOT_SPAWNERS = _set(
    "redd redds carcass carcasses jack jacks juvenile juveniles smolt smolts fry parr egg eggs "
    "female females male males catch harvest recruits density index"
)
#: Words by which the values of a column tell one sort of count from another.
SORTS = NOT_SPAWNERS | _set(
    "wild natural hatchery nor hor coho chinook chum sockeye pink steelhead"
)
#: A header with one of these words says what is counted, or how it was counted.
KINDS = _set("species origin run stage lifestage metric measure variable parameter sex")
METHODS = _set(
    "method methods protocol survey quality classification model version scenario gear flag"
)
#: A header with one of these words names streams, populations of any size, or parts of one.
STREAMS = _set("stream waterbody geographical")
PLACES = STREAMS | _set("population pop stock stocks cu cunm river creek system location site unit")
PARTS = _set("inlet reach tributary trib section segment stratum fork site sub subunit")
#: A catch, run or rate with one of these words leaves out some of the fisheries.
PARTIAL = _set(
    "ocean marine river inriver terminal freshwater sport troll net comm commercial subsistence "
    "recreational tribal canadian cdn us alaskan"
)
_REMARKS = _set(
    "note notes comment comments remark remarks source sources citation reference references "
    "observer observers crew contributor compiler agency date updated status url"
)
_NOT_FISH = _set(
    "area carcasses ci cv date days effort female females flow id jack jacks juveniles km lcl male "
    "males miles month redds releases sd se smolt smolts survival temp temperature ucl unnamed "
    "variance week ln log carcass comment comments remarks notes crew observer method source "
    "status quality"
)
#: A header with one of these words holds neither adult fish nor a rate of fishing.
ASIDES = (
    _NOT_FISH
    | (NOT_SPAWNERS - {"catch", "harvest", "recruits", "index"})
    | _set(
        "lower upper low high min max lo hi lwr upr var error stdev avg goal forecast flag code "
        "length weight day doy timing discharge cfs lat latitude lon longitude release released"
    )
)
#: A header with one of these words names a measurement, and not a population.
MEASUREMENTS = _NOT_FISH | _set(
    "age catch er estimate exploitation harvest index number percent phos rate recruits returns "
    "live dead value survey troll sport"
)
#: So does a header that has only these words, which can also be part of a place's name.
NOT_PLACES = _set(
    "x k n no row lower upper low high bound limit weir net tribal commercial "
    "recreational wild natural hatchery coho chinook chum sockeye pink steelhead"
)
#: The last word of a place's name -> its full form.
WATERS = {
    **dict.fromkeys(["river", "rivers", "r", "rs"], "river"),
    **dict.fromkeys(["creek", "ck", "cr", "crk"], "creek"),
    **dict.fromkeys(["lake", "lk"], "lake"),
}
#: A whole name that stands for a summary of the other rows or columns.
SUMMARY = re.compile(
    r"(grand |sub-? ?|\d+[- ]y(ea)?r )?(totals?|sum|all|mean|average|avg|median|geomean|combined"
    r"|overall|esu|aggregate|basin-?wide|min(imum)?|max(imum)?)\W*"
    r"( (of )?(all )?(populations|stocks|streams|rivers|years))?"
    r"( \(?[\d –-]+\)?)?",
    re.IGNORECASE,
)

_PERCENT = re.compile(r"%|\bper ?cent(age)?\b|\bpct\b")
_SCALE = re.compile(
    r"\b(in )?(thousands?|hundreds|millions?)\b|(\bx ?|\b)1? ?000 ?s?\b|\bk\b(?=\))"
)
_UNIT = re.compile(
    r"[(\[] *(of )?(fish|adults|n|no|#|number( of fish)?|count|proportion|fraction|0 1|total)?"
    r" *[)\]]"
)


class Heading(NamedTuple):
    """A header's letters and digits, and what it says about units."""

    key: str
    percent: bool
    scaled: bool


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Separate a header such as ``Total ER (%)`` into its name and its units."""
    plain = re.sub(r"[\s_.,'-]+", " ", without_marks(text[:200]).casefold())
    plain, percent = _PERCENT.subn("", plain)
    plain, scaled = _SCALE.subn("", plain)
    return Heading(key(_UNIT.sub("", plain)), bool(percent) and not quantile(text), bool(scaled))


def without_marks(text: str) -> str:
    """Text without a trailing reference to a footnote."""
    if text.startswith("*"):  # the stars are a pair
        return text
    return re.sub(r"( ?(\^\w|\[\w\]|[*†‡¹²³⁴ᵃᵇᶜ])| [a-z1-9]/([a-z1-9]/){0,3}){1,3}$", "", text)


def label(column: str) -> str:
    """A column's name as it reads in a sentence, since warnings are printed in chapters."""
    return "pHOS" if column == "phos" else column.replace("_", " ")


def key(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", text.casefold())


def words(text: str) -> list[str]:
    """The words of a header or name, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def letters(header: str) -> list[str]:
    """A header's words without their digits, so that ``Age3`` is an age and ``RunID`` an id."""
    return words(
        re.sub(r"\d|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3}|id$)", " ", header[:200])
    )


def is_remark(header: str) -> bool:
    """Whether a column only says where a row came from, or comments on it."""
    return not _REMARKS.isdisjoint(letters(header))


def quantile(header: str) -> float | None:
    """The percentile that a header such as ``2.5%``, ``q95`` or ``Esc median`` names."""
    found = re.fullmatch(
        r"(?:[qpx]_?(?=.{2}))?(2\.5|5|10|25|50|75|90|95|97\.5)(%?)\.?", header, re.I
    )
    if found and (found[2] or header[0].isalpha()):
        return float(found[1])
    return 50 if re.search(r"median|(?<!\d)50\D?$", header, re.I) else None


def is_brood_year(header: str) -> bool:
    return key(header).startswith("brood") or key(header) in ("by", "byr")


def year_in(text: str) -> int | None:
    """The year that heads a column, which R writes as ``X2001``."""
    found = re.fullmatch(
        r"(?:[XxYy]_?)?((?:1[89]|2[01])\d\d)(?:\.0)?", without_marks(text).strip("[]")
    )
    return int(found[1]) if found else None
