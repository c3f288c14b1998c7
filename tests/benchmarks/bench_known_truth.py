"""Fit synthetic counts of known risk: ``python tests/benchmarks/bench_known_truth.py``.

Counts alone cannot show that the effect of fishing is right. Each truth here is a curve, fished at
known rates and counted with error. A new study's risks are set against the true ones.
"""

import itertools
import logging
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import pvakit as pk
from pvakit import analysis
from pvakit.analysis.added_risk import drawn_setup, risk_by_draw
from pvakit.model.recruitment import CURVES

PRODUCTIVITIES, LENGTHS = (1.8, 3, 6), (15, 25, 40)
AGES = ({3: 1}, {3: 0.2, 4: 0.5, 5: 0.3})
NEQ, CRT, BURN_IN = 2000, 200, 30
RULES = {f"er-{rate}": pk.ConstantRule(rate / 100) for rate in (0, 30, 50)}
HORIZONS = (20, 100)
METHODS = {
    "predictive": {},
    "least squares": {
        "fitting": {"parameters": "least_squares", "curve": "hockey_stick"},
        "model": {"failure_threshold": 50, "depensation_threshold": "crt"},
    },
}


def history(rng, curve, productivity, length, ages):
    """A population as it stands after its last year, and the counts that were made of it."""
    sd, rho, counting = rng.uniform(0.4, 0.8), rng.uniform(0, 0.6), rng.uniform(0.1, 0.3)
    truth = pk.Population("Creek", curve, productivity, NEQ, CRT, sd**2, rho)
    rates = np.clip(rng.uniform(0.05, 0.35) + rng.normal(0, 0.08, BURN_IN + length), 0, 0.8)
    recruits, spawners, z = [NEQ] * max(ages), [], [rng.normal(0, sd)]
    for rate in rates:
        spawners.append((1 - rate) * sum(share * recruits[-x] for x, share in ages.items()))
        z.append(rho * z[-1] + rng.normal(0, sd * np.sqrt(1 - rho**2)))
        recruits.append(truth.recruits(spawners[-1])[0] * np.exp(z[-1]))
    returned = max(ages, key=ages.get)  # the last brood whose survival has been seen
    past = pk.Past(2020, spawners, residual=z[-1 - returned], residual_year=2020 - returned)
    counts = np.round(spawners[BURN_IN:] * np.exp(rng.normal(0, counting, length)))
    table = {"year": range(2021 - length, 2021), "spawners": counts}
    return replace(truth, past=past), pd.DataFrame(table | {"exploitation_rate": rates[BURN_IN:]})


def risks(population, settings):
    """By horizon and rule: the risk, and the part of it that fishing adds."""
    found = pk.simulate(population, RULES, settings, median=False).metrics
    risk = {(h, rule): found[rule][f"risk_crt_{h}"].value for h in HORIZONS for rule in RULES}
    return {
        key: np.array([x, x - risk[key[0], "er-0"]]) for key, x in risk.items() if key[1] != "er-0"
    }


def trial(truth, counts, ages):
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(file := Path(folder, "Creek.csv"), index=False)
        path = pk.init_workspace(Path(folder, "w"), file, ages=ages)
        content, true = yaml.safe_load(path.read_text(encoding="utf-8")), None
        content["model"]["iterations"], content["changes"] = 2000, {"Creek": {"crt": CRT}}
        for method, sections in METHODS.items():
            edited = content | {key: content[key] | keys for key, keys in sections.items()}
            path.write_text(yaml.safe_dump(edited, sort_keys=False), encoding="utf-8")
            study = pk.load_study(path)
            true = true or risks(truth, study.settings)
            drawn = drawn_setup(study, analysis.study_setup(study, rules=RULES)).simulate()
            by_draw = {h: risk_by_draw(drawn, "er-0", h).groupby("rule")["added"] for h in HORIZONS}
            for key, found in risks(study.population("Creek"), study.settings).items():
                low, high = by_draw[key[0]].get_group(key[1]).quantile([0.1, 0.9]).round(2)
                bias, error = 100 * (found - true[key])
                yield {"method": method, "horizon": key[0], "rule": key[1], "risk_bias": bias} | {
                    "added_bias": error,
                    "added_error": abs(error),
                    "added_rmse": error**2,
                    "covered": low <= round(true[key][1], 2) <= high,
                }


def main(repeats=2):
    warnings.simplefilter("ignore")
    logging.disable()
    rng, rows = np.random.default_rng(2026), []
    designs = itertools.product(range(int(repeats)), CURVES, PRODUCTIVITIES, LENGTHS, AGES)
    for _, curve, productivity, length, ages in designs:
        labels = {"curve": curve, "productivity": productivity, "years": length}
        results = trial(*history(rng, curve, productivity, length, ages), ages)
        rows += [labels | result for result in results]
    table = pd.DataFrame(rows)
    for keys in ([], ["rule"], ["rule", "productivity"], ["curve"], ["years"]):
        means = table.groupby(["horizon", *keys, "method"])[list(table.columns[-5:])].mean()
        print(means.assign(added_rmse=np.sqrt(means["added_rmse"])).round(2).to_string(), "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
