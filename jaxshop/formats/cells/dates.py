"""Calendar dates in cells and in flags."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from jaxshop.formats.cells.names import folded, tidy
from jaxshop.formats.errors import quoted
from jaxshop.model.errors import InputError

# How the months begin in English, German, French, Spanish, Portuguese, Italian and Dutch.
MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu"),
    *("jul juil lug", "aug aou ago", "sep set", "oct okt out ott", "nov", "dec dez dic"),
)
WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\b\.?,? ")
CLOCK = re.compile(
    r"(?:,? (?:at )?|t)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?= ?[ap])) ?(?:([ap])\.?m\.?|uhr)?$"
)
ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z| UTC|[-+][\d:]{2,5})?")
YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})[.日]?")
YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
DAY, MONTH, YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,10})", r"(?P<year>\d{4}|\d\d)"
GAP = r"[-/., ]{0,2}(?:de |of )?"
SPELLED = (re.compile(f"{DAY}{GAP}{MONTH}{GAP}{YEAR}"), re.compile(f"{MONTH}{GAP}{DAY}[-/., ]{{1,2}}{YEAR}"))
SPREADSHEET_EPOCH, UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


def parse_moment(cell: object, what: str, dates: str | None = None) -> datetime:
    """Return the date and time in a cell, with midnight if it has no time of day.

    `what` names the value in messages. `dates`, "dmy" or "mdy", says how to read 03/04/2026.
    """
    found = find_moment(cell, what, dates)
    if found is None:
        raise InputError(f"{what} must be a date such as 2026-03-02 08:00, not {quoted(cell)}")
    return found if isinstance(found, datetime) else datetime.combine(found, time())


def find_moment(cell: object, what: str, dates: str | None = None) -> date | None:
    """Return a cell's datetime, its date if it has no time of day, or None if it is not written as a date."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, date) else None
    text = tidy(cell)
    if len(text) > 60:
        return None
    day_text = ""
    try:
        if ISO.fullmatch(text) and text[11:13] != "24":
            return datetime.fromisoformat(text.replace(" UTC", "Z"))
        day_text, clock = _split(text)
        day = _day(day_text, f"{what} {quoted(text)}", dates)
        if day and clock and clock[1] == "24" and not any(int(part or 0) for part in clock.groups()[1:4]):
            return datetime.combine(day, time()) + timedelta(days=1)
        return datetime.combine(day, _time(clock)) if day and clock else day
    except InputError:
        raise
    except (ValueError, OverflowError):
        order = f" with --dates {dates}" if dates and YEAR_LAST.fullmatch(day_text) else ""
        raise InputError(f"{what} {quoted(text)} is no date{order}") from None


def serial_dates(numbers: Sequence[Any], start: datetime | None) -> dict[Any, date] | None:
    """Return the date for each number if all are dates that lost their format, and else None.

    A spreadsheet saves 2 March 2026 as 46083, and other programs as 20260302 or as seconds since 1970. The dates
    must lie within about three years of `start`, or without it in the years 2010 to 2049.
    """

    def from_days(value: float) -> datetime:
        return SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86400))

    def from_digits(value: float) -> datetime:
        return datetime.strptime(f"{value:08.0f}", "%Y%m%d")

    def from_seconds(value: float) -> datetime:
        return UNIX_EPOCH + timedelta(seconds=value)

    def is_plausible(moment: datetime) -> bool:
        return abs((moment - start).days) < 1100 if start else 2010 <= moment.year < 2050

    for convert in (from_days, from_digits, from_seconds):
        found = {}
        try:
            for number in numbers:
                found[number] = convert(float(str(number).replace(",", ".")))
                if not is_plausible(found[number]):
                    break
            else:
                has_clock = any(moment.time() != time() for moment in found.values())
                return {number: moment if has_clock else moment.date() for number, moment in found.items()}
        except (ValueError, OverflowError):
            continue
    return None


def date_order(found: Iterable[re.Match[str]]) -> str | None:
    """Return "dmy" or "mdy" if the days above 12 in the matches of `year_last_dates` agree on one, else None."""
    pairs = [(int(match[1]), int(match[3])) for match in found]
    orders = {"dmy" if first > 12 else "mdy" for first, second in pairs if (first > 12) != (second > 12)}
    return orders.pop() if len(orders) == 1 else None


def year_last_dates(cells: Iterable[object]) -> list[re.Match[str]]:
    """Return a match for each date like 03/04/2026. Its groups are first number, separator, second number and year."""
    texts = (tidy(cell) for cell in set(cells) if isinstance(cell, str) and 5 < len(cell) <= 60)
    return [match for text in texts if not text[:3].isdecimal() and (match := YEAR_LAST.fullmatch(_split(text)[0]))]


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = WEEKDAY.sub("", folded(text))
    clock = CLOCK.search(text)
    return text[: clock.start()] if clock else text, clock


def _day(text: str, what: str, dates: str | None) -> date | None:
    if match := YEAR_FIRST.fullmatch(text):
        return date(*map(int, match.groups()))
    if match := YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        if dates is None and first != second and max(first, second) <= 12:
            raise InputError(f"{what} can be read two ways; give --dates dmy if the day comes first, else --dates mdy")
        day, month = (second, first) if dates == "mdy" or (dates is None and second > 12) else (first, second)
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
