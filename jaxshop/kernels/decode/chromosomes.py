"""Tay and Wibowo's chromosomes A to D, as orders of operations for the two-row decoder.

The queues of A and the bits of B and D are preferences for one operation to go before another. Those may form a cycle.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import Placing
from jaxshop.kernels.lanes import take
from jaxshop.kernels.scalar import loop
from jaxshop.kernels.wide import at_least_of, repeat
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables

MOST_CELLS = 2**31 - 1  # the most cells that the table of pairs can index
BYTES_A_CELL = 24  # for each cell of that table, while it is built
_BLOCKED = np.int32(2**31 - 1)
_COUNT_BITS = 15  # On an accelerator, one number holds a member's counts of arcs and of preferences.


class Strings(NamedTuple):
    """A population of chromosomes, with a row for each individual. Strings that a chromosome lacks are None."""

    option: Any  # A1, B1, C2, D2: each operation's choice among its own machines
    sequence: Any = None  # C1, D1: a sequence of jobs
    queues: Any = None  # A2: the operations of the first machine in their order, then of the second, and so on
    bits: Any = None  # B2, D3: for each pair of operations, 0 if the one that is listed first goes first


class Groups(NamedTuple):
    """The sets of operations that a chromosome's preferences order: all operations for A and B, each job for D."""

    member: Any  # (groups, most) operations in a topological order; `operations` fills a row
    successors: Any  # (groups, most, most successors) as columns of `member`
    cell: Any  # (operations,) where each is in the flattened `member`
    pair: Any = None  # (groups, most, most) 2 x the bit of two members, + 1 if the second is listed first; or -1
    ends: Any = None  # (2, bits) the operations of each pair


class Structure(NamedTuple):
    """What chromosomes need to know of a shop."""

    job: Any  # (operations,)
    options: Any  # (operations,) how many options each has
    machine: Any  # (operations, most options)
    groups: Groups | None  # None if the chromosome states no preferences


def structure_of(instance: Instance, letter: str) -> Structure:
    shop = tables(instance)
    options = np.diff(shop.first_option)
    machine = shop.machine[shop.first_option[:-1, None] + np.minimum(np.arange(options.max()), options[:, None] - 1)]
    groups = None if letter == "c" else _groups(instance, letter)
    return Structure(shop.job.astype(np.int32), options.astype(np.int32), machine.astype(np.int32), groups)


def pair_table_size(instance: Instance, letter: str) -> tuple[int, int]:
    """Return upper bounds on a chromosome's bits and on the bytes that `structure_of` needs for its table of pairs."""
    if letter == "b":
        size = instance.num_operations
        return size * (size - 1) // 2, BYTES_A_CELL * size**2
    if letter == "d" and not tables(instance).chains:
        lengths = np.bincount(instance.operation_jobs)
        return int((lengths**2).sum()) // 2, BYTES_A_CELL * len(lengths) * int(lengths.max()) ** 2
    return 0, 0


def bit_count(structure: Structure) -> int:
    return 0 if structure.groups is None or structure.groups.ends is None else structure.groups.ends.shape[1]


def machines_of(structure: Structure, option: jax.Array) -> jax.Array:
    return take(structure.machine, jnp.arange(len(structure.job)), option)


def lined_up(machine: jax.Array, order: jax.Array) -> jax.Array:
    """Return the machines' queues that follow the (individuals, operations) `order`."""
    by_machine = jnp.argsort(jnp.take_along_axis(machine, order, axis=1), axis=1, stable=True)
    return jnp.take_along_axis(order, by_machine, axis=1)


def place_in(order: jax.Array) -> jax.Array:
    """Return each operation's place in its row of `order`; -1 for one that the row does not name."""
    places = jnp.arange(order.shape[1], dtype=np.int32)
    return jax.vmap(lambda row: jnp.full_like(places, -1).at[row].set(places, mode="drop"))(order)


