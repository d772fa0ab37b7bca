"""The rows of a plan, from the cells of a CSV file or a sheet."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from jaxshop.formats.cells.dates import SPREADSHEET_EPOCH, date_order, from_serial, year_last_dates
from jaxshop.formats.cells.grid import as_headings
from jaxshop.formats.cells.headings import assign_columns
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.numerals import LARGEST, THOUSANDS, TWO_READINGS, decimal_mark, parse_number
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import DATE_COLUMNS, ZONE_COLUMN, is_date_of
from jaxshop.formats.schedules.stated import Claim, StatedDate, StatedRow, Time
from jaxshop.model.building.dates import find_moment, parse_moment
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number, as_number

COLUMNS = ("job", "operation", "machine", "start", "end")
TIMES = {"start": ("start", "start_date"), "end": ("end", "end_date")}
OWN_HEADINGS = {"startdate": "start_date", "enddate": "end_date", "finishdate": "end_date", "duration": "duration"}
PLAN_HEADINGS = (*COLUMNS, "duration", "start date", "end date")
# The columns of a work list that only inform. A plan has those that its shop gives a use.
INFORMING = ("product", "quantity", "family", "changeover", "changeover from", "changeover starts", "paused", "pinned")

Record = tuple[str, Mapping[str, object]]  # a row's place, and its filled cells by field


class RowError(InputError):
    """Its message begins with the row's place."""


def plan_columns(headings: Sequence[str], optional: Sequence[str] = ()) -> dict[str, int]:
    """Return the position of each field that has a column."""
    own = [OWN_HEADINGS.get(re.sub(r"[\W_]", "", heading.casefold())) for heading in headings]
    columns = assign_columns(["" if field else text for field, text in zip(own, headings, strict=True)], COLUMNS)
    for at, field in enumerate(own):
        if field and columns.setdefault(field, at) != at:
            raise InputError(f"two columns are headed {quoted(headings[at])}; rename or remove one")
    needed = (field for field in COLUMNS if field not in optional)
    if missing := [field for field in needed if not any(name in columns for name in TIMES.get(field, [field]))]:
        raise InputError(f"no column is headed {' or '.join(missing)}; the table needs {', '.join(COLUMNS)}")
    return columns


def clear_asides(rows: Sequence[list[Any]], asides: Collection[str]) -> None:
    """Empty the columns that are no part of the plan in a table of our own layout, whose first row is its header.

    Those are the columns that only inform, and `asides`.
    """
    headings = [heading.casefold() for heading in as_headings(rows[0])]
    if not {"job", "operation"} <= set(headings) or {"start", "start date", "start_date"}.isdisjoint(headings):
        return
    passed_over = {*INFORMING, ZONE_COLUMN, *(tidy(heading).casefold() for heading in asides)} - set(PLAN_HEADINGS)
    for at in (at for at, heading in enumerate(headings) if heading in passed_over):
        for cells in (cells for cells in rows if at < len(cells)):
            cells[at] = ""


def filled(cells: Sequence[object], columns: Mapping[str, int]) -> dict[str, object]:
    present = ((field, cells[at]) for field, at in columns.items() if at < len(cells))
    return {field: cell for field, cell in present if is_filled(cell)}


def is_filled(cell: object) -> bool:
    return cell is not None and bool(str(cell).strip())


def parse_rows(
    records: Sequence[Record],
    calendar: Calendar | None,
    mark: str | None = ".",
    optional: Sequence[str] = (),
    whole_durations: bool = False,
    epoch: datetime = SPREADSHEET_EPOCH,
) -> list[StatedRow]:
    """Read the cells of each record. `mark` is the decimal mark if no number shows it."""
    records = _without_thousands(records, whole_durations)
    fields = (*TIMES, *DATE_COLUMNS, "duration")
    texts = {tidy(cell) for _, cells in records for field in fields if isinstance(cell := cells.get(field), str)}
    mark = decimal_mark(texts, mark)
    seconds_shown = any(re.search(r":\d\d:\d\d", text) for text in texts)

    def rows_in(order: str) -> list[StatedRow]:
        return [parse_row(record, mark, order, not seconds_shown, optional, epoch) for record in records]

    found = year_last_dates(texts)
    # Without a calendar, dates are never used.
    if (order := date_order(found)) or not found or calendar is None:
        return rows_in(order or "dmy")
    return _best_reading(rows_in("dmy"), rows_in("mdy"), calendar)


