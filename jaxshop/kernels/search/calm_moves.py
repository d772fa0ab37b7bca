"""The random moves of the search that brings a plan back towards an earlier one."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import draw, fraction_of, in_256, one_in
from jaxshop.kernels.scalar import ONE, ZERO, choose, get
from jaxshop.kernels.search.graph import Graph, Move, no_move, plan_move, view
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.random_moves import may_follow, random_move
from jaxshop.model.features import FIXED_LENGTHS

NEW, STARTED = -1, -2  # in place of an earlier start
NO_OPTION = np.uint32(2**32 - 1)
MOST_DRAWS = 200  # in search of an operation that has moved
# Of 256 moves, so many aim at the objective while it is too high, and so many otherwise.
FOR_VALUE, FOR_VALUE_IF_MET = 128, 32
OFF_PATH = 48  # of 256 such moves, so many need not be critical


class Earlier(NamedTuple):
    """The earlier plan, in ticks."""

    start: Any  # by node
    option: Any  # by node; `NO_OPTION` if the operation can no longer have that machine and start
    rounding: Any  # starts that differ by no more than this are the same
    typical: Any  # the mean duration
    coarseness: Any  # distances are added up without so many low bits, so that the sum fits 32 bits


class Proposal(NamedTuple):
    """A move on the machines, which may be none, and a change in which operations wait."""

    move: Move
    node: Any
    not_before: Any  # the time that `node` is to wait for
    freed: Any  # another node, which stops waiting
    freed_job: Any  # the job whose operations from `node` on stop waiting, or 0


def propose(
    job_graph: JobGraph, earlier: Earlier, graph: Graph, distance: jax.Array, too_high: jax.Array, bits: jax.Array
) -> Proposal:
    """Return a random proposal. `distance` is above 0 for each node that has moved."""
    kind = draw(bits, 6)

    def for_value() -> tuple[Move, jax.Array]:
        move = random_move(job_graph, graph, bits, OFF_PATH, unproved=not job_graph.timing.features <= FIXED_LENGTHS)
        return move, move.node

    share = choose(too_high, np.uint32(FOR_VALUE), np.uint32(FOR_VALUE_IF_MET))
    move, node = lax.cond(in_256(share, kind), for_value, lambda: _for_calm(job_graph, earlier, graph, distance, bits))
    stops_waiting = one_in(4, kind, 8)
    not_before = choose(stops_waiting, np.int32(0), lax.max(get(earlier.start, node), np.int32(0)))
    if (costs := job_graph.costs) is not None and costs.rates.earliness is not None:
        job = lax.max(get(job_graph.job, node), ONE) - ONE
        just_in_time = lax.max(take(costs.due, job).astype(np.int32) - get(graph.duration, node), np.int32(0))
        not_before = choose(one_in(2, kind, 10) & (take(costs.last, job, ZERO) == node), just_in_time, not_before)
    freed = choose(one_in(4, kind, 11), move.old_after, jnp.uint32(NONE))
    freed_job = choose(stops_waiting & one_in(2, kind, 13), get(job_graph.job, node), jnp.uint32(0))
    return Proposal(move, node, not_before, freed, freed_job)


def _for_calm(
    job_graph: JobGraph, earlier: Earlier, graph: Graph, distance: jax.Array, bits: jax.Array
) -> tuple[Move, jax.Array]:
    """Return a move of an operation that is new, has moved, or is in the way of such a one; and that operation.

    It goes back to its earlier place, to a random time nearby, or to the next idle time that it nearly fits.
    """
    kind, seed = draw(bits, 7), draw(bits, 8)

    def drawn(attempt: jax.Array) -> jax.Array:
        return get(graph.order, fraction_of(draw(seed, attempt), job_graph.operations))

    def has_stayed(attempt: jax.Array) -> jax.Array:
        node = drawn(attempt)
        return (attempt < MOST_DRAWS) & (get(distance, node) == 0) & (get(earlier.start, node) != NEW)

    node = drawn(lax.while_loop(has_stayed, lambda attempt: attempt + ONE, ZERO))
    neighbour = choose(one_in(2, kind, 2), get(graph.before, node), get(graph.after, node))
    node = choose(one_in(4, kind) & (neighbour != NONE), neighbour, node)

    goes_back = one_in(4, kind, 3) & (get(earlier.start, node) >= 0)
    reach = (earlier.typical << (kind >> 8 & 3)).astype(np.float32)  # 1, 2, 4 or 8 mean durations
    offset = (reach * ((draw(bits, 9) >> 8).astype(np.float32) * 2**-23 - 0.9)).astype(np.int32)
    time = choose(goes_back, get(earlier.start, node), view(job_graph, graph).start_at_most(node) + offset)
    option = jnp.uint32(NONE)
    if graph.assignment is not None:
        first, old = get(job_graph.first_option, node), get(earlier.option, node)
        other = first + fraction_of(draw(bits, 10), get(job_graph.first_option, node + ONE) - first)
        option = choose(one_in(2, kind, 10), other, get(graph.assignment.option, node))
        option = choose(goes_back & (old != NO_OPTION), old, option)
    seeks_room = ~goes_back & one_in(2, kind, 5)
    return _move_to(job_graph, graph, node, option, time, seeks_room, halved=kind >> 12 & 1), node


def _move_to(
    job_graph: JobGraph, graph: Graph, node: jax.Array, option: Any, time: jax.Array, seeks_room: Any, halved: Any
) -> Move:
    """Return the move that takes `node` as near to `time` on the machine of `option` as closes no cycle.

    If it `seeks_room`, it goes on to the first idle time that holds its duration, or half of that if `halved` is 1.
    """
    forwards = view(job_graph, graph)
    gap = old_gap = get(graph.before, node), get(graph.after, node)
    duration, transfers = get(graph.duration, node), np.False_
    if graph.assignment is not None:
        duration, transfers = get(job_graph.duration, option), option != get(graph.assignment.option, node)
        gap = choose(transfers, (jnp.uint32(NONE), get(graph.assignment.first, get(job_graph.machine, option))), gap)
    head, room = forwards.head_on_any_machine(node), duration >> halved.astype(np.int32)
    time = lax.max(time, head)

    def is_too_late(gap: tuple[jax.Array, jax.Array]) -> jax.Array:
        return (gap[0] != NONE) & (get(graph.ends, gap[0]) > time) & forwards.may_precede(node, gap[0])

    def is_too_soon(gap: tuple[jax.Array, jax.Array]) -> jax.Array:
        before, after = gap
        is_narrow = seeks_room & (forwards.start_at_most(after) - lax.max(head, get(graph.ends, before)) < room)
        wanted = (get(graph.ends, after) <= time) | is_narrow
        return (after != NONE) & wanted & may_follow(job_graph, forwards, node, after)

    def without_node(other: jax.Array, instead: jax.Array) -> jax.Array:
        return choose(other == node, instead, other)

    gap = lax.while_loop(is_too_late, lambda gap: (get(graph.before, gap[0]), gap[0]), gap)
    before, after = lax.while_loop(
        is_too_soon, lambda gap: (gap[1], without_node(get(graph.after, gap[1]), old_gap[1])), gap
    )
    moves = (get(graph.duration, node) > 0) & ((before != old_gap[0]) | transfers)
    moves &= (after == NONE) | forwards.may_precede(node, after)
    return choose(moves, plan_move(graph, node, before, after, option), no_move(job_graph))
