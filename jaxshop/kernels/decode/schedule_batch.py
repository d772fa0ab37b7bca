"""What goes into decoders and what comes out: orders of operations, priority rules, and batches of schedules."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import narrowest
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import UntimedPlan, plan_by_time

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


def plan_of_member(instance: Instance, member: ScheduleBatch) -> UntimedPlan:
    """Return the plan of one individual whose arrays are NumPy's."""
    option = np.zeros(len(member.end), int) if member.option is None else member.option
    return plan_by_time(instance, member.end, option)


def bytes_per_member(shop: Shop) -> int:
    """Return the size of one individual's ends and options."""
    return shop.operations * (np.dtype(shop.time_type).itemsize + shop.machine.dtype.itemsize * (shop.options > 1))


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


class PriorityRule(NamedTuple):
    """How the lanes choose from their conflict sets. The lowest rank wins; a tie goes to the first job."""

    lanes: int
    traits: Callable[[jax.Array], Any]  # (..., lanes) operations -> a tree of arrays
    ranking: Callable[[jax.Array], Callable[["Candidate"], jax.Array]]  # step -> candidate -> signed ranks
    uses_floats: bool = False  # whether the ranks are worked out with floats


class Candidate(NamedTuple):
    """A member of each lane's conflict set."""

    row: jax.Array  # its row on the board
    traits: Any
    start: jax.Array
    duration: jax.Array
    changeover: Any  # None in a shop without changeovers
