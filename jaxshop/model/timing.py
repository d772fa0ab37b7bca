"""When an operation can start and end: the one place on the host that knows.

`kernels/timing.py` holds the same rules for arrays. `check.py` judges schedules without either.
"""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.features import CLOSED_TIME, MACHINES_ONLY, Features
from jaxshop.model.shifts import OpenHours

NO_OPERATION = -1  # what comes before the first operation on a machine
NO_RESOURCE = -1  # fills the row of a mode that holds fewer resources than others
_IN_OPEN_TIME = MACHINES_ONLY - {"work that may not pause", "waits", "fixed starts", "latest ends"}

Slot = tuple[Any, Any]  # an operation's start and end


class Modes(NamedTuple):
    """The ways to do the operations, one operation's after another's. A mode holds its resources from start to end.

    Resources count from 0: first the machines, then any others. A mode of no duration holds none, and waits for none.
    """

    duration: np.ndarray  # (modes,)
    resources: np.ndarray  # (modes, most held at once). Column 0 is the machine, whose changeovers and hours apply.


@dataclass(frozen=True, eq=False)
class Timing:
    """All times of a shop, as whole numbers in one unit. What the shop does not use is None or empty."""

    modes: Modes
    release: np.ndarray  # (jobs,)
    available_from: Sequence[int]  # by resource; 0 except in replanning
    not_before: Mapping[int, int] = field(default_factory=dict)  # by operation
    lag: Mapping[int, int] = field(default_factory=dict)  # by operation: the wait before its successors
    family: Sequence[int] | None = None  # by operation, from 1
    changeovers: Sequence[np.ndarray] | None = None  # by machine: (from, to) changeovers, with the start as family 0
    hours: Sequence[OpenHours] | None = None  # by machine
    unbroken: frozenset[int] = frozenset()  # the operations that may not pause
    fixed_start: Mapping[int, int] = field(default_factory=dict)  # by operation; these are in `not_before` too
    latest_end: Mapping[int, int] = field(default_factory=dict)  # by job
    features: Features = frozenset()  # those of the instance that have an effect

    @property
    def duration(self) -> np.ndarray:
        return self.modes.duration

    @property
    def has_deadlines(self) -> bool:
        return bool(self.fixed_start or self.latest_end)

    def job_ready(self, before: int, end: Any) -> Any:
        """Return when the successors of the operation `before` may start if it ends at `end`."""
        return end + self.lag.get(before, 0)

    def changeover(self, machine: int, previous: int, operation: int) -> int:
        """Return the time that `machine` needs between two operations."""
        if self.changeovers is None or self.family is None:
            return 0
        before = 0 if previous == NO_OPERATION else self.family[previous]
        return self.changeovers[machine].item(before, self.family[operation])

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

    def mean_changeover(self) -> float:
        """Return the mean of the changeovers that take time, over the distinct matrices; 1 if there are none."""
        count = sum(np.count_nonzero(matrix) for matrix in self.matrices.values())
        return sum(float(matrix.sum(dtype=float)) for matrix in self.matrices.values()) / count if count else 1.0

    def divisor(self) -> int:
        """Return the longest tick that holds every time exactly; 0 if all are 0."""
        return math.gcd(self.hours_divisor(), *self.distinct_times())

    def distinct_times(self) -> set[int]:
        """Return all times but the open hours."""
        kinds: list[Iterable[int]] = [self.duration, self.release, self.available_from]
        kinds += [times.values() for times in (self.not_before, self.lag, self.latest_end)]
        kinds += [np.unique(matrix).tolist() for matrix in self.matrices.values()]
        return set().union(*kinds)

    def hours_divisor(self) -> int:
        """Return the longest tick that holds the open hours and the fixed starts exactly; 0 if there are none."""
        edges = (edge for one in self.calendars for span in one.stretches for edge in span if edge != math.inf)
        return math.gcd(*edges, *(one.period for one in self.calendars), *self.fixed_start.values())

    def in_ticks(self, tick: Fraction) -> "Timing":
        """Return the times in a unit of `tick`, rounded up. Deadlines are rounded down."""

        def up(time: Any) -> Any:
            return -(-time * tick.denominator // tick.numerator)

        def each(times: Mapping[int, int], rounded: Callable[[int], int] = up) -> dict[int, int]:
            return {key: rounded(time) for key, time in times.items()}

        def matrix_in_ticks(matrix: np.ndarray) -> np.ndarray:
            is_safe = int(matrix.max()) * tick.denominator < 2**62 and tick.numerator < 2**62
            return up(matrix if is_safe else matrix.astype(object)).astype(np.int64)

        matrices = {key: matrix_in_ticks(matrix) for key, matrix in self.matrices.items()}
        calendars = {id(one): one.in_ticks(tick) for one in self.calendars}
        return replace(
            self,
            modes=self.modes._replace(duration=up(self.duration).astype(np.int64)),
            release=up(self.release).astype(np.int64),
            available_from=list(map(up, self.available_from)),
            not_before=each(self.not_before),
            lag=each(self.lag),
            changeovers=self.changeovers and [matrices[id(matrix)] for matrix in self.changeovers],
            hours=self.hours and [calendars[id(one)] for one in self.hours],
            fixed_start=each(self.fixed_start),
            latest_end=each(self.latest_end, lambda time: time // tick),
        )

    def in_open_time(self, machines: Iterable[int]) -> tuple["Timing", OpenHours] | None:
        """Return the same shop without closed time, and the hours that convert its times back to the clock.

        That needs one calendar for all `machines`, work that may pause, and nothing that counts in clock time.
        """
        calendars = {self.hours[machine] for machine in machines} if self.hours else set()
        if len(calendars) != 1 or not self.features <= _IN_OPEN_TIME or not self.duration.all():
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
    def matrices(self) -> dict[int, np.ndarray]:
        """The distinct changeover matrices, by their `id`."""
        return {id(matrix): matrix for matrix in self.changeovers or ()}

    @cached_property
    def calendars(self) -> list[OpenHours]:
        """The distinct open hours."""
        return list({id(one): one for one in self.hours or ()}.values())


class Times(NamedTuple):
    """The starts and the ends of a schedule, as lists with an entry for each operation."""

    start: list[Any]
    end: list[Any]


class Floor:
    """The shop floor part way through a plan, which grows by one operation at a time, after all that it holds so far.

    `Tables.floor` gives an empty one.
    """

    def __init__(self, timing: Timing, job: np.ndarray, predecessors: Sequence[Sequence[int]]) -> None:
        self._timing, self._predecessors = timing, predecessors
        self._machine, self._duration = timing.modes.resources[:, 0].tolist(), timing.duration.tolist()
        self._others = timing.modes.resources[:, 1:].T.tolist()  # a column of further resources after another
        self._release = timing.release[job].tolist()
        for operation, time in timing.not_before.items():
            self._release[operation] = max(self._release[operation], time)
        self.free: list[Any] = list(timing.available_from)  # by resource
        self.last = [NO_OPERATION] * len(self.free)  # by resource: the operation whose family it is set up for
        self.times = Times([0] * len(job), [0] * len(job))

    def job_ready(self, operation: int) -> Any:
        """Return when its job lets `operation` start. Its predecessors must have their times."""
        ready, ends = self._release[operation], self.times.end
        for before in self._predecessors[operation]:
            ready = max(ready, self._timing.job_ready(before, ends[before]))
        return ready

    def earliest(self, operation: int, mode: int, ready: Any, previous: int | None = None) -> Slot:
        """Return the earliest start and end of an operation in a mode, from `ready` on.

        It follows the last operation on its machine, or `previous` if it is to fill the idle time after that one.
        """
        machine, duration = self._machine[mode], self._duration[mode]
        if duration:
            free = self.free[machine] if previous is None else self.times.end[previous]
            previous = self.last[machine] if previous is None else previous
            ready = max(ready, self._timing.machine_ready(machine, previous, operation, free))
            for column in self._others:
                if column[mode] != NO_RESOURCE:
                    ready = max(ready, self.free[column[mode]])
        return self._timing.place(machine, operation, ready, duration)

    def commit(self, operation: int, mode: int, slot: Slot) -> None:
        """Give an operation its slot, and hold the resources of its mode until the slot's end."""
        self.times.start[operation], self.times.end[operation] = slot
        if self._duration[mode]:
            for column in (self._machine, *self._others):
                if (resource := column[mode]) != NO_RESOURCE and slot[1] >= self.free[resource]:
                    self.free[resource], self.last[resource] = slot[1], operation

    def copy(self) -> "Floor":
        """Return a floor that can grow without changing this one."""
        other = copy.copy(self)
        other.free, other.last, other.times = self.free[:], self.last[:], Times(self.times.start[:], self.times.end[:])
        return other
