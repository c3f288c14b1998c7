"""What validation says of change over time: covariates, and broods that have fallen off."""

from collections.abc import Iterator

from pvakit.errors import Problem, warning
from pvakit.fitting.drift import shortfall
from pvakit.fitting.saved import typed_name
from pvakit.study.fits import Fits
from pvakit.wording import percent, quote, quote_all, spans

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