def to_placing(structure: Structure, strings: Strings, repair: bool) -> tuple[Placing, Strings]:
    """Return the `Placing` to decode, and the strings as `repair` leaves them.

    Without repair, an individual whose preferences form a cycle decodes as invalid.
    """
    groups, size = structure.groups, len(structure.job)
    if groups is None:
        sequence = jnp.zeros_like(strings.option) if strings.sequence is None else strings.sequence
        return Placing(sequence, strings.option), strings
    machine = machines_of(structure, strings.option)
    queued = None if strings.queues is None else place_in(strings.queues)
    # D's bits order all their pairs, and those of A and B only operations that share a machine.
    binding = machine if strings.sequence is None else None

    def order_groups(on_accelerator: bool, machine: Any, queued: Any, bits: Any) -> tuple[jax.Array, jax.Array]:
        def in_group(member: jax.Array, successors: jax.Array, pair: Any) -> tuple[jax.Array, jax.Array]:
            own_machine, own_place = jax.tree.map(lambda row: take(row, member), (machine, queued))

            def preferred_after(one: jax.Array) -> jax.Array:
                if pair is None:
                    after = own_place > own_place[one]
                else:
                    after = (pair[one] >= 0) & (take(bits, jnp.maximum(pair[one], 0) >> 1) == pair[one] & 1)
                return after if machine is None else after & (own_machine == own_machine[one])

            is_wide = on_accelerator and len(member) < 2**_COUNT_BITS - 1
            ordering = _order_by_preferences_wide if is_wide else _order_by_preferences
            columns, is_cyclic = ordering(member < size, successors, preferred_after)
            return jnp.where(member < size, take(member, columns), size), is_cyclic

        placed, is_cyclic = jax.vmap(in_group)(groups.member, groups.successors, groups.pair)
        return placed.reshape(-1), is_cyclic.any()

    def order_all(on_accelerator: bool, *rows: Any) -> tuple[jax.Array, jax.Array]:
        return jax.vmap(partial(order_groups, on_accelerator))(*rows)

    placed, is_cyclic = backend.by_platform(order_all, binding, queued, strings.bits)
    option = strings.option if repair else jnp.where(is_cyclic[:, None], -1, strings.option)
    if strings.sequence is None:
        placing = Placing(take(structure.job, placed), option, order=placed)
    else:
        substitute = jnp.pad(placed[:, groups.cell], ((0, 0), (0, 1)), constant_values=size)
        placing = Placing(strings.sequence, option, substitute)
    return placing, _repaired(structure, strings, placed, binding) if repair else strings


@partial(jax.jit, static_argnums=(2, 3))
def placing_of_rows(structure: Structure, genomes: jax.Array, letter: str, repair: bool) -> Placing:
    """Return the `Placing` of genomes that hold a chromosome's strings in one row. Bad genes decode as invalid."""
    size = len(structure.job)
    genes = jnp.where((genomes >= 0) & (genomes <= min(int(_BLOCKED), jnp.iinfo(genomes.dtype).max)), genomes, 0)
    first, second = (genes[:, at : at + size].astype(np.int32) for at in (0, size))
    bits = genes[:, -bit_count(structure) :] if bit_count(structure) else None
    if letter == "d":
        strings = Strings(second, first, bits=bits)
    else:
        strings = Strings(first, None, second if letter == "a" else None, bits)
    is_valid = (genes == genomes).all(axis=1)
    if strings.queues is not None:
        is_valid &= (place_in(strings.queues) >= 0).all(axis=1)
    if bits is not None:
        is_valid &= (bits <= 1).all(axis=1)
    placing = to_placing(structure, strings, repair)[0]
    return placing._replace(option=jnp.where(is_valid[:, None], placing.option, -1))


def _repaired(structure: Structure, strings: Strings, order: jax.Array, binding: Any) -> Strings:
    """Return the strings, changed so that the preferences that count agree with `order`."""
    assert structure.groups is not None
    if strings.queues is not None:
        return strings._replace(queues=lined_up(binding, order).astype(strings.queues.dtype))
    (first, second), place = structure.groups.ends, place_in(order)
    bits = (place[:, first] > place[:, second]).astype(strings.bits.dtype)
    if binding is not None:
        bits = jnp.where(binding[:, first] == binding[:, second], bits, strings.bits)
    return strings._replace(bits=bits)


