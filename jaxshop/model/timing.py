"""When an operation can start and end: the one place on the host that knows.

`kernels/timing.py` holds the same rules for arrays. `check.py` judges schedules without either.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxshop.model.features import BACK_TO_BACK, CLOSED_TIME, Features
from jaxshop.model.shifts import OpenHours

if TYPE_CHECKING:
    from jaxshop.model.arrays import Tables

NO_OPERATION = -1  # what comes before the first operation on a machine
FLOAT_BITS = 50  # Times that differ within so many leading bits are clearly different floats.


class Plan(NamedTuple):
    """A schedule without its times: the order of the operations, and each one's machine."""

    order: np.ndarray  # (operations,) every operation after its predecessors
    option: np.ndarray  # (operations,) which of its own options each operation takes


@dataclass(frozen=True, eq=False)
class Timing:
    """All times of a shop, as whole numbers in one unit. What the shop does not use is None or empty."""

    duration: np.ndarray  # (options,)
    release: np.ndarray  # (jobs,)
    available_from: Sequence[int]  # by machine; 0 except in replanning
    not_before: Mapping[int, int] = field(default_factory=dict)  # by operation
    lag: Mapping[int, int] = field(default_factory=dict)  # by operation: the wait before its successors
    family: Sequence[int] | None = None  # by operation, from 1
    setup: Sequence[np.ndarray] | None = None  # by machine: (from, to) changeovers, with the start as family 0
    hours: Sequence[OpenHours] | None = None  # by machine
    unbroken: frozenset[int] = frozenset()  # the operations that may not pause
    fixed_start: Mapping[int, int] = field(default_factory=dict)  # by operation; these are in `not_before` too
    latest_end: Mapping[int, int] = field(default_factory=dict)  # by job
    features: Features = frozenset()  # those of the instance that have an effect

    @property
    def is_plain(self) -> bool:
        """Whether an operation simply starts once its job and its machine are free."""
        return self.features <= BACK_TO_BACK

    @property
    def has_deadlines(self) -> bool:
        return bool(self.fixed_start or self.latest_end)

    def job_ready(self, before: int, end: Any) -> Any:
        """Return when the successors of the operation `before` may start if it ends at `end`."""
        return end + self.lag.get(before, 0)

    def changeover(self, machine: int, previous: int, operation: int) -> int:
        """Return the time that `machine` needs between two operations."""
        if self.setup is None or self.family is None:
            return 0
        return self.setup[machine].item(
            0 if previous == NO_OPERATION else self.family[previous], self.family[operation]
        )

    def machine_ready(self, machine: int, previous: int, operation: int, end: Any) -> Any:
        """Return when `machine` is set up for `operation`, if the `previous` one ends at `end`."""
        end = self.available_from[machine] if previous == NO_OPERATION else end
        changeover = self.changeover(machine, previous, operation)
        if self.hours is None or not changeover:
            return end + changeover
        return self.hours[machine].end_at(self.hours[machine].open_time(end) + changeover)

    def place(self, machine: int, operation: int, ready: Any, duration: int) -> tuple[Any, Any]:
        """Return the earliest start and end from `ready` on. Work pauses over closed time, unless it may not."""
        if self.hours is None or not duration:
            return ready, ready + duration
        hours = self.hours[machine]
        passed = hours.open_time(ready)
        if operation in self.unbroken:
            passed = hours.next_fit(passed, duration)
        return hours.start_at(passed), hours.end_at(passed + duration)

    def start_of(self, machine: int, end: Any, duration: int) -> Any:
        """Return the latest start of `duration` of work that is done by `end`: the inverse of `place`."""
        if self.hours is None or not duration:
            return end - duration
        return self.hours[machine].start_at(self.hours[machine].open_time(end) - duration)

    def latest_start(self, machine: int, operation: int, end: Any, duration: int) -> Any:
        """Return the latest start that `place` accepts and that ends the operation by `end`."""
        if self.hours is None or not duration or operation not in self.unbroken:
            return self.start_of(machine, end, duration)
        hours = self.hours[machine]
        return hours.start_at(hours.previous_fit(hours.open_time(end) - duration, duration))

    def divisor(self) -> int:
        """Return the longest tick that holds every time exactly; 0 if all are 0."""
        return math.gcd(self.hours_divisor(), *self.distinct_times())

    def distinct_times(self) -> set[int]:
        """Return all times but the open hours."""
        by_name = (self.not_before, self.lag, self.latest_end)
        kinds: list[Iterable[int]] = [
            self.duration,
            self.release,
            self.available_from,
            *(times.values() for times in by_name),
        ]
        kinds += [np.unique(matrix).tolist() for matrix in self._matrices.values()]
        return set().union(*kinds)

    def hours_divisor(self) -> int:
        """Return the longest tick that holds the open hours and the fixed starts exactly; 0 if there are none."""
        edges = (edge for one in self._calendars for span in one.stretches for edge in span if edge != math.inf)
        return math.gcd(*edges, *(one.period for one in self._calendars), *self.fixed_start.values())

    def in_ticks(self, tick: Fraction) -> "Timing":
        """Return the times in a unit of `tick`, rounded up. Deadlines are rounded down."""

        def up(time: Any) -> Any:
            return -(-time * tick.denominator // tick.numerator)

        def each(times: Mapping[int, int], rounded: Callable[[int], int] = up) -> dict[int, int]:
            return {key: rounded(time) for key, time in times.items()}

        def matrix_in_ticks(matrix: np.ndarray) -> np.ndarray:
            is_safe = int(matrix.max()) * tick.denominator < 2**62 and tick.numerator < 2**62
            return up(matrix if is_safe else matrix.astype(object)).astype(np.int64)

        matrices = {key: matrix_in_ticks(matrix) for key, matrix in self._matrices.items()}
        calendars = {id(one): one.in_ticks(tick) for one in self._calendars}
        return replace(
            self,
            duration=up(self.duration).astype(np.int64),
            release=up(self.release).astype(np.int64),
            available_from=list(map(up, self.available_from)),
            not_before=each(self.not_before),
            lag=each(self.lag),
            setup=self.setup and [matrices[id(matrix)] for matrix in self.setup],
            hours=self.hours and [calendars[id(one)] for one in self.hours],
            fixed_start=each(self.fixed_start),
            latest_end=each(self.latest_end, lambda time: time // tick),
        )

    def in_open_time(self, machines: Iterable[int]) -> tuple["Timing", OpenHours] | None:
        """Return the same shop without closed time, and the hours that convert its times back to the clock.

        That needs one calendar for all `machines`, work that may pause, and nothing that counts in clock time.
        """
        calendars = {self.hours[machine] for machine in machines} if self.hours else set()
        if len(calendars) != 1 or self.unbroken or self.lag or self.has_deadlines or not self.duration.all():
            return None
        hours = calendars.pop()
        return replace(
            self,
            release=np.array(list(map(hours.open_time, self.release.tolist())), self.release.dtype),
            available_from=list(map(hours.open_time, self.available_from)),
            not_before={operation: hours.open_time(time) for operation, time in self.not_before.items()},
            hours=None,
            features=self.features - CLOSED_TIME,
        ), hours

    @cached_property
    def _matrices(self) -> dict[int, np.ndarray]:
        return {id(matrix): matrix for matrix in self.setup or ()}

    @cached_property
    def _calendars(self) -> list[OpenHours]:
        return list({id(one): one for one in self.hours or ()}.values())


class Times(NamedTuple):
    """The starts and the ends of a schedule, as lists with an entry for each operation."""

    start: list[Any]
    end: list[Any]


class Timeline:
    """A schedule that grows by one operation at a time, each after all that is on its machine so far."""

    def __init__(self, shop: "Tables", timing: Timing) -> None:
        self._shop, self._timing = shop, timing
        self._machine, self._duration = shop.machine.tolist(), timing.duration.tolist()
        self._release = timing.release[shop.job].tolist()
        for operation, time in timing.not_before.items():
            self._release[operation] = max(self._release[operation], time)
        self.last = [NO_OPERATION] * shop.num_machines
        self.times = Times([0] * len(shop.job), [0] * len(shop.job))

    def job_ready(self, operation: int) -> Any:
        """Return when its job lets `operation` start. Its predecessors must have been added."""
        ready, ends = self._release[operation], self.times.end
        for before in self._shop.predecessors[operation]:
            ready = max(ready, self._timing.job_ready(before, ends[before]))
        return ready

    def slot(self, operation: int, option: int, ready: Any) -> tuple[Any, Any]:
        """Return the earliest start and end from `ready` on, for an `option` that counts among all options."""
        machine, duration = self._machine[option], self._duration[option]
        if duration:  # An operation of no duration needs no machine.
            previous = self.last[machine]
            ready = max(ready, self._timing.machine_ready(machine, previous, operation, self.times.end[previous]))
        return self._timing.place(machine, operation, ready, duration)

    def starts_again(
        self, starts: Mapping[int, Any], machine: int, owner: Sequence[int], ready: Sequence[Any]
    ) -> dict[int, Any]:
        """Return the earliest `starts` of some options anew, after their machine has got another operation.

        `owner` holds each option's operation, and `ready` each operation's `job_ready`.
        """
        if self._timing.setup is None and self._timing.hours is None:
            free = self.times.end[self.last[machine]]
            return {option: start if start > free else free for option, start in starts.items()}
        return {option: self.slot(owner[option], option, ready[owner[option]])[0] for option in starts}

    def add(self, operation: int, option: int, slot: tuple[Any, Any]) -> None:
        self.times.start[operation], self.times.end[operation] = slot
        if self._duration[option]:
            self.last[self._machine[option]] = operation


def earliest_times(shop: "Tables", timing: Timing, plan: Plan, not_before: Mapping[int, Any] | None = None) -> Times:
    """Return the times if each operation starts as early as the plan, and its entry in `not_before`, allow."""
    timeline, chosen = Timeline(shop, timing), (shop.first_option[:-1] + plan.option).tolist()
    for operation in plan.order.tolist():
        ready = timeline.job_ready(operation)
        ready = max(ready, not_before.get(operation, 0)) if not_before else ready
        timeline.add(operation, chosen[operation], timeline.slot(operation, chosen[operation], ready))
    return timeline.times


def latest_times(shop: "Tables", timing: Timing, plan: Plan, deadlines: Sequence[Any]) -> Times:
    """Return the latest starts, and bounds on the ends, that keep the plan's order and each operation's deadline."""
    chosen = shop.first_option[:-1] + plan.option
    machines, durations = shop.machine[chosen].tolist(), timing.duration[chosen].tolist()
    starts, ends, following = list(deadlines), list(deadlines), [NO_OPERATION] * shop.num_machines
    for operation in plan.order[::-1].tolist():
        machine, duration, lag = machines[operation], durations[operation], timing.lag.get(operation, 0)
        end = min([ends[operation], *(starts[after] - lag for after in shop.successors[operation])])
        if duration:
            if (after := following[machine]) != NO_OPERATION:
                end = min(end, timing.start_of(machine, starts[after], timing.changeover(machine, operation, after)))
            following[machine] = operation
        starts[operation], ends[operation] = timing.latest_start(machine, operation, end, duration), end
    return Times(starts, ends)


def visible_in_floats(shop: "Tables", plan: Plan, times: Times) -> Times:
    """Return the times, in the unit of the tables, with each first or last part of work long enough for a float.

    Work can reach past a break by less than floats resolve. It would then seem to start or end in closed time.
    """
    if shop.timing.hours is None or shop.scale == 1 or max(times.end) < 2**FLOAT_BITS:
        return times
    chosen, starts, ends = shop.first_option[:-1] + plan.option, list(times.start), list(times.end)
    for operation in np.flatnonzero(shop.duration[chosen] > 0).tolist():
        open_time = shop.timing.hours[shop.machine[chosen[operation]]].open_time
        start, end = starts[operation], ends[operation]
        if (least := end // 2**FLOAT_BITS) < end - start:
            starts[operation] -= least * (open_time(start + least) - open_time(start) < least)
            ends[operation] += least * (open_time(end) - open_time(end - least) < least)
    return Times(starts, ends)


def machine_predecessors(shop: "Tables", plan: Plan) -> list[int]:
    """Return the operation before each one on its machine, or `NO_OPERATION`."""
    chosen = shop.first_option[:-1] + plan.option
    machines, durations = shop.machine[chosen].tolist(), shop.timing.duration[chosen].tolist()
    before, last = [NO_OPERATION] * len(machines), [NO_OPERATION] * shop.num_machines
    for operation in plan.order.tolist():
        if durations[operation]:
            before[operation], last[machines[operation]] = last[machines[operation]], operation
    return before


def critical_predecessors(shop: "Tables", plan: Plan, times: Times) -> list[int]:
    """Return for each operation the one that it waits for: the last to let it start, if it then starts at once.

    `times` are in the unit of the tables. A tie goes to the machine. `NO_OPERATION` stands where there is none.
    """
    timing, chosen = shop.timing, shop.first_option[:-1] + plan.option
    machines, durations, critical = shop.machine[chosen].tolist(), timing.duration[chosen].tolist(), []
    for operation, previous in enumerate(machine_predecessors(shop, plan)):
        machine = machines[operation]
        ready = {before: timing.job_ready(before, times.end[before]) for before in shop.predecessors[operation]}
        if previous != NO_OPERATION:
            set_up = timing.machine_ready(machine, previous, operation, times.end[previous])
            ready = {previous: max(set_up, ready.pop(previous, 0))} | ready
        last = max(ready, key=ready.__getitem__, default=NO_OPERATION)
        is_tight = ready and shop.is_no_later(
            times.start[operation], timing.place(machine, operation, ready[last], durations[operation])[0]
        )
        critical.append(last if is_tight else NO_OPERATION)
    return critical


def end_deadlines(shop: "Tables", timing: Timing) -> list[tuple[list[int], int]]:
    """Return the hard deadlines, each as the operations that must end by some time, and that time.

    A fixed start counts as the end that it leads to.
    """
    deadlines = [(shop.last_operations[job], time) for job, time in timing.latest_end.items()]
    for operation, start in timing.fixed_start.items():
        option = shop.first_option[operation]
        end = timing.place(shop.machine[option], operation, start, timing.duration.item(option))[1]
        deadlines.append(([operation], end))
    return deadlines


def mean_changeover(timing: Timing) -> float:
    """Return the mean of the changeovers that take time, over the distinct matrices; 1 if there are none."""
    matrices = timing._matrices.values()
    count = sum(np.count_nonzero(matrix) for matrix in matrices)
    return sum(float(matrix.sum(dtype=float)) for matrix in matrices) / count if count else 1.0


def horizon(shop: "Tables", timing: Timing, waits_until: int = 0) -> int:
    """Return a time by which every schedule ends, unless it waits needlessly after `waits_until`."""
    spans = timing.duration.astype(object)
    owner = np.repeat(np.arange(len(shop.job)), np.diff(shop.first_option))
    if timing.setup is not None:
        longest = {key: matrix.max(axis=0).tolist() for key, matrix in timing._matrices.items()}
        to_family = zip(shop.machine.tolist(), np.take(timing.family or [], owner).tolist(), strict=True)
        spans = spans + np.array([longest[id(timing.setup[machine])][family] for machine, family in to_family], object)
    for option, machine in enumerate(shop.machine.tolist() if timing.hours else ()):
        if timing.hours and (hours := timing.hours[machine]).period:
            delay = hours.longest_delay + hours.period * (owner[option] in timing.unbroken)
            spans[option] = -(-spans[option] * hours.period // hours.per_period) + delay
    dates = [waits_until, *timing.available_from, *timing.not_before.values(), int(timing.release.max())]
    dates += [hours.regular_from for hours in timing._calendars]
    return int(np.maximum.reduceat(spans, shop.first_option[:-1]).sum()) + sum(timing.lag.values()) + max(dates)
