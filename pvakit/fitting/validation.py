"""What validation says of a study's fits and of the parameters that it chose."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import Posterior
from pvakit.fitting.choice import KEY, current_draws
from pvakit.fitting.estimates import bound_warnings, zero_warnings
from pvakit.fitting.fitter import Fitter, HasTable, TableOf
from pvakit.fitting.saved import SAVED, read_posteriors
from pvakit.fitting.section import FittingSection
from pvakit.wording import listing, percent

#: Reconstructed recruits that typically differ from the brood table's by more draw a warning.
_RECRUITS_TOLERANCE = 0.05


def check_fitting(
    section: FittingSection, table: TableOf, has_table: HasTable, *, study: str = "STUDY"
) -> list[Problem]:
    """A study's fitting problems. Stale draws are an error only if the risks use them."""
    if section == FittingSection() and not any(map(has_table, SAVED)):
        return []
    try:
        fitter = Fitter.from_tables(section, table, has_table)
        saved = read_posteriors(fitter, table, has_table, study)
    except InputError as error:
        return error.problems
    found = list(_later_escapement(fitter, table, has_table))
    if section.data == "escapement" and has_table("broods"):
        found += _other_recruits(fitter.broods, table("broods"))
    if section.parameters != "table" and has_table("populations"):
        found += fitter.doubts + list(_check_risks(fitter, saved, table("populations"), study))
    said = [problem.fix for problem in found]
    found += [
        Problem(message, "", "", f"data.{SAVED[0]}", "warning")
        for posterior in saved.values()
        for message in (posterior.stale, posterior.poor_fit)
        if message and message not in said
    ]
    return list(dict.fromkeys(found))


def _check_risks(
    fitter: Fitter, saved: dict[str, Posterior], populations: pd.DataFrame, study: str
) -> Iterator[Problem]:
    section = fitter.section
    curves = dict(zip(populations["population"], populations["curve"], strict=True))
    unfitted = [name for name in curves if name not in fitter.names]
    if len(unfitted) == len(curves):
        cause = f"The risks use {section.parameters} parameters, but no population has broods."
        yield Problem(cause, "Spell the names alike in both tables.", "", KEY)
    elif unfitted:
        cause = f"These keep the table's parameters, having no fit: {', '.join(unfitted)}."
        yield Problem(cause, "", "", KEY, "notice")
    for name in (name for name in curves if name not in unfitted):
        try:
            fit = fitter.fit(name, section.curve or curves[name])
        except InputError as error:
            fix = "Add broods, or list only the others under fitting.populations."
            yield replace(error.problems[0], fix=fix, place=KEY)
            continue
        doubts = list(zero_warnings(name, fit, section.zero_recruits))
        if section.parameters != "posterior":
            doubts += bound_warnings(name, fit)
        yield from (replace(doubt, place=KEY) for doubt in doubts)
        try:
            if section.parameters == "posterior":
                current_draws(saved, name, fit.curve, study)
        except InputError as error:
            yield from error.problems


def _later_escapement(fitter: Fitter, table: TableOf, has_table: HasTable) -> Iterator[Problem]:
    """Catch a year that was added to the escapement table, which the fits do not read."""
    if fitter.section.data is None and has_table("broods") and has_table("escapement"):
        years = table("escapement").dropna(subset="spawners")
        counted = years.loc[years["population"].isin(fitter.names), "year"].max()
        recruited = fitter.broods.dropna(subset="recruits")["brood_year"].max()
        if counted > recruited + max(fitter.section.ages):
            cause = (
                f"Escapement runs to {counted}, but the fits use the broods table, whose last "
                f"recruits are from brood year {recruited}."
            )
            fix = "Extend it. 'pvakit recruits' computes recruits, given harvest and broodstock."
            yield Problem(cause, fix, "", "data.broods", "warning")


def _other_recruits(fitted: pd.DataFrame, given: pd.DataFrame) -> Iterator[Problem]:
    """Catch an escapement table that lacks something the study's brood table allowed for."""
    keys = [key for key in ("population", "brood_year") if key in given]
    both = fitted.merge(given[given["recruits"] > 0], on=keys, suffixes=("", "_given"))
    ratios = (both["recruits"] / both["recruits_given"]).groupby(both["population"]).median()
    if apart := ratios[(ratios - 1).abs() > _RECRUITS_TOLERANCE].to_dict():
        shares = listing(f"{percent(ratio)} for '{name}'" for name, ratio in apart.items())
        cause = f"Recruits from escapement, as a share of the broods table's, are about {shares}."
        fix = "Check that the escapement table has its broodstock, pHOS and exploitation rates."
        yield Problem(cause, fix, "", "fitting.data", "warning")