def _without_thousands(records: Sequence[Record], whole_durations: bool) -> Sequence[Record]:
    """Remove thousands separators. 1,250 is 1250 only if another cell, or the shop's whole durations, show it."""
    times = ("start", "end", "duration")
    texts = {cell: tidy(cell) for _, cells in records for field in times if isinstance(cell := cells.get(field), str)}
    grouped = {cell: match for cell, text in texts.items() if (match := THOUSANDS.fullmatch(text))}
    if not grouped:
        return records
    separators = {match[1] for match in grouped.values() if not TWO_READINGS.fullmatch(match[0])}
    if mark := decimal_mark(texts.values(), None):
        separators.add("," if mark == "." else ".")
    elif whole_durations:
        # With whole durations a start and its end have the same decimals, so digits that differ are no decimals.
        for _, cells in records:
            start, end = (grouped.get(str(cells.get(field))) for field in TIMES)
            if end and (start is None or start[0][-3:] != end[0][-3:]) and end[0][-3:] != "000":
                separators.add(end[1])
    plain = {cell: match[0].replace(match[1], "") for cell, match in grouped.items() if match[1] in separators}
    return [
        (place, {field: plain.get(str(cell), cell) if field in times else cell for field, cell in cells.items()})
        for place, cells in records
    ]


def serial_date(cell: object, epoch: datetime = SPREADSHEET_EPOCH) -> datetime | None:
    """Return the date that a spreadsheet stores as a number of days such as 46083.5, or None for any other cell."""
    text = str(cell).strip().replace(",", ".")
    if not re.fullmatch(r"[2-7]\d{4}(?:\.\d+)?", text):
        return None
    return from_serial(float(text), epoch)


def _best_reading(day_first: list[StatedRow], month_first: list[StatedRow], calendar: Calendar) -> list[StatedRow]:
    """Return the reading of dates such as 03/04/2026 that agrees with the numbers beside them."""

    def agreements(rows: list[StatedRow]) -> int:
        pairs = (times for row in rows for times in (row.starts, row.ends) if len(times) == 2)
        return sum(
            is_date_of(calendar, number, stated)
            for number, stated in pairs
            if isinstance(stated, StatedDate) and not isinstance(number, StatedDate)
        )

    lead = agreements(day_first) - agreements(month_first)
    if not lead and calendar.date_order:
        lead = 1 if calendar.date_order == "dmy" else -1
    for one, other in zip(day_first, month_first, strict=True):
        if not lead and one != other:
            raise RowError(f"{one.place}: the day and the month can be read two ways; give --dates dmy or mdy")
    return day_first if lead > 0 else month_first


def parse_row(
    record: Record, mark: str | None, order: str, to_the_minute: bool, optional: Sequence[str], epoch: datetime
) -> StatedRow:
    place, cells = record

    def time(field: str) -> Time:
        cell, what = cells[field], f"the {field.replace('_', ' ')}"
        if field in DATE_COLUMNS and (serial := serial_date(cell, epoch)):
            return StatedDate(serial, to_the_minute=not serial.second)
        if field in DATE_COLUMNS or _is_date(cell, what, order):
            return StatedDate(parse_moment(cell, what, order), to_the_minute and isinstance(cell, str))
        return as_time(cell, what, mark)

    try:
        for field in COLUMNS:
            if field not in optional and not any(name in cells for name in TIMES.get(field, [field])):
                raise InputError(f"the {field} is missing")
        starts, ends = (tuple(time(field) for field in both if field in cells) for both in TIMES.values())
        duration = as_time(cells["duration"], "the duration", mark) if "duration" in cells else None
    except InputError as error:
        raise RowError(f"{place}: {error}") from None
    machine = str(cells["machine"]) if "machine" in cells else None
    return StatedRow(place, str(cells["job"]), str(cells["operation"]), machine, starts, ends, duration)


def _is_date(cell: object, what: str, order: str) -> bool:
    if isinstance(cell, str):
        return len(cell) > 5 and not cell.isdecimal() and find_moment(cell, what, order) is not None
    return isinstance(cell, date)


def as_time(value: object, what: str, mark: str | None = ".") -> Number:
    if isinstance(value, str):
        return parse_number(tidy(value), what, mark=mark, signed=True)
    time = as_number(value, what, signed=True)
    if abs(time) > LARGEST:
        raise InputError(f"{what} {quoted(value)} is out of range")
    return time


def claims_in(summary: Mapping[Any, Any]) -> list[Claim]:
    """Return the figures of a result that can be worked out again."""
    objectives = {"makespan": "makespan", "value": summary.get("objective")}
    stated = (key for key, name in objectives.items() if key in summary and name not in (None, "custom"))
    return [Claim(key, str(objectives[key]), _value(summary[key], f'"{key}"')) for key in stated]


def _value(value: object, what: str) -> Number:
    """Read an objective's value. A weighted sum may be larger than any time."""
    return value if type(value) is int and abs(value) < 1e300 else as_time(value, what)
