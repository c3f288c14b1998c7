import os
import socket
from functools import partial

import numpy as np
import pytest

import pvakit as pk
from pvakit import analysis
from pvakit.paths import BUNDLED
from pvakit.studies import habitat

CREEK = pk.Population("Creek", "hockey_stick", 3, 700, 250, 0.6)
MODEL = pk.Settings(iterations=35_500, years=12, implementation_cv=0.3)
RULES = {
    "fixed": pk.ConstantRule(0.2),
    "own": lambda seen: np.where(seen.forecast < 500, 0.05, 0.3),
}


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running.scheduler_address


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_cores():
    with pk.workers(jobs=2):
        shared = pk.simulate(CREEK, RULES, MODEL)
    assert shared.metrics == pk.simulate(CREEK, RULES, MODEL).metrics


@pytest.mark.slow
def test_a_rules_fault_comes_back_from_a_worker_whole():
    with pk.workers(jobs=2), pytest.raises(pk.InputError, match="rule 'bad'.*returned 13"):
        pk.simulate(CREEK, {"bad": lambda seen: 13}, MODEL)


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_though_a_worker_dies_midway(cluster, tmp_path):
    def fatal(marker, home, seen):
        if seen.year == 6 and os.getpid() != home and not marker.exists():
            marker.touch()
            os._exit(1)
        return 0.2

    rules = {**RULES, "fatal": partial(fatal, tmp_path / "died", os.getpid())}
    with pk.workers(scheduler=cluster):
        remote = pk.simulate(CREEK, rules, MODEL)
    assert (tmp_path / "died").exists()
    assert remote.metrics == pk.simulate(CREEK, rules, MODEL).metrics


@pytest.mark.slow
def test_sweeps_frontiers_and_the_reach_model_are_the_same_on_a_cluster(cluster):
    model = pk.Settings(iterations=1200, years=15)
    rule = pk.AbundanceRule([(0, 0), (900, 0.3)])
    study = pk.load_study(BUNDLED / "reports/oregon-coast")
    tables = study.table("oregon_production"), study.table("oregon_basins")
    reaches = habitat.synthetic_reaches(*tables, count=350)
    coast = habitat.Coast.from_study(study).changed(reaches=reaches)

    def answers():
        yield analysis.sweep([pk.Case(CREEK, RULES, model)], {"forecast_cv": [0, 0.5]})
        yield analysis.search_frontier(CREEK, rule, model, candidates=16).chosen
        yield habitat.rebuilding(coast, 10).spawners

    with pk.workers(scheduler=cluster):
        remote = list(answers())
    for there, here in zip(remote, answers(), strict=True):
        assert len(here) > 1 and there.equals(here)


@pytest.mark.slow
def test_simulate_and_build_send_their_blocks_to_the_scheduler(cluster, small_study, command):
    log = small_study.with_name("processes.txt")
    small_study.with_name("mine.py").write_text(
        "import multiprocessing\n"
        "def flat(seen):\n"
        f"    with open({str(log)!r}, 'a') as log:\n"
        "        print(multiprocessing.current_process().name, file=log)\n"
        "    return 0.1\n",
        encoding="utf-8",
    )
    with small_study.open("a") as study:
        study.write("  mine: {family: python, function: mine.py:flat, populations: [Mill & Bear]}")
    local = command("simulate", small_study).stdout
    assert "Dask" not in log.read_text()
    assert command("simulate", small_study, "--scheduler", cluster).stdout == local
    assert "Dask" in log.read_text()
    log.unlink()
    built = pk.build(small_study, "html", scheduler=cluster)
    assert "Dask" in log.read_text()
    results = (built.output / "tables/results.csv").read_text(encoding="utf-8")
    assert sorted(results.splitlines()) == sorted(local.splitlines())


@pytest.mark.slow
def test_an_address_where_nothing_listens_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("pvakit.parallel._CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(pk.InputError, match="No Dask scheduler"), pk.workers(scheduler=address):
            pass
