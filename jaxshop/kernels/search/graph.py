"""A schedule as a disjunctive graph, with heads and tails that follow each move."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.lanes import take
from jaxshop.kernels.scalar import ONE, ZERO, Carry, choose, get, loop, put
from jaxshop.kernels.search.job_graph import NONE, Arcs, JobGraph
from jaxshop.kernels.ticks import SEARCH_HORIZON
from jaxshop.model.features import FIXED_LENGTHS

SPARE = np.uint32(2**32 - 1)  # wraps around to an array's last cell


class Assignment(NamedTuple):
    """Which machine each operation of a flexible shop runs on."""

    option: jax.Array  # by node
    first: jax.Array  # by machine: the node that it runs first. The last cell is a spare one.
    load: jax.Array  # by machine: the sum of its durations


class Graph(NamedTuple):
    """One schedule, in arrays of shape (capacity,), by node unless noted. A zero duration is on no machine."""

    duration: jax.Array
    before: jax.Array  # the node before it on its machine
    after: jax.Array
    order: jax.Array  # by place: a topological order
    place: jax.Array
    ends: jax.Array  # the earliest ends
    tails: jax.Array  # duration + the longest path from there on; where machines close, `due` - the latest start
    held: jax.Array  # scratch, by place
    marked: jax.Array  # scratch, all zero between moves
    assignment: Assignment | None = None  # only in a flexible shop
    available_from: jax.Array | None = None  # when the node's machine is first free, unless all are from the start
    changeover: jax.Array | None = None  # the changeover before the node, in a shop that has any
    due: Any = None  # where machines close: the makespan that the tails aim at

    @property
    def option(self) -> jax.Array | None:
        """Each node's option among all, in a flexible shop."""
        return None if self.assignment is None else self.assignment.option


class Move(NamedTuple):
    """Take `node`, or the run from it to `last`, off its machine and put it between `before` and `after`."""

    node: Any
    before: Any
    after: Any
    option: Any  # only in a flexible shop
    old_before: Any
    old_after: Any
    old_option: Any
    origin: Any  # the node's place in the order
    goal: Any  # the place that it must pass
    last: Any = None  # only in a shop with changeovers

    @property
    def places(self) -> tuple[jax.Array, jax.Array]:
        return lax.min(self.origin, self.goal), lax.max(self.origin, self.goal) + ONE


NO_MOVE = Move(*[NONE] * 9)


