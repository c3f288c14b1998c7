"""Inputs and fits that the model accepts, but that deserve a second look."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.choice import KEY
from pvakit.fitting.drift import shortfall
from pvakit.fitting.estimates import unbounded, zero_warnings
from pvakit.fitting.pooled import MIN_POPULATIONS
from pvakit.fitting.saved import SAVED, typed_name
from pvakit.model.population import Population
from pvakit.model.rules import AbundanceRule, Rule
from pvakit.model.settings import Settings
from pvakit.study.live import refit_command
from pvakit.study.parameters import Fits
from pvakit.wording import count, listing, percent, quote, quote_all, spans

#: Real populations have variances of about 0.2 to 2.
LEAST_VARIANCE = 0.01
FEWEST_FISH = 20
#: A rule whose last point is no higher than this was probably written in shares.
SHARE_LIKE = 10
#: About what one core simulates in a minute, in years summed over iterations and rules.
YEARS_A_MINUTE = 1.5e9

Rules = Mapping[str, Mapping[str, Rule]]


def implausible(populations: Mapping[str, Population], rules: Rules) -> Iterator[Problem]:
    """One warning for each kind of doubt, naming all that it touches."""
    doubts = {
        "The CRT is above the equilibrium abundance (neq) for {}, so risk is high even without "
        "fishing.": (lambda p: p.crt > p.neq, "Check that both are in fish, and not swapped."),
        "The variance of recruitment is near 0 for {}, so risks will be near 0% or 100%.": (
            lambda p: p.variance < LEAST_VARIANCE,
            "Real populations have about 0.2 to 2. Check the value, or the counts behind it.",
        ),
        f"The equilibrium abundance (neq) is under {FEWEST_FISH} fish for {{}}.": (
            lambda p: p.neq < FEWEST_FISH,
            "Check that it, or the counts behind it, are in fish and not in thousands.",
        ),
    }
    for cause, (applies, fix) in doubts.items():
        if names := [name for name, population in populations.items() if applies(population)]:
            yield warning(cause.format(quote_all(names)), fix, "data.populations")
    for name, by_population in rules.items():
        sliding = [rule for rule in by_population.values() if isinstance(rule, AbundanceRule)]
        ends = [rule.points[-1][0] for rule in sliding if len({r for _, r in rule.points}) > 1]
        if ends and min(ends) <= SHARE_LIKE:
            cause = (
                f"The points of rule {quote(name)} end at {min(ends):g} fish, so it almost always "
                "gives its last rate."
            )
            fix = "Give each point's forecast run in fish, not as a share of capacity."
            yield warning(cause, fix, f"rules.{name}")


def long_run(
    populations: Mapping[str, Population], rules: Rules, settings: Settings
) -> Iterator[Problem]:
    """Say beforehand that simulating the study takes minutes."""
    own = {name: population.settings(settings) for name, population in populations.items()}
    names = [name for by_population in rules.values() for name in by_population if name in own]
    years = sum(own[name].iterations * own[name].years for name in names)
    if (minutes := years / YEARS_A_MINUTE) >= 1:
        cause = (
            f"This study has {count(years)} years to simulate, which takes about "
            f"{count(minutes)} minute{'s' * (round(minutes) > 1)} on one core. A build or a search "
            "takes several times as long."
        )
        yield warning(cause, "For a trial, use fewer iterations.", "model.iterations")


#: Reconstructed recruits agree with a brood table if they typically differ by no more.
RECRUITS_TOLERANCE = 0.05


def fit_problems(fits: Fits) -> list[Problem]:
    """A study's fitting problems. Stale draws are an error only if the risks use them."""
    section, tables = fits.section, fits.contents.tables
    asked = set(fits.contents.written.get("fitting") or ()) - {"parameters"}
    if not (section.refits or asked or tables.keys() & {*SAVED}):
        return []
    try:
        fitter, saved = fits.fitter, fits.saved
    except InputError as error:
        return error.problems
    found: list[Problem] = []
    if section.data == "escapement" and "broods" in tables:
        found += _other_recruits(fitter.broods, tables["broods"])
    if section.refits and "populations" in tables:
        found += fitter.doubts + list(_check_risks(fits))
    said = [problem.fix for problem in found]
    found += [
        warning(message, "", f"data.{SAVED[0]}")
        for posterior in saved.values()
        for message in (posterior.stale, posterior.poor_fit)
        if message and message not in said
    ]
    return list(dict.fromkeys(found))


