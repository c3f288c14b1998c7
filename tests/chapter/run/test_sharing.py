from dataclasses import replace

import pvakit as pk
from pvakit.chapter.run.in_kernel import sharing
from pvakit.model import loop

ELK = pk.Population("Elk", "hockey_stick", 3, 900, 200, 0.7, overrides={"forecast_cv": 0.5})
SETTINGS = pk.Settings(iterations=300, years=25, forecast_error="additive")
RULES = {"flat": pk.ConstantRule(0.2), "sliding": pk.AbundanceRule([(300, 0), (900, 0.3)])}


def test_a_case_is_simulated_once_and_equals_one_simulated_afresh(tmp_path, monkeypatch):
    larger = replace(ELK, neq=1200)
    afresh = [pk.simulate(stock, RULES, SETTINGS).metrics for stock in (ELK, larger)]
    simulated, run = [], loop._run_task

    def counted(task, **options):
        simulated.extend(task[0].rules)
        return run(task, **options)

    monkeypatch.setattr(loop, "_run_task", counted)
    monkeypatch.setattr(loop, "MAPPERS", [sharing(tmp_path, SETTINGS)])
    pk.simulate(ELK, {"other name": RULES["sliding"]}, SETTINGS)
    assert [pk.simulate(stock, RULES, SETTINGS).metrics for stock in (ELK, larger)] == afresh
    assert simulated == ["other name", "flat", "flat", "sliding"]