def no_move(job_graph: JobGraph) -> Move:
    """Return the move that changes nothing, in the form of this shop's moves."""
    return jax.tree.map(jnp.asarray, NO_MOVE if job_graph.timing.changeovers is None else NO_MOVE._replace(last=NONE))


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
    timing: timing.Timing
    option: jax.Array | None
    changeover: jax.Array | None
    due: Any

    def mirrored(self) -> "View":
        """Return the same graph, read in the other direction."""
        mirror = self._replace(ends=self.tails, tails=self.ends, before=self.after, after=self.before)
        return mirror._replace(predecessors=self.successors, successors=self.predecessors, forwards=not self.forwards)

    def over_predecessors(self, node: jax.Array, fold: Callable[[jax.Array, Carry], Carry], carry: Carry) -> Carry:
        """Fold over the node's predecessors in its job; there is always one, if only a gap."""
        if (arcs := self.predecessors) is None:
            return fold(node - ONE if self.forwards else node + ONE, carry)
        span = get(arcs.first, node), get(arcs.first, node + ONE)
        return loop(*span, lambda i, carry: fold(get(arcs.node, i), carry), carry)

    def over_run(self, first: jax.Array, last: Any, fold: Callable[[jax.Array, Carry], Carry], carry: Carry) -> Carry:
        """Fold over the nodes from `first` to `last` on their machine; over `first` alone if `last` is None."""
        if last is None:
            return fold(first, carry)
        stop, start = get(self.after, last), (first, carry)
        return lax.while_loop(lambda at: at[0] != stop, lambda at: (get(self.after, at[0]), fold(*at)), start)[1]

    def option_of(self, node: jax.Array) -> Any:
        """Return where the timing holds the node's present option; None if it holds nothing by option."""
        if self.timing.features <= FIXED_LENGTHS:
            return None
        return node if self.option is None else get(self.option, node)

    def ready_after(self, predecessor: jax.Array) -> jax.Array:
        """Return when a job predecessor lets its successors start. Read forwards only."""
        return timing.job_ready(self.timing, predecessor, get(self.ends, predecessor))

    def job_head(self, node: jax.Array) -> jax.Array:
        """Return when the node could start if it were the first on its machine and needed no changeover."""
        ready = self.ready_after if self.forwards else partial(get, self.ends)
        if self.predecessors is None:
            head = ready(node - ONE if self.forwards else node + ONE)
        else:
            head = self.over_predecessors(node, lambda other, head: lax.max(head, ready(other)), jnp.int32(0))
        if not self.forwards:
            return timing.job_ready(self.timing, node, head)
        head = timing.released(self.timing, node, head)
        return head if self.available_from is None else lax.max(head, get(self.available_from, node))

    def head_on_any_machine(self, node: jax.Array) -> jax.Array:
        """Return `job_head` without the wait for the node's present machine to become available."""
        return self._replace(available_from=None).job_head(node)

    def job_tail(self, node: jax.Array) -> jax.Array:
        return self.mirrored().job_head(node)

    def changeover_between(self, first: jax.Array, second: jax.Array, option: Any = None) -> Any:
        """Return the changeover if `second` came right after `first`; None in a shop without changeovers.

        Either may be `NONE`. The later of the two in real time takes `option`, by default its present one.
        """
        if self.timing.changeovers is None:
            return None
        earlier, later = (first, second) if self.forwards else (second, first)
        option = self.option_of(later) if option is None else option
        time = timing.changeover_time(self.timing, timing.state_after(self.timing, earlier), option)
        return time if self.option is None else choose(later == NONE, jnp.int32(0), time)

    def changeover_into(self, node: jax.Array) -> Any:
        """Return the changeover between the node and the one before it now."""
        if self.changeover is None:
            return None
        return get(self.changeover, node if self.forwards else get(self.before, node))

    def earliest_end(
        self, node: jax.Array, machine_free: jax.Array, changeover: Any = None, not_before: Any = None
    ) -> jax.Array:
        """Return when the node would end if its machine were free at `machine_free`, but for the `changeover`."""
        head, option = self.job_head(node), self.option_of(node)
        head = head if not_before is None else lax.max(head, not_before)
        if self.forwards or self.timing.hours is None:
            free = self._once_available(node, machine_free, changeover)
            return timing.place(self.timing, option, head, free, changeover, get(self.duration, node), lax.max)[1]
        limits = self.due - head, self.due - machine_free
        return self.due - timing.latest_start(self.timing, option, *limits, changeover, get(self.duration, node))

    def machine_head(self, node: jax.Array) -> jax.Array:
        """Return when the node's machine is ready for it. Read forwards only."""
        changeover = self.changeover_into(node)
        free = self._once_available(node, get(self.ends, get(self.before, node)), changeover)
        return timing.machine_ready(self.timing, self.option_of(node), free, changeover)

    def head(self, node: jax.Array) -> jax.Array:
        """Return when the last of the node's predecessors lets it start. Closed time may delay it further."""
        if self.timing.hours is None:
            return timing.start_of(self.timing, None, get(self.ends, node), get(self.duration, node))
        return lax.max(self.job_head(node), self.machine_head(node))

    def critical_predecessor(self, node: jax.Array, head: Callable[[], jax.Array], job: jax.Array) -> jax.Array:
        """Return a job predecessor that lets the node start just at its `head()`, or `NONE`. `job` is 0 in gaps."""

        def if_critical(other: jax.Array, found: jax.Array) -> jax.Array:
            return choose((self.ready_after(other) == head()) & (get(job, other) > 0), other, found)

        return self.over_predecessors(node, if_critical, jnp.uint32(NONE))

    def start_at_most(self, node: jax.Array) -> jax.Array:
        """Return a time that the node does not start after: its start, unless it pauses. This needs no calendar."""
        return timing.start_of(timing.Timing(), None, get(self.ends, node), get(self.duration, node))

    def may_precede(self, node: jax.Array, other: jax.Array) -> jax.Array:
        """Return True only if no path leads from `other` to a job predecessor of `node`, so that it may pass."""

        def unreachable(predecessor: jax.Array, so_far: jax.Array) -> jax.Array:
            head = self.start_at_most(predecessor)
            return so_far & (head < get(self.ends, other)) & (predecessor != other)

        return self.over_predecessors(node, unreachable, jnp.bool_(True))

    def _once_available(self, node: jax.Array, free: jax.Array, changeover: Any) -> jax.Array:
        """Return `free`, or the machine's `available_from` if that is later: a changeover must wait for it too."""
        if changeover is None or self.available_from is None or not self.forwards:
            return free
        return lax.max(free, get(self.available_from, node))


