"""ESSA's decoder: each operation in turn goes into the first idle gap of its machine that holds it.

A backward pass does the same in the mirrored shop, latest end first. That closes gaps which no forward pass can.
The shop has no alternative machines. Arrays by operation are padded to suit `get`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.shop import NO_MACHINE, Shop, ragged
from jaxshop.kernels.lanes import narrowest, read, take
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, in_turn, item, later, loop, padded, power_of_two, put
from jaxshop.kernels.wide import at_least_of, repeat
from jaxshop.model.features import FIXED_LENGTHS
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import work_remaining

NEVER = np.int32(2**31 - 1)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Neighbours:
    """Which operations bear on each other. The number of operations stands for none, and fills the rows."""

    predecessors: Any  # (operations + 1, most)
    successors: Any
    ends_job: Any  # (operations,) whether it has no successor in its own job
    topological: Any  # (operations,)
    on_machine: Any  # (machines + 2, most + 1) each machine's operations
    depth: int = field(metadata={"static": True})  # the most arcs on a path


class _Pass(NamedTuple):
    """The times of one pass, by operation. In a backward pass they count from the schedule's end towards its start."""

    begin: jax.Array
    finish: jax.Array
    length: jax.Array  # the last finish


def neighbours_of(instance: Instance, shop: Shop) -> Neighbours:
    flat, none = tables(instance), instance.num_operations

    def grouped(owner: np.ndarray, member: np.ndarray, owners: int) -> np.ndarray:
        by_owner = member[np.argsort(owner, kind="stable")]
        return ragged(by_owner, np.bincount(owner, minlength=owners), none).astype(np.uint32)

    placed = np.flatnonzero(shop.machine[:-1, 0] != NO_MACHINE)
    return Neighbours(
        predecessors=grouped(flat.arcs[:, 1], flat.arcs[:, 0], none),
        successors=grouped(flat.arcs[:, 0], flat.arcs[:, 1], none),
        ends_job=np.bincount(flat.inner_arcs[:, 0], minlength=none) == 0,
        topological=flat.topological.astype(np.uint32),
        on_machine=grouped(shop.machine[placed, 0], placed, shop.padding_machine),
        depth=int(work_remaining(flat, np.ones(none, int)).max()) - 1,
    )


def decode_into_gaps(
    data: tuple[Shop, Neighbours, jax.Array], indices: jax.Array, on_accelerator: bool, *, backward: bool
) -> ScheduleBatch:
    """Decode the rows `indices` of (shop, neighbours, (individuals, operations) alleles that are not negative).

    Operations are taken in the order of their alleles, but none before its predecessors. `place` is the rank by start.
    With `backward`, each individual gives the schedule of the backward pass, where that is sure to be feasible and no
    worse. Elsewhere it only orders a second forward pass, and the result has a second axis for both forward schedules.
    """
    shop, neighbours, alleles = data
    count = shop.operations
    forwards, backwards = (_gap_filler(shop, neighbours, way, on_accelerator) for way in (True, False))
    earliest = padded(_earliest_starts(shop))

    def by(key: jax.Array, order: jax.Array, highest: Any) -> jax.Array:
        return sorted_by(key, order, count, highest, on_accelerator)

    def as_row(end: jax.Array, makespan: jax.Array, by_start: jax.Array) -> ScheduleBatch:
        place = _inverse(by_start, count, on_accelerator).astype(narrowest(count))
        return ScheduleBatch(makespan, end[:count].astype(shop.time_type), None, place)

    def forward_row(times: _Pass, order: jax.Array) -> ScheduleBatch:
        return as_row(times.finish, times.length, by(times.begin, order, times.length))

    def mirrored(order: jax.Array) -> jax.Array:
        return padded(order[:count][::-1])

    def decode(individual: jax.Array) -> Any:
        keys = _after_predecessors(neighbours, padded(item(alleles, individual)).astype(np.int32), on_accelerator)
        order = by(keys, padded(neighbours.topological), _largest(keys, on_accelerator))
        first = forwards(order, earliest)
        if not backward:
            return forward_row(first, order)
        room = first.length - first.finish
        # For the makespan, every job may end last. For other objectives, none may end later than it does.
        held = jnp.zeros_like(earliest) if shop.costs is None else padded(room[:count] * neighbours.ends_job)
        from_end = by(room, mirrored(order), first.length)
        back = backwards(from_end, held)
        length = lax.max(back.length, _largest(back.finish[:count] + earliest[:count], on_accelerator))
        by_start = by(length - back.finish, mirrored(from_end), length)
        if _mirror_is_exact(shop):
            return as_row(length - back.begin, length, by_start)
        rows = forward_row(first, order), forward_row(forwards(by_start, earliest), by_start)
        return jax.tree.map(lambda *both: jnp.stack(both), *rows)

    return in_turn(decode, on_accelerator, indices)


