"""Closed time: the user's shifts and downtime, and the open hours that they leave a machine."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, count, takewhile
from typing import Any

from jaxshop.model.calendar import Calendar, as_days, as_time_of_day
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name, Number, as_name, as_number

MOST_STRETCHES = 2_000_000  # of open time that are written out for one machine
Span = tuple[Any, Any]  # a start and an end


@dataclass(frozen=True, slots=True, init=False)
class Shift:
    """Hours in which machines are open, every week.

    A machine's own shifts, or else its work centre's, replace those that name no machine.

    Parameters:
        days: The days on which the shift starts, as "Mon-Fri", as "Mon, Wed", or as numbers with 0 for Monday.
        start: A time of day, such as "06:00".
        end: A time of day. One that is not after `start` lies on the next day.
        machine: A machine or a work centre, or None for all machines.

    Raises:
        InputError: If a day or a time cannot be read.
    """

    days: tuple[int, ...]
    start: time
    end: time
    machine: Name | None

    def __init__(
        self, days: str | Iterable[int | str], start: time | str, end: time | str, machine: Name | None = None
    ) -> None:
        object.__setattr__(self, "days", as_days(days))
        object.__setattr__(self, "start", as_time_of_day(start, "the start of a shift"))
        object.__setattr__(self, "end", as_time_of_day(end, "the end of a shift"))
        object.__setattr__(self, "machine", None if machine is None else as_name(machine, "a machine"))


@dataclass(frozen=True, slots=True)
class Downtime:
    """A time in which machines are closed, whatever their shifts say.

    Parameters:
        start: When it begins, in the shop's unit of time.
        end: When the machines are open again.
        machine: A machine or a work centre, or None for a holiday of the whole shop.

    Raises:
        InputError: If a time is no number, or the end is not after the start.
    """

    start: Number
    end: Number
    machine: Name | None = None

    def __post_init__(self) -> None:
        for field in ("start", "end"):
            object.__setattr__(self, field, as_number(getattr(self, field), f"the {field} of a downtime", signed=True))
        if self.machine is not None:
            object.__setattr__(self, "machine", as_name(self.machine, "a machine"))
        if self.end <= self.start:
            raise InputError(f"a downtime must end after it starts, but runs from {self.start} to {self.end}")


@dataclass(frozen=True)
class OpenHours:
    """A machine's stretches of open time, and the map between clock time and open time.

    Open time counts only the moments since time 0 at which the machine is open. Before time 0 the two are the same.
    With a `period`, the stretches from number `cycle` on repeat for ever. Without one, the last never ends.
    """

    stretches: tuple[Span, ...]
    period: int = 0
    cycle: int = 0

    def open_time(self, moment: Any) -> Any:
        """Return how much open time has passed by the clock time `moment`."""
        turns = max(0, (moment - self._starts[self.cycle]) // self.period) if self.period else 0
        moment -= turns * self.period
        if (at := bisect_right(self._starts, moment) - 1) < 0:
            return min(moment, 0)
        return turns * self.per_period + min(self._before[at] + moment - self._starts[at], self._before[at + 1])

    def start_at(self, passed: Any) -> Any:
        """Return the clock time at which work can begin once `passed` open time has gone by."""
        if passed < 0:
            return passed
        turns, at = self._stretch_of(passed)
        return turns * (self.period - self.per_period) + self._starts[at] + passed - self._before[at]

    def end_at(self, passed: Any) -> Any:
        """Return the first clock time by which `passed` open time has gone by."""
        if passed <= 0:
            return passed
        turns = max(0, -((self._before[self.cycle] - passed) // self.per_period) - 1) if self.period else 0
        passed -= turns * self.per_period
        at = bisect_left(self._before, passed) - 1
        return turns * self.period + self._starts[at] + passed - self._before[at]

    def next_fit(self, passed: Any, duration: Any) -> Any:
        """Return the first open time from `passed` on at which `duration` fits into one stretch."""
        while True:
            turns, at = self._stretch_of(passed)
            end = turns * self.per_period + self._before[at + 1]
            if passed + duration <= end:
                return passed
            passed = end

    def previous_fit(self, passed: Any, duration: Any) -> Any:
        """Return the last open time up to `passed` at which `duration` fits into one stretch; below 0 if none."""
        while passed >= 0:
            turns, at = self._stretch_of(passed)
            end = turns * self.per_period + self._before[at + 1]
            if passed + duration <= end:
                break
            passed = end - duration
        return passed

    def until(self, horizon: Any) -> list[Span]:
        """Return the stretches that start by `horizon`."""
        if self.period and horizon // self.period * (len(self.stretches) - self.cycle) > MOST_STRETCHES:
            raise InputError(f"the work may need more than {MOST_STRETCHES} shifts; is the unit of time right?")
        return list(takewhile(lambda span: span[0] <= horizon, self._all_stretches()))

    def in_ticks(self, tick: Fraction) -> "OpenHours":
        """Return the hours in a unit that divides the period. Rounding widens stretches, so all work still fits."""
        spans = [(start // tick, end if end == math.inf else -(-end // tick)) for start, end in self.stretches]
        if not self.period:
            return OpenHours(tuple(merged(spans)))
        period = int(self.period / tick)
        return _repeating(spans[: self.cycle], spans[self.cycle :], period, spans[self.cycle][0], [])

    @cached_property
    def per_period(self) -> int:
        """The open time in one period."""
        return self._before[-1] - self._before[self.cycle] if self.period else 0

    @cached_property
    def longest(self) -> Any:
        """The length of the longest stretch that comes again and again."""
        return max(end - start for start, end in self.stretches[self.cycle :]) if self.period else math.inf

    @cached_property
    def longest_delay(self) -> int:
        """The most by which regular hours can make work end later than their mean share of open time would."""
        if not self.period:
            return 0
        edges = (edge for span in self.stretches[self.cycle :] for edge in span)
        leads = [edge - Fraction(self.open_time(edge) * self.period, self.per_period) for edge in edges]
        return math.ceil(max(leads) - min(leads))

    @property
    def regular_from(self) -> int:
        """The moment after which there is no more downtime."""
        return self._starts[self.cycle if self.period else -1]

    @cached_property
    def _starts(self) -> list[Any]:
        return [start for start, _ in self.stretches]

    @cached_property
    def _before(self) -> list[Any]:
        return list(accumulate((end - start for start, end in self.stretches), initial=0))

    def _stretch_of(self, passed: Any) -> tuple[Any, int]:
        """Return how many periods lie before the open time `passed`, and its stretch."""
        turns = max(0, (passed - self._before[self.cycle]) // self.per_period) if self.period else 0
        return turns, bisect_right(self._before, passed - turns * self.per_period) - 1

    def _all_stretches(self) -> Iterator[Span]:
        yield from self.stretches
        for shift in count(self.period, self.period) if self.period else ():
            yield from ((start + shift, end + shift) for start, end in self.stretches[self.cycle :])


ALWAYS_OPEN = OpenHours(((0, math.inf),))


def open_hours(weekly: Sequence[Span] | None, week: int, downtime: Sequence[Span]) -> OpenHours | None:
    """Return the hours that the spans of one week leave after the downtime, or None if there are none.

    `weekly` is None for a machine that has no shifts, and so is open day and night.
    """
    closed = merged(downtime)
    if weekly is None:
        return OpenHours(tuple(_without([(0, math.inf)], closed)))
    # Start a week early, for a night shift that reaches into time 0.
    spans = [(start % week - week, start % week - week + end - start) for start, end in weekly]
    return _repeating([], sorted(spans), week, max([0, *(end for _, end in closed)]), closed) if spans else None


def week_in_units(calendar: Calendar) -> Fraction:
    """Return the length of a week in the shop's unit."""
    return _in_units(timedelta(weeks=1), calendar)


