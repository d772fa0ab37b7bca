"""The moves on a critical path, each with a makespan estimated from the old heads and tails.

Within a critical block these are the N7 moves: an end operation goes inside, or an inner one goes to an end. The
estimates are Balas and Vazacopoulos's; running maxima along the block give each in constant time. In a
flexible shop a critical operation may also go to its best place on each other machine.

With changeovers or closed time, an operation or a whole run of one family passes some of its neighbours instead. The
estimate times the passed operations again, with the new changeovers and the machine's hours.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.scalar import ONE, Carry, choose, get, loop
from jaxshop.kernels.search.graph import Graph, Move, View, plan_move, view
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.model.features import FIXED_LENGTHS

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
    may_win: Any = lambda *_: True,
    end_inserts: bool = False,
) -> Carry:
    """Fold `visit(shift, estimate, carry)` over the moves. One that might close a cycle has the estimate `NEVER`.

    `may_win(shift, a bound on its estimate, carry)` says whether moves are still worth timing.
    `end_inserts` asks only for the moves to a block's ends, but also for those that would close a cycle.
    """
    forwards = view(job_graph, graph)

    def visit_block(front: jax.Array, back: jax.Array, carry: Carry) -> Carry:
        for side, first, last in ((forwards, front, back), (forwards.mirrored(), back, front)):
            if job_graph.timing.features <= FIXED_LENGTHS:
                carry = _visit_end(side, first, last, visit, carry, end_inserts)
            else:
                carry = _visit_runs(side, first, last, visit, may_win, carry)
        if job_graph.flexible:
            carry = forwards.over_run(front, back, partial(_visit_transfers, job_graph, graph, visit, may_win), carry)
        return carry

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
    side: View, front: jax.Array, back: jax.Array, visit: Visitor[Carry], carry: Carry, end_inserts: bool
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


class _Passing(NamedTuple):
    """How far a run has got past its neighbours."""

    previous: Any  # what the next neighbour would follow, once the run has left
    end: Any  # the end of `previous`
    path: Any  # the longest path through the neighbours that it has passed
    neighbour: Any  # the next neighbour to pass, or `NONE`
    left_block: Any  # whether it has passed the back of its block
    carry: Any


def _visit_runs(
    side: View, front: jax.Array, back: jax.Array, visit: Visitor[Carry], may_win: Any, carry: Carry
) -> Carry:
    """Visit the moves, in the direction of `side`, of each operation of the block and of each run that it begins.

    A move is worth a look if it changes an end of its block or shortens the changeovers.
    """
    # A block that begins the schedule gains nothing from another first operation, and likewise at the end.
    frees_front, frees_back = side.job_head(front) > 0, side.job_tail(back) > 0

    def visit_run(first: jax.Array, last: Any, carry: Carry) -> Carry:
        leading, before = first if last is None else last, get(side.before, first)
        neighbour = get(side.after, leading)
        # Work out what the machine gains at the place that the run leaves.
        saved = _sum(side.changeover_into(first), side.changeover_into(neighbour))
        saved -= _sum(side.changeover_between(before, neighbour))

        def passes(state: _Passing) -> _Passing:
            node, beyond = state.neighbour, get(side.after, state.neighbour)
            end = side.earliest_end(node, state.end, side.changeover_between(state.previous, node))
            path = lax.max(state.path, end + side.job_tail(node))
            shift = Shift(leading, node, np.bool_(side.forwards), trailing=None if last is None else first)
            out = side.changeover_between(leading, beyond)
            added = _sum(side.changeover_between(node, first), out) - _sum(side.changeover_into(beyond))
            left_block = state.left_block | (node == back)
            is_useful = ((first == front) & frees_front) | (left_block & frees_back) | (added < saved)

            def follow(one: jax.Array, so_far: tuple[Any, ...]) -> tuple[Any, ...]:
                previous, end, path, allowed = so_far
                end = side.earliest_end(one, end, side.changeover_between(previous, one))
                path = lax.max(path, end + side.job_tail(one))
                return one, end, path, allowed & side.mirrored().may_precede(one, node)

            _, run_end, longest, allowed = side.over_run(first, last, follow, (node, end, path, np.True_))
            estimate = lax.max(longest, run_end + _sum(out) + get(side.tails, beyond))
            carry = visit(shift, choose(allowed & is_useful, estimate, NEVER), state.carry)
            # The run only ends later as it goes on, but for the changeover before it.
            bound = lax.max(path, end + get(side.duration, leading) + side.job_tail(leading))
            goes_on = allowed & may_win(shift, bound, carry)
            return _Passing(node, end, path, choose(goes_on, beyond, jnp.uint32(NONE)), left_block, carry)

        start = _Passing(before, get(side.ends, before), jnp.int32(0), neighbour, leading == back, carry)
        return lax.while_loop(lambda state: state.neighbour != NONE, passes, start).carry

    def visit_node(node: jax.Array, carry: Carry) -> Carry:
        if side.changeover is None:
            return visit_run(node, None, carry)

        def has_family(other: jax.Array) -> jax.Array:
            return (other != NONE) & (timing.state_after(side.timing, other) == timing.state_after(side.timing, node))

        begins_run = ~has_family(get(side.before, node))
        last = lax.while_loop(lambda one: begins_run & has_family(get(side.after, one)), partial(get, side.after), node)
        lengths = ONE + (last != node).astype(np.uint32)
        return loop(0, lengths, lambda turn, carry: visit_run(node, choose(turn == 0, node, last), carry), carry)

    return side.over_run(front, back, visit_node, carry)


def _visit_transfers(
    job_graph: JobGraph, graph: Graph, visit: Visitor[Carry], may_win: Any, node: jax.Array, carry: Carry
) -> Carry:
    """Visit the best place for a critical operation on each of its other machines."""
    forwards, assignment = view(job_graph, graph), graph.assignment
    assert assignment is not None
    head, tail = forwards.head_on_any_machine(node), forwards.job_tail(node)
    old_before, old_after = get(graph.before, node), get(graph.after, node)
    closing_up = _sum(forwards.changeover_between(old_before, old_after))
    left_behind = get(graph.ends, old_before) + closing_up + get(graph.tails, old_after)

    def visit_option(option: jax.Array, carry: Carry) -> Carry:
        machine, duration = get(job_graph.machine, option), get(job_graph.duration, option)
        shift = Shift(node, NONE, np.True_, option, trailing=None if graph.changeover is None else node)
        available = None if job_graph.available_from is None else get(job_graph.available_from, option)

        def try_place(state: tuple[Any, ...]) -> tuple[Any, ...]:
            before, after, _, best = state
            free = get(graph.ends, before) if available is None else lax.max(get(graph.ends, before), available)
            into, out = forwards.changeover_between(before, node, option), forwards.changeover_between(node, after)
            end = timing.place(job_graph.timing, option, head, free, into, duration, lax.max)[1]
            path = end + lax.max(tail, _sum(out) + get(graph.tails, after))
            is_better = ((after == NONE) | forwards.may_precede(node, after)) & (path < best[0])
            best = choose(is_better, (path, before), best)
            if job_graph.timing.features <= FIXED_LENGTHS:
                can_gain = get(graph.tails, after) > tail  # since a later place cannot start sooner
            else:
                can_gain = get(graph.ends, after) + duration + tail < best[0]
            goes_on = (after != NONE) & can_gain & forwards.mirrored().may_precede(node, after)
            return after, get(graph.after, after), goes_on, best

        bound = lax.max(head + tail, get(assignment.load, machine)) + duration
        is_worth_it = (option != get(assignment.option, node)) & may_win(shift, bound, carry)
        start = jnp.uint32(NONE), get(assignment.first, machine), is_worth_it, (jnp.int32(NEVER), jnp.uint32(NONE))
        path, before = lax.while_loop(lambda state: state[2], try_place, start)[3]
        return visit(shift._replace(past=before), lax.max(path, left_behind), carry)

    # An operation of no duration has nothing to gain.
    first, stop = get(job_graph.first_option, node), get(job_graph.first_option, node + ONE)
    return loop(first, choose(get(graph.duration, node) > 0, stop, first), visit_option, carry)


def _sum(*changeovers: Any) -> jax.Array:
    """Add changeovers, which are None in a shop without any."""
    return sum((time for time in changeovers if time is not None), jnp.int32(0))
