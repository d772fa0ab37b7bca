"""Crossover of whole populations of shape (individuals, genes). Each child has a uint32 seed.

The order, vector and job crossovers take sequences of numbers below their length, and keep how often each appears.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import below, draw
from jaxshop.kernels.scalar import ONE, ZERO, item, loop, over_rows, with_item


def point_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array, points: int, used: Any = None) -> jax.Array:
    """Return children with mom's genes up to the first random cut, dad's up to the next, and so on.

    Each child has `points` cuts, or only its own number `used` of them. Two cuts in one place cancel out.
    """
    genes = moms.shape[1]
    position = jnp.arange(genes, dtype=np.int32)

    def cut(number: jax.Array, from_dad: jax.Array) -> jax.Array:
        at = below(draw(seeds, number), max(1, genes - 1))
        return from_dad ^ (position > (at if used is None else jnp.where(number < used, at, genes))[:, None])

    return jnp.where(loop(0, points, cut, jnp.zeros(moms.shape, bool)), dads, moms)


def uniform_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Return children that take each gene from mom or from dad with equal chance."""
    return jnp.where(draw(seeds[:, None], jnp.arange(moms.shape[1])) >> 31 == 0, moms, dads)


def order_crossover(moms: jax.Array, dads: jax.Array, cuts: jax.Array) -> jax.Array:
    """Return children with mom's first `cuts` genes, and the rest in dad's order."""
    return draw_in_turn(moms, dads, jnp.arange(moms.shape[1]) >= cuts[:, None])


def random_cuts(seeds: jax.Array, genes: int) -> jax.Array:
    """Return a random cut for each seed, with at least one gene before it."""
    return 1 + below(draw(seeds, 0), max(1, genes - 1))


def vector_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Return children for which a random binary vector says from which parent each gene is drawn."""
    return draw_in_turn(moms, dads, draw(seeds[:, None], jnp.arange(moms.shape[1])) >> 31 == 1)


def job_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Return children in which a random set of jobs keeps its places in mom, and the others follow dad's order."""
    mom_stays, dad_stays = (draw(seeds[:, None], parents) >> 31 == 0 for parents in (moms, dads))

    def child_of(mom: jax.Array, dad: jax.Array, mom_stays: jax.Array, dad_stays: jax.Array) -> jax.Array:
        def collect_from_dad(at: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            return with_item(*state, item(dad, at)), state[1] + (~item(dad_stays, at)).astype(np.uint32)

        def fill_child(at: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            (child, used), stays = state, item(mom_stays, at)
            gene = lax.select(stays, item(mom, at), item(others, used))
            return with_item(child, at, gene), used + (~stays).astype(np.uint32)

        others = loop(0, len(dad), collect_from_dad, (jnp.zeros_like(dad), ZERO))[0]
        return loop(0, len(mom), fill_child, (jnp.zeros_like(mom), ZERO))[0]

    return over_rows(child_of, moms, dads, mom_stays, dad_stays)


def draw_in_turn(moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
    """Return children whose every gene is the first one left in the parent that `from_dad` names.

    A gene that is drawn from one parent is deleted from both.
    """

    def child_of(mom: jax.Array, dad: jax.Array, from_dad: jax.Array) -> jax.Array:
        both, size = jnp.concatenate([mom, dad]), np.uint32(len(mom))

        def read_next_gene(state: tuple[Any, ...]) -> tuple[Any, ...]:
            # `lead` is how many more of each number have been passed in mom than in dad.
            count, in_mom, in_dad, lead, child = state
            side = item(from_dad, count).astype(np.uint32)
            gene, sign = item(both, lax.select(side == 1, in_dad, in_mom)), 1 - 2 * side.astype(np.int32)
            lead = with_item(lead, gene, item(lead, gene) + sign)
            is_new = (item(lead, gene) * sign > 0).astype(np.uint32)
            return count + is_new, in_mom + ONE - side, in_dad + side, lead, with_item(child, count, gene)

        first = ZERO, ZERO, size, jnp.zeros(len(mom), np.int32), jnp.zeros_like(mom)
        return lax.while_loop(lambda state: state[0] < size, read_next_gene, first)[-1]

    return over_rows(child_of, moms, dads, from_dad)