def _check_risks(fits: Fits) -> Iterator[Problem]:
    section, names = fits.section, list(fits.contents.populations)
    unfitted = [name for name in names if not fits.refitted(name)]
    if not {*names} & {*fits.fitter.names}:
        cause = f"The risks use {section.parameters} parameters, but no population has broods."
        yield Problem(cause, "Spell the names alike in both tables.", "", KEY)
    elif unfitted:
        yield notice(f"These keep the table's parameters, having no fit: {listing(unfitted)}.", KEY)
    if fits.contents.derived is None:
        cause = "Fits replace the productivity, neq and variance of the populations table."
        yield notice(cause, KEY, "To keep a value of your own, put it under changes.")
    bounded: dict[str, list[str]] = {}
    for name in (name for name in names if name not in unfitted):
        try:
            fit = fits.fit(name)
        except InputError as error:
            fix = "Add broods, or list only the others under fitting.populations."
            yield from (p if p.place else replace(p, fix=fix, place=KEY) for p in error.problems)
            continue
        yield from (replace(p, place=KEY) for p in zero_warnings(name, fit, section.zero_recruits))
        which = unbounded(fit)
        if which and {"capacity": "neq"}.get(which, which) not in fits.set_by_hand(name):
            bounded.setdefault(which, []).append(name)
        try:
            fits.population(name)
        except InputError as error:
            yield from error.problems
    for which, some in bounded.items() if section.parameters not in ("pooled", "posterior") else ():
        cause = f"The fitted {which} is only a lower bound for {quote_all(some)}."
        fix = "Any larger value fits the broods as well."
        if len(fits.fitter.names) >= MIN_POPULATIONS:
            fix += " To borrow strength from the other populations, set this to pooled."
        yield warning(cause, fix, KEY)


def later_counts(fits: Fits) -> Iterator[Problem]:
    """Catch a year that was added to the escapement table, where the broods are not derived."""
    tables, section = fits.contents.tables, fits.section
    if fits.contents.derived or section.data or not tables.keys() >= {"broods", "escapement"}:
        return
    years, broods = tables["escapement"].dropna(subset="spawners"), tables["broods"]
    if "population" not in years or "population" not in broods:
        return
    counted = years.loc[years["population"].isin(broods["population"]), "year"].max()
    recruited = broods.dropna(subset="recruits")["brood_year"].max()
    if counted > recruited + max(section.ages):
        cause = (
            f"Escapement runs to {counted}, but the fits use the broods table, whose last "
            f"recruits are from brood year {recruited}."
        )
        yield warning(cause, f"Run: {refit_command(fits.address)}", "data.broods")


def _other_recruits(fitted: pd.DataFrame, given: pd.DataFrame) -> Iterator[Problem]:
    """Catch an escapement table that lacks something the study's brood table allowed for."""
    keys = [key for key in ("population", "brood_year") if key in given]
    both = fitted.merge(given[given["recruits"] > 0], on=keys, suffixes=("", "_given"))
    ratios = (both["recruits"] / both["recruits_given"]).groupby(both["population"]).median()
    if apart := ratios[(ratios - 1).abs() > RECRUITS_TOLERANCE].to_dict():
        shares = listing(f"{percent(ratio)} for '{name}'" for name, ratio in apart.items())
        cause = f"Recruits from escapement, as a share of the broods table's, are about {shares}."
        fix = "Check that the escapement table has its broodstock, pHOS and exploitation rates."
        yield Problem(cause, fix, "", "fitting.data", "warning")


#: More populations than this share one warning.
_ONE_BY_ONE = 2


def unused_covariates(fits: Fits) -> Iterator[Problem]:
    """Catch covariates that are named and not used, or the other way round."""
    section, has_table = fits.section, "covariates" in fits.contents.tables
    if section.covariates and not has_table:
        fix = "Add 'covariates: path/to/covariates.csv' under data."
        yield Problem("Covariates need a table of their values.", fix, "", "fitting.covariates")
    elif has_table and not section.covariates:
        cause = "No covariate has a lag, so none enters the fits."
        fix = "Under fitting, write 'covariates: {NAME: {lag: 1}}'."
        yield warning(cause, fix, "data.covariates")
    elif section.covariates and not section.refits:
        cause = "The risks take their parameters from the table, and so ignore the covariates."
        yield warning(cause, "Set fitting.parameters to least_squares.", "fitting.covariates")


def shortfalls(fits: Fits) -> Iterator[Problem]:
    """Warn of each fitted curve that its latest broods lie well below."""
    low = {
        name: found
        for name in fits.contents.populations
        if fits.refitted(name) and not fits.set_by_hand(name) & {"productivity", "neq"}
        if (found := shortfall(fits.fit(name), fits.factor(name)))
    }
    fix = f"Run: pvakit drift {typed_name(fits.address)}"
    if fits.section.productivity != "recent":
        fix = f"To plan on recent broods, set fitting.productivity to recent. {fix}"
    causes = [
        f"The last {len(years)} broods of {quote(name)} ({spans(years)}) gave {percent(share)} of "
        "the recruits that its curve expects."
        for name, (years, share) in low.items()
    ]
    if len(low) > _ONE_BY_ONE:
        shares = [found.share for found in low.values()]
        causes = [
            f"The latest broods of {quote_all(list(low))} gave {percent(min(shares))} to "
            f"{percent(max(shares))} of the recruits that their curves expect."
        ]
    for cause in causes:
        yield warning(f"{cause} If that lasts, the risks are understated.", fix, "fitting")