def _mirror_is_exact(shop: Shop) -> bool:
    """Return whether a backward pass gives a feasible schedule that is no worse."""
    return shop.costs is None and shop.timing.features <= FIXED_LENGTHS


def _gap_filler(
    shop: Shop, neighbours: Neighbours, forwards: bool, on_accelerator: bool
) -> Callable[[jax.Array, jax.Array], _Pass]:
    """Return a function from an order and each operation's earliest begin to the times of a pass.

    Each operation is linked to the one before it on its machine, and to the nearest earlier one with a gap before it.
    The links start at a node that stands for the machine and never begins. A backward pass ignores closed time.
    """
    none, size = np.uint32(shop.operations), 1 << (shop.operations + shop.padding_machine + 1).bit_length()
    rules = shop.timing if forwards else shop.timing._replace(hours=None)
    machines, durations = (padded(table[:, 0].astype(np.int32)) for table in (shop.machine, shop.duration))
    available_from = padded(shop.available_from) if forwards and not rules.features <= FIXED_LENGTHS else None
    arcs = [padded(column, none) for column in (neighbours.predecessors if forwards else neighbours.successors).T]
    # One table holds the begins, the finishes and the links, so that an accelerator writes a step in one launch.
    finishes, links, gap_links = (np.uint32(part * size) for part in (1, 2, 3))

    latest = jnp.maximum if on_accelerator else later

    def changeover(first: Any, second: Any) -> Any:
        earlier, next_one = (first, second) if forwards else (second, first)
        return timing.changeover_time(rules, timing.state_after(rules, earlier), next_one)

    def job_head(table: jax.Array, operation: jax.Array, head: jax.Array) -> jax.Array:
        for column in arcs:
            other = get(column, operation)
            head = latest(head, timing.job_ready(rules, other if forwards else operation, get(table, finishes + other)))
        return head

    def look_at(table: jax.Array, operation: jax.Array, head: jax.Array) -> tuple[Any, Any]:
        """Return the cells and the values that placing the operation writes."""
        machine, duration = get(machines, operation), get(durations, operation)
        ready, last = job_head(table, operation, head), none + ONE + machine.astype(np.uint32)

        def gap_before(node: jax.Array) -> tuple[jax.Array, tuple[Any, ...]]:
            previous = read(table, links + node).astype(np.uint32)
            free = read(table, finishes + previous)
            free = free if available_from is None else jnp.maximum(free, get(available_from, machine))
            into = changeover(previous, operation)
            begin, finish = timing.place(rules, operation, ready, free, into, duration, latest)
            following = jnp.minimum(node, none)
            fits = timing.machine_ready(rules, following, finish, changeover(operation, following)) <= read(table, node)
            return fits, (begin, finish, previous, node)

        def earlier_gap(node: jax.Array) -> jax.Array:
            return get(table, gap_links + node).astype(np.uint32)

        def try_earlier(state: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            return earlier_gap(state[0]), choose(*gap_before(state[0]), state[1])

        if on_accelerator:
            nodes = jnp.append(take(neighbours.on_machine, machine), last)
            fits, gaps = gap_before(nodes)
            _, node, *times = at_least_of((read(table, nodes), gaps[3]), gaps[:3], where=fits)
            gap = *times, node
        else:
            at_end = earlier_gap(last), gap_before(last)[1]
            gap = lax.while_loop(lambda at: get(table, at[0]) >= ready + duration, try_earlier, at_end)[1]
        begin, finish, previous, node = gap
        node = choose(machine == NO_MACHINE, none, node)
        cells = [operation, finishes + operation, links + operation, links + node]
        values = [begin, finish, previous, operation]
        if on_accelerator:
            return cells, values
        leaves_gap = begin > get(table, finishes + previous)
        values += [earlier_gap(node), choose(leaves_gap, operation, earlier_gap(node))]
        return [*cells, gap_links + operation, gap_links + node], values

    def write(table: jax.Array, cells: Any, values: Any) -> jax.Array:
        if on_accelerator:
            values = jnp.stack([value.astype(np.int32) for value in values])
            return table.at[jnp.stack(cells)].set(values, mode="promise_in_bounds", unique_indices=True)
        for cell, value in zip(cells, values, strict=True):
            table = put(table, cell, value)
        return table

    def fill(order: jax.Array, heads: jax.Array) -> _Pass:
        def at_step(table: jax.Array, step: jax.Array) -> tuple[Any, Any]:
            return look_at(table, get(order, step), get(heads, get(order, step)))

        def place(step: jax.Array, state: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            table = write(state[0], *state[1])
            return table, at_step(table, step + ONE)

        blank = np.zeros((4, size), np.int32)
        blank[0], blank[0, : none + 1], blank[2:] = NEVER, -1, none
        table = jnp.asarray(blank.ravel())
        if on_accelerator:
            table = repeat(shop.operations, lambda step, table: write(table, *at_step(table, step)), table)
        else:
            table = loop(0, none, place, (table, at_step(table, ZERO)))[0]
        finish = table[size : 2 * size]
        return _Pass(table[:size], finish, _largest(finish[:none], on_accelerator))

    return fill


def _earliest_starts(shop: Shop) -> jax.Array:
    """Return the (operations,) times before which each cannot start, whatever the others do."""
    head = jnp.maximum(shop.release[:-1], take(shop.available_from, shop.machine[:-1, 0]))
    return timing.released(shop.timing, jnp.arange(shop.operations), head)


def _after_predecessors(neighbours: Neighbours, keys: jax.Array, on_accelerator: bool) -> jax.Array:
    """Return the keys, each raised to the highest of those that must come before it."""
    columns, order = [padded(column) for column in neighbours.predecessors.T], padded(neighbours.topological)
    if on_accelerator:
        before = neighbours.predecessors[:-1]

        def raise_all(_: jax.Array, keys: jax.Array) -> jax.Array:
            return jnp.maximum(keys, padded(take(keys, before).max(axis=1)))

        return lax.fori_loop(0, neighbours.depth, raise_all, keys)

    def raise_one(step: jax.Array, keys: jax.Array) -> jax.Array:
        operation = get(order, step)
        key = get(keys, operation)
        for column in columns:
            key = later(key, get(keys, get(column, operation)))
        return put(keys, operation, key)

    return loop(0, len(neighbours.topological), raise_one, keys)


def _largest(values: jax.Array, on_accelerator: bool) -> jax.Array:
    if on_accelerator:
        return values.max()
    # Halving works on whole vectors, where XLA's own reduction has a slow path.
    values = jnp.pad(values, (0, power_of_two(len(values)) - len(values)))
    while len(values) > 1:
        values = lax.optimization_barrier(jnp.maximum(*jnp.split(values, 2)))
    return values[0]


def _inverse(order: jax.Array, count: int, on_accelerator: bool) -> jax.Array:
    """Return the (count,) places of the items in `order`."""
    if on_accelerator:
        return jnp.zeros(count, np.uint32).at[order[:count]].set(jnp.arange(count, dtype=np.uint32))
    return loop(0, count, lambda at, place: put(place, get(order, at), at), jnp.zeros_like(order))[:count]


def sorted_by(key: jax.Array, order: jax.Array, count: int, highest: Any, on_accelerator: bool) -> jax.Array:
    """Return `order` with its first `count` items sorted by `key[item]`, from 0 to `highest`. Ties keep their order.

    Both arrays have lengths that suit `get`. A CPU does a radix sort, with as few digits as `highest` allows.
    """
    if on_accelerator:
        items = order[:count]
        return order.at[:count].set(lax.sort((take(key, items), items), is_stable=True, num_keys=1)[1])
    most_bits = min(max(count.bit_length(), 6), 16)  # of a digit: more counters would cost more than another digit
    highest = lax.max(lax.convert_element_type(highest, np.uint32), ONE)
    bits = 32 - lax.clz(highest)
    digits = lax.div(bits + (most_bits - 1), np.uint32(most_bits))
    width = lax.div(bits + digits - ONE, digits)

    def by_digit(number: jax.Array, order: jax.Array) -> jax.Array:
        def digit(at: jax.Array) -> jax.Array:
            return get(key, get(order, at)).astype(np.uint32) >> number * width & (ONE << width) - ONE

        def tally(at: jax.Array, counts: jax.Array) -> jax.Array:
            return put(counts, digit(at), get(counts, digit(at)) + ONE)

        def add_up(at: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            return put(carry[0], at, carry[1]), carry[1] + get(counts, at)

        def deal(at: jax.Array, carry: Any) -> Any:
            dealt, firsts, own, place = carry
            firsts, following = put(firsts, own, place + ONE), digit(at + ONE)
            return put(dealt, place, get(order, at)), firsts, following, get(firsts, following)

        none = jnp.zeros(1 << most_bits, np.uint32)
        counts, used = loop(0, count, tally, none), lax.min(highest >> number * width, (ONE << width) - ONE) + ONE
        firsts = loop(0, used, add_up, (none, none[0]))[0]
        return loop(0, count, deal, (jnp.zeros_like(order), firsts, digit(ZERO), get(firsts, digit(ZERO))))[0]

    return loop(0, digits, by_digit, order)