def weekly_spans(shift: Shift, calendar: Calendar) -> list[Span]:
    """Return when the shift runs in the week that holds time 0, as exact times in the shop's unit."""
    zero = calendar.start.replace(tzinfo=None)
    spans = []
    for day in shift.days:
        date = zero.date() + timedelta(days=day - zero.weekday())
        start, end = (datetime.combine(date, moment) - zero for moment in (shift.start, shift.end))
        spans.append((_in_units(start, calendar), _in_units(end + timedelta(days=end <= start), calendar)))
    return spans


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in order, with those that touch or overlap joined."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def gaps(stretches: Sequence[Span], horizon: Any) -> list[Span]:
    """Return the closed spans between time 0 and `horizon`."""
    return _without([(0, horizon)], stretches)


def _repeating(
    first: Sequence[Span], repeated: Sequence[Span], period: int, regular_from: int, closed: Sequence[Span]
) -> OpenHours:
    """Return the `first` spans and the `repeated` ones without the `closed` spans, which end by `regular_from`."""
    turns = (regular_from - repeated[0][0]) // period + 5
    if turns * len(repeated) > MOST_STRETCHES:
        raise InputError(f"a downtime ends more than {MOST_STRETCHES} shifts from the start; is its date right?")
    later = ((start + turn * period, end + turn * period) for turn in range(turns) for start, end in repeated)
    spans = _without(merged([*first, *later]), merged([(-math.inf, 0), *closed]))
    if spans[-1][1] - spans[-1][0] > period:  # The shifts leave no gap.
        return OpenHours((*spans[:-1], (spans[-1][0], math.inf)))
    cycle = next(at for at, (start, _) in enumerate(spans) if start > regular_from)
    return OpenHours(tuple(span for span in spans if span[0] < spans[cycle][0] + period), period, cycle)


def _without(spans: Sequence[Span], closed: Sequence[Span]) -> list[Span]:
    """Return what is left of the merged `spans` without the merged `closed` ones."""
    left, at = [], 0
    for start, end in spans:
        while at < len(closed) and closed[at][0] < end:
            if start < closed[at][0]:
                left.append((start, closed[at][0]))
            start = max(start, closed[at][1])
            if start >= end:
                break
            at += 1
        if start < end:
            left.append((start, end))
    return left


def _in_units(span: timedelta, calendar: Calendar) -> Fraction:
    return Fraction(span // timedelta.resolution, calendar.unit // timedelta.resolution)
