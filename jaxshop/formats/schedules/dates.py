"""Dates in a plan file, and the times that they stand for."""

from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from jaxshop.formats.cells.dates import parse_moment
from jaxshop.formats.cells.durations import MINUTE, SECOND
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.stated import StatedDate
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, date_text, unit_text
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import exact, plain
from jaxshop.model.schedule import Schedule, calendar_of

DATE_COLUMNS = ("start_date", "end_date")


def dates_of(schedule: Schedule) -> list[dict[str, datetime]]:
    """Return each operation's date columns, which are none without a calendar."""
    calendar = calendar_of(schedule)
    spans = zip(schedule.start.tolist(), schedule.end.tolist(), strict=True)
    return [
        {column: date for column, time in zip(DATE_COLUMNS, span, strict=True) if (date := date_of(calendar, time))}
        for span in spans
    ]


def calendar_fields(calendar: Calendar) -> dict[str, Any]:
    return {"start": calendar.start.isoformat(), "unit_seconds": plain(calendar.unit.total_seconds())}


def calendar_in_force(own: Calendar | None, start: object, unit_seconds: object) -> Calendar:
    """Return a file's calendar. The instance's must be the same, or the file's numbers would mean other times."""
    try:
        unit = timedelta(seconds=as_number(unit_seconds, "the calendar's unit"))
    except OverflowError:
        unit = timedelta()
    if not unit:
        raise InputError(f"the calendar's unit of {quoted(unit_seconds)} seconds is out of range")
    stated = Calendar(parse_moment(start, "the calendar's start"), unit)
    if own is not None and (date_of(own, 0), own.unit) != (date_of(stated, 0), unit):
        raise InputError(f"the plan counts {_text(stated)}, but the instance {_text(own)}; give its --start and --unit")
    return stated


def _text(calendar: Calendar) -> str:
    return f"from {date_text(calendar.start)} in units of {unit_text(calendar.unit)}"


def is_date_of(calendar: Calendar, time: Number, stated: StatedDate) -> bool:
    date = date_of(calendar, time)
    return date is not None and abs(date - stated.date) < (MINUTE if stated.to_the_minute else SECOND)


def time_of(calendar: Calendar, stated: StatedDate, scale: int) -> Number:
    """Return a date's time. Dates are rounded, so a multiple of 1/`scale`, like all our times, is taken if it fits."""
    time = calendar.time(stated.date.replace(tzinfo=calendar.start.tzinfo))
    nearest = plain(Fraction(round(exact(time) * scale), scale))
    return nearest if is_date_of(calendar, nearest, StatedDate(stated.date)) else time
