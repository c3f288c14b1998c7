"""The model's speed and memory on one core: ``python tests/benchmarks/bench_model.py``.

Each case is timed in turn, in processor time, and the best of several rounds is kept.
"""

import time
import tracemalloc
from dataclasses import replace
from functools import partial

from bench_simulate import CRT, CV, NEQ, PRODUCTIVITY, RATES, VARIANCE, baseline

from pvakit.model import ConstantRule, LifeHistory, Population, Settings, simulate

ITERATIONS, ROUNDS = 10_000, 5
COHO = Population("Rogue", "hockey_stick", PRODUCTIVITY, NEQ, CRT, VARIANCE)
# That of the demonstration file of NOAA's VRAP.
CHINOOK = replace(
    COHO,
    life_history=LifeHistory(
        mortality=[0.5, 0.4, 0.3, 0.2, 0.1],
        maturation=[0, 0.014343, 0.226068, 0.685045, 1],
        preterminal_rate=[0, 0.079798, 0.234143, 0.352057, 0.334786],
        terminal_rate=[0, 0.315673, 0.331198, 0.339908, 0.328702],
    ),
)
MIXED = replace(COHO, hatchery="phos", phos=0.3, pnob=0.5, fitted_phos=0.3, fitted_pnob=0)


def run(population, rates=RATES, iterations=ITERATIONS, **changes):
    rules = {str(rate): ConstantRule(rate) for rate in rates}
    simulate(population, rules, Settings(iterations, implementation_cv=CV, **changes))


CASES = {
    "coho": partial(run, COHO),
    "a plain numpy loop": partial(baseline, ITERATIONS, medians=True),
    "fishing by age": partial(run, CHINOOK),
    "fishing by age at rates of 50% to 70%": partial(run, CHINOOK, [0.5 + x for x in RATES]),
    "status metrics": partial(run, COHO, msst=2000, escapement_goal=3000),
    "regimes": partial(run, COHO, regimes={"productivity": [1, 0.4], "years": [15, 5]}),
    "hatchery fish and their fitness": partial(run, MIXED),
}


def seconds(case):
    start = time.process_time()
    case()
    return time.process_time() - start


def main():
    rounds = [[seconds(case) for case in CASES.values()] for _ in range(ROUNDS)]
    best = dict(zip(CASES, map(min, zip(*rounds, strict=True)), strict=True))
    for name, taken in best.items():
        print(f"{name}: {taken:.2f} s, {taken / best['coho']:.1f} times as long as coho")
    for iterations in (10_000, 50_000):
        tracemalloc.start()
        run(CHINOOK, iterations=iterations)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"fishing by age, {iterations:,} iterations: {peak / 1e6:.0f} MB at most")


if __name__ == "__main__":
    main()
