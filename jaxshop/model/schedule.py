"""The `Schedule` class, the `UntimedPlan` that is its order and its modes, and the way between the two."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Number
from jaxshop.model.timing import NO_OPERATION, NO_RESOURCE, Times, Timing

FLOAT_BITS = 50  # Times that differ within so many leading bits are clearly different floats.


class UntimedPlan(NamedTuple):
    """A schedule without its times: the order of the operations, and each one's machine."""

    order: np.ndarray  # (operations,) every operation after its predecessors
    option: np.ndarray  # (operations,) which of its own options each operation takes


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


def names_of(row: Sequence[Any]) -> tuple[str, str]:
    """Return the job and the operation of a row as texts, by which plans and reports are matched with a shop."""
    return str(row[0]), str(row[1])


def label_of(row: Sequence[Any]) -> str:
    """Return how messages name an operation, from a row or from a pair of names."""
    return f"job {row[0]} operation {row[1]}"


def schedule_of(instance: Instance, rows: Iterable[ScheduledOperation | None]) -> Schedule:
    """Return the schedule with these rows, which are in the instance's order of operations."""
    index = {str(machine): at for at, machine in enumerate(instance.machines)}
    columns = zip(*((index[str(row.machine)], row.start, row.end) for row in rows if row), strict=True)
    return Schedule(instance, *map(np.array, columns))


def calendar_of(schedule: Schedule) -> Calendar | None:
    """Return the instance's calendar, if it has one that gives every time of the schedule a date."""
    calendar = schedule.instance.calendar
    return calendar if all(date_of(calendar, time) for time in (0, schedule.makespan)) else None


def plan_by_time(instance: Instance, times: np.ndarray, option: np.ndarray) -> UntimedPlan:
    """Return the plan that follows `times`, the starts or the ends of a feasible timetable."""
    topological = tables(instance).topological
    # Stable, because an operation of no duration ties with its neighbour in the job.
    return UntimedPlan(topological[np.argsort(np.asarray(times)[topological], kind="stable")], np.asarray(option))


def plan_by_priority(instance: Instance, priorities: np.ndarray, option: np.ndarray) -> UntimedPlan:
    """Return the plan in which lower priorities go first, except that no operation goes before its predecessors."""
    shop, raised = tables(instance), priorities.tolist()
    if (priorities[shop.arcs[:, 0]] > priorities[shop.arcs[:, 1]]).any():
        for operation in shop.topological.tolist():
            for before in shop.predecessors[operation]:
                raised[operation] = max(raised[operation], raised[before])
    return plan_by_time(instance, np.array(raised), option)


def plan_of(schedule: Schedule) -> UntimedPlan:
    """Return the order and the machines of a feasible schedule."""
    shop = tables(schedule.instance)
    option = np.flatnonzero(shop.machine == schedule.machine[shop.operation]) - shop.first_option[:-1]
    # Within the check's tolerance for rounding, an operation may end a hair before its predecessor.
    return plan_by_priority(schedule.instance, schedule.end, option)


def quick_plan(instance: Instance) -> UntimedPlan:
    """Return a simple plan at little cost: the fastest machines, and the most work remaining first."""
    shop = tables(instance)
    fastest = np.array([shop.duration[first:last].argmin() for first, last in pairwise(shop.first_option)])
    return plan_by_time(instance, -work_remaining(shop, shop.duration[shop.modes_of(fastest)]), fastest)


def work_remaining(shop: Tables, durations: np.ndarray) -> np.ndarray:
    """Return for each operation the longest path along job arcs from its start."""
    remaining = durations.tolist()
    for operation in shop.topological[::-1].tolist():
        remaining[operation] += max((remaining[after] for after in shop.successors[operation]), default=0)
    return np.array(remaining)


def timetable(instance: Instance, plan: UntimedPlan) -> Schedule:
    """Start each operation as early as the plan allows, in exact arithmetic on the user's own numbers."""
    shop = tables(instance)
    return schedule_at(instance, plan, time_plan(shop, shop.timing, plan))


def schedule_at(instance: Instance, plan: UntimedPlan, times: Times) -> Schedule:
    """Return the schedule with the plan's machines, at `times` in the unit of the tables."""
    shop = tables(instance)
    start, end = np.array([list(map(shop.in_user_units, column)) for column in _visible_in_floats(shop, plan, times)])
    return Schedule(instance, shop.machine[shop.modes_of(plan.option)], start, end)


