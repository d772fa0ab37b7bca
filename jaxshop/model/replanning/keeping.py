"""Schedules that keep as much as they can of an earlier plan, built without a search."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import end_deadlines
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import completions
from jaxshop.model.schedule import (
    Schedule,
    ScheduledOperation,
    latest_times,
    plan_by_time,
    plan_of,
    schedule_at,
    time_plan,
    times_of,
)
from jaxshop.model.timing import NO_OPERATION, Slot


class Place(NamedTuple):
    """Where an earlier plan had an operation."""

    start: Any  # in the unit of the tables
    option: int | None  # among all options; None if the operation can no longer have that machine


Places = Sequence[Place | None]  # by operation; None for one that is new or has started


def places_of(instance: Instance, rows: Sequence[ScheduledOperation | None]) -> list[Place | None]:
    """Return the places of rows that come in the instance's order of operations."""
    shop, names = tables(instance), list(map(str, instance.machines))

    def place(operation: int, row: ScheduledOperation) -> Place:
        options = range(*shop.first_option[operation : operation + 2])
        same = (option for option in options if names[shop.machine[option]] == str(row.machine))
        return Place(shop.count(row.start), next(same, None))

    return [row and place(at, row) for at, row in enumerate(rows)]


def movement(schedule: Schedule, places: Places) -> tuple[int, Any]:
    """Return how many operations have another start or machine than before, and how far their starts moved in all."""
    shop, count, distance = tables(schedule.instance), 0, 0
    for place, start, machine in zip(places, times_of(schedule).start, schedule.machine.tolist(), strict=True):
        if place is not None:
            is_on_time = shop.is_no_later(start, place.start) and shop.is_no_later(place.start, start)
            if not is_on_time or place.option is None or shop.machine[place.option] != machine:
                count, distance = count + 1, distance + abs(start - place.start)
    return count, distance


def right_shifted(instance: Instance, places: Places) -> Schedule:
    """Return the earlier plan in its own order, each operation as near its start as it can be. New work fills gaps."""
    partial = PartialSchedule(instance)
    for operation, _ in _by_start(places):
        partial.add_with_predecessors(operation, places)
    return partial.completed(range(len(places)), places)


def around_the_unmoved(instance: Instance, places: Places, order: Iterable[int] | None = None) -> Schedule:
    """Return a schedule in which every operation that can keep its place does so. The others fill gaps, in `order`."""
    partial = PartialSchedule(instance)
    for operation, place in _by_start(places):
        partial.add_if_unmoved(operation, place, places)
    return partial.completed([at for at, _ in _by_start(places)] if order is None else order, [None] * len(places))


def with_waits(schedule: Schedule, places: Places) -> Iterator[Schedule]:
    """Yield the same order, with operations that would start earlier than before waiting for their earlier starts.

    First all of them wait, then those that leave the makespan as it is, then those that leave each job's end as it is.
    No wait adds to the overrun of a fixed start or a latest end.
    """
    shop, plan, times = tables(schedule.instance), plan_of(schedule), times_of(schedule)
    ends = list(map(shop.count, completions(schedule)))
    no_limit = max([*ends, *(place.start for place in places if place)]) + sum(times.end) + 1
    for job_ends in ([no_limit] * len(ends), [max(ends)] * len(ends), ends):
        latest = _latest_starts(schedule, [job_ends[job] for job in shop.job.tolist()])
        starts = (
            place.start if place and start < place.start <= last else start
            for start, place, last in zip(times.start, places, latest, strict=True)
        )
        yield schedule_at(schedule.instance, plan, time_plan(shop, shop.timing, plan, dict(enumerate(starts))))


def with_free_waits(schedule: Schedule, places: Places) -> Schedule:
    """Return the schedule with operations that are early as near their earlier starts as delays no other, nor a job."""
    shop, plan, times = tables(schedule.instance), plan_of(schedule), times_of(schedule)
    ends = list(map(shop.count, completions(schedule)))
    wanted = [max(start, place.start) if place else start for start, place in zip(times.start, places, strict=True)]
    deadlines = [end if wanted[at] == times.start[at] else ends[shop.job[at]] for at, end in enumerate(times.end)]
    starts = map(max, times.start, map(min, wanted, _latest_starts(schedule, deadlines)))
    return schedule_at(schedule.instance, plan, time_plan(shop, shop.timing, plan, dict(enumerate(starts))))


