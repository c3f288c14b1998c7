from dataclasses import replace

import numpy as np
import pytest

import pvakit as pk
from pvakit.chapter.run.in_kernel import sharing
from pvakit.model import loop
from pvakit.model.aggregate import AggregateRule, Component
from pvakit.model.concurrent import simulate_together
from pvakit.model.population import ParameterDraws

ELK = pk.Population("Elk", "hockey_stick", 3, 900, 200, 0.7, overrides={"forecast_cv": 0.5})
SETTINGS = pk.Settings(iterations=300, years=25, forecast_error="additive")
RULES = {"flat": pk.ConstantRule(0.2), "sliding": pk.AbundanceRule([(300, 0), (900, 0.3)])}


@pytest.fixture
def share(tmp_path, monkeypatch):
    """Switches sharing on, and returns the list of the rules that are then simulated."""

    def start(*named):
        simulated, run = [], loop._run_task

        def counted(task, **options):
            simulated.extend(task[0].rules)
            return run(task, **options)

        monkeypatch.setattr(loop, "_run_task", counted)
        monkeypatch.setattr(loop, "MAPPERS", [sharing(tmp_path / "shared", named)])
        return simulated

    return start


def test_a_case_is_simulated_once_and_equals_one_simulated_afresh(share):
    spread = np.linspace(0.8, 1.2, 2000)
    doubtful = replace(ELK, draws=ParameterDraws(3 * spread, 900 * spread, 0.7 * spread))
    spread[1000] = 0.5
    other = replace(ELK, draws=ParameterDraws(3 * spread, 900 * spread, 0.7 * spread))
    stocks = (doubtful, other, ELK)
    afresh = [pk.simulate(stock, RULES, SETTINGS).metrics for stock in stocks]
    simulated = share("other name", *RULES)
    pk.simulate(doubtful, {"other name": RULES["sliding"]}, SETTINGS)
    assert [pk.simulate(stock, RULES, SETTINGS).metrics for stock in stocks] == afresh
    assert simulated == ["other name", "flat", *RULES, *RULES]
    assert pk.simulate(ELK, RULES, SETTINGS, outcomes=True).outcomes.keys() == RULES.keys()


def test_populations_fished_together_are_shared_but_not_a_users_function(share):
    stocks = [ELK, replace(ELK, name="Sixes")]
    rules = {"sum": AggregateRule({"all": Component(["Elk", "Sixes"], RULES["sliding"])}), **RULES}

    def together(rules, correlation):
        found = simulate_together(stocks, rules, SETTINGS, correlation).simulations
        return [simulation.metrics for simulation in found.values()]

    afresh = [together(rules, correlation) for correlation in (0.5, 0.6)]
    simulated = share(*rules, "own")
    together({"sum": rules["sum"]}, 0.5)
    assert [together(rules, correlation) for correlation in (0.5, 0.6)] == afresh
    own = {"own": lambda seen: 0.1}
    assert together(own, 0.5) == together(own, 0.5)
    assert simulated == ["sum", *RULES, *rules, "own", "own"]
