"""The columns `actual start`, `actual end` and `done`, in which the shop floor reports what has happened."""

import re
from datetime import date, datetime
from typing import Any

from jaxshop.formats.cells.dates import (
    EPOCH_1904,
    SERIALS_FOR_NONE,
    date_order,
    half_converted,
    serial_dates,
    year_last_dates,
)
from jaxshop.formats.cells.durations import HOUR
from jaxshop.formats.cells.names import folded, tidy
from jaxshop.formats.cells.numerals import decimal_mark, is_plain_number
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import StatedDate, time_of
from jaxshop.formats.schedules.matching import Matcher
from jaxshop.formats.schedules.rows import RowError, StatedSchedule, as_time
from jaxshop.model.building.dates import as_datetime, find_moment, stands_for_none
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


def field_of(heading: object) -> str | None:
    """Return "start", "end" or "done" for the heading of one of the three columns, and else None."""
    text = re.sub(r"[\W_]", "", str(heading).casefold())
    return next((field for field, pattern in _HEADINGS.items() if pattern.fullmatch(text)), None)


def read_actuals(
    stated: StatedSchedule, instance: Instance, scale: int, order: str | None = None
) -> dict[tuple[str, str], Actual]:
    """Return a file's actuals by the names of the instance's operations. Those of other operations are left out.

    `scale` is that of the shop's tables, and `order` says how to read a date such as 03/04/2026. Warnings go to
    `stated.remarks`.
    """
    calendar, doubts, actuals = stated.calendar, dict[str, str](), dict[tuple[str, str], Actual]()
    if not stated.actuals:
        return actuals
    all_cells = [cell for one in stated.actuals for cell in one.cells.values() if isinstance(cell, str | date)]
    texts = {tidy(cell) for cell in all_cells if isinstance(cell, str)}
    order = order or date_order(year_last_dates(texts)) or (calendar.date_order if calendar else None)
    mark, matcher = decimal_mark(texts, "."), Matcher(instance, stated.spelling)
    if doubt := half_converted(all_cells):
        stated.remarks.append(f"in the actual starts and ends, {doubt}")
    lost = _lost_formats(stated)

    def time_in(cell: object, what: str) -> Number | None:
        if calendar and str(cell).strip() in SERIALS_FOR_NONE:
            return None
        if moment := lost.get(cell) or find_moment(cell, what, order):
            if stands_for_none(moment):
                return None
            if calendar is None:
                raise InputError(f"{what} is a date, but the shop has no start date; give --start and --unit")
            if doubt := calendar.zone_doubt(moment):
                doubts.setdefault("zone", f"{what} {quoted(str(cell))} {doubt}")
            if not isinstance(moment, datetime):
                doubts.setdefault("day", f"{what} {quoted(str(cell))} has no time of day, so it counts as 00:00")
            time = time_of(calendar, StatedDate(as_datetime(moment)), scale)
        elif re.fullmatch(r"\d\d?:\d\d(?::\d\d)?", str(cell).strip()):
            raise InputError(f"{what} {quoted(str(cell))} needs its day too, as in 2026-03-02 08:00")
        else:
            time = as_time(cell, what, mark)
        if time < 0:
            raise InputError(f"{what} {quoted(str(cell))} is before the plan's start")
        return time

    for place, job_name, step_name, cells in stated.actuals:
        if (job := matcher.jobs.find(job_name)) is None or (step := matcher.steps[job].find(step_name)) is None:
            continue
        key = str(instance.job_names[job]), str(instance.jobs[job].operation_names[step])
        given = {field: cell for field, cell in cells.items() if folded(str(cell)).strip() not in _EMPTY}
        try:
            start, end = (
                time_in(given[one], f"the actual {one}") if one in given else None for one in ("start", "end")
            )
            if (word := folded(str(given.get("done", ""))).strip()) and word not in _YES | _NO:
                raise InputError(f"done must be yes or no, not {quoted(given['done'])}")
            actual = Actual(start, end, word in _YES if word else None)
            if actual != Actual() and actuals.setdefault(key, actual) != actual:
                raise InputError(f"job {key[0]} operation {key[1]} is reported in two ways")
        except InputError as error:
            raise RowError(f"{place}: {error}") from None
    stated.remarks += doubts.values()
    return actuals


def _lost_formats(stated: StatedSchedule) -> dict[Any, date]:
    """Return the date for each of the actuals' numbers if they are dates that lost their format, and warn of that.

    As hours, such a number would lie five years after the start. As minutes it may well be a time, and stays one.
    """
    if not stated.calendar or stated.calendar.start.year < 1980:  # Near an epoch, every small number looks like a date.
        return {}
    cells = (cell for one in stated.actuals for field, cell in one.cells.items() if field != "done")
    numbers = [cell for cell in cells if is_plain_number(cell) and str(cell).strip() not in SERIALS_FOR_NONE]
    # The usual epoch is tried second. Only an actual from before the start could be mistaken.
    if not (dates := serial_dates(numbers, stated.calendar.local_start, EPOCH_1904)):
        return {}
    subject, moment = f"the actual {numbers[0]}", dates[numbers[0]]
    if stated.calendar.unit >= HOUR:
        stated.remarks.append(f"{subject} is read as the date {moment}")
        return dates
    stated.remarks.append(f"{subject} is read as a plain time; if it is the date {moment}, write it as one")
    return {}


def actual_cells(schedule: Schedule) -> list[tuple[Any, Any, Any]]:
    """Return the three cells of each operation. A time is a date wherever that reads back as the same time."""
    shop, calendar = schedule.instance, calendar_of(schedule)

    def cell(time: Number | None) -> datetime | Number | None:
        moment = date_of(calendar, time)
        reads_back = calendar and moment and time_of(calendar, StatedDate(moment), tables(shop).scale) == time
        return moment if reads_back else time

    actuals = (shop.actuals.get((str(job), str(step)), Actual()) for job, step in shop.operation_names)
    return [(cell(start), cell(end), None if done is None else "yes" if done else "no") for start, end, done in actuals]
