"""The stock components, their basins, and the spawners that each must reach."""

from dataclasses import dataclass

import pandas as pd

from pvakit.errors import InputError, Problem, raise_errors, suggest
from pvakit.fitting.broods.runs import natural_run
from pvakit.model.amendment13 import Levels
from pvakit.paths import BUNDLED
from pvakit.study import Study
from pvakit.tables import read_table

#: Coho return at age 3, so a run's parents spawned this many years earlier.
GENERATION = 3


def table_of(study: Study | None, name: str) -> pd.DataFrame:
    """The study's table ``oregon_<name>``. With no study, the one transcribed from the report."""
    if study is None:
        return read_table(BUNDLED / "data" / "oregon-coast" / f"{name}.csv", f"oregon_{name}")
    return study.table(f"oregon_{name}")


@dataclass(frozen=True, eq=False)
class Criteria:
    """The tables ``oregon_components`` and ``oregon_basins``, each indexed by name."""

    components: pd.DataFrame
    basins: pd.DataFrame

    @classmethod
    def of(cls, study: Study | None = None) -> "Criteria":
        components, basins = table_of(study, "components"), table_of(study, "basins")
        names = list(components["component"])
        problems = [
            Problem(
                f"'{name}' is not a component.", suggest(name, names), "oregon_basins", f"row {row}"
            )
            for row, name in basins["component"].items()
            if name not in names
        ]
        problems += [
            Problem(
                f"The criteria of {row.component} are out of order.",
                "They must rise from level_1 through level_2 to full_seeding.",
                "oregon_components",
                f"row {row.Index}",
            )
            for row in components.itertuples()
            if not row.level_1 <= row.level_2 <= row.full_seeding
        ]
        raise_errors(problems)
        return cls(components.set_index("component"), basins.set_index("basin"))

    def levels(self, component: str) -> Levels:
        return Levels(*self.components.loc[component, list(Levels._fields)])

    def basins_of(self, component: str) -> "pd.Series[float]":
        """The full seeding of each of the component's basins."""
        return self.basins.loc[self.basins["component"] == component, "full_seeding"]


def natural_only(spawners: pd.DataFrame) -> pd.DataFrame:
    """An ``oregon_spawners`` table without its hatchery fish, which the criteria do not count."""
    shares = [name for name in ("phos", "fracwild") if name in spawners]
    if not shares:
        return spawners
    if len(shares) > 1:
        cause = "The spawners have both phos and fracwild."
        raise InputError(Problem(cause, "Keep one of them.", "oregon_spawners"))
    phos = spawners["phos"] if "phos" in spawners else 1 - spawners["fracwild"]
    return spawners.drop(columns=shares).assign(spawners=natural_run(spawners["spawners"], phos))


def counts_in(spawners: pd.DataFrame, year: int) -> dict[str, float]:
    """One year's natural-origin spawners, by basin. Unknown counts are left out."""
    rows = natural_only(spawners[spawners["year"] == year]).dropna(subset="spawners")
    return dict(zip(rows["basin"], rows["spawners"], strict=True))
