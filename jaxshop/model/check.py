"""The feasibility check. It reads the jobs as the user gave them, and shares no code with what builds schedules."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import accumulate, islice
from typing import Any

from jaxshop.model.dates import deadline_text, span_text, time_text
from jaxshop.model.features import REAL_SHOP, REPLAN, require_support
from jaxshop.model.instance import Instance, with_actuals, with_skipped_hours
from jaxshop.model.job import Job, Name, Number, Operation
from jaxshop.model.schedule import Schedule, ScheduledOperation, label_of

SUPPORTS = REAL_SHOP | REPLAN
# Rounding to a spreadsheet's 15 significant digits moves each of two times by up to 5e-15 of its size.
RELATIVE_TOLERANCE = 1.1e-14
_DAY = timedelta(days=1) // timedelta.resolution

Rows = Sequence[ScheduledOperation | None]


@dataclass(frozen=True, slots=True)
class Violation:
    """One reason why a schedule is not feasible.

    Parameters:
        kind: One of instance, time, machine, duration, release, precedence, overlap, changeover, closed, pin and
            deadline; for a file also missing, repeated, unknown, conflict, makespan and value.
        message: What is wrong, in one sentence.
        operations: The positions in `Schedule.operations` of the operations that it is about, where those are known.
    """

    kind: str
    message: str
    operations: tuple[int, ...] = field(default=(), compare=False, repr=False)

    def __str__(self) -> str:
        return " ".join(f"{self.kind}: {self.message}".splitlines())


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Return everything that makes `schedule` infeasible for `instance`: an empty list if it is feasible."""
    own = schedule.instance
    if own is not instance and own != instance:
        # A replan's shop may have closed more of the hours that summer time skips.
        instance, own = (with_skipped_hours(shop, math.inf) for shop in (instance, own))
        if own != instance:
            return [Violation("instance", f"the schedule belongs to another instance, {own!r}")]
    return check_rows(instance if own is instance else with_actuals(instance, own.actuals), schedule.operations)


def check_rows(instance: Instance, rows: Rows) -> list[Violation]:
    """Check a row for each operation, in the instance's order. None stands for an operation that is left unjudged."""
    require_support(instance.features, SUPPORTS, "the check does not test")
    return list(_Checker(instance).violations(rows))


def infeasible(violations: Iterable[Violation]) -> list[Violation]:
    """Return the violations that no plan may have. A missed deadline can be the best that a shop allows."""
    return [violation for violation in violations if violation.kind != "deadline"]


def has_whole_times(instance: Instance) -> bool:
    """Return whether all durations and releases are whole numbers, so that whole times must agree exactly."""
    releases = (job.release for job in instance.jobs)
    durations = (time for job in instance.jobs for step in job.operations for _, time in step.options)
    return float not in {*map(type, releases), *map(type, durations)}


def earlier(first: Number, second: Number, whole: bool) -> bool:
    """Return whether `first` is before `second` by more than rounding explains. `whole` is `has_whole_times`."""
    return first < second and (_exact(first, second, whole) or second - first > _tolerance(first, second))


