import pickle
from dataclasses import replace

import numpy as np
import pytest

import pvakit as pk
from tests.model.test_simulation import CREEK, SMALL

RULES = {"goal": pk.catalogue_rule("escapement-goal", goal=500), "none": pk.ConstantRule(0)}
ASKED = replace(
    SMALL, iterations=1100, msst=300, escapement_goal=450, lower_threshold=200, upper_threshold=550
)
ASKED = replace(ASKED, s_msy=520, rate_limit=0.3, horizons=[20])


def test_further_metrics_follow_from_the_trajectories():
    result = pk.simulate(CREEK, RULES, ASKED, trajectories=True, outcomes=True)
    paths, outcomes = (
        result.trajectories["goal"],
        pickle.loads(pickle.dumps(result.outcomes["goal"])),
    )
    history = np.hstack([np.full((1100, 2), CREEK.neq), paths.spawners])
    means = np.cbrt(np.lib.stride_tricks.sliding_window_view(history, 3, axis=1).prod(axis=2))
    low, rebuilt = means < 300, np.maximum.accumulate(means >= 520, axis=1)
    np.testing.assert_allclose(result.risk_by_year["goal"]["overfished"], low.mean(axis=0))
    np.testing.assert_allclose(result.risk_by_year["goal"]["rebuilt"], rebuilt.mean(axis=0))
    swings = abs(np.diff(paths.harvest)).mean(axis=1)
    expected = {
        "overfished": low.mean(axis=1),
        "risk_overfished_20": low[:, :20].mean(axis=1),
        f"risk_overfished_{ASKED.years}": low.mean(axis=1),
        "rebuilt": rebuilt[:, -1],
        "overfishing": (paths.rate > 0.3).mean(axis=1),
        "mean_allowed_rate": (1 - 500 / np.maximum(paths.run, 500)).mean(axis=1),
        "ever_overfished": low.any(axis=1),
        "goal_met": (paths.spawners >= 450).mean(axis=1),
        "below_lower": (paths.spawners < 200).mean(axis=1),
        "fishery_closed": (paths.run <= 500).mean(axis=1),
        "harvest_variation": swings / np.maximum(paths.harvest.mean(axis=1), 1e-99),
        "final_spawners": paths.spawners[:, -5:].mean(axis=1),
        "above_upper": paths.spawners[:, -5:].mean(axis=1) > 550,
    }
    assert set(outcomes.measures) == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(outcomes.measures[name], values.astype(float))
        estimate = values.mean(), values.std(ddof=1) / np.sqrt(1100)
        assert result.metrics["goal"][name] == pytest.approx(estimate) and estimate[1] > 0
    unfished = result.metrics["none"]
    assert (unfished["fishery_closed"], unfished["harvest_variation"]) == ((1, 0), (0, 0))


def test_they_change_no_other_metric_and_appear_only_when_asked_for():
    plain = pk.simulate(CREEK, RULES, replace(SMALL, iterations=1100)).metrics["goal"]
    more = pk.simulate(CREEK, RULES, ASKED).metrics["goal"]
    assert len(more) == len(plain) + 11
    assert all(more[name] == pytest.approx(plain[name], 1e-12) for name in plain)


def test_a_simulation_prints_as_a_short_rounded_table():
    still = replace(CREEK, variance=0, neq=7000)
    rules = {f"er-{i}": pk.ConstantRule(0.25) for i in range(23)}
    lines = repr(pk.simulate(still, rules, pk.Settings(iterations=2))).splitlines()
    assert lines[0] == "<Simulation 'Creek': 2 iterations, 100 years>"
    assert lines[2].split() == ["er-0", "0.000", "0.000", "5,250", "1,750"]
    assert lines[22:] == ["... 3 more"]
