"""The step that places an operation: `earliest` finds its slot on the shop floor, and `commit` takes that slot.

Each decoder stores its floor in the way that suits its device. So a caller says how to read a row, and writes the
rows that `commit` returns. `Floor` in `model/timing.py` is the same step on the host.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.decode.shop import NO_MACHINE, Shop
from jaxshop.kernels.lanes import by_lane, pick, take
from jaxshop.model.errors import InputError
from jaxshop.model.features import FIXED_LENGTHS

Resources = Sequence[jax.Array]  # all that a mode holds, the machine first
Read = Callable[[jax.Array, jax.Array], jax.Array]  # from one of the floor's arrays and a resource to its entry


class Floor(NamedTuple):
    """The shop floor part way through a plan. Arrays of shape (resources, lanes), or one resource's entries."""

    free: jax.Array
    family: Any  # what the next changeover depends on; None in a shop without changeovers


class Request(NamedTuple):
    """What is needed to work out a mode's slot again, after its machine has got another operation."""

    mode: Any  # its index in the timing
    ready: jax.Array
    duration: jax.Array
    changeover: Any = None


class Slot(NamedTuple):
    """Where and when each lane's operation could run. Arrays of shape (lanes,)."""

    resources: Resources
    start: jax.Array
    span: jax.Array  # from the start to the end: the duration and any pauses
    request: Request | None = None  # None where lengths are fixed


def empty_floor(shop: Shop, lanes: int) -> Floor:
    free = by_lane(shop.available_from, lanes)
    return Floor(free, None if shop.timing.changeovers is None else jnp.zeros(free.shape, np.int32))


def releases(shop: Shop, operations: Any, lanes: int) -> jax.Array:
    """Return the (len(operations), lanes) release dates."""
    return take(shop.release, shop.row(by_lane(jnp.asarray(operations), lanes)))


def job_ready(shop: Shop, operation: jax.Array, end: jax.Array) -> jax.Array:
    """Return when an operation that ends at `end` lets its successors start."""
    return end if shop.timing.lag is None else timing.job_ready(shop.timing, shop.row(operation), end)


def earliest(shop: Shop, floor: Floor, operation: jax.Array, option: Any, ready: jax.Array) -> Slot:
    """Return the slot of an operation's `option`, if its predecessors let it start at `ready`."""
    return slot_for(shop, floor, *request_for(shop, operation, option, ready))


def commit(shop: Shop, operation: jax.Array, resources: Resources, end: jax.Array) -> list[tuple[jax.Array, Floor]]:
    """Return each row of the floor that an operation changes by ending at `end`, with the row's new entries."""
    family = None if shop.timing.changeovers is None else timing.state_after(shop.timing, shop.row(operation))
    return [(resource, Floor(jnp.where(resource == NO_MACHINE, 0, end), family)) for resource in resources]


def request_for(shop: Shop, operation: jax.Array, option: Any, ready: jax.Array) -> tuple[Resources, Request]:
    """Return the resources of an operation's `option`, and what it asks of them. This half of `earliest` looks up."""
    resources, duration = jax.tree.map(lambda table: take(table, shop.row(operation), option), shop.modes)
    if shop.timing.not_before is not None:
        ready = timing.released(shop.timing, shop.row(operation), ready)
    return resources, Request(shop.option_index(operation, option), ready, duration)


def slot_for(shop: Shop, floor: Floor, resources: Resources, request: Request, read: Read = pick) -> Slot:
    """Return the slot of a request. This half of `earliest` reads the floor."""
    ready, free, changeover = waits_for(shop, floor, resources, request.mode, request.ready, read)
    start, end = timing.place(shop.timing, request.mode, ready, free, changeover, request.duration)
    if shop.timing.features <= FIXED_LENGTHS:
        return Slot(resources, start, request.duration)
    return Slot(resources, start, end - start, request._replace(changeover=changeover))


def waits_for(
    shop: Shop, floor: Floor, resources: Resources, mode: Any, ready: jax.Array, read: Read
) -> tuple[jax.Array, jax.Array, Any]:
    """Return what a mode waits for: its job and its other resources, its machine, and the changeover there."""
    for other in resources[1:]:
        ready = jnp.maximum(ready, read(floor.free, other))
    free, family = jax.tree.map(lambda array: read(array, resources[0]), floor)
    return ready, free, timing.changeover_time(shop.timing, family, mode)


def soonest(slots: Callable[[Any], Slot], shop: Shop, lanes: int) -> tuple[jax.Array, Slot]:
    """Return the option whose `slots(option)` ends first, and that slot. A tie goes to the first option."""

    def better(option: jax.Array, best: tuple[jax.Array, Slot]) -> tuple[jax.Array, Slot]:
        slot = slots(option)
        wins = (slot.resources[0] != shop.padding_machine) & (slot.start + slot.span < best[1].start + best[1].span)
        return jax.tree.map(lambda new, old: jnp.where(wins, new, old), (option, slot), best)

    first = jnp.zeros(lanes, np.int32), slots(np.int32(0))
    return first if shop.options == 1 else lax.fori_loop(np.int32(1), np.int32(shop.options), better, first)


@jax.jit
def time_plan(shop: Shop, order: jax.Array, option: jax.Array, durations: Any = None) -> tuple[jax.Array, jax.Array]:
    """Return the (operations, lanes) starts and ends of one plan, in a loop of fixed length.

    Parameters:
        shop: One shop, whose horizon must allow for the longest of the `durations`.
        order: (operations,) each after its predecessors.
        option: (operations,) which of its own options each operation takes.
        durations: (operations, lanes) a scenario for each lane, in ticks, with 0 just where the shop has 0.
            Without them, one lane has the shop's own.
    """
    if durations is not None and shop.timing.hours and shop.timing.hours.unbroken:
        raise InputError("scenarios of durations do not support this instance's work that may not pause")
    lanes = 1 if durations is None else durations.shape[1]

    def step(state: tuple[Floor, jax.Array], operation: jax.Array) -> tuple[Any, Any]:
        floor, ready = state
        resources, request = request_for(shop, operation, option[operation], ready[operation])
        if durations is not None:
            request = request._replace(duration=durations[operation].astype(ready.dtype))
        slot = slot_for(shop, floor, resources, request, lambda array, row: array[row])
        start, end = slot.start, slot.start + slot.span
        for row, entries in commit(shop, operation, resources, end):
            floor = jax.tree.map(lambda array, entry, row=row: array.at[row].set(entry), floor, entries)
        successors = (shop.following if shop.forks is None else shop.forks.successors)[operation]
        return (floor, ready.at[successors].max(job_ready(shop, operation, end))), (start, end)

    ready = releases(shop, np.arange(shop.operations + 1, dtype=np.int32), lanes)
    start, end = lax.scan(step, (empty_floor(shop, lanes), ready), order)[1]
    return start[jnp.argsort(order)], end[jnp.argsort(order)]
