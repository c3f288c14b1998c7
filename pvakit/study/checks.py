"""Inputs and fits that the model accepts, but that deserve a second look."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from pvakit.errors import InputError, Problem, notice, warning
from pvakit.fitting.broods.ages import life_histories, mean_age, typical_ages
from pvakit.fitting.drift import shortfall
from pvakit.fitting.least_squares import zero_warnings
from pvakit.fitting.methods import KEY, Unfitted
from pvakit.fitting.pooled import MIN_POPULATIONS
from pvakit.fitting.saved import SAVED
from pvakit.model.population import FAR_BEYOND, Population
from pvakit.model.rules import AbundanceRule, Rule
from pvakit.model.settings import Settings
from pvakit.shell import shell_word
from pvakit.study.parameters import Parameters, Resolved
from pvakit.wording import count, listing, percent, quote, quote_all, spans

#: Real populations have variances of about 0.2 to 2.
LEAST_VARIANCE = 0.01
FEWEST_FISH = 20
#: A rule whose last point is no higher than this was probably written in shares.
SHARE_LIKE = 10
#: About what one core simulates in a minute, in years summed over iterations and rules.
YEARS_A_MINUTE = 1.5e9

Rules = Mapping[str, Mapping[str, Rule]]


def _collapsed(population: Population) -> bool:
    past = population.past
    return bool(past and past.true_spawners and max(past.spawners[-3:]) < population.neq / 10)


def implausible(populations: Mapping[str, Population], rules: Rules) -> Iterator[Problem]:
    """One warning for each kind of doubt, naming all that it touches."""
    doubts = {
        "The CRT is above the equilibrium abundance (neq) for {}, so risk is high even without "
        "fishing.": (lambda p: p.crt > p.neq, "Check that both are in fish, and not swapped."),
        "The variance of recruitment is near 0 for {}, so risks will be near 0% or 100%.": (
            lambda p: p.variance < LEAST_VARIANCE,
            "Real populations have about 0.2 to 2. Check the value, or the counts behind it.",
        ),
        f"The equilibrium abundance (neq) of {{}} is over {FAR_BEYOND} times the largest run that "
        "was counted.": (
            lambda p: p.far_beyond_counts(p.draws.neq.mean() if p.draws else p.neq),
            "Check that both are in fish, and that the counts cover the whole population.",
        ),
        "The latest counts of {} are under a tenth of the fitted equilibrium. The fit takes that "
        "for a poor spell, from which even a run of zero recovers. If the decline lasts, the risks "
        "are understated.": (
            _collapsed,
            "To plan on recent years, set fitting.productivity to recent.",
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


def fit_problems(parameters: Parameters) -> list[Problem]:
    """A study's fitting problems. Stale draws are an error only if the risks use them."""
    section, tables = parameters.section, parameters.contents.stored
    asked = set(parameters.contents.written.get("fitting") or ()) - {"parameters"}
    if not (section.refits or asked or tables.keys() & {*SAVED}):
        return []
    try:
        fitter, saved = parameters.fitter, parameters.evidence.posteriors()
    except InputError as error:
        return error.problems
    found: list[Problem] = []
    if section.data == "escapement" and "broods" in tables:
        found += _other_recruits(fitter.broods, tables["broods"])
    if section.refits and "populations" in tables:
        found += fitter.doubts + list(_check_risks(parameters))
    said = [problem.fix for problem in found]
    found += [
        warning(message, "", f"data.{SAVED[0]}")
        for posterior in saved.values()
        for message in (posterior.stale, posterior.poor_fit)
        if message and message not in said
    ]
    return list(dict.fromkeys(found))


