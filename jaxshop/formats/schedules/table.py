"""A plan's table in a CSV file or on a sheet: its columns, and its rows without totals and notes."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction

from jaxshop.formats.cells.block import Block, Filled, is_unit
from jaxshop.formats.cells.dates import half_converted
from jaxshop.formats.cells.grid import Grid, as_headings
from jaxshop.formats.cells.headings import assign_columns, heading_unit, is_total, words
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.actuals import field_of
from jaxshop.formats.schedules.dates import ZONE_COLUMN, StatedDate, Time, common_calendar, stored_calendar
from jaxshop.formats.schedules.rows import (
    COLUMNS,
    RowError,
    StatedActual,
    StatedRow,
    StatedSchedule,
    is_filled,
    missing_fields,
    parse_rows,
    serial_date,
)
from jaxshop.formats.schedules.sheet_names import INFORMING, PLAN_HEADINGS
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.objectives import exact, plain

NAMES, TIMES = ("job", "operation", "machine"), ("start", "end", "duration")
OWN_HEADINGS = {"startdate": "start_date", "enddate": "end_date", "finishdate": "end_date", "duration": "duration"}
MICROSECOND = timedelta(microseconds=1)


def take_columns(
    grid: Grid, where: str, stated: StatedSchedule, details: Collection[str], optional: Sequence[str] = ()
) -> dict[str, int]:
    """Return the position of each of the plan's fields in a grid whose first row is its header.

    The time zone and the actuals go to `stated`. Their columns are emptied, and in our own layout so are those that
    only inform, and `details`. A table that has no other start and end keeps its actuals as the plan's own times.
    """
    headings = as_headings(grid.rows[0])
    lower = [heading.casefold() for heading in headings]
    if ZONE_COLUMN in lower:
        zones = (filled(cells, {"zone": lower.index(ZONE_COLUMN)}).get("zone") for cells in grid.rows[1:])
        stated.zone = next(filter(None, zones), None)
    if (own := stated.calendar) and stated.zone:
        stated.calendar = common_calendar(own, stored_calendar(own.start, own.unit, stated.zone))
    if {"job", "operation"} <= set(lower) and not {"start", "start date", "start_date"}.isdisjoint(lower):
        unread = {*INFORMING, ZONE_COLUMN, *(tidy(heading).casefold() for heading in details)} - set(PLAN_HEADINGS)
        _empty(grid, [at for at, heading in enumerate(lower) if heading in unread])
    headings = as_headings(grid.rows[0])
    reported = {at: field for at, heading in enumerate(headings) if (field := field_of(heading))}
    with suppress(InputError):
        columns = _columns(["" if at in reported else text for at, text in enumerate(headings)], ("machine",))
        for line, cells in zip(grid.lines, grid.rows, strict=True):
            given = {field: cells[at] for at, field in reported.items() if at < len(cells) and is_filled(cells[at])}
            job, step = (str(cells[at]) if at < len(cells) else "" for at in (columns["job"], columns["operation"]))
            if given and job != headings[columns["job"]]:
                stated.actuals.append(StatedActual(f"{where} {line}", job, step, given))
        _empty(grid, reported)
    return _columns(as_headings(grid.rows[0]), optional)


def _empty(grid: Grid, columns: Collection[int]) -> None:
    for cells in grid.rows:
        for at in (at for at in columns if at < len(cells)):
            cells[at] = ""


def _columns(headings: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    """Return the position of each field that has a column."""
    own = [OWN_HEADINGS.get(re.sub(r"[\W_]", "", heading.casefold())) for heading in headings]
    columns = assign_columns(["" if field else text for field, text in zip(own, headings, strict=True)], COLUMNS)
    for at, field in enumerate(own):
        if field and columns.setdefault(field, at) != at:
            raise InputError(f"two columns are headed {quoted(headings[at])}; rename or remove one")
    if missing := missing_fields(columns, optional):
        raise InputError(f"no column is headed {' or '.join(missing)}; the table needs {', '.join(COLUMNS)}")
    return columns


def filled(cells: Sequence[object], columns: Mapping[str, int]) -> dict[str, object]:
    """Return a row's filled cells by field."""
    return {field: cells[at] for field, at in columns.items() if at < len(cells) and is_filled(cells[at])}


