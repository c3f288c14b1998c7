"""The curves by name, and what follows from productivity ``a`` and capacity ``K``."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvakit.errors import InputError, Problem, suggest
from pvakit.model.recruitment import CURVES
from pvakit.model.reference import equilibrium, maximum_yield

Array = NDArray[np.float64]

CURVE_LABELS = {
    "hockey_stick": "Hockey stick",
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
}


def check_curve(curve: str) -> None:
    """Refuse an unknown curve."""
    if curve not in CURVES:
        raise InputError(Problem(f"'{curve}' is not a curve.", suggest(curve, CURVES)))


def quantities(curve: str, productivity: ArrayLike, capacity: ArrayLike) -> dict[str, Array]:
    """The two parameters and what follows from them, by the names that tables use."""
    with np.errstate(invalid="ignore"):
        spawners, rate = maximum_yield(curve, productivity, capacity)
    return {
        "productivity": np.asarray(productivity),
        "capacity": np.asarray(capacity),
        "neq": equilibrium(curve, productivity, capacity),
        "msy_spawners": spawners,
        "msy_rate": rate,
    }


def ricker_b(productivity: ArrayLike, capacity: ArrayLike) -> Array:
    """The ``b`` of R = aS exp(-bS), by which most reports give a Ricker: a / (eK)."""
    return np.divide(productivity, np.multiply(np.e, capacity))