def _check_risks(parameters: Parameters) -> Iterator[Problem]:
    section, rows, fitter = parameters.section, parameters.contents.rows, parameters.fitter
    if not {*rows} & {*fitter.names}:
        cause = f"The risks use {section.parameters} parameters, but no population has broods."
        yield Problem(cause, "Spell the names alike in both tables.", "", KEY)
    if any(row.whole and row.refits for row in rows.values()):
        cause = "Fits replace the productivity, neq and variance of the populations table."
        yield notice(cause, KEY, "To keep a value of your own, put it under changes.")
    unfitted, bounded = [], {"productivity": [], "neq": []}  # type: ignore[var-annotated]
    for name in parameters.names:
        try:
            resolved = parameters.resolve(name)
            fit, curve = resolved.estimate, resolved.population.curve
            if fit is None or fit is rows[name].listed:
                unfitted.append(name)
                if rows[name].whole and rows[name].refits and name in fitter.names:
                    parameters.fit(name, section.parameters, curve)  # says what it lacks
        except Unfitted as error:
            fix = "Add broods, or list only the others under fitting.populations."
            yield Problem(f"{quote(name)} cannot be fitted. {error}", fix, place=KEY)
        except InputError as error:
            yield from error.problems
        else:
            zeros = zero_warnings(name, fit.fit, section.zero_recruits) if fit and fit.fit else ()
            yield from (replace(problem, place=KEY) for problem in zeros)
            for key in resolved.lower_bounds:
                bounded[key].append(name)
    if unfitted:
        yield notice(f"These keep the table's parameters, having no fit: {listing(unfitted)}.", KEY)
    for which, names in zip(("productivity", "capacity"), bounded.values(), strict=True):
        fix = "Any larger value fits the broods as well."
        if len(fitter.names) >= MIN_POPULATIONS:
            fix += " To borrow strength from the other populations, set this to pooled."
        if names:
            yield warning(
                f"The fitted {which} is only a lower bound for {quote_all(names)}.", fix, KEY
            )


def later_counts(parameters: Parameters) -> Iterator[Problem]:
    """Catch counts that are later than the brood table which the fits use."""
    section, tables = parameters.section, parameters.contents.stored
    whole = all(row.whole for row in parameters.contents.rows.values())
    if section.data == "escapement" or not (whole and tables.keys() >= {"broods", "escapement"}):
        return
    years, broods = tables["escapement"].dropna(subset="spawners"), tables["broods"]
    if "population" not in years or "population" not in broods:
        return
    counted = years.groupby("population", sort=False)["year"].max()
    recruited = broods.dropna(subset="recruits").groupby("population")["brood_year"].max()
    recruited = (recruited + 1).clip(upper=recruited.max())  # one series may lack its last brood
    behind = (counted - recruited).dropna() > max(section.ages)
    if names := list(behind.index[behind]):
        cause = (
            f"Escapement runs to {counted[names].max()} for {quote_all(names)}, but the fits use "
            "the broods table, which lacks the recruits of those years."
        )
        fix = "Add them to it, or set fitting.data to escapement to rebuild all from the counts."
        yield Problem(cause, fix, "", "data.broods", "warning" if section.refits else "notice")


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


def unused_covariates(parameters: Parameters) -> Iterator[Problem]:
    """Catch covariates that are named and not used, or the other way round."""
    section, has_table = parameters.section, "covariates" in parameters.contents.stored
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


def shortfalls(parameters: Parameters, resolved: Mapping[str, Resolved]) -> Iterator[Problem]:
    """Warn of each fitted curve that its latest broods lie well below."""
    low = {}
    for name, each in resolved.items() if parameters.section.refits else ():
        row, curve = parameters.contents.rows[name], each.population.curve
        if each.estimated("productivity") and each.estimated("neq") and not row.whole:
            with suppress(Unfitted):  # whatever the method, the test is of the plain broods
                plain = parameters.fit(name, "least_squares", curve)
                if plain.fit and (found := shortfall(plain.fit, plain.factor)):
                    low[name] = found
    fix = f"Run: pvakit drift {shell_word(parameters.address)}"
    if parameters.section.productivity != "recent":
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


