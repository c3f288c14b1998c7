"""Solve for the effort k that gives an adult-equivalent exploitation rate f.

With harvest D and escapement E, the rate is f when h(k) = (1 − f)(D + E) − E is 0. Between two
bends of the life history, D + E is a straight line in k and E is a parabola, and the coefficients
of both are sums over ages. So k is the root of a quadratic, for all iterations at once.
"""

from itertools import pairwise

import numpy as np

from pvakit.model.life_history import LifeHistory
from pvakit.model.recruitment import Array


class Effort:
    """Call it with the fish at sea, a row per age, and a rate for each column."""

    def __init__(self, history: LifeHistory) -> None:
        w, m = history.worth, np.array(history.maturation)
        self._stretches = []
        for start, end in pairwise(history.bends):
            (p, t), (p_end, t_end) = history.rates_at(start), history.rates_at(end)
            dp, dt = (p_end - p) / (end - start), (t_end - t) / (end - start)
            adults = [m + (w - m) * p, (w - m) * dp]
            escapement = [m * (1 - p) * (1 - t), -m * (dp * (1 - t) + dt * (1 - p)), m * dp * dt]
            self._stretches.append((end - start, np.array([*adults, *escapement])))

    def __call__(self, fish: Array, rate: Array, stretch: int = 0) -> Array:
        """The effort from the start of ``stretch``: the highest, where the rate is out of reach."""
        width, weights = self._stretches[stretch]
        a0, a1, e0, e1, e2 = weights @ fish
        kept = 1 - rate
        short, slope = np.maximum(e0 - kept * a0, 0), kept * a1 - e1  # h = −short + slope·k − e2·k²
        root = np.sqrt(np.maximum(slope * slope - 4 * e2 * short, 0))
        with np.errstate(over="ignore"):
            effort = np.minimum(2 * short / (slope + root + 1e-300), width)
        beyond = np.flatnonzero(effort == width)
        if beyond.size and stretch + 1 < len(self._stretches):
            effort[beyond] += self(fish[:, beyond], rate[beyond], stretch + 1)
        return effort
