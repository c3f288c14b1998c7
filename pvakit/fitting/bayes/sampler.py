"""The Bayesian models in NumPyro, and their sampler. Only a Bayesian fit imports this module.

In all of them, for population p and brood year y,

    log R[p, y] = log curve(S[p, y]; a[p], K[p]) + w[p, y] + z[y]
    w[p, y] ~ Normal(0, sd[p])        z[y] ~ Normal(0, shared_sd), with sum(z) = 0

L stands for the setting ``productivity_limit``.

Either capacity sets the level of recruits and productivity is high, or productivity sets it and
capacity is high. NUTS alone crosses between these modes too seldom to weigh them. Measure both
parameters from the population's mean log spawners s and recruits r:

    u = log a + s - r        v = log K - r

The modes lie along the two axes, so exchanging u and v carries one onto the other. That move is
its own inverse and keeps volume, so the Metropolis rule leaves the posterior unchanged.
"""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.ops import segment_sum
from numpyro.distributions import biject_to, constraints
from numpyro.infer import MCMC, NUTS, init_to_uniform
from numpyro.infer.util import potential_energy

from pvakit.fitting.bayes.panel import Panel
from pvakit.fitting.section import FittingSection

_VAGUE = 100.0


def state_space(panel: Panel, section: FittingSection) -> None:
    """The hockey stick, with error in the counts of spawners.

    a[p] ~ LogNormal(0, 10), truncated to (1/L, L)
    log K[p] ~ Normal(mu + log habitat[p], capacity_sd)        mu ~ Normal(0, 100)
    capacity_sd, sd[p], shared_sd ~ HalfCauchy(1)
    S[p, y] = R[p, y - age] (1 - harvest) (1 - broodstock share) / (1 - pHOS)
    log S_observed ~ Normal(log S, observation_sd)

    Reconstructed recruits are observed spawners divided by that same factor of harvest,
    broodstock and pHOS. So true spawners and the true recruits behind them stand in one ratio,
    exp(e[p, y]), to their observed values, and the model is sampled in terms of e.
    """
    size, limit = len(panel.names), np.log(section.productivity_limit)
    prior = dist.TruncatedNormal(0.0, 10.0, low=-limit, high=limit)
    log_a = numpyro.sample("log_productivity", prior.expand([size]))
    log_k = _log_capacity(panel, np.log(panel.habitat), _half_cauchy)
    parents, returns = panel.counts(section.age)
    error = section.observation_sd * _standard_normal("error", int(returns.max()) + 1)
    line = log_a[panel.population] + np.log(panel.spawners) + error[parents]
    expected = jnp.minimum(line, log_k[panel.population])
    _observe(panel, np.log(panel.recruits) + error[returns] - expected, _half_cauchy)


def hierarchical(panel: Panel, section: FittingSection, curve: str) -> None:
    """Beverton-Holt or Ricker, with both parameters drawn from common distributions.

    log a[p] ~ Normal(mu_a, productivity_sd)    mu_a ~ Normal(0, 100), truncated to +-log L
    log K[p] ~ Normal(mu, capacity_sd)          mu ~ Normal(0, 100)
    1 / sd**2 ~ Gamma(0.001, 0.001), for every SD; productivity_sd is truncated at log L

    A flat Beverton-Holt curve fits most data nearly as well as the best one. Without the two
    truncations, the posterior would then follow the prior to productivities like 1e30. A Ricker
    curve that never bends is a like trap, so for it mu ~ Normal(mean log R, 2).
    """
    size, limit = len(panel.names), np.log(section.productivity_limit)
    prior = dist.TruncatedNormal(0.0, _VAGUE, low=-limit, high=limit)
    log_a = numpyro.sample("mean_log_productivity", prior) * jnp.ones(size)
    if size > 1:
        spread = _gamma_precision("productivity_sd", largest=limit)
        log_a += spread * _standard_normal("deviation", size)
    numpyro.deterministic("log_productivity", log_a)
    centre = (np.log(panel.recruits).mean(), 2.0) if curve == "ricker" else (0.0, _VAGUE)
    log_k = _log_capacity(panel, np.zeros(size), _gamma_precision, centre)[panel.population]
    line = log_a[panel.population] + np.log(panel.spawners)
    if curve == "beverton_holt":
        expected = -jnp.logaddexp(-line, -log_k)
    else:
        expected = line - jnp.exp(line - log_k - 1)
    _observe(panel, jnp.log(panel.recruits) - expected, _gamma_precision)


def _standard_normal(name: str, size: int) -> Array:
    return numpyro.sample(name, dist.Normal().expand([int(size)]))


def _half_cauchy(name: str, shape: tuple[int, ...] = ()) -> Array:
    return numpyro.sample(name, dist.HalfCauchy(1.0).expand(shape))


def _gamma_precision(name: str, shape: tuple[int, ...] = (), largest: float = np.inf) -> Array:
    """On the usual log scale this prior ends in a cliff, where NUTS diverges. Softplus has none."""
    support = dist.ImproperUniform(dist.constraints.softplus_positive, shape, ())
    scaled = 0.001 / largest**2 + numpyro.sample(f"{name}_precision", support)
    numpyro.factor(f"{name}_prior", dist.Gamma(0.001, 1.0).log_prob(scaled).sum())
    return numpyro.deterministic(name, (scaled / 0.001) ** -0.5)


