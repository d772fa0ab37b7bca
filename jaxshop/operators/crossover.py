"""Crossover of whole populations of shape (individuals, genes). Each child has a uint32 seed.

The order, vector and job crossovers take sequences of numbers below their length, and keep how often each appears.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.lanes import pick
from jaxshop.kernels.randomness import below, draw
from jaxshop.kernels.scalar import ONE, ZERO, item, loop, over_rows, with_item
from jaxshop.kernels.wide import Packed, repeat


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

    def cross(on_accelerator: bool, moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
        if not on_accelerator:
            return _drawn_one_by_one(moms, dads, from_dad)
        rows = jnp.arange(len(moms))[:, None]
        from_mom = jnp.zeros(moms.shape, np.int32).at[rows, moms].add((~from_dad).astype(np.int32))
        return _filled_in(moms, from_dad, dads, _equals_before(dads) >= from_mom[rows, dads])

    return backend.by_platform(cross, moms, dads, jnp.arange(moms.shape[1]) >= cuts[:, None])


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

    def cross(on_accelerator: bool, *rows: jax.Array) -> jax.Array:
        return _filled_in(rows[0], ~rows[2], rows[1], ~rows[3]) if on_accelerator else over_rows(child_of, *rows)

    return backend.by_platform(cross, moms, dads, mom_stays, dad_stays)


def draw_in_turn(moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
    """Return children whose every gene is the first one left in the parent that `from_dad` names.

    A gene that is drawn from one parent is deleted from both.
    """
    return backend.by_platform(
        lambda on_accelerator, *rows: (_drawn_together if on_accelerator else _drawn_one_by_one)(*rows),
        moms,
        dads,
        from_dad,
    )


def _drawn_one_by_one(moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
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


def _drawn_together(moms: jax.Array, dads: jax.Array, from_dad: jax.Array) -> jax.Array:
    """Do what `_drawn_one_by_one` does for all children at once, in a loop that is long enough to read both parents."""
    (lanes, size), both, sides = moms.shape, jnp.hstack([moms, dads]).T, from_dad.T.astype(np.int32)

    def read_next_gene(_: jax.Array, state: Packed) -> Packed:
        count = state["count"][0]
        side = pick(sides, jnp.minimum(count, size - 1))
        passed, sign = pick(state["passed"], side), 1 - 2 * side
        gene = jnp.clip(pick(both, side * size + jnp.minimum(passed, size - 1)).astype(np.int32), 0, size - 1)
        lead = pick(state["lead"], gene) + sign
        counted = jnp.minimum(count + (lead * sign > 0), size)
        entries = [
            ("lead", gene, lead),
            ("passed", side, passed + 1),
            ("child", count, gene),
            ("count", 0 * side, counted),
        ]
        return state.written(entries, reads_table=True, unique=True)

    heights = {"count": 1, "passed": 2, "lead": size, "child": size + 1}  # A full child writes to its spare row.
    first = Packed.of({name: jnp.zeros((rows, lanes), np.int32) for name, rows in heights.items()})
    return repeat(2 * size, read_next_gene, first)["child"][:size].T.astype(moms.dtype)


def _filled_in(moms: jax.Array, is_open: jax.Array, dads: jax.Array, is_given: jax.Array) -> jax.Array:
    """Return the moms with their open places filled, in order, by the given genes of the dads."""
    given = lax.sort((~is_given, dads), num_keys=1, is_stable=True)[1]
    filling = jnp.take_along_axis(given, jnp.maximum(jnp.cumsum(is_open, axis=1, dtype=np.int32) - 1, 0), axis=1)
    return jnp.where(is_open, filling, moms).astype(moms.dtype)


def _equals_before(genomes: jax.Array) -> jax.Array:
    """Return for each gene how many before it in its row equal it."""
    at = lax.broadcasted_iota(np.int32, genomes.shape, 1)
    ordered, origin = lax.sort((genomes, at), num_keys=1, is_stable=True)
    first = lax.cummax(jnp.where(ordered != jnp.roll(ordered, 1, axis=1), at, 0), axis=1)
    return jnp.zeros_like(at).at[jnp.arange(len(at))[:, None], origin].set(at - first, unique_indices=True)