def times_of(schedule: Schedule) -> Times:
    """Return the schedule's times in the unit of its tables."""
    count = tables(schedule.instance).count
    return Times(*(list(map(count, column.tolist())) for column in (schedule.start, schedule.end)))


def time_plan(shop: Tables, timing: Timing, plan: UntimedPlan, not_before: Mapping[int, Any] | None = None) -> Times:
    """Return the times if each operation starts as early as the plan, and its entry in `not_before`, allow."""
    floor, modes = shop.floor(timing), shop.modes_of(plan.option).tolist()
    for operation in plan.order.tolist():
        ready = floor.job_ready(operation)
        ready = max(ready, not_before.get(operation, 0)) if not_before else ready
        floor.commit(operation, modes[operation], floor.earliest(operation, modes[operation], ready))
    return floor.times


def latest_times(shop: Tables, timing: Timing, plan: UntimedPlan, deadlines: Sequence[Any]) -> Times:
    """Return the latest starts, and bounds on the ends, that keep the plan's order and each operation's deadline."""
    chosen = shop.modes_of(plan.option)
    held, durations = timing.modes.resources[chosen].tolist(), timing.duration[chosen].tolist()
    starts, ends = list(deadlines), list(deadlines)
    following: dict[int, int] = {}  # by resource
    for operation in plan.order[::-1].tolist():
        machine, duration, lag = held[operation][0], durations[operation], timing.lag.get(operation, 0)
        end = min([ends[operation], *(starts[after] - lag for after in shop.successors[operation])])
        for resource in held[operation] if duration else ():
            if resource != NO_RESOURCE and (after := following.get(resource)) is not None:
                changeover = timing.changeover(machine, operation, after) if resource == machine else 0
                end = min(end, timing.start_of(machine, starts[after], changeover))
            following[resource] = operation
        starts[operation], ends[operation] = timing.latest_start(machine, operation, end, duration), end
    return Times(starts, ends)


def _visible_in_floats(shop: Tables, plan: UntimedPlan, times: Times) -> Times:
    """Return the times, in the unit of the tables, with each first or last part of work long enough for a float.

    Work can reach past a break by less than floats resolve. It would then seem to start or end in closed time.
    """
    if shop.timing.hours is None or shop.scale == 1 or max(times.end) < 2**FLOAT_BITS:
        return times
    chosen, starts, ends = shop.modes_of(plan.option), list(times.start), list(times.end)
    for operation in np.flatnonzero(shop.duration[chosen] > 0).tolist():
        open_time = shop.timing.hours[shop.machine[chosen[operation]]].open_time
        start, end = starts[operation], ends[operation]
        if (least := end // 2**FLOAT_BITS) < end - start:
            starts[operation] -= least * (open_time(start + least) - open_time(start) < least)
            ends[operation] += least * (open_time(end) - open_time(end - least) < least)
    return Times(starts, ends)


def machine_predecessors(shop: Tables, plan: UntimedPlan) -> list[int]:
    """Return the operation before each one on its machine, or `NO_OPERATION`."""
    chosen = shop.modes_of(plan.option)
    machines, durations = shop.machine[chosen].tolist(), shop.timing.duration[chosen].tolist()
    before, last = [NO_OPERATION] * len(machines), [NO_OPERATION] * shop.num_machines
    for operation in plan.order.tolist():
        if durations[operation]:
            before[operation], last[machines[operation]] = last[machines[operation]], operation
    return before


def critical_predecessors(shop: Tables, plan: UntimedPlan, times: Times) -> list[int]:
    """Return for each operation the one that it waits for: the last to let it start, if it then starts at once.

    `times` are in the unit of the tables. A tie goes to the machine. `NO_OPERATION` stands where there is none.
    """
    timing, chosen = shop.timing, shop.modes_of(plan.option)
    machines, durations, critical = shop.machine[chosen].tolist(), timing.duration[chosen].tolist(), []
    for operation, previous in enumerate(machine_predecessors(shop, plan)):
        machine = machines[operation]
        ready = {before: timing.job_ready(before, times.end[before]) for before in shop.predecessors[operation]}
        if previous != NO_OPERATION:
            set_up = timing.machine_ready(machine, previous, operation, times.end[previous])
            ready = {previous: max(set_up, ready.pop(previous, 0))} | ready
        last = max(ready, key=ready.__getitem__, default=NO_OPERATION)
        soonest = timing.place(machine, operation, ready[last], durations[operation])[0] if ready else None
        critical.append(last if ready and shop.is_no_later(times.start[operation], soonest) else NO_OPERATION)
    return critical
