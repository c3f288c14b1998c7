"""Inputs that the model accepts, but that are seldom what was meant."""

from collections.abc import Iterator, Mapping

from pvakit.errors import Problem, warning
from pvakit.model.population import Population
from pvakit.model.rules import AbundanceRule, Rule
from pvakit.model.settings import Settings
from pvakit.wording import count, quote, quote_all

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
