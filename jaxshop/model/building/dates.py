"""The one parser of dates and time zones, for flags, arguments, cells and JSON alike."""

import difflib
import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from jaxshop.model.errors import InputError, quoted

# How the months begin in English, German, French, Spanish, Portuguese, Italian and Dutch.
MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu"),
    *("jul juil lug", "aug aou ago", "sep set", "oct okt out ott", "nov", "dec dez dic"),
)
WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\b\.?,? ")
CLOCK = re.compile(
    r"(?:,? (?:at )?|t)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap])) ?(?:([ap])\.?m\.?|uhr)?$"
)
YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})[.日]?")
YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
ZEROS = re.compile(r"0000[-/.]00[-/.]00|00[-/.]00[-/.]0000")  # how SAP and MySQL write "none"
DAY, MONTH, YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,10})", r"(?P<year>\d{4}|\d\d)"
GAP = r"[-/., ]{0,2}(?:de |of )?"
SPELLED = (re.compile(f"{DAY}{GAP}{MONTH}{GAP}{YEAR}"), re.compile(f"{MONTH}{GAP}{DAY}[-/., ]{{1,2}}{YEAR}"))
OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d{1,2})(?::?([0-5]\d)(?::([0-5]\d))?)?")
# A zone follows a time of day. A minus sign right after the minutes would be the range 08:00-12:00, unless the year
# comes first, as in ISO 8601.
ZONED = re.compile(
    r"(?P<local>.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?)"
    r"(?P<offset> ?(?:z|utc|gmt)| ?(?:utc|gmt)? ?[-+]\d{1,2}(?::?\d\d(?::\d\d)?)?)?"
    r"(?: ?\[(?P<bracketed>[^]]+)\]| (?P<name>[a-z]+/[-+/\w]+))?"
)
LONGEST_DATE = 90  # characters
DATE_ORDERS = ("dmy", "mdy")


def parse_moment(given: object, what: str, order: str | None = None) -> datetime:
    """Return a date and time, with midnight if there is no time of day. The arguments are those of `find_moment`."""
    found = find_moment(given, what, order)
    if found is None and isinstance(given, str):
        with suppress(ValueError):  # The compact forms, such as 20260302, are dates only where no number may stand.
            found = datetime.fromisoformat(given.strip())
    if found is None:
        raise InputError(f"{what} must be a date such as 2026-03-02 08:00, not {quoted(given)}")
    return as_datetime(found)


def find_moment(given: Any, what: str, order: str | None = None) -> date | None:
    """Return a datetime, a date if there is no time of day, or None if the value is not written as a date.

    `what` names the value in messages. `order`, "dmy" or "mdy", says how to read 03/04/2026.
    """
    if isinstance(given, np.datetime64):
        given = (given if given.dtype == "datetime64[D]" else given.astype("datetime64[us]")).item()
    if not isinstance(given, str):
        return given if isinstance(given, date) and given == given else None  # pandas' NaT differs from itself.
    if len(given) > 2 * LONGEST_DATE or len(text := _normalised(given)) > LONGEST_DATE:
        return None
    subject, (day_text, clock, offset, name) = f"{what} {quoted(given.strip())}", _split(text)
    try:
        day = _day(day_text, subject, order)
        if day is None or clock is None:
            return day
        if clock[1] == "24" and not any(int(part or 0) for part in clock.groups()[1:4]):
            moment = datetime.max if day == date.max else as_datetime(day) + timedelta(days=1)
        else:
            moment = datetime.combine(day, _time(clock))
        for zone in filter(None, (offset, name)):
            moment = in_zone(moment, parse_zone(zone, f"the time zone of {subject}"))
        return moment
    except InputError:
        raise
    except (ValueError, OverflowError):
        reading = f" with --dates {order}" if order and YEAR_LAST.fullmatch(day_text) else ""
        raise InputError(f"{subject} is no date{reading}") from None


def year_last(text: str) -> re.Match[str] | None:
    """Match a date like 03/04/2026. The groups are its first number, separator, second number and year."""
    is_candidate = 5 < len(text) <= LONGEST_DATE and not text[:3].isdecimal()
    return YEAR_LAST.fullmatch(_split(_normalised(text))[0]) if is_candidate else None


def as_datetime(moment: date) -> datetime:
    """Return a plain datetime: midnight for a day, and no subclass, since pandas' adds times by other rules."""
    return datetime.combine(moment, moment.timetz() if isinstance(moment, datetime) else time())


