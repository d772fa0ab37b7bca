"""Dates in a plan file, and the times that they stand for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from jaxshop.formats.cells.durations import MINUTE, SECOND
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.stated import StatedDate
from jaxshop.model.building.dates import parse_moment, parse_zone
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, start_text, unit_text
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import exact, plain
from jaxshop.model.schedule import Schedule, calendar_of

DATE_COLUMNS = ("start_date", "end_date")
ZONE_COLUMN = "timezone"


def dates_of(schedule: Schedule) -> list[dict[str, datetime]]:
    """Return each operation's date columns, which are none without a calendar."""
    calendar = calendar_of(schedule)
    spans = zip(schedule.start.tolist(), schedule.end.tolist(), strict=True)
    return [
        {column: date for column, time in zip(DATE_COLUMNS, span, strict=True) if (date := date_of(calendar, time))}
        for span in spans
    ]


def calendar_fields(calendar: Calendar) -> dict[str, Any]:
    """Return a calendar as files store it."""
    zone = {"timezone": calendar.zone_name} if calendar.zone else {}
    return {"start": calendar.start.isoformat(), "unit_seconds": plain(calendar.unit.total_seconds()), **zone}


def stored_calendar(start: object, unit: timedelta, zone: object) -> Calendar:
    """Return the calendar from a file's start and its time zone, which may be None."""
    named = None if zone is None else parse_zone(zone, "the calendar's time zone")
    return Calendar(parse_moment(start, "the calendar's start"), unit, zone=named)


def stated_zone(rows: Sequence[Sequence[Any]]) -> str | None:
    """Return the first zone in a plan's column `timezone`, if there is one. The first row is the header."""
    columns = [at for at, heading in enumerate(rows[0]) if str(heading).strip().casefold() == ZONE_COLUMN]
    cells = (str(row[at]).strip() for row in rows[1:] for at in columns if at < len(row))
    return next(filter(None, cells), None)


def calendar_in_force(own: Calendar | None, start: object, unit_seconds: object, zone: object = None) -> Calendar:
    """Return a file's calendar. The instance's must be the same, or the file's numbers would mean other times."""
    try:
        unit = timedelta(seconds=as_number(unit_seconds, "the calendar's unit"))
    except OverflowError:
        unit = timedelta()
    if not unit:
        raise InputError(f"the calendar's unit of {quoted(unit_seconds)} seconds is out of range")
    stated = stored_calendar(start, unit, zone)
    return stated if own is None else common_calendar(own, stated)


def common_calendar(own: Calendar, plan: Calendar) -> Calendar:
    """Return the instance's calendar, with the plan's time zone if that says more. Refuse two that count apart."""
    if not own.counts_like(plan):
        texts = [f"from {start_text(one)} in units of {unit_text(one.unit)}" for one in (plan, own)]
        raise InputError(f"the plan counts {texts[0]}, but the instance {texts[1]}; give its --start and --unit")
    return own if own.follows_clock_changes or plan.zone_name is None else replace(own, zone=plan.zone)


def is_date_of(calendar: Calendar, time: Number, stated: StatedDate) -> bool:
    date = date_of(calendar, time)
    return date is not None and abs(date - calendar.on_clock(stated.date)) < (
        MINUTE if stated.to_the_minute else SECOND
    )


def time_of(calendar: Calendar, stated: StatedDate, scale: int) -> Number:
    """Return a date's time. Dates are rounded, so a multiple of 1/`scale`, like all our times, is taken if it fits."""
    time = calendar.time(stated.date)
    nearest = plain(Fraction(round(exact(time) * scale), scale))
    return nearest if is_date_of(calendar, nearest, StatedDate(stated.date)) else time