def _latest_starts(schedule: Schedule, deadlines: list[Any]) -> list[Any]:
    """Return the latest starts that keep these `deadlines` for the operations' ends, and the shop's own as they are."""
    shop, ends = tables(schedule.instance), times_of(schedule).end
    for operations, time in end_deadlines(shop, shop.timing):
        reached = max(time, *(ends[at] for at in operations))
        for at in operations:
            deadlines[at] = min(deadlines[at], reached)
    return latest_times(shop, shop.timing, plan_of(schedule), deadlines).start


def _by_start(places: Places) -> list[tuple[int, Place]]:
    return sorted(((at, place) for at, place in enumerate(places) if place), key=lambda pair: pair[1].start)


class PartialSchedule:
    """A schedule that takes operations into its idle time, and never moves one that it holds."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._shop = instance, (shop := tables(instance))
        self._floor = shop.floor()
        self._queues: list[list[int]] = [[] for _ in range(shop.num_machines)]  # in the order of their ends
        self.modes: dict[int, int] = {}  # of the operations that it holds

    def add(self, operation: int, mode: int, slot: Slot) -> None:
        """Add an operation at the given times, whether or not they fit."""
        self._floor.commit(operation, mode, slot)
        self.modes[operation] = mode
        if slot[0] < slot[1]:
            insort(self._queues[self._shop.machine[mode]], operation, key=self._floor.times.end.__getitem__)

    def first_gap(self, operation: int, mode: int, not_before: Any, *, at_end: bool = False) -> Slot:
        """Return the first slot that delays nothing, or with `at_end` the first after all on its machine.

        The operation's predecessors must have been added.
        """
        shop, floor, machine = self._shop, self._floor, self._shop.machine[mode]
        ready, queue = max(not_before, floor.job_ready(operation)), self._queues[machine]
        at = len(queue) if at_end else bisect_right(queue, ready, key=floor.times.end.__getitem__)
        while True:
            slot = floor.earliest(operation, mode, ready, queue[at - 1] if at else NO_OPERATION)
            if at == len(queue) or not shop.duration[mode]:
                return slot
            next_ready = shop.timing.machine_ready(machine, operation, queue[at], slot[1])
            if shop.is_no_later(next_ready, floor.times.start[queue[at]]):
                return slot
            at += 1

    def add_if_unmoved(self, operation: int, place: Place, places: Places) -> None:
        """Add an operation if it can have its earlier place."""
        for before in self._shop.predecessors[operation]:
            if places[before] is None and all(one in self.modes for one in self._shop.predecessors[before]):
                self.add_with_predecessors(before, places)
            if before not in self.modes:
                return
        if place.option is not None:
            slot = self.first_gap(operation, place.option, place.start, at_end=True)
            if self._shop.is_no_later(slot[0], place.start):
                self.add(operation, place.option, slot)

    def add_with_predecessors(self, operation: int, places: Places) -> None:
        """Add an operation after all on its earlier machine, or else into the gap in which it ends first."""
        shop, waiting = self._shop, [operation]
        while waiting:
            if missing := [before for before in shop.predecessors[waiting[-1]] if before not in self.modes]:
                waiting += missing
            elif (at := waiting.pop()) not in self.modes:
                if (place := places[at]) is not None and place.option is not None:
                    self.add(at, place.option, self.first_gap(at, place.option, place.start, at_end=True))
                else:
                    slots = {mode: self.first_gap(at, mode, 0) for mode in range(*shop.first_option[at : at + 2])}
                    self.add(at, *min(slots.items(), key=lambda pair: pair[1][::-1]))

    def completed(self, order: Iterable[int], places: Places) -> Schedule:
        """Add the operations that are still missing, those in `order` first, and return the schedule."""
        for operation in (*order, *range(len(places))):
            self.add_with_predecessors(operation, places)
        option = np.array([self.modes[at] for at in range(len(places))]) - self._shop.first_option[:-1]
        plan = plan_by_time(self._instance, np.array(self._floor.times.end, object), option)
        return schedule_at(self._instance, plan, self._floor.times)
