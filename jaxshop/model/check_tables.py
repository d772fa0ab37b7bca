"""How `check` reads the changeovers, shifts and downtime: from the user's rows, apart from what builds schedules."""

from bisect import bisect_right
from datetime import timedelta
from fractions import Fraction
from itertools import accumulate
from typing import Any

from jaxshop.model.instance import Instance
from jaxshop.model.job import Name, Number

_DAY = timedelta(days=1) // timedelta.resolution


class MachineRows:
    """The rows that apply to one machine."""

    def __init__(self, instance: Instance, machine: Name) -> None:
        centres = sorted(
            (len(own), at, str(name)) for at, (name, own) in enumerate(instance.work_centres.items()) if machine in own
        )
        names = [str(machine), *(name for *_, name in centres), None]

        def rows_of(table: Any, name: str | None) -> list[Any]:
            return [row for row in table if _text(row.machine) == name]

        self._changeovers = [
            (
                name is None,
                {(_text(row.before), _text(row.after)): row.time for row in rows_of(instance.changeovers, name)},
            )
            for name in names
        ]
        shifts = next(filter(None, (rows_of(instance.shifts, name) for name in names)), None)
        weekly: tuple[Any, list[Any]] = _weekly(instance, shifts) if shifts else (0, [])
        self._week, self._weekly = weekly
        self._worked = list(accumulate((end - start for start, end in self._weekly), initial=0))
        down = _joined(
            [(_exact(row.start), _exact(row.end)) for name in names for row in rows_of(instance.downtime, name)]
        )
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
        return self._open_by(_exact(end)) - self._open_by(_exact(start))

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
    return _exact(Fraction(week, unit)), [
        (_exact(Fraction(a, unit)), _exact(Fraction(b, unit))) for a, b in _joined(spans)
    ]


def _joined(spans: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    joined: list[tuple[Any, Any]] = []
    for start, end in sorted(spans):
        joined += (
            [(start, end)] if not joined or joined[-1][1] < start else [(joined[-1][0], max(end, joined.pop()[1]))]
        )
    return joined


def _microseconds(moment: Any) -> int:
    return ((moment.hour * 60 + moment.minute) * 60 + moment.second) * 10**6 + moment.microsecond


def _exact(number: Any) -> Any:
    return int(number) if number % 1 == 0 else Fraction(number)


def _text(name: Name | None) -> str | None:
    return None if name is None else str(name)
