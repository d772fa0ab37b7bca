"""Tabu search: one trajectory, as scalar loops."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, ZERO, Carry, choose, get, put
from jaxshop.kernels.search.graph import Graph, Move, apply_move, last_to_end, link, no_move, retime
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.neighbourhood import NEVER, SAME_MACHINE, Shift, as_move, visit_shifts
from jaxshop.kernels.search.step import Outcome, keep

# The size of the tabu table. Arcs use its cells from the front, and machine choices from the back.
# In large shops a collision now and then forbids a move too many.
MEMORY = 2**16


class Settings(NamedTuple):
    """The length, the target and the tenure of one tabu search."""

    moves: Any
    target: Any  # a makespan that is good enough
    tenure: Any  # a reversed arc stays reversed for this many moves, or up to `spread` more
    spread: Any
    workload_penalty: Any  # in a flexible shop, a move counts as worse by this many quarters of the work that it adds


class _Choice(NamedTuple):
    """The best move of a neighbourhood so far."""

    estimate: Any
    tie_break: Any
    shift: Shift


class _State(NamedTuple):
    """What the tabu search carries from one move to the next."""

    now: Any
    over: Any
    graph: Graph
    move: Move  # the next move to make
    stale: tuple[Any, Any]  # the places to `retime` after it
    until: Any  # by arc: the move from which it may return
    best: Any
    kept: Any  # the ends and options of the best schedule


def tabu_search(
    job_graph: JobGraph, order: jax.Array, option: jax.Array, seed: jax.Array, settings: Settings
) -> Outcome:
    """Return the best schedule on a trajectory from `order` and `option`, which are as in `link`."""

    def iterate(state: _State) -> _State:
        now, random_bits = state.now, draw(seed, state.now)
        graph = retime(job_graph, apply_move(job_graph, state.graph, state.move), *state.stale)
        makespan, last = last_to_end(job_graph, graph, random_bits)
        best = lax.min(makespan, state.best)
        # The latest of equals is kept, so that the next search does not have to cross the same plateau.
        kept = keep(job_graph, state.kept, (graph.ends, graph.option), makespan == best)

        shift = _best_shift(job_graph, graph, last, state.until, now, best, random_bits, settings.workload_penalty)
        expiry = now + settings.tenure + ONE + (((random_bits >> 16) * (settings.spread + ONE)) >> 16)
        until = _over_reversed(job_graph, graph, shift, lambda old, _, until: put(until, old, expiry), state.until)
        move = as_move(job_graph, graph, shift)
        if job_graph.flexible:
            until = put(until, choose(shift.option == SAME_MACHINE, ZERO, ~move.old_option), expiry)

        over = (shift.node == NONE) | (best <= settings.target) | (now >= settings.moves)
        low, high = move.places
        if graph.due is not None:  # The tails aim just below the best, so after a new best all must be recomputed.
            high = choose(graph.due == best - 1, high, job_graph.operations)
            graph = graph._replace(due=best - 1)
        return _State(now + ONE, over, graph, move, (low, high), until, best, kept)

    until = jnp.zeros(MEMORY, np.uint32)
    graph = link(job_graph, order, option)
    if graph.due is not None:
        graph = graph._replace(due=last_to_end(job_graph, retime(job_graph, graph, ZERO, ZERO), ZERO)[0] - 1)
    everything = ZERO, job_graph.operations
    state = _State(ZERO, np.False_, graph, no_move(job_graph), everything, until, NEVER, (graph.ends, graph.option))
    state = lax.while_loop(lambda state: ~state.over, iterate, state)
    return Outcome(state.best, state.kept[0], state.kept[1], state.now - ONE)


def _best_shift(
    job_graph: JobGraph,
    graph: Graph,
    last: jax.Array,
    until: jax.Array,
    now: Any,
    best: Any,
    random_bits: jax.Array,
    workload_penalty: Any,
) -> Shift:
    """Return the best move that is not tabu or promises a new best; failing that a random one, or else `NONE`."""

    def charged(shift: Shift, estimate: jax.Array) -> jax.Array:
        if shift.option is SAME_MACHINE:
            return estimate
        added = get(job_graph.duration, shift.option) - get(graph.duration, shift.node)
        charge = jnp.clip(added, -(2**24), 2**24) * workload_penalty >> 2
        return choose(estimate == NEVER, estimate, estimate + charge)

    def may_win(shift: Shift, bound: jax.Array, top: _Choice) -> jax.Array:
        return charged(shift, bound) <= top.estimate

    def visit(shift: Shift, estimate: jax.Array, top: _Choice) -> _Choice:
        tie_break = (random_bits ^ (shift.node * np.uint32(0x10001) + shift.past)) * np.uint32(0x9E3779B9)

        def beats(rank: jax.Array) -> jax.Array:
            return (rank < top.estimate) | ((rank == top.estimate) & (tie_break >= top.tie_break))

        def weigh() -> _Choice:
            expiry = _over_reversed(job_graph, graph, shift, lambda _, new, at: lax.max(at, get(until, new)), ZERO)
            if job_graph.flexible:
                expiry = choose(shift.option == SAME_MACHINE, expiry, get(until, ~shift.option))
            rank = choose((expiry > now) & (estimate >= best), NEVER - 1, charged(shift, estimate))
            return choose(beats(rank), _Choice(rank, tie_break, shift), top)

        # Looking up the tabu status needs a loop over the block, so it is done only for a move that would win.
        return lax.cond(beats(charged(shift, estimate)), weigh, lambda: top)

    trailing = None if graph.changeover is None else NONE
    nothing = jax.tree.map(jnp.asarray, _Choice(NEVER - 1, ZERO, Shift(NONE, NONE, np.True_, trailing=trailing)))
    return visit_shifts(job_graph, graph, last, random_bits, visit, nothing, may_win).shift


def _over_reversed(
    job_graph: JobGraph, graph: Graph, shift: Shift, fold: Callable[[jax.Array, jax.Array, Carry], Carry], carry: Carry
) -> Carry:
    """Fold over the arcs that `shift` reverses, each as its cell in the memory before and after."""

    def step(state: tuple[jax.Array, Carry]) -> tuple[jax.Array, Carry]:
        other = choose(shift.later, get(graph.after, state[0]), get(graph.before, state[0]))
        first, second = choose(shift.later, (shift.node, other), (other, shift.node))
        old = first * job_graph.jobs + get(job_graph.job, second)
        return other, fold(old, second * job_graph.jobs + get(job_graph.job, first), state[1])

    stop = choose(shift.option == SAME_MACHINE, shift.past, shift.node) if job_graph.flexible else shift.past
    return lax.while_loop(lambda state: state[0] != stop, step, (shift.node, carry))[1]
