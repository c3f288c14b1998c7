"""One set of ages for the fits and the simulation, from the study file or from its data."""

from collections.abc import Iterator
from dataclasses import replace

from pvakit.errors import Problem, notice, warning
from pvakit.fitting.broods.ages import Shares, life_histories, mean_age, mean_shares, typical_ages
from pvakit.study.contents import Contents
from pvakit.wording import quote, quote_all

#: Counted ages and simulated ones agree if their means differ by no more years than this.
_NEAR = 0.4


def _counted_names(contents: Contents) -> list[str]:
    tables = (contents.stored.get(kind) for kind in ("escapement", "broods"))
    return [n for t in tables if t is not None and "population" in t for n in t["population"]]


def _from_data(contents: Contents) -> list[Shares]:
    """Each population's ages, if the counts or the life histories give them for all."""
    tables = contents.stored
    names = list(contents.rows()) or list(dict.fromkeys(_counted_names(contents)))
    ages: dict[str, Shares] = {}
    if "escapement" in tables and contents.sections["fitting"].refits:
        ages |= typical_ages(tables["escapement"])
    if "life_history" in tables:
        lives = life_histories(tables["life_history"], names)[0]
        ages |= {name: life.ages for name, life in lives.items()}
    return [ages[name] for name in names] if ages.keys() >= {*names} else []


def share_ages(contents: Contents) -> Iterator[Problem]:
    """The model's ages reconstruct recruits too, unless the fitting section has its own."""
    section, written = contents.sections["fitting"], "ages" in (contents.written.get("model") or {})
    if not written and (given := _from_data(contents)):
        contents.settings, written = replace(contents.settings, ages=mean_shares(given)), True
    ages = contents.settings.ages
    if written and "ages" not in section.model_fields_set:
        contents.sections["fitting"] = section.model_copy(update={"ages": dict(ages)})
    elif not written and section.refits and section.ages != ages:
        cause = "The fits and the simulation use different ages, as model.ages is not set."
        problem = notice(cause, "model", "Set model.ages, which then drives both.")
        if section.age != contents.settings.main_age:
            yield replace(problem, severity="warning")
        elif section.data == "escapement" or "broods" not in contents.tables:
            yield problem


def attach_ages(contents: Contents, file: str) -> Iterator[Problem]:
    """Give each population its life history, or else the mean of its counted ages.

    Ages that the study sets stand, with a warning if the counts belie them.
    """
    populations, tables = contents.populations, contents.stored
    written = "ages" in (contents.written.get("model") or {})
    if "life_history" in tables and populations:
        table = tables["life_history"]
        if "population" in table:  # one that is counted but not assessed is no misspelling
            table = table[~table["population"].isin({*_counted_names(contents)} - {*populations})]
        lives, problems = life_histories(table, list(populations), file)
        yield from problems
        for name, life in lives.items():
            if populations[name].overrides.get("ages", life.ages) == life.ages:
                populations[name] = replace(populations[name], life_history=life)
            else:
                cause = f"{quote(name)} has both ages of its own and a life history."
                yield Problem(cause, "Remove its ages.", "", "data.life_history")
        if written and len(lives) == len(populations):
            cause = "model.ages is not used: the life history gives the ages at return."
            yield warning(cause, "Remove it.", "model.ages")
    counted = typical_ages(tables["escapement"]) if "escapement" in tables else {}
    apart = []
    for name in (name for name in populations if name in counted):
        population, ages = populations[name], counted[name]
        own = written or "ages" in population.overrides or population.life_history
        if not own and contents.sections["fitting"].refits and ages != contents.settings.ages:
            population = replace(population, overrides={**population.overrides, "ages": ages})
        populations[name] = population
        # Fishing at sea makes the counted fish younger than those of an unfished life history.
        near = _NEAR * (2 if population.life_history else 1)
        if abs(mean_age(population.settings(contents.settings).ages) - mean_age(ages)) > near:
            apart.append(name)
    if apart:
        first = populations[apart[0]].settings(contents.settings).ages
        cause = (
            f"The simulated ages of {quote_all(apart)} are not those counted: a mean of "
            f"{mean_age(first):.1f} years against {mean_age(counted[apart[0]]):.1f} for the first."
        )
        yield warning(cause, "Correct model.ages, or the life history.", "model")
