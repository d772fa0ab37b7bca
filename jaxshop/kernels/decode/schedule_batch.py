"""What decoders share: the earliest start of an operation, and the timetables that they fill."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.decode.shop import NO_MACHINE, Shop
from jaxshop.kernels.lanes import by_lane, narrowest, pick, take
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import Plan, plan_by_time

INVALID = -1  # the makespan that a decoder gives a genome that stands for no schedule


class ScheduleBatch(NamedTuple):
    """Decoded schedules, in ticks."""

    value: Any  # (individuals,) the makespan from a decoder, and the objective's score once `scored`
    end: Any = None  # (individuals, operations), if asked for
    option: Any = None  # (individuals, operations), if asked for and the shop is flexible
    place: Any = None  # (individuals, operations), if asked for: how many were placed before it
    genome: Any = None  # a tree of (individuals, ...) arrays, for methods that cannot read it off the schedule


def plan_of_member(instance: Instance, member: ScheduleBatch) -> Plan:
    """For one individual, in NumPy."""
    return plan_by_time(
        instance, member.end, np.zeros(len(member.end), int) if member.option is None else member.option
    )


def bytes_per_member(shop: Shop) -> int:
    """Of its ends and options."""
    return shop.operations * (np.dtype(shop.time_type).itemsize + shop.machine.dtype.itemsize * (shop.options > 1))


class Slot(NamedTuple):
    """Where and when each lane's operation could run. Arrays of shape (lanes,)."""

    machine: jax.Array
    start: jax.Array
    duration: jax.Array


def earliest_slot(shop: Shop, free: jax.Array, operation: jax.Array, option: Any, ready: jax.Array) -> Slot:
    """`free` is (machines, lanes): when each machine is; `ready` is when the job is."""
    machine, duration = (take(table, shop.row(operation), option) for table in (shop.machine, shop.duration))
    return Slot(machine, jnp.maximum(ready, pick(free, machine)), duration)


def free_after(machine: jax.Array, end: jax.Array) -> jax.Array:
    """When `machine` is free again after an operation that ends at `end`."""
    return jnp.where(machine == NO_MACHINE, 0, end)


def idle_machines(shop: Shop, lanes: int) -> jax.Array:
    return by_lane(shop.available_from, lanes)


def releases(shop: Shop, operations: Any, lanes: int) -> jax.Array:
    """(len(operations), lanes)"""
    return take(shop.release, shop.row(by_lane(jnp.asarray(operations), lanes)))


def blank_records(shop: Shop, lanes: int, whole: bool, places: bool = False) -> tuple[Any, ...]:
    """(operations, lanes) arrays for the ends, the options and the places, each only if it is needed."""
    needed = whole, whole and shop.options > 1, places
    kinds = shop.time_type, shop.machine.dtype, narrowest(shop.operations)
    return tuple(
        jnp.zeros((shop.operations, lanes), kind) if need else None for need, kind in zip(needed, kinds, strict=True)
    )


def to_record(records: tuple[Any, ...], end: jax.Array, option: jax.Array, place: Any = None) -> tuple[Any, ...]:
    return tuple(None if record is None else value for record, value in zip(records, (end, option, place), strict=True))


def finished(makespan: jax.Array, records: tuple[Any, ...]) -> ScheduleBatch:
    return ScheduleBatch(makespan, *jax.tree.map(jnp.transpose, records))


def soonest(slots: Any, shop: Shop, lanes: int) -> tuple[jax.Array, Slot]:
    """Among `slots(option)` for every option, the one that ends first; a tie goes to the first option."""

    def better(option: jax.Array, best: tuple[jax.Array, Slot]) -> tuple[jax.Array, Slot]:
        slot = slots(option)
        wins = (slot.machine != shop.padding_machine) & (slot.start + slot.duration < best[1].start + best[1].duration)
        return jax.tree.map(lambda new, old: jnp.where(wins, new, old), (option, slot), best)

    first = jnp.zeros(lanes, np.int32), slots(np.int32(0))
    return first if shop.options == 1 else jax.lax.fori_loop(np.int32(1), np.int32(shop.options), better, first)