def view(job_graph: JobGraph, graph: Graph) -> View:
    """Return the graph, read forwards."""
    arrays = graph.duration, graph.ends, graph.tails, graph.before, graph.after
    for_timing = graph.available_from, job_graph.timing, graph.option, graph.changeover, graph.due
    return View(*arrays, job_graph.predecessors, job_graph.successors, True, *for_timing)


def link(job_graph: JobGraph, order: jax.Array, option: jax.Array) -> Graph:
    """Return the graph, not yet timed, of a topological `order` of nodes, each with its `option` among all."""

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
    blank = times, nodes, nodes, nodes, nodes, NONE
    duration, before, after, place, *_ = loop(0, job_graph.operations, append, blank)

    def note_first(i: jax.Array, first: jax.Array) -> jax.Array:
        node = get(order, i)
        leads = (get(before, node) == NONE) & (get(duration, node) > 0)
        return put(first, choose(leads, machine_at(i), SPARE), node)

    def add_load(i: jax.Array, load: jax.Array) -> jax.Array:
        return put(load, machine_at(i), get(load, machine_at(i)) + get(duration, get(order, i)))

    graph = Graph(duration, before, after, order, place, ends=job_graph.release, tails=times, held=nodes, marked=nodes)
    if job_graph.flexible:
        first, load = (loop(0, job_graph.operations, *fold) for fold in ((note_first, nodes), (add_load, times)))
        graph = graph._replace(assignment=Assignment(option, first, load))
    graph = graph._replace(
        available_from=None if job_graph.available_from is None else take(job_graph.available_from, option),
        due=None if job_graph.timing.hours is None else jnp.int32(SEARCH_HORIZON),
    )
    if job_graph.timing.changeovers is None:
        return graph

    def note_changeover(i: jax.Array, changeover: jax.Array) -> jax.Array:
        node = get(order, i)
        return put(changeover, node, view(job_graph, graph).changeover_between(get(before, node), node))

    return graph._replace(changeover=loop(0, job_graph.operations, note_changeover, times))


def retime(job_graph: JobGraph, graph: Graph, low: Any, high: Any) -> Graph:
    """Recompute the heads from place `low` on, and the tails before place `high`."""

    def update(side: View, ends: jax.Array, place: jax.Array) -> jax.Array:
        node = get(graph.order, place)
        free = get(ends, get(side.before, node))
        return put(ends, node, side._replace(ends=ends).earliest_end(node, free, side.changeover_into(node)))

    forwards = view(job_graph, graph)
    ends = loop(low, job_graph.operations, lambda i, ends: update(forwards, ends, i), graph.ends)
    tails = loop(0, high, lambda i, tails: update(forwards.mirrored(), tails, high - (i + ONE)), graph.tails)
    return graph._replace(ends=ends, tails=tails)


