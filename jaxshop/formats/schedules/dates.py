"""Dates in a plan file, and the times that they stand for."""

from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from jaxshop.formats.cells.durations import MINUTE, SECOND
from jaxshop.formats.errors import quoted
from jaxshop.model.building.dates import in_zone, is_on_clock_of, parse_moment, parse_zone
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, start_text, unit_text
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import exact, plain

DATE_COLUMNS = ("start_date", "end_date")
ZONE_COLUMN = "timezone"


class StatedDate(NamedTuple):
    date: datetime  # with a zone only if the file gives one
    to_the_minute: bool = False  # A spreadsheet drops the seconds when it saves text.


Time = Number | StatedDate


def span_dates(calendar: Calendar | None, start: Number, end: Number) -> dict[str, datetime]:
    """Return the date columns for a start and an end, which are none without a calendar."""
    dates = zip(DATE_COLUMNS, (date_of(calendar, start), date_of(calendar, end)), strict=True)
    return {column: date for column, date in dates if date}


def calendar_fields(calendar: Calendar) -> dict[str, Any]:
    """Return a calendar as files store it."""
    zone = {"timezone": calendar.zone_name} if calendar.zone else {}
    return {"start": calendar.start.isoformat(), "unit_seconds": plain(calendar.unit.total_seconds()), **zone}


def stored_calendar(start: object, unit: timedelta, zone: object) -> Calendar:
    """Return the calendar from a file's start and its time zone, which may be None."""
    named = None if zone is None else parse_zone(zone, "the calendar's time zone")
    zero = parse_moment(start, "the calendar's start")
    return Calendar(in_zone(zero, named) if named and not is_on_clock_of(zero, named) else zero, unit, zone=named)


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
        if own.zone and plan.zone and not is_on_clock_of(own.zoned_start, plan.zone):
            zones = f"{plan.zone_name} as its time zone, but the instance has {own.zone_name}"
            raise InputError(f"the plan has {zones}; give the plan's --timezone, or none")
        texts = [f"from {start_text(one)} in units of {unit_text(one.unit)}" for one in (plan, own)]
        raise InputError(f"the plan counts {texts[0]}, but the instance {texts[1]}; give its --start and --unit")
    return own if own.follows_clock_changes or plan.zone_name is None else replace(own, zone=plan.zone)


def is_date_of(calendar: Calendar, time: Number, stated: StatedDate) -> bool:
    """Return whether a file's date stands for this time, as far as the file shows its dates."""
    date, precision = date_of(calendar, time), MINUTE if stated.to_the_minute else SECOND
    return date is not None and abs(date - calendar.on_clock(stated.date)) < precision


def time_of(calendar: Calendar, stated: StatedDate, scale: int) -> Number:
    """Return a date's time. Dates are rounded, so a multiple of 1/`scale`, like all our times, is taken if it fits."""
    time = calendar.time(stated.date)
    nearest = plain(Fraction(round(exact(time) * scale), scale))
    return nearest if is_date_of(calendar, nearest, StatedDate(stated.date)) else time