def stands_for_none(moment: date) -> bool:
    """Return whether this is a date that business systems write for "none", such as 9999-12-31 or 1900-01-01."""
    return not 1900 < moment.year < 9999


def parse_zone(given: Any, what: str) -> tzinfo:
    """Return a time zone, from a name such as Europe/Berlin, an offset such as UTC+01:00, or any library's object."""
    if isinstance(given, tzinfo):
        # The zones of pytz and dateutil become zoneinfo's, whose name a plan can store.
        name = getattr(given, "zone", None) or str(getattr(given, "_filename", "")).rpartition("zoneinfo/")[2]
        return _named_zone(name) or given
    text = _normalised(given) if isinstance(given, str) and len(given) <= LONGEST_DATE else ""
    if text in ("z", "utc", "gmt"):
        return UTC
    if (match := OFFSET.fullmatch(text)) and int(match[2]) < 24:
        hours, minutes, seconds = (int(match[1] + (part or "0")) for part in match.groups()[1:])
        return timezone(timedelta(hours=hours, minutes=minutes, seconds=seconds))
    if zone := _named_zone(text.replace(" ", "_")):
        return zone
    names = _zone_names() | {name.rpartition("/")[2]: key for name, key in _zone_names().items()}
    hint = "".join(f" (did you mean {names[near]}?)" for near in difflib.get_close_matches(text, names, 1, 0.8))
    raise InputError(f"{what} must be a name such as Europe/Berlin or America/Chicago, not {quoted(given)}{hint}")


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """Return the same instant on the zone's clock. A moment without a zone is taken to be on that clock."""
    if moment.tzinfo is None:
        return moment.replace(tzinfo=zone)
    try:
        return moment.astimezone(zone)
    except OverflowError:
        raise InputError(f"the date {moment} is out of range") from None


def is_on_clock_of(moment: datetime, zone: tzinfo) -> bool:
    """Return whether the moment has no offset from UTC, or the one that the zone has at that reading."""
    return moment.utcoffset() in (None, moment.replace(tzinfo=zone).utcoffset())


@cache
def _zone_names() -> dict[str, str]:
    """Return the zones' names by their lower case."""
    return {name.lower(): name for name in sorted(available_timezones())}


def _named_zone(name: str) -> ZoneInfo | None:
    key = name and _zone_names().get(name.lower())
    return ZoneInfo(key) if key else None


def _normalised(text: str) -> str:
    """Return a text in lower case, without accents, invisible characters and repeated spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("\u2212", "-"))
        text = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(text.lower().split())


def _split(text: str) -> tuple[str, re.Match[str] | None, str | None, str | None]:
    """Return the parts of a normalised text: its day, and if it has them its time of day, offset and zone's name."""
    text, offset, name = WEEKDAY.sub("", text), None, None
    if (zoned := ZONED.fullmatch(text)) and (text[:4].isdecimal() or not (zoned["offset"] or "").startswith("-")):
        text, offset, name = zoned["local"], zoned["offset"], zoned["bracketed"] or zoned["name"]
    clock = CLOCK.search(text)
    return text[: clock.start()] if clock else text, clock, offset, name


def _day(text: str, what: str, order: str | None) -> date | None:
    if ZEROS.fullmatch(text):
        return date.min
    if match := YEAR_FIRST.fullmatch(text):
        return date(*map(int, match.groups()))
    if match := YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        if order is None and first != second and max(first, second) <= 12:
            raise InputError(f"{what} can be read two ways; give --dates dmy if the day comes first, else --dates mdy")
        day, month = (second, first) if order == "mdy" or (order is None and second > 12) else (first, second)
        return date(_year(match[4]), month, day)
    if match := SPELLED[0].fullmatch(text) or SPELLED[1].fullmatch(text):
        for month, beginnings in enumerate(MONTHS, 1):
            if match["month"].startswith(tuple(beginnings.split())):
                return date(_year(match["year"]), month, int(match["day"]))
    return None


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(f"{int(digits):02}", "%y").year


def _time(clock: re.Match[str]) -> time:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[5] and hour <= 12:
        hour = hour % 12 + 12 * (clock[5] == "p")
    return time(hour, minute, second, int((clock[4] or "").ljust(6, "0")[:6]))
