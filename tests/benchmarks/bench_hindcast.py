"""Hindcast real series: ``python tests/benchmarks/bench_hindcast.py FILE``.

The file has ``group, species, population, year, spawners, phos``, and may have
``exploitation_rate``. Each group is cut 10 and 20 years before its last year, and a new study is
made of its last 30 years. The priors were chosen on every second group, in alphabetical order.
"""

import argparse
import logging
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pvakit as pk
from pvakit.analysis.hindcasts import forecast_error

AGES = {
    "coho": {3: 1},
    "chinook": {3: 0.2, 4: 0.5, 5: 0.3},
    "steelhead": {4: 0.5, 5: 0.5},
    "chum": {3: 0.4, 4: 0.6},
    "sockeye": {4: 0.5, 5: 0.5},
}
#: A population's thresholds, as shares of the geometric mean of its counts before the cut.
THRESHOLDS = (0.25, 0.5, 0.75)


def usable(rows, cut):
    """15 counts in the 30 years up to the cut, the last 5 among them, and all 10 years after."""
    years = set(rows["year"])
    return len(years & {*range(cut - 29, cut + 1)}) >= 15 and years >= {*range(cut - 4, cut + 11)}


def new_study(rows):
    with tempfile.TemporaryDirectory() as folder:
        rows.drop(columns=["group", "species"]).to_csv(file := Path(folder, "x.csv"), index=False)
        ages = AGES[rows["species"].iloc[0]]
        return pk.load_study(pk.init_workspace(Path(folder, "study"), file, ages=ages))


def scores(study, name, rows, cut, case):
    """One population's forecast of its true spawners. Counting error is not added to it."""
    natural = (rows["spawners"] * (1 - rows["phos"])).set_axis(rows["year"]).sort_index()
    rates = rows.set_index("year").get("exploitation_rate", 0 * natural)
    rule = {"": lambda seen: rates[cut + seen.year]}
    settings = replace(study.settings, years=10, iterations=2000)
    run = pk.simulate(study.population(name, **case), rule, settings, trajectories=True)
    paths, later = run.trajectories[""].spawners, natural.loc[cut + 1 :].to_numpy()
    low, high = np.quantile(paths, [0.1, 0.9], axis=0)
    found = {
        "error": forecast_error(paths, later).mean(),
        "held": ((low <= later) & (later <= high)).mean(),
        "extinct": (paths[:, -5:].max(axis=1) < 1).mean(),
    }
    typical = np.exp(np.log(natural.loc[:cut] + 1).mean())
    means = np.lib.stride_tricks.sliding_window_view(np.vstack([paths, later]), 3, axis=1)
    below = means.mean(axis=2).min(axis=1)[:, None] < typical * np.array(THRESHOLDS)
    return found | {"risk": below[:-1].mean(axis=0), "fell": below[-1]}


def forecasts(data, case, only):
    for number, (group, rows) in enumerate(data.groupby("group")):
        role, species = ("chosen on", "held out")[number % 2], rows["species"].iloc[0]
        for cut in rows["year"].max() - np.array([10, 20]) if only in (None, role) else ():
            kept = rows.dropna().drop_duplicates(["population", "year"])
            kept = kept[kept["year"].between(cut - 29, cut + 10)]
            kept = kept.groupby("population").filter(usable, cut=cut)
            if kept.empty:
                continue
            study = new_study(kept[kept["year"] <= cut])
            for name, own in kept.groupby("population"):
                labels = {"group": group, "groups": role, "species": species, "all": "all"}
                if study.estimate(name, case.get("parameters")):
                    yield labels | scores(study, name, own, cut, case)


def moves(rows, case, years=5):
    """How far each of the last years moved the 100-year risk at a rate of 30%, in points."""
    rows, risks, crts = rows.dropna().drop_duplicates(["population", "year"]), {}, {}
    for last in range(rows["year"].max() - years, rows["year"].max() + 1):
        study = new_study(rows[rows["year"] <= last])
        crts = crts or {name: study.population(name).crt for name in study.population_names}
        for name in [name for name in crts if study.estimate(name, "least_squares")]:
            population = study.population(name, crt=crts[name], **case)
            settings = replace(study.settings, iterations=4000)
            found = pk.simulate(population, {"": pk.ConstantRule(0.3)}, settings, median=False)
            risks[last, name] = 100 * found.metrics[""]["risk_crt_100"].value
    steps = pd.Series(risks).unstack().diff().abs().stack().dropna()
    return steps.describe(percentiles=[0.5, 0.9]).round(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--only", choices=["chosen on", "held out"])
    parser.add_argument("--least-squares", action="store_true", help="with the reports' settings")
    parser.add_argument("--moves", metavar="GROUP", help="how far one more year moves its risks")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable()
    former = {"parameters": "least_squares", "curve": "hockey_stick"}
    former |= {"failure_threshold": 50, "depensation_threshold": "crt"}
    case = former if given.least_squares else {}
    data = pd.read_csv(given.file)
    if given.moves:
        print(moves(data[data["group"] == given.moves], case).to_string())
        return
    table = pd.DataFrame(forecasts(data, case, given.only))
    for key in ("all", "groups", "species"):
        means = table.groupby(key)[["error", "held", "extinct"]].mean().round(3)
        print(means.assign(forecasts=table.groupby(key).size()).to_string(), end="\n\n")
    events = table[["risk", "fell"]].explode(["risk", "fell"]).astype(float)
    classes = events.groupby(pd.cut(events["risk"], [-1e-9, 0.05, 0.2, 0.4, 0.6, 1]), observed=True)
    print(classes.mean().round(3).assign(cases=classes.size()).to_string())


if __name__ == "__main__":
    main()
