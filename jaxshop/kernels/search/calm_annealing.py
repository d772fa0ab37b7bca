"""Annealing that moves as few operations as it can from an earlier plan, while the objective stays within a limit.

Beside the order and the machines, its state holds a time that each operation waits for, usually its earlier start.
Waiting absorbs the effect of a move, so only a part of the order needs new times.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import draw, fraction_of, in_256, one_in
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import Graph, Move, apply_move, link, no_move, plan_move, view
from jaxshop.kernels.search.graph_objective import completions, overrun, score
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.random_moves import closes_cycle, may_follow, random_move
from jaxshop.kernels.search.step import Step, keep, undo
from jaxshop.model.features import FIXED_LENGTHS

# A moved operation costs 1, and up to this much more with its distance. That gives the count a slope to follow.
SLOPE = np.float32(1.0)
UNPRICED, FORBIDDEN = np.float32(0), np.float32(1e25)  # prices: one that the search is to find, and one never paid
UNBEATEN = (2**31 - 1, 2**31 - 1)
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


class Timetable(NamedTuple):
    """A schedule, by node."""

    ends: Any
    option: Any  # None unless the shop is flexible
    not_before: Any


class Settings(NamedTuple):
    """The length, the limits and the temperature of one call."""

    moves: Any
    limits: Any  # the highest score, and in a shop with deadlines the highest overrun
    prices: Any  # for each limit: what a unit above it costs, in moved operations
    temperature: Any = 1  # in moved operations
    tolerated: Any = (0, 0)  # for each limit: its price rises while the excess is more than this, and else falls
    price_change: Any = 0  # by this share of itself with each move
    to_beat: Any = UNBEATEN  # (moved operations, distance)


class Outcome(NamedTuple):
    best: Any  # (moved operations, distance) of `kept`; `to_beat` if nothing within the limits was better
    kept: Timetable
    order: Any  # this and the rest describe the last state, from which another call can go on
    last: Timetable
    prices: Any
    levels: Any  # the score, and in a shop with deadlines the overrun
    excess: Any  # over each limit


class _State(NamedTuple):
    step: Step
    graph: Graph  # its ends are those of the last move that was accepted
    trial: Any  # the same ends, but for the move on trial
    not_before: Any
    distance: Any  # by node: 0 if it has not moved, and else 1 more than how far
    changed: Any  # scratch: the nodes that the move on trial changes
    proposal: Proposal
    movement: Any  # (moved operations, distance)
    excess: Any  # for each limit
    prices: Any
    best: Any
    kept: Timetable


def calm_annealing(
    job_graph: JobGraph, earlier: Earlier, order: jax.Array, start: Timetable, seed: jax.Array, settings: Settings
) -> Outcome:
    """Return the calmest schedule within the limits on a trajectory from `order` and `start`, as in `link`."""
    nothing = jax.tree.map(jnp.asarray, Proposal(no_move(job_graph), NONE, np.int32(0), NONE, ZERO))

    def iterate(state: _State) -> _State:
        step, proposal, bits = state.step, state.proposal, draw(seed, state.step.number)
        move, is_first = proposal.move, step.number == 0
        graph = apply_move(job_graph, state.graph, move)
        tries = step.tries(proposal.node)
        trial, changed, count = _retime(job_graph, graph, state, tries)
        on_trial = graph._replace(ends=trial)

        def add_change(i: jax.Array, sums: Any) -> Any:
            node = get(changed, i)
            new, old = _distance(job_graph, earlier, on_trial, node), get(state.distance, node)
            return tuple(s + a - b for s, a, b in zip(sums, _costs(earlier, new), _costs(earlier, old), strict=True))

        *movement, calm_loss = loop(0, count, add_change, (*state.movement, jnp.float32(0)))
        excess = _excess(job_graph, on_trial, settings.limits)
        rises = [choose(new == old, jnp.float32(0), new - old) for new, old in zip(excess, state.excess, strict=True)]
        prices = [
            choose((price == UNPRICED) & (rise > 0) & ~is_first, 4 * settings.temperature / rise, price)
            for price, rise in zip(state.prices, rises, strict=True)
        ]
        loss = sum((price * rise for price, rise in zip(prices, rises, strict=True)), calm_loss)
        if not job_graph.timing.features <= FIXED_LENGTHS:
            loss = choose(closes_cycle(graph, move), np.float32(np.inf), loss)
        accepted = step.accepts(proposal.node, loss, settings.temperature, bits)

        def adapted(price: jax.Array, above: jax.Array, tolerated: jax.Array) -> jax.Array:
            factor = 1 + choose(above > tolerated, settings.price_change, -settings.price_change)
            return choose(price == UNPRICED, price, jnp.clip(price * factor, 1e-25, FORBIDDEN))

        def commit(i: jax.Array, arrays: Any) -> Any:
            ends, distance = arrays
            node = get(changed, i)
            return put(ends, node, get(trial, node)), put(distance, node, _distance(job_graph, earlier, on_trial, node))

        def note_wait(i: jax.Array, not_before: jax.Array) -> jax.Array:
            node = get(changed, i)
            wait, old = _waits_for(job_graph, proposal, not_before, node), get(earlier.start, node)
            # An operation that has reached its earlier start does not slip before it again by chance.
            return put(not_before, node, choose(_start(job_graph, on_trial, node) >= old, lax.max(wait, old), wait))

        ends, distance = loop(0, choose(accepted, count, ZERO), commit, (graph.ends, state.distance))
        not_before = loop(0, choose(accepted, count, ZERO), note_wait, state.not_before)
        graph = graph._replace(ends=ends)
        restored = loop(0, count, lambda i, trial: put(trial, get(changed, i), get(ends, get(changed, i))), trial)

        prices = list(map(adapted, prices, state.excess, settings.tolerated))
        excess, movement = choose(accepted, (excess, tuple(movement)), (state.excess, state.movement))
        too_high = sum(excess[1:], excess[0]) > 0
        is_calmer = (movement[0] < state.best[0]) | ((movement[0] == state.best[0]) & (movement[1] < state.best[1]))
        is_best = accepted & ~too_high & is_calmer
        new_proposal = partial(_propose, job_graph, earlier, graph, distance, too_high, bits)
        undoing = tries & ~accepted & (move.node != NONE)
        return _State(
            step.following(undoing),
            graph,
            restored,
            not_before,
            distance,
            changed,
            lax.cond(undoing, lambda: nothing._replace(move=undo(graph, move)), new_proposal),
            movement,
            excess,
            prices,
            choose(is_best, movement, state.best),
            keep(job_graph, state.kept, Timetable(graph.ends, graph.option, not_before), is_best),
        )

    graph = link(job_graph, order, start.option)
    arrays = graph.ends, start.not_before, jnp.zeros_like(start.ends), jnp.zeros_like(order)
    sums = (np.int32(0), np.int32(0)), [np.float32(0)] * len(settings.limits), settings.prices, settings.to_beat
    state = lax.while_loop(
        lambda state: (state.step.number <= settings.moves) & ((state.step.number == 0) | (state.best[0] > 0)),
        iterate,
        _State(Step(), graph, *arrays, nothing, *sums, Timetable(graph.ends, graph.option, start.not_before)),
    )
    last, levels = Timetable(state.graph.ends, state.graph.option, state.not_before), _levels(job_graph, state.graph)
    return Outcome(state.best, state.kept, state.graph.order, last, state.prices, levels, state.excess)


def _retime(job_graph: JobGraph, graph: Graph, state: _State, tries: jax.Array) -> tuple[Any, Any, Any]:
    """Return the ends under the proposal, and the nodes that it changes with their number.

    The walk along the order ends once it has passed the successors of every node that changed.
    """
    proposal, move, is_first = state.proposal, state.proposal.move, state.step.number == 0
    forwards, own = view(job_graph, graph), get(graph.place, proposal.node)

    def past(node: jax.Array, high: jax.Array) -> jax.Array:
        return lax.max(high, get(graph.place, node) + ONE)

    def update(carry: Any) -> Any:
        place, high, trial, changed, count = carry
        node = get(graph.order, place)
        free, wait = get(trial, get(graph.before, node)), _waits_for(job_graph, proposal, state.not_before, node)
        end = forwards._replace(ends=trial).earliest_end(node, free, forwards.changeover_into(node), wait)
        trial, changed = put(trial, node, end), put(changed, count, node)
        differs = (get(trial, node) != get(graph.ends, node)) | (node == proposal.node) | is_first
        further = forwards.mirrored().over_predecessors(node, past, past(get(graph.after, node), high))
        return place + ONE, choose(differs, further, high), trial, changed, count + differs.astype(np.uint32)

    low, high = choose(move.node == NONE, (own, own + ONE), move.places)
    low, high = choose(is_first, (ZERO, job_graph.operations), (low, past(move.after, past(move.old_after, high))))
    start = low, choose(tries, high, ZERO), state.trial, state.changed, ZERO
    return lax.while_loop(lambda carry: carry[0] < carry[1], update, start)[2:]


def _waits_for(job_graph: JobGraph, proposal: Proposal, not_before: jax.Array, node: jax.Array) -> jax.Array:
    is_freed = (node == proposal.freed) | ((get(job_graph.job, node) == proposal.freed_job) & (node > proposal.node))
    return choose(node == proposal.node, proposal.not_before, choose(is_freed, np.int32(0), get(not_before, node)))


def _start(job_graph: JobGraph, graph: Graph, node: jax.Array) -> jax.Array:
    option = view(job_graph, graph).option_of(node)
    return timing.start_of(job_graph.timing, option, get(graph.ends, node), get(graph.duration, node))


def _distance(job_graph: JobGraph, earlier: Earlier, graph: Graph, node: jax.Array) -> jax.Array:
    """Return 0 if the node has not moved or has no earlier place, and else 1 more than how far its start has moved."""
    old, option = get(earlier.start, node), get(earlier.option, node)
    apart = jnp.abs(_start(job_graph, graph, node) - old)
    same_machine = option != NO_OPTION if graph.assignment is None else option == get(graph.assignment.option, node)
    return choose((old < 0) | (same_machine & (apart <= earlier.rounding)), np.int32(0), apart + 1)


def _costs(earlier: Earlier, distance: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return what a node adds to the count of moved operations, to their distance, and to what the search minimises."""
    moved, far = (distance > 0).astype(np.int32), distance.astype(np.float32)
    slope = SLOPE * far / (far + earlier.typical.astype(np.float32))
    return moved, distance >> earlier.coarseness, moved.astype(np.float32) + slope


