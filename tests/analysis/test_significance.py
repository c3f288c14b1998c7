import numpy as np
import pytest

from pvakit.analysis import leaders, paired_difference


def parted(ours, theirs, size=2000):
    one, two = np.zeros(size), np.zeros(size)
    one[:ours], two[ours : ours + theirs] = 1, 1
    return one, two


@pytest.mark.parametrize(
    ("ours", "theirs", "clear"),
    # The exact two-sided binomial P values are 1, 0.125, 0.0625, 0.031, 0.099 and 0.043.
    [(0, 0, False), (4, 0, False), (5, 0, False), (6, 0, True), (20, 10, False), (21, 9, True)],
)
def test_risks_are_clear_where_the_exact_sign_test_says_so(ours, theirs, clear):
    assert paired_difference(*parted(ours, theirs)).clear is clear
    assert paired_difference(*parted(theirs, ours)).clear is clear


def test_doubt_about_draws_can_unsettle_a_difference():
    assert paired_difference(*parted(40, 0)).clear
    assert not paired_difference(*parted(40, 0), extra_variance=0.02**2).clear


def test_equal_risks_are_called_different_under_one_time_in_twenty():
    rng = np.random.default_rng(1)
    draws = rng.random((1000, 2, 500)) < 0.02
    assert np.mean([paired_difference(*pair).clear for pair in draws]) < 0.05


def test_leaders_keep_ties():
    fell = {name: np.arange(2000) < count for name, count in {"a": 50, "b": 100, "c": 97}.items()}
    assert leaders(fell) == ["b", "c"]
    assert leaders({"a": np.zeros(9), "b": np.zeros(9)}) == ["a", "b"]