class _Checker:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._whole = instance, has_whole_times(instance)
        self._rows_of = cache(partial(MachineRows, instance))
        self._when = partial(time_text, instance.calendar)
        self._length = partial(span_text, instance.calendar) if instance.calendar else str

    def violations(self, rows: Rows) -> Iterator[Violation]:
        instance, remaining = self._instance, iter(rows)
        families = iter(instance.operation_families if instance.changeovers else ())
        queues: dict[Name, list[tuple[ScheduledOperation, Name]]] = defaultdict(list)
        by_job: dict[str, tuple[Job, Rows]] = {}
        for name, job in zip(instance.job_names, instance.jobs, strict=True):
            timed = list(islice(remaining, len(job.operations)))
            for at, (operation, row) in enumerate(zip(job.operations, timed, strict=True)):
                family = next(families, "")
                if row is None:
                    continue
                if not (math.isfinite(row.start) and math.isfinite(row.end)):
                    message = f"{label_of(row)} runs from {row.start} to {row.end}, but times must be finite"
                    yield self._about("time", message, row)
                    timed[at] = None
                    continue
                duration = dict(operation.options).get(row.machine)
                if duration is None or not self._is_record(row):
                    yield from self._misplaced(operation, row, duration)
                if duration != 0 and row.start < row.end:
                    queues[row.machine].append((row, family))
            yield from self._in_job(job, timed)
            by_job[str(name)] = job, timed
        for job, later in by_job.values():
            for other, sooner in (by_job[str(name)] for name in job.after):
                yield from self._between_jobs(other, sooner, job, later)
        for queue in queues.values():
            yield from self._on_machine(queue)

    def _is_record(self, row: ScheduledOperation) -> bool:
        """Return whether a row shows what is reported to have happened. Only what follows it is judged then."""
        actual = self._instance.actuals.get((str(row.job), str(row.operation))) if self._instance.actuals else None
        return actual is not None and actual.is_shown_by(row.start, row.end)

    def _misplaced(self, operation: Operation, row: ScheduledOperation, duration: Number | None) -> Iterator[Violation]:
        """Judge one operation's machine, length and fixed start."""
        if duration is None:
            allowed = " or ".join(str(machine) for machine, _ in operation.options)
            message = f"{label_of(row)} is on machine {row.machine}, but needs machine {allowed}"
            yield self._about("machine", message, row)
        elif duration and (self._instance.shifts or self._instance.downtime) and self._rows_of(row.machine).closes:
            yield from self._in_closed_time(operation, row, duration)
        elif not _lasts(row, duration, self._whole):
            message = f"{label_of(row)} runs {self._span(row)}, but takes {self._length(duration)}"
            yield self._about("duration", f"{message} on machine {row.machine}", row)
        if (fixed := operation.fixed_start) is not None:
            for kind, side, pair in (("pin", "before", (row.start, fixed)), ("deadline", "after", (fixed, row.start))):
                if earlier(*pair, self._whole):
                    message = f"{label_of(row)} starts at {self._when(row.start)}, {side} its fixed start"
                    yield self._about(kind, f"{message} at {self._when(fixed)}", row)

    def _in_closed_time(self, operation: Operation, row: ScheduledOperation, duration: Number) -> Iterator[Violation]:
        machine, tolerance = self._rows_of(row.machine), 2 * _tolerance(row.start, row.end)
        worked, start, end = machine.open_between(row.start, row.end), Fraction(row.start), Fraction(row.end)
        moment = Fraction(2 * tolerance or 1e-30)
        if not machine.open_between(start, start + moment):
            message = f"{label_of(row)} starts at {self._when(row.start)}, when machine {row.machine} is closed"
            yield self._about("closed", message, row)
        elif not machine.open_between(end - moment, end):
            message = f"{label_of(row)} ends at {self._when(row.end)}, when machine {row.machine} is closed"
            yield self._about("closed", message, row)
        elif not operation.may_pause and end - start - worked > tolerance:
            message = f"{label_of(row)} may not pause, but machine {row.machine} closes while it runs {self._span(row)}"
            yield self._about("closed", message, row)
        elif abs(worked - duration) > tolerance:
            given = span_text(self._instance.calendar, float(worked))
            message = f"{label_of(row)} runs {self._span(row)}, which is {given} of open time"
            message += f", but takes {self._length(duration)} on machine {row.machine}"
            yield self._about("duration", message, row)

    def _in_job(self, job: Job, rows: Rows) -> Iterator[Violation]:
        for row in rows:
            if row is not None and earlier(row.start, job.release, self._whole) and not self._is_record(row):
                message = f"{label_of(row)} starts at {self._when(row.start)}, before its release"
                yield self._about("release", f"{message} at {self._when(job.release)}", row)
        for before, after in job.precedences:
            yield from self._too_soon(job.operations[before], rows[before], rows[after])
        if job.latest_end is not None and any(rows):
            last = max(filter(None, rows), key=lambda row: row.end)
            if earlier(job.latest_end, last.end, self._whole):
                latest = deadline_text(self._instance.calendar, job.latest_end)
                latest = f"at {latest}" if latest == self._when(job.latest_end) else f"on {latest}"
                message = f"job {last.job} ends at {self._when(last.end)}, after its latest end {latest}"
                yield self._about("deadline", message, last)

    def _between_jobs(self, first: Job, sooner: Rows, second: Job, later: Rows) -> Iterator[Violation]:
        ends = set(range(len(sooner))) - {before for before, _ in first.precedences}
        for after in sorted(set(range(len(later))) - {after for _, after in second.precedences}):
            for before in sorted(ends):
                yield from self._too_soon(first.operations[before], sooner[before], later[after])

    def _too_soon(
        self, operation: Operation, first: ScheduledOperation | None, second: ScheduledOperation | None
    ) -> Iterator[Violation]:
        """Judge the arc from `operation`, which runs as `first`, to `second`."""
        if first is None or second is None or not earlier(second.start, first.end + operation.wait_after, self._whole):
            return
        if self._is_record(second):
            return
        other = f"operation {first.operation}" if first.job == second.job else label_of(first)
        message = f"{label_of(second)} starts at {self._when(second.start)}, before"
        if earlier(second.start, first.end, self._whole):
            yield self._about("precedence", f"{message} {other} ends at {self._when(first.end)}", second, first)
        else:
            over = self._when(first.end + operation.wait_after)
            yield self._about("precedence", f"{message} the wait after {other} is over at {over}", second, first)

    def _on_machine(self, queue: list[tuple[ScheduledOperation, Name]]) -> Iterator[Violation]:
        """Judge one machine's operations, each against only the earlier one that ends last, to keep the list short."""
        running, held = None, None
        for row, family in sorted(queue, key=lambda pair: (pair[0].start, pair[0].end)):
            overlaps = running is not None and earlier(row.start, running.end, self._whole)
            if self._is_record(row) and (running is None or not overlaps or self._is_record(running)):
                pass
            elif running is not None and overlaps:
                both = f"{label_of(running)} {self._span(running)} and {label_of(row)} {self._span(row)}"
                yield self._about("overlap", f"machine {row.machine} runs both {both}", row, running)
            # What is left of a shop starts from its machines' present state, which the check of the whole judges.
            elif self._instance.changeovers and (running is not None or self._instance.in_progress is None):
                machine = self._rows_of(row.machine)
                needed, free = machine.changeover(held, family), 0 if running is None else running.end
                tolerance = 2 * _tolerance(free, row.start)
                if needed and needed - (left := machine.open_between(free, row.start)) > tolerance:
                    change = f"to change over from {'its start' if held is None else held} to {family}"
                    has = span_text(self._instance.calendar, float(left))
                    message = f"machine {row.machine} needs {self._length(needed)} {change}, but has {has}"
                    message += f" before {label_of(row)} starts at {self._when(row.start)}"
                    yield self._about("changeover", message, row)
            if running is None or row.end > running.end:
                running, held = row, family

    def _about(self, kind: str, message: str, *rows: ScheduledOperation) -> Violation:
        return Violation(kind, message, tuple(self._positions[row[:2]] for row in rows if row[:2] in self._positions))

    @cached_property
    def _positions(self) -> dict[tuple[Name, Name], int]:
        return {names: at for at, names in enumerate(self._instance.operation_names)}

    def _span(self, row: ScheduledOperation) -> str:
        return f"from {self._when(row.start)} to {self._when(row.end)}"


