"""A study's reaches, criteria and counts, checked against one another and ready to run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem, announce, raise_errors, suggest, warning
from pvakit.model.amendment13 import Levels
from pvakit.model.checks import Checks
from pvakit.studies.habitat.capacity import TIERS, Floats, spawners_needed
from pvakit.studies.habitat.criteria import GENERATION, Criteria, counts_in, natural_only, table_of
from pvakit.studies.habitat.lifecycle import History, Run, simulate_brood
from pvakit.studies.habitat.management import Network, survey_sizes
from pvakit.studies.habitat.production import is_synthetic, reach_capacity
from pvakit.studies.habitat.section import HabitatSection
from pvakit.study import Study


@dataclass(frozen=True, eq=False)
class Coast:
    """The inputs of the reach-level life cycle. Make one with ``Coast.from_study``."""

    reaches: pd.DataFrame
    criteria: Criteria
    spawners: pd.DataFrame
    production: pd.DataFrame
    settings: HabitatSection
    seed: int = 1

    @classmethod
    def from_study(cls, study: Study) -> "Coast":
        """Read the ``habitat`` section and the ``oregon_*`` tables that the life cycle needs."""
        coast = cls(
            table_of(study, "reaches"),
            Criteria.of(study),
            natural_only(table_of(study, "spawners")),
            table_of(study, "production"),
            study.section("habitat") or HabitatSection(),
            study.settings.seed,
        )
        coast._check()
        return coast

    def changed(self, reaches: pd.DataFrame | None = None, **settings: Any) -> "Coast":
        """A copy with other reaches, or other values for keys of the ``habitat`` section."""
        coast = replace(self, settings=self.settings.changed(**settings))
        if reaches is not None:
            coast = replace(coast, reaches=reaches)
            coast._check()
        return coast

    @property
    def label(self) -> str:
        """``synthetic`` or ``surveyed``: the word that every result carries."""
        return "synthetic" if is_synthetic(self.reaches) else "surveyed"

    @cached_property
    def basins(self) -> pd.DataFrame:
        """The basins that have reaches, in the order of the network."""
        return self.criteria.basins[self.criteria.basins.index.isin(self.reaches["basin"])]

    @cached_property
    def network(self) -> Network:
        """The reaches, basins and criteria as the arrays that the life cycle runs on."""
        reaches = reach_capacity(self.reaches, "oregon_reaches")
        reaches["index"] = self.basins.index.get_indexer(reaches["basin"])
        reaches = reaches.sort_values("index", kind="stable")
        component, names = pd.factorize(self.basins["component"])
        everywhere = self.criteria.basins
        share = (
            self.basins.groupby("component")["full_seeding"].sum()
            / everywhere.groupby("component")["full_seeding"].sum()
        )[names]
        levels = self.criteria.components.loc[names, list(Levels._fields)].mul(share, axis=0)
        rivers = everywhere.loc[everywhere["kind"] == "river", "full_seeding"]
        return Network(
            basin=reaches["index"].to_numpy(),
            capacity=reaches["smolts"].to_numpy(float),
            overwinter=reaches["overwinter_survival"].to_numpy(float),
            eggs_needed=reaches["eggs_needed"].to_numpy(float),
            component=component,
            full_seeding=self.basins["full_seeding"].to_numpy(float),
            sampling_rate=reaches.groupby("index")["sampling_rate"].first().to_numpy(float),
            levels=Levels(*levels.to_numpy(float).T),
            coverage=self.basins["full_seeding"].sum() / rivers.sum(),
        )

    @cached_property
    def benchmarks(self) -> dict[str, float]:
        """The rebuilding criteria of the modelled basins, and their full seeding in better seas."""
        levels = self.network.levels._asdict()
        marks = {key: float(np.sum(levels[key])) for key in ("level_1", "level_2", "full_seeding")}
        needed = self.production.set_index(["basin", "marine_survival"])["spawners_needed"]
        for key, tier in (("full_seeding_medium", "moderate"), ("full_seeding_high", "poor")):
            wanted = [(basin, TIERS[tier]) for basin in self.basins.index]
            raise_errors(
                Problem(f"{basin} has no row for {survival}.", "Add it.", "oregon_production")
                for basin, survival in wanted
                if (basin, survival) not in needed.index
            )
            marks[key] = float(needed[wanted].sum())
        return marks

    def counts(self, year: int) -> Floats:
        """The spawners of each modelled basin in a year: as counted, or else as assumed."""
        counts = counts_in(self.spawners, year)
        if assumed := self.settings.assumed_broods.get(year):
            like = counts_in(self.spawners, assumed.like)
            counts = {basin: n * assumed.multiply for basin, n in like.items()} | counts
        if absent := [basin for basin in self.basins.index if basin not in counts]:
            cause = f"There are no {year} spawners for: {', '.join(absent)}."
            fix = (
                "A run needs its brood year and the year three before. Add the counts, or list "
                "the year under habitat.assumed_broods."
            )
            raise InputError(Problem(cause, fix, "oregon_spawners"))
        return np.array([counts[basin] for basin in self.basins.index], dtype=float)

    @cached_property
    def survey_sizes(self) -> "pd.Series[int]":
        """The reaches surveyed in each basin, enough for the stated precision in a typical year."""
        typical = self.spawners.groupby("basin")["spawners"].mean().reindex(self.basins.index)
        sizes = survey_sizes(
            self.network, typical.fillna(0).to_numpy(float), self.settings.survey_precision
        )
        return pd.Series(sizes, self.basins.index)

    def simulate(
        self, regime: str, brood: int, survival: Floats, cv: float, iterations: int
    ) -> History:
        """Follow a brood line for as many generations as there are means in ``survival``."""
        with Checks() as check:
            check.number("iterations", iterations, 2, 100_000, whole=True)
        run = Run(
            self.network,
            self.settings.changed(regimes=[regime]),
            regime,
            brood,
            self.counts(brood),
            self.counts(brood - GENERATION),
            self.survey_sizes.to_numpy(),
            np.asarray(survival, dtype=float),
            cv,
            self.seed,
            int(iterations),
        )
        return simulate_brood(run)

    def _check(self) -> None:
        kinds = self.criteria.basins["kind"]
        rivers = list(kinds.index[kinds == "river"])
        raise_errors(
            Problem(
                f"'{name}' is not a river basin in oregon_basins.",
                suggest(name, rivers),
                "oregon_reaches",
                f"row {row}",
            )
            for row, name in self.reaches["basin"].drop_duplicates().items()
            if name not in rivers
        )
        doubts = []
        if absent := [name for name in rivers if name not in self.basins.index]:
            cause = f"There are no reaches for: {', '.join(absent)}. These basins are left out, "
            cause += "and the criteria, benchmarks and Amendment 11 goal are scaled down to match."
            doubts.append(warning(cause, place="oregon_reaches"))
        net = self.network
        all_habitat = net.by_basin(spawners_needed(net.capacity, net.overwinter))
        if short := ", ".join(self.basins.index[all_habitat < net.full_seeding]):
            cause = f"All the reaches together hold fewer spawners than full seeding in: {short}."
            fix = "If they are a sample, add a sampling_rate column."
            doubts.append(warning(cause, fix, "oregon_reaches"))
        announce(doubts)


def check_habitat(study: Study) -> list[Problem]:
    """What the life cycle would refuse, in a study that has reaches."""
    try:
        coast = Coast.from_study(study)
        _ = coast.benchmarks
    except InputError as error:
        return list(error.problems)
    broods = {*coast.settings.broods, coast.settings.cycle.brood}
    problems: list[Problem] = []
    for year in sorted(broods | {brood - GENERATION for brood in broods}):
        try:
            coast.counts(year)
        except InputError as error:
            problems += error.problems
    return problems
