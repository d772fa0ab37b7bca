"""Elitism, niching and bootstrapping: how the children of any array method enter its population."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.parameters import Policies
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.operators.replacement import replace_extremes, sharing_value


class Offspring(NamedTuple):
    """The children of one step, and which of them are to enter the population."""

    children: ScheduleBatch
    wanted: Any = None  # (children,) which of them the method lets in; None for a whole new generation


class Phase(NamedTuple):
    """The counters that decide when bootstrapping begins and ends."""

    leading: Any  # the population's best value
    stagnation: Any  # generations since that fell, or since bootstrapping ended
    bootstraps_left: Any  # generations of bootstrapping still to come

    @property
    def bootstrapping(self) -> Any:
        return self.bootstraps_left > 0


def admit(
    policies: Policies, population: ScheduleBatch, offspring: Offspring, elite: ScheduleBatch, phase: Phase
) -> ScheduleBatch:
    """Return the population after the children have replaced its worst members, or while bootstrapping its best."""
    children, wanted = offspring
    if wanted is None and policies.niche_limit is None:
        population = children
    else:
        wanted = jnp.ones(len(children.value), bool) if wanted is None else wanted
        if policies.niche_limit is not None:
            wanted &= sharing_value(population.value, children.value, wanted) < policies.niche_limit
        population = replace_extremes(population, children, wanted, phase.bootstrapping)
    if policies.elitism:
        lost = (population.value.min() > elite.value) & ~phase.bootstrapping
        population = replace_extremes(population, jax.tree.map(lambda row: row[None], elite), lost[None], False)
    return population


def next_phase(policies: Policies, phase: Phase, leading: jax.Array) -> Phase:
    """Return the phase after a generation that left `leading` as the population's best value."""
    if policies.bootstrap_after is None:
        return phase._replace(leading=leading)
    stagnation = jnp.where(phase.bootstrapping | (leading < phase.leading), 0, phase.stagnation + 1)
    begins = stagnation >= policies.bootstrap_after
    left = jnp.where(begins, policies.bootstrap_for, jnp.maximum(phase.bootstraps_left - 1, 0))
    return Phase(leading, stagnation, left.astype(np.int32))
