"""A shop's times as dates."""

from datetime import date, datetime, timedelta

from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

# What spreadsheets and charts can show, with room to spare.
FIRST_DATE, LAST_DATE = datetime(1901, 1, 1), datetime(9000, 1, 1)
UNITS = {"week": 604_800, "day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def date_of(calendar: Calendar | None, time: Number | None) -> datetime | None:
    """Return a time as the shop's clock shows it, to the nearest second; None if it has no date."""
    if calendar is None or time is None:
        return None
    try:
        date = (calendar.moment(time) + timedelta(seconds=0.5)).replace(microsecond=0, tzinfo=None)
    except (InputError, OverflowError):
        return None
    return date if FIRST_DATE <= date < LAST_DATE else None


def date_or_time(calendar: Calendar | None, time: Number | None) -> datetime | Number | None:
    """Return a time for a table's cell: as a date if it has one, and else as it is."""
    return date_of(calendar, time) or time


def deadline_of(calendar: Calendar | None, time: Number | None) -> date | None:
    """Return a due date or a latest end as people write it: one at midnight is the day that ends then."""
    moment = date_of(calendar, time)
    return moment.date() - timedelta(days=1) if moment and moment.time() == datetime.min.time() else moment


def date_text(moment: date) -> str:
    """Return a day, or a date with its time of day. Seconds appear only if there are any."""
    if not isinstance(moment, datetime):
        return moment.isoformat()
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def time_text(calendar: Calendar | None, time: Number) -> str:
    """Return a time for a message: as a date if the shop has dates, and else as a number."""
    date = date_of(calendar, time)
    return str(int(time) if time % 1 == 0 else time) if date is None else date_text(date)


def deadline_text(calendar: Calendar | None, time: Number) -> str:
    """Return a due date or a latest end for a message."""
    day = deadline_of(calendar, time)
    return time_text(None, time) if day is None else date_text(day)


def span_text(calendar: Calendar | None, time: Number) -> str:
    """Return a length of time for a message: such as "26 h 20 min" if the shop has dates, and else a number."""
    if calendar is None:
        return f"{time:.12g}" if isinstance(time, float) else str(time)
    seconds = time * calendar.unit.total_seconds()
    if seconds < 60:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    parts = {"h": minutes // 60, "min": minutes % 60, "s": rest if minutes < 60 else 0}
    return " ".join(f"{count} {name}" for name, count in parts.items() if count)


def start_text(calendar: Calendar) -> str:
    """Return time 0, with the shop's time zone if it has one."""
    return f"{date_text(calendar.local_start)} {calendar.zone_name or ''}".strip()


def unit_text(unit: timedelta) -> str:
    """Return a unit of time in words, such as "15 minutes"."""
    seconds = unit.total_seconds()
    name = next((name for name, size in UNITS.items() if not seconds % size), "second")
    return f"{seconds / UNITS[name]:.12g} {name}{'s' * (seconds != UNITS[name])}"
