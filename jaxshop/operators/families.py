"""Breed pairs of parents and keep two of each family of four, in chunks that stay in cache."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxshop.kernels.decode.batches import Kernel, over_population
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import scored
from jaxshop.kernels.lanes import take
from jaxshop.operators.gt_crossover import Mating

# From (pairs, 4) values of child, child, mom and dad, and whether the run is bootstrapping, to (pairs, 2) columns.
Survival = Callable[[jax.Array, jax.Array], jax.Array]


def map_families(
    crossover: Kernel, survival: Survival, mating: Mating, population: ScheduleBatch, bootstrapping: jax.Array
) -> ScheduleBatch:
    """Return the next population: the two members that `survival` picks from each pair and its two children.

    Children 2i and 2i + 1 of `mating` are siblings. For an odd population, the last survivor is dropped.
    """
    shop, count = mating.shop, len(mating.mom)
    if shop.costs is None:
        # The decoder gives the makespans itself, so each family can be settled while it is still in cache.
        kernel = _breeding_kernel(crossover, survival)
        survivors = over_population(kernel, (mating, population, bootstrapping), count, shop.operations)
    else:
        children = scored(shop, over_population(crossover, mating, count, shop.operations))
        survivors = _survivors(survival, children, population, mating.mom, bootstrapping)
    return jax.tree.map(lambda rows: rows[:-1], survivors) if len(population.value) % 2 else survivors


@cache  # A new function would be compiled anew.
def _breeding_kernel(crossover: Kernel, survival: Survival) -> Kernel:
    def breed(data: tuple[Mating, ScheduleBatch, Any], indices: jax.Array, on_accelerator: bool) -> ScheduleBatch:
        mating, population, bootstrapping = data
        children = crossover(mating, indices, on_accelerator)
        return _survivors(survival, children, population, take(mating.mom, indices), bootstrapping)

    return breed


@partial(jax.jit, static_argnums=0, inline=True)
def _survivors(
    survival: Survival, children: ScheduleBatch, population: ScheduleBatch, parents: jax.Array, bootstrapping: jax.Array
) -> ScheduleBatch:
    family = jnp.hstack([children.value.reshape(-1, 2), take(population.value, parents).reshape(-1, 2)])
    member = survival(family, bootstrapping).reshape(-1)
    lane = jnp.arange(len(parents)) // 2 * 2 + member % 2

    def survivor(old: jax.Array, new: jax.Array) -> jax.Array:
        is_child = (member < 2).reshape(-1, *[1] * (old.ndim - 1))
        return jnp.where(is_child, take(new, lane), take(old, take(parents, lane)))

    return jax.tree.map(survivor, population, children)
