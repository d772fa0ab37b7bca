"""A schedule as a disjunctive graph, with heads and tails that follow each move."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.scalar import ONE, ZERO, Carry, choose, get, loop, put
from jaxshop.kernels.search.job_graph import NONE, Arcs, JobGraph

SPARE = np.uint32(2**32 - 1)  # wraps around to an array's last cell


class Assignment(NamedTuple):
    option: jax.Array  # by node
    first: jax.Array  # by machine: the node that it runs first. The last cell is a spare one.
    load: jax.Array  # by machine: the sum of its durations


class Graph(NamedTuple):
    """Arrays of shape (capacity,), by node unless noted. An operation that takes no time is on no machine."""

    duration: jax.Array
    before: jax.Array  # on the machine
    after: jax.Array
    order: jax.Array  # by place: a topological order
    place: jax.Array
    ends: jax.Array  # head + duration
    tails: jax.Array  # duration + the longest path from there on
    held: jax.Array  # scratch, by place
    marked: jax.Array  # scratch, all zero between moves
    assignment: Assignment | None  # only in a flexible shop
    available_from: jax.Array | None  # when the node's machine is first free, unless all are from the start


class Move(NamedTuple):
    """Take `node` off its machine and put it between the neighbours `before` and `after`."""

    node: Any
    before: Any
    after: Any
    option: Any  # only in a flexible shop
    old_before: Any
    old_after: Any
    old_option: Any
    origin: Any  # the node's place in the order
    goal: Any  # the place that it must pass

    @property
    def places(self) -> tuple[jax.Array, jax.Array]:
        return lax.min(self.origin, self.goal), lax.max(self.origin, self.goal) + ONE


NO_MOVE = Move(*[NONE] * 9)


class View(NamedTuple):
    """The graph read forwards, or with time reversed, so that each rule is written for one direction only."""

    duration: jax.Array
    ends: jax.Array
    tails: jax.Array
    before: jax.Array
    after: jax.Array
    predecessors: Arcs | None
    successors: Arcs | None
    forwards: bool
    available_from: jax.Array | None

    def mirrored(self) -> "View":
        swapped = (self.tails, self.ends, self.after, self.before, self.successors, self.predecessors)
        return View(self.duration, *swapped, not self.forwards, self.available_from)

    def over_predecessors(self, node: jax.Array, fold: Callable[[jax.Array, Carry], Carry], carry: Carry) -> Carry:
        """Fold over the node's predecessors in its job; there is always one, if only a gap."""
        if (arcs := self.predecessors) is None:
            return fold(node - ONE if self.forwards else node + ONE, carry)
        span = get(arcs.first, node), get(arcs.first, node + ONE)
        return loop(*span, lambda i, carry: fold(get(arcs.node, i), carry), carry)

    def job_head(self, node: jax.Array) -> jax.Array:
        """When the node could start if it were the first on its machine."""
        if self.predecessors is None:
            head = get(self.ends, node - ONE if self.forwards else node + ONE)
        else:
            head = self.over_predecessors(node, lambda other, head: lax.max(head, get(self.ends, other)), jnp.int32(0))
        return (
            lax.max(head, get(self.available_from, node)) if self.forwards and self.available_from is not None else head
        )

    def job_tail(self, node: jax.Array) -> jax.Array:
        return self.mirrored().job_head(node)

    def earliest_end(self, node: jax.Array, machine_free: jax.Array) -> jax.Array:
        return lax.max(self.job_head(node), machine_free) + get(self.duration, node)

    def may_precede(self, node: jax.Array, other: jax.Array) -> jax.Array:
        """True only if no path leads from `other` to a job predecessor of `node`, so that passing it is acyclic."""

        def unreachable(predecessor: jax.Array, so_far: jax.Array) -> jax.Array:
            head = get(self.ends, predecessor) - get(self.duration, predecessor)
            return so_far & (head < get(self.ends, other)) & (predecessor != other)

        return self.over_predecessors(node, unreachable, jnp.bool_(True))


def view(job_graph: JobGraph, graph: Graph) -> View:
    arrays = graph.duration, graph.ends, graph.tails, graph.before, graph.after
    return View(*arrays, job_graph.predecessors, job_graph.successors, True, graph.available_from)


def link(job_graph: JobGraph, order: jax.Array, option: jax.Array) -> Graph:
    """The graph, not yet timed, of a topological `order` of nodes, each with its `option` among all options."""

    def machine_at(place: jax.Array) -> jax.Array:
        return get(job_graph.machine, get(option, get(order, place)))

    def append(i: jax.Array, carry: Any) -> Any:
        duration, before, after, place, last, previous = carry
        node = get(order, i)
        own = get(job_graph.duration, get(option, node))
        last = put(last, machine_at(i), choose(own > 0, node, previous))
        previous = choose(own > 0, previous, NONE)
        links = put(before, node, previous), put(after, previous, node)
        return put(duration, node, own), *links, put(place, node, i), last, get(last, machine_at(i + ONE))

    nodes, times = jnp.zeros(order.shape, np.uint32), jnp.zeros(order.shape, np.int32)
    duration, before, after, place, *_ = loop(
        0, job_graph.operations, append, (times, nodes, nodes, nodes, nodes, NONE)
    )

    def note_first(i: jax.Array, first: jax.Array) -> jax.Array:
        node = get(order, i)
        leads = (get(before, node) == NONE) & (get(duration, node) > 0)
        return put(first, choose(leads, machine_at(i), SPARE), node)

    def add_load(i: jax.Array, load: jax.Array) -> jax.Array:
        return put(load, machine_at(i), get(load, machine_at(i)) + get(duration, get(order, i)))

    by_machine = (loop(0, job_graph.operations, *fold) for fold in ((note_first, nodes), (add_load, times)))
    assignment = Assignment(option, *by_machine) if job_graph.flexible else None
    available_from = None if job_graph.available_from is None else take(job_graph.available_from, option)
    return Graph(
        duration, before, after, order, place, job_graph.release, times, nodes, nodes, assignment, available_from
    )