def _levels(job_graph: JobGraph, graph: Graph) -> list[jax.Array]:
    missed = overrun(job_graph, graph)
    return [score(job_graph, graph)] + ([] if missed is None else [missed])


def _excess(job_graph: JobGraph, graph: Graph, limits: Any) -> list[jax.Array]:
    """Return by how much the graph is above each limit."""
    pairs = zip(_levels(job_graph, graph), limits, strict=True)
    excess = [choose(level > limit, (level - limit).astype(np.float32), jnp.float32(0)) for level, limit in pairs]
    rates = job_graph.costs and job_graph.costs.rates
    if rates and rates.makespan is not None and sum(rate is not None for rate in rates) == 1:
        # Every job that ends too late counts, or shortening one of several longest paths would seem to gain nothing.
        late = completions(job_graph, graph.ends) - lax.div(limits[0], rates.makespan).astype(np.int32)
        most = lax.div(np.uint32(2**31), job_graph.jobs + ONE).astype(np.int32)
        is_real = jnp.arange(len(late), dtype=np.uint32) < job_graph.jobs  # The others pad the costs.
        counted = jnp.where(is_real, jnp.clip(late, 0, most), 0).sum(dtype=np.int32)
        excess[0] += counted.astype(np.float32) * rates.makespan.astype(np.float32) / 4
    return excess


def _propose(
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
