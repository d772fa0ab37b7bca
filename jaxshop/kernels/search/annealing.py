"""Simulated annealing on the critical-end-insert neighbourhood with repair, in a shop without alternatives."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import NO_MOVE, Graph, carry_past, link, retime, view
from jaxshop.kernels.search.graph_objective import costly_end, whole_score
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.neighbourhood import Shift, over_critical_blocks

# The temperature falls by this share of its first value after each so many improvements.
COOLING_STEP, IMPROVEMENTS_A_STEP = 0.01, 20


class Cooling(NamedTuple):
    """The first temperature and the length of one annealing run."""

    temperature: Any  # in units of the score
    steps: Any


def anneal(job_graph: JobGraph, order: jax.Array, seed: jax.Array, cooling: Cooling) -> jax.Array:
    """Return the ends, by node, of the best schedule that annealing from `order` meets, shifted left."""

    def step(number: jax.Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        graph, value, improvements, best, best_order = carry
        random_bits = draw(seed, number)
        last = costly_end(job_graph, graph, random_bits)
        trial = _timed(job_graph, end_insert(job_graph, graph, random_end_insert(job_graph, graph, last, random_bits)))
        trial_value = whole_score(job_graph, trial)
        warmth = 1 - np.float32(COOLING_STEP) * (improvements // IMPROVEMENTS_A_STEP).astype(np.float32)
        uniform = ((draw(random_bits, 0) >> 8).astype(np.float32) + 1) * np.float32(2**-24)
        tolerated = cooling.temperature * jnp.maximum(warmth, 0) * -jnp.log(uniform)
        accepted = (trial_value - value).astype(np.float32) <= tolerated
        best_order = jnp.where(trial_value <= best, trial.order, best_order)
        now = jax.tree.map(lambda new, old: jnp.where(accepted, new, old), (trial, trial_value), (graph, value))
        return *now, improvements + (trial_value < value), lax.min(best, trial_value), best_order

    graph = _timed(job_graph, order)
    value = whole_score(job_graph, graph)
    best_order = loop(0, cooling.steps, step, (graph, value, jnp.int32(0), value, order))[-1]
    return left_shifted(job_graph, link(job_graph, best_order, job_graph.first_option))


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

    gentle = carried(machine != get(machine, shift.node))
    passed = (get(gentle.place, shift.node) > get(gentle.place, shift.past)) == shift.later
    # If even the goal depends on it through other machines, their orders have to give way.
    return lax.cond(passed, lambda: gentle.order, lambda: carried(jnp.zeros(machine.shape, bool)).order)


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
        lists = (
            put(ends, node, end),
            put(put(after, previous, node), node, following),
            put(first, machine, head_of_queue),
        )
        return *lists, find_gap(place + ONE, *lists)

    empty = job_graph.release, jnp.zeros_like(graph.after), jnp.zeros_like(graph.after)
    return loop(0, job_graph.operations, insert, (*empty, find_gap(ZERO, *empty)))[0]


def _timed(job_graph: JobGraph, order: jax.Array) -> Graph:
    """Return the graph of `order` with heads alone, which are enough to find a critical path."""
    return retime(job_graph, link(job_graph, order, job_graph.first_option), ZERO, ZERO)
