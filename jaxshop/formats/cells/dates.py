"""What only a whole column shows about its dates: the order of day and month, and damage by a spreadsheet."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from jaxshop.formats.errors import SPREADSHEET_EPOCH
from jaxshop.model.building.dates import year_last

UNIX_EPOCH = datetime(1970, 1, 1)
EPOCH_1904 = datetime(1904, 1, 1)
# 9999-12-31 once it has lost its format: in days since 1900, in days since 1904, and in digits. Then 0000-00-00.
SERIALS_FOR_NONE = frozenset(("2958465", "2957003", "99991231", "00000000"))


class ShownMidnight(datetime):
    """A date cell that shows 00:00. That may have been typed, or may only come from the cell's format."""


class TemplateDay(date):
    """A date cell that shows 00:00 in a workbook from our template, whose help promises that it is a whole day."""


def from_serial(days: float, epoch: datetime = SPREADSHEET_EPOCH) -> datetime:
    """Return the date that a spreadsheet stores as a number of days, such as 46083.5."""
    return epoch + timedelta(seconds=round(days * 86_400))


def serial_dates(numbers: Sequence[Any], start: datetime | None, epoch: datetime) -> dict[Any, date] | None:
    """Return the date for each number if all are dates that lost their format, and else None.

    A spreadsheet saves 2 March 2026 as 46083, and other programs as 20260302 or as seconds since 1970. The dates
    must lie within about three years of `start`, or without it in the years 2010 to 2049. `epoch` is the
    workbook's day 0.
    """

    def from_digits(value: float) -> datetime:
        return datetime.strptime(f"{value:08.0f}", "%Y%m%d")

    def from_seconds(value: float) -> datetime:
        return UNIX_EPOCH + timedelta(seconds=value)

    def is_plausible(moment: datetime) -> bool:
        return abs((moment - start).days) < 1100 if start else 2010 <= moment.year < 2050

    for convert in (partial(from_serial, epoch=epoch), from_serial, from_digits, from_seconds):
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
    """Return the match of `year_last` for each distinct date like 03/04/2026."""
    return [match for cell in set(cells) if isinstance(cell, str) and (match := year_last(cell))]


def half_converted(cells: Collection[object], beside: Iterable[object] = ()) -> str | None:
    """Return a warning if a spreadsheet may have swapped day and month in a column's date cells.

    One that expects the other order turns 05/01/2027 into the wrong date, and leaves 14/01/2027 as text. If that
    befell a whole column, the texts stand only in the sheet's other columns of dates, whose cells are `beside`.
    """
    days = [date(cell.year, cell.month, cell.day) for cell in set(cells) if isinstance(cell, date)]
    doubtful = [day for day in days if day.month != day.day <= 12]
    if not doubtful:
        return None
    texts = [match[0] for match in year_last_dates(cells)]
    if not texts and all(day.day <= 12 for day in days):
        texts = [match[0] for match in year_last_dates(beside) if date_order([match])]
    if not texts:
        return None
    day = min(doubtful)
    swap = f"the cell {day} may stand for {day.replace(month=day.day, day=day.month)}"
    return f"date cells stand among texts such as {min(texts)}, so a spreadsheet may have swapped day and month: {swap}"
