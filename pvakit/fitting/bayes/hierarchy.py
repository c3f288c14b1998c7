"""The Bayesian models, in NumPyro. Only a Bayesian fit imports this module.

In all of them, for population p and brood year y,

    log R[p, y] = log curve(S[p, y]; a[p], K[p]) + w[p, y] + z[y]
    w[p, y] ~ Normal(0, sd[p])        z[y] ~ Normal(0, shared_sd), with sum(z) = 0

L stands for the setting ``productivity_limit``.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.ops import segment_sum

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
