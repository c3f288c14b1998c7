from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

from pvakit.errors import InputError
from pvakit.model import ConstantRule, Population, Settings, simulate
from pvakit.model.amendment13 import Amendment13Rule
from pvakit.studies.habitat import jack_survival

COHO = Population("Coho", "beverton_holt", productivity=5, neq=10_000, crt=100, variance=0.5)


def test_the_rule_reads_parents_grandparents_and_the_index():
    quantiles = [0.05, 0.2, 0.2, 0.5, 0.5, 0.9, 0.9]
    parents = np.array([9000, 1899, 1900, 5000, 7500, 7500, 7500])
    seen = SimpleNamespace(
        population=COHO,
        settings=Settings(),
        parents=parents,
        spawners={6: np.array([9000, 0, 0, 0, 5000, 4999, 5000])}.get,
        survival_index=lambda _: np.array([NormalDist().inv_cdf(q) for q in quantiles]),
    )
    assert list(Amendment13Rule()(seen)) == [0.13, 0.13, 0.15, 0.20, 0.30, 0.25, 0.35]
    assert Amendment13Rule(full_seeding_spawners=50_000)(seen).max() == 0.15


def test_it_runs_in_the_stock_recruit_model_between_its_limits():
    rules = {"a13": Amendment13Rule(), "a2": Amendment13Rule(version="alternative-2")}
    result = simulate(COHO, rules | {"top": ConstantRule(0.35)}, Settings(iterations=300, years=30))
    rate = {name: metrics["effective_rate"].value for name, metrics in result.metrics.items()}
    assert 0.13 < rate["a2"] < rate["a13"] < rate["top"]


def test_default_quantiles_are_the_shares_of_table_5(study):
    jacks = jack_survival(study.table("oregon_jacks")).query("year <= 1996")["jack_survival"]
    shares = [(jacks < cut).mean() for cut in (0.0006, 0.0009, 0.0034)]
    assert Amendment13Rule().survival_quantiles == pytest.approx(shares)


@pytest.mark.parametrize(
    "bad",
    [{"full_seeding_spawners": 0.5}, {"version": "13"}, {"survival_quantiles": [0.5, 0.2, 0.9]}],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Amendment13Rule(**bad)
