"""The moves on a critical path, each with a makespan estimated from the old heads and tails.

Within a critical block these are the N7 moves: an end operation goes inside, or an inner one goes to an end. The
estimates are Balas and Vazacopoulos's; running maxima along the block give each in constant time. In a
flexible shop a critical operation may also go to its best place on each other machine.

All this holds where operations have fixed lengths. `timed_neighbourhood.py` is for changeovers and closed time.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.scalar import ONE, Carry, choose, get, loop
from jaxshop.kernels.search.graph import Graph, Move, View, plan_move, view
from jaxshop.kernels.search.job_graph import NONE, JobGraph

NEVER = np.int32(2**31 - 1)
SAME_MACHINE = np.uint32(2**32 - 1)


class Shift(NamedTuple):
    """A move as searches choose it: `node` goes right after `past` if `later`, and else right before it.

    After `NONE` is the front. In a shop with changeovers, the run from `node` back to `trailing` moves along.
    """

    node: Any
    past: Any
    later: Any
    option: Any = SAME_MACHINE
    trailing: Any = None


Visitor = Callable[[Shift, jax.Array, Carry], Carry]


def as_move(job_graph: JobGraph, graph: Graph, shift: Shift) -> Move:
    """Return the shift with the neighbours and places that making it needs."""
    node, last = shift.node, None
    if shift.trailing is not None:
        node, last = choose(shift.later, (shift.trailing, shift.node), (shift.node, shift.trailing))
    beyond = choose(shift.later, get(graph.after, shift.past), get(graph.before, shift.past))
    before, after = choose(shift.later, (shift.past, beyond), (beyond, shift.past))
    if graph.assignment is None:
        return plan_move(graph, node, before, after, NONE, last)
    option = choose(shift.option == SAME_MACHINE, get(graph.assignment.option, node), shift.option)
    first = get(graph.assignment.first, get(job_graph.machine, option))
    return plan_move(graph, node, before, choose(shift.past == NONE, first, after), option, last)


def visit_shifts(
    job_graph: JobGraph,
    graph: Graph,
    last: jax.Array,
    random_bits: jax.Array,
    visit: Visitor[Carry],
    carry: Carry,
    may_win: Any = None,
) -> Carry:
    """Fold `visit(shift, estimate, carry)` over the moves. One that might close a cycle has the estimate `NEVER`.

    So has a move to another machine if `may_win(shift, a bound on its estimate, carry)` is false.
    """
    forwards = view(job_graph, graph)

    def visit_block(front: jax.Array, back: jax.Array, carry: Carry) -> Carry:
        carry = _visit_end(forwards, front, back, visit, carry)
        carry = _visit_end(forwards.mirrored(), back, front, visit, carry)
        return _visit_transfers(job_graph, graph, front, back, visit, may_win, carry) if job_graph.flexible else carry

    return over_critical_blocks(job_graph, graph, last, random_bits, visit_block, carry)


def visit_end_inserts(
    job_graph: JobGraph, graph: Graph, last: jax.Array, random_bits: jax.Array, visit: Visitor[Carry], carry: Carry
) -> Carry:
    """Fold `visit(shift, estimate, carry)` over the moves to a block's ends, also those that would close a cycle."""
    forwards = view(job_graph, graph)

    def visit_block(front: jax.Array, back: jax.Array, carry: Carry) -> Carry:
        carry = _visit_end(forwards, front, back, visit, carry, end_inserts=True)
        return _visit_end(forwards.mirrored(), back, front, visit, carry, end_inserts=True)

    return over_critical_blocks(job_graph, graph, last, random_bits, visit_block, carry)


def over_critical_blocks(
    job_graph: JobGraph,
    graph: Graph,
    last: jax.Array,
    random_bits: jax.Array,
    fold: Callable[[jax.Array, jax.Array, Carry], Carry],
    carry: Carry,
) -> Carry:
    """Fold over the front and back of each block of a critical path that ends in `last`. The bits break ties."""
    forwards = view(job_graph, graph)
    head = forwards.head

    def block_goes_on(node: jax.Array) -> jax.Array:
        before = get(graph.before, node)
        by_job = (forwards.job_head(node) == head(node)) & ((random_bits >> (node & 31)) & 1 == 1)
        return (before != NONE) & (forwards.machine_head(node) == head(node)) & ~by_job

    def visit_block(state: tuple[jax.Array, Carry]) -> tuple[jax.Array, Carry]:
        back, carry = state
        front = lax.while_loop(block_goes_on, lambda node: get(graph.before, node), back)
        carry = fold(front, back, carry)
        return forwards.critical_predecessor(front, partial(head, front), job_graph.job), carry

    return lax.while_loop(lambda state: state[0] != NONE, visit_block, (last, carry))[1]


