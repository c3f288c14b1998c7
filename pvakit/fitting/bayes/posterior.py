"""A Bayesian fit as two tables, which can be saved and read again without JAX."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.panel import Panel
from pvakit.fitting.curves import CURVE_LABELS, Array, quantities, ricker_b
from pvakit.fitting.least_squares import ESTIMATES, b_cells, lag_one
from pvakit.fitting.section import FittingSection

MAX_RHAT, MIN_ESS = 1.01, 400
DRAWN = ("productivity", "capacity", "sd", "autocorrelation")
_SUMMARY = "quantity population brood_year value p10 p90 rhat ess"


@dataclass(frozen=True, eq=False)
class Posterior:
    """One curve's posterior. schemas/posterior_draws.yml and posterior_summary.yml describe it.

    ``stale`` is empty, or says that the data have changed since, and how to fit again.
    """

    curve: str
    draws: pd.DataFrame
    summary: pd.DataFrame
    stale: str = ""

    def quantity(self, name: str) -> pd.DataFrame:
        """The summary's rows for one quantity, such as ``year_effect``."""
        return self.summary[self.summary["quantity"] == name].reset_index(drop=True)

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst R-hat and effective sample size of any parameter, and the divergences."""
        samples, divergences = self.quantity("samples"), self.quantity("divergences")
        return {
            "samples": int(samples["value"].sum()),
            "rhat": float(samples["rhat"].astype(float).max()),
            "ess": float(samples["ess"].astype(float).min()),
            "divergences": int(divergences["value"].sum()),
        }

    @property
    def poor_fit(self) -> str:
        """Empty, or what is wrong with the sampling and what to try."""
        found, faults = self.diagnostics, []
        if not found["rhat"] <= MAX_RHAT:
            faults.append(f"R-hat reaches {found['rhat']:.3f} (above {MAX_RHAT})")
        if not found["ess"] >= MIN_ESS:
            faults.append(f"an effective sample size is {found['ess']:.0f} (below {MIN_ESS})")
        if found["divergences"]:
            faults.append(f"{found['divergences']} of {found['samples']:,} steps diverged")
        return "" if not faults else (
            f"POOR FIT of the Bayesian {CURVE_LABELS[self.curve]} model: {'; '.join(faults)}. Do "
            "not rely on it. Raise samples or, for divergences, target_acceptance (to 0.99): under "
            "fitting in a study file, or with --samples and --target-acceptance."
        )  # fmt: skip

    @property
    def flag(self) -> str:
        """Empty, or a few words with which to start the caption of anything drawn from it."""
        return "STALE POSTERIOR. " * bool(self.stale) + "POOR FIT. " * bool(self.poor_fit)

    def table(self) -> pd.DataFrame:
        """A row for each population: medians, the whole fit's diagnostics, and percentiles."""
        rows = []
        for name, own in self.summary.dropna(subset="population").groupby("population", sort=False):
            own = own.set_index("quantity")
            row = {"population": name, "curve": self.curve, "method": "bayes"}
            row |= {key: own["value"].get(key) for key in (*ESTIMATES, "broods", "own_sd")}
            row |= self.diagnostics
            row |= {f"{key}_{p}": own[p].get(key) for key in ESTIMATES for p in ("p10", "p90")}
            if self.curve == "ricker":
                draws = self.draws[self.draws["population"] == name]
                a, k = draws["productivity"], draws["capacity"]
                row |= b_cells(np.median(ricker_b(a, k)), a, k)
            rows.append(row)
        return pd.DataFrame(rows)


def fit_posterior(panel: Panel, curve: str, section: FittingSection, order: list[str]) -> Posterior:
    """Sample the model for ``curve``, and list its populations in ``order``."""
    try:
        from pvakit.fitting.bayes.sampler import mixing, sample
    except ImportError as error:
        cause = f"Bayesian fits need the bayes extra, which did not load ({error})."
        fix = 'In the pvakit folder, run: pip install -e ".[bayes]"'
        raise InputError(Problem(cause, fix)) from error
    sites, divergences = sample(panel, curve, section)
    total = section.chains * section.samples
    kept = np.linspace(0, total - 1, min(section.saved_draws, total)).astype(int)
    rows, draws = [], []
    for name in order:
        values = _population_values(panel, curve, sites, panel.names.index(name))
        rows += [_row(key, name, None, x, mixing) for key, x in values.items()]
        rows.append(("broods", name, None, (panel.population == panel.names.index(name)).sum()))
        drawn = {key: _rounded(values[key].ravel()[kept]) for key in DRAWN}
        draws.append(pd.DataFrame({"population": name, "draw": 1 + np.arange(len(kept)), **drawn}))
    rows += [_row(key, None, year, x, mixing) for key, year, x in _shared_values(panel, sites)]
    flat = np.concatenate([x.reshape(*x.shape[:2], -1) for x in sites.values()], axis=-1)
    rhat, ess = np.transpose([mixing(flat[..., i]) for i in range(flat.shape[-1])])
    rows.append(("samples", None, None, total, np.nan, np.nan, *_rounded([rhat.max(), ess.min()])))
    rows.append(("divergences", None, None, divergences))
    records = [dict(zip(_SUMMARY.split(), row, strict=False)) for row in rows]
    summary = pd.DataFrame(records).astype({"brood_year": "Int64"})
    tables = [pd.concat(draws, ignore_index=True), summary]
    for table in tables:
        table.insert(0, "curve", curve)
        table["fingerprint"] = pd.Series([panel.fingerprint(curve, section)])  # The first row only.
    return Posterior(curve, tables[0], tables[1])


def _population_values(
    panel: Panel, curve: str, sites: Mapping[str, Array], index: int
) -> dict[str, Array]:
    """``sd`` is sqrt(own_sd**2 + shared_sd**2): a population run alone meets both."""
    own, mine = sites["own_sd"][..., index], panel.population == index
    a, k = (np.exp(sites[f"log_{key}"][..., index]) for key in ("productivity", "capacity"))
    return quantities(curve, a, k) | {
        "sd": np.hypot(own, sites.get("shared_sd", 0.0)),
        "own_sd": own,
        "autocorrelation": lag_one(sites["residuals"][..., mine], panel.year[mine]),
    }


def _shared_values(panel: Panel, sites: Mapping[str, Array]) -> Iterator[tuple[str, Any, Array]]:
    for key in ("shared_sd", "productivity_sd", "capacity_sd"):
        if key in sites:
            yield key, None, sites[key]
    for key in ("productivity", "capacity"):
        if f"mean_log_{key}" in sites:
            yield f"typical_{key}", None, np.exp(sites[f"mean_log_{key}"])
    if "year_effect" in sites:
        for i, year in enumerate(np.unique(panel.year)):
            yield "year_effect", year, sites["year_effect"][..., i]


def _row(key: str, name: Any, year: Any, chains: Array, mixing: Callable[..., Any]) -> tuple:
    return (key, name, year, *_rounded([*np.quantile(chains, [0.5, 0.1, 0.9]), *mixing(chains)]))


def _rounded(values: Any) -> list[float]:
    """Four figures are well beyond what the sampling resolves, and keep the files small."""
    return [float(f"{value:.4g}") for value in values]
