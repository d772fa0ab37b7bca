"""What a shop's plain numbers mean on a clock."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_WORDS = {
    **dict.fromkeys(("daily", "every day", "everyday", "all", "all days"), range(7)),
    **dict.fromkeys(("weekdays", "weekday", "workdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
    **dict.fromkeys(("none", "never", "closed", "off"), range(0)),
}
# The days in German, French and Spanish. Their abbreviations count where no English day begins so.
_OTHER_DAYS = (
    *("montag lundi lunes", "dienstag mardi martes", "mittwoch mercredi miércoles miercoles"),
    *("donnerstag jeudi jueves", "freitag vendredi viernes", "samstag samedi sábado sabado", "sonntag"),
)
_SUNDAYS = ("dim", "dimanche", "dom", "domingo")  # spelled out, since Di and Do are German days
_TIME_OF_DAY = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::(\d\d))?)?\s*(?:([ap])\.?m\.?|h)?")


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `start`, and time 1 is one `unit` later on the wall clock, on which every day has 24 hours."""

    start: datetime
    unit: timedelta

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime):
            raise InputError(f"a calendar's start must be a datetime, not {self.start!r}")
        if not isinstance(self.unit, timedelta) or self.unit <= timedelta():
            raise InputError(f"a calendar's unit must be a timedelta above zero, not {self.unit!r}")

    def moment(self, time: Number) -> datetime:
        try:
            return self.start + self.unit * time
        except OverflowError:
            raise InputError(f"time {time} lies outside the years 1 to 9999; is the unit right?") from None

    def time(self, moment: datetime) -> Number:
        return in_units(moment - self.start, self.unit)


def in_units(span: timedelta, unit: timedelta) -> Number:
    """Return a length of time as a number of units: an int wherever that is whole."""
    return span / unit if span % unit else span // unit


def as_days(given: Any) -> tuple[int, ...]:
    """Return weekdays as sorted numbers with 0 for Monday, from numbers or from text such as "Mon-Fri, Sun"."""
    days: set[int] = set()
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    for part in given if is_list else re.split(r"[,;/&+\n]|\band\b", given) if isinstance(given, str) else [given]:
        if isinstance(part, int) and not isinstance(part, bool) and 0 <= part < 7:
            days.add(part)
            continue
        text = str(part).strip().lower()
        if text in _DAY_WORDS:
            days.update(_DAY_WORDS[text])
            continue
        for word in re.sub(r"\s*(?:[-\u2010-\u2015~]|\.\.|\b(?:to|through|thru)\b)\s*", "-", text).split() or [""]:
            ends = [_day(end.rstrip("."), given) for end in word.split("-", 1)]
            days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return tuple(sorted(days))


def as_time_of_day(given: Any, what: str) -> time:
    """Return a time of day, from a `time` or from text such as "06:00", "24:00" or "2:30 pm"."""
    if isinstance(given, time):
        return given.replace(tzinfo=None)
    if isinstance(given, str) and (match := _TIME_OF_DAY.fullmatch(given.strip().lower())):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        is_valid = 1 <= hour <= 12 if match[4] else (hour, minute, second) <= (24, 0, 0)
        if is_valid and minute < 60 and second < 60:
            return time(hour % 12 + 12 * (match[4] == "p") if match[4] else hour % 24, minute, second)
    raise InputError(f"{what} must be a time of day such as 06:00, not {given!r}")


def _day(word: str, given: Any) -> int:
    found = [number for number, day in enumerate(DAYS) if word and (day + "s").startswith(word.replace("weds", "wed"))]
    if not found and len(word) > 1:
        found = [number for number, names in enumerate(_OTHER_DAYS) if f" {word}" in f" {names}"]
        found += [6] * (word in _SUNDAYS)
    if len(found) != 1:
        raise InputError(f"the days of a shift must be like Mon-Fri or Mon, Wed, not {given!r}")
    return found[0]