def last_to_end(job_graph: JobGraph, graph: Graph, random_bits: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return the makespan, and an operation that ends then; `random_bits` breaks ties."""

    def later(i: jax.Array, top: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        node = get(job_graph.sink, i)
        score = 2 * get(graph.ends, node) + ((random_bits >> (i & 31)) & 1).astype(np.int32)
        return choose(score > top[0], (score, node), top)

    score, node = loop(0, job_graph.sinks, later, (jnp.int32(-1), jnp.uint32(0)))
    return score >> 1, node


def plan_move(
    graph: Graph, node: jax.Array, before: jax.Array, after: jax.Array, option: Any, last: Any = None
) -> Move:
    """Return the move that puts `node`, or the run from it to `last`, between the neighbours `before` and `after`."""
    origin = get(graph.place, node)
    later = (before != NONE) & (get(graph.place, before) > origin)
    earlier = (after != NONE) & (get(graph.place, after) < origin)
    goal = get(graph.place, choose(later, before, choose(earlier, after, node)))
    old_option = option if graph.assignment is None else get(graph.assignment.option, node)
    if graph.changeover is not None:
        # The run's trailing end is carried past the goal, and the others depend on it, so they move along.
        last = node if last is None else last
        origin = choose(earlier, get(graph.place, last), origin)
    old_neighbours = get(graph.before, node), get(graph.after, node if last is None else last)
    return Move(node, before, after, option, *old_neighbours, old_option, origin, goal, last)


def apply_move(job_graph: JobGraph, graph: Graph, move: Move) -> Graph:
    """Make a move that closes no cycle. The times then need `retime` over `move.places`."""
    node, last = move.node, move.node if move.last is None else move.last
    after = put(put(put(graph.after, move.old_before, move.old_after), move.before, node), last, move.after)
    before = put(put(put(graph.before, move.old_after, move.old_before), move.after, last), node, move.before)
    graph = graph._replace(before=before, after=after)
    if graph.assignment is not None:
        option, first, load = graph.assignment
        moving = node != NONE
        left, joined = (get(job_graph.machine, choice) for choice in (move.old_option, move.option))
        first = put(first, choose(moving & (move.old_before == NONE), left, SPARE), move.old_after)
        first = put(first, choose(moving & (move.before == NONE), joined, SPARE), node)
        load = put(load, left, get(load, left) - get(job_graph.duration, move.old_option))
        load = put(load, joined, get(load, joined) + get(job_graph.duration, move.option))
        duration = put(graph.duration, node, choose(moving, get(job_graph.duration, move.option), np.int32(0)))
        graph = graph._replace(duration=duration, assignment=Assignment(put(option, node, move.option), first, load))
        if graph.available_from is not None:
            available = get(job_graph.available_from, move.option)
            graph = graph._replace(available_from=put(graph.available_from, node, available))
    if (changeover := graph.changeover) is not None:
        forwards = view(job_graph, graph)
        for first, second in ((move.old_before, move.old_after), (move.before, node), (last, move.after)):
            changeover = put(changeover, second, forwards.changeover_between(first, second))
        graph = graph._replace(changeover=changeover)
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
    trailing = move.node if move.last is None else choose(later, move.node, move.last)
    start = graph.order, graph.place, graph.held, graph.marked, ZERO, trailing, ONE
    order, place, held, marked, count, *_ = loop(0, length, sift, start)

    def append(i: jax.Array, carry: Any) -> Any:
        order, place, marked = carry
        node, slot = get(held, i), origin + step * (length - count + i)
        return put(order, slot, node), put(place, node, slot), put(marked, node, 0)

    order, place, marked = loop(0, count, append, (order, place, marked))
    return graph._replace(order=order, place=place, held=held, marked=marked)
