"""Time one set of four viability curves: ``python tests/benchmarks/bench_viability.py``.

Each set has 18 productivities and 10,000 iterations of 100 years, in one process. The yardstick
is ``simulate`` at a single point of the same model, with the same iterations.
"""

import time

from pvakit.model import simulate
from pvakit.studies import viability


def seconds(function, *args, **kwargs):
    start = time.process_time()
    result = function(*args, **kwargs)
    return time.process_time() - start, result


def main():
    criteria = viability.load_criteria()
    print("species,cpu_seconds,points,one_simulation_seconds,simulations_per_point")
    for species in ("coho", "chum", "chinook", "steelhead"):
        model = criteria.model(species, "large", "pre-harvest")
        one, _ = seconds(simulate, *model.at(4, 5000), median=False)
        curves, table = seconds(viability.viability_curves, model)
        print(f"{species},{curves:.2f},{len(table)},{one:.3f},{curves / one / len(table):.2f}")


if __name__ == "__main__":
    main()
