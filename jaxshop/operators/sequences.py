"""Operators on (individuals, genes) sequences of numbers below their length. Each keeps how often a number appears."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import below, draw
from jaxshop.kernels.scalar import ONE, ZERO, item, loop, over_rows, with_item
from jaxshop.operators.variation import mutation_mask


def shuffled(seeds: jax.Array, sequence: jax.Array) -> jax.Array:
    """A random order of the (genes,) `sequence` for each seed."""
    bits = draw(seeds[:, None], jnp.arange(len(sequence)))
    return jnp.asarray(sequence)[jnp.argsort(bits, axis=1, stable=True)]


def draw_in_turn(moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
    """Each gene is the first that the parent in turn has left. What is drawn from one parent is struck from both."""

    def child_of(mom: jax.Array, dad: jax.Array, from_dad: jax.Array) -> jax.Array:
        both, size = jnp.concatenate([mom, dad]), np.uint32(len(mom))

        def look(state: tuple[Any, ...]) -> tuple[Any, ...]:
            # `lead` is how many more of each number have been passed in mom than in dad.
            count, in_mom, in_dad, lead, child = state
            side = item(from_dad, count).astype(np.uint32)
            gene, sign = item(both, lax.select(side == 1, in_dad, in_mom)), 1 - 2 * side.astype(np.int32)
            lead = with_item(lead, gene, item(lead, gene) + sign)
            is_new = (item(lead, gene) * sign > 0).astype(np.uint32)
            return count + is_new, in_mom + ONE - side, in_dad + side, lead, with_item(child, count, gene)

        first = ZERO, ZERO, size, jnp.zeros(len(mom), np.int32), jnp.zeros_like(mom)
        return lax.while_loop(lambda state: state[0] < size, look, first)[-1]

    return over_rows(child_of, moms, dads, from_dad)


def order_crossover(moms: jax.Array, dads: jax.Array, cuts: jax.Array) -> jax.Array:
    """Mom's first `cuts` genes, and the rest in dad's order."""
    return draw_in_turn(moms, dads, jnp.arange(moms.shape[1]) >= cuts[:, None])


def random_cuts(seeds: jax.Array, genes: int) -> jax.Array:
    return 1 + below(draw(seeds, 0), max(1, genes - 1))


def vector_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """A random binary vector says from which parent each gene is drawn."""
    return draw_in_turn(moms, dads, draw(seeds[:, None], jnp.arange(moms.shape[1])) >> 31 == 1)


def job_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """A random set of jobs keeps its places in mom, and the others fill the rest in dad's order."""
    mom_stays, dad_stays = (draw(seeds[:, None], parents) >> 31 == 0 for parents in (moms, dads))

    def child_of(mom: jax.Array, dad: jax.Array, mom_stays: jax.Array, dad_stays: jax.Array) -> jax.Array:
        def collect(at: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            return with_item(*state, item(dad, at)), state[1] + (~item(dad_stays, at)).astype(np.uint32)

        def fill(at: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            (child, used), stays = state, item(mom_stays, at)
            gene = lax.select(stays, item(mom, at), item(others, used))
            return with_item(child, at, gene), used + (~stays).astype(np.uint32)

        others = loop(0, len(dad), collect, (jnp.zeros_like(dad), ZERO))[0]
        return loop(0, len(mom), fill, (jnp.zeros_like(mom), ZERO))[0]

    return over_rows(child_of, moms, dads, mom_stays, dad_stays)


def hits(seeds: jax.Array, genes: int, rate: Any) -> jax.Array:
    """For each seed, how many of its genes a mutation of this rate strikes."""
    return mutation_mask(seeds, genes, rate).sum(axis=1, dtype=np.int32)


def swap(seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None = None) -> jax.Array:
    """Two random genes change places, `times` times in each genome. With sorted `groups`, two of one group."""
    return _rearranged(seeds, genomes, times, groups, lambda at, low, high: (at == low) | (at == high))


def two_opt(seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None = None) -> jax.Array:
    """Like `swap`, but the genes between the two are reversed too."""
    return _rearranged(seeds, genomes, times, groups, lambda at, low, high: (low <= at) & (at <= high))


def _rearranged(
    seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None, mirrored: Callable[..., jax.Array]
) -> jax.Array:
    size, seeds = genomes.shape[1], seeds[:, None]
    at = jnp.arange(size, dtype=np.int32)

    def once(number: jax.Array, genomes: jax.Array) -> jax.Array:
        one, first, count = below(draw(seeds, 2 * number), size), jnp.int32(0), jnp.int32(size)
        if groups is not None:
            own = jnp.take_along_axis(groups, one, axis=1)
            first, count = (part.sum(axis=1, keepdims=True, dtype=np.int32) for part in (groups < own, groups == own))
        other = first + (one - first + 1 + below(draw(seeds, 2 * number + 1), jnp.maximum(count - 1, 1))) % count
        low, high = jnp.minimum(one, other), jnp.maximum(one, other)
        moves = mirrored(at, low, high) & (number.astype(np.int32) < times)[:, None]
        return jnp.take_along_axis(genomes, jnp.where(moves, low + high - at, at), axis=1, mode="promise_in_bounds")

    return loop(0, times.max(), once, jnp.asarray(genomes))
