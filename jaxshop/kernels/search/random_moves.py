"""A random move that closes no cycle, chosen from the heads alone."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import draw, fraction_of
from jaxshop.kernels.scalar import ONE, ZERO, choose, get
from jaxshop.kernels.search.graph import NO_MOVE, Graph, Move, View, plan_move, view
from jaxshop.kernels.search.graph_objective import costly_end
from jaxshop.kernels.search.job_graph import NONE, JobGraph


def random_move(job_graph: JobGraph, graph: Graph, random_bits: jax.Array, anywhere: Any) -> Move:
    """An operation passes some neighbours on its machine, or goes to another. `NO_MOVE` if the draw gives none.

    It lies on the critical path of a costly job, except for a share `anywhere`, in 256ths, of the draws.
    """
    forwards, kind, reach = view(job_graph, graph), draw(random_bits, 1), draw(random_bits, 2)
    transfers = (kind & 0x300 == 0) if job_graph.flexible else np.False_
    critical = _on_critical_path(
        job_graph, forwards, costly_end(job_graph, graph, draw(random_bits, 3)), draw(random_bits, 4), transfers
    )
    node = choose(
        kind & 0xFF < anywhere, get(graph.order, fraction_of(draw(random_bits, 4), job_graph.operations)), critical
    )

    # Either it moves ahead of the operation before it, or that one moves behind it.
    later = (kind & 0x400 == 0) & ~transfers
    node = choose(later, get(graph.before, node), node)
    old_before, old_after = get(graph.before, node), get(graph.after, node)
    before, after, option = old_before, old_after, NONE
    if graph.assignment is not None:
        option = get(graph.assignment.option, node)
        first, count = get(job_graph.first_option, node), get(job_graph.first_option, node + ONE)
        other = first + fraction_of(draw(random_bits, 5), lax.max(count - first, ONE) - ONE)
        option = choose(transfers & (count - first > 1), other + (other >= option).astype(np.uint32), option)
        transfers = option != get(graph.assignment.option, node)
        front = choose(transfers, get(graph.assignment.first, get(job_graph.machine, option)), NONE)
        head = forwards._replace(available_from=None).job_head(node)
        gap = lax.while_loop(
            lambda gap: (gap[1] != NONE) & (get(graph.ends, gap[1]) <= head),
            lambda gap: (gap[1], get(graph.after, gap[1])),
            (jnp.uint32(NONE), front),
        )
        before, after = choose(transfers, gap, (before, after))
        # On a new machine, it may stay in the first place that its job allows.
        later, reach = later | transfers, choose(transfers, reach, reach | 3)
    else:
        reach |= 3

    def passes(state: tuple[Any, ...]) -> jax.Array:
        before, after, reach = state
        other = choose(later, after, before)
        allowed = choose(later, _may_follow(job_graph, forwards, node, other), forwards.may_precede(node, other))
        return (other != NONE) & (reach & 2 != 0) & allowed

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        before, after, reach = state
        return *choose(later, (after, get(graph.after, after)), (get(graph.before, before), before)), reach >> 2

    before, after, _ = lax.while_loop(passes, step, (before, after, reach))
    moves = (get(graph.duration, node) > 0) & ((before != old_before) | transfers)
    return choose(moves, plan_move(graph, node, before, after, option), jax.tree.map(jnp.asarray, NO_MOVE))


def _on_critical_path(
    job_graph: JobGraph, forwards: View, last: jax.Array, bits: jax.Array, any_node: Any
) -> jax.Array:
    """The operation at a random time on the way to `last`; unless `any_node`, the next that waits for its machine."""
    moment = (get(forwards.ends, last).astype(np.float32) * (bits >> 8).astype(np.float32) * 2**-24).astype(np.int32)

    def step(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        node, found = state
        head, before = get(forwards.ends, node) - get(forwards.duration, node), get(forwards.before, node)
        waits = (before != NONE) & (get(forwards.ends, before) == head)

        def if_critical(other: jax.Array, found: jax.Array) -> jax.Array:
            return choose((get(forwards.ends, other) == head) & (get(job_graph.job, other) > 0), other, found)

        by_job = forwards.over_predecessors(node, if_critical, jnp.uint32(NONE))
        takes_it = waits | any_node
        onward = choose(waits & ((by_job == NONE) | ((bits >> (node & 7)) & 1 == 0)), before, by_job)
        return choose(takes_it & (head <= moment), NONE, onward), choose(takes_it, node, found)

    return lax.while_loop(lambda state: state[0] != NONE, step, (last, jnp.uint32(ZERO)))[1]


def _may_follow(job_graph: JobGraph, forwards: View, node: jax.Array, other: jax.Array) -> jax.Array:
    """True only if no path leads from a job successor of `node` to `other`."""
    head = get(forwards.ends, other) - get(forwards.duration, other)

    def apart(successor: jax.Array, so_far: jax.Array) -> jax.Array:
        is_gap = get(job_graph.job, successor) == 0
        return so_far & (is_gap | ((head < get(forwards.ends, successor)) & (successor != other)))

    return forwards.mirrored().over_predecessors(node, apart, jnp.bool_(True))
