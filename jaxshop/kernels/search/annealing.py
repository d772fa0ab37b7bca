"""Simulated annealing on the critical-end-insert neighbourhood with repair, in a shop without alternatives."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import draw, uniform
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import NO_MOVE, Graph, apply_move, carry_past, last_to_end, link, retime, view
from jaxshop.kernels.search.graph_objective import costly_end, whole_score
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.neighbourhood import NEVER, Shift, as_move, over_critical_blocks, visit_shifts
from jaxshop.kernels.search.step import keep, metropolis
from jaxshop.model.features import FIXED_LENGTHS

# The temperature falls by this share of its first value after each so many improvements.
COOLING_STEP, IMPROVEMENTS_A_STEP = 0.01, 20
MOST_MOVES_A_STEP = 10  # on average, so that a frozen search ends


class Cooling(NamedTuple):
    """The first temperature and the length of one annealing run."""

    temperature: Any  # in units of the score
    steps: Any


def anneal(job_graph: JobGraph, order: jax.Array, seed: jax.Array, cooling: Cooling, iteration: str) -> jax.Array:
    """Return the ends, by node, of the best schedule that annealing from `order` meets, shifted left.

    If an `iteration` is a "descent", it ends with a move that lowers the score, and an improvement is a new best.
    If it is a "trial", it is one move that is tried, and every move that lowers the score is an improvement.
    """
    if iteration == "descent" and job_graph.costs is None and job_graph.timing.features <= FIXED_LENGTHS:
        best_order = _without_rejections(job_graph, order, seed, cooling)
    else:
        best_order = _by_trials(job_graph, order, seed, cooling, counts_trials=iteration == "trial")
    return left_shifted(job_graph, link(job_graph, best_order, job_graph.first_option))


class _Progress(NamedTuple):
    """What an annealing run has counted, and the best that it has met."""

    moves: Any
    steps: Any
    improvements: Any
    score: Any  # of the present schedule
    best: Any
    best_order: Any

    def temperature(self, cooling: Cooling) -> jax.Array:
        share_left = 1 - np.float32(COOLING_STEP) * (self.improvements // IMPROVEMENTS_A_STEP).astype(np.float32)
        return cooling.temperature * jnp.maximum(share_left, 0)

    def goes_on(self, cooling: Cooling) -> jax.Array:
        return (self.steps < cooling.steps) & ((self.moves // MOST_MOVES_A_STEP).astype(np.int32) < cooling.steps)

    def after(self, score: jax.Array, best_order: jax.Array, counts_trials: bool = False) -> "_Progress":
        """Return the progress once one more move has led to `score`."""
        steps = self.steps + ((score < self.score) | counts_trials)
        improvements = self.improvements + (score < (self.score if counts_trials else self.best))
        return _Progress(self.moves + ONE, steps, improvements, score, lax.min(self.best, score), best_order)


def _by_trials(
    job_graph: JobGraph, order: jax.Array, seed: jax.Array, cooling: Cooling, counts_trials: bool
) -> jax.Array:
    """Return the best order, by trying random moves and scoring each exactly.

    A move with repair cannot be undone, so it is tried on a copy of the graph, and whole arrays are kept or dropped.
    """

    def try_move(carry: tuple[Graph, _Progress]) -> tuple[Graph, _Progress]:
        graph, before = carry
        random_bits = draw(seed, before.moves)
        last = costly_end(job_graph, graph, random_bits)
        trial = _timed(job_graph, end_insert(job_graph, graph, random_end_insert(job_graph, graph, last, random_bits)))
        score = whole_score(job_graph, trial)
        now = before.after(score, jnp.where(score <= before.best, trial.order, before.best_order), counts_trials)
        accepted = metropolis((now.score - before.score).astype(np.float32), before.temperature(cooling), random_bits)
        graph, score = jax.tree.map(partial(jnp.where, accepted), (trial, now.score), (graph, before.score))
        return graph, now._replace(score=score)

    graph = _timed(job_graph, order)
    score, none = whole_score(job_graph, graph), jnp.int32(0)
    start = graph, _Progress(ZERO, none, none, score, score, order)
    return lax.while_loop(lambda carry: carry[1].goes_on(cooling), try_move, start)[1].best_order


def _without_rejections(job_graph: JobGraph, order: jax.Array, seed: jax.Array, cooling: Cooling) -> jax.Array:
    """Return the order with the best makespan, by drawing each move with the chance that it would be accepted.

    That gives the accepted moves of `_by_trials` without the nine in ten that it refuses. The chances come from
    estimates of the makespan, which are pessimistic for a move that needs repair.
    """

    def make_move(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        _, graph, move, stale, before = carry
        random_bits = draw(seed, before.moves)
        graph = retime(job_graph, apply_move(job_graph, graph, move), *stale)
        makespan, last = last_to_end(job_graph, graph, random_bits)
        now = before.after(makespan, keep(job_graph, before.best_order, graph.order, makespan <= before.best))

        shift = _likely_end_insert(job_graph, graph, makespan, last, random_bits, now.temperature(cooling))
        forwards = view(job_graph, graph)
        is_safe = choose(shift.later, *(side.may_precede(*shift[:2]) for side in (forwards.mirrored(), forwards)))
        is_over = (shift.node == NONE) | ~now._replace(moves=before.moves).goes_on(cooling)
        move = choose(is_safe, as_move(job_graph, graph, shift), NO_MOVE)
        stale = choose(is_safe, move.places, (ZERO, job_graph.operations))

        def repair(_: jax.Array, graph: Graph) -> Graph:
            return link(job_graph, end_insert(job_graph, graph, shift), job_graph.first_option)

        # A loop of one turn or none, because a branch would copy the graph on every move.
        return is_over, loop(0, ~is_safe, repair, graph), move, stale, now

    # The first turn only times the start, which brings the counts to 0.
    nothing_yet = _Progress(ZERO, jnp.int32(-1), jnp.int32(-1), NEVER, NEVER, order)
    graph = link(job_graph, order, job_graph.first_option)
    first = np.False_, graph, NO_MOVE, (ZERO, job_graph.operations), nothing_yet
    return lax.while_loop(lambda carry: ~carry[0], make_move, first)[-1].best_order


def _likely_end_insert(
    job_graph: JobGraph, graph: Graph, makespan: jax.Array, last: jax.Array, random_bits: jax.Array, temperature: Any
) -> Shift:
    """Return an end insert, drawn in proportion to its chance of acceptance; `NONE` if none has any."""
    inverse_temperature = 1 / jnp.maximum(temperature, np.float32(1e-9))

    def visit(shift: Shift, estimate: jax.Array, drawn: tuple[jax.Array, Shift]) -> tuple[jax.Array, Shift]:
        chance = jnp.exp(lax.min(makespan - estimate, 0).astype(np.float32) * inverse_temperature)
        total, bits = drawn[0] + chance, draw(random_bits, 2 * shift.node + shift.later)
        return total, choose((chance > 0) & (uniform(bits) * total <= chance), shift, drawn[1])

    nothing = jax.tree.map(jnp.asarray, (np.float32(0), Shift(NONE, NONE, np.True_)))
    return visit_shifts(job_graph, graph, last, random_bits, visit, nothing, end_inserts=True)[1]


def random_end_insert(job_graph: JobGraph, graph: Graph, last: jax.Array, random_bits: jax.Array) -> Shift:
    """Return a random move of an operation of a critical block to either of its ends; `NONE` if there is none."""

    def visit_block(front: jax.Array, back: jax.Array, top: tuple[jax.Array, Shift]) -> tuple[jax.Array, Shift]:
        def visit_pair(state: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            node, top = state
            following = get(graph.after, node)
            for side, shift in enumerate((Shift(node, back, np.True_), Shift(following, front, np.False_))):
                tie_break = draw(random_bits, 2 * node + side)
                top = choose(tie_break >= top[0], (tie_break, shift), top)
            return following, top

        return lax.while_loop(lambda state: state[0] != back, visit_pair, (front, top))[1]

    nothing = jax.tree.map(jnp.asarray, (ZERO, Shift(NONE, NONE, np.True_)))
    return over_critical_blocks(job_graph, graph, last, random_bits, visit_block, nothing)[1]


def end_insert(job_graph: JobGraph, graph: Graph, shift: Shift) -> jax.Array:
    """Return the order after `shift`. Where that would close a cycle, what depends on the operation moves along."""
    machine = job_graph.machine[job_graph.first_option]
    move = NO_MOVE._replace(node=shift.node, origin=get(graph.place, shift.node), goal=get(graph.place, shift.past))

    def carried(kept: jax.Array) -> Graph:
        """Move what depends on the node along job arcs, and the machine arcs of the `kept` nodes."""
        before, after = (jnp.where(kept, links, NONE) for links in (graph.before, graph.after))
        return carry_past(job_graph, graph._replace(before=before, after=after), move)

    with_machine_orders = carried(machine != get(machine, shift.node))
    passed = (get(with_machine_orders.place, shift.node) > get(with_machine_orders.place, shift.past)) == shift.later
    # If even the goal depends on it through other machines, their orders have to give way.
    return lax.cond(passed, lambda: with_machine_orders.order, lambda: carried(jnp.zeros(machine.shape, bool)).order)


def left_shifted(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """Return the ends, by node, after each operation in turn has gone into the first idle time that holds it."""
    forwards = view(job_graph, graph)

    def find_gap(place: jax.Array, ends: jax.Array, after: jax.Array, first: jax.Array) -> tuple[Any, ...]:
        node = get(graph.order, place)
        machine, duration = get(job_graph.machine, get(job_graph.first_option, node)), get(graph.duration, node)
        so_far = forwards._replace(ends=ends)

        def end_after(previous: jax.Array) -> jax.Array:
            return so_far.earliest_end(node, get(ends, previous), so_far.changeover_between(previous, node))

        def too_small(gap: tuple[jax.Array, jax.Array]) -> jax.Array:
            previous, following = gap
            pushed = so_far.earliest_end(following, end_after(previous), so_far.changeover_between(node, following))
            return (duration > 0) & (following != NONE) & (pushed > get(ends, following))

        gap = jnp.uint32(NONE), get(first, machine)
        previous, following = lax.while_loop(too_small, lambda gap: (gap[1], get(after, gap[1])), gap)
        head_of_queue = choose((previous == NONE) & (duration > 0), node, get(first, machine))
        return node, end_after(previous), previous, following, machine, head_of_queue

    def insert(place: jax.Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        ends, after, first, (node, end, previous, following, machine, head_of_queue) = carry
        after = put(put(after, previous, node), node, following)
        lists = put(ends, node, end), after, put(first, machine, head_of_queue)
        return *lists, find_gap(place + ONE, *lists)

    empty = job_graph.release, jnp.zeros_like(graph.after), jnp.zeros_like(graph.after)
    return loop(0, job_graph.operations, insert, (*empty, find_gap(ZERO, *empty)))[0]


def _timed(job_graph: JobGraph, order: jax.Array) -> Graph:
    """Return the graph of `order` with heads alone, which are enough to find a critical path."""
    return retime(job_graph, link(job_graph, order, job_graph.first_option), ZERO, ZERO)