def _log_capacity(
    panel: Panel,
    log_habitat: np.ndarray,
    sd_prior: Callable[..., Array],
    centre: tuple[float, float] = (0.0, _VAGUE),
) -> Array:
    """A lone population has no others to learn from: log K ~ Normal(mean log R, 2)."""
    if len(panel.names) == 1:
        return numpyro.sample("log_capacity", dist.Normal(np.log(panel.recruits).mean()[None], 2))
    mean = numpyro.sample("mean_log_capacity", dist.Normal(*centre))
    return numpyro.sample("log_capacity", dist.Normal(mean + log_habitat, sd_prior("capacity_sd")))


def _observe(panel: Panel, residuals: Array, sd_prior: Callable[..., Array]) -> None:
    """Score the residuals w + z. A lone population has no shared effect."""
    numpyro.deterministic("residuals", residuals)
    sd = sd_prior("own_sd", (len(panel.names),))[panel.population]
    if len(panel.names) == 1:
        numpyro.factor("broods", dist.Normal(0.0, sd).log_prob(residuals).sum())
        return
    year = np.unique(panel.year, return_inverse=True)[1]
    density, mean, variance = integrate_year_effect(residuals, sd, sd_prior("shared_sd"), year)
    numpyro.factor("broods", density)
    free = mean + jnp.sqrt(variance) * _standard_normal("year_noise", len(mean))
    numpyro.deterministic("year_effect", free - variance * free.sum() / variance.sum())


def integrate_year_effect(
    residuals: Array, sd: Array, shared_sd: Array, year: np.ndarray
) -> tuple[Array, Array, Array]:
    """The log density of residuals with z integrated out, and z's unconstrained moments.

    Sampling z beside its own SD makes a funnel that NUTS explores badly. But given the
    residuals r, and without the constraint, each z[y] is normal:

        v[y] = 1 / (1/shared_sd**2 + sum_p 1/sd[p]**2)        m[y] = v[y] sum_p r[p, y]/sd[p]**2

    The constraint then multiplies the density by p(sum(z) = 0 | r) / p(sum(z) = 0).
    """
    years = int(year.max()) + 1
    variance = 1 / (shared_sd**-2 + segment_sum(sd**-2, year, years))
    mean = variance * segment_sum(residuals / sd**2, year, years)
    density = (
        dist.Normal(0.0, sd).log_prob(residuals).sum()
        + (mean**2 / variance + jnp.log(variance / shared_sd**2)).sum() / 2
        + dist.Normal(mean.sum(), jnp.sqrt(variance.sum())).log_prob(0.0)
        - dist.Normal(0.0, shared_sd * np.sqrt(years)).log_prob(0.0)
    )
    return density, mean, variance


class SwappingNUTS(NUTS):
    """After each step of NUTS, offer every population the exchange in turn."""

    def __init__(
        self, model: Callable[[], None], panel: Panel, limit: float, **options: Any
    ) -> None:
        super().__init__(model, **options)
        self.energy = partial(potential_energy, model, (), {})
        self.spawners = jnp.asarray(panel.mean_log(panel.spawners))
        self.bound = np.log(limit)

    def sample(self, state: Any, model_args: Any, model_kwargs: Any) -> Any:
        state = super().sample(state, model_args, model_kwargs)
        key, own = jax.random.split(state.rng_key)
        chances = jnp.log(jax.random.uniform(own, self.spawners.shape))
        start = (state.z, state.potential_energy)
        (z, _), _ = jax.lax.scan(self._offer, start, (jnp.arange(len(chances)), chances))
        energy, gradient = jax.value_and_grad(self.energy)(z)
        return state._replace(z=z, potential_energy=energy, z_grad=gradient, rng_key=key)

    def _offer(self, current: Any, offer: Any) -> tuple[Any, None]:
        (z, energy), (i, chance) = current, offer
        # The sampler holds productivity on an unbounded scale, whose Jacobian is in the energy.
        scale = biject_to(constraints.interval(-self.bound, self.bound))
        old = z["log_productivity"][i]
        log_a, log_k = z["log_capacity"][i] - self.spawners[i], scale(old) + self.spawners[i]
        new = scale.inv(log_a)
        proposal = z | {
            "log_productivity": z["log_productivity"].at[i].set(new),
            "log_capacity": z["log_capacity"].at[i].set(log_k),
        }
        proposed = self.energy(proposal)
        stretch = scale.log_abs_det_jacobian(old, scale(old)) - scale.log_abs_det_jacobian(
            new, log_a
        )
        accept = (jnp.abs(log_a) < self.bound) & (chance < energy - proposed + stretch)
        return jax.tree.map(partial(jnp.where, accept), (proposal, proposed), current), None


with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next major version.
    import arviz


def sample(panel: Panel, curve: str, section: FittingSection) -> tuple[dict[str, np.ndarray], int]:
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


def _start(site: dict, log_recruits: np.ndarray) -> jax.Array | None:
    """Scatter the chains' starting points, with capacities around the observed recruits."""
    value = init_to_uniform(site, radius=1)
    if site["name"].endswith("_precision"):
        return value / 300
    if site["name"] == "log_capacity":
        return value + log_recruits
    return value


def mixing(chains: np.ndarray) -> tuple[float, float]:
    """Rank-normalized split R-hat, and the lesser of the bulk and tail effective sample sizes."""
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = [arviz.ess(chains), arviz.ess(chains, method="tail", prob=(0.05, 0.95))]
        return float(arviz.rhat(chains)), float(np.min(sizes))
