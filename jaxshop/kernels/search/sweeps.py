"""Annealing for large classic shops, by sweeps through the schedule that weigh each swap in constant time.

A sweep times the operations from first to last. Behind it the heads are fresh, and ahead of it the tails from the
sweep before still hold. So it knows the longest path through any two neighbours on a machine, both as they are and
swapped, and Metropolis's rule chooses. The next sweep goes the other way. Tabu search makes one move for such a pass.

Every pair counts alike, critical or not, so slack builds up everywhere. Path lengths use a smooth maximum, under
which two long paths are worse than one.

Each array has a second half, in which `~node` is the node with time reversed. So every sweep is a forward one.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import SPARE, last_to_end, link, retime
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.step import Outcome

EXPONENTIAL = -np.log((np.arange(1024, dtype=np.float32) + 0.5) / 1024)  # the distribution's quantiles
_UNUSED = SPARE  # `NONE` with time reversed, which is no operation's neighbour


class Settings(NamedTuple):
    """The length of one stretch of annealing, and its temperatures."""

    round_trips: Any  # each is a sweep forwards and one backwards
    scale: Any  # the sweeps' own units of time in a tick, fine enough for smoothing in integers
    first_temperature: Any  # in those units
    cooling: Any  # the factor on the temperature after each sweep
    smoothing: Any  # two equal paths count as one that is this many temperatures longer


class _Shop(NamedTuple):
    """What no swap changes, by node in both directions."""

    operations: Any
    duration: jax.Array
    machine: jax.Array
    available_from: jax.Array


class _Times(NamedTuple):
    """Smoothed times, by node in both directions. The ends of `~node` are the tails of `node`."""

    ends: jax.Array
    machine_free: jax.Array  # when the operation before it on its machine ends


class _Step(NamedTuple):
    """What placing one operation writes. Without a swap, `passed` is a spare cell."""

    node: Any
    end: Any
    machine_free: Any
    passed: Any  # the operation that was before it on its machine, and now follows it
    passed_end: Any
    passed_place: Any


def anneal_by_sweeps(
    job_graph: JobGraph, order: jax.Array, option: jax.Array, seed: jax.Array, settings: Settings
) -> Outcome:
    """Return the schedule that the sweeps end with, from `order` and `option`, which are as in `link`."""

    def both_ways(values: jax.Array, backwards: bool = True) -> jax.Array:
        return jnp.concatenate([values, values[::-1] if backwards else jnp.zeros_like(values)])

    def scaled(ticks: jax.Array) -> jax.Array:
        return jnp.ceil(ticks * settings.scale).astype(np.int32)

    duration = jnp.where(job_graph.job > 0, take(job_graph.duration, option), 0)
    available_from = duration * 0 if job_graph.available_from is None else take(job_graph.available_from, option)
    shop = _Shop(
        job_graph.operations,
        both_ways(scaled(duration)),
        both_ways(jnp.where(duration > 0, take(job_graph.machine, option), SPARE)),
        both_ways(scaled(available_from), backwards=False),
    )

    def turn(number: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        order, times, temperature = state
        bonus = (settings.smoothing * temperature).astype(np.int32)
        # The first round trip only times the operations.
        leeway = jnp.where(number > 1, (temperature * EXPONENTIAL).astype(np.int32), np.iinfo(np.int32).min)
        placed, count, latest, times = _sweep(shop, order, times, draw(seed, number), leeway, bonus)
        return _latest_first(shop, placed, count, latest, times.ends, order), times, temperature * settings.cooling

    ends = both_ways(scaled(job_graph.release), backwards=False)
    start = order, _Times(ends, jnp.zeros_like(ends)), settings.first_temperature
    order = loop(0, 2 * settings.round_trips + 2, turn, start)[0]
    graph = retime(job_graph, link(job_graph, order, option), ZERO, ZERO)
    return Outcome(last_to_end(job_graph, graph, ZERO)[0], graph.ends, None, 2 * settings.round_trips * shop.operations)


def _sweep(
    shop: _Shop, order: jax.Array, times: _Times, seed: jax.Array, leeway: jax.Array, bonus: jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array, _Times]:
    """Return the new order with `NONE` where an operation has left, its length, the latest end, and the new times.

    A swap may lengthen its path by a random entry of `leeway`.
    """

    def longer(first: jax.Array, second: jax.Array) -> jax.Array:
        return lax.max(lax.max(first, second), ((first + second) >> 1) + bonus)

    def decide(index: jax.Array, times: _Times, last: jax.Array, place: jax.Array) -> _Step:
        node, (ends, machine_free) = get(order, index), times
        duration = get(shop.duration, node)
        # Operations of no duration write to one spare machine, but must not queue there.
        other = choose(duration > 0, get(last, get(shop.machine, node)), NONE)
        free = choose(other == NONE, get(shop.available_from, node), get(ends, other))
        head, other_head, earlier_free = get(ends, node - ONE), get(ends, other - ONE), get(machine_free, other)
        tail, other_tail, machine_tail = get(ends, ~node - ONE), get(ends, ~other - ONE), get(machine_free, ~node)

        end = longer(head, free) + duration
        path = longer(free + other_tail, end + longer(tail, machine_tail))
        early_end = longer(head, earlier_free) + duration
        other_end = longer(other_head, early_end) + get(shop.duration, other)
        swapped_path = longer(early_end + tail, other_end + longer(other_tail, machine_tail))

        # Until its job's next operation is placed, nothing depends on the other one, so a swap closes no cycle.
        swaps = (other != NONE) & (get(place, other + ONE) == 0)
        swaps &= swapped_path - path < get(leeway, draw(seed, index))
        moved = _Step(node, early_end, earlier_free, other, other_end, get(place, other))
        return choose(swaps, moved, _Step(node, end, free, _UNUSED, end, ZERO))

    def write(index: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        placed, count, latest, (ends, machine_free), last, place, step = state
        node, passed, swapped = step.node, step.passed, step.passed != _UNUSED
        times = _Times(
            put(put(ends, node, step.end), passed, step.passed_end),
            put(put(machine_free, node, step.machine_free), passed, step.end),
        )
        latest = lax.max(latest, lax.max(step.end, step.passed_end))
        last = put(last, get(shop.machine, node), choose(swapped, passed, node))
        placed = put(put(put(placed, step.passed_place, NONE), count, node), count + ONE, passed)
        place = put(put(place, node, count), passed, count + ONE)
        return placed, count + ONE + swapped, latest, times, last, place, decide(index + ONE, times, last, place)

    blank = jnp.zeros(shop.machine.shape, np.uint32)  # Places count from 1, so 0 means not yet placed.
    last = jnp.zeros(order.shape, np.uint32)
    state = blank, ONE, jnp.int32(1), times, last, blank, decide(ZERO, times, last, blank)
    return loop(0, shop.operations, write, state)[:4]


def _latest_first(
    shop: _Shop, placed: jax.Array, count: jax.Array, latest: jax.Array, ends: jax.Array, order: jax.Array
) -> jax.Array:
    """Return the order for the sweep back. It is a stable counting sort by coarse times, so it stays topological."""
    shift = 32 - lax.clz(latest.astype(np.uint32) // shop.operations)

    def bucket(index: jax.Array) -> jax.Array:
        node = get(placed, index)
        return (get(ends, node).astype(np.uint32) >> shift) | (ZERO - (node == NONE))

    def tally(index: jax.Array, sizes: jax.Array) -> jax.Array:
        return put(sizes, bucket(index), get(sizes, bucket(index)) + ONE)

    def accumulate(index: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        firsts, total, size = state
        firsts = put(firsts, index, total)
        return firsts, total + size, get(firsts, index + ONE)

    def deal(index: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        order, firsts, own, rank = state
        node = get(placed, index)
        order = put(order, (shop.operations - ONE - rank) | (ZERO - (node == NONE)), ~node)
        firsts, following = put(firsts, own, rank + ONE), bucket(index + ONE)
        return order, firsts, following, get(firsts, following)

    sizes = loop(1, count, tally, jnp.zeros(order.shape, np.uint32))
    firsts = loop(0, shop.operations, accumulate, (sizes, ZERO, sizes[0]))[0]
    return loop(1, count, deal, (order, firsts, bucket(ONE), get(firsts, bucket(ONE))))[0]