def _lasts(row: ScheduledOperation, duration: Number, whole: bool) -> bool:
    if _exact(row.start, row.end, whole):
        return int(row.end) - int(row.start) == duration
    return abs(row.end - row.start - duration) <= _tolerance(row.start, row.end)


def _exact(first: Number, second: Number, whole: bool) -> bool:
    return whole and not first % 1 and not second % 1


def _tolerance(first: Number, second: Number) -> float:
    return RELATIVE_TOLERANCE * max(abs(first), abs(second))


class MachineRows:
    """One machine's changeovers, shifts and downtime, read from the user's own rows."""

    def __init__(self, instance: Instance, machine: Name) -> None:
        centres = sorted(
            (len(own), at, str(name)) for at, (name, own) in enumerate(instance.work_centres.items()) if machine in own
        )
        names = [str(machine), *(name for *_, name in centres), None]

        def rows_of(table: Any, name: str | None) -> list[Any]:
            return [row for row in table if _text(row.machine) == name]

        self._changeovers = []
        for name in names:
            times = {(_text(row.before), _text(row.after)): row.time for row in rows_of(instance.changeovers, name)}
            self._changeovers.append((name is None, times))
        shifts = next(filter(None, (rows_of(instance.shifts, name) for name in names)), None)
        weekly: tuple[Any, list[Any]] = _weekly(instance, shifts) if shifts else (0, [])
        self._week, self._weekly = weekly
        self._worked = list(accumulate((end - start for start, end in self._weekly), initial=0))
        downtime = (row for name in names for row in rows_of(instance.downtime, name))
        down = _joined([(_as_exact(row.start), _as_exact(row.end)) for row in downtime])
        self._down, self.closes = down, bool(shifts or down)
        self._lost = list(accumulate((self._on_shift(end) - self._on_shift(start) for start, end in down), initial=0))

    def changeover(self, before: Name | None, after: Name) -> Number:
        """Return the time between two families, by the most specific row. `before` is None at the start."""
        first, second = "(start)" if before is None else str(before), str(after)
        keys: list[tuple[str | None, str | None]] = [(first, second)]
        if first != second:
            keys += [(first, None)] if before is None else [(first, None), (None, second), (None, None)]
        found = [
            (for_all + key.count(None), level, times[key])
            for level, (for_all, times) in enumerate(self._changeovers)
            for key in keys
            if key in times
        ]
        return min(found)[2] if found else 0

    def open_between(self, start: Any, end: Any) -> Any:
        """Return for how long the machine is open between two times."""
        return self._open_by(_as_exact(end)) - self._open_by(_as_exact(start))

    def _open_by(self, time: Any) -> Any:
        begun = bisect_right(self._down, (time,))
        # During downtime, the count stands where it will be when that ends.
        return self._on_shift(max(time, self._down[begun - 1][1]) if begun else time) - self._lost[begun]

    def _on_shift(self, time: Any) -> Any:
        """Return the shift time between time 0 and `time`."""
        if not self._week:
            return time
        weeks, rest = divmod(time, self._week)
        begun = bisect_right(self._weekly, (rest,))
        still_to_come = max(self._weekly[begun - 1][1] - rest, 0) if begun else 0
        return weeks * self._worked[-1] + self._worked[begun] - still_to_come