#: Counted ages and simulated ones agree if their means differ by no more years than this.
_NEAR = 0.4


def life_history_problems(parameters: Parameters, file: str) -> Iterator[Problem]:
    contents = parameters.contents
    if (table := contents.stored.get("life_history")) is None or not contents.rows:
        return
    if "population" in table:  # one that is counted but not assessed is no misspelling
        table = table[~table["population"].isin({*contents.counted} - {*contents.rows})]
    lives, problems = life_histories(table, list(contents.rows), file)
    yield from problems
    if "ages" in (contents.written.get("model") or {}) and len(lives) == len(contents.rows):
        cause = "model.ages is not used: the life history gives the ages at return."
        yield warning(cause, "Remove it.", "model.ages")


def age_problems(parameters: Parameters, resolved: Mapping[str, Resolved]) -> Iterator[Problem]:
    """Ages that the fits, the counts or the length of a generation do not bear out."""
    section, settings, tables = parameters.section, parameters.settings, parameters.contents.stored
    if "ages" not in parameters.shared and section.refits and section.ages != settings.ages:
        cause = "The fits and the simulation use different ages, as model.ages is not set."
        problem = notice(cause, "model", "Set model.ages, which then drives both.")
        if section.age != settings.main_age:
            yield replace(problem, severity="warning")
        elif section.data == "escapement" or "broods" not in tables:
            yield problem
    counted = typical_ages(tables["escapement"]) if "escapement" in tables else {}
    means, apart, short = {}, [], []
    for name, (population, values, _) in resolved.items():
        own = population.settings(settings)
        means[name] = mean = mean_age(own.ages)
        # Fishing at sea makes the counted fish younger than those of an unfished life history.
        near = _NEAR * (2 if population.life_history else 1)
        apart += [name] * (name in counted and abs(mean - mean_age(counted[name])) > near)
        chosen = values["generation"].origin != "assumed" and (
            "generation" not in parameters.contents.marked or "generation" in population.overrides
        )
        short += [name] * (not chosen and abs(own.generation - mean) > 0.75)
    if apart:
        cause = (
            f"The simulated ages of {quote_all(apart)} are not those counted: a mean of "
            f"{means[apart[0]]:.1f} years against {mean_age(counted[apart[0]]):.1f} for the first."
        )
        yield warning(cause, "Correct model.ages, or the life history.", "model")
    if short:
        cause = (
            f"Risk is measured over a generation of {settings.generation} years, but the mean age "
            f"of {quote_all(short)} is {listing(dict.fromkeys(f'{means[n]:.1f}' for n in short))}."
        )
        fix = "Set model.generation as you want it, without a comment that calls it ASSUMED."
        yield warning(cause, fix, "model.generation")


def threshold_problems(
    populations: Collection[Resolved], parameters: Parameters
) -> Iterator[Problem]:
    """A threshold that is missing, or that counts fish which are not simulated."""
    names = [p.name for p, _, _ in populations if "crt" not in parameters.decided(p.name)]
    if names:
        cause = f"{quote_all(names)} can now be fitted, and is given an assumed CRT."
        fix = (
            f"Type one in, or to keep this one, run: pvakit refit {shell_word(parameters.address)}"
        )
        yield warning(cause, fix, "data.populations")
    for population, _, _ in populations:
        name, past = quote(population.name), population.past
        settings = population.settings(parameters.settings)
        if settings.measure == "overfished" and settings.msst is None:
            cause = f"{name} has no minimum stock size threshold to be overfished against."
            fix = "Give msst under model, or in the populations table."
            yield Problem(cause, fix, place="model.measure")
        strayed = past and past.total_spawners and past.total_spawners[-1] > past.spawners[-1]
        if strayed and settings.status_spawners == "total" and population.hatchery == "none":
            cause = f"The status of {name} counts hatchery spawners, but none are simulated."
            yield warning(cause, "Set its hatchery to phos or strays.", "model.status_spawners")
