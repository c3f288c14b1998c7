import numpy as np
import pytest

from pvakit.model.recruitment import CURVES, median_recruits
from pvakit.model.reference import equilibrium, maximum_yield, sgen


def test_salmonmse_reference_points_of_a_ricker():
    peak = 3 / (np.e * 0.001)
    assert maximum_yield("ricker", 3, peak) == pytest.approx((467.8265, 0.467827), rel=2e-6)
    assert sgen("ricker", 3, peak) == pytest.approx(188.2417, rel=1e-5)


@pytest.mark.parametrize("curve", CURVES)
def test_reference_points_meet_their_definitions_for_every_draw(curve):
    a, capacity = np.geomspace(1.01, 1e4, 50), np.geomspace(1e5, 50, 50)

    def recruits(spawners):
        return median_recruits(curve, spawners, a, capacity)

    spawners, rate = maximum_yield(curve, a, capacity)
    for other in (0.999 * spawners, 1.001 * spawners):
        assert (recruits(other) - other < recruits(spawners) - spawners).all()
    assert rate == pytest.approx(1 - spawners / recruits(spawners))
    assert recruits(sgen(curve, a, capacity)) == pytest.approx(spawners)
    assert (sgen(curve, a, capacity) < spawners).all()
    assert recruits(equilibrium(curve, a, capacity)) == pytest.approx(
        equilibrium(curve, a, capacity)
    )


@pytest.mark.parametrize("curve", CURVES)
def test_a_population_below_replacement_has_none(curve):
    a = np.array([0.2, 1])
    assert not np.any(
        [*maximum_yield(curve, a, 900), sgen(curve, a, 900), equilibrium(curve, a, 900)]
    )
