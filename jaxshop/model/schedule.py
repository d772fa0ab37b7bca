"""A timetable, and how an order of operations becomes one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Number


class ScheduledOperation(NamedTuple):
    """One row of a timetable, spelled as the input spells it."""

    job: Name
    operation: Name
    machine: Name
    start: Number
    end: Number


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Where and when each operation runs: three arrays of shape (operations,), in the instance's order.

    `machine` indexes `instance.machines`. Building one checks only the shapes; `jaxshop.check` judges it.
    """

    instance: Instance
    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def __post_init__(self) -> None:
        shape = (self.instance.num_operations,)
        for name, kinds in (("machine", "iu"), ("start", "iuf"), ("end", "iuf")):
            array = np.array(getattr(self, name))
            if array.shape != shape or array.dtype.kind not in kinds:
                wanted = "whole numbers" if name == "machine" else "numbers"
                raise InputError(
                    f"`{name}` must be {wanted} of shape {shape}, not {array.dtype} of shape {array.shape}"
                )
            array = array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.machine.min() < 0 or self.machine.max() >= self.instance.num_machines:
            raise InputError(f"`machine` must hold indices from 0 to {self.instance.num_machines - 1}")

    @property
    def makespan(self) -> Number:
        return self.end.max().item()

    @property
    def operations(self) -> list[ScheduledOperation]:
        """The rows, job by job."""
        columns = (self.instance.operation_names, self.machine.tolist(), self.start.tolist(), self.end.tolist())
        return [
            ScheduledOperation(job, operation, self.instance.machines[machine], start, end)
            for (job, operation), machine, start, end in zip(*columns, strict=True)
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.instance == other.instance and self.operations == other.operations

    def __repr__(self) -> str:
        return f"<Schedule: {self.instance.num_operations} operations, makespan {self.makespan}>"


class Plan(NamedTuple):
    """What a search decides, without the times."""

    order: np.ndarray  # (operations,) every operation after its predecessors
    option: np.ndarray  # (operations,) which of its own options each operation takes


def plan_by_time(instance: Instance, times: np.ndarray, option: np.ndarray) -> Plan:
    """The plan that follows `times`, the starts or the ends of a feasible timetable."""
    topological = tables(instance).topological
    # Stable, because an operation of no duration ties with its neighbour in the job.
    return Plan(topological[np.argsort(np.asarray(times)[topological], kind="stable")], np.asarray(option))


def plan_of(schedule: Schedule) -> Plan:
    """The order and the machines of a feasible schedule."""
    shop = tables(schedule.instance)
    owner = np.repeat(np.arange(len(shop.job)), np.diff(shop.first_option))
    option = np.flatnonzero(shop.machine == schedule.machine[owner]) - shop.first_option[:-1]
    ends = schedule.end.tolist()
    # Within the check's tolerance for rounding, an operation may end a hair before its predecessor.
    for operation in shop.topological.tolist():
        for before in shop.predecessors[operation]:
            ends[operation] = max(ends[operation], ends[before])
    return plan_by_time(schedule.instance, np.array(ends), option)


def quick_plan(instance: Instance) -> Plan:
    """A plan for when there was no time to search: fastest machines, and the most work remaining first."""
    shop = tables(instance)
    fastest = np.array([shop.duration[first:last].argmin() for first, last in pairwise(shop.first_option)])
    return plan_by_time(instance, -work_remaining(shop, shop.duration[shop.first_option[:-1] + fastest]), fastest)


def work_remaining(shop: Tables, durations: np.ndarray) -> np.ndarray:
    """(operations,) the longest path through its job from each operation's start."""
    remaining = durations.tolist()
    for operation in shop.topological[::-1].tolist():
        remaining[operation] += max((remaining[after] for after in shop.successors[operation]), default=0)
    return np.array(remaining)


def earliest_ends(
    shop: Tables, plan: Plan, duration: np.ndarray, release: np.ndarray, available_from: np.ndarray
) -> list[int]:
    """When each operation ends if it starts as early as the plan allows. Times are by option, job and machine."""
    chosen = shop.first_option[:-1] + plan.option
    machines, durations, ends = shop.machine[chosen].tolist(), duration[chosen].tolist(), release[shop.job].tolist()
    free, predecessors = available_from.tolist(), shop.predecessors
    for operation in plan.order.tolist():
        start, machine = ends[operation], machines[operation]
        for before in predecessors[operation]:
            start = max(start, ends[before])
        if durations[operation]:
            start = max(start, free[machine])
            free[machine] = start + durations[operation]
        ends[operation] = start + durations[operation]
    return ends


def timetable(instance: Instance, plan: Plan) -> Schedule:
    """Start each operation as early as the plan allows, in exact arithmetic on the user's own numbers."""
    shop = tables(instance)
    chosen = shop.first_option[:-1] + plan.option
    ends = np.array(earliest_ends(shop, plan, shop.duration, shop.release, shop.available_from), dtype=object)
    start, end = (np.array(list(map(shop.in_user_units, times))) for times in (ends - shop.duration[chosen], ends))
    return Schedule(instance, shop.machine[chosen], start, end)
