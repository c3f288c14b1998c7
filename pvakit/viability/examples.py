"""The worked examples of McElhany et al. (2006), done again."""

import numpy as np
import pandas as pd

from pvakit.viability.diversity import habitat_change, mean_influence, stray_score

# Box 2: kilometers of stream in five bands of elevation.
_HISTORICAL = (567, 877, 412, 589, 25)
_CURRENT = {
    "One large dam": ((555, 860, 40, 0, 0), 0.14),
    "Small blockages": ((301, 765, 218, 235, 25), 0.06),
}
# Box 3d: (years with a hatchery, years since) and the printed arithmetic and harmonic means.
_HATCHERY_PNI = [0.05, 0.05, 0.12, 0.06, 0.07]
_PNI = {
    (5, 0): (0.069, 0.062),
    (5, 12): (0.726, 0.186),
    (5, 25): (0.844, 0.287),
    (20, 12): (0.418, 0.097),
    (20, 25): (0.586, 0.131),
}
# Box 4b: stray rates from within and outside the ESU.
_STRAYS = {"10% and 5%, as stated": (0.1, 0.05), "20% and 10%, as worked": (0.2, 0.1)}


def worked_examples() -> pd.DataFrame:
    """``box, example, printed, computed, agrees``: whether rounding explains any difference."""
    rows = []
    for name, (current, printed) in _CURRENT.items():
        value = habitat_change(_HISTORICAL, current)
        name = f"{name}: change in habitat diversity"
        rows.append(("2", name, printed, value, round(value, 2) == printed))
    for (hatchery, since), means in _PNI.items():
        for kind, printed in zip(("arithmetic", "harmonic"), means, strict=True):
            # The yearly values are printed to two places, so each may be off by 0.005.
            low, value, high = (
                mean_influence([*np.tile(yearly, hatchery // 5), *[1] * since], kind == "harmonic")
                for yearly in np.add.outer([-0.005, 0, 0.005], _HATCHERY_PNI)
            )
            name = f"{hatchery} hatchery years, then {since} without: {kind} mean PNI"
            rows.append(("3d", name, printed, value, round(low, 3) <= printed <= round(high, 3)))
    for name, rates in _STRAYS.items():
        value = stray_score(*rates)
        rows.append(("4b", f"Strays at {name}", 2.3, value, round(value, 1) == 2.3))
    return pd.DataFrame(rows, columns=["box", "example", "printed", "computed", "agrees"])
