"""What validation says of a study's fits and of the parameters that it chose."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.choice import KEY
from pvakit.fitting.estimates import unbounded, zero_warnings
from pvakit.fitting.pooled import MIN_POPULATIONS
from pvakit.fitting.saved import SAVED
from pvakit.study.fits import Fits
from pvakit.study.following import refit_command
from pvakit.wording import listing, percent, quote_all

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
