"""The columns `actual start`, `actual end` and `done`, in which the shop floor reports what has happened."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from jaxshop.formats.cells.dates import date_order, half_converted, year_last_dates
from jaxshop.formats.cells.grid import as_headings
from jaxshop.formats.cells.names import folded, tidy
from jaxshop.formats.cells.numerals import decimal_mark
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import time_of
from jaxshop.formats.schedules.matching import Matcher, Spelling
from jaxshop.formats.schedules.rows import RowError, as_time, is_filled, plan_columns
from jaxshop.formats.schedules.stated import StatedActual, StatedDate
from jaxshop.model.building.dates import as_datetime, find_moment, stands_for_none
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.replanning.actuals import Actual
from jaxshop.model.schedule import Schedule, calendar_of

_HEADINGS = {
    "start": re.compile(r"actual(?:start|begin)(?:date|time)?|startedat"),
    "end": re.compile(r"actual(?:end|finish)(?:date|time)?|(?:finished|ended)at"),
    "done": re.compile(r"done|isdone"),
}
_YES = {"yes", "y", "x", "true", "1", "1.0", "100%", "done", "ok", "finished", "complete", "completed", "ja", "✓", "✔"}
_NO = {"no", "n", "false", "0", "0.0", "not done", "open", "running", "started", "in progress", "nein"}
_EMPTY = {"", "-", "\u2013", "n/a"}


class _Clock(NamedTuple):
    """How the cells of one table become times."""

    calendar: Calendar | None
    scale: int
    order: str | None  # of day and month
    mark: str | None  # before decimals
    doubts: list[str]  # about the time zones of the dates read so far


def field_of(heading: object) -> str | None:
    """Return "start", "end" or "done" for the heading of one of the three columns, and else None."""
    text = re.sub(r"[\W_]", "", str(heading).casefold())
    return next((field for field, pattern in _HEADINGS.items() if pattern.fullmatch(text)), None)


def take_actuals(rows: Sequence[list[Any]], lines: Iterable[int], where: str) -> list[StatedActual]:
    """Return what the three columns of a plan's table say, and empty them. The first row is the header.

    A table that has no other start and end keeps them, as the plan's own times.
    """
    headings = as_headings(rows[0])
    fields = {at: field for at, heading in enumerate(headings) if (field := field_of(heading))}
    try:
        columns = plan_columns(["" if at in fields else text for at, text in enumerate(headings)], ("machine",))
    except InputError:
        return []
    found = []
    for line, cells in zip(lines, rows, strict=False):
        given = {field: cells[at] for at, field in fields.items() if at < len(cells) and is_filled(cells[at])}
        job, operation = (str(cells[at]) if at < len(cells) else "" for at in (columns["job"], columns["operation"]))
        if given and job != headings[columns["job"]]:
            found.append(StatedActual(f"{where} {line}", job, operation, given))
    for cells in rows:
        for at in (at for at in fields if at < len(cells)):
            cells[at] = ""
    return found


def resolved(
    stated: Sequence[StatedActual],
    instance: Instance,
    spelling: Spelling,
    calendar: Calendar | None,
    scale: int,
    warn: Callable[[str], None],
    order: str | None = None,
) -> dict[tuple[str, str], Actual]:
    """Return the reports by the names of the instance's operations. Those of other operations are left out.

    `scale` is that of the shop's tables, and `order` says how to read a date such as 03/04/2026.
    """
    if not stated:
        return {}
    texts = {tidy(cell) for one in stated for cell in one.cells.values() if isinstance(cell, str)}
    order = order or date_order(year_last_dates(texts)) or (calendar.date_order if calendar else None)
    clock = _Clock(calendar, scale, order, decimal_mark(texts, "."), [])
    if doubt := half_converted([cell for one in stated for cell in one.cells.values() if isinstance(cell, str | date)]):
        warn(f"in the actual starts and ends, {doubt}")
    matcher, actuals = Matcher(instance, spelling), dict[tuple[str, str], Actual]()
    for place, job_name, step_name, cells in stated:
        if (job := matcher.jobs.find(job_name)) is None or (step := matcher.steps[job].find(step_name)) is None:
            continue
        key = str(instance.job_names[job]), str(instance.jobs[job].operation_names[step])
        try:
            actual = _actual(cells, clock)
            if actual != Actual() and actuals.setdefault(key, actual) != actual:
                raise InputError(f"job {key[0]} operation {key[1]} is reported in two ways")
        except InputError as error:
            raise RowError(f"{place}: {error}") from None
    if clock.doubts:
        warn(clock.doubts[0])
    return actuals


def actual_cells(schedule: Schedule) -> list[tuple[Any, Any, Any]]:
    """Return the three cells of each operation. A time is a date wherever that reads back as the same time."""
    shop, calendar = schedule.instance, calendar_of(schedule)

    def cell(time: Number | None) -> datetime | Number | None:
        moment = date_of(calendar, time)
        return (
            moment
            if calendar and moment and time_of(calendar, StatedDate(moment), tables(shop).scale) == time
            else time
        )

    actuals = (shop.actuals.get((str(job), str(step)), Actual()) for job, step in shop.operation_names)
    return [(cell(start), cell(end), None if done is None else "yes" if done else "no") for start, end, done in actuals]


def _actual(cells: Mapping[str, object], clock: _Clock) -> Actual:
    given = {field: cell for field, cell in cells.items() if folded(str(cell)).strip() not in _EMPTY}
    start, end = (_time(given[one], f"the actual {one}", clock) if one in given else None for one in ("start", "end"))
    word = folded(str(given.get("done", ""))).strip()
    if word and word not in _YES | _NO:
        raise InputError(f"done must be yes or no, not {quoted(given['done'])}")
    return Actual(start, end, word in _YES if word else None)


def _time(cell: object, what: str, clock: _Clock) -> Number | None:
    if moment := find_moment(cell, what, clock.order):
        if stands_for_none(moment):
            return None
        if clock.calendar is None:
            raise InputError(f"{what} is a date, but the shop has no start date; give --start and --unit")
        if doubt := clock.calendar.zone_doubt(moment):
            clock.doubts.append(f"{what} {quoted(str(cell))} {doubt}")
        time = time_of(clock.calendar, StatedDate(as_datetime(moment)), clock.scale)
    elif re.fullmatch(r"\d\d?:\d\d(?::\d\d)?", str(cell).strip()):
        raise InputError(f"{what} {quoted(str(cell))} needs its day too, as in 2026-03-02 08:00")
    else:
        time = as_time(cell, what, clock.mark)
    if time < 0:
        raise InputError(f"{what} {quoted(str(cell))} is before the plan's start")
    return time