def _visit_end(
    side: View, front: jax.Array, back: jax.Array, visit: Visitor[Carry], carry: Carry, end_inserts: bool = False
) -> Carry:
    """Visit the moves that change which operation comes first in the block, or only its `end_inserts`."""
    front_head = side.head(front)
    machine_free = get(side.ends, get(side.before, front))

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        previous, end_without_front, path_without_front, path_so_far, carry = state
        node = get(side.after, previous)
        machine_tail = get(side.tails, get(side.after, node))

        end_without_front = side.earliest_end(node, end_without_front)
        path_without_front = lax.max(path_without_front, end_without_front + side.job_tail(node))
        through_front = side.earliest_end(front, end_without_front) + lax.max(side.job_tail(front), machine_tail)
        estimate = choose(side.mirrored().may_precede(front, node), lax.max(path_without_front, through_front), NEVER)
        carry = carry if end_inserts else visit(Shift(front, node, np.bool_(side.forwards)), estimate, carry)

        # With `node` first, all that it passed is delayed alike, since the block has no idle time.
        path_so_far = lax.max(path_so_far, get(side.ends, previous) + side.job_tail(previous))
        end = side.earliest_end(node, machine_free)
        delayed = lax.max(end, front_head) - front_head + lax.max(path_so_far, get(side.ends, previous) + machine_tail)
        allowed = np.True_ if end_inserts else (previous != front) & side.may_precede(node, front)
        estimate = choose(allowed, lax.max(end + side.job_tail(node), delayed), NEVER)
        carry = visit(Shift(node, front, np.bool_(not side.forwards)), estimate, carry)
        return node, end_without_front, path_without_front, path_so_far, carry

    # A block that starts at time zero gains nothing from another first operation.
    stop = choose(front_head > 0, back, front)
    state = (front, machine_free, jnp.int32(0), jnp.int32(0), carry)
    return lax.while_loop(lambda state: state[0] != stop, step, state)[-1]


def _visit_transfers(
    job_graph: JobGraph,
    graph: Graph,
    front: jax.Array,
    back: jax.Array,
    visit: Visitor[Carry],
    may_win: Any,
    carry: Carry,
) -> Carry:
    """Visit, for each operation of the block and each other machine, the best place there."""
    forwards, assignment = view(job_graph, graph), graph.assignment
    assert assignment is not None

    def visit_node(state: tuple[jax.Array, Carry]) -> tuple[jax.Array, Carry]:
        node, carry = state
        head, tail = forwards._replace(available_from=None).job_head(node), forwards.job_tail(node)
        left_behind = get(graph.ends, get(graph.before, node)) + get(graph.tails, get(graph.after, node))

        def try_place(head: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
            before, after, _, best = state
            waits = lax.max(head, get(graph.ends, before)) + lax.max(tail, get(graph.tails, after))
            better = ((after == NONE) | forwards.may_precede(node, after)) & (waits < best[0])
            goes_on = (after != NONE) & (get(graph.tails, after) > tail) & forwards.mirrored().may_precede(node, after)
            return after, get(graph.after, after), goes_on, choose(better, (waits, before), best)

        def visit_option(option: jax.Array, carry: Carry) -> Carry:
            machine = get(job_graph.machine, option)
            first, is_worth_it = get(assignment.first, machine), option != get(assignment.option, node)
            if may_win is not None:
                bound = lax.max(head + tail, get(assignment.load, machine)) + get(job_graph.duration, option)
                is_worth_it &= may_win(Shift(node, NONE, np.True_, option), bound, carry)
            start = (
                jnp.uint32(NONE),
                first,
                is_worth_it,
                (jnp.int32(NEVER), jnp.uint32(NONE)),
            )
            ready = head if job_graph.available_from is None else lax.max(head, get(job_graph.available_from, option))
            waits, before = lax.while_loop(lambda state: state[2], partial(try_place, ready), start)[3]
            estimate = choose(waits == NEVER, waits, lax.max(waits + get(job_graph.duration, option), left_behind))
            return visit(Shift(node, before, np.True_, option), estimate, carry)

        options = get(job_graph.first_option, node), get(job_graph.first_option, node + ONE)
        return get(graph.after, node), loop(*options, visit_option, carry)

    # An operation of no duration is a block of its own, and has nothing to gain.
    stop = choose(get(graph.duration, front) > 0, get(graph.after, back), front)
    return lax.while_loop(lambda state: state[0] != stop, visit_node, (front, carry))[1]
