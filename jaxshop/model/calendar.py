"""What a shop's plain numbers mean on a clock."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from jaxshop.model.building.dates import as_datetime, in_zone, is_on_clock_of, parse_zone
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOUR, _DAY, _WEEK = timedelta(hours=1), timedelta(days=1), timedelta(weeks=1)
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
    """Time 0 is `start`, and time 1 is one `unit` later on the shop's wall clock, on which every day has 24 hours.

    `zone` is the shop's time zone, by default that of `start`. It serves to put other zones' dates on the shop's clock.
    """

    start: datetime
    unit: timedelta
    date_order: str | None = field(default=None, compare=False, repr=False)  # "dmy" or "mdy", if the user gave one
    zone: tzinfo | None = field(default=None, compare=False, repr=False)
    zone_name: str | None = field(default=None, init=False, repr=False)  # such as Europe/Berlin or UTC+01:00

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime):
            raise InputError(f"a calendar's start must be a datetime, not {self.start!r}")
        if not isinstance(self.unit, timedelta) or self.unit <= timedelta():
            raise InputError(f"a calendar's unit must be a timedelta above zero, not {self.unit!r}")
        start = as_datetime(self.start)
        zone = self.zone and parse_zone(self.zone, "the calendar's time zone")
        if start.tzinfo and not (zone and is_on_clock_of(start, zone)):  # `replace` hands on the old start's zone.
            zone = parse_zone(start.tzinfo, "the calendar's time zone")
        if zone:
            start = start.replace(tzinfo=zone) if start.tzinfo else start
            offset = timezone(_offset(start.replace(tzinfo=zone)))
            object.__setattr__(self, "zone", zone)
            object.__setattr__(self, "zone_name", zone.key if isinstance(zone, ZoneInfo) and zone.key else str(offset))
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "unit", timedelta(self.unit.days, self.unit.seconds, self.unit.microseconds))

    @property
    def local_start(self) -> datetime:
        """Time 0 as the shop's clock shows it, without a zone."""
        return self.start.replace(tzinfo=None)

    @property
    def zoned_start(self) -> datetime:
        """Time 0 with the shop's zone, if it has one."""
        return self.start.replace(tzinfo=self.zone)

    @property
    def follows_clock_changes(self) -> bool:
        """Whether the time zone is a place's, and not just an offset from UTC."""
        return self.zone is not None and self.zone.utcoffset(None) is None

    def counts_like(self, other: "Calendar") -> bool:
        """Return whether a number means the same date in both calendars. One may know a zone that the other lacks."""
        offsets = {self.zoned_start.utcoffset(), other.zoned_start.utcoffset()} - {None}
        is_same_start = abs(self.local_start - other.local_start) < timedelta(seconds=1)
        return is_same_start and self.unit == other.unit and len(offsets) < 2

    def moment(self, time: Number) -> datetime:
        """Return a time as the shop's clock shows it. The date has a zone if `start` has."""
        try:
            return self.start + self.unit * time
        except OverflowError:
            raise InputError(f"time {time} lies outside the years 1 to 9999; is the unit right?") from None

    def time(self, moment: date, *, day_ends: bool = False, early: bool = False) -> Number:
        """Return the time of a date. With `day_ends`, a day stands for its end. `early` is as in `on_clock`."""
        since = self.on_clock(moment, early=early) - self.local_start
        return in_units(since + _DAY * (day_ends and not isinstance(moment, datetime)), self.unit)

    def on_clock(self, moment: date, *, early: bool = False) -> datetime:
        """Return a date as the shop's clock shows it, without a zone.

        When the clocks go back, plans use only the first of the two hours that read alike. A moment in the second
        counts as the end of that hour, or with `early` as the same reading in the first.
        """
        moment = as_datetime(moment)
        if moment.tzinfo and self.zone:
            moment = in_zone(moment, self.zone)
            if moment.fold and not early and (repeated := _step_back(moment)) > timedelta():
                return _next_change(moment.replace(fold=0), repeated)
        return moment.replace(tzinfo=None, fold=0)

    def zone_doubt(self, moment: date) -> str | None:
        """Return why the shop's clock may be wrong for a date with a zone, to follow that date in a message."""
        if not isinstance(moment, datetime) or (offset := moment.utcoffset()) is None or self.follows_clock_changes:
            return None
        advice = "give the shop's zone by name, as in --timezone Europe/Berlin"
        if (own := self.zoned_start.utcoffset()) is None:
            return f"has a time zone, but the shop has none; {advice}"
        if offset and timedelta() < abs(offset - own) <= _HOUR:
            shown = f"{self.on_clock(moment):%H:%M}"
            return f"counts as {shown}, since the start's {self.zone_name} knows no summer time; {advice}"
        return None

    def skipped_hours(self, within: timedelta) -> Iterator[tuple[Number, Number]]:
        """Yield the start and the end of each span that the clocks jump over, up to about `within` after time 0."""
        weeks = min(within, datetime(9000, 1, 1) - self.local_start) // _WEEK + 1
        for week in range(weeks if self.follows_clock_changes else 0):
            before = self.zoned_start + week * _WEEK
            if (jump := _offset(before + _WEEK) - _offset(before)) > timedelta():
                end = _next_change(before, _WEEK)
                yield self.time(end - jump), self.time(end)

    def time_after(self, time: Number, length: Number) -> Number:
        """Return the time at which a real `length` of time is over, even if the clocks change meanwhile."""
        if not self.follows_clock_changes:
            return time + length
        start = self.moment(time).replace(tzinfo=self.zone)
        end = in_zone(in_zone(start, UTC) + self.unit * length, self.zone or UTC)
        return time + length if _offset(end) == _offset(start) else self.time(end)


def _offset(moment: datetime) -> timedelta:
    return moment.utcoffset() or timedelta()


def _step_back(moment: datetime) -> timedelta:
    """Return by how much the clocks go back, if they show this reading twice."""
    return _offset(moment.replace(fold=0)) - _offset(moment.replace(fold=1))


def _next_change(moment: datetime, within: timedelta) -> datetime:
    """Return the first reading of the clock after `moment` that has another offset. There must be one `within`."""
    moment, second = moment.replace(microsecond=0), timedelta(seconds=1)
    later = bisect_left(range(within // second), True, key=lambda at: _offset(moment + at * second) != _offset(moment))
    return (moment + later * second).replace(tzinfo=None)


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
