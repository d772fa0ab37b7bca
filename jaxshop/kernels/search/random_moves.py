"""A random move, chosen from the heads alone."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.randomness import draw, fraction_of, in_256, one_in
from jaxshop.kernels.scalar import ONE, ZERO, choose, get
from jaxshop.kernels.search.graph import Graph, Move, View, no_move, plan_move, view
from jaxshop.kernels.search.graph_objective import costly_end
from jaxshop.kernels.search.job_graph import NONE, JobGraph

# How many moves in 256, in a shop with changeovers, go on until they meet their family, and take a whole run along.
SEEKING, WHOLE_RUN = 64, 64


def random_move(
    job_graph: JobGraph, graph: Graph, random_bits: jax.Array, off_path: Any, unproved: bool = False
) -> Move:
    """Return a move in which an operation passes some neighbours or changes machine; no move if the draw gives none.

    It lies on the critical path of a costly job, except for `off_path` of 256 draws. With
    changeovers, it sometimes takes its family's whole run along, and sometimes goes on until it meets its family.

    The heads prove only some moves free of cycles. With `unproved`, half of the moves off the critical path go
    without that proof, and the caller must ask `closes_cycle`.
    """
    forwards, kind, reach = view(job_graph, graph), draw(random_bits, 1), draw(random_bits, 2)
    transfers = one_in(4, kind, 8) if job_graph.flexible else np.False_

    leaves_path = in_256(off_path, kind)

    def critical() -> jax.Array:
        last = costly_end(job_graph, graph, draw(random_bits, 3))
        return _on_critical_path(job_graph, forwards, last, draw(random_bits, 4), transfers)

    def any_node() -> jax.Array:
        return get(graph.order, fraction_of(draw(random_bits, 4), job_graph.operations))

    if not unproved:  # Nearly all moves are critical then, so a branch would save nothing.
        on_path = critical()
        node = choose(leaves_path, any_node(), on_path)
    else:
        node = lax.cond(leaves_path, any_node, critical)

    # Either the node moves ahead of the operation before it, or that one moves behind the node.
    later = one_in(2, kind, 10) & ~transfers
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
        head = forwards.head_on_any_machine(node)
        if unproved:  # The node mostly keeps its time, as jumping the new queue seldom pays.
            head = choose(one_in(4, draw(random_bits, 6)), head, lax.max(head, forwards.start_at_most(node)))
        gap = lax.while_loop(
            lambda gap: (gap[1] != NONE) & (get(graph.ends, gap[1]) <= head),
            lambda gap: (gap[1], get(graph.after, gap[1])),
            (jnp.uint32(NONE), front),
        )
        before, after = choose(transfers, gap, (before, after))
        later |= transfers
    # Two bits of `reach` decide on each further neighbour. The first is always passed, unless the machine is new.
    reach = choose(transfers, reach, reach | 3)

    last = None
    if graph.changeover is not None:
        family, seeks_family = timing.state_after(job_graph.timing, node), in_256(SEEKING, kind, 12)
        other_end = _end_of_run(forwards, node, later, in_256(WHOLE_RUN, kind, 20) & ~transfers)
        node, last = choose(later, (other_end, node), (node, other_end))
        before, after = choose(transfers, (before, after), (get(graph.before, node), get(graph.after, last)))
        old_before = get(graph.before, node)
        option = option if graph.assignment is None else choose(transfers, option, get(graph.assignment.option, node))

    def passes(state: tuple[Any, ...]) -> jax.Array:
        before, after, reach = state
        other = choose(later, after, before)

        def may_pass(node: jax.Array) -> jax.Array:
            return choose(later, may_follow(job_graph, forwards, node, other), forwards.may_precede(node, other))

        allowed = forwards.over_run(node, last, lambda one, so_far: so_far & may_pass(one), jnp.bool_(True))
        if unproved:
            allowed |= leaves_path & one_in(2, kind, 11)
        goes_on = ~one_in(2, reach, 1)
        if last is not None:
            goes_on |= seeks_family & (timing.state_after(job_graph.timing, other) != family)
        return (other != NONE) & goes_on & allowed

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        before, after, reach = state
        return *choose(later, (after, get(graph.after, after)), (get(graph.before, before), before)), reach >> 2

    before, after, _ = lax.while_loop(passes, step, (before, after, reach))
    moves = (get(graph.duration, node) > 0) & ((before != old_before) | transfers)
    return choose(moves, plan_move(graph, node, before, after, option, last), no_move(job_graph))


def closes_cycle(graph: Graph, move: Move) -> jax.Array:
    """Return whether a move that has been applied closed a cycle. Undoing it leaves the graph sound again."""
    first, last = (get(graph.place, node) for node in (move.node, move.node if move.last is None else move.last))
    follows, leads = get(graph.place, move.before) < first, last < get(graph.place, move.after)
    return ((move.before != NONE) & ~follows) | ((move.after != NONE) & ~leads)


def _end_of_run(forwards: View, node: jax.Array, backwards: jax.Array, wanted: jax.Array) -> jax.Array:
    """Return the farthest neighbour of `node` in one direction that has its family; `node` itself unless `wanted`."""
    family = timing.state_after(forwards.timing, node)

    def onward(one: jax.Array) -> jax.Array:
        return choose(backwards, get(forwards.before, one), get(forwards.after, one))

    def goes_on(one: jax.Array) -> jax.Array:
        return wanted & (onward(one) != NONE) & (timing.state_after(forwards.timing, onward(one)) == family)

    return lax.while_loop(goes_on, onward, node)


def _on_critical_path(
    job_graph: JobGraph, forwards: View, last: jax.Array, bits: jax.Array, any_node: Any
) -> jax.Array:
    """Return the critical operation at a random time before `last`; unless `any_node`, one that waits for a machine."""
    moment = (get(forwards.ends, last).astype(np.float32) * (bits >> 8).astype(np.float32) * 2**-24).astype(np.int32)

    def step(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        node, found = state
        head, before = forwards.head(node), get(forwards.before, node)
        waits = (before != NONE) & (forwards.machine_head(node) == head)
        by_job = forwards.critical_predecessor(node, lambda: head, job_graph.job)
        takes_it = waits | any_node
        onward = choose(waits & ((by_job == NONE) | ((bits >> (node & 7)) & 1 == 0)), before, by_job)
        return choose(takes_it & (head <= moment), NONE, onward), choose(takes_it, node, found)

    return lax.while_loop(lambda state: state[0] != NONE, step, (last, jnp.uint32(ZERO)))[1]


def may_follow(job_graph: JobGraph, forwards: View, node: jax.Array, other: jax.Array) -> jax.Array:
    """Return True only if no path leads from a job successor of `node` to `other`."""
    head = forwards.start_at_most(other)

    def apart(successor: jax.Array, so_far: jax.Array) -> jax.Array:
        is_gap = get(job_graph.job, successor) == 0
        return so_far & (is_gap | ((head < get(forwards.ends, successor)) & (successor != other)))

    return forwards.mirrored().over_predecessors(node, apart, jnp.bool_(True))
