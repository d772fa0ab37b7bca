"""A schedule's times as dates."""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

if TYPE_CHECKING:
    from jaxshop.model.schedule import Schedule

# What spreadsheets and charts can show, with room to spare.
FIRST_DATE, LAST_DATE = datetime(1901, 1, 1), datetime(9000, 1, 1)
UNITS = {"week": 604_800, "day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def calendar_of(schedule: "Schedule") -> Calendar | None:
    """Return the instance's calendar, if it has one that gives every time of the schedule a date."""
    calendar = schedule.instance.calendar
    return calendar if all(date_of(calendar, time) for time in (0, schedule.makespan)) else None


def date_of(calendar: Calendar | None, time: Number | None) -> datetime | None:
    """Return a time as the shop's clock shows it, to the nearest second; None if it has no date."""
    if calendar is None or time is None:
        return None
    try:
        date = (calendar.moment(time) + timedelta(seconds=0.5)).replace(microsecond=0, tzinfo=None)
    except (InputError, OverflowError):
        return None
    return date if FIRST_DATE <= date < LAST_DATE else None


def date_text(date: datetime) -> str:
    return date.isoformat(" ", "seconds" if date.second else "minutes")


def time_text(calendar: Calendar | None, time: Number) -> str:
    """Return a time for a message: as a date if the shop has dates, and else as a number."""
    date = date_of(calendar, time)
    return str(int(time) if time % 1 == 0 else time) if date is None else date_text(date)


def unit_text(unit: timedelta) -> str:
    seconds = unit.total_seconds()
    name = next((name for name, size in UNITS.items() if not seconds % size), "second")
    return f"{seconds / UNITS[name]:.12g} {name}{'s' * (seconds != UNITS[name])}"
