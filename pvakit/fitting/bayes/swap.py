"""NUTS with a jump between the two ways in which a hockey stick can fit the same broods.

Either capacity sets the level of recruits and productivity is high, or productivity sets it and
capacity is high. NUTS alone crosses between these modes too seldom to weigh them. Measure both
parameters from the population's mean log spawners s and recruits r:

    u = log a + s - r        v = log K - r

The modes lie along the two axes, so exchanging u and v carries one onto the other. That move is
its own inverse and keeps volume, so the Metropolis rule leaves the posterior unchanged.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import biject_to, constraints
from numpyro.infer import NUTS
from numpyro.infer.util import potential_energy

from pvakit.fitting.bayes.panel import Panel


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