def retime(job_graph: JobGraph, graph: Graph, low: Any, high: Any) -> Graph:
    """Recompute the heads from place `low` on, and the tails before place `high`."""

    def update(side: View, ends: jax.Array, place: jax.Array) -> jax.Array:
        node = get(graph.order, place)
        return put(ends, node, side._replace(ends=ends).earliest_end(node, get(ends, get(side.before, node))))

    forwards = view(job_graph, graph)
    ends = loop(low, job_graph.operations, lambda i, ends: update(forwards, ends, i), graph.ends)
    tails = loop(0, high, lambda i, tails: update(forwards.mirrored(), tails, high - (i + ONE)), graph.tails)
    return graph._replace(ends=ends, tails=tails)


def last_to_end(job_graph: JobGraph, graph: Graph, random_bits: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The makespan, and an operation that ends then; `random_bits` breaks ties."""

    def later(i: jax.Array, top: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        node = get(job_graph.sink, i)
        score = 2 * get(graph.ends, node) + ((random_bits >> (i & 31)) & 1).astype(np.int32)
        return choose(score > top[0], (score, node), top)

    score, node = loop(0, job_graph.sinks, later, (jnp.int32(-1), jnp.uint32(0)))
    return score >> 1, node


def plan_move(graph: Graph, node: jax.Array, before: jax.Array, after: jax.Array, option: Any) -> Move:
    """The move that puts `node` between the machine neighbours `before` and `after`."""
    origin = get(graph.place, node)
    later = (before != NONE) & (get(graph.place, before) > origin)
    earlier = (after != NONE) & (get(graph.place, after) < origin)
    goal = get(graph.place, choose(later, before, choose(earlier, after, node)))
    old_option = option if graph.assignment is None else get(graph.assignment.option, node)
    return Move(node, before, after, option, get(graph.before, node), get(graph.after, node), old_option, origin, goal)


def apply_move(job_graph: JobGraph, graph: Graph, move: Move) -> Graph:
    """Make a move that closes no cycle. The times then need `retime` over `move.places`."""
    node = move.node
    after = put(put(put(graph.after, move.old_before, move.old_after), move.before, node), node, move.after)
    before = put(put(put(graph.before, move.old_after, move.old_before), move.after, node), node, move.before)
    graph = graph._replace(before=before, after=after)
    if graph.assignment is not None:
        option, first, load = graph.assignment
        moving = node != NONE
        left, joined = (get(job_graph.machine, choice) for choice in (move.old_option, move.option))
        first = put(first, choose(moving & (move.old_before == NONE), left, SPARE), move.old_after)
        first = put(first, choose(moving & (move.before == NONE), joined, SPARE), node)
        for machine, change in (
            (left, -get(job_graph.duration, move.old_option)),
            (joined, get(job_graph.duration, move.option)),
        ):
            load = put(load, machine, get(load, machine) + change)
        duration = put(graph.duration, node, choose(moving, get(job_graph.duration, move.option), np.int32(0)))
        graph = graph._replace(duration=duration, assignment=Assignment(put(option, node, move.option), first, load))
        if graph.available_from is not None:
            graph = graph._replace(
                available_from=put(graph.available_from, node, get(job_graph.available_from, move.option))
            )
    return carry_past(job_graph, graph, move)


def carry_past(job_graph: JobGraph, graph: Graph, move: Move) -> Graph:
    """Carry the moved node, and all on its way that depends on it, past the goal."""
    origin, later = move.origin, move.goal > move.origin
    step = choose(later, ONE, np.uint32(2**32 - 1))
    forwards = view(job_graph, graph)

    def depends(node: jax.Array, marked: jax.Array) -> jax.Array:
        found = get(marked, choose(later, get(graph.before, node), get(graph.after, node)))
        if job_graph.predecessors is None:
            return found | get(marked, node - step)
        for side in (forwards, forwards.mirrored()):  # Nodes further on are unmarked, so both ways is harmless.
            found = side.over_predecessors(node, lambda other, found: found | get(marked, other), found)
        return found

    def sift(i: jax.Array, carry: Any) -> Any:
        order, place, held, marked, count, node, carried = carry
        slot = origin + step * (i - count)
        order, marked = put(order, slot, node), put(marked, node, carried)
        place, held = put(place, node, slot), put(held, count, node)
        following = get(order, origin + step * (i + ONE))
        return order, place, held, marked, count + carried, following, depends(following, marked)

    length = choose(move.goal == origin, ZERO, (move.goal - origin) * step + ONE)
    start = graph.order, graph.place, graph.held, graph.marked, ZERO, move.node, ONE
    order, place, held, marked, count, *_ = loop(0, length, sift, start)

    def append(i: jax.Array, carry: Any) -> Any:
        order, place, marked = carry
        node, slot = get(held, i), origin + step * (length - count + i)
        return put(order, slot, node), put(place, node, slot), put(marked, node, 0)

    order, place, marked = loop(0, count, append, (order, place, marked))
    return graph._replace(order=order, place=place, held=held, marked=marked)
