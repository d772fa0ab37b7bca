"""Yamada and Nakano's crossover: the Giffler-Thompson algorithm, with each conflict settled as in one parent.

`map_families` breeds pairs of parents with it and keeps two of each family of four, in chunks that stay in cache.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.batches import Kernel, over_population
from jaxshop.kernels.decode.giffler_thompson import dispatch
from jaxshop.kernels.decode.schedule_batch import Candidate, PriorityRule, ScheduleBatch
from jaxshop.kernels.decode.scoring import scored
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import chance, draw

# From (pairs, 4) values of child, child, mom and dad, and whether the run is bootstrapping, to (pairs, 2) columns.
Survival = Callable[[jax.Array, jax.Array], jax.Array]


class Mating(NamedTuple):
    """The parents of each child, and all else that the crossover needs."""

    shop: Shop
    genomes: jax.Array  # (individuals, operations) completion times
    longest: Any  # no completion time is later
    mom: jax.Array  # (children,) rows of `genomes`
    dad: jax.Array
    seeds: jax.Array  # (children,) uint32
    mutation_rate: Any  # the chance, at each step, of a random choice instead


def gt_crossover(mating: Mating, indices: jax.Array, on_accelerator: bool) -> ScheduleBatch:
    """Return the children numbered `indices`, each an active schedule (the paper's steps C1 to C3)."""
    if on_accelerator or mating.genomes.dtype == np.int16:
        return _children(mating, indices, on_accelerator, mating.genomes.dtype)
    # The genomes' type must hold the worst schedule, but real ones mostly fit into 16 bits, which is much faster.
    kinds = (partial(_children, mating, indices, on_accelerator, kind) for kind in (np.int16, mating.genomes.dtype))
    return lax.cond(mating.longest <= np.iinfo(np.int16).max, *kinds)


def _children(mating: Mating, indices: jax.Array, on_accelerator: bool, rank_type: Any) -> ScheduleBatch:
    mom, dad, seeds = (take(column, indices) for column in (mating.mom, mating.dad, mating.seeds))

    def ranking(step: jax.Array) -> Callable[[Candidate], jax.Array]:
        bits = draw(seeds, step)
        at_random = _random_ranking(bits, step)
        mutates, follows_mom = chance(bits, mating.mutation_rate), bits & 1 == 0
        # Masks as wide as the ranks: narrower ones would halve the vector width of the loop over rows.
        by_mom, by_chance = (-mask.astype(rank_type) for mask in (follows_mom, mutates))

        def rank(candidate: Candidate) -> jax.Array:
            ends = candidate.traits
            return (ends[0] & by_mom | ends[1] & ~by_mom) & ~by_chance | at_random(candidate) & by_chance

        return rank

    def ends(operation: jax.Array) -> tuple[jax.Array, ...]:
        return tuple(take(mating.genomes, parent, operation).astype(rank_type) for parent in (mom, dad))

    priority_rule = PriorityRule(len(indices), ends, ranking)
    return dispatch(mating.shop, priority_rule, non_delay=False, whole=True, on_accelerator=on_accelerator)


def random_active(data: tuple[Shop, jax.Array], indices: jax.Array, on_accelerator: bool) -> ScheduleBatch:
    """Return active schedules that settle every conflict at random, for the rows `indices` of (shop, uint32 seeds)."""
    shop, seeds = data[0], take(data[1], indices)
    priority_rule = PriorityRule(len(indices), lambda _: None, lambda step: _random_ranking(draw(seeds, step), step))
    return dispatch(shop, priority_rule, non_delay=False, whole=True, on_accelerator=on_accelerator)


def _random_ranking(bits: jax.Array, step: jax.Array) -> Callable[[Candidate], jax.Array]:
    """Return a function that gives each candidate of this step a random 16-bit rank."""
    random_bits = (bits >> 1).astype(np.uint16)

    def rank(candidate: Candidate) -> jax.Array:
        mixed = (random_bits ^ draw(step.astype(np.uint32), candidate.row).astype(np.uint16)) * np.uint16(0x88B5)
        return lax.bitcast_convert_type((mixed ^ mixed >> 7) * np.uint16(0xDB2D), np.int16)

    return rank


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