def _weekly(instance: Instance, shifts: list[Any]) -> tuple[Any, list[tuple[Any, Any]]]:
    """Return the length of a week, and the spans of shift time in the week that begins at time 0."""
    assert instance.calendar is not None
    zero, unit, week = instance.calendar.start, instance.calendar.unit // timedelta.resolution, 7 * _DAY
    spans = []
    for shift in shifts:
        length = (_microseconds(shift.end) - _microseconds(shift.start)) % _DAY or _DAY
        for day in shift.days:
            start = ((day - zero.weekday()) * _DAY + _microseconds(shift.start) - _microseconds(zero)) % week
            spans += [(start, min(start + length, week)), (0, max(start + length - week, 0))]
    in_units = [(_as_exact(Fraction(start, unit)), _as_exact(Fraction(end, unit))) for start, end in _joined(spans)]
    return _as_exact(Fraction(week, unit)), in_units


def _joined(spans: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    joined: list[tuple[Any, Any]] = []
    for start, end in sorted(spans):
        joined += (
            [(start, end)] if not joined or joined[-1][1] < start else [(joined[-1][0], max(end, joined.pop()[1]))]
        )
    return joined


def _microseconds(moment: Any) -> int:
    return ((moment.hour * 60 + moment.minute) * 60 + moment.second) * 10**6 + moment.microsecond


def _as_exact(number: Any) -> Any:
    return int(number) if number % 1 == 0 else Fraction(number)


def _text(name: Name | None) -> str | None:
    return None if name is None else str(name)