def stated_rows(
    grid: Grid,
    columns: Mapping[str, int],
    where: str,
    instance: Instance,
    calendar: Calendar | None,
    mark: str | None,
    optional: tuple[str, ...] = (),
) -> list[StatedRow]:
    """Return the operations in a grid whose first row is its header. `where` goes before a row's number in messages."""
    _warn_of_other_columns(grid, columns)
    block = _PlanBlock(grid, columns, instance)
    headings = dict(zip(columns, block.headings, strict=True))
    kept = [(f"{where} {line}", block.record(at)) for at, line in enumerate(block.lines)]
    whole = all(time % 1 == 0 for job in instance.jobs for step in job.operations for _, time in step.options)
    for field in (field for field in columns if field not in NAMES):
        if doubt := half_converted([cells.get(field) for _, cells in kept]):
            grid.place.warn(f"in {quoted(headings[field])}, {doubt}")
    epoch = grid.place.epoch
    rows = parse_rows(kept, calendar, mark, optional, whole, epoch)
    if rows and calendar and _are_serial_dates(rows, instance, calendar, epoch):
        grid.place.warn("the starts and ends are read as a spreadsheet's serial dates")
        rows = [row._replace(starts=_dated(row.starts, epoch), ends=_dated(row.ends, epoch)) for row in rows]
    units = {field: unit for field in TIMES if isinstance(unit := heading_unit(headings.get(field, "")), timedelta)}
    if calendar is None and len(set(units.values())) > 1:
        raise RowError(f"{where} {grid.lines[0]}: the times are in different units; use one")
    if calendar and set(units.values()) - {calendar.unit}:
        grid.place.warn("the times are converted from the unit that the table names to that of the instance")
        rows = [_converted(row, units, calendar.unit) for row in rows]
    return rows


def _warn_of_other_columns(grid: Grid, columns: Mapping[str, int]) -> None:
    header, *rows = grid.rows
    used = {at for cells in rows for at, cell in enumerate(cells) if is_filled(cell)}
    for at in sorted(used - set(columns.values())):
        name = quoted(header[at]) if at < len(header) and is_filled(header[at]) else at + 1
        grid.place.warn(f"column {name} is ignored; the columns read are {', '.join(columns)}")


class _PlanBlock(Block):
    """The columns of a plan. Leaving a row out cannot hide a fault, since an operation without a row is a violation."""

    may_be_empty = True

    def __init__(self, grid: Grid, columns: Mapping[str, int], instance: Instance) -> None:
        self.fields, self.jobs = list(columns), {str(name).casefold() for name in instance.job_names}
        rows = [[cells[at] if at < len(cells) else "" for at in columns.values()] for cells in grid.rows]
        super().__init__(grid._replace(rows=rows), 0)

    def record(self, at: int) -> dict[str, object]:
        """Return a row's filled cells by field."""
        return {field: cell for field, cell in zip(self.fields, self.rows[at], strict=True) if is_filled(cell)}

    def _doubtful_rows(self) -> Sequence[int]:
        job, step = self.fields.index("job"), self.fields.index("operation")
        return [
            at
            for at, row in enumerate(self.rows)
            if str(row[job]).strip().casefold() not in self.jobs or str(row[step]).strip() in ("", self.headings[step])
        ]

    def _holds_units(self, row: Filled) -> bool:
        times = [cell for at, cell in row.items() if self.fields[at] not in NAMES]
        return any(map(is_unit, times)) and not any(letter.isdigit() for cell in times for letter in str(cell))

    def _is_total_or_note(self, at: int, row: Filled) -> bool:
        cells = self.record(at)
        names = [cells[field] for field in NAMES if field in cells]
        if any(map(is_total, cells.values())):
            return len(names) < len(NAMES) or any(is_total(name) and len(words(str(name))) < 3 for name in names)
        return len(cells) == 1 or not names


def _are_serial_dates(rows: list[StatedRow], instance: Instance, calendar: Calendar, epoch: datetime) -> bool:
    """Return whether the times, as days since `epoch`, fall in the years after time 0, and no release is that late."""
    times = [time for row in rows for time in (*row.starts, *row.ends)]
    numbers = [time for time in times if not isinstance(time, StatedDate)]
    first = (calendar.local_start - epoch).days
    if len(numbers) < len(times) or first < 20_000 or min(job.release for job in instance.jobs) > first / 2:
        return False
    return first - 1 <= min(numbers) and max(numbers) < first + 3660 and all(map(serial_date, numbers))


def _dated(times: tuple[Time, ...], epoch: datetime) -> tuple[Time, ...]:
    return tuple(StatedDate(date) for time in times if (date := serial_date(time, epoch)))


def _converted(row: StatedRow, units: Mapping[str, timedelta], unit: timedelta) -> StatedRow:
    """Return the row with its numbers in `unit`. A unit named for only the start or the end holds for both."""

    def scaled(time: Time, own: timedelta | None) -> Time:
        if isinstance(time, StatedDate) or own is None:
            return time
        return plain(exact(time) * Fraction(own // MICROSECOND, unit // MICROSECOND))

    start, end = units.get("start", units.get("end")), units.get("end", units.get("start"))
    duration = None if row.duration is None else scaled(row.duration, units.get("duration", end))
    assert not isinstance(duration, StatedDate)
    starts, ends = (tuple(scaled(time, own) for time in times) for times, own in ((row.starts, start), (row.ends, end)))
    return row._replace(starts=starts, ends=ends, duration=duration)
