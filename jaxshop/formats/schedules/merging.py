"""One machine, start and end for each operation, from all that a file says of it.

A workbook says each thing in several cells, and knows what it said at first: so a cell that differs from that is an
edit, and counts. Whatever still disagrees is a conflict.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.actuals import read_actuals
from jaxshop.formats.schedules.dates import StatedDate, Time, is_date_of, time_of
from jaxshop.formats.schedules.matching import Matcher, Matches, with_names_of
from jaxshop.formats.schedules.rows import RowError, StatedRow, StatedSchedule, StatedTable
from jaxshop.model.analysis import end_of
from jaxshop.model.calendar import Calendar
from jaxshop.model.check import Violation, earlier, has_whole_times
from jaxshop.model.dates import date_of, date_text, time_text
from jaxshop.model.instance import Instance, tables, with_skipped_hours
from jaxshop.model.job import Number
from jaxshop.model.replanning.keeping import places_of
from jaxshop.model.schedule import ScheduledOperation, label_of, names_of
from jaxshop.model.timing import NO_OPERATION

NO_CALENDAR = "the instance has no calendar; give its --start and --unit"


class Mention(NamedTuple):
    """One of the rows in which a file names an operation."""

    row: StatedRow
    machine: int | None  # that the row names
    table: StatedTable


class PlacedValue(NamedTuple):
    place: str
    value: Any


class MergedPlan:
    """A row for each operation of `instance`. It is None if the operation cannot be judged, and `faults` says why.

    A plan that `is_earlier` may lack rows, and `instance` then also has what only the plan names.
    """

    def __init__(self, shop: Instance, stated: StatedSchedule, is_earlier: bool) -> None:
        rows = [row for table in stated.tables for row in table.rows]
        if (calendar := shop.calendar) and calendar.follows_clock_changes:
            ends = (calendar.time(end.date) if isinstance(end, StatedDate) else end for row in rows for end in row.ends)
            shop = with_skipped_hours(shop, max(ends, default=0))
        instance = with_names_of(shop, rows, stated.spelling) if is_earlier else shop
        self._is_earlier, self._shop, self._names = is_earlier, shop, instance.operation_names
        self._dates: dict[tuple[int, str], StatedDate] = {}  # the starts and ends that only a date gives
        self.instance, self.calendar, self.whole = instance, stated.calendar, has_whole_times(instance)
        self.faults: list[Violation] = []
        self.remarks, self.claims = stated.remarks, stated.claims
        self.edited: set[int] = set()
        self._partial_edits: list[str] = []  # made in one cell, while others show the old value
        self._zone_doubts: list[str] = []
        self._steps = [step for job in instance.jobs for step in job.operations]
        matcher = Matcher(instance, stated.spelling)
        self._original: Matches = matcher.match(stated.original)[0]
        matched = []
        mentions = defaultdict(list)
        for table in stated.tables:
            matches, faults = matcher.match(table.rows)
            matched.append((table, matches))
            self.faults += faults
            for at, (row, machine) in matches.items():
                mentions[at].append(Mention(row, machine, table))
        self._whole_tables = [table for table in stated.tables if table.whole]
        self._work_lists = {table.machine: table for table in stated.tables if table.machine is not None}
        self.rows = [self._operation(at, mentions[at]) for at in range(instance.num_operations)]
        if self._dates and self.calendar:
            self._unround(self.calendar)
        for at, merged in enumerate(self.rows):
            if merged is not None:
                self._check_durations(at, merged, mentions[at])
        self.actuals = read_actuals(stated, instance, tables(shop).scale)
        reports = ((self.actuals.get(names_of(row)), row) for row in self.rows if row)
        if not is_earlier and any(one and not one.is_shown_by(row.start, row.end) for one, row in reports):
            self.remarks.append("actual start, actual end and done differ from the plan; only `replan` follows them")
        self.remarks += self._zone_doubts[:1]
        if self._partial_edits:
            more = f", and {len(self._partial_edits) - 1} more" if len(self._partial_edits) > 1 else ""
            cause = "the edits count, but other cells still show the plan as it was"
            self.remarks.append(f"{cause}: {self._partial_edits[0]}{more}")
        for table, matches in matched:
            pairs = [(self.rows[one], self.rows[other]) for one, other in pairwise(matches)]
            is_unedited_list = table.machine is not None and self.edited.isdisjoint(matches)
            if is_unedited_list and any(one and other and one.start > other.start for one, other in pairs):
                self.remarks.append(f"the rows of sheet {quoted(table.sheet)} are out of order; only their times count")

    def _operation(self, at: int, mentions: Sequence[Mention]) -> ScheduledOperation | None:
        if not mentions and not self._is_earlier:
            self.faults.append(Violation("missing", f"{label_of(self._names[at])} has no row", (at,)))
        if not mentions or any(row.machine is not None and machine is None for row, machine, _ in mentions):
            return None
        written, was_on = self._original.get(at, (None, None))
        # A row on a work list names a machine also by where it stands.
        named = ((row.place, (machine, table.machine)) for row, machine, table in mentions)
        machines = [PlacedValue(place, machine) for place, both in named for machine in both if machine is not None]
        machine = self._settle(at, "machine", machines, was_on, int.__eq__, lambda m: str(self.instance.machines[m]))
        start = self._time(at, "start", [(row.place, row.starts) for row, *_ in mentions], written and written.starts)
        end = self._time(at, "end", [(row.place, row.ends) for row, *_ in mentions], written and written.ends)
        row = ScheduledOperation(*self._names[at], self.instance.machines[machine], start, end)
        expected = list(self._whole_tables)
        if machine in self._work_lists and was_on in (None, machine):
            expected.append(self._work_lists[machine])
        for table in expected:
            if not any(mention.table is table for mention in mentions):
                cause = f"{label_of(self._names[at])} has no row on sheet {quoted(table.sheet)}"
                self.faults.append(Violation("missing", cause, (at,)))
        return row

    def _time(
        self, at: int, what: str, cells: list[tuple[str, tuple[Time, ...]]], was: Sequence[Time] | None
    ) -> Number:
        said = [PlacedValue(place, time) for place, times in cells for time in times]
        numbers = [one for one in said if not isinstance(one.value, StatedDate)]
        dates = [one for one in said if isinstance(one.value, StatedDate)]
        if dates and self.calendar is None:
            if not numbers:
                raise RowError(f"{dates[0].place}: the {what} is a date, but {NO_CALENDAR}")
            self.remarks.append(f"the dates are not checked, because {NO_CALENDAR}")
            dates = []
        for place, stated in dates:
            if self.calendar and (doubt := self.calendar.zone_doubt(stated.date)):
                self._zone_doubts.append(f"{place}: the {what} {date_text(stated.date)} {doubt}")
        original = self._number(was[0]) if was else None
        time = self._settle(at, what, numbers + dates, original, self._agree, self._time_text)
        if isinstance(time, StatedDate):
            self._dates[at, what] = time
        return self._number(time)

    def _settle(
        self,
        at: int,
        what: str,
        said: list[PlacedValue],
        was: Any,
        agree: Callable[..., bool],
        text: Callable[[Any], str],
    ) -> Any:
        edits = said if was is None else [one for one in said if not agree(was, one.value)]
        if not edits:
            return was
        first, label = edits[0], label_of(self._names[at])
        if other := next((one for one in edits[1:] if not agree(first.value, one.value)), None):
            both = f"{text(first.value)} in {first.place}, but {text(other.value)} in {other.place}"
            cause = f"the {what} of {label} is {both}; make them agree, or empty one"
            self.faults.append(Violation("conflict", cause, (at,)))
        if was is not None:
            self.edited.add(at)
            if len(edits) < len(said):
                self._partial_edits.append(f"the {what} of {label} is now {text(first.value)} by {first.place}")
        return first.value

    def _number(self, time: Time) -> Number:
        if not isinstance(time, StatedDate):
            return time
        if self.calendar is None:
            raise RowError(f"the plan has dates, but {NO_CALENDAR}")
        return time_of(self.calendar, time, tables(self.instance).scale)

    def _agree(self, first: Time, second: Time) -> bool:
        if self.calendar and isinstance(second, StatedDate):
            return is_date_of(self.calendar, self._number(first), second)
        low, high = sorted(map(self._number, (first, second)))
        return not earlier(low, high, self.whole)

    def _time_text(self, time: Time) -> str:
        if isinstance(time, StatedDate):
            return date_text(time.date)
        date = date_of(self.calendar, time)
        return f"{time} ({date_text(date)})" if date else str(time)

    def _unround(self, calendar: Calendar) -> None:
        """Move each start that only a date gives to its earliest time, and each such end to its true one, if that fits.

        A date is rounded to the second, but work such as 7 pieces at a speed of 1.3 does not take whole seconds. Taken
        as they stand, two equal dates could count as an overlap, and a correct end as a wrong duration.
        """
        shop, index = tables(self._shop), {names: at for at, names in enumerate(self._names)}
        own = [index[names] for names in self._shop.operation_names]  # An earlier plan may name other operations too.
        floor, places = shop.floor(), places_of(self._shop, [self.rows[at] for at in own])
        timed = ((row.start, row.end, at, step, row) for step, at in enumerate(own) if (row := self.rows[at]))
        for *_, at, operation, row in sorted(timed):
            if (place := places[operation]) is None or (mode := place.option) is None:
                continue
            if stated := self._dates.get((at, "start")):
                start = shop.in_user_units(floor.earliest(operation, mode, floor.job_ready(operation))[0])
                row = row._replace(start=start) if is_date_of(calendar, start, stated) else row
            if stated := self._dates.get((at, "end")):
                span = shop.timing.place(shop.machine[mode], NO_OPERATION, shop.count(row.start), shop.duration[mode])
                row = row._replace(end=end) if is_date_of(calendar, end := shop.in_user_units(span[1]), stated) else row
            self.rows[at] = row
            floor.commit(operation, mode, (shop.count(row.start), shop.count(row.end)))

    def _check_durations(self, at: int, row: ScheduledOperation, mentions: Sequence[Mention]) -> None:
        """Note a conflict if a duration cell is not the instance's, not as written, and not borne out by the times."""
        written, was_on = self._original.get(at, (None, None))
        machines = (row.machine, None if was_on is None else self.instance.machines[was_on])
        known = [time for machine, time in self._steps[at].options if machine in machines]
        known += [written.duration] if written and written.duration is not None else []
        for (place, *_, duration), *_ in mentions:
            if duration is None or any(self._agree(duration, time) for time in known) or self._fills_row(row, duration):
                continue
            span = " to ".join(time_text(self.calendar, time) for time in (row.start, row.end))
            cause = f"{label_of(self._names[at])} has the duration {duration} in {place}, but runs from {span}"
            self.faults.append(Violation("conflict", cause, (at,)))
            return

    def _fills_row(self, row: ScheduledOperation, duration: Number) -> bool:
        """Return whether `duration` of work fills the row's time, with its pauses."""
        shop = self._shop
        if not (shop.shifts or shop.downtime) or row.machine not in shop.machines or duration < 0:
            return self._agree(row.start + duration, row.end)
        if self._is_earlier:  # The hours under which an earlier plan was made may not be today's.
            return not earlier(row.end, row.start + duration, self.whole)
        return self._agree(end_of(shop, shop.machines.index(row.machine), row.start, duration), row.end)
