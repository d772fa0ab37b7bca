"""What decoders share: the earliest start of an operation, and the schedules that they fill."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels import timing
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


class Placing(NamedTuple):
    """In which order operations are placed, and where. Arrays of shape (individuals, operations)."""

    sequence: Any  # job indices; a job's k-th appearance places the k-th operation of its topological order
    option: Any  # by operation
    substitute: Any = None  # by operation: the one of its job that takes its turn
    order: Any = None  # by step: the operation itself, which must be of the sequence's job


def plan_of_member(instance: Instance, member: ScheduleBatch) -> Plan:
    """Return the plan of one individual whose arrays are NumPy's."""
    return plan_by_time(
        instance, member.end, np.zeros(len(member.end), int) if member.option is None else member.option
    )


def bytes_per_member(shop: Shop) -> int:
    """Return the size of one individual's ends and options."""
    return shop.operations * (np.dtype(shop.time_type).itemsize + shop.machine.dtype.itemsize * (shop.options > 1))


class Machines(NamedTuple):
    """The machines of each lane. Arrays of shape (machines, lanes), or the entries that one operation writes."""

    free: jax.Array
    state: Any  # what the next changeover depends on; None in a shop without changeovers


class Request(NamedTuple):
    """What is needed to work out an option's slot again, after its machine has got another operation."""

    option: Any  # its index in the timing
    ready: jax.Array
    duration: jax.Array
    changeover: Any


class Slot(NamedTuple):
    """Where and when each lane's operation could run. Arrays of shape (lanes,)."""

    machine: jax.Array
    start: jax.Array
    span: jax.Array  # from the start to the end: the duration and any pauses
    request: Request | None = None  # None where lengths are fixed


def earliest_slot(shop: Shop, machines: Machines, operation: jax.Array, option: Any, ready: jax.Array) -> Slot:
    """Return the slot of an operation's `option`, if its predecessors let it start at `ready`."""
    machine, request = request_for(shop, operation, option, ready)
    return slot_after(shop, jax.tree.map(lambda array: pick(array, machine), machines), machine, request)


def request_for(shop: Shop, operation: jax.Array, option: Any, ready: jax.Array) -> tuple[jax.Array, Request]:
    """Return the machine of an operation's `option`, and what it asks of that machine."""
    machine, duration = (take(table, shop.row(operation), option) for table in (shop.machine, shop.duration))
    if shop.timing.not_before is not None:
        ready = timing.released(shop.timing, shop.row(operation), ready)
    return machine, Request(shop.option_index(operation, option), ready, duration, None)


def slot_after(shop: Shop, before: Machines, machine: jax.Array, request: Request) -> Slot:
    """Return the slot of a request on a machine that is as `before` says."""
    changeover = timing.changeover_time(shop.timing, before.state, request.option)
    start, end = timing.place(shop.timing, request.option, request.ready, before.free, changeover, request.duration)
    if shop.timing.has_fixed_lengths:
        return Slot(machine, start, request.duration)
    return Slot(machine, start, end - start, request._replace(changeover=changeover))


def machine_after(shop: Shop, operation: jax.Array, machine: jax.Array, end: jax.Array) -> Machines:
    """Return how an operation that ends at `end` leaves its machine."""
    state = None if shop.timing.changeovers is None else timing.state_after(shop.timing, shop.row(operation))
    return Machines(jnp.where(machine == NO_MACHINE, 0, end), state)


def job_ready(shop: Shop, operation: jax.Array, end: jax.Array) -> jax.Array:
    """Return when an operation that ends at `end` lets its successors start."""
    return end if shop.timing.lag is None else timing.job_ready(shop.timing, shop.row(operation), end)


def idle_machines(shop: Shop, lanes: int) -> Machines:
    free = by_lane(shop.available_from, lanes)
    return Machines(free, None if shop.timing.changeovers is None else jnp.zeros(free.shape, np.int32))


def releases(shop: Shop, operations: Any, lanes: int) -> jax.Array:
    """Return the (len(operations), lanes) release dates."""
    return take(shop.release, shop.row(by_lane(jnp.asarray(operations), lanes)))


def blank_records(shop: Shop, lanes: int, whole: bool, places: bool = False) -> tuple[Any, ...]:
    """Return (operations, lanes) arrays for the ends, the options and the places, each only if it is needed."""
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
    """Return the option whose `slots(option)` ends first, and that slot. A tie goes to the first option."""

    def better(option: jax.Array, best: tuple[jax.Array, Slot]) -> tuple[jax.Array, Slot]:
        slot = slots(option)
        wins = (slot.machine != shop.padding_machine) & (slot.start + slot.span < best[1].start + best[1].span)
        return jax.tree.map(lambda new, old: jnp.where(wins, new, old), (option, slot), best)

    first = jnp.zeros(lanes, np.int32), slots(np.int32(0))
    return first if shop.options == 1 else jax.lax.fori_loop(np.int32(1), np.int32(shop.options), better, first)
