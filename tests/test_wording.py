"""Risks and differences as a reader meets them."""

import numpy as np
import pytest
from scipy import stats

from pvakit.wording import points_text, risk_text, signed_points


@pytest.mark.parametrize(
    ("risk", "iterations", "text"),
    [
        (0.4984, 10_000, "50%"),
        (0.4984, 1_000_000, "49.8%"),
        (0.0432, 10_000, "4.3%"),
        (0.043, 1_000, "4%"),
        (0.005, 200, "0.5%"),
        (0.9984, 10_000, "99.8%"),
        (0, 10_000, "under 0.1%"),
        (0, 1_000, "under 0.3%"),  # the rule of three
        (0, 200, "under 2%"),
        (1, 1_000, "over 99.7%"),
        (float("nan"), 1_000, "–"),
    ],
)
def test_a_risk_stops_at_its_noise(risk, iterations, text):
    assert risk_text(risk, iterations) == text


def test_a_rare_risk_is_given_by_a_bound_that_covers_clopper_and_pearsons():
    for iterations in np.geomspace(2, 1e6, 60).astype(int):
        for seen in {0, iterations // 4000, iterations // 2000}:
            word, bound = risk_text(seen / iterations, iterations).rstrip("%").split()
            exact = 100 * stats.beta.ppf(0.95, seen + 1, iterations - seen)
            assert word == "under" and float(bound) >= 0.99 * exact


@pytest.mark.parametrize(
    ("difference", "se", "sentence", "cell"),
    [
        (0.0123, 0.001, "1.2 points", "+1.2"),
        (0.0123, 0.004, "1 point", "+1"),
        (-0.234, 0.001, "23 points", "\N{MINUS SIGN}23"),
        (-0.0001, 0.0001, "under 0.1 points", "0"),
        (0.003, 0.004, "under 1 point", "0"),
    ],
)
def test_a_difference_is_in_points(difference, se, sentence, cell):
    assert (points_text(difference, se), signed_points(difference, se)) == (sentence, cell)