def _order_by_preferences(
    is_real: jax.Array, successors: jax.Array, preferred_after: Callable[[jax.Array], jax.Array]
) -> tuple[jax.Array, jax.Array]:
    """Return an order of a group's members that keeps the arcs, and whether it had to break a preference.

    Each step takes, of the members whose predecessors are placed, the first with the fewest preferences against it.
    """
    columns = jnp.arange(len(is_real), dtype=np.int32)

    def after(one: jax.Array) -> jax.Array:
        return jnp.stack([(columns[:, None] == successors[one]).any(axis=1), preferred_after(one) & is_real[one]])

    def place(state: tuple[Any, Any], _: None) -> tuple[tuple[Any, Any], tuple[jax.Array, jax.Array]]:
        waiting, (arcs, preferences) = state
        against = jnp.where(waiting & (arcs == 0), preferences, _BLOCKED)
        fewest = against.min()
        one = jnp.where(against == fewest, columns, _BLOCKED).min()
        return (waiting & (columns != one), state[1] - after(one)), (one, (fewest > 0) & (fewest < _BLOCKED))

    counts = loop(0, len(columns), lambda one, counts: counts + after(one), jnp.zeros((2, len(columns)), np.int32))
    order, broke = lax.scan(place, (is_real, counts), length=len(columns))[1]
    return order, broke.any()


def _order_by_preferences_wide(
    is_real: jax.Array, successors: jax.Array, preferred_after: Callable[[jax.Array], jax.Array]
) -> tuple[jax.Array, jax.Array]:
    """Return what `_order_by_preferences` does, in two launches a step.

    One number says where a member stands: at first its arcs and preferences, and then when and how it was placed.
    """
    columns, placed = jnp.arange(len(is_real), dtype=np.int32), np.int32(1 << 2 * _COUNT_BITS)

    def after(one: jax.Array) -> jax.Array:
        arcs = sum((columns == successor).astype(np.int32) for successor in take(successors, one))
        return (arcs << _COUNT_BITS) + (preferred_after(one) & take(is_real, one))

    def place(step: jax.Array, standing: jax.Array) -> jax.Array:
        fewest, one = at_least_of((standing, columns))
        waiting = jnp.where(columns == one, placed + 2 * step + (fewest > 0), standing - after(one))
        return jnp.where(standing < placed, waiting, standing)

    first = jnp.where(is_real, jax.vmap(after)(columns).sum(axis=0, dtype=np.int32), _BLOCKED - 1)
    standing = repeat(len(columns), place, first)
    return jnp.argsort(standing).astype(np.int32), (standing & 1 == 1).any()


def _groups(instance: Instance, letter: str) -> Groups | None:
    shop, size = tables(instance), instance.num_operations
    if size == 1 or (letter == "d" and shop.chains):
        return None
    group = shop.job if letter == "d" else np.zeros(size, int)
    sizes = np.bincount(group)
    most = int(sizes.max())
    if letter != "a" and len(sizes) * most**2 > MOST_CELLS:
        raise InputError(f"chromosome {letter.upper()} cannot hold the pairs of {most} operations; use two-row")
    column = np.argsort(np.lexsort((np.argsort(shop.topological), group))) - (np.cumsum(sizes) - sizes)[group]
    member = np.full((len(sizes), most), size, np.int32)
    member[group, column] = np.arange(size)
    successors = np.full((*member.shape, max(1, *map(len, shop.successors))), most, np.int32)
    for operation, every in enumerate(shop.successors):
        afters = [after for after in every if group[after] == group[operation]]
        successors[group[operation], column[operation], : len(afters)] = column[afters]
    groups = Groups(member, successors, (group * most + column).astype(np.int32))
    if letter == "a":
        return groups
    first, second = ends = np.array(np.triu_indices(size, 1) if letter == "b" else free_pairs(instance), np.int32)
    pair, number = np.full((*member.shape, most), -1, np.int32), 2 * np.arange(len(first), dtype=np.int32)
    pair[group[first], column[first], column[second]] = number
    pair[group[first], column[second], column[first]] = number + 1
    return groups._replace(pair=pair, ends=ends) if len(first) else None


def free_pairs(instance: Instance) -> np.ndarray:
    """Return the (2, pairs) operations of one job that no chain of arcs orders."""
    pairs, first = [np.zeros((2, 0), int)], 0
    for job in instance.jobs:
        if job.arcs is not None:
            reaches, rank = np.eye(len(job.operations), dtype=bool), np.argsort(job.topological_order())
            for before, after in sorted(job.precedences, key=lambda arc: -rank[arc[0]]):
                reaches[before] |= reaches[after]
            pairs.append(first + np.array(np.nonzero(np.triu(~(reaches | reaches.T)))))
        first += len(job.operations)
    return np.concatenate(pairs, axis=1)
