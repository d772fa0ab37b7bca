"""The `Schedule` class, and the conversions between a schedule and a `Plan`, which has no times."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Number
from jaxshop.model.timing import Plan as Plan
from jaxshop.model.timing import Times, earliest_times, visible_in_floats


class ScheduledOperation(NamedTuple):
    """One row of a schedule, with the names that the instance gives the job, the operation and the machine."""

    job: Name
    operation: Name
    machine: Name
    start: Number
    end: Number


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Where and when each operation runs. Building one checks only the shapes; `jaxshop.check` judges it.

    Parameters:
        instance: The shop.
        machine: (operations,) indices into `instance.machines`, in the instance's order of operations.
        start: (operations,) the first moment of work.
        end: (operations,) the last moment of work. With pauses over closed time, that is later than start + duration.

    Raises:
        InputError: If an array has another shape or type, or a machine's index is out of range.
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
        """The end of the last operation."""
        return self.end.max().item()

    @property
    def operations(self) -> list[ScheduledOperation]:
        """The schedule's rows, job by job. Each has `job`, `operation`, `machine`, `start` and `end`."""
        columns = (self.instance.operation_names, self.machine.tolist(), self.start.tolist(), self.end.tolist())
        return [
            ScheduledOperation(job, operation, self.instance.machines[machine], start, end)
            for (job, operation), machine, start, end in zip(*columns, strict=True)
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.instance == other.instance and self.operations == other.operations

    def __repr__(self) -> str:
        return f"<Schedule: {self.instance.num_operations} operations, makespan {self.makespan}>"


def calendar_of(schedule: Schedule) -> Calendar | None:
    """Return the instance's calendar, if it has one that gives every time of the schedule a date."""
    calendar = schedule.instance.calendar
    return calendar if all(date_of(calendar, time) for time in (0, schedule.makespan)) else None


def plan_by_time(instance: Instance, times: np.ndarray, option: np.ndarray) -> Plan:
    """Return the plan that follows `times`, the starts or the ends of a feasible timetable."""
    topological = tables(instance).topological
    # Stable, because an operation of no duration ties with its neighbour in the job.
    return Plan(topological[np.argsort(np.asarray(times)[topological], kind="stable")], np.asarray(option))


def plan_by_priority(instance: Instance, priorities: np.ndarray, option: np.ndarray) -> Plan:
    """Return the plan in which lower priorities go first, except that no operation goes before its predecessors."""
    shop, raised = tables(instance), priorities.tolist()
    if (priorities[shop.arcs[:, 0]] > priorities[shop.arcs[:, 1]]).any():
        for operation in shop.topological.tolist():
            for before in shop.predecessors[operation]:
                raised[operation] = max(raised[operation], raised[before])
    return plan_by_time(instance, np.array(raised), option)


def plan_of(schedule: Schedule) -> Plan:
    """Return the order and the machines of a feasible schedule."""
    shop = tables(schedule.instance)
    owner = np.repeat(np.arange(len(shop.job)), np.diff(shop.first_option))
    option = np.flatnonzero(shop.machine == schedule.machine[owner]) - shop.first_option[:-1]
    # Within the check's tolerance for rounding, an operation may end a hair before its predecessor.
    return plan_by_priority(schedule.instance, schedule.end, option)


def quick_plan(instance: Instance) -> Plan:
    """Return a simple plan at little cost: the fastest machines, and the most work remaining first."""
    shop = tables(instance)
    fastest = np.array([shop.duration[first:last].argmin() for first, last in pairwise(shop.first_option)])
    return plan_by_time(instance, -work_remaining(shop, shop.duration[shop.first_option[:-1] + fastest]), fastest)


def work_remaining(shop: Tables, durations: np.ndarray) -> np.ndarray:
    """Return for each operation the longest path along job arcs from its start."""
    remaining = durations.tolist()
    for operation in shop.topological[::-1].tolist():
        remaining[operation] += max((remaining[after] for after in shop.successors[operation]), default=0)
    return np.array(remaining)


def timetable(instance: Instance, plan: Plan) -> Schedule:
    """Start each operation as early as the plan allows, in exact arithmetic on the user's own numbers."""
    shop = tables(instance)
    return schedule_at(instance, plan, earliest_times(shop, shop.timing, plan))


def schedule_at(instance: Instance, plan: Plan, times: Times) -> Schedule:
    """Return the schedule with the plan's machines, at `times` in the unit of the tables."""
    shop = tables(instance)
    start, end = np.array([list(map(shop.in_user_units, column)) for column in visible_in_floats(shop, plan, times)])
    return Schedule(instance, shop.machine[shop.first_option[:-1] + plan.option], start, end)


def times_of(schedule: Schedule) -> Times:
    """Return the schedule's times in the unit of its tables."""
    count = tables(schedule.instance).count
    return Times(*(list(map(count, column.tolist())) for column in (schedule.start, schedule.end)))
