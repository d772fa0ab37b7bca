"""The moves on a critical path of a shop with changeovers or closed time, each with an estimated makespan.

An operation, or a whole run of one family, passes some of its neighbours on its machine. A move is worth a look if it
changes an end of its critical block or shortens the changeovers. Its estimate times the passed operations again, with
the new changeovers and the machine's hours, between the old heads and tails.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.scalar import ONE, Carry, choose, get, loop
from jaxshop.kernels.search.graph import Graph, View, view
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.neighbourhood import NEVER, Shift, Visitor, over_critical_blocks


class _Passing(NamedTuple):
    """How far a run has got past its neighbours."""

    previous: Any  # what the next neighbour would follow, once the run has left
    end: Any  # the end of `previous`
    path: Any  # the longest path through the neighbours that it has passed
    neighbour: Any  # the next neighbour to pass, or `NONE`
    left_block: Any  # whether it has passed the back of its block
    carry: Any


def visit_timed_shifts(
    job_graph: JobGraph,
    graph: Graph,
    last: jax.Array,
    random_bits: jax.Array,
    visit: Visitor[Carry],
    carry: Carry,
    may_win: Any,
) -> Carry:
    """Fold `visit(shift, estimate, carry)` over the moves, as `visit_shifts` does.

    `may_win(shift, a bound on its estimate, carry)` says whether moves are still worth timing.
    """
    forwards = view(job_graph, graph)

    def visit_block(front: jax.Array, back: jax.Array, carry: Carry) -> Carry:
        carry = _visit_runs(forwards, front, back, visit, may_win, carry)
        carry = _visit_runs(forwards.mirrored(), back, front, visit, may_win, carry)
        if job_graph.flexible:
            carry = forwards.over_run(front, back, partial(_visit_transfers, job_graph, graph, visit, may_win), carry)
        return carry

    return over_critical_blocks(job_graph, graph, last, random_bits, visit_block, carry)


def _visit_runs(
    side: View, front: jax.Array, back: jax.Array, visit: Visitor[Carry], may_win: Any, carry: Carry
) -> Carry:
    """Visit the moves, in the direction of `side`, of each operation of the block and of each run that it begins."""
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
                return (
                    one,
                    end,
                    lax.max(path, end + side.job_tail(one)),
                    allowed & side.mirrored().may_precede(one, node),
                )

            _, run_end, longest, allowed = side.over_run(first, last, follow, (node, end, path, np.True_))
            estimate = lax.max(longest, run_end + _sum(out) + get(side.tails, beyond))
            carry = visit(shift, choose(allowed & is_useful, estimate, NEVER), state.carry)
            # The run only ends later as it goes on, but for the changeover before it.
            goes_on = allowed & may_win(
                shift, lax.max(path, end + get(side.duration, leading) + side.job_tail(leading)), carry
            )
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
    head, tail = forwards._replace(available_from=None).job_head(node), forwards.job_tail(node)
    old_before, old_after = get(graph.before, node), get(graph.after, node)
    closing_up = _sum(forwards.changeover_between(old_before, old_after))
    left_behind = get(graph.ends, old_before) + closing_up + get(graph.tails, old_after)
    trailing = None if graph.changeover is None else node

    def visit_option(option: jax.Array, carry: Carry) -> Carry:
        machine, duration = get(job_graph.machine, option), get(job_graph.duration, option)
        shift = Shift(node, NONE, np.True_, option, trailing)
        available = 0 if job_graph.available_from is None else get(job_graph.available_from, option)

        def try_place(state: tuple[Any, ...]) -> tuple[Any, ...]:
            before, after, _, best = state
            free, into = (
                jnp.maximum(get(graph.ends, before), available),
                forwards.changeover_between(before, node, option),
            )
            end = timing.place(job_graph.timing, option, head, free, into, duration)[1]
            path = end + lax.max(tail, _sum(forwards.changeover_between(node, after)) + get(graph.tails, after))
            best = choose(
                ((after == NONE) | forwards.may_precede(node, after)) & (path < best[0]), (path, before), best
            )
            can_gain = get(graph.ends, after) + duration + tail < best[0]
            return (
                after,
                get(graph.after, after),
                (after != NONE) & can_gain & forwards.mirrored().may_precede(node, after),
                best,
            )

        bound = lax.max(head + tail, get(assignment.load, machine)) + duration
        is_worth_it = (option != get(assignment.option, node)) & may_win(shift, bound, carry)
        start = jnp.uint32(NONE), get(assignment.first, machine), is_worth_it, (jnp.int32(NEVER), jnp.uint32(NONE))
        path, before = lax.while_loop(lambda state: state[2], try_place, start)[3]
        return visit(shift._replace(past=before), lax.max(path, left_behind), carry)

    # An operation of no duration has nothing to gain.
    first = get(job_graph.first_option, node)
    return loop(
        first,
        choose(get(graph.duration, node) > 0, get(job_graph.first_option, node + ONE), first),
        visit_option,
        carry,
    )


def _sum(*changeovers: Any) -> jax.Array:
    """Add changeovers, which are None in a shop without any."""
    return sum((time for time in changeovers if time is not None), jnp.int32(0))
