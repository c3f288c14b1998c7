"""Run NUTS on a Bayesian model, and measure how well its chains mixed."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import numpy as np
import numpyro
from numpyro.infer import MCMC, NUTS, init_to_uniform

from pvakit.fitting.bayes.hierarchy import hierarchical, state_space
from pvakit.fitting.bayes.panel import Panel
from pvakit.fitting.bayes.swap import SwappingNUTS
from pvakit.fitting.curves import Array
from pvakit.fitting.section import FittingSection

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next major version.
    import arviz


def sample(panel: Panel, curve: str, section: FittingSection) -> tuple[dict[str, Array], int]:
    """Every site's samples, shaped (chains, samples, ...), and the number of divergences."""
    numpyro.enable_x64()
    start = partial(_start, log_recruits=panel.mean_log(panel.recruits))
    if curve == "hockey_stick":
        kernel: NUTS = SwappingNUTS(
            partial(state_space, panel, section),
            panel,
            section.productivity_limit,
            target_accept_prob=section.target_acceptance or 0.85,
            init_strategy=start,
        )
    else:
        kernel = NUTS(
            partial(hierarchical, panel, section, curve),
            target_accept_prob=section.target_acceptance or 0.97,
            init_strategy=start,
        )

    def chain(key: jax.Array) -> tuple[dict[str, jax.Array], jax.Array]:
        run = MCMC(
            kernel, num_warmup=section.warmup, num_samples=section.samples, progress_bar=False
        )
        run.run(key)
        return run.get_samples(), run.get_extra_fields()["diverging"]

    # One compiled program for all chains; left alone, NumPyro compiles hundreds of small ones.
    keys = jax.random.split(jax.random.PRNGKey(section.seed), section.chains)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        chains = list(pool.map(lambda key: jax.device_get(compiled(key)), list(keys)))
    samples, diverging = jax.tree.map(lambda *parts: np.stack(parts), *chains)
    return samples, int(diverging.sum())


def _start(site: dict, log_recruits: Array) -> jax.Array | None:
    """Scatter the chains' starting points, with capacities around the observed recruits."""
    value = init_to_uniform(site, radius=1)
    if site["name"].endswith("_precision"):
        return value / 300
    if site["name"] == "log_capacity":
        return value + log_recruits
    return value


def mixing(chains: Array) -> tuple[float, float]:
    """Rank-normalized split R-hat, and the lesser of the bulk and tail effective sample sizes."""
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = [arviz.ess(chains), arviz.ess(chains, method="tail", prob=(0.05, 0.95))]
        return float(arviz.rhat(chains)), float(np.min(sizes))
